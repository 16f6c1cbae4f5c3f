"""What a plan costs under each life that an answer allows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.phases import CHANGE_FACTOR
from bathtub_stats._common.numerics import Array

from .discounting import Discounting

# A plan from the average looks ahead to this many times the data's oldest age. Further out, draws
# in which units never fail would make doing nothing look free.
_LOOK_AHEAD = 5.0
KEPT_ON = 2.0  # the same for repairs, whose rate would soon be a guess of any size
_LAST_PART = 0.8  # of the data's ages: from there on, they show the hazard at their end


class Reached(NamedTuple):
    """What each life has come to by some age. All but the first two are present values."""

    cumhazard: Array
    area: Array  # under the survival, from age 0
    log_survivors: Array
    service: Array
    failures: Array


@dataclass(frozen=True)
class CostModel:
    """The objectives, for one set of costs. Their last axis has an entry for each life."""

    life: Ensemble
    mission: float = 0.0
    time_cost: float = 0.0
    scrap_cost: float = 0.0
    planned_cost: float = 0.0
    failure_cost: float = 0.0
    discount_rate: float = 0.0

    @property
    def inputs(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__ if name != "life"}

    @cached_property
    def _discounting(self) -> Discounting:
        return Discounting(self.life, self.discount_rate)

    @property
    def reach(self) -> float:
        """The oldest age at which a unit that is replaced at failure counts."""
        return _LOOK_AHEAD * self.life.observed.end if self.life.has_background else np.inf

    def at(self, t: Array) -> Reached:
        cumhazard = self.life.cumhazard(t)
        area = self.life.up_to(t)
        cdf = -np.expm1(-cumhazard)
        if not self.discount_rate:
            return Reached(cumhazard, area, -cumhazard, area, cdf)
        accrued = self._discounting.up_to(t)
        lost = self.discount_rate * np.asarray(t)[..., None]
        failures = np.exp(-lost) * cdf + self.discount_rate * accrued.cdf
        return Reached(cumhazard, area, -cumhazard - lost, accrued.survival, failures)

    @cached_property
    def never(self) -> Reached:
        """Stands for the age of a unit that is never replaced."""
        last = min(self.reach, self._discounting.horizon if self.discount_rate else np.inf)
        if last == np.inf:
            return Reached(np.inf, self.life.mean, -np.inf, self.life.mean, 1.0)
        return self.at(np.float64(last))._replace(log_survivors=-np.inf)

    def scrapped(self, b: Array) -> Array:
        return -np.expm1(-self.life.typical.cumhazard(np.asarray(b)))

    def mission_hazard(self, b: Array) -> Array:
        """The cumulative hazard of a mission that starts at the age `b`."""
        lives = self.life
        if np.max(b) + self.mission <= lives.observed.end:
            return lives.gained(b, self.mission)
        ages, drawn, held, highest = self._held_back
        end = np.asarray(b + self.mission)
        cell = np.maximum(np.searchsorted(ages, end) - 1, 0)
        most = highest[cell] * np.maximum(end - ages[cell], 0)[..., None]
        after = held[cell] + np.fmin(lives.cumhazard(end) - drawn[cell], most)
        return np.fmin(np.maximum(after - lives.cumhazard(b), 0), np.inf)

    @cached_property
    def _held_back(self) -> tuple[Array, Array, Array, Array]:
        """Ages past the data; the cumulative hazards as drawn and as held; the highest hazards.

        A draw in which every unit fails within the mission would hide what a burn-in saves. So no
        hazard may rise by more than `CHANGE_FACTOR` times the median draw's rise.
        """
        end = self.life.observed.end
        ages = np.append(_LAST_PART * end, np.geomspace(end, 2 * end + self.mission, 60))
        drawn = self.life.cumhazard(ages)
        widths = np.diff(ages)[:, None]
        rates = np.fmin(np.diff(drawn, axis=0) / widths, np.inf)
        rises = np.median(np.fmax(rates[1:] / rates[0], 1), axis=1, keepdims=True)
        highest = np.fmin(CHANGE_FACTOR * rises * rates[0], np.inf)
        gains = np.minimum(rates[1:], highest) * widths[1:]
        return ages[1:-1], drawn[1:], np.cumsum(np.vstack([drawn[1], gains]), axis=0), highest

    def burn_in_cost(self, b: Reached) -> Array:
        """Of getting one unit through, with those that fail on the way."""
        spent = self.time_cost * b.area - self.scrap_cost * np.expm1(-b.cumhazard)
        return np.where(spent > 0, spent * np.exp(b.cumhazard), 0.0)

    def shipping_cost(self, b: Array) -> Array:
        return self.burn_in_cost(self.at(b)) - self.failure_cost * np.expm1(-self.mission_hazard(b))

    def cost_rate(self, b: Reached, end: Reached) -> Array:
        """With a burn-in to age `b`, and replacement at failure or at age `end`."""
        per_unit = np.exp(-b.log_survivors)
        planned = self.planned_cost * np.exp(end.log_survivors - b.log_survivors)
        failures = self.failure_cost * (end.failures - b.failures) * per_unit
        service = (end.service - b.service) * per_unit
        return np.where(service > 0, (self.burn_in_cost(b) + planned + failures) / service, np.inf)

    def rate_by_burn_in(self, end: Reached, b: Array) -> Array:
        return self.cost_rate(self.at(b), end)

    def rate_by_age(self, b: Reached, start: float, age: Array) -> Array:
        return self.cost_rate(b, self.at(start + age))

    def rate_after(self, burn_in: float, origin: float = 0.0) -> Callable[[Array], Array]:
        """The cost per unit of time, by the age of replacement counted from `origin`."""
        return partial(self.rate_by_age, self.at(np.float64(burn_in)), origin)

    def _cost_of_repairs(self, age: Array) -> Array:
        """From new to this age, as a present value."""
        if not self.failure_cost:
            return 0 * self.life.up_to(age)
        repairs = self.life.cumhazard(age)
        if self.discount_rate:
            worth = np.exp(-self.discount_rate * np.asarray(age))[..., None]
            repairs = worth * repairs + self.discount_rate * self._discounting.up_to(age).cumhazard
        return self.failure_cost * repairs

    def repair_rate(self, age: Array) -> Array:
        """If every failure is repaired, and the unit is replaced at this age."""
        rate = self.discount_rate
        time = np.asarray(age)[..., None]
        service = -np.expm1(-rate * time) / rate if rate else time
        return (self.planned_cost * np.exp(-rate * time) + self._cost_of_repairs(age)) / service

    def _rate_of_repairing_on(self) -> Array:
        """From data, the rate of repairs is taken to stay at its mean over the ages ahead."""
        lives = self.life
        rate = self.discount_rate
        if not self.failure_cost:
            return np.zeros(lives.mean.shape)
        if not lives.is_known:
            end = np.float64(lives.observed.end)
            ahead = (KEPT_ON - 1) * end
            later = self.failure_cost * lives.gained(end, ahead) / ahead
            return rate * self._cost_of_repairs(end) + np.exp(-rate * end) * later
        if not rate:
            return self.failure_cost * lives.final_hazard
        # The sum has no limit if the repairs grow faster than their worth falls.
        most, whole = self._cost_of_repairs(self._discounting.horizon * np.array([0.9, 1]))
        return np.where(np.isclose(most, whole, 1e-6, 0), rate * whole, np.inf)

    def rate_under(self, policy: str) -> Callable[[Array], Array]:
        """The cost per unit of time, as a function of the age of replacement."""
        return self.rate_after(0.0) if policy == "age" else self.repair_rate

    def rate_without_replacing(self, policy: str) -> Array:
        if policy != "age":
            return self._rate_of_repairing_on()
        return self.rate_by_burn_in(self.never, np.float64(0))
