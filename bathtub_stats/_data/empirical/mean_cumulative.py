"""The mean number of repairs of a unit by each age, with no model."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bathtub_stats._common.arguments import as_ages, number_in
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, Floats, quiet
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._data.counting import in_intervals, units_of
from bathtub_stats._data.histories import cut_off_note, first_in_run, starts_of_runs
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.reading.reader import ReadWarning

_ROWS_SHOWN = 10
# A few units can agree by chance. So the interval's variance leans on the Poisson one, which
# counts as this many units.
_POISSON_UNITS = 3


@dataclass(frozen=True, repr=False, eq=False)
class MeanCumulative(Tabular):
    """The mean cumulative function (MCF) of a log. Call it on ages for its value there.

    Attributes
    ----------
    ages : ndarray
        The distinct ages at which a unit was repaired, in increasing order.
    mean : ndarray
        The mean number of repairs of a unit by each of those ages.
    stderr : ndarray
        Its standard error.
    low, high : ndarray
        The ends of its pointwise confidence interval, which is symmetric on the log scale.
    confidence_level : float
        The level of that interval.

    See Also
    --------
    bathtub_stats.mean_cumulative_function : The function that returns it.
    """

    ages: Floats
    mean: Floats
    stderr: Floats
    low: Floats
    high: Floats
    confidence_level: float

    def __call__(self, ages: ArrayLike) -> Floats:
        steps = np.searchsorted(self.ages, as_ages("ages", ages), side="right")
        return np.append(0, self.mean)[steps]

    def _table(self) -> Table:
        shown = np.unique(np.linspace(0, self.ages.size - 1, _ROWS_SHOWN).astype(int))
        rows = [
            [
                f"{self.ages[row]:.6g}",
                rounded(self.mean[row]),
                rounded(self.stderr[row]),
                f"{rounded(self.low[row])} to {rounded(self.high[row])}",
            ]
            for row in shown[: self.ages.size]
        ]
        interval = f"{100 * self.confidence_level:g}% interval"
        header = Note("age{in_unit}"), "repairs per unit", "std. error", interval
        return Table("Mean cumulative function", header, rows, ">>>>")


def mean_cumulative_function(log: LifeData, confidence_level: float = 0.95) -> MeanCumulative:
    """Estimate the mean number of repairs of a unit by each age, with no model.

    Parameters
    ----------
    log : LifeData
        A log of repairs, as `read_life_data` gives with ``repairs=``.
    confidence_level : float, default: 0.95
        The level of the pointwise confidence interval.

    Returns
    -------
    MeanCumulative
        With the arrays `ages`, `mean`, `stderr`, `low` and `high`.

    Warns
    -----
    ReadWarning
        If the records of several units stop at their last repair, which makes the mean too high.

    See Also
    --------
    plot.mean_cumulative : Draw it, with a fitted curve.
    average_fits : A smooth estimate of the rate of repairs.

    Notes
    -----
    At each repair the estimate rises by one over the number of units under observation [1]_. The
    standard error is the robust one of [2]_, which holds whether or not the units are alike. One
    system shows no variation between units, so it gets the Poisson standard error.

    A few units show little of that variation too. So the interval pools the robust variance with
    the Poisson one, which counts as three units, and takes a quantile of Student's t.

    Under minimal repair, age counts from the last overhaul. Under ``repairs="renew"`` it counts
    from the unit's first installation.

    References
    ----------
    .. [1] W. Nelson, "Confidence limits for recurrence data: applied to cost or number of product
       repairs", Technometrics 37, 1995.
    .. [2] J. F. Lawless and C. Nadeau, "Some simple robust methods for the analysis of recurrent
       events", Technometrics 37, 1995.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> days, repaired = [30, 80, 100, 50, 60], [1, 1, 0, 1, 0]
    >>> log = bs.LifeData(days, repaired, unit_ids=list("AAABB"), repairs="minimal")
    >>> bs.mean_cumulative_function(log).mean
    array([0.5, 1. , 2. ])
    """
    estimate = mean_cumulative_of(log, confidence_level)
    if log._n_cut_off and log._n_units > 1:
        warnings.warn(cut_off_note(log._n_cut_off, log._n_units), ReadWarning, stacklevel=2)
    return estimate


@quiet
def mean_cumulative_of(log: LifeData, confidence_level: float) -> MeanCumulative:
    if not getattr(log, "repairs", None):
        raise ValueError(
            "A mean cumulative function needs a log of repairs. Read it with repairs=, or give "
            "LifeData its unit_ids= and repairs=."
        )
    level = number_in("confidence_level", confidence_level, UNIT)
    units = log._history["unit"]
    entry, exits = on_one_clock(log)
    repairs = units_of(log) * log.failed
    ages = np.unique(exits[repairs > 0])
    # A row is under observation from its first of those ages up to, but not at, its `past`.
    past = np.searchsorted(ages, exits, side="right")
    opens_with_repair = _opens_with_repair(log, entry, exits)
    first = np.searchsorted(ages, entry, side="right") - opens_with_repair
    changes = np.bincount(first, log.weights, ages.size + 1)
    observed = np.cumsum(changes - np.bincount(past, log.weights, ages.size + 1))[:-1]
    rises = np.bincount(past, repairs, ages.size + 1)[1:] / observed
    mean = np.cumsum(rises)
    poisson = np.cumsum(rises / observed)
    variance = poisson
    margin = special.ndtri((1 + level) / 2) * np.sqrt(poisson)
    if log._n_units > 1:
        jumps = repairs / np.append(1, observed)[past]
        variance = _robust_variance(units, first, past, log.weights, jumps, poisson)
        count = np.minimum(mean / poisson, log._n_units)  # under observation, on average
        freedom = count - 1 + _POISSON_UNITS
        pooled = (count * variance + _POISSON_UNITS * poisson) / freedom
        margin = special.stdtrit(freedom, (1 + level) / 2) * np.sqrt(pooled)
    factor = np.exp(margin / mean)
    return MeanCumulative(ages, mean, np.sqrt(variance), mean / factor, mean * factor, level)


def on_one_clock(log: LifeData) -> tuple[Array, Array]:
    """Each row's entry and exit. Where every repair renews, a unit's lives follow one another."""
    if log._is_repaired:
        # The repairs of a period count at its end.
        return np.where(in_intervals(log), log.times, log.entry), log.times
    lives = np.where(log._recorded_at_entry, log.entry, log.times)
    order = np.lexsort((log._history["is_last"], log._history["unit"]))
    before = np.cumsum(lives[order]) - lives[order]
    starts = np.empty(order.size)
    starts[order] = before - before[first_in_run(starts_of_runs(log._history["unit"][order]))]
    digits = 9 - int(np.ceil(np.log10(lives.max())))  # so that the sums keep their ties
    return np.round(starts + log.entry, digits), np.round(starts + lives, digits)


def _opens_with_repair(log: LifeData, entry: Array, exits: Array) -> Array:
    """One row of each unit that is under observation at a repair which came at its entry's age."""
    at_entry = log.failed & (entry == exits) & (entry == log._history["since"])
    opens = at_entry.copy()
    if np.any(at_entry & (entry == 0)):
        opens |= entry == 0
    lives = log._history["life" if log._is_repaired else "unit"]
    rows = np.flatnonzero(opens)
    _, once = np.unique(lives[rows] + 1j * entry[rows], return_index=True)
    return np.bincount(rows[once], minlength=entry.size)


def _robust_variance(
    units: Array, first: Array, past: Array, weights: Array, jumps: Array, shares: Array
) -> Array:
    """The sum over the units of the square of each one's residual, at every age.

    Between its own events a unit's residual is `level - slope * shares`, where `slope` is its
    weight under observation. So the sum needs only three totals, which change at those events.
    """
    before = np.append(0, shares)
    steps = np.concatenate([first, past, np.maximum(past - 1, 0)])
    slopes = np.concatenate([weights, -weights, 0 * weights])
    levels = np.concatenate([weights * before[first], -weights * before[past], jumps])
    order = np.lexsort((steps, np.tile(units, 3)))
    is_first = starts_of_runs(np.tile(units, 3)[order])

    def running(changes: Array) -> Array:
        totals = np.cumsum(changes[order])
        return totals - (totals - changes[order])[first_in_run(is_first)]

    def total(values: Array) -> Array:
        changes = values - np.where(is_first, 0, np.roll(values, 1))
        return np.cumsum(np.bincount(steps[order], changes, before.size))[:-1]

    level = running(levels)
    slope = running(slopes)
    squares = total(level**2) - 2 * shares * total(level * slope) + shares**2 * total(slope**2)
    return np.maximum(squares, 0)
