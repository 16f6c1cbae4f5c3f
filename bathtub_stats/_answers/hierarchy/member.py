"""The answer for one group, or for a fleet of repaired units, under the hierarchical model."""

from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._answers.averaging.average import Average, tabulated
from bathtub_stats._answers.fleet import CLAIM, Subfleet, failures_from, refuse_conditions
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.support import Support
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.columns import as_labels, check_lengths, reject
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .departures import Departures
from .misfit import corrections
from .model import LEVEL, UNIT, broken_line
from .variation import by_unit, pvalue_of_units

_MANY_FAILURES = 20  # a member with fewer needs no fine table of ages
_COARSE = 4
_MOST_TABLES = 8
_TILTED = 0.01  # a departure is level before this share of a first interval


class CommonHazard(Average):
    """Its draws have no wall past the data, which every member would inherit."""

    _allows_variation = True

    @property
    def _is_tabulated(self) -> bool:
        return True

    @property
    def _has_no_walls(self) -> bool:
        return True


@dataclass(frozen=True)
class Hierarchy:
    """The fitted model: a common hazard, and the members' departures from it."""

    common: CommonHazard
    departures: Departures
    _tabulated: deque["Member"] = field(default_factory=deque, init=False)

    def remember(self, member: "Member") -> None:
        """Only the latest members keep their tables, of which thousands would fill the memory."""
        self._tabulated.append(member)
        if len(self._tabulated) > _MOST_TABLES:
            self._tabulated.popleft()._forget()

    @cached_property
    @quiet
    def corrections(self) -> Array:
        """[group, knot]: to be added to the departures."""
        edges = self.departures.model.edges
        return corrections(self.departures, self.common._typical.cumhazard(edges))

    @cached_property
    def _by_unit(self) -> tuple[Array, Array]:
        return by_unit(self.common.data, self.common._typical.cumhazard)

    @property
    def pvalue_of_units(self) -> float:
        return pvalue_of_units(*self._by_unit)

    @property
    def dispersion(self) -> float:
        """The variance of a count of several units' repairs, over that of a Poisson count."""
        if not self.departures.model.has_units:
            return 1.0
        observed, expected = self._by_unit
        expected = expected * observed.sum() / expected.sum()
        variance = np.expm1(np.median(self.departures.between_units) ** 2)
        return float(1 + variance * (expected @ expected) / expected.sum())

    @property
    def weibull_shape(self) -> float:
        """Of the common hazard, from half the failures' median age to the last of their ages."""
        times, counts = self.common._observed.sample.failures
        median = times[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
        ages = np.array([median / 2, times[-1]])
        return float(
            np.diff(np.log(self.common._typical.cumhazard(ages)))[0] / np.log(ages[1] / ages[0])
        )

    @cached_property
    def _at_ages(self) -> Array:
        return broken_line(self.departures.model.knots, self.common._on_grid[0])

    def _shifts(self, curves: Array, gains: Array, step: int = 1) -> Array:
        """[age, draw]: the curves at the ages by which the common cumulative hazard `gains` so.

        In a first interval a curve keeps its slope, and its first knot gives its mean there.
        """
        model = self.departures.model
        shifts = self._at_ages[::step] @ curves
        ages = self.common._on_grid[0][::step]
        inside = ages < model.first_interval
        if inside.any():
            slopes = (curves[1] - curves[0]) / (model.knots[1] - model.knots[0])
            tilts = (
                np.log(np.maximum(ages[inside] / model.first_interval, _TILTED))[:, None] * slopes
            )
            weights = np.clip(gains[inside], 1e-300, 1e30)
            mean = np.average(np.exp(_halfway(tilts)), axis=0, weights=weights)
            shifts[inside] = curves[0] + tilts - np.log(mean)
        return shifts

    def table(self, curves: Array, step: int) -> tuple[Array, Array, Array]:
        """As `Average._on_grid`, with each draw departing by its curve; at one age in `step`."""
        ages, log_hazard, cumhazard = (column[::step] for column in self.common._on_grid)
        gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.inf)
        shifts = self._shifts(curves, gains, step)
        return ages, log_hazard + shifts, np.cumsum(gains * np.exp(_halfway(shifts)), axis=0)

    @cached_property
    def _best_gains(self) -> Array:
        return np.diff(self.common._typical.cumhazard(self.common._on_grid[0]), prepend=0)[:, None]

    def life(self, curve: Array) -> FrozenLifetime:
        """The common hazard's best life, departing by this curve."""
        ages, levels, cdf = self.common._best_levels
        shifts = self._shifts(curve[:, None], self._best_gains)[:, 0]
        return tabulated(ages, levels + shifts, cdf * np.exp(shifts), self.common._observed)

    def over_typical(self, curves: Array, typical: Array, ages: Array, lengths: Array) -> Array:
        """[row, draw]: the hazard that a draw gains from each age, over what the best life does."""
        marks = ages + lengths * np.array([0, 0.3, 1])[:, None]
        lines = broken_line(self.departures.model.knots, (marks[1:] + marks[:-1]) / 2)
        drawn = self.common._ensemble.cumhazard(marks)
        drawn = np.fmin(np.diff(drawn, axis=0), np.inf) * np.exp(lines @ curves)
        best = np.diff(self.common._typical.cumhazard(marks), axis=0) * np.exp(lines @ typical)
        return np.nan_to_num(drawn.sum(axis=0) / best.sum(axis=0)[:, None], nan=1.0)


