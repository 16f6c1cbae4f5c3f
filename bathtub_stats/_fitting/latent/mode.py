"""Where the sampler starts: the posterior's mode, under a good guess at the priors' scales."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.newton import ascend

from .log_hazard import LogHazard
from .normal import Level, Normal, coefficients_of, normals_of

# Of the t priors: that of a heavy coefficient, and that of each spread, whose scale is 1. With so
# few, two groups can show a large spread.
FREEDOM = 2
_CLIMBS = 6  # each followed by a better guess
# The tails start wide. A chain soon drops a sharp bend that the data do not need, but is slow to
# find one that they do.
_WIDE_TAIL = 50.0
_CONVERGED = 0.1  # the square of a Newton step, in standard errors


class Priors(NamedTuple):
    """Of each chain. A t prior is a normal one whose width has a random factor, its tail."""

    log_spreads: Array
    tails: Array  # [chain, 1, coefficient of the top level]

    def scales(self, levels: Sequence[Level]) -> list[Array]:
        top, *lower = (level.scales(self.log_spreads) for level in levels)
        return [top * self.tails, *lower]


class _Place:
    """One point on the way to the mode, for given scales."""

    def __init__(self, model: LogHazard, scales: Sequence[Array], point: Array) -> None:
        self._model = model
        self._scales = scales
        self.point = point
        sizes = np.cumsum([level.parents.size * level.sizes.size for level in model.levels])
        parts = zip(np.split(point, sizes[:-1]), model.levels)
        self.coefficients = [own.reshape(1, -1, level.sizes.size) for own, level in parts]
        self.squares = [(own / scale) ** 2 for own, scale in zip(self.coefficients, scales)]
        self.height = model.logliks(self.coefficients).sum() - sum(map(np.sum, self.squares)) / 2

    @cached_property
    def quadratic(self) -> Array:
        return self._model.quadratic(self.coefficients)

    @cached_property
    def normals(self) -> list[Normal]:
        return normals_of(self._model.levels, self._scales, self.quadratic)

    def step(self) -> tuple[Array, float]:
        mode = coefficients_of(self._model.levels, self.normals, [0.0] * len(self.normals))
        steps = [new - old for new, old in zip(mode, self.coefficients)]
        widths = (np.linalg.norm(normal.roots, axis=-1) for normal in self.normals)
        length = max(np.max((step / width) ** 2) for step, width in zip(steps, widths))
        return np.concatenate([step.ravel() for step in steps]), length


def near_the_mode(model: LogHazard) -> tuple[Array, Priors]:
    """The quadratic there. The spreads follow MacKay's (1992) update, and the tails EM's."""
    levels = model.levels
    count = 1 + max(level.spreads.max() for level in levels)
    priors = Priors(np.zeros((1, count)), _WIDE_TAIL ** levels[0].are_heavy[None, None])
    point = np.zeros(model.size)
    for _ in range(_CLIMBS):
        top, _ = ascend(partial(_Place, model, priors.scales(levels)), point, _CONVERGED)
        point = top.point
        freedoms = [normal.freedom for normal in top.normals]
        squares = by_spread(levels, top.squares) * np.exp(2 * priors.log_spreads)
        mean_squares = (top.squares[0] + 1 - freedoms[0]) * priors.tails**2
        priors = Priors(
            np.log((squares + 1) / (by_spread(levels, freedoms) + 1)) / 2,
            np.sqrt((FREEDOM + mean_squares) / (FREEDOM + 1)) ** levels[0].are_heavy,
        )
    return top.quadratic, priors


def by_spread(levels: Sequence[Level], values: Sequence[Array]) -> Array:
    """Sums over the coefficients that each spread governs, as a mean over the chains."""
    numbers = np.concatenate([level.spreads for level in levels]) + 1
    sums = np.concatenate([own.mean(axis=0).sum(axis=0) for own in values])
    return np.bincount(numbers, sums)[1:]
