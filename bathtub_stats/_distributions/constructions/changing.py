"""Distributions made by changing one other."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import interval, number_in
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, Domain
from bathtub_stats._common.numerics.roots import invert
from bathtub_stats._common.numerics.slopes import log_derivative
from bathtub_stats._common.numerics.special import log1mexp, patch
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life

from .built import Built, Formula, lifetime, probe, remembered


class _Window(Built):
    """A life that is known to end between `low` and `high`, measured from `origin`."""

    def __init__(self, name: str, life: Life, low: float, high: float, origin: float) -> None:
        low = max(low, life.low)
        high = min(high, life.high)
        self._life = life
        self._origin = origin
        self._low = low
        self._high = high
        self._total = life.gained(np.float64(low), np.float64(high - low)) if low < high else 0.0
        if high == np.inf and self._total > 0:
            self._total = np.inf  # the units that never fail stay in
        if not (self._total > 0 and life.cumhazard(np.float64(low)) < np.inf):
            raise ValueError(f"No unit of {life.name} fails in that range of ages.")
        self._inherit_errors(life)
        support = Domain(low - origin, high - origin)
        super().__init__(name, support, [time - origin for time in life.corners])

    def _total_cumhazard(self) -> Array:
        return self._life.gained(np.float64(self._low), np.inf) if self.b == np.inf else np.inf

    def _log_chance_left(self, x: Array) -> Array:
        """Of failing inside the window, for a unit of the whole life that has reached x."""
        if self._total == np.inf:
            return 0.0
        return log1mexp(self._life.gained(x + self._origin, self._range.high - x))

    def _cumhazard(self, x: Array) -> Array:
        gained = self._life.gained(np.float64(self._low), x - self._range.low)
        cdf = np.expm1(-gained) / np.expm1(-self._total)
        late = gained - self._log_chance_left(x) + log1mexp(self._total)
        return np.where(cdf < 0.5, -np.log1p(-cdf), late)

    def _log_hazard(self, x: Array) -> Array:
        return self._life.log_hazard(x + self._origin) - self._log_chance_left(x)

    def _log_pdf(self, x: Array) -> Array:
        before = self._life.cumhazard(np.float64(self._low))
        return self._life.log_density(x + self._origin) + before - log1mexp(self._total)

    def _final_hazard(self) -> Array:
        return np.inf if self._high < np.inf else self._life.final_hazard


@quiet
@remembered
def truncated(life: Any, low: float = 0.0, high: float = np.inf) -> FrozenLifetime:
    """Build the distribution of a life that is known to end between two ages.

    Cutting a falling hazard from above makes a bathtub [1]_. Unlike `scipy.stats.truncate`, this
    takes frozen distributions and stays exact far out in the tail.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. Plans and forecasts from the result say so.
    low : float, default: 0
        The least age.
    high : float, default: inf
        The greatest age.

    Returns
    -------
    frozen distribution
        The truncated life.

    See Also
    --------
    residual_life : The life that is left after an age.

    References
    ----------
    .. [1] H. Schäbe, "Constructing lifetime distributions with bathtub shaped failure rate from DFR
       distributions", Microelectronics Reliability, 34, 1994.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.hazard_shape(bs.truncated(stats.weibull_min(0.5), high=4)).kind
    'bathtub'
    """
    window = interval("(low, high)", (number_in("low", low, NON_NEGATIVE), high))
    return _Window("truncated", as_life(life), window.low, window.high, 0.0).freeze()


@quiet
@remembered
def residual_life(life: Any, age: float) -> FrozenLifetime:
    """Build the distribution of the life that is left at an age, as after a burn-in.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. Plans and forecasts from the result say so.
    age : float
        The age to which the unit has survived.

    Returns
    -------
    frozen distribution
        The remaining life, counted from that age.

    See Also
    --------
    mean_residual_life : Its mean.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> round(float(bs.residual_life(life, 181.13).sf(100)), 6)
    0.988796
    """
    age = number_in("age", age, NON_NEGATIVE)
    return _Window("residual_life", as_life(life), age, np.inf, age).freeze()


class _Transformed(Built):
    _error = 1e-7

    def __init__(self, life: Life, function: Formula) -> None:
        self._life = life
        self._function = function
        self._source = Domain(life.low, life.high)
        inner = np.union1d(self._source.from_line(probe(self._source, 0.01)), life.grid(100))
        x = np.concatenate([[life.low], inner, [life.high]])
        y = function(x)
        # Far out a formula may give inf / inf; among the lives that occur it may not.
        cumhazard = life.cumhazard(x)
        if np.any(broken := np.isnan(y) & (cumhazard > 1e-12) & (cumhazard < 30)):
            raise ValueError(f"The function gives NaN at t = {x[broken][0]:g}.")
        x, y, cumhazard = (column[~np.isnan(y)] for column in (x, y, cumhazard))
        stalls = (np.diff(y) <= 0) & (np.diff(np.exp(-cumhazard)) < -1e-3)
        if np.any(falls := stalls | (np.diff(y) < -1e-12 * np.abs(y[1:]))):
            raise ValueError(
                f"The function must increase, but near t = {x[1:][falls][0]:g} it does not."
            )
        if y[0] < 0:
            raise ValueError(
                f"The function gives {y[0]:g} at t = {x[0]:g}, but a life cannot be negative."
            )
        # Nearer the start than this, differences of the function would be all rounding error.
        self._floor = x[np.argmax(y - y[0] > max(1e-5 * y[0], 1e-290))]
        self._inherit_errors(life)
        corners = function(np.array(life.corners))
        super().__init__("transformed", Domain(float(y[0]), float(y[-1])), corners)

    def _excess(self, x: Array) -> Array:
        return self._function(x) - self._range.low

    def _log_slope(self, x: Array) -> Array:
        return log_derivative(self._excess, np.maximum(x, self._floor), self._source)

    def _original(self, y: Array) -> Array:
        return invert(self._excess, self._log_slope, y - self._range.low, self._source)

    def _cumhazard(self, y: Array) -> Array:
        return self._life.cumhazard(self._original(y))

    def _log_hazard(self, y: Array) -> Array:
        def inside(y: Array) -> Array:
            x = self._original(y)
            known = self._source.contains(x)
            return np.where(known, self._life.log_hazard(x) - self._log_slope(x), np.nan)

        log_hazard = patch(np.nan, y > self._range.low, inside, y) + np.zeros_like(y)
        for end, where in enumerate([y < self._range.from_line(0.0), True]):
            log_hazard = patch(
                log_hazard, np.isnan(log_hazard) & where, partial(self._end_limit, inside, end)
            )
        return log_hazard

    def _inverse_cumhazard(self, cumhazard: Array) -> Array:
        return self._function(self._life.time_at(cumhazard))


@quiet
@remembered
def transformed(life: Any, function: Callable[[Any], Any]) -> FrozenLifetime:
    """Build the distribution of an increasing function of a lifetime.

    The inverse and the derivative are found numerically.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. Plans and forecasts from the result say so.
    function : callable
        An increasing function of the age, which takes arrays.

    Returns
    -------
    frozen distribution
        The distribution of ``function(T)``.

    See Also
    --------
    from_cumhazard : Build a distribution from a formula.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> import numpy as np
    >>> from scipy import stats
    >>> life = bs.transformed(stats.expon(), lambda t: np.log1p(t) ** 2)
    >>> print(bs.hazard_shape(life))
    bathtub, lowest at 1
    """
    return _Transformed(lifetime(life), Formula(function)).freeze()
