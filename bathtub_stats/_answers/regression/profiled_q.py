"""The profile interval of a restoration, over every type of repair that a log allows."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize, stats

from bathtub_stats._common.numerics import quiet
from bathtub_stats._fitting.climb import climb
from bathtub_stats._fitting.estimate import Estimate
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.inference.profile import optimum_point
from bathtub_stats._fitting.surface import Surface

from .problem import RegressionProblem

# The likelihood can have several peaks, and a narrow one near either end.
_GRID = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1])


class _Profile:
    def __init__(self, problem: RegressionProblem) -> None:
        self._surface = problem.surface
        self._axis = self._surface.transform.axes.index("q")
        self._points = {problem.optimum.named()["q"]: optimum_point(problem)}

    def __call__(self, q: float) -> float:
        """It climbs from the nearest q so far."""
        start = self._points[min(self._points, key=lambda other: abs(other - q))]
        transform, rest = self._surface.transform.pin(start, self._axis, q)
        surface = Surface(transform, self._surface.criterion)
        if not rest.size:
            return float(surface(rest))
        peaks = climb(surface, rest[None], tolerance=1e-5, iterations=40)
        if peaks.spike.all():
            return -1e300
        self._points[q] = np.insert(peaks.z[0], self._axis, 0.0)
        return peaks.best_value

    def range_above(self, height: float) -> list[float]:
        """The least and the greatest q whose likelihood is so high; none if no q's is."""
        (best,) = self._points
        grid = np.union1d(_GRID, best)
        excess = cache(lambda q: self(q) - height)
        outward = np.argsort(np.abs(grid - best))
        inside = np.sort([place for place in outward if excess(float(grid[place])) >= 0])

        def end(place: int, beyond: int) -> float:
            if not 0 <= beyond < grid.size:
                return float(grid[place])
            return optimize.brentq(excess, grid[place], grid[beyond], xtol=1e-4)

        return (
            [end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)] if inside.size else []
        )


@quiet
def profiled_restoration(fitted: Estimate, level: float) -> ConfidenceInterval[float]:
    problem = fitted.problem
    assert isinstance(problem, RegressionProblem)
    q = fitted.values["q"]
    ends = [q] if "q" in problem.held or fitted.status != "degenerate" else [0.0, 1.0]
    if len(ends) == 1 and "q" not in problem.held:
        height = fitted.loglik - stats.chi2.ppf(level, 1) / 2
        for of_type in replace(problem, guesses={}).of_each_type():
            own = problem if of_type.held == problem.held else of_type
            ends += _Profile(own).range_above(height)
    return ConfidenceInterval(1 - max(ends), 1 - min(ends), 1 - q, level, "profile")
