"""Follow units through their failures and replacements, to count those after the first.

A path is one possible future of a unit. Each of its failures is forced to come within the horizon,
and its weight is multiplied by the chance of that. So rare failures need no more paths than common
ones, and the counts change smoothly with the horizon. This is the GHK simulator of Geweke,
Hajivassiliou and Keane, on Sobol's points.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from bathtub_stats._answers.fleet import Wear
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import AfterFailure

_LOWEST = -700.0  # stands for the log of 0
_HIGHEST = 30.0  # of a log cumulative hazard: no unit lives, or is repaired, so far
_APART = 1500.0  # the logs of each column of a table are moved by this much more than the last's
_YOUNGEST = 1e-7  # of the horizon: the first age of a table
_NEGLIGIBLE = 1e-6  # of the events so far: the weight of the paths that may be left unfinished
_SOBOL_STEPS = 16  # later ones gain nothing from even points


class HazardTable:
    """Cumulative hazards from new, as straight lines on log-log paper.

    Each row and draw has a column. They lie end to end, so that one `np.interp` reads them all.
    Arguments and results are [row, draw, path].
    """

    def __init__(self, ages: Array, cumhazards: Array) -> None:
        """From [row, age] and [row, age, draw]."""
        logs = np.clip(np.nan_to_num(np.log(cumhazards), nan=_HIGHEST), _LOWEST + 1, _HIGHEST)
        logs = np.maximum.accumulate(np.insert(logs.transpose(0, 2, 1), 0, _LOWEST, axis=2), axis=2)
        log_ages = np.insert(np.log(ages), 0, _LOWEST, axis=1)[:, None]
        self.shape = logs.shape[:2]
        self._offsets = _APART * np.arange(logs[..., 0].size).reshape(*self.shape, 1)
        self._ages = (log_ages + self._offsets).ravel()
        self._cumhazards = (logs + self._offsets).ravel()

    def _read(self, values: Array, given: Array, wanted: Array) -> Array:
        logs = np.maximum(np.log(values), _LOWEST) + self._offsets
        return np.exp(np.interp(logs, given, wanted) - self._offsets)

    def cumhazard(self, ages: Array) -> Array:
        return self._read(ages, self._ages, self._cumhazards)

    def age_at(self, cumhazards: Array) -> Array:
        return self._read(cumhazards, self._cumhazards, self._ages)


def table_ages(oldest: Array, lengths: Array, count: int) -> Array:
    """[row, age]: dense from new, over each row's horizon, and from its present wear."""
    steps = np.linspace(0, 1, count // 4 + 1)[1:]
    top = 1.001 * (oldest + lengths)
    parts = (
        np.geomspace(_YOUNGEST * lengths, top, count // 2, axis=1),
        lengths[:, None] * steps,
        oldest[:, None] + lengths[:, None] * np.append(_YOUNGEST, steps[:-1]),
    )
    return np.sort(np.hstack(parts), axis=1)


class Units(NamedTuple):
    """Some rows of a fleet."""

    table: HazardTable
    counted: HazardTable  # of the failures that count
    wear: Wear
    ages: Array  # since new
    service: Array  # [row, horizon]: the time in which a failure counts
    delays: Array


class Moments(NamedTuple):
    """Raw moments of one unit's counts, each [power, horizon, row, draw], from the first power."""

    failures: Array  # up to each horizon
    in_period: Array  # the same since the horizon before
    demand: Array  # the failures and the planned replacements, up to each horizon
    first: Array  # [horizon, row, draw]: the part of the mean failures that is the very next event
    steps: int


class _Count:
    """Each path's events so far, and the moments that each further event adds to."""

    def __init__(self, shape: tuple[int, ...], periods: int, powers: int) -> None:
        self.so_far = np.zeros(shape)
        self._shape = periods, *shape[:2]
        self._columns = np.arange(shape[0] * shape[1]).reshape(*shape[:2], 1)
        self.moments = np.zeros((powers, *self._shape))

    def expect(self, chances: Array, periods: Array) -> None:
        """One more event takes n to n + 1, and so n^k to (n + 1)^k."""
        places = (periods * self._columns.size + self._columns).ravel()
        for power, moment in enumerate(self.moments, 1):
            rise = (self.so_far + 1) ** power - self.so_far**power if power > 1 else 1
            sums = np.bincount(places, (chances * rise).ravel(), moment.size)
            moment += sums.reshape(self._shape) / self.so_far.shape[-1]


class _State(NamedTuple):
    wear: Array
    lasting: Array
    age: Array
    clock: Array
    weight: Array

    def where(self, is_chosen: Array, other: Self) -> Self:
        return type(self)(*(np.where(is_chosen, *pair) for pair in zip(self, other)))


@lru_cache(maxsize=4)
def _sobol(count: int) -> Array:
    return stats.qmc.Sobol(2 * _SOBOL_STEPS, rng=0).random_base2((count - 1).bit_length()).T


def _uniforms(rows: int, paths: int) -> Callable[[int], Array]:
    """For each step: two numbers for each row and path. Every draw of a life gets the same."""
    points = _sobol(rows * paths)[:, : rows * paths].reshape(_SOBOL_STEPS, 2, rows, 1, paths)
    rng = np.random.default_rng(0)
    even = np.broadcast_to((np.arange(paths) + 0.5) / paths, points.shape[1:])
    return lambda step: points[step] if step < _SOBOL_STEPS else rng.permuted(even, axis=-1)


def _counted_share(units: Units, ages: Array) -> Array:
    if units.counted is units.table:
        return 1.0
    own, whole = (
        table.cumhazard(ages) - table.cumhazard(0.999 * ages)
        for table in (units.counted, units.table)
    )
    return np.clip(np.nan_to_num(own / whole), 0, 1)


def follow(
    units: Units,
    after: AfterFailure,
    replace_at: float,
    horizons: Array,
    paths: int,
    powers: int,
    most_steps: int,
) -> Moments:
    """`paths` is a power of 2. It stops after `most_steps` events, if it has not finished."""
    table = units.table
    shape = *table.shape, paths
    ends = units.service[:, -1, None, None]
    uniforms = _uniforms(shape[0], paths)
    failures, in_period, demand = (_Count(shape, horizons.size, powers) for _ in range(3))
    zeros = np.zeros(shape)
    wear = units.wear if after.kijima else Wear(units.wear.now, q=float(after.keeps_age))
    wear = Wear(*(np.asarray(part)[..., None] for part in wear))
    state = _State(
        wear.now + zeros, wear.lasting, units.ages[:, None, None] + zeros, zeros, zeros + 1
    )
    last_period = zeros.astype(int)

    def period_of(clock: Array) -> Array:
        return np.searchsorted(horizons[:-1], clock + units.delays[:, None, None])

    for step in range(most_steps):
        for_time, for_branch = uniforms(step)
        until_planned = np.maximum(replace_at - state.age, 0)
        is_due = until_planned <= ends - state.clock
        window = np.minimum(until_planned, np.maximum(ends - state.clock, 0))
        before = table.cumhazard(state.wear)
        failing = -np.expm1(np.minimum(before - table.cumhazard(state.wear + window), 0))
        worn = table.age_at(before - np.log1p(-for_time * failing))
        run = np.clip(worn - state.wear, 0, window)
        period = period_of(state.clock + run)
        share = _counted_share(units, worn)
        chances = state.weight * failing * share
        failures.expect(chances, period)
        if not step:
            first = failures.moments[0].cumsum(axis=0)
        if powers > 1:
            in_period.so_far *= period == last_period
            in_period.expect(chances, period)
        failing_on = failing * after.goes_on
        going_on = failing_on + (1 - failing) * is_due
        wear = wear._replace(now=state.wear, lasting=state.lasting).after_repair(run)
        age = (state.age + run) * after.keeps_age
        failed = _State(wear.now, wear.lasting, age, state.clock + run, state.weight * going_on)
        has_failed: Array = True
        if replace_at < np.inf:
            demand.expect(chances, period)
            demand.expect(state.weight * (1 - failing) * is_due, period_of(state.clock + window))
            has_failed = for_branch * going_on < failing_on
            failed = failed.where(
                has_failed, _State(0.0, 0.0, 0.0, state.clock + window, failed.weight)
            )
            demand.so_far += np.where(has_failed, share, 1)
            period = period_of(failed.clock)
            in_period.so_far *= period == np.where(has_failed, period, last_period)
        failures.so_far += share * has_failed
        in_period.so_far += share * has_failed
        last_period = period
        state = failed
        if state.weight.mean() <= _NEGLIGIBLE * failures.moments[0].mean():
            break
    totals = failures.moments.cumsum(axis=1)
    in_all = demand.moments.cumsum(axis=1) if replace_at < np.inf else totals
    return Moments(totals, in_period.moments, in_all, first, step + 1)
