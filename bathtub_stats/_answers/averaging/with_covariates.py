"""An average of regressions, which differ in their baselines."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.regression.assumptions import Assumptions
from bathtub_stats._answers.regression.conditional import AtConditions
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.likelihood import Regressed
from bathtub_stats._answers.regression.problem import RegressionProblem, Rough, best_estimate
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Note, described
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws, stuck
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.sample import Sample

from .average import Average, leading
from .flexible import flexible_draws, with_flexible
from .formulas import Job, Run, do, prior_weights, probabilities, sampled, weighed
from .guided import FEW_ROWS, FLATTEN, FLATTEST, Guided, LogPosterior, particles_for
from .prediction import median_lead
from .prior import COEFFICIENT_SPREAD
from .unobserved import Unobserved
from .with_history import draws_with_history

_THIN = 10  # of the draws, one in so many gives each row's risk
_THIN_LOGLIKS = 40  # and one in so many the likelihood to beat


class AveragedRegression(WithCovariates):
    """A regression whose baseline is an average of many models. Print it for a summary.

    Attributes
    ----------
    coefficients : dict
        Their medians, named as in `Regression`.
    weights : dict
        Each baseline's weight, by name, the largest first.
    resolution : float
        The step to which failure times were taken to be rounded.
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
        The data.

    See Also
    --------
    bathtub_stats.average_fits : The function that returns it.
    """

    def __init__(
        self,
        problem: RegressionProblem,
        weights: dict[str, float],
        by_model: list[ModelDraws],
        resolution: float,
        assumed: tuple[str, ...] = (),
        adds_unseen: bool = False,
    ) -> None:
        self.data = problem.data
        self.weights = weights
        self.resolution = resolution
        self._problem = problem
        self._assumed = assumed
        self._adds_unseen = adds_unseen
        self._by_model = [
            ModelDraws(getattr(model, "base", model), params) for model, params in by_model
        ]
        terms = problem.design.terms
        self._slopes = np.hstack([params[: len(terms)] for _, params in by_model])
        medians = np.median(self._slopes, axis=1) / problem.design.units
        self.coefficients: dict[str, float] = dict(zip(terms, medians.tolist()))

    @property
    def _drawn(self) -> list[ModelDraws]:
        effect = self._problem.model.effect
        design = self._problem.design
        return [
            ModelDraws(Regressed(base, effect, design), params) for base, params in self._by_model
        ]

    @cached_property
    @quiet
    def _unobserved(self) -> Unobserved:
        return Unobserved.drawn()

    @property
    def _for_risks(self) -> list[ModelDraws]:
        return list(Draws(self._drawn).thinned(_THIN).by_model)

    @cached_property
    def _best(self) -> ModelDraws:
        """The leading model's most central draw. It says how the rows' ages carry over."""
        centre = np.median(self._slopes, axis=1)
        drawn = self._drawn
        if self._problem.model.has_q:
            central = self._effects_of_repair().central()
            centre = np.append(centre, central)
            drawn = [each for each in drawn if central.kijima in each.params[centre.size - 1]]
        model, params = max(drawn, key=lambda each: each.params.shape[1])
        distances = np.abs(params[: centre.size] - centre[:, None]).sum(axis=0)
        return ModelDraws(model, params[:, distances.argmin()])

    @cached_property
    @quiet
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and which assumptions the data refute."""
        problem = self._problem
        terms = zip(self.coefficients, problem.slopes)
        held = [term for term, slope in terms if slope in problem.held]
        name = max(("weibull_min", "lognorm"), key=lambda name: self.weights.get(name, 0))
        plain = Regressed(as_model(getattr(stats, name)), problem.model.effect, problem.design)
        stand_in = best_estimate(replace(problem, model=plain))
        misfit = self._misfit_notes()
        to_beat = -np.inf if misfit else self._typical_loglik()
        return (
            *problem.design.doubts(units_of(self.data) > 0, held),
            *Assumptions(stand_in, to_beat).doubts(),
            *misfit,
            *self._other_doubts(),
            *self._assumed,
            *(self.data._rounding.notes() if self.data._rounding else ()),
        )

    def _typical_loglik(self) -> float:
        """The median over the draws of each baseline; of those, the highest."""
        problem = self._problem
        medians = []
        for model, params in Draws(self._drawn).thinned(_THIN_LOGLIKS).by_model:
            likelihood = replace(problem.likelihood, model=model)  # type: ignore[arg-type]
            medians.append(np.quantile(likelihood.value(params), 0.5, method="lower"))
        return float(max(medians))

    @quiet
    def at(self, conditions: Any) -> Average:
        """Give the life under some conditions.

        Parameters
        ----------
        conditions : dict
            A value for each covariate, or a `stress_profile`.

        Returns
        -------
        Average
            The answer there.

        See Also
        --------
        Regression.at : The same for one baseline, with its warning.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.average_fits(hours, ["weibull_min"], covariates=loads)
        >>> life = fit.at({"load": 1.5})
        >>> bool(40 < life.distribution.median() < 90)
        True
        """
        return self._at(self._warn(conditions))

    def _at(self, conditions: dict[str, Any]) -> Average:
        if self._problem.design.steps(conditions):
            return AverageUnderProfile(self, conditions)
        return AverageAtConditions(self, conditions)

    def confidence_interval(
        self, name: str, confidence_level: float = 0.95, *, alternative: str = "two-sided"
    ) -> ConfidenceInterval[float]:
        """Give a credible interval for a coefficient.

        Parameters
        ----------
        name : str
            A key of `coefficients`.
        confidence_level : float, default: 0.95
            The level of the interval.
        alternative : {"two-sided", "less", "greater"}, default: "two-sided"
            As in scipy, "less" gives an upper bound and "greater" a lower one.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        at : The life, for an interval on any function of it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.average_fits(hours, ["weibull_min"], covariates=loads)
        >>> fit.confidence_interval("load").high < 0
        True
        """
        draws = self._drawn_coefficient(name)
        return interval_of_draws(draws, confidence_level, alternative, (-np.inf, np.inf))

    def _summary_interval(self, name: str, level: float) -> ConfidenceInterval[float]:
        return self.confidence_interval(name, level)

    @quiet
    def acceleration(
        self, test: Any, service: Any, confidence_level: float = 0.95
    ) -> ConfidenceInterval[float]:
        """Give the factor by which a unit ages faster on test than in service.

        Parameters
        ----------
        test : dict
            The conditions of the test, with a value for each covariate.
        service : dict
            The conditions of service.
        confidence_level : float, default: 0.95
            The level of the interval.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        bathtub_stats.optimal_burn_in : It takes the result as its `acceleration`.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.average_fits(hours, ["weibull_min"], covariates=loads)
        >>> low, high = fit.acceleration({"load": 2}, {"load": 1})
        >>> 1 < low < high < 10
        True
        """
        if self._problem.model.effect != "time":
            raise ValueError("An acceleration factor needs effect='time'.")
        return self._acceleration(self._warn(test), self._warn(service), confidence_level)

    def _acceleration(
        self, test: dict[str, Any], service: dict[str, Any], confidence_level: float
    ) -> ConfidenceInterval[float]:
        factors = np.exp(self._problem.contrast(test, service) @ self._slopes)
        return interval_of_draws(factors, confidence_level, "two-sided", None)

    def _table(self) -> Table:
        table = self._coefficient_table()
        return table._replace(notes=[*table.notes, *self.notes])

    def _coefficient_table(self, level: float = 0.95, tests: bool = True, digits: int = 4) -> Table:
        rows = [
            [
                name,
                rounded(value, digits),
                " to ".join(rounded(end, digits) for end in self.confidence_interval(name, level)),
            ]
            for name, value in self.coefficients.items()
        ]
        weights = ", ".join(" ".join(row) for row in leading(self.weights))
        title = f"Effects on {self._problem.model.effect}, over many baselines: {self.data}"
        header = "", "median", f"{100 * level:g}% interval"
        notes = [self._restoration_in_words(level), f"Weights: {weights}."]
        return Table(title, header, rows, "<>>", [*filter(None, notes)])


