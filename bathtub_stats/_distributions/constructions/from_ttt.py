"""A distribution from its scaled total-time-on-test transform."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import interpolate, special

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import POSITIVE, Domain
from bathtub_stats._common.numerics.quadrature import integrate_short
from bathtub_stats._common.numerics.roots import invert
from bathtub_stats._common.numerics.special import log1mexp
from bathtub_stats._distributions.frozen import FrozenLifetime

from .built import Built, Formula, remembered

_DIGITS_LEFT = 1e-10  # closer than this to 0 or 1, a formula for phi may be mostly rounding
_FARTHEST = 1e4  # logit(u), past which time keeps its pace


class _FromTTT(Built):
    """Against the cumulative hazard, time passes at the pace ``mean * phi'(u)``.

    phi is held as a spline of logit(phi) against logit(u), and continued by straight lines, which
    are power laws at both ends.
    """

    _error = 1e-4
    _horizon = 700.0

    def __init__(self, logit_u: Array, logit_phi: Array, mean: float) -> None:
        self._spline = interpolate.make_interp_spline(logit_u, logit_phi, k=5)
        self._mean = mean
        self._ends = logit_u[0], logit_u[-1]
        first, last = (
            (logit_phi[i] - logit_phi[j]) / (logit_u[i] - logit_u[j])
            for i, j in ((0, 10), (-11, -1))
        )
        # A slope over 1 at the end makes the support finite; one barely over is a light tail.
        self._slopes = first, (last if last > 1.1 else min(last, 1.0))
        before = np.arange(-700, logit_u[0], 0.25)
        after = np.arange(0.25, 100, 0.25)
        far = logit_u[-1] + np.append(after, np.arange(100, _FARTHEST))
        self._edges = np.concatenate([before, logit_u, far])
        panels = self._elapsed(self._edges[:-1], np.diff(self._edges))
        self._times = np.append(0, np.cumsum(panels))
        super().__init__("from_ttt", Domain(0.0, float(self._times[-1]) if last > 1.1 else np.inf))

    def _elapsed(self, logit_u: Array, length: Array) -> Array:
        def integrand(w: Array) -> Array:
            return np.exp(self._log_pace_at(w) + special.log_expit(w))

        return integrate_short(integrand, logit_u, length)

    def _log_pace(self, cumhazard: Array) -> Array:
        return self._log_pace_at(cumhazard + log1mexp(cumhazard))

    def _log_pace_at(self, logit_u: Array) -> Array:
        logit_u = np.clip(logit_u, -_FARTHEST, _FARTHEST)
        inner = np.clip(logit_u, *self._ends)
        slope = np.select([logit_u < inner, logit_u > inner], self._slopes, self._spline(inner, 1))
        logit_phi = self._spline(inner) + slope * (logit_u - inner)
        top, bottom = (special.log_expit(v) + special.log_expit(-v) for v in (logit_phi, logit_u))
        return np.log(self._mean * np.maximum(slope, 1e-12)) + top - bottom

    def _inverse_cumhazard(self, cumhazard: Array) -> Array:
        logit_u = np.maximum(cumhazard + log1mexp(cumhazard), self._edges[0])
        cell = np.searchsorted(self._edges, logit_u, side="right") - 1
        return self._times[cell] + self._elapsed(self._edges[cell], logit_u - self._edges[cell])

    def _cumhazard(self, x: Array) -> Array:
        return invert(self._inverse_cumhazard, self._log_pace, x, POSITIVE)

    def _log_hazard(self, x: Array) -> Array:
        log_hazard = -self._log_pace(-self._log_survival(x, ()))
        excess = self._slopes[0] - 1
        at_start = -excess * np.inf if abs(excess) > 1e-3 else -self._log_pace(np.float64(1e-10))
        return np.where(x > 0, log_hazard, at_start)

    def _final_hazard(self) -> Array:
        if abs(excess := self._slopes[1] - 1) > 1e-3:
            return np.inf if excess > 0 else 0.0
        return np.exp(-self._log_pace(np.float64(50)))


@quiet
@remembered
def from_ttt(phi: Callable[[Any], Any], mean: float = 1.0) -> FrozenLifetime:
    """Build the distribution that has a given scaled TTT transform and mean.

    Its hazard at the quantile u is ``1 / (mean * phi'(u))``, so a `phi` that is convex and then
    concave gives a bathtub. Where u or `phi` is within 1e-10 of 0 or 1, too few digits are left,
    and the tail is continued as a power law.

    Parameters
    ----------
    phi : callable
        Smooth and increasing on [0, 1], from 0 to 1.
    mean : float, default: 1
        The mean life.

    Returns
    -------
    frozen distribution
        The life with that transform.

    See Also
    --------
    ttt_transform : The transform of a distribution.

    References
    ----------
    .. [1] E. Haupt and H. Schäbe, "The TTT transformation and a new bathtub distribution model",
       Journal of Statistical Planning and Inference, 60, 1997.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> uniform = bs.from_ttt(lambda u: u * (2 - u), mean=5)
    >>> uniform.ppf([0.25, 1]).round(6)
    array([ 2.5, 10. ])
    """
    formula = Formula(phi)
    mean = number_in("mean", mean, POSITIVE)
    ends = formula(np.array([0.0, 1.0]))
    if np.any(np.abs(ends - [0, 1]) > 1e-9):
        raise ValueError(
            f"A scaled TTT transform runs from phi(0) = 0 to phi(1) = 1, not from {ends[0]:g} to "
            f"{ends[1]:g}."
        )
    u = special.expit(np.arange(-23, 23, 0.025))
    values = formula(u)
    usable = (values > _DIGITS_LEFT) & (values < 1 - _DIGITS_LEFT)
    falls = ~(np.diff(values) > np.where(usable[1:] & usable[:-1], 0, -1e-14))
    if falls.any() or usable.sum() < 20:
        raise ValueError(
            f"A TTT transform increases, but phi does not increase near u = {u[falls.argmax()]:g}."
        )
    return _FromTTT(special.logit(u[usable]), special.logit(values[usable]), mean).freeze()
