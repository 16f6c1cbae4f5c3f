"""Newton ascent from many starts at once.

scipy's optimisers take one start at a time, and on small samples the cost of a likelihood is
nearly all call overhead. Forty climbs in lockstep cost little more than one.
"""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array

from .surface import Expansion, Surface, expand, rounding, step_sizes

# The steps tried at each iteration: a multiple of Newton's step, and the longest move along any
# one direction, as a multiple of the climb's radius.
_MULTIPLES = np.array([1, 1, 1, 2.5, 0.5, 0.15, 1, 0.02])[:, None]
_REACHES = np.array([1, 3, 0.3, 2, 0.5, 0.1, 0.02, 0.005])[:, None]
ROUGH = 2e-4  # a tolerance that only tells peaks apart; the best is then finished
# A climb is abandoned if its recent gain, so many times over, leaves it this far below the best.
_STRIDES = 20
_SLACK = 0.5
_MOST_STALLS = 3  # steps in a row that gain nothing
_WIDEST_RADIUS = 20.0
_SPIKE_CHECK_EVERY = 4
VANISHED = -25.0  # the coordinate of a term or a share that adds no hazard


class Peaks(NamedTuple):
    """Where climbs ended, the highest first."""

    z: Array
    value: Array
    spike: Array

    def take(self, chosen: Array) -> "Peaks":
        return Peaks(*(column[chosen] for column in self))

    def join(self, other: "Peaks") -> "Peaks":
        both = Peaks(*map(np.concatenate, zip(self, other)))
        return both.take(np.argsort(-both.value, kind="stable"))

    @property
    def best_value(self) -> float:
        """The highest value that is no spike's."""
        return float(self.value[~self.spike].max(initial=-np.inf))


def climb(
    surface: Surface,
    starts: Array,
    *,
    tolerance: float = 1e-7,
    iterations: int = 120,
    to_beat: float = -np.inf,
    stop_spikes: bool = True,
) -> Peaks:
    """Climb from each start until it gains less than `tolerance`, or turns into a spike.

    A climb is abandoned once it is too far below `to_beat`, or below a finished one, to catch up.
    """
    climbs = _Climbs(surface, starts, tolerance)
    z = climbs.z
    value = climbs.value
    spike = np.zeros(len(z), bool)
    can_spike = surface.transform.model._spike or surface.transform.model._effort > 1
    active = np.flatnonzero((value > -np.inf) & (z.shape[1] > 0))
    for iteration in range(1, iterations + 1):
        if not active.size:
            break
        done, in_reach = climbs.step(active, is_first=iteration == 1)
        checkpoint = iteration % _SPIKE_CHECK_EVERY == 0
        # A finished climb matters now only if it would raise the bar for the others.
        checked = active if checkpoint and can_spike else active[done & (value[active] > to_beat)]
        if stop_spikes and checked.size and (can_spike or not done.all()):
            spike[checked] = surface.is_spike(z[checked])
        to_beat = max(to_beat, value[active[done & ~spike[active]]].max(initial=-np.inf))
        active = active[~(done | spike[active] | (in_reach < to_beat))]
        if checkpoint and active.size > 1:
            kept = _distinct(z[active], value[active])
            value[active[~kept]] = -np.inf
            active = active[kept]
    unjudged = ~spike & (value > -np.inf)
    if stop_spikes and unjudged.any():
        spike[unjudged] = surface.is_spike(z[unjudged])
    order = np.argsort(-value, kind="stable")
    return Peaks(surface.transform.relabel(z), value, spike).take(order[value[order] > -np.inf])


class _Climbs:
    """Each array has a row for each climb. `z` and `value` are changed in place.

    Along each principal direction, Newton's step is slope / |curvature|, so a saddle repels it.
    Several multiples of that are tried at once, within a trust radius.
    """

    def __init__(self, surface: Surface, starts: Array, tolerance: float) -> None:
        count, size = starts.shape
        self.z = starts.copy()
        self.value = surface(starts)
        self._surface = surface
        self._tolerance = tolerance
        self._directions = np.tile(np.eye(size), (count, 1, 1))
        self._steps = np.full((count, size), 1e-4)  # of the differences
        self._radius = np.ones(count)
        self._pace = np.zeros(count)  # the recent gain
        self._stalls = np.zeros(count, int)

    def step(self, active: Array, is_first: bool) -> tuple[Array, Array]:
        """For each of these climbs: whether it is done, and the most that it could yet reach."""
        is_rough = self._tolerance >= ROUGH
        local = expand(
            self._surface, self.z[active], self._directions[active], self._steps[active], is_rough
        )
        enough = self._tolerance + 10 * rounding(local.value)
        newton = _newtons_step(local, enough)
        gain = self._move(active, local, newton)
        self._fit_differences_to(active, local)

        self._pace[active] = np.maximum(gain, self._pace[active] / 2)
        self._stalls[active] = np.where(gain < enough, self._stalls[active] + 1, 0)
        promised = np.sum(local.slopes * np.clip(newton, -1, 1), axis=1)
        settled = (promised < enough) & (gain < enough) & ~local.blocked & (not is_first)
        done = settled | (self._stalls[active] > _MOST_STALLS)
        return done, self.value[active] + _SLACK + _STRIDES * (self._pace[active] + promised)

    def _move(self, active: Array, local: Expansion, newton: Array) -> Array:
        """To the best of the steps that are tried, if that is higher. Returns the gain."""
        reach = _REACHES * self._radius[active, None, None]
        moves = np.clip(_MULTIPLES * newton[:, None], -reach, reach)
        trials = self.z[active, None] + moves @ local.directions
        heights = self._surface(trials)
        best = np.arange(active.size), heights.argmax(axis=1)
        gain = np.maximum(heights[best] - local.value, 0.0)
        moved = gain > 0
        self.z[active[moved]] = trials[best][moved]
        self.value[active] = local.value + gain
        length = np.where(moved, np.abs(moves[best]).max(axis=1), 0.0)
        self._radius[active] = np.clip(length, self._radius[active] / 8, _WIDEST_RADIUS)
        return gain

    def _fit_differences_to(self, active: Array, local: Expansion) -> None:
        """They shrink where one fell on invalid parameters."""
        longest = self._steps[active].max(axis=1) * np.where(local.blocked, 0.05, 100)
        self._steps[active] = np.minimum(
            step_sizes(local.value, local.curvatures), longest[:, None]
        )
        self._directions[active] = local.directions


def _newtons_step(local: Expansion, enough: Array) -> Array:
    """Where the surface curves upward, go as far as allowed, unless it is flat to rounding."""
    upward = local.curvatures < -1e3 * enough[:, None]
    return local.slopes / np.where(upward, 1e-12, np.abs(local.curvatures) + enough[:, None])


def _distinct(z: Array, value: Array) -> Array:
    """Which points have no higher point close beside them."""
    rank = np.argsort(np.argsort(-value, kind="stable"))
    close = (np.abs(z[:, None] - z).max(axis=2) < 0.03) & (np.abs(value[:, None] - value) < 0.01)
    return ~np.any(close & (rank < rank[:, None]), axis=1)
