"""A test that the repairs of a log are minimal, or are renewals, as it was read.

The statistic is what a Weibull's likelihood gains from Kijima's q, if each run of observation has
a level of its own. Its null distribution is simulated, given each run's number of repairs. So
neither units that differ, nor a hazard of another shape, can pass for an effect of repair.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import count

import numpy as np
from scipy.interpolate import CubicSpline

from bathtub_stats._common.digits import p_value
from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.effective_age import Repairs
from bathtub_stats._data.histories import ends_of_runs, first_in_run, starts_of_runs
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.inference.draws import Draws
from bathtub_stats._fitting.sample import Sample

from .averaging.flexible import flexible_draws

REFUTED_REPAIRS = "refuted repairs"  # the kind of that note
REFUTED = 0.025  # a p-value: half of the 5% promised, since the null hazard is itself estimated
# After Besag and Clifford (1991), the simulation stops once so many samples have been as extreme.
_AS_EXTREME = 5
_MOST_SAMPLES = 399
_BATCH = 19
_MOST_ROWS = 500  # more are not needed to show an effect that matters
_FEWEST_REPAIRS = 10
_SWAY = 0.3  # standard errors, by which rounding may move the lives' serial correlation
_MOST_HAZARDS = 10  # groups that each get their own
_ENDS = np.array([1.0, 0.0])  # of q: a minimal repair, and a renewal
_Q = np.append(_ENDS, [0.03, 0.15, 0.45, 0.3, 0.6, 0.85])[:, None]
_KIJIMA = np.array([2, 2, 1, 1, 1, 2, 2, 2])[:, None]
_LOG_SHAPES = np.linspace(np.log(0.25), np.log(8), 8)


def _summed(gaps: Array, is_first: Array) -> Array:
    """From the start of each run."""
    totals = np.cumsum(gaps, axis=-1)
    return totals - (totals - gaps)[..., first_in_run(is_first)]


class _Runs:
    """Stretches of unbroken observation, with a row for each repair and one for any time after."""

    def __init__(
        self, runs: Array, starts: Array, ages: Array, failed: Array, most: int = _MOST_ROWS
    ) -> None:
        """They are in order. `starts` has the age at which each row's run began."""
        kept = np.flatnonzero(np.bincount(runs, failed)[runs] > 0)[:most]
        self.kept = kept
        self.starts = starts[kept]
        self.ages = ages[kept]
        self.failed = failed[kept]
        self.is_first = starts_of_runs(runs[kept])
        self.numbers = np.cumsum(self.is_first) - 1

    @cached_property
    def _repairs(self) -> Repairs:
        places = np.arange(self.ages.size) + 1.0
        return Repairs(LifeData(places, self.failed, unit_ids=self.numbers, repairs="minimal"))

    def gaps(self, ages: Array) -> Array:
        return ages - np.where(self.is_first, self.starts, np.roll(ages, 1, axis=-1))

    def gains(self, ages: Array, null: int) -> Array:
        """From [sample, row]: over the q that has this number."""
        gaps = self.gaps(ages)[:, None] / self.ages.max()
        ages = ages[:, None] / self.ages.max()
        undone, _ = self._repairs.undone(ages, _Q, _KIJIMA)
        leaving = np.log(np.maximum(ages - undone, 1e-9))
        entering = np.log(np.maximum(ages - undone - gaps, 1e-300))
        firsts = np.flatnonzero(self.is_first)
        seen = np.add.reduceat(self.failed * 1, firsts)

        def loglik(shape: float) -> Array:
            gained = np.add.reduceat(np.exp(shape * leaving) - np.exp(shape * entering), firsts, -1)
            of_repairs = seen.sum() * np.log(shape) + (shape - 1) * (leaving @ self.failed)
            return of_repairs - np.log(np.maximum(gained, 1e-300)) @ seen

        curve = CubicSpline(_LOG_SHAPES, [loglik(shape) for shape in np.exp(_LOG_SHAPES)])
        heights = curve(np.linspace(_LOG_SHAPES[0], _LOG_SHAPES[-1], 100)).max(axis=0)
        return heights.max(axis=1) - heights[:, null]


_Simulate = Callable[[int], Array]


def _unswayed(lives: Array) -> int:
    """How many lives can be tested before their rounding shows.

    The rounding of a repair's age lengthens one life by what it takes from the next.
    """
    steps = np.diff(np.sort(lives))
    step = np.min(steps, where=steps > 1e-6 * lives.max(), initial=lives.max())
    correlation = step**2 / 12 / np.var(lives)
    return int(np.clip((_SWAY / correlation) ** 2, 2, _MOST_ROWS))


