"""Sums of a falling hazard, a constant one and a rising one, other than Weibulls alone."""

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE
from bathtub_stats._common.numerics.special import (
    LEAST_LOG_TERM,
    exp_term,
    log1p_exp,
    log_power,
    log_sum,
    scaled_expm1,
)
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap


def _burr_log_hazard(x: Array, k: Array, c: Array) -> Array:
    # Either form is exact; each keeps a steep exponent from cancelling on its own side of 1.
    log_x = np.log(x)
    leading = np.where(x < 1, log_power(x, c - 1), -log_x)
    return np.log(k) + np.log(c) + leading - np.log1p(np.exp(c * np.minimum(log_x, -log_x)))


class AdditiveBurr12(Lifetime):
    """The additive Burr XII distribution.

    Parameters
    ----------
    k1, c1, r, k2, c2 : float
        Positive. Fits report c1 <= c2.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k1 * log(1 + (x/r)**c1) + k2 * log(1 + x**c2)

    With c1 < 1 and a large c2 the hazard is a bathtub that at last falls again, like 1/x.
    Moments exist only below the order ``k1*c1 + k2*c2``.

    The published form is ``from_published(c1, s1, k1, c2, s2, k2)``::

        H = k1*log(1 + (t/s1)**c1) + k2*log(1 + (t/s2)**c2)

    References
    ----------
    .. [1] F. K. Wang, "A new model with bathtub-shaped failure rate using an additive Burr XII
       distribution", Reliability Engineering and System Safety, 70, 305-312, 2000.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_burr12(2, 0.6, 8, 1.5, 9)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([5.079, 0.444, 9.64 ])
    """

    _domains = dict(k1=POSITIVE, c1=POSITIVE, r=POSITIVE, k2=POSITIVE, c2=POSITIVE)
    _spike = Spike("last", ("c1", "c2"))
    _exchangeable = ("c1", "k1", "r"), ("c2", "k2", "scale")
    _effort = 3
    _breakpoints = "scale", "r"  # a steep term is a step in the hazard

    def _cumhazard(self, x: Array, k1: Array, c1: Array, r: Array, k2: Array, c2: Array) -> Array:
        log_x = np.log(x)
        return k1 * log1p_exp(c1 * (log_x - np.log(r))) + k2 * log1p_exp(c2 * log_x)

    def _log_hazard(self, x: Array, k1: Array, c1: Array, r: Array, k2: Array, c2: Array) -> Array:
        return log_sum(_burr_log_hazard(x / r, k1, c1) - np.log(r), _burr_log_hazard(x, k2, c2))

    def _log_pdf(self, x: Array, k1: Array, c1: Array, r: Array, k2: Array, c2: Array) -> Array:
        log_x = np.log(x)
        weight = 0.0
        cumhazard = 0.0
        for k, c, y in (k1, c1, c1 * (log_x - np.log(r))), (k2, c2, c2 * log_x):
            # With a huge k, even a tiny exp(y) counts.
            least = LEAST_LOG_TERM - np.maximum(np.log(k) + np.log1p(c), 0)
            small = np.exp(np.maximum(-np.abs(y), least))
            weight = weight + k * c * np.maximum(y > 0, small) / (1 + small)
            cumhazard = cumhazard + k * (np.maximum(y, 0) + np.log1p(small))
        return self._log_pdf_from(weight, -log_x - cumhazard, x, k1, c1, r, k2, c2)

    def _final_hazard(self, *shapes: Array) -> Array:
        return 0.0

    def _explore(self, pick: ParameterMap) -> None:
        c1 = pick.positive("c1", pick.slope / 4, pick.slope * 20)
        c2 = pick.steep_exponent("c2")
        x = pick.scale(1 / pick.time("scale", below=1, above=1.5))
        r = pick.set("r", x * pick.time("r", below=1, above=10))
        pick.amplitude("k1", log1p_exp(c1 * np.log(x / r)))
        pick.amplitude("k2", log1p_exp(c2 * np.log(x)))

    def _from_published(
        self, c1: Array, s1: Array, k1: Array, c2: Array, s2: Array, k2: Array
    ) -> tuple[Array, ...]:
        return k1, c1, s1 / s2, k2, c2, s2

    def _to_published(
        self, k1: Array, c1: Array, r: Array, k2: Array, c2: Array, scale: Array
    ) -> tuple[Array, ...]:
        return c1, r * scale, k1, c2, scale, k2


