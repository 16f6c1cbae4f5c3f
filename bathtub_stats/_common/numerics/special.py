"""Elementary functions in forms that keep their digits in the tails."""

from collections.abc import Callable

import numpy as np
from scipy import special

from . import Array

_LAGUERRE = special.roots_laguerre(32)

EXTINCT = 750.0  # a cumulative hazard that no unit outlives: the survival underflows to 0
LEAST_LOG_TERM = -500.0
LEAST_SUM = 1e-190  # a sum of terms from `exp_term` is exact if it is larger than this


def exp_term(x: Array) -> Array:
    """exp(x) as a term of a sum: never under 1e-217, since an underflow is four times as slow."""
    return np.exp(np.maximum(x, LEAST_LOG_TERM))


def log_power(x: Array, exponent: Array) -> Array:
    """log(x**exponent), with 0**0 = inf**0 = 1. Several times faster than `special.xlogy`."""
    out = exponent * np.log(x)
    return out if np.all(exponent) else np.where(exponent == 0, 0.0, out)


def log_sum(first: Array, *others: Array) -> Array:
    """log of a sum of exponentials. Unlike `np.logaddexp` it uses SIMD and takes complex input."""
    for other in others:
        high = np.maximum(first, other)
        low = np.minimum(first, other)
        first = high + np.log1p(np.exp(np.fmin(low - high, 0.0)))  # fmin mends inf - inf
    return first


def log1mexp(x: Array) -> Array:
    """log(1 - exp(-x)) for x >= 0."""
    return np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def log1p_exp(x: Array) -> Array:
    """log(1 + exp(x))."""
    return log_sum(x, 0.0)


def other_tail(u: Array) -> Array:
    """Turn log(-log p) into log(-log(1 - p)). The function is its own inverse."""
    e = np.exp(u)
    return np.where(u < -37, np.log(-u), np.where(e > 37, -e, np.log(-log1mexp(e))))


def x_minus_log1p(x: Array) -> Array:
    """x - log(1 + x), which cancels near 0."""
    ratio = x / (2 + x)
    square = ratio * ratio
    series = ratio * (x - 2 * square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9))))
    return np.where(np.abs(x) < 0.03, series, x - np.log1p(x))


def product_minus(a: Array, b: Array, c: Array) -> Array:
    """a*b - c without the rounding of the product (Dekker 1971), for when they nearly cancel."""

    def halves(value: Array) -> tuple[Array, Array]:
        scaled = value * (2.0**27 + 1)
        high = scaled - (scaled - value)
        return high, value - high

    a1, a2 = halves(a)
    b1, b2 = halves(b)
    product = a * b
    return (product - c) + (((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)


def patch(values: Array, where: Array, formula: Callable[..., Array], *args: Array) -> Array:
    """Replace `values` by `formula(*args)` at `where`, evaluating the formula only there."""
    if not np.any(where):
        return values
    values, where, *full = np.broadcast_arrays(values, where, *args)
    values = values.copy()
    values[where] = formula(*(arg[where] for arg in full))
    return values


def log_tail_area(log_ratio: Callable[[Array], Array], rate: Array) -> Array:
    """log of the integral of exp(log_ratio(v)) over v > 0, where log_ratio(v) is near -rate*v.

    `log_ratio` gets an array with a new first axis.
    """
    nodes, weights = (part.reshape((-1,) + (1,) * np.ndim(rate)) for part in _LAGUERRE)
    return np.log(np.sum(weights * np.exp(nodes + log_ratio(nodes / rate)), axis=0) / rate)


def scaled_expm1(factor: Array, x: Array) -> Array:
    """factor * (exp(x) - 1), also where a tiny factor offsets an overflow."""
    return patch(factor * np.expm1(x), x > 700, lambda k, x: np.exp(np.log(k) + x), factor, x)
