"""Models built of Weibull terms."""

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE
from bathtub_stats._common.numerics.special import exp_term, log_power, log_sum, patch
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap


def _log_rate(x: Array, k: Array, c: Array) -> Array:
    """The log hazard of k * x**c."""
    return np.log(k) + np.log(c) + log_power(x, c - 1)


def _final_rate(k: Array, c: Array) -> Array:
    return k * c * np.inf ** (c - 1)


class ModifiedWeibull(Lifetime):
    """The modified Weibull distribution.

    Parameters
    ----------
    k, c : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k * x**c * exp(x)

    A bathtub for c < 1, lowest at ``sqrt(c) - c``; otherwise increasing.

    The published form is ``from_published(beta, gamma, lam)``::

        H = beta * t**gamma * exp(lam*t)

    References
    ----------
    .. [1] C. D. Lai, M. Xie and D. N. P. Murthy, "A modified Weibull distribution", IEEE
       Transactions on Reliability, 52, 2003.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.modified_weibull(0.24, 0.35)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([30.463,  0.57 ,  5.221])
    """

    _domains = dict(k=POSITIVE, c=POSITIVE)

    def _cumhazard(self, x: Array, k: Array, c: Array) -> Array:
        return np.exp(np.log(k) + c * np.log(x) + x)

    def _log_hazard(self, x: Array, k: Array, c: Array) -> Array:
        return np.log(k) + np.log(c + x) + log_power(x, c - 1) + x

    def _inverse_cumhazard(self, cumhazard: Array, k: Array, c: Array) -> Array:
        # Wright's omega is Lambert's W of an exponential, without the overflow.
        return c * special.wrightomega((np.log(cumhazard) - np.log(k)) / c - np.log(c))

    def _lowest_hazard(self, k: float, c: float) -> tuple[float] | None:
        return (np.sqrt(c) - c,) if c < 1 else None

    def _explore(self, pick: ParameterMap) -> None:
        c = pick.exponent("c")
        x = pick.scale(pick.size("scale", 0.1, 10 * max(1, pick.slope)))
        pick.amplitude("k", self._cumhazard(x, 1.0, c))

    def _from_published(self, beta: Array, gamma: Array, lam: Array) -> tuple[Array, ...]:
        return beta * lam**-gamma, gamma, 1 / lam

    def _to_published(self, k: Array, c: Array, scale: Array) -> tuple[Array, ...]:
        return k * scale**-c, c, 1 / scale


