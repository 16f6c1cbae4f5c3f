"""Files that are only a list of times, on one line or many."""

import re
from dataclasses import replace
from itertools import pairwise

from bathtub_stats._common.notes import Note, Option

from . import names, status
from .numbers import is_number, rough_value
from .questions import Unclear
from .source import Row
from .table import Table

_GRID = 4  # so many numbers to a line are more likely a list than the columns of a table


def without_label(rows: list[Row]) -> list[Row]:
    """As in "Times: 3 8 15", where the list starts on the line of its title."""
    for index, (line, cells) in enumerate(rows[:5]):
        if is_number(cells[0]):
            break
        match = re.fullmatch(r"\D+[:=] *(.*)", "\t".join(cells).replace(":\t", ": ", 1))
        values = match[1].split("\t") if match else []
        if len(values) > 1 and all(map(is_number, filter(None, values))):
            return [*rows[:index], Row(line, values), *rows[index + 1 :]]
    return rows


def _single(rows: list[Row]) -> list[Row]:
    return [Row(line, [cell]) for line, cells in rows for cell in cells if cell]


def _in_order(rows: list[Row]) -> bool:
    return all(a <= b for a, b in pairwise(rough_value(row.cells[0]) for row in _single(rows)))


def every_cell(table: Table) -> Table:
    title = " ".join(filter(None, table.header or ()))
    name = f"time ({unit})" if (unit := names.unit_of(title)) else "time"
    return replace(table, header=[name], rows=_single(table.rows))


def is_titled_grid(table: Table) -> bool:
    """Whether what looks like a header is a title over rows of times."""
    if not table.header or len(table.header) < 3:
        return False
    unnamed = sum(map(bool, table.header)) == 1 and bool(table.header[0])
    words = table.delimiter == " " and names.names_ages(" ".join(table.header))
    if not (unnamed or words) or not all(is_number(row.cells[0]) for row in _single(table.rows)):
        return False
    return len(table.rows[0].cells) > 2 and all(table.rows[0].cells[:3]) and _in_order(table.rows)


def _time_and_status(rows: list[Row]) -> list[str] | None:
    """The header of rows that each have a time and a word."""
    if all(len(row.cells) == 2 for row in rows):
        for header in ["time", "status"], ["status", "time"]:
            if status.all_words([row.cells[header.index("status")] for row in rows]):
                return header
    return None


def as_list(table: Table) -> Table:
    """A table without a header, if it can only be a list of times, with or without status words."""
    if all(len(row.cells) == 1 for row in table.rows):
        return replace(table, header=["time"])
    rows = [Row(line, [cell for cell in cells if cell]) for line, cells in table.rows]
    widest = max(rows, key=lambda row: len(row.cells))
    width = len(widest.cells)
    if header := _time_and_status(rows):
        return replace(table, header=header, rows=rows)
    text = (table.delimiter or " ").join(widest.cells)
    coded = [c for c in table.columns if len(rows) > 1 and status.all_codes(c.codes) and c.codes]
    ragged = len(rows[-1].cells) < width and not coded
    listed = len(rows) == 1 or (width >= _GRID and (ragged or _in_order(rows)))
    if width == 1 or (listed and not (table.delimiter == "," and re.fullmatch(r"\d+,\d+", text))):
        return every_cell(replace(table, rows=rows))
    raise _several_values(widest, text, bool(coded))


def _several_values(widest: Row, text: str, has_codes: bool) -> Unclear:
    template = "line {line} has several values ({text}), and no header says what they are. "
    if text.count(",") == len(widest.cells) - 1 == 1:
        template += "If a comma is the decimal mark, say {comma}. "
    if not has_codes:
        template += "If every number is a time, say {all_times}. "
    template += (
        "If they are columns, add a header such as 'time,status', or number them from 1 with "
        "{option.time} and {option.status}."
    )
    comma = Option(decimal=",")
    all_times = Option(all_times=True)
    return Unclear(
        Note(template, line=widest.line, text=text[:40], comma=comma, all_times=all_times)
    )
