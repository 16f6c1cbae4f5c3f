"""What an answer's data saw, and the one rule for whether they support a claim."""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._common.digits import chance, rounded
from .._common.text import listed
from .._data.life_data import LifeData
from .._data.risk import tally
from .._distributions.life import Life
from .._fitting.sample import Sample
from .._numerics import Array

# A claim is supported if no more of it than this rests on ages at which no unit was watched.
MOST_UNSEEN = 0.2
_WORTH_SAYING = 0.01
# Watching starts when this many units are at risk, or this share of the most that ever are.
_FEW_WATCHED, _FEW_OF_ALL = 10, 0.1
_EARLY_LIFE = 0.1  # of the median life, or of the data's ages: where early failures would show
RULE_OF_THREE = 3.0  # with no failure seen, as many as this could have been expected (95%)


class Support(NamedTuple):
    """Whether the data back a claim; and a clause on why not, or on the part that they do not."""

    supported: bool = True
    caveat: str | None = None
    unseen: float = 0.0

    @classmethod
    def of(cls, unseen: float, caveat: str) -> Self:
        return cls(unseen <= MOST_UNSEEN, caveat if unseen >= _WORTH_SAYING else None, unseen)


class Everything:
    """What a known law has seen."""

    start, end, least_rate = 0.0, np.inf, 0.0

    def support(
        self, life: Life, since: Array, until: Array, units: Any = 1.0, of: str = ""
    ) -> Support:
        return Support()

    def early_life(self, median: float) -> float:
        return _EARLY_LIFE * min(self.end, median)


