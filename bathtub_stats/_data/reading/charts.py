"""Tables with a column for each period or for each group, turned into one row for each count."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError, reject

from . import names, numbers, periods
from .frames import shown
from .options import NONE, Options
from .questions import Question
from .rows import TOTALS, account_for_totals
from .source import Row
from .table import Column, Table
from .timeline import Ages, Timeline

_ROLES = (
    "start",
    "end",
    "failures",
    "suspensions",
    "entry",
)  # of the life table that a chart becomes
_PERIODS = {
    "months": r"month|\bmis\b|^\d{4} \d\d?$|^\d\d? \d{4}$"
    r"|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    "weeks": r"week|\bw ?\d",
    "quarters": r"quarter|\bq[1-4]\b",
    "years": r"year",
}
_COUNT = re.compile(r"\d{1,3}([,.\s']?\d{3})*(\.0+|,00?)?")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?\d\d?", re.IGNORECASE)
_MOST_RETURNED = 0.5  # of all that was shipped: with more, an unnamed table is hardly a chart
_MOST_ROWS = 1000
_RISES = 12  # returns that never fall from one period to the next, so many times, may be cumulative


class Chart(NamedTuple):
    """What a warranty chart holds beside its life data."""

    past: Array  # the returns in each period up to now


class Reshaped(NamedTuple):
    table: Table
    options: Options
    chart: Chart | None = None


def reshaped(table: Table, options: Options) -> Reshaped | None:
    if options.group_columns:
        return _from_group_columns(table, options)
    given = {role for role, name in options.columns.items() if name.casefold() != NONE}
    if not given and options.chart != NONE:
        table = _with_a_row_for_each_shipment(table)
    chart = (
        chart_columns(table, options) if given <= {"shipped"} and options.chart != NONE else None
    )
    if chart and (options.chart or given or chart.is_clear):
        return _from_chart(table, options, chart)
    if options.chart not in (None, NONE) or "shipped" in given:
        raise ValueError(
            Note(
                "A warranty chart needs a row for each shipment, a column of the numbers shipped "
                "({option.shipped}), and after it a column of returns for each period; and no "
                "other role."
            )
        )
    return None


def _with_a_row_for_each_shipment(table: Table) -> Table:
    """A chart that has a column for each, under a first row of the numbers shipped, is turned."""
    if not (table.header and 2 < len(table.rows) < _MOST_ROWS):
        return table
    first = table.columns[0]
    has_labels = not _holds_counts(first) or not first.cells[0]
    shipments = table.columns[has_labels:]
    titles = [column.title for column in shipments]
    says_shipped = [first.cells[0]] if has_labels else titles
    is_said = all(names.SHIPPED.search(names.folded(text)) for text in says_shipped)
    if len(shipments) < 2 or not (is_said or periods.calendar_of(titles)):
        return table
    counts = _counts(shipments)
    dwarfs = np.all(counts[0] * _MOST_RETURNED > np.nansum(counts[1:], axis=0))
    if not (dwarfs and all(map(_holds_counts, shipments))):
        return table
    header = first.cells[1:] if has_labels else [f"period {n}" for n in range(1, len(counts))]
    rows = [Row(table.rows[0].line, [column.title, *column.cells]) for column in shipments]
    turned = replace(table, header=["shipment", "shipped", *header], rows=rows)
    return replace(turned, source_rows=len(table.rows))


def _kept(table: Table, options: Options) -> list[Column]:
    ignored = {table.named(name, "ignore").index for name in options.ignore}
    return [column for column in table.columns if column.index not in ignored]


def _from_group_columns(table: Table, options: Options) -> Reshaped:
    columns = [c for c in _kept(table, options) if c.numeric and not c.numbers_the_rows]
    if len(columns) < 2:
        raise ValueError(Note("{option.group_columns} needs two or more columns of times."))
    account_for_totals(table, [], table.columns[:1])
    cells = [
        (Row(row.line, [cell]), column.name)
        for column in columns
        for row, cell in zip(table.rows, column.cells)
        if cell.casefold() not in numbers.OPEN_ENDS
    ]
    unit = next(filter(None, (names.unit_of(column.title) for column in columns)), None)
    long = replace(
        table,
        header=["time"],
        rows=[row for row, _ in cells],
        groups=[name for _, name in cells],
        origin={"groups": ", ".join(column.name for column in columns)},
    )
    return Reshaped(
        long, replace(options, columns={"time": "1"}, ignore=[], unit=options.unit or unit)
    )


class ChartColumns(NamedTuple):
    shipped: Column
    returns: list[Column]
    label: Column | None
    timeline: Timeline
    is_clear: bool

    @property
    def kind(self) -> str | None:
        return self.timeline.kind


def chart_columns(table: Table, options: Options) -> ChartColumns | None:
    """A column of counts, and then columns of much smaller ones, whose blanks form a staircase."""
    if not (table.header and 0 < len(table.rows) < _MOST_ROWS):
        return None
    table = _without_sums(table)
    columns = [c for c in _kept(table, options) if not TOTALS.fullmatch(names.folded(c.title))]
    named = (
        table.named(options.columns["shipped"], "shipped") if "shipped" in options.columns else None
    )
    columns = [column for column in columns if column.title or column.filled]
    shipped, returns = _shipped_and_returns(_with_shipped_first(columns, named), named)
    if shipped is None:
        return None
    label = _label_among([c for c in columns if c.filled and c not in returns], shipped)
    labels = label.cells if label else [""] * len(table.rows)
    timeline = Timeline.of(_counts(returns), labels, [column.title for column in returns])
    returns = [returns[number] for number in timeline.columns]
    is_clear = bool(timeline.kind) and _is_clear(shipped, returns, has_label=bool(label))
    return ChartColumns(shipped, returns, label, timeline, is_clear)


def _says_shipped(column: Column) -> bool:
    return bool(names.SHIPPED.search(names.folded(column.title)))


def _with_shipped_first(columns: list[Column], named: Column | None) -> list[Column]:
    """It can stand after the returns, with the labels."""
    counted = [column for column in columns if _may_hold_counts(column)]
    last = counted[-1] if counted else None
    is_last = last and (last is named if named else [*filter(_says_shipped, counted)] == [last])
    return [counted[-1], *counted[:-1]] if is_last else columns


def _label_among(columns: list[Column], shipped: Column) -> Column | None:
    """After the numbers shipped, a column of text can as well hold remarks."""
    for column in columns:
        names_each = column.identifies or periods.calendar_of(column.cells)
        if column.index < shipped.index or (names_each and not _may_hold_counts(column)):
            return column
    return None


def _is_clear(shipped: Column, returns: list[Column], has_label: bool) -> bool:
    figures = _counts(returns)
    per_row = np.sum(~np.isnan(figures), axis=1)
    is_stepped = (
        np.isnan(figures).any() and len(returns) > 2 and np.all(np.abs(np.diff(per_row)[-2:]) == 1)
    )
    are_few = np.nansum(figures) < _MOST_RETURNED * np.nansum(_counts([shipped]))
    titles = [column.title for column in returns[:2] if not re.search(r"\d", column.title)]
    have_roles = any(names.role_of(title) or names.outcome_of(title) for title in titles)
    return not have_roles and (_says_shipped(shipped) or bool(are_few and has_label and is_stepped))


def _without_sums(table: Table) -> Table:
    """A last row is one of sums if its label says so, or it has none and they add up."""
    if len(table.rows) < 2:
        return table
    last = table.rows[-1]
    figures = np.nan_to_num(_counts(table.columns[1:] or table.columns))
    adds_up = (
        len(table.rows) > 3
        and figures[-1].any()
        and np.array_equal(figures[:-1].sum(axis=0), figures[-1])
    )
    if adds_up or TOTALS.fullmatch(names.folded(" ".join(last.cells))):
        return replace(table, rows=table.rows[:-1], skipped=[*table.skipped, last.line])
    return table


def _bad_cells(column: Column) -> list[str]:
    return [cell for cell in column.filled if np.isnan(_count(cell))]


def _holds_counts(column: Column) -> bool:
    return not _bad_cells(column)


def _may_hold_counts(column: Column) -> bool:
    """So that one bad cell is reported as that, and does not hide the chart."""
    bad = _bad_cells(column)
    are_errors = all(cell.startswith("#") for cell in bad)  # as a spreadsheet's are
    return are_errors or 2 * sum(map(column.cells.count, bad)) < len(column.cells)


def _follows(column: Column, before: Column) -> bool:
    titles = [before.title, column.title]
    return bool(periods.calendar_of(titles)) or periods.numbers_of(titles) is not None


def _shipped_and_returns(
    columns: list[Column], named: Column | None
) -> tuple[Column | None, list[Column]]:
    """From the right: the returns, up to the column that dwarfs them."""
    returns: list[Column] = []
    for before, column in reversed(list(pairwise(columns[:1] + columns))):
        is_a_period = before is not column and _follows(column, before)
        if not (_holds_counts(column) or is_a_period or (returns and _may_hold_counts(column))):
            if returns and not named:
                break
        elif returns and (column is named if named else _dwarfs(column, returns)):
            return column, _without_row_sums(returns)
        else:
            returns.insert(0, column)
    return None, []


def _dwarfs(column: Column, returns: list[Column]) -> bool:
    counts = _counts([column])[:, 0]
    later = np.nansum(_counts(_without_row_sums(returns)), axis=1)
    is_told = later.any() or _says_shipped(column)
    if len(returns) < 2 or not is_told or np.isnan(counts).mean() >= 0.5:
        return False
    return np.nanmax(counts) > 2 * later.max() and not np.any(counts <= 2 * later)


def _without_row_sums(returns: list[Column]) -> list[Column]:
    """Whatever its name, a first or last column that adds up the others is no period."""
    figures = np.nan_to_num(_counts(returns))
    for end in (-1, 0) if len(returns) > 2 and len(figures) > 1 else ():
        if figures.any() and np.array_equal(2 * figures[:, end], figures.sum(axis=1)):
            return [column for column in returns if column is not returns[end]]
    return returns


def _count(cell: str) -> float:
    if _SCIENTIFIC.fullmatch(cell):
        value = float(cell.replace(",", "."))
        return value if value.is_integer() else np.nan
    if not _COUNT.fullmatch(cell):
        return np.nan
    return float(re.sub(r"[.,]0{1,2}$|\.0{4,}$|[,.\s']", "", cell))


def _counts(columns: list[Column]) -> Array:
    return np.array([list(map(_count, column.cells)) for column in columns]).T


def _require_counts(columns: list[Column]) -> None:
    for column in columns:
        for cell in _bad_cells(column):
            fault = f"{column.name} holds {cell[:40]!r}, which is no number of units. Correct it."
            raise RowError(column.cells.index(cell), fault)


def _settled_kind(table: Table, options: Options, chart: ChartColumns) -> str:
    if options.chart:
        return options.chart
    if chart.kind is None:
        question = Note(
            "The columns of returns could be calendar periods, or periods in service. Say which "
            "with {option.chart}."
        )
        raise Question(question, {"chart": "age"}, {"chart": "calendar"})
    if chart.kind == "calendar":
        return chart.kind
    if any("cum" in title.casefold() for title in table.header or ()):
        return "cumulative"
    rises = np.diff(_counts(chart.returns), axis=1)
    if not np.any(rises < 0) and np.sum(rises > 0) >= _RISES:
        question = Note(
            "The returns never fall from one period to the next, so they may be cumulative. Say "
            "which with {option.chart}."
        )
        raise Question(question, {"chart": "cumulative"}, {"chart": "age"})
    return chart.kind


def _from_chart(table: Table, options: Options, chart: ChartColumns) -> Reshaped:
    table = _without_sums(table)
    account_for_totals(table, [], table.columns[:1])
    _require_counts([chart.shipped, *chart.returns])
    kind = _settled_kind(table, options, chart)
    titles = [column.title for column in chart.returns]
    labels = [table.place(row.line) for row in table.rows]
    if chart.label:
        labels = list(map(shown, chart.label.cells))
    figures = _counts(chart.returns)
    ages = chart.timeline.ages(figures, kind, labels, titles)
    if kind == "cumulative":
        fault = Note(
            "the cumulative returns fall. Correct them, or say {age}.", age=Option(chart="age")
        )
        reject(np.any(np.diff(figures, axis=1) < 0, axis=1), fault)
        figures = np.diff(np.fmax.accumulate(np.nan_to_num(figures), axis=1), prepend=0)
    figures = np.nan_to_num(figures)
    shipped = _counts([chart.shipped])[:, 0]
    in_service = np.diff(ages.edges, axis=1) > 0
    reject(np.isnan(shipped), f"{chart.shipped.name} is no number of units. Correct it.")
    reject(figures.sum(axis=1) > shipped, "more units came back than were shipped. Correct one.")
    reject(
        np.any((figures > 0) & ~in_service, axis=1),
        "there are returns from before the shipment left. Correct them.",
    )
    past = np.zeros(ages.present.max())
    periods_ago = ages.present[:, None] - ages.edges[:, 1:]
    np.add.at(past, -1 - periods_ago[in_service], figures[in_service])
    unit = (
        options.unit
        or chart.timeline.unit
        or _period_unit([*titles, chart.label.title if chart.label else "", *labels[:1]])
    )
    origin = {"shipment": chart.label.name} if chart.label else {}
    origin["shipped"] = chart.shipped.name
    origin["returns"] = f"{chart.returns[0].name} to {chart.returns[-1].name}"
    are_exact = options.resolution == 0
    outlived = ages.edges.max() if ages.present.max() > ages.edges.max() else 0
    long = replace(
        _as_life_table(table, shipped, figures, ages, labels, are_exact),
        origin=origin,
        assumed=_assumed(unit, outlived, are_exact),
    )
    width = len(table.columns)
    columns = {role: str(width + number) for number, role in enumerate(_ROLES, 1)}
    ignore = [str(number + 1) for number in range(width)]
    return Reshaped(long, replace(options, columns=columns, ignore=ignore, unit=unit), Chart(past))


def _as_life_table(
    table: Table, shipped: Array, figures: Array, ages: Ages, labels: list[str], are_exact: bool
) -> Table:
    """After the chart's own cells: a row for each period of each shipment, and one for the rest."""
    width = len(table.columns)
    rows = []
    groups = []
    for row, size, returns, edges, label in zip(table.rows, shipped, figures, ages.edges, labels):
        entry = edges[0]
        spans = zip(edges, edges[1:], returns)
        parts = [
            (end if are_exact else start, end, count, 0, entry)
            for start, end, count in spans
            if end > start
        ]
        parts.append((edges[-1], edges[-1], 0, size - returns.sum(), entry))
        kept = [*row.cells, *[""] * width][:width]
        rows += [Row(row.line, [*kept, *(f"{value:.0f}" for value in part)]) for part in parts]
        groups += [label] * len(parts)
    # A period's number as a title would be mistaken for a column's number.
    header = [f"({c.title})" if c.title.isdecimal() else c.title for c in table.columns]
    return replace(
        table, header=[*header, *(f"({role})" for role in _ROLES)], rows=rows, groups=groups
    )


def _period_unit(texts: list[str]) -> str:
    for unit, sign in _PERIODS.items():
        if any(re.search(sign, names.folded(text)) for text in texts):
            return unit
    return "periods"


def _assumed(unit: str, outlived_periods: int, are_exact: bool) -> tuple[Note, ...]:
    timing = Note(
        "Each shipment is taken to enter service as its first {period} in the chart begins. So a "
        "return in its third {period} failed {when} 3 {unit}, and the units that have not "
        "come back are running, at the age of its last {period}.",
        when="at exactly" if are_exact else "between 2 and",
        period=unit.removesuffix("s"),
        unit=unit,
    )
    outlived = Note(
        "The oldest shipments have outlived the chart's {count} {unit}. A forecast takes them at "
        "that age.",
        remedies=[Note("If the warranty ends there, {option.warranty} leaves their returns out.")],
        count=outlived_periods,
        unit=unit,
    )
    return (timing, outlived) if outlived_periods else (timing,)
