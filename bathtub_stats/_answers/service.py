"""From the conditions of a test to those of service.

An answer in service holds the tested rows at the ages that would have worn them as much there. The
limits of its data, its longest burn-in, a Weibayes bound and a forecast all read those ages.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.rounding import EXACT

from .fleet import Subfleet, present_ages
from .support import Support

IN_SERVICE = "{time} at service conditions"  # how a burn-in with no acceleration is worded


def known_factors(
    effects: Mapping[str, float], tested: Mapping[str, Array], service: Mapping[str, Any]
) -> Array:
    """How many times as fast each row aged as it would in service, by these effects on time."""
    return np.exp(sum(effect * (service[name] - tested[name]) for name, effect in effects.items()))


def at_service_ages(tested: LifeData, convert: Callable[[Array], Array]) -> LifeData:
    """`convert` takes an age for each row, and gives the age in service with the same survival."""
    return tested._with_ages(convert)._replace(_rounding=EXACT, _plan=tested._plan)


@dataclass(frozen=True)
class AlreadyAged(Subfleet):
    """Units that enter service with the wear of a test. A warranty counts only from then."""

    part: Subfleet
    worn: Array  # for each row, as an age in service

    @classmethod
    def after(cls, data: LifeData, part: Subfleet) -> "AlreadyAged":
        """The `data` are at their ages in service. Any rows after theirs are new units."""
        ages = np.zeros(part.rows.size)
        ages[: data.lower.size] = present_ages(data)
        return cls(part.rows, part, ages)

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.central_gains(rows, self.wear(rows, ages), lengths)

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.gains(rows, self.wear(rows, ages), lengths)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.drawn_gains(rows, self.wear(rows, ages), lengths)

    def as_new(self) -> Subfleet:
        return self.part

    def wear(self, rows: Array, ages: Array) -> Array:
        return ages + self.worn[rows]

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        return self.part.support(rows, self.wear(rows, ages), lengths, units, repaired)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.part.are_extrapolated(rows, self.wear(rows, ages), lengths)


@dataclass(frozen=True)
class InService:
    """For a forecast: the tested units, as they go on under the conditions of this answer."""

    answer: Any

    @property
    def data(self) -> LifeData:
        return self.answer.data

    @property
    def _restoring(self) -> Any:
        return self.answer._restoring

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        return self.answer._parts_in_service(rows)