class Hjorth(Lifetime):
    """Hjorth's distribution.

    Parameters
    ----------
    theta : float
        Positive.
    delta : float
        0 or more.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = theta * log(1 + x) + delta * x**2 / 2

    A bathtub for 0 < delta < theta, lowest at ``sqrt(theta / delta) - 1``.

    The published form is ``from_published(delta, theta, beta)``::

        h = delta*t + theta/(1 + beta*t)

    References
    ----------
    .. [1] U. Hjorth, "A reliability distribution with increasing, decreasing, constant and
       bathtub-shaped failure rates", Technometrics, 22, 99-107, 1980.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.hjorth(0.5, 0.02)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.49 , 0.27 , 0.381])
    """

    _domains = dict(theta=POSITIVE, delta=NON_NEGATIVE)

    def _cumhazard(self, x: Array, theta: Array, delta: Array) -> Array:
        return theta * np.log1p(x) + delta / 2 * x * x

    def _log_hazard(self, x: Array, theta: Array, delta: Array) -> Array:
        return np.log(theta / (1 + x) + delta * x)

    def _final_hazard(self, theta: Array, delta: Array) -> Array:
        return np.where(delta > 0, np.inf, 0.0)

    def _lowest_hazard(self, theta: float, delta: float) -> tuple[float] | None:
        return (np.sqrt(theta / delta) - 1,) if 0 < delta < theta else None

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.scale(1 / pick.time("scale", above=30))
        pick.amplitude("theta", np.log1p(x))
        pick.amplitude("delta", x * x / 2)

    def _from_published(self, delta: Array, theta: Array, beta: Array) -> tuple[Array, ...]:
        return theta / beta, delta / beta**2, 1 / beta

    def _to_published(self, theta: Array, delta: Array, scale: Array) -> tuple[Array, ...]:
        return delta / scale**2, theta / scale, 1 / scale


class GaverAcar(Lifetime):
    """Gaver and Acar's sum of a falling, a constant and a rising hazard.

    Parameters
    ----------
    lam : float
        0 or more.
    theta, phi, p : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = lam * x + theta * log(1 + x/phi) + x**(p + 1)

    Always a bathtub for p > 1; for a smaller p it depends on the other shapes.

    The published form is ``from_published(lam, theta, phi, alpha, p)``::

        h = lam + theta/(t + phi) + alpha*t**p

    References
    ----------
    .. [1] D. P. Gaver and M. Acar, "Analytical hazard representations for use in reliability,
       mortality, and simulation studies", Communications in Statistics: Simulation and Computation,
       8, 1979.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.gaver_acar(0.2, 0.1, 0.05, 3)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 2.026,  0.752, 11.55 ])
    """

    _domains = dict(lam=NON_NEGATIVE, theta=POSITIVE, phi=POSITIVE, p=POSITIVE)
    _spike = Spike("last", ("p",))

    def _cumhazard(self, x: Array, lam: Array, theta: Array, phi: Array, p: Array) -> Array:
        return lam * x + theta * np.log1p(x / phi) + x ** (p + 1)

    def _log_hazard(self, x: Array, lam: Array, theta: Array, phi: Array, p: Array) -> Array:
        return log_sum(np.log(lam + theta / (x + phi)), np.log1p(p) + p * np.log(x))

    def _log_pdf(self, x: Array, lam: Array, theta: Array, phi: Array, p: Array) -> Array:
        power = exp_term(p * np.log(x))
        hazard = lam + theta / (x + phi) + (p + 1) * power
        cumhazard = (lam + power) * x + theta * np.log1p(x / phi)
        return self._log_pdf_from(hazard, -cumhazard, x, lam, theta, phi, p)

    def _explore(self, pick: ParameterMap) -> None:
        p = pick.steep_exponent("p")
        x = pick.scale(pick.amount("scale", p + 1) ** (1 / (p + 1)))
        phi = pick.set("phi", x * pick.time("phi"))
        pick.amplitude("theta", np.log1p(x / phi))
        pick.amplitude("lam", x)

    def _from_published(
        self, lam: Array, theta: Array, phi: Array, alpha: Array, p: Array
    ) -> tuple[Array, ...]:
        scale = ((p + 1) / alpha) ** (1 / (p + 1))
        return lam * scale, theta, phi / scale, p, scale

    def _to_published(
        self, lam: Array, theta: Array, phi: Array, p: Array, scale: Array
    ) -> tuple[Array, ...]:
        return lam / scale, theta, phi * scale, (p + 1) * scale ** -(p + 1), p


