"""Tell the title and the header from the data."""

import re
from collections.abc import Collection
from itertools import pairwise, zip_longest

from bathtub_stats._common.notes import Note

from . import names, status
from .dates import is_date
from .numbers import FRACTION, OPEN_ENDS, is_number, is_value
from .source import Row
from .table import Table

HEAD = 100  # the header is within this many rows of the top
SPACES = " "


def header_row(head: list[Row], wanted: Collection[str]) -> int | None:
    """The first row that names a time and has one below it; else the first that names one."""
    named = []
    for index, (row, below) in enumerate(pairwise([*head, Row(0, [])])):
        if _heads_a_grid(row, below):
            return index
        for position, cell in enumerate(row.cells):
            if cell.casefold() in wanted or (names.names_ages(cell) and not _is_data(row, cell)):
                value = below.cells[position] if position < len(below.cells) else "?"
                if is_value(value) or (value.casefold() in OPEN_ENDS and _has_values(below)):
                    return index
                if not _has_values(row):
                    named.append(index)
    return named[0] if named else None


def _heads_a_grid(row: Row, below: Row) -> bool:
    """Numbered readouts, over marks of pass and fail, or over cells such as "2/76"."""
    marks = [mark for title, mark in zip(row.cells, below.cells) if re.search(r"\d", title)]
    are_marks = all(status.code_of(mark) in status.GRID_MARKS for mark in marks)
    are_fractions = all(map(FRACTION.fullmatch, marks)) and not any(map(FRACTION.match, row.cells))
    return len(marks) > 1 and (are_marks or are_fractions)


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


def _is_a_sentence(row: Row) -> bool:
    return len(row.cells) == 1 and not _has_values(row) and len(row.cells[0].split()) > 2


def _is_pandas_header(row: Row, below: Row) -> bool:
    """Of a frame with no names: the numbers of the columns, above those of the rows."""
    return row.cells == ["", *map(str, range(len(row.cells) - 1))] and below.cells[:1] == ["0"]


def _names_what_follows(row: Row, below: Row) -> bool:
    has_names = not _has_values(row) and sum(map(bool, row.cells)) > 1
    has_units = all(_is_dash(cell) or _is_unit(cell) for cell in below.cells)
    return has_names and _continues(below) and (_has_values(below) or has_units)


def _fits_above(row: Row, below: Row, delimiter: str | None) -> bool:
    """Whether it has a cell for each of the data below, and is not itself data."""
    if len(row.cells) != len(below.cells) or 2 * sum(map(bool, row.cells)) <= len(row.cells):
        return False
    if _heads_periods(row) and _has_values(below):
        return True
    if delimiter == SPACES or len(row.cells) == 1:
        return _starts_like_data(below)
    return _has_values(below) and not _has_values(row)


def _unnamed_header(head: list[Row], delimiter: str | None) -> tuple[int, bool]:
    """With no known name: the row of the header or of the first data, and if it is a header."""
    width = max(len(row.cells) for row in head)
    for index, (row, below) in enumerate(pairwise([*head, Row(0, [])])):
        if width > 1 and delimiter != SPACES and _is_a_sentence(row):
            continue  # a title, though it may start with a number or a date
        if (len(row.cells) > 1 and _heads_columns(row, below)) or _is_pandas_header(row, below):
            return index, True
        if _starts_like_data(row):
            return index, False
        if _names_what_follows(row, below) or _fits_above(row, below, delimiter):
            return index, True
    if len(head) == 1 and not _has_values(head[0]):
        raise ValueError(f"There are no data: line {head[0].line} is the only one, and is text.")
    raise ValueError(
        Note(
            "No header and no column of times was found; line {line} reads {text!r}. Put one row "
            "of names, such as 'hours,status', straight above the data.",
            line=head[0].line,
            text=", ".join(head[0].cells)[:80],
        )
    )


