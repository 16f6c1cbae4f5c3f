"""Life data arranged for the likelihood: sorted by kind, with ties merged."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.special import log1mexp
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import exits_at_ends_of_steps
from bathtub_stats._data.risk import count_from, tally, time_lived, units_at_risk

from .binning import bin_edges, binned_intervals, binned_times
from .parameter_map import Extent

_EXTENT_ROWS = 100  # enough for a rough summary
_NO_UNIT = 1e-9  # what rounding leaves where as many leave as enter
_EASILY_BINNED = 5000  # rows


class Rows(NamedTuple):
    times: Array
    counts: Array


class Intervals(NamedTuple):
    lower: Array
    upper: Array
    counts: Array


def terms_of(data: LifeData) -> dict[str, tuple[Array, ...]]:
    """For each term of the likelihood: which rows have it, and then the ages that it needs."""
    lower = data.lower
    entry = data.entry
    cutoff = data.cutoff
    upper = np.minimum(data.upper, cutoff)  # a running unit with a cutoff will fail by then
    # A unit last seen at the moment it entered tells nothing.
    is_at_risk = (upper < np.inf) | (lower > entry)
    truncated = cutoff < np.inf
    return {
        "exact": (lower == upper, lower),
        "running": (is_at_risk & (upper == np.inf), lower),
        "entries": (is_at_risk & (entry > 0) & ~truncated, entry),
        "intervals": ((lower < upper) & (upper < np.inf), lower, upper),
        "windows": (truncated, entry, cutoff),
    }


def log_chance(gains: Array, are_counts: bool) -> Array:
    """The log-likelihood of a failure in an interval, over which the cumulative hazard gains so."""
    return np.log(gains) if are_counts else log1mexp(gains)


def _together(*kinds: tuple[Array, Array]) -> Rows:
    return Rows(*map(np.concatenate, zip(*kinds)))


@dataclass(frozen=True)
class Sample:
    exact: Rows
    running: Rows
    entries: Rows
    intervals: Intervals
    windows: Intervals  # from entry to cutoff, of the right-truncated rows
    # Under minimal repair, the failures in an interval are a Poisson count, and no unit leaves.
    are_counts: bool = False
    _binned: dict[int, Self] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, data: LifeData) -> Self:
        data = data._unrounded()
        units = units_of(data)

        def merged(chosen: Array, *ages: Array) -> Array:
            if len(ages) == 1:
                return Rows(*tally(ages[0][chosen], units[chosen]))
            ends, counts = tally(ages[1][chosen] + 1j * ages[0][chosen], units[chosen])
            return Intervals(ends.imag, ends.real, counts)

        kinds = {kind: merged(*term) for kind, term in terms_of(data).items()}
        return cls(**kinds, are_counts=data._is_repaired)

    @classmethod
    def actuarial(cls, data: LifeData) -> Self:
        """With no unit leaving inside a step of the rounding, as in a life table."""
        _, ages, leaving = exits_at_ends_of_steps(data)
        sample = cls.of(data)
        return sample.with_more_exposure(ages, leaving) if ages.size else sample

    @cached_property
    def kinds(self) -> dict[str, Rows | Intervals]:
        names = "exact", "running", "entries", "intervals", "windows"
        return {name: rows for name in names if (rows := getattr(self, name)).counts.size}

    @cached_property
    def size(self) -> int:
        """The rows of the longest kind."""
        return max((rows.counts.size for rows in self.kinds.values()), default=0)

    @cached_property
    def failure_times(self) -> Array:
        return np.union1d(self.exact.times, self.intervals.upper)

    @cached_property
    def extent(self) -> Extent:
        lower, upper, _ = self.intervals
        first = min(self.exact.times.min(initial=np.inf), upper.min(initial=np.inf))
        end = max(times.max(initial=0.0) for times in (self.exact.times, self.running.times, lower))
        small = self.binned(_EXTENT_ROWS)
        times, failures = self.failures
        at_risk = count_from(*_together(self.failures, small.running), times)
        cumhazard = -np.cumsum(np.log1p(-failures / (at_risk + min(1, failures.mean()))))
        slope = np.std(np.log(cumhazard)) / np.std(np.log(times)) if times.size > 1 else 1.0
        last = max(end, times[-1])
        return Extent(first, end, last, times, cumhazard[-1], float(np.clip(slope, 0.02, 1e12)))

    @cached_property
    def failures(self) -> Rows:
        """Roughly: thinned, and with intervals at their midpoints."""
        small = self.binned(_EXTENT_ROWS)
        lower, upper, within = small.intervals
        times = np.append(small.exact.times, (lower + upper) / 2)
        return Rows(*tally(times, np.append(small.exact.counts, within)))

    @cached_property
    def first_step(self) -> float:
        """The end of a first interval with failures, inside which the data tell no age apart."""
        lower, upper, _ = self.intervals
        step = upper[lower == 0].min(initial=np.inf)
        ages = np.concatenate([self.exact.times, self.running.times, lower, upper])
        return float(step) if step <= ages[ages > 0].min(initial=np.inf) < np.inf else 0.0

    @cached_property
    def top(self) -> float:
        """The greatest age that the likelihood needs."""
        return float(max(rows[-2].max() for rows in self.kinds.values()))

    def spread_ages(self, count: int) -> Array:
        """From before the first failure to the end: even in a blend of rank, time and log time."""
        times, counts = self.failures
        last = self.extent.last
        ages = np.union1d(np.geomspace(min(times[0], self.extent.first) / 3, last, 1000), times)
        rank = np.interp(ages, times, (np.cumsum(counts) - counts / 2) / counts.sum())
        blend = rank + ages / last + np.log(ages / ages[0]) / np.log(last / ages[0])
        return np.interp(np.linspace(blend[0], blend[-1], count), blend, ages)

    @property
    def _late_entries(self) -> Rows:
        return _together(self.entries, (self.windows.lower, self.windows.counts))

    def exposure(self, edges: Array) -> Array:
        """The time at risk between each two ages. A failure in an interval is at its middle."""
        lower, upper, within = self.intervals
        exits = self.exact, self.running, (self.exits_of(lower, upper), within)
        lived = sum(time_lived(*rows, edges) for rows in exits)
        return np.maximum(lived - time_lived(*self._late_entries, edges), 0)

    def exits_of(self, lower: Array, upper: Array) -> Array:
        """The ages to which the rows that fail in these intervals are taken to be observed."""
        return lower if self.are_counts else (lower + upper) / 2

    def with_more_exposure(self, ages: Array, leaving: Array) -> Self:
        """With so many more units leaving at these ages; a negative number of them enter."""
        ages = np.concatenate([ages, self.running.times, self.entries.times])
        leaving = np.concatenate([leaving, self.running.counts, -self.entries.counts])
        ages, same = np.unique(ages, return_inverse=True)
        net = np.bincount(same, leaving) * (ages > 0)
        leave = net > _NO_UNIT
        enter = net < -_NO_UNIT
        return replace(
            self, running=Rows(ages[leave], net[leave]), entries=Rows(ages[enter], -net[enter])
        )

    def at_risk(self, t: Array) -> Array:
        """Roughly, the units under observation at each age."""
        small = self.binned(_EXTENT_ROWS)
        exits = _together(self.failures, small.running)
        return np.maximum(units_at_risk(small._late_entries, exits, t), 0)

    def binned(self, rows: int) -> Self:
        """A stand-in with about `rows` rows of each kind. The earliest and latest stay exact."""
        if self.size <= rows:
            return self
        if rows not in self._binned:
            kinds = self.exact, self.running, self.entries
            edges = [bin_edges(kind.times, rows) for kind in kinds]
            if self.entries.times.size:
                # With common bins no unit seems to leave before it enters.
                edges = [np.concatenate([bin_edges(kind.times, rows // 2) for kind in kinds])] * 3
            exact, running, entries = (Rows(*binned_times(*k, e)) for k, e in zip(kinds, edges))
            intervals, windows = (
                Intervals(*binned_intervals(*k, rows)) for k in (self.intervals, self.windows)
            )
            self._binned[rows] = type(self)(
                exact, running, entries, intervals, windows, self.are_counts
            )
        return self._binned[rows]

    def for_sampling(self, rows: int) -> Self:
        """A stand-in whose error stays small beside one unit of log-likelihood.

        The error grows as the number of rows, and falls as the fourth power of that of the bins.
        """
        return self.binned(round(rows * max(1, self.size / _EASILY_BINNED) ** 0.25))

    def spacings(self) -> Self:
        """The sample whose likelihood is this one's product of spacings.

        Each failure becomes the interval since the one before, shared among ties (Shao and Hahn
        1999), and one more unit outlives the last. Censored units keep their own terms.
        """
        times, counts = self.exact
        if not times.size:
            return self
        gaps = np.append(0.0, times[:-1]), times, counts
        running = tally(np.append(self.running.times, times[-1]), np.append(self.running.counts, 1))
        intervals = [np.concatenate(pair) for pair in zip(gaps, self.intervals)]
        order = np.argsort(intervals[1], kind="stable")
        return replace(
            self,
            exact=Rows(times[:0], counts[:0]),
            running=Rows(*running),
            intervals=Intervals(*(column[order] for column in intervals)),
        )
