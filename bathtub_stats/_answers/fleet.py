"""How the units of a forecast fail, under the life that each has."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData

from .ensemble import Ensemble
from .support import Support

CLAIM = "this forecast"


@dataclass(frozen=True)
class Subfleet:
    """Some `rows` of a fleet. Its methods take some of those, their ages and how long each runs."""

    rows: Array

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The failures to expect of a unit of each row: a chance, unless it is repaired."""
        raise NotImplementedError

    def central_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same under one central life, where that is quicker."""
        return self.risks(rows, ages, lengths)

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same, with a last axis for the draws."""
        raise NotImplementedError

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        """[set, draw]: a factor on the failures of each set of rows, where their units differ.

        The sets are runs of the rows, which start at `firsts`.
        """
        return 1.0

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        raise NotImplementedError

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """Whether each row would run at ages that were not observed."""
        raise NotImplementedError


def failures_from(gains: Array, data: LifeData | None) -> Array:
    """Of a unit that gains so much cumulative hazard, and is repaired if the `data` were."""
    return gains if data is not None and data.repairs == "minimal" else -np.expm1(-gains)


@dataclass(frozen=True)
class SharedLife(Subfleet):
    lives: Ensemble

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self.lives.typical.gained(ages, lengths), self.lives.observed.data)

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self.lives.gained(ages, lengths), self.lives.observed.data)

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        return self.lives.support(
            ages, ages + lengths, CLAIM, units, self.lives.observed.is_repaired
        )

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.lives.observed.are_outside(ages, ages + lengths)


@dataclass(frozen=True)
class OwnAndNew:
    """For a forecast: a result's own rows, and after those some new units under `conditions`."""

    result: Any
    conditions: Any  # of every row, as `forecast` takes them

    @property
    def data(self) -> LifeData:
        return self.result.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        count = self.data.lower.size
        running = np.flatnonzero(self.data._running)
        parts = self.result._parts(running, None, True) if running.size else []
        for part in self.result._parts(rows, self.conditions, False) if rows.size > count else ():
            parts.append(replace(part, rows=part.rows[part.rows >= count]))
        return parts


def present_ages(data: LifeData) -> Array:
    return (data if data.repairs == "minimal" else data._unrounded()).lower


def refuse_conditions(conditions: object) -> None:
    if conditions is not None:
        raise ValueError("This life is the same under all conditions. Leave out conditions=.")
