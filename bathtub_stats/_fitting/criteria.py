"""What a fit maximises, evaluated for many parameter sets in one call."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bathtub_stats._common.numerics import BLOCK, Array

from .binning import bin_starts
from .model import Model
from .sample import Rows, Sample, log_chance

# A fit is a spike when its density at some failure is over SPIKE_SHARPNESS times its own mean
# across the window that reaches the SPIKE_NEIGHBOURS nearest other failure times.
SPIKE_SHARPNESS = 20.0
SPIKE_NEIGHBOURS = 3
# Parameters stay between this and its inverse, and so does time over scale: a fit is used far
# beyond the last time, and nothing may overflow there.
_LARGEST = 1e305
_HEADROOM = 1e15  # this close to those limits, it is the floats that stopped a parameter
# With a log chance of being seen below minus this, the likelihood is all rounding error.
UNSEEN = 1e4


class Criterion:
    """`params` are the shapes, loc and scale: scalars, or vectors of one length."""

    if TYPE_CHECKING:

        @property
        def size(self) -> int: ...
        @property
        def failure_times(self) -> Array: ...
        def value(self, params: Sequence[Array]) -> Array: ...
        def binned(self, rows: int) -> "Criterion": ...

    def is_spike(self, params: Sequence[Array]) -> Array:
        return np.zeros(_sets(params), bool)

    def expansion(self, surface: Any, z: Array, frames: Array) -> Any:
        """A shortcut to `surface.expand`, where the criterion has one."""
        return None


def _sets(params: Sequence[Array]) -> int:
    return next((len(p) for p in params if np.ndim(p)), 1)


def _total(term: Callable[..., Array], rows: Sequence[Array], params: Sequence[Array]) -> Array:
    """The weighted sum over rows of term(shapes, loc, scale, *columns), in cache-sized blocks."""
    *columns, counts = rows
    total = np.zeros(_sets(params))
    sets_per_block = max(1, BLOCK // max(counts.size, 1))
    for start in range(0, total.size, sets_per_block):
        sets = slice(start, start + sets_per_block)
        *shapes, loc, scale = (p[sets, None] if np.ndim(p) else p for p in params)
        for first in range(0, counts.size, BLOCK):
            part = slice(first, first + BLOCK)
            total[sets] += term(shapes, loc, scale, *(c[part] for c in columns)) @ counts[part]
    return total


def _smallest_scale(last: float) -> float:
    return max(1.0, _HEADROOM * last) / _LARGEST


def out_of_numbers(params: Iterable[Array], last: float) -> Array:
    """Whether the range of floats, and not the data, is what stops these parameters."""
    *others, scale = params
    limit = _LARGEST / _HEADROOM
    extreme = ((np.abs(p) > limit) | ((np.abs(p) < 1 / limit) & (p != 0)) for p in others)
    stopped = (scale > limit) | (scale < _HEADROOM * _smallest_scale(last))
    return reduce(np.logical_or, extreme, stopped)


def where_valid(model: Model, params: Sequence[Array], value: Array, last: float) -> Array:
    *shapes, _, scale = params
    valid = model._argcheck(*shapes) & np.isfinite(value)
    valid = valid & (scale > _smallest_scale(last)) & (scale < _LARGEST)
    for shape in shapes:
        # A subnormal amplitude has too few digits to be an answer.
        valid = valid & np.isfinite(shape) & ((np.abs(shape) > 1 / _LARGEST) | (shape == 0))
    return np.where(valid, value, -np.inf)


@dataclass(frozen=True)
class Likelihood(Criterion):
    """The log-likelihood of any mix of exact, censored and truncated rows."""

    model: Model
    sample: Sample

    @property
    def size(self) -> int:
        return self.sample.size

    @property
    def failure_times(self) -> Array:
        return self.sample.failure_times

    @property
    def exact_times(self) -> Array:
        return self.sample.exact.times

    @property
    def kinds(self) -> Mapping[str, Sequence[Array]]:
        return self.sample.kinds

    def binned(self, rows: int) -> "Likelihood":
        return Likelihood(self.model, self.sample.binned(rows))

    def for_sampling(self, rows: int) -> "Likelihood":
        return Likelihood(self.model, self.sample.for_sampling(rows))

    def _density(self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array) -> Array:
        return self.model._log_density((t - loc) / scale, shapes) - np.log(scale)

    def _survival(self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array) -> Array:
        return self.model._log_survival((t - loc) / scale, shapes)

    def _interval(
        self, shapes: Sequence[Array], loc: Array, scale: Array, lower: Array, upper: Array
    ) -> Array:
        opened = lower == 0
        at_lower = self._survival(shapes, loc, scale, np.where(opened, upper, lower))
        at_lower = np.where(opened, 0.0, at_lower)
        gains = at_lower - self._survival(shapes, loc, scale, upper)
        return at_lower + log_chance(gains, self.sample.are_counts)

    def term(self, kind: str) -> Callable[..., Array]:
        """(shapes, loc, scale, *ages) -> the log-likelihood of each row of this kind."""
        if kind in ("exact", "running", "intervals"):
            return {"exact": self._density, "running": self._survival}.get(kind, self._interval)
        seen: Callable[..., Array] = self._survival if kind == "entries" else self._interval

        def truncation(*args: Array) -> Array:
            of_being_seen = seen(*args)
            return np.where(of_being_seen > -UNSEEN, -of_being_seen, np.nan)

        return truncation

    def value(self, params: Sequence[Array]) -> Array:
        total = sum(_total(self.term(kind), rows, params) for kind, rows in self.kinds.items())
        return where_valid(self.model, params, total, self.sample.extent.last)

    @cached_property
    def _half_windows(self) -> Array:
        """In log time, the reach from each failure to its neighbours: a factor 2 at most."""
        logs = np.log(self.sample.exact.times)
        count = min(SPIKE_NEIGHBOURS, logs.size - 1)
        if count < 1:
            return np.full(logs.size, np.log(2))
        padded = np.pad(logs, count, constant_values=np.inf)
        gaps = np.abs(np.lib.stride_tricks.sliding_window_view(padded, 2 * count + 1).T - logs)
        return np.minimum(np.sort(gaps, axis=0)[count], np.log(2))

    def peakedness(
        self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array, half: Array
    ) -> Array:
        """The density in log time at `t`, over its mean across a window of this half-width."""
        mass = self._interval(shapes, loc, scale, t * np.exp(-half), t * np.exp(half))
        ratio = np.exp(self._density(shapes, loc, scale, t) - mass) * (2 * half * t)
        return np.where(mass > -np.inf, ratio, 0.0)

    def sharpness(self, params: Sequence[Array]) -> Array:
        """The peakedness at each of `exact_times`."""
        *shapes, loc, scale = (p[:, None] if np.ndim(p) else p for p in params)
        t = self.exact_times
        ratio = self.peakedness(shapes, loc, scale, t, self._half_windows)
        if self._may_spike_last:
            # Floats can run out before a spike is sharp enough to show.
            ratio[..., -1] = np.where(out_of_numbers(params, t[-1]), np.inf, ratio[..., -1])
        return ratio

    @cached_property
    def _may_spike_last(self) -> bool:
        """Whether the model can spike on the last failure, with few others close before it."""
        spike = self.model._spike
        times = self.sample.exact.times
        lone = np.count_nonzero(times > 0.99 * times[-1]) <= SPIKE_NEIGHBOURS + 1
        return bool(spike and spike.at == "last" and lone and times[-1] == self.sample.extent.end)

    def is_spike(self, params: Sequence[Array]) -> Array:
        if "exact" not in self.kinds:
            return super().is_spike(params)
        return np.any(np.atleast_2d(self.sharpness(params)) > SPIKE_SHARPNESS, axis=1)


@dataclass(frozen=True)
class CdfSquares(Criterion):
    """Minus the squared distance from the cdf to plotting positions."""

    model: Model
    failures: Rows
    survival: Array

    @property
    def size(self) -> int:
        return self.survival.size

    @property
    def failure_times(self) -> Array:
        return self.failures.times

    def binned(self, rows: int) -> Self:
        times, counts = self.failures
        starts = bin_starts(self.size, rows)
        total = np.add.reduceat(counts, starts)
        times, survival = (
            np.add.reduceat(counts * column, starts) / total for column in (times, self.survival)
        )
        return type(self)(self.model, Rows(times, total), survival)

    def _square(
        self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array, survival: Array
    ) -> Array:
        return (np.exp(self.model._log_survival((t - loc) / scale, shapes)) - survival) ** 2

    def value(self, params: Sequence[Array]) -> Array:
        times, counts = self.failures
        # The factor puts the sum on the scale of a log-likelihood, which the tolerances assume.
        factor = -10 / (1 - self.survival[-1]) ** 2
        total = _total(self._square, (times, self.survival, counts), params)
        return where_valid(self.model, params, factor * total, times[-1])
