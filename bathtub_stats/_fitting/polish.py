"""Finish the best peak on all the data with scipy.optimize, and check what kind of peak it is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from bathtub_stats._common.numerics import Array

from .climb import climb
from .surface import NEGLIGIBLE, Expansion, Surface, expand, rounding, step_sizes

# With less curvature than this, a standard error spans a factor of exp(100).
_FLAT = 1e-4
_LARGE = 5000  # rows
_BINS = 800, 3200, 12_800
# A binned sample whose likelihood is this close to the whole sample's has the same optimum.
_FAITHFUL = NEGLIGIBLE / 10


@dataclass(frozen=True)
class Optimum:
    surface: Surface  # its transform has pinned whatever lies on an edge
    z: Array
    value: float
    # Columns: one standard error along each principal direction. None unless the gradient and
    # the Hessian show a maximum in all the coordinates that are not pinned.
    spread: Array | None

    def named(self) -> dict[str, float]:
        return self.surface.transform.named(self.z)


def polish(surface: Surface, rough: Surface, z: Array) -> Optimum:
    """The optimum of `surface` near `z`, which is a peak of its stand-in `rough`."""
    for rows in _BINS if surface.criterion.size > _LARGE > rough.criterion.size else ():
        # Finer and finer bins, until they give the likelihood of all the rows.
        finer, finest = (
            Surface(surface.transform, surface.criterion.binned(n)) for n in (rows, 4 * rows)
        )
        if 2 * finer.criterion.size > surface.criterion.size:
            break
        if _agree(finest, finer, z):
            binned = _polished(finer, rough, z)
            whole = Surface(binned.surface.transform, surface.criterion)
            if abs((value := float(whole(binned.z))) - binned.value) < NEGLIGIBLE / 2:
                return Optimum(whole, binned.z, value, binned.spread)
            z = binned.z if binned.z.size == z.size else z
    return _polished(surface, rough, z)


def _polished(surface: Surface, rough: Surface, z: Array) -> Optimum:
    optimum = _interior_maximum(surface, rough, z)
    if optimum is not None:
        return optimum
    z = _finish_climb(surface, z)
    optimum = _interior_maximum(surface, surface, z)
    if optimum is not None:
        return optimum
    transform = surface.transform
    if transform.model._breakpoints or expansion(surface, z).blocked[0]:
        z = _simplex(surface, z)
    # A closed edge of the parameter space is the image of an infinite coordinate.
    for name in transform.axes:
        axis = surface.transform.axes.index(name)
        trials = np.tile(z, (3, 1))
        trials[1:, axis] = -np.inf, np.inf
        heights = surface(trials)
        gains = heights - heights[0]
        # An edge that is far higher is not where this climb was heading, but a spike.
        near = (gains >= -1e-7 - 10 * rounding(heights[0])) & (gains < 0.01)
        if near[1:].any():
            edge = 1 + near[1:].argmax()
            pinned, z = surface.transform.pin(trials[edge], axis)
            surface = Surface(pinned, surface.criterion)
    if not z.size:
        return Optimum(surface, z, float(surface(z)), np.empty((0, 0)))
    if surface.transform is not transform:
        z = _finish_climb(surface, z)
        optimum = _interior_maximum(surface, surface, z)
    return optimum or Optimum(surface, z, float(surface(z)), None)


def _agree(surface: Surface, rough: Surface, z: Array) -> bool:
    return bool(abs(surface(z) - rough(z)) < _FAITHFUL)


def _finish_climb(surface: Surface, z: Array) -> Array:
    small = surface.criterion.size <= _LARGE
    peaks = climb(surface, z[None], iterations=300 if small else 25)
    return z if peaks.spike.all() else peaks.z[0]


def _simplex(surface: Surface, z: Array) -> Array:
    """Nelder and Mead's method, for a corner or a wall where derivatives mislead."""
    local = expansion(surface, z)
    sides = 30 * step_sizes(local.value, local.curvatures)[0, :, None] * local.directions[0]
    options = {"initial_simplex": np.vstack([z, z + sides]), "xatol": np.inf, "fatol": 1e-6}
    top = optimize.minimize(lambda y: -surface(y), z, method="Nelder-Mead", options=options).x
    return z if surface.is_spike(top[None])[0] else top


