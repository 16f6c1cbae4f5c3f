"""How the units of a forecast fail, under the life that each has."""

from dataclasses import dataclass

import numpy as np

from .._numerics import Array
from .ensemble import Ensemble
from .support import Support

CLAIM = "this forecast"


@dataclass(frozen=True)
class Part:
    """Some `rows` of a fleet. Its methods take some of those, their ages and how long each runs."""

    rows: Array

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """For a unit of each row, the chance that it fails."""
        raise NotImplementedError

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        """The same, with a last axis for the draws."""
        raise NotImplementedError

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        raise NotImplementedError


@dataclass(frozen=True)
class WithOneLife(Part):
    lives: Ensemble

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return -np.expm1(-self.lives.typical.gained(ages, lengths))

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return -np.expm1(-self.lives.gained(ages, lengths))

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        return self.lives.support(ages, ages + lengths, CLAIM, units)


def refuse_conditions(conditions: object) -> None:
    if conditions is not None:
        raise ValueError("This life is the same under all conditions. Leave out conditions=.")
