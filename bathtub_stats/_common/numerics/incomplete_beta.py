"""The incomplete beta integral with a negative second parameter, which scipy lacks.

It is a difference of two hypergeometric functions, but that form cancels on short intervals
and loses most of its digits near whole-number parameters.
"""

from functools import partial

import numpy as np
from scipy import special

from . import Array
from .special import log1p_exp, patch


def _panel(low: float, high: float, order: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return np.array([low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2])


# Nodes and weights on (0, 1), closest together near 0, where the integrand falls fastest.
_RULE = np.hstack([_panel(0, 0.07, 16), _panel(0.07, 0.3, 16), _panel(0.3, 1, 24)])
# A step's size is about the change of the log integrand over it, where the nearest pole counts as
# _MARGIN more of a power. Each of these rules gives 13 digits on a step below its size.
_MARGIN = 5.0
_SHORT = 0.8
_SHORT_RULE = _panel(0, 1, 5)
_MIDDLING = 4.0
_MIDDLING_RULE = _panel(0, 1, 16)
_TERMS = 9
_SMALL = 0.03  # the ratio of the series' terms
_NEGLIGIBLE = 36.0  # a fall in the log integrand


def log_beta_area(a: Array, b: Array, top: Array, length: Array) -> Array:
    """log of the integral of g(y) / g(top) over (top - length, top).

    Here g = v**a * (1 - v)**-b with v = expit(y), and a, b > 0. Far out on either side it is a
    binomial series in exp(-|y|); in between, Gauss's rule serves.
    """
    edge = np.log((1 + np.abs(b - a)) / _SMALL)
    # Distances below `top` at which the middle stretch, and then the left one, begin.
    right = np.clip(top - edge, 0, length)
    left = np.clip(top + edge, 0, length)
    area = patch(0.0, right > 0, _right_series, a, b, top, right)
    for piece, start, stop in (_middle, right, left), (_left_series, left, length):
        part = patch(0.0, stop > start, piece, a, b, top - start, stop - start)
        area = area + part * np.exp(_log_fall(a, b, top, start))
    return np.log(area)


def running_beta_area(k: Array, a: Array, b: Array, p: Array, x: Array) -> Array:
    """The integral of k * (u + p)**(a - 1) * (1 - u)**(-b - 1) up to each of the sorted x."""
    before = np.concatenate([np.zeros_like(x[..., :1]), x[..., :-1]], axis=-1)
    near = x + p
    far = 1 - x
    down = (x - before) / near
    up = (x - before) / far
    size = (a + _MARGIN) * down + (b + _MARGIN) * up
    is_middling = (size >= _SHORT) & (size < _MIDDLING)
    means = _mean_over_step(_SHORT_RULE, a, b, down, up)
    means = patch(means, is_middling, partial(_mean_over_step, _MIDDLING_RULE), a, b, down, up)
    logs = patch(
        np.log(means * down / far), ~(size < _MIDDLING), _log_long_step, a, b, p, x, before
    )
    at_top = np.log(k) + a * np.log(near) - b * np.log(far)
    return np.cumsum(np.exp(at_top + logs), axis=-1)


def _mean_over_step(rule: Array, a: Array, b: Array, down: Array, up: Array) -> Array:
    """Of the integrand, over its value at the step's top."""
    total = 0.0
    for node, weight in rule.T:
        fall = (a - 1) * np.log1p(-node * down) - (b + 1) * np.log1p(node * up)
        total = total + weight * np.exp(fall)
    return total


def _log_long_step(a: Array, b: Array, p: Array, x: Array, before: Array) -> Array:
    length = np.log1p((x - before) / (before + p)) + np.log1p((x - before) / (1 - x))
    return log_beta_area(a, b, np.log((x + p) / (1 - x)), length) - np.log1p(p)


def _log_fall(a: Array, b: Array, top: Array, distance: Array) -> Array:
    """log g(top - distance) - log g(top)."""
    low = top - distance
    return a * (log1p_exp(-top) - log1p_exp(-low)) + b * (log1p_exp(low) - log1p_exp(top))


def _middle(a: Array, b: Array, top: Array, length: Array) -> Array:
    odds = np.exp(top)
    v = odds / (1 + odds)
    rest = 1 / (1 + odds)
    # Stop where either factor alone has made the integrand negligible.
    by_a = np.log1p(np.expm1(_NEGLIGIBLE / a) / rest)
    by_b = -np.log1p(np.maximum(np.expm1(-_NEGLIGIBLE / b) / v, -1))
    length = np.minimum(length, np.minimum(by_a, by_b))
    total = 0.0
    # Few points take all the nodes at once; many take them in turn, to stay in the cache.
    for nodes, weights in zip(*np.reshape(_RULE, (2, 1 if length.size < 1000 else 8, -1))):
        growth = np.expm1(nodes[:, None] * length)
        fall = b * np.log1p(-v * growth / (1 + growth)) - a * np.log1p(rest * growth)
        total = total + weights @ np.exp(fall)
    return total * length


def _left_series(a: Array, b: Array, top: Array, length: Array) -> Array:
    odds = np.exp(top)
    term = 1.0
    total = 0.0
    for n in range(_TERMS):
        total = total - term * np.expm1(-(a + n) * length) / (a + n)
        term = term * odds * (b - a - n) / (n + 1)
    return total * np.exp((a - b) * np.log1p(odds))


def _right_series(a: Array, b: Array, top: Array, length: Array) -> Array:
    coefficient = 1.0
    total = 0.0
    for n in range(_TERMS):
        # Each term is taken from its larger end. exprel stays exact as b nears a whole number.
        largest = np.exp(-n * top + np.maximum(n - b, 0) * length)
        total = total + coefficient * largest * length * special.exprel(-np.abs(b - n) * length)
        coefficient = coefficient * (b - a - n) / (n + 1)
    return total * np.exp((a - b) * np.log1p(np.exp(-top)))
