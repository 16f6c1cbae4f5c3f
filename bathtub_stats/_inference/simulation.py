"""New samples from a fitted distribution, observed as the real sample was, and their refits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from .._data.life_data import LifeData
from .._data.risk import count_below, tally
from .._fitting.estimate import Estimate, estimate
from .._numerics import Array
from .._workers import Workers, run_all

_MOST_JOBS = 64  # each carries the data to a worker


def removal_scheme(data: LifeData) -> tuple[Array, Array] | None:
    """For a complete, Type-II or progressive sample: sorted failures, and removals at each."""
    complete = not (data.n_censored or data.entry.any() or data._in_intervals.any())
    if not (complete or data._plan == "progressive"):
        return None
    times = np.sort(np.repeat(data.lower[data.failed], data.counts[data.failed]))
    running = ~data.failed & (data.counts > 0)
    at = np.searchsorted(times, data.lower[running], side="right") - 1
    return times, np.bincount(at, data.counts[running], times.size)


def simulate(life: Any, data: LifeData, rng: np.random.Generator) -> LifeData:
    """Lives from the frozen distribution `life`, under the censoring plan of `data`."""
    if data._plan != "type1" and (scheme := removal_scheme(data)):
        removed = scheme[1]
        at_risk = np.cumsum(1 + removed[::-1])[::-1]
        cumhazard = np.cumsum(rng.standard_exponential(removed.size) / at_risk)
        return LifeData.progressive(_time_at(life, cumhazard), removed)
    entry, stop, counts = _watch_periods(data, rng)
    start = -life.logsf(entry)
    chance = -np.expm1(np.minimum(start + life.logsf(stop), 0))
    # Only the failures become rows, so a million survivors still cost one.
    failures = rng.binomial(counts, chance)
    row = np.repeat(np.arange(counts.size), failures)
    lives = _time_at(life, start[row] - np.log1p(-chance[row] * rng.random(row.size)))
    lives = np.clip(lives, np.nextafter(entry[row], np.inf), stop[row])
    lower, upper = _as_recorded(lives, data)
    upper = np.where(upper < np.inf, np.minimum(upper, stop[row]), upper)
    left = counts > failures
    return LifeData.intervals(
        np.append(np.maximum(lower, entry[row]), stop[left]),
        np.append(upper, np.full(left.sum(), np.inf)),
        np.append(np.ones(row.size), (counts - failures)[left]),
        np.append(entry[row], entry[left]),
    )


def _time_at(life: Any, cumhazard: Array) -> Array:
    times, late = np.empty_like(cumhazard), cumhazard > 10
    times[~late] = life.ppf(-np.expm1(-cumhazard[~late]))
    if late.any():
        times[late] = life.isf(np.exp(-cumhazard[late]))
    return np.clip(times, 1e-300, 1e300)  # a life that underflows is still no life of 0


def _watch_periods(data: LifeData, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Each row's entry, the age at which watching it would stop, and its count.

    A survivor keeps its own stop. A failed unit's was never seen, so it is drawn from the
    Kaplan-Meier estimate of the stops, beyond its failure (the conditional bootstrap).
    """
    if data._plan == "type1":
        return np.zeros(1), data.lower[-1:], np.array([data.n])
    running, times = ~data.failed, data.times
    stops, stopped = tally(times[running], data.counts[running])
    row = np.repeat(np.flatnonzero(data.failed), data.counts[data.failed])
    # Units that could have been stopped at each stop: they had entered and had not yet failed.
    entered = count_below(data.entry, data.counts, stops)
    gone = count_below(times, data.counts, stops, side="right")
    share = np.minimum(stopped / np.maximum(entered - gone + stopped, 1), 1 - 1e-15)
    hazard = np.append(0, np.cumsum(-np.log1p(-share)))
    level = hazard[np.searchsorted(stops, times[row])] + rng.standard_exponential(row.size)
    drawn = np.append(stops, np.inf)[np.searchsorted(hazard[1:], level)]
    return (
        np.append(data.entry[row], data.entry[running]),
        np.append(drawn, times[running]),
        np.append(np.ones(row.size, int), data.counts[running]),
    )


def _as_recorded(lives: Array, data: LifeData) -> tuple[Array, Array]:
    """The ends that the inspections behind `data` would record for each failure."""
    inexact = data._in_intervals
    if not inexact.any():
        return lives, lives
    # An interval that starts at entry started there for want of an earlier inspection.
    seen = np.where(data.lower > data.entry, data.lower, 0)[inexact]
    inspections = np.union1d(np.append(seen, 0), data.upper[inexact])
    cell = np.searchsorted(inspections, data.upper[inexact]) - 1
    if np.any(inspections[cell] > data.lower[inexact]):
        raise ValueError(
            "These intervals overlap, so the data do not show when each unit would have been "
            "inspected, and no simulation can repeat that. Use method='profile'."
        )
    ends = np.append(inspections, np.inf)
    found = np.searchsorted(ends, lives) - 1
    exact = ~np.isin(found, cell) & np.any(data.lower == data.upper)
    return np.where(exact, lives, ends[found]), np.where(exact, lives, ends[found + 1])


@dataclass(frozen=True)
class Refits:
    results: list[Any]
    n_failed: int


def refit_simulated(
    found: Estimate,
    measure: Callable[[Estimate], Any],
    count: int,
    rng: Any,
    workers: Workers,
    progress: bool,
) -> Refits:
    """`measure` of the refit of each of `count` simulated samples, the degenerate ones aside."""
    # Each sample has its own seed, so the split into jobs cannot change the result.
    seeds = np.random.default_rng(rng).integers(2**63, size=count)
    job = partial(_refit, replace(found, problem=found.problem.on(found.problem.data)), measure)
    batches = run_all(job, np.array_split(seeds, min(count, _MOST_JOBS)), workers, progress)
    results = [result for batch in batches for result in batch]
    if not results:
        raise stats.FitError(
            f"All {count} refits of simulated samples failed or were degenerate. Use a model with "
            "fewer parameters."
        )
    return Refits(results, count - len(results))


def _refit(found: Estimate, measure: Callable[[Estimate], Any], seeds: Array) -> list[Any]:
    life, results = found.freeze(), []
    for seed in seeds:
        with np.errstate(all="ignore"):
            sample = simulate(life, found.problem.data, np.random.default_rng(seed))
        try:
            refit = estimate(found.problem.on(sample))
        except stats.FitError:
            continue
        if refit.status != "degenerate":
            results.append(measure(refit))
    return results
