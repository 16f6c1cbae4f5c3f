"""When to replace, with or without a burn-in first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.phases import LIKELY
from bathtub_stats._answers.support import Support
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.extrema import global_minimum
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .objectives import KEPT_ON, CostModel, Reached
from .optimise import (
    HORIZON,
    accelerated,
    ages_to_try,
    cost_model_of,
    least,
    longest_burn_in,
    near_optimal,
    typical_of,
)
from .replacement_plans import IMPERFECT, Maintenance, Replacement, as_costed
from .rule import Losses, beats, typical, typical_loss, verdict_on, worth_doing
from .unsettled import caveat_of, more_failures, older_units

_FEWEST_SURVIVORS = 1e-6  # of a burn-in
_MOST_ALTERNATIONS = 8
_SETTLED = 1e-4  # a relative change of the age that ends those


@quiet
def optimal_replacement(
    life: Any,
    planned_cost: float,
    failure_cost: float,
    policy: str | None = None,
    *,
    discount_rate: float = 0.0,
) -> Replacement:
    """Find the age at which to replace a working unit, for the least cost per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best for the typical posterior draw, and its `advice` says
        whether to follow it.
    planned_cost : float
        The cost of a planned replacement.
    failure_cost : float
        The whole cost of a failure: of the replacement ("age"), or else of the repair.
    policy : {"age", "minimal_repair", "imperfect_repair"}, optional
        Replace at failure or at the age, whichever is first; or repair each failure, and replace
        only at the age. A repair leaves the unit as bad as old, or restores it as much as those in
        the answer's log did. By default, as in the data.
    discount_rate : float, default: 0
        The continuous rate at which later costs count for less, per unit of time. `cost_rate` is
        then the steady cost per unit of time that has the same present value.

    Returns
    -------
    Replacement
        With `age`, `cost_rate`, `baseline`, `advice`, `saving`, `chance`, `regret`, `near_optimal`,
        `caveat` and ``curve()``. An `age` of inf means no planned replacement.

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
    costs = dict(planned_cost=planned_cost, failure_cost=failure_cost)
    policy = _policy(life, policy)
    cost_model = cost_model_of(as_costed(life, policy), discount_rate=discount_rate, **costs)
    lives = cost_model.life
    repaired = policy != "age"
    rates = cost_model.rate_under(policy)
    rate = typical_of(rates)
    baselines = cost_model.rate_without_replacing(policy)
    baseline = float(typical(baselines))
    ages = _ages_of_replacement(cost_model, repaired)[1:]
    age, cost_rate = global_minimum(rate, ages)
    near = None
    planned = baselines
    if _can_never_pay(cost_model, repaired) or not worth_doing(lives, cost_rate, baseline):
        age = np.inf
    elif not cost_model.planned_cost and not beats(cost_rate, rate(ages[:1])[0]):
        age = 0.0  # new units are free, and none is better than a new one
        cost_rate = float(cost_model.failure_cost * lives.typical.hazard(np.float64(0)))
        planned = rates(ages[0])
    else:
        near = _near(rate, ages, age, cost_rate, baseline)
        planned = rates(np.float64(age))
    support = _support(cost_model, near[1] if near else age, repaired)
    if repaired and lives.observed.end < age < np.inf and not support.is_refused:
        template = "The data end at {end}, where the cost is still falling."
        support = Support.refused(Note(template, end=Age(lives.observed.end, 4)))
        support = support.adding(older_units(lives, age))
    losses = Losses.among(baselines, planned, rates(ages))
    advice = (
        losses.advice(lives, _caution(cost_model, repaired)) if support.supported else "undecided"
    )
    if advice == "do nothing" or age == np.inf:
        age = np.inf
        cost_rate = baseline
        near = None
        losses = losses._replace(plan=baselines)
    return Replacement(
        **_shared_fields(life, cost_model, advice, losses, support, age, repaired),
        age=age,
        cost_rate=cost_rate,
        baseline=baseline,
        policy=policy,
        near_optimal=near,
    )


def _policy(life: Any, given: str | None) -> str:
    policies = ["age", "minimal_repair", *[IMPERFECT] * bool(getattr(life, "_restoring", None))]
    if given is None:
        return policies[-1] if ensemble_of(life).observed.is_repaired else "age"
    return one_of("policy", given, policies)


