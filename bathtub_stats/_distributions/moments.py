"""Moments, entropy and expectations by quadrature, on panels that follow the quantiles."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import comb
from typing import Any

import numpy as np
import scipy.integrate

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.quadrature import integrate

# Values of the cumulative hazard at the panels' edges.
_LEVELS = np.array([1e-14, 1e-8, 1e-4, 3e-3, 0.03, 0.2, np.log(2), 1.7, 4, 8, 16, 32, 64, 200])
_MEDIAN = 9  # its index among the edges


def _edges(dist: Any, shapes: Sequence[Array]) -> Array:
    """Along a new last axis, in the coordinate that stretches the support over the line."""
    low, high = dist._range.reach
    x = dist._time_at(_LEVELS, shapes)
    inner = np.clip(dist._range.to_line(x), low, high)
    before = inner[..., :1] - [2000, 40, 8]
    after = inner[..., -1:] + [8, 40, 2000]
    return np.clip(np.concatenate([before, inner, after], axis=-1), low, high)


def _about(dist: Any, orders: Array, shapes: Sequence[Array], median: bool) -> tuple[Array, Array]:
    """A centre, the median or 0, and the moments about it along a new first axis.

    Integrating by parts leaves the cdf and the survival, which are bounded, for the density.
    """
    shapes = [np.asarray(shape)[..., None] for shape in shapes]
    edges = _edges(dist, shapes)
    support = dist._range
    centre = support.from_line(edges[..., _MEDIAN, None]) if median else np.zeros(1)
    orders = np.reshape(orders, (-1,) + (1,) * edges.ndim)

    def integrand(y: Array, order: Array, centre: Array, early: Array, *shapes: Array) -> Array:
        x = support.from_line(y)
        log_survival = dist._log_survival(x, shapes)
        log_tail = np.where(early, np.log(-np.expm1(log_survival)), log_survival)
        log_lever = (order - 1) * np.log(np.maximum(np.abs(x - centre), 1e-308))
        return order * np.exp(log_lever + log_tail + np.log(support.stretch(x)))

    early = np.arange(edges.shape[-1] - 1) < (_MEDIAN if median else 0)
    args = orders, centre, early, *shapes
    panels = integrate(integrand, edges[..., :-1], edges[..., 1:], args, pooled=True)
    total = np.sum(np.where(early, (-1.0) ** orders, 1) * panels, axis=-1, keepdims=True)
    if not median:
        total += support.low**orders
    if support.high == np.inf:
        # Past the last float the survival is a power law, which may be too heavy for a moment.
        far = support.from_line(edges[..., -1:])
        # Measure the power well past the median, but leave the formulas room not to overflow.
        midway = support.from_line((edges[..., _MEDIAN, None] + edges[..., -1:]) / 2)
        safe = np.clip(midway, 1e200, far)
        index = np.exp(dist._log_rate(safe, shapes) + np.log(safe))
        rest = orders * np.exp(orders * np.log(far) + dist._log_survival(far, shapes))
        rest = np.where(rest > 0, rest / (index - orders), 0.0)
        total = np.where(index <= orders * (1 + 1e-12), np.inf, total + rest)
    return centre[..., 0], total[..., 0]


def raw(dist: Any, order: int, shapes: Sequence[Array]) -> Array:
    if order == 0:
        return np.ones(np.broadcast_shapes(*map(np.shape, shapes)))[()]
    moment = _about(dist, order, shapes, median=False)[1][0]
    return np.where(dist._total_cumhazard(*shapes) < np.inf, np.inf, moment)[()]


def central(dist: Any, highest: int, shapes: Sequence[Array]) -> list[Array]:
    """The mean and the central moments. Going through the median avoids all cancellation."""
    median, about = _about(dist, np.arange(1, highest + 1), shapes, median=True)
    moments = [median + about[0]]
    about = [1.0, *about]
    for order in range(2, highest + 1):
        terms = (comb(order, k) * about[k] * (-about[1]) ** (order - k) for k in range(order + 1))
        moments.append(np.where(np.isinf(about[order]), np.inf, sum(terms))[()])
    defective = dist._total_cumhazard(*shapes) < np.inf
    return [np.where(defective, np.inf, moment)[()] for moment in moments]


def entropy(dist: Any, shapes: Sequence[Array]) -> Array:
    def integrand(y: Array, *shapes: Array) -> Array:
        x = dist._range.from_line(y)
        log_density = dist._log_density(x, shapes)
        mass = np.exp(log_density + np.log(dist._range.stretch(x)))
        return np.where(mass > 0, -log_density * mass, 0.0)

    shapes = [np.asarray(shape)[..., None] for shape in shapes]
    edges = _edges(dist, shapes)
    return integrate(integrand, edges[..., :-1], edges[..., 1:], shapes, pooled=True).sum(axis=-1)


def expect(
    dist: Any,
    function: Callable[[float], float],
    shapes: Sequence[Array],
    loc: float,
    scale: float,
    ends: Array,
    conditional: bool,
    options: dict[str, Any],
) -> float:
    """`ends`, and the `points` and the `weight` among quad's `options`, are in the user's time."""
    support = dist._range
    inside = np.nextafter(loc + scale * np.array([support.low, support.high]), [np.inf, -np.inf])

    def integrand(x: float, stretch: float) -> float:
        mass = np.exp(dist._log_density(np.float64(x), shapes) + np.log(stretch))
        # Beside loc, a time can round onto the end of the support, where a log is infinite.
        return function(np.clip(loc + scale * x, *inside)) * mass if mass > 0 else 0.0

    def in_log_time(y: float) -> float:
        x = support.from_line(np.float64(y))
        return integrand(x, support.stretch(x))

    with np.errstate(all="ignore"):
        ends = np.clip((ends - loc) / scale, support.low, support.high)
        sign, ends = (-1, ends[::-1]) if ends[0] > ends[1] else (1, ends)
        at_low, at_high = dist._log_survival(ends, shapes)
        never = np.exp(at_high) if ends[1] == np.inf else 0.0  # the units that never fail
        if options.get("weight") is not None:
            # quad applies a weight in the variable of integration, so that must be time itself.
            quantiles = dist._time_at(_LEVELS, shapes)
            cuts = np.union1d(ends, quantiles[(ends[0] < quantiles) & (quantiles < ends[1])])
            # The other weights are defined by the limits. Past the last cut, no unit is left.
            cuts = cuts[cuts < np.inf] if options["weight"] in ("sin", "cos") else ends
            total = sum(
                scipy.integrate.quad(
                    lambda t: integrand((t - loc) / scale, 1 / scale), *limits, **options
                )[0]
                for limits in pairwise(loc + scale * cuts)
            )
        else:
            low, high = np.clip(support.to_line(ends), *support.reach)
            given = np.array([] if options.get("points") is None else options["points"], float)
            marks = np.append(dist._corners(*shapes), (given - loc) / scale)
            points = np.append(_edges(dist, shapes), support.to_line(marks))
            points = points[(low < points) & (points < high)]
            # An expectation of 0 can meet no relative tolerance, so find the integrand's size.
            size = max((abs(in_log_time(y)) for y in points), default=0.0)
            limit = options.get("limit", 200) * (1 + points.size)  # for each panel, as in scipy
            options = {"epsabs": 1e-11 * size, **options, "points": points, "limit": limit}
            total = scipy.integrate.quad(in_log_time, low, high, **options)[0]
            if never:
                total += never * function(np.inf)
        chance = np.exp(at_low) * -np.expm1(at_high - at_low) + never
        return total / chance if conditional else sign * total
