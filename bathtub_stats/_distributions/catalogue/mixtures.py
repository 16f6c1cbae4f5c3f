"""Mixtures of two populations."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, REAL, UNIT
from bathtub_stats._common.numerics.quadrature import integrate_short
from bathtub_stats._common.numerics.special import log_sum, patch
from bathtub_stats._common.numerics.tails import (
    gamma_cumhazard,
    gamma_log_hazard,
    gamma_log_pdf,
    normal_log_hazard,
)
from bathtub_stats._distributions import mixing
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap


class GammaMixture(Lifetime):
    """A mixture of two gamma distributions with one scale.

    Parameters
    ----------
    p : float
        Between 0 and 1.
    a1, a2 : float
        Positive. Fits report a1 <= a2.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = -log(p * gamma.sf(x, a1) + (1 - p) * gamma.sf(x, a2))

    It can be a bathtub when a1 < 1 < a2; `hazard_shape` tells.

    The published form is ``from_published(p, alpha1, alpha2, beta)``::

        beta is the scale

    References
    ----------
    .. [1] R. E. Glaser, "Bathtub and related failure rate characterizations", Journal of the
       American Statistical Association, 75, 667-672, 1980.
    .. [2] R. C. Gupta and R. Warren, "Determination of change points of non-monotonic failure
       rates", Communications in Statistics: Theory and Methods, 30, 2001.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.gamma_mixture(0.3, 0.6, 5)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([2.11 , 0.108, 0.677])
    """

    _domains = dict(p=UNIT, a1=POSITIVE, a2=POSITIVE)
    _exchangeable = ("a1",), ("a2",), ("p",)

    def _cumhazard(self, x: Array, p: Array, a1: Array, a2: Array) -> Array:
        return mixing.cumhazard((p, 1 - p), [gamma_cumhazard(x, a) for a in (a1, a2)])

    def _log_pdf(self, x: Array, p: Array, a1: Array, a2: Array) -> Array:
        return log_sum(np.log(p) + gamma_log_pdf(x, a1), np.log1p(-p) + gamma_log_pdf(x, a2))

    def _log_hazard(self, x: Array, p: Array, a1: Array, a2: Array) -> Array:
        cumhazards = [gamma_cumhazard(x, a) for a in (a1, a2)]
        return mixing.log_hazard((p, 1 - p), cumhazards, [gamma_log_hazard(x, a) for a in (a1, a2)])

    def _final_hazard(self, *shapes: Array) -> Array:
        return 1.0

    def _central_moments(self, highest: int, p: Array, a1: Array, a2: Array) -> Sequence[Array]:
        def about(a: Array, shift: Array) -> list[Array]:
            fourth = 3 * a * (a + 2) + shift * (8 * a + shift * (6 * a + shift**2))
            return [a + shift**2, 2 * a + shift * (3 * a + shift**2), fourth]

        pairs = zip(about(a1, (1 - p) * (a1 - a2)), about(a2, p * (a2 - a1)))
        return [p * one + (1 - p) * other for one, other in [(a1, a2), *pairs]]

    def _explore(self, pick: ParameterMap) -> None:
        pick.share("p")
        x = pick.scale(pick.size("scale", 0.3, 200 * max(1, pick.slope) ** 2))
        pick.set("a1", x * pick.time("a1", below=1, above=1))
        pick.set("a2", x * pick.time("a2", below=1, above=4))

    def _from_published(
        self, p: Array, alpha1: Array, alpha2: Array, beta: Array
    ) -> tuple[Array, ...]:
        return p, alpha1, alpha2, beta

    def _to_published(self, *shapes_and_scale: Array) -> tuple[Array, ...]:
        return shapes_and_scale


def _cut_normal_log_pdf(x: Array, mu: Array) -> Array:
    """Of N(mu, 1) given that it is positive."""
    inside = -((x - mu) ** 2) / 2 - np.log(2 * np.pi) / 2 - special.log_ndtr(mu)
    return np.where(mu > 0, inside, normal_log_hazard(-mu) - x * (x / 2 - mu))


def _cut_normal_cumhazard(x: Array, mu: Array) -> Array:
    def early(x: Array, mu: Array) -> Array:
        return integrate_short(lambda z: np.exp(normal_log_hazard(z)), -mu, x)

    def in_tail(x: Array, mu: Array) -> Array:
        return x * (x / 2 - mu) + normal_log_hazard(x - mu) - normal_log_hazard(-mu)

    total = patch(special.log_ndtr(mu) - special.log_ndtr(mu - x), mu < -1, in_tail, x, mu)
    return patch(total, x * (np.abs(mu) + 1) < 0.02, early, x, mu)


class TruncnormMixture(Lifetime):
    """A mixture of two normal distributions, each cut at 0.

    Parameters
    ----------
    p : float
        Between 0 and 1.
    mu1, mu2 : float
        Any real numbers. Fits report the shorter-lived component first.
    s : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = -log(p * Phi(mu1 - x)/Phi(mu1) + (1 - p) * Phi((mu2 - x)/s)/Phi(mu2/s))

    It can be a bathtub when one component lies near 0; `hazard_shape` tells.

    The published form is ``from_published(p, mu0, sigma0, mu1, sigma1)``::

        the means and deviations before the cut

    References
    ----------
    .. [1] J. Navarro and P. J. Hernandez, "How to obtain bathtub-shaped failure rate models from
       normal mixtures", Probability in the Engineering and Informational Sciences, 18, 2004.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.truncnorm_mixture(0.3, -0.5, 6, 1.5)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([0.341, 0.026, 1.695])
    """

    _domains = dict(p=UNIT, mu1=REAL, mu2=REAL, s=POSITIVE)
    _spike = Spike("any", ("s",))
    _narrow = "p", "mu1", "scale"
    _exchangeable = ("scale", "mu1"), ("s", "mu2"), ("p",)

    def _cumhazards(self, x: Array, mu1: Array, mu2: Array, s: Array) -> list[Array]:
        return [_cut_normal_cumhazard(x, mu1), _cut_normal_cumhazard(x / s, mu2 / s)]

    def _cumhazard(self, x: Array, p: Array, mu1: Array, mu2: Array, s: Array) -> Array:
        return mixing.cumhazard((p, 1 - p), self._cumhazards(x, mu1, mu2, s))

    def _log_pdf(self, x: Array, p: Array, mu1: Array, mu2: Array, s: Array) -> Array:
        second = np.log((1 - p) / s) + _cut_normal_log_pdf(x / s, mu2 / s)
        return log_sum(np.log(p) + _cut_normal_log_pdf(x, mu1), second)

    def _log_hazard(self, x: Array, p: Array, mu1: Array, mu2: Array, s: Array) -> Array:
        parts = normal_log_hazard(x - mu1), normal_log_hazard((x - mu2) / s) - np.log(s)
        return mixing.log_hazard((p, 1 - p), self._cumhazards(x, mu1, mu2, s), parts)

    def _explore(self, pick: ParameterMap) -> None:
        # Each component has a typical life and a sharpness, about mu/sigma; as the sharpness
        # goes to 0 the component tends to an exponential with that life.
        pick.share("p")
        sharpest = 60 * max(1, pick.slope)
        first = pick.size("mu1", 0.3, sharpest)
        second = pick.size("mu2", 0.3, sharpest)
        x = pick.scale(first / pick.time("scale", below=1, above=1.5))
        s = pick.set("s", x * pick.time("s", below=1, above=3) / second)
        pick.set("mu1", first - 1 / first)
        pick.set("mu2", s * (second - 1 / second))

    def _from_published(
        self, p: Array, mu0: Array, sigma0: Array, mu1: Array, sigma1: Array
    ) -> tuple[Array, ...]:
        return p, mu0 / sigma0, mu1 / sigma0, sigma1 / sigma0, sigma0

    def _to_published(
        self, p: Array, mu1: Array, mu2: Array, s: Array, scale: Array
    ) -> tuple[Array, ...]:
        return p, mu1 * scale, scale, mu2 * scale, s * scale


gamma_mixture = GammaMixture(name="gamma_mixture")
truncnorm_mixture = TruncnormMixture(name="truncnorm_mixture")
