"""The posterior that a latent model would have, if its log-likelihood were quadratic.

A member's coefficients are its parent's, plus its own departures in the first few. So the levels
can be integrated out one by one, from the bottom. Every array has a first axis for the chains.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bathtub_stats._common.numerics import Array

_FEW_MATRICES = 5  # for each of their rows
FIXED = -1  # as the number of a spread, it stands for a factor of 1


class Level:
    """Members whose own coefficients have independent normal priors around 0.

    Attributes
    ----------
    parents : ndarray
        Each member's number in the level above, in increasing order. The top level has [0].
    sizes, spreads : ndarray
        A coefficient's standard deviation is its size, times the spread that has this number.
    are_heavy : ndarray of bool
        Of the top level's coefficients, those whose prior is Student's t instead.
    """

    def __init__(
        self, parents: Array, sizes: Array, spreads: Array, are_heavy: Array = False
    ) -> None:
        self.parents = np.asarray(parents)
        self.sizes, self.spreads, self.are_heavy = np.broadcast_arrays(sizes, spreads, are_heavy)

    @cached_property
    def _firsts(self) -> Array:
        return np.flatnonzero(np.diff(self.parents, prepend=-1))

    def scales(self, log_spreads: Array) -> Array:
        """[chain, 1, coefficient]."""
        factors = np.exp(np.column_stack([log_spreads, np.zeros(len(log_spreads))]))
        return self.sizes * factors[:, None, self.spreads]

    def by_parent(self, values: Array) -> Array:
        """Sums over the members, which are the second axis."""
        return np.add.reduceat(values, self._firsts, axis=1)

    def of_parent(self, values: Array) -> Array:
        return values if values.shape[1] == 1 else values[:, self.parents]

    def squares_by_parent(self, rows: Array) -> Array:
        """The sums of rows' @ rows."""
        if self._firsts.size == 1:
            rows = rows.reshape(len(rows), 1, -1, rows.shape[-1])
            return rows.swapaxes(-1, -2) @ rows
        return self.by_parent(rows.swapaxes(-1, -2) @ rows)


class Normal(NamedTuple):
    """Of one level's own coefficients, given its parent's p: roots @ (noise - ties @ [p, -1])."""

    roots: Array  # [chain, member, coefficient, coefficient]
    ties: Array
    scales: Array  # of the prior

    @property
    def log_volume(self) -> Array:
        """[chain]: the log of its width over the prior's."""
        widths = np.diagonal(self.roots, axis1=-2, axis2=-1)
        return np.log(widths / self.scales).sum(axis=(1, 2))

    @property
    def freedom(self) -> Array:
        """For each coefficient, from 0 if the prior decides it to 1 if the data do."""
        return 1 - np.sum(self.roots**2, axis=-1) / self.scales**2


def normals_of(levels: Sequence[Level], scales: Sequence[Array], quadratic: Array) -> list[Normal]:
    """With t a lowest member's coefficients, its log-likelihood is -[t, -1] Q [t, -1] / 2.

    `quadratic` is Q, by [chain, member]. One entry can serve for all the chains.
    """
    normals = []
    for level, own_scales in zip(levels[::-1], scales[::-1]):
        size = level.sizes.size
        precision = quadratic[..., :size, :size] + np.eye(size) / own_scales[..., None] ** 2
        inverse = _inverse_of_lower(np.linalg.cholesky(precision))
        ties = inverse @ quadratic[..., :size, :]
        normals.append(Normal(inverse.swapaxes(-1, -2), ties, own_scales))
        if level is not levels[0]:
            quadratic = level.by_parent(quadratic) - level.squares_by_parent(ties)
    return normals[::-1]


def coefficients_of(
    levels: Sequence[Level], normals: Sequence[Normal], noises: Sequence[Array]
) -> list[Array]:
    """Each level's own, by [chain, member], from standard normal noise."""
    above = np.zeros((len(normals[0].ties), 1, normals[0].ties.shape[-1]))
    above[..., -1] = -1
    coefficients: list[Array] = []
    for level, normal, noise in zip(levels, normals, noises):
        if coefficients:
            above = level.of_parent(with_departures(above, coefficients[-1]))
        coefficients.append(_times(normal.roots, noise - _times(normal.ties, above)))
    return coefficients


def with_departures(of_parents: Array, own: Array) -> Array:
    """The members' whole coefficients."""
    shape = np.broadcast_shapes(of_parents.shape, (*own.shape[:2], 1))
    totals = np.array(np.broadcast_to(of_parents, shape), own.dtype)
    totals[..., : own.shape[-1]] += own
    return totals


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _inverse_of_lower(factor: Array) -> Array:
    """For many small matrices, substitution row by row is faster than LAPACK's calls."""
    each = factor.reshape(-1, *factor.shape[-2:])
    if len(each) < _FEW_MATRICES * factor.shape[-1]:
        return np.reshape([lapack.dtrtri(one.T)[0].T for one in each], factor.shape)
    inverse = np.zeros_like(factor)
    for row in range(factor.shape[-1]):
        inverse[..., row, :] = -(factor[..., row, None, :row] @ inverse[..., :row, :])[..., 0, :]
        inverse[..., row, row] = 1
        inverse[..., row, :] /= factor[..., row, row, None]
    return inverse
