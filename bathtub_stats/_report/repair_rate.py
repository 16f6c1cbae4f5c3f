"""An engineer's questions about a log of minimal repairs: the rate, and its trend."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats import plot
from bathtub_stats._answers.answer import LEVEL_HAZARD, Answer
from bathtub_stats._answers.figures import Figure, justified
from bathtub_stats._answers.phases import PROBABLE
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, kind_of
from bathtub_stats._common.text import Table
from bathtub_stats._data.counting import in_intervals
from bathtub_stats._data.empirical.mean_cumulative import mean_cumulative_of
from bathtub_stats._decisions.forecast import present_rates
from bathtub_stats._decisions.mean_repairs import rate_of_repairs
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .life_findings import SURE, LifeFindings, verdict_on
from .sections import Part, Record, bounds
from .study import Study

_BULK = np.array([0, 0.4, 0.8])  # of the observed ages: two halves of all but their end
_TREND = 1.5  # a factor between the rates in those halves
_AGES_SHOWN = np.array([0.25, 0.5, 0.75, 1.0])


def findings_on(answer: Answer, study: Study) -> LifeFindings:
    kind = RepairRate if answer.data._is_repaired and answer._has_draws else LifeFindings
    return kind(answer, study)


class RepairRate(LifeFindings):
    heading = "Repairs to expect of a unit"

    @cached_property
    def _rate(self) -> Answer:
        """By the age since new. The answer itself is by the effective age."""
        return rate_of_repairs(self.answer)

    @cached_property
    def _bulk_trend(self) -> int:
        """1 if the rate probably rises over most of the ages, -1 if it falls, or else 0."""
        seen = self._rate._observed
        ages = seen.start + (seen.end - seen.start) * _BULK
        first, second = self._rate._ensemble.gained(ages[:-1], np.diff(ages))
        rises = np.mean(second > _TREND * first) >= PROBABLE and not seen.imitates_wear_out
        return int(rises) - int(np.mean(first > _TREND * second) >= PROBABLE)

    @cached_property
    def trend(self) -> str:
        early, late, _ = self._rate.chances.values()
        if self._observed.imitates_wear_out:
            start = "falls at first" if early >= PROBABLE else "may be level"
            return f"{start}; the data cannot tell whether it rises, since they have no end"
        if self._bulk_trend > 0:
            return "falls at first, and then rises" if early >= PROBABLE else "is rising"
        start = "is level for most of the time"
        if self._bulk_trend < 0:
            start = "is falling"
        elif early >= PROBABLE:
            start = "falls at first, is then level"
        elif early >= 1 - PROBABLE:
            start = "may fall at first, is then level"
        if late < 1 - PROBABLE:
            return start.replace(" for most of the time", "").replace(", is", ", and is")
        how_sure = "" if late >= SURE else "perhaps "
        return f"{start}, and {how_sure}rising at the end"

    def headline(self, where: str = "") -> Note:
        template = "The rate of repairs{where} {trend}."
        if self.answer._restoring and (late := self.chances["wear_out"]) >= PROBABLE:
            template += " Between repairs, a unit " + "probably " * (late < SURE) + "wears out."
        return Note(template, where=where, trend=self.trend)

    @cached_property
    def between_repairs(self) -> ConfidenceInterval | None:
        """The mean time between the repairs of one unit, at the units' present ages."""
        rows = self.answer._real_rows
        if rows is None or not rows._running.any():
            return None
        return interval_of_draws(1 / present_rates(self._rate), self._level, "two-sided", None)

    def between_repairs_in_words(self) -> str:
        if self.between_repairs is None:
            return ""
        best, low, high = justified(self.between_repairs)
        template = (
            "At present, the mean time between repairs of a unit is {best} ({low} to {high})."
        )
        return Note(template, best=Age(best), low=low, high=high)

    def restoration_in_words(self) -> str:
        """With a constant hazard, there is no wear to undo."""
        level = (note for note in self.answer.notes if kind_of(note) == LEVEL_HAZARD)
        return next(level, None) or self.answer._restoration_in_words(self._level)

    def hazard_parts(self) -> list[Part]:
        early = self.chances["early_failures"]
        late: str = verdict_on(self.chances["wear_out"])
        if self._observed.imitates_wear_out:
            late = "The data cannot tell, since they stop at each unit's last repair."
        effective = "an effective age of " * bool(self.answer._restoring)
        end = Note(effective + "{age}", age=Age(self._observed.end, 4))
        parts: list[Part] = [self.headline()]
        if not self.answer.data._has_true_ages:
            parts.append(Note("Does the rate fall over time? {verdict}", verdict=verdict_on(early)))
            parts.append(Note("Does it rise, up to {end}? {verdict}", end=end, verdict=late))
        else:
            parts.append(Note("Are there early failures? {verdict}", verdict=self._early_verdict()))
            parts.append(Note("Is there wear-out, up to {end}? {verdict}", end=end, verdict=late))
        parts += [self.answer._restoration_in_words(self._level), self.between_repairs_in_words()]
        return [*parts, self._crow_amsaa()]

    def _crow_amsaa(self) -> str:
        if not self.weibull:
            return ""
        shape = self.weibull["shape"]
        best, low, high = map(rounded, (shape.estimate, *shape))
        template = (
            "The Crow-AMSAA (power-law) shape is {best} ({low} to {high}); above 1 the rate rises, "
            "and below 1 it falls."
        )
        if self.answer._restoring:
            template = "With this kind of repair, a Weibull has the shape {best} ({low} to {high})."
        if self.answer.data._n_units > 1:
            template += " That model takes the units as identical."
        return Note(template, best=best, low=low, high=high)

    @cached_property
    def _mean_repairs(self) -> dict[float, Figure]:
        """From the start of observation to each of a few ages."""
        seen = self._rate._observed
        ages = [float(f"{age:.2g}") for age in seen.start + (seen.end - seen.start) * _AGES_SHOWN]
        if (are_periods := in_intervals(seen.data)).any():  # only at their ends is the count known
            ends = np.unique(seen.data.upper[are_periods])
            ages = np.quantile(ends, _AGES_SHOWN, method="nearest").tolist()
        ages = np.unique(np.clip(ages, np.nextafter(seen.start, np.inf), seen.end)).tolist()
        return {age: Figure(self._repairs_by(age)) for age in ages}

    def _repairs_by(self, age: float) -> ConfidenceInterval:
        start = self._rate._observed.start
        return self._rate.confidence_interval(
            lambda life: life.logsf(start) - life.logsf(age), self._level
        )

    def life_parts(self, only_asked: bool = False) -> list[Part]:
        is_asked = self._questions.b_life or self._questions.reliability_at
        first_failure = super().life_parts(only_asked=True) if is_asked else []
        if is_asked and not self.answer.data._has_true_ages:
            first_failure = ["No B-life or reliability can be given, since the ages are not known."]
        if only_asked:
            return first_failure
        estimate = mean_cumulative_of(self._rate.data, self._level)
        start = self._rate._observed.start
        rows = []
        for age, figure in self._mean_repairs.items():
            best, low, high = justified(figure.interval)
            seen = estimate(age) - estimate(start) * bool(start)
            rows.append([rounded(age, 4), best, f"{low} to {high}", rounded(seen, 2)])
        header = (
            Note("age{in_unit}" if self.answer.data._has_true_ages else "time{in_unit}"),
            "fitted",
            f"{100 * self._level:g}% interval",
            "in the data",
        )
        title = Note("Mean repairs of a unit")
        if start:
            title = Note("Mean repairs of a unit, from {age} on", age=Age(start, 4))
        return [Table(title, header, rows, ">>>>"), *first_failure]

    def _plain_weibull(self, with_scale: bool) -> list[Part]:
        return []

    def _drawings(self) -> list[tuple[str, Any]]:
        by = ", by the effective age" * bool(self.answer._restoring)
        return [
            (
                "The mean number of repairs of a unit. A curve that bends upward is a rising rate.",
                plot.mean_cumulative,
            ),
            (f"The rate of repairs{by}. Where its band is wide, the data say little.", plot.hazard),
        ]

    def record(self, more_notes: Sequence[str] = ()) -> Record:
        between = self.between_repairs
        repairs = {
            "trend": self.headline(),
            "mean_time_between": None if between is None else bounds(between),
            "mean_cumulative": [
                {"age": age} | bounds(figure.interval) for age, figure in self._mean_repairs.items()
            ],
        }
        record = super().record(more_notes) | {"repairs": repairs}
        if restoration := self.answer._restoration(self._level):
            assert self.answer._restoring
            kijima = int(self.answer._restoring.best.kijima)
            words = {"kijima": kijima, "summary": self.restoration_in_words()}
            record["restoration"] = bounds(restoration) | words
        return record
