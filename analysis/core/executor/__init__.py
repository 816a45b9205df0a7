"""The one way in which chains, starts, bootstraps and simulation studies run side by side."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TYPE_CHECKING, Literal

from analysis.core.executor import local
from analysis.core.executor.job import J, R, in_a_job, one_blas_thread

if TYPE_CHECKING:
    from analysis.core.executor.cluster import Cluster

log = logging.getLogger("typelab")

PROGRESS_EVERY_S = 5.0
_LOCAL = {"compiled": local.in_threads, "python": local.in_turn_at_first, "long": local.in_processes}
_cluster: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)
_dropped: ContextVar[tuple[threading.Event, ...]] = ContextVar("dropped", default=())


def spread(
    function: Callable[[J], R],
    jobs: Iterable[J],
    label: str = "",
    *,
    work: Literal["compiled", "python", "long"] = "compiled",
) -> list[R]:
    """`function` of each job, in order. With a `label`, long work reports its progress.

    A job may run in a thread, in a process or on another machine, and twice if its worker dies. So function, job and
    result must pickle, nothing may be changed in place, and a job's random numbers must come from a seed within it.
    How work is cut into jobs must not depend on the number of cores.

    `work` picks the way on this machine, and never changes a result: "compiled" releases the GIL, "python" holds it,
    and "long" holds it for seconds in each job.
    """
    waiting = list(jobs)
    if any(event.is_set() for event in _dropped.get()):
        raise CancelledError
    if in_a_job.get() or not waiting:
        return [function(job) for job in waiting]
    cluster = _cluster.get()
    results: dict[int, R] = {}
    began_s = said_s = time.monotonic()
    with closing((cluster.run if cluster else _LOCAL[work])(function, waiting)) as finished:
        for place, result in finished:
            results[place] = result
            if label and len(results) < len(waiting) and time.monotonic() - said_s > PROGRESS_EVERY_S:
                said_s = time.monotonic()
                log.info("%s: %d of %d, after %.0f s", label, len(results), len(waiting), said_s - began_s)
    return [results[place] for place in range(len(waiting))]


@contextmanager
def meanwhile(*works: Callable[[], R]) -> Iterator[list[Callable[[], R]]]:
    """Starts whole pieces of work in threads, and gives for each a function to call once for its result.

    One's Python then runs while another waits for its jobs. With one core, in a job or on a cluster, each runs only
    when its result is asked for. Work that is still running when the block ends stops at its next `spread`.
    """
    if in_a_job.get() or _cluster.get() or local.cores() == 1:
        yield list(works)
        return
    dropped, pool = threading.Event(), ThreadPoolExecutor(local.cores() + 1)

    def run(work: Callable[[], R]) -> R:
        _dropped.set((*_dropped.get(), dropped))
        return work()

    try:
        yield [pool.submit(copy_context().run, run, work).result for work in works]
    finally:
        dropped.set()
        pool.shutdown(cancel_futures=True)


def side_by_side(function: Callable[[J], R], cases: Iterable[J]) -> list[R]:
    """`function` of each case, in order, where each spreads jobs of its own."""
    with meanwhile(*(partial(function, case) for case in cases)) as results:
        return [result() for result in results]


@contextmanager
def using(scheduler: str | None) -> Iterator[None]:
    """Within this block, jobs go to the Dask scheduler at this address, if one is given, and BLAS has one thread."""
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if scheduler is not None:
            from analysis.core.executor.cluster import Cluster

            stack.callback(_cluster.reset, _cluster.set(stack.enter_context(closing(Cluster(scheduler)))))
        yield
