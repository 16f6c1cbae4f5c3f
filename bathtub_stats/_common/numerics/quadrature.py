"""Adaptive quadrature of many integrals in one vectorised pass.

`scipy.integrate.tanhsinh` also takes arrays of limits, but it cannot subdivide, so a kink or a
steep wear-out inside an interval costs it most of its digits.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from . import BLOCK, Array
from .domain import Domain


def _clenshaw_curtis(order: int) -> tuple[Array, Array]:
    angles = np.linspace(np.pi, 0, order + 1)
    degrees = np.arange(order + 1)
    moments = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in degrees]
    return (np.cos(angles) + 1) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)


# The rule includes its ends, so no cliff can hide between the last node and the limit.
_NODES, _WEIGHTS = _clenshaw_curtis(24)
_ERROR_WEIGHTS = _WEIGHTS.copy()
_ERROR_WEIGHTS[::2] -= _clenshaw_curtis(12)[1]
_PARTS = 4
_SHORT_NODES, _SHORT_WEIGHTS = special.roots_sh_legendre(5)


def integrate(
    function: Callable[..., Array],
    low: Array,
    high: Array,
    args: Sequence[Array] = (),
    *,
    rtol: float = 1e-11,
    pooled: bool = False,
) -> Array:
    """Integrate function(y, *args) from each `low` to each `high`; all of them broadcast.

    With `pooled`, the tolerance is relative to the sum over the last axis, for callers that
    only want that sum.
    """
    low, high, *full = np.broadcast_arrays(low, high, *args)
    shape = low.shape
    size = low.size
    columns = [arg.reshape(-1, 1) for arg in full]
    start = low.ravel()
    width = (high - low).ravel()
    owner = np.arange(size)
    total = np.zeros(size)
    for depth in range(26):
        value, error = np.empty((2, owner.size))
        for first in range(0, owner.size, BLOCK // _NODES.size):
            rows = slice(first, first + BLOCK // _NODES.size)
            nodes = start[rows, None] + width[rows, None] * _NODES
            values = function(nodes, *(column[owner[rows]] for column in columns))
            value[rows] = values @ _WEIGHTS
            error[rows] = values @ _ERROR_WEIGHTS
        value = np.where(width == 0, 0.0, value * width)
        size_of = np.abs(total) + np.bincount(owner, np.abs(value), size)
        if pooled:
            size_of = np.repeat(size_of.reshape(-1, shape[-1]).sum(axis=1), shape[-1])
        rough = np.abs(error * width) > rtol * size_of[owner] + 1e-300
        # An integrand that is rough everywhere is noisy, and subdividing it would never end.
        rough &= (np.bincount(owner[rough], minlength=size)[owner] <= 12) & (depth < 25)
        total += np.bincount(owner[~rough], value[~rough], size)
        if not rough.any():
            break
        width = width[rough] / _PARTS
        start = (start[rough, None] + width[:, None] * np.arange(_PARTS)).ravel()
        width = np.repeat(width, _PARTS)
        owner = np.repeat(owner[rough], _PARTS)
    return total.reshape(shape)


def integrate_short(function: Callable[[Array], Array], start: Array, length: Array) -> Array:
    """A fixed rule for intervals so short that a difference of antiderivatives would cancel."""
    nodes = start + length * _SHORT_NODES.reshape((-1,) + (1,) * np.ndim(start + length))
    return length * np.tensordot(_SHORT_WEIGHTS, function(nodes), 1)


def antiderivative(
    function: Callable[..., Array], x: Array, domain: Domain, args: Sequence[Array] = ()
) -> Array:
    """Integrate function(u, *args) >= 0 from the low end of `domain`, where it may be infinite.

    The points that share their `args` are sorted and summed, so each costs one short panel.
    """
    sets = np.broadcast_shapes(*(np.shape(arg) for arg in args))
    x, label = np.broadcast_arrays(x, np.arange(np.prod(sets, dtype=int)).reshape(sets))
    if not x.size:
        return np.zeros(x.shape)
    columns = [np.broadcast_to(arg, sets).reshape(-1, 1) for arg in args]
    grouped = np.argsort(label, axis=None, kind="stable").reshape(label.max() + 1, -1)
    line = np.clip(np.nan_to_num(domain.to_line(x.ravel()[grouped])), *domain.reach)

    def integrand(y: Array, *args: Array) -> Array:
        u = domain.from_line(y)
        return function(u, *args) * domain.stretch(u)

    # Extra edges keep the panels narrow enough to see the integrand's features.
    first = line.min(axis=1, keepdims=True)
    last = line.max(axis=1, keepdims=True)
    lead_in = np.maximum(first - np.array([700, 250, 90, 32, 12, 4, 1]), domain.reach[0])
    spread = np.linspace(0, 1, int(min(np.max(last - first), 64)) + 2)
    edges = np.hstack([line, lead_in, first + (last - first) * spread])
    order = np.argsort(edges, axis=1)
    edges = np.take_along_axis(edges, order, axis=1)
    # Below the first edge the integrand is taken to be a power of u.
    at_edge, above = np.hsplit(integrand(edges[:, :1] + np.array([0.0, 1.0]), *columns), 2)
    rest = np.where(at_edge > 0, at_edge / np.maximum(np.log(above / at_edge), 0), 0.0)
    panels = integrate(integrand, edges[:, :-1], edges[:, 1:], columns)
    sums = np.empty_like(edges)
    np.put_along_axis(sums, order, np.cumsum(np.hstack([rest, panels]), axis=1), axis=1)
    out = np.empty(x.size)
    out[grouped] = sums[:, : line.shape[1]]
    return out.reshape(x.shape)
