"""Weigh formulas by their marginal likelihoods, and draw from each."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._distributions.catalogue.lookup import WEAK_BATCH, as_models
from bathtub_stats._distributions.plain import PLAIN_LAWS
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.inference.draws import ModelDraws, stacked
from bathtub_stats._fitting.inference.sampler import resample, sample_posterior
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.parameter_map import Extent
from bathtub_stats._fitting.surface import Surface

from .prediction import drawn_from, largest_first
from .prior import neutral_extent, prior

# The other models of the catalogue add nothing to the predictions of these and the flexible hazard.
_BATHTUBS = (
    "additive_weibull canfield_borgman exponentiated_weibull hjorth makeham modified_weibull "
    "siler xie_weibull"
)
# Before the data: the share of the plain laws, the weak-batch models and those bathtubs. The
# members of each class share equally.
_CLASS_WEIGHTS = 0.4, 0.3, 0.3


class _Effort(NamedTuple):
    particles: int
    moves: int
    rows: int
    checking_rows: int


# Every model gets a quick run. Those that could matter then share the particles of a careful one.
_QUICK = _Effort(64, 2, 24, 150)
_CAREFUL = _Effort(1200, 3, 50, 400)
_CONTENDER = 0.025  # with this share of the particles, a model gets a careful run
_FLATTEN = 0.75  # a power on the weights that share the particles, for the quick run's errors
_FEWEST_PARTICLES = 100


class Run(NamedTuple):
    log_evidence: float
    points: Array  # in the prior's coordinates
    params: Array


class Job(NamedTuple):
    """`model` names it in a display of progress."""

    model: Model
    work: Callable[[], Any]


def do(job: Job) -> Any:
    return job.work()


def prior_weights(candidates: Iterable[Any] | None) -> dict[Model, float]:
    if candidates is not None:
        return dict.fromkeys(as_models(candidates), 1.0)
    classes: list[Any] = [PLAIN_LAWS, [*WEAK_BATCH, "chan_meeker"], _BATHTUBS.split()]
    pairs = zip(map(as_models, classes), _CLASS_WEIGHTS)
    return {model: share / len(models) for models, share in pairs for model in models}


@quiet
def _run(extent: Extent, rough: Likelihood, fine: Likelihood, effort: _Effort, seed: int) -> Run:
    """It samples on a few binned rows, and then corrects for the binning on many more."""
    transform = prior(rough.model, extent)
    size = len(transform.axes)
    moves = effort.moves + len(transform.axes) // 4
    surface = Surface(transform, rough)
    rng = np.random.default_rng(seed)
    evidence, points = sample_posterior(surface, size, effort.particles, moves, rng)
    if len(points) and fine.size > rough.size:
        errors = Surface(transform, fine)(points) - surface(points)
        evidence += special.logsumexp(errors) - np.log(errors.size)
        points = points[resample(special.softmax(errors), errors.size, rng)]
    if not evidence > -np.inf:
        return Run(-np.inf, None, None)
    return Run(evidence, points, stacked(transform.parameters(points), len(points)))


def sampled(
    likelihoods: list[Likelihood],
    log_priors: Array,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool,
    careful: bool = True,
    extent: Extent | None = None,
) -> list[Run]:
    seeds = rng.integers(2**63, size=(2, len(likelihoods)))
    extent = extent or neutral_extent(likelihoods[0].sample)

    def job(number: int, effort: _Effort, seed: int) -> Job:
        likelihood = likelihoods[number]
        rough = likelihood.for_sampling(effort.rows)
        fine = likelihood.for_sampling(effort.checking_rows)
        return Job(likelihood.model, partial(_run, extent, rough, fine, effort, seed))

    quick = [job(number, _QUICK, seed) for number, seed in enumerate(seeds[0])]
    runs = run_all(do, quick, workers, progress)
    settled: set[int] = set()
    # A leader that falls back in its careful run lets others in.
    while careful and (efforts := _careful_efforts(runs, log_priors, settled)):
        jobs = [job(number, effort, seeds[1][number]) for number, effort in efforts.items()]
        for number, run in zip(efforts, run_all(do, jobs, workers, progress)):
            settled.add(number)
            if run.params is not None:
                runs[number] = run
    return runs


def _careful_efforts(runs: list[Run], log_priors: Array, settled: set[int]) -> dict[int, _Effort]:
    """For each model, by its number, that could matter and has had only a quick run."""
    least_share = 2 * _CONTENDER if settled else _CONTENDER
    efforts = {}
    for number, share in enumerate(probabilities(runs, log_priors, _FLATTEN)):
        if share > least_share and number not in settled:
            particles = max(round(share * _CAREFUL.particles), _FEWEST_PARTICLES)
            efforts[number] = _CAREFUL._replace(particles=particles)
    return efforts


def probabilities(runs: Iterable[Run], log_priors: Array, power: float = 1.0) -> Array:
    scores = log_priors + [run.log_evidence for run in runs]
    if scores.max() == -np.inf:
        raise stats.FitError("These data are impossible under every candidate. Add others.")
    return special.softmax(power * scores)


def weighed(
    models: list[Model], runs: list[Run], log_priors: Array, rng: np.random.Generator
) -> tuple[dict[str, float], list[ModelDraws]]:
    """Each model's probability, the largest first; and draws in proportion to those."""
    weights = probabilities(runs, log_priors)
    named = dict.fromkeys((m.name for m in models), 0.0)
    for model, weight in zip(models, weights):
        named[model.name] += weight
    by_model = [ModelDraws(model, run.params) for model, run in zip(models, runs)]
    return largest_first(named), drawn_from(by_model, weights, rng)
