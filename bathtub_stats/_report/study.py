"""The library's answers to a report's questions. Each is worked out when it is first needed."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.average_fits import average_fits
from bathtub_stats._answers.averaging.with_covariates import average_design
from bathtub_stats._answers.fit import FitResult
from bathtub_stats._answers.groups.compare import Groups, compare_groups
from bathtub_stats._answers.modes.accelerations import differing_accelerations
from bathtub_stats._answers.modes.fit_modes import fit_modes, modes_of
from bathtub_stats._answers.modes.fits import ModeFits
from bathtub_stats._answers.ranking.ranking import Ranking, compare_fits, ranking_of
from bathtub_stats._answers.regression.assumptions import MOST_SHAPES
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.effects import Effects
from bathtub_stats._answers.regression.fit import Regression, design_for, fit_design
from bathtub_stats._answers.regression.steps import are_unnamed_steps, unnamed_steps
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._answers.repair_assumption import REFUTED, pvalue_of_repairs, refutation
from bathtub_stats._common.notes import Note, Option, described
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import USUAL_REPAIRS
from bathtub_stats._data.changes import require_ages_of_changes
from bathtub_stats._data.counting import failures_in
from bathtub_stats._data.histories import numbered
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.reading.interpret import Reading
from bathtub_stats._data.reading.options import NONE
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._distributions.catalogue.lookup import as_models
from bathtub_stats._fitting.estimate import FitWarning
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.model import Model

from . import plans
from .columns import Columns
from .options import Questions, named

# Few and plain, since every coefficient's interval and test refits the baseline.
_BASELINES = "weibull_min", "lognorm", "defective(weibull_min)", "additive_weibull"
_PLAIN_BASELINES = 2  # of those: with many terms, the search for each other takes seconds
_MOST_VARIED = 2  # terms: with more, a table that has each on every shape helps no reader
_FEWEST_PERIODS = 3  # of a warranty chart's forecast, by default; else a third of its own
_MOST_PERIODS = 6
_OF_A_FORECAST = "shipments", "return_cost", "after_failure", "replace_at", "service_level"
_LONGEST_TABLE = 120  # periods
_NAME_THE_UNITS = Note(
    "Add a column that names each row's unit, and give it with {option.unit_id}; or give a row for "
    "each unit, and its steps with {option.profile}. If each row is a unit of its own, say {none}.",
    none=Option(unit_id=NONE),
)


class Study:
    """Every mistake in the questions is named here, before any long work.

    `made` has the answers that the user handed over, under the names of these properties.
    """

    def __init__(
        self,
        reading: Reading,
        questions: Questions,
        made: dict[str, Any],
        announce: Callable[[str], None],
    ) -> None:
        self.reading = reading
        self.questions = questions
        self.made = made
        self.announce = announce
        self.data = reading.data
        self.level: float = questions.confidence_level
        self.has_failures = bool(failures_in(self.data))
        self.models = as_models(questions.model) if questions.model else []
        self.columns = Columns.of_reading(reading, questions)
        if "regression" in made:
            self.columns = Columns.of_design(self._first_effects(made["regression"]).design)
        self.horizons = self._horizons()
        self._check_questions()
        self._check_changes()
        self.planners = plans.planners(questions, self.data)
        self.accelerations = cache(self._accelerations)
        vars(self).update(made)
        self.at: dict[str, Any] | None = None  # the conditions of service, by covariate
        if questions.at:
            self.at = self.columns.conditions(questions.at)
            if not self.is_regressed:
                self.columns.require_tested(self.at)

    @staticmethod
    def _first_effects(regression: Any) -> Effects:
        return next(iter(regression._regressions.values()))._effects

    def _horizons(self) -> list[float]:
        """A warranty chart is forecast period by period, whether or not a question asks."""
        given = self.questions.forecast
        chart = self.reading.chart
        if chart and not given and self.data.n_censored:
            usual = np.clip(chart.past.size // 3, _FEWEST_PERIODS, _MOST_PERIODS)
            given = [float(max(usual, len(self.questions.shipments)))]
        if chart and len(given) == 1 and 1 < given[0] <= _LONGEST_TABLE:
            return [*np.arange(1.0, given[0]).tolist(), given[0]]
        return given

    def _check_questions(self) -> None:
        questions = self.questions
        at = self.made.get("service")
        data = self.data
        for is_wrong, template in (
            (
                not (self.has_failures or questions.weibayes or self.made),
                "The data have no failure ({data}), so they cannot show a hazard's shape. If some "
                "units did fail, check the status column. If none did, {option.weibayes} SHAPE "
                "bounds the life for a Weibull shape that you assume.",
            ),
            (
                questions.modes and data.modes is None,
                "{option.modes} needs a mode for every failure. Name their column with "
                "{option.mode}.",
            ),
            (
                self.horizons and not (data._running.any() or questions.shipments),
                "{option.forecast} is for running units, and the data have none. Add "
                "{option.shipments}.",
            ),
            (
                not self.horizons and questions.given(_OF_A_FORECAST),
                "{of_forecast} is for a forecast. Add {option.forecast}.",
            ),
            (
                np.any(np.diff(self.horizons) <= 0),
                "The times of {option.forecast} must increase, as in 1,2,3.",
            ),
            (
                len(questions.shipments) > len(self.horizons),
                "{option.shipments} gives the units that enter service as each period of "
                "{option.forecast} begins. It needs as many periods.",
            ),
            (
                questions.shipments and self.is_regressed and not (questions.at or at),
                "With covariates, {option.shipments} needs the conditions under which the new "
                "units will run. Give them with {option.at}.",
            ),
        ):
            if is_wrong:
                raise ValueError(
                    Note(
                        template,
                        data=str(data),
                        of_forecast=named(questions.given(_OF_A_FORECAST)[:1]),
                    )
                )

    def _check_changes(self) -> None:
        """Of a group or a stress, during a unit's history."""
        are_separate = NONE in map(str.casefold, map(str, self.questions.unit_id))
        for variable in () if self.made else self.columns.variables:
            if variable.profile:
                continue
            require_ages_of_changes(self.data, variable.values, repr(variable.column))
            if variable.law == "factor" or are_separate:
                continue
            if are_unnamed_steps(self.data, variable.values):
                raise ValueError(unnamed_steps(repr(variable.column), _NAME_THE_UNITS))

    @cached_property
    def repairs_pvalue(self) -> float | None:
        """Of the test that the repairs are minimal, or are renewals, if that was assumed."""
        if self.data.repairs not in USUAL_REPAIRS or not self.has_failures:
            return None
        columns = [variable.values.tolist() for variable in self.columns.variables]
        labels = list(zip(*columns)) if columns else None
        return pvalue_of_repairs(self.data, labels and numbered(labels)[1])

    @cached_property
    def refuted_repairs(self) -> list[Note]:
        pvalue = self.repairs_pvalue
        return [] if pvalue is None or pvalue > REFUTED else [refutation(self.data, pvalue)]

    @property
    def forecasting(self) -> dict[str, Any]:
        """The keywords that every forecast of the report has."""
        questions = self.questions
        return dict(
            confidence_level=self.level,
            limit=questions.warranty,
            after_failure=questions.after_failure,
            replace_at=questions.replace_at,
        )

    @property
    def warranty(self) -> float:
        return self.questions.warranty or self.data._warranty

    @property
    def service_level(self) -> float:
        return self.questions.service_level or 0.95

    def _map(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        for number, job in enumerate(jobs, 1):
            self.announce(f"Fitting {number} of {len(jobs)}: {getattr(job, 'model', job).name}")
            yield function(job)

    @property
    def is_named(self) -> bool:
        """Whether one model, and not the average, is to speak."""
        return bool(self.models) or "named_fit" in self.made

    @property
    def is_regressed(self) -> bool:
        if self.made:
            return "regression" in self.made
        return bool(self.columns and (self.questions.stresses or self.models))

    @property
    def is_by_mode(self) -> bool:
        has_modes = isinstance(self.made.get("regression"), ModeFits)
        return self.questions.modes or "modes" in self.made or has_modes

    @cached_property
    def fitted_data(self) -> LifeData:
        """A named model takes bare times as exact, as the papers do."""
        return self.data if self.is_named else with_rounding(self.data)

    @cached_property
    def average(self) -> Average:
        return average_fits(self.data, workers=self._map)

    @cached_property
    def ranking(self) -> Ranking:
        criterion = self.questions.criterion or "aicc"
        return compare_fits(self.data, self.models or None, criterion, self._map)

    @cached_property
    def named_fit(self) -> FitResult:
        """The ranking's winner."""
        if self.ranking.best is None:
            first = self.ranking.to_records()[0]
            template = "No model can be fitted ({data}). {model}: {reason}"
            raise ValueError(
                Note(template, data=str(self.data), model=first["model"], reason=first["reason"])
            )
        return self.ranking.best

    @cached_property
    def modes(self) -> ModeFits:
        family = self.named_fit._found.problem.model if self.is_named else "average"
        return fit_modes(self.data, family)

    @cached_property
    def pooled(self) -> Answer:
        """The answer for all the rows together."""
        if self.is_by_mode:
            return self.modes
        return self.named_fit if self.is_named else self.average

    def _compared(self, labels: Any) -> Groups:
        groups = compare_groups(self.data, labels, workers=self._map)
        if groups._summary.are_units:
            vars(self).setdefault("average", groups.pooled)
        else:
            groups.pooled = self.average
        return groups

    @cached_property
    def own_groups(self) -> Groups | None:
        """Those that the file itself has, such as a chart's shipments."""
        labels = self.data.groups
        if self.made or self.columns or labels is None or len(set(labels[self.data.times > 0])) < 2:
            return None
        return self._compared(labels)

    @cached_property
    def groups(self) -> Groups | None:
        """A chart's shipments are taken apart only if they differ."""
        if self.is_regressed or self.made:
            return None
        if self.columns:
            return self._compared({v.column: v.values for v in self.columns.variables})
        if self.own_groups is None or self.is_named:
            return None
        are_apart = self.own_groups._summary.differ(self.level) or not (
            self.reading.chart or self.is_by_mode
        )
        return self.own_groups if are_apart else None

    @property
    def has_a_group_per_shipment(self) -> bool:
        if not (self.reading.chart and self.groups and self.data.groups is not None):
            return False
        return len(self.groups) == len(set(self.data.groups[self.data.times > 0]))

    @property
    def chosen_group(self) -> Any:
        if not (self.at and self.groups):
            return None
        label = tuple(self.at.values())
        return label if len(label) > 1 else label[0]

    @cached_property
    def held(self) -> dict[str, float]:
        energy = self.questions.activation_energy
        heats = [v.term for v in self.columns.variables if v.law == "arrhenius"]
        return {} if energy is None else dict.fromkeys(heats, energy)

    def _design_of(self, rows: LifeData, held: Collection[str] = ()) -> Design:
        stresses = [v.term for v in self.columns.variables if v.law == "power"]
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # it has asked already
            design = design_for(self.columns.covariates, rows, rows, "time", held)
        return design.with_stresses(stresses)

    @cached_property
    def _design(self) -> Design:
        return self._design_of(self.data, self.held)

    def _best_regression(self, models: list[Model], varied: bool) -> Regression | None:
        def fit_one(model: Model) -> Regression:
            shapes = model._domains if varied else ()
            design = self._design.varying(dict.fromkeys(shapes, tuple(self.columns.codings)))
            return fit_design(model, self.fitted_data, design, "time", self.held)

        ranking = ranking_of(fit_one, models, "bic", self.data, self._map)
        usable = [fit for fit in ranking if fit.status != "degenerate"]
        # A table of coefficients needs standard errors, which a fit in a limit lacks.
        ranked = {record["model"] for record in ranking.to_records() if not record["reason"]}
        regular = [
            fit for fit in ranking if fit.model in ranked and fit._found.cov_root is not None
        ]
        best: Any = next(iter(usable if self.is_named else [*regular, *usable]), None)
        if best is None and not varied:
            reason = ranking.to_records()[0]["reason"]
            raise ValueError(Note("No regression can be fitted. {reason}", reason=reason))
        return best

    @cached_property
    def coefficients(self) -> Any:
        """The regression on one baseline. A few groups get shapes of their own, if they need it."""
        models = self.models or as_models(_BASELINES)
        if not self.models and self._design.has_many_terms(self.data):
            models = models[:_PLAIN_BASELINES]
        best = self._best_regression(models, varied=False)
        assert best
        is_stepped = best._effects.problem.is_stepped
        if self.questions.stresses or is_stepped or len(self._design.terms) > _MOST_VARIED:
            return best
        if not best._doubt_at(1.0).supported:
            simple = [model for model in models if 0 < len(model._domains) <= MOST_SHAPES]
            varied = self._best_regression(simple, varied=True)
            if varied and varied.aic < best.aic and varied.check()._misfit is None:
                return varied
        return best

    def regress_modes(self, model: Any) -> ModeFits:
        design_of = partial(self._design_of, held=self.held)
        return modes_of(self.fitted_data, model, design_of, "time", self.held)

    @cached_property
    def regression(self) -> WithCovariates | ModeFits:
        """What gives the lives: with the doubt about the baseline, unless a model is named."""
        if self.is_by_mode:
            self._design  # noqa: B018 (its refusals are about all the rows)
            if len(self.models) > 1:
                return self.regress_modes(self.coefficients._effects.problem.model.base)
            return self.regress_modes(self.models[0] if self.models else "average")
        fit = self.coefficients
        # Where the data put no limit on an effect, an average's would be its prior's.
        if self.is_named or np.isinf(list(fit.coefficients.values())).any():
            return fit
        rng = np.random.default_rng(0)
        return average_design(fit.data, self._design, "time", self.held, None, rng, self._map)

    @property
    def effects(self) -> dict[Any, WithCovariates]:
        """The regressions whose coefficients are reported, by failure mode or else under None."""
        # In a step test, one baseline's intervals leave out that the hazard can imitate the stress.
        is_whole = self.is_by_mode or (self.is_regressed and self.is_stepped)
        return (self.regression if is_whole else self.coefficients)._regressions

    @property
    def is_stepped(self) -> bool:
        return self.coefficients._effects.problem.is_stepped

    @cached_property
    def mixed_modes(self) -> list[Note]:
        """Warnings, if one law is fitted to failure modes that clearly follow different ones."""
        if self.is_by_mode or self.made or not self.questions.stresses:
            return []
        return differing_accelerations(self.fitted_data, self._design_of)

    @cached_property
    def tested_sets(self) -> list[tuple[dict[str, Any], Array]]:
        """Each set of conditions in the data, with its rows; none if they are many."""
        problem = next(iter(self.effects.values()))._effects.problem
        if not problem.has_few_sets:
            return []
        sets = [
            np.flatnonzero(problem.conditions == n) for n in range(problem.conditions.max() + 1)
        ]
        return [(self.columns.row(rows[0]), rows) for rows in sets]

    def _accelerations(self, fit: WithCovariates) -> list[tuple[Note, ConfidenceInterval]]:
        if not (self.at and any(variable.law != "factor" for variable in self.columns.variables)):
            return []
        factors = fit._accelerations(fit._effects.design.conditions(self.at), self.level)
        return [(described(test), factor) for test, factor in factors]

    @cached_property
    def service(self) -> Answer | None:
        if not self.at:
            return None
        if self.is_regressed:
            return self.regression._at_checked(self.at)
        assert self.groups
        return self.groups[self.chosen_group]
