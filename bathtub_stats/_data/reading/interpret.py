"""One reading of a table, under given options."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Age, Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import USUAL_REPAIRS
from bathtub_stats._data.columns import RowError
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.warranty import end_of_returns, late_returns, under_warranty

from . import charts, logs, names, numbers, readouts, rows
from .doubts import Doubt, doubts_of, pooled
from .frames import shown
from .judge import CREDIBLE
from .layouts import Layout
from .options import PREVIOUS, ROLES, Options
from .questions import Question, Settings
from .repairs import NO_LOG, LogLayout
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
    doubts: list[Doubt] = []  # those of the warnings that are about columns
    assumed: tuple[str, ...] = ()
    pooled: list[str] = []
    extras: dict[str, Extra] = {}
    absent: tuple[str, ...] = ()  # of the optional extras
    lines: Array = None  # of the file, for each row of `data`
    names: Array = None  # the same from a column that names the units, if there is one
    chart: charts.Chart | None = None
    idle: dict[str, str] = {}  # the options that this file has no use for, and why
    line_word: str = "line"
    suggested: Settings = {}  # options that would settle a warning, which an offer then includes

    @property
    def is_doubted(self) -> bool:
        """Whether another reading is likely enough that the reader must ask."""
        return any(doubt.fit >= CREDIBLE for doubt in self.doubts)

    @property
    def doubts_its_ages(self) -> bool:
        return any(doubt.fit >= CREDIBLE and not doubt.column for doubt in self.doubts)


def interpret(table: Table, options: Options, extras: list[str]) -> Reading:
    _require_repairs(options)
    source = table = table.fresh()
    wanted = [_asked(table, options, name).index for name in extras]
    if wide := _reshaped(table, options, bool(wanted)):
        table = wide.table
        options = wide.options
    options = replace(options, ignore=[*options.ignore, *(str(index + 1) for index in wanted)])
    asked = [table.columns[index] for index in wanted]
    with table.naming_lines():
        roles = Roles(table, options)
        layout = _layout(roles, asked, is_as_written=not (wide or table.origin))
        values = {column.name: _extra(column, table, options, layout.rows) for column in asked}
    chart = wide.chart if wide else None
    data = _within_warranty(_data_of(layout, table), options, chart is not None)
    table.warnings.extend(late_returns(data))
    failed = np.zeros(len(table.rows), bool)
    failed[layout.rows[layout.data.failed]] = True
    doubts = [] if wide else doubts_of(roles, failed)
    return Reading(
        data=data,
        unit=layout.unit,
        columns=source.origin or table.origin or _names_by_role(roles),
        ignored=[] if wide else _unused(roles, asked),
        rows=source.source_rows or len(source.rows),
        title_lines=table.title_lines,
        skipped_lines=sorted(table.skipped),
        warnings=_at_most([*table.warnings, *(doubt.message for doubt in doubts)]),
        doubts=doubts,
        assumed=(*table.assumed, *layout.assumed),
        pooled=pooled(roles),
        extras=values,
        lines=table.lines[layout.rows],
        names=_unit_names(roles, layout),
        chart=chart,
        idle=_idle(roles),
        line_word=table.line_word,
        suggested=layout.suggested,
    )


def _reshaped(table: Table, options: Options, has_extras: bool) -> charts.Reshaped | None:
    with table.naming_lines():
        wide = charts.reshaped(table, options)
    if options.repairs and (wide or table.is_banded):
        raise ValueError(NO_LOG)
    if wide and has_extras and not wide.chart:
        raise ValueError("With a column for each group, no other column can be a covariate.")
    return wide


def _layout(roles: Roles, asked: list[Column], is_as_written: bool) -> Layout:
    if roles.options.repairs or is_as_written:
        logs.prepare(roles, asked)
    assign(roles)
    if is_as_written:
        ages = [roles[role] for role in ("time", "end", "start", "failures") if role in roles]
        rows.account_for_totals(roles.table, ages, list(roles.values()))
    return LogLayout(roles, asked) if roles.is_log else Layout(roles)


def _data_of(layout: Layout, table: Table) -> LifeData:
    data = layout.data._replace(_time_unit=layout.unit)
    if table.groups:
        return data._replace(groups=np.array(table.groups, object)[layout.rows])
    return data


def _names_by_role(roles: Roles) -> dict[str, str]:
    by_role = {role: roles[role].name for role in dict.fromkeys([*ROLES, *roles]) if role in roles}
    if roles.units:
        by_role["unit_id"] = "/".join(column.name for column in roles.units)
    return by_role


def _unused(roles: Roles, asked: list[Column]) -> list[str]:
    taken = {column.index for column in (*asked, *roles.values(), *roles.units)}
    return [c.title for c in roles.table.columns if c.title and c.index not in taken]


def _unit_names(roles: Roles, layout: Layout) -> Array:
    named = next(filter(_names_the_units, roles.spare), None)
    if named and not roles.is_log:
        return np.array(named.cells, object)[layout.rows]
    return layout.data.unit_ids


def _within_warranty(data: LifeData, options: Options, is_chart: bool) -> LifeData:
    if options.warranty is not None:
        return under_warranty(data, options.warranty)
    if is_chart and (end := end_of_returns(data)):
        end = int(end) if end.is_integer() else end
        question = Note(
            "The returns of every old shipment stop at the age of {end}, as if a warranty ended "
            "there. If it did, say {warranty}, or the older units would seem never to fail. If "
            "later failures would have been reported, say {none}.",
            end=Age(f"{end:g}"),
            warranty=Option(warranty=end),
            none=Option(warranty=np.inf),
        )
        raise Question(question, {"warranty": end}, {"warranty": np.inf})
    return data


def _require_repairs(options: Options) -> None:
    of_logs = {
        "renewal_code": options.renewal_code,
        "start_code": options.start_code,
        "log_start": options.log_start,
        "since": options.columns.get("since") == PREVIOUS,
    }
    for name in (name for name, value in of_logs.items() if value and not options.repairs):
        question = Note(
            "{name} is for a log of repairs. Say how they leave a unit, with {option.repairs}.",
            name=Option(**{name: None}),
        )
        raise Question(question, *({"repairs": kind} for kind in USUAL_REPAIRS[::-1]))


def _names_the_units(column: Column) -> bool:
    is_label = names.is_label(column.title) or not column.numeric
    return bool(column.title) and is_label and column.identifies


def _at_most(warnings: list[str]) -> list[str]:
    more = len(warnings) - _MOST_WARNINGS
    return (
        warnings
        if more <= 0
        else [*warnings[:_MOST_WARNINGS], f"There are {more} more such doubts."]
    )


def _idle(roles: Roles) -> dict[str, str]:
    idle: dict[str, str] = {}
    if not (roles.dated or "since" in roles):
        idle |= dict.fromkeys(["as_of", "date_order"], "the file has no dates")
    if roles.is_log:
        idle.pop("as_of", None)
    if not roles.has("failures", *readouts.ROLES):
        idle["sample_size"] = "the file is no table of readouts"
    return idle


def _asked(table: Table, options: Options, name: str) -> Column:
    """A chart's first column also answers to "shipment"."""
    chart = charts.chart_columns(table, options) if name.casefold() == "shipment" else None
    return chart.label if chart and chart.label and chart.kind else table.named(name, "")


def _extra(column: Column, table: Table, options: Options, chosen: Array) -> Extra:
    if "" in column.distinct:
        raise RowError(
            column.cells.index(""), f"{column.name} is blank. Fill it in, or delete the row."
        )
    labels = np.array(list(map(shown, column.cells)), object)[chosen]
    values = None
    if all(map(numbers.is_number, column.distinct)):
        with suppress(ValueError):  # they are labels that only look like numbers
            mark = options.decimal or numbers.decimal_mark(
                [column.cells], table.delimiter, lambda *_: None
            )
            values = numbers.parse(column.cells, column.name, mark)[chosen]
    return Extra(labels, values)
