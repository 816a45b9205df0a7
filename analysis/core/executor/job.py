"""What holds for a job wherever it runs."""

import logging
from collections.abc import Callable, Generator
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

J = TypeVar("J")
R = TypeVar("R")
Finished: TypeAlias = Generator[tuple[int, R], None, None]  # each job's place and result; closing it drops the rest

in_a_job: ContextVar[bool] = ContextVar("in_a_job", default=False)

# Only the caller reports progress: that of jobs side by side would be a jumble.
logging.getLogger("typelab").addFilter(lambda record: record.levelno >= logging.WARNING or not in_a_job.get())


def run_here(function: Callable[[J], R], job: J) -> R:
    token = in_a_job.set(True)
    try:
        return function(job)
    finally:
        in_a_job.reset(token)


def run_in_worker(function: Callable[[J], R], job: J) -> R:
    _one_blas_thread()
    return run_here(function, job)


def one_blas_thread() -> Any:
    """The matrices are small, and a sum's last digits depend on how many threads share it."""
    import_module("scipy.linalg")  # NumPy and SciPy each bring a BLAS, and only loaded ones can be limited
    return threadpool_limits(1)


_one_blas_thread = cache(one_blas_thread)
