"""New samples from a fitted distribution, observed as the real sample was, and their refits."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._data.counting import (
    in_intervals,
    is_only_right_censored,
    is_weighted,
    oldest_age,
)
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import count_from, tally
from bathtub_stats._fitting.estimate import Estimate, FitWarning, estimate

_MOST_JOBS = 64  # each carries the data to a worker
_OWN_SCHEDULES = (
    "These intervals overlap, so the data do not show when each unit would have been inspected. "
    "The simulated failures get intervals as wide as the real ones, placed at random."
)


def removal_scheme(data: LifeData) -> tuple[Array, Array] | None:
    """For a complete, Type-II or progressive sample: sorted failures, and removals at each."""
    complete = is_only_right_censored(data) and not (data.n_censored or is_weighted(data))
    if not (complete or data._plan == "progressive"):
        return None
    times = np.sort(np.repeat(data.lower[data.failed], data.counts[data.failed]))
    running = ~data.failed & (data.counts > 0)
    at = np.searchsorted(times, data.lower[running], side="right") - 1
    return times, np.bincount(at, data.counts[running], times.size)


def simulate(life: Any, data: LifeData, rng: np.random.Generator) -> LifeData:
    """Lives from the frozen distribution `life`, under the censoring plan of `data`."""
    all_fail = life.logsf(np.inf) == -np.inf
    if all_fail and data._plan != "type1" and (scheme := removal_scheme(data)):
        removed = scheme[1]
        at_risk = np.cumsum(1 + removed[::-1])[::-1]
        cumhazard = np.cumsum(rng.standard_exponential(removed.size) / at_risk)
        return LifeData.progressive(_time_at(life, cumhazard), removed)
    source, stop, counts = _observation_periods(data, rng)
    entry = data.entry[source]
    cutoff = data.cutoff[source]
    start = -life.logsf(entry)
    stop = np.minimum(stop, cutoff)
    chance, seen = (-np.expm1(np.minimum(start + life.logsf(end), 0)) for end in (stop, cutoff))
    # Only the failures become rows, so a million survivors still cost one.
    failures = rng.binomial(counts, np.fmin(chance / np.where(cutoff < np.inf, seen, 1), 1))
    row = np.repeat(np.arange(counts.size), failures)
    lives = _time_at(life, start[row] - np.log1p(-chance[row] * rng.random(row.size)))
    lives = np.clip(lives, np.nextafter(entry[row], np.inf), stop[row])
    lower, upper = _as_recorded(lives, stop[row], data, rng)
    upper = np.where(upper < np.inf, np.minimum(upper, stop[row]), upper)
    left = np.flatnonzero(counts > failures)
    # A unit that never fails, in a test with no end, is seen running as long as any other.
    last_seen = np.where(stop < np.inf, stop, lives.max(initial=oldest_age(data)))[left]
    rows = source[np.append(row, left)]
    return LifeData.intervals(
        np.append(np.maximum(lower, entry[row]), last_seen),
        np.append(upper, np.full(left.size, np.inf)),
        np.append(np.ones(row.size), (counts - failures)[left]),
        data.entry[rows],
        cutoff=data.cutoff[rows],
        weights=data.weights[rows],
    )


def _time_at(life: Any, cumhazard: Array) -> Array:
    times = np.empty_like(cumhazard)
    late = cumhazard > 10
    times[~late] = life.ppf(-np.expm1(-cumhazard[~late]))
    if late.any():
        times[late] = life.isf(np.exp(-cumhazard[late]))
    return np.clip(times, 1e-300, 1e300)  # a life that underflows is still no life of 0


def _observation_periods(data: LifeData, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """For each new row: the row that it repeats, its end of observation, and its count.

    A survivor keeps its own stop. A failed unit's was never seen, so it is drawn from the
    Kaplan-Meier estimate of the stops, beyond its failure (the conditional bootstrap).
    """
    if data._plan == "type1":
        return np.zeros(1, int), data.lower[-1:], np.array([data.n])
    if _inspected_once(data):
        return np.arange(data.counts.size), data.times, data.counts
    running = ~data.failed
    times = data.times
    stops, stopped = tally(times[running], data.counts[running])
    row = np.repeat(np.flatnonzero(data.failed), data.counts[data.failed])
    # Units that could have been stopped at each stop: they had entered and had not yet failed.
    later = count_from(times, data.counts, stops, just_after=True)
    waiting = count_from(data.entry, data.counts, stops)
    share = np.minimum(stopped / np.maximum(stopped + later - waiting, 1), 1 - 1e-15)
    hazard = np.append(0, np.cumsum(-np.log1p(-share)))
    level = hazard[np.searchsorted(stops, times[row])] + rng.standard_exponential(row.size)
    drawn = np.append(stops, np.inf)[np.searchsorted(hazard[1:], level)]
    return (
        np.append(row, np.flatnonzero(running)),
        np.append(drawn, times[running]),
        np.append(np.ones(row.size, int), data.counts[running]),
    )


def _schedule(data: LifeData) -> tuple[Array, Array] | None:
    """The inspections that all units share, if there are any, and which gaps hold failures."""
    inexact = in_intervals(data)
    # An interval that starts at entry started there for want of an earlier inspection.
    seen = np.where(data.lower > data.entry, data.lower, 0)[inexact]
    inspections = np.union1d(np.append(seen, 0), data.upper[inexact])
    gaps = np.searchsorted(inspections, data.upper[inexact]) - 1
    return None if np.any(inspections[gaps] > data.lower[inexact]) else (inspections, gaps)


def _inspected_once(data: LifeData) -> bool:
    """Current-status data: each unit was seen at one age of its own, failed or not."""
    return bool(np.all((data.lower == data.entry)[data.failed])) and _schedule(data) is None


def _as_recorded(
    lives: Array, stops: Array, data: LifeData, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The ends that the inspections behind `data` would record for each failure."""
    if not in_intervals(data).any():
        return lives, lives
    if _inspected_once(data):
        return np.zeros(lives.size), stops
    if (schedule := _schedule(data)) is None:
        counts = data.counts[data.failed]
        widths = (data.upper - data.lower)[data.failed]
        widths = rng.choice(widths, lives.size, p=counts / counts.sum())
        lower = lives - widths * rng.random(lives.size)
        return np.maximum(lower, 0), lower + widths
    ends = np.append(schedule[0], np.inf)
    gaps = np.searchsorted(ends, lives) - 1
    exact = ~np.isin(gaps, schedule[1]) & np.any(data.lower == data.upper)
    return np.where(exact, lives, ends[gaps]), np.where(exact, lives, ends[gaps + 1])


