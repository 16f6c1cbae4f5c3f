"""What the data show with no model, in the forms that the plots draw."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import band_edges, band_starts
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import have_cutoffs, in_intervals, oldest_age
from bathtub_stats._data.empirical.turnbull import turnbull
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import RiskTable
from bathtub_stats._fitting.cells import Cells

# The data's density is shown as means over a few spans: single steps would show humps where none
# is.
_SPANS = 5
_FEWEST_SPANS = 3
_MOST_BANDS = 45  # of the data's rates
MOST_POINTS = 1e6  # with more failures, each time gets one point
_FEWEST = 5  # failures in each band
_A_TRACE = 0.05  # of a failure, from an interval that barely reaches a band


class Observed:
    """Truncated data show only a part of the life. `life`, if given, says which part."""

    def __init__(self, data: LifeData, life: Any = None) -> None:
        self.data = data
        self.estimate = turnbull(data)
        self.exact = not (in_intervals(data).any() or have_cutoffs(data).any())
        self.name = "Kaplan-Meier" if self.exact else "Turnbull"
        self.start = float(data.entry.min())
        self.end = oldest_age(data)
        self._first = 1.0
        self._last = 0.0
        if life is not None:
            self._first = life.sf(self.start)
            self._last = life.sf(data.cutoff.max()) if have_cutoffs(data).all() else 0.0

    def _rescaled(self, survival: Array) -> Array:
        return self._last + (self._first - self._last) * survival

    def survival(self, t: Array) -> Array:
        return self._rescaled(self.estimate(t))

    def corners(self) -> tuple[Array, Array]:
        """Of the survival curve, which slopes where the data do not say when it fell."""
        steps = self.estimate
        levels = np.append(1, self.estimate.survival)
        ages = np.hstack([self.start, np.column_stack([steps.lower, steps.upper]).flat, self.end])
        return ages, self._rescaled(np.repeat(levels, 2))

    def points(self) -> tuple[Array, Array]:
        """Ages and cumulative hazards for probability paper."""
        if self.exact and self.estimate.upper.size:
            table = RiskTable.of(self.data, "This plot", late_entry=True)
            ages, survival = table.plotting_positions(each_unit=self.data.n_failed < MOST_POINTS)
        else:
            steps = self.estimate
            halves = np.where(steps.lower == steps.upper, np.diff(steps.survival, prepend=1) / 2, 0)
            ages = steps.upper
            survival = steps.survival - halves
        survival = self._rescaled(survival)
        return ages[survival > 0], -np.log(survival[survival > 0])

    def spans(self) -> Array:
        """Edges of a few stretches, with about equal shares of the failures if those are exact."""
        steps = self.estimate
        if np.any(steps.lower < steps.upper):
            # Edges on Turnbull's own steps would follow their noise.
            count = max(_FEWEST_SPANS, int(np.sqrt(steps.upper.size)))
            return np.linspace(self.start, self.end, count + 1)
        cdf = 1 - steps.survival
        rows = np.searchsorted(cdf, cdf[-1] * np.arange(1, _SPANS) / _SPANS)
        return np.unique(np.hstack([self.start, steps.upper[rows], self.end]))

    def ttt(self) -> tuple[Array, Array]:
        """The scaled total time on test, up to the last failure."""
        ages, survival = (column[:-1] for column in self.corners())
        survival = survival / survival[0]
        areas = np.cumsum(np.diff(ages, prepend=0) * (survival + np.append(1, survival[:-1])) / 2)
        return (1 - survival[2::2]) / (1 - survival[-1]), areas[2::2] / areas[-1]


class Rates(NamedTuple):
    """The data's own failure rate in each band of age, with its Poisson interval."""

    edges: Array
    rate: Array
    low: Array
    high: Array


def rates_by_band(answer: Answer, level: float = 0.95) -> Rates:
    observed = answer._observed
    edges, cells, clock = _bands(answer)
    ratios, _ = cells.best()
    failures, _ = cells.at_rates(np.maximum(ratios, 1e-300)).counts()
    has_failures = failures > _A_TRACE
    pace = np.diff(clock(edges)) / np.diff(edges)
    exposure = np.where(has_failures, failures / ratios, cells.exposure) / pace
    tail = (1 - level) / 2
    low, high = special.gammaincinv([failures, failures + 1], [[tail], [1 - tail]])
    # Where every unit that reached the last interval failed in it, the rate has no upper limit.
    is_known = (cells.exposure > 0) | (edges[1:] < edges[-1])
    is_known &= (exposure > 0) & (edges[1:] > observed.start)
    counts = np.nan_to_num([failures * has_failures, low, high])
    return Rates(edges, *np.where(is_known, counts / exposure, np.nan))


def _bands(answer: Answer) -> tuple[Array, Cells, Callable[[Array], Array]]:
    """Bands hold a few failures each. A stretch with none, at either end, is a band too."""
    sample = answer._checked_sample
    observed = answer._observed
    total = sample.failures.counts.sum()

    def clock(ages: Array) -> Array:
        # Units that were seen only because they failed show no level, so that is the answer's.
        if observed.only_failures:
            return answer._typical.cumhazard(ages)
        return ages * observed.least_rate * max(total, 1)

    edges = band_edges(sample, int(np.clip(4 * np.cbrt(total), 6, _MOST_BANDS)))
    edges = np.union1d(edges[edges > observed.start], [0, observed.start])
    cells = Cells.of(sample, edges, clock)
    counts, _ = cells.counts()
    enough = min(total / _FEWEST_SPANS, max(_FEWEST, np.sqrt(total) / 8))
    with_failures = np.flatnonzero(counts > _A_TRACE)
    starts = {*band_starts(counts, max(enough, _A_TRACE), enough), int(observed.start > 0)}
    starts |= {*with_failures[:1], *(with_failures[-1:] + 1)}
    firsts = np.array(sorted(starts - {counts.size}))
    return np.append(edges[firsts], edges[-1]), cells.merged(firsts), clock
