"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).

Particles move from the prior to the posterior as the likelihood's power rises from 0 to 1. That
gives draws and the marginal likelihood together, and each move scores all particles in one call.
The prior is always the same: independent standard logistic coordinates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array

_EFFECTIVE = 0.4  # the share of the particles that each rise in the power must leave effective
_FIRST_DRAWS = 4  # per particle: draws from the prior need no moves, so they are cheap
_MOST_STEPS = 80  # a likelihood that needs more is a needle that the particles cannot follow
_POWERS = np.geomspace(1e-3, 1, 25)[:, None]
_TAIL = 5  # degrees of freedom of the independent proposal

NOT_MIXED = Note(
    "The sampler has not mixed, so the intervals are rough and may be too narrow. Compare the "
    "answer with that of another seed, or of a simpler model.",
    kind="not mixed",
)


class Particles(NamedTuple):
    log_evidence: float
    points: Array


def log_prior(u: Array) -> Array:
    size = np.abs(u)
    return -(size + 2 * np.log1p(np.exp(-size))).sum(axis=1)


def _next_step(loglik: Array, left: float) -> float:
    """The largest rise in the power, up to `left`, that keeps enough particles effective."""
    below = loglik[loglik > -np.inf] - loglik.max()
    # One step of 1 / median leaves half the particles with a fair weight, so the answer is near.
    steps = min(left, 50 / max(-np.median(below), 1e-300)) * _POWERS
    weights = np.exp(steps * below)
    enough = weights.sum(axis=1) ** 2 >= _EFFECTIVE * below.size * (weights**2).sum(axis=1)
    return float(steps[max(enough.sum() - 1, 0), 0])


def resample(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Rows in proportion to `weights`, with as little noise as whole numbers allow."""
    places = (rng.random() + np.arange(size)) / size * weights.sum()
    return np.searchsorted(np.cumsum(weights)[:-1], places, side="right")


def sample_posterior(
    log_likelihood: Callable[[Array], Array],
    dimensions: int,
    size: int,
    moves: int,
    rng: np.random.Generator,
) -> Particles:
    """With no point at which the data are possible, the log evidence is -inf."""
    u = rng.logistic(size=(_FIRST_DRAWS * size, dimensions))
    loglik = log_likelihood(u)
    power = 0.0
    evidence = 0.0
    for _ in range(_MOST_STEPS if np.isfinite(loglik).any() else 0):
        step = _next_step(loglik, 1 - power)
        power += step
        top = loglik.max()
        weights = np.exp(step * (loglik - top))
        evidence += step * top + np.log(weights.mean())
        propose = _Proposals(u, weights / weights.sum(), rng)
        kept = resample(weights, size, rng)
        u = u[kept]
        loglik = loglik[kept]
        done = power > 1 - 1e-12
        log_priors = log_prior(u)
        for _ in range(2 * moves if done else moves):  # Metropolis and Hastings, at this power
            trial, correction = propose(u)
            heights = log_likelihood(trial)
            trial_priors = log_prior(trial)
            odds = power * (heights - loglik) + trial_priors - log_priors + correction
            accept = -rng.standard_exponential(size) < odds
            u[accept] = trial[accept]
            loglik[accept] = heights[accept]
            log_priors[accept] = trial_priors[accept]
        if done:
            return Particles(float(evidence), u)
    return Particles(-np.inf, u[:0])


class _Proposals:
    """Half are fresh draws from a t law fitted to the particles, which suits a regular posterior.

    The rest are steps along the difference of two particles (ter Braak 2006), which suit any.
    """

    def __init__(self, u: Array, weights: Array, rng: np.random.Generator) -> None:
        self._rng = rng
        self._centre = weights @ u
        offsets = u - self._centre
        variances, axes = np.linalg.eigh(offsets.T * weights @ offsets)
        lengths = np.sqrt(np.maximum(variances, 1e-14 * variances.max() + 1e-30))
        self._root = (axes * lengths).T
        self._whiten = axes / lengths

    def _log_density(self, u: Array) -> Array:
        white = (u - self._centre) @ self._whiten
        return special.xlog1py(-(_TAIL + u.shape[1]) / 2, (white * white).sum(axis=1) / _TAIL)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Trial points, and the log ratio of the proposal's densities back and forth."""
        rng = self._rng
        size, dimensions = u.shape
        noise = rng.standard_normal(u.shape) @ self._root
        fresh = self._centre + noise / np.sqrt(rng.chisquare(_TAIL, (size, 1)) / _TAIL)
        reach = 2.38 / np.sqrt(2 * dimensions) * np.exp(rng.uniform(-1.8, 0.2, (size, 1)))
        first, second = rng.integers(size, size=(2, size))
        stepped = u + reach * (u[first] - u[second] + 0.05 * noise)
        is_fresh = rng.random(size) < 0.5
        correction = np.where(is_fresh, self._log_density(u) - self._log_density(fresh), 0.0)
        return np.where(is_fresh[:, None], fresh, stepped), correction
