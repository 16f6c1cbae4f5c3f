"""Split text into cells, and tell the title and the header from the data."""

import contextlib
import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from . import names, status
from .numbers import OPEN_ENDS, is_number
from .source import Row

_HEAD = 100  # the header is within this many rows of the top
_DELIMITERS = "\t;|,"
_SPACES = " "
_TOTALS = re.compile(r"(grand |sub)?(total|sum|summe|mean|average)s?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    rows: list[Row]
    title_lines: int
    delimiter: str | None = None

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0].cells)

    def name(self, index: int) -> str:
        return (self.header[index] if self.header else "") or f"column {index + 1}"

    def column(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]


def _split(text: str, delimiter: str | None) -> Iterator[Row]:
    if delimiter is None:
        lines = enumerate(map(str.strip, io.StringIO(text)), 1)
        yield from (Row(line, [cell.strip('"').strip()]) for line, cell in lines if cell.strip('"'))
        return
    if delimiter == _SPACES:
        text = re.sub(r" +$", "", text.replace("\t", " "), flags=re.MULTILINE)
    elif '" ' in text:
        text = re.sub(rf'" +(?=[{delimiter}]|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: a quotation mark is out of place ({error}).") from None


def _header_row(head: list[Row], wanted: Collection[str]) -> int | None:
    """The first row that names a time and has one below it; else the first that names one."""
    named = []
    for index, (row, below) in enumerate(pairwise([*head, Row(0, [])])):
        for position, cell in enumerate(row.cells):
            role = names.role_of(cell)
            if cell.casefold() in wanted or (role and role[0] in ("time", "start", "end")):
                value = below.cells[position] if position < len(below.cells) else "?"
                if is_number(value) or (
                    value.casefold() in OPEN_ENDS and any(map(is_number, below.cells))
                ):
                    return index
                if not any(map(is_number, row.cells)):
                    named.append(index)
    return named[0] if named else None


def text_table(text: str, wanted: Collection[str], decimal: str | None) -> Table:
    if declared := re.match(r'"?sep=(.)"?[;,]*\n', text):  # Excel's way to name the delimiter
        delimiter: str | None = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:200_000], wanted, decimal)
    return table_of(list(_split(text, delimiter)), wanted, delimiter)


def _delimiter(text: str, wanted: Collection[str], decimal: str | None) -> str | None:
    def head(delimiter: str | None) -> list[Row]:
        rows: list[Row] = []
        with contextlib.suppress(ValueError):  # a wrong delimiter makes quotes look misplaced
            rows.extend(islice(_split(text, delimiter), _HEAD))
        return rows

    lines = head(None)
    body = [row.cells[0] for row in lines if re.search(r"\d", row.cells[0])][-20:]
    one_column = _header_row(lines, wanted) is not None and all(map(is_number, body[1:]))
    for delimiter in _DELIMITERS + _SPACES:
        rows = head(delimiter)
        if (index := _header_row(rows, wanted)) is not None:
            widths = [len(row.cells) for row in rows[index : index + 2]]
            if one_column and delimiter == decimal:
                continue  # over decimal commas, "Time, hours" is one name
            if min(widths) > 1 and (delimiter != _SPACES or widths[0] == widths[-1]):
                return delimiter
    if one_column:
        return None
    for delimiter in _DELIMITERS:
        if delimiter != decimal and any(delimiter in line for line in body[-1:] + body[1:]):
            return delimiter
    return _SPACES


def table_of(rows: list[Row], wanted: Collection[str], delimiter: str | None = None) -> Table:
    if not rows:
        raise ValueError("The input is empty.")
    index = _header_row(rows[:_HEAD], wanted)
    widths = {len(row.cells) for row in rows[index or 0 :][:2]}
    if delimiter == _SPACES and len(widths) > 1:
        index = None  # words over a list of times are its title
    if index is None:
        # Without a known name, the data start at the first row that starts like a number.
        starts = (i for i, row in enumerate(rows[:_HEAD]) if _starts_like_data(row))
        first = next(starts, None)
        if first is None:
            raise ValueError(
                f"No column of times was found; line {rows[0].line} reads "
                f"{', '.join(rows[0].cells)[:80]!r}. Name the column with time=."
            )
        above = rows[first - 1].cells if first else []
        if not (len(above) == len(rows[first].cells) and all(above)):
            return Table(None, rows[first:], first, delimiter)
        index = first - 1
    header, body = rows[index].cells, rows[index + 1 :]
    if delimiter is None:  # in a workbook, a note can stand in a column without a name
        header = header + [""] * (max(len(row.cells) for row in rows) - len(header))
    if not body:
        raise ValueError(f"There are no data below the header on line {rows[index].line}.")
    for line, cells in rows[:index]:
        if len(cells) == len(header) and all(cells) and is_number(cells[0]):
            raise ValueError(f"line {line} looks like data, but stands above the header. Move it.")
    for line, cells in body:
        if len(cells) > len(header) and any(cells[len(header) :]):
            raise ValueError(
                f"line {line} has {len(cells)} cells ({' | '.join(cells)[:40]}), but the header "
                f"has {len(header)}. Put a cell in quotes if it holds the separator, as 1,5 can."
            )
    for line, cells in body[-5:]:
        if _TOTALS.fullmatch(next(cell for cell in cells if cell)):
            raise ValueError(f"line {line} looks like a total, not a unit. Delete it.")
    return Table(header, body, index, delimiter)


def _starts_like_data(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell)
    if re.match(r"[-+<>~]?\s*[.,]?\d", first) or first.casefold() in OPEN_ENDS | {"nan", "#n/a"}:
        return True
    return status.all_words([first]) and any(map(is_number, row.cells))


def as_list(table: Table) -> Table:
    """A table without a header, if it can only be a list of times, with or without status words."""
    if all(len(row.cells) == 1 for row in table.rows):
        return replace(table, header=["time"])
    rows = [Row(line, [cell for cell in cells if cell]) for line, cells in table.rows]
    widest = max(rows, key=lambda row: len(row.cells))
    if len(widest.cells) == 2 and all(len(row.cells) == 2 for row in rows):
        for header in ["time", "status"], ["status", "time"]:
            if status.all_words([row.cells[header.index("status")] for row in rows]):
                return replace(table, header=header, rows=rows)
    single = [Row(line, [cell]) for line, cells in rows for cell in cells]
    if len(widest.cells) > 1:
        # Several numbers on a line are a list if there is one line, or if they run in order.
        in_order = all(a <= b for a, b in pairwise(_rough_value(row.cells[0]) for row in single))
        listed = len(rows) == 1 or (in_order and len(widest.cells) > 3)
        text = (table.delimiter or " ").join(widest.cells)
        if not listed or (table.delimiter == "," and re.fullmatch(r"\d+,\d+", text)):
            comma = "If a comma is the decimal mark, say decimal=','. " * ("," in text)
            raise ValueError(
                f"line {widest.line} has several values ({text[:40]}), and no header says what "
                f"they are. {comma}Add a header such as 'time,status', or number the columns from "
                "1 with time= and status=."
            )
    return replace(table, header=["time"], rows=single)


def _rough_value(cell: str) -> float:
    try:
        return float(cell.rstrip("+").replace(",", "."))
    except ValueError:
        return float("nan")
