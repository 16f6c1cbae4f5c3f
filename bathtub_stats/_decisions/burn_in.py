"""How long to burn in."""

from typing import Any

import numpy as np

from bathtub_stats._answers.phases import LIKELY
from bathtub_stats._answers.support import Support
from bathtub_stats._common.arguments import number_in, one_of
from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, Domain
from bathtub_stats._common.numerics.roots import crossing
from bathtub_stats._common.text import listed
from bathtub_stats._distributions.ageing.shape import hazard_turns
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .goals import goal_of
from .objectives import CostModel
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
from .plans import BURN_IN_VALUES, FAR_LONGER, BurnIn

_INPUTS = {
    "mean_residual_life": (),
    "mission": ("mission",),
    "cost": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "hazard": (),
}
_CUT_SHORT = 0.5  # of the best burn-in: the advice says why it stops at less than this
_MODEST_SCRAP = 0.1  # the burn-in to name when the gain has no limit
_SURE_GAIN = 0.9  # a burn-in this likely to pay is backed, whatever the hazard's shape is called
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
        With an answer, the plan is the best on average over the posterior draws.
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
    acceleration : float, optional
        How many times as fast a unit ages in burn-in as in service. `time`, `max_time` and
        `time_cost` are by the clock. A regression's acceleration factor can be passed as it is.

    Returns
    -------
    BurnIn
        With `time`, `value`, `baseline`, `scrapped`, `near_optimal`, `chance`, `supported`,
        `caveat` and ``curve()``. A `time` of 0 means "don't burn in".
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

    early_chance = 1.0 if cost_model.life.is_known else life.chances["early_failures"]
    gain = search.chance_of_gain(age, early_chance)
    if gain is not None and not search.pays(age, gain, target):
        age = 0.0
        gain = 0.0

    near = search.near_optimal(age)
    is_free = objective == "mission" and not cost_model.life.is_known
    missions = age / speed / cost_model.mission if is_free else 0.0
    shorter = search.shorter(age, near)
    if shorter and missions > FAR_LONGER:
        shorter = min(shorter, FAR_LONGER * cost_model.mission * speed)

    support = _support(cost_model, objective, age, gain, early_chance)
    return BurnIn(
        time=age / speed,
        value=search.value(age),
        baseline=search.value(0.0),
        objective=objective,
        scrapped=float(cost_model.scrapped(age)),
        acceleration=speed,
        near_optimal=near and (near[0] / speed, near[1] / speed),
        chance=gain,
        supported=support.supported,
        caveat=support.caveat,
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

    def value(self, age: float) -> float:
        return float(
            self.goal.value_at_infinity if age == np.inf else self.goal.value(np.float64(age))
        )

    def outcome(self, age: float, speed: float) -> tuple[float, float, float]:
        """A burn-in's time by the clock, its value, and the share that it scraps."""
        return age / speed, self.value(age), float(self._cost_model.scrapped(age))

    def _loss(self, age: float) -> float:
        return float(
            self.goal.loss_at_infinity if age == np.inf else self.goal.loss(np.float64(age))
        )

    def best_age(self, target: float | None) -> float:
        if self._objective == "hazard":
            return _time_to_hazard(self._ensemble.typical, target, self._limit)
        return least(self.goal.loss, self._ages, self.goal.loss_at_infinity)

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

    def chance_of_gain(self, age: float, early_chance: float) -> float | None:
        """None for a known law."""
        if self._objective == "hazard" and not self._ensemble.is_known:
            return early_chance if age else 0.0  # at age 0 itself, a hazard is mostly 0 or infinite
        each = self.goal.each
        return chance_of_gain(self._cost_model, each(np.float64(age)), each(np.float64(0)))

    def pays(self, age: float, gain: float, target: float | None) -> bool:
        # Without costs a burn-in looks free, so the slightest chance of a gain would call for one.
        if gain < LIKELY and self._objective != "cost" and target is None:
            return False
        if self._objective == "hazard":
            return True
        return worth_doing(self._cost_model, self._loss(age), self._loss(0.0))

    def near_optimal(self, age: float) -> tuple[float, float] | None:
        lowest = self._loss(age)
        if not age or self._objective == "hazard" or not np.isfinite(lowest):
            return None
        return near_optimal(self.goal.loss, self._ages, age, lowest, self._loss(0.0))

    def shorter(self, age: float, near: tuple[float, float] | None) -> float:
        """A burn-in to name beside the best one; 0 if there is none."""
        shorter = near[0] if near else 0.0
        if age == np.inf and not near:
            life = self._ensemble.typical
            shorter = float(life.time_at(life.cumhazard(np.float64(0)) - np.log1p(-_MODEST_SCRAP)))
        return shorter if shorter < np.inf else 0.0


def _support(
    cost_model: CostModel, objective: str, age: float, gain: float | None, early_chance: float
) -> Support:
    lives = cost_model.life
    if lives.is_known:
        if objective == "mean_residual_life" and lives.mean[0] == np.inf:
            reason = "The mean life is infinite with any burn-in or none, so it is no guide."
            return Support.refused(reason).adding(_OTHER_OBJECTIVES)
        return Support()
    start = lives.support_of_early_life()
    if not start.supported:
        return start
    if objective == "mean_residual_life":
        support = lives.support(0.0, np.inf, "the mean life")
        if not support.supported:
            return support.adding(_OTHER_OBJECTIVES)
    else:
        since = age if cost_model.mission else 0.0
        support = lives.support(since, age + cost_model.mission, "this plan")
    if not support.supported:
        return support
    if gain and gain < _SURE_GAIN and early_chance < LIKELY:
        reason = Note(
            "The data show no clear early failures (their chance is {p}).", p=chance(early_chance)
        )
        return Support.refused(reason).beside(lives.doubt)
    claimed = cost_model.expected(cost_model.mission_hazard, np.float64(age))
    if not lives.has_background and claimed < lives.observed.least_rate * cost_model.mission:
        reason = "The model gives a lower failure rate than the total time at risk can show."
        return Support.with_caveat(reason).beside(lives.doubt)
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
