"""Layouts that are a small step from a table that the reader takes."""

import re
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._data.columns import RowError

from . import names, numbers, status
from .frames import shown
from .numbers import FRACTION
from .source import Row
from .table import Column, Table

_NUMBER = r"\d+(?:\.\d+)?"
_BAND = re.compile(
    rf"(?:(?P<low>{_NUMBER}) ?(?:-|\u2013|to) ?<? ?|(?:<=?|under|up to) ?)"
    rf"(?P<high>{_NUMBER}) ?[a-z]*|(?:>=? ?|over )?(?P<open>{_NUMBER}) ?\+?",
    re.IGNORECASE,
)
_RANGE = re.compile(rf"{_NUMBER} ?(?:-|\u2013|to) ?<? ?{_NUMBER} ?[a-z]*", re.IGNORECASE)
_MONTH = re.compile(r"(19|20)\d\d-\d\d?|[01]?\d-(19|20)\d\d")
_READOUT = re.compile(rf"(?:[a-z]+ )?@? ?({_NUMBER}) ?\(?([a-z]*)\)?", re.IGNORECASE)
_SIZE = re.compile(rf"{names.SHIPPED.pattern}|population|qty|quantity|units|size|base")
_RETURNED = re.compile(r"claim|return|fail|repair")
_MOST_COLUMNS = 8  # of a chart in long form
MID_BAND = Note(
    "The units that still run are taken to stand at the middle of their band of age, and the "
    "failures anywhere within theirs."
)


def reshaped(table: Table) -> Table:
    if table.header:
        for reshape in _from_bands, _from_fractions, _from_readout_grid, _from_long_chart:
            if plain_table := reshape(table):
                return plain_table
    return table


def _with_rows(table: Table, header: list[str], rows: list[Row], origin: dict[str, str]) -> Table:
    return replace(table, header=header, rows=rows, origin=origin, source_rows=len(table.rows))


def _replacing(table: Table, column: Column, header: list[str], cells: list[list[str]]) -> Table:
    """With several columns in the place of one."""
    width = len(table.columns)

    def spliced(old: list[str], new: list[str]) -> list[str]:
        old = [*old, *[""] * (width - len(old))]
        return [*old[: column.index], *new, *old[column.index + 1 :]]

    rows = [
        Row(row.line, spliced(row.cells, new_cells)) for row, new_cells in zip(table.rows, cells)
    ]
    return replace(table, header=spliced(table.header or [], header), rows=rows)


def _from_bands(table: Table) -> Table | None:
    """A column of ages such as "5-10" becomes the two ends of intervals."""
    for column in table.columns:
        if _holds_bands(column):
            header = _ends(names.unit_of(column.title))
            table = _replacing(table, column, header, _ends_of_bands(column))
            return replace(table, assumed=(*table.assumed, MID_BAND), is_banded=True)
    return None


def _holds_bands(column: Column) -> bool:
    role = names.role_of(column.title)
    is_time = bool(role and role[0] == "time")
    if column.dated or not (is_time or re.search("band|interval|range", column.title.casefold())):
        return False
    ranges = [cell for cell in column.filled if _RANGE.fullmatch(cell.replace(",", ""))]
    return 2 * len(ranges) > len(column.filled) and not all(map(_MONTH.fullmatch, ranges))


def _ends_of_bands(column: Column) -> list[list[str]]:
    """A cell that is one age gives that for both ends."""
    bands = [_BAND.fullmatch(cell.replace(",", "")) for cell in column.cells]
    ends = [
        (band["low"] or band["open"] or "0", band["high"] or "") if band else (cell, cell)
        for band, cell in zip(bands, column.cells)
    ]
    # Bands of whole numbers, as 0-4 and 5-9 are, each run on to the start of the next.
    closed = sorted(
        {(float(low), float(high)) for (low, high), b in zip(ends, bands) if b and high}
    )
    if closed[1:] and all(after[0] - before[1] == 1 for before, after in pairwise(closed)):
        ends = [
            (low, f"{float(high) + 1:g}" if high and band else high)
            for (low, high), band in zip(ends, bands)
        ]
    return [list(pair) for pair in ends]


