"""When to replace, with or without a burn-in first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bathtub_stats._answers.phases import LIKELY
from bathtub_stats._answers.support import MOST_EXTRAPOLATED, Support
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.extrema import global_minimum
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .objectives import CostModel, Reached
from .optimise import (
    HORIZON,
    accelerated,
    ages_to_try,
    beats,
    chance_of_gain,
    cost_model_of,
    least,
    longest_burn_in,
    near_optimal,
    worth_doing,
)
from .plans import Maintenance, Replacement

_FEWEST_SURVIVORS = 1e-6  # of a burn-in
_MOST_ALTERNATIONS = 8
_SETTLED = 1e-4  # a relative change of the age that ends those
_NO_AGE = "No replacement age can be given."


@quiet
def optimal_replacement(
    life: Any, planned_cost: float, failure_cost: float, policy: str | None = None
) -> Replacement:
    """Find the age at which to replace a working unit, for the least cost per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best on average over the posterior draws.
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

    See Also
    --------
    optimal_maintenance : Choose it together with a burn-in.
    plot.decision : Draw the cost.

    References
    ----------
    .. [1] R. E. Barlow and F. Proschan, Mathematical Theory of Reliability, Wiley, 1965.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_replacement(life, planned_cost=1, failure_cost=10)
    >>> round(plan.age, 3), round(plan.cost_rate, 8), round(plan.baseline, 8)
    (528.597, 0.00404101, 0.01167899)
    """
    cost_model = cost_model_of(life, planned_cost=planned_cost, failure_cost=failure_cost)
    if policy is None:
        policy = "minimal_repair" if cost_model.life.observed.is_repaired else "age"
    policy = one_of("policy", policy, ("age", "minimal_repair"))
    repaired = policy == "minimal_repair"
    lives = cost_model.life
    rates = cost_model.rate_under(policy)
    mean_rate = partial(cost_model.expected, rates)
    baselines = cost_model.rate_without_replacing(policy)
    baseline = float(np.mean(baselines))

    # A unit that is repaired goes on past any cumulative hazard.
    ages = ages_to_try(lives, _horizon_of_repairs(cost_model) if repaired else HORIZON)[1:]
    age, cost_rate = global_minimum(mean_rate, ages)
    near = None
    planned = baselines
    if not worth_doing(cost_model, cost_rate, baseline):
        age = np.inf
        cost_rate = baseline
    elif not cost_model.planned_cost and not beats(cost_rate, mean_rate(ages[:1])[0]):
        age = 0.0  # new units are free, and none is better than a new one
        cost_rate = float(cost_model.failure_cost * lives.typical.hazard(np.float64(0)))
    else:
        near = _near(mean_rate, ages, age, cost_rate, baseline)
        planned = rates(np.float64(age))

    support = _support(life, cost_model, near[1] if near else age, repaired)
    if (
        repaired
        and not support.is_refused
        and near
        and not _cost_rises_in_the_data(cost_model, age)
    ):
        reason = Note(
            "The data end at {end}, where the cost is still falling.",
            end=Age(lives.observed.end, 4),
        )
        support = Support.refused(reason).adding(_NO_AGE)
    return Replacement(
        age=age,
        cost_rate=cost_rate,
        baseline=baseline,
        policy=policy,
        near_optimal=near,
        chance=chance_of_gain(cost_model, planned, baselines),
        supported=support.supported,
        caveat=support.caveat,
        _baseline_is_guess=_is_extrapolated(cost_model, repaired),
        _given=life,
        _inputs=cost_model.inputs,
    )


def _horizon_of_repairs(cost_model: CostModel) -> float:
    """Only a log of repairs has seen ages that no unit would reach without them."""
    return np.inf if cost_model.life.observed.is_repaired else 1e300


def _near(
    rate: Callable[[Array], Array], ages: Array, age: float, best: float, baseline: float
) -> tuple[float, float]:
    """However great the gain, a cost that is nearly the same is at most a tenth higher."""
    return near_optimal(rate, ages, age, best, min(baseline, 2 * best))


def _support(life: Any, cost_model: CostModel, age: float, repaired: bool = False) -> Support:
    """Of a plan whose cost starts to rise again at this age from new."""
    if not cost_model.life.observed.doubt_of_ageing.supported:
        return cost_model.life.observed.doubt_of_ageing.adding(_NO_AGE)
    support = cost_model.life.support(0.0, age, "this plan", repaired=repaired)
    if not support.supported:
        if repaired and support.extrapolated and life.chances["wear_out"] < LIKELY:
            return _without_wear_out(life, cost_model)
        return support.adding(_NO_AGE)
    if cost_model.life.is_known or age == np.inf or life.chances["wear_out"] >= LIKELY:
        return support
    return _without_wear_out(life, cost_model)


def _cost_rises_in_the_data(cost_model: CostModel, age: float) -> bool:
    """Under minimal repair, a few steep draws lift the mean cost just past the data in any case."""
    if cost_model.life.is_known:
        return True
    end = np.float64(cost_model.life.observed.end)
    rise = cost_model.repair_rate(end) - cost_model.repair_rate(np.float64(age))
    return bool(age < end and np.median(rise) > 0)


def _without_wear_out(life: Any, cost_model: CostModel) -> Support:
    reason = Note(
        "The data show no clear wear-out (its chance is {p}), so they give no replacement age.",
        p=chance(life.chances["wear_out"]),
    )
    return Support.refused(reason).beside(cost_model.life.doubt)


def _is_extrapolated(cost_model: CostModel, repaired: bool = False) -> bool:
    """Of the cost of never replacing, which rests on the whole life."""
    return (
        cost_model.life.support(0.0, np.inf, "that cost", repaired=repaired).extrapolated
        > MOST_EXTRAPOLATED
    )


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
    """Find the burn-in and the replacement age that together cost least per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best on average over the posterior draws.
    time_cost, scrap_cost : float
        As in `optimal_burn_in`.
    planned_cost, failure_cost : float
        As in `optimal_replacement`, with ``policy="age"``.
    acceleration : float
        As in `optimal_burn_in`.

    Returns
    -------
    Maintenance
        With `burn_in`, `age` (counted from the end of the burn-in), `cost_rate`, `scrapped`, and
        the rest of what a `Replacement` has. Burn-ins that under one unit in a million would
        survive are not considered.

    See Also
    --------
    optimal_burn_in : The burn-in alone.
    optimal_replacement : The replacement age alone.

    References
    ----------
    .. [1] A. Drapella and S. Kosznik, "Combining preventive replacement and burn-in procedures",
       Quality and Reliability Engineering International, 18, 423-427, 2002.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> plan = bs.optimal_maintenance(life, 0.01, scrap_cost=1, planned_cost=1, failure_cost=50)
    >>> round(plan.burn_in, 4), round(plan.age, 3), round(plan.cost_rate, 8)
    (19.3969, 399.902, 0.01087458)
    """
    costs = dict(scrap_cost=scrap_cost, planned_cost=planned_cost, failure_cost=failure_cost)
    cost_model = cost_model_of(life, time_cost=time_cost, **costs)
    cost_model, speed = accelerated(cost_model, acceleration)
    lives = cost_model.life

    # Here `burn_in` and `end` are both ages from new, in service.
    search = _JointSearch(cost_model)
    burn_in, end, cost_rate = search.best_pair()
    burn_in_alone = search.best_burn_in(cost_model.never)
    planned = cost_model.rate_by_burn_in(cost_model.never, np.float64(burn_in_alone))
    rate_alone = float(np.mean(planned))
    if worth_doing(cost_model, cost_rate, rate_alone):
        low, high = _near(search.mean_rate_after(burn_in), search.ages, end, cost_rate, rate_alone)
        near = low - burn_in, high - burn_in
        planned = cost_model.rate_after(burn_in)(end)
        support = _support(life, cost_model, high)
    else:
        burn_in = burn_in_alone
        end = np.inf
        cost_rate = rate_alone
        near = None
        support = _support(life, cost_model, end)

    if (
        support.supported
        and not lives.is_known
        and lives.observed.misses_early_life(lives.typical.median)
    ):
        support = lives.support_of_early_life()
    baselines = cost_model.rate_without_replacing("age")
    return Maintenance(
        burn_in=burn_in / speed,
        age=end - burn_in,
        cost_rate=cost_rate,
        baseline=float(np.mean(baselines)),
        scrapped=float(cost_model.scrapped(burn_in)),
        acceleration=speed,
        near_optimal=near,
        chance=chance_of_gain(cost_model, planned, baselines),
        supported=support.supported,
        caveat=support.caveat,
        _baseline_is_guess=_is_extrapolated(cost_model),
        _given=life,
        _inputs=cost_model.inputs,
    )


class _JointSearch:
    """For the ages at which a burn-in and the service end: on a grid, and then each in turn."""

    def __init__(self, cost_model: CostModel) -> None:
        self._cost_model = cost_model
        self.ages = ages_to_try(cost_model.life, HORIZON)
        self._at_ages = cost_model.at(self.ages)
        leaves_survivors = 1 - cost_model.scrapped(self.ages) > _FEWEST_SURVIVORS
        allowed = leaves_survivors & (self.ages <= longest_burn_in(cost_model))
        self._burn_ins = self.ages[allowed]
        self._at_burn_ins = Reached(*(part[allowed] for part in self._at_ages))

    def _mean_rates(self, burn_in: Reached, end: Reached) -> Array:
        return np.fmin(self._cost_model.cost_rate(burn_in, end).mean(axis=-1), np.inf)

    def mean_rate_after(self, burn_in: float) -> Callable[[Array], Array]:
        """As a function of the age at replacement."""
        return partial(self._cost_model.expected, self._cost_model.rate_after(burn_in))

    def best_burn_in(self, end: Reached) -> float:
        cost_model = self._cost_model
        rates = self._mean_rates(self._at_burn_ins, end)
        row = np.argmin(rates)
        if not row or not worth_doing(cost_model, rates[row], rates[0]):
            return 0.0
        nearby = np.union1d(0, self._burn_ins[row - 1 : row + 2])
        return least(partial(cost_model.expected, partial(cost_model.rate_by_burn_in, end)), nearby)

    def _best_end(self, burn_in: float) -> tuple[float, float]:
        rates = self._mean_rates(self._cost_model.at(np.float64(burn_in)), self._at_ages)
        row = max(int(np.argmin(rates)), 1)
        return global_minimum(self.mean_rate_after(burn_in), self.ages[row - 1 : row + 2])

    def best_pair(self) -> tuple[float, float, float]:
        """The two ages, and their cost rate."""
        grid = [self._mean_rates(Reached(*row), self._at_ages) for row in zip(*self._at_burn_ins)]
        end = self.ages[np.min(grid, axis=0).argmin()]
        # The ratio's two sides are sums of a term in each variable, so alternating converges fast.
        for _ in range(_MOST_ALTERNATIONS):
            previous = end
            burn_in = self.best_burn_in(self._cost_model.at(end))
            end, cost_rate = self._best_end(burn_in)
            if abs(end - previous) < _SETTLED * end:
                break
        return burn_in, end, cost_rate
