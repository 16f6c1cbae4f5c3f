"""How long to burn in."""

from typing import Any

import numpy as np

from bathtub_stats._answers.support import Support
from bathtub_stats._common.arguments import number_in, one_of
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, Domain
from bathtub_stats._common.numerics.roots import crossing
from bathtub_stats._common.text import listed
from bathtub_stats._distributions.ageing.shape import hazard_turns
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .burn_in_plan import BURN_IN_VALUES, FAR_LONGER, BurnIn
from .goals import goal_of
from .objectives import CostModel
from .optimise import (
    HORIZON,
    accelerated,
    ages_to_try,
    cost_model_of,
    least,
    longest_burn_in,
    near_optimal,
)
from .rule import Losses, beats, typical_loss, verdict_on, worth_doing
from .unsettled import caveat_of, more_failures

_INPUTS = {
    "mean_residual_life": (),
    "mission": ("mission",),
    "cost": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "hazard": (),
}
_CUT_SHORT = 0.5  # of the best burn-in: the advice says why it stops at less than this
_MODEST_SCRAP = 0.1  # the burn-in to name when the gain has no limit
# Without costs a burn-in looks free, so that any chance of a gain would call for one. It must then
# be this sure to pay.
_SURE_IF_FREE = 0.9
_OTHER_OBJECTIVES = "The mission and cost objectives do not need it."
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
    """Find the best time for which to run new units before they are shipped.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        With an answer, the plan is the best for the typical posterior draw, and its `advice` says
        whether to follow it.
    objective : {"mean_residual_life", "mission", "cost", "hazard"}
        The greatest mean life left; the greatest chance of surviving `mission`; the least cost of
        burn-in and of failures within `mission`; or the shortest time that brings the hazard down
        to `target`.
    mission : float
        The length of the mission or the warranty, for "mission" and "cost".
    time_cost, scrap_cost, failure_cost : float
        For "cost": per unit on test per unit of time, per unit that fails in burn-in, and per
        failure within the mission.
    target : float, optional
        For "hazard". By default, the hazard's lowest value.
    max_time : float, optional
        The longest burn-in to consider. With an answer, it also stays within the ages of the data,
        and scraps at most half of the units.
    acceleration : float or ConfidenceInterval, default: 1
        How many times as fast a unit ages in burn-in as in service. `time`, `max_time` and
        `time_cost` are by the clock. Of an interval, such as a regression's acceleration factor,
        the plan uses the estimate, and says what the ends would mean for the time in the oven.

    Returns
    -------
    BurnIn
        With `time`, `value`, `baseline`, `scrapped`, `advice`, `saving`, `chance`, `regret`,
        `near_optimal`, `caveat` and ``curve()``. A `time` of 0 means "don't burn in".
        It is inf if the objective improves for ever, as it can when the hazard ends by falling.

    See Also
    --------
    optimal_maintenance : Choose it together with a replacement age.
    plot.decision : Draw the objective.

    References
    ----------
    .. [1] H. W. Block and T. H. Savits, "Burn-in", Statistical Science, 12, 1997.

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
    cost_model = cost_model_of(life, **_inputs_for(objective, given, target))
    # From here on, times are ages in service.
    cost_model, speed = accelerated(cost_model, acceleration)
    allowed = limit * speed
    judged = longest_burn_in(cost_model)
    search = _Search(cost_model, objective, min(allowed, judged))
    best = search.best_age(target)
    age = search.shortest_as_good(best) if target is None else best

    if target is None and not search.pays(age):
        age = 0.0
    support = _support(cost_model, objective, age)
    losses = search.losses(age)
    sure = 0.5 if objective == "cost" else _SURE_IF_FREE
    advice = losses.advice(cost_model.life, sure=sure) if support.supported else "undecided"
    if advice == "do nothing" and target is None:
        age = 0.0
        losses = search.losses(age)
    elif advice == "do nothing" and age:  # the target is the user's own reason to act
        advice = "act"
    near = search.near_optimal(age)
    is_free = objective == "mission" and not cost_model.life.is_known
    missions = age / speed / cost_model.mission if is_free else 0.0
    shorter = search.shorter(age, near)
    if shorter and missions > FAR_LONGER:
        shorter = min(shorter, FAR_LONGER * cost_model.mission * speed)

    goal = search.goal
    value = search.value(age)
    baseline = search.value(0.0)
    savings = goal.sign * (goal.value_of(losses.plan) - goal.value_of(losses.nothing))
    saving = goal.sign * (value - baseline) if age else 0.0
    caveat = caveat_of(support, advice, more_failures(cost_model.life))
    verdict = verdict_on(cost_model.life, advice, losses, savings, saving, caveat)
    return BurnIn(
        **verdict._replace(regret=search.regret(age, verdict.regret))._asdict(),
        time=age / speed,
        value=value,
        baseline=baseline,
        objective=objective,
        scrapped=float(cost_model.scrapped(age)),
        acceleration=speed,
        near_optimal=near and (near[0] / speed, near[1] / speed),
        _loss=typical_loss(savings),
        _baseline_is_guess=_of_mission(cost_model, age).is_extrapolated,
        _at_limit=age == allowed,
        _at_edge=age == judged < allowed,
        _judged=judged,
        _cut_short=0 < age < _CUT_SHORT * best,
        _shorter=search.outcome(shorter, speed) if shorter else None,
        _speeds=tuple(acceleration) if isinstance(acceleration, ConfidenceInterval) else None,
        _missions=missions,
        _given=life,
        _inputs=cost_model.inputs,
    )


def _inputs_for(objective: str, given: dict[str, Any], target: float | None) -> dict[str, Any]:
    needed = _INPUTS[objective]
    if missing := [name for name in needed if given[name] is None]:
        raise ValueError(f"objective={objective!r} needs {listed(missing)}. A cost can be 0.")
    unused = [name for name, value in given.items() if value is not None and name not in needed]
    if target is not None and objective != "hazard":
        unused.append("target")
    if unused:
        raise ValueError(f"objective={objective!r} does not use {listed(unused)}. Leave it out.")
    return {name: given[name] for name in needed}


class _Search:
    """The steps that choose a burn-in of at most `limit`, for one objective."""

    def __init__(self, cost_model: CostModel, objective: str, limit: float) -> None:
        self._cost_model = cost_model
        self._ensemble = cost_model.life
        self._objective = objective
        self._limit = limit
        self._ages = ages_to_try(cost_model.life, HORIZON, limit)
        self.goal = goal_of(cost_model, objective, limit)

    def _loss(self, age: float) -> float:
        return float(self.goal.at_infinity if age == np.inf else self.goal.loss(np.float64(age)))

    def value(self, age: float) -> float:
        return float(self.goal.value_of(np.float64(self._loss(age))))

    def outcome(self, age: float, speed: float) -> tuple[float, float, float]:
        """A burn-in's time by the clock, its value, and the share that it scraps."""
        return age / speed, self.value(age), float(self._cost_model.scrapped(age))

    def best_age(self, target: float | None) -> float:
        if self._objective == "hazard":
            return _time_to_hazard(self._ensemble.typical, target, self._limit)
        return least(self.goal.loss, self._ages, self.goal.at_infinity)

    def shortest_as_good(self, best: float) -> float:
        """The first age after which the typical further gain is too small for the data to show."""
        if self._ensemble.is_known or self._objective not in ("mission", "hazard"):
            return best
        lowest = self.goal.each(np.float64(best))
        margin = self._ensemble.observed.least_rate * (self._cost_model.mission or 1)

        def further_gain(ages: Array) -> Array:
            return np.median(np.nan_to_num(self.goal.each(ages) - lowest), axis=-1)

        ages = np.append(self._ages[self._ages < best], best)
        row = int(np.argmax(further_gain(ages) <= margin))
        if not row:
            return 0.0
        return crossing(further_gain, margin, ages[row - 1], ages[row], 1e-4)

    def pays(self, age: float) -> bool:
        if self._objective == "hazard" and self._ensemble.is_known:
            return True
        return worth_doing(self._ensemble, self._loss(age), self._loss(0.0))

    def losses(self, age: float) -> Losses:
        each = self.goal.each
        nothing = each(np.float64(0))
        planned = each(np.float64(age)) if age < np.inf else self.goal.at_infinity + 0 * nothing
        # Before the first failure, no data show how the hazard falls.
        ages = self._ages[self._ages >= min(self._ensemble.observed.first_age, self._limit)]
        return Losses.among(nothing, planned, each(ages))

    def regret(self, age: float, of_loss: float) -> float:
        """In the objective's units, from that in the units of its loss."""
        if not of_loss:
            return 0.0
        loss = np.float64(self._loss(age))
        better = loss * np.exp(-of_loss / loss)
        return float(abs(self.goal.value_of(better) - self.goal.value_of(loss)))

    def near_optimal(self, age: float) -> tuple[float, float] | None:
        if not age or self._objective == "hazard":
            return None

        def scale(loss: Array) -> Array:
            """On which a share of the gain is counted."""
            return -1 / np.asarray(loss) if self._objective == "mean_residual_life" else loss

        lowest, baseline = scale(np.array([self._loss(age), self._loss(0.0)]))
        if not np.isfinite(lowest):
            return None
        return near_optimal(lambda t: scale(self.goal.loss(t)), self._ages, age, lowest, baseline)

    def shorter(self, age: float, near: tuple[float, float] | None) -> float:
        """A burn-in to name beside the best one; 0 if there is none."""
        shorter = near[0] if near else 0.0
        if age == np.inf and not near:
            life = self._ensemble.typical
            shorter = float(life.time_at(life.cumhazard(np.float64(0)) - np.log1p(-_MODEST_SCRAP)))
        return shorter if shorter < np.inf else 0.0


