"""The fitted hierarchical model, and the lives that it gives its members."""

from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.averaging.average import Average, tabulated
from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.cells import are_narrow
from bathtub_stats._fitting.latent.members import cell_of

from .departures import Departures
from .level import LevelHazards
from .model import Members, broken_line, middles_of
from .variation import by_unit, pvalue_of_units

_MOST_TABLES = 8
_WILD = 0.02  # of the draws at each end, where a formula's wall can lie inside the last interval
_MARKS = np.array([0, 0.3, 1])[:, None]  # of a stretch of ages, between which a curve is constant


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
    """A common hazard, the members' departures from it, and the groups that may be level instead.

    A `group` of None is a new one, which is never level.
    """

    common: CommonHazard
    members: Members
    departures: Departures
    level: LevelHazards
    _tabulated: deque[Any] = field(default_factory=deque, init=False)

    def remember(self, member: Any) -> None:
        """Only the latest members keep their tables, of which thousands would fill the memory."""
        self._tabulated.append(member)
        if len(self._tabulated) > _MOST_TABLES:
            self._tabulated.popleft()._forget()

    @property
    def has_units(self) -> bool:
        return self.members.units is not None

    @cached_property
    def unit_ratios(self) -> Array:
        return self.departures.unit_ratios(self.members.group_of)

    @cached_property
    def mean_ratios(self) -> Array:
        return self.unit_ratios.mean(axis=-1, dtype=float)

    @cached_property
    def _by_unit(self) -> tuple[Array, Array]:
        return by_unit(self.common._aged, self.common._typical.cumhazard)

    @property
    def pvalue_of_units(self) -> float:
        return pvalue_of_units(*self._by_unit)

    @property
    def dispersion(self) -> float:
        """The variance of a count of several units' repairs, over that of a Poisson count."""
        if not self.has_units:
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
        return broken_line(self.departures.knots, self.common._ages)

    def _shifts(self, curves: Array, gains: Array, step: int = 1) -> Array:
        """[age, draw]: the curves at the ages by which the common cumulative hazard `gains` so.

        A cell can be a wide interval, of which the likelihood saw only the curve's mean.
        """
        shifts = self._at_ages[::step] @ curves
        lower, upper, _ = self.common._observed.sample.intervals
        if are_narrow(lower, upper).all():
            return shifts
        knots, edges, *_ = self.departures
        ages = self.common._ages[::step]
        inside = np.s_[: np.searchsorted(ages, edges[-1], "right")]
        cells, firsts, numbers = np.unique(cell_of(ages[inside], edges), True, True)
        weights = np.clip(gains[inside], 1e-300, 1e30)
        sums = np.add.reduceat(weights * np.exp(_halfway(shifts[inside])), firsts)
        means = np.log(sums / np.add.reduceat(weights, firsts))
        shifts[inside] += (broken_line(knots, middles_of(edges)[cells]) @ curves - means)[numbers]
        return shifts

    @cached_property
    def _level_rates(self) -> Array:
        return stats.trim_mean(np.exp(self.level.log_rates.values(), dtype=float), _WILD, axis=1)

    def _level_share(self, group: int | None) -> tuple[float, float]:
        """The share of a group's draws that are level, and their mean rate."""
        if group is None or not self.level.are_chosen[group].any():
            return 0.0, 0.0
        return self.level.are_chosen[group].mean(), self._level_rates[group]

    def table(self, group: int, shift: Array, step: int) -> tuple[Array, Array, Array]:
        """As `Average._on_grid`, at one age in `step`. Each draw's log hazard gets its `shift`."""
        ages, log_hazard, cumhazard = (column[::step] for column in self.common._on_grid)
        gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.inf)
        shifts = self._shifts(self.departures.curves.values(group) + shift, gains, step)
        log_hazard = log_hazard + shifts
        cumhazard = np.cumsum(gains * np.exp(_halfway(shifts)), axis=0)
        are_level = self.level.are_chosen[group]
        log_rates = (self.level.log_rates.values(group) + shift)[are_level].astype(float)
        log_hazard[:, are_level] = log_rates
        cumhazard[:, are_level] = ages[:, None] * np.exp(log_rates)
        return ages, log_hazard, cumhazard

    @cached_property
    def _best_gains(self) -> Array:
        return np.diff(self.common._typical.cumhazard(self.common._ages), prepend=0)[:, None]

    def life(self, curve: Array, group: int | None) -> FrozenLifetime:
        """The common hazard's best life, departing by this curve."""
        ages, levels, cdf = self.common._best_levels
        shifts = self._shifts(curve[:, None], self._best_gains)[:, 0]
        share, rate = self._level_share(group)
        levels = np.logaddexp(levels + shifts + np.log1p(-share), np.log(share * rate))
        cdf = (1 - share) * cdf * np.exp(shifts) + share * rate * ages
        return tabulated(ages, levels, cdf, self.common._observed)

    def over_typical(
        self, curves: Array, typical: Array, group: int | None, ages: Array, lengths: Array
    ) -> Array:
        """[row, draw]: the hazard that a draw gains from each age, over what the best life does."""
        marks = ages + lengths * _MARKS
        lines = broken_line(self.departures.knots, (marks[1:] + marks[:-1]) / 2)
        drawn = self.common._ensemble.cumhazard(marks)
        drawn = np.sum(np.fmin(np.diff(drawn, axis=0), np.inf) * np.exp(lines @ curves), axis=0)
        best = np.diff(self.common._typical.cumhazard(marks), axis=0) * np.exp(lines @ typical)
        share, rate = self._level_share(group)
        if share:
            are_level = self.level.are_chosen[group]
            rates = np.exp(self.level.log_rates.values(group)[are_level], dtype=float)
            drawn[:, are_level] = lengths[:, None] * rates
        best = (1 - share) * best.sum(axis=0) + share * rate * lengths
        return np.nan_to_num(drawn / best[:, None], nan=1.0)


def _halfway(values: Array) -> Array:
    """Between each row and the one before."""
    return (values + np.vstack([values[:1], values[:-1]])) / 2
