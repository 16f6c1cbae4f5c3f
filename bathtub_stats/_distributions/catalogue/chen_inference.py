"""What can be solved exactly for Chen's model."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from bathtub_stats._common.numerics import BLOCK, Array
from bathtub_stats._common.numerics.special import log1mexp
from bathtub_stats._data.counting import is_only_right_censored, units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.model import Solution


def maximum_likelihood(data: LifeData) -> Solution | None:
    """Wang's equations 6 and 7: lam in closed form, which leaves one scalar root for beta.

    Returns None for data that they do not cover, or that have no regular maximum.
    """
    if not is_only_right_censored(data):
        return None
    counts = units_of(data).astype(float)
    failures = counts * data.failed
    logs = np.log(np.where(data.lower > 0, data.lower, 1.0))
    counts[data.lower == 0] = 0
    total = failures.sum()
    failure_logs = failures @ logs
    # A thinned sample brackets the root cheaply; Newton's method then needs two or three passes.
    stride = max(1, np.count_nonzero(failures) // 2000)
    beta = _bracketed_root(*(column[::stride].copy() for column in (logs, counts, failures)))
    for _ in range(12):
        exposure, rate, lever, powers, lever_squares, bend = _sums(beta, logs, counts, failures)
        score = total / beta + failure_logs + lever - total * rate / exposure
        slope = total / beta**2 - lever_squares + total * (bend / exposure - (rate / exposure) ** 2)
        if not abs(score / slope) > 1e-9 * beta:
            break
        beta += score / slope
    else:
        return None
    lam = total / exposure
    # The observed information in (log lam, beta) has the first row [total, cross].
    cross = lam * rate
    beta_error = 1 / np.sqrt(slope)
    root = np.array([[lam / np.sqrt(total), -lam * cross / total * beta_error], [0, beta_error]])
    loglik = total * (np.log(lam * beta) - 1) + (beta - 1) * failure_logs + powers
    regular = np.isfinite(root).all() and 1e-300 < lam < 1e300
    return Solution((lam, beta), float(loglik), root) if regular else None


def _sums(beta: float, logs: Array, counts: Array, failures: Array, order: int = 2) -> Array:
    totals = np.zeros(3 * order)
    for first in range(0, logs.size, BLOCK):
        log, units, failed = (a[first : first + BLOCK] for a in (logs, counts, failures))
        power = np.exp(beta * log)
        excess = np.expm1(power)
        lever = power * log
        rate = (excess + 1) * lever
        totals[:3] += units @ excess, units @ rate, failed @ lever
        if order > 1:
            totals[3:] += failed @ power, failed @ (lever * log), units @ (rate * (log + lever))
    return totals


def _bracketed_root(logs: Array, counts: Array, failures: Array) -> float:
    """The root of the score for beta; NaN if it has none."""
    total = failures.sum()
    latest = np.max(logs, where=counts > 0, initial=-np.inf)
    if not np.any((logs < latest) & (failures > 0)):
        return np.nan

    def score(beta: float) -> float:
        exposure, rate, lever = _sums(beta, logs, counts, failures, order=1)
        return total / beta + failures @ logs + lever - total * rate / exposure

    low = high = 1 / max(abs(latest), 1)
    while (slope := score(high)) > 0 and high < 1e12:
        low = high
        high = 2 * high
    while low == high or score(low) < 0:
        low /= 2
    return optimize.brentq(score, low, high, xtol=1e-300, rtol=1e-12) if slope <= 0 else np.nan


@dataclass(frozen=True)
class ChenPivots:
    """Chen's (2000) two independent pivots, for sorted failures and the units removed at each."""

    times: Array
    removed: Array
    parameter = "beta"  # the one with an exact interval of its own

    def _log_terms(self, beta: Array) -> Array:
        power = self.times**beta
        return power + log1mexp(power)

    def _log_total(self, beta: Array) -> Array:
        return np.logaddexp.reduce(self._log_terms(beta) + np.log1p(self.removed))

    def bound(self, probability: float) -> float:
        """The beta at which the F pivot, which grows with beta, has this cdf."""
        count = self.times.size
        units = np.sum(1 + self.removed)
        goal = np.log(units) + np.log1p((count - 1) * stats.f.ppf(probability, 2 * count - 2, 2))

        def miss(log_beta: float) -> float:
            beta = np.exp(log_beta)
            gap = self._log_total(beta) - self._log_terms(beta)[0] - goal
            return float(np.nan_to_num(gap, nan=1e300))

        return float(np.exp(optimize.brentq(miss, -40, 40, xtol=1e-14)))

    def region(self, confidence_level: float) -> "JointRegion":
        return JointRegion(self, confidence_level)


class JointRegion:
    """Chen's exact joint confidence region for beta and lam.

    For each beta in its interval there is an interval for lam. Each has the square root of the
    whole level.

    Attributes
    ----------
    beta : ndarray
        Values across the interval for beta.
    lam_low, lam_high : ndarray
        The interval for lam at each of those.
    confidence_level : float
        The level of the whole region.

    See Also
    --------
    FitResult.confidence_region : The method that returns it.
    """

    def __init__(self, pivots: ChenPivots, confidence_level: float) -> None:
        self._pivots = pivots
        self.confidence_level = confidence_level
        self._tail = (1 - np.sqrt(confidence_level)) / 2
        self.beta = np.linspace(pivots.bound(self._tail), pivots.bound(1 - self._tail), 101)
        self.lam_low, self.lam_high = self._lam_limits(self.beta)

    def _lam_limits(self, beta: Array) -> list[Array]:
        limits = stats.gamma.ppf([self._tail, 1 - self._tail], self._pivots.times.size)
        with np.errstate(all="ignore"):
            inverse_total = np.exp(-np.vectorize(self._pivots._log_total)(beta))
        return [limit * inverse_total for limit in limits]

    def contains(self, lam: Array, beta: Array) -> Array:
        """Tell whether points lie in the region.

        Parameters
        ----------
        lam, beta : array_like
            The points' parameters.

        Returns
        -------
        bool or ndarray
            True for a point inside.

        See Also
        --------
        bathtub_stats.plot.joint_region : Draw the region.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> region = bs.censored_fit(bs.chen, bs.datasets.aarset()).confidence_region()
        >>> bool(region.contains(lam=0.02, beta=0.35))
        True
        """
        low, high = self._lam_limits(beta)
        return (self.beta[0] <= beta) & (beta <= self.beta[-1]) & (low <= lam) & (lam <= high)

    def __repr__(self) -> str:
        return (
            f"<{100 * self.confidence_level:g}% exact region: beta {self.beta[0]:.6g} to "
            f"{self.beta[-1]:.6g}, lam {self.lam_low.min():.6g} to {self.lam_high.max():.6g}>"
        )
