"""How the units of a forecast fail, under the life that each has."""

from dataclasses import dataclass

import numpy as np

from bathtub_stats._common.numerics import Array

from .ensemble import Ensemble
from .support import Support

CLAIM = "this forecast"
_MOST_REPAIRS = 1e6  # of one unit: a life that has ended would give it infinitely many


@dataclass(frozen=True)
class Part:
    """Some `rows` of a fleet. Its methods take some of those, their ages and how long each runs."""

    rows: Array

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The failures to expect of a unit of each row: a chance, unless it is repaired."""
        raise NotImplementedError

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same, with a last axis for the draws."""
        raise NotImplementedError

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        raise NotImplementedError


def failures_from(gains: Array, is_repaired: bool) -> Array:
    """Of a unit that gains so much cumulative hazard."""
    return np.minimum(gains, _MOST_REPAIRS) if is_repaired else -np.expm1(-gains)


@dataclass(frozen=True)
class WithOneLife(Part):
    lives: Ensemble

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self.lives.typical.gained(ages, lengths), self.lives.seen.is_repaired)

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self.lives.gained(ages, lengths), self.lives.seen.is_repaired)

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        return self.lives.support(ages, ages + lengths, CLAIM, units, self.lives.seen.is_repaired)


def refuse_conditions(conditions: object) -> None:
    if conditions is not None:
        raise ValueError("This life is the same under all conditions. Leave out conditions=.")
