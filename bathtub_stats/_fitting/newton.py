"""Newton's method from one start, for a surface whose derivatives are known."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from bathtub_stats._common.numerics import Array

_MOST_STEPS = 60
_MOST_HALVINGS = 40
_ROUNDING = 1e-13  # of a height


class Place(Protocol):
    @property
    def point(self) -> Array: ...

    @property
    def height(self) -> float: ...

    def step(self) -> tuple[Array, float]:
        """Newton's step, and its squared length in standard errors."""


_Place = TypeVar("_Place", bound=Place)


def ascend(at: Callable[[Array], _Place], start: Array, enough: float) -> tuple[_Place, bool]:
    """The highest place, and whether its step is shorter than `enough`.

    A step that does not rise is halved.
    """
    here = at(start)
    step, length = here.step()
    for _ in range(_MOST_STEPS):
        trials = (at(here.point + step / 2**halvings) for halvings in range(_MOST_HALVINGS))
        lowest = here.height - _ROUNDING * abs(here.height)
        higher = (trial for trial in trials if trial.height >= lowest)
        if length < enough or (reached := next(higher, None)) is None:
            break
        here = reached
        step, length = here.step()
    return here, bool(length < enough)
