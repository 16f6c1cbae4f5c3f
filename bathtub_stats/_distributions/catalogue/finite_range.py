"""Models on (0, 1) with a simple cdf; `scale` is the greatest possible life."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, UNIT, Domain
from bathtub_stats._common.numerics.special import log1mexp, log_power, x_minus_log1p
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap


class _FiniteRange(Lifetime):
    """These have a simple density, which need not vanish at the end of the support."""

    _range = UNIT

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return self._log_pdf(x, *shapes) - self._log_survival(x, shapes)


def _quadratic_quantile_moments(bend: Array) -> list[Array]:
    """Of the law whose quantile function is q + bend*q*(q - 1)."""
    square = bend * bend
    third = bend * (1 / 60 + square / 3780)
    fourth = 1 / 80 + square * (11 / 2520 + square / 15120)
    return [1 / 2 - bend / 6, 1 / 12 + square / 180, third, fourth]


def _quadratic_quantile_entropy(bend: Array) -> Array:
    """The mean log of the quantile function's slope, which runs from 1 - bend to 1 + bend."""
    closed = (special.xlog1py(1 + bend, bend) - special.xlog1py(1 - bend, -bend)) / (2 * bend) - 1
    square = bend * bend
    return np.where(square < 1e-4, -square * (1 / 6 + square * (1 / 20 + square / 42)), closed)


class HauptSchabe(_FiniteRange):
    """Haupt and Schäbe's bathtub distribution.

    Parameters
    ----------
    beta : float
        0 or more. The paper allows beta > -1/2, but F(0) is then not 0.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = -log(1 + beta - sqrt(beta**2 + (1 + 2*beta)*x))

    A bathtub for beta < 1, lowest at ``(1 + 2*beta - 3*beta**2) / (4*(1 + 2*beta))``. `scale`
    is the greatest possible life.

    The published form is ``from_published(beta, T)``::

        T is the scale

    References
    ----------
    .. [1] E. Haupt and H. Schäbe, "A new model for a lifetime distribution with bathtub shaped
       failure rate", Microelectronics Reliability, 32, 633-639, 1992.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.haupt_schabe(0.3)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 2.607,  1.905, 62.016])
    """

    _domains = dict(beta=NON_NEGATIVE)

    def _terms(self, x: Array, beta: Array) -> tuple[Array, Array, Array]:
        """1, beta and the square root in the cdf, each over 1 + 2*beta so that none overflows."""
        unit = 1 / (1 + 2 * beta)
        return unit, beta * unit, np.sqrt((beta * unit) ** 2 + unit * x)

    def _cumhazard(self, x: Array, beta: Array) -> Array:
        unit, part, root = self._terms(x, beta)
        return np.log1p(x * (unit + part + root) / ((1 - x) * (part + root)))

    def _log_pdf(self, x: Array, beta: Array) -> Array:
        return -np.log(2 * self._terms(x, beta)[2])

    def _inverse_cumhazard(self, cumhazard: Array, beta: Array) -> Array:
        q = -np.expm1(-cumhazard)
        return q * ((q + 2 * beta) / (1 + 2 * beta))

    def _lowest_hazard(self, beta: float) -> tuple[float] | None:
        return ((1 - beta) * (1 + 3 * beta) / (4 * (1 + 2 * beta)),) if beta < 1 else None

    def _central_moments(self, highest: int, beta: Array) -> Sequence[Array]:
        return _quadratic_quantile_moments(1 / (1 + 2 * beta))

    def _standard_entropy(self, beta: Array) -> Array:
        return _quadratic_quantile_entropy(1 / (1 + 2 * beta))

    def _explore(self, pick: ParameterMap) -> None:
        # The density bends where x is near beta**2.
        pick.set("beta", np.sqrt(pick.finite_scale() * pick.time("beta", above=100)))

    def _plot_estimate(self, times: Array, survival: Array) -> tuple[float, ...]:
        # t / F is a line in F.
        slope, intercept = np.polyfit(1 - survival, times / (1 - survival), 1)
        return intercept / (2 * slope), intercept + slope

    def _from_published(self, beta: Array, T: Array) -> tuple[Array, ...]:
        return beta, T

    def _to_published(self, beta: Array, scale: Array) -> tuple[Array, ...]:
        return beta, scale


