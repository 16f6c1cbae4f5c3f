"""Weigh many models by how well they predict the data, and draw from all of them."""

from collections.abc import Iterable, Mapping
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._answers.hierarchy.departures import departures_of
from bathtub_stats._answers.hierarchy.hierarchy import CommonHazard, Hierarchy
from bathtub_stats._answers.hierarchy.level import LevelHazards, level_hazards
from bathtub_stats._answers.hierarchy.member import Member
from bathtub_stats._answers.hierarchy.model import Members, Model, drifting, knots_for, members_of
from bathtub_stats._answers.hierarchy.repaired import at_members_level
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.fit import design_for
from bathtub_stats._answers.regression.problem import EFFECTS, RegressionProblem
from bathtub_stats._answers.restoration import Repair, Restoring
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import quiet
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.estimate import require_failures
from bathtub_stats._fitting.inference.draws import ModelDraws, stuck
from bathtub_stats._fitting.sample import Sample
from bathtub_stats._fitting.verdict import ALL_LEFT_CENSORED

from .average import Average
from .flexible import flexible_draws, with_flexible
from .formulas import prior_weights, sampled, weighed
from .prediction import lead
from .prior import neutral_extent
from .with_covariates import AveragedRegression, average_design
from .with_history import draws_with_history


@overload
def average_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    failed: ArrayLike | None = None,
    resolution: float | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
    *,
    rounding: str | None = None,
) -> Average: ...
@overload
def average_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    failed: ArrayLike | None = None,
    resolution: float | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
    *,
    covariates: Any,
    effect: str = "time",
    fixed: Mapping[str, float] | None = None,
    rounding: str | None = None,
) -> AveragedRegression: ...
@quiet
def average_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    failed: ArrayLike | None = None,
    resolution: float | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
    *,
    covariates: Any = None,
    effect: str = "time",
    fixed: Mapping[str, float] | None = None,
    rounding: str | None = None,
) -> Average | AveragedRegression:
    """Average many models, so that the uncertainty includes the choice among them.

    Parametric models are weighted by their marginal likelihoods. Together they are weighted against
    a flexible hazard, whose detail grows with the data, by how well each predicts. The answer is
    the same in any time unit.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    candidates : sequence of families or of their names, optional
        They get equal prior weights, and nothing else is added. By default: five plain laws, three
        weak-batch models, eight bathtubs and the flexible hazard, with a background hazard as low
        as the exposure can show.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    resolution : float, optional
        The step to which the failure times are rounded, or 0 if they are exact. By default it is
        the data's own, if the reader gave them one, or else is found from tied times. The result's
        `notes` say what was assumed.
    rng : seed or numpy.random.Generator, optional
        Without it, the same data always give the same answer.
    workers : int or map-like callable, default: 1
        The number of processes to use (-1 for all), or a function such as a cluster's ``map``. The
        result does not depend on it.
    progress : bool, default: False
        Whether to show a progress bar, which needs tqdm.
    covariates : frame, dict of columns, or array, optional
        As in `regression_fit`. The baselines are then averaged, and each coefficient has a vague
        prior around 0.
    effect : {"time", "hazard"}, default: "time"
        Whether the covariates stretch the life or multiply the hazard.
    fixed : dict, optional
        Coefficients that are known, by name, such as an activation energy.
    rounding : {"nearest", "down", "up"}, optional
        Which way the times were rounded. By default, the most cautious way.

    Returns
    -------
    Average
        The decisions, `forecast` and the plots all take it. With covariates it is an
        `AveragedRegression`, whose ``at(conditions)`` gives one.

    See Also
    --------
    censored_fit : Fit one model.
    compare_groups : An average for each group.
    report : The findings in words.

    Notes
    -----
    This is Bayesian model averaging [1]_. For a log of several repaired units, each unit also gets
    its own level of the hazard, by the hierarchical model of `compare_groups`. Under imperfect
    repair, or a stress that changes, every model is drawn together with the effective ages.

    References
    ----------
    .. [1] J. A. Hoeting, D. Madigan, A. E. Raftery and C. T. Volinsky, "Bayesian model averaging: a
       tutorial", Statistical Science, 14, 1999.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> answer = bs.average_fits(bs.datasets.aarset())
    >>> answer.chances["bathtub"] > 0.9
    True
    >>> low, high = answer.confidence_interval(lambda life: life.ppf(0.5))
    >>> 20 < low < high < 80
    True
    """
    given = checked_data(data, failed, resolution, rounding)
    generator = np.random.default_rng(0 if rng is None else rng)
    held = dict(fixed or {})
    if covariates is not None:
        effect = one_of("effect", effect, EFFECTS)
        design = design_for(covariates, data, given, effect, held)
        design.require_terms(held)
        return average_design(given, design, effect, held, candidates, generator, workers, progress)
    if held:
        raise ValueError("fixed= is for the coefficients of covariates. Give covariates= too.")
    rows = np.arange(given.lower.size)
    members = members_of(given, np.zeros_like(rows))
    if members.units is not None:
        return Member(
            fit_hierarchy(given, members, candidates, generator, workers, progress), rows, 0
        )
    if given._after_failure.kijima:
        weights, by_model, restoring = _with_repairs(
            given, candidates, generator, workers, progress
        )
        notes = stuck(by_model)
        answer = Average(given, weights, by_model, given._resolution, notes, candidates is None)
        answer._restoring = restoring
        return answer
    sample = Sample.actuarial(given)
    weights, by_model, notes = _weighed_draws(sample, candidates, generator, workers, progress)
    return Average(given, weights, by_model, given._resolution, notes, candidates is None)


