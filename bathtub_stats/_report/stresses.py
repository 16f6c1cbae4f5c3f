"""What the conditions do to the life, and the life in service."""

from collections.abc import Callable
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import numpy as np

from bathtub_stats import plot
from bathtub_stats._answers.check import MISFIT
from bathtub_stats._answers.figures import Figure
from bathtub_stats._answers.phases import PROBABLE
from bathtub_stats._answers.regression.assumptions import LAW, SHAPE
from bathtub_stats._answers.regression.with_covariates import ONE_HISTORY, SIGN
from bathtub_stats._common import digits
from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import Age, Note, described, kind_of
from bathtub_stats._common.text import Table
from bathtub_stats._data.counting import units_of
from bathtub_stats.plot._steps import stress_history

from .columns import Variable
from .lead import lead_of
from .life_findings import LifeFindings
from .repair_rate import findings_on
from .sections import Lead, Part, Picture, Record, Section, bounds
from .study import Study
from .topics import AllTogether, Subject, Topic, limits, unasked

_MOST_PROFILED = 4  # sets of conditions whose lives each get a profile, which is slow
_RANKS = {SIGN: -1, MISFIT: 1, ONE_HISTORY: 2}  # of the doubts, the gravest first
_EFFECTS = {
    "linear": "Each unit of {column} multiplies the life by {estimate}.",
    "hazard": "Each unit of {column} multiplies the failure rate by {estimate}.",
    "power": "The life is proportional to {column} raised to the power {estimate}.",
    "arrhenius": "The activation energy is {estimate}.",
}


