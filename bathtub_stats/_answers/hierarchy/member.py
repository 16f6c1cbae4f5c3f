"""The answer for one group, or for a fleet of repaired units, under the hierarchical model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.fleet import CLAIM, Subfleet, refuse_conditions
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.support import Support
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.columns import as_labels, check_lengths, reject
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .hierarchy import CommonHazard, Hierarchy

# A member with fewer failures needs no fine table of ages, and skips up to so many.
_MANY_FAILURES = 100
_COARSEST = 8


class Member(Average):
    """`rows` are those of the whole data that are its own.

    It is one of the model's groups, or else one `unit` of its only group.
    """

    _allows_variation = True
    _whole: Any = None  # the groups that it is one of, and its label there

    def __init__(
        self, hierarchy: Hierarchy, rows: Array, group: int, unit: int | None = None
    ) -> None:
        common = hierarchy.common
        data = common.data if rows.size == common.data.lower.size else common.data._rows(rows)
        super().__init__(data, common.weights, [], common.resolution)
        self._assumed = common._assumed
        self._adds_unseen = common._adds_unseen
        self._hierarchy = hierarchy
        self._departures = hierarchy.departures
        self._rows = rows
        self._group = group
        self._unit = unit
        self._lent_to = common._observed.end
        self._has_units = hierarchy.has_units and unit is None
        if common._restoring:
            self._restoring = replace(common._restoring, rows=rows)

    @cached_property
    def _aged(self) -> LifeData:
        common = self._hierarchy.common
        return common._aged._rows(self._rows) if self._restoring else self.data

    @property
    def _drawn_with(self) -> CommonHazard:
        return self._hierarchy.common

    def _variation(self, level: float) -> ConfidenceInterval[float] | None:
        if not self._has_units:
            return None
        return interval_of_draws(self._departures.between_units, level, "two-sided", None)

    @property
    def _own_shift(self) -> Array:
        """Draws of its log hazard over its group's."""
        return 0.0 if self._unit is None else np.log(self._hierarchy.unit_ratios[self._unit])

    @property
    def _shift(self) -> Array:
        """A group's units are only a sample of all such."""
        if self._has_units:
            return self._departures.of_all_units.values(self._group)
        return self._own_shift

    @cached_property
    def _typical_curve(self) -> Array:
        curve = self._departures.typical[self._group]
        if self._unit is None:
            return curve
        return curve + np.log(self._hierarchy.mean_ratios[self._unit])

    @cached_property
    @quiet
    def _on_grid(self) -> tuple[Array, Array, Array]:
        step = int(np.clip(_MANY_FAILURES // (self.data.n_failed + 1), 1, _COARSEST))
        self._hierarchy.remember(self)
        return self._hierarchy.table(self._group, self._shift, step)

    @property
    def _is_tabulated(self) -> bool:
        return True

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        return self._hierarchy.life(self._typical_curve, self._group)

    @cached_property
    def _checked_sample(self) -> Any:
        """Each unit's time at risk counts by its own level."""
        if not self._has_units:
            return self._observed.sample
        return self._observed.sample_with_exposure(self._ratios_of_rows)

    @property
    def _ratios_of_rows(self) -> Array:
        return self._hierarchy.mean_ratios[self._hierarchy.members.of_rows[self._rows]]

    def _parts_alone(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        """The conditions of a row can name one of the log's units; None is a new one."""
        if conditions is None or not self._has_units:
            refuse_conditions(conditions)
            return [self._part(rows, self._rows if are_own else None)]
        names = as_labels(conditions, "conditions")
        check_lengths(ages=rows, conditions=names)
        row_of: dict[Any, int] = {None: -1} | dict(zip(self.data.unit_ids, self._rows))  # type: ignore[arg-type]
        reject(np.array([name not in row_of for name in names]), "there is no unit {!r}.", names)
        sources = np.array([row_of[name] for name in names])
        parts = self._part(rows[sources >= 0], sources), self._part(rows[sources < 0], None)
        return [part for part in parts if part.rows.size]

    def _part(self, rows: Array, sources: Array | None) -> Subfleet:
        """`sources` gives, for each row of a fleet, the row of the whole data that it is."""
        return _OfMember(rows, self, sources if self._has_units else None)

    def _forget(self) -> None:
        for name in "_on_grid", "_own_draws", "_draws", "_ensemble", "_phases":
            vars(self).pop(name, None)


@dataclass(frozen=True)
class _OfMember(Subfleet):
    """Where the units differ, each of the data's own has its level, and a new one has any."""

    member: Member
    sources: Array | None

    @property
    def most_sets(self) -> float:
        """Few failures show little of how the doubt changes with age, and groups can be many."""
        return 3 + self.member.data.n_failed // 10

    def _units_of(self, rows: Array) -> Array:
        assert self.sources is not None
        return self.member._hierarchy.members.of_rows[self.sources[rows]]

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        gains = self.member._typical.gained(ages, lengths)
        if self.sources is None:
            return gains
        return gains * self.member._hierarchy.mean_ratios[self._units_of(rows)]

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        member = self.member
        group = member._group
        curves = member._departures.curves.values(group)
        ratios = member._hierarchy.over_typical(curves, member._typical_curve, group, ages, lengths)
        shift = member._shift if self.sources is None else member._own_shift
        return self.gains(rows, ages, lengths)[:, None] * ratios * np.exp(shift)

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        member = self.member
        hierarchy = member._hierarchy
        if not member._has_units:
            return 1.0
        if self.sources is None:
            variance = np.expm1(np.median(hierarchy.departures.between_units) ** 2)
            shapes = np.add.reduceat(units, firsts)[:, None] / variance
            return np.random.default_rng(0).gamma(shapes, 1 / shapes, (firsts.size, DRAWS))
        numbers = self._units_of(rows)
        weights = (expected + 1e-30) / hierarchy.mean_ratios[numbers]
        drawn = hierarchy.unit_ratios[numbers] * weights[:, None].astype(np.float32)
        return np.add.reduceat(drawn, firsts) / np.add.reduceat(expected + 1e-30, firsts)[:, None]

    @property
    def _observed(self) -> ObservedAges:
        member = self.member
        return member._observed if member._unit is None else member._hierarchy.common._observed

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        member = self.member
        of_ages = self._observed.support_of_fleet(
            member._typical, ages, ages + lengths, units, CLAIM, repaired
        )
        return of_ages._replace(is_named=not member._adds_unseen)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._observed.are_outside(ages, ages + lengths)


@dataclass(frozen=True)
class OfNewGroups(Subfleet):
    """Each row is one more group, of which nothing is known but how groups differ."""

    hierarchy: Hierarchy

    @cached_property
    def _typical_curve(self) -> Array:
        departures = self.hierarchy.departures
        of_groups = np.median(departures.between_groups) ** 2 / 2
        return departures.typical_member.mean(axis=1) + of_groups + self._of_units

    @property
    def _of_units(self) -> float:
        """The log of their mean hazard, over that of a typical one."""
        return np.median(self.hierarchy.departures.between_units) ** 2 / 2

    @cached_property
    def _typical(self) -> Life:
        return as_life(self.hierarchy.life(self._typical_curve, None))

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._typical.gained(ages, lengths)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        hierarchy = self.hierarchy
        ratios = [
            hierarchy.over_typical(
                hierarchy.departures.of_new_group(np.random.default_rng(row)) + self._of_units,
                self._typical_curve,
                None,
                ages[[number]],
                lengths[[number]],
            )
            for number, row in enumerate(rows)
        ]
        return self._typical.gained(ages, lengths)[:, None] * np.vstack(ratios)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        observed = self.hierarchy.common._observed
        return observed.support_of_fleet(
            self._typical, ages, ages + lengths, units, CLAIM, repaired
        )

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.hierarchy.common._observed.are_outside(ages, ages + lengths)
