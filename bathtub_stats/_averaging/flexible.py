"""A hazard whose detail grows with the data: smooth where they allow, sharp where they demand.

The log hazard is a straight line in log time between knots. Each change of slope has a Student-t
prior, so most are nearly nothing and a few can be large, as in adaptive smoothers (Wood 2011) and
in survextrap (Jackson 2023). Given the changes' variances, the posterior is nearly normal; given a
draw from it, the variances have a closed form. Metropolis steps then correct the normal draws.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from .._constructions.piecewise import PiecewisePower
from .._fitting.cells import Cells
from .._fitting.sample import Sample
from .._inference.draws import DRAWS, Group
from .._numerics import Array
from .prediction import blend, largest_first

# Its weight is the first number where it predicts as well as the formulas: its score flatters it a
# little. But a misfit too small to refute a formula can still spoil that formula's intervals, so
# the weight never falls below the second.
_PRIOR_WEIGHT, _LEAST_WEIGHT = 0.25, 0.4
_FEWEST_KNOTS, _MOST_KNOTS = 12, 80  # between those, 3 times the cube root of the failures
_CELLS_PER_KNOT = 4
_EARLIER = np.array([1e-4, 1e-2, 0.1])  # more knots, for a steep start: as shares of the first
_FREEDOM = 2.0  # of the Student-t priors
_BEND = 2.0  # the prior mean of the bends' squared scale, which is chi-squared on one degree
_LEVEL_ERROR = 5.0  # of the log hazard among the failures, around their mean rate
_SLOPE = 0.3  # the centre of the slope's prior there: a Weibull shape of 1.3
_WARM_UP, _KEPT, _THIN = 50, 50, 3  # sweeps
_HIGHEST = 7.0  # of log(t*h) before the first failure
_CORRECTIONS = 12
# Past the data the slope starts from that over their last part, and bends at these multiples of
# their end, by about this much on a scale that is logarithmic for steep slopes.
_LAST_PART, _LATER, _WANDER = 0.7, np.array([1.0, 1.4, 3.0]), 0.5


class _Normal(NamedTuple):
    """The likelihood as a normal law in the coefficients, around some point."""

    information: Array
    pull: Array  # the information times that point, plus the gradient there

    def posterior(self, precisions: Array) -> tuple[Array, Array, float] | None:
        """Its mode, the Cholesky factor of its precision, and the log marginal likelihood."""
        factor, fault = lapack.dpotrf(self.information + np.diag(precisions), lower=1, clean=1)
        if fault:
            return None
        mode = lapack.dpotrs(factor, self.pull, lower=1)[0]
        volume = np.log(precisions).sum() / 2 - np.log(factor.diagonal()).sum()
        return mode, factor, volume + mode @ self.pull / 2


class _Curve:
    """Its coefficients are the level and the slope at a middle knot, and the bend at each other."""

    def __init__(self, sample: Sample) -> None:
        times, counts = sample.failures
        ages = sample.spread_ages(
            int(np.clip(3 * np.cbrt(counts.sum()), _FEWEST_KNOTS, _MOST_KNOTS))
        )
        beyond = [sample.top] if sample.top > 1.001 * ages[-1] else []
        self.unit = sample.top
        self.knots = knots = np.log(np.hstack([ages[0] * _EARLIER, ages, beyond]) / self.unit)
        places = np.arange((knots.size - 1) * _CELLS_PER_KNOT + 1) / _CELLS_PER_KNOT
        logs = np.interp(places, np.arange(knots.size), knots)
        edges = np.hstack([0, self.unit * np.exp(logs[:-1]), self.unit])
        cells = Cells.of(sample, edges)
        self.cells = cells._replace(
            exposure=cells.exposure / self.unit, spans=cells.spans / self.unit
        )
        middle = np.log(times[np.searchsorted(np.cumsum(counts), counts.sum() / 2)] / self.unit)
        self._middle = int(np.clip(np.searchsorted(knots, middle) - 1, 0, knots.size - 2))
        self._mean_rate = np.log(counts.sum() * self.unit / sample.time_lived(edges[-1:])[0])
        # The hazard is level before the first knot.
        middles = np.append(knots[0], np.log((edges[1:-1] + edges[2:]) / 2 / self.unit))
        self.basis, self.offset = self.terms(middles)

    def terms(self, logs: Array) -> tuple[Array, Array]:
        """The log hazard at these log ages is the first times the coefficients, plus the second."""
        inner, offsets = self.knots[1:-1], logs - self.knots[self._middle]
        outward = np.where(np.arange(inner.size) < self._middle, -1, 1)
        bends = np.maximum(outward * (logs[:, None] - inner), 0)
        basis = np.column_stack([np.ones(logs.size), offsets, bends])
        return basis, self._mean_rate + _SLOPE * offsets

    def log_posterior(self, points: Array, precisions: Array) -> Array:
        loglik = self.cells.loglik(points @ self.basis.T + self.offset)
        return np.fmax(loglik - (points * points * precisions).sum(axis=-1) / 2, -np.inf)

    def normal(self, point: Array, repaired: bool = False) -> _Normal:
        cells, basis, log_rates = self.cells, self.basis, self.basis @ point + self.offset
        score = cells.score(log_rates)
        information = basis.T * (cells.failures - score) @ basis
        if cells.units.size:
            rates = np.exp(log_rates)
            odds = cells.odds(rates)
            slopes = np.sqrt(odds) * np.sqrt(1 + odds) * (cells.spans @ (rates[:, None] * basis)).T
            information += slopes * cells.units @ slopes.T
        if repaired:  # away from its top, the likelihood of intervals is not concave
            values, axes = np.linalg.eigh(information)
            information = axes * np.abs(values) @ axes.T
        return _Normal(information, information @ point + score @ basis)

    def climb(self, point: Array, precisions: Array) -> tuple[Array, _Normal]:
        """To the posterior's mode by Newton's method; with the likelihood's form near it."""
        height = self.log_posterior(point, precisions)
        for _ in range(200):
            if not (found := (normal := self.normal(point)).posterior(precisions)):
                found = (normal := self.normal(point, repaired=True)).posterior(precisions)
            assert found
            step = found[0] - point
            if np.sum((step @ found[1]) ** 2) < 0.1:
                break
            for share in 0.5 ** np.arange(40):
                if (reached := self.log_posterior(point + share * step, precisions)) >= height:
                    point, height = point + share * step, reached
                    break
            else:
                break
        return point, normal


