"""The turning points of a hazard and of a density."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bathtub_stats._common.arguments import interval
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.extrema import Turn, turning_points
from bathtub_stats._common.text import InWords
from bathtub_stats._distributions.life import Life, as_life

Kind: TypeAlias = Literal[
    "constant", "increasing", "decreasing", "bathtub", "upside-down", "roller-coaster"
]
_MONOTONE: dict[int, Kind] = {0: "constant", 1: "increasing", -1: "decreasing"}


@dataclass(frozen=True, repr=False)
class HazardShape(InWords):
    """The result of `hazard_shape`.

    Attributes
    ----------
    kind : str
        One of "constant", "increasing", "decreasing", "bathtub", "upside-down" and, with more than
        one turn, "roller-coaster".
    change_points : tuple of float
        The ages at which the hazard turns. A flat stretch gives both its ends.

    See Also
    --------
    bathtub_stats.hazard_shape : The function that returns it.
    """

    kind: Kind
    change_points: tuple[float, ...]

    def __str__(self) -> str:
        times = [Age(f"{time:.6g}") for time in self.change_points]
        if not times:
            template = "{shape}"
        elif self.kind not in ("bathtub", "upside-down"):
            template = "{shape}, turning at {times}"
        else:
            template = "{shape}, lowest" if self.kind == "bathtub" else "{shape}, highest"
            template += " from {span}" if times[1:] else " at {times}"
        return Note(
            template, shape=self.kind, times=joined(times, ", ", "and"), span=joined(times, " to ")
        )


def _turns(life: Life, function: Callable[[Array], Array]) -> tuple[int, list[Turn]]:
    grid = life.grid(250, life.horizon)
    # A formula's own rounding error shows in how it jitters over steps far too short to bend it.
    step = 1e-9 * np.minimum(np.gradient(grid), np.minimum(grid - life.low, life.high - grid))
    values = function(grid + np.maximum(step, np.abs(np.spacing(grid))) * np.arange(-2, 3)[:, None])
    known = np.isfinite(values).all(axis=0) | (values == -np.inf).all(axis=0)
    # A log of nearly 0 inside the support is real, but in a far tail it is mostly rounding.
    finite = np.flatnonzero((np.abs(values) < 1e4).all(axis=0))
    known[: finite[0]] = known[finite[-1] + 1 :] = False
    jitter = np.nan_to_num(np.abs(np.diff(values[:, known], 2, axis=0)).max(axis=0))
    noise = 10 * ndimage.median_filter(jitter, 3)  # a true jump shows at one point only
    size = 1 + np.abs(np.nan_to_num(values[2, known], neginf=0))
    return turning_points(
        function, grid[known], ndimage.maximum_filter1d(noise, 9) + life.error * size
    )


def hazard_turns(life: Life) -> tuple[int, list[Turn]]:
    """The hazard's first direction (-1, 0 or 1), and its turning points."""
    if life.lowest_hazard:
        return -1, [Turn(True, life.lowest_hazard)]
    return _turns(life, life.log_hazard)


@quiet
def hazard_shape(life: Any, *, within: tuple[float, float] | None = None) -> HazardShape:
    """Classify the hazard of a frozen distribution, and find its turning points.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.
    within : (float, float), optional
        Look only between these ages, such as those that the data cover.

    Returns
    -------
    HazardShape
        It has the `kind` of shape, and the ages of its `change_points`.

    See Also
    --------
    useful_life : The ages at which the hazard is near its lowest.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> print(bs.hazard_shape(bs.additive_weibull(0.1, 0.4, 5, scale=1000)))
    bathtub, lowest at 231.76
    """
    direction, turns = hazard_turns(as_life(life))
    if within is not None:
        span = interval("within", within)
        for turn in turns:
            if turn.times[0] <= span.low:
                flat = turn.times[-1] >= span.high
                direction = 0 if flat else 1 if turn.is_minimum else -1
        turns = [turn for turn in turns if span.low < turn.times[0] and turn.times[-1] < span.high]
    times = tuple(time for turn in turns for time in turn.times)
    if len(turns) == 1:
        return HazardShape("bathtub" if turns[0].is_minimum else "upside-down", times)
    return HazardShape("roller-coaster" if turns else _MONOTONE[direction], times)


@quiet
def modes(life: Any) -> NDArray[np.float64]:
    """Find the local maxima of the density.

    An end of the support counts if the density rises toward it. A flat top gives both its ends.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.

    Returns
    -------
    ndarray
        Their ages, in increasing order.

    See Also
    --------
    hazard_shape : The turning points of the hazard.
    fit_modes : Fit failure modes, which are another thing.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.modes(bs.makeham_generalized.from_published(a=12.3586, b0=0.5472, b1=0.2736)).round(2)
    array([ 0.  , 11.91])
    """
    view = as_life(life)
    first, turns = _turns(view, view.log_density)
    last = first * (-1) ** len(turns)
    peaks = [time for turn in turns if not turn.is_minimum for time in turn.times]
    if first <= 0:  # the density starts by falling
        peaks.insert(0, view.low)
    if last >= 0:
        peaks.append(view.high)
    return np.array(peaks)
