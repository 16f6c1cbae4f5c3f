"""Cells to numbers, with whichever decimal mark the file proves that it uses."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from bathtub_stats._common.notes import Note, Option, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError

from .dates import is_date, is_duration
from .names import UNITS
from .questions import Question

_NUMBER_LIKE = re.compile(
    r"(?P<side>[<>]=?|[\u2264\u2265])?\s*(?P<number>[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*?([eE][-+]?\d+)?)"
    r"\s*(?P<plus>\+|\*$)?(\s*[x\xd7*]\s*(?P<count>\d+)(?P<also_plus>\+)?)?"
)
_MARKS = re.compile(r"[<>\u2264\u2265x\xd7*+]")
_SPACES = "'\u2019 \xa0\u2009\u202f"  # these only ever group thousands
FRACTION = re.compile(r"(\d+) ?(?:/|of) ?(\d+)")  # the failures over the units tested
BLANKS = frozenset({"", "*", "-", ".", "na", "n/a", "nan", "null"})
OPEN_ENDS = BLANKS | {"inf", "+inf", "infinity", "\u221e"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell))


def undecorated(cells: Sequence[str]) -> tuple[Sequence[str], Array, Array]:
    """The numbers in cells such as 27+, 27*, >1000, <5 or 140x2, their sides (1, 0, -1) and counts.

    The counts are None if no cell has one.
    """
    sides = np.zeros(len(cells), np.int8)
    counts = None
    if not _MARKS.search("".join(cells).replace("e+", "").replace("E+", "")):
        return cells, sides, counts
    plain = list(cells)
    for row, cell in enumerate(cells):
        if _MARKS.search(cell) and (match := _NUMBER_LIKE.fullmatch(cell)):
            plain[row] = match["number"]
            side = match["side"] or ""
            if match["plus"] or match["also_plus"] or side[:1] in (">", "\u2265"):
                sides[row] = 1
            elif side:
                sides[row] = -1
            if match["count"]:
                counts = np.ones(len(cells)) if counts is None else counts
                counts[row] = int(match["count"])
        elif cell.endswith("+"):
            plain[row] = cell[:-1].rstrip()
            sides[row] = 1
    return plain, sides, counts


def split_unit(cell: str) -> tuple[str, str | None]:
    """A number, and the unit of time that follows it."""
    match = re.fullmatch(r"(.*\d) ?([A-Za-z]+)", cell)
    word = match and (match[2] if len(match[2]) == 1 else match[2].lower())  # S is a suspension
    return (
        (match[1], UNITS[word]) if match and word in UNITS and is_number(match[1]) else (cell, None)
    )


def is_value(cell: str) -> bool:
    return is_number(split_unit(cell)[0]) or is_date(cell) or is_duration(cell)


def rough_value(cell: str) -> float:
    """Good enough to judge what a column is. NaN for what is no number."""
    cell = match["number"] if (match := _NUMBER_LIKE.fullmatch(cell)) else cell
    try:
        return float(re.sub(f"[+{_SPACES}]", "", cell).replace(",", "" if "." in cell else "."))
    except ValueError:
        return np.nan


def rough_values(cells: Sequence[str]) -> list[float]:
    """The same for a column, in which a mark that always has three digits after it groups them."""
    has_hundreds = any(re.match(r"\d{3}", cell) for cell in cells)
    for mark in ",." if has_hundreds else "":
        grouped = re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+([^\d{mark}].*)?")
        if all(grouped.fullmatch(cell) for cell in cells if mark in cell):
            cells = [cell.replace(mark, "") for cell in cells]
    return list(map(rough_value, cells))


def _find(pattern: str, text: str) -> tuple[int, str] | None:
    """The row and the text of the first cell that matches."""
    match = re.search(rf"^(?:{pattern})$", text, re.MULTILINE)
    return match and (text.count("\n", 0, match.start()), match.group())


def _evidence_of_marks(text: str) -> tuple[dict[str, tuple[int, str]], dict[str, tuple[int, str]]]:
    """By mark: a row and cell that prove it the decimal one; and those that could go either way."""
    proofs = {}
    doubts = {}
    for mark, other in ".,", ",.":
        if mark not in text:
            continue
        m = re.escape(mark)
        o = re.escape(other)
        grouped = rf"[1-9]\d{{0,2}}{m}\d{{3}}\+?"
        decimal = rf"(?!{grouped}$)[-+]?[\d{o}{_SPACES}]*{m}\d*(?:[eE][-+]?\d+)?\+?"
        grouped_twice = rf"[1-9]\d{{0,2}}(?:{m}\d{{3}}){{2,}}\+?"
        if cell := _find(decimal, text):
            proofs[mark] = cell
        elif cell := _find(grouped_twice, text):
            proofs.setdefault(other, cell)
        elif cell := _find(grouped, text):
            doubts[mark] = cell
    return proofs, doubts


def _mixes_points_with_whole_numbers(column: Sequence[str]) -> bool:
    return any("." in cell for cell in column) and any(c.isdigit() and c != "0" for c in column)


def decimal_mark(
    columns: Sequence[Sequence[str]], delimiter: str | None, warn: Callable[[int, str], None]
) -> str:
    """The mark that some cell proves. Raises if 1,234 could be read both ways."""
    rows = len(columns[0])
    text = "\0".join(map("\0".join, columns)).replace("\n", " ").replace("\0", "\n")
    proofs, doubts = _evidence_of_marks(text)
    if len(proofs) > 1:
        (_, first), (row, second) = sorted(proofs.values())
        raise RowError(row % rows, f"{second} and {first} use different decimal marks. Use one.")
    if proofs:
        return next(iter(proofs))
    # A point groups thousands only where commas are the decimal mark. A semicolon hints at that;
    # so do whole hundreds beside it, or a last 0 that a number without a point would also have.
    padded = _find(r"\d+\.\d\d0\+?", text)
    mixed = "." in doubts and any(map(_mixes_points_with_whole_numbers, columns))
    hinted = _find(r"\d{3}", text) or (mixed and padded)
    continental = delimiter == ";" or (delimiter != "," and hinted)
    if not (doubt := doubts.get(",") or doubts.get(".")):
        return "."
    row, cell = doubt
    question = Note(
        "{cell} could be about {small} or {large}. Name the decimal mark with {comma} or {point}.",
        cell=cell,
        small=re.split("[.,]", cell)[0],
        large=re.sub("[.,]", "", cell),
        comma=Option(decimal=","),
        point=Option(decimal="."),
    )
    if "," in doubts or continental:
        marks = ",." if continental else ".,"
        raise Question(question, *({"decimal": mark} for mark in marks), row=row % rows)
    if delimiter != "," and (mixed or not _find(r"\d+\.\d\d[1-9]\+?", text)):
        warn(row % rows, joined([question, "It was read as the first."]))
    return "."


def parse(cells: Sequence[str], name: str, decimal: str) -> Array:
    group = "," if decimal == "." else "."
    everything = "".join(cells)
    if not any(mark in everything for mark in f"{group}_"):
        try:
            return np.array(
                [c.replace(",", ".") for c in cells] if decimal == "," else cells, float
            )
        except ValueError:
            pass
    separator = re.compile(f"[{group}{_SPACES}]")
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}({separator.pattern}\d{{3}})+(\{decimal}\d*)?")
    numbers = np.empty(len(cells))
    for row, cell in enumerate(cells):
        plain = separator.sub("", cell) if grouped.fullmatch(cell) else cell
        try:
            if group in plain or "_" in plain:
                raise ValueError
            numbers[row] = float(plain.replace(decimal, ".").replace("\u2212", "-"))
        except ValueError:
            fault = f"holds {cell[:40]!r}, which is not a number" if cell else "is blank"
            if is_number(cell) and not _MARKS.search(cell):
                fault += f" with {decimal!r} as the decimal mark"
            raise RowError(row, f"{name} {fault}. Correct it, or delete the row.") from None
    return numbers
