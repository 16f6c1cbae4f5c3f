"""Profile intervals for a function: its extremes over the parameters that the data allow."""

from functools import lru_cache

import numpy as np
from scipy import optimize

from .._fitting.criteria import out_of_numbers
from .._fitting.polish import expansion
from .._fitting.surface import Surface
from .._numerics import Array
from .profile import Profile, summit_point
from .quantity import Quantity

_LONGEST_STRIDE = 2.0  # in the chart's coordinates, where the likelihood is flat
_ROUNDS = 12


class Region:
    """The points whose log-likelihood is within `drop` of the fit's, spikes aside."""

    def __init__(self, quantity: Quantity, drop: float) -> None:
        found = quantity.found
        self._quantity, self._drop, self._floor = quantity, drop, found.loglik - drop
        self._surface = found.problem.surface
        self._walled = Surface(self._surface.chart, found.problem.spike_free)
        self._points, self._values = [summit_point(found)], [quantity.estimate.ravel()]
        peaks = found.problem.searched[1]
        rivals = peaks.z[~peaks.spike & (np.diff(peaks.value, prepend=peaks.value[0]) < -0.01)]
        for z in [self._points[0], *rivals[self._walled(rivals) > self._floor][:3]]:
            rays = self._frame(z).T
            self._record(self._furthest(z, z + 2.5 * np.vstack([rays, -rays])))
        if found.status != "maximum":
            self._follow_profiles()

    @property
    def has_gaps(self) -> bool:
        """Whether the function had no value at some allowed point."""
        return bool(np.isnan(self._values).any())

    def _follow_profiles(self) -> None:
        """A limit or a spike bends the region; each parameter's profile reaches its far parts."""
        chart, found = self._surface.chart, self._quantity.found
        for name in chart.axes:
            profile = Profile(found, name)
            for direction in (-1, 1):
                profile.bound(direction, self._drop * 0.98, 0.3)
            allowed = profile.allowed_points(self._drop)
            for values in (allowed[0], allowed[-1]):
                z = chart.locate({n: values[n] for n in chart.axes}, self._points[0])[None]
                self._record(z[self._walled(z) >= self._floor])

    def _frame(self, z: Array) -> Array:
        """Columns that reach from `z` to about the region's edge."""
        local = expansion(self._surface, z)
        slopes, curvatures = np.abs(local.slopes[0]), np.abs(local.curvatures[0])
        lengths = 2 * self._drop / (slopes + np.sqrt(slopes**2 + 2 * self._drop * curvatures))
        return local.directions[0].T * np.fmin(lengths, _LONGEST_STRIDE)

    def _furthest(self, inside: Array, targets: Array) -> Array:
        """On the way from an allowed point to each target, the last allowed point."""
        share, width = np.zeros((len(targets), 1, 1)), 1.0
        for _ in range(7):
            trials = np.minimum(share + width * np.linspace(0, 1, 9)[1:, None], 1)
            allowed = self._walled(inside + trials * (targets - inside)[:, None]) >= self._floor
            share = np.maximum(share, np.where(allowed[..., None], trials, 0).max(1, keepdims=True))
            width /= 8
            if np.all(share == 1):
                break
        return inside + share[:, 0] * (targets - inside)

    def _evaluate(self, z: Array) -> Array:
        return self._quantity.at(self._surface.chart.named(z)).ravel()

    def _record(self, points: Array) -> None:
        self._points.extend(points)
        self._values.extend(map(self._evaluate, points))

    def _best(self, index: int, direction: int) -> tuple[Array, float]:
        row = np.nanargmax([direction * values[index] for values in self._values])
        return self._points[row], self._values[row][index]

    def extremes(self, direction: int) -> Array:
        """The function's greatest (1) or least (-1) value, for each of its elements."""
        found = [self._extreme(index, direction) for index in range(self._quantity.estimate.size)]
        return np.reshape(found, self._quantity.estimate.shape)

    def _extreme(self, index: int, direction: int) -> float:
        z, value = self._best(index, direction)
        for _ in range(_ROUNDS):
            if not 0 < abs(value) < np.inf:
                return value
            previous = value
            settled = self._push(z, value, index, direction)
            z, value = self._best(index, direction)
            if out_of_numbers(self._surface.chart.parameters(z)):
                break
            if settled or abs(value - previous) <= 1e-6 * abs(previous):
                return value
        # Still running along a ridge: unless it is converging, the data do not bound it.
        if 0.9 < value / previous < 1.1:
            return value
        span = self._quantity.range
        return 0.0 if abs(value) < abs(previous) else span.high if direction > 0 else span.low

    def _push(self, z: Array, value: float, index: int, direction: int) -> bool:
        """One run of sequential quadratic programming. True if it ended at an optimum."""
        frame, size = self._frame(z), z.size
        steps = 1e-5 * np.eye(size)

        @lru_cache(maxsize=64)
        def height(*y: float) -> float:
            # Nearly a logarithm, which suits a value that spans decades, but it may cross 0.
            found = self._evaluate(z + frame @ y)[index]
            return direction * np.clip(np.arcsinh(found / (1e-3 * abs(value))), -800, 800)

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
        level, unit = height(*start), np.linalg.norm(gradient(start))
        if not 1e-12 < unit < np.inf:
            return True
        found = optimize.minimize(
            lambda y: np.nan_to_num((level - height(*y)) / unit, nan=1e3),
            start,
            jac=lambda y: -gradient(y) / unit,
            method="SLSQP",
            bounds=[(-6, 6)] * size,
            constraints={"type": "ineq", "fun": lambda y: slack(y) - 1e-8, "jac": slack_gradient},
            options={"ftol": 1e-8, "maxiter": 40},
        )
        target = z + frame @ np.nan_to_num(found.x)
        point = self._furthest(z, target[None])
        self._record(point)
        return found.success and np.abs(found.x).max() < 5 and np.allclose(point, target, 0, 1e-6)
