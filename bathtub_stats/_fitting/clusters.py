"""Starts that put a narrow component on a cluster of failures, which spread starts seldom hit."""

from dataclasses import replace

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array

from .climb import VANISHED, climb
from .criteria import Likelihood
from .surface import Surface

_SIZES = np.array([2, 3, 4, 5, 6, 8, 11, 15, 20, 30, 45])  # of a cluster, in distinct times
# The clusters that pass each test, the cheapest first.
_SCANNED = 120
_SCORED = 40
_CLIMBED = 8
_WITHIN = 3.0  # of log-likelihood: a start further below the best peak does not climb past it
# A Weibull of slope c spans about _SPAN / c in log time, centred _SKEW / c before its scale.
_SPAN = 3.5
_SKEW = 0.4


def on_clusters(surface: Surface, coarse: Surface, to_beat: float) -> Array:
    """The starts, if any, that could pass `to_beat`. `coarse` is `surface` on a few rows."""
    transform = surface.transform
    likelihood = surface.criterion
    names = transform.model._narrow
    starts = np.empty((0, len(transform.axes)))
    if not (names and set(names) < set(transform.axes) and isinstance(likelihood, Likelihood)):
        return starts
    axes = [transform.axes.index(name) for name in names]
    if likelihood.exact_times.size >= _SIZES[0]:
        base = _without_component(coarse, axes)
        needed = to_beat - surface(base) - 2 * _WITHIN  # the scan's estimate is rough
        components = _clusters(likelihood, transform.parameters(base), needed)[:_SCANNED]
        starts = np.tile(base, (len(components), 1))
        starts[:, axes] = components
    if not starts.size:
        return starts
    starts = starts[~surface.is_spike(starts)][:_SCORED]
    heights = surface(starts)
    best = np.argsort(-heights, kind="stable")[:_CLIMBED]
    return starts[best[heights[best] > to_beat - _WITHIN]]


def _without_component(surface: Surface, axes: list[int]) -> Array:
    """The best point at which the component has no share."""
    transform = surface.transform
    z = transform.starts(16)[0]
    z[:, axes] = VANISHED, 0, 0
    base = z[surface(z).argmax()]
    others = np.setdiff1d(range(z.shape[1]), axes)
    pinned = transform.pinned | {transform.axes[axis]: base[axis] for axis in axes}
    smaller = Surface(replace(transform, pinned=pinned), surface.criterion)
    for top in climb(smaller, base[None, others], tolerance=1e-2).z:
        base[others] = top
    return base


def _clusters(likelihood: Likelihood, params: list[Array], needed: Array) -> Array:
    """A component for each run of failures, the runs that `params` expect least coming first.

    The order is that of a scan statistic, the log likelihood ratio of a Poisson count. Runs for
    which it is below `needed` are left out.
    """
    times, counts = likelihood.sample.exact
    (*shapes, loc, scale) = params
    first, size = np.nonzero(np.arange(times.size)[:, None] + _SIZES <= times.size)
    last = first + _SIZES[size] - 1
    widen = 1 + 2 / (last - first)  # by one mean gap at each end
    cumhazard = -likelihood.term("running")(shapes, loc, scale, times)
    at_risk = likelihood.sample.at_risk(times)[first]
    before = np.append(0, np.cumsum(counts))
    seen = before[last + 1] - before[first]
    expected = at_risk * (cumhazard[last] - cumhazard[first]) * widen
    surprise = np.where(seen > expected, special.kl_div(seen, expected), 0.0)

    logs = np.log(times / likelihood.sample.extent.last)
    share = np.minimum(seen / at_risk * np.exp(-cumhazard[first]), 0.5)
    share *= 1 - np.minimum(expected / seen, 1) / 2
    slope = _SPAN / ((logs[last] - logs[first]) * widen)
    place = (logs[first] + logs[last]) / 2 + _SKEW / slope
    order = np.argsort(-surprise, kind="stable")[: np.sum(surprise > max(needed, 0))]
    return np.column_stack([special.logit(share), np.log(slope), place])[order]
