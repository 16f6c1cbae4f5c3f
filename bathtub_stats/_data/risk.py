"""Who was at risk at each age, and for how long: the base of every model-free estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bathtub_stats._common.numerics import Array

from .columns import reject
from .counting import have_cutoffs, in_intervals, units_of
from .life_data import LifeData


def tally(times: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct times, sorted, and the units at each."""
    if np.all(counts == 1):  # a plain sort is several times faster than an argsort
        distinct, totals = np.unique(times, return_counts=True)
        return distinct, totals.astype(float)
    distinct, group = np.unique(times, return_inverse=True)
    totals = np.bincount(group, counts, distinct.size)
    return distinct[totals > 0], totals[totals > 0]


def require_no_cutoff(data: LifeData, job: str) -> None:
    reject(
        have_cutoffs(data),
        f"{job} cannot take right truncation, and this row has a cutoff. Maximum-likelihood fits, "
        "their intervals, rankings and averages take such data.",
    )


def require_right_censored(data: LifeData, job: str, *, late_entry: bool = False) -> None:
    reject(
        in_intervals(data) & (units_of(data) > 0),
        f"{job} needs exact failure times, but this failure is only known to lie in an interval. "
        "Maximum-likelihood fits, their profile intervals and rankings take such data.",
    )
    require_no_cutoff(data, job)
    if not late_entry:
        reject(
            data.entry > 0,
            f"{job} needs units observed from age 0, but this one entered late. "
            "Maximum-likelihood fits, their intervals and rankings take such data.",
        )


@dataclass(frozen=True)
class RiskTable:
    """One row for each distinct failure time."""

    times: Array
    failures: Array
    at_risk: Array
    end: float  # the last time at which any unit was seen

    @classmethod
    def of(cls, data: LifeData, job: str, *, late_entry: bool = False) -> Self:
        require_right_censored(data, job, late_entry=late_entry)
        times, failures = tally(data.lower[data.failed], units_of(data)[data.failed])
        if not times.size:
            raise ValueError(f"{job} needs at least one failure, and these data have none.")
        end = float(data.lower[units_of(data) > 0].max())
        at_risk = units_at_risk((data.entry, units_of(data)), (data.lower, units_of(data)), times)
        return cls(times, failures, np.maximum(at_risk, failures), end)  # weights can round

    @property
    def survival(self) -> Array:
        """Kaplan and Meier's estimate. `scipy.stats.ecdf` takes neither counts nor late entry."""
        return np.cumprod(1 - self.failures / self.at_risk)

    def plotting_positions(self, *, each_unit: bool) -> tuple[Array, Array]:
        """Times and Herd-Johnson survival: of every failed unit, or the mean over each tie."""
        after = np.cumprod(1 - self.failures / (self.at_risk + 1))
        before = np.append(1.0, after[:-1])
        if not each_unit or np.any(self.failures % 1):  # weights leave no single units
            return self.times, before * (1 - (self.failures + 1) / 2 / (self.at_risk + 1))
        row = np.repeat(np.arange(self.times.size), self.failures.astype(int))
        rank = np.arange(1, row.size + 1) - (np.cumsum(self.failures) - self.failures)[row]
        return self.times[row], before[row] * (1 - rank / (self.at_risk[row] + 1))


def count_from(ages: Array, units: Array, times: Array, just_after: bool = False) -> Array:
    """The units whose age is at or above each time; with `just_after`, only those above it."""
    distinct, totals = tally(ages, units)
    from_each = np.append(np.cumsum(totals[::-1])[::-1], 0)
    return from_each[np.searchsorted(distinct, times, "right" if just_after else "left")]


def units_at_risk(entries: Array, exits: Array, ages: Array, just_after: bool = False) -> Array:
    """At each age, the units that had entered and not yet left. Each kind is (ages, units).

    Entries at age 0 need not be listed.
    """
    waiting = count_from(entries[0], entries[1], ages, just_after)
    return count_from(exits[0], exits[1], ages, just_after) - waiting


def time_lived(exits: Array, units: Array, edges: Array) -> Array:
    """Between each two of the sorted `edges`, the time lived by units that leave at `exits`."""
    # Summing positive pieces keeps the digits that a difference of running totals would lose.
    band = np.searchsorted(edges, exits, side="right")  # 0 is before the first edge
    into_band = exits - edges[np.maximum(band - 1, 0)]
    leaving = np.bincount(band, units, edges.size + 1)
    outliving = np.cumsum(leaving[::-1])[::-1][2:]
    return outliving * np.diff(edges) + np.bincount(band, units * into_band, edges.size + 1)[1:-1]


def exposure_between(data: LifeData, edges: Array) -> Array:
    """The time that right-censored units spent under observation between each two edges."""
    waited = time_lived(data.entry, units_of(data), edges)
    return np.maximum(time_lived(data.lower, units_of(data), edges) - waited, 0)
