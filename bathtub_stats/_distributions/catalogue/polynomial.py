"""Models whose hazard is built of polynomials."""

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, REAL, UNIT, Domain
from bathtub_stats._common.numerics.quadrature import integrate_short
from bathtub_stats._common.numerics.special import patch, product_minus
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.parameter_map import ParameterMap


class QuadraticHazard(Lifetime):
    """The distribution with the hazard a + b*x + x**2.

    Parameters
    ----------
    a : float
        0 or more.
    b : float
        ``-2 * sqrt(a)`` or more, so that the hazard is not negative.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = a * x + b * x**2 / 2 + x**3 / 3

    A bathtub for b < 0, lowest at ``-b / 2``.

    The published form is ``from_published(alpha, beta, gamma)``::

        h = alpha + beta*t + gamma*t**2

    References
    ----------
    .. [1] L. J. Bain, Statistical Analysis of Reliability and Life-Testing Models, Marcel Dekker,
       1978.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.quadratic_hazard(1, -1.6)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.984, 0.431, 5.034])
    """

    _domains = dict(a=NON_NEGATIVE, b=REAL)

    def _consistent(self, a: Array, b: Array) -> Array:
        return b >= -2 * np.sqrt(a) * (1 + 1e-15)  # the edge itself, however it was rounded

    def _cumhazard(self, x: Array, a: Array, b: Array) -> Array:
        return x * (a + x * (b / 2 + x / 3))

    def _log_hazard(self, x: Array, a: Array, b: Array) -> Array:
        # Completing the square keeps the digits where the hazard comes close to 0.
        dip = np.minimum(b, 0) / 2
        lowest = np.maximum(-product_minus(dip, dip, a), 0)
        return np.log(lowest + (x + dip) ** 2 + np.maximum(b, 0) * x)

    def _lowest_hazard(self, a: float, b: float) -> tuple[float] | None:
        return (-b / 2,) if b < 0 else None

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.scale(np.cbrt(10 * pick.amount("scale")))
        least = min(pick.held.get("b", 0.0), 0.0) ** 2 / 4
        a = pick.set("a", least + pick.amount("a") / x)
        pick.set("b", 2 * pick.amount("b") / x**2 - 2 * np.sqrt(a))

    def _from_published(self, alpha: Array, beta: Array, gamma: Array) -> tuple[Array, ...]:
        scale = 1 / np.cbrt(gamma)
        return alpha * scale, beta * scale**2, scale

    def _to_published(self, a: Array, b: Array, scale: Array) -> tuple[Array, ...]:
        return a / scale, b / scale**2, scale**-3


class LogQuadraticHazard(Lifetime):
    """The distribution with the hazard exp(a + b*x + x**2).

    Parameters
    ----------
    a, b : float
        Any real numbers.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = exp(a) * (exp(b*x + x**2) * D(x + b/2) - D(b/2))

    D is Dawson's function. A bathtub for b < 0, lowest at ``-b / 2``.

    The published form is ``from_published(alpha, beta, gamma)``::

        h = exp(alpha + beta*t + gamma*t**2)

    References
    ----------
    .. [1] S. Rajarshi and M. B. Rajarshi, "Bathtub distributions: a review", Communications in
       Statistics: Theory and Methods, 17, 2597-2621, 1988.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.log_quadratic_hazard(-0.5, -2)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 0.587,  0.227, 14.642])
    """

    _domains = dict(a=REAL, b=REAL)

    def _cumhazard(self, x: Array, a: Array, b: Array) -> Array:
        def early(x: Array, a: Array, b: Array) -> Array:
            return integrate_short(lambda u: np.exp(a + u * (b + u)), 0.0, x)

        rise = x * (b + x)
        top = np.maximum(rise, 0)  # factored out, so that only a true overflow overflows
        area = np.exp(np.minimum(rise, 0)) * special.dawsn(x + b / 2)
        area = area - np.exp(-top) * special.dawsn(b / 2)
        total = np.where(top == np.inf, np.inf, np.exp(a + top + np.log(area)))
        return patch(total, x * (np.abs(b) + x) < 0.02, early, x, a, b)

    def _log_hazard(self, x: Array, a: Array, b: Array) -> Array:
        return a + x * (b + x)

    def _lowest_hazard(self, a: float, b: float) -> tuple[float] | None:
        return (-b / 2,) if b < 0 else None

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.scale(np.sqrt(pick.size("scale", 0.3, 30)))
        change = np.sinh(pick.draw("b", -3, np.arcsinh(5 * max(pick.slope, 1))))  # of log h
        b = pick.set("b", change / x - x)
        trial = -np.maximum(x * (b + x), 0)  # an `a` that cannot overflow
        pick.set("a", trial + np.log(pick.amount("a") / self._cumhazard(x, trial, b)))

    def _from_published(self, alpha: Array, beta: Array, gamma: Array) -> tuple[Array, ...]:
        scale = 1 / np.sqrt(gamma)
        return alpha + np.log(scale), beta * scale, scale

    def _to_published(self, a: Array, b: Array, scale: Array) -> tuple[Array, ...]:
        return a - np.log(scale), b / scale, scale**-2


