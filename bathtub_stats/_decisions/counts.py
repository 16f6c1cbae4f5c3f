"""The predictive distribution of a count of failures."""

from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array

LARGEST_MEAN = 1e15  # of a Poisson count that numpy can draw
_MOST_FLEETS = 10_000  # that are simulated
_MOST_COUNTS = 3_000_000  # binomial ones, in all those fleets
_TAIL = 1e-12
_MOST_VALUES = 20_001  # of a wider distribution, only some are listed
_NEARLY_POISSON = (
    0.003  # a variance within this share of the mean is that mean, to the paths' error
)


class Count(NamedTuple):
    values: Array
    cdf: Array

    def quantile(self, level: float) -> int:
        return int(self.values[np.searchsorted(self.cdf[:-1], level - _TAIL)])

    @classmethod
    def of_sample(cls, sample: Array) -> Self:
        values, times = np.unique(sample, return_counts=True)
        return cls(values, np.cumsum(times) / sample.size)


class Outlook(NamedTuple):
    """What a fleet can expect. Each list has an entry for each horizon."""

    risks: Array  # [row, horizon]: the failures to expect of one unit
    planned: Array  # replacements, in the whole fleet
    drawn: Array  # the failures to expect by the last horizon, under each draw
    in_all: list[Count]
    in_period: list[Count]
    demand: list[Count]


def first_failures(sizes: Array, chances: Array) -> tuple[list[Count], list[Count]]:
    """Up to each horizon, and in each period. The `chances` are [horizon, group of units, draw]."""
    in_period = np.diff(chances, axis=0, prepend=0)
    if chances.shape[-1] == 1:  # a known law
        totals, periods = ([_exact(sizes, p[:, 0]) for p in kind] for kind in (chances, in_period))
        return totals, periods
    repeats = max(min(_MOST_FLEETS // chances.shape[-1], _MOST_COUNTS // chances.size), 2)
    rng = np.random.default_rng(0)
    left = np.broadcast_to(sizes[:, None], (repeats, *chances.shape[1:]))
    failures = []
    for step, total in zip(in_period, chances):
        failed = rng.binomial(left, np.fmin(step / (1 - total + step), 1))
        left = left - failed
        failures.append(failed.sum(axis=1).ravel())
    return list(map(Count.of_sample, np.cumsum(failures, 0))), list(map(Count.of_sample, failures))


def _exact(sizes: Array, chances: Array) -> Count:
    """Of a sum of binomial counts, by convolving their probabilities."""
    lows, highs = (end(_TAIL, sizes, chances) for end in (stats.binom.ppf, stats.binom.isf))
    counts = list(map(np.arange, lows, highs + 1))
    cdf = np.cumsum(reduce(np.convolve, map(stats.binom.pmf, counts, sizes, chances)))
    return Count(lows.sum() + np.arange(cdf.size), cdf)


def cumulants(moments: Array) -> Array:
    """The first three, from the raw moments along a first axis."""
    mean, square, cube = moments
    return np.array([mean, square - mean**2, cube - 3 * mean * square + 2 * mean**3])


def recurrent(means: Array, best: Array = (1.0, 1.0, 1.0)) -> Count:
    """With one of these `means` for each draw, and the shape of the `best` life's three cumulants.

    It is a shifted binomial, Poisson or negative binomial count (Pekoz and others 2009), and so
    exact for each of those.
    """
    mean, variance, third = best
    chance = min((1 - third / variance) / 2, 0.999) if variance > 1e-9 else 0.0
    shift = np.clip(np.round(mean - variance / (1 - chance)), 0, np.floor(mean + 1e-6))
    dispersion = variance / (mean - shift) if variance > 1e-9 and mean > shift else 1.0
    means = np.clip(np.nan_to_num(means, nan=LARGEST_MEAN), 0, LARGEST_MEAN)
    shifts = np.minimum(shift, np.floor(means + 1e-6))
    law = _with_dispersion(np.maximum(means - shifts, 1e-30), dispersion)
    if means.size == 1:
        low, high = law.ppf([_TAIL, 1 - _TAIL])
        values = np.unique(np.linspace(low, high, _MOST_VALUES).round())
        return Count(values + shifts, law.cdf(values))
    repeats = max(_MOST_FLEETS // means.size, 2)
    return Count.of_sample(shifts + law.rvs((repeats, means.size), np.random.default_rng(0)))


def _with_dispersion(means: Array, dispersion: float) -> Any:
    if abs(dispersion - 1) < _NEARLY_POISSON:
        return stats.poisson(means)
    if dispersion > 1:
        return stats.nbinom(means / (dispersion - 1), 1 / dispersion)
    trials = np.maximum(np.round(means / (1 - dispersion)), np.ceil(means))
    return stats.binom(trials.astype(np.int64), means / trials)