def _ages_of_replacement(cost_model: CostModel, repaired: bool = False) -> Array:
    """A unit that is repaired goes on past any cumulative hazard."""
    lives = cost_model.life
    if not repaired:
        return ages_to_try(lives, HORIZON, cost_model.reach)
    horizon = np.inf if lives.observed.is_repaired else 1e300
    return ages_to_try(lives, horizon, KEPT_ON * lives.observed.end)


def _near(
    rate: Callable[[Array], Array], ages: Array, age: float, best: float, baseline: float
) -> tuple[float, float]:
    """However great the gain, a cost that is nearly the same is at most a tenth higher."""
    return near_optimal(rate, ages, age, best, min(baseline, 2 * best))


def _can_never_pay(cost_model: CostModel, repaired: bool) -> bool:
    """Whatever the life."""
    return cost_model.failure_cost <= (0 if repaired else cost_model.planned_cost)


def _support(cost_model: CostModel, age: float, repaired: bool = False) -> Support:
    """Of a plan whose cost starts to rise again at this age from new."""
    lives = cost_model.life
    if _can_never_pay(cost_model, repaired):
        return Support()
    if lives.observed.doubt_of_ageing.is_refused:
        return lives.observed.doubt_of_ageing
    if age == np.inf and (repaired or not lives.is_named):  # its sentence says where the data end
        age = lives.observed.end
    support = lives.support(0.0, age, "this plan", repaired=repaired)
    is_unobserved = not lives.is_known and lives.observed.start and support.is_extrapolated
    return support._replace(is_refused=True) if is_unobserved else support


def _of_doing_nothing(cost_model: CostModel, repaired: bool) -> Support:
    return cost_model.life.support(0.0, np.inf, "that cost", repaired=repaired)


def _caution(cost_model: CostModel, repaired: bool = False) -> float:
    """A loss counts up to double, as more units outlive the data: waiting would then show more."""
    return 1 + _of_doing_nothing(cost_model, repaired).extrapolated


