"""A criterion as a function of the search's coordinates, and its derivatives."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array

from .budget import TERMS_PER_CALL, spend
from .criteria import Criterion, out_of_numbers
from .transform import Transform

# A difference in log-likelihood that changes no inference. A boundary fit is this near its limit.
NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class Surface:
    transform: Transform
    criterion: Criterion

    def __call__(self, z: Array) -> Array:
        """The criterion at each point; -inf where the parameters are invalid."""
        points = z.reshape(math.prod(z.shape[:-1]), z.shape[-1])
        terms = len(points) * self.criterion.size * len(self.transform.names)
        spend(self.transform.model._cost * (1 + terms / TERMS_PER_CALL))
        values = self.criterion.value(self.transform.parameters(points))
        return values.reshape(z.shape[:-1]) if z.shape[-1] else np.full(z.shape[:-1], values[0])

    def is_spike(self, z: Array) -> Array:
        spend(self.transform.model._cost)
        return self.criterion.is_spike(self.transform.parameters(z))

    def out_of_numbers(self, z: Array) -> Array:
        return out_of_numbers(self.transform.parameters(z), self.transform.extent.last)


class SpikeFree(Surface):
    """The same surface, with every spike ruled out."""

    def __call__(self, z: Array) -> Array:
        spikes = self.is_spike(z.reshape(-1, z.shape[-1])).reshape(z.shape[:-1])
        return np.where(spikes, -np.inf, super().__call__(z))


class Expansion(NamedTuple):
    """Second-order expansions at several points, each along its own principal directions."""

    value: Array
    directions: Array  # [point, direction, coordinate]
    slopes: Array
    curvatures: Array  # of minus the criterion, ascending
    blocked: Array  # some differences fell on invalid parameters


@cache
def _stencil(size: int, rough: bool) -> tuple[Array, int, Array]:
    """Offsets for differences; how many go ahead; and the map from second differences to a Hessian.

    A `rough` one steps only ahead in each pair of directions, which saves a third of the points.
    """
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    half = np.vstack([unit, *(unit[i] + unit[j] for i, j in pairs)])
    to_hessian = np.zeros((len(half), size, size))
    to_hessian[range(size), range(size), range(size)] = 1
    for row, (i, j) in enumerate(pairs, start=size):
        to_hessian[[row, i, j], i, j] = to_hessian[[row, i, j], j, i] = 0.5, -0.5, -0.5
    offsets = np.vstack([np.zeros(size), half, -half[: size if rough else None]])
    return offsets, len(half), to_hessian.reshape(len(half), -1)


def rounding(value: Array) -> Array:
    """About the rounding error in a criterion of this size."""
    return 1e-15 * (np.abs(value) + 10)


def step_sizes(value: Array, curvatures: Array) -> Array:
    """Steps that are a small part of a standard error, yet well clear of rounding."""
    fraction = np.maximum(3e-3, np.sqrt(1e5 * rounding(value)))[..., None]
    return np.minimum(fraction / np.sqrt(np.abs(curvatures) + 1e-300), 0.01)


def expand(
    surface: Surface, z: Array, directions: Array, steps: Array, rough: bool = False
) -> Expansion:
    """Differences along the given orthonormal directions, all in one call of `surface`.

    Stepping along the last Hessian's eigenvectors, each by its own amount, keeps the result
    accurate when the curvatures differ by many orders of magnitude.
    """
    frames = directions * steps[:, :, None]
    if shortcut := surface.criterion.expansion(surface, z, frames):
        return shortcut
    value, gradient, hessian, blocked = differences(surface, z, frames, rough)
    hessian = hessian / (steps[:, :, None] * steps[:, None, :])
    local = principal(value, gradient / steps, hessian, blocked)
    return local._replace(directions=local.directions @ directions)


def differences(
    surface: Surface, z: Array, frames: Array, rough: bool = False
) -> tuple[Array, Array, Array, Array]:
    """At each point: the value, the first and second central differences, and if any failed."""
    size = frames.shape[1]
    offsets, half, to_hessian = _stencil(size, rough)
    values = surface(z[:, None] + offsets @ frames)
    rises = np.maximum(values[:, 1:] - values[:, :1], -1e100)
    ahead = rises[:, :half]
    behind = rises[:, half:]
    if rough:  # what the steps back would give, if the surface were a parabola
        slopes = (ahead[:, :size] - behind) @ offsets[1 + size : 1 + half].T
        behind = np.hstack([behind, ahead[:, size:] - slopes])
    known = ahead + behind > -1e100
    first = np.where(known, ahead - behind, 0.0)[:, :size] / 2
    second = (np.where(known, ahead + behind, 0.0) @ to_hessian).reshape(-1, size, size)
    return values[:, 0], first, second, ~known.all(axis=1)


def principal(value: Array, gradient: Array, hessian: Array, blocked: Array) -> Expansion:
    is_known = np.isfinite(hessian)  # far from any peak, the differences can overflow
    blocked = blocked | ~is_known.all(axis=(1, 2))
    curvatures, turn = np.linalg.eigh(np.where(is_known, -hessian, 0.0))
    slopes = (gradient[:, None, :] @ turn)[:, 0]
    return Expansion(value, turn.transpose(0, 2, 1), slopes, curvatures, blocked)
