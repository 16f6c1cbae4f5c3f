"""An engineer's questions about one life: what its hazard does, and how long units last."""

import warnings
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from scipy import stats

from bathtub_stats import plot
from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import MISFIT
from bathtub_stats._answers.dead_on_arrival import DEAD_ON_ARRIVAL
from bathtub_stats._answers.figures import Figure
from bathtub_stats._answers.fit import censored_fit, plain_weibull
from bathtub_stats._answers.phases import HIDDEN_PHASES, LIKELY, PROBABLE
from bathtub_stats._answers.regression.assumptions import LAW, SHAPE
from bathtub_stats._answers.regression.with_covariates import SIGN
from bathtub_stats._answers.useful_life import UsefulLife, useful_life_of
from bathtub_stats._answers.weak_units import WeakUnits, weak_units
from bathtub_stats._common.digits import chance, counted, rounded
from bathtub_stats._common.notes import Age, Note, joined, kind_of
from bathtub_stats._common.text import Table
from bathtub_stats._common.titles import model_title
from bathtub_stats._decisions.plans import Plan
from bathtub_stats._fitting.estimate import FitWarning
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.rank_regression import lacks_ranks
from bathtub_stats.plot._repairs import events

from . import plans
from .sections import Part, Picture, Record, Section, bounds
from .study import Study

SURE = 0.95
_VERDICTS = {  # from each chance up
    SURE: "Yes",
    PROBABLE: "Probably",
    1 - PROBABLE: "The data cannot tell",
    1 - SURE: "Probably not",
    0: "No",
}
_FEW_FAILURES = 10  # with fewer, the priors have a visible part in every number
FEW_FAILURES = "few failures"  # the kind of that note
_FAR = 10  # times the end of the data
_MOST_RANKED = 10**7  # failures: each needs a rank of its own in memory
_LEADING = 4  # models are named
_LEAST_WEIGHT = 0.02


