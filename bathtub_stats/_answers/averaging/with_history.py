"""The average where the effective ages depend on the coefficients, or on q.

A bend in the hazard can then imitate either. So every baseline, the flexible one too, is drawn
together with them. The flexible one comes first, and shows the others where to look.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._answers.regression.likelihood import LEVELS
from bathtub_stats._answers.regression.problem import RegressionProblem
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._distributions.constructions.piecewise import PiecewisePower
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.estimate import estimate
from bathtub_stats._fitting.inference.draws import ModelDraws, stacked
from bathtub_stats._fitting.inference.sampler import sample_posterior
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.parameter_map import ParameterMap
from bathtub_stats._fitting.surface import Surface

from .flexible import with_flexible
from .formulas import Job, Run, do, prior_weights, probabilities, sampled, weighed
from .guided import FEW_ROWS, FLATTEN, Guided, LogPosterior, particles_for, spread_of
from .prediction import drawn_from
from .prior import neutral_extent

_KNOTS = 5
_BEND = 0.55  # the scale of the log of an exponent over its neighbour's
_SHIFT = 0.1  # the same of the log of the knots' ages
_SCOUTING_ROWS = 100  # as `binned` counts them
_SCOUTS = 300, 4  # particles, and their moves
# A baseline that is fitted at one guess of the effective ages seems better known than it is. So its
# coordinates start with this much more spread, unless there are rows enough to climb to the peak.
_RIDGE = 0.8
_NEGLIGIBLE = 0.005  # as the chance of a type of repair


class _BrokenLine(PiecewisePower):
    """With a prior, under which each piece's exponent is like its neighbour's."""

    def _explore(self, pick: ParameterMap) -> None:
        middle = len(self.knots) // 2
        exponents = {middle: pick.exponent(f"c{middle}")}
        for piece in (*range(middle - 1, -1, -1), *range(middle + 1, len(self.knots) + 1)):
            neighbour = exponents[piece + 1 if piece < middle else piece - 1]
            bend = np.exp(_BEND * pick.coordinates[f"c{piece}"])
            exponents[piece] = pick.set(f"c{piece}", neighbour * bend)
        last = pick.scale(np.exp(_SHIFT * pick.coordinates["scale"]))
        pick.amplitude("k", self._cumhazard(last, 1.0, *map(exponents.get, sorted(exponents))))


class _Scouted(NamedTuple):
    """The flexible baseline's posterior under one type of repair, and the problem centred on it."""

    problem: RegressionProblem
    model: Model
    run: Run


def _with_levels(problem: RegressionProblem) -> RegressionProblem:
    """The units of a log may differ, which must not pass for an effect of repair."""
    if not problem.model.has_q or problem.data._n_units < 2:
        return problem
    return replace(problem, held={n: value for n, value in problem.held.items() if n != LEVELS})


def _scouted(problem: RegressionProblem, large: bool, rng: np.random.Generator) -> _Scouted:
    leading = problem.model._coefficients
    weibull = np.array(list(estimate(problem).values.values()))
    problem = _with_levels(problem.centred(weibull[:leading]))
    sample = problem.rough.sample
    model = _BrokenLine(sample.spread_ages(_KNOTS + 2)[1:-1] / sample.extent.last)
    posterior = LogPosterior.of(problem.likelihood_of(model), problem.held)
    transform = posterior.transform
    surface = Surface(transform, posterior.criterion.binned(_SCOUTING_ROWS))
    evidence, points = sample_posterior(surface, len(transform.axes), *_SCOUTS, rng)
    if not len(points):
        return _Scouted(problem, model, Run(-np.inf, None, None))
    run = Run(evidence, points, stacked(transform.parameters(points), len(points)))
    if surface.criterion.size < posterior.criterion.size:
        guide = Guided(posterior, np.empty(0), np.empty((0, 0)), points)
        run = guide.sample(_SCOUTS[0], large, int(rng.integers(2**63)))
    return _Scouted(problem.centred(np.median(run.params[:leading], axis=1)), model, run)


def _runs_of_formulas(
    scouted: _Scouted,
    priors: dict[Model, float],
    effort: float,
    large: bool,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool,
) -> list[Run]:
    problem = scouted.problem
    models = list(priors)
    log_priors = np.log(list(priors.values()))
    likelihoods = [Likelihood(model, problem.rough.sample) for model in models]
    extent = neutral_extent(problem.rough.sample, problem.is_stepped)
    alone = sampled(likelihoods, log_priors, rng, workers, progress, careful=False, extent=extent)
    free = sum(name not in problem.held for name in problem.leading)
    centre = np.zeros(free)
    cov = np.eye(free)
    if free and scouted.run.points is not None:
        points = scouted.run.points[:, :free]
        centre = points.mean(axis=0)
        cov = spread_of(points)
    sizes = particles_for(probabilities(alone, log_priors, FLATTEN), large, effort)
    jobs = []
    for number, size in sizes.items():
        posterior = LogPosterior.of(problem.likelihood_of(models[number]), problem.held)
        guide = Guided(posterior, centre, cov, alone[number].points, 0.0 if large else _RIDGE)
        seed = int(rng.integers(2**63))
        jobs.append(Job(models[number], partial(guide.sample, size, large, seed)))
    runs = dict(zip(sizes, run_all(do, jobs, workers, progress)))
    return [runs.get(number, Run(-np.inf, None, None)) for number in range(len(models))]


def draws_with_history(
    problem: RegressionProblem,
    candidates: Iterable[Any] | None,
    rng: np.random.Generator,
    workers: Workers,
    progress: bool,
) -> tuple[dict[str, float], list[ModelDraws]]:
    """Each baseline's weight, and their draws. Both types of repair start with even odds."""
    large = problem.likelihood.size > FEW_ROWS
    priors = prior_weights(candidates)
    types = [_scouted(of_type, large, rng) for of_type in problem.of_each_type()]
    evidences = np.array([scouted.run.log_evidence for scouted in types])
    shares = special.softmax(np.maximum(evidences, -1e300))
    kept = [(scouted, share) for scouted, share in zip(types, shares) if share > _NEGLIGIBLE]
    runs = [
        run
        for scouted, share in kept
        for run in _runs_of_formulas(scouted, priors, share, large, rng, workers, progress)
    ]
    log_priors = np.log([*priors.values()] * len(kept))
    weights, by_model = weighed([*priors] * len(kept), runs, log_priors, rng)
    if candidates is not None or evidences.max() == -np.inf:
        return weights, by_model
    flexible = drawn_from([ModelDraws(s.model, s.run.params) for s in types], shares, rng)
    of_formulas = special.logsumexp(log_priors + [run.log_evidence for run in runs])
    return with_flexible(
        weights, by_model, flexible, special.logsumexp(evidences) - of_formulas, rng
    )
