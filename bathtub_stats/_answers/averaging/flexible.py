"""A hazard whose detail grows with the data: smooth where they allow, sharp where they demand.

With y the log of the age, the log hazard is a straight line between knots:

    log h(y) = level + slope * (y - y_m) + sum over the knots k of bend_k * (y - y_k)+

where y_m is a knot among the failures, and each bend acts on the side away from it. Each bend has a
Student-t prior, so most are nearly nothing and a few can be large, as in adaptive smoothers (Wood
2011) and in survextrap (Jackson 2023). The draws come in three steps:

1. Gibbs sampling of the priors' precisions. A Student-t is a normal law whose precision is
   chi-squared. Given the precisions the posterior is nearly normal, and given a draw from it the
   precisions have a closed form.
2. Normal draws of the coefficients, corrected by Metropolis steps.
3. Each draw is turned into a life, with ever more uncertain slopes past the data.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.constructions.piecewise import PiecewisePower
from bathtub_stats._fitting.cells import Cells, root_curvature
from bathtub_stats._fitting.inference.draws import DRAWS, ModelDraws
from bathtub_stats._fitting.sample import Sample

from .prediction import blend, largest_first

_PRIOR_WEIGHT = 0.25  # where it predicts as well as the formulas: its score flatters it a little
_LEAST_WEIGHT = 0.4  # a misfit too small to refute a formula can still spoil its intervals

_FEWEST_KNOTS = 12
_MOST_KNOTS = 80  # between those, 3 times the cube root of the failures
_EARLIER = np.array([1e-4, 1e-2, 0.1])  # more knots, for a steep start: as shares of the first
# The likelihood takes the hazard as level in each cell, so a cell must be narrow in log age too.
_CELLS_PER_KNOT = 4
_WIDEST_CELL = 0.4

_FREEDOM = 2.0  # of the Student-t priors
_BEND = 2.0  # the prior mean of the bends' squared scale, which is chi-squared on one degree
_LEVEL_ERROR = 5.0  # of the log hazard among the failures, around their mean rate
_SLOPE = 0.3  # the centre of the slope's prior there: a Weibull shape of 1.3

_WARM_UP = 50  # sweeps of Gibbs's sampler
_KEPT = 50
_THIN = 3
_JUMP = 1.5  # the spread of a proposal for the log of the bends' common scale
_CONVERGED = 0.1  # the squared length of a Newton step, in standard errors
_ANGLES = np.resize([np.pi / 2, 0.8, 0.4], 12)  # of the Metropolis steps; the first is a fresh draw
_WILD = 10.0  # of log density under the normal law's: such a draw is pulled in before those steps

_HIGHEST = 7.0  # of log(t*h) before the first failure
# Past the data the slope starts from that over their last part, and bends at some multiples of
# their end, by about `_WANDER` on a scale that is logarithmic for steep slopes.
_LAST_PART = 0.7
_LATER = np.array([1.0, 1.4, 3.0])
_WANDER = 0.5


class _Posterior(NamedTuple):
    """A normal law of the coefficients."""

    mode: Array
    factor: Array  # the Cholesky factor of its precision
    log_evidence: float

    def draw(self, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal(self.mode.size)
        return self.mode + lapack.dtrtrs(self.factor, noise, lower=1, trans=1)[0]


class _Quadratic(NamedTuple):
    """The log-likelihood to second order, around some point."""

    information: Array
    pull: Array  # the information times that point, plus the gradient there

    def posterior(self, precisions: Array) -> _Posterior | None:
        """Under a normal prior around 0; None if it has no top."""
        factor, fault = lapack.dpotrf(self.information + np.diag(precisions), lower=1, clean=1)
        if fault:
            return None
        mode = lapack.dpotrs(factor, self.pull, lower=1)[0]
        log_volume = np.log(precisions).sum() / 2 - np.log(factor.diagonal()).sum()
        return _Posterior(mode, factor, log_volume + mode @ self.pull / 2)


class _Curve:
    """The formula above on one sample. Its coefficients are the level, the slope and the bends."""

    def __init__(self, sample: Sample) -> None:
        times, counts = sample.failures
        self.unit = sample.top  # of the ages here
        self.knots = np.log(_knot_ages(sample) / self.unit)
        edges = _cell_edges(self.knots)
        cells = Cells.of(sample, np.append(0, self.unit * edges))
        self.cells = cells.at_rates(1 / self.unit)
        median = times[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        below = np.searchsorted(self.knots, np.log(median / self.unit)) - 1
        self._middle = int(np.clip(below, 0, self.knots.size - 2))
        lived = sample.exposure(np.array([0, self.unit]))[0] / self.unit
        self._log_mean_rate = np.log(counts.sum() / lived)
        # At a cell's logarithmic mean, a hazard that is level or falls as 1/t has its own mean.
        # Before the first knot the hazard is level.
        middles = np.diff(edges) / np.diff(np.log(edges))
        self.basis, self.offset = self.terms(np.append(self.knots[0], np.log(middles)))

    def terms(self, logs: Array) -> tuple[Array, Array]:
        """The log hazard at these log ages is the first times the coefficients, plus the second."""
        inner = self.knots[1:-1]
        from_middle = logs - self.knots[self._middle]
        outward = np.where(np.arange(inner.size) < self._middle, -1, 1)
        bends = np.maximum(outward * (logs[:, None] - inner), 0)
        basis = np.column_stack([np.ones(logs.size), from_middle, bends])
        return basis, self._log_mean_rate + _SLOPE * from_middle

    def log_posterior(self, points: Array, precisions: Array) -> Array:
        loglik = self.cells.loglik(points @ self.basis.T + self.offset)
        return np.fmax(loglik - (points * points * precisions).sum(axis=-1) / 2, -np.inf)

    def _quadratic(self, point: Array, concave: bool) -> _Quadratic:
        cells = self.cells
        log_rates = self.basis @ point + self.offset
        score = cells.score(log_rates)
        information = self.basis.T * (cells.failures - score) @ self.basis
        if cells.units.size:  # the intervals' own curvature
            rates = np.exp(log_rates)
            odds = cells.odds(rates)
            gains = cells.spans @ (rates[:, None] * self.basis)
            slopes = root_curvature(odds, cells.are_counts) * gains.T
            information += slopes * cells.units @ slopes.T
        if concave:
            values, axes = np.linalg.eigh(information)
            information = axes * np.abs(values) @ axes.T
        return _Quadratic(information, information @ point + score @ self.basis)

    def _near(self, point: Array, precisions: Array) -> tuple[_Quadratic, _Posterior]:
        """Away from its top the likelihood of intervals is not concave, and is then made so."""
        for concave in False, True:
            quadratic = self._quadratic(point, concave)
            if posterior := quadratic.posterior(precisions):
                return quadratic, posterior
        raise ArithmeticError("The flexible hazard's likelihood has no finite curvature.")

    def climb(self, point: Array, precisions: Array) -> tuple[Array, _Quadratic, _Posterior]:
        """To the posterior's mode by Newton's method, halving any step that does not rise."""
        height = self.log_posterior(point, precisions)
        for _ in range(200):
            quadratic, posterior = self._near(point, precisions)
            step = posterior.mode - point
            if np.sum((step @ posterior.factor) ** 2) < _CONVERGED:
                break
            for share in 0.5 ** np.arange(40):
                reached = self.log_posterior(point + share * step, precisions)
                if reached >= height:
                    point = point + share * step
                    height = reached
                    break
            else:
                break
        return point, quadratic, posterior


def _knot_ages(sample: Sample) -> Array:
    count = np.clip(3 * np.cbrt(sample.failures.counts.sum()), _FEWEST_KNOTS, _MOST_KNOTS)
    ages = sample.spread_ages(int(count))
    beyond = [sample.top] if sample.top > 1.001 * ages[-1] else []
    return np.hstack([ages[0] * _EARLIER, ages, beyond])


def _cell_edges(knots: Array) -> Array:
    """From the first knot to the last age, which is 1."""
    logs = []
    for start, stop in pairwise(knots):
        count = max(_CELLS_PER_KNOT, int(np.ceil((stop - start) / _WIDEST_CELL)))
        logs.append(np.linspace(start, stop, count, endpoint=False))
    return np.append(np.exp(np.concatenate(logs)), 1.0)


def with_flexible(
    weights: dict[str, float],
    formulas: list[ModelDraws],
    flexible: ModelDraws,
    lead: float,
    rng: np.random.Generator,
) -> tuple[dict[str, float], list[ModelDraws]]:
    """The formulas' weights and draws, joined by those of a flexible hazard with this `lead`."""
    share = max(special.expit(special.logit(_PRIOR_WEIGHT) + np.nan_to_num(lead)), _LEAST_WEIGHT)
    weights = {name: (1 - share) * weight for name, weight in weights.items()} | {"flexible": share}
    return largest_first(weights), blend([flexible], formulas, share, rng)


