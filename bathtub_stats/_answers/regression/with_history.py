"""The one likelihood, where a row's effective age depends on its unit's history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse, special

from bathtub_stats._common.numerics import BLOCK, Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.effective_age import Clock, Reader
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.criteria import UNSEEN, where_valid
from bathtub_stats._fitting.parameter_map import ParameterMap
from bathtub_stats._fitting.sample import terms_of

from .likelihood import (
    KIJIMA,
    LEVELS,
    Regressed,
    RegressionLikelihood,
    Searchable,
    as_column,
    coefficient,
    evenly_chosen,
    side_by_side,
)

# The columns of the data that each term of the likelihood reads.
_COLUMNS = {
    "exact": ["lower"],
    "running": ["lower"],
    "entries": ["entry"],
    "intervals": ["lower", "upper"],
    "windows": ["entry", "cutoff"],
}
_FEWEST_UNITS = 20  # in a subsample
_FEW_ROWS = 50  # show how the failures' effective ages move with the parameters
_SPREADS = 0.05, 2.0  # of the units' levels: the prior has 70% between 0.09 and 1.2
_LEAST_SPREAD = 1e-4  # a smaller one changes nothing, and would lose digits


def _reader(model: Regressed, clock: Clock, params: Sequence[Array]) -> Reader:
    """The `params` are numbers or columns."""
    q, kijima, _ = model.of_repair(params)
    return Reader(clock, side_by_side(params[model.terms]), q, kijima)


def _subsample(data: LifeData, size: int) -> tuple[Array, Array]:
    """The rows of some whole units, and each one's chance. Half of those units have a failure."""
    units = np.arange(data.lower.size) if data._history is None else data._history["unit"]
    units = np.unique(units, return_inverse=True)[1]
    has_failed = np.bincount(units, data.failed * units_of(data)) > 0
    wanted = max(size * has_failed.size / units.size, _FEWEST_UNITS)
    alike = np.where(has_failed, has_failed.sum(), np.sum(~has_failed))
    chances = np.minimum(wanted / 2 / alike, 1)
    ends = np.zeros(has_failed.size)
    np.maximum.at(ends, units, data.times)
    chances[ends.argmax()] = 1
    rows = np.flatnonzero(np.isin(units, evenly_chosen(np.lexsort((ends, has_failed)), chances)))
    return rows, chances[units[rows]]


@dataclass(frozen=True)
class Histories:
    """Rows as they were observed, their covariates, and what makes the clock of some of them."""

    data: LifeData
    x: Array
    clock_of: Callable[[LifeData, Array], Clock]

    @cached_property
    def clock(self) -> Clock:
        return self.clock_of(self.data, self.x)

    def subsample(self, size: int) -> Self:
        if self.data.lower.size <= 2 * size:
            return self
        rows, chances = _subsample(self.data, size)
        data = self.data._rows(rows)._replace(weights=self.data.weights[rows] / chances)
        return replace(self, data=data, x=self.x[rows])


class SearchableWithHistory(Searchable):
    """The baseline is picked for the ages that the starts give, and then stretched as those are.

    That straightens the ridge between its scale and the rest, and keeps its prior from preferring
    the starts.
    """

    def __init__(self, *args: Any, histories: Histories, stepped: list[str], **others: Any) -> None:
        super().__init__(*args, x=histories.x[:0], lived=np.empty(0), **others)
        self._stepped = set(map(coefficient, stepped))
        self._all = histories
        self._few = histories.subsample(_FEW_ROWS)
        self._usual = self._size_of_ages(self._starts)

    def _baseline_ages(self, histories: Histories, params: Sequence[Array]) -> Array:
        effects = side_by_side(params[self.terms])[..., self.main] @ histories.x[:, self.main].T
        return _reader(self, histories.clock, params)("lower") / self.moved((), 1.0, effects)[1]

    def _size_of_ages(self, params: Sequence[Array]) -> Array:
        rows = self._few.clock.rows
        weights = units_of(rows) * rows.failed * (rows.lower > rows.entry)
        weights = weights if weights.any() else units_of(rows) * (rows.lower > 0)
        logs = np.log(np.maximum(self._baseline_ages(self._few, params), 1e-300))
        return np.exp(logs @ weights / max(weights.sum(), 1e-300))

    def _explore(self, pick: ParameterMap) -> None:
        params = self._slopes(pick)
        if self.has_q:
            params += [pick.closed_fraction("q"), pick.set(KIJIMA, 0.0)]
            params.append(pick.positive(LEVELS, *_SPREADS))
        params = list(map(as_column, params))
        stretch = 1.0 if "scale" in pick.held else self._size_of_ages(params) / self._usual
        if self._may_end:
            is_known = units_of(self._all.clock.rows) > 0
            longest = self._baseline_ages(self._all, params)[..., is_known].max(axis=-1)
            pick.extent = replace(pick.extent, end=longest / stretch * (1 + 1e-14))
        self.base._explore(pick)
        pick.set("scale", pick.values["scale"] * stretch)


