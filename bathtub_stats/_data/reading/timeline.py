"""The ages that the cells of a warranty chart stand for. Labels outrank position."""

import re
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.numerics import Array

from . import names, periods

_IN_SERVICE = re.compile(r"\bmis\b|\dmis\b|\bmis\d|in service|\bage\b")


class Timeline(NamedTuple):
    """What the labels say of the order and the spacing of a chart's columns and rows."""

    columns: Array  # their order in time
    ends: Array  # of their periods, in that order
    rows: Array  # their order, the oldest shipment first
    shipped_in: Array | None  # each row's period, if that is counted as `ends` are
    kind: str | None  # "calendar" or "age", if the labels or the blanks show it
    unit: str | None

    @classmethod
    def of(cls, figures: Array, labels: list[str], titles: list[str]) -> Self:
        of_columns = periods.calendar_of(titles)
        if of_columns and np.unique(of_columns.periods).size < len(titles):
            of_columns = None
        of_rows = periods.calendar_of(labels)
        numbers = of_columns.periods if of_columns else periods.numbers_of(titles)
        if numbers is None:
            numbers = np.arange(1, len(titles) + 1)
        columns = np.argsort(numbers)
        figures = figures[:, columns]
        rows = np.argsort(of_rows.periods, kind="stable") if of_rows else np.arange(len(labels))
        if not (of_rows or _staircase(figures)):
            rows = rows[::-1] if _staircase(figures[::-1]) else rows
        kind = _staircase(figures[rows])
        if of_columns:
            shipped_in = periods.on_one_axis(of_rows, of_columns)
            return cls(columns, numbers[columns], rows, shipped_in, "calendar", of_columns.unit)
        are_ages = all(_IN_SERVICE.search(names.folded(title)) for title in titles)
        are_months = all(re.search("mis|month", title.casefold()) for title in titles)
        is_monthly = of_rows and of_rows.unit == "months" and are_months
        shipped_in = of_rows.periods if of_rows and is_monthly else None
        return cls(columns, numbers[columns], rows, shipped_in, "age" if are_ages else kind, None)

    def ages(self, figures: Array, kind: str, labels: list[str], titles: list[str]) -> "Ages":
        """`figures` and `titles` have the columns in order of time."""
        if kind == "calendar":
            starts = self._entering_service(figures, labels, titles)
            edges = np.append(self.ends[0] - self._first_width, self.ends) - starts[:, None]
            return Ages(np.maximum(edges, 0), np.maximum(self.ends[-1] - starts, 0))
        ends = np.arange(1, self.ends.size + 1) if self.unit else self.ends + (self.ends[0] == 0)
        edges = np.append(0, ends)
        filled = ~np.isnan(figures[:, ::-1])
        lengths = np.where(filled.any(axis=1), ends.size - filled.argmax(axis=1), 0)
        if self.shipped_in is not None and not self.unit:
            present = (self.shipped_in + edges[lengths]).max() - self.shipped_in
        else:
            lengths[self.rows] = _each_older_than_the_next(lengths[self.rows])
            present = edges[np.minimum(lengths, ends.size)] + np.maximum(lengths - ends.size, 0)
        reached = edges[np.searchsorted(edges, present, side="right") - 1]
        return Ages(np.minimum(edges, reached[:, None]), present)

    @property
    def _first_width(self) -> int:
        return int(np.diff(self.ends).min()) if self.ends.size > 1 else 1

    def _entering_service(self, figures: Array, labels: list[str], titles: list[str]) -> Array:
        """When each shipment did, counted as `ends` are."""
        filled = ~np.isnan(figures)
        width = self._first_width
        if self.shipped_in is None or not self.unit:
            firsts = np.empty(len(labels), int)
            in_order = [labels[row] for row in self.rows]
            firsts[self.rows] = _first_columns(filled[self.rows], in_order, titles)
            return np.append(self.ends, self.ends[-1] + width)[firsts] - width
        # Returns begin in the period of the shipment, or so many later as every row shows.
        delays = (self.ends[filled.argmax(axis=1)] - self.shipped_in)[filled.any(axis=1)]
        longest = max(self.ends[0] - self.shipped_in.min(), 0)
        return self.shipped_in + min(max(delays.min(initial=longest), width), longest) - width


class Ages(NamedTuple):
    edges: Array  # [shipment, edge]: a column's returns failed between its two edges
    present: Array  # each shipment's age now


def _staircase(figures: Array) -> str | None:
    """The kind that the blanks show. Zeros may stand where a shipment had not yet left."""
    is_filled = ~np.isnan(figures)
    shipments, columns = np.indices(figures.shape)
    lengths = np.where(is_filled, columns + 1, 0).max(axis=1)
    if lengths[-1] < lengths[0] and np.all(np.diff(lengths) <= 1):
        return "age"
    returns_before = np.any(np.nan_to_num(figures)[columns < shipments])
    return "calendar" if len(figures) > 1 and is_filled[0].any() and not returns_before else None


def _each_older_than_the_next(lengths: Array) -> Array:
    """Each shipment has been out for at least one period more than the next."""
    steps = np.arange(lengths.size)
    return np.maximum.accumulate((lengths + steps)[::-1])[::-1] - steps


def _first_columns(filled: Array, labels: list[str], titles: list[str]) -> Array:
    """Of shipments whose labels are no dates: each one's first column in service."""
    count, width = filled.shape
    blanks = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    steps = np.arange(count)
    named = np.array([titles.index(label) if label in titles else -1 for label in labels])
    if np.any(named >= 0):
        first = np.argmax(named >= 0)
        begins_later = named[first] != first  # its returns, a period after a shipment left
        return np.minimum(np.where(named >= 0, named + begins_later, steps), width)
    # If a period with no return is blank, or one before the shipment is 0, the blanks mislead.
    are_trusted = np.all(np.diff(blanks) > 0) and np.all(filled.sum(axis=1) == width - blanks)
    return np.minimum(blanks if are_trusted else steps, width)
