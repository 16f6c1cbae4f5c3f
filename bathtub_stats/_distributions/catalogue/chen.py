"""Chen's model and its kin: cumulative hazards of the form exp(power) - 1."""

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE
from bathtub_stats._common.numerics.special import (
    log_power,
    patch,
    product_minus,
    scaled_expm1,
    x_minus_log1p,
)
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Solution
from bathtub_stats._fitting.parameter_map import ParameterMap

from .chen_inference import ChenPivots, maximum_likelihood

_E_SQUARED = 7.38905609893065
_E_SQUARED_REST = -1.7971139497839148e-16


class _ChenForm(Lifetime):
    _domains = dict(lam=POSITIVE, beta=POSITIVE)

    def _cumhazard(self, x: Array, lam: Array, beta: Array) -> Array:
        return scaled_expm1(lam, x**beta)

    def _log_hazard(self, x: Array, lam: Array, beta: Array) -> Array:
        return np.log(lam) + np.log(beta) + log_power(x, beta - 1) + x**beta

    def _inverse_cumhazard(self, cumhazard: Array, lam: Array, beta: Array) -> Array:
        ratio = cumhazard / lam
        power = patch(np.log1p(ratio), ratio == np.inf, _log_ratio, cumhazard, lam)
        return power ** (1 / beta)

    def _lowest_hazard(self, lam: float, beta: float) -> tuple[float] | None:
        return (((1 - beta) / beta) ** (1 / beta),) if beta < 1 else None

    def _explore(self, pick: ParameterMap) -> None:
        if "scale" in pick.held:
            x = pick.scale(1.0)
            beta = pick.positive("beta", min(pick.slope, 0.2) / 10, pick.slope * 3)
        else:
            # The last time's x**beta measures how far the model is from a Weibull.
            power = pick.size("scale", 0.05, 20)
            beta = pick.set("beta", pick.size("beta", pick.slope / 2, pick.slope * 5) / (1 + power))
            x = pick.scale(power ** (1 / beta))
        pick.amplitude("lam", np.expm1(x**beta))

    def _solve(self, data: LifeData, held: dict[str, float]) -> Solution | None:
        return maximum_likelihood(data) if held == {"loc": 0, "scale": 1} else None

    def _pivots(self, times: Array, removed: Array, held: dict[str, float]) -> ChenPivots | None:
        if set(held) != {"loc", "scale"}:
            return None
        return ChenPivots((times - held["loc"]) / held["scale"], removed)


def _log_ratio(top: Array, bottom: Array) -> Array:
    return np.log(top) - np.log(bottom)


class Chen(_ChenForm):
    """Chen's two-parameter bathtub distribution.

    Parameters
    ----------
    lam, beta : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = lam * (exp(x**beta) - 1)

    A bathtub for beta < 1, lowest at ``((1 - beta) / beta)**(1 / beta)``; otherwise increasing.

    It was published in this form, with no time scale. Fits hold `scale` at 1 unless told
    otherwise, so they depend on the time unit.

    References
    ----------
    .. [1] Z. Chen, "A new two-parameter lifetime distribution with bathtub shape or increasing
       failure rate function", Statistics & Probability Letters, 49, 155-161, 2000.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.chen(0.02, 0.35)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.056, 0.018, 0.07 ])
    """

    _holds_scale = True


class XieWeibull(_ChenForm):
    """Chen's distribution with a time scale: the Weibull extension.

    Parameters
    ----------
    lam, beta : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = lam * (exp(x**beta) - 1)

    A bathtub for beta < 1, lowest at ``((1 - beta) / beta)**(1 / beta)``; otherwise increasing.

    The published form is ``from_published(lam, theta, beta)``::

        H = lam*theta*(exp((t/theta)**beta) - 1)

    References
    ----------
    .. [1] M. Xie, Y. Tang and T. N. Goh, "A modified Weibull extension with bathtub-shaped failure
       rate function", Reliability Engineering and System Safety, 76, 2002.
    .. [2] F. K. Wang, "A note on a new two-parameter lifetime distribution with bathtub-shaped
       failure rate function", International Journal of Reliability and Applications, 3, 2002.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.xie_weibull(0.12, 0.6)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.419, 0.231, 1.191])
    """

    def _from_published(self, lam: Array, theta: Array, beta: Array) -> tuple[Array, ...]:
        return lam * theta, beta, theta

    def _to_published(self, lam: Array, beta: Array, scale: Array) -> tuple[Array, ...]:
        return lam / scale, scale, beta

    def _plot_estimate(self, times: Array, survival: Array) -> tuple[float, ...]:
        # With lam = 1, as Wang takes it, log(log(1 + H)) is a line in log t.
        slope, intercept = np.polyfit(np.log(times), np.log(np.log1p(-np.log(survival))), 1)
        return 1.0, slope, np.exp(-intercept / slope)


