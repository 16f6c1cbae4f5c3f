"""Intervals and standard errors from the covariance."""

from collections.abc import Callable

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.estimate import Estimate
from bathtub_stats._fitting.model import parameter_domains

from .quantity import Quantity


def standard_error(fitted: Estimate, function: Callable[[dict[str, float]], Array]) -> Array:
    """Of function(values), by the delta method. NaN if it moves with a parameter that has none."""
    problem = fitted.problem
    centre = np.asarray(function(fitted.values), dtype=float)
    if fitted.cov_root is None:
        return np.full(centre.shape, np.nan)
    point = np.array([fitted.values[name] for name in problem.free])
    unknown = np.isnan(fitted.cov_root).any(axis=1) | (fitted.cov_root.shape[1] == 0)
    domains = parameter_domains(problem.model)
    room = [min(abs(v - domains[n].low), domains[n].high - v) for n, v in zip(problem.free, point)]
    error = np.zeros(centre.shape)
    for direction in np.where(unknown[:, None], 0.0, fitted.cov_root).T:
        # A small part of a standard error, and of the way to the edge of each domain.
        step = 1e-4 / np.fmax.reduce(np.abs(direction) / room, initial=1.0)
        ahead, behind = (function(problem.values(point + s * direction)) for s in (step, -step))
        error = np.hypot(error, np.where(ahead == behind, 0.0, ahead - behind) / (2 * step))
    if unknown.any():
        moved = function(problem.values(np.where(unknown, point * 1.001, point)))
        error = np.where(moved == centre, error, np.nan)
    return error


def wald_bound(quantity: Quantity, error: Array, z: float) -> Array:
    return quantity.estimate + z * error


def delta_bound(quantity: Quantity, error: Array, z: float) -> Array:
    """Wald's bound on the scale that stretches the quantity's range over the whole line."""
    span = quantity.range
    value = quantity.estimate
    bound = span.from_line(span.to_line(value) + z * error / span.stretch(value))
    return np.where((value > span.low) & (value < span.high), bound, value)