def expansion(surface: Surface, z: Array) -> Expansion:
    local = expand(surface, z[None], np.eye(z.size)[None], np.full((1, z.size), 1e-4))
    for _ in range(2):
        local = expand(
            surface, z[None], local.directions, step_sizes(local.value, local.curvatures)
        )
    return local


def _interior_maximum(surface: Surface, rough: Surface, z: Array) -> Optimum | None:
    guide = expansion(rough, z)
    if guide.blocked[0] or guide.curvatures[0, 0] < _FLAT:
        return None
    steps = step_sizes(guide.value, guide.curvatures)
    # scipy works in standard errors along the principal directions, where all is well scaled.
    frame = guide.directions[0].T / np.sqrt(guide.curvatures[0])

    @lru_cache(maxsize=4)
    def at(*y: float) -> Expansion:
        return expand(surface, (z + frame @ y)[None], guide.directions, steps)

    def gradient(y: Array) -> Array:
        return -at(*y).slopes[0] @ at(*y).directions[0] @ frame

    def hessian(y: Array) -> Array:
        turn = at(*y).directions[0] @ frame
        return turn.T * at(*y).curvatures[0] @ turn

    y = np.zeros(z.size)
    close = max(1e-4, 30 * np.sqrt(rounding(guide.value[0])))
    if not np.isfinite(at(*y).value[0]):
        return None
    y = optimize.minimize(
        lambda y: -at(*y).value[0],
        y,
        method="trust-exact",
        jac=gradient,
        hess=hessian,
        options={"gtol": close, "maxiter": 8},
    ).x
    _, (directions,), (slopes,), (curvatures,), (blocked,) = at(*y)
    if blocked or curvatures[0] < _FLAT or np.sum(slopes**2 / curvatures) > 100 * close**2:
        return None
    z = z + frame @ y + slopes / curvatures @ directions
    # A true maximum falls away on both sides as its curvature says; a corner or a limit does not.
    lengths = np.minimum(10 * step_sizes(guide.value[0], curvatures), 0.3)
    probes = lengths[:, None] * directions
    heights = rough(np.vstack([z, z + probes, z - probes]))
    drops = (heights[0] - heights[1:]).reshape(2, -1)
    if rough.criterion.size < surface.criterion.size:
        # The stand-in bends as the whole sample does, but its own top is a little to one side.
        drops = drops.mean(axis=0)
        heights = surface(z[None])
    excess = drops / (curvatures * lengths**2 / 2)
    if not np.all(excess > 0.3) or rough.is_spike(z[None])[0]:
        return None
    if np.any(excess[..., 0] > 3) and _is_level_ridge(rough, z, directions[0]):
        return None
    if surface.transform.model._breakpoints:
        # Each failure puts a corner in the likelihood; only a wide stencil feels their sum.
        wide_steps = np.minimum(0.3 / np.sqrt(curvatures), 0.1)
        wide = expand(surface, z[None], directions[None], wide_steps[None])
        if wide.curvatures[0, 0] > _FLAT and not wide.blocked[0]:
            directions = wide.directions[0]
            curvatures = wide.curvatures[0]
    return Optimum(surface, z, float(heights[0]), directions.T / np.sqrt(curvatures))


def _is_level_ridge(surface: Surface, z: Array, direction: Array) -> bool:
    """A straight step falls off a curved ridge, even a level one. This follows the ridge."""
    axis = int(np.abs(direction).argmax())
    heights = []
    for step in 0, -0.5, 0.5:
        transform, rest = surface.transform.pin(z + step * direction, axis)
        heights.append(
            climb(Surface(transform, surface.criterion), rest[None], tolerance=1e-9).best_value
        )
    return max(heights[1:]) > heights[0] - _FLAT / 8