class AverageAtConditions(AtConditions, Average):
    """Its `distribution` is that of a unit: doubt about the acceleration only widens intervals."""

    def __init__(self, regression: AveragedRegression, conditions: dict[str, Any]) -> None:
        problem = regression._effects.problem
        row = problem.design.row(conditions)
        lives, self._departures = regression._effects.carried_lives(row)
        super().__init__(
            problem.equivalent_ages(regression._effects.best, row),
            regression.weights,
            lives,
            regression.resolution,
            adds_unseen=regression._adds_unseen,
        )
        self.conditions = conditions
        self._regression = regression
        self._unobserved = regression._unobserved
        self._label = Note("average at {where}", where=described(conditions))

    @property
    def _has_no_walls(self) -> bool:
        return self._adds_unseen and self._observed.is_repaired

    @property
    def _aligned_draws(self) -> Draws:
        return self._own_draws

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        departures = self._departures
        if self._adds_unseen:  # the draws then stand in one table
            departures = [np.concatenate(departures)]
        shifted = self._regression._effects.problem.model.shifted
        return Draws(list(map(shifted, self._own_draws.by_model, departures)))


class AverageUnderProfile(AtConditions, Average):
    """The answer under the profile's leading step, with time passing at the profile's pace."""

    def __init__(self, regression: AveragedRegression, conditions: dict[str, Any]) -> None:
        self._course = regression._course(conditions)
        self._steady = steady = AverageAtConditions(regression, self._course.steady)
        super().__init__(
            self._course.moved(steady.data),
            regression.weights,
            [],
            regression.resolution,
            adds_unseen=regression._adds_unseen,
        )
        self.conditions = conditions
        self._regression = regression
        self._label = Note("average at {where}", where=described(conditions))

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        life = self._steady.distribution
        return self._course.lives(ModelDraws(life._model, life._parameters)).freeze(...)

    @property
    def _aligned_draws(self) -> Draws:
        return Draws(list(map(self._course.lives, self._steady._aligned_draws.by_model)))

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        steady = self._steady._draws.by_model
        ends = np.cumsum([params.shape[1] for _, params in steady])
        slopes = np.split(self._regression._slopes, ends[:-1], axis=1)  # type: ignore[attr-defined]
        return Draws(list(map(self._course.lives, steady, slopes)))


