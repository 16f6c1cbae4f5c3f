"""How long to burn in, and when to replace."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from .._ageing.shape import hazard_turns
from .._arguments import number_in, one_of
from .._distributions.life import Life, as_life
from .._numerics import Array, quiet
from .._numerics.domain import NON_NEGATIVE, POSITIVE, Domain
from .._numerics.extrema import global_minimum
from .._report import listed
from .objectives import Age, Economy
from .plans import BURN_IN_VALUES, BurnIn, Maintenance, Replacement

_NEGLIGIBLE = 1e-10  # a relative gain that could be rounding error: doing nothing wins the tie
_GRID = 60
_HORIZON = 1e4  # of the cumulative hazard: past it, differences of it lose the digits that count
_INPUTS = {
    "mean_residual_life": (),
    "mission": ("mission",),
    "cost": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "hazard": (),
}
_UP_TO_INFINITY = Domain(closed=(False, True))


def _economy(life: Any, **inputs: Any) -> Economy:
    checked = {
        name: number_in(name, value, POSITIVE if name == "mission" else NON_NEGATIVE)
        for name, value in inputs.items()
    }
    return Economy(as_life(life), **checked)


def _ages(life: Life, horizon: float, limit: float = np.inf) -> Array:
    """0, the ages to search, and `limit` if it cuts them short."""
    grid = np.append(life.grid(_GRID, horizon), life.low)
    ends = [0.0, limit] if limit < grid.max() else [0.0]
    return np.union1d(grid[(grid > 0) & (grid < limit)], ends)


def _beats(value: float, rival: float) -> bool:
    return bool(value < rival and not np.isclose(value, rival, rtol=_NEGLIGIBLE, atol=0))


def _least(loss: Callable[[Array], Array], ages: Array, at_infinity: float = np.inf) -> float:
    """The age with the least loss: 0 unless another is really better, and inf if the limit is."""
    time, best = global_minimum(loss, ages)
    if not _beats(min(best, at_infinity), loss(ages[:1])[0]):
        return 0.0
    # A limit that the search has all but reached is still a limit, unless a real valley ties it.
    reached = not _beats(best, at_infinity) and not _beats(best, loss(ages[-1:])[0])
    return np.inf if _beats(at_infinity, best) or reached else time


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
) -> BurnIn:
    """The best time to run new units before they are shipped.

    Parameters
    ----------
    life : frozen continuous distribution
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
        The longest burn-in to consider.

    Returns
    -------
    BurnIn
        With `time`, `value`, `baseline` and ``curve()``. A `time` of 0 means "don't burn in".
        It is inf if the objective improves for ever, as it can when the hazard ends by falling.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> print(bs.optimal_burn_in(life, "mission", mission=100))
    Burn in for 181.13: the mission reliability is then 0.988796 (0.960962 without).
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
    economy = _economy(life, **{name: given[name] for name in needed})
    view = economy.life
    final = np.float64(view.final_hazard if limit == np.inf else np.inf)
    ages, late_hazard = _ages(view, _HORIZON, limit), final * economy.mission
    function: Callable[[Array], Array]
    at_infinity: Array
    if objective == "mean_residual_life":
        function, at_infinity = economy.areas.mean_residual, 1 / final
        time = _least(lambda b: -function(b), ages, -at_infinity)
    elif objective == "mission":
        function, at_infinity = economy.reliability, np.exp(-late_hazard)
        time = _least(economy.mission_hazard, ages, late_hazard)
    elif objective == "cost":
        free = not (economy.time_cost or economy.scrap_cost)
        function = economy.shipping_cost
        at_infinity = -economy.failure_cost * np.expm1(-late_hazard) if free else np.inf
        time = _least(function, ages, at_infinity)
    else:
        function, at_infinity = view.hazard, final
        time = _time_to_hazard(view, target, limit)
    value = at_infinity if time == np.inf else function(np.float64(time))
    return BurnIn(
        time=time,
        value=float(value),
        baseline=float(function(np.float64(0))),
        objective=objective,
        _at_limit=time == limit,
        _life=view,
        _objective=function,
    )


def _time_to_hazard(life: Life, target: float | None, limit: float) -> float:
    valleys = [turn.times[0] for turn in hazard_turns(life)[1] if turn.is_minimum]
    times = np.array([0.0, *(time for time in valleys if 0 < time < limit), limit])
    levels = life.hazard(times)
    goal = levels.min() if target is None else number_in("target", target, NON_NEGATIVE)
    first = next((i for i, level in enumerate(levels) if not _beats(goal, level)), None)
    if first is None:
        raise ValueError(
            f"The hazard never comes down to the target {goal:g}: its lowest value is "
            f"{levels.min():g}, at age {times[levels.argmin()]:g}. Raise the target."
        )
    if not first or not _beats(levels[first], goal):
        return float(times[first])
    ages = _ages(life, np.inf, times[first])
    ages = ages[ages >= times[first - 1]]
    below = np.flatnonzero(life.hazard(ages) <= goal)
    if not below.size:
        return np.inf
    return optimize.bisect(
        lambda t: life.hazard(t) - goal, *ages[below[0] - 1 :][:2], xtol=1e-300, maxiter=2000
    )