def _of_renewals(log: LifeData, rng: np.random.Generator) -> tuple[_Runs, _Simulate]:
    """A unit's whole lives could have come in any order."""
    order = np.argsort(log._history["life"], kind="stable")
    rows = log._unrounded()._rows(order[log.entry[order] == 0])
    lives = np.where(rows.failed, (rows.lower + rows.times) / 2, rows.lower)
    is_first = starts_of_runs(rows._history["unit"]) | np.roll(~rows.failed, 1)
    ages = _summed(lives, is_first)
    runs = _Runs(
        np.cumsum(is_first) - 1, 0 * ages, ages, rows.failed, _unswayed(lives[rows.failed])
    )

    def simulate(size: int) -> Array:
        keys = runs.numbers + np.where(runs.failed, rng.random((size, runs.ages.size)), 1) / 2
        return _summed(runs.gaps(runs.ages)[np.argsort(keys)], runs.is_first)

    return runs, simulate


def _cumhazard_table(log: LifeData, rng: np.random.Generator) -> tuple[Array, Array]:
    """Ages, and the flexible hazard's median there."""
    sample = Sample.of(log)
    ages = np.append(0, np.geomspace(sample.extent.first / 1e4, sample.top, 400))
    drawn = Draws([flexible_draws(sample, rng)[0]]).thinned(10).cumhazard(ages)
    return ages, np.append(0, np.cumsum(np.median(np.diff(drawn, axis=0), axis=1) + 1e-12))


def _of_minimal_repairs(
    log: LifeData, groups: Array, rng: np.random.Generator
) -> tuple[_Runs, _Simulate]:
    """Given their number, the repairs of a run lie anywhere in its cumulative hazard."""
    rows = log._unrounded()
    history = log._history
    spells = np.unique(history["life"] + 1j * history["since"], return_inverse=True)[1]
    # Repairs that are truly at one moment count once. The others could be anywhere in their steps.
    is_exact = rows.lower == rows.upper
    repeats = np.where(is_exact, rows.lower > rows.entry, rows.counts) * rows.failed
    repairs = np.repeat(np.arange(spells.size), repeats)
    firsts = np.unique(spells, return_index=True)[1]
    ends = firsts[~history["ends_in_repair"][firsts]]
    source = np.append(repairs, ends)
    ages = np.append(rng.uniform(rows.lower[repairs], rows.upper[repairs]), history["until"][ends])
    order = np.lexsort((ages, rng.permutation(firsts.size)[spells[source]]))
    source = source[order]
    numbers = np.cumsum(starts_of_runs(spells[source])) - 1
    runs = _Runs(numbers, history["since"][source], ages[order], order < repairs.size)
    groups_of_rows = groups[source[runs.kept]]
    lasts = np.flatnonzero(ends_of_runs(runs.is_first))[runs.numbers]
    tables = {n: _cumhazard_table(log._rows(groups == n), rng) for n in np.unique(groups_of_rows)}

    def simulate(size: int) -> Array:
        totals = _summed(rng.standard_exponential((size, runs.ages.size)), runs.is_first)
        shares = totals / totals[:, lasts]
        simulated = np.empty(shares.shape)
        for number, (ages, cumhazards) in tables.items():
            own = groups_of_rows == number
            low, high = np.interp([runs.starts[own], runs.ages[lasts[own]]], ages, cumhazards)
            simulated[:, own] = np.interp(low + shares[:, own] * (high - low), cumhazards, ages)
        return simulated

    return runs, simulate


@quiet
def pvalue_of_repairs(log: LifeData, groups: Array | None = None) -> float:
    """`groups` numbers the rows whose hazards may have different shapes."""
    if groups is None or groups.max() >= _MOST_HAZARDS:
        groups = np.zeros(log.lower.size, int)
    is_known = units_of(log) > 0
    log = with_rounding(log)._rows(is_known)
    if np.count_nonzero(log.failed & (log._is_repaired or log.entry == 0)) < _FEWEST_REPAIRS:
        return 1.0
    rng = np.random.default_rng(0)
    if log._is_repaired:
        runs, simulate = _of_minimal_repairs(log, groups[is_known], rng)
    else:
        runs, simulate = _of_renewals(log, rng)
    null = int(not log._is_repaired)
    observed = runs.gains(runs.ages[None], null)[0]
    as_extreme = 0
    for samples in count(_BATCH, _BATCH):
        as_extreme += int(np.sum(runs.gains(simulate(_BATCH), null) >= observed - 1e-6))
        if as_extreme >= _AS_EXTREME and (as_extreme + 1) / (samples + 1) > REFUTED:
            break
        if samples >= _MOST_SAMPLES:
            break
    return (as_extreme + 1) / (samples + 1)


def refutation(log: LifeData, pvalue: float) -> Note:
    return Note(
        "The data refute the assumption that {assumed} ({p}): when the next repair comes depends "
        "on the earlier ones in another way. The verdict on wear-out, the plans and the forecasts "
        "can all be wrong.",
        kind=REFUTED_REPAIRS,
        remedies=[
            Note(
                "{imperfect} estimates how much a repair restores.",
                imperfect=Option(repairs="imperfect"),
            )
        ],
        assumed="a repair leaves a unit as "
        + ("old as it was" if log._is_repaired else "good as new"),
        p=p_value(pvalue),
    )
