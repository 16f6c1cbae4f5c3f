"""The curves of the plans that 0.1 to 0.5 pickled, which were means over the draws.

Such a plan keeps its numbers, so its curve must stay the one that they were found on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.ensemble import Ensemble, KnownLaw
from bathtub_stats._common.numerics import Array
from bathtub_stats._decisions.plans import Plan
from bathtub_stats._decisions.replacement_plans import Maintenance, Replacement
from bathtub_stats._distributions.life import Life

_FLOOR = 1.25  # failures in all the time at risk: the lowest rate that those plans claimed


class Reached(NamedTuple):
    cumhazard: Array
    area: Array


@dataclass(frozen=True)
class MeanCosts:
    """The pickles of 0.1 to 0.3 name these methods."""

    life: Ensemble
    mission: float = 0.0
    time_cost: float = 0.0
    scrap_cost: float = 0.0
    planned_cost: float = 0.0
    failure_cost: float = 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        life = state["life"]  # up to version 0.2, a known law stood here by itself
        vars(self).update(state, life=KnownLaw(life) if isinstance(life, Life) else life)

    def expected(self, function: Callable[[Array], Array], t: Array) -> Array:
        return np.mean(function(t), axis=-1)

    def life_left(self, b: Array) -> Array:
        least = 0.0 if self.life.is_known else 1e-9 * np.asarray(b)[..., None]
        return np.exp(np.log(np.maximum(self.life.mean_residual(b), least)).mean(axis=-1))

    def reliability(self, b: Array) -> Array:
        return np.exp(-self.life.gained(b, self.mission))

    def at(self, t: Array) -> Reached:
        return Reached(self.life.cumhazard(t), self.life.up_to(t))

    def burn_in_cost(self, b: Reached) -> Array:
        spent = self.time_cost * b.area - self.scrap_cost * np.expm1(-b.cumhazard)
        return np.where(spent > 0, spent * np.exp(b.cumhazard), 0.0)

    def shipping_cost(self, b: Array) -> Array:
        failing = -np.expm1(-self.life.gained(b, self.mission))
        return self.burn_in_cost(self.at(b)) + self.failure_cost * failing

    def rate_by_age(self, b: Reached, start: float, age: Array) -> Array:
        end = self.at(start + age)
        gained = end.cumhazard - b.cumhazard
        cost = self.planned_cost * np.exp(-gained) - self.failure_cost * np.expm1(-gained)
        service = (end.area - b.area) * np.exp(b.cumhazard)
        return np.where(service > 0, (self.burn_in_cost(b) + cost) / service, np.inf)

    def repair_rate(self, age: Array) -> Array:
        repairs = self.failure_cost * self.life.cumhazard(age) if self.failure_cost else 0.0
        return (self.planned_cost + repairs) / np.asarray(age)[..., None]


def clipped(function: Callable[[Array], Array], low: float, high: float, ages: Array) -> Array:
    return np.clip(function(ages), low, high)


def old_objective(plan: Plan, ages: Array) -> Array:
    """Of a plan from 0.4 or 0.5, which holds its life and its costs."""
    costs = MeanCosts(ensemble_of(plan._given), **plan._inputs)
    lives = costs.life
    floor = _FLOOR * lives.observed.least_rate * lives.has_background
    match getattr(plan, "objective", None):
        case "mean_residual_life":
            return costs.life_left(ages)
        case "mission":
            highest = np.exp(-floor * costs.mission)
            return np.minimum(costs.expected(costs.reliability, ages), highest)
        case "cost":
            return costs.expected(costs.shipping_cost, ages)
        case "hazard":
            first = np.float64(lives.observed.first_age)
            at_first = lives.typical.cumhazard(first) / first
            is_new = (ages == 0) & (first > 0)
            return np.maximum(np.where(is_new, at_first, lives.typical.hazard(ages)), floor)
    if isinstance(plan, Replacement) and plan.policy == "minimal_repair":
        return costs.expected(costs.repair_rate, ages)
    start = np.float64(plan.burn_in * plan.acceleration if isinstance(plan, Maintenance) else 0)
    return costs.expected(partial(costs.rate_by_age, costs.at(start), start), ages)
