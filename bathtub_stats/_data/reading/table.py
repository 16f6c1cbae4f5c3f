"""A file as named columns of text, with what is known of each from its values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError

from . import dates, names, status
from .numbers import BLANKS, OPEN_ENDS, is_number, is_value, rough_value
from .questions import BadLine, Question
from .source import Row

_YEARS = 1900, 2100
_DAY_NUMBERS = 32_000, 55_000  # a spreadsheet's, for the years 1987 to 2050
_JUDGED = 500  # distinct cells: enough to tell what kind of column it is


@dataclass(eq=False)
class Column:
    index: int
    title: str  # empty if the header gives it none
    rows: list[Row]

    @property
    def name(self) -> str:
        return self.title or f"column {self.index + 1}"

    @cached_property
    def cells(self) -> list[str]:
        index = self.index
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def places(self) -> Array:
        """Of each cell, among the distinct ones."""
        place = {cell: number for number, cell in enumerate(self.distinct)}
        return np.fromiter(map(place.__getitem__, self.cells), int, len(self.cells))

    @cached_property
    def filled(self) -> list[str]:
        """Some of the distinct cells that are not blank, from all along the column."""
        some = self.distinct[:: 1 + len(self.distinct) // _JUDGED]
        return [cell for cell in some if cell.casefold() not in OPEN_ENDS]

    @cached_property
    def blanks(self) -> list[str]:
        """The distinct cells that stand for a missing value."""
        return [cell for cell in self.distinct if cell.casefold() in BLANKS]

    @cached_property
    def has_blanks(self) -> bool:
        return any(len(cell) < 5 and cell.casefold() in OPEN_ENDS for cell in self.distinct)

    @cached_property
    def codes(self) -> set[str]:
        return set(map(status.code_of, self.filled))

    @cached_property
    def values(self) -> Array:
        return np.array([rough_value(cell) for cell in self.filled])

    @cached_property
    def sample(self) -> Array:
        """The first rows' values, in order; NaN for what is no number."""
        return np.array([rough_value(cell) for cell in self.cells[:_JUDGED]])

    @cached_property
    def calendar(self) -> str | None:
        """ "years" or "days", if its numbers could all be years, or a spreadsheet's day numbers."""
        if not self.numeric or names.unit_of(self.title) not in (None, "years", "days"):
            return None
        values = self.values[self.values != dates.NEVER_AS_SERIAL]
        low = np.nanmin(values, initial=np.inf)
        high = np.nanmax(values, initial=0)
        if self.whole and _YEARS[0] <= low <= high <= _YEARS[1]:
            return "years"
        return "days" if _DAY_NUMBERS[0] <= low <= high <= _DAY_NUMBERS[1] else None

    @cached_property
    def numeric(self) -> bool:
        """Mostly, so that one stray cell is reported as that, and does not hide the column."""
        return not self.dated and 2 * sum(map(is_value, self.filled)) >= len(self.filled) > 0

    @cached_property
    def whole(self) -> bool:
        values = self.values[~np.isnan(self.values)]
        return self.numeric and bool(np.all(values >= 0) and np.all(values % 1 == 0))

    @property
    def flags(self) -> bool:
        return self.numeric and self.codes <= {"0", "1"}

    @cached_property
    def dated(self) -> bool:
        tests = [dates.is_date]
        if re.search(r"\b(date|datum|fecha)\b|datum$", names.normal(self.title)):
            tests += [dates.is_compact_date, dates.is_serial_date]
        digits = [
            cell for cell in self.filled if re.search(r"\d", cell)
        ]  # a word may say "running"
        return 2 * sum(any(t(cell) for t in tests) for cell in digits) > len(digits)

    @property
    def may_be_dated(self) -> bool:
        return self.dated or bool(self.filled and all(map(dates.is_compact_date, self.filled)))

    @cached_property
    def numbers_the_rows(self) -> bool:
        cells = self.cells
        if len(cells) < 2 + bool(self.index and self.numeric):
            return False
        if all(len(cell) == 1 for cell in self.distinct):
            return bool(np.all(np.diff(list(map(ord, cells))) == 1))
        first = int(cells[0]) if cells[0].isdecimal() else 0
        return all(cell == str(number) for number, cell in enumerate(cells, first))

    @cached_property
    def identifies(self) -> bool:
        """Whether it is a row index or a serial number."""
        if self.numbers_the_rows:
            return True
        if self.has_blanks or not self.filled:
            return False
        if not any(map(is_number, self.filled)):
            patterns = set(map(label_pattern, self.filled))
            if len(patterns) == 1 and len(self.distinct) == len(self.cells):
                return True
        return len(self.distinct) == len(self.cells) and names.is_label(self.title)