def _halfway(values: Array) -> Array:
    """Between each row and the one before."""
    return (values + np.vstack([values[:1], values[:-1]])) / 2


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
        super().__init__(data, common.weights, [], common.resolution, (), common._adds_unseen)
        self._hierarchy = hierarchy
        self._departures = hierarchy.departures
        self._rows = rows
        self._group = group
        self._unit = unit
        self._lent_to = common._observed.end
        self._has_units = self._departures.model.has_units and unit is None

    def _variation(self, level: float) -> ConfidenceInterval[float] | None:
        if not self._has_units:
            return None
        return interval_of_draws(self._departures.between_units, level, "two-sided", None)

    @cached_property
    def _own_curves(self) -> Array:
        correction = self._hierarchy.corrections[self._group]
        curves = self._departures.curves[self._group] + correction[:, None]
        if self._unit is None:
            return curves
        return curves + np.log(self._departures.unit_ratios[self._unit])

    @cached_property
    def _typical_curve(self) -> Array:
        curve = self._departures.typical[self._group] + self._hierarchy.corrections[self._group]
        if self._unit is None:
            return curve
        return curve + np.log(self._departures.mean_ratios[self._unit])

    @cached_property
    def _curves(self) -> Array:
        """The units are a sample of all such, so their mean is drawn by the Bayesian bootstrap."""
        if not self._has_units:
            return self._own_curves
        departures = self._departures
        ratios = departures.unit_ratios[departures.model.group_of == self._group]
        rng = np.random.default_rng([departures.recipe.seed, self._group])
        weights = rng.standard_exponential(ratios.shape, np.float32)
        return self._own_curves + np.log(np.sum(weights * ratios, axis=0) / weights.sum(axis=0))

    @cached_property
    @quiet
    def _on_grid(self) -> tuple[Array, Array, Array]:
        step = 1 if self.data.n_failed >= _MANY_FAILURES else _COARSE
        self._hierarchy.remember(self)
        return self._hierarchy.table(self._curves, step)

    @property
    def _is_tabulated(self) -> bool:
        return True

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        return self._hierarchy.life(self._typical_curve)

    @cached_property
    def _checked_sample(self) -> Any:
        """Each unit's time at risk counts by its own level."""
        if not self._has_units:
            return self._observed.sample
        return self._observed.sample_with_exposure(self._ratios_of_rows)

    @property
    def _ratios_of_rows(self) -> Array:
        return self._departures.mean_ratios[self._departures.model.member_of_row[self._rows]]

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
        for name in (
            "_on_grid",
            "_own_draws",
            "_draws",
            "_ensemble",
            "_phases",
            "_curves",
            "_own_curves",
        ):
            vars(self).pop(name, None)


@dataclass(frozen=True)
class _OfMember(Subfleet):
    """Where the units differ, each of the data's own has its level, and a new one has any."""

    member: Member
    sources: Array | None

    def _units_of(self, rows: Array) -> Array:
        assert self.sources is not None
        return self.member._departures.model.member_of_row[self.sources[rows]]

    def _gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        gains = self.member._typical.gained(ages, lengths)
        if self.sources is None:
            return gains
        return gains * self.member._departures.mean_ratios[self._units_of(rows)]

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self._gains(rows, ages, lengths), self.member.data)

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        member = self.member
        curves = member._curves if self.sources is None else member._own_curves
        ratios = member._hierarchy.over_typical(curves, member._typical_curve, ages, lengths)
        return failures_from(self._gains(rows, ages, lengths)[:, None] * ratios, member.data)

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        member = self.member
        departures = member._departures
        if not member._has_units:
            return 1.0
        if self.sources is None:
            variance = np.expm1(np.median(departures.between_units) ** 2)
            shapes = np.add.reduceat(units, firsts)[:, None] / variance
            return np.random.default_rng(0).gamma(shapes, 1 / shapes, (firsts.size, DRAWS))
        numbers = self._units_of(rows)
        weights = (expected + 1e-30) / departures.mean_ratios[numbers]
        drawn = departures.unit_ratios[numbers] * weights[:, None].astype(np.float32)
        return np.add.reduceat(drawn, firsts) / np.add.reduceat(expected + 1e-30, firsts)[:, None]

    @property
    def _observed(self) -> ObservedAges:
        member = self.member
        return member._observed if member._unit is None else member._hierarchy.common._observed

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        return self._observed.support_of_fleet(
            self.member._typical, ages, ages + lengths, units, CLAIM
        )

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._observed.are_outside(ages, ages + lengths)


@dataclass(frozen=True)
class OfNewGroups(Subfleet):
    """Each row is one more group, of which nothing is known but how groups differ."""

    hierarchy: Hierarchy

    @cached_property
    def _typical_curve(self) -> Array:
        departures = self.hierarchy.departures
        spreads = departures.recipe.spreads.medians
        return (
            departures.typical_member.mean(axis=1) + (spreads[LEVEL] ** 2 + spreads[UNIT] ** 2) / 2
        )

    @cached_property
    def _typical(self) -> Life:
        return as_life(self.hierarchy.life(self._typical_curve))

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return failures_from(self._typical.gained(ages, lengths), self.hierarchy.common.data)

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        hierarchy = self.hierarchy
        of_units = hierarchy.departures.recipe.spreads.medians[UNIT] ** 2 / 2
        ratios = [
            hierarchy.over_typical(
                hierarchy.departures.of_new_group(np.random.default_rng(row)) + of_units,
                self._typical_curve,
                ages[[number]],
                lengths[[number]],
            )
            for number, row in enumerate(rows)
        ]
        gains = self._typical.gained(ages, lengths)[:, None] * np.vstack(ratios)
        return failures_from(gains, hierarchy.common.data)

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        observed = self.hierarchy.common._observed
        return observed.support_of_fleet(self._typical, ages, ages + lengths, units, CLAIM)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.hierarchy.common._observed.are_outside(ages, ages + lengths)
