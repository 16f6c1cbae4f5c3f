"""A Weibull shape that is known only to lie in a range, as the data update it.

Given the shape β, the units expect μ = Σ (t/η)^β failures, and μ has the gamma law of Weibayes. The
prior on β is lognormal. Its likelihood is integrated over log μ, so no time unit enters.

With no failure the data cannot update the shape, so a bound takes the least favourable one in the
range. A bound from failures is never better than that.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate, special, stats
from scipy.optimize import elementwise

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE
from bathtub_stats._data.counting import failures_in, oldest_age, units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import tally
from bathtub_stats._distributions.constructions.piecewise import Tabulated
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.plain import weibull
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.inference.draws import ModelDraws, stacked
from bathtub_stats._fitting.sample import Sample

_SURE = 0.95  # that the shape lies in the range
_NODES = 161
_RANGE_NODES = 41
_NO_FAILURE = 1.0  # the order of the gamma law of μ then
_ANY_SHAPES = np.log(np.geomspace(0.03, 100, _NODES))
_NEGLIGIBLE = 18.0  # a fall in the log posterior
_SCALE_NODES = 12
_ROWS = 300  # of the binned likelihood
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples pair shapes with scales more evenly than chance
_LOG_AGES = np.sinh(np.linspace(-4.5, 3.5, 401))  # of the bound's table, over the longest time


def shape_range(shape: Any) -> tuple[float, float]:
    """Of one Weibull shape, or of a pair."""
    given = list(shape) if np.ndim(shape) else [shape]
    ends = [number_in("shape", end, POSITIVE) for end in given]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError(
            f"The shape must be one number, or a pair with the lower first; not {ends}."
        )
    return ends[0], ends[-1]


class ShapePosterior:
    """`at_one_age` are the data with each failure at one time, which give the exposure."""

    def __init__(self, data: LifeData, at_one_age: LifeData, low: float, high: float) -> None:
        self.range = low, high
        self._data = data
        self._end = oldest_age(data)
        self._failures = failures_in(data)
        self._exits = tally(at_one_age.lower / self._end, units_of(data) * 1.0)
        self._entries = tally(at_one_age.entry / self._end, units_of(data) * 1.0)
        self._centre = np.log(low * high) / 2
        self._spread = np.log(high / low) / 2 / special.ndtri((1 + _SURE) / 2)

    def _log_exposure(self, shapes: Array) -> Array:
        """log Σ (t^β - entry^β), with the longest time as the unit."""
        totals = [
            self._exits[0] ** shape @ self._exits[1] - self._entries[0] ** shape @ self._entries[1]
            for shape in shapes
        ]
        return np.log(totals)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(weibull, Sample.of(self._data._unrounded())).for_sampling(_ROWS)

    def _loglik(self, log_shapes: Array) -> Array:
        """Integrated over log μ, at quantiles of its gamma law. That is exact for exact times."""
        if not self._failures:
            return np.zeros(log_shapes.size)
        shapes = np.exp(log_shapes)[:, None]
        counts = special.gammaincinv(self._failures, _midpoints(_SCALE_NODES))
        scales = self._scales(shapes, self._log_exposure(shapes[:, 0])[:, None], counts)
        logliks = self._likelihood.value([np.repeat(shapes, counts.size), 0.0, scales.ravel()])
        weights = counts - self._failures * np.log(counts)
        return special.logsumexp(logliks.reshape(scales.shape) + weights, axis=1)

    def _scales(self, shapes: Array, log_exposures: Array, counts: Array) -> Array:
        return self._end * np.exp(np.minimum((log_exposures - np.log(counts)) / shapes, 600))

    def _log_prior(self, log_shapes: Array) -> Array:
        return -(((log_shapes - self._centre) / self._spread) ** 2) / 2

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """Log shapes, both near the range and far from it, and their log-likelihoods."""
        near = self._centre + self._spread * np.linspace(-7, 7, _NODES // 4)
        log_shapes = np.union1d(near, _ANY_SHAPES)
        return log_shapes, self._loglik(log_shapes)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        """Even log shapes over the posterior, their weights, and their log exposures."""
        log_shapes, logliks = self._survey
        for _ in range(2):
            heights = logliks + self._log_prior(log_shapes)
            first, last = np.flatnonzero(heights > heights.max() - _NEGLIGIBLE)[[0, -1]]
            low, high = log_shapes[np.clip([first - 1, last + 1], 0, log_shapes.size - 1)]
            log_shapes = np.linspace(low, high, _NODES)
            logliks = self._loglik(log_shapes)
        weights = special.softmax(logliks + self._log_prior(log_shapes))
        return log_shapes, weights, self._log_exposure(np.exp(log_shapes))

    @property
    def pvalue(self) -> float:
        """Of the likelihood-ratio test that the data and the range speak of one shape."""
        log_shapes = np.append(self._survey[0], self._grid[0])
        logliks = np.append(self._survey[1], self._loglik(self._grid[0]))
        conflict = logliks.max() - np.max(logliks + self._log_prior(log_shapes))
        return float(stats.chi2.sf(2 * conflict, 1))

    def quantiles(self, levels: Array) -> Array:
        log_shapes, weights, _ = self._grid
        cdf = integrate.cumulative_trapezoid(weights, initial=0)
        return np.exp(np.interp(levels, cdf / cdf[-1], log_shapes))

    def lives(self, shapes: Array, counts: Array) -> ModelDraws:
        """With these shapes, under which the units would expect so many failures."""
        log_shapes, _, log_exposures = self._grid
        exposures = np.interp(np.log(shapes), log_shapes, log_exposures)
        return ModelDraws(
            weibull, stacked([shapes, 0.0, self._scales(shapes, exposures, counts)], shapes.size)
        )

    def draws(self, count_at: Callable[[Array], Array], size: int) -> ModelDraws:
        """`count_at` gives the quantiles of μ."""
        shapes = self.quantiles((np.arange(size) + 0.5) * _GOLDEN % 1)
        return self.lives(shapes, count_at(_midpoints(size)))

    def least_favourable(self, order: float, level: float) -> tuple[Array, Array, Array]:
        """Shapes in the range, their log exposures, and the quantile of μ at `level` for each.

        As in a profile likelihood, a shape that the data speak against gets a quantile nearer the
        median, or is left out.
        """
        shapes = np.geomspace(*self.range, _RANGE_NODES)
        logliks = self._loglik(np.log(shapes))
        z = special.ndtri(level)
        left = z * z - 2 * (logliks.max() - logliks)
        shapes = shapes[left >= 0]
        levels = special.ndtr(np.sign(z) * np.sqrt(left[left >= 0]))
        return shapes, self._log_exposure(shapes), special.gammaincinv(order, levels)

    def edge_lives(self, level: float, order: float = _NO_FAILURE) -> ModelDraws:
        shapes, log_exposures, counts = self.least_favourable(order, level)
        scales = self._scales(shapes, log_exposures, counts)
        return ModelDraws(weibull, stacked([shapes, 0.0, scales], shapes.size))

    def least_life(self, order: float, level: float) -> FrozenLifetime:
        """Its survival is the lower bound at every age, where μ is gamma of this `order`."""
        log_shapes, weights, log_exposures = self._grid
        shapes = np.exp(log_shapes)

        def log_counts(log_cumhazard: Array, log_age: Array) -> Array:
            return log_cumhazard[:, None] + log_exposures - shapes * log_age[:, None]

        def excess(log_cumhazard: Array, log_age: Array) -> Array:
            counts = np.exp(log_counts(log_cumhazard, log_age))
            return special.gammainc(order, counts) @ weights - level

        each = np.log(special.gammaincinv(order, level)) - log_counts(0 * _LOG_AGES, _LOG_AGES)
        bracket = each.min(axis=1) - 1, each.max(axis=1) + 1
        logs = elementwise.find_root(excess, bracket, args=(_LOG_AGES,)).x
        at_root = log_counts(logs, _LOG_AGES)
        slopes = (
            special.softmax(np.log(weights) + order * at_root - np.exp(at_root), axis=1) @ shapes
        )
        worst_shapes, worst_exposures, counts = self.least_favourable(_NO_FAILURE, level)
        rivals = np.log(counts) - worst_exposures + worst_shapes * _LOG_AGES[:, None]
        worst = rivals.max(axis=1)
        # Where two shapes take turns, the slope lies between theirs.
        slopes = np.where(worst > logs, np.gradient(worst, _LOG_AGES), slopes)
        logs = np.maximum(logs, worst)
        kept = np.abs(logs) < 200
        ages = self._end * np.exp(_LOG_AGES)
        log_hazards = logs + np.log(slopes / ages)
        return Tabulated("weibayes", ages[kept], log_hazards[kept], np.exp(logs[kept][0])).freeze()


def _midpoints(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
