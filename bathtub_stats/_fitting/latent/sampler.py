"""Draws from the true posterior of a latent model, with its normal approximation as the proposal.

A chain's state is the spreads, and the standard normal noise from which that approximation would
make the coefficients. Each sweep has two kinds of Metropolis step:

1. The spreads move, and the noise stays. So the coefficients follow the spreads, as in the block
   update of Knorr-Held and Rue (2002).
2. Level by level, the noise turns toward fresh noise (the Crank-Nicolson step of Cotter and others
   2013). Each member is accepted by itself.

Where coefficients have t priors, a Gibbs step draws their tails too.

If the approximation were exact, the first would sample the spreads' marginal posterior, and the
second would always be accepted. Where it is not, the steps only become less efficient.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.inference.sampler import NOT_MIXED

from .log_hazard import LogHazard
from .mode import FREEDOM, Priors, by_spread, near_the_mode
from .normal import Normal, coefficients_of, normals_of

_WARM_UPS = 8, 16  # sweeps; after each, the approximation is made again from those draws
_SETTLING = 6  # more sweeps before the first that is kept
# In lockstep, chains with few coefficients cost next to nothing. So between these numbers of them,
# there are as many as have this many coefficients in all.
_CHAINS = 10, 40
_ALL_COEFFICIENTS = 1000
_MOST_DISAGREEMENT = 1.5  # past this, the chains differ more from one another than within each
_EFFORTS = 1, 4  # chains that disagree go on, for so many times as long
_ANGLES = np.array([np.pi / 2, np.pi / 2, 0.7, 0.3])  # of the noise; a right angle is a fresh draw


class Chains(NamedTuple):
    """The draws are the first axis."""

    spreads: Array
    coefficients: list[Array]
    notes: tuple[Note, ...]  # one, if the chains have not mixed


def sample_latent(
    model: LogHazard, rng: np.random.Generator, turns: int = 1, thinning: int = 1
) -> Chains:
    """Each sweep has so many `turns` of the noise, and one sweep in `thinning` is kept."""
    count = int(np.clip(_ALL_COEFFICIENTS // model.size, *_CHAINS))
    quadratic, priors = near_the_mode(model)
    walk = _Walk(model, quadratic, Priors(*(np.repeat(part, count, 0) for part in priors)), rng)
    for sweeps in _WARM_UPS:
        _, *coefficients = walk.run(sweeps, turns)
        later = [own[sweeps // 2 :].reshape(-1, *own.shape[2:]) for own in coefficients]
        walk = _Walk(model, model.quadratic(later), walk.priors, rng)
    walk.run(_SETTLING, turns)
    for effort in _EFFORTS:
        kept = walk.run(-(-DRAWS // count), turns, effort * thinning)
        watched = kept[0], *(own[..., 0] for own in kept[1:])
        if has_mixed := _disagreement(watched) < _MOST_DISAGREEMENT:
            break
    spreads, *coefficients = (draws.reshape(-1, *draws.shape[2:])[-DRAWS:] for draws in kept)
    return Chains(np.exp(spreads), coefficients, () if has_mixed else (NOT_MIXED,))


def _disagreement(kept: Sequence[Array]) -> float:
    """Gelman and Rubin's factor, near 1 if the chains agree. Of many members, a few may stick."""
    factors = []
    for draws in kept:
        within = draws.var(axis=0, ddof=1).mean(axis=0)
        ratios = np.sqrt(draws.var(axis=(0, 1), ddof=1) / within)
        factors.append(np.quantile(ratios, 0.9, method="higher"))
    return float(np.max(factors))


class _State(NamedTuple):
    """Each list has an entry for each level."""

    normals: list[Normal]
    noises: list[Array]
    coefficients: list[Array]
    logliks: Array


