"""Units that never worked: their share, and their place in a forecast."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .fleet import Subfleet
from .support import Support

DEAD_ON_ARRIVAL = "dead on arrival"  # the kind of that note


def _counts(data: LifeData) -> tuple[int, int]:
    """Those that never worked, and those that were seen to work."""
    return data.n_dead_on_arrival, int(data.counts @ (data.times > 0))


def dead_share(data: LifeData, level: float) -> ConfidenceInterval[float]:
    dead, working = _counts(data)
    low, high = stats.binomtest(dead, dead + working).proportion_ci(level)
    return ConfidenceInterval(low, high, dead / (dead + working), level, "exact")


def dead_in_words(data: LifeData, level: float = 0.95) -> list[Note]:
    if not data.n_dead_on_arrival:
        return []
    share = dead_share(data, level)
    best, low, high = (rounded(100 * value, 2) for value in (share.estimate, *share))
    note = Note(
        "{units} never worked: {best}% ({low}% to {high}%). The life here is that of the units "
        "that worked. Any power-on test catches the others, so they are no reason to burn in.",
        kind=DEAD_ON_ARRIVAL,
        units=counted(data.n_dead_on_arrival, "unit"),
        best=best,
        low=low,
        high=high,
    )
    return [note]


@dataclass(frozen=True)
class WithDeadOnArrival(Subfleet):
    """A unit that has not yet run may fail at once, as the same share of the `data` did."""

    part: Subfleet
    data: LifeData

    @cached_property
    def _best(self) -> float:
        dead, working = _counts(self.data)
        return np.log1p(dead / working)

    def _drawn(self, count: int) -> Array:
        """Under Jeffreys's prior."""
        dead, working = _counts(self.data)
        return -np.log1p(-np.random.default_rng(dead).beta(dead + 0.5, working + 0.5, count))

    def _is_new(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return (self.wear(rows, ages) == 0) & (lengths > 0)

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.gains(rows, ages, lengths) + self._best * self._is_new(rows, ages, lengths)

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        at_once = self._best * self._is_new(rows, ages, lengths)
        return self.part.central_gains(rows, ages, lengths) + at_once

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        gains = self.part.drawn_gains(rows, ages, lengths)
        return gains + np.outer(self._is_new(rows, ages, lengths), self._drawn(gains.shape[-1]))

    def as_new(self) -> Subfleet:
        return replace(self, part=self.part.as_new())

    def wear(self, rows: Array, ages: Array) -> Array:
        return self.part.wear(rows, ages)

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        return self.part.scatter(rows, expected, units, firsts)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        return self.part.support(rows, ages, lengths, units, repaired)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.are_extrapolated(rows, ages, lengths)


def with_dead_on_arrival(parts: list[Subfleet], data: LifeData | None) -> list[Subfleet]:
    """They have no failure mode, so the forecast of one mode leaves them out."""
    if data is None or not data.n_dead_on_arrival:
        return parts
    return [WithDeadOnArrival(p.rows, p, data) if p.counted is p else p for p in parts]