def flexible_draws(sample: Sample, rng: np.random.Generator) -> ModelDraws:
    curve = _Curve(sample)
    points = _corrected(curve, *_gibbs(curve, rng), rng)
    return _as_lives(curve, points, sample.extent.first, rng)


def _gibbs(curve: _Curve, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Draws of the prior's precisions, each with its posterior's mode and Cholesky factor."""
    size = curve.basis.shape[1]
    bends = size - 2
    point = np.zeros(size)
    precisions = np.append(_LEVEL_ERROR**-2, np.ones(size - 1))
    scale = 1.0  # the square of that which the bends' priors have in common
    kept = []
    for sweep in range(_WARM_UP + _KEPT * _THIN):
        point, quadratic, posterior = curve.climb(point, precisions)
        if sweep >= _WARM_UP and sweep % _THIN == 0:
            kept.append((precisions, point, posterior.factor))
        posterior, scale = _jump(quadratic, posterior, precisions, scale, rng)
        # The slope's prior has a scale of 1. The level's is normal, and stays as it is.
        scales = np.append(1.0, np.full(bends, scale))
        spreads = _FREEDOM * scales + posterior.draw(rng)[1:] ** 2
        precisions = np.append(precisions[0], rng.chisquare(_FREEDOM + 1, size - 1) / spreads)
        scale = rng.chisquare(1 + _FREEDOM * bends) / (1 / _BEND + _FREEDOM * precisions[2:].sum())
    all_precisions, modes, factors = map(np.array, zip(*kept))
    return all_precisions, modes, factors


def _jump(
    quadratic: _Quadratic,
    posterior: _Posterior,
    precisions: Array,
    scale: float,
    rng: np.random.Generator,
) -> tuple[_Posterior, float]:
    """A Metropolis step in all the bends' variances at once: one by one they move very slowly."""
    factor = np.exp(_JUMP * rng.standard_normal())
    other = quadratic.posterior(np.append(precisions[:2], precisions[2:] / factor))
    if other is None:
        return posterior, scale
    prior_odds = (np.log(factor) - scale * (factor - 1) / _BEND) / 2
    if -rng.standard_exponential() < other.log_evidence - posterior.log_evidence + prior_odds:
        return other, scale * factor
    return posterior, scale


def _corrected(
    curve: _Curve, precisions: Array, modes: Array, factors: Array, rng: np.random.Generator
) -> Array:
    """Normal draws, moved toward the true posterior by steps that keep the normal law itself.

    Those are the preconditioned Crank-Nicolson steps of Cotter and others (2013).
    """
    roots = np.linalg.inv(factors)
    shape = len(modes), DRAWS // len(modes), modes.shape[1]

    def log_ratio(white: Array) -> Array:
        heights = curve.log_posterior(modes[:, None] + white @ roots, precisions[:, None])
        return heights + (white * white).sum(axis=-1) / 2

    white = rng.standard_normal(shape)
    ratios = log_ratio(white)
    at_modes = log_ratio(0 * white[:, :1])
    for _ in range(4):  # where no unit failed, a normal draw can have an enormous hazard
        is_wild = ratios < at_modes - _WILD
        if not is_wild.any():
            break
        white[is_wild] /= 3
        ratios = log_ratio(white)
    for angle in _ANGLES:
        trial = np.cos(angle) * white + np.sin(angle) * rng.standard_normal(shape)
        reached = log_ratio(trial)
        accept = -rng.standard_exponential(ratios.shape) < reached - ratios
        white[accept] = trial[accept]
        ratios[accept] = reached[accept]
    return rng.permutation((modes[:, None] + white @ roots).reshape(-1, shape[-1]))


def _as_lives(curve: _Curve, points: Array, first_failure: float, rng: Any) -> ModelDraws:
    """Arrays here have a row for each knot or piece, and a column for each draw."""
    knots = curve.knots
    size = len(points)
    basis, offset = curve.terms(np.append(knots, np.log(_LAST_PART)))
    *at_knots, before_last_part = (points @ basis.T + offset).T
    # Where no unit was observed, a draw can rise so high that later ages would lose their digits.
    is_unobserved = knots < np.log(first_failure / curve.unit)
    levels = np.minimum(at_knots, np.where(is_unobserved, _HIGHEST - knots, np.inf)[:, None])
    slopes = np.diff(levels, axis=0) / np.diff(knots)[:, None]
    recent = np.arcsinh((before_last_part - levels[-1]) / np.log(_LAST_PART))
    later = np.sinh(recent + np.cumsum(_WANDER * rng.standard_normal((_LATER.size, size)), axis=0))
    # A stretch without failures can sink below the range of floats. It then starts from there.
    first = np.exp(np.maximum(levels[0] + knots[0], -600))
    slopes[0] -= (np.log(first) - levels[0] - knots[0]) / (knots[1] - knots[0])
    exponents = np.vstack([np.ones(size), 1 + slopes, 1 + later])
    model = PiecewisePower(np.append(np.exp(knots[:-1]), _LATER))
    return ModelDraws(
        model, np.vstack([first, exponents, np.zeros(size), np.full(size, curve.unit)])
    )