class ChackoGeneralized(Lifetime):
    """The distribution with lam times the hazard of `chacko`.

    Parameters
    ----------
    a : float
        -2 or more.
    lam : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = lam * chacko.cumhazard(x, a)

    A bathtub for a < 1 and upside down for a > 1, turning at x = 1.

    It was published in this form, with no time scale. Fits hold `scale` at 1 unless told
    otherwise, so they depend on the time unit.

    References
    ----------
    .. [1] V. M. Chacko, B. Thomas and K. S. Deepthi, "A 'one parameter' bathtub shaped failure rate
       distribution", Reliability: Theory & Applications, 12, 2017.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.chacko_generalized(-1, 0.5)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.48 , 0.189, 0.431])
    """

    _domains = dict(a=Domain(-2.0, closed=(True, False)), lam=POSITIVE)
    _holds_scale = True

    def _cumhazard(self, x: Array, a: Array, lam: Array = 1.0) -> Array:
        # The integral of u / (1 + u + u**2), whose closed form cancels near 0.
        log_part = np.where(x < 1e100, np.log1p(x * (1 + x)) / 2, np.log(x))
        closed = log_part - np.arctan(np.sqrt(3) * (x / (2 + x))) / np.sqrt(3)
        series = x * x * (1 / 2 - x / 3 + x * x * x * (1 / 5 - x / 6 + x * x * x / 8))
        return lam * (x + (a - 1) * np.where(x < 0.01, series, closed))

    def _log_hazard(self, x: Array, a: Array, lam: Array = 1.0) -> Array:
        # The hazard is the same at x and 1/x.
        near = np.minimum(x, 1 / x)
        gap = (1 - x) / np.maximum(x, 1)
        return np.log(lam) + np.log((gap * gap + (a + 2) * near) / (1 + near * (1 + near)))

    def _final_hazard(self, a: Array, lam: Array = 1.0) -> Array:
        return lam

    def _lowest_hazard(self, a: float, lam: float = 1.0) -> tuple[float] | None:
        return (1.0,) if a < 1 else None

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.scale(1 / pick.time("scale", below=30, above=30))
        # Far from x = 1, it takes a large `a` to move the hazard at all.
        a = pick.set("a", pick.size("a", 0.01, 30 * np.maximum(x, 1 / x)) - 2)
        if "lam" in self._domains:
            pick.amplitude("lam", self._cumhazard(x, a))


class Chacko(ChackoGeneralized):
    """The distribution with the hazard (1 + a*x + x**2) / (1 + x + x**2).

    Parameters
    ----------
    a : float
        -2 or more, so that the hazard is not negative.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = x + (a - 1) * (log(1 + x + x**2)/2 - (atan((1 + 2*x)/sqrt(3)) - pi/6)/sqrt(3))

    A bathtub for a < 1 and upside down for a > 1, turning at x = 1. The paper omits the
    constant pi/6.

    It was published in this form, with no time scale. Fits hold `scale` at 1 unless told
    otherwise, so they depend on the time unit.

    References
    ----------
    .. [1] V. M. Chacko, B. Thomas and K. S. Deepthi, "A 'one parameter' bathtub shaped failure rate
       distribution", Reliability: Theory & Applications, 12, 2017.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.chacko(-1)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.98 , 0.396, 0.775])
    """

    _domains = dict(a=ChackoGeneralized._domains["a"])


class MukherjeeRoy(Lifetime):
    """A bathtub of three straight lines.

    Parameters
    ----------
    delta : float
        Positive.
    a : float
        Between 0 and 1.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = the integral of delta * (abs(x - a) + abs(x - 1)) / (1 - a)

    Always a bathtub, with a flat bottom from a to 1.

    The published form is ``from_published(delta, a, b)``::

        h = delta*(abs(t - a) + abs(t - b))/(b - a)

    References
    ----------
    .. [1] Mukherjee and Roy (1993), as reviewed in C. D. Lai, M. Xie and D. N. P. Murthy,
       "Bathtub-shaped failure rate life distributions", Handbook of Statistics, 20, 2001.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.mukherjee_roy(0.4, 0.3)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.727, 0.4  , 3.107])
    """

    _domains = dict(delta=POSITIVE, a=UNIT)
    _breakpoints = ("scale",)
    _effort = 2

    def _cumhazard(self, x: Array, delta: Array, a: Array) -> Array:
        early = np.minimum(x, a)
        late = np.maximum(x - 1, 0)
        return delta * (x + (early * (2 * a - early) + late * late) / (1 - a))

    def _log_hazard(self, x: Array, delta: Array, a: Array) -> Array:
        return np.log(delta) + np.log1p(2 * np.maximum(np.maximum(a - x, x - 1), 0) / (1 - a))

    def _inverse_cumhazard(self, cumhazard: Array, delta: Array, a: Array) -> Array:
        level = cumhazard / delta
        bend = 1 / (1 - a)
        start = 1 + 2 * a * bend
        extra = a * a * bend
        early = 2 * level / (start + np.sqrt(1 + 4 * bend * (a + extra - level)))
        over = level - extra - 1
        late = 1 + 2 * over / (1 + np.sqrt(1 + 4 * bend * over))
        return np.where(level < a + extra, early, np.where(over < 0, level - extra, late))

    def _lowest_hazard(self, delta: float, a: float) -> tuple[float, float]:
        return a, 1.0

    def _corners(self, delta: float, a: float) -> tuple[float, float]:
        return a, 1.0

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.scale(1 / pick.time("scale", below=2, above=3))
        pick.amplitude("delta", self._cumhazard(x, 1.0, pick.fraction("a", reach=7)))

    def _from_published(self, delta: Array, a: Array, b: Array) -> tuple[Array, ...]:
        return delta * b, a / b, b

    def _to_published(self, delta: Array, a: Array, scale: Array) -> tuple[Array, ...]:
        return delta / scale, a * scale, scale


quadratic_hazard = QuadraticHazard(name="quadratic_hazard")
log_quadratic_hazard = LogQuadraticHazard(name="log_quadratic_hazard")
chacko = Chacko(name="chacko")
chacko_generalized = ChackoGeneralized(name="chacko_generalized")
mukherjee_roy = MukherjeeRoy(name="mukherjee_roy")
