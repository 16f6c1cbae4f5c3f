"""Each objective of a burn-in, as a value to report and a loss to minimise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._common.numerics import Array

from .objectives import CostModel
from .rule import typical

_SHORTEST = 1e-9  # of the age: the life left to a unit of a draw that has ended


class Goal(NamedTuple):
    each: Callable[[Array], Array]  # a positive loss for each life, by the age after burn-in
    value_of: Callable[[Array], Array]  # from that loss to what the user is told
    at_infinity: Array  # the loss
    sign: int = -1  # 1 if a greater value is better
    # Most of a mission's failures come with any burn-in or none, however many they are. So from
    # data, each draw counts by its saving against this loss, of a new unit.
    of_new: Array = None
    floor: float = 0.0

    def drawn(self, ages: Array) -> Array:
        """The losses that the plan is found on, with any doubt that they all share taken out."""
        if self.of_new is None:
            return self.each(ages)
        savings = np.nan_to_num(self.of_new - self.each(ages))
        return np.maximum(np.median(self.of_new) - savings, self.floor)

    def loss(self, ages: Array) -> Array:
        if self.of_new is None:
            return typical(self.each(ages))
        return stats.trim_mean(self.drawn(ages), 0.25, axis=-1)

    def value(self, ages: Array) -> Array:
        return self.value_of(self.loss(ages))


def goal_of(cost_model: CostModel, objective: str, limit: float = np.inf) -> Goal:
    lives = cost_model.life
    final = np.float64(lives.typical.final_hazard if limit == np.inf else np.inf)
    # No plan from the average claims a rate below one failure in all the time at risk.
    floor = lives.observed.least_rate if lives.has_background else 0.0

    def brevity(ages: Array) -> Array:
        least = 0.0 if lives.is_known else _SHORTEST * np.asarray(ages)[..., None]
        return 1 / np.maximum(lives.mean_residual(ages), least)

    def mission_hazard(ages: Array) -> Array:
        """Unlike the reliability, it tells ages apart where no unit would survive."""
        return np.maximum(cost_model.mission_hazard(ages), floor * cost_model.mission)

    if objective == "mean_residual_life":
        return Goal(brevity, np.reciprocal, final, 1)

    def of_new(each: Callable[[Array], Array]) -> Array:
        return None if lives.is_known else each(np.float64(0))

    if objective == "mission":
        late = final * cost_model.mission
        least = floor * cost_model.mission
        return Goal(mission_hazard, _survival, late, 1, of_new(mission_hazard), least)
    if objective == "cost":
        is_free = limit == np.inf and not (cost_model.time_cost or cost_model.scrap_cost)
        last = -cost_model.failure_cost * np.expm1(-final * cost_model.mission)
        cost = cost_model.shipping_cost
        return Goal(cost, np.positive, last if is_free else np.inf, of_new=of_new(cost))
    return Goal(lambda ages: np.maximum(_hazard(lives, ages), floor), np.positive, final)


def _survival(cumhazard: Array) -> Array:
    return np.exp(-cumhazard)


def _hazard(lives: Ensemble, ages: Array) -> Array:
    """At age 0 itself a draw's hazard is mostly 0 or infinite, so data give its first mean."""
    first = np.float64(lives.observed.first_age)
    if not first:
        return lives.hazard(ages)
    is_new = np.asarray(ages)[..., None] == 0
    return np.where(is_new, lives.cumhazard(first) / first, lives.hazard(ages))
