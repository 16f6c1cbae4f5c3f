"""A topic is one thing that a report tells. These are the ones about a single life."""

from functools import cached_property
from typing import Any

from bathtub_stats._answers.groups.compare import groups_of_units
from bathtub_stats._common.notes import Note, Option, described, joined
from bathtub_stats._data.resolution import with_rounding

from .best_fit import BestFit
from .lead import lead_of
from .life_findings import LifeFindings
from .members import Members
from .repair_rate import findings_on
from .sections import LIMITS, Lead, Picture, Record, Section
from .study import Study

_MOST_POOLED = 2  # columns are named


class Topic:
    def __init__(self, study: Study) -> None:
        self._study = study

    def sections(self) -> list[Section]:
        raise NotImplementedError

    def records(self) -> Record:
        """Keys for the top level of the JSON."""
        return {}

    def pictures(self) -> list[Picture]:
        return []


class Subject(Topic):
    """The topic that a report speaks from."""

    method = "average"  # or "one model", or "weibayes"
    members: Members | None = None
    chooses_units = False  # whether a forecast is only for the levels that `at` names

    @property
    def answer(self) -> Any:
        raise NotImplementedError

    @property
    def fleet(self) -> Any:
        """What forecasts the running units under their own conditions, if anything does."""
        return self.answer

    @property
    def in_service(self) -> Any:
        """The answer to whose conditions a forecast carries the running units, if there is one."""
        return None

    def lead(self) -> Lead:
        raise NotImplementedError

    def closing(self) -> list[Section]:
        """What follows a forecast: the verdict on the fit, and the notes."""
        raise NotImplementedError


def limits(notes: list[str]) -> Section:
    return Section(LIMITS, list(dict.fromkeys(notes)), is_list=True)


def unasked(study: Study) -> list[str]:
    """What the reader assumed, and what the file holds that the answer pools."""
    notes: list[str] = [*study.reading.assumed]
    for name in study.reading.pooled[:_MOST_POOLED]:
        notes.append(
            Note(
                "The rows differ in {name!r}, and are pooled here. If that affects the life, these "
                "estimates describe the mixture, and not any one kind of unit.",
                remedies=[Note("{group} tests it.", group=Option(group=name))],
                name=name,
            )
        )
    modes = study.data.modes
    has_modes = modes is not None and len(set(modes) - {None}) > 1
    if has_modes and not (study.is_by_mode or study.mixed_modes):
        notes.append(
            Note("The failures have several modes.", remedies=[Note("{option.modes} fits each.")])
        )
    if (
        study.is_named
        and not study.data._rounding
        and (step := with_rounding(study.data)._resolution)
    ):
        remedy = Note("{step} takes them as rounded.", step=Option(resolution=float(f"{step:.6g}")))
        notes.append(
            Note(
                "A named model takes the failure times as exact, though some are tied.",
                kind="rounding",
                remedies=[remedy],
            )
        )
    return notes


class AllTogether(Subject):
    """One life for all the rows: the average, the modes together, or one model."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._is_one_model = study.is_named and not study.is_by_mode

    @property
    def answer(self) -> Any:
        return self._study.pooled

    @property
    def method(self) -> str:  # type: ignore[override]
        return "average" if self.answer._fitted is None else "one model"

    @cached_property
    def life(self) -> LifeFindings:
        return findings_on(self.answer, self._study)

    @cached_property
    def members(self) -> Members | None:  # type: ignore[override]
        """The units of a log, if each has a level of its own."""
        units = groups_of_units(self.answer)
        return None if units is None else Members(units, self._study, "unit", "units")

    @cached_property
    def best_fit(self) -> BestFit:
        return BestFit(self._study.named_fit, self._study)

    def sections(self) -> list[Section]:
        life = self.life
        first = (
            self.best_fit.section()
            if self._is_one_model
            else Section("The hazard", life.hazard_parts())
        )
        lives = Section(life.heading, life.life_parts(only_asked=self._is_one_model))
        sections = [self._pooled_groups(), first, lives]
        if self._is_one_model and self._study.data._is_repaired:
            sections.insert(2, Section("The rate of repairs", life.hazard_parts()))
        if self.members:
            sections.append(Section("The units", self.members.parts()))
        return [*sections, life.plans_section()]

    def _pooled_groups(self) -> Section:
        study = self._study
        if study.own_groups is None:
            return Section("Groups", [])
        word = "shipments" if study.reading.chart else "groups"
        findings = study.own_groups._summary.findings(study.level, word)
        return Section("Groups", [*findings, "They are pooled here."])

    def closing(self) -> list[Section]:
        return [
            Section("Goodness of fit", self._study.refuted_repairs or [self.life.check._verdict()]),
            limits([*self.life.notes, *unasked(self._study)]),
            *self.life.models_sections(),
        ]

    def lead(self) -> Lead:
        where = (
            Note(" at {where}", where=described(at))
            if (at := getattr(self.answer, "conditions", None))
            else ""
        )
        lead = lead_of(self.life, where, takes_a_shape=self._is_one_model)
        if self._is_one_model:  # its own table gives the B10 life
            lead = lead._replace(findings=lead.findings[:1])
        if not (self.members and self.members.differ):
            return lead
        findings = [*lead.findings, *self.members.findings[1:]]
        return lead._replace(findings=findings, advice=joined([self.members.advice(), lead.advice]))

    def pictures(self) -> list[Picture]:
        return [*self.life.pictures(), *(self.members.pictures() if self.members else ())]

    def records(self) -> Record:
        record = self.life.record(unasked(self._study))
        if not self._is_one_model:
            return {"average": record} | ({"units": self.members.record()} if self.members else {})
        # A named model's answers stand at the top level.
        questions = self._study.questions
        records = self.best_fit.records() | {name: record[name] for name in self.life.plans}
        records |= {key: record[key] for key in ("check", "restoration") if key in record}
        if questions.b_life or questions.reliability_at:
            records["b_lives"] = [b for b in record["b_lives"] if b["percent"] in questions.b_life]
            records["reliability"] = record["reliability"]
        return records


class RankingTable(Topic):
    def sections(self) -> list[Section]:
        return [Section("The ranking", [self._study.ranking._table()], is_technical=True)]
