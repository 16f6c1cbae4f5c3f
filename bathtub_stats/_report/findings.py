"""Which topics a report has, and what they give together."""

from functools import cached_property

from bathtub_stats._answers.dead_on_arrival import dead_in_words, dead_share
from bathtub_stats._common.notes import Note, Option, joined, kind_of, message_of
from bathtub_stats._data.histories import CUT_OFF
from bathtub_stats._data.warranty import LATE_RETURNS

from . import as_read
from .assumed_shape import Bound
from .forecasts import ForecastFindings
from .groups import ByGroup
from .modes import Modes
from .ranking_keys import ranking_keys
from .sections import Lead, Picture, Record, Section, bounds
from .sources import Source, idle_options
from .stresses import ByCondition, Coefficients
from .study import Study
from .table import Columns, table_of
from .topics import AllTogether, RankingTable, Subject, Topic


class Findings:
    """The last of its subjects is the one that the report speaks from."""

    def __init__(self, source: Source, study: Study) -> None:
        self._source = source
        self._study = study
        self._together = AllTogether(study)
        self._forecasts_by_subject: dict[Subject, ForecastFindings] = {}

    @cached_property
    def _bound(self) -> Bound | None:
        is_asked = self._study.questions.weibayes or "bound" in self._study.made
        return Bound(self._study) if is_asked else None

    @cached_property
    def _fitted(self) -> Subject | None:
        """What the failures show, with no shape assumed."""
        study = self._study
        if (not study.has_failures and "average" not in study.made) or "bound" in study.made:
            return None
        if study.is_regressed:
            return ByCondition(study, self._together)
        return ByGroup(study) if study.groups else self._together

    @cached_property
    def _subjects(self) -> list[Subject]:
        """Weibayes stands alone, unless another question needs a fit."""
        study = self._study
        if self._bound:
            needs_fit = study.questions.given(["model", "modes", "ranking", "criterion"])
            if not (study.has_failures and (needs_fit or self._bound.pooled_columns)):
                return [self._bound]
        return [subject for subject in (self._bound, self._fitted) if subject]

    @property
    def subject(self) -> Subject:
        return self._subjects[-1]

    def _forecasts(self, subject: Subject) -> ForecastFindings | None:
        if not self._study.horizons:
            return None
        return self._forecasts_by_subject.setdefault(
            subject, ForecastFindings(self._study, subject)
        )

    @cached_property
    def _details(self) -> list[Topic]:
        study = self._study
        topics: list[Topic] = []
        if study.has_failures and study.is_by_mode:
            topics.append(Modes(study))
        if study.has_failures and study.columns:
            topics.append(Coefficients(study))
        return topics

    @cached_property
    def _idle(self) -> list[Note]:
        return idle_options(self._source, self._study.questions, self._study.has_failures)

    @cached_property
    def sections(self) -> list[Section]:
        study = self._study
        is_fitted = self.subject is not self._bound
        is_a_choice = len(study.models) > 1 and not study.is_by_mode
        ranks_first = self.subject is self._together and is_a_choice
        ranks_last = study.questions.given(["ranking", "criterion"]) or "ranking" in study.made
        sections = RankingTable(study).sections() if ranks_first else []
        for subject in self._subjects:
            sections += subject.sections()
            if forecasts := self._forecasts(subject):
                sections.append(forecasts.section())
            sections += subject.closing()
        for topic in self._details if is_fitted else ():
            sections += topic.sections()
        if is_fitted and ranks_last and not ranks_first:
            sections += RankingTable(study).sections()
        return [*sections, Section("Not used", self._idle, is_list=True, is_technical=True)]

    @cached_property
    def lead(self) -> Lead:
        reading = self._study.reading
        lead = self.subject.lead()
        doubts = lead.doubts
        if forecasts := self._forecasts(self.subject):
            spares = forecasts.spares() if forecasts.is_about_spares else ""
            lead = lead._replace(asked=[forecasts.sentence(), spares, *lead.asked])
            if not forecasts.forecast.supported:
                doubts = [forecasts.forecast._doubt(), *doubts]
            doubts = [*doubts, *forecasts.assumptions()]
            if reading.chart and not self._study.planners and self.subject is self._together:
                advice = "Reserve for those returns, and forecast again after each period."
                lead = lead._replace(advice=advice)
        lead.findings.extend(dead_in_words(reading.data, self._study.level))
        if reading.warnings:
            grave = [note for note in reading.warnings if kind_of(note) in (CUT_OFF, LATE_RETURNS)]
            doubts = [*grave, "The file may have been misread; see the warning below.", *doubts]
        if refuted := self._study.refuted_repairs:
            again = Note(
                "Run this again with {flag} before you act.", flag=Option(repairs="imperfect")
            )
            worst = self.subject.members.advice() if self.subject.members else ""
            kept = lead.advice if lead.is_advice_asked else worst
            lead = lead._replace(advice=joined([again, kept]))
            doubts = [*refuted, *doubts]
        return lead._replace(doubts=doubts)

    def table(self) -> Columns:
        forecasts = self._forecasts(self.subject) or ForecastFindings(self._study, self.subject)
        return table_of(self._study, self.subject, forecasts)

    def pictures(self) -> list[Picture]:
        """The one that shows the finding comes first."""
        forecasts = self._forecasts(self.subject)
        return [*(forecasts.pictures() if forecasts else ()), *self.subject.pictures()]

    def records(self, with_ranking: bool) -> Record:
        study = self._study
        records: Record = {"data": as_read.record(self._source.name, study.reading)}
        if study.data.n_dead_on_arrival:
            share = bounds(dead_share(study.data, study.level))
            records["dead_on_arrival"] = {"n": study.data.n_dead_on_arrival, "share": share}
        if study.repairs_pvalue is not None:
            records["repair_assumption"] = {
                "assumed": study.data.repairs,
                "pvalue": study.repairs_pvalue,
                "refuted": bool(study.refuted_repairs),
                "notes": study.refuted_repairs,
            }
        if self._bound:
            records |= self._bound.records()
            if forecasts := self._forecasts(self._bound):
                records["weibayes"]["forecast"] = forecasts.record()
        if self.subject is not self._bound:
            records |= self._records_of_fits(self.subject, with_ranking)
        elif self._fitted and with_ranking:
            try:
                records |= self._records_of_fits(self._fitted, with_ranking)
            except ValueError as error:  # Weibayes is for just such data
                records["no_fit"] = message_of(error)
        return records | {"unused_flags": self._idle}

    def _records_of_fits(self, subject: Subject, with_ranking: bool) -> Record:
        """The answer for all the rows together is always there."""
        records = ranking_keys(self._study) if with_ranking else {}
        if "regression" not in self._study.made:
            records |= self._together.records()
        if subject is not self._together:
            records |= subject.records()
        if forecasts := self._forecasts(subject):
            records.get("average", records)["forecast"] = forecasts.of_all_units().record()
            if "service" in records:
                records["service"]["forecast"] = forecasts.record()
        for topic in self._details:
            records |= topic.records()
        return records
