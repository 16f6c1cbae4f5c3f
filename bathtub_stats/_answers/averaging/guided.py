"""The posterior of one regression, sampled from a normal guess at it."""

from typing import Self

import numpy as np
from scipy import linalg

from bathtub_stats._answers.regression.likelihood import RegressionLikelihood
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._fitting.climb import climb
from bathtub_stats._fitting.inference.draws import stacked
from bathtub_stats._fitting.inference.sampler import log_prior, sample_posterior
from bathtub_stats._fitting.surface import Surface, expand

from .formulas import Run
from .prior import neutral_extent, prior

# Each particle costs a pass over the rows, so many rows get fewer baselines, particles and moves.
# Their posterior is nearly normal, and is first located by Newton's method.
FEW_ROWS = 400
_BASELINES = (8, 3)
_PARTICLES = (1200, 400)
_MOVES = (3, 1)
FLATTEN = 0.5  # a power on the baselines' weights at the rough coefficients
_CONTENDER = 0.05
_FEWEST_PARTICLES = 60
_WIDTH = 0.65  # of logistic coordinates, in standard deviations: a little wider than the guess
FLATTEST = 0.3  # of the log posterior: the prior alone bends about as much


def particles_for(shares: Array, large: bool, effort: float = 1.0) -> dict[int, int]:
    """By the number of each baseline that is worth a run. `effort` is a share of the usual."""
    leaders = np.argsort(-shares)[: _BASELINES[large]]
    chosen = leaders[shares[leaders] > _CONTENDER * shares.max()].tolist()
    sizes = effort * _PARTICLES[large] * shares / shares[chosen].sum()
    return {number: int(max(sizes[number], _FEWEST_PARTICLES)) for number in chosen}


class LogPosterior(Surface):
    @classmethod
    def of(cls, likelihood: RegressionLikelihood, held: dict[str, float]) -> Self:
        model = likelihood.model
        model._exchangeable = ()  # the prior tells its components apart
        known = {name: held[name] for name in model.leading if name in held}
        return cls(
            prior(model, neutral_extent(likelihood.sample, bool(model._stepped)), known), likelihood
        )

    def __call__(self, z: Array) -> Array:
        return super().__call__(z) + log_prior(z.reshape(-1, z.shape[-1])).reshape(z.shape[:-1])


def spread_of(points: Array) -> Array:
    """A covariance that stays positive if some of the points coincide."""
    cov = np.atleast_2d(np.cov(points.T))
    return cov + np.diag(0.01 * cov.diagonal() + 1e-12)


class Guided:
    """The guess only saves the sampler steps: its density is divided out."""

    def __init__(
        self, surface: LogPosterior, centre: Array, cov: Array, points: Array, doubt: float = 0.0
    ) -> None:
        """The first coordinates have this `centre` and `cov`; the rest are like the `points`.

        Each of those gets a further standard deviation of `doubt`.
        """
        self._surface = surface
        of_points = spread_of(points) + doubt**2 * np.eye(points.shape[1])
        self._root = np.linalg.cholesky(linalg.block_diag(cov, of_points))
        self._centre = np.append(centre, points.mean(axis=0))
        self._starts = np.array([self._centre, np.append(centre, points[0])])

    def climb(self) -> list[Array]:
        """Move the guess to the posterior's mode. Returns the parameters there."""
        start = self._starts[self._surface(self._starts).argmax()]
        for top in climb(
            self._surface, start[None], tolerance=0.05, iterations=15, stop_spikes=False
        ).z:
            lengths = np.linalg.norm(self._root, axis=1)
            local = expand(self._surface, top[None], np.eye(top.size)[None], 0.01 * lengths[None])
            self._centre = top
            if not local.blocked[0]:
                self._root = local.directions[0].T / np.sqrt(
                    np.maximum(local.curvatures[0], FLATTEST)
                )
        return self._surface.transform.parameters(self._centre)

    @quiet
    def sample(self, size: int, large: bool, seed: int) -> Run:
        if large:
            self.climb()
        root = self._root * _WIDTH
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