@quiet
def optimal_replacement(
    life: Any, planned_cost: float, failure_cost: float, policy: str = "age"
) -> Replacement:
    """The age at which to replace a working unit, for the least cost per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution
    planned_cost : float
        The cost of a planned replacement.
    failure_cost : float
        The whole cost of a failure: of the replacement ("age") or the repair ("minimal_repair").
    policy : {"age", "minimal_repair"}
        Replace at failure or at the age, whichever is first; or repair each failure to as bad as
        old, and replace only at the age.

    Returns
    -------
    Replacement
        With `age`, `cost_rate`, `baseline` and ``curve()``. An `age` of inf means "never replace
        early".

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_replacement(life, planned_cost=1, failure_cost=10)
    >>> round(plan.age, 3), round(plan.cost_rate, 8), round(plan.baseline, 8)
    (528.597, 0.00404101, 0.01167899)
    """
    policy = one_of("policy", policy, ("age", "minimal_repair"))
    economy = _economy(life, planned_cost=planned_cost, failure_cost=failure_cost)
    view = economy.life
    rate: Callable[[Array], Array]
    if policy == "age":
        rate, ages = (
            partial(economy.rate_by_age, economy.at(np.float64(0)), 0.0),
            _ages(view, _HORIZON),
        )
        baseline = float(economy.rate_by_burn_in(Age(np.inf, economy.areas.mean), np.float64(0)))
    else:
        rate, ages = economy.repair_rate, _ages(view, 1e300)
        baseline = economy.failure_cost and economy.failure_cost * view.final_hazard
    age, best = global_minimum(rate, ages[1:])
    if not _beats(best, baseline):
        age, best = np.inf, baseline
    elif not economy.planned_cost and not _beats(best, rate(ages[1:2])[0]):
        age, best = 0.0, float(economy.failure_cost * view.hazard(np.float64(0)))
    return Replacement(
        age=age, cost_rate=best, baseline=baseline, policy=policy, _life=view, _objective=rate
    )


@quiet
def optimal_maintenance(
    life: Any, time_cost: float, scrap_cost: float, planned_cost: float, failure_cost: float
) -> Maintenance:
    """The burn-in time and the replacement age that together cost least per unit of service.

    Parameters
    ----------
    life : frozen continuous distribution
    time_cost, scrap_cost : float
        As in `optimal_burn_in`.
    planned_cost, failure_cost : float
        As in `optimal_replacement`, with ``policy="age"``.

    Returns
    -------
    Maintenance
        With `burn_in`, `age` (counted from the end of the burn-in), `cost_rate`, `baseline` and
        ``curve()``. Burn-ins that under one unit in a million would survive are not considered.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_maintenance(life, 0.01, scrap_cost=1, planned_cost=1, failure_cost=50)
    >>> round(plan.burn_in, 4), round(plan.age, 3), round(plan.cost_rate, 8)
    (19.3969, 399.902, 0.01087458)
    """
    economy = _economy(
        life,
        time_cost=time_cost,
        scrap_cost=scrap_cost,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
    )
    view = economy.life
    ages = _ages(view, _HORIZON)
    table = economy.at(ages)
    starts = np.flatnonzero(table.cumhazard < np.log(1e6))
    column = Age(*(part[starts, None] for part in table))
    rates = np.fmin(economy.cost_rate(column, table), np.inf)
    end = ages[rates.min(axis=0).argmin()]

    def best_burn_in(end: Age) -> float:
        if not (row := np.argmin(np.fmin(economy.cost_rate(column, end), np.inf))):
            return 0.0
        nearby = np.union1d(0, ages[starts][row - 1 : row + 2])
        return _least(partial(economy.rate_by_burn_in, end), nearby)

    # The ratio's two sides are sums of a term in each variable, so alternating converges fast.
    for _ in range(8):
        previous, burn_in = end, best_burn_in(economy.at(end))
        start = economy.at(np.float64(burn_in))
        row = max(int(np.argmin(np.fmin(economy.cost_rate(start, table), np.inf))), 1)
        end, best = global_minimum(
            partial(economy.rate_by_age, start, 0.0), ages[row - 1 : row + 2]
        )
        if abs(end - previous) < 1e-4 * end:
            break
    never = Age(np.inf, economy.areas.mean)
    only_burn_in = best_burn_in(never)
    unplanned = float(economy.rate_by_burn_in(never, np.float64(only_burn_in)))
    if not _beats(best, unplanned):
        burn_in, end, best = only_burn_in, np.inf, unplanned
    baseline = float(economy.rate_by_burn_in(never, np.float64(0)))
    return Maintenance(
        burn_in=burn_in,
        age=end - burn_in,
        cost_rate=best,
        baseline=baseline,
        _life=view,
        _objective=partial(economy.rate_by_age, economy.at(np.float64(burn_in)), burn_in),
    )
