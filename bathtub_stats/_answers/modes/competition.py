"""The forecasts of failure modes, which compete for the units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bathtub_stats._answers.fleet import Subfleet
from bathtub_stats._answers.support import Support
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData

from .system import Mode

_STEPS = np.linspace(0, 1, 33) ** 2  # of a forecast's time: short where a hazard is steep
_LARGEST_GAIN = 1e100


@dataclass(frozen=True)
class InSeries(Subfleet):
    """The failures by any of the modes, each of which has a part for these rows."""

    modes: list[Subfleet]
    data: LifeData

    def _together(self, risks: list[Array]) -> Array:
        if self.data.repairs == "minimal":
            return np.sum(risks, axis=0)
        return -np.expm1(np.sum(np.log1p(-np.array(risks)), axis=0))

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._together([mode.risks(rows, ages, lengths) for mode in self.modes])

    def central_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._together([mode.central_risks(rows, ages, lengths) for mode in self.modes])

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._together(_shuffled([m.drawn_risks(rows, ages, lengths) for m in self.modes]))

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        """The widest mode's, which errs on the safe side."""
        factors = (mode.scatter(rows, expected, units, firsts) for mode in self.modes)
        return max(factors, key=np.var)

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        supports = [mode.support(rows, ages, lengths, units) for mode in self.modes]
        return max(supports, key=lambda support: (not support.supported, support.extrapolated))

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return np.any([mode.are_extrapolated(rows, ages, lengths) for mode in self.modes], axis=0)


@dataclass(frozen=True)
class _ByOneMode(InSeries):
    """The failures by one of them, of units that the other modes may take first."""

    number: int

    def _incidence(self, risks: list[Array]) -> Array:
        """From each mode's risk, were it alone, up to some steps of time along a first axis.

        Within a step, the modes share the failures as they share the hazard.
        """
        cumhazards = np.minimum(-np.log1p(-np.array(risks)), _LARGEST_GAIN)
        gains = np.maximum(np.diff(cumhazards, axis=1, prepend=0), 0)
        total = gains.sum(axis=0)
        before = np.cumsum(np.concatenate([0 * total[:1], total[:-1]]), axis=0)
        failing = np.exp(-before) * -np.expm1(-total)
        return np.sum(failing * gains[self.number] / np.maximum(total, 1e-300), axis=0)

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._incidence(
            [[mode.risks(rows, ages, step * lengths) for step in _STEPS[1:]] for mode in self.modes]
        )

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        drawn = [
            np.array([mode.drawn_risks(rows, ages, step * lengths) for step in _STEPS[4::4]])
            for mode in self.modes
        ]
        return self._incidence(_shuffled(drawn))

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        return self.modes[self.number].scatter(rows, expected, units, firsts)


def _shuffled(drawn: list[Array]) -> list[Array]:
    """The modes' draws are independent."""
    rng = np.random.default_rng(0)
    return [rng.permutation(draws, axis=-1) for draws in drawn]


def in_series(parts_by_mode: list[list[Subfleet]], data: LifeData) -> list[InSeries]:
    """Every mode splits the rows in the same way, though perhaps in another order."""
    in_order = (sorted(parts, key=lambda part: part.rows.min()) for parts in parts_by_mode)
    return [InSeries(parts[0].rows, list(parts), data) for parts in zip(*in_order)]


@dataclass(frozen=True)
class Competition:
    """One mode's place among the others, which is what its forecast needs."""

    system: Any
    mode: Mode

    @property
    def _real_rows(self) -> LifeData | None:
        return self.system._real_rows

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        data = self.system.data
        if data.repairs == "minimal":  # no mode takes a unit from another
            return self.system[self.mode]._parts_alone(rows, conditions, are_own)
        number = list(self.system).index(self.mode)
        whole = self.system._of_each_mode(rows, conditions, are_own)
        return [_ByOneMode(part.rows, part.modes, data, number) for part in whole]
