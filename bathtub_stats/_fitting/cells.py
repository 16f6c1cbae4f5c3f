"""The likelihood of a hazard that has one free rate in each cell of age.

The flexible hazard, the check of an answer and the test of groups all rest on it. Ages are read on
a clock: with a life's cumulative hazard as the clock, a cell's rate is a factor on that hazard.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.risk import time_lived

from .binning import binned_intervals
from .sample import Sample, log_chance

_MOST_INTERVALS = 400  # with more, the narrow ones count as exact, and the others are binned
_NARROW = 0.05  # of an interval's upper end
_LATEST = 1e6  # on a clock that can stop at infinity
_FARTHEST = 30.0  # of a log rate from 0: it stands for a rate of 0


def are_narrow(lower: Array, upper: Array) -> Array:
    """Which of these intervals can be taken as exact times."""
    return (upper - lower < _NARROW * upper) & (lower.size > _MOST_INTERVALS)


def odds_against(gains: Array, are_counts: bool) -> Array:
    """The derivative of `log_chance`."""
    gains = np.maximum(gains, 1e-150)
    return 1 / (gains if are_counts else np.expm1(gains))


def root_curvature(odds: Array, are_counts: bool) -> Array:
    """The square root of minus its second derivative."""
    return odds if are_counts else np.sqrt(odds) * np.sqrt(1 + odds)


class Cells(NamedTuple):
    failures: Array  # the exact ones
    exposure: Array  # the time that units are known to have lived
    spans: Array  # [interval, cell]: the time that they share
    units: Array  # in each interval; negative for a window in which a unit had to fail to be seen
    are_counts: bool = False  # as in `Sample`

    @classmethod
    def of(
        cls, sample: Sample, edges: Array, clock: Callable[[Array], Array] | None = None
    ) -> Self:
        """`edges` run from 0 to `sample.top`."""

        def read(ages: Array) -> Array:
            return np.minimum(clock(ages), _LATEST) if clock and ages.size else ages

        times, counts = sample.exact
        lower, upper, units = sample.intervals
        before = np.append(0, np.cumsum(counts))[np.searchsorted(times, edges, side="right")]
        failures = np.diff(before)
        marks = read(edges)
        narrow = are_narrow(lower, upper)
        if narrow.any():
            density = units[narrow] / (upper - lower)[narrow]
            ramps = (time_lived(ends[narrow], density, edges) for ends in (upper, lower))
            failures = failures + np.maximum(np.subtract(*ramps), 0)
        stays = (
            sample.exact,
            sample.running,
            (np.where(narrow, sample.exits_of(lower, upper), lower), units),
            (sample.entries.times, -sample.entries.counts),
            (sample.windows.lower, -sample.windows.counts),
        )
        lived = sum(time_lived(read(ages), weights, marks) for ages, weights in stays)
        wide = (column[~narrow] for column in sample.intervals)
        lower, upper, units = np.hstack(
            [
                binned_intervals(*wide, _MOST_INTERVALS),  # type: ignore[call-arg]
                np.array(binned_intervals(*sample.windows, _MOST_INTERVALS)) * [[1], [1], [-1]],
            ]
        )
        first, last = (np.clip(read(t)[:, None], marks[:-1], marks[1:]) for t in (lower, upper))
        return cls(failures, np.maximum(lived, 0), last - first, units, sample.are_counts)

    def merged(self, starts: Array) -> Self:
        """With the cells from each of `starts` to the next as one."""
        failures, exposure, spans = (np.add.reduceat(part, starts, axis=-1) for part in self[:3])
        return self._replace(failures=failures, exposure=exposure, spans=spans)

    def loglik(self, log_rates: Array) -> Array:
        """The cells are the last axis."""
        rates = np.exp(log_rates)
        total = log_rates @ self.failures - rates @ self.exposure
        if self.units.size:
            gains = np.maximum(rates @ self.spans.T, 1e-300)
            total = total + log_chance(gains, self.are_counts) @ self.units
        return total

    def odds(self, rates: Array) -> Array:
        """Against a failure within each interval: the slope of its term in the hazard gained."""
        return odds_against(self.spans @ rates, self.are_counts)

    def score(self, log_rates: Array) -> Array:
        """The gradient of `loglik`: in each cell, the failures seen less those expected."""
        rates = np.exp(log_rates)
        return self.failures + rates * (
            (self.units * self.odds(rates)) @ self.spans - self.exposure
        )

    def counts(self) -> tuple[Array, Array]:
        """The failures seen and expected, at rates of 1. An interval's are shared as those say."""
        ones = np.ones(self.failures.size)
        spans = np.maximum(self.spans, 0)
        shares = spans
        if not self.are_counts:
            shares = np.exp(spans - np.cumsum(spans, axis=1)) * -np.expm1(-spans)
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        seen = self.failures + np.maximum(self.units, 0) @ shares
        return seen, np.maximum(seen - self.score(0 * ones), 0)

    def best(self) -> tuple[Array, float]:
        """The best rates, and how much higher the log-likelihood is there than at rates of 1."""
        seen, expected = self.counts()
        if not self.units.size:
            expected = np.maximum(expected, 1e-300)
            return seen / expected, float(special.kl_div(seen, expected).sum())
        # In units of a standard error, where the search is well scaled.
        unit = 1 / np.sqrt(seen + 1)
        level = self.loglik(0 * seen)
        minimum = optimize.minimize(
            lambda y: (level - self.loglik(unit * y), -unit * self.score(unit * y)),
            np.log((seen + 0.1) / (expected + 0.1)) / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(-_FARTHEST / unit, _FARTHEST / unit),
            options={"maxiter": 60, "ftol": 1e-7},
        )
        return np.exp(unit * minimum.x), max(-float(minimum.fun), 0.0)

    def gain(self) -> float:
        return self.best()[1]

    def at_rates(self, rates: Array) -> Self:
        return self._replace(exposure=self.exposure * rates, spans=self.spans * rates)

    def within(self, kept: Array) -> Self:
        """With nothing in the other cells."""
        spans = self.spans * kept
        rows = spans.any(axis=1)
        return type(self)(
            self.failures * kept,
            self.exposure * kept,
            spans[rows],
            self.units[rows],
            self.are_counts,
        )

    @classmethod
    def together(cls, parts: Sequence[Self]) -> Self:
        failures, exposure, spans, units, are_counts = zip(*parts)
        return cls(
            sum(failures), sum(exposure), np.vstack(spans), np.concatenate(units), are_counts[0]
        )
