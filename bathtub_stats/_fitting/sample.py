"""Life data arranged for the likelihood: sorted by kind, with ties merged."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._data.life_data import LifeData
from .._data.risk import tally
from .._numerics import Array
from .picker import Extent


class Rows(NamedTuple):
    times: Array
    counts: Array


class Intervals(NamedTuple):
    lower: Array
    upper: Array
    counts: Array


@dataclass(frozen=True)
class Sample:
    exact: Rows
    running: Rows
    entries: Rows
    intervals: Intervals

    @classmethod
    def of(cls, data: LifeData) -> Self:
        def rows(times: Array, chosen: Array) -> Rows:
            return Rows(*tally(times[chosen], data.counts[chosen]))

        # A unit last seen at the moment it entered tells nothing.
        watched, within = data.failed | (data.lower > data.entry), data._in_intervals
        ends, counts = tally(data.upper[within] + 1j * data.lower[within], data.counts[within])
        return cls(
            exact=rows(data.lower, data.lower == data.upper),
            running=rows(data.lower, watched & ~data.failed),
            entries=rows(data.entry, watched & (data.entry > 0)),
            intervals=Intervals(ends.imag, ends.real, counts),
        )

    @property
    def size(self) -> int:
        """The rows of the longest kind."""
        return max(k.counts.size for k in (self.exact, self.running, self.entries, self.intervals))

    @cached_property
    def extent(self) -> Extent:
        lower, upper, within = self.intervals
        first = min(self.exact.times.min(initial=np.inf), upper.min(initial=np.inf))
        end = max(times.max(initial=0.0) for times in (self.exact.times, self.running.times, lower))
        small = self.binned(100)
        lower, upper, within = small.intervals
        times, failures = tally(
            np.append(small.exact.times, (lower + upper) / 2), np.append(small.exact.counts, within)
        )
        running = np.append(np.cumsum(small.running.counts[::-1])[::-1], 0)
        at_risk = np.cumsum(failures[::-1])[::-1]
        at_risk = at_risk + running[np.searchsorted(small.running.times, times)]
        cumhazard = -np.cumsum(np.log1p(-failures / (at_risk + 1)))
        slope = np.std(np.log(cumhazard)) / np.std(np.log(times)) if times.size > 1 else 1.0
        last = max(end, times[-1])
        return Extent(first, end, last, times, cumhazard[-1], float(np.clip(slope, 0.02, 1e12)))

    def binned(self, rows: int) -> Self:
        """A stand-in with about `rows` rows of each kind. The earliest and latest stay exact."""
        if self.size <= rows:
            return self
        kinds = self.exact, self.running, self.entries
        edges = [_edges(kind.times, rows) for kind in kinds]
        if self.entries.times.size:
            # With common bins no unit seems to leave before it enters.
            edges = [np.concatenate([_edges(kind.times, rows // 2) for kind in kinds])] * 3
        exact, running, entries = (
            Rows(*merge_rows(kind.counts, np.searchsorted(kind.times, cuts), kind.times))
            for kind, cuts in zip(kinds, edges)
        )
        lower, upper, counts = self.intervals
        groups = [
            merge_rows(counts[part], bin_starts(part.sum(), rows), lower[part], upper[part])
            for part in (lower == 0, lower > 0)
        ]
        return type(self)(exact, running, entries, Intervals(*map(np.concatenate, zip(*groups))))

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


def bin_starts(size: int, rows: int) -> Array:
    """Where bins start: evenly by rank, and ever closer toward both ends."""
    if size <= rows:
        return np.arange(size)
    tail = np.geomspace(1, size / 4, rows // 3).round()
    return np.concatenate([np.linspace(0, size - 1, rows // 2), tail, size - tail]).astype(int)


def _edges(times: Array, rows: int) -> Array:
    edges = times[bin_starts(times.size, rows)]
    if times.size <= rows:
        return edges
    # Edges that are even in log time stop a bin from bridging a gap between clusters.
    return np.append(edges, np.geomspace(times[0], times[-1], rows // 6))


def merge_rows(counts: Array, starts: Array, *columns: Array) -> list[Array]:
    starts = np.unique(starts[starts < counts.size])
    if starts.size == counts.size:
        return [*columns, counts]
    totals = np.add.reduceat(counts, starts)
    alone = np.diff(starts, append=counts.size) == 1  # these must not move by a rounding
    means = (np.add.reduceat(counts * column, starts) / totals for column in columns)
    return [*(np.where(alone, c[starts], mean) for c, mean in zip(columns, means)), totals]
