"""A limit on work that is counted, not timed, so that a result never depends on the machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The unit is one call of a likelihood on a few rows: a quarter of a millisecond or so.
TERMS_PER_CALL = 15_000  # rows times parameter sets times parameters that cost as much again

_left: ContextVar[float] = ContextVar("work left", default=float("inf"))


class OverBudget(Exception):
    pass


@contextmanager
def budget(calls: float) -> Iterator[None]:
    token = _left.set(calls)
    try:
        yield
    finally:
        _left.reset(token)


def spend(calls: float) -> None:
    _left.set(_left.get() - calls)
    if _left.get() < 0:
        raise OverBudget
