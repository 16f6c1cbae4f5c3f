"""How the units of a forecast fail, under the life that each has."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData

from .ensemble import Ensemble
from .support import Support

CLAIM = "this forecast"


class Wear(NamedTuple):
    """Of some units, by [row, draw]; and what a repair does to it, by [draw]."""

    now: Array  # the effective age
    lasting: Array = 0.0  # the part of that which no repair will undo
    q: Array = 1.0  # the share of the rest that a repair leaves
    kijima: Array = 2  # under type 1, what a repair leaves is lasting

    def after_repair(self, run: Array) -> "Wear":
        now = self.lasting + self.q * (self.now + run - self.lasting)
        return self._replace(now=now, lasting=now * (self.kijima == 1))


@dataclass(frozen=True)
class Subfleet:
    """Some `rows` of a fleet. Its methods take some of those, their ages and how long each runs."""

    rows: Array

    @property
    def most_sets(self) -> float:
        """Of like rows, that a forecast's draws tell apart."""
        return np.inf

    @property
    def has_a_best_life(self) -> bool:
        """Whether its count of later failures is the one to expect; or else the draws' mean is."""
        return True

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The cumulative hazard that a unit of each row gains, under the best life."""
        raise NotImplementedError

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same under one central life, where that is quicker."""
        return self.gains(rows, ages, lengths)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same, with a last axis for the draws."""
        raise NotImplementedError

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The chance that a unit's first failure comes in that time, and is one that counts."""
        return -np.expm1(-self.gains(rows, ages, lengths))

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return -np.expm1(-self.drawn_gains(rows, ages, lengths))

    @property
    def counted(self) -> "Subfleet":
        """The part of the hazard whose failures count: all of it, or one mode's."""
        return self

    def as_new(self) -> "Subfleet":
        """For the units that replace these, whose age is all their wear."""
        return self

    def wear(self, rows: Array, ages: Array) -> Array:
        """The age at which a unit of `as_new` would be as worn."""
        return ages

    def state(self, rows: Array, ages: Array, are_drawn: bool) -> Wear:
        """The same under each draw, or under the best life, with what a repair does to it."""
        return Wear(self.wear(rows, ages)[:, None])

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        """[set, draw]: a factor on the failures of each set of rows, where their units differ.

        The sets are runs of the rows, which start at `firsts`.
        """
        return 1.0

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        raise NotImplementedError

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """Whether each row would run at ages that were not observed."""
        raise NotImplementedError


@dataclass(frozen=True)
class SharedLife(Subfleet):
    lives: Ensemble

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.lives.typical.gained(ages, lengths)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.lives.gained(ages, lengths)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        return self.lives.support(ages, ages + lengths, CLAIM, units, repaired)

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

    @property
    def _restoring(self) -> Any:
        return self.result._restoring

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        count = self.data.lower.size
        running = np.flatnonzero(self.data._running)
        parts = self.result._parts(running, None, True) if running.size else []
        for part in self.result._parts(rows, self.conditions, False) if rows.size > count else ():
            parts.append(replace(part, rows=part.rows[part.rows >= count]))
        return parts


def present_ages(data: LifeData) -> Array:
    return (data if data._is_repaired else data._unrounded()).lower


def refuse_conditions(conditions: object) -> None:
    if conditions is not None:
        raise ValueError("This life is the same under all conditions. Leave out conditions=.")
