"""The profile likelihood of one parameter, and where it has fallen by a given amount."""

import numpy as np
from scipy import optimize, stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.climb import climb
from bathtub_stats._fitting.estimate import Estimate, Problem
from bathtub_stats._fitting.model import parameter_domains
from bathtub_stats._fitting.search import search
from bathtub_stats._fitting.surface import SpikeFree, Surface

FAR = 30.0  # a coordinate this large stands in for an infinite one


def optimum_point(problem: Problem) -> Array:
    """The estimate in the whole transform, with no coordinate infinite."""
    optimum = problem.optimum
    axes = problem.surface.transform.axes
    coordinates = optimum.surface.transform.pinned | dict(
        zip(optimum.surface.transform.axes, optimum.z)
    )
    return np.nan_to_num([coordinates[name] for name in axes], posinf=FAR, neginf=-FAR)


class Profile:
    """The parameter is handled as `u`, on the scale that stretches its domain over the line."""

    def __init__(self, fitted: Estimate, name: str) -> None:
        self._fitted = fitted
        self._name = name
        self._whole = fitted.problem.profile_surface
        transform = self._whole.transform
        self._axis = transform.axes.index(name)
        self.domain = parameter_domains(transform.model)[name]
        self._z = optimum_point(fitted.problem)
        self._centre = float(self.domain.to_line(transform.named(self._z)[name]))
        # For each u visited: how far the profile has fallen, and the best other coordinates.
        self._visited = {self._centre: (0.0, np.delete(self._z, self._axis))}

    def _surface(self, u: float) -> Surface:
        transform, _ = self._whole.transform.pin(
            self._z, self._axis, float(self.domain.from_line(u))
        )
        return Surface(transform, self._whole.criterion)

    def fall(self, u: float, thorough: bool = False) -> float:
        """How far the best log-likelihood at `u` is below the fit's."""
        if u in self._visited and not thorough:
            return self._visited[u][0]
        surface = self._surface(u)
        near = sorted(self._visited, key=lambda v: (self._visited[v][0] == np.inf, abs(v - u)))[:2]
        starts = [self._visited[v][1] for v in near]
        if len(near) == 2:
            starts.append(starts[0] + (starts[1] - starts[0]) * (u - near[0]) / (near[1] - near[0]))
        heights = surface(np.array(starts))
        starts = [starts[np.argmax(heights)]]
        if starts[0].size and (thorough or heights.max() == -np.inf):
            try:
                peaks = search(surface, {})[1]
                starts.extend(peaks.z[~peaks.spike][:1])
            except stats.FitError:
                pass  # the data are impossible with this value
        peaks = climb(surface, np.array(starts), tolerance=1e-8)
        if peaks.spike.any():
            walled = SpikeFree(surface.transform, surface.criterion)
            peaks = climb(walled, np.array(starts), tolerance=1e-6, stop_spikes=False)
        fall = self._fitted.loglik - peaks.best_value
        self._visited[u] = fall, peaks.z[0] if peaks.z.size else starts[0]
        return fall

    def bound(self, direction: int, drop: float, first_step: float) -> float:
        """The value on one side at which the profile has fallen by `drop`, or the domain's edge."""
        edge = self.domain.high if direction > 0 else self.domain.low
        inside = self._centre
        for _ in range(8):
            bracket = self._walk(inside, direction * first_step, drop)
            if bracket is None:
                return edge
            inside = optimize.brentq(
                self._miss, *bracket, args=(drop,), xtol=1e-9 * first_step, rtol=1e-10
            )
            # The walk follows one ridge. A full search tells whether another is higher here.
            followed = self.fall(inside)
            if not self.fall(inside, thorough=True) < min(followed, drop) - 1e-3:
                break
            self._visited = {
                u: v for u, v in self._visited.items() if (u - inside) * direction <= 0
            }
        allowed = [u for u, (fall, _) in self._visited.items() if fall < drop + 1e-3]
        last = direction * max(direction * u for u in allowed)
        fall, z = self._visited[last]
        if self._surface(last).out_of_numbers(z):
            return edge
        if fall < drop - 0.05 and self._surface(last + direction * 1e-3).is_spike(z[None])[0]:
            return edge
        return float(self.domain.from_line(inside))

    def _miss(self, u: float, drop: float) -> float:
        # The root of the fall is nearly a straight line.
        miss = np.sqrt(np.clip(self.fall(u), 0, 100 * drop)) - np.sqrt(drop)
        return 0.0 if abs(miss) < 1e-7 else miss

    def _walk(self, u: float, step: float, drop: float) -> tuple[float, float] | None:
        """Bracket the crossing with growing steps. None if the profile levels off above it."""
        transform = self._whole.transform
        direction = np.sign(step)
        plausible = self.domain.to_line(
            transform.parameters(transform.starts(64)[0])[transform.names.index(self._name)]
        )
        outermost = np.median(direction * plausible[np.isfinite(plausible)]) + 8
        unbounded = np.isinf([self.domain.low, self.domain.high]).all()
        reach = (-1e300, 1e300) if unbounded else self.domain.reach
        while (ahead := float(np.clip(u + step, *reach))) * direction > u * direction:
            if self.fall(ahead) > drop:
                return u, ahead
            level = abs(self.fall(ahead) - self.fall(u)) < 1e-4
            if level and abs(step) > 2 and direction * ahead > outermost:
                return None
            u = ahead
            step = step * (2 if abs(step) < 2 else 1.4)
        return None

    def allowed_points(self, drop: float) -> Array:
        """In the whole transform, a few of the visited points that fell by no more than `drop`."""
        points = []
        for u, (fall, z) in sorted(self._visited.items()):
            if fall <= drop + 1e-6:
                values = self._surface(u).transform.named(z)
                guesses = {name: values[name] for name in self._whole.transform.axes}
                points.append((guesses, np.insert(z, self._axis, self._z[self._axis])))
        chosen = np.unique(np.linspace(0, len(points) - 1, 6).astype(int))
        return np.array([self._whole.transform.locate(*points[row]) for row in chosen])