class _Walk:
    """Chains in lockstep, under one quadratic approximation."""

    def __init__(
        self, model: LogHazard, quadratic: Array, priors: Priors, rng: np.random.Generator
    ) -> None:
        self._model = model
        self._levels = model.levels
        self._quadratic = quadratic
        self._rng = rng
        self.priors = priors
        normals = self._normals(priors)
        self._state = self._at(normals, [np.zeros(normal.roots.shape[:-1]) for normal in normals])
        # A random walk does best with steps of 2.4 standard errors in all.
        information = 1 + 2 * by_spread(self._levels, [normal.freedom**2 for normal in normals])
        self._strides = 2.4 / np.sqrt(information * information.size)

    def _normals(self, priors: Priors) -> list[Normal]:
        return normals_of(self._levels, priors.scales(self._levels), self._quadratic)

    def _at(self, normals: list[Normal], noises: list[Array]) -> _State:
        coefficients = coefficients_of(self._levels, normals, noises)
        return _State(normals, noises, coefficients, self._model.logliks(coefficients))

    def _heights(self, state: _State, depth: int) -> Array:
        """[chain, member at this depth]: the log of the true density over the normal one."""
        heights = state.logliks
        for number in range(len(self._levels) - 1, depth - 1, -1):
            own = state.coefficients[number] / state.normals[number].scales
            noise = state.noises[number]
            heights = heights + np.einsum("cmk,cmk->cm", noise - own, noise + own) / 2
            if number > depth:
                heights = self._levels[number].by_parent(heights)
        return heights

    def _try(self, trial: _State, depth: int, log_odds: Array = 0.0) -> Array:
        """Accept it for some of the members at this depth, with all below them; and say which."""
        state = self._state
        log_odds = log_odds + self._heights(trial, depth) - self._heights(state, depth)
        chosen = accepted = -self._rng.standard_exponential(log_odds.shape) < log_odds
        for number in range(depth, len(self._levels)):
            if number > depth:
                accepted = self._levels[number].of_parent(accepted)
            for old, new in (state.noises, trial.noises), (state.coefficients, trial.coefficients):
                old[number] = np.where(accepted[..., None], new[number], old[number])
        np.copyto(state.logliks, trial.logliks, where=accepted)
        return chosen

    def _move_spreads(self) -> None:
        state = self._state
        old = self.priors.log_spreads
        new = old + self._strides * self._rng.standard_normal(old.shape)
        normals = self._normals(self.priors._replace(log_spreads=new))
        volumes = sum(a.log_volume - b.log_volume for a, b in zip(normals, state.normals))
        log_odds = volumes + _log_prior(new) - _log_prior(old)
        accepted = self._try(self._at(normals, state.noises), 0, log_odds[:, None])[:, 0]
        old[accepted] = new[accepted]
        for kept, tried in zip(state.normals, normals):
            for old_part, new_part in zip(kept, tried):
                old_part[accepted] = new_part[accepted]

    def _draw_tails(self) -> None:
        """Given the coefficients, which stay. So the noise is found again."""
        top = self._levels[0]
        own = self._state.coefficients[0]
        squares = (own / top.scales(self.priors.log_spreads)) ** 2
        tails = np.sqrt((FREEDOM + squares) / self._rng.chisquare(FREEDOM + 1, own.shape))
        self.priors = self.priors._replace(tails=tails**top.are_heavy)
        normals = self._normals(self.priors)
        noise = np.linalg.solve(normals[0].roots, own[..., None])[..., 0] - normals[0].ties[..., -1]
        self._state = self._state._replace(normals=normals, noises=[noise, *self._state.noises[1:]])

    def _turn_noise(self, depth: int) -> None:
        noises = list(self._state.noises)
        shape = noises[depth].shape
        turns = _ANGLES[self._rng.integers(_ANGLES.size, size=(*shape[:2], 1))]
        fresh = self._rng.standard_normal(shape)
        noises[depth] = np.cos(turns) * noises[depth] + np.sin(turns) * fresh
        self._try(self._at(self._state.normals, noises), depth)

    def run(self, count: int, turns: int, thinning: int = 1) -> list[Array]:
        """The log spreads, and then each level's coefficients, by [sweep, chain]."""
        kept = []
        for sweep in range(1, count * thinning + 1):
            if self._levels[0].are_heavy.any():
                self._draw_tails()
            self._move_spreads()
            for depth in [*range(len(self._levels))] * turns:
                self._turn_noise(depth)
            if sweep % thinning == 0:
                top, *lower = self._state.coefficients
                members = (own.astype(np.float32) for own in lower)  # of which there can be many
                kept.append([self.priors.log_spreads.copy(), top, *members])
        return [np.array(draws) for draws in zip(*kept)]


def _log_prior(log_spreads: Array) -> Array:
    tails = (FREEDOM + 1) / 2 * np.log1p(np.exp(2 * log_spreads) / FREEDOM)
    return np.sum(log_spreads - tails, axis=-1)