def _of_mission(cost_model: CostModel, age: float) -> Support:
    if not cost_model.mission:
        return Support()
    return cost_model.life.support(age, age + cost_model.mission, "the mission")


def _support(cost_model: CostModel, objective: str, age: float) -> Support:
    """A burn-in's saving comes from the early life, so that is what the data must have seen."""
    lives = cost_model.life
    if lives.is_known:
        if objective == "mean_residual_life" and lives.mean[0] == np.inf:
            reason = "The mean life is infinite with any burn-in or none, so it is no guide."
            return Support.refused(reason).adding(_OTHER_OBJECTIVES)
        return lives.doubt
    support = lives.support_of_early_life()
    if not support.supported:
        return support
    if objective == "mean_residual_life":
        whole = lives.support(0.0, np.inf, "the mean life")
        if whole.is_extrapolated:
            return whole._replace(is_refused=True).adding(_OTHER_OBJECTIVES)
    if _of_mission(cost_model, age).is_extrapolated:
        template = (
            "The mission runs past the data, which end at {end}. The saving comes from the ages "
            "that they saw, but the totals assume that {assumed}."
        )
        assumed = "the model still holds" if lives.is_named else "no new wear-out begins"
        support = support.adding(Note(template, end=Age(lives.observed.end, 4), assumed=assumed))
    claimed = cost_model.mission_hazard(np.float64(age)).mean()
    if lives.is_named and claimed < lives.observed.least_rate * cost_model.mission:
        reason = "The model gives a lower failure rate than the total time at risk can show."
        support = support.adding(reason)
    return support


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
    return crossing(life.hazard, goal, ages[below[0] - 1], ages[below[0]], 1e-14)
