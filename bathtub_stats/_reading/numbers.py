"""Cells to numbers, with whichever decimal mark the file proves that it uses."""

import re
from collections.abc import Sequence

import numpy as np

from .._data.columns import RowError
from .._numerics import Array

_NUMBER_LIKE = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?\s*\+?")
_BLANKS = "'\u2019 \xa0\u2009\u202f"  # these only ever group thousands
OPEN_ENDS = frozenset({"", "*", "-", "na", "n/a", "inf", "+inf", "infinity", "\u221e"})


def is_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell))


def _find(pattern: str, text: str) -> tuple[int, str] | None:
    """The row and the text of the first cell that matches."""
    found = re.search(rf"^(?:{pattern})$", text, re.MULTILINE)
    return found and (text.count("\n", 0, found.start()), found.group())


def decimal_mark(columns: Sequence[Sequence[str]], delimiter: str | None) -> str:
    """The mark that some cell proves. Raises if 1,234 could be read both ways."""
    rows = len(columns[0])
    text = "\n".join(cell.replace("\n", " ") for column in columns for cell in column)
    proofs, doubts = {}, {}
    for mark, other in ".,", ",.":
        if mark not in text:
            continue
        m, o = re.escape(mark), re.escape(other)
        grouped = rf"[1-9]\d{{0,2}}{m}\d{{3}}\+?"
        if found := _find(rf"(?!{grouped}$)[-+]?[\d{o}{_BLANKS}]*{m}\d*(?:[eE][-+]?\d+)?\+?", text):
            proofs[mark] = found
        elif found := _find(rf"[1-9]\d{{0,2}}(?:{m}\d{{3}}){{2,}}\+?", text):
            proofs.setdefault(other, found)
        elif found := _find(grouped, text):
            doubts[mark] = found
    if len(proofs) > 1:
        (_, first), (row, second) = sorted(proofs.values())
        raise RowError(row % rows, f"{second} and {first} use different decimal marks. Use one.")
    if proofs:
        return next(iter(proofs))
    # A point groups thousands only where commas are the decimal mark: a semicolon hints at that,
    # and so does a column in which the only numbers without a point are whole hundreds.
    continental = delimiter == ";" or (delimiter != "," and _find(r"\d{3}", text))
    if doubt := doubts.get(",") or (continental and doubts.get(".")):
        row, cell = doubt
        raise RowError(
            row % rows,
            f"{cell} could be about {cell[:-4].rstrip('.,')} or {re.sub('[.,]', '', cell)}. "
            "Name the decimal mark with decimal=',' or decimal='.'.",
        )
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
    separator = re.compile(f"[{group}{_BLANKS}]")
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
            if is_number(cell):
                fault += f" with {decimal!r} as the decimal mark"
            raise RowError(row, f"{name} {fault}. Correct it, or delete the row.") from None
    return numbers
