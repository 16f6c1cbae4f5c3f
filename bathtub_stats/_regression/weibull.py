"""The Weibull regression, whose likelihood is concave: every other regression starts from it."""

from typing import NamedTuple

import numpy as np

from .._data.life_data import LifeData
from .._numerics import Array

_MOST_STEPS = 40
_CONVERGED = 1e-9  # Newton's decrement, which is twice the gain in log-likelihood that is left
_RUNAWAY = 1e3  # a standard error that shows a coefficient on its way to infinity
_RIDGE = 0.01  # of a rough fit: it keeps every coefficient finite


class WeibullFit(NamedTuple):
    """The log cumulative hazard is c * log(t / unit) + intercept + x @ slopes."""

    theta: Array  # the slopes, c and the intercept
    cov: Array
    unit: float
    loglik: float
    regular: bool


def weibull_fit(data: LifeData, x: Array, rough: bool = False) -> WeibullFit:
    """It takes intervals at their middles and ignores truncation: exact only without either."""
    times = np.where(data.failed, (data.lower + data.upper) / 2, data.lower)
    units = np.where(times > 0, data._units, 0.0)
    failures, unit = units * data.failed, float(times[units > 0].max())
    logs = np.log(np.where(units > 0, times, unit) / unit)
    columns, total = np.vstack([x.T, logs, np.ones(logs.size)]), failures.sum()
    observed, ridge = columns @ failures, _RIDGE * rough * np.append(np.ones(len(columns) - 1), 0)

    def height(theta: Array) -> tuple[float, Array]:
        cumhazard = units * np.exp(theta @ columns)
        value = observed @ theta + total * np.log(theta[-2]) - cumhazard.sum()
        return value - ridge @ theta**2 / 2, cumhazard

    theta = np.zeros(len(columns))
    theta[-2] = 1 / max(np.sqrt(failures @ (logs - observed[-2] / total) ** 2 / total), 0.1)
    theta[-1] = np.log(total / (units @ np.exp(theta[-2] * logs)))
    value, cumhazard = height(theta)
    for _ in range(_MOST_STEPS):
        gradient = observed - columns @ cumhazard - ridge * theta
        roots = columns * np.sqrt(cumhazard)
        information = roots @ roots.T + np.diag(ridge)
        gradient[-2] += total / theta[-2]
        information[-2, -2] += total / theta[-2] ** 2
        cov = np.linalg.pinv(information, 1e-30, hermitian=True)
        step = cov @ gradient
        if done := abs(step @ gradient) < _CONVERGED:
            theta = theta + step
            break
        for share in 0.5 ** np.arange(30):
            if (trial := height(theta + share * step))[0] >= value - 1e-13 * abs(value):
                theta, (value, cumhazard) = theta + share * step, trial
                break
    regular = bool(done and cov.diagonal().min() > 0 and cov.diagonal().max() < _RUNAWAY**2)
    return WeibullFit(theta, cov, unit, value - observed[-2] - total * np.log(unit), regular)
