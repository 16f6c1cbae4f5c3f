"""What an answer's data saw, and how much of a claim rests on ages that they did not."""

from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import have_cutoffs, oldest_age, units_of
from bathtub_stats._data.histories import cut_off_note
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import units_at_risk
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.sample import Sample

from .support import BORROWED_AGES, EXTRAPOLATED, MOST_EXTRAPOLATED, Support

# Observation starts when this many units are at risk, or this share of the most that ever are.
_FEW_AT_RISK = 10
_FEW_OF_ALL = 0.1
_EARLY_LIFE = 0.1  # of the median life, or of the data's ages: where early failures would show
_FEW_CUT_OFF = 0.2  # of the repaired units: fewer add too few repairs to the oldest ages to matter
RULE_OF_THREE = 3.0  # with no failure seen, as many as this could have been expected (95%)
_MOVED = ", moved to these conditions,"


class AllAges:
    """What a known law has seen."""

    start = 0.0
    end = np.inf
    least_rate = 0.0
    first_age = 0.0
    is_repaired = False
    data: Any = None

    @property
    def doubt_of_ageing(self) -> Support:
        return Support()

    def support(self, life: Life, since: Array, until: Array, units: Array, claim: str) -> Support:
        return Support()

    def support_of_repairs(self, since: Array, until: Array, units: Array, claim: str) -> Support:
        return Support()

    def support_of_fleet(
        self, life: Life, since: Array, until: Array, units: Array, claim: str, repaired: bool
    ) -> Support:
        if repaired:
            return self.support_of_repairs(since, until, units, claim)
        return self.support(life, since, until, units, claim)

    def are_outside(self, since: Array, until: Array) -> Array:
        return (since < self.start) | (until > self.end)

    def early_life(self, median: float) -> float:
        return _EARLY_LIFE * min(self.end, median)


