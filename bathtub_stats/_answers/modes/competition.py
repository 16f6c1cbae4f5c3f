"""The forecasts of failure modes, which compete for the units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    pairings: Array

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return sum(mode.gains(rows, ages, lengths) for mode in self.modes)

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return sum(mode.central_gains(rows, ages, lengths) for mode in self.modes)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return sum(paired([m.drawn_gains(rows, ages, lengths) for m in self.modes], self.pairings))

    def as_new(self) -> Subfleet:
        return replace(self, modes=[mode.as_new() for mode in self.modes])

    def wear(self, rows: Array, ages: Array) -> Array:
        return np.mean([mode.wear(rows, ages) for mode in self.modes], axis=0)

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        """The widest mode's, which errs on the safe side."""
        factors = (mode.scatter(rows, expected, units, firsts) for mode in self.modes)
        return max(factors, key=np.var)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        return Support.weakest(
            [mode.support(rows, ages, lengths, units, repaired) for mode in self.modes]
        )

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return np.any([mode.are_extrapolated(rows, ages, lengths) for mode in self.modes], axis=0)


@dataclass(frozen=True)
class _ByOneMode(InSeries):
    """The failures by one of them, of units that the other modes may take first."""

    number: int

    @property
    def counted(self) -> Subfleet:
        return self.modes[self.number]

    def _incidence(self, each: list[Array]) -> Array:
        """From each mode's cumulative hazard up to some steps of time along a first axis.

        Within a step, the modes share the failures as they share the hazard.
        """
        cumhazards = np.minimum(each, _LARGEST_GAIN)
        gains = np.maximum(np.diff(cumhazards, axis=1, prepend=0), 0)
        total = gains.sum(axis=0)
        before = np.cumsum(np.concatenate([0 * total[:1], total[:-1]]), axis=0)
        failing = np.exp(-before) * -np.expm1(-total)
        return np.sum(failing * gains[self.number] / np.maximum(total, 1e-300), axis=0)

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._incidence(
            [[mode.gains(rows, ages, step * lengths) for step in _STEPS[1:]] for mode in self.modes]
        )

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        drawn = [
            np.array([mode.drawn_gains(rows, ages, step * lengths) for step in _STEPS[4::4]])
            for mode in self.modes
        ]
        return self._incidence(paired(drawn, self.pairings))

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        return self.modes[self.number].scatter(rows, expected, units, firsts)


def paired(drawn: Sequence[Array], pairings: Array) -> list[Array]:
    """Each mode's draws, which are its last axis, in the order in which they go together."""
    return [draws[..., order] for draws, order in zip(drawn, pairings)]


def in_series(parts_by_mode: list[list[Subfleet]], pairings: Array) -> list[InSeries]:
    """Every mode splits the rows in the same way, though perhaps in another order."""
    in_order = (sorted(parts, key=lambda part: part.rows.min()) for parts in parts_by_mode)
    return [InSeries(parts[0].rows, list(parts), pairings) for parts in zip(*in_order)]


@dataclass(frozen=True)
class Competition:
    """One mode's place among the others, which is what its forecast and its draws need."""

    system: Any
    mode: Mode

    @property
    def _real_rows(self) -> LifeData | None:
        return self.system._real_rows

    @property
    def _number(self) -> int:
        return list(self.system).index(self.mode)

    @property
    def order(self) -> Array:
        return self.system._pairings[self._number][self.system._order]

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        whole = self.system._of_each_mode(rows, conditions, are_own)
        return [_ByOneMode(part.rows, part.modes, part.pairings, self._number) for part in whole]
