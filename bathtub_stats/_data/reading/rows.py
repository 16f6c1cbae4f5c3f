"""Account for the rows that are no units: titles, comments, notes and totals."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bathtub_stats._common.notes import Note, Option

from . import names
from .numbers import is_number, is_value, rough_value
from .questions import BadLine, Question
from .source import Row
from .table import Column, Table, label_pattern

TOTALS = re.compile(r"(grand |sub ?)?(total|sum|summe|gesamt)s?\b.*")
_SUMMARIES = re.compile(
    r"(mean|average|avg|mtt[fr]|mtbf|median|min(imum)?|max(imum)?|std|st ?dev|sd|count|n|b\d+ life|"
    r"beta|eta|mittelwert|moyenne|promedio)\b.*"
)
_FOOT = 8  # rows at the bottom, where summaries stand
_MANY = 5000  # rows: in a longer file, only the foot is searched for summaries
_ROUNDED = 2e-3  # a mean may be shown to three digits


def _text(row: Row) -> str:
    return repr(", ".join(filter(None, row.cells))[:50])


def _warn(table: Table, row: Row, template: str, **values: Any) -> None:
    skip = Option(skip=str(row.line))
    table.warnings.append(
        Note(
            "{place} ({text}) " + template,
            place=table.place(row.line),
            text=_text(row),
            skip=skip,
            **values,
        )
    )


def _looks_like_data(row: Row) -> bool:
    tokens = row.cells[0].split()
    return any(map(is_number, row.cells)) or 2 * sum(map(is_number, tokens)) >= len(tokens) > 0


def without_text(table: Table) -> Table:
    """Take the notes out of the rows, and warn of whatever left-out line could hold units."""
    table = table.fresh()
    width = len(table.header or [""])
    for row in table.titles:
        numbers = sum(is_number(word) for cell in row.cells for word in cell.split())
        is_alike = len(row.cells) == width > 2 and all(row.cells) and any(map(is_number, row.cells))
        if is_alike or (width == 1 and numbers > 2):
            _warn(
                table,
                row,
                "was taken for a title. If it holds data, move them below the header; if not, "
                "say {skip}.",
            )
    for row in table.comments:
        table.skipped.append(row.line)
        if row.line > table.rows[0].line - 2 and _looks_like_data(row):
            _warn(
                table,
                row,
                "is marked as a comment, and was left out. If it is a unit, remove the mark; if "
                "not, say {skip}.",
            )
    while len(table.rows) > 1 and _is_note(row := table.rows[-1], table):
        table = replace(table, rows=table.rows[:-1], skipped=[*table.skipped, row.line])
        _warn(
            table,
            row,
            "was taken for a note, and left out. If it tells of more units, add their rows; if "
            "not, say {skip}.",
        )
    for row in table.rows if table.header else ():
        if len(row.cells) > width and any(row.cells[width:]):
            raise BadLine(
                f"line {row.line} has {len(row.cells)} cells ({' | '.join(row.cells)[:40]}), but "
                f"the header has {width}. Put a cell in quotes if it holds the separator, as 1,5 "
                "can.",
                row.line,
            )
    return table


def _is_note(row: Row, table: Table) -> bool:
    cells = list(dict.fromkeys(filter(None, row.cells)))
    if not cells[0].lstrip("*( ")[:1].isalpha() or row.cells[0] != cells[0]:
        return False
    if table.delimiter == " ":
        return (
            len(cells) > 2
            and len(row.cells) != len(table.rows[0].cells)
            and not is_value(cells[-1])
        )
    prose = len(cells[0].split()) > 1 or cells[0].endswith(":")
    return prose and not any(map(is_value, cells)) and (len(cells) == 1 or ":" in cells[0])


def _summaries(table: Table, column: Column, used: list[Column]) -> Iterator[Row]:
    """The rows that this column labels as totals or as other statistics."""
    labels = column.distinct if len(column.distinct) < _MANY else column.cells[-_FOOT:]
    for cell in (cell for cell in labels if cell[:1].isalpha()):
        total = TOTALS.fullmatch(names.folded(cell))
        if not (total or _SUMMARIES.fullmatch(names.folded(cell))):
            continue
        position = column.cells.index(cell)
        repeats = column.cells.count(cell)
        row = table.rows[position]
        leads = cell == next(filter(None, row.cells))
        at_foot = repeats == 1 and position >= len(table.rows) - _FOOT
        if (total and leads and 2 * repeats <= len(table.rows)) or (
            at_foot and _is_unlike_a_unit(column, position, used) and (leads or total)
        ):
            yield row


def _is_unlike_a_unit(column: Column, position: int, used: list[Column]) -> bool:
    """A true unit fills the columns that the others fill, and its label is like theirs."""
    if any(other.cells[0] and not other.cells[position] for other in used):
        return True
    others = {label_pattern(label) for label in column.cells[:position][:_MANY]}
    are_numbered = bool(others) and all("0" in pattern or not pattern for pattern in others)
    return are_numbered and label_pattern(column.cells[position]) not in others


def account_for_totals(table: Table, ages: list[Column], used: list[Column]) -> None:
    taken = {column.index for column in used}
    labelling = table.columns[: max(taken) + 2]
    if summaries := sorted(
        {r.line: r for c in labelling for r in _summaries(table, c, used)}.items()
    ):
        line, row = summaries[0]
        lines = [line for line, _ in summaries]
        question = Note(
            "{place} looks like a total or a summary ({text}), not a unit. Delete it, or say "
            "{skip}.",
            place=table.place(line),
            text=_text(row),
            skip=Option(skip=",".join(map(str, lines))),
        )
        raise Question(question, {"skip": lines})
    if ages and len(table.rows) > 2 and (doubt := _doubt_of_last(table, ages, taken)):
        template = "was read as data, but may be a summary: {doubt}. If it is one, say {skip}."
        _warn(table, table.rows[-1], template, doubt=doubt)


def _doubt_of_last(table: Table, ages: list[Column], taken: set[int]) -> str | None:
    for column in (c for c in table.columns[: ages[0].index] if c.index not in taken):
        patterns = {label_pattern(cell) for cell in column.cells[:-1][-100:]}
        alike = len(patterns) == 1 and all("0" in pattern or not pattern for pattern in patterns)
        if alike and label_pattern(column.cells[-1]) not in patterns and not column.dated:
            return f"its {column.name!r} is unlike the others"
    apart = table.rows[-1].line - table.rows[-2].line > 1 == table.rows[1].line - table.rows[0].line
    filled = [c for c in ages if 0 < rough_value(c.cells[-1]) < np.inf]
    if not filled or len(table.rows) >= _MANY:
        return None
    statistics = {_statistic_at_foot(column, apart) for column in filled}
    if None in statistics:
        return None
    return f"its {filled[0].name!r} is the {_statistic_at_foot(filled[0], apart)} of the others"


def _statistic_at_foot(column: Column, is_apart: bool) -> str | None:
    *others, last = (rough_value(cell) for cell in column.cells)
    if len(others) > 2 and np.isclose(last, np.nansum(others), 1e-9, 0):
        return "sum"
    if is_apart and np.ptp(others) and np.isclose(last, np.mean(others), _ROUNDED, 0):
        return "mean"
    return None
