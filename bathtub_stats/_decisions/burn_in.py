"""How long to burn in."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._ageing.shape import hazard_turns
from .._answers.phases import LIKELY
from .._answers.seen import RULE_OF_THREE, Support
from .._common.arguments import number_in, one_of
from .._common.digits import chance
from .._common.text import listed
from .._distributions.life import Life
from .._inference.intervals import ConfidenceInterval
from .._numerics import Array, quiet
from .._numerics.domain import NON_NEGATIVE, Domain
from .objectives import Economy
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
from .plans import BURN_IN_VALUES, BurnIn

_INPUTS = {
    "mean_residual_life": (),
    "mission": ("mission",),
    "cost": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "hazard": (),
}
_MUCH_SHORTER = 0.5
# The default answer's plans claim no rate that is more times lower than the exposure could bound.
_MOST_OPTIMISM = 2.4
_MODEST_SCRAP = 0.1  # the burn-in to name when the gain has no limit
_SURE_GAIN = 0.9  # a burn-in this likely to pay is backed, whatever the hazard's shape is called
_UP_TO_INFINITY = Domain(closed=(False, True))


@quiet
def optimal_burn_in(
    life: Any,
    objective: str = "mean_residual_life",
    *,
    mission: float | None = None,
    time_cost: float | None = None,
    scrap_cost: float | None = None,
    failure_cost: float | None = None,
    target: float | None = None,
    max_time: float = np.inf,
    acceleration: float | ConfidenceInterval = 1.0,
) -> BurnIn:
    """The best time to run new units before they are shipped.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best over all the lives that the data allow.
    objective : {"mean_residual_life", "mission", "cost", "hazard"}
        The greatest mean life left; the greatest chance of surviving `mission`; the least cost
        of burn-in and of failures within `mission`; or the shortest time that brings the hazard
        down to `target`.
    mission : float
        The length of the mission or the warranty, for "mission" and "cost".
    time_cost, scrap_cost, failure_cost : float
        For "cost": per unit on test per unit of time, per unit that fails in burn-in, and per
        failure within the mission.
    target : float, optional
        For "hazard". By default, the hazard's lowest value.
    max_time : float, optional
        The longest burn-in to consider. With an answer, it also stays within the ages
        of the data, and scraps at most half of the units.
    acceleration : float, optional
        How many times as fast a unit ages in burn-in as in service. `time`, `max_time` and
        `time_cost` are by the clock. A regression's acceleration factor can be passed as it is.

    Returns
    -------
    BurnIn
        With `time`, `value`, `baseline`, `scrapped`, `near_optimal`, `chance`, `supported`,
        `caveat` and ``curve()``. A `time` of 0 means "don't burn in".
        It is inf if the objective improves for ever, as it can when the hazard ends by falling.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_burn_in(life, "mission", mission=100)
    >>> round(plan.time, 2), round(plan.value, 6), round(plan.scrapped, 3)
    (181.13, 0.988796, 0.049)
    """
    objective = one_of("objective", objective, BURN_IN_VALUES)
    limit = number_in("max_time", max_time, _UP_TO_INFINITY)
    given = dict(
        mission=mission, time_cost=time_cost, scrap_cost=scrap_cost, failure_cost=failure_cost
    )
    needed = _INPUTS[objective]
    if missing := [name for name in needed if given[name] is None]:
        raise ValueError(f"objective={objective!r} needs {listed(missing)}. A cost can be 0.")
    unused = [name for name, value in given.items() if value is not None and name not in needed]
    if unused := unused + ["target"] * (target is not None and objective != "hazard"):
        raise ValueError(f"objective={objective!r} does not use {listed(unused)}. Leave it out.")
    economy = economy_of(life, **{name: given[name] for name in needed})
    # From here on, times are ages in service.
    economy, speed = accelerated(economy, acceleration)
    allowed, judged = limit * speed, longest_burn_in(economy)
    lives = economy.life
    limit, view = min(allowed, judged), lives.typical
    ages = ages_to_try(lives, HORIZON, limit)
    function, loss, each, value_at_infinity, loss_at_infinity = _goal(economy, objective, limit)
    nothing = float(loss(np.float64(0)))
    if objective == "hazard":
        age = _time_to_hazard(view, target, limit)
    else:
        age = least(loss, ages, loss_at_infinity)
    longest = age
    if objective in ("mission", "hazard") and target is None and not lives.is_known:
        age = _shortest_as_good(each, ages, age, lives.seen.least_rate * (economy.mission or 1))
    lowest = float(loss_at_infinity if age == np.inf else loss(np.float64(age)))
    gain = chance_of_gain(economy, each(np.float64(age)), each(np.float64(0)))
    early = 1.0 if lives.is_known else life.chances["early_failures"]
    if gain is not None:
        if objective == "hazard":  # at age 0 itself, a hazard is mostly 0 or infinite
            gain = early if age else 0.0
        # Without costs a burn-in looks free, so the slightest chance of a gain would call for one.
        pays = gain >= LIKELY or objective == "cost" or target is not None
        if not (pays and (objective == "hazard" or worth_doing(economy, lowest, nothing))):
            age, gain = 0.0, 0.0
    near, shorter = None, None
    if age and objective != "hazard" and np.isfinite(lowest):
        low, high = near_optimal(loss, ages, age, lowest, nothing)
        near, shorter = (low / speed, high / speed), low
    elif age == np.inf:
        shorter = float(view.time_at(view.cumhazard(np.float64(0)) - np.log1p(-_MODEST_SCRAP)))
    brief = None
    if shorter is not None and 0 < shorter < np.inf:
        brief = (
            shorter / speed,
            float(function(np.float64(shorter))),
            float(economy.scrapped(shorter)),
        )
    supported, caveat, _ = _support(economy, objective, age, gain, early)
    return BurnIn(
        time=age / speed,
        value=float(value_at_infinity if age == np.inf else function(np.float64(age))),
        baseline=float(function(np.float64(0))),
        objective=objective,
        scrapped=float(economy.scrapped(age)),
        acceleration=speed,
        near_optimal=near,
        chance=gain,
        supported=supported,
        caveat=caveat,
        _at_limit=age == allowed,
        _at_edge=age == judged < allowed,
        _judged=judged,
        _cut_short=0 < age < _MUCH_SHORTER * longest,
        _shorter=brief,
        _speeds=tuple(acceleration) if isinstance(acceleration, ConfidenceInterval) else None,
        _life=view,
        _objective=function,
    )


class _Goal(NamedTuple):
    value: Callable[[Array], Array]  # what the user is told
    loss: Callable[[Array], Array]  # what is minimised
    each: Callable[[Array], Array]  # the loss for each life of an ensemble
    value_at_infinity: Array
    loss_at_infinity: Array


def _goal(economy: Economy, objective: str, limit: float) -> _Goal:
    lives, expected = economy.life, economy.expected
    final = np.float64(lives.typical.final_hazard if limit == np.inf else np.inf)
    late_hazard = final * economy.mission
    floor = lives.has_background * lives.seen.least_rate * RULE_OF_THREE / _MOST_OPTIMISM
    if objective == "mean_residual_life":
        left, own = economy.life_left, lives.mean_residual
        return _Goal(left, lambda b: -left(b), lambda b: -own(b), 1 / final, -1 / final)
    if objective == "mission":
        # For one life, the cumulative hazard still tells ages apart where no unit would survive.
        each = economy.mission_hazard if lives.is_known else economy.unreliability
        best = np.exp(-floor * economy.mission)
        value = partial(_clipped, partial(expected, economy.reliability), 0.0, best)
        return _Goal(value, partial(expected, each), each, np.exp(-late_hazard), late_hazard)
    if objective == "cost":
        free = limit == np.inf and not (economy.time_cost or economy.scrap_cost)
        last = -economy.failure_cost * np.expm1(-late_hazard) if free else np.inf
        cost = partial(expected, economy.shipping_cost)
        return _Goal(cost, cost, economy.shipping_cost, last, last)
    hazard = lives.typical.hazard
    return _Goal(partial(_clipped, hazard, floor, np.inf), hazard, lives.hazard, final, final)


def _clipped(function: Callable[[Array], Array], low: float, high: float, ages: Array) -> Array:
    return np.clip(function(ages), low, high)


def _shortest_as_good(
    each: Callable[[Array], Array], ages: Array, best: float, margin: float
) -> float:
    """The first age after which the typical further gain is too small for the data to show."""
    lowest = each(np.float64(best))

    def further_gain(t: Array) -> Array:
        return np.median(np.nan_to_num(each(t) - lowest), axis=-1) - margin

    ages = np.append(ages[ages < best], best)
    row = int(np.argmax(further_gain(ages) <= 0))
    return (
        optimize.bisect(further_gain, *ages[row - 1 : row + 1], xtol=1e-300, rtol=1e-4)
        if row
        else 0.0
    )


def _support(
    economy: Economy, objective: str, age: float, gain: float | None, early: float
) -> Support:
    lives, other = economy.life, " The mission and cost objectives do not need it."
    if lives.is_known:
        endless = objective == "mean_residual_life" and lives.mean[0] == np.inf
        reason = f"the mean life is infinite with any burn-in or none, so it is no guide.{other}"
        return Support(False, reason) if endless else Support()
    start = lives.support(0.0, lives.seen.early_life(lives.typical.median), "the early life")
    if not start.supported:
        return start
    if objective == "mean_residual_life":
        found = lives.support(0.0, np.inf, "the mean life")
        found = found if found.supported else found._replace(caveat=f"{found.caveat}{other}")
    else:
        found = lives.support(age * bool(economy.mission), age + economy.mission, "this plan")
    if found.supported and gain and gain < _SURE_GAIN and early < LIKELY:
        return Support(
            False, f"they show no clear early failures (their chance is {chance(early)})."
        )
    claimed = economy.expected(economy.mission_hazard, np.float64(age))
    if (
        found.supported
        and not lives.has_background
        and claimed < lives.seen.least_rate * economy.mission
    ):
        return Support(True, "the model claims a lower failure rate than their exposure can show.")
    return found


def _time_to_hazard(life: Life, target: float | None, limit: float) -> float:
    valleys = [turn.times[0] for turn in hazard_turns(life)[1] if turn.is_minimum]
    times = np.array([0.0, *(time for time in valleys if 0 < time < limit), limit])
    levels = life.hazard(times)
    goal = levels.min() if target is None else number_in("target", target, NON_NEGATIVE)
    first = next((i for i, level in enumerate(levels) if not beats(goal, level)), None)
    if first is None:
        raise ValueError(
            f"The hazard never comes down to the target {goal:g}: its lowest value is "
            f"{levels.min():g}, at age {times[levels.argmin()]:g}. Raise the target."
        )
    if not first or not beats(levels[first], goal):
        return float(times[first])
    ages = ages_to_try(life, np.inf, times[first])
    ages = ages[ages >= times[first - 1]]
    below = np.flatnonzero(life.hazard(ages) <= goal)
    if not below.size:
        return np.inf
    return optimize.bisect(
        lambda t: life.hazard(t) - goal, *ages[below[0] - 1 :][:2], xtol=1e-300, maxiter=2000
    )
