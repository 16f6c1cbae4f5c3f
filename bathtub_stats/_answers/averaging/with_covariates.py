"""An average of regressions, which differ in their baselines."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg, stats

from bathtub_stats._answers.regression.assumptions import Assumptions
from bathtub_stats._answers.regression.conditional import AtConditions
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.likelihood import Regressed
from bathtub_stats._answers.regression.problem import RegressionProblem, Rough
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Note, described
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.climb import climb
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.estimate import estimate
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws, stacked, stuck
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws
from bathtub_stats._fitting.inference.sampler import log_prior, sample_posterior
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.sample import Sample
from bathtub_stats._fitting.surface import Surface, expand

from .average import Average, leading
from .flexible import flexible_draws, with_flexible
from .formulas import Job, Run, do, prior_weights, probabilities, sampled, weighed
from .prediction import median_lead
from .prior import COEFFICIENT_SPREAD, neutral_extent, prior
from .unobserved import Unobserved

# Each particle costs a pass over the rows, so many rows get fewer baselines, particles and moves.
# Their posterior is nearly normal, and is first located by Newton's method.
_FEW_ROWS = 400
_BASELINES = (8, 3)
_PARTICLES = (1200, 400)
_MOVES = (3, 1)
_FLATTEN = 0.5  # a power on the baselines' weights at the rough coefficients
_CONTENDER = 0.05
_FEWEST_PARTICLES = 60
_GUIDE_WIDTH = (
    0.65  # of logistic coordinates, in standard deviations: a little wider than the guide
)
_THIN = 10  # of the draws, one in so many gives each row's risk
_THIN_LOGLIKS = 40  # and one in so many the likelihood to beat
_FLATTEST = 0.3  # of the log posterior: the prior alone bends about as much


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
        model, params = max(self._drawn, key=lambda drawn: drawn.params.shape[1])
        centre = np.median(self._slopes, axis=1)[:, None]
        return ModelDraws(
            model, params[:, np.abs(params[: len(centre)] - centre).sum(axis=0).argmin()]
        )

    @cached_property
    @quiet
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and which assumptions the data refute."""
        problem = self._problem
        terms = zip(self.coefficients, problem.slopes)
        held = [term for term, slope in terms if slope in problem.held]
        name = max(("weibull_min", "lognorm"), key=lambda name: self.weights.get(name, 0))
        plain = Regressed(as_model(getattr(stats, name)), problem.model.effect, problem.design)
        stand_in = estimate(replace(problem, model=plain))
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
            A value for each covariate.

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
        return Table(title, header, rows, "<>>", [f"Weights: {weights}."])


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


class _LogPosterior(Surface):
    def __call__(self, z: Array) -> Array:
        return super().__call__(z) + log_prior(z.reshape(-1, z.shape[-1])).reshape(z.shape[:-1])


class _Guided:
    """One baseline's posterior on all the rows, and a normal guess at it.

    The guess has the baseline's draws at some rough coefficients. It only saves the sampler steps:
    its density is divided out.
    """

    def __init__(
        self, problem: RegressionProblem, model: Model, rough: Rough, baseline: Run
    ) -> None:
        self._free = free = np.array([name not in problem.held for name in problem.slopes])
        likelihood = replace(problem.likelihood_of(model), sample=rough.sample)
        likelihood.model._exchangeable = ()  # the prior tells its components apart
        held = {name: problem.held[name] for name in problem.slopes if name in problem.held}
        self._surface = _LogPosterior(
            prior(likelihood.model, neutral_extent(rough.sample), held), likelihood
        )
        information = np.linalg.inv(rough.cov[free][:, free]) * COEFFICIENT_SPREAD**2
        cov = np.linalg.inv(information + _FLATTEST * np.eye(free.sum()))
        slopes = cov @ information @ rough.starts[free] / COEFFICIENT_SPREAD
        baseline_cov = np.atleast_2d(np.cov(baseline.points.T))
        self._root = np.linalg.cholesky(
            linalg.block_diag(cov, baseline_cov + np.diag(0.01 * baseline_cov.diagonal() + 1e-12))
        )
        self._centre = np.append(slopes, baseline.points.mean(axis=0))
        self._starts = np.array([self._centre, np.append(slopes, baseline.points[0])])

    def climb(self) -> Array:
        """Move the guess to the posterior's mode. Returns the coefficients there."""
        start = self._starts[self._surface(self._starts).argmax()]
        for top in climb(
            self._surface, start[None], tolerance=0.05, iterations=15, stop_spikes=False
        ).z:
            lengths = np.linalg.norm(self._root, axis=1)
            local = expand(self._surface, top[None], np.eye(top.size)[None], 0.01 * lengths[None])
            self._centre = top
            if not local.blocked[0]:
                self._root = local.directions[0].T / np.sqrt(
                    np.maximum(local.curvatures[0], _FLATTEST)
                )
        return np.array(self._surface.transform.parameters(self._centre)[: self._free.size])

    @quiet
    def sample(self, size: int, large: bool, seed: int) -> Run:
        if large:
            self.climb()
        root = self._root * _GUIDE_WIDTH
        centre = self._centre
        rng = np.random.default_rng(seed)

        def over_guide(white: Array) -> Array:
            return (
                self._surface(centre + white @ root.T)
                - log_prior(white)
                + np.linalg.slogdet(root)[1]
            )

        evidence, white = sample_posterior(over_guide, centre.size, size, _MOVES[large], rng)
        points = centre + white @ root.T
        return Run(
            evidence, points, stacked(self._surface.transform.parameters(points), len(points))
        )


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
    priors = prior_weights(candidates)
    rough = problem.rough
    large = used.lower.size > _FEW_ROWS
    models = list(priors)
    log_priors = np.log(list(priors.values()))

    def baselines(careful: bool) -> tuple[list[Run], Array]:
        likelihoods = [Likelihood(model, rough.sample) for model in models]
        runs = sampled(likelihoods, log_priors, rng, workers, progress, careful)
        return runs, probabilities(runs, log_priors, _FLATTEN)

    if large and effect == "time":  # a Weibull's coefficients would blur the baseline's shape
        runs, shares = baselines(careful=False)
        starts = _Guided(problem, models[shares.argmax()], rough, runs[shares.argmax()]).climb()
        rough = rough._replace(
            starts=starts, sample=Sample.of(used._stretched(np.exp(-problem.x @ starts)))
        )
    runs, shares = baselines(careful=True)
    leaders = np.argsort(-shares)[: _BASELINES[large]]
    chosen = leaders[shares[leaders] > _CONTENDER * shares.max()].tolist()
    sizes = np.maximum(_PARTICLES[large] * shares / shares[chosen].sum(), _FEWEST_PARTICLES).astype(
        int
    )
    guides = [_Guided(problem, models[i], rough, runs[i]) for i in chosen]
    jobs = [
        Job(models[i], partial(guide.sample, sizes[i], large, int(rng.integers(2**63))))
        for i, guide in zip(chosen, guides)
    ]
    regressed = dict(zip(chosen, run_all(do, jobs, workers, progress)))
    runs = [regressed.get(i, Run(-np.inf, None, None)) for i in range(len(models))]
    weights, by_model = weighed(models, runs, log_priors, rng)
    notes = stuck(by_model)
    if candidates is None and effect == "time":
        flexible, ahead, unmixed = _flexible_baseline(
            AveragedRegression(problem, weights, by_model, step), rng
        )
        weights, by_model = with_flexible(weights, by_model, flexible, ahead, rng)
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