class HauptSchabeIFR(_FiniteRange):
    """The increasing-hazard twin of `haupt_schabe`.

    Parameters
    ----------
    gamma : float
        1 or more. The paper allows gamma > 1/2, but F(1) is then not 1.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = -log(1 - gamma + sqrt(gamma**2 - (2*gamma - 1)*x))

    Never a bathtub: the hazard increases. `scale` is the greatest possible life.

    The published form is ``from_published(gamma, T)``::

        T is the scale

    References
    ----------
    .. [1] E. Haupt and H. Schäbe, "The TTT transformation and a new bathtub distribution model",
       Journal of Statistical Planning and Inference, 60, 1997. Equation 5.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.haupt_schabe_ifr(1.5)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([  0.678,   1.19 , 196.078])
    """

    _domains = dict(gamma=Domain(1.0, closed=(True, False)))
    _spike = Spike("last", ("gamma",))

    # This is `haupt_schabe` with beta = gamma - 1, run backward from the end of the support.

    def _cumhazard(self, x: Array, gamma: Array) -> Array:
        unit, part, root = haupt_schabe._terms(1 - x, gamma - 1)
        return np.log1p(x * (part + root) / ((1 - x) * (unit + part + root)))

    def _log_pdf(self, x: Array, gamma: Array) -> Array:
        return haupt_schabe._log_pdf(1 - x, gamma - 1)

    def _inverse_cumhazard(self, cumhazard: Array, gamma: Array) -> Array:
        q = -np.expm1(-cumhazard)
        return np.minimum(q * ((2 * gamma - q) / (2 * gamma - 1)), 1)

    def _central_moments(self, highest: int, gamma: Array) -> Sequence[Array]:
        return _quadratic_quantile_moments(-1 / (2 * gamma - 1))

    def _standard_entropy(self, gamma: Array) -> Array:
        return _quadratic_quantile_entropy(1 / (2 * gamma - 1))

    def _explore(self, pick: ParameterMap) -> None:
        pick.finite_scale()
        pick.set("gamma", 1 + pick.size("gamma", 0.01, 100))

    def _from_published(self, gamma: Array, T: Array) -> tuple[Array, ...]:
        return gamma, T

    def _to_published(self, gamma: Array, scale: Array) -> tuple[Array, ...]:
        return gamma, scale


class Schabe(_FiniteRange):
    """Schäbe's truncated distribution.

    Parameters
    ----------
    gamma : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = log(1 + x/gamma) - log(1 - x)

    A bathtub for gamma < 1, lowest at ``(1 - gamma) / 2``. `scale` is the greatest possible
    life.

    The published form is ``from_published(gamma, theta)``::

        theta is the scale

    References
    ----------
    .. [1] H. Schäbe, "Constructing lifetime distributions with bathtub shaped failure rate from DFR
       distributions", Microelectronics Reliability, 34, 1994.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.schabe(0.3)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 4.31 ,  3.663, 24.641])
    """

    _domains = dict(gamma=POSITIVE)

    def _cumhazard(self, x: Array, gamma: Array) -> Array:
        return np.log1p(x / gamma) - np.log1p(-x)

    def _log_pdf(self, x: Array, gamma: Array) -> Array:
        return np.log1p(1 / gamma) - 2 * np.log1p(x / gamma)

    def _inverse_cumhazard(self, cumhazard: Array, gamma: Array) -> Array:
        return gamma * -np.expm1(-cumhazard) / (gamma + np.exp(-cumhazard))

    def _lowest_hazard(self, gamma: float) -> tuple[float] | None:
        return ((1 - gamma) / 2,) if gamma < 1 else None

    def _standard_entropy(self, gamma: Array) -> Array:
        return 2 * gamma * x_minus_log1p(1 / gamma) - np.log1p(1 / gamma)

    def _explore(self, pick: ParameterMap) -> None:
        pick.set("gamma", pick.finite_scale() * pick.time("gamma", above=100))

    def _from_published(self, gamma: Array, theta: Array) -> tuple[Array, ...]:
        return gamma, theta

    def _to_published(self, gamma: Array, scale: Array) -> tuple[Array, ...]:
        return gamma, scale


class ToppLeone(_FiniteRange):
    """Topp and Leone's J-shaped distribution.

    Parameters
    ----------
    nu : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = -log(1 - (x*(2 - x))**nu)

    A bathtub for nu < 1. `scale` is the greatest possible life.

    The published form is ``from_published(nu, b)``::

        b is the scale

    References
    ----------
    .. [1] C. W. Topp and F. C. Leone, "A family of J-shaped frequency functions", Journal of the
       American Statistical Association, 50, 1955.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.topp_leone(0.6)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([26.108,  3.559, 15.57 ])
    """

    _domains = dict(nu=POSITIVE)

    def _log_base(self, x: Array) -> Array:
        return np.where(x < 0.5, np.log(x * (2 - x)), np.log1p(-((1 - x) ** 2)))

    def _cumhazard(self, x: Array, nu: Array) -> Array:
        return -log1mexp(-nu * self._log_base(x))

    def _log_pdf(self, x: Array, nu: Array) -> Array:
        power = np.where(x > 0, (nu - 1) * self._log_base(x), log_power(x, nu - 1))
        return np.log(2 * nu) + np.log1p(-x) + power

    def _inverse_cumhazard(self, cumhazard: Array, nu: Array) -> Array:
        log_base = log1mexp(cumhazard) / nu
        return np.exp(log_base) / (1 + np.sqrt(-np.expm1(log_base)))

    def _standard_entropy(self, nu: Array) -> Array:
        # x*(2 - x) is Beta(nu, 1), and (1 - x)**2 is its complement.
        return 1 - 1 / nu - np.log(2 * nu) + (special.digamma(nu + 1) + np.euler_gamma) / 2

    def _explore(self, pick: ParameterMap) -> None:
        pick.finite_scale()
        pick.exponent("nu")

    def _from_published(self, nu: Array, b: Array) -> tuple[Array, ...]:
        return nu, b

    def _to_published(self, nu: Array, scale: Array) -> tuple[Array, ...]:
        return nu, scale


haupt_schabe = HauptSchabe(name="haupt_schabe")
haupt_schabe_ifr = HauptSchabeIFR(name="haupt_schabe_ifr")
schabe = Schabe(name="schabe")
topp_leone = ToppLeone(name="topp_leone")