class Seen(Everything):
    """The units at risk at each age, after entry and cutoffs."""

    def __init__(self, data: LifeData, moved: bool = False) -> None:
        self._moved = ", moved to these conditions," * moved
        self._data, self.sample, self.end = data, Sample.of(data), data._end
        # Units that were seen only because they failed do not show what share of all units fails.
        self._counted = (data._units > 0) & ~data._right_truncated
        self.only_failures = not self._counted.any()

    def _at_risk(self, rows: Array) -> tuple[Array, Array]:
        """The ages at which the number at risk changes, and that number after each."""
        data = self._data
        (entries, joined), (exits, left) = (
            tally(ages[rows], data._units[rows]) for ages in (data.entry, data.times)
        )
        ages, place = np.unique(np.append(entries, exits), return_inverse=True)
        return ages, np.cumsum(np.bincount(place, np.append(joined, -left)))

    @cached_property
    def start(self) -> float:  # type: ignore[override]
        """The age from which units were watched."""
        if not self._data.entry.any():
            return 0.0
        ages, at_risk = self._at_risk(self._data._units > 0)
        return float(ages[np.argmax(at_risk >= min(_FEW_WATCHED, _FEW_OF_ALL * at_risk.max()))])

    @cached_property
    def _gaps(self) -> tuple[Array, Array]:
        """The two ends of each stretch of unseen ages."""
        if self.only_failures:
            return np.zeros(1), np.full(1, np.inf)
        if not self._data.entry.any():
            return self._data.times[self._counted].max(keepdims=True), np.full(1, np.inf)
        ages, at_risk = self._at_risk(self._counted)
        empty = (at_risk < 1e-9 * at_risk.max()) & (ages > self.start)
        first = max(self.start, ages[0])
        return np.append(0, ages[empty]), np.append(first, np.append(ages[1:], np.inf)[empty])

    def exposure(self, edges: Array) -> Array:
        """The time that units were watched between each two ages."""
        return np.maximum(np.diff(self.sample.time_lived(edges)), 0)

    @cached_property
    def total_exposure(self) -> float:
        return float(self.exposure(np.array([0, self.end]))[0])

    @property
    def least_rate(self) -> float:  # type: ignore[override]
        """One failure in all the exposure: the data cannot tell lower rates apart."""
        return 0.0 if self.only_failures else 1 / self.total_exposure

    @property
    def last(self) -> float:
        """As `end`, but with a failure in an interval at its middle."""
        return self.sample.extent.last if self.sample.failures.times.size else self.end

    def ages(self, count: int) -> Array:
        """Sorted ages from far below the first failure to far past the data; dense inside them."""
        sample, first, last, times = self.sample, self.end, self.last, np.array([self.end])
        if sample.failures.times.size:
            times = sample.failures.times
            first = min(sample.extent.first, times[0])
        ages = np.concatenate(
            [
                np.geomspace(max(first * 1e-9, 1e-300), first / 3, count // 3),
                np.geomspace(first / 3, last, count),
                np.interp(np.linspace(0, times.size - 1, count), np.arange(times.size), times),
                np.linspace(0, last, count + 1)[1:],
                last * np.exp(np.geomspace(0.003, 20, count)),
            ]
        )
        ages = np.unique(ages)
        return ages[np.append(np.diff(np.log(ages)) > 1e-6, True)]

    @cached_property
    def watched(self) -> Array:
        """Ages from the start of the watch to its end, with both."""
        ages = self.ages(50)
        inside = (ages > self.start * (1 + 1e-6)) & (ages < self.end * (1 - 1e-6))
        return np.hstack([self.start, ages[inside], self.end])

    def support(
        self, life: Life, since: Array, until: Array, units: Any = 1.0, of: str = ""
    ) -> Support:
        """Of a claim about units that go from the ages `since` to the ages `until`.

        The unseen part is that of their failures; or of their time, if that is more, since a model
        may expect no failure at ages that it never saw.
        """
        since, until, units = map(np.atleast_1d, np.broadcast_arrays(since, until, units))
        at_start = life.cumhazard(since)

        def failures(low: Array, high: Array) -> float:
            low, high = (np.exp(at_start - life.cumhazard(t)) for t in (low, high))
            return float(units @ np.nan_to_num(low - high))

        # A unit that never fails is as unseen as one that fails late.
        never = np.exp(at_start - life.cumhazard(until)) * (until == np.inf)
        lost_failures = float(units @ np.nan_to_num(never))
        all_failures, lost_time = failures(since, until) + lost_failures, 0.0
        for low, high in zip(*self._gaps):
            low, high = (np.clip(age, since, until) for age in (low, high))
            lost_failures += failures(low, high)
            lost_time += units @ (np.minimum(high, self.end) - np.minimum(low, self.end))
        edge = np.clip(self.end, since, until)
        later = np.where(until < np.inf, until - edge, 0) * np.exp(at_start - life.cumhazard(edge))
        lost_time += units @ np.nan_to_num(later)
        all_time = units @ (edge - since + np.nan_to_num(later))
        if not all_failures:
            lost_failures, all_failures = float(np.any(until > self.end)), 1.0
        share = min(max(lost_failures / all_failures, lost_time / (all_time or 1)), 1.0)
        if self.only_failures:
            return Support.of(
                1.0,
                "they hold only units that failed by a cutoff, so they do not show what share of "
                "all units fails.",
            )
        where = [f"watch no unit before {rounded(self.start, 4)}"] * bool(since.min() < self.start)
        where += [f"end at {rounded(self.end, 4)}"] * bool(until.max() > self.end)
        how = listed(where) or "have gaps in which no unit was watched"
        return Support.of(
            share, f"they{self._moved} {how}, and {chance(share)} of {of} rests on unseen ages."
        )

    def misses_early_life(self, median: float) -> bool:
        return bool(self.start) and self.start > MOST_UNSEEN * self.early_life(median)

    def notes(self, life: Life) -> list[str]:
        if self.only_failures:
            return [
                "Only units that failed by a cutoff are in the data, so they show the shape of "
                "the early life but hardly what share of all units fails: every reliability and "
                "life here rests on the models' guess at that."
            ]
        notes = []
        if (survivors := float(np.exp(-life.cumhazard(np.float64(self.end))))) > MOST_UNSEEN:
            notes.append(
                f"The data{self._moved} end at {rounded(self.end, 4)}, and {chance(survivors)} of "
                "units outlive them. They give only a lower bound on the mean life, and say "
                "nothing of wear-out "
                "after that age."
            )
        if self.misses_early_life(life.median):
            few = "No unit was" if self.start == self._data.entry.min() else "Hardly any unit was"
            notes.append(
                f"{few} watched before the age of {rounded(self.start, 4)}, so the share that "
                "fails earlier is the models' guess, and so is every life counted from new."
            )
        return notes