def _holds_fractions(column: Column) -> bool:
    return bool(column.filled) and all(map(FRACTION.fullmatch, column.filled))


def _from_fractions(table: Table) -> Table | None:
    """Beside the ages of the readouts, a column such as "2/76" for each lot."""
    lots = [c for c in table.columns if _holds_fractions(c) and not _READOUT.fullmatch(c.title)]
    if len(lots) == 1 and re.search("fail|rej|result", lots[0].title.casefold()):
        parts = (FRACTION.fullmatch(cell) for cell in lots[0].cells)
        cells = [list(match.groups()) if match else ["", ""] for match in parts]
        return _replacing(table, lots[0], ["failures", "at risk"], cells)
    return _from_columns_of_lots(table)


def _from_columns_of_lots(table: Table) -> Table | None:
    lots = [column for column in table.columns if _holds_fractions(column)]
    ages = table.columns[0]
    if not (lots and ages.numeric and np.all(np.diff(ages.sample) > 0)):
        return None
    if not all(map(_loses_units, lots)):
        return None
    rows = []
    for lot in lots:
        read = [pair for pair in zip(ages.sample, lot.cells) if FRACTION.fullmatch(pair[1])]
        cells = [[*(f"{value:.10g}" for value in life), lot.name] for life in _of_a_lot(read)]
        rows += [Row(table.rows[0].line, new_cells) for new_cells in cells]
    header = [*_ends(names.unit_of(ages.title)), "count", "lot"]
    origin = {"time": ages.name, "readouts": ", ".join(lot.name for lot in lots)}
    return _with_rows(table, header, rows, origin)


def _loses_units(lot: Column) -> bool:
    """Unlike days and months, readouts test no more units than the one before left."""
    counts = np.array(FRACTION.findall(" , ".join(lot.cells))).astype(np.int64)
    failed, tested = counts.T
    return len(counts) > 1 and bool(np.all(tested - failed >= np.append(tested[1:], 0)))


def _ends(unit: str | None) -> list[str]:
    return [f"{end} ({unit})" if unit else end for end in ("lower", "upper")]


def _readouts(table: Table) -> dict[Column, float]:
    """The columns that are named for rising ages, and those ages."""
    titles = {column: _READOUT.fullmatch(shown(column.title)) for column in table.columns}
    ages = {column: float(match[1]) for column, match in titles.items() if match}
    return ages if len(ages) > 1 and np.all(np.diff([*ages.values()]) > 0) else {}


def _readings(readouts: dict[Column, float], row: int) -> list[tuple[float, str]]:
    cells = ((age, column.cells[row]) for column, age in readouts.items())
    return [(age, cell) for age, cell in cells if cell.casefold() not in numbers.OPEN_ENDS]


def _from_readout_grid(table: Table) -> Table | None:
    """A column for each readout, with "2/76" for each lot, or pass and fail for each unit."""
    readouts = _readouts(table)
    marks = {status.code_of(cell) for column in readouts for cell in column.filled}
    has_fractions = all(_holds_fractions(column) or not column.filled for column in readouts)
    if not (marks and (has_fractions or marks <= status.GRID_MARKS.keys())):
        return None
    others = [column for column in table.columns if column not in readouts and column.title]
    rows = []
    for number, row in enumerate(table.rows):
        read = _readings(readouts, number)
        try:
            lives = _of_a_lot(read) if has_fractions else _of_a_unit(read)
        except ValueError as error:
            raise RowError(number, str(error)) from None
        labels = [column.cells[number] for column in others]
        rows += [Row(row.line, [*(f"{value:.10g}" for value in life), *labels]) for life in lives]
    unit = next(filter(None, (names.unit_of(_spaced(c.title)) for c in readouts)), None)
    header = _ends(unit)
    first, *_, last = readouts
    origin = {"readouts": f"{first.name} to {last.name}"}
    return _with_rows(table, [*header, "count", *(column.title for column in others)], rows, origin)