def _guided(problem: RegressionProblem, model: Model, rough: Rough, baseline: Run) -> Guided:
    """The guess has the baseline's draws at the rough coefficients."""
    free = np.array([name not in problem.held for name in problem.slopes])
    likelihood = replace(problem.likelihood_of(model), sample=rough.sample)
    information = np.linalg.inv(rough.cov[free][:, free]) * COEFFICIENT_SPREAD**2
    cov = np.linalg.inv(information + FLATTEST * np.eye(free.sum()))
    slopes = cov @ information @ rough.starts[free] / COEFFICIENT_SPREAD
    return Guided(LogPosterior.of(likelihood, problem.held), slopes, cov, baseline.points)


@quiet
def average_design(
    data: LifeData,
    design: Design,
    effect: str,
    fixed: dict[str, float],
    candidates: Iterable[Any] | None,
    rng: np.random.Generator,
    workers: Workers = 1,
    progress: bool = False,
) -> AveragedRegression:
    problem = RegressionProblem.of(stats.weibull_min, data, design, effect, fixed)
    used = problem.rows
    step = data._resolution
    if problem.has_history:
        weights, by_model = draws_with_history(problem, candidates, rng, workers, progress)
        notes = stuck(by_model)
        return AveragedRegression(problem, weights, by_model, step, notes, candidates is None)
    priors = prior_weights(candidates)
    rough = problem.rough
    large = used.lower.size > FEW_ROWS
    models = list(priors)
    log_priors = np.log(list(priors.values()))

    def baselines(careful: bool) -> tuple[list[Run], Array]:
        likelihoods = [Likelihood(model, rough.sample) for model in models]
        runs = sampled(likelihoods, log_priors, rng, workers, progress, careful)
        return runs, probabilities(runs, log_priors, FLATTEN)

    if large and effect == "time":  # a Weibull's coefficients would blur the baseline's shape
        runs, shares = baselines(careful=False)
        top = _guided(problem, models[shares.argmax()], rough, runs[shares.argmax()]).climb()
        starts = np.array(top[: len(problem.slopes)])
        rough = rough._replace(
            starts=starts, sample=Sample.of(used._stretched(np.exp(-problem.x @ starts)))
        )
    runs, shares = baselines(careful=True)
    sizes = particles_for(shares, large)
    guides = {i: _guided(problem, models[i], rough, runs[i]) for i in sizes}
    jobs = [
        Job(models[i], partial(guide.sample, sizes[i], large, int(rng.integers(2**63))))
        for i, guide in guides.items()
    ]
    regressed = dict(zip(sizes, run_all(do, jobs, workers, progress)))
    runs = [regressed.get(i, Run(-np.inf, None, None)) for i in range(len(models))]
    weights, by_model = weighed(models, runs, log_priors, rng)
    notes = stuck(by_model)
    if candidates is None and effect == "time":
        flexible, ahead, unmixed = _flexible_baseline(
            AveragedRegression(problem, weights, by_model, step), rng
        )
        weights, by_model = with_flexible(weights, by_model, [flexible], ahead, rng)
        notes = unmixed or stuck(by_model)
    return AveragedRegression(problem, weights, by_model, step, notes, candidates is None)


def _flexible_baseline(
    formulas: AveragedRegression, rng: np.random.Generator
) -> tuple[ModelDraws, float, tuple[Note, ...]]:
    """Its draws, with the formulas' coefficients; its lead over them; and its sampler's notes.

    It is fitted at the failures' mean conditions, where a life hardly depends on the coefficients.
    """
    problem = formulas._problem
    slopes = formulas._slopes
    centre = np.median(slopes, axis=1)
    pivot = np.average(problem.x, axis=0, weights=units_of(problem.data) * problem.data.failed)
    sample = Sample.of(problem.rows._stretched(np.exp((pivot - problem.x) @ centre)))
    flexible, notes = flexible_draws(sample, rng)
    lives = [model.lives(params, pivot) for model, params in formulas._drawn]  # type: ignore[attr-defined]
    *shapes, scale = flexible.params
    baseline = np.vstack([slopes, *shapes, scale * np.exp(-pivot @ slopes)])
    # Moved ages can nearly coincide. One formula's needle on those must not count against them all.
    return ModelDraws(flexible.model, baseline), median_lead([flexible], lives, sample), notes
