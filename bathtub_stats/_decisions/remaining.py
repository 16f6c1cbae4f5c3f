"""The time that each unit of a fleet has left, until its next failure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import spatial, stats
from scipy.optimize import elementwise

from bathtub_stats._answers.fleet import Subfleet
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._fitting.inference.intervals import order_statistics

from .units import Fleet

_MOST_DRAWN = 200  # rows of a part. Each other row has the relative interval of the nearest one.
_REACH = 14.0  # in log time, either side of the data's end: a factor of a million
_DIGITS = 1e-5


class Remaining(NamedTuple):
    """For each row."""

    estimate: Array
    low: Array
    high: Array
    is_extrapolated: Array


def _length_at(
    gains: Callable[[Array, Array], Array], rows: Array, goal: float, end: float
) -> Array:
    """The time in which each row gains so much cumulative hazard; inf if it never does."""

    def excess(log_length: Array, rows: Array) -> Array:
        gained = np.nan_to_num(gains(rows.astype(int), end * np.exp(log_length)), nan=np.inf)
        return np.log(np.clip(gained / goal, 1e-30, 1e30))

    tolerances = {"xatol": _DIGITS, "fatol": _DIGITS}
    root = elementwise.find_root(excess, (-_REACH, _REACH), args=(rows,), tolerances=tolerances)
    outside = np.where(root.f_bracket[1] < 0, np.inf, 0.0)
    return np.where(root.success, end * np.exp(root.x), outside)


def _representatives(ages: Array, lengths: Array) -> tuple[Array, Array]:
    """Some rows, and for every row the number of the one among them that is most like it."""
    if ages.size <= _MOST_DRAWN:
        return np.arange(ages.size), np.arange(ages.size)
    places = np.column_stack(
        [
            stats.rankdata(ages) / ages.size + ages / (ages.max() or 1),
            stats.rankdata(lengths) / ages.size,
        ]
    )
    # Each next one is the row that is furthest from all those before.
    chosen = [0]
    distances = np.full(ages.size, np.inf)
    for _ in range(_MOST_DRAWN - 1):
        distances = np.minimum(distances, np.hypot(*(places - places[chosen[-1]]).T))
        chosen.append(int(distances.argmax()))
    return np.array(chosen), spatial.KDTree(places[chosen]).query(places)[1]


def _of_part(part: Subfleet, fleet: Fleet, goal: float, level: float, end: float) -> Array:
    """[best life or median or low or high, row]."""

    def best(rows: Array, lengths: Array) -> Array:
        return part.central_gains(rows, fleet.ages[rows], lengths)

    def quantile(share: float) -> Callable[[Array, Array], Array]:
        def gains(rows: Array, lengths: Array) -> Array:
            ones = np.ones(rows.size)
            drawn = part.drawn_gains(rows, fleet.ages[rows], lengths)
            drawn = drawn * part.scatter(rows, ones, ones, np.arange(rows.size))
            # The more that a draw gains, the less is left, so the ranks count from the top.
            return -order_statistics(-np.nan_to_num(drawn, nan=np.inf))(share)

        return gains

    lengths = _length_at(best, part.rows, goal, end)
    chosen, nearest = _representatives(fleet.ages[part.rows], lengths)
    shares = 0.5, (1 - level) / 2, (1 + level) / 2
    drawn = np.array(
        [_length_at(quantile(share), part.rows[chosen], goal, end) for share in shares]
    )
    ratios = np.nan_to_num(lengths / lengths[chosen][nearest], nan=1, posinf=1)
    return np.vstack([lengths, drawn[:, nearest] * np.where(ratios > 0, ratios, 1)])


@quiet
def remaining_life(fleet: Fleet, share: float, level: float, end: float, is_fit: bool) -> Remaining:
    """The time by which this `share` of each row's units will have failed.

    `end` is the oldest age in the data. The estimate is one life's if `is_fit`, or else the median.
    """
    estimates, lows, highs = np.full((3, fleet.ages.size), np.nan)
    found = Remaining(estimates, lows, highs, np.zeros(fleet.ages.size, bool))
    for part in fleet.running_parts():
        rows = part.rows
        best, median, low, high = _of_part(part, fleet, -np.log1p(-share), level, end)
        found.estimate[rows] = estimate = best if is_fit else median
        found.low[rows] = np.minimum(low, estimate)
        found.high[rows] = np.maximum(high, estimate)
        found.is_extrapolated[rows] = part.are_extrapolated(rows, fleet.ages[rows], estimate)
    return found