def checked_data(
    data: Any,
    failed: ArrayLike | None,
    resolution: float | None = None,
    rounding: str | None = None,
) -> LifeData:
    given = as_life_data(data, failed)
    require_failures(given)
    if not given.lower[units_of(given) > 0].any():
        raise stats.FitError(ALL_LEFT_CENSORED)
    return with_rounding(given, resolution, rounding)


def _weighed_draws(
    sample: Sample,
    candidates: Iterable[Any] | None,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool,
    as_recorded: Sample | None = None,
) -> tuple[dict[str, float], list[ModelDraws], tuple[Note, ...]]:
    """If the time at risk is weighted, the priors get their scale from the data `as_recorded`."""
    priors = prior_weights(candidates)
    log_priors = np.log(list(priors.values()))
    likelihoods = [Likelihood(model, sample) for model in priors]
    extent = neutral_extent(as_recorded or sample)
    runs = sampled(likelihoods, log_priors, rng, workers, progress, extent=extent)
    weights, by_model = weighed(list(priors), runs, log_priors, rng)
    if candidates is not None:
        return weights, by_model, stuck(by_model)
    flexible, notes = flexible_draws(sample, rng)
    ahead = lead([flexible], by_model, sample)
    weights, by_model = with_flexible(weights, by_model, [flexible], ahead, rng)
    return weights, by_model, notes or stuck(by_model)


def _with_repairs(
    log: LifeData,
    candidates: Iterable[Any] | None,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool,
) -> tuple[dict[str, float], list[ModelDraws], Restoring]:
    """The baselines' weights and draws, and the imperfect repair that goes with each draw."""
    problem = RegressionProblem.of(stats.weibull_min, log, Design((), has_q=True), "time", {})
    weights, drawn = draws_with_history(problem, candidates, rng, workers, progress)
    repair = Repair(*np.hstack([params[:2] for _, params in drawn]))
    lives = [ModelDraws(model, params[len(problem.leading) :]) for model, params in drawn]
    return weights, lives, Restoring.of_draws(log, repair)


def fit_hierarchy(
    data: LifeData,
    members: Members,
    candidates: Iterable[Any] | None,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool = False,
) -> Hierarchy:
    """Under imperfect repair the common hazard comes first, since it gives the effective ages."""
    restoring = None
    if data._after_failure.kijima:
        weights, by_model, restoring = _with_repairs(data, candidates, rng, workers, progress)
    aged = restoring.aged if restoring else data
    sample = Sample.actuarial(aged)
    knots = knots_for(sample, members.group_count)
    # An effective age depends on the unit's own repairs, so its level must not go with that.
    model = Model(aged, sample, members, knots, drifting(data, members) & (restoring is None))
    chains = model.sample(rng)
    departures = departures_of(model, chains, rng)
    if restoring:
        notes = stuck(by_model)
        by_model = at_members_level(by_model, restoring, members, departures, rng)
    else:
        weighted = departures.weighted(sample)
        weights, by_model, notes = _weighed_draws(
            weighted, candidates, rng, workers, progress, sample
        )
    common = CommonHazard(
        data, weights, by_model, data._resolution, notes or chains.notes, candidates is None
    )
    common._restoring = restoring
    level = LevelHazards.none(members.group_count)
    if not restoring:
        level = level_hazards(model, departures, common._ensemble.cumhazard(model.edges), rng)
    return Hierarchy(common, members, departures, level)
