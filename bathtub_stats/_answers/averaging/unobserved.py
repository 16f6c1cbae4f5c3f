"""What the data cannot rule out, though no model may hold it. The default answer adds it."""

import numpy as np
from scipy import special

from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._common.numerics import Array

# No failure seen is not no failure possible. Each life's hazard is at least a rate drawn as if
# from a count of no failure in all the exposure, under Jeffreys's prior; up to this many times the
# end of the data.
_JEFFREYS = 0.5
_REACH = 10.0
# If every unit was followed to its failure, nothing suggests that some never fail. Past the data,
# the tail is then no heavier than that of a Weibull with this shape.
_HEAVIEST = 0.25
# Nothing holds a model back before the first entry, and some lose nearly every unit there. The
# cumulative hazard by then is kept under twice its median and this much more.
_MOST_LOST = 0.7
# If the early life was not observed, this many of the lives get a weak share, of about this size,
# which has gone by the time that observation began.
_WITH_WEAK = 0.4
_WEAK_SHARE = 0.02
_GONE = 8.0
# Past the data, a draw's cumulative hazard is kept under a power of age. The power is this much
# above the draw's own over its two last stretches, which start at this share of their ends.
_STEEPER = 1.5
_STRETCH = 0.8


def with_the_unobserved(
    ages: Array, log_hazard: Array, cumhazard: Array, observed: ObservedAges
) -> tuple[Array, Array, Array]:
    """The tables have a row for each age, and a column for each life."""
    rng = np.random.default_rng(0)
    count = cumhazard.shape[1]

    def even_levels() -> Array:
        return rng.permutation((np.arange(count) + 0.5) / count)

    gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.inf)
    if observed.start:
        log_hazard, gains = _held_back(ages <= observed.start, log_hazard, gains)

    floor = _floor(ages, observed, even_levels())
    log_hazard = np.fmax(log_hazard, np.log(floor))
    lowest_in_step = np.minimum(floor, np.vstack([floor[:1], floor[:-1]]))
    gains = np.maximum(gains, lowest_in_step * np.diff(ages, prepend=0)[:, None])

    median = np.interp(np.log(2), np.median(gains[:, ::20].cumsum(axis=0), axis=1), ages)
    if observed.misses_early_life(median):
        weak_log_hazard, weak_gains = _weak_shares(ages, observed.start, even_levels())
        log_hazard = np.logaddexp(log_hazard, weak_log_hazard)
        gains = gains + weak_gains
    return ages, log_hazard, np.cumsum(gains, axis=0)


def without_walls(
    ages: Array, log_hazard: Array, cumhazard: Array, end: float
) -> tuple[Array, Array, Array]:
    """A formula can end every life just after the last failure, and repairs would be endless."""
    ends = end * (1 - 1e-9) * _STRETCH ** np.arange(2, -1, -1)  # or rounding would decide a tie
    marks = np.searchsorted(ages, ends) - [0, 0, 1]
    earlier, later = np.maximum(np.diff(cumhazard[marks], axis=0), 1e-300)
    power = np.clip(np.log(earlier / later) / np.log(_STRETCH), 0, None) + _STEEPER
    power = np.fmin(power, np.median(power) + 2 * _STEEPER)
    is_past = (np.arange(ages.size) > marks[-1])[:, None]
    relative = np.log(ages / ages[marks[-1]])[:, None]
    log_level = np.log(later / -np.expm1(power * np.log(_STRETCH)))
    highest = log_level + np.log(power / ages[:, None]) + power * relative
    most = np.diff(np.exp(np.minimum(log_level + power * relative, 600)), axis=0, prepend=0)
    gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.where(is_past, most, np.inf))
    log_hazard = np.where(is_past, np.fmin(log_hazard, highest), log_hazard)
    return ages, log_hazard, np.cumsum(gains, axis=0)


def _held_back(before_start: Array, log_hazard: Array, gains: Array) -> tuple[Array, Array]:
    """With the hazard before the data scaled down, in the draws that lose too many units there."""
    lost = gains[before_start].sum(axis=0)
    kept = np.fmin(1, (_MOST_LOST + 2 * np.median(lost)) / lost)
    gains[before_start] = np.nan_to_num(gains[before_start] * kept)
    return log_hazard + np.where(before_start[:, None], np.log(kept), 0), gains


def _floor(ages: Array, observed: ObservedAges, levels: Array) -> Array:
    """The least hazard of each life: its background rate, and the heaviest tail."""
    relative = ages[:, None] / observed.end
    background = special.gammaincinv(_JEFFREYS, levels) * observed.least_rate
    floor = background * np.minimum(1, (_REACH / relative) ** 3)
    last_failure = observed.sample.failures.times.max(initial=0)
    if observed.only_failures or np.any(observed.sample.running.times >= last_failure):
        return floor
    return np.maximum(floor, (relative > 1) * relative**_HEAVIEST / ages[:, None])


def _weak_shares(ages: Array, start: float, levels: Array) -> tuple[Array, Array]:
    """The log hazard and the gains of H = total * (1 - exp(-pace * t)), for some of the lives."""
    pace = _GONE / start
    log_odds = special.logit(_WEAK_SHARE) + special.logit(levels / _WITH_WEAK)
    total = np.where(levels < _WITH_WEAK, np.logaddexp(0, log_odds), 0.0)
    log_hazard = np.log(total * pace) - pace * ages[:, None]
    return log_hazard, total * np.diff(-np.expm1(-pace * ages), prepend=0)[:, None]
