"""What the decisions optimise."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._ageing.areas import Areas
from .._ageing.ensemble import Ensemble
from .._distributions.life import Life
from .._numerics import Array


class Age(NamedTuple):
    cumhazard: Array
    area: Array  # under the survival, from age 0


@dataclass(frozen=True)
class Economy:
    """The objectives, for one set of costs and one life, or each life of an ensemble."""

    life: Life | Ensemble
    mission: float = 0.0
    time_cost: float = 0.0
    scrap_cost: float = 0.0
    planned_cost: float = 0.0
    failure_cost: float = 0.0

    @cached_property
    def areas(self) -> Areas | Ensemble:
        return self.life if isinstance(self.life, Ensemble) else Areas(self.life)

    @property
    def ensemble(self) -> Ensemble | None:
        return self.life if isinstance(self.life, Ensemble) else None

    @property
    def typical(self) -> Life:
        return self.life.typical if isinstance(self.life, Ensemble) else self.life

    def mean_of(self, values: Array) -> Array:
        """Over all that the data allow."""
        return np.mean(values, axis=-1) if self.ensemble else values

    def expected(self, function: Callable[[Array], Array], t: Array) -> Array:
        return self.mean_of(function(t))

    def scrapped(self, b: Array) -> Array:
        return -np.expm1(-self.typical.cumhazard(np.asarray(b)))

    def unreliability(self, b: Array) -> Array:
        return -np.expm1(-self.mission_hazard(b))

    def life_left(self, b: Array) -> Array:
        """Over an ensemble the mean is geometric, so that no very long life outvotes the rest."""
        left = self.areas.mean_residual(b)
        return (
            np.exp(self.mean_of(np.log(np.maximum(left, 1e-9 * np.asarray(b)[..., None]))))
            if self.ensemble
            else left
        )

    def mission_hazard(self, b: Array) -> Array:
        return self.life.gained(b, self.mission)

    def reliability(self, b: Array) -> Array:
        return np.exp(-self.mission_hazard(b))

    def at(self, t: Array) -> Age:
        return Age(self.life.cumhazard(t), self.areas.up_to(t))

    def burn_in_cost(self, b: Age) -> Array:
        """Of getting one unit through, with those that fail on the way."""
        spent = self.time_cost * b.area - self.scrap_cost * np.expm1(-b.cumhazard)
        return np.where(spent > 0, spent * np.exp(b.cumhazard), 0.0)

    def shipping_cost(self, b: Array) -> Array:
        return self.burn_in_cost(self.at(b)) - self.failure_cost * np.expm1(-self.mission_hazard(b))

    def cost_rate(self, b: Age, end: Age) -> Array:
        """With a burn-in to age `b`, and replacement at failure or at age `end`."""
        gained = end.cumhazard - b.cumhazard
        cost = self.planned_cost * np.exp(-gained) - self.failure_cost * np.expm1(-gained)
        service = (end.area - b.area) * np.exp(b.cumhazard)
        return np.where(service > 0, (self.burn_in_cost(b) + cost) / service, np.inf)

    def rate_by_burn_in(self, end: Age, b: Array) -> Array:
        return self.cost_rate(self.at(b), end)

    def rate_by_age(self, b: Age, start: float, age: Array) -> Array:
        return self.cost_rate(b, self.at(start + age))

    def repair_rate(self, age: Array) -> Array:
        repairs = self.failure_cost * self.life.cumhazard(age) if self.failure_cost else 0.0
        return (self.planned_cost + repairs) / (
            np.asarray(age)[..., None] if self.ensemble else age
        )
