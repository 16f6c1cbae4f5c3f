"""Whether lots or sites differ, and the findings on each."""

from collections import defaultdict
from functools import cached_property, partial
from typing import Any

from bathtub_stats import plot
from bathtub_stats._answers.groups.borrowing import BORROWED, NO_FAILURE
from bathtub_stats._answers.groups.compare import findings_of, name_of
from bathtub_stats._answers.groups.differences import DIFFERENT
from bathtub_stats._common.notes import Note, joined, kind_of
from bathtub_stats._decisions.forecast import forecast

from . import plans
from .lead import doubts_of, lead_of
from .one_life import FEW_FAILURES, OneLife
from .sections import Lead, Picture, Record, Section
from .topics import Subject, limits, unasked

_MOST_DETAILED = 6  # with more groups, each gets its own section only if a question asks for it
_MOST_NAMED = 6  # groups, in one note
# Notes of these kinds differ from group to group only in their values. For each: the note on all
# those groups, and the clause on each one.
_TOGETHER = {
    "outlived": (
        "The data give only a lower bound on the mean life, and say nothing of wear-out after "
        "they end: {each}.",
        "{share} of {name} outlive {end}",
    ),
    "late start": (
        "Every life counted from new is the models' guess where the first ages were not watched: "
        "{each}.",
        "{name} before {start}",
    ),
    BORROWED: (
        "These borrow the shape of their hazard from all the groups together, as far as it suits "
        "their data, each at a level of its own: {each}.",
        "{name}",
    ),
    NO_FAILURE: (
        "No unit of {each} failed, so they borrow the shape of their hazard from the other groups, "
        "and only the lower ends of the intervals on their lives mean much.",
        "{name}",
    ),
    FEW_FAILURES: (
        "With so few failures, every number leans on the models as well as on the data: {each}.",
        "{name} ({failures})",
    ),
}


class ByGroup(Subject):
    @property
    def answer(self) -> Any:
        return self._study.service or self.fleet

    @property
    def fleet(self) -> Any:
        return self._study.groups

    @cached_property
    def _each(self) -> dict[str, OneLife]:
        return {name_of(label): OneLife(group, self._study) for label, group in self.fleet.items()}

    @cached_property
    def _chosen(self) -> OneLife | None:
        return next(
            (life for life in self._each.values() if life.answer is self._study.service), None
        )

    @property
    def _word(self) -> str:
        return "shipments" if self._study.reading.chart else "groups"

    @property
    def _name(self) -> str:
        columns = [variable.column for variable in self._study.columns.variables]
        return "/".join(columns) or self._word.removesuffix("s")

    @cached_property
    def _findings(self) -> list[Note]:
        return findings_of(self.fleet._comparison, self._study.level, self._word)

    @cached_property
    def _detailed(self) -> dict[str, OneLife]:
        study = self._study
        if self._chosen:
            return {name: life for name, life in self._each.items() if life is self._chosen}
        is_asked = study.planners or study.questions.b_life or study.questions.reliability_at
        are_few = len(self._each) <= _MOST_DETAILED and not study.reading.chart
        return self._each if is_asked or are_few else {}

    def sections(self) -> list[Section]:
        overview = self.fleet._overview(self._name, self._study.level)
        sections = [Section("Groups", [*self._findings, overview])]
        for label, life in self._detailed.items():
            heading = f"{self._name} = {label}"
            parts = [f"{heading}: {life.answer.data}.", *life.hazard_parts(), *life.life_parts()]
            sections.append(
                Section(heading, [*parts, *life.plan_parts(), *self._forecast_of(life)])
            )
        return [*sections, Section("Plans", plans.assumptions(self._study.questions))]

    def _forecast_of(self, life: OneLife) -> list[Note]:
        study = self._study
        if not (study.horizons and life.answer.data.n_censored and len(self._detailed) > 1):
            return []
        limit = study.questions.warranty
        group_forecast = forecast(
            life.answer, study.horizons[-1], confidence_level=study.level, limit=limit
        )
        return [Note("Forecast. {sentence}", sentence=group_forecast._sentence())]

    def _notes(self) -> list[str]:
        """Each is said once, with the groups that it is about."""
        if self._detailed:
            notes = {name: life.notes for name, life in self._detailed.items()}
            common = []
        else:
            notes = {name: list(life.answer._assumed) for name, life in self._each.items()}
            common = list(self.fleet.pooled.notes)
        by_kind: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, group_notes in notes.items():
            for note in group_notes:
                by_kind[kind_of(note) if kind_of(note) in _TOGETHER else note][name] = note
        return [
            *common,
            *(self._as_one(kind, whose, len(notes)) for kind, whose in by_kind.items()),
        ]

    def _as_one(self, kind: str, whose: dict[str, Any], count: int) -> str:
        first, *others = whose.values()
        if kind not in _TOGETHER or not others:
            if len(whose) == count or kind in (BORROWED, NO_FAILURE):
                return first
            return Note("{names}: {note}", names=joined(whose, ", ", "and"), note=first)
        template, clause = _TOGETHER[kind]
        each = [Note(clause, **note.values | {"name": name}) for name, note in whose.items()]
        if len(each) > _MOST_NAMED:
            each[_MOST_NAMED - 1 :] = [Note("{n} more", n=len(each) - _MOST_NAMED + 1)]
        return Note(template, each=joined(each, ", ", "and"))

    def closing(self) -> list[Section]:
        check = self._chosen.check if self._chosen else self.fleet.check()
        return [
            Section("The check", [check._verdict()]),
            limits([*self._notes(), *unasked(self._study)]),
        ]

    def lead(self) -> Lead:
        if self._chosen:
            return lead_of(self._chosen, Note(" of {name}", name=self._chosen.answer._label))
        doubts = doubts_of(OneLife(self.fleet.pooled, self._study))
        if not self.fleet._comparison.shares_ages:
            finding = (
                f"The {self._word} were not watched at the same ages, so they cannot be compared."
            )
            return Lead([finding], "Plan for each group on its own.", doubts)
        if self.fleet.pvalue >= DIFFERENT:
            finding = f"The data show no clear difference between the {self._word}."
            return Lead([finding], "Treat the groups alike until more have failed.", doubts)
        _, *ways = self._findings
        return Lead(
            [joined([f"The {self._word} differ.", *ways[:1]]), *ways[1:2]], self._advice(), doubts
        )

    def _advice(self) -> str:
        differences = self.fleet.differences
        better = {difference.label for difference in differences if difference.high < 1}
        worse = [d.label for d in differences if d.low > 1 and d.label not in better]
        if len(self.fleet) == 2 and differences and all(d.high < 1 for d in differences):
            worse = list(self.fleet)[:1]  # the second is the one that is named
        if worse:
            return (
                f"Look into what sets {name_of(worse[0])} apart, and plan for each group on its "
                "own."
            )
        return "Plan for each group on its own."

    def pictures(self) -> list[Picture]:
        level = self._study.level
        return [
            Picture(
                "The share of each group that survives.",
                partial(plot.survival, self.fleet, confidence_level=level),
            ),
            Picture(
                "The failure rate of each group.",
                partial(plot.hazard, self.fleet, confidence_level=level),
            ),
            *(self._chosen.pictures() if self._chosen else ()),
        ]

    def records(self) -> Record:
        records: Record = {
            "groups": {
                "pvalue": self.fleet.pvalue,
                "differences": [difference._asdict() for difference in self.fleet.differences],
                "answers": {name: life.record() for name, life in self._each.items()},
            }
        }
        if self._chosen:
            records["service"] = records["groups"]["answers"][self._chosen.answer._label]
        return records
