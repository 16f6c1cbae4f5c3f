"""A hazard whose detail grows with the data: smooth where they allow, sharp where they demand.

With y the log of the age, the log hazard is a straight line between knots:

    log h(y) = level + slope * (y - y_m) + sum over the knots k of bend_k * (y - y_k)+

where y_m is a knot among the failures, and each bend acts on the side away from it. Each bend has a
Student-t prior, so most are nearly nothing and a few can be large, as in adaptive smoothers (Wood
2011) and in survextrap (Jackson 2023). The latent sampler draws them. Past the data, each draw
gets ever more uncertain slopes.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.constructions.piecewise import PiecewisePower
from bathtub_stats._fitting.cells import Cells
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.latent.log_hazard import LogHazard
from bathtub_stats._fitting.latent.members import MemberCells
from bathtub_stats._fitting.latent.normal import FIXED, Level
from bathtub_stats._fitting.latent.sampler import sample_latent
from bathtub_stats._fitting.sample import Sample

from .prediction import blend, largest_first

_PRIOR_WEIGHT = 0.25  # where it predicts as well as the formulas: its score flatters it a little
_LEAST_WEIGHT = 0.4  # a misfit too small to refute a formula can still spoil its intervals

_FEWEST_KNOTS = 12
_MOST_KNOTS = 80  # between those, 3 times the cube root of the failures
_EARLIER = np.array([1e-4, 1e-2, 0.1])  # more knots, for a steep start: as shares of the first
# The likelihood takes the hazard as level in each cell, so a cell must be narrow in log age too.
_CELLS_PER_KNOT = 4
_WIDEST_CELL = 0.4

_BEND = 1.2  # the scale of the spread that the bends' priors have in common
_LEVEL_ERROR = 5.0  # of the log hazard among the failures, around their mean rate
_SLOPE = 0.3  # the centre of the slope's prior there: a Weibull shape of 1.3

_TURNS = 3  # in each sweep of the sampler, since one curve takes or leaves a turn whole

_HIGHEST = 7.0  # of log(t*h) before the first failure
# Past the data the slope starts from that over their last part, and bends at some multiples of
# their end, by about `_WANDER` on a scale that is logarithmic for steep slopes.
_LAST_PART = 0.7
_LATER = np.array([1.0, 1.4, 3.0])
_WANDER = 0.5


class _Curve:
    """The formula above on one sample. Its coefficients are the level, the slope and the bends."""

    def __init__(self, sample: Sample) -> None:
        times, counts = sample.failures
        self.unit = sample.top  # of the ages here
        self.knots = np.log(_knot_ages(sample) / self.unit)
        edges = _cell_edges(self.knots)
        cells = Cells.of(sample, np.append(0, self.unit * edges))
        self.cells = MemberCells.of_one(cells.at_rates(1 / self.unit))
        median = times[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        below = np.searchsorted(self.knots, np.log(median / self.unit)) - 1
        self._middle = int(np.clip(below, 0, self.knots.size - 2))
        lived = sample.exposure(np.array([0, self.unit]))[0] / self.unit
        self._log_mean_rate = np.log(counts.sum() / lived)
        # At a cell's logarithmic mean, a hazard that is level or falls as 1/t has its own mean.
        # Before the first knot the hazard is level.
        middles = np.diff(edges) / np.diff(np.log(edges))
        self.basis, self.offset = self.terms(np.append(self.knots[0], np.log(middles)))

    def terms(self, logs: Array) -> tuple[Array, Array]:
        """The log hazard at these log ages is the first times the coefficients, plus the second."""
        inner = self.knots[1:-1]
        from_middle = logs - self.knots[self._middle]
        outward = np.where(np.arange(inner.size) < self._middle, -1, 1)
        bends = np.maximum(outward * (logs[:, None] - inner), 0)
        basis = np.column_stack([np.ones(logs.size), from_middle, bends])
        return basis, self._log_mean_rate + _SLOPE * from_middle


def _knot_ages(sample: Sample) -> Array:
    count = np.clip(3 * np.cbrt(sample.failures.counts.sum()), _FEWEST_KNOTS, _MOST_KNOTS)
    ages = sample.spread_ages(int(count))
    beyond = [sample.top] if sample.top > 1.001 * ages[-1] else []
    return np.hstack([ages[0] * _EARLIER, ages, beyond])


def _cell_edges(knots: Array) -> Array:
    """From the first knot to the last age, which is 1."""
    logs = []
    for start, stop in pairwise(knots):
        count = max(_CELLS_PER_KNOT, int(np.ceil((stop - start) / _WIDEST_CELL)))
        logs.append(np.linspace(start, stop, count, endpoint=False))
    return np.append(np.exp(np.concatenate(logs)), 1.0)


def with_flexible(
    weights: dict[str, float],
    formulas: list[ModelDraws],
    flexible: list[ModelDraws],
    lead: float,
    rng: np.random.Generator,
) -> tuple[dict[str, float], list[ModelDraws]]:
    """The formulas' weights and draws, joined by those of a flexible hazard with this `lead`."""
    share = max(special.expit(special.logit(_PRIOR_WEIGHT) + np.nan_to_num(lead)), _LEAST_WEIGHT)
    weights = {name: (1 - share) * weight for name, weight in weights.items()} | {"flexible": share}
    return largest_first(weights), blend(flexible, formulas, share, rng)


def flexible_draws(sample: Sample, rng: np.random.Generator) -> tuple[ModelDraws, tuple[Note, ...]]:
    """And a note, if the sampler has not mixed."""
    curve = _Curve(sample)
    bends = curve.basis.shape[1] - 2
    sizes = [_LEVEL_ERROR, 1.0, *[_BEND] * bends]
    level = Level([0], sizes, [FIXED, FIXED, *[0] * bends], np.arange(bends + 2) > 0)
    model = LogHazard(curve.cells, curve.basis, curve.offset, [level], np.zeros((1, 0)))
    chains = sample_latent(model, rng, _TURNS)
    points = rng.permutation(chains.coefficients[0][:, 0])
    return _as_lives(curve, points, sample.extent.first, rng), chains.notes


def _as_lives(curve: _Curve, points: Array, first_failure: float, rng: Any) -> ModelDraws:
    """Arrays here have a row for each knot or piece, and a column for each draw."""
    knots = curve.knots
    size = len(points)
    basis, offset = curve.terms(np.append(knots, np.log(_LAST_PART)))
    *at_knots, before_last_part = (points @ basis.T + offset).T
    # Where no unit was observed, a draw can rise so high that later ages would lose their digits.
    is_unobserved = knots < np.log(first_failure / curve.unit)
    levels = np.minimum(at_knots, np.where(is_unobserved, _HIGHEST - knots, np.inf)[:, None])
    slopes = np.diff(levels, axis=0) / np.diff(knots)[:, None]
    recent = np.arcsinh((before_last_part - levels[-1]) / np.log(_LAST_PART))
    later = np.sinh(recent + np.cumsum(_WANDER * rng.standard_normal((_LATER.size, size)), axis=0))
    # A stretch without failures can sink below the range of floats. It then starts from there.
    first = np.exp(np.maximum(levels[0] + knots[0], -600))
    slopes[0] -= (np.log(first) - levels[0] - knots[0]) / (knots[1] - knots[0])
    exponents = np.vstack([np.ones(size), 1 + slopes, 1 + later])
    model = PiecewisePower(np.append(np.exp(knots[:-1]), _LATER))
    return ModelDraws(
        model, np.vstack([first, exponents, np.zeros(size), np.full(size, curve.unit)])
    )
