"""Profile intervals for a function: its extremes over the parameters that the data allow.

An end of the interval for g is the greatest or least g(θ) subject to

    loglik(θ) >= loglik(fit) - drop,

with `drop` half the quantile of chi-squared. The region can be bent, so it is first seeded with
points on its edge; the best of those are then pushed outward by a constrained optimiser.
"""

from functools import lru_cache

import numpy as np
from scipy import optimize

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.silence import silence
from bathtub_stats._fitting.polish import expansion
from bathtub_stats._fitting.surface import SpikeFree

from .profile import Profile, optimum_point
from .quantity import Quantity

_LONGEST_STRIDE = 2.0  # in the transform's coordinates, where the likelihood is flat
_ROUNDS = 12


class Region:
    """The points whose log-likelihood is within `drop` of the fit's, spikes aside."""

    def __init__(self, quantity: Quantity, drop: float) -> None:
        fitted = quantity.fitted
        self._quantity = quantity
        self._drop = drop
        self._floor = fitted.loglik - drop
        self._surface = fitted.problem.profile_surface
        self._walled = SpikeFree(self._surface.transform, self._surface.criterion)
        self._points = [optimum_point(fitted.problem)]
        self._values = [quantity.estimate.ravel()]
        optimum = self._points[0]
        rays = self._frame(self._points[0]).T
        rays = np.vstack([rays, -rays])
        ends = self._furthest(optimum, optimum + 2.5 * rays)
        self._record(ends)
        reach = np.linalg.norm(ends - optimum, axis=1) / np.linalg.norm(rays, axis=1)
        # If the region is nearly an ellipsoid, one climb finds each extreme.
        self._tries = 1
        if fitted.status == "boundary" or np.any((reach < 0.8) | (reach > 1.3)):
            self._follow_profiles()
            self._tries = 4
        peaks = fitted.problem.searched[1]
        rivals = peaks.z[~peaks.spike & (np.diff(peaks.value, prepend=peaks.value[0]) < -0.01)]
        self._record(rivals[self._walled(rivals) > self._floor][:3])
        self._seeds = len(self._points)

    @property
    def has_gaps(self) -> bool:
        """Whether the function had no value at some allowed point."""
        return bool(np.isnan(self._values).any())

    def _follow_profiles(self) -> None:
        """When the region is bent, each parameter's profile reaches its far parts."""
        transform = self._surface.transform
        fitted = self._quantity.fitted
        for name in transform.axes:
            profile = Profile(fitted, name)
            for direction in (-1, 1):
                profile.bound(direction, self._drop * 0.98, 0.3)
            points = profile.allowed_points(self._drop)
            self._record(points[self._walled(points) >= self._floor])

    def _frame(self, z: Array) -> Array:
        """Columns that reach from `z` to about the region's edge."""
        local = expansion(self._surface, z)
        slopes = np.abs(local.slopes[0])
        curvatures = np.abs(local.curvatures[0])
        lengths = 2 * self._drop / (slopes + np.sqrt(slopes**2 + 2 * self._drop * curvatures))
        return local.directions[0].T * np.fmin(lengths, _LONGEST_STRIDE)

    def _furthest(self, inside: Array, targets: Array) -> Array:
        """On the way from an allowed point to each target, the last allowed point."""
        share = np.zeros((len(targets), 1, 1))
        width = 1.0
        for _ in range(7):
            trials = np.minimum(share + width * np.linspace(0, 1, 9)[1:, None], 1)
            allowed = self._walled(inside + trials * (targets - inside)[:, None]) >= self._floor
            share = np.maximum(share, np.where(allowed[..., None], trials, 0).max(1, keepdims=True))
            width /= 8
            if np.all(share == 1):
                break
        return inside + share[:, 0] * (targets - inside)

    def _evaluate(self, z: Array) -> Array:
        return self._quantity.at(self._surface.transform.named(z)).ravel()

    def _record(self, points: Array) -> None:
        self._points.extend(points)
        self._values.extend(map(self._evaluate, points))

    def extremes(self, direction: int) -> Array:
        """The function's greatest (1) or least (-1) value, for each of its elements."""
        extremes = [
            self._extreme(index, direction) for index in range(self._quantity.estimate.size)
        ]
        return np.reshape(extremes, self._quantity.estimate.shape)

    def _extreme(self, index: int, direction: int) -> float:
        heights = np.fmax([direction * values[index] for values in self._values], -np.inf)
        reached: list[float] = []
        tried = np.empty((0, self._points[0].size))
        for row in np.argsort(-heights, kind="stable"):
            z = self._points[row]
            # Starts that lie close together would only find the same extreme again.
            fresh = row < self._seeds and np.all(np.abs(tried - z).max(axis=1) > 1)
            if not reached or (fresh and heights[row] > -np.inf):
                reached.append(self._ascend(z, self._values[row][index], index, direction))
                tried = np.vstack([tried, z, self._points[-1]])
            if len(reached) == self._tries:
                break
        best = direction * max(direction * value for value in reached)
        # A function can shrink to 0 just where it ceases to exist; the search only comes close.
        vanishes = self.has_gaps and abs(best) < 1e-4 * abs(self._values[0][index])
        return 0.0 if vanishes else best

    def _ascend(self, z: Array, value: float, index: int, direction: int) -> float:
        for _ in range(_ROUNDS):
            if not 0 < abs(value) < np.inf:
                return value
            previous = value
            point, settled = self._push(z, value, index, direction)
            self._record(point[None])
            if direction * self._values[-1][index] > direction * value:
                z = point
                value = self._values[-1][index]
            if self._surface.out_of_numbers(z):
                break
            if settled or abs(value - previous) <= 1e-5 * abs(previous):
                return value
        # Still running along a ridge: unless it is converging, the data do not bound it.
        if 0.9 < value / previous < 1.1:
            return value
        span = self._quantity.range
        return 0.0 if abs(value) < abs(previous) else span.high if direction > 0 else span.low

    def _push(self, z: Array, value: float, index: int, direction: int) -> tuple[Array, bool]:
        """One run of sequential quadratic programming: where it ends, and if at an optimum."""
        frame = self._frame(z)
        size = z.size
        steps = 1e-5 * np.eye(size)

        @lru_cache(maxsize=64)
        def height(*y: float) -> float:
            # Nearly a logarithm, which suits a value that spans decades, but it may cross 0.
            reached = self._evaluate(z + frame @ y)[index]
            return direction * np.clip(np.arcsinh(reached / (1e-3 * abs(value))), -800, 800)

        def gradient(y: Array) -> Array:
            return np.nan_to_num([(height(*y + step) - height(*y)) / 1e-5 for step in steps])

        def slack(y: Array) -> Array:
            # On this scale the constraint is nearly the distance to the edge.
            fall = np.minimum(self._floor + self._drop - self._surface(z + y @ frame.T), 1e4)
            return 1 - np.sign(fall) * np.sqrt(np.abs(fall) / self._drop + 1e-2) / np.sqrt(1.01)

        def slack_gradient(y: Array) -> Array:
            ahead, behind = slack(np.array([y + steps, y - steps]))
            return (ahead - behind) / 2e-5

        start = np.zeros(size)
        level = height(*start)
        unit = np.linalg.norm(gradient(start))
        if not 1e-12 < unit < np.inf:
            return z, True
        with silence():  # scipy 1.15 warns when its own step passes a bound by one rounding
            reached = optimize.minimize(
                lambda y: np.nan_to_num((level - height(*y)) / unit, nan=1e3),
                start,
                jac=lambda y: -gradient(y) / unit,
                method="SLSQP",
                bounds=[(-6, 6)] * size,
                constraints={
                    "type": "ineq",
                    "fun": lambda y: slack(y) - 1e-8,
                    "jac": slack_gradient,
                },
                options={"ftol": 1e-8, "maxiter": 40},
            )
        target = z + frame @ np.nan_to_num(reached.x)
        (point,) = self._furthest(z, target[None])
        inside = np.abs(reached.x).max() < 5 and np.allclose(point, target, 0, 1e-6)
        return point, reached.success and inside