@dataclass(frozen=True)
class LikelihoodWithHistory(RegressionLikelihood):
    """Its `data` are the rows of the clock."""

    model: SearchableWithHistory
    histories: Histories

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """Of each kind."""
        is_known = units_of(self.data) > 0
        each = {kind: np.flatnonzero(t[0] & is_known) for kind, t in terms_of(self.data).items()}
        return {kind: rows for kind, rows in each.items() if rows.size}

    @cached_property
    def size(self) -> int:
        return int(np.count_nonzero(units_of(self.data)))

    def _exact_ages(self, params: Sequence[Array]) -> Array:
        return _reader(self.model, self.histories.clock, params)("lower", self._rows["exact"])

    def value(self, params: Sequence[Array]) -> Array:
        sets = max(map(np.size, params))
        step = max(1, BLOCK // self.data.lower.size)
        totals = [
            self._total([p[start : start + step, None] if np.ndim(p) else p for p in params])
            for start in range(0, sets, step)
        ]
        return where_valid(self.model, params, np.hstack([[], *totals]), self.sample.extent.last)

    def _total(self, params: Sequence[Array]) -> Array:
        *shapes, loc, scale = params
        read = _reader(self.model, self.histories.clock, shapes)
        spread = self.model.of_repair(shapes)[2]
        if np.any(spread):
            return self._with_levels(shapes, scale, read, np.maximum(spread, _LEAST_SPREAD) ** -2)
        total = 0.0
        for kind, rows in self._rows.items():
            x, *_, units = self.kinds[kind]
            ages = [read(column, rows) for column in _COLUMNS[kind]]
            if kind == "intervals":  # a running unit with a cutoff will fail by then
                ages[1] = np.minimum(ages[1], read("cutoff", rows))
            total = total + self.term(kind)(shapes, loc, scale, x, *ages) @ units
        return total

    @cached_property
    def _by_unit(self) -> tuple[sparse.csr_array, Array, Array]:
        """What sums the rows by unit; and each unit's weight and repairs."""
        units = np.unique(self.data._history["unit"], return_inverse=True)[1]
        weights = np.full(units.max() + 1, 1e-300)
        np.maximum.at(weights, units, self.data.weights)
        shares = units_of(self.data) / weights[units]
        sums = sparse.csr_array((shares, (units, np.arange(units.size))))
        return sums, weights, sums @ self.data.failed

    def _with_levels(self, shapes: Sequence[Array], scale: Array, read: Reader, k: Array) -> Array:
        """Each unit's hazard has a gamma factor of the shape `k`, which is integrated out.

        That couples its rows, so the repairs and the time at risk are taken apart.
        """
        family = self.model.family
        row_shapes, scale = self._at_rows(shapes, scale, self.x)
        data = self.data

        def cumhazard(column: str) -> Array:
            return -family._log_survival(read(column) / scale, row_shapes)

        at_exit = cumhazard("lower")
        events = family._log_rate(read("lower") / scale, row_shapes) - np.log(scale)
        if "intervals" in self._rows:
            events = np.where(data.lower < data.upper, np.log(cumhazard("upper") - at_exit), events)
        total = np.where(data.failed, events, 0) @ units_of(data)
        sums, weights, seen = self._by_unit
        gains = np.where(at_exit < UNSEEN, at_exit - cumhazard("entry"), np.nan)
        expected = (sums @ np.atleast_2d(gains).T).T
        counts, same = np.unique(seen, return_inverse=True)
        rising = special.gammaln(k + counts) - special.gammaln(k) - counts * np.log(k)
        return total + (rising[..., same] - (k + seen) * np.log1p(expected / k)) @ weights

    def binned(self, rows: int) -> Self:
        fewer = self.histories.subsample(self._subsample_size(rows))
        if fewer is self.histories:
            return self
        return replace(self, data=fewer.clock.rows, x=fewer.x, histories=fewer)

    def expansion(self, surface: Any, z: Array, frames: Array) -> None:
        return None
