"""The Weibull, with or without covariates, by Newton's method: its likelihood is concave."""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import in_intervals, is_only_right_censored, units_of
from bathtub_stats._data.life_data import LifeData

from .model import Solution
from .newton import ascend

_CONVERGED = 1e-9  # Newton's decrement, which is twice the gain in log-likelihood that is left
_RUNAWAY = 1e3  # a standard error that shows a coefficient on its way to infinity
_STEEPEST = 1e6  # a shape on its way to a spike, which the search must judge
_RIDGE = 0.01  # of a rough fit: it keeps every coefficient finite


class WeibullFit(NamedTuple):
    """The log cumulative hazard is c * log(t / unit) + intercept + x @ slopes."""

    theta: Array  # the slopes, c and the intercept
    cov: Array
    unit: float
    loglik: float
    regular: bool


def weibull_fit(data: LifeData, x: Array, rough: bool = False) -> WeibullFit:
    """It takes intervals at their middles and ignores cutoffs: exact only without either."""
    times = data.lower if not in_intervals(data).any() else (data.lower + data.times) / 2
    units = np.where(times > 0, units_of(data), 0.0)
    failures = units * data.failed
    unit = float(times[units > 0].max())
    logs = np.log(np.where(units > 0, times, unit) / unit)
    columns = np.vstack([x.T, logs, np.ones(logs.size)])
    total = failures.sum()
    observed = columns @ failures
    ridge = _RIDGE * rough * np.append(np.ones(len(columns) - 1), 0)
    theta = np.zeros(len(columns))
    theta[-2] = 1 / max(np.sqrt(failures @ (logs - observed[-2] / total) ** 2 / total), 0.1)
    if (late := np.flatnonzero(data.entry > 0)).size:  # an entry takes back what was not observed
        entries = columns[:, late]
        entries[-2] = np.log(data.entry[late] / unit)
        columns = np.hstack([columns, entries])
        units = np.append(units, -units[late])

    class Place:
        """With the intercept at its best."""

        def __init__(self, theta: Array) -> None:
            cumhazard = units * np.exp(theta @ columns)
            factor = total / cumhazard.sum()
            self.cumhazard = cumhazard * factor
            self.point = theta = np.append(theta[:-1], theta[-1] + np.log(factor))
            self.height = observed @ theta + total * (np.log(theta[-2]) - 1) - ridge @ theta**2 / 2

        def step(self) -> tuple[Array, float]:
            gradient = observed - columns @ self.cumhazard - ridge * self.point
            information = columns * self.cumhazard @ columns.T + np.diag(ridge)
            gradient[-2] += total / self.point[-2]
            information[-2, -2] += total / self.point[-2] ** 2
            curvatures, axes = np.linalg.eigh(information)  # late entry can make one negative
            self.is_concave = curvatures[0] > 0
            self.cov = axes / np.maximum(np.abs(curvatures), 1e-30 * curvatures[-1]) @ axes.T
            self.move = self.cov @ gradient
            return self.move, abs(self.move @ gradient)

    top, done = ascend(Place, theta, _CONVERGED)
    regular = done and top.is_concave and top.cov.diagonal()[:-2].max(initial=0) < _RUNAWAY**2
    loglik = top.height - observed[-2] - total * np.log(unit)
    return WeibullFit(top.point + done * top.move, top.cov, unit, loglik, bool(regular))


def weibull_solution(data: LifeData, x: Array, effect: str = "time") -> Solution | None:
    """The coefficients, the shape and the scale; if the data allow the shortcut."""
    if not is_only_right_censored(data):
        return None
    weibull = weibull_fit(data, x)
    slopes = weibull.theta[:-2]
    c, intercept = weibull.theta[-2:]
    scale = weibull.unit * np.exp(-intercept / c)
    jacobian = np.eye(weibull.theta.size)
    jacobian[-1, -2:] = scale * intercept / c**2, -scale / c
    if effect == "time":
        jacobian[:-2] /= -c
        jacobian[:-2, -2] = slopes / c**2
        slopes = -slopes / c
    if not (weibull.regular and 0 < scale < np.inf and c < _STEEPEST):
        return None
    root = jacobian @ np.linalg.cholesky(weibull.cov)
    return Solution((*slopes, c, scale), float(weibull.loglik), root)