def _spaced(title: str) -> str:
    return re.sub(_NUMBER, " ", title)


def _of_a_lot(readouts: list[tuple[float, str]]) -> list[tuple[float, float, int]]:
    """Each life as its two ends and its count. A cell has the failures over the units tested."""
    counts = np.array([FRACTION.findall(cell)[0] for _, cell in readouts]).astype(np.int64)
    failed, tested = counts.reshape(-1, 2).T
    leaving = tested - failed - np.append(tested[1:], 0)
    if np.any(leaving < 0):
        raise ValueError(
            "a readout tests more units than the one before it left. If the failures are counted "
            "from the start, give those of each readout alone, over the units that began it."
        )
    ages = [age for age, _ in readouts]
    lives = [*zip([0.0, *ages], ages, failed), *((age, np.inf, n) for age, n in zip(ages, leaving))]
    return [life for life in lives if life[2]]


def _of_a_unit(readouts: list[tuple[float, str]]) -> list[tuple[float, float, int]]:
    marks = [(age, status.GRID_MARKS[status.code_of(cell)]) for age, cell in readouts]
    passes = [age for age, mark in marks if mark == status.RUNNING]
    fails = [age for age, mark in marks if mark == status.FAILED]
    if not readouts:
        raise ValueError("the unit has no readout. Give one, or delete the row.")
    if passes and fails and passes[-1] > fails[0]:
        raise ValueError("the unit passes after it has failed. Correct one of those.")
    return [(passes[-1] if passes else 0.0, fails[0] if fails else np.inf, 1)]


def _from_long_chart(table: Table) -> Table | None:
    """A row for each shipment and period becomes a warranty chart."""
    columns = [column for column in table.columns if column.filled]
    counts = [c for c in columns if c.numeric and not (c.calendar or names.unit_of(c.title))]
    returned = next((c for c in counts[::-1] if _RETURNED.search(names.folded(c.title))), None)
    sizes = [c for c in counts if c is not returned and _SIZE.search(names.folded(c.title))]
    if not (returned and len(sizes) == 1) or len(columns) > _MOST_COLUMNS:
        return None
    others = [column for column in columns if column not in (returned, sizes[0])]
    for label, period in permutations(others, 2):
        if chart := _as_chart(table, label, sizes[0], period, returned):
            return chart
    return None


def _as_chart(
    table: Table, label: Column, shipped: Column, period: Column, returned: Column
) -> Table | None:
    """If each label has one size, and no period twice."""
    sizes = dict(zip(label.cells, shipped.cells))
    has_one_size = all(sizes[name] == size for name, size in zip(label.cells, shipped.cells))
    are_ages = period.whole and not period.calendar and period.values.max() < len(table.rows) + 100
    keys = list(map(status.code_of, period.cells)) if are_ages else period.cells
    figures = dict(zip(zip(label.cells, keys), returned.cells))
    is_a_chart = has_one_size and len(sizes) < len(figures) == len(table.rows)
    if not is_a_chart or period.identifies or period.has_blanks:
        return None
    if are_ages:
        first = min(int(period.values.min()), 1)
        periods = [str(age) for age in range(first, int(period.values.max()) + 1)]
        titles = [f"{period.title} {age}" for age in periods]
    elif all(re.fullmatch(r"\d{4}\D\d\d(\D\d\d.*)?", cell) for cell in period.distinct):
        periods = titles = sorted(period.distinct)
    else:
        return None
    lines = dict(zip(label.cells[::-1], table.lines[::-1].tolist()))
    rows = [
        Row(lines[name], [name, size, *(figures.get((name, p), "") for p in periods)])
        for name, size in sizes.items()
    ]
    origin = {
        "shipment": label.name,
        "shipped": shipped.name,
        "period": period.name,
        "returns": returned.name,
    }
    return _with_rows(table, [label.title, "shipped", *titles], rows, origin)
