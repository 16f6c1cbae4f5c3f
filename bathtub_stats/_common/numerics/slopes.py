"""Derivatives and limits of functions that are known only by their values."""

from collections.abc import Callable

import numpy as np

from . import Array
from .domain import Domain

_OFFSETS = np.array([-2, -1, 1, 2]) / 4096
_WEIGHTS = np.array([1, -8, 8, -1])


def log_derivative(function: Callable[[Array], Array], x: Array, domain: Domain) -> Array:
    """log of the derivative of a positive, increasing function; NaN where it falls.

    The differences are of its log against log x, where power laws are exact and any unit will
    do. `function` gets an array with a new first axis.
    """
    offsets = _OFFSETS.reshape((-1,) + (1,) * np.ndim(x))
    points = domain.from_line(domain.to_line(x) + offsets)
    value = function(x)
    rise = np.tensordot(_WEIGHTS, np.log(function(points) / value), 1)
    # Measuring the run from the rounded points keeps the slope right near a finite end.
    run = np.tensordot(_WEIGHTS, domain.to_line(points) - domain.to_line(x), 1)
    slope = np.where(np.abs(rise) < 1e-14, 0.0, rise / run)
    log_slope = np.log(slope) + np.log(value) - np.log(domain.stretch(x))
    return np.where(value == 0, -np.inf, log_slope)


def log_limit(log_function: Callable[[Array], Array], approach: Array) -> Array:
    """The limit along the first axis of `approach`, judged by the last two finite values."""
    values = log_function(approach)
    before = last = np.full(values.shape[1:], np.nan)
    for value in values:
        known = np.isfinite(value)
        before = np.where(known, last, before)
        last = np.where(known, value, last)
    limit = np.where(np.abs(last - before) > 1e-3, (last - before) * np.inf, last)
    return np.where(np.isnan(before), values[0], limit)


def toward_end(domain: Domain, end: int) -> Array:
    """Points that run out to the low (0) or the high (1) end of `domain`."""
    return domain.from_line(domain.reach[end] * 0.8 ** np.arange(30, 0, -1))