class ObservedAges(AllAges):
    """The units at risk at each age, after entry and cutoffs.

    `is_moved` says that the ages were carried from other conditions. `lent_to` is the age up to
    which other groups, whose shape this one borrows, were observed.
    """

    def __init__(self, data: LifeData, is_moved: bool = False, lent_to: float = 0.0) -> None:
        self.data = data
        self._lent_to = lent_to
        self.is_moved = is_moved
        self.is_repaired = data._is_repaired
        self.sample = Sample.of(data)
        self.end = oldest_age(data)
        if data._rounding and self.sample.failures.times.size:
            self.end = max(self.end, self.sample.extent.last)  # past a time that was rounded down
        # Units that were seen only because they failed do not show what share of all units fails.
        self._counted = (units_of(data) > 0) & ~have_cutoffs(data)
        self.only_failures = not self._counted.any()

    def _at_risk(self, rows: Array) -> tuple[Array, Array]:
        """The ages at which the number at risk changes, and that number after each."""
        entry = self.data.entry[rows]
        exits = self.data.times[rows]
        units = units_of(self.data)[rows]
        ages = np.union1d(entry, exits)
        return ages, units_at_risk((entry, units), (exits, units), ages, just_after=True)

    @cached_property
    def start(self) -> float:  # type: ignore[override]
        """The age from which units were observed."""
        if not self.data.entry.any():
            return 0.0
        ages, at_risk = self._at_risk(units_of(self.data) > 0)
        # At their effective ages, the rows of one unit overlap.
        most = min(at_risk.max(), self.data._n_units if self.is_repaired else np.inf)
        return float(ages[np.argmax(at_risk >= min(_FEW_AT_RISK, _FEW_OF_ALL * most))])

    @property
    def first_step(self) -> float:
        return self.sample.first_step

    @cached_property
    def _gaps(self) -> tuple[Array, Array]:
        """The two ends of each stretch of unobserved ages."""
        last = self.data.times[self._counted].max()
        if last == oldest_age(self.data):
            last = self.end
        if not self.data.entry.any():
            return np.array([last]), np.array([np.inf])
        ages, at_risk = self._at_risk(self._counted)
        is_empty = (at_risk[:-1] < 1e-9 * at_risk.max()) & (ages[:-1] > self.start)
        starts = np.hstack([0, ages[:-1][is_empty], last])
        ends = np.hstack([max(self.start, ages[0]), ages[1:][is_empty], np.inf])
        return starts, ends

    def exposure(self, edges: Array) -> Array:
        """The time that units were observed between each two ages."""
        return self.sample.exposure(edges)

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

    @property
    def first_age(self) -> float:  # type: ignore[override]
        """Of a failure, or else the end."""
        times = self.sample.failures.times
        return min(self.sample.extent.first, times[0]) if times.size else self.end

    def ages(self, count: int) -> Array:
        """Sorted ages from far below the first failure to far past the data; dense inside them."""
        times = self.sample.failures.times
        if not times.size:
            times = np.array([self.end])
        first = self.first_age
        ages = np.concatenate(
            [
                np.geomspace(max(first * 1e-9, 1e-300), first / 3, count // 3),
                np.geomspace(first / 3, self.last, count),
                np.interp(np.linspace(0, times.size - 1, count), np.arange(times.size), times),
                np.linspace(0, self.last, count + 1)[1:],
                self.last * np.exp(np.geomspace(0.003, 20, count)),
            ]
        )
        ages = np.unique(ages)
        return ages[np.append(np.diff(np.log(ages)) > 1e-6, True)]

    @cached_property
    def grid(self) -> Array:
        """Ages from the start of observation to its end, with both."""
        ages = self.ages(50)
        inside = (ages > self.start * (1 + 1e-6)) & (ages < self.end * (1 - 1e-6))
        return np.hstack([self.start, ages[inside], self.end])

    def support(self, life: Life, since: Array, until: Array, units: Array, claim: str) -> Support:
        """Of a claim about `units` that go from the ages `since` to the ages `until`."""
        if self.only_failures:
            reason = Note(
                "The data hold only units that failed by a cutoff, so they do not show what share "
                "of all units fails.",
                kind="only failures",
            )
            return Support.of_ages(1.0, reason)._replace(is_refused=True)
        since, until, units = map(np.atleast_1d, np.broadcast_arrays(since, until, units))
        extrapolated_alone = self._extrapolated_share(life, since, until, units, self.end)
        if self._lent_to <= self.end or until.max() == np.inf:
            return Support.of_ages(
                extrapolated_alone, self._reason(extrapolated_alone, since, until, self.end, claim)
            )
        extrapolated = self._extrapolated_share(life, since, until, units, self._lent_to)
        with_other_groups = Support.of_ages(
            extrapolated, self._reason(extrapolated, since, until, self._lent_to, claim)
        )
        if (
            extrapolated_alone - extrapolated <= MOST_EXTRAPOLATED
            or with_other_groups.is_extrapolated
        ):
            return with_other_groups
        lent = Note(
            "Part of {claim} rests on ages that only other groups have reached.",
            kind=BORROWED_AGES,
            claim=claim,
        )
        return with_other_groups.beside(Support.with_caveat(lent))

    def support_of_repairs(self, since: Array, until: Array, units: Array, claim: str) -> Support:
        """Units that are repaired live through all of those ages, so the time alone counts."""
        since, until, units = map(np.atleast_1d, np.broadcast_arrays(since, until, units))
        end = max(self.end, self._lent_to)
        starts, stops = self._gaps
        extrapolated = sum(
            units @ (np.clip(stop, since, until) - np.clip(start, since, until))
            for start, stop in zip(np.append(starts[:-1], end), stops)
        )
        time = units @ (until - since)
        share = 1.0 if time == np.inf else float(extrapolated / (time or 1))
        return Support.of_ages(share, self._reason(share, since, until, end, claim))

    def sample_with_exposure(self, factors: Array) -> Sample:
        """With each row's time at risk counted so many times, and its failure once."""
        rows = self.data._unrounded()
        sample = self.sample
        extra = units_of(rows) * (factors - 1)
        exits = np.where(rows.failed, sample.exits_of(rows.lower, rows.upper), rows.lower)
        return sample.with_more_exposure(np.append(exits, rows.entry), np.append(extra, -extra))

    def _extrapolated_share(
        self, life: Life, since: Array, until: Array, units: Array, end: float
    ) -> float:
        """Of the claim's failures; or of its time, if that is more.

        Time counts too, since a model may expect no failure at ages that it never saw.
        """
        starts, ends = self._gaps
        if end > self.end:
            starts = np.append(starts[:-1], end)
        marks = np.clip(np.hstack([0, np.inf, end, starts, ends])[:, None], since, until)
        cumhazards = life.cumhazard(marks)
        alive = np.nan_to_num(np.exp(cumhazards[0] - cumhazards))
        at_since, at_until, at_end = alive[:3]
        entering, leaving = np.split(alive[3:], 2)
        # A unit that never fails is as far from the data as one that fails late.
        never = units @ (at_until * (until == np.inf))
        failures = units @ (at_since - at_until) + never
        unseen_failures = units @ (entering - leaving).sum(axis=0) + never
        gap_starts, gap_ends = np.split(np.minimum(marks[3:], end), 2)
        unseen_time = units @ (gap_ends - gap_starts).sum(axis=0)
        edge = marks[2]
        time_past_end = units @ (np.where(until < np.inf, until - edge, 0) * at_end)
        time = units @ (edge - since) + time_past_end
        of_failures = unseen_failures / failures if failures else np.any(until > end)
        of_time = (unseen_time + time_past_end) / (time or 1)
        return float(min(max(of_failures, of_time), 1))

    def _reason(self, share: float, since: Array, until: Array, end: float, claim: str) -> Note:
        limits = []
        if since.min() < self.start:
            limits.append(Note("start at {age}", age=Age(self.start, 4)))
        if until.max() > end:
            limits.append(Note("end at {age}", age=Age(end, 4)))
        return Note(
            "The data{moved} {limits}, and {share} of {claim} is extrapolated beyond them.",
            kind=EXTRAPOLATED,
            moved=_MOVED if self.is_moved else "",
            limits=joined(limits, last="and") or "have gaps in which no unit was observed",
            share=chance(share),
            claim=claim,
        )

    @property
    def doubt_of_ageing(self) -> Support:
        """What a log lacks for any claim about how its units age."""
        if not self.data._has_true_ages:
            return Support.refused(Note("The units' true ages are not known."))
        if self.imitates_wear_out:
            reason = "The log stops at each unit's last repair, which imitates wear-out."
            return Support.refused(Note(reason))
        return Support()

    @cached_property
    def imitates_wear_out(self) -> bool:
        """In a fleet whose units are cut off at their last repair, the oldest ages all have one."""
        data = self.data
        if not data._n_cut_off or data._n_units < 2:
            return False
        repaired = np.unique(data._history["unit"][data.failed]).size
        return bool(data._n_cut_off > _FEW_CUT_OFF * repaired)

    @property
    def rate_name(self) -> str:
        return "rate of repairs" if self.is_repaired else "failure rate"

    def misses_early_life(self, median: float) -> bool:
        return bool(self.start) and self.start > MOST_EXTRAPOLATED * self.early_life(median)

    def _guesses_many_failures(self, life: Life) -> bool:
        """Whether much of what fails within the data's ages does so before observation starts."""
        before, in_all = -np.expm1(-life.cumhazard(np.array([self.start, self.end])))
        return bool(before > MOST_EXTRAPOLATED * in_all)

    def _notes_on_a_log(self) -> list[Note]:
        data = self.data
        notes = [cut_off_note(data._n_cut_off, data._n_units)] if data._n_cut_off else []
        if not data._has_true_ages:
            notes.append(
                Note(
                    "The units' true ages are not known, so time counts from the start of the "
                    "log. A change in the rate is a trend over time, whatever its cause.",
                    kind="unknown ages",
                )
            )
        return notes

    def notes(self, life: Life) -> list[Note]:
        if self.only_failures:
            only_failures = Note(
                "Only units that failed by a cutoff are in the data, so they show the shape of "
                "the early life but hardly what share of all units fails: every reliability and "
                "life estimate here is therefore extrapolated.",
                kind="only failures",
            )
            return [only_failures]
        notes = self._notes_on_a_log()
        if not self.data._has_true_ages:
            return notes
        survivors = float(np.exp(-life.cumhazard(np.float64(self.end))))
        if survivors > MOST_EXTRAPOLATED and not self.is_repaired:
            notes.append(
                Note(
                    "The data{moved} end at {end}, and {share} of units outlive them. They give "
                    "only a lower bound on the mean life, and say nothing of wear-out after that "
                    "age.",
                    kind="outlived",
                    moved=_MOVED if self.is_moved else "",
                    end=Age(self.end, 4),
                    share=chance(survivors),
                )
            )
        if self.misses_early_life(life.median) or self._guesses_many_failures(life):
            notes.append(
                Note(
                    "{none} was observed before the age of {start}. The share that fails earlier "
                    "is extrapolated, and so is every life that is counted from new.",
                    kind="late start",
                    none="No unit" if self.start == self.data.entry.min() else "Hardly any unit",
                    start=Age(self.start, 4),
                )
            )
        return notes
