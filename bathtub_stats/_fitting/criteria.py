"""What a fit maximises, evaluated for many parameter sets in one call."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Protocol, Self

import numpy as np

from .._numerics import BLOCK, Array
from .._numerics.special import log1mexp
from .model import Model
from .sample import Rows, Sample, bin_starts, merge_rows

# A fit is a spike when its density at some failure is over SPIKE_SHARPNESS times its own mean
# across the window that reaches the SPIKE_NEIGHBOURS nearest other failure times.
SPIKE_SHARPNESS = 20.0
SPIKE_NEIGHBOURS = 3


class Criterion(Protocol):
    """`params` are the shapes, loc and scale: scalars, or vectors of one length."""

    @property
    def size(self) -> int: ...
    @property
    def failure_times(self) -> Array: ...
    def value(self, params: Sequence[Array]) -> Array: ...
    def is_spike(self, params: Sequence[Array]) -> Array: ...
    def binned(self, rows: int) -> "Criterion": ...


def _total(term: Callable[..., Array], rows: Sequence[Array], params: Sequence[Array]) -> Array:
    """The weighted sum over rows of term(shapes, loc, scale, *columns), in cache-sized blocks."""
    *columns, counts = rows
    total = np.zeros(np.broadcast(*params).size)
    sets_per_block = max(1, BLOCK // max(counts.size, 1))
    for start in range(0, total.size, sets_per_block):
        sets = slice(start, start + sets_per_block)
        *shapes, loc, scale = (p[sets, None] if np.ndim(p) else p for p in params)
        for first in range(0, counts.size, BLOCK):
            part = slice(first, first + BLOCK)
            total[sets] += term(shapes, loc, scale, *(c[part] for c in columns)) @ counts[part]
    return total


def out_of_numbers(params: Iterable[Array]) -> Array:
    """Whether the range of floats, and not the data, is what stops these parameters."""
    *others, scale = params
    extreme = ((np.abs(p) > 1e290) | ((np.abs(p) < 1e-290) & (p != 0)) for p in others)
    # `_where_valid` stops the scale at 1e-290 of the last time, which is taken to be under 1e20.
    return reduce(np.logical_or, extreme, (scale > 1e290) | (scale < 1e-270))


def _where_valid(model: Model, params: Sequence[Array], value: Array, last: float) -> Array:
    *shapes, _, scale = params
    # A fit is used far beyond the last time, and t / scale must not overflow there.
    smallest = max(1e-305, 1e-290 * last)
    valid = model._argcheck(*shapes) & np.isfinite(value) & (scale > smallest) & (scale < 1e305)
    for shape in shapes:
        # A subnormal amplitude has too few digits to be an answer.
        valid = valid & np.isfinite(shape) & ((np.abs(shape) > 1e-305) | (shape == 0))
    return np.where(valid, value, -np.inf)


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of any mix of exact, censored and truncated rows."""

    model: Model
    sample: Sample

    @property
    def size(self) -> int:
        return self.sample.size

    @property
    def failure_times(self) -> Array:
        return np.union1d(self.sample.exact.times, self.sample.intervals.upper)

    def binned(self, rows: int) -> "Likelihood":
        return Likelihood(self.model, self.sample.binned(rows))

    def _density(self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array) -> Array:
        return self.model._log_density((t - loc) / scale, shapes)

    def _survival(self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array) -> Array:
        return self.model._log_survival((t - loc) / scale, shapes)

    def _interval(
        self, shapes: Sequence[Array], loc: Array, scale: Array, lower: Array, upper: Array
    ) -> Array:
        at_lower = np.where(lower > 0, self._survival(shapes, loc, scale, lower), 0.0)
        return at_lower + log1mexp(at_lower - self._survival(shapes, loc, scale, upper))

    def value(self, params: Sequence[Array]) -> Array:
        exact, entries = self.sample.exact, self.sample.entries
        total = _total(self._density, exact, params) - exact.counts.sum() * np.log(params[-1])
        if self.sample.running.counts.size:
            total += _total(self._survival, self.sample.running, params)
        if self.sample.intervals.counts.size:
            total += _total(self._interval, self.sample.intervals, params)
        if entries.counts.size:
            # If hardly any unit would live to enter, the difference is all rounding error.
            before = _total(self._survival, entries, params)
            total -= np.where(before > -1e4 * entries.counts.sum(), before, np.nan)
        return _where_valid(self.model, params, total, self.sample.extent.last)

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

    def sharpness(self, params: Sequence[Array]) -> Array:
        """At each failure time, the density in log time over its mean across the window."""
        *shapes, loc, scale = (p[:, None] if np.ndim(p) else p for p in params)
        t, half = self.sample.exact.times, self._half_windows
        mass = self._interval(shapes, loc, scale, t * np.exp(-half), t * np.exp(half))
        ratio = np.exp(self._density(shapes, loc, scale, t) - np.log(scale) - mass) * (2 * half * t)
        ratio = np.where(mass > -np.inf, ratio, 0.0)
        if self._may_spike_last:
            # Floats can run out before a spike is sharp enough to show.
            ratio[..., -1] = np.where(out_of_numbers(params), np.inf, ratio[..., -1])
        return ratio

    @cached_property
    def _may_spike_last(self) -> bool:
        """Whether the model can spike on the last failure, with few others close before it."""
        spike, times = self.model._spike, self.sample.exact.times
        lone = np.count_nonzero(times > 0.99 * times[-1]) <= SPIKE_NEIGHBOURS + 1
        return bool(spike and spike.at == "last" and lone and times[-1] == self.sample.extent.end)

    def is_spike(self, params: Sequence[Array]) -> Array:
        if not self.sample.exact.times.size:
            return np.zeros(np.broadcast(*params).size, bool)
        return np.any(np.atleast_2d(self.sharpness(params)) > SPIKE_SHARPNESS, axis=1)


@dataclass(frozen=True)
class CdfSquares:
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
        times, survival, counts = merge_rows(
            counts, bin_starts(self.size, rows), times, self.survival
        )
        return type(self)(self.model, Rows(times, counts), survival)

    def _square(
        self, shapes: Sequence[Array], loc: Array, scale: Array, t: Array, survival: Array
    ) -> Array:
        return (np.exp(self.model._log_survival((t - loc) / scale, shapes)) - survival) ** 2

    def value(self, params: Sequence[Array]) -> Array:
        times, counts = self.failures
        # The factor puts the sum on the scale of a log-likelihood, which the tolerances assume.
        factor = -10 / (1 - self.survival[-1]) ** 2
        total = _total(self._square, (times, self.survival, counts), params)
        return _where_valid(self.model, params, factor * total, times[-1])

    def is_spike(self, params: Sequence[Array]) -> Array:
        return np.zeros(np.broadcast(*params).size, bool)
