"""The one reader of life-data files."""

import datetime
import os
import warnings
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

import numpy as np

from .._common.text import printable
from .._data.columns import RowError
from .._data.life_data import LifeData
from .._numerics import Array, quiet
from . import header, lists, numbers, roles, rows, source, splitting, unused
from .layouts import Layout
from .options import NONE, ROLES, Options
from .table import Column, Row, Table
from .workbook import workbook_rows

_MOST_WARNINGS = 10


class ReadWarning(UserWarning):
    """A column or a line of a file was left out, or read in one way, and might mean another."""


class Reading(NamedTuple):
    data: LifeData
    columns: dict[str, str]  # the name of the column for each role
    ignored: list[str]
    rows: int
    title_lines: int
    skipped_lines: list[int]
    unit: str | None
    warnings: list[str]
    pooled: list[str]
    extras: dict[str, Array]  # the columns that were asked for, with a value for each row of `data`


def read_life_data(
    file: str | os.PathLike[str] | IO[Any],
    *,
    time: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    entry: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    failures: str | int | None = None,
    suspensions: str | int | None = None,
    mode: str | int | None = None,
    cutoff: str | int | None = None,
    weight: str | int | None = None,
    failure_code: str | int | None = None,
    running_code: str | int | Iterable[str | int] | None = None,
    ignore: str | int | Iterable[str | int] | None = None,
    skip: str | int | Iterable[int] | None = None,
    all_times: bool = False,
    negative_suspensions: bool = False,
    as_of: str | datetime.date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    resolution: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read life data from CSV, TSV, a bare list of times, or xlsx (which needs openpyxl).

    The encoding, the delimiter, the decimal mark and the columns are found where the file shows
    them. Every column and row is accounted for: one that could change the reading is used, or is
    named in an error or a warning, with the option that settles it.

    Parameters
    ----------
    file : path or open file
        Up to 200 MB.
    time, status, count, entry, mode, cutoff, weight : str or int, optional
        The column for each role: its name, its number from 1, or "none".
    start, end : str or int, optional
        The ends of each failure's interval, an open one blank; or the dates on which each unit
        entered service and failed.
    failures, suspensions : str or int, optional
        Beside ages, how many units failed or were taken off at each. Alone, two lists of times.
    failure_code, running_code : optional
        The value in the status column that means a failure; and the values that mean a running
        unit, which without `failure_code` make all the others failures.
    ignore, skip : optional
        Columns to leave out; and lines, by number.
    all_times : bool
        Every cell is a time.
    negative_suspensions : bool
        A negative time is the age of a running unit.
    as_of : date, optional
        When the units with no failure date were last seen running.
    unit : str, optional
        For the ages made from dates ("days" by default) or from durations ("hours").
    date_order : {"dmy", "mdy"}, optional
    resolution : float, optional
        A failure at time 0 is taken to have come by this age.
    decimal : {".", ","}, optional
    encoding : str, optional
    sheet : str, optional
        Which sheet of a workbook to read, if more than one has data.

    Raises
    ------
    ValueError
        With the cause, the line and the remedy.

    Warns
    -----
    ReadWarning
        For each column or line that might mean something else.

    Examples
    --------
    >>> import io
    >>> import bathtub_stats as bs
    >>> bs.read_life_data(io.StringIO("Hours;State;Qty\\n12,5;F;2\\n300;S;8\\n"))
    <LifeData: 10 units, 2 failed, 8 censored>
    """
    found = read(file, Options.of(locals()))
    for message in found.warnings:
        warnings.warn(message, ReadWarning, stacklevel=2)
    return found.data


@quiet
def read(file: Any, options: Options, extras: Iterable[str] = ()) -> Reading:
    try:
        return _read(_table(file, options), options, list(extras))
    except ValueError as error:
        raise ValueError(printable(str(error))) from None


def _table(file: Any, options: Options) -> Table:
    given = {role: name for role, name in options.columns.items() if name.casefold() != NONE}
    timed = (given.get(role, "0") for role in ("time", "start", "end", "failures"))
    wanted = {name.casefold() for name in timed if not name.isdecimal()}
    content, delimiter = source.content_of(file), None
    comments: list[Row] = []
    if source.is_workbook(content):
        lines = [r for r in workbook_rows(content, options.sheet) if r.line not in options.skip]
    else:
        text = source.decode(content, options.encoding)
        if options.skip:
            text = "\n".join(s * (n not in options.skip) for n, s in enumerate(text.split("\n"), 1))
        text, comments = splitting.without_comments(text)
        lines, delimiter = splitting.split(text, wanted, options.decimal)
    lines = lists.without_label(lines)
    table = header.table_of(lines, wanted, delimiter)
    grid = options.all_times or (not given and lists.is_titled_grid(table))
    if grid:
        table.header = table.header and [
            " ".join(table.header),
            *[""] * max(len(r.cells) for r in table.rows),
        ]
    rows.account_for_text(table, lines[: table.title_lines], comments)
    table.skipped += options.skip
    if grid:
        return lists.every_cell(table)
    return lists.as_list(table) if table.header is None and not given else table


def _read(table: Table, options: Options, extras: list[str]) -> Reading:
    wanted = [table.named(name, "covariate") for name in extras]
    options.ignore = [*options.ignore, *(str(column.index + 1) for column in wanted)]
    found = roles.assign(table, options)
    ages = [found[role] for role in ("time", "end", "start", "failures") if role in found]
    rows.account_for_totals(table, ages, list(found.values()))
    try:
        layout = Layout(found)
        values = {column.name: _values(column, table, options)[layout.rows] for column in wanted}
    except RowError as error:
        raise ValueError(f"line {table.rows[error.row].line}: {error.fault}") from None
    failed = np.zeros(len(table.rows), bool)
    failed[layout.rows[layout.data.failed]] = True
    unused.account_for_columns(found, failed)
    doubts, taken = table.warnings, {column.index for column in (*found.values(), *wanted)}
    if len(doubts) > _MOST_WARNINGS:
        doubts = [
            *doubts[:_MOST_WARNINGS],
            f"There are {len(doubts) - _MOST_WARNINGS} more such doubts.",
        ]
    return Reading(
        layout.data,
        {role: found[role].name for role in dict.fromkeys([*ROLES, *found]) if role in found},
        [column.title for column in table.columns if column.title and column.index not in taken],
        len(table.rows),
        table.title_lines,
        sorted(table.skipped),
        layout.unit,
        list(map(printable, doubts)),
        unused.pooled(found),
        values,
    )


def _values(column: Column, table: Table, options: Options) -> Array:
    """A covariate: numbers if it holds those, and otherwise text."""
    if "" in column.distinct:
        raise RowError(
            column.cells.index(""), f"{column.name} is blank. Fill it in, or delete the row."
        )
    if not all(map(numbers.is_number, column.filled)):
        return np.array(column.cells, dtype=object)
    mark = options.decimal or numbers.decimal_mark([column.cells], table.delimiter, lambda *_: None)
    return numbers.parse(column.cells, column.name, mark)
