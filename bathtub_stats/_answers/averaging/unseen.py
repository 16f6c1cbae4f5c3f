"""What the data cannot rule out, though no model may hold it. The default answer adds it."""

import numpy as np
from scipy import special

from bathtub_stats._answers.seen import Seen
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
# If the early life was not watched, this many of the lives get a weak share, of about this size,
# which has gone by the time that watching began.
_WITH_WEAK = 0.4
_WEAK_SHARE = 0.02
_GONE = 8.0


def with_the_unseen(
    ages: Array, log_hazard: Array, cumhazard: Array, seen: Seen
) -> tuple[Array, Array, Array]:
    """The tables have a row for each age, and a column for each life."""
    gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.inf)
    if seen.start:
        before = ages <= seen.start
        lost = gains[before].sum(axis=0)
        kept = np.fmin(1, (_MOST_LOST + 2 * np.median(lost)) / lost)
        gains[before] = np.nan_to_num(gains[before] * kept)
        log_hazard = log_hazard + np.where(before[:, None], np.log(kept), 0)
    rng = np.random.default_rng(0)
    count = cumhazard.shape[1]

    def even_levels() -> Array:
        return rng.permutation((np.arange(count) + 0.5) / count)

    relative = ages[:, None] / seen.end
    floor = special.gammaincinv(_JEFFREYS, even_levels()) * seen.least_rate
    floor = floor * np.minimum(1, (_REACH / relative) ** 3)
    sample = seen.sample
    last = sample.failures.times.max(initial=0)
    if not (seen.only_failures or np.any(sample.running.times >= last)):
        floor = np.maximum(floor, (relative > 1) * relative**_HEAVIEST / ages[:, None])
    log_hazard = np.fmax(log_hazard, np.log(floor))
    lowest = np.minimum(floor, np.vstack([floor[:1], floor[:-1]]))
    gains = np.maximum(gains, lowest * np.diff(ages, prepend=0)[:, None])
    median = np.interp(np.log(2), np.median(gains[:, ::20].cumsum(axis=0), axis=1), ages)
    if seen.misses_early_life(median):
        levels = even_levels()
        pace = _GONE / seen.start
        odds = special.logit(_WEAK_SHARE) + special.logit(levels / _WITH_WEAK)
        weak = np.where(levels < _WITH_WEAK, np.logaddexp(0, odds), 0.0)
        log_hazard = np.logaddexp(log_hazard, np.log(weak * pace) - pace * ages[:, None])
        gains = gains + weak * np.diff(-np.expm1(-pace * ages), prepend=0)[:, None]
    return ages, log_hazard, np.cumsum(gains, axis=0)
