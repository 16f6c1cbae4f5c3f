"""Whether lots or sites differ, and the findings on each."""

from collections import defaultdict
from functools import cached_property, partial
from typing import Any

from bathtub_stats import plot
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._answers.groups.summary import PULLED, GroupSummary
from bathtub_stats._common.notes import Note, joined, kind_of

from . import plans
from .lead import doubts_of, lead_of
from .life_findings import FEW_FAILURES, LifeFindings
from .members import Members
from .repair_rate import findings_on
from .sections import Lead, Part, Picture, Record, Section, bounds
from .topics import Subject, limits, unasked

_MOST_DETAILED = 6  # with more groups, each gets its own section only if a question asks for it
_MOST_NAMED = 6  # groups, in one note
_MOST_RECORDED = 100  # of more groups, the JSON has the whole answers of the worst only
# Notes of these kinds differ from group to group only in their values. For each: the note on all
# those groups, and the clause on each one.
_TOGETHER = {
    "outlived": (
        "The data give only a lower bound on the mean life, and say nothing of wear-out after "
        "they end: {each}.",
        "{share} of {name} outlive {end}",
    ),
    "late start": (
        "Every life counted from new is extrapolated where the first ages were not observed: "
        "{each}.",
        "{name} before {start}",
    ),
    PULLED: (
        "These have few failures, so they borrow from the other groups, and their estimates are "
        "pulled toward the rest: {each}.",
        "{name} ({failures})",
    ),
}


