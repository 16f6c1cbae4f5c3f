"""What the decisions optimise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._answers.ensemble import Ensemble, KnownLaw
from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.life import Life


class Reached(NamedTuple):
    """What each life has come to by some age."""

    cumhazard: Array
    area: Array  # under the survival, from age 0


@dataclass(frozen=True)
class CostModel:
    """The objectives, for one set of costs and each life of an ensemble."""

    life: Ensemble
    mission: float = 0.0
    time_cost: float = 0.0
    scrap_cost: float = 0.0
    planned_cost: float = 0.0
    failure_cost: float = 0.0

    @property
    def inputs(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if name != "life"}

    @property
    def never(self) -> Reached:
        """Stands for the age of a unit that is never replaced."""
        return Reached(np.inf, self.life.mean)

    def __setstate__(self, state: dict[str, Any]) -> None:
        life = state["life"]  # up to version 0.2, a known law stood here by itself
        vars(self).update(state, life=KnownLaw(life) if isinstance(life, Life) else life)

    def expected(self, function: Callable[[Array], Array], t: Array) -> Array:
        """Over all the lives that the data allow."""
        return np.mean(function(t), axis=-1)

    def scrapped(self, b: Array) -> Array:
        return -np.expm1(-self.life.typical.cumhazard(np.asarray(b)))

    def unreliability(self, b: Array) -> Array:
        return -np.expm1(-self.mission_hazard(b))

    def life_left(self, b: Array) -> Array:
        """The mean over the lives is geometric, so that no very long life outvotes the rest."""
        least = 0.0 if self.life.is_known else 1e-9 * np.asarray(b)[..., None]
        return np.exp(np.log(np.maximum(self.life.mean_residual(b), least)).mean(axis=-1))

    def mission_hazard(self, b: Array) -> Array:
        return self.life.gained(b, self.mission)

    def reliability(self, b: Array) -> Array:
        return np.exp(-self.mission_hazard(b))

    def at(self, t: Array) -> Reached:
        return Reached(self.life.cumhazard(t), self.life.up_to(t))

    def burn_in_cost(self, b: Reached) -> Array:
        """Of getting one unit through, with those that fail on the way."""
        spent = self.time_cost * b.area - self.scrap_cost * np.expm1(-b.cumhazard)
        return np.where(spent > 0, spent * np.exp(b.cumhazard), 0.0)

    def shipping_cost(self, b: Array) -> Array:
        return self.burn_in_cost(self.at(b)) - self.failure_cost * np.expm1(-self.mission_hazard(b))

    def cost_rate(self, b: Reached, end: Reached) -> Array:
        """With a burn-in to age `b`, and replacement at failure or at age `end`."""
        gained = end.cumhazard - b.cumhazard
        cost = self.planned_cost * np.exp(-gained) - self.failure_cost * np.expm1(-gained)
        service = (end.area - b.area) * np.exp(b.cumhazard)
        return np.where(service > 0, (self.burn_in_cost(b) + cost) / service, np.inf)

    def rate_by_burn_in(self, end: Reached, b: Array) -> Array:
        return self.cost_rate(self.at(b), end)

    def rate_by_age(self, b: Reached, start: float, age: Array) -> Array:
        return self.cost_rate(b, self.at(start + age))

    def repair_rate(self, age: Array) -> Array:
        repairs = self.failure_cost * self.life.cumhazard(age) if self.failure_cost else 0.0
        return (self.planned_cost + repairs) / np.asarray(age)[..., None]

    def rate_after(self, burn_in: float, origin: float = 0.0) -> Callable[[Array], Array]:
        """The cost per unit of time, by the age of replacement counted from `origin`."""
        return partial(self.rate_by_age, self.at(np.float64(burn_in)), origin)

    def rate_under(self, policy: str) -> Callable[[Array], Array]:
        """The cost per unit of time, as a function of the age of replacement."""
        if policy == "minimal_repair":
            return self.repair_rate
        return self.rate_after(0.0)

    def rate_without_replacing(self, policy: str) -> Array:
        if policy == "minimal_repair":
            return np.where(self.failure_cost, self.failure_cost * self.life.final_hazard, 0.0)
        return self.rate_by_burn_in(self.never, np.float64(0))
