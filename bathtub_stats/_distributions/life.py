"""One view of any frozen distribution, ours or scipy's, for all that is computed from it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._common.numerics.quadrature import integrate
from bathtub_stats._common.numerics.silence import silence
from bathtub_stats._common.numerics.slopes import log_derivative, log_limit
from bathtub_stats._common.numerics.special import log_tail_area, patch
from bathtub_stats._common.scipy_internals import is_discrete, split_arguments

from .base import Lifetime
from .frozen import FrozenLifetime
from .scipy_model import accurate_logsf

# For a result that is given where one life is wanted, by an attribute that it has.
HINTS = {
    "coefficients": " A regression has a life for each set of conditions: pass fit.at(conditions).",
    "differences": " Groups have a life each: pass groups[label].",
}


class Life:
    """Its methods take float arrays of any values, from a caller that is `quiet`."""

    name: str
    low: float
    high: float
    final_hazard: float  # the hazard's limit at the end of the support
    error: float  # relative, of the hazard, while the cumulative hazard is below `horizon`
    horizon: float
    corners: tuple[float, ...] = ()
    lowest_hazard: tuple[float, ...] | None = None  # of a bathtub, where it has a closed form

    cumhazard: Callable[[Array], Array]
    log_hazard: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    time_at: Callable[[Array], Array]  # the inverse of `cumhazard`

    def hazard(self, t: Array) -> Array:
        return np.exp(self.log_hazard(t))

    def cdf(self, t: Array) -> Array:
        return -np.expm1(-self.cumhazard(t))

    @property
    def median(self) -> float:
        return float(self.time_at(np.log(2)))

    def gained(self, start: Array, length: Array) -> Array:
        """The cumulative hazard from `start` to `start + length`, however short the stretch."""

        def by_quadrature(start: Array, length: Array) -> Array:
            return integrate(lambda v, start: self.hazard(start + v), 0.0, length, [start])

        before = self.cumhazard(start)
        gain = np.where(before < np.inf, self.cumhazard(start + length) - before, np.inf)
        return patch(gain, gain < 1e-4 * before, by_quadrature, start, length)

    def grid(self, count: int, horizon: float = np.inf) -> Array:
        """Times inside the support: a few times `count` of them, densest where units fail."""
        levels = np.geomspace([1e-12, 1e-2], [0.009, 25], count, axis=1).ravel()
        core = np.unique(self.time_at(levels))
        if (total := self.cumhazard(np.float64(self.high))) < levels[-1]:  # some units never fail
            core = np.union1d(core, self.time_at(-total * np.expm1(-levels)))
        core = core[(core > self.low) & (core < self.high)]
        if core.size < 2:  # the quantiles lie beyond the range of floats
            core = Domain(self.low, self.high).from_line(np.array([-1.0, 1.0]))
        first = core[0]
        last = core[-1]
        # Quantiles skip a stretch where no unit fails, and stop short of the far tails.
        parts: list[Array] = [core, np.linspace(first, last, count)[1:-1], self.corners]
        if self.low > -np.inf:
            parts.append(self.low + np.geomspace(first - self.low, last - self.low, count)[1:-1])
        outward = np.geomspace(1e-4, 700, count)
        for end, edge, sign in (self.low, first, -1), (self.high, last, 1):
            to_infinity = edge + sign * (last - first) * np.expm1(outward)
            parts.append(to_infinity if np.isinf(end) else end + (edge - end) * np.exp(-outward))
        times = np.unique(np.concatenate(parts))
        times = times[
            (times > self.low) & (times < self.high) & (np.abs(times - self.low) > 1e-300)
        ]
        times = times[(np.abs(times) < 1e300) & (self.cumhazard(times) <= horizon)]
        # Two times that nearly coincide would make a false bracket around an optimum.
        gaps = np.diff(times)
        return np.delete(
            times, 1 + np.flatnonzero(gaps[:-1] < 1e-6 * np.minimum(gaps[1:], np.abs(times[1:-1])))
        )


class _Ours(Life):
    def __init__(self, frozen: FrozenLifetime) -> None:
        self._dist = frozen._model
        self.name = repr(frozen)
        self.error = self._dist._error
        self.horizon = self._dist._horizon
        shapes, loc, scale = split_arguments(frozen.dist, frozen.args, frozen.kwds)
        self._loc, self._scale, *self._shapes = (np.float64(v) for v in (loc, scale, *shapes))
        self.low, self.high = self._times((frozen.a, frozen.b))
        self.corners = self._times(self._dist._corners(*self._shapes))
        self.lowest_hazard = self._times(self._dist._lowest_hazard(*self._shapes) or ()) or None
        self.final_hazard = float(self._dist._final_hazard(*self._shapes) / self._scale)

    def _times(self, standard: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(float(self._loc + self._scale * x) for x in standard)

    def _at(self, formula: Callable[..., Array], t: Array) -> Array:
        return formula((np.asarray(t) - self._loc) / self._scale, self._shapes)

    def cumhazard(self, t: Array) -> Array:
        return -self._at(self._dist._log_survival, t)

    def log_hazard(self, t: Array) -> Array:
        return self._at(self._dist._log_rate, t) - np.log(self._scale)

    def log_density(self, t: Array) -> Array:
        return self._at(self._dist._log_density, t) - np.log(self._scale)

    def time_at(self, cumhazard: Array) -> Array:
        return self._loc + self._scale * self._dist._time_at(cumhazard, self._shapes)


class _RandomVariable:
    """One of scipy's newer random variables, under the older names."""

    def __init__(self, variable: Any) -> None:
        self.support = variable.support
        self.logpdf = variable.logpdf
        self.cdf = variable.cdf
        self.logsf = variable.logccdf
        self.ppf = variable.icdf
        self.isf = variable.iccdf