class Makeham(Lifetime):
    """Makeham's distribution: a constant hazard plus Gompertz's.

    Parameters
    ----------
    lam : float
        0 or more.
    k : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = lam * x + k * (exp(x) - 1)

    Never a bathtub: the hazard increases. It is the natural rival to one.

    The published form is ``from_published(rho0, rho1, rho2)``::

        h = rho0 + rho1*exp(rho2*t)

    References
    ----------
    .. [1] Makeham's law, as given in S. Kosznik-Biernacka, "Makeham's generalised distribution",
       Computational Methods in Science and Technology, 13, 2007.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.makeham(0.1, 0.01)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.111, 0.219, 4.116])
    """

    _domains = dict(lam=NON_NEGATIVE, k=POSITIVE)
    _spike = Spike("last", ("k",))

    def _cumhazard(self, x: Array, lam: Array, k: Array) -> Array:
        return lam * x + scaled_expm1(k, x)

    def _log_hazard(self, x: Array, lam: Array, k: Array) -> Array:
        return log_sum(np.log(lam), np.log(k) + x)

    def _explore(self, pick: ParameterMap) -> None:
        self._explore_rise(pick, "k")

    def _explore_rise(self, pick: ParameterMap, amplitude: str) -> Array:
        x = pick.scale(pick.steepness("scale", 0.5, 250))
        pick.amplitude("lam", x)
        pick.amplitude(amplitude, np.expm1(x), x)
        return x

    def _from_published(self, rho0: Array, rho1: Array, rho2: Array) -> tuple[Array, ...]:
        return rho0 / rho2, rho1 / rho2, 1 / rho2

    def _to_published(self, lam: Array, k: Array, scale: Array) -> tuple[Array, ...]:
        return lam / scale, k / scale, 1 / scale


class Siler(Lifetime):
    """Siler's distribution: Makeham's, plus an early hazard that decays.

    Parameters
    ----------
    k1, b : float
        Positive.
    lam : float
        0 or more.
    k2 : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = k1 * (1 - exp(-b*x)) + lam * x + k2 * (exp(x) - 1)

    A bathtub for ``k1 * b**2 > k2``, lowest at ``log(k1 * b**2 / k2) / (1 + b)``.

    The published form is ``from_published(a1, b1, a2, a3, b3)``::

        h = a1*exp(-b1*t) + a2 + a3*exp(b3*t)

    References
    ----------
    .. [1] W. Siler, "A competing-risk model for animal mortality", Ecology, 60, 1979.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.siler(0.2, 4, 0.05, 0.01)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.823, 0.12 , 4.164])
    """

    _domains = dict(k1=POSITIVE, b=POSITIVE, lam=NON_NEGATIVE, k2=POSITIVE)
    _spike = Spike("last", ("k2",))
    _effort = 2

    def _cumhazard(self, x: Array, k1: Array, b: Array, lam: Array, k2: Array) -> Array:
        return makeham._cumhazard(x, lam, k2) - k1 * np.expm1(-b * x)

    def _log_hazard(self, x: Array, k1: Array, b: Array, lam: Array, k2: Array) -> Array:
        return log_sum(np.log(lam + k1 * b * np.exp(-b * x)), np.log(k2) + x)

    def _log_pdf(self, x: Array, k1: Array, b: Array, lam: Array, k2: Array) -> Array:
        late = scaled_expm1(k2, x)
        hazard = k1 * b * np.exp(-b * x) + (lam + k2) + late
        cumhazard = lam * x + late - k1 * np.expm1(-b * x)
        return self._log_pdf_from(hazard, -cumhazard, x, k1, b, lam, k2)

    def _lowest_hazard(self, k1: float, b: float, lam: float, k2: float) -> tuple[float] | None:
        log_ratio = np.log(k1) + 2 * np.log(b) - np.log(k2)
        return (log_ratio / (1 + b),) if log_ratio > 0 else None

    def _explore(self, pick: ParameterMap) -> None:
        x = makeham._explore_rise(pick, "k2")
        b = pick.set("b", 1 / (x * pick.time("b", below=2)))
        pick.amplitude("k1", -np.expm1(-b * x))

    def _from_published(
        self, a1: Array, b1: Array, a2: Array, a3: Array, b3: Array
    ) -> tuple[Array, ...]:
        return a1 / b1, b1 / b3, a2 / b3, a3 / b3, 1 / b3

    def _to_published(
        self, k1: Array, b: Array, lam: Array, k2: Array, scale: Array
    ) -> tuple[Array, ...]:
        return k1 * b / scale, b / scale, lam / scale, k2 / scale, 1 / scale


additive_burr12 = AdditiveBurr12(name="additive_burr12")
hjorth = Hjorth(name="hjorth")
gaver_acar = GaverAcar(name="gaver_acar")
makeham = Makeham(name="makeham")
siler = Siler(name="siler")
