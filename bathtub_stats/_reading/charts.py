"""Tables with a column for each period or for each group, turned into one row for each count."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.columns import RowError, reject
from .._numerics import Array
from . import names, numbers
from .frames import shown
from .options import NONE, Options
from .questions import Question
from .rows import TOTALS
from .source import Row
from .table import Column, Table

_SHIPPED = re.compile(r"ship|sold|sales|produc|built|volume")
_PERIODS = {
    "months": r"month|\bmis\b|^\d{4} \d\d?$|^\d\d? \d{4}$"
    r"|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)",
    "weeks": r"week|\bw ?\d",
    "quarters": r"quarter|\bq[1-4]\b",
    "years": r"year",
}
_COUNT = re.compile(r"\d{1,3}([,.\s']?\d{3})*(\.0+)?")
_MOST_RETURNED = 0.5  # of all that was shipped: with more, an unnamed table is hardly a chart
_MOST_ROWS = 1000
_RISES = 12  # returns that never fall from one period to the next, so many times, may be cumulative


class Chart(NamedTuple):
    """What a warranty chart holds beside its life data."""

    past: Array  # the returns in each period up to now
    assumed: tuple[str, ...]


class Reshaped(NamedTuple):
    table: Table
    options: Options
    columns: dict[str, str]  # the file's own, by role
    groups: list[str]  # for each row of `table`
    chart: Chart | None = None


def reshaped(table: Table, options: Options) -> Reshaped | None:
    if options.group_columns:
        return _from_group_columns(table, options)
    given = {role for role, name in options.columns.items() if name.casefold() != NONE}
    found = (
        chart_columns(table, options) if given <= {"shipped"} and options.chart != NONE else None
    )
    if found and (options.chart or given or found.is_clear):
        return _from_chart(table, options, found)
    if options.chart not in (None, NONE) or "shipped" in given:
        raise ValueError(
            "A warranty chart needs a row for each shipment, a column of the numbers shipped "
            "(shipped=), and after it a column of returns for each period; and no other role."
        )
    return None


def _kept(table: Table, options: Options) -> list[Column]:
    ignored = {table.named(name, "ignore").index for name in options.ignore}
    return [column for column in table.columns if column.index not in ignored]


def _from_group_columns(table: Table, options: Options) -> Reshaped:
    columns = [c for c in _kept(table, options) if c.numeric and not c.numbers_the_rows]
    if len(columns) < 2:
        raise ValueError("group_columns=True needs two or more columns of times.")
    cells = [
        (Row(row.line, [cell]), column.name)
        for column in columns
        for row, cell in zip(table.rows, column.cells)
        if cell.casefold() not in numbers.OPEN_ENDS
    ]
    unit = next(filter(None, (names.unit_of(column.title) for column in columns)), None)
    long = replace(table, header=["time"], rows=[row for row, _ in cells])
    settled = replace(options, columns={"time": "1"}, ignore=[], unit=options.unit or unit)
    used = {"groups": ", ".join(column.name for column in columns)}
    return Reshaped(long, settled, used, [name for _, name in cells])


class ChartColumns(NamedTuple):
    shipped: Column
    returns: list[Column]
    label: Column | None
    kind: str | None  # "calendar" or "age", if the blanks show it
    is_clear: bool


def chart_columns(table: Table, options: Options) -> ChartColumns | None:
    """A column of counts, and then columns of much smaller ones, whose blanks form a staircase."""
    if not (table.header and 0 < len(table.rows) < _MOST_ROWS):
        return None
    if len(table.rows) > 1 and TOTALS.fullmatch(names.folded(" ".join(table.rows[-1].cells))):
        table = replace(table, rows=table.rows[:-1])  # reading the chart then asks about it
    columns = [c for c in _kept(table, options) if not TOTALS.fullmatch(names.folded(c.title))]
    returns: list[Column] = []
    named = (
        table.named(options.columns["shipped"], "shipped") if "shipped" in options.columns else None
    )
    for column in reversed([c for c in columns if c.title or c.filled]):
        whole = all(_COUNT.fullmatch(c) or c.casefold() in numbers.OPEN_ENDS for c in column.filled)
        counts, later = _counts([column])[:, 0], np.nansum(_counts(returns or [column]), axis=1)
        known = whole and np.isnan(counts).mean() < 0.5 and np.nanmax(counts) > 2 * later.max()
        dwarfs = known and len(returns) > 1 and not np.any(counts <= 2 * later) and later.any()
        if column is named or (dwarfs and not named):
            break
        if whole:
            returns.insert(0, column)
        elif returns and not named:
            return None
    else:
        return None
    if not (returns and whole):
        return None
    filled = ~np.isnan(figures := _counts(returns))
    shipments, periods = np.indices(figures.shape)
    # Zeros may stand where a shipment had not yet left.
    calendar = (
        len(figures) > 1
        and not np.any(np.nan_to_num(figures)[periods < shipments])
        and filled[0].any()
    )
    lengths = np.where(filled, periods + 1, 0).max(axis=1)
    by_age = lengths[-1] < lengths[0] and np.all(np.diff(lengths) <= 1)
    kind = "calendar" if calendar and not by_age else "age" if by_age else None
    label = next((c for c in columns if c.index < column.index and c.filled), None)
    hinted = bool(_SHIPPED.search(names.folded(column.title)))
    few = np.nansum(figures) < _MOST_RETURNED * np.nansum(counts)
    timed = any(
        names.role_of(c.title) or names.outcome_of(c.title)
        for c in returns[:2]
        if not re.search(r"\d", c.title)
    )
    stepped = (
        not filled.all()
        and len(returns) > 2
        and np.all(np.abs(np.diff(filled.sum(axis=1))[-2:]) == 1)
    )
    return ChartColumns(
        column,
        returns,
        label,
        kind,
        bool(kind and not timed and (hinted or (few and label and stepped))),
    )


def _counts(columns: list[Column]) -> Array:
    def count(cell: str) -> float:
        digits = re.sub(r"\.0{1,2}$|[,.\s']", "", cell)
        return float(digits) if digits.isdecimal() else np.nan

    return np.array([list(map(count, column.cells)) for column in columns]).T


def _from_chart(table: Table, options: Options, found: ChartColumns) -> Reshaped:
    if len(found.shipped.cells) < len(table.rows):
        line = table.rows[-1].line
        raise Question(
            f"line {line} looks like a total, not a shipment. Delete it, or say skip='{line}'.",
            {"skip": [line]},
        )
    titles = [column.title for column in found.returns]
    kind = options.chart or found.kind
    if (
        not options.chart
        and kind == "age"
        and any("cum" in title.casefold() for title in table.header or ())
    ):
        kind = "cumulative"
    if kind is None:
        raise Question(
            "The columns of returns could be calendar periods, or periods in service. Say which "
            "with chart=.",
            {"chart": "age"},
            {"chart": "calendar"},
        )
    figures, shipped = _counts(found.returns), _counts([found.shipped])[:, 0]
    labels = (
        list(map(shown, found.label.cells))
        if found.label
        else [f"line {r.line}" for r in table.rows]
    )
    firsts, lasts = _periods(figures, kind, labels, titles)
    rises = np.diff(figures, axis=1)
    if kind == "cumulative":
        reject(
            np.any(rises < 0, axis=1),
            "the cumulative returns fall. Correct them, or say chart='age'.",
        )
        figures = np.diff(np.fmax.accumulate(np.nan_to_num(figures), axis=1), prepend=0)
    elif (
        not options.chart
        and kind == "age"
        and not np.any(rises < 0)
        and np.sum(rises > 0) >= _RISES
    ):
        raise Question(
            "The returns never fall from one period to the next, so they may be cumulative.",
            {"chart": "cumulative"},
            {"chart": "age"},
        )
    figures = np.nan_to_num(figures)
    reject(np.isnan(shipped), f"{found.shipped.name} is no number of units. Correct it.")
    reject(figures.sum(axis=1) > shipped, "more units came back than were shipped. Correct one.")
    # A shipment that fills the chart may be older than its last column.
    ages = np.maximum.accumulate((lasts - firsts + np.arange(len(lasts)))[::-1])[::-1] - np.arange(
        len(lasts)
    )
    ages = ages if kind != "calendar" else lasts - firsts
    long_rows, groups, past, width = [], [], np.zeros(ages.max()), len(table.columns)
    for number, (line, cells) in enumerate(table.rows):
        returned, kept = (
            figures[number, firsts[number] : lasts[number]],
            [*cells, *[""] * width][:width],
        )
        if returned.sum() < figures[number].sum():
            raise RowError(number, "there are returns from before the shipment left. Correct them.")
        left = shipped[number] - returned.sum()
        periods = [(k, k + 1, count, 0) for k, count in enumerate(returned)] + [
            (returned.size,) * 2 + (0, left)
        ]
        long_rows += [
            Row(line, [*kept, *(f"{value:.0f}" for value in period)]) for period in periods
        ]
        groups += [labels[number]] * len(periods)
        past[past.size - ages[number] :][: returned.size] += returned
    texts = [
        names.folded(text)
        for text in (*titles, found.label.title if found.label else "", *labels[:1])
    ]
    unit = options.unit or next(
        (u for u, sign in _PERIODS.items() if any(re.search(sign, t) for t in texts)), "periods"
    )
    period = unit.removesuffix("s")
    assumed = [
        f"Each shipment is taken to enter service as its first {period} in the chart begins. So a "
        f"return in its third {period} failed between 2 and 3 {unit}, and the units that have not "
        f"come back are running, at the age of its last {period}."
    ]
    if np.any(ages > lasts - firsts):
        assumed.append(
            f"The oldest shipments have outlived the chart's {len(titles)} {unit}. A forecast "
            "takes them at that age; if the warranty ends there, limit= leaves their returns out."
        )
    roles = "start", "end", "failures", "suspensions"
    settled = replace(
        options,
        columns={role: str(width + number) for number, role in enumerate(roles, 1)},
        ignore=[str(number + 1) for number in range(width)],
        unit=unit,
    )
    # A period's number as a title would be mistaken for a column's number.
    header = [f"({c.title})" if c.title.isdecimal() else c.title for c in table.columns]
    long = replace(table, header=[*header, *(f"({role})" for role in roles)], rows=long_rows)
    used = {"shipment": found.label.name} if found.label else {}
    used |= {
        "shipped": found.shipped.name,
        "returns": f"{found.returns[0].name} to {found.returns[-1].name}",
    }
    return Reshaped(long, settled, used, groups, Chart(past, tuple(assumed)))


def _periods(
    figures: Array, kind: str, labels: list[str], titles: list[str]
) -> tuple[Array, Array]:
    """For each shipment, its first column in service and the one past its last."""
    (count, width), filled = figures.shape, ~np.isnan(figures)
    if kind != "calendar":
        filled = filled[:, ::-1]
    blanks = np.where(filled.any(axis=1), filled.argmax(axis=1), width)
    steps = np.arange(count)
    if kind == "calendar":
        named = np.array([titles.index(label) if label in titles else -1 for label in labels])
        shift = 0 if named[0] == 0 else 1
        steps = np.where(named >= 0, named + shift, steps) if np.any(named >= 0) else steps
        # If a period with no return is blank, or one before the shipment is 0, the blanks mislead.
        trusted = (
            np.all(np.diff(blanks) > 0)
            and np.all(filled.sum(axis=1) == width - blanks)
            and np.all(named < 0)
        )
        return np.minimum(blanks if trusted else steps, width), np.full(count, width)
    # Each shipment has been out for at least one period more than the next.
    lengths = np.maximum.accumulate((width - blanks + steps)[::-1])[::-1] - steps
    return np.zeros(count, int), np.minimum(lengths, width)