class _Scipy(Life):
    error = 1e-10
    horizon = 1e5

    def __init__(self, frozen: Any, name: str) -> None:
        self._frozen = frozen
        self.name = name
        self.low, self.high = map(float, frozen.support())

    def _call(self, method: Callable[..., Array], *args: Any) -> Array:
        with silence():  # about tails that are mended below
            return method(*args)

    @cached_property
    def _upper_half(self) -> Domain:
        return Domain(self.low if self.low > -np.inf else float(self._frozen.ppf(0.5)), self.high)

    def log_density(self, t: Array) -> Array:
        return self._call(self._frozen.logpdf, t)

    def cdf(self, t: Array) -> Array:
        """With none of the work that the far tail of `cumhazard` takes."""
        return self._call(self._frozen.cdf, t)

    def cumhazard(self, t: Array) -> Array:
        log_survival = self._call(accurate_logsf, self._frozen, t)
        # A survival that was found as 1 - cdf, or that underflowed, is a multiple of 2**-53.
        units = np.exp(log_survival) * 2.0**53
        coarse = (units < 1e10) & (np.abs(units - np.round(units)) <= 1e-13 * units)
        doubtful = np.where(
            log_survival > -745.2, coarse | (log_survival < -700), ~np.isfinite(log_survival)
        )
        doubtful &= (t > self.low) & (t < self.high)
        return -patch(log_survival, doubtful, self._tail_from_density, t, log_survival)

    def _tail_from_density(self, t: Array, rough: Array) -> Array:
        def log_mass(y: Array) -> Array:
            x = half.from_line(y)
            return np.fmax(self.log_density(x) + np.log(half.stretch(x)), -np.inf)

        half = self._upper_half
        y = half.to_line(t)
        here = log_mass(y)
        rate = (log_mass(y - 1e-3) - here) / 1e-3
        log_tail = here + log_tail_area(lambda v: log_mass(y + v) - here, rate)
        log_tail = np.where(here < -1e12, here, log_tail)
        agrees = np.abs(np.exp(log_tail) - np.nan_to_num(np.exp(rough))) < 1e-15
        return np.where(agrees, log_tail, np.fmax(rough, -np.inf))

    def _inner_log_hazard(self, t: Array) -> Array:
        cumhazard = self.cumhazard(t)
        # Far out, the log density and the cumulative hazard cancel.
        return patch(
            self.log_density(t) + cumhazard,
            cumhazard > 1e6,
            lambda t: log_derivative(self.cumhazard, t, self._upper_half),
            t,
        )

    def log_hazard(self, t: Array) -> Array:
        log_hazard = self._inner_log_hazard(t)
        beyond = (t >= self.high) | (np.isnan(log_hazard) & (t > self.low))
        return patch(log_hazard, beyond, lambda: np.log(self.final_hazard))

    @cached_property
    def final_hazard(self) -> float:  # type: ignore[override]
        if self.high < np.inf:
            return np.inf
        return float(np.exp(log_limit(self._inner_log_hazard, self.grid(30))))

    def time_at(self, cumhazard: Array) -> Array:
        early = self._call(self._frozen.ppf, -np.expm1(-np.minimum(cumhazard, 1)))
        return patch(
            early, cumhazard > 1, lambda h: self._call(self._frozen.isf, np.exp(-h)), cumhazard
        )


def has_our_formulas(life: Any) -> bool:
    return isinstance(life, FrozenLifetime) and isinstance(life._model, Lifetime)


def best_life(life: Any) -> Any:
    """An answer's `distribution`; anything else is left as it is."""
    return getattr(life, "distribution", life)


def as_life(life: Any) -> Life:
    life = best_life(life)
    if isinstance(life, Life):
        return life
    if isinstance(life, stats.rv_continuous) and not life.numargs:
        life = life()
    classic = isinstance(getattr(life, "dist", None), stats.rv_continuous)
    is_variable = hasattr(life, "logccdf") and not isinstance(life, type)
    if not (classic or (is_variable and not is_discrete(life))):
        hint = "".join(hint for name, hint in HINTS.items() if hasattr(life, name))
        raise TypeError(
            "Expected a frozen continuous distribution, such as bathtub_stats.chen(0.02, 0.35) or "
            f"scipy.stats.weibull_min(2, scale=100), not a {type(life).__name__}.{hint}"
        )
    name = life.dist.name if classic else type(life).__name__
    with np.errstate(all="ignore"):
        low = life.support()[0]
        if np.ndim(low):
            raise ValueError(
                f"This {name} has arrays of parameters. Pass one distribution at a time."
            )
        if np.isnan(low):
            raise ValueError(f"The parameters of this {name} are outside its domain.")
        if has_our_formulas(life):
            return _Ours(life)
        return _Scipy(life if classic else _RandomVariable(life), name)
