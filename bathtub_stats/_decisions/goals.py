"""Each objective of a burn-in, as a value to report and a loss to minimise."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bathtub_stats._answers.observed_ages import RULE_OF_THREE
from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.life import Life

from .objectives import CostModel

# The default answer's plans claim no rate that is more times lower than the exposure could bound.
_MOST_OPTIMISM = 2.4


class Goal(NamedTuple):
    value: Callable[[Array], Array]  # what the user is told
    loss: Callable[[Array], Array]  # what is minimised
    each: Callable[[Array], Array]  # the loss for each life of an ensemble
    value_at_infinity: Array
    loss_at_infinity: Array


def goal_of(cost_model: CostModel, objective: str, limit: float = np.inf) -> Goal:
    lives = cost_model.life
    final = np.float64(lives.typical.final_hazard if limit == np.inf else np.inf)
    late_hazard = final * cost_model.mission
    floor = (
        lives.observed.least_rate * RULE_OF_THREE / _MOST_OPTIMISM if lives.has_background else 0.0
    )
    if objective == "mean_residual_life":
        return Goal(
            value=cost_model.life_left,
            loss=lambda ages: -cost_model.life_left(ages),
            each=lambda ages: -lives.mean_residual(ages),
            value_at_infinity=1 / final,
            loss_at_infinity=-1 / final,
        )
    if objective == "mission":
        # For one life, the cumulative hazard still tells ages apart where no unit would survive.
        each = cost_model.mission_hazard if lives.is_known else cost_model.unreliability
        reliability = partial(cost_model.expected, cost_model.reliability)
        return Goal(
            value=partial(_clipped, reliability, 0.0, np.exp(-floor * cost_model.mission)),
            loss=partial(cost_model.expected, each),
            each=each,
            value_at_infinity=np.exp(-late_hazard),
            loss_at_infinity=late_hazard,
        )
    if objective == "cost":
        is_free = limit == np.inf and not (cost_model.time_cost or cost_model.scrap_cost)
        last = -cost_model.failure_cost * np.expm1(-late_hazard) if is_free else np.inf
        cost = partial(cost_model.expected, cost_model.shipping_cost)
        return Goal(cost, cost, cost_model.shipping_cost, last, last)
    hazard = lives.typical.hazard
    shown = partial(_hazard_of_new_units, lives.typical, lives.observed.first_age)
    return Goal(partial(_clipped, shown, floor, np.inf), hazard, lives.hazard, final, final)


def _hazard_of_new_units(life: Life, first_age: float, ages: Array) -> Array:
    """At age 0, data give the mean hazard up to their first age.

    The limit at 0 would be infinite if a single one of the lives that they allow had it so.
    """
    if not first_age:
        return life.hazard(ages)
    return np.where(ages > 0, life.hazard(ages), life.cumhazard(np.float64(first_age)) / first_age)


def _clipped(function: Callable[[Array], Array], low: float, high: float, ages: Array) -> Array:
    return np.clip(function(ages), low, high)
