"""Weigh many models by how well they predict the data, and draw from all of them."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._arguments import one_of
from .._constructions.piecewise import PiecewisePower
from .._data.life_data import as_life_data
from .._distributions.plain import PLAIN_LAWS
from .._fitting.criteria import Likelihood
from .._fitting.estimate import require_failures
from .._fitting.model import Model
from .._fitting.picker import Extent
from .._fitting.sample import Sample
from .._fitting.surface import Surface
from .._fitting.verdict import ALL_LEFT_CENSORED
from .._inference.draws import DRAWS, Group, stacked
from .._inference.sampler import resample, sample_posterior
from .._models import CATALOGUE
from .._numerics import Array, quiet
from .._regression.problem import EFFECTS, RegressionProblem
from .._regression.result import design_for
from .._workers import Workers, run_all
from .average import Average, AveragedRegression
from .candidates import WEAK_BATCH, as_models
from .prior import neutral_extent, prior
from .rounding import as_rounded

# Before the data: the share of the plain laws, the weak-batch models, the flexible hazards and
# the rest of the catalogue. The members of each class share equally.
_CLASS_WEIGHTS = 0.3, 0.2, 0.3, 0.2
# With many failures, the least wrong model would take all the weight, and its intervals are too
# narrow. So each marginal likelihood is raised to a power: (1 + failures / _HEDGED)**-0.5.
_HEDGED, _LEAST_POWER = 100.0, 0.3
_KNOTS = 2, 4, 8


class _Effort(NamedTuple):
    particles: int
    moves: int
    rows: int
    checking_rows: int


# Every model gets a quick run. Those that could matter then share the particles of a careful one.
_QUICK, _CAREFUL = _Effort(64, 2, 24, 150), _Effort(1500, 3, 50, 400)
_CONTENDER = 0.025  # with this share of the particles, a model gets a careful run
_FLATTEN = (
    0.75  # a power on the weights that share the particles, to allow for the quick run's errors
)
_FEWEST_PARTICLES = 100


class _Run(NamedTuple):
    log_evidence: float
    params: Array


def _flexible(sample: Sample) -> list[Model]:
    """Their knots follow the failures, but leave no long stretch of the data without one."""
    (times, counts), last = sample.failures, sample.extent.last
    ages = np.union1d(np.geomspace(min(times[0], last / 2), last, 200), times) / last
    by_failures = np.interp(ages, times / last, (np.cumsum(counts) - counts / 2) / counts.sum())
    shares = 0.7 * by_failures + 0.15 * (ages + 1 - np.log(ages) / np.log(ages[0]))
    levels = (np.sin(np.linspace(0.1, np.pi / 2 - 0.1, count + 2)[1:-1]) ** 2 for count in _KNOTS)
    spans = (shares[0] + level * (shares[-1] - shares[0]) for level in levels)
    return [PiecewisePower(np.interp(span, shares, ages)) for span in spans]


def _prior_weights(candidates: Iterable[Any] | None, sample: Sample) -> dict[Model, float]:
    if candidates is not None:
        return dict.fromkeys(as_models(candidates), 1.0)
    weak = [*WEAK_BATCH, *(model for model in CATALOGUE if model.name == "chan_meeker")]
    rest = [model for model in CATALOGUE if not model._depends_on_unit and model not in weak]
    classes: list[list[Model]] = [[*PLAIN_LAWS], [*weak], _flexible(sample), [*rest]]
    pairs = zip(classes, _CLASS_WEIGHTS)
    return {model: share / len(models) for models, share in pairs for model in models}


@quiet
def _run(extent: Extent, job: tuple[Likelihood, Likelihood, _Effort, int]) -> _Run:
    """It samples on a few binned rows, and then corrects for the binning on many more."""
    rough, fine, effort, seed = job
    transform = prior(rough.model, extent)
    size, moves = len(transform.axes), effort.moves + len(transform.axes) // 4
    surface, rng = Surface(transform, rough), np.random.default_rng(seed)
    evidence, points = sample_posterior(surface, size, effort.particles, moves, rng)
    if len(points) and fine.size > rough.size:
        errors = Surface(transform, fine)(points) - surface(points)
        evidence += special.logsumexp(errors) - np.log(errors.size)
        points = points[resample(special.softmax(errors), errors.size, rng)]
    if evidence == -np.inf:
        return _Run(evidence, None)
    return _Run(evidence, stacked(transform.parameters(points), len(points)))


def _weigh(
    likelihoods: list[Likelihood], log_priors: Array, rng: Any, workers: Workers, progress: bool
) -> tuple[dict[str, float], list[Group]]:
    """Each model's probability, the largest first; and draws in proportion to those."""
    generator = np.random.default_rng(0 if rng is None else rng)
    seeds = generator.integers(2**63, size=(2, len(likelihoods)))
    job = partial(_run, neutral_extent(likelihoods[0].sample))

    def run(efforts: dict[int, _Effort], seeds: Array) -> dict[int, _Run]:
        jobs = [
            (*map(likelihoods[i].for_sampling, (e.rows, e.checking_rows)), e, seeds[i])
            for i, e in efforts.items()
        ]
        return dict(zip(efforts, run_all(job, jobs, workers, progress)))

    failures = likelihoods[0].sample.failures.counts.sum()
    power = max((1 + failures / _HEDGED) ** -0.5, _LEAST_POWER)

    def scores() -> Array:
        return log_priors + power * np.array([run.log_evidence for run in runs.values()])

    runs = run(dict.fromkeys(range(len(likelihoods)), _QUICK), seeds[0])
    if scores().max() == -np.inf:
        raise stats.FitError("These data are impossible under every candidate. Add others.")
    settled: set[int] = set()
    while True:  # a leader that falls back in its careful run lets others in
        shares = special.softmax(_FLATTEN * scores())
        careful = {
            i: _CAREFUL._replace(
                particles=max(round(share * _CAREFUL.particles), _FEWEST_PARTICLES)
            )
            for i, share in enumerate(shares)
            if share > _CONTENDER * (1 + bool(settled)) and i not in settled
        }
        if not careful:
            break
        settled |= set(careful)
        runs |= {
            i: found for i, found in run(careful, seeds[1]).items() if found.params is not None
        }
    weights = special.softmax(scores())

    groups = []
    for i, count in enumerate(np.bincount(resample(weights, DRAWS, generator))):
        if count:
            rows = np.resize(generator.permutation(runs[i].params.shape[1]), count)
            groups.append(Group(likelihoods[i].model, runs[i].params[:, rows]))
    named: dict[str, float] = {}
    for i in np.argsort(-weights, kind="stable"):
        named[likelihoods[i].model.name] = named.get(likelihoods[i].model.name, 0.0) + float(
            weights[i]
        )
    return named, groups


