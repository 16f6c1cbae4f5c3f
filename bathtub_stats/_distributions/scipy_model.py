"""Any continuous scipy distribution as a `Model`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._common.numerics.silence import silence
from bathtub_stats._common.numerics.special import patch
from bathtub_stats._common.scipy_internals import has_own_quantiles, integer_shapes, shape_domains
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.parameter_map import ParameterMap

from .frozen import FrozenScipy
from .plain import PLAIN_LAWS


def as_model(dist: Any) -> Model:
    if isinstance(dist, Model):
        return dist
    if isinstance(dist, stats.rv_continuous):
        plain = (law for law in PLAIN_LAWS if (type(dist), dist.name) == (type(law.dist), law.name))
        return next(plain, None) or ScipyModel(dist)
    frozen = isinstance(getattr(dist, "dist", None), stats.rv_continuous)
    raise TypeError(
        f"Expected a family of continuous distributions, such as bathtub_stats.chen or "
        f"scipy.stats.weibull_min, not {'a frozen one' if frozen else repr(dist)}. "
        "To hold parameters, pass the family and fixed=."
    )


def accurate_logsf(dist: Any, x: Array, *shapes: Array) -> Array:
    """Many of scipy's `logsf` are log(sf), which loses a small probability of failure."""
    logsf = dist.logsf(x, *shapes)
    return patch(logsf, logsf > -1e-3, lambda *args: np.log1p(-dist.cdf(*args)), x, *shapes)


def pick_any(
    pick: ParameterMap, name: str, domain: Domain, units: Sequence[float] = (1.0,)
) -> Array:
    """A parameter of which only the domain is known, starting near each of `units` in turn."""

    def log_size(u: Array) -> Array:
        which, within = np.divmod(u * len(units), 1)
        return np.log(units)[which.astype(int)] + 6 * within - 2.5

    if np.isfinite([domain.low, domain.high]).all():
        return pick.set(name, domain.from_line(pick.draw(name, -3, 3)))
    if np.isfinite([domain.low, domain.high]).any():
        size = np.exp(pick.coordinate(name, log_size))
        return pick.set(name, domain.low + size if domain.high == np.inf else domain.high - size)
    smallest = 0.01 * min(units)

    def signed(u: Array) -> Array:
        return np.where(u < 0.5, -1, 1) * np.arcsinh(np.exp(log_size(2 * u % 1)) / smallest)

    return pick.set(name, smallest * np.sinh(pick.coordinate(name, signed)))


class ScipyModel(Model):
    _start_multiple = 2

    def __init__(self, dist: Any) -> None:
        self.dist = dist
        self.name = dist.name
        self._domains = shape_domains(dist)
        self.integers = integer_shapes(dist)
        # Find the shapes that are themselves ends of the support, as in the truncated laws.
        probe = {name: 1.1 + 0.37 * i for i, name in enumerate(self._domains)}
        with silence():
            ends = dist.support(**probe)
        self._starts_at_loc = not ends[0] < 0
        self._lower_end, self._upper_end = (
            next((name for name, value in probe.items() if value == end), None) for end in ends
        )

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        return FrozenScipy(self, *args, **kwds)

    def _argcheck(self, *shapes: Any) -> Array:
        return ~np.isnan(self.dist.support(*shapes)[0])

    def _log_density(self, x: Array, shapes: Sequence[Array]) -> Array:
        with silence():  # about the search's wild trial points
            # Some of scipy's densities raise if x is exactly 0 and the shapes are arrays.
            return self.dist.logpdf(np.where(x == 0, 5e-324, x), *shapes)

    def _log_survival(self, x: Array, shapes: Sequence[Array]) -> Array:
        with silence():
            return accurate_logsf(self.dist, x, *shapes)

    def _log_rate(self, x: Array, shapes: Sequence[Array]) -> Array:
        log_survival = self._log_survival(x, shapes)
        return np.where(
            log_survival == -np.inf, np.inf, self._log_density(x, shapes) - log_survival
        )

    def _time_at(self, cumhazard: Array, shapes: Sequence[Array]) -> Array:
        with silence():
            early = self.dist.ppf(-np.expm1(-cumhazard), *shapes)
            return patch(early, cumhazard > 1, self.dist.isf, np.exp(-cumhazard), *shapes)

    def _explore(self, pick: ParameterMap) -> None:
        if loose := [name for name in self.integers if name not in pick.held]:
            raise ValueError(f"{loose[0]} of {self.name} is an integer: hold it with fixed=.")
        for name, domain in self._domains.items():
            if name not in (self._lower_end, self._upper_end):
                pick_any(pick, name, domain)
        first = pick.extent.first - pick.loc
        if self._lower_end or self._upper_end:
            scale = pick.set("scale", pick.last * pick.time("scale", above=30))
            if self._lower_end:
                pick.fraction(self._lower_end, of=first / scale, reach=6)
            if self._upper_end:
                pick.set(self._upper_end, pick.beyond_end(self._upper_end) / scale)
            return
        shapes = [pick.values[name] for name in self._domains]
        low, high = self.dist.support(*shapes)
        if np.any(np.isfinite(high)) and not np.any(np.isinf(high)):
            pick.set("scale", pick.beyond_end("scale") / high)
        elif np.any(low > 0):
            pick.fraction("scale", of=first / low, reach=6)
        elif np.any(low < 0) or not has_own_quantiles(self.dist) or len(shapes) < 2:
            pick.set("scale", pick.last * pick.time("scale", below=30, above=1e3))
        else:
            # Placing a quantile, and not the scale, straightens the ridges toward limiting laws.
            share = -np.expm1(-min(pick.extent.total / 2, 0.7))
            # scipy's quantiles underflow at tiny shapes, long before its densities do.
            tame = [np.where((shape > 0) & (shape < 0.01), 0.01, shape) for shape in shapes]
            with silence():
                pick.scale(self.dist.ppf(share, *tame) / pick.time("scale"))