class SectionalWeibull(Lifetime):
    """Two Weibull hazards that meet at x = 1.

    Parameters
    ----------
    k, c1, c2 : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k * x**c1 up to 1, then k * (1 + c1/c2 * (x - 1))**c2

    A bathtub for c1 < 1 < c2, lowest at the corner x = 1.

    The published form is ``from_published(alpha1, beta1, alpha2, t0)``::

        H = (t/beta1)**alpha1 up to t0

    References
    ----------
    .. [1] D. N. P. Murthy and R. Jiang, "Parametric study of sectional models involving two Weibull
       distributions", Reliability Engineering and System Safety, 56, 1997.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.sectional_weibull(0.3, 0.6, 3)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([1.732, 0.202, 1.112])
    """

    _domains = dict(k=POSITIVE, c1=POSITIVE, c2=POSITIVE)
    _spike = Spike("first", ("c1",))
    _effort = 2
    _breakpoints = ("scale",)

    def _log_late(self, x: Array, c1: Array, c2: Array) -> Array:
        return np.log1p(c1 / c2 * np.maximum(x - 1, 0))

    def _cumhazard(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        return np.exp(np.log(k) + c1 * np.log(np.minimum(x, 1)) + c2 * self._log_late(x, c1, c2))

    def _log_hazard(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        return _log_rate(np.minimum(x, 1), k, c1) + (c2 - 1) * self._log_late(x, c1, c2)

    def _log_pdf(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        log_early = np.log(np.minimum(x, 1))
        log_late = self._log_late(x, c1, c2)
        log_cumhazard = np.log(k) + c1 * log_early + c2 * log_late
        log_hazard = np.log(k) + np.log(c1) + (c1 - 1) * log_early + (c2 - 1) * log_late
        log_pdf = np.fmax(log_hazard - np.exp(log_cumhazard), -np.inf)
        return patch(log_pdf, x == 0, super()._log_pdf, x, k, c1, c2)

    def _inverse_cumhazard(self, cumhazard: Array, k: Array, c1: Array, c2: Array) -> Array:
        level = np.log(cumhazard) - np.log(k)
        return np.where(level < 0, np.exp(level / c1), 1 + c2 / c1 * np.expm1(level / c2))

    def _final_hazard(self, k: Array, c1: Array, c2: Array) -> Array:
        return k * c1 * np.inf ** (c2 - 1)

    def _lowest_hazard(self, k: float, c1: float, c2: float) -> tuple[float] | None:
        return (1.0,) if c1 < 1 < c2 else None

    def _corners(self, k: float, c1: float, c2: float) -> tuple[float]:
        return (1.0,)

    def _explore(self, pick: ParameterMap) -> None:
        c1 = pick.positive("c1", pick.slope / 5, pick.slope * 10)
        c2 = pick.positive("c2", min(pick.slope, 1) / 100, pick.slope * 30)
        x = pick.scale(1 / pick.time("scale", above=1))
        pick.amplitude("k", self._cumhazard(x, 1.0, c1, c2))

    def _from_published(
        self, alpha1: Array, beta1: Array, alpha2: Array, t0: Array
    ) -> tuple[Array, ...]:
        return (t0 / beta1) ** alpha1, alpha1, alpha2, t0

    def _to_published(self, k: Array, c1: Array, c2: Array, scale: Array) -> tuple[Array, ...]:
        return c1, scale * k ** (-1 / c1), c2, scale


class _TwoWeibulls(Lifetime):
    _spike = Spike("last", ("c1", "c2"))
    _exchangeable = ("c1", "k"), ("c2", "scale")

    def _explore_both(self, pick: ParameterMap) -> Array:
        c1 = pick.exponent("c1")
        c2 = pick.steep_exponent("c2")
        x = pick.scale(pick.amount("scale", c2) ** (1 / c2))
        pick.amplitude("k", x**c1)
        return x


class AdditiveWeibull(_TwoWeibulls):
    """The additive Weibull distribution: two competing Weibull risks.

    Parameters
    ----------
    k, c1, c2 : float
        Positive. Fits report c1 <= c2.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k * x**c1 + x**c2

    A bathtub for c1 < 1 < c2, lowest at ``(k*c1*(1 - c1) / (c2*(c2 - 1)))**(1 / (c2 - c1))``.

    The published form is ``from_published(a, b, c, d)``::

        H = (a*t)**b + (c*t)**d

    References
    ----------
    .. [1] M. Xie and C. D. Lai, "Reliability analysis using an additive Weibull model with
       bathtub-shaped failure rate function", Reliability Engineering and System Safety, 52, 87-93,
       1996.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 1.255,  1.784, 16.666])
    """

    _domains = dict(k=POSITIVE, c1=POSITIVE, c2=POSITIVE)

    def _cumhazard(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        return k * x**c1 + x**c2

    def _log_hazard(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        return log_sum(_log_rate(x, k, c1), _log_rate(x, 1.0, c2))

    def _log_pdf(self, x: Array, k: Array, c1: Array, c2: Array) -> Array:
        log_x = np.log(x)
        early = exp_term(np.log(k) + c1 * log_x)
        late = exp_term(c2 * log_x)
        return self._log_pdf_from(c1 * early + c2 * late, -log_x - early - late, x, k, c1, c2)

    def _final_hazard(self, k: Array, c1: Array, c2: Array) -> Array:
        return _final_rate(k, c1) + _final_rate(1.0, c2)

    def _lowest_hazard(self, k: float, c1: float, c2: float) -> tuple[float] | None:
        ratio = k * c1 * (1 - c1) / (c2 * (c2 - 1))
        return (ratio ** (1 / (c2 - c1)),) if (c1 - 1) * (c2 - 1) < 0 else None

    def _explore(self, pick: ParameterMap) -> None:
        self._explore_both(pick)

    def _from_published(self, a: Array, b: Array, c: Array, d: Array) -> tuple[Array, ...]:
        return (c / a) ** d, d, b, 1 / a

    def _to_published(self, k: Array, c1: Array, c2: Array, scale: Array) -> tuple[Array, ...]:
        return 1 / scale, c2, k ** (1 / c1) / scale, c1


class CanfieldBorgman(_TwoWeibulls):
    """Two competing Weibull risks and a constant one.

    Parameters
    ----------
    k, c1 : float
        Positive.
    lam : float
        0 or more.
    c2 : float
        Positive. Fits report c1 <= c2.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k * x**c1 + lam * x + x**c2

    A bathtub for c1 < 1 < c2, lowest where `additive_weibull` is.

    The published form is ``from_published(theta1, alpha1, theta2, theta3, alpha3)``::

        H = theta1*t**alpha1 + theta2*t + theta3*t**alpha3

    References
    ----------
    .. [1] R. V. Canfield and L. E. Borgman, "Some distributions of time to failure for reliability
       applications", Technometrics, 17, 1975.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.canfield_borgman(0.2, 0.5, 0.3, 4)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 2.43 ,  0.95 , 11.581])
    """

    _domains = dict(k=POSITIVE, c1=POSITIVE, lam=NON_NEGATIVE, c2=POSITIVE)
    _effort = 2

    def _cumhazard(self, x: Array, k: Array, c1: Array, lam: Array, c2: Array) -> Array:
        return k * x**c1 + lam * x + x**c2

    def _log_hazard(self, x: Array, k: Array, c1: Array, lam: Array, c2: Array) -> Array:
        return log_sum(_log_rate(x, k, c1), np.log(lam), _log_rate(x, 1.0, c2))

    def _log_pdf(self, x: Array, k: Array, c1: Array, lam: Array, c2: Array) -> Array:
        log_x = np.log(x)
        early = exp_term(np.log(k) + c1 * log_x)
        steady = lam * x
        late = exp_term(c2 * log_x)
        weight = c1 * early + steady + c2 * late
        return self._log_pdf_from(weight, -log_x - (early + steady + late), x, k, c1, lam, c2)

    def _final_hazard(self, k: Array, c1: Array, lam: Array, c2: Array) -> Array:
        return additive_weibull._final_hazard(k, c1, c2) + lam

    def _lowest_hazard(self, k: float, c1: float, lam: float, c2: float) -> tuple[float] | None:
        return additive_weibull._lowest_hazard(k, c1, c2)

    def _explore(self, pick: ParameterMap) -> None:
        pick.amplitude("lam", self._explore_both(pick))

    def _from_published(
        self, theta1: Array, alpha1: Array, theta2: Array, theta3: Array, alpha3: Array
    ) -> tuple[Array, ...]:
        scale = theta3 ** (-1 / alpha3)
        return theta1 * scale**alpha1, alpha1, theta2 * scale, alpha3, scale

    def _to_published(
        self, k: Array, c1: Array, lam: Array, c2: Array, scale: Array
    ) -> tuple[Array, ...]:
        return k * scale**-c1, c1, lam / scale, scale**-c2, c2


class AlmalkiYuan(Lifetime):
    """A Weibull risk competing with a modified Weibull one.

    Parameters
    ----------
    k1, c1, k2, c2 : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k1 * x**c1 + k2 * x**c2 * exp(x)

    The hazard falls at first, and so can be a bathtub, when c1 or c2 is below 1.

    The published form is ``from_published(alpha, theta, beta, gamma, lam)``::

        H = alpha*t**theta + beta*t**gamma*exp(lam*t)

    References
    ----------
    .. [1] S. J. Almalki and J. Yuan, "A new modified Weibull distribution", Reliability Engineering
       and System Safety, 111, 2013.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.almalki_yuan(0.3, 0.6, 0.01, 0.8)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([1.77 , 0.23 , 4.594])
    """

    _domains = dict(k1=POSITIVE, c1=POSITIVE, k2=POSITIVE, c2=POSITIVE)
    _spike = Spike("last", ("c1", "k2", "c2"))

    def _cumhazard(self, x: Array, k1: Array, c1: Array, k2: Array, c2: Array) -> Array:
        return np.exp(np.log(k1) + c1 * np.log(x)) + modified_weibull._cumhazard(x, k2, c2)

    def _log_hazard(self, x: Array, k1: Array, c1: Array, k2: Array, c2: Array) -> Array:
        return log_sum(_log_rate(x, k1, c1), modified_weibull._log_hazard(x, k2, c2))

    def _log_pdf(self, x: Array, k1: Array, c1: Array, k2: Array, c2: Array) -> Array:
        log_x = np.log(x)
        plain = exp_term(np.log(k1) + c1 * log_x)
        modified = exp_term(np.log(k2) + c2 * log_x + x)
        weight = c1 * plain + (c2 + x) * modified
        return self._log_pdf_from(weight, -log_x - plain - modified, x, k1, c1, k2, c2)

    def _explore(self, pick: ParameterMap) -> None:
        c1 = pick.steep_exponent("c1")
        c2 = pick.positive("c2", min(pick.slope, 1) / 10, 20 * max(1, pick.slope))
        x = pick.scale(pick.steepness("scale", 0.3, 150))
        pick.amplitude("k1", x**c1, c1)
        pick.amplitude("k2", modified_weibull._cumhazard(x, 1.0, c2), c2 + x)

    def _from_published(
        self, alpha: Array, theta: Array, beta: Array, gamma: Array, lam: Array
    ) -> tuple[Array, ...]:
        return alpha * lam**-theta, theta, beta * lam**-gamma, gamma, 1 / lam

    def _to_published(
        self, k1: Array, c1: Array, k2: Array, c2: Array, scale: Array
    ) -> tuple[Array, ...]:
        return k1 * scale**-c1, c1, k2 * scale**-c2, c2, 1 / scale


modified_weibull = ModifiedWeibull(name="modified_weibull")
sectional_weibull = SectionalWeibull(name="sectional_weibull")
additive_weibull = AdditiveWeibull(name="additive_weibull")
canfield_borgman = CanfieldBorgman(name="canfield_borgman")
almalki_yuan = AlmalkiYuan(name="almalki_yuan")
