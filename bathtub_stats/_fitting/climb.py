"""Newton ascent from many starts at once.

scipy's optimisers take one start at a time, and on small samples the cost of a likelihood is
nearly all call overhead. Forty climbs in lockstep cost little more than one.
"""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array

from .surface import Surface, expand, rounding, step_sizes

# The steps tried at each iteration: a multiple of Newton's step, and the longest move along any
# one direction, as a multiple of the climb's radius.
_MULTIPLES = np.array([1, 1, 1, 2.5, 0.5, 0.15, 1, 0.02])[:, None]
_REACHES = np.array([1, 3, 0.3, 2, 0.5, 0.1, 0.02, 0.005])[:, None]
ROUGH = 2e-4  # a tolerance that only tells peaks apart; the best is then finished
# A climb is abandoned if its recent gain, so many times over, leaves it this far below the best.
_STRIDES = 20
_SLACK = 0.5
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
    z = starts.copy()
    value = surface(starts)
    count, size = z.shape
    spike = np.zeros(count, bool)
    directions = np.tile(np.eye(size), (count, 1, 1))
    steps = np.full((count, size), 1e-4)
    radius = np.ones(count)
    pace = np.zeros(count)
    stalls = np.zeros(count, int)
    can_spike = surface.transform.model._spike or surface.transform.model._effort > 1
    active = np.flatnonzero((value > -np.inf) & (size > 0))
    for iteration in range(1, iterations + 1):
        if not active.size:
            break
        local = expand(surface, z[active], directions[active], steps[active], tolerance >= ROUGH)
        enough = tolerance + 10 * rounding(local.value)
        # Where the surface curves upward, go as far as allowed, unless it is flat to rounding.
        upward = local.curvatures < -1e3 * enough[:, None]
        bend = np.where(upward, 1e-12, np.abs(local.curvatures) + enough[:, None])
        newton = local.slopes / bend
        reach = _REACHES * radius[active, None, None]
        moves = np.clip(_MULTIPLES * newton[:, None], -reach, reach)
        trials = z[active, None] + moves @ local.directions
        heights = surface(trials)
        rows = np.arange(active.size)
        chosen = heights.argmax(axis=1)
        gain = np.maximum(heights[rows, chosen] - local.value, 0.0)
        moved = gain > 0
        z[active[moved]] = trials[rows, chosen][moved]
        value[active] = local.value + gain

        length = np.abs(moves[rows, chosen]).max(axis=1)
        radius[active] = np.clip(np.where(moved, length, 0.0), radius[active] / 8, 20.0)
        longest = steps[active].max(axis=1) * np.where(local.blocked, 0.05, 100)
        steps[active] = np.minimum(step_sizes(local.value, local.curvatures), longest[:, None])
        directions[active] = local.directions
        pace[active] = np.maximum(gain, pace[active] / 2)
        stalls[active] = np.where(gain < enough, stalls[active] + 1, 0)
        promised = np.sum(local.slopes * np.clip(newton, -1, 1), axis=1)
        settled = (promised < enough) & (gain < enough) & ~local.blocked & (iteration > 1)
        done = settled | (stalls[active] > 3)

        checkpoint = iteration % _SPIKE_CHECK_EVERY == 0
        # A finished climb matters now only if it would raise the bar for the others.
        checked = active if checkpoint and can_spike else active[done & (value[active] > to_beat)]
        if stop_spikes and checked.size and (can_spike or not done.all()):
            spike[checked] = surface.is_spike(z[checked])
        to_beat = max(to_beat, value[active[done & ~spike[active]]].max(initial=-np.inf))
        hopeless = value[active] + _SLACK + _STRIDES * (pace[active] + promised) < to_beat
        active = active[~(done | spike[active] | hopeless)]
        if checkpoint and active.size > 1:
            kept = _distinct(z[active], value[active])
            value[active[~kept]] = -np.inf
            active = active[kept]
    unjudged = ~spike & (value > -np.inf)
    if stop_spikes and unjudged.any():
        spike[unjudged] = surface.is_spike(z[unjudged])
    order = np.argsort(-value, kind="stable")
    return Peaks(surface.transform.relabel(z), value, spike).take(order[value[order] > -np.inf])


def _distinct(z: Array, value: Array) -> Array:
    """Which points have no higher point close beside them."""
    rank = np.argsort(np.argsort(-value, kind="stable"))
    close = (np.abs(z[:, None] - z).max(axis=2) < 0.03) & (np.abs(value[:, None] - value) < 0.01)
    return ~np.any(close & (rank < rank[:, None]), axis=1)
