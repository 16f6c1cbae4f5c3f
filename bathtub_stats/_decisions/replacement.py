"""When to replace, with or without a burn-in first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bathtub_stats._answers.phases import LIKELY
from bathtub_stats._answers.support import MOST_UNSEEN, Support
from bathtub_stats._common import notes
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.extrema import global_minimum
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .objectives import Age, Economy
from .optimise import (
    HORIZON,
    accelerated,
    ages_to_try,
    beats,
    chance_of_gain,
    economy_of,
    least,
    longest_burn_in,
    near_optimal,
    worth_doing,
)
from .plans import Maintenance, Replacement

_FEWEST_SURVIVORS = 1e-6  # of a burn-in
_MOST_ALTERNATIONS = 8


@quiet
def optimal_replacement(
    life: Any, planned_cost: float, failure_cost: float, policy: str | None = None
) -> Replacement:
    """The age at which to replace a working unit, for the least cost per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best over all the lives that the data allow.
    planned_cost : float
        The cost of a planned replacement.
    failure_cost : float
        The whole cost of a failure: of the replacement ("age") or the repair ("minimal_repair").
    policy : {"age", "minimal_repair"}, optional
        Replace at failure or at the age, whichever is first; or repair each failure to as bad as
        old, and replace only at the age. The first, unless the life comes from a log of minimal
        repairs.

    Returns
    -------
    Replacement
        With `age`, `cost_rate`, `baseline`, `near_optimal`, `chance`, `supported`, `caveat` and
        ``curve()``. An `age` of inf means "never replace early".

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_replacement(life, planned_cost=1, failure_cost=10)
    >>> round(plan.age, 3), round(plan.cost_rate, 8), round(plan.baseline, 8)
    (528.597, 0.00404101, 0.01167899)
    """
    economy = economy_of(life, planned_cost=planned_cost, failure_cost=failure_cost)
    if policy is None:
        policy = "minimal_repair" if economy.life.seen.is_repaired else "age"
    policy = one_of("policy", policy, ("age", "minimal_repair"))
    repaired = policy == "minimal_repair"
    each: Callable[[Array], Array]
    if policy == "age":
        each = partial(economy.rate_by_age, economy.at(np.float64(0)), 0.0)
        ages = ages_to_try(economy.life, HORIZON)[1:]
        baselines = economy.rate_by_burn_in(Age(np.inf, economy.life.mean), np.float64(0))
    else:
        each = economy.repair_rate
        ages = ages_to_try(economy.life, np.inf if economy.life.seen.is_repaired else 1e300)[1:]
        baselines = np.where(failure_cost, failure_cost * economy.life.final_hazard, 0.0)
    rate = partial(economy.expected, each)
    baseline = float(np.mean(baselines))
    age, best = global_minimum(rate, ages)
    near = None
    rates = baselines
    if not worth_doing(economy, best, baseline):
        age = np.inf
        best = baseline
    elif not economy.planned_cost and not beats(best, rate(ages[:1])[0]):
        age = 0.0
        best = float(economy.failure_cost * economy.life.typical.hazard(np.float64(0)))
    else:
        near = _near(rate, ages, age, best, baseline)
        rates = each(np.float64(age))
    support = _support(life, economy, near[1] if near else age, repaired)
    if repaired and support.supported and near and not _cost_rises_in_the_data(economy, age):
        reason = Note(
            "they end at {end}, where the cost still falls. So they give no replacement age.",
            end=notes.Age(economy.life.seen.end, 4),
        )
        support = Support.refused(reason)
    return Replacement(
        age=age,
        cost_rate=best,
        baseline=baseline,
        policy=policy,
        near_optimal=near,
        chance=chance_of_gain(economy, rates, baselines),
        supported=support.supported,
        caveat=support.caveat,
        _baseline_is_guess=_needs_unseen_ages(economy, repaired),
        _life=economy.life.typical,
        _objective=rate,
    )


def _near(
    rate: Callable[[Array], Array], ages: Array, age: float, best: float, baseline: float
) -> tuple[float, float]:
    """However great the gain, a cost that is nearly the same is at most a tenth higher."""
    return near_optimal(rate, ages, age, best, min(baseline, 2 * best))


def _support(life: Any, economy: Economy, age: float, repaired: bool = False) -> Support:
    """Of a plan whose cost starts to rise again at this age from new."""
    support = economy.life.support(0.0, age, "this plan", repaired=repaired)
    if not support.supported:
        if repaired and support.unseen and life.chances["wear_out"] < LIKELY:
            return _without_wear_out(life, economy)
        return support.adding("So they give no replacement age.")
    if economy.life.is_known or age == np.inf or life.chances["wear_out"] >= LIKELY:
        return support
    return _without_wear_out(life, economy)


def _cost_rises_in_the_data(economy: Economy, age: float) -> bool:
    """Under minimal repair, a few steep draws lift the mean cost just past the data in any case."""
    if economy.life.is_known:
        return True
    end = np.float64(economy.life.seen.end)
    rise = economy.repair_rate(end) - economy.repair_rate(np.float64(age))
    return bool(age < end and np.median(rise) > 0)


def _without_wear_out(life: Any, economy: Economy) -> Support:
    reason = Note(
        "they show no clear wear-out (its chance is {p}), so they give no replacement age.",
        p=chance(life.chances["wear_out"]),
    )
    return Support.refused(reason).beside(economy.life.doubt)


def _needs_unseen_ages(economy: Economy, repaired: bool = False) -> bool:
    """Of the cost of never replacing, which rests on the whole life."""
    return economy.life.support(0.0, np.inf, "that cost", repaired=repaired).unseen > MOST_UNSEEN


@quiet
def optimal_maintenance(
    life: Any,
    time_cost: float,
    scrap_cost: float,
    planned_cost: float,
    failure_cost: float,
    *,
    acceleration: float | ConfidenceInterval = 1.0,
) -> Maintenance:
    """The burn-in time and the replacement age that together cost least per unit of service.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best over all the lives that the data allow.
    time_cost, scrap_cost, acceleration : float
        As in `optimal_burn_in`.
    planned_cost, failure_cost : float
        As in `optimal_replacement`, with ``policy="age"``.

    Returns
    -------
    Maintenance
        With `burn_in`, `age` (counted from the end of the burn-in), `cost_rate`, `scrapped`, and
        the rest of what a `Replacement` has. Burn-ins that under one unit in a million would
        survive are not considered.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_maintenance(life, 0.01, scrap_cost=1, planned_cost=1, failure_cost=50)
    >>> round(plan.burn_in, 4), round(plan.age, 3), round(plan.cost_rate, 8)
    (19.3969, 399.902, 0.01087458)
    """
    costs = dict(scrap_cost=scrap_cost, planned_cost=planned_cost, failure_cost=failure_cost)
    economy = economy_of(life, time_cost=time_cost, **costs)
    economy, speed = accelerated(economy, acceleration)
    ages = ages_to_try(economy.life, HORIZON)
    expected = economy.expected
    table = economy.at(ages)
    survived = 1 - economy.scrapped(ages) > _FEWEST_SURVIVORS
    starts = np.flatnonzero(survived & (ages <= longest_burn_in(economy)))
    firsts = Age(*(part[starts] for part in table))

    def rates(b: Age, end: Age) -> Array:
        return np.fmin(economy.cost_rate(b, end).mean(axis=-1), np.inf)

    def best_burn_in(end: Age) -> float:
        if not (row := np.argmin(options := rates(firsts, end))):
            return 0.0
        nearby = np.union1d(0, ages[starts][row - 1 : row + 2])
        age = least(partial(expected, partial(economy.rate_by_burn_in, end)), nearby)
        return age if worth_doing(economy, options[row], options[0]) else 0.0

    end = ages[np.min([rates(Age(*first), table) for first in zip(*firsts)], axis=0).argmin()]
    # The ratio's two sides are sums of a term in each variable, so alternating converges fast.
    for _ in range(_MOST_ALTERNATIONS):
        previous = end
        burn_in = best_burn_in(economy.at(end))
        start = economy.at(np.float64(burn_in))
        row = max(int(np.argmin(rates(start, table))), 1)
        by_end = partial(expected, partial(economy.rate_by_age, start, 0.0))
        end, best = global_minimum(by_end, ages[row - 1 : row + 2])
        if abs(end - previous) < 1e-4 * end:
            break
    never = Age(np.inf, economy.life.mean)
    only_burn_in = best_burn_in(never)
    planned = economy.rate_by_burn_in(never, np.float64(only_burn_in))
    unplanned = float(np.mean(planned))
    near = None
    if worth_doing(economy, best, unplanned):
        low, high = _near(by_end, ages, end, best, unplanned)
        near = (low - burn_in, high - burn_in)
        planned = economy.rate_by_age(start, 0.0, end)
    else:
        burn_in = only_burn_in
        end = np.inf
        best = unplanned
    baselines = economy.rate_by_burn_in(never, np.float64(0))
    support = _support(life, economy, near[1] + burn_in if near else end)
    lives = economy.life
    if (
        support.supported
        and not lives.is_known
        and lives.seen.misses_early_life(lives.typical.median)
    ):
        support = lives.support_of_early_life()
    start = economy.at(np.float64(burn_in))
    return Maintenance(
        burn_in=burn_in / speed,
        age=end - burn_in,
        cost_rate=best,
        baseline=float(np.mean(baselines)),
        scrapped=float(economy.scrapped(burn_in)),
        acceleration=speed,
        near_optimal=near,
        chance=chance_of_gain(economy, planned, baselines),
        supported=support.supported,
        caveat=support.caveat,
        _baseline_is_guess=_needs_unseen_ages(economy),
        _life=economy.life.typical,
        _objective=partial(expected, partial(economy.rate_by_age, start, burn_in)),
    )