def with_flexible(
    weights: dict[str, float],
    formulas: list[Group],
    flexible: Group,
    lead: float,
    rng: np.random.Generator,
) -> tuple[dict[str, float], list[Group]]:
    """The formulas' weights and draws, joined by those of a flexible hazard with this `lead`."""
    share = max(special.expit(special.logit(_PRIOR_WEIGHT) + np.nan_to_num(lead)), _LEAST_WEIGHT)
    weights = {name: (1 - share) * weight for name, weight in weights.items()} | {"flexible": share}
    return largest_first(weights), blend([flexible], formulas, share, rng)


def flexible_draws(sample: Sample, rng: np.random.Generator) -> Group:
    curve = _Curve(sample)
    points = _corrected(curve, *_normal_posteriors(curve, rng), rng)
    knots, size = curve.knots, len(points)
    basis, offset = curve.terms(np.append(knots, np.log(_LAST_PART)))
    *levels, earlier = (points @ basis.T + offset).T
    # Where no unit was watched, a draw can rise so high that later ages would lose their digits.
    unwatched = knots < np.log(sample.extent.first / curve.unit)
    levels = np.minimum(levels, np.where(unwatched, _HIGHEST - knots, np.inf)[:, None])
    slopes = np.diff(levels, axis=0) / np.diff(knots)[:, None]
    recent = np.arcsinh((earlier - levels[-1]) / np.log(_LAST_PART))
    later = np.sinh(recent + np.cumsum(_WANDER * rng.standard_normal((_LATER.size, size)), axis=0))
    first = np.exp(np.maximum(levels[0] + knots[0], -600))
    # A stretch without failures can sink below the range of floats; its slopes then start from
    # there.
    slopes[0] -= (np.log(first) - levels[0] - knots[0]) / (knots[1] - knots[0])
    exponents = np.vstack([np.ones(size), 1 + slopes, 1 + later])
    model = PiecewisePower(np.append(np.exp(knots[:-1]), _LATER))
    return Group(model, np.vstack([first, exponents, np.zeros(size), np.full(size, curve.unit)]))


def _normal_posteriors(curve: _Curve, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Gibbs's draws of the prior's precisions, each with its mode and Cholesky factor."""
    size = curve.basis.shape[1]
    point, precisions, scale, kept = np.zeros(size), np.ones(size), 1.0, []
    precisions[0] = _LEVEL_ERROR**-2
    for sweep in range(_WARM_UP + _KEPT * _THIN):
        point, normal = curve.climb(point, precisions)
        found = normal.posterior(precisions)
        assert found
        if sweep >= _WARM_UP and sweep % _THIN == 0:
            kept.append((precisions, point, found[1]))
        # One bend's variance at a time moves their common scale very slowly, so it also jumps.
        jump = np.exp(1.5 * rng.standard_normal())
        scaled = np.append(precisions[:2], precisions[2:] / jump)
        if other := normal.posterior(scaled):
            odds = other[2] - found[2] + (np.log(jump) - scale * (jump - 1) / _BEND) / 2
            if -rng.standard_exponential() < odds:
                found, scale = other, scale * jump
        drawn = found[0] + lapack.dtrtrs(found[1], rng.standard_normal(size), lower=1, trans=1)[0]
        spreads = _FREEDOM * np.append(1.0, np.full(size - 2, scale)) + drawn[1:] ** 2
        precisions = np.append(precisions[0], rng.chisquare(_FREEDOM + 1, size - 1) / spreads)
        scale = rng.chisquare(1 + _FREEDOM * (size - 2)) / (
            1 / _BEND + _FREEDOM * precisions[2:].sum()
        )
    return tuple(map(np.array, zip(*kept)))  # type: ignore[return-value]


def _corrected(
    curve: _Curve, precisions: Array, modes: Array, factors: Array, rng: np.random.Generator
) -> Array:
    """Normal draws, moved toward the true posterior by steps that keep the normal law itself."""
    roots, shape = np.linalg.inv(factors), (len(modes), DRAWS // len(modes), modes.shape[1])

    def log_ratio(white: Array) -> Array:
        heights = curve.log_posterior(modes[:, None] + white @ roots, precisions[:, None])
        return heights + (white * white).sum(axis=-1) / 2

    white = rng.standard_normal(shape)
    ratios = log_ratio(white)
    for _ in range(4):  # where no unit failed, a normal draw can have an enormous hazard
        wild = ratios < log_ratio(0 * white[:, :1]) - 10
        white[wild] /= 3
        ratios = log_ratio(white) if wild.any() else ratios
    for angle in np.resize([np.pi / 2, 0.8, 0.4], _CORRECTIONS):
        trial = np.cos(angle) * white + np.sin(angle) * rng.standard_normal(shape)
        reached = log_ratio(trial)
        accept = -rng.standard_exponential(ratios.shape) < reached - ratios
        white[accept], ratios[accept] = trial[accept], reached[accept]
    return rng.permutation((modes[:, None] + white @ roots).reshape(-1, shape[-1]))