@overload
def average_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    failed: ArrayLike | None = None,
    resolution: float | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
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
) -> Average | AveragedRegression:
    """One answer from many models, with an uncertainty that includes the choice among them.

    Each model is weighed by its marginal likelihood: how well it predicts the
    data, over all the parameters that its prior allows. The answer is the same in any time unit.

    Parameters
    ----------
    data, failed
        As in `censored_fit`.
    candidates : sequence of families or of their names, optional
        They get equal prior weights. By default: the exponential, Weibull, lognormal, gamma and
        log-logistic laws; the weak-batch models; three flexible hazards; and the catalogue, apart
        from the models that have no time scale.
    resolution : float, optional
        The step to which the failure times are rounded, or 0 if they are exact. By default it is
        found from tied times, and the result's `notes` say what was assumed.
    rng : seed or numpy.random.Generator, optional
        Without it, the same data always give the same answer.
    workers, progress
        As in `compare_fits`. The result does not depend on them.
    covariates, effect
        As in `regression_fit`. The baselines are then averaged, in a time that grows with the rows.

    Returns
    -------
    Average
        The decisions, `forecast` and the plots all take it. With covariates it is an
        `AveragedRegression`, whose ``at(conditions)`` gives one.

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
    given = as_life_data(data, failed)
    require_failures(given)
    if not given.lower[given._units > 0].any():
        raise stats.FitError(ALL_LEFT_CENSORED)
    used, step, assumed = as_rounded(given, resolution)
    notes = (assumed,) if assumed else ()
    if covariates is None:
        sample, problem = Sample.of(used), None
    else:
        design, effect = design_for(covariates, data, given), one_of("effect", effect, EFFECTS)
        problem = RegressionProblem.of(stats.weibull_min, used, design, effect, {})
        sample = problem.likelihood.sample
    priors = _prior_weights(candidates, sample)
    likelihoods = [problem.likelihood_of(m) if problem else Likelihood(m, sample) for m in priors]
    weights, groups = _weigh(likelihoods, np.log(list(priors.values())), rng, workers, progress)
    if problem:
        return AveragedRegression(problem.on(given), weights, groups, step, notes)
    return Average(given, weights, groups, step, notes)