@dataclass(frozen=True)
class Refits:
    results: list[Any]
    n_failed: int


def refit_simulated(
    fitted: Estimate,
    measure: Callable[[Estimate], Any],
    count: int,
    rng: Any,
    workers: Workers,
    progress: bool,
) -> Refits:
    """`measure` of the refit of each of `count` simulated samples, the degenerate ones aside."""
    data = fitted.problem.rows
    if fitted.problem.model._coefficients:
        raise ValueError(
            "A regression has no bootstrap, and nor has a fit of imperfect repairs. Use "
            "method='profile' or 'posterior' for an interval, and check() for a test."
        )
    if _schedule(data) is None and not _inspected_once(data):
        warnings.warn(_OWN_SCHEDULES, FitWarning, stacklevel=6)
    # Each sample has its own seed, so the split into jobs cannot change the result.
    seeds = np.random.default_rng(rng).integers(2**63, size=count)
    job = partial(_refit, replace(fitted, problem=fitted.problem.on(data)), measure)
    batches = run_all(job, np.array_split(seeds, min(count, _MOST_JOBS)), workers, progress)
    results = [result for batch in batches for result in batch]
    if not results:
        raise stats.FitError(
            f"All {count} refits of simulated samples failed or were degenerate. Use a model with "
            "fewer parameters."
        )
    return Refits(results, count - len(results))


def _refit(fitted: Estimate, measure: Callable[[Estimate], Any], seeds: Array) -> list[Any]:
    life = fitted.freeze()
    results = []
    for seed in seeds:
        with np.errstate(all="ignore"):
            sample = simulate(life, fitted.problem.rows, np.random.default_rng(seed))
        try:
            refit = estimate(fitted.problem.on(sample))
        except stats.FitError:
            continue
        if refit.status != "degenerate":
            results.append(measure(refit))
    return results
