"""How much the members differ: the posterior of the spreads, and points that integrate over it."""

from typing import NamedTuple

import numpy as np
from scipy import interpolate, stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.draws import DRAWS

from .model import Effects, Model

# Each spread has a half-t prior with one of these scales, in the order of `model`'s numbers. Its
# tail is heavy, so that two groups can show that they have little in common.
SCALES = np.array([0.5, 0.4, 0.4, 0.5, 0.3])
_FREEDOM = 2
_GRID = np.log(np.geomspace(0.005, 20, 15))
_NEGLIGIBLE = 7.0  # a fall of the log posterior, past which the grid is not followed
_FLAT = 0.03  # a change of the log evidence, below which a smaller spread is as good as none
_SWEEPS = 2
_FEWEST_POINTS = 6
_MOST_POINTS = 32  # between those, 100 over the root of the members: with many, little is unknown


class Spreads(NamedTuple):
    points: Array  # [point, spread]
    log_ratios: Array  # of the prior over the density that each point was drawn from
    draws: Array  # [spread, draw]: each spread's own posterior, in increasing order

    @property
    def medians(self) -> Array:
        return np.median(self.draws, axis=1)


def spreads_of(model: Model) -> Spreads:
    """Each spread's posterior is traced with the others at their medians.

    The points are a Latin hypercube in the product of those. They still need their own evidence as
    weights, which mends what that product leaves out.
    """
    centre = np.zeros(SCALES.size)
    centre[model.axes] = SCALES[model.axes]
    effects = model.start()
    curves = {}
    for _ in range(_SWEEPS if model.axes[1:] else 1):
        for axis in model.axes:
            curves[axis], effects = _trace(model, centre, axis, effects)
            centre[axis] = np.exp(_quantiles(curves[axis], axis, np.array(0.5)))
    count = int(np.clip(100 / np.sqrt(model.group_of.size), _FEWEST_POINTS, _MOST_POINTS))
    shares = stats.qmc.LatinHypercube(SCALES.size, scramble=False, rng=0).random(count)
    points = np.zeros((count, SCALES.size))
    log_ratios = np.zeros(count)
    draws = np.zeros((SCALES.size, DRAWS))
    for axis, curve in curves.items():
        logs = _quantiles(curve, axis, shares[:, axis])
        points[:, axis] = np.exp(logs)
        log_ratios -= curve(logs)
        draws[axis] = np.exp(_quantiles(curve, axis, (np.arange(DRAWS) + 0.5) / DRAWS))
    return Spreads(points, log_ratios, draws)


def _log_prior(logs: Array, axis: int) -> Array:
    return logs - (_FREEDOM + 1) / 2 * np.log1p(np.exp(2 * logs) / SCALES[axis] ** 2 / _FREEDOM)


def _trace(
    model: Model, centre: Array, axis: int, effects: Effects
) -> tuple[interpolate.CubicSpline, Effects]:
    """The log evidence against the log of one spread, and the effects at the best point."""
    evidence: dict[int, float] = {}
    modes: dict[int, Effects] = {}

    def height(step: int) -> float:
        return evidence[step] + _log_prior(_GRID[step], axis)

    first = int(np.clip(np.abs(_GRID - np.log(centre[axis])).argmin(), 1, _GRID.size - 2))
    for steps in range(first, _GRID.size), range(first - 1, -1, -1):
        is_flat = False
        for step in steps:
            before = step - steps.step if step != first else None
            if is_flat:
                evidence[step] = evidence[step + 1]
                modes[step] = modes[step + 1]
                continue
            spreads = np.where(np.arange(centre.size) == axis, np.exp(_GRID[step]), centre)
            posterior = model.posterior(spreads, effects if before is None else modes[before])
            evidence[step] = posterior.log_evidence
            modes[step] = posterior.mode
            if before is None:
                continue
            if height(step) < max(map(height, evidence)) - _NEGLIGIBLE:
                break
            is_small = step < before and np.exp(_GRID[step]) < SCALES[axis] / 2
            is_flat = is_small and abs(evidence[step] - evidence[before]) < _FLAT
    steps_done = sorted(evidence)
    curve = interpolate.CubicSpline(_GRID[steps_done], [evidence[step] for step in steps_done])
    return curve, modes[max(evidence, key=height)]


def _quantiles(curve: interpolate.CubicSpline, axis: int, shares: Array) -> Array:
    """Of the log of the spread."""
    logs = np.linspace(curve.x[0], curve.x[-1], 2000)
    heights = curve(logs) + _log_prior(logs, axis)
    density = np.exp(heights - heights.max())
    cdf = np.cumsum(density) - density / 2
    return np.interp(shares * density.sum(), cdf, logs)
