"""Models on (0, 1) whose hazard, or cumulative hazard, has the form of a beta density."""

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, UNIT
from bathtub_stats._common.numerics.incomplete_beta import log_beta_area, running_beta_area
from bathtub_stats._common.numerics.special import log_power
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap

_MANY = 8  # times


def _pick_b(pick: ParameterMap, x: Array) -> Array:
    # The coordinate is the log of the growth that (1 - x)**-b gives over the data.
    return pick.set("b", pick.size("b", 0.1, 10 * max(1, pick.slope)) / -np.log1p(-x))


class IntegratedBeta(Lifetime):
    """The integrated beta hazard distribution.

    Parameters
    ----------
    k, a, b : float
        Positive.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = k * x**a / (1 - x)**b

    A bathtub for a < 1. `scale` is the greatest possible life.

    The published form is ``from_published(a, b, k=1, scale=1)``::

        H = k * x**a * (1 - x)**b, with b negative

    References
    ----------
    .. [1] C. D. Lai, T. Moore and M. Xie, "The beta integrated model", Proceedings of the
       International Workshop on Reliability Modelling and Analysis, 1998.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.integrated_beta(0.8, 0.6, 0.7)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 8.896,  1.38 , 45.061])
    """

    _range = UNIT
    _domains = dict(k=POSITIVE, a=POSITIVE, b=POSITIVE)
    _spike = Spike("last", ("b",))

    def _cumhazard(self, x: Array, k: Array, a: Array, b: Array) -> Array:
        return np.exp(np.log(k) + a * np.log(x) - b * np.log1p(-x))

    def _log_hazard(self, x: Array, k: Array, a: Array, b: Array) -> Array:
        log_slope = np.log(k) + np.log(a * (1 - x) + b * x)
        return log_slope + log_power(x, a - 1) - (b + 1) * np.log1p(-x)

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.finite_scale()
        pick.amplitude("k", self._cumhazard(x, 1.0, pick.exponent("a"), _pick_b(pick, x)))

    def _from_published(
        self, a: Array, b: Array, k: Array = 1.0, scale: Array = 1.0
    ) -> tuple[Array, ...]:
        return k, a, -b, scale

    def _to_published(self, k: Array, a: Array, b: Array, scale: Array) -> tuple[Array, ...]:
        return a, -b, k, scale


class MooreLai(Lifetime):
    """The beta hazard distribution.

    Parameters
    ----------
    k, a, b : float
        Positive.
    p : float
        0 or more.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, 1), the cumulative hazard is::

        H = the integral of k * (x + p)**(a - 1) * (1 - x)**(-b - 1)

    A bathtub for ``1 - a > p*(1 + b)``. `scale` is the greatest possible life.

    The published form is ``from_published(c, a, b, p, q)``::

        h = c*(t + p)**(a - 1)*(q - t)**(b - 1), with b negative

    References
    ----------
    .. [1] T. Moore and C. D. Lai, "The beta failure rate distribution", Proceedings of the 30th
       Annual Conference of the Operational Research Society of New Zealand, 1994.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.moore_lai(0.6, 0.5, 0.8, 0.02)
    >>> life.hazard(life.ppf([0.01, 0.3, 0.99])).round(3)
    array([ 4.024,  1.959, 33.499])
    """

    _range = UNIT
    _domains = dict(k=POSITIVE, a=POSITIVE, b=POSITIVE, p=NON_NEGATIVE)
    _effort = 0.3
    _cost = 6.0
    _spike = Spike("last", ("b",))

    def _cumhazard(self, x: Array, k: Array, a: Array, b: Array, p: Array) -> Array:
        shapes = k, a, b, p
        many = np.ndim(x) and x.shape[-1] > _MANY
        shared = all(np.shape(shape)[-1:] in ((), (1,)) for shape in shapes)
        # A likelihood's times come sorted, and the short steps between them are cheap.
        if many and shared and np.all(x[..., 1:] >= x[..., :-1]):
            return running_beta_area(k, a, b, p, x)
        # With y = log((u + p) / (1 - u)), this is an incomplete beta integral.
        top = np.log((x + p) / (1 - x))
        length = np.log1p(x / p) - np.log1p(-x)
        at_top = np.log(k) + a * np.log(x + p) - b * np.log1p(-x) - np.log1p(p)
        return np.exp(at_top + log_beta_area(a, b, top, length))

    def _log_hazard(self, x: Array, k: Array, a: Array, b: Array, p: Array) -> Array:
        return np.log(k) + log_power(x + p, a - 1) - (b + 1) * np.log1p(-x)

    def _lowest_hazard(self, k: float, a: float, b: float, p: float) -> tuple[float] | None:
        excess = 1 - a - p * (1 + b)
        return (excess / (2 + b - a),) if excess > 0 else None

    def _explore(self, pick: ParameterMap) -> None:
        x = pick.finite_scale()
        a = pick.exponent("a")
        b = _pick_b(pick, x)
        p = pick.set("p", x * pick.time("p", below=100))
        # A cheap stand-in for the cumulative hazard serves as well as the real one.
        length = np.log1p(x / p) - np.log1p(-x)
        slope = (a * (1 - x) + b * (x + p)) / (1 + p)
        area = -np.expm1(-slope * length) / slope
        pick.amplitude("k", (x + p) ** a * (1 - x) ** -b / (1 + p) * area)

    def _from_published(
        self, c: Array, a: Array, b: Array, p: Array, q: Array
    ) -> tuple[Array, ...]:
        return c * q ** (a + b - 1), a, -b, p / q, q

    def _to_published(
        self, k: Array, a: Array, b: Array, p: Array, scale: Array
    ) -> tuple[Array, ...]:
        return k * scale ** (1 + b - a), a, -b, p * scale, scale


integrated_beta = IntegratedBeta(name="integrated_beta")
moore_lai = MooreLai(name="moore_lai")
