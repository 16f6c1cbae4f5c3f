"""One reading of a table, under given options."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common.text import printable
from .._data.columns import RowError
from .._data.life_data import LifeData
from .._numerics import Array
from . import charts, names, numbers, rows, unused
from .frames import shown
from .layouts import Layout
from .options import ROLES, Options
from .questions import Question
from .roles import Roles, assign
from .table import Column, Table

_MOST_WARNINGS = 10


class Extra(NamedTuple):
    """A column that was asked for, with a value for each row of the data."""

    labels: Array  # as they were written
    numbers: Array | None  # if it holds those


class Reading(NamedTuple):
    data: LifeData
    unit: str | None = None
    columns: dict[str, str] = {}  # the name of the column for each role
    ignored: list[str] = []
    rows: int = 0
    title_lines: int = 0
    skipped_lines: list[int] = []
    warnings: list[str] = []
    doubted: list[str] = []  # the unused columns that those are about
    suspect: str | None = None  # why its ages may be no ages
    pooled: list[str] = []
    extras: dict[str, Extra] = {}
    lines: Array = None  # of the file, for each row of `data`
    names: Array = None  # the same from a column that names the units, if there is one
    chart: charts.Chart | None = None
    has_dates: bool = False
    idle: dict[str, str] = {}  # the options that this file has no use for, and why
    line_word: str = "line"  # a frame has rows

    @property
    def assumed(self) -> tuple[str, ...]:
        return self.chart.assumed if self.chart else ()


def interpret(table: Table, options: Options, extras: list[str]) -> Reading:
    table = table.fresh()
    whole, wanted = table, [_asked(table, options, name).index for name in extras]
    try:
        if wide := charts.reshaped(table, options):
            rows.account_for_totals(table, [], table.columns[:1])
            table, options = wide.table, wide.options
            if wanted and not wide.chart:
                raise ValueError(
                    "With a column for each group, no other column can be a covariate."
                )
        options = replace(options, ignore=[*options.ignore, *(str(index + 1) for index in wanted)])
        found = assign(Roles(table, options))
        ages = [found[role] for role in ("time", "end", "start", "failures") if role in found]
        if not wide:
            rows.account_for_totals(table, ages, list(found.values()))
        layout = Layout(found)
        values = {
            c.name: _extra(c, table, options, layout.rows)
            for c in (table.columns[i] for i in wanted)
        }
    except RowError as error:
        raise ValueError(f"line {table.rows[error.row].line}: {error.fault}") from None
    except Question as error:
        place = "" if error.row is None else f"line {table.rows[error.row].line}: "
        raise Question(f"{place}{error}", *error.answers) from None
    failed = np.zeros(len(table.rows), bool)
    failed[layout.rows[layout.data.failed]] = True
    doubted, suspect = (
        unused.account_for_columns(found, failed),
        None if wide else unused.doubt_of_ages(found),
    )
    doubts, taken = (
        [*table.warnings, *filter(None, [suspect])],
        {*wanted, *(c.index for c in found.values())},
    )
    if len(doubts) > _MOST_WARNINGS:
        doubts[_MOST_WARNINGS:] = [f"There are {len(doubts) - _MOST_WARNINGS} more such doubts."]
    named = next(
        (
            c
            for c in found.spare
            if c.title and (names.is_label(c.title) or not c.numeric) and c.identifies
        ),
        None,
    )
    data = (
        layout.data._replace(groups=np.array(wide.groups, object)[layout.rows])
        if wide
        else layout.data
    )
    return Reading(
        data,
        layout.unit,
        wide.columns
        if wide
        else {r: found[r].name for r in dict.fromkeys([*ROLES, *found]) if r in found},
        []
        if wide
        else [
            column.title for column in table.columns if column.title and column.index not in taken
        ],
        len(whole.rows),
        table.title_lines,
        sorted(table.skipped),
        list(map(printable, doubts)),
        doubted,
        suspect,
        unused.pooled(found),
        values,
        table.lines[layout.rows],
        named and np.array(named.cells, object)[layout.rows],
        wide.chart if wide else None,
        found.dated or "since" in found,
    )


def _asked(table: Table, options: Options, name: str) -> Column:
    """A chart's first column also answers to "shipment"."""
    chart = charts.chart_columns(table, options) if name.casefold() == "shipment" else None
    return chart.label if chart and chart.label and chart.kind else table.named(name, "covariate")


def _extra(column: Column, table: Table, options: Options, chosen: Array) -> Extra:
    if "" in column.distinct:
        raise RowError(
            column.cells.index(""), f"{column.name} is blank. Fill it in, or delete the row."
        )
    labels, values = np.array(list(map(shown, column.cells)), object)[chosen], None
    if all(map(numbers.is_number, column.distinct)):
        with suppress(ValueError):  # they are labels that only look like numbers
            mark = options.decimal or numbers.decimal_mark(
                [column.cells], table.delimiter, lambda *_: None
            )
            values = numbers.parse(column.cells, column.name, mark)[chosen]
    return Extra(labels, values)
