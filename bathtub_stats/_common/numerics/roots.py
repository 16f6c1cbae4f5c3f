"""Where a function takes a value: the inverse of an increasing one, and a level's crossing."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from . import BLOCK, Array
from .domain import Domain

_TABLE = 8192
_LAST_STEP = 3e-7  # Newton's error is about the square of its last step


def invert(
    function: Callable[..., Array],
    log_derivative: Callable[..., Array],
    target: Array,
    domain: Domain,
    args: Sequence[Array] = (),
) -> Array:
    """Solve function(x, *args) = target > 0 for x in `domain`, elementwise.

    Newton's method on log(function) against log x (logit x in a finite domain), where power
    laws are straight lines, falling back on bisection. `scipy.optimize.elementwise.find_root`
    cannot use the derivative or a start, and takes over ten times as long.
    """
    shape = np.broadcast_shapes(np.shape(target), *(np.shape(arg) for arg in args))
    goal = np.log(np.broadcast_to(target, shape), dtype=float).ravel()
    args = [
        np.reshape(arg, ()) if np.size(arg) == 1 else np.broadcast_to(arg, shape).ravel()
        for arg in args
    ]

    def solve(goal: Array, start: Array, args: Sequence[Array]) -> Array:
        return _newton(function, log_derivative, goal, start, domain, args)

    if any(arg.ndim for arg in args):
        line = solve(goal, np.zeros(goal.size), args)
    elif goal.size < 4 * _TABLE or not 0 < np.ptp(goal) < np.inf:
        line = solve(goal, _rough_start(function, goal, domain, args), args)
    else:
        # Interpolating an evenly spaced table of solutions leaves about one Newton step each.
        nodes, spacing = np.linspace(goal.min(), goal.max(), _TABLE, retstep=True)
        table = solve(nodes, _rough_start(function, nodes, domain, args), args)
        rise = np.append(np.diff(table), 0.0)
        line = np.empty_like(goal)
        for first in range(0, goal.size, BLOCK):
            block = goal[first : first + BLOCK]
            place = (block - nodes[0]) / spacing
            cell = place.astype(np.intp)
            start = table[cell] + rise[cell] * (place - cell)
            line[first : first + BLOCK] = solve(block, start, args)
    root = domain.from_line(line)
    root[line <= domain.reach[0]] = domain.low
    root[line >= domain.reach[1]] = domain.high
    return root.reshape(shape)


def _rough_start(
    function: Callable[..., Array], goal: Array, domain: Domain, args: Sequence[Array]
) -> Array:
    line = np.clip(np.sinh(np.linspace(-7.3, 7.3, 147)), *domain.reach)
    values = np.nan_to_num(np.log(function(domain.from_line(line), *args)), nan=-np.inf)
    return np.interp(goal, np.maximum.accumulate(np.clip(values, -800, 800)), line)


def _newton(
    function: Callable[..., Array],
    log_derivative: Callable[..., Array],
    goal: Array,
    y: Array,
    domain: Domain,
    args: Sequence[Array],
) -> Array:
    solution = np.empty_like(goal)
    index = np.arange(goal.size)
    reach = domain.reach
    low, high, previous = (np.broadcast_to(value, y.shape) for value in (*reach, np.inf))
    while index.size:
        x = domain.from_line(y)
        log_value = np.log(function(x, *args))
        miss = log_value - goal
        step = miss * np.exp(log_value - log_derivative(x, *args)) / domain.stretch(x)
        solution[index] = y - step
        going = np.flatnonzero(~(np.abs(step) + np.abs(miss) < _LAST_STEP))
        if not going.size:
            break
        index, goal, y, miss, step = (part[going] for part in (index, goal, y, miss, step))
        low = np.where(miss < 0, y, low[going])
        high = np.where(miss < 0, high[going], y)
        trial = y - step
        trusted = (low < trial) & (trial < high) & (np.abs(step) < previous[going] / 2)
        # Bisecting in asinh brings a far end of the bracket near in a few steps.
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        trial = np.where(trusted, trial, np.where(high - low > 1, middle, (low + high) / 2))
        previous = np.where(trusted, np.abs(step), np.inf)
        solution[index] = np.where(low == reach[0], low, high)
        wide = high - low > 5e-16 * np.maximum(1, np.abs(y))
        index, goal, y, low, high, previous = (
            part[wide] for part in (index, goal, trial, low, high, previous)
        )
        args = [arg[going][wide] if arg.ndim else arg for arg in args]
    return solution


def crossing(
    function: Callable[[Array], Array], level: float, low: float, high: float, tolerance: float
) -> float:
    """Where the function passes `level` between these ages, to this relative `tolerance`.

    A NaN counts as above the level. If rounding hides the passage, it is at `high`.
    """

    def excess(age: float) -> float:
        return np.clip(np.nan_to_num(function(np.float64(age)) - level, nan=1.0), -1e300, 1e300)

    if np.sign(excess(low)) * np.sign(excess(high)) >= 0:
        return float(high)
    return optimize.brentq(excess, low, high, xtol=1e-300, rtol=tolerance, maxiter=2000)


def stretch_below(
    function: Callable[[Array], Array], ages: Array, inside: float, level: float, tolerance: float
) -> tuple[float | None, float | None]:
    """The ages on each side of `inside` at which the function first rises over `level`.

    Each is None if it does not within the sorted `ages`, and is found to this relative `tolerance`.
    """
    ages = np.union1d(ages, [inside] if inside < np.inf else [])
    is_above = ~(function(ages) <= level)

    def crossing_after(row: int) -> float:
        if row + 1 == ages.size:
            return np.inf
        return crossing(function, level, ages[row], ages[row + 1], tolerance)

    before = np.flatnonzero(is_above & (ages < inside))
    after = np.flatnonzero(is_above & (ages > inside))
    return (
        crossing_after(before[-1]) if before.size else None,
        crossing_after(after[0] - 1) if after.size else None,
    )
