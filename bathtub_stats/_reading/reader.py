"""The one reader of life-data files."""

import datetime
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import IO, Any

from .._common.text import printable
from .._data.life_data import LifeData
from .._numerics import quiet
from . import frames, header, lists, rows, source, splitting
from .interpret import Reading, interpret
from .offers import offers
from .options import NONE, Options
from .questions import Unsettled
from .table import Row, Table
from .workbook import workbook_rows


class ReadWarning(UserWarning):
    """A column or a line of a file was left out, or read in one way, and might mean another."""


def read_life_data(
    file: str | os.PathLike[str] | IO[Any] | Mapping[str, Any] | Any,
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
    since: str | int | None = None,
    censor_time: str | int | None = None,
    at_risk: str | int | None = None,
    survivors: str | int | None = None,
    cumulative: str | int | None = None,
    sample_size: int | None = None,
    shipped: str | int | None = None,
    chart: str | None = None,
    group_columns: bool = False,
    rounding: str | None = None,
) -> LifeData:
    """Read life data from CSV, TSV, a bare list of times, xlsx (with openpyxl) or a frame.

    The encoding, the delimiter, the decimal mark and the columns are found where the file shows
    them. Every column and row is accounted for: one that could change the reading is used, or is
    named in an error or a warning, with the option that settles it.

    Parameters
    ----------
    file : path, open file, pandas or polars frame, or dict of columns
        A file has up to 200 MB. A frame's rows are numbered from 0.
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
        The step to which the failure times were rounded; 0 if they are exact. Ages from dates have
        the dates' own step. The data keep it, and every fit takes each time as its interval.
    decimal : {".", ","}, optional
    encoding : str, optional
    sheet : str, optional
        Which sheet of a workbook to read, if more than one has data.
    since : str or int, optional
        A column to subtract from `time`, such as a meter's reading, or the year, at installation.
    censor_time : str or int, optional
        Beside failure times: the ages of the units that have none.
    at_risk, survivors, cumulative : str or int, optional
        In a table of readouts: the units that began each period, those alive at its end, or the
        failures so far. `sample_size` is the number that started, if no column says.
    shipped : str or int, optional
        In a warranty (Nevada) chart, the numbers shipped. The columns after it are the returns.
    chart : {"calendar", "age", "cumulative", "none"}, optional
        Whether those are by calendar period, by period in service, or added up by the latter.
    group_columns : bool
        Each column lists the times of one group.
    rounding : {"nearest", "down", "up"}, optional
        Which way the times were rounded. By default, the way that claims least.

    Returns
    -------
    LifeData
        From a chart or a column for each group, its `groups` has each row's label.

    Raises
    ------
    ValueError
        With the cause, the line and the remedy; and up to five whole readings that were tried, the
        likeliest first, each with its keywords.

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
    """If it refuses a table that can be read in some way, the error lists those ways."""
    is_frame, extras = frames.is_frame(file), list(extras)

    def worded(message: str) -> str:
        return printable(re.sub(r"\bline (?=\d)", "row ", message) if is_frame else message)

    try:
        table = frames.frame_table(file, options.skip) if is_frame else _table(file, options)
    except ValueError as error:
        raise ValueError(worded(str(error))) from None

    def under(options: Options) -> Reading:
        return interpret(_arranged(table, options), options, extras)

    found: Reading | None = None
    try:
        found = under(options)
        reason = found.suspect or next((w for w in found.warnings if "was not used" in w), "")
    except ValueError as error:
        reason = str(error)
    if reason and (others := offers(table, options, under, found)):
        raise Unsettled(worded(reason), others) from None
    if found is None:
        raise ValueError(worded(reason)) from None
    idle = (
        {} if found.has_dates else dict.fromkeys(["as_of", "date_order"], "the file has no dates")
    )
    return found._replace(warnings=list(map(worded, found.warnings)), idle=idle)


def _table(file: Any, options: Options) -> Table:
    timed = (
        options.columns.get(role, "0") for role in ("time", "start", "end", "failures", "shipped")
    )
    wanted = {name.casefold() for name in timed if not name.isdecimal()} - {NONE}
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
    table.titles, table.comments = lines[: table.title_lines], comments
    table.skipped += options.skip
    return table


def _arranged(table: Table, options: Options) -> Table:
    """Without its notes; and as one column, if it is only a list of times."""
    given = any(name.casefold() != NONE for name in options.columns.values())
    if late := options.skip - set(table.skipped):
        kept = [row for row in table.rows if row.line not in late]
        table = replace(table, rows=kept, skipped=[*table.skipped, *late])
    if options.all_times or (not given and lists.is_titled_grid(table)):
        header = table.header and [
            " ".join(table.header),
            *[""] * max(len(r.cells) for r in table.rows),
        ]
        return lists.every_cell(rows.without_text(replace(table, header=header)))
    table = rows.without_text(table)
    return lists.as_list(table) if table.header is None and not given else table