class LifeFindings:
    """The findings on one answer. Each is worked out when it is first needed."""

    heading = "Life estimates"

    def __init__(self, answer: Answer, study: Study) -> None:
        self.answer = answer
        self._study = study
        self._questions = study.questions
        self._level = study.level
        self.asked_percents = sorted(set(study.questions.b_life))
        self._observed = answer._observed

    @property
    def refuted_repairs(self) -> list[Note]:
        return self._study.refuted_repairs

    @cached_property
    def has_draws(self) -> bool:
        return self.answer._has_draws

    @cached_property
    def weak(self) -> WeakUnits | None:
        return weak_units(self.answer, self._level) if self.has_draws else None

    @cached_property
    def useful(self) -> UsefulLife | None:
        if (
            not self.has_draws
            or self._observed.only_failures
            or not self.answer.data._has_true_ages
        ):
            return None
        return useful_life_of(self.answer, level=self._level)

    @cached_property
    def chances(self) -> dict[str, float]:
        return self.answer.chances

    @cached_property
    def _misses_early_life(self) -> bool:
        return self.has_draws and self._observed.misses_early_life(self.answer._typical.median)

    def _figure(self, compute: Any, *arguments: float) -> Figure:
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            return compute(*arguments, self._level)

    @cached_property
    def b_lives(self) -> dict[float, Figure]:
        percents = sorted({*self._questions.b_life, 10.0, 50.0})
        return {percent: self._figure(self.answer._b_life, percent) for percent in percents}

    @cached_property
    def reliabilities(self) -> dict[float, Figure]:
        ages = self._questions.reliability_at
        return {age: self._figure(self.answer._reliability, age) for age in ages}

    @cached_property
    def mean(self) -> Figure:
        return self._figure(self.answer._mean_life)

    @cached_property
    def plans(self) -> dict[str, Plan]:
        self._study.announce("Working out the answers")
        planners = self._study.planners if self.has_draws else {}
        return {name: decide(self.answer) for name, decide in planners.items()}

    @cached_property
    def check(self) -> Any:
        return self.answer.check()

    @cached_property
    def verdict(self) -> str:
        """The one verdict on the fit. The check cannot pass a law that its own test refutes."""
        refuted = [note for note in self.answer.notes if kind_of(note) in (SIGN, LAW, SHAPE)]
        refuted += self.refuted_repairs
        return refuted[0] if refuted and self.check._misfit is None else self.check._verdict()

    @cached_property
    def notes(self) -> list[str]:
        """Without the verdict on the fit and the reader's warnings, which have their own places."""
        said = {
            MISFIT,
            HIDDEN_PHASES,
            DEAD_ON_ARRIVAL,
            *map(kind_of, self._study.reading.warnings),
        } - {""}
        notes = [note for note in self.answer.notes if kind_of(note) not in said]
        failures = self.answer.data.n_failed
        if 0 < failures < _FEW_FAILURES:
            template = (
                "With {failures}, every estimate here depends on the models as well as on the data."
            )
            notes.append(Note(template, kind=FEW_FAILURES, failures=counted(failures, "failure")))
        if self.answer._fitted is not None and self._observed.is_moved:
            notes.append(
                Note("These estimates assume that one model holds under all the conditions.")
            )
        return notes

    @cached_property
    def weibull(self) -> dict[str, ConfidenceInterval] | None:
        fit = plain_weibull(self.answer)
        if fit is None:
            return None
        return {
            "shape": fit.confidence_interval("c", self._level, "delta"),
            "scale": fit.confidence_interval("scale", self._level, "delta"),
        }

    @cached_property
    def weibull_by_ranks(self) -> dict[str, float] | None:
        data = self.answer.data
        is_weibull = getattr(self.answer, "model", None) == "weibull_min"
        if not (self.weibull or is_weibull) or lacks_ranks(data) or data.n_failed > _MOST_RANKED:
            return None
        try:
            params = censored_fit(stats.weibull_min, data, method="rank_regression").params
        except stats.FitError:  # all the failures have one time
            return None
        return {"shape": params["c"], "scale": params["scale"]}

    def hazard_parts(self) -> list[Part]:
        if not self.has_draws:
            return []
        end = Note(
            "{age} (the data's ages, moved to these conditions)"
            if self._observed.is_moved
            else "{age}",
            age=Age(self._observed.end, 4),
        )
        _, late, both = map(verdict_on, self.chances.values())
        parts: list[Part] = [
            Note("Are there early failures? {verdict}", verdict=self._early_verdict()),
            Note("Is there wear-out, up to {end}? {verdict}", end=end, verdict=late),
            Note("Is the hazard a bathtub, with both? {verdict}", verdict=both),
        ]
        parts += [note for note in self.answer.notes if kind_of(note) == HIDDEN_PHASES]
        if self.weak:
            parts.append(self.weak.sentence())
        if self.useful:
            parts.append(str(self.useful))
        return parts

    def _early_verdict(self) -> Note:
        early = self.chances["early_failures"]
        if self._misses_early_life and early < PROBABLE:
            template = "The data cannot tell, since they observe the units only from {start} on."
            return Note(template, start=Age(self._observed.start, 4))
        return verdict_on(early)

    def life_parts(self, only_asked: bool = False) -> list[Part]:
        if self._observed.only_failures:
            return ["These data give no B-life, mean life or reliability."]
        rows = []
        for percent in sorted(self._questions.b_life) if only_asked else self.b_lives:
            name = "median" if percent == 50 else f"B{percent:g} life"
            rows.append([Note("{name}{in_unit}", name=name), *self.b_lives[percent].age_cells()])
        if not only_asked:
            rows.append([Note("MTTF{in_unit}"), *self.mean.age_cells()])
        for age, figure in self.reliabilities.items():
            rows.append([Note("reliability at {age}", age=Age(f"{age:g}")), *figure.share_cells()])
        notes = []
        if self._misses_early_life:
            notes.append(
                "These estimates count from new, so they assume that few units fail before they "
                "come under observation."
            )
        header = "", "estimate", f"{100 * self._level:g}% interval"
        title = "Time to the first failure" if self._observed.is_repaired else ""
        return [Table(title, header, rows, "<><", notes)] if rows else []

    def plan_parts(self) -> list[Part]:
        if self._study.planners and not self.has_draws:
            return ["No plan can be given, since the data give only a bound on this life."]
        return [*plans.sentences(self.plans)]

    def plans_section(self) -> Section:
        return Section("Plans", [*self.plan_parts(), *plans.assumptions(self._questions)])

    @property
    def _has_a_far_scale(self) -> bool:
        return (
            self.weibull is not None and self.weibull["scale"].estimate > _FAR * self._observed.end
        )

    def _plain_weibull(self, with_scale: bool) -> list[Part]:
        parts: list[Part] = []
        scale_too = " and η = {scale}" * with_scale
        if self.weibull:
            shape, scale = self.weibull.values()
            template = "A plain Weibull has shape β = {shape} ({low} to {high})"
            template += " and scale η = {scale}" * with_scale + " by maximum likelihood."
            if self.chances["bathtub"] >= LIKELY:
                template += " It cannot follow a bathtub."
            if self._has_a_far_scale:
                template += (
                    " Its scale is far beyond the data, so do not read it as an expected life."
                )
            elif scale.estimate > self._observed.end:
                template += " That scale is beyond the data."
            best, low, high = map(rounded, (shape.estimate, *shape))
            parts.append(
                Note(template, shape=best, low=low, high=high, scale=Age(scale.estimate, 4))
            )
        if ranked := self.weibull_by_ranks:
            template = "By rank regression, the Weibull has β = {shape}" + scale_too + "."
            parts.append(
                Note(template, shape=rounded(ranked["shape"]), scale=Age(ranked["scale"], 4))
            )
        return [joined(parts)]

    def models_sections(self) -> list[Section]:
        """No one acts on the weights, or on a scale far beyond the data."""
        details: list[Part] = []
        if self._has_a_far_scale:
            assert self.weibull
            scale = Age(self.weibull["scale"].estimate, 4)
            details.append(Note("The plain Weibull has the scale η = {scale}.", scale=scale))
        if weights := self.answer._model_weights:
            leading = list(weights.items())[:_LEADING]
            shares = (f"{model_title(n)} ({w:.0%})" for n, w in leading if w > _LEAST_WEIGHT)
            details.append(
                f"Of the {len(weights)} models, these have the most weight: {', '.join(shares)}."
            )
        weibull = self._plain_weibull(not self._has_a_far_scale)
        return [
            Section("A plain Weibull", weibull, is_technical=True),
            Section("The models", details, is_technical=True, is_for_page=True),
        ]

    def _drawings(self) -> list[tuple[str, Any]]:
        """Captions, and the plots that take the answer."""
        survival = "The share of the units that survive.", plot.survival
        if not self.answer.data.n_failed:
            return [survival]
        hazard = "The failure rate at each age. Where its band is wide, the data say little."
        if self.answer._components:
            hazard = "The failure rate at each age, with that of each mode beneath it."
        paper = "Weibull paper. Where the points leave a straight line, a plain Weibull fails."
        return [(hazard, plot.hazard), survival, (paper, plot.probability)]

    def pictures(self) -> list[Picture]:
        if not self.has_draws:
            return []
        answer = self.answer
        pictures = [
            Picture(caption, partial(draw, answer, confidence_level=self._level))
            for caption, draw in self._drawings()
        ]
        if answer.data.repairs and not self._observed.is_moved:
            caption = "Each unit while it was observed, with its repairs."
            pictures.append(Picture(caption, partial(events, answer.data)))
        if answer.data.n_failed > 2 and not self._observed.is_moved:
            caption = "The failures observed, against those that the model expects."
            pictures.append(Picture(caption, partial(plot.check, answer)))
        for name, plan in self.plans.items():
            if plan.supported or plan._is_something:
                caption = f"{plans.TITLES[name]}: what each choice would give."
                pictures.append(Picture(caption, partial(plot.decision, plan)))
        return pictures

    def record(self, more_notes: Sequence[str] = ()) -> Record:
        check = self.check
        record: Record = {
            "confidence_level": self._level,
            "chances": self.chances if self.has_draws else None,
            "weak_units": self.weak._asdict() if self.weak else None,
            "useful_life": self._useful_life_record(),
            "b_lives": [{"percent": n} | _figure_record(f) for n, f in self.b_lives.items()],
            "reliability": [{"age": n} | _figure_record(f) for n, f in self.reliabilities.items()],
            "mttf": _figure_record(self.mean),
            "notes": [*self.notes, *more_notes],
            "check": {
                key: getattr(check, key) for key in ("edges", "observed", "expected", "pvalue")
            }
            | {"summary": self.verdict},
        }
        if weights := self.answer._model_weights:
            record["weights"] = weights
            record["resolution"] = self.answer.data._resolution or getattr(
                self.answer, "resolution", 0.0
            )
            weibull = self.weibull or {}
            record["weibull"] = {
                name: bounds(interval) for name, interval in weibull.items()
            } or None
            record["weibull_rank_regression"] = self.weibull_by_ranks
        return record | {name: plans.record(plan) for name, plan in self.plans.items()}

    def _useful_life_record(self) -> Record | None:
        useful = self.useful
        rate = useful._level_rate if useful else None
        if not useful or rate is None:
            return None
        return {"start": useful.start, "end": useful.end, "failure_rate": bounds(rate)}


def verdict_on(probability: float) -> Note:
    word = next(word for least, word in _VERDICTS.items() if probability >= least)
    return joined([word, f"(chance {chance(probability)})."])


def _figure_record(figure: Figure) -> Record:
    standing = {"supported": figure.standing == "seen", "standing": figure.standing}
    return standing | bounds(figure.interval)
