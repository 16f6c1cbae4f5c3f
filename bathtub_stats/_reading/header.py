"""Tell the title and the header from the data."""

import re
from collections.abc import Collection
from itertools import pairwise, zip_longest

from . import names, status
from .dates import is_date
from .numbers import OPEN_ENDS, is_number, is_value
from .source import Row
from .table import Table

HEAD = 100  # the header is within this many rows of the top
SPACES = " "


def header_row(head: list[Row], wanted: Collection[str]) -> int | None:
    """The first row that names a time and has one below it; else the first that names one."""
    named = []
    for index, (row, below) in enumerate(pairwise([*head, Row(0, [])])):
        for position, cell in enumerate(row.cells):
            if cell.casefold() in wanted or (names.names_ages(cell) and not _is_data(row, cell)):
                value = below.cells[position] if position < len(below.cells) else "?"
                if is_value(value) or (value.casefold() in OPEN_ENDS and _has_values(below)):
                    return index
                if not _has_values(row):
                    named.append(index)
    return named[0] if named else None


def _has_values(row: Row) -> bool:
    return any(map(is_value, row.cells))


def _is_data(row: Row, cell: str) -> bool:
    """As in "300,S" or "300,h", where a letter only looks like the name of a time."""
    return _has_values(row) and (len(cell) == 1 or _starts_like_data(row))


def _starts_like_data(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    if re.match(r"[-+<>~]?\s*[.,]?\d", first) or first.casefold() in OPEN_ENDS | {"#n/a"}:
        return True
    return status.all_words([first]) and any(map(is_number, row.cells))


def _unnamed_header(head: list[Row], delimiter: str | None) -> tuple[int, bool]:
    """With no known name: the row of the header or of the first data, and if it is a header."""
    for index, (row, below) in enumerate(pairwise([*head, Row(0, [])])):
        pandas = row.cells == ["", *map(str, range(len(row.cells) - 1))] and below.cells[:1] == [
            "0"
        ]
        if _starts_like_data(row) and not pandas:
            return index, False
        fits = len(row.cells) == len(below.cells) and 2 * sum(map(bool, row.cells)) > len(row.cells)
        if fits and _heads_periods(row) and _has_values(below):
            return index, True
        if delimiter == SPACES or len(row.cells) == 1:
            if fits and _starts_like_data(below):
                return index, True
        elif pandas or (fits and _has_values(below) and not _has_values(row)):
            return index, True
    if len(head) == 1 and not _has_values(head[0]):
        raise ValueError(f"There are no data: line {head[0].line} is the only one, and is text.")
    raise ValueError(
        f"No column of times was found; line {head[0].line} reads "
        f"{', '.join(head[0].cells)[:80]!r}. Name the column with time=."
    )


def _heads_periods(row: Row) -> bool:
    """Words, and then numbers in a row or dates: the header of a warranty chart."""
    words = next((n for n, cell in enumerate(row.cells) if is_value(cell)), 0)
    periods = row.cells[words:]
    numbered = all(map(str.isdecimal, periods)) and all(
        int(a) + 1 == int(b) for a, b in pairwise(periods)
    )
    return words > 1 and len(periods) > 1 and (numbered or all(map(is_date, periods)))


def _is_unit(cell: str) -> bool:
    return names.folded(cell) in names.UNITS or bool(re.fullmatch(r"[(\[].*[)\]]", cell))


def _continues(row: Row) -> bool:
    """Whether this row under a header is its second row, of units or of more names."""
    cells = [cell for cell in row.cells if cell]
    if _has_values(row) or any(status.all_words([cell]) and cell != "s" for cell in cells):
        return False
    if len(cells) > 1 and not "".join(cells).strip("-"):
        return True  # a rule, or columns that have no unit
    return any(_is_unit(cell) or names.role_of(cell) for cell in cells)


def _joined(upper: str, lower: str) -> str:
    if not upper or not lower.strip("-") or upper == lower:
        return upper or lower
    both = f"{upper} {lower}"
    if _is_unit(lower):
        return f"{upper} ({lower.strip('()[]')})"
    if names.outcome_of(both) or (names.role_of(both) or ("", 0))[1] > names.LOOSE:
        return both
    return upper if names.role_of(upper) and not names.role_of(lower) else lower


def _heads(upper: Row, header: Row) -> bool:
    """Whether this row over a header is its first row, and no title."""
    if upper.line + 1 != header.line or _has_values(upper) or len(set(upper.cells) - {""}) < 2:
        return False
    return len(upper.cells) == len(header.cells) and any(map(names.role_of, upper.cells))


def table_of(rows: list[Row], wanted: Collection[str], delimiter: str | None = None) -> Table:
    if not rows:
        raise ValueError("The input is empty.")
    index = header_row(rows[:HEAD], wanted)
    widths = {len(row.cells) for row in rows[index or 0 :][:2]}
    if delimiter == SPACES and len(widths) > 1:
        index = None  # words over a list of times are its title
    if index is None:
        index, is_header = _unnamed_header(rows[:HEAD], delimiter)
        if not is_header:
            return Table(None, rows[index:], index, delimiter)
    first = index - bool(index and delimiter != SPACES and _heads(rows[index - 1], rows[index]))
    past = index + 1 + any(map(_continues, rows[index + 1 : index + 2]))
    header, body = rows[first].cells, rows[past:]
    for _, cells in rows[first + 1 : past]:
        header = [_joined(*pair) for pair in zip_longest(header, cells, fillvalue="")]
    if delimiter is None:  # in a workbook, a note can stand in a column without a name
        header = header + [""] * (max(len(row.cells) for row in rows) - len(header))
    if not body:
        raise ValueError(f"There are no data below the header on line {rows[index].line}.")
    for line, cells in rows[:first]:
        if len(cells) == len(header) and all(cells) and is_number(cells[0]):
            raise ValueError(f"line {line} looks like data, but stands above the header. Move it.")
    return Table(header, body, first, delimiter)
