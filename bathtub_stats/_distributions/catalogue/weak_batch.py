"""A weak share of the units, and wear-out for all."""

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE
from bathtub_stats._common.numerics.special import log1p_exp, log_power, log_sum
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.constructions.families import SHARE, weak_cumhazard
from bathtub_stats._fitting.model import Spike
from bathtub_stats._fitting.parameter_map import ParameterMap


class ChanMeeker(Lifetime):
    """Chan and Meeker's general limited failure population.

    Parameters
    ----------
    share : float
        The part of the units that is weak: above 0, and up to 1.
    c1, ratio : float
        Positive. The weak units' Weibull shape, and their scale over `scale`.
    c2 : float
        Positive. The Weibull shape of the wear-out that all units have.

    See Also
    --------
    censored_fit : Fit it, with standard errors and a status.

    Notes
    -----
    With ``x = (t - loc) / scale`` in (0, inf), the cumulative hazard is::

        H = -log(1 - share * (1 - exp(-(x/ratio)**c1))) + x**c2

    It can be a bathtub when c1 <= 1 < c2; `hazard_shape` tells.

    The published form is ``from_published(share, beta1, alpha1, beta2, alpha2)``::

        S = (1 - share*F1) * (1 - F2), with Weibull shapes beta and scales alpha

    References
    ----------
    .. [1] V. Chan and W. Q. Meeker, "A failure-time model for infant-mortality and wearout failure
       modes", IEEE Transactions on Reliability, 48, 377-387, 1999.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.chan_meeker(0.1, 0.7, 0.02, 4)
    >>> bs.hazard_shape(life).kind
    'bathtub'
    """

    _domains = dict(share=SHARE, c1=POSITIVE, ratio=POSITIVE, c2=POSITIVE)
    _spike = Spike("any", ("c1",))
    _effort = 0.4
    _narrow = "share", "c1", "ratio"

    def _cumhazard(self, x: Array, share: Array, c1: Array, ratio: Array, c2: Array) -> Array:
        log_x = np.log(x)
        return weak_cumhazard(share, np.exp(c1 * (log_x - np.log(ratio)))) + np.exp(c2 * log_x)

    def _log_hazard(self, x: Array, share: Array, c1: Array, ratio: Array, c2: Array) -> Array:
        # The weak units' hazard, times their part of the survivors.
        odds = np.log1p(-share) - np.log(share) + np.exp(c1 * (np.log(x) - np.log(ratio)))
        of_weak_units = np.log(c1) + log_power(x, c1 - 1) - c1 * np.log(ratio)
        weak = of_weak_units - np.where(share < 1, log1p_exp(odds), 0.0)
        return log_sum(np.fmax(weak, -np.inf), np.log(c2) + log_power(x, c2 - 1))

    def _log_pdf(self, x: Array, share: Array, c1: Array, ratio: Array, c2: Array) -> Array:
        log_x = np.log(x)
        early = np.exp(np.minimum(c1 * (log_x - np.log(ratio)), 700))
        late = np.exp(c2 * log_x)
        weak = share * np.exp(-early)
        weight = c1 * (early * weak) + (1 - share + weak) * c2 * late
        return self._log_pdf_from(weight, -log_x - late, x, share, c1, ratio, c2)

    def _final_hazard(self, share: Array, c1: Array, ratio: Array, c2: Array) -> Array:
        return np.inf ** (c2 - 1) + np.where(share < 1, 0.0, np.inf ** (c1 - 1) / ratio)

    def _explore(self, pick: ParameterMap) -> None:
        pick.share("share")
        pick.positive("c1", min(pick.slope, 1) / 3, max(pick.slope, 1) * 10)
        c2 = pick.steep_exponent("c2")
        x = pick.scale(pick.amount("scale", c2) ** (1 / c2))
        pick.set("ratio", x * pick.time("ratio", below=1.5, above=1.5))

    def _from_published(
        self, share: Array, beta1: Array, alpha1: Array, beta2: Array, alpha2: Array
    ) -> tuple[Array, ...]:
        return share, beta1, alpha1 / alpha2, beta2, alpha2

    def _to_published(
        self, share: Array, c1: Array, ratio: Array, c2: Array, scale: Array
    ) -> tuple[Array, ...]:
        return share, c1, ratio * scale, c2, scale


chan_meeker = ChanMeeker(name="chan_meeker")
