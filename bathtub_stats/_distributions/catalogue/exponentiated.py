"""Models whose cdf is a power of a simpler one."""

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE
from bathtub_stats._common.numerics.special import log1mexp, log_power, other_tail, x_minus_log1p
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.parameter_map import ParameterMap


def _raise_cdf(log_cumhazard: Array, log_exponent: Array) -> Array:
    """The log cumulative hazard after raising the cdf to a power."""
    return other_tail(log_exponent + other_tail(log_cumhazard))


class ExponentiatedWeibull(Lifetime):
    """The exponentiated Weibull distribution.

    Parameters
    ----------
    a, c : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = -log(1 - (1 - exp(-x**c))**a)

    A bathtub for c > 1 and a*c < 1. The shapes are those of `scipy.stats.exponweib`, which
    underflows at the small a and large c that bathtub data call for.

    The published form is ``from_published(alpha, theta, sigma)``::

        F = (1 - exp(-(t/sigma)**alpha))**theta

    References
    ----------
    .. [1] G. S. Mudholkar and D. K. Srivastava, "Exponentiated Weibull family for analyzing bathtub
       failure-rate data", IEEE Transactions on Reliability, 42, 1993.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.exponentiated_weibull(0.15, 4.7)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 4.891,  1.666, 10.683])
    """

    _domains = dict(a=POSITIVE, c=POSITIVE)

    def _cumhazard(self, x: Array, a: Array, c: Array) -> Array:
        return np.exp(_raise_cdf(c * np.log(x), np.log(a)))

    def _log_pdf(self, x: Array, a: Array, c: Array) -> Array:
        # Below x**c = 0.7 the inner cdf is written x**c times a ratio, so that it cannot
        # underflow and the powers of x combine before they are multiplied by a large c.
        power = np.maximum(x**c, 1e-300)
        early = power < 0.7
        log_cdf = np.where(early, np.log(-np.expm1(-power) / power), np.log1p(-np.exp(-power)))
        exponent = np.where(early, a * c - 1, c - 1)
        return np.log(a * c) + log_power(x, exponent) + (a - 1) * log_cdf - power

    def _log_hazard(self, x: Array, a: Array, c: Array) -> Array:
        weibull = np.log(c) + log_power(x, c - 1)
        direct = self._log_pdf(x, a, c) + self._cumhazard(x, a, c)
        return np.where(x**c > 40 + np.log1p(a), weibull, direct)

    def _inverse_cumhazard(self, cumhazard: Array, a: Array, c: Array) -> Array:
        return np.exp(_raise_cdf(np.log(cumhazard), -np.log(a)) / c)

    def _final_hazard(self, a: Array, c: Array) -> Array:
        return np.inf ** (c - 1)

    def _explore(self, pick: ParameterMap) -> None:
        a = pick.positive("a", 0.005, 100)
        # The slope on Weibull paper is near a*c for a small a, and c*log(a) for a large one.
        c = pick.set("c", pick.size("c", pick.slope / 3, pick.slope * 2) / np.log1p(a))
        pick.scale(self._inverse_cumhazard(pick.amount("scale"), a, c))

    def _from_published(self, alpha: Array, theta: Array, sigma: Array) -> tuple[Array, ...]:
        return theta, alpha, sigma

    def _to_published(self, a: Array, c: Array, scale: Array) -> tuple[Array, ...]:
        return c, a, scale


def _lindley_cumhazard(x: Array, lam: Array) -> Array:
    reduced = x * (lam / (1 + lam))
    return lam * reduced + x_minus_log1p(reduced)


def _lindley_log_hazard(x: Array, lam: Array) -> Array:
    return 2 * np.log(lam) - np.log(lam + 1 / (1 + x))


class GeneralizedLindley(Lifetime):
    """The generalized Lindley distribution.

    Parameters
    ----------
    alpha, lam : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = -log(1 - (1 - (1 + lam*x/(1 + lam)) * exp(-lam*x))**alpha)

    A bathtub for some alpha < 1; increasing for alpha >= 1.

    It was published in this form, with no time scale. Fits hold `scale` at 1 unless told
    otherwise, so they depend on the time unit.

    References
    ----------
    .. [1] S. Nadarajah, H. S. Bakouch and R. Tahmasbi, "A generalized Lindley distribution",
       Sankhya B, 73, 2011.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.generalized_lindley(0.45, 0.03)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.115, 0.023, 0.026])
    """

    _domains = dict(alpha=POSITIVE, lam=POSITIVE)
    _holds_scale = True

    def _cumhazard(self, x: Array, alpha: Array, lam: Array) -> Array:
        inner = _lindley_cumhazard(x, lam)
        log_inner = np.where(inner > 1e-300, np.log(inner), np.log(x) + _lindley_log_hazard(x, lam))
        return np.exp(_raise_cdf(log_inner, np.log(alpha)))

    def _log_pdf(self, x: Array, alpha: Array, lam: Array) -> Array:
        inner = _lindley_cumhazard(x, lam)
        log_hazard = _lindley_log_hazard(x, lam)
        near_zero = log_power(x, alpha - 1) + (alpha - 1) * log_hazard
        log_factor = np.where(inner > 1e-300, (alpha - 1) * log1mexp(inner), near_zero)
        return np.fmax(np.log(alpha) + log_factor + log_hazard - inner, -np.inf)

    def _log_hazard(self, x: Array, alpha: Array, lam: Array) -> Array:
        direct = self._log_pdf(x, alpha, lam) + self._cumhazard(x, alpha, lam)
        early = _lindley_cumhazard(x, lam) < 40 + np.log1p(alpha)
        return np.where(early, direct, _lindley_log_hazard(x, lam))

    def _final_hazard(self, alpha: Array, lam: Array) -> Array:
        return lam

    def _explore(self, pick: ParameterMap) -> None:
        alpha = pick.positive("alpha", pick.slope / 10, 5 * pick.slope)
        x = pick.last / pick.set("scale", pick.last * pick.size("scale", 1e-3, 10))
        inner = np.exp(_raise_cdf(np.log(pick.amount("lam")), -np.log(alpha)))
        # The inner cumulative hazard is near lam**2 * x * (1 + x/2) early on, and lam*x later.
        pick.set("lam", inner / x + np.sqrt(inner / (x * (1 + x / 2))))


exponentiated_weibull = ExponentiatedWeibull(name="exponentiated_weibull")
generalized_lindley = GeneralizedLindley(name="generalized_lindley")