def _shared_fields(
    life: Any,
    cost_model: CostModel,
    advice: Any,
    losses: Losses,
    support: Support,
    age: float,
    repaired: bool = False,
) -> dict[str, Any]:
    """Of both kinds of plan. `age` is that of the replacement, from new."""
    lives = cost_model.life
    is_outlived = _of_doing_nothing(cost_model, repaired).is_extrapolated
    remedy = more_failures(lives)
    if is_outlived:
        remedy = older_units(lives, age if age < np.inf else 0.0)
    savings = losses.nothing - losses.plan
    cost, baseline = float(typical(losses.plan)), float(typical(losses.nothing))
    saving = baseline - cost if cost != baseline else 0.0
    caveat = caveat_of(support, advice, remedy)
    return verdict_on(lives, advice, losses, savings, saving, caveat)._asdict() | dict(
        _loss=typical_loss(savings),
        _data_end=np.inf if _can_never_pay(cost_model, repaired) else lives.observed.end,
        _shows_wear_out=lives.is_known or life.chances["wear_out"] >= LIKELY,
        _baseline_is_guess=is_outlived,
        _given=life,
        _inputs=cost_model.inputs,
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
    discount_rate: float = 0.0,
) -> Maintenance:
    """Find the burn-in and the replacement age that together cost least per unit of time.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best for the typical posterior draw, and its `advice` says
        whether to follow it.
    time_cost, scrap_cost : float
        As in `optimal_burn_in`.
    planned_cost, failure_cost : float
        As in `optimal_replacement`, with ``policy="age"``.
    acceleration : float or ConfidenceInterval, default: 1
        As in `optimal_burn_in`.
    discount_rate : float, default: 0
        As in `optimal_replacement`. Each unit's burn-in is paid for when it enters service.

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
    cost_model = cost_model_of(life, time_cost=time_cost, discount_rate=discount_rate, **costs)
    cost_model, speed = accelerated(cost_model, acceleration)
    lives = cost_model.life

    # Here `burn_in` and `end` are both ages from new, in service.
    search = _JointSearch(cost_model)
    burn_in, end, cost_rate = search.best_pair()
    burn_in_alone = search.best_burn_in(cost_model.never)
    planned = cost_model.rate_by_burn_in(cost_model.never, np.float64(burn_in_alone))
    rate_alone = float(typical(planned))
    baselines = cost_model.rate_without_replacing("age")
    losses = Losses.among(baselines, planned, search.least_rates)
    # The replacement must pay by itself, or a sure burn-in would carry a doubtful one with it.
    replacing = Losses(planned, cost_model.rate_after(burn_in)(np.float64(end)), losses.least)
    is_alone = (
        losses.advice(lives) == "act" and replacing.advice(lives, _caution(cost_model)) != "act"
    )
    near = None
    if worth_doing(lives, cost_rate, rate_alone) and not is_alone:
        low, high = _near(search.rate_after(burn_in), search.ages, end, cost_rate, rate_alone)
        near = low - burn_in, high - burn_in
        losses = Losses.among(baselines, replacing.plan, search.least_rates)
    else:
        burn_in = burn_in_alone
        end = high = np.inf
    support = _support(cost_model, high)
    if support.supported and not (early := lives.support_of_early_life()).supported:
        support = early
    advice = losses.advice(lives, _caution(cost_model)) if support.supported else "undecided"
    if advice == "do nothing":
        burn_in = 0.0
        end = np.inf
        near = None
        losses = losses._replace(plan=baselines)
    return Maintenance(
        **_shared_fields(life, cost_model, advice, losses, support, end),
        burn_in=burn_in / speed,
        age=end - burn_in,
        cost_rate=float(typical(losses.plan)),
        baseline=float(typical(baselines)),
        scrapped=float(cost_model.scrapped(burn_in)),
        _speeds=tuple(acceleration) if isinstance(acceleration, ConfidenceInterval) else None,
        acceleration=speed,
        near_optimal=near,
    )


class _JointSearch:
    """For the ages at which a burn-in and the service end: on a grid, and then each in turn."""

    def __init__(self, cost_model: CostModel) -> None:
        self._cost_model = cost_model
        self.ages = _ages_of_replacement(cost_model)
        self._at_ages = cost_model.at(self.ages)
        leaves_survivors = typical(np.exp(self._at_ages.log_survivors)) > _FEWEST_SURVIVORS
        allowed = leaves_survivors & (self.ages <= longest_burn_in(cost_model))
        self._burn_ins = self.ages[allowed]
        self._at_burn_ins = Reached(*(part[allowed] for part in self._at_ages))
        # For each burn-in: the typical rate by the age at replacement, and each draw's least.
        each = (self._rates(Reached(*row), self._at_ages) for row in zip(*self._at_burn_ins))
        self._grid, self.least_rates = zip(*((typical(r), r.min(axis=0)) for r in each))

    def _rates(self, burn_in: Reached, end: Reached) -> Array:
        return np.fmin(self._cost_model.cost_rate(burn_in, end), np.inf)

    def rate_after(self, burn_in: float) -> Callable[[Array], Array]:
        """As a function of the age at replacement."""
        return typical_of(self._cost_model.rate_after(burn_in))

    def best_burn_in(self, end: Reached) -> float:
        cost_model = self._cost_model
        rates = typical(self._rates(self._at_burn_ins, end))
        row = np.argmin(rates)
        if not row or not worth_doing(cost_model.life, rates[row], rates[0]):
            return 0.0
        nearby = np.union1d(0, self._burn_ins[row - 1 : row + 2])
        return least(typical_of(partial(cost_model.rate_by_burn_in, end)), nearby)

    def _best_end(self, burn_in: float) -> tuple[float, float]:
        rates = typical(self._rates(self._cost_model.at(np.float64(burn_in)), self._at_ages))
        row = max(int(np.argmin(rates)), 1)
        return global_minimum(self.rate_after(burn_in), self.ages[row - 1 : row + 2])

    def best_pair(self) -> tuple[float, float, float]:
        """The two ages, and their cost rate."""
        end = self.ages[np.min(self._grid, axis=0).argmin()]
        # The ratio's two sides are sums of a term in each variable, so alternating converges fast.
        for _ in range(_MOST_ALTERNATIONS):
            previous = end
            burn_in = self.best_burn_in(self._cost_model.at(end))
            end, cost_rate = self._best_end(burn_in)
            if abs(end - previous) < _SETTLED * end:
                break
        return burn_in, end, cost_rate
