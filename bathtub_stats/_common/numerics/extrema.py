"""Turning points and global minima of vectorised functions of one variable."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import Array

_ZOOM = np.linspace(0, 1, 41)


class Turn(NamedTuple):
    """A turning point: `times` holds one time, or both ends of a flat stretch."""

    is_minimum: bool
    times: tuple[float, ...]


def zoom_in(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The minimiser in each bracket, by ever finer grids: a few calls, where Brent needs 30."""
    rows = np.arange(np.size(low))
    vertex = None
    for level in range(7):
        grid = low[:, None] + (high - low)[:, None] * _ZOOM
        values = np.nan_to_num(function(grid), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        best = np.argmin(values, axis=1)
        middle = np.clip(best, 2, _ZOOM.size - 3)
        low = grid[rows, np.maximum(best - 1, 0)]
        high = grid[rows, np.minimum(best + 1, _ZOOM.size - 1)]
        if level == 1:
            # Comparing values finds a smooth minimum to 8 digits; its slope's root, to 11.
            near = values[rows[:, None], middle[:, None] + np.arange(-2, 3)]
            slope = near @ [1, -8, 0, 8, -1] / 12
            bend = near @ [-1, 16, -30, 16, -1] / 12
            third = near @ [-1, 2, 0, -2, 1] / 2
            fourth = near @ [1, -4, 6, -4, 1]
            shift = -slope / (bend - third * slope / (2 * bend))
            vertex = grid[rows, middle] + shift * (grid[:, 1] - grid[:, 0])
            smooth = (np.abs(shift) < 1) & (np.abs(third) + np.abs(fourth) < 1e-2 * bend)
            if smooth.all():
                break
    return np.where(smooth, vertex, grid[rows, best])


def global_minimum(function: Callable[[Array], Array], grid: Array) -> tuple[float, float]:
    """The minimiser and the minimum, refining the lowest few valleys seen on `grid`."""
    values = np.nan_to_num(function(grid), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    inner = values[1:-1]
    left = values[:-2]
    right = values[2:]
    depth = np.maximum(left, right) - inner
    # A valley counts unless it is only rounding, or too shallow to hide a new lowest value.
    counts = (depth > 1e-13 * np.abs(inner)) & (inner - 2 * depth <= values.min())
    valleys = 1 + np.flatnonzero((inner <= left) & (inner <= right) & counts)
    valleys = valleys[np.argsort(values[valleys], kind="stable")[:3]]
    points = grid[[np.argmin(values)]]
    if not valleys.size:
        return float(points[0]), float(values.min())
    points = np.append(zoom_in(function, grid[valleys - 1], grid[valleys + 1]), points)
    values = np.nan_to_num(function(points), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    best = np.argmin(values)
    return float(points[best]), float(values[best])


def turning_points(
    function: Callable[[Array], Array], grid: Array, noise: Array
) -> tuple[int, list[Turn]]:
    """The first direction of `function` on `grid` (-1, 0 or 1) and its turning points.

    A reversal counts only when it exceeds `noise`, the rounding error at each grid point.
    """
    values = function(grid)
    known = ~np.isnan(values)
    grid = grid[known]
    values = np.clip(values[known], -1e300, 1e300)
    noise = noise[known]
    signs = np.sign(np.diff(values))
    corners = np.flatnonzero(signs[1:] != signs[:-1]) + 1
    first_direction = direction = extreme = 0
    turns = []
    for index in [*corners.tolist(), grid.size - 1]:
        change = values[index] - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > noise[index] + noise[extreme]:
            if direction:
                turns.append(_locate(function, grid, values, extreme, -direction))
            direction = int(np.sign(change))
            extreme = index
            first_direction = first_direction or direction
    return first_direction, turns


def _locate(
    function: Callable[[Array], Array], grid: Array, values: Array, index: int, sign: int
) -> Turn:
    level = values[index]
    tolerance = 1e-13 * (1 + abs(level))
    off_level = np.flatnonzero(np.abs(values - level) > tolerance)
    before = off_level[off_level < index][-1]
    after = off_level[off_level > index][0]
    if after - before > 3:
        inside = grid[[before + 1, after - 1]]
        outside = grid[[before, after]]
        for _ in range(45):
            middle = (inside + outside) / 2
            flat = np.abs(np.clip(function(middle), -1e300, 1e300) - level) <= tolerance
            inside = np.where(flat, middle, inside)
            outside = np.where(flat, outside, middle)
        if inside[1] - inside[0] > 1e-3 * abs(inside[1]):
            return Turn(sign > 0, tuple(inside.tolist()))
    time = zoom_in(lambda t: sign * function(t), grid[[before]], grid[[after]])
    return Turn(sign > 0, (float(time[0]),))
