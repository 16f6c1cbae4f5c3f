"""The likelihood of many members, each with a rate of its own in each cell of age."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import exits_at_ends_of_steps
from bathtub_stats._fitting.cells import Cells, are_narrow, odds_against, root_curvature
from bathtub_stats._fitting.sample import terms_of


class Slopes(NamedTuple):
    """The derivatives of the log-likelihood in the log rates, which are [member, cell].

    Minus the second derivative is `weights` on the diagonal, and for each interval its units times
    the outer product of its row of `bends`.
    """

    score: Array
    weights: Array
    bends: sparse.csr_array


class MemberCells(NamedTuple):
    """As `Cells`, with a row for each member."""

    failures: Array
    exposure: Array
    spans: sparse.coo_array  # [interval, cell]
    owners: Array  # the member of each interval
    units: Array
    are_counts: bool

    @classmethod
    def of(cls, data: LifeData, members: Array, edges: Array) -> Self:
        """`members` numbers the rows. `edges` run from 0 to the greatest age."""
        moved, moved_ages, moved_units = exits_at_ends_of_steps(data)
        data = data._unrounded()
        are_counts = data._is_repaired
        shape = members.max() + 1, edges.size - 1
        units = units_of(data) * 1.0
        terms = terms_of(data)
        in_interval, lower, upper = terms["intervals"]
        in_window = terms["windows"][0]
        is_point = terms["exact"][0].copy()
        is_point[in_interval] = are_narrow(lower[in_interval], upper[in_interval])
        if are_counts:  # such a failure has the likelihood of any other in its cell
            first = np.searchsorted(edges, lower, side="right")
            is_point |= in_interval & (first == np.searchsorted(edges, upper))
        middles = np.where(is_point, (lower + upper) / 2, lower)
        failures = _by_cell(members, cell_of(middles, edges), units * is_point, shape)
        exits = lower if are_counts else middles
        lived = _time_lived(members, exits, units, edges, shape)
        lived -= _time_lived(members, data.entry, units, edges, shape)
        lived += _time_lived(members[moved], moved_ages, moved_units, edges, shape)
        is_wide = in_interval & ~is_point
        rows = np.hstack(
            [
                np.array([members, lower, upper, units])[:, is_wide],
                np.array([members, data.entry, data.cutoff, -units])[:, in_window],
            ]
        )
        (owners, lower, upper), same = np.unique(rows[:3], axis=1, return_inverse=True)
        merged = np.bincount(same.ravel(), rows[3], owners.size)
        spans = _spans(lower, upper, edges)
        return cls(failures, np.maximum(lived, 0), spans, owners.astype(int), merged, are_counts)

    @classmethod
    def of_one(cls, cells: Cells) -> Self:
        failures, exposure, spans, units, are_counts = cells
        owners = np.zeros(units.size, int)
        return cls(
            failures[None], exposure[None], sparse.coo_array(spans), owners, units, are_counts
        )

    def slopes(self, rates: Array) -> Slopes:
        weights = rates * self.exposure
        intervals, cells = self.spans.coords
        parts = self.spans.data * rates[self.owners[intervals], cells]
        odds = odds_against(np.bincount(intervals, parts, self.units.size), self.are_counts)
        pulls = parts * (self.units * odds)[intervals]
        weights -= _by_cell(self.owners[intervals], cells, pulls, rates.shape)
        parts = parts * root_curvature(odds, self.are_counts)[intervals]
        bends = sparse.csr_array((parts, (intervals, cells)), shape=self.spans.shape)
        return Slopes(self.failures - weights, weights, bends)

    @property
    def at_risk(self) -> Array:
        """Roughly, the time that each member's units spent in each cell."""
        intervals, cells = self.spans.coords
        inside = self.spans.data * np.maximum(self.units, 0)[intervals] * (not self.are_counts) / 2
        return self.exposure + _by_cell(self.owners[intervals], cells, inside, self.exposure.shape)


def cell_of(ages: Array, edges: Array) -> Array:
    return np.clip(np.searchsorted(edges, ages) - 1, 0, edges.size - 2)


def _by_cell(members: Array, cells: Array, values: Array, shape: tuple[int, int]) -> Array:
    return np.bincount(members * shape[1] + cells, values, shape[0] * shape[1]).reshape(shape)


def _time_lived(
    members: Array, exits: Array, units: Array, edges: Array, shape: tuple[int, int]
) -> Array:
    cells = cell_of(exits, edges)
    leaving = _by_cell(members, cells, units, shape)
    outliving = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1] - leaving
    into_cell = np.minimum(exits, edges[-1]) - edges[cells]
    return outliving * np.diff(edges) + _by_cell(members, cells, units * into_cell, shape)


def _spans(lower: Array, upper: Array, edges: Array) -> sparse.coo_array:
    first = np.minimum(np.searchsorted(edges, lower, side="right") - 1, edges.size - 2)
    counts = np.maximum(cell_of(upper, edges) - first, 0) + 1
    intervals = np.repeat(np.arange(lower.size), counts)
    cells = np.arange(intervals.size) - np.repeat(np.cumsum(counts) - counts - first, counts)
    starts = np.maximum(lower[intervals], edges[cells])
    lengths = np.minimum(upper[intervals], edges[cells + 1]) - starts
    return sparse.coo_array((lengths, (intervals, cells)), shape=(lower.size, edges.size - 1))
