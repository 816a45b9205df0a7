"""Sums of floats that come out alike on every Python. From 3.12 on, the built-in `sum` corrects its rounding."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_python: ContextVar[str | None] = ContextVar("python", default=None)


@contextmanager
def as_recorded(python: str) -> Iterator[None]:
    """For a session of format 1, whose rows depend on the version of Python that played it."""
    token = _python.set(python)
    try:
        yield
    finally:
        _python.reset(token)


def repeating_old_sums() -> bool:
    return _python.get() is not None


def float_sum(values: Iterable[float]) -> float:
    """From left to right. The correction, which is Neumaier's (1974), only repeats what Python 3.12 recorded."""
    total = lost = 0.0
    for value in values:
        large, small = (total, value) if abs(total) >= abs(value) else (value, total)
        total += value
        lost += (large - total) + small
    return total + lost if (_python.get() or "").startswith("3.12") else total