@dataclass
class Table:
    header: list[str] | None
    rows: list[Row]
    title_lines: int
    delimiter: str | None = None
    warnings: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)  # lines of comments and notes
    titles: list[Row] = field(default_factory=list)
    comments: list[Row] = field(default_factory=list)
    line_word: str = "line"  # a frame has rows
    # What a reshaping knows: each row's group, what it assumed, the file's own columns by role and
    # its number of rows, and whether the intervals are bands that hold running units too.
    groups: list[str] | None = None
    assumed: tuple[str, ...] = ()
    origin: dict[str, str] = field(default_factory=dict)
    source_rows: int = 0
    is_banded: bool = False

    def place(self, line: int) -> str:
        return f"{self.line_word} {line}"

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """An error about one of its rows then names the file's own line."""
        try:
            yield
        except RowError as error:
            line = self.rows[error.row].line
            raise BadLine(self._at(line, error.fault), line, error.fault) from None
        except Question as error:
            if error.row is None:
                raise
            raise type(error)(
                self._at(self.rows[error.row].line, error.message), *error.answers
            ) from None

    def _at(self, line: int, fault: str) -> Note:
        return Note("{place}: {fault}", place=self.place(line), fault=fault)

    @property
    def above_header(self) -> Row | None:
        return self.titles[-1] if self.titles else None

    def fresh(self) -> "Table":
        """For one more reading: with the same columns, and warnings of its own."""
        table = copy(self)
        table.columns = self.columns
        table.lines = self.lines
        table.warnings = [*self.warnings]
        table.skipped = [*self.skipped]
        return table

    @cached_property
    def lines(self) -> Array:
        return np.fromiter((row.line for row in self.rows), int, len(self.rows))

    @cached_property
    def columns(self) -> list[Column]:
        titles = self.header or [""] * max(len(row.cells) for row in self.rows)
        return [Column(index, title, self.rows) for index, title in enumerate(titles)]

    def matching(self, name: str) -> list[Column]:
        """By its name, by a part of a two-row name, or by its number."""
        wanted = name.casefold()
        for spelling in str.casefold, names.normal, names.bracketed:
            matches = [c for c in self.columns if spelling(c.name) == wanted]
            if matches or name.isdecimal():
                break
        if not matches and name.isdecimal() and 0 < int(name) <= len(self.columns):
            return [self.columns[int(name) - 1]]
        return matches

    def named(self, name: str, option: str) -> Column:
        matches = self.matching(name)
        if len(matches) != 1:
            raise ValueError(
                Note(
                    "{count} columns match {given}. Name one of {titles}, or give its number, "
                    "from 1.",
                    count=len(matches) or "No",
                    given=Option(**{option: name}) if option else repr(name),
                    titles=titles(self.columns),
                )
            )
        return matches[0]


def titles(columns: list[Column]) -> str:
    return ", ".join(repr(column.name) for column in columns)


def label_pattern(cell: str) -> str:
    """What labels such as P1 and P22, which differ only in their digits, have in common."""
    return re.sub(r"\d+", "0", cell)