def _heads_columns(row: Row, below: Row) -> bool:
    """Names such as "70C" over numbers; or a name and then ages, over cells that are no numbers."""
    if len(row.cells) != len(below.cells) or not all(row.cells):
        return False
    if all(
        re.fullmatch(r"\d[\d.]* ?\u00b0?[A-Za-z%]+", cell) and not is_value(cell)
        for cell in row.cells
    ):
        return all(is_number(cell) for cell in below.cells)
    readouts = [below.cells[n] for n, cell in enumerate(row.cells) if is_value(cell)]
    return (
        not is_value(row.cells[0])
        and len(readouts) > 1
        and all(readouts[:1])
        and not any(map(is_value, readouts))
        and not any(cell.casefold() in OPEN_ENDS for cell in readouts[:1])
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


def _is_dash(cell: str) -> bool:
    return not cell.strip("-\u2013\u2014[]() ")


def _continues(row: Row) -> bool:
    """Whether this row under a header is its second row: of units, of more names, or of periods."""
    cells = [cell for cell in row.cells if cell]
    periods = [cell for cell in cells if is_date(cell)]
    if len(periods) > 2 and not row.cells[0] and len(periods) + 1 >= len(cells):
        return True
    if _has_values(row):
        return False
    if any(len(cell) > 1 and names.folded(cell) in names.UNITS for cell in cells) or "h" in cells:
        return True
    if any(status.all_words([cell]) and cell != "s" for cell in cells):
        return False
    if len(cells) > 1 and all(map(_is_dash, cells)):
        return True  # a rule, or columns that have no unit
    return any(_is_unit(cell) or names.role_of(cell) for cell in cells)


def _without_merged(row: Row, above: Row) -> Row:
    """A cell that is merged over two rows of a workbook stands in both."""
    if not any(map(is_date, row.cells)):
        return row
    pairs = zip_longest(row.cells, above.cells[: len(row.cells)])
    return Row(row.line, ["" if cell == upper else cell for cell, upper in pairs])


def _joined(upper: str, lower: str, spans_columns: bool) -> str:
    if not upper or _is_dash(lower) or upper == lower:
        return upper or lower
    both = f"{upper} {lower}"
    if _is_unit(lower):
        return f"{upper} ({lower.strip('()[]')})"
    if names.outcome_of(both) or (names.role_of(both) or ("", 0))[1] > names.LOOSE:
        return both
    keeps_upper = names.role_of(upper) or names.is_condition(upper)
    return upper if keeps_upper and not (spans_columns or names.role_of(lower)) else lower


def _heads(upper: Row, header: Row) -> bool:
    """Whether this row over a header is its first row, and no title."""
    if upper.line + 1 != header.line or _has_values(upper) or len(set(upper.cells) - {""}) < 2:
        return False
    titles = [cell for cell in header.cells if not (_is_dash(cell) or _is_unit(cell))]
    if len(set(titles)) < len(titles):  # it names blocks that stand side by side
        return False
    return len(upper.cells) == len(header.cells) and any(map(names.role_of, upper.cells))


def _as_one_row(rows: list[Row]) -> list[str]:
    header = rows[0].cells
    for _, cells in rows[1:]:
        pairs = zip_longest(header, cells, fillvalue="")
        header = [_joined(upper, lower, header.count(upper) > 1) for upper, lower in pairs]
    return header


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
    past = index + 1
    if rows[past:] and _continues(_without_merged(rows[past], rows[index])):
        past += 1
    header = _as_one_row(rows[first:past])
    body = rows[past:]
    if delimiter is None:  # in a workbook, a note can stand in a column without a name
        header = header + [""] * (max(len(row.cells) for row in rows) - len(header))
    if not body:
        raise ValueError(f"There are no data below the header on line {rows[index].line}.")
    for line, cells in rows[:first]:
        if len(cells) == len(header) and all(cells) and is_number(cells[0]):
            raise ValueError(f"line {line} looks like data, but stands above the header. Move it.")
    return Table(header, body, first, delimiter)