class ByGroup(Subject):
    chooses_units = True

    @property
    def answer(self) -> Any:
        return self._study.service or self.fleet

    @property
    def fleet(self) -> Any:
        return self._study.groups

    @property
    def _summary(self) -> GroupSummary:
        return self.fleet._summary

    @cached_property
    def members(self) -> Members:  # type: ignore[override]
        columns = [variable.column for variable in self._study.columns.variables]
        plural = "shipments" if self._study.has_a_group_per_shipment else "groups"
        if self._summary.are_units:
            plural = "units"
        return Members(self.fleet, self._study, "/".join(columns) or plural[:-1], plural)

    def _life_of(self, label: Any) -> LifeFindings:
        return findings_on(self.fleet[label], self._study)

    @cached_property
    def _chosen(self) -> LifeFindings | None:
        label = self._study.chosen_group
        return None if label is None else self._life_of(label)

    @cached_property
    def _pooled(self) -> LifeFindings:
        return findings_on(self.fleet.pooled, self._study)

    @property
    def _is_asked(self) -> bool:
        questions = self._study.questions
        return bool(self._study.planners or questions.b_life or questions.reliability_at)

    @cached_property
    def _detailed(self) -> dict[Any, LifeFindings]:
        study = self._study
        if self._chosen:
            return {study.chosen_group: self._chosen}
        labels = self.members.worst if self._summary.is_ranked else list(self.fleet)
        are_few = len(self.fleet) <= _MOST_DETAILED and not study.reading.chart
        is_wanted = self._is_asked or (are_few and not self._summary.is_ranked)
        return {label: self._life_of(label) for label in labels} if is_wanted else {}

    def _comparison(self) -> list[Part]:
        members = self.members
        if self._summary.is_ranked:
            return members.parts()
        overview = self._summary.overview(members.name, self._study.level)
        return [*members.findings, members.with_forecasts(overview, list(self.fleet))]

    def sections(self) -> list[Section]:
        sections = [Section("Groups", self._comparison())]
        if self._summary.is_ranked and not self._chosen:
            heading = f"All the {self.members.plural} together"
            sections.append(self._section(heading, self._pooled))
        for label, life in self._detailed.items():
            sections.append(self._section(f"{self.members.name} = {name_of(label)}", life))
        return [*sections, Section("Plans", plans.assumptions(self._study.questions))]

    def _section(self, heading: str, life: LifeFindings) -> Section:
        parts = [f"{heading}: {life.answer.data}.", *life.hazard_parts(), *life.life_parts()]
        return Section(heading, [*parts, *life.plan_parts()])

    def _notes(self) -> list[str]:
        """Each is said once, with the groups that it is about."""
        notes = {name_of(label): life.notes for label, life in self._detailed.items()}
        common = [] if self._detailed else self._pooled.notes
        if not (self._detailed or self._summary.is_ranked):
            notes = {name_of(label): list(answer._assumed) for label, answer in self.fleet.items()}
        by_kind: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, group_notes in notes.items():
            for note in (note for note in group_notes if kind_of(note) != FEW_FAILURES):
                by_kind[kind_of(note) if kind_of(note) in _TOGETHER else note][name] = note
        return [
            *common,
            *(self._as_one(kind, whose, len(notes)) for kind, whose in by_kind.items()),
        ]

    def _as_one(self, kind: str, whose: dict[str, Any], count: int) -> str:
        first, *others = whose.values()
        if kind not in _TOGETHER or not others:
            if len(whose) == count or kind == PULLED:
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
            Section("Goodness of fit", self._study.refuted_repairs or [check._verdict()]),
            limits([*self._notes(), *unasked(self._study)]),
        ]

    def lead(self) -> Lead:
        if self._chosen:
            return lead_of(self._chosen, Note(" of {name}", name=self._chosen.answer._label))
        doubts = doubts_of(self._pooled)
        plural = self.members.plural
        _, *ways = self.members.findings
        if not (self._summary.are_units or self._summary.comparison.shares_ages):
            finding = (
                f"The {plural} were not observed at the same ages, so they cannot be compared."
            )
            return Lead([finding], "Plan for each group on its own.", doubts)
        if not self.members.differ:
            finding = f"The data show no clear difference between the {plural}."
            advice = f"Do not count on a difference between the {plural} until more have failed."
            return Lead([finding, *ways], advice, doubts)
        return Lead(
            [joined([f"The {plural} differ.", *ways[:1]]), *ways[1:2]], self._advice(), doubts
        )

    def _advice(self) -> str:
        if self._summary.is_ranked:
            return self.members.advice() or "Plan for each on its own."
        differences = self.fleet.differences
        better = {difference.label for difference in differences if difference.high < 1}
        worse = [d.label for d in differences if d.low > 1 and d.label not in better]
        if len(self.fleet) == 2 and not self._summary.hazards_cross:
            worse = self.members.worst[:1]
        if worse:
            template = "Look into what sets {name} apart, and plan for each group on its own."
            return Note(template, name=name_of(worse[0]))
        return "Plan for each group on its own."

    def pictures(self) -> list[Picture]:
        chosen = self._chosen.pictures() if self._chosen else []
        if self._summary.is_ranked:
            return [*self.members.pictures(), *(chosen or self._pooled.pictures())]
        first: Any = "The share of each group that survives.", plot.survival
        if self.fleet.data._is_repaired:
            first = "The mean number of repairs of a unit in each group.", plot.mean_cumulative
        drawings = first, ("The failure rate of each group.", plot.hazard)
        level = self._study.level
        pictures = [
            Picture(caption, partial(draw, self.fleet, confidence_level=level))
            for caption, draw in drawings
        ]
        return [*pictures, *(self.members.pictures() if len(self.fleet) > 2 else ()), *chosen]

    def records(self) -> Record:
        groups = self.fleet
        labels = list(groups) if len(groups) <= _MOST_RECORDED else self.members.worst
        lives = ((label, self._detailed.get(label) or self._life_of(label)) for label in labels)
        answers = {name_of(label): life.record() for label, life in lives}
        record: Record = self.members.record() | {
            "differences": [difference._asdict() for difference in groups.differences],
            "answers": answers,
        }
        if len(groups) == 2 and self._summary.hierarchy:
            group, reference, rate, life, _ = self._summary.contrast(self._study.level)
            record["contrast"] = {
                "group": name_of(group),
                "reference": name_of(reference),
                "rate_ratio": bounds(rate),
                "life_ratio": bounds(life),
            }
        if not self._chosen:
            return {"groups": record}
        name = self._chosen.answer._label
        return {
            "groups": record,
            "service": answers.setdefault(name, self._chosen.record()),
        }