class MakehamModified(Lifetime):
    """Makeham's modified distribution, also called the exponential power.

    Parameters
    ----------
    b : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = exp(x**b) - 1

    A bathtub for b < 1; otherwise increasing. It equals `scipy.stats.exponpow`.

    The published form is ``from_published(a, b)``::

        H = exp((t/a)**b) - 1

    References
    ----------
    .. [1] R. M. Smith and L. J. Bain, "An exponential power life-testing distribution",
       Communications in Statistics, 4, 1975.
    .. [2] S. Kosznik-Biernacka, "Makeham's generalised distribution", Computational Methods in
       Science and Technology, 13, 2007.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.makeham_modified(0.6)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([13.056,  1.796,  2.339])
    """

    _domains = dict(b=POSITIVE)

    def _cumhazard(self, x: Array, b: Array) -> Array:
        return np.expm1(x**b)

    def _log_hazard(self, x: Array, b: Array) -> Array:
        return np.log(b) + log_power(x, b - 1) + x**b

    def _inverse_cumhazard(self, cumhazard: Array, b: Array) -> Array:
        return np.log1p(cumhazard) ** (1 / b)

    def _lowest_hazard(self, b: float) -> tuple[float] | None:
        return chen._lowest_hazard(1.0, b)

    def _explore(self, pick: ParameterMap) -> None:
        pick.scale(self._inverse_cumhazard(pick.amount("scale"), pick.exponent("b")))

    def _from_published(self, a: Array, b: Array) -> tuple[Array, ...]:
        return b, a

    def _to_published(self, b: Array, scale: Array) -> tuple[Array, ...]:
        return scale, b


class MakehamGeneralized(Lifetime):
    """Makeham's generalised distribution, whose exponent grows with age.

    Parameters
    ----------
    b0 : float
        Positive.
    b1 : float
        From 0 to ``e**2 * b0``. Past that edge the density would be negative.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = exp(x**(b0 + b1*x)) - 1

    A bathtub for b0 <= 1, and its density can then have two modes.

    The published form is ``from_published(a, b0, b1)``::

        H = exp((t/a)**(b0 + b1*t)) - 1

    References
    ----------
    .. [1] S. Kosznik-Biernacka, "Makeham's generalised distribution", Computational Methods in
       Science and Technology, 13, 2007.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.makeham_generalized(0.55, 3.4)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([23.505,  1.152, 41.611])
    """

    _domains = dict(b0=POSITIVE, b1=NON_NEGATIVE)

    def _consistent(self, b0: Array, b1: Array) -> Array:
        return b1 <= _E_SQUARED * b0 * (1 + 1e-15)  # the edge itself, however it was rounded

    def _cumhazard(self, x: Array, b0: Array, b1: Array) -> Array:
        return np.expm1(x ** (b0 + b1 * x))

    def _log_hazard(self, x: Array, b0: Array, b1: Array) -> Array:
        def near_zero(x: Array, b0: Array, b1: Array) -> Array:
            # The hazard touches 0 at x = b0/b1 on the edge, where the plain form cancels.
            slack = np.log1p((product_minus(_E_SQUARED, b0, b1) + _E_SQUARED_REST * b0) / b1)
            offset = -product_minus(b1, x, b0) / (b1 * x)
            return b1 * x * (x_minus_log1p(offset) + np.maximum(slack, 0))

        exponent = b0 + b1 * x
        growth = exponent + b1 * log_power(x, x)
        growth = patch(growth, growth < 0.01 * b0, near_zero, x, b0, b1)
        return np.log(growth) + log_power(x, exponent - 1) + x**exponent

    def _explore(self, pick: ParameterMap) -> None:
        least = pick.held.get("b1", 0.0) / _E_SQUARED
        b0 = pick.set("b0", least + pick.size("b0", pick.slope / 8, pick.slope * 2))
        pick.fraction("b1", of=_E_SQUARED * b0)
        # The last time's H if b1 were 0. A large b1 draws the true one away from 1.7 = e - 1.
        total = pick.extent.total
        pick.scale(
            np.log1p(pick.size("scale", 0.04 * min(total, 2), 1.6 * max(total, 1))) ** (1 / b0)
        )

    def _from_published(self, a: Array, b0: Array, b1: Array) -> tuple[Array, ...]:
        return b0, b1 * a, a

    def _to_published(self, b0: Array, b1: Array, scale: Array) -> tuple[Array, ...]:
        return scale, b0, b1 / scale


class DoubleExponentialPower(Lifetime):
    """The double exponential power distribution.

    Parameters
    ----------
    c : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = exp(exp(x**c) - 1) - 1

    A bathtub for c < 1; otherwise increasing.

    The published form is ``from_published(alpha, beta)``::

        x**c = beta * t**alpha

    References
    ----------
    .. [1] S. A. Paranjpe, M. B. Rajarshi and A. P. Gore, "On a model for hazard rates", Biometrical
       Journal, 27, 1985.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.double_exponential_power(0.6)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([13.231,  2.567,  9.148])
    """

    _domains = dict(c=POSITIVE)

    def _cumhazard(self, x: Array, c: Array) -> Array:
        return np.expm1(np.expm1(x**c))

    def _log_hazard(self, x: Array, c: Array) -> Array:
        power = x**c
        return np.log(c) + log_power(x, c - 1) + power + np.expm1(power)

    def _inverse_cumhazard(self, cumhazard: Array, c: Array) -> Array:
        return np.log1p(np.log1p(cumhazard)) ** (1 / c)

    def _explore(self, pick: ParameterMap) -> None:
        pick.scale(self._inverse_cumhazard(pick.amount("scale"), pick.exponent("c")))

    def _from_published(self, alpha: Array, beta: Array) -> tuple[Array, ...]:
        return alpha, beta ** (-1 / alpha)

    def _to_published(self, c: Array, scale: Array) -> tuple[Array, ...]:
        return c, scale**-c


chen = Chen(name="chen")
xie_weibull = XieWeibull(name="xie_weibull")
makeham_modified = MakehamModified(name="makeham_modified")
makeham_generalized = MakehamGeneralized(name="makeham_generalized")
double_exponential_power = DoubleExponentialPower(name="double_exponential_power")