class ByCondition(Subject):
    chooses_units = True

    def __init__(self, study: Study, together: AllTogether) -> None:
        super().__init__(study)
        self._together = together

    @property
    def answer(self) -> Any:
        return self._study.service or self.fleet

    @property
    def fleet(self) -> Any:
        return self._study.regression

    @property
    def in_service(self) -> Any:
        """The level of a factor only chooses units, and moves none to other conditions."""
        columns = self._study.columns
        return self._study.service if len(columns.variables) > len(columns.factors) else None

    @property
    def _regressions(self) -> list[Any]:
        return list(self.fleet._regressions.values())

    @property
    def method(self) -> str:  # type: ignore[override]
        is_averaged = any(hasattr(fit, "weights") for fit in self._regressions)
        return "average" if is_averaged else "one model"

    @property
    def _is_supported(self) -> bool:
        return all(fit._doubt_at(1.0).supported for fit in self._regressions)

    @cached_property
    def _service(self) -> LifeFindings | None:
        service = self._study.service
        return findings_on(service, self._study) if service else None

    @property
    def _pools(self) -> bool:
        """Whether a question about one life has no conditions to be answered for."""
        study = self._study
        is_asked = study.planners or study.questions.b_life or study.questions.reliability_at
        return bool(is_asked) and not study.at

    def _effects(self) -> list[Note]:
        study = self._study
        notes = []
        for variable in study.columns.variables:
            if variable.term in study.held:
                template = "The activation energy is held at {energy:g} eV{whose}."
                whose = ", for every failure mode" if study.is_by_mode else ""
                notes.append(Note(template, energy=study.held[variable.term], whose=whose))
            elif variable.law != "factor":
                for mode, fit in study.effects.items():
                    notes += [_of_mode(mode, note) for note in self._effect_of(variable, fit)]
        return notes

    def _effect_of(self, variable: Variable, fit: Any) -> list[Note]:
        if variable.term not in getattr(fit, "free", fit.coefficients):
            return []
        interval = fit._summary_interval(variable.term, self._study.level)
        numbers = np.array([interval.estimate, *interval])
        law = variable.law if fit._effects.problem.model.effect == "time" else "hazard"
        numbers = np.exp(numbers) if variable.law == "linear" else numbers
        estimate = in_words(numbers, " eV" if law == "arrhenius" else "", digits.rounded)
        notes = [Note(_EFFECTS[law], column=variable.column, estimate=estimate)]
        if law == "arrhenius" and np.isinf(interval.estimate):
            notes.append(
                Note(
                    "Units failed at one temperature only, so the data give bounds and no "
                    "estimate.",
                    remedies=[
                        Note("If you know the energy, give it with {option.activation_energy}.")
                    ],
                )
            )
        return notes

    def _by_condition(self) -> list[Part]:
        study = self._study
        tests = study.tested_sets
        factors = {} if study.is_by_mode else dict(study.accelerations(study.effects[None]))
        rows = []
        for conditions, tested in tests:
            data = study.data._rows(tested)
            label = described(conditions)
            row = [
                label,
                str(data._n_units),
                str(data.n_failed),
                *self._b10_at(conditions, len(tests)),
            ]
            if factors:
                factor = factors.get(label)
                row.append(in_words([factor.estimate, *factor]) if factor else "")
            rows.append(row)
        header = ["tested at", "units", "failed", Note("B10 life{in_unit}")]
        header.append(f"{100 * study.level:g}% interval")
        if factors:
            header.append("acceleration")
        if any(variable.profile for variable in study.columns.variables):
            header[1] = "units that ended there"
        return [Table("", header, rows, "<>>><<"[: len(header)])] if rows else []

    def _b10_at(self, conditions: dict[str, Any], count: int) -> list[str]:
        life = self.fleet._at_checked(conditions)
        is_smooth = getattr(self.fleet, "status", None) == "maximum"
        method = "delta" if is_smooth and count > _MOST_PROFILED else None
        interval = life.confidence_interval(methodcaller("ppf", 0.1), self._study.level, method)
        return Figure.of_age(interval, life._observed).age_cells()

    def sections(self) -> list[Section]:
        study = self._study
        parts: list[Part] = [*study.columns.notes, *self._effects()]
        for mode, fit in study.effects.items():
            for test, factor in study.accelerations(fit)[:1]:
                note = Note(
                    "Acceleration factor: at {test} a unit ages {factor} as fast as at {service}.",
                    test=test,
                    factor=in_words([factor.estimate, *factor], " times"),
                    service=described(study.at or {}),
                )
                parts.append(_of_mode(mode, note))
        if not self._service:
            parts.append(self._regressions[0]._restoration_in_words(study.level))
        parts += self._refutations()
        sections = [Section("The effect of the conditions", [*parts, *self._by_condition()])]
        if life := self._service:
            where = Note("In service, at {where}:", where=described(study.at or {}))
            sections.append(Section("In service", [where, *self._leading(), *life.hazard_parts()]))
            sections.append(Section(life.heading, [*life.life_parts(), *self._without_a_model()]))
            sections.append(life.plans_section())
        elif self._pools:
            mix = Note(
                "These answers pool all the rows, so they describe a mixture of conditions.",
                remedies=[Note("{option.at} gives the answers for one set of conditions.")],
            )
            sections += [Section("All the rows together", [mix]), *self._together.sections()]
        return sections

    def _leading(self) -> list[Note]:
        """Which failure mode dominates in service."""
        service: Any = self._study.service
        if not self._study.is_by_mode or len(service) < 2:
            return []
        mode, share, sure = service._leading_mode()
        template = (
            "The mode {mode} dominates in service, with {share} of the failures up to the B10 life "
            "(the chance that it leads is {sure})."
        )
        if sure < PROBABLE:
            template = (
                "The data cannot tell which mode dominates in service. It is most likely {mode} "
                "(chance {sure})."
            )
        return [Note(template, mode=mode, share=digits.chance(share), sure=digits.chance(sure))]

    @property
    def _objections(self) -> list[str]:
        notes = [note for note in self.fleet.notes if kind_of(note) != "rounding"]
        return [*self._study.mixed_modes, *notes]

    def _refutations(self) -> list[str]:
        """What the data say against the regression; or else that it follows them."""
        if self._is_supported and not (self._study.mixed_modes or self._study.refuted_repairs):
            return [*self._objections, self.fleet.check()._verdict()]
        return [*self._study.refuted_repairs, *self._objections]

    def _without_a_model(self) -> list[Part]:
        """Where the model is refuted, what the nearest rows show by themselves."""
        study = self._study
        assert study.service and study.at
        doubt = study.service._doubt
        if doubt.supported or doubt.is_bound or study.is_by_mode or self._has_wrong_sign:
            return []
        rows = self.fleet._effects.as_mild_as(study.service.conditions)  # type: ignore[attr-defined]
        if not rows.n_failed:
            return []
        template = (
            "Of the {units} that were tested under these conditions or milder ones, the "
            "first failed at {age}."
        )
        first = rows.times[rows.failed & (units_of(rows) > 0)].min()
        return [Note(template, units=counted(rows.n, "unit"), age=Age(first))]

    @property
    def _has_wrong_sign(self) -> bool:
        return SIGN in map(kind_of, self.fleet.notes)

    def closing(self) -> list[Section]:
        life = self._service or (self._together.life if self._pools else None)
        said = self._refutations()
        notes = [note for note in (life.notes if life else self.fleet.notes) if note not in said]
        closing = [limits([*notes, *unasked(self._study)])]
        return [*closing, *life.models_sections()] if life else closing

    def lead(self) -> Lead:
        # The others say why the model does not fit.
        refutations = sorted(self._objections, key=lambda note: _RANKS.get(kind_of(note), 0))
        if self._service:
            where = Note(" at {where}", where=described(self._study.at or {}))
            lead = lead_of(self._service, where, self.method == "one model")
            lead = lead._replace(findings=[*lead.findings, *self._leading()])
            if self._has_wrong_sign:
                advice = Note(
                    "Do not plan on these numbers. Check how the stresses were recorded. If one "
                    "was raised in steps, give those with {option.profile}."
                )
                lead = Lead(["These data give no life in service."], advice, lead.doubts)
            elif self._study.mixed_modes:
                advice = Note("Do not plan on these numbers. Run this again with {option.modes}.")
                lead = lead._replace(advice=advice)
            return lead._replace(doubts=[*refutations, *lead.doubts])
        return Lead(
            [*self._effects()[:2]]
            or ["The table below gives the life under each set of conditions."],
            Note("Give the conditions of service with {option.at}, to get the life there."),
            [*refutations, "The effects are known only within the conditions that were tested."],
        )

    def pictures(self) -> list[Picture]:
        study = self._study
        pictures = []
        draw = partial(plot.life_stress, self.fleet, at=study.at, confidence_level=study.level)
        for variable in study.columns.variables:
            if variable.law != "factor":
                caption = f"Life against {variable.column}, with the failures."
                pictures.append(Picture(caption, partial(draw, variable.term)))
        problem = self._regressions[0]._effects.problem
        for variable in study.columns.variables:
            if variable.law != "factor" and variable.term in problem.stepped_terms:
                caption = f"The steps of {variable.column}, with the failures on them."
                pictures.insert(
                    1, Picture(caption, partial(stress_history, self.fleet, variable.term))
                )
        on_paper = "The equivalent ages" if problem.is_stepped else "Each set of conditions"
        return [
            *pictures,
            Picture(f"{on_paper} on Weibull paper.", partial(plot.probability, self.fleet)),
            Picture(
                "The failures observed, against those that the regression expects.",
                partial(plot.check, self.fleet),
            ),
            *(self._service.pictures() if self._service else ()),
        ]

    def records(self) -> Record:
        return {"service": self._service.record(self._study.mixed_modes)} if self._service else {}


