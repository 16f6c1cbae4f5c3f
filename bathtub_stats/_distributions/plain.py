"""The textbook laws. scipy has them, but these formulas are many times faster in a search.

They are never handed to a user: freezing one gives scipy's own distribution.
"""

from typing import Any

import numpy as np
from scipy import special, stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE
from bathtub_stats._common.numerics.special import log1mexp, log1p_exp, log_power, patch
from bathtub_stats._common.numerics.tails import (
    gamma_cumhazard,
    gamma_log_hazard,
    gamma_log_pdf,
    normal_log_hazard,
)
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.model import Solution
from bathtub_stats._fitting.parameter_map import ParameterMap
from bathtub_stats._fitting.weibull import weibull_solution

from .base import Lifetime
from .frozen import FrozenScipy


class Plain(Lifetime):
    _effort = 0

    @property
    def dist(self) -> Any:
        return getattr(stats, self.name)

    def freeze(self, *args: Any, **kwds: Any) -> FrozenScipy:
        return FrozenScipy(self, *args, **kwds)

    def _explore(self, pick: ParameterMap) -> None:
        (name,) = self._domains
        slope = pick.exponent(name)
        shape = pick.set(name, self._shape_with(slope))
        pick.scale(self._inverse_cumhazard(pick.amount("scale", slope), shape))

    def _shape_with(self, slope: Array) -> Array:
        """The shape that gives about this slope on Weibull paper."""
        return slope


class Exponential(Plain):
    _domains = {}

    def _shapes_of_slope(self, slope: float) -> tuple[float, ...]:
        return ()

    def _cumhazard(self, x: Array) -> Array:
        return x

    def _log_hazard(self, x: Array) -> Array:
        return np.zeros_like(x)

    def _inverse_cumhazard(self, cumhazard: Array) -> Array:
        return cumhazard

    def _final_hazard(self) -> Array:
        return 1.0

    def _explore(self, pick: ParameterMap) -> None:
        pick.scale(pick.amount("scale"))


class Weibull(Plain):
    _domains = dict(c=POSITIVE)

    def _shapes_of_slope(self, slope: float) -> tuple[float, ...]:
        return (1 / slope,)

    def _cumhazard(self, x: Array, c: Array) -> Array:
        return np.exp(c * np.log(x))

    def _log_hazard(self, x: Array, c: Array) -> Array:
        return np.log(c) + log_power(x, c - 1)

    def _log_pdf(self, x: Array, c: Array) -> Array:
        log_x = np.log(x)
        power = np.where(c == 1, 0.0, (c - 1) * log_x) if np.any(c == 1) else (c - 1) * log_x
        return np.fmax(np.log(c) + power - np.exp(c * log_x), -np.inf)

    def _inverse_cumhazard(self, cumhazard: Array, c: Array) -> Array:
        return cumhazard ** (1 / c)

    def _final_hazard(self, c: Array) -> Array:
        return np.inf ** (c - 1)

    def _solve(self, data: LifeData, held: dict[str, float]) -> Solution | None:
        return (
            weibull_solution(data, np.empty((data.lower.size, 0))) if held == {"loc": 0} else None
        )


class Lognormal(Plain):
    _domains = dict(s=POSITIVE)

    def _shapes_of_slope(self, slope: float) -> tuple[float, ...]:
        return (slope,)

    def _cumhazard(self, x: Array, s: Array) -> Array:
        return -special.log_ndtr(-np.log(x) / s)

    def _log_pdf(self, x: Array, s: Array) -> Array:
        log_x = np.log(x)
        return np.fmax(-((log_x / s) ** 2) / 2 - log_x - np.log(s * np.sqrt(2 * np.pi)), -np.inf)

    def _log_hazard(self, x: Array, s: Array) -> Array:
        return np.fmax(normal_log_hazard(np.log(x) / s) - np.log(x) - np.log(s), -np.inf)

    def _inverse_cumhazard(self, cumhazard: Array, s: Array) -> Array:
        return np.exp(-s * special.ndtri_exp(-cumhazard))

    def _final_hazard(self, s: Array) -> Array:
        return 0.0

    def _shape_with(self, slope: Array) -> Array:
        return 1.3 / slope


class Gamma(Plain):
    _domains = dict(a=POSITIVE)
    _cumhazard = staticmethod(gamma_cumhazard)
    _log_hazard = staticmethod(gamma_log_hazard)

    def _log_pdf(self, x: Array, a: Array) -> Array:
        return gamma_log_pdf(x, a)

    def _final_hazard(self, a: Array) -> Array:
        return 1.0

    def _explore(self, pick: ParameterMap) -> None:
        slope = pick.exponent("a")
        a = pick.set("a", slope * np.hypot(1, slope) / np.sqrt(2))
        amount = pick.amount("scale", slope)
        early = special.gammaincinv(a, -np.expm1(-amount))
        pick.scale(
            patch(early, amount > 5, lambda a, h: special.gammainccinv(a, np.exp(-h)), a, amount)
        )


class LogLogistic(Plain):
    _domains = dict(c=POSITIVE)

    def _cumhazard(self, x: Array, c: Array) -> Array:
        return log1p_exp(c * np.log(x))

    def _log_hazard(self, x: Array, c: Array) -> Array:
        leading = np.where(x < 1, log_power(x, c - 1), -np.log(x))
        return np.log(c) + leading - np.log1p(np.exp(-c * np.abs(np.log(x))))

    def _inverse_cumhazard(self, cumhazard: Array, c: Array) -> Array:
        return np.exp((cumhazard + log1mexp(cumhazard)) / c)

    def _final_hazard(self, c: Array) -> Array:
        return 0.0

    def _shape_with(self, slope: Array) -> Array:
        return 1.3 * slope


weibull = Weibull(name="weibull_min")
lognormal = Lognormal(name="lognorm")
PLAIN_LAWS: tuple[Plain, ...] = (
    Exponential(name="expon"),
    weibull,
    lognormal,
    Gamma(name="gamma"),
    LogLogistic(name="fisk"),
)