class Coefficients(Topic):
    """The regression on one baseline. Groups have their own test, and get it on request."""

    def sections(self) -> list[Section]:
        study = self._study
        if not (study.is_regressed or study.questions.given(["ranking", "criterion"])):
            return []
        if study.is_regressed and study.is_by_mode:
            by_mode: Any = study.regression
            table = by_mode._coefficient_table(study.level, digits=3)
            return [Section("The regression", [table], is_technical=True)]
        try:
            fit = study.coefficients
        except ValueError as error:  # the groups' own answers stand without it
            return [Section("The regression", [error.args[0]], is_technical=True)]
        table = fit._coefficient_table(study.level, study.is_regressed, digits=3)
        notes = list(table.notes)
        is_apart = not study.is_regressed or study.regression is not fit
        if is_apart and {MISFIT, LAW, SHAPE} & set(map(kind_of, fit.notes)):
            notes.append("This single model fits the data poorly, so its ratios are rough.")
        if not study.is_regressed:
            notes.append("The groups' answers above do not rest on this model.")
        return [Section("The regression", [table._replace(notes=notes)], is_technical=True)]

    def records(self) -> Record:
        study = self._study
        if study.is_by_mode and study.made:
            return {}
        try:
            fit = study.coefficients
        except ValueError:
            return {}
        keys = "model", "effect", "references", "params", "stderr", "loglik", "status", "message"
        record = {key: getattr(fit, key) for key in keys if hasattr(fit, key)}
        record |= effects_record(fit, study)
        if study.is_regressed and not study.is_by_mode and study.effects[None] is not fit:
            record["over_baselines"] = effects_record(study.effects[None], study)
        if restoration := (study.regression if study.is_regressed else fit)._restoration(
            study.level
        ):
            record["restoration"] = bounds(restoration)
        record["tests"] = {name: test._asdict() for name, test in getattr(fit, "tests", {}).items()}
        notes = (study.regression if study.is_regressed else fit).notes
        record["notes"] = [*study.columns.notes, *study.mixed_modes, *notes]
        if study.is_regressed and study.is_by_mode:
            record["notes"].append("This regression pools the failure modes. See 'modes' for each.")
        return {"regression": record}


def effects_record(fit: Any, study: Study) -> Record:
    return {
        "coefficients": {name: _coefficient(fit, name, study.level) for name in fit.coefficients},
        "acceleration": [
            {"test": test} | bounds(factor) for test, factor in study.accelerations(fit)
        ],
    }


def _coefficient(fit: Any, name: str, level: float) -> Record:
    if name not in getattr(fit, "free", [name]):
        value = fit.coefficients[name]
        return {"estimate": value, "low": value, "high": value, "method": "held", "pvalue": None}
    pvalue = getattr(fit, "pvalues", {}).get(name)
    return bounds(fit._summary_interval(name, level)) | {"pvalue": pvalue}


def _of_mode(mode: Any, note: Note) -> Note:
    return note if mode is None else Note("For the mode {mode}: {note}", mode=mode, note=note)


def in_words(numbers: Any, unit: str = "", write: Callable[[float], str] = digits.factor) -> str:
    """An estimate and its interval; or the one end that the data give."""
    best, low, high = map(write, numbers)
    if np.isinf(numbers[0]) or not numbers[0]:
        return f"at least {low}{unit}" if numbers[0] > 0 else f"at most {high}{unit}"
    return f"{best}{unit}" if low == high else f"{best}{unit} ({low} to {high})"
