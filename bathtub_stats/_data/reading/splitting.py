"""Split text into rows of cells."""

import contextlib
import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from . import names
from .header import HEAD, SPACES, header_row
from .numbers import is_number, is_value, split_unit
from .source import Row

_DELIMITERS = "\t;|,"
# Not a spreadsheet's error such as #N/A, a column named #, or a line that ends a quoted cell.
_COMMENT = re.compile(
    r'^[ \t]*(?://|#(?![A-Z/0]+[!?]|N/A|[,;\t|]))(?:[^"\n]|"[^"\n]*")*$', re.MULTILINE
)
_RULE = re.compile(r"^(?=.*[-=_]{3})[-=_+|:,; \t]+$", re.MULTILINE)
_SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}( \d{3})*([.,]\d+)?\+?")


def _split(text: str, delimiter: str | None) -> Iterator[Row]:
    if delimiter is None:
        lines = enumerate(map(str.strip, io.StringIO(text)), 1)
        yield from (Row(line, [cell.strip('"').strip()]) for line, cell in lines if cell.strip('"'))
        return
    if delimiter == SPACES:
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


def without_rules(text: str) -> str:
    """A line that is drawn of dashes becomes an empty one."""
    return _RULE.sub("", text) if "---" in text or "===" in text or "___" in text else text


def without_comments(text: str) -> tuple[str, list[Row]]:
    """Comment lines become empty ones. A header that is written as a comment stays."""
    matches = list(_COMMENT.finditer(text)) if "#" in text or "//" in text else []
    numbered = [comment for comment in matches if re.match(r"\s*#\s*\d", comment[0])]
    if 2 * len(numbered) >= text.strip().count("\n"):  # these are units, named #1, #2, ...
        matches = [comment for comment in matches if not re.match(r"\s*#\s*\d", comment[0])]
    parts = []
    comments = []
    line = 1
    done = 0
    at_top = True
    for comment in matches:
        before = text[done : comment.start()]
        words = comment[0].strip().lstrip("#/ ")
        line = line + before.count("\n")
        done = comment.end()
        at_top = at_top and not before.strip()
        cells = re.split(r"[,;\t| ]+", words)
        below = text[done : done + 200].split()[:1]
        heads = at_top and re.match(r"[-.\d]", "".join(below)) and not any(map(is_number, cells))
        if heads and any(map(names.names_ages, cells)):
            parts += [before, words]
        else:
            parts.append(before)
            comments.append(Row(line, [cell.strip() for cell in re.split(r"[,;\t|]", words)]))
    return "".join([*parts, text[done:]]), comments


def split(text: str, wanted: Collection[str], decimal: str | None) -> tuple[list[Row], str | None]:
    """The rows, and the delimiter: None for one cell to a line."""
    if declared := re.match(r'"?sep=(.)"?[;,]*\n', text):  # Excel's way to name the delimiter
        delimiter: str | None = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:200_000], wanted, decimal)
    rows = list(_split(text, delimiter))
    if _has_row_labels(rows, text, delimiter):
        rows[0].cells.insert(0, "")
    return rows, delimiter


def _has_row_labels(rows: list[Row], text: str, delimiter: str | None) -> bool:
    """R writes a label before each row, and no name for those in the header."""
    if len(rows) < 2 or any(map(is_value, rows[0].cells)):
        return False
    if any(len(row.cells) != len(rows[0].cells) + 1 for row in islice(rows, 1, HEAD)):
        return False
    labels = [row.cells[0] for row in rows[1:HEAD]]
    numbered = delimiter != "," and labels == [str(n + 1) for n in range(max(len(labels), 2))]
    return numbered or f'\n"{labels[0]}"{delimiter}' in text[:10_000]


def _head(text: str, delimiter: str | None) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(ValueError):  # a wrong delimiter makes quotes look misplaced
        rows.extend(islice(_split(text, delimiter), HEAD))
    if _has_row_labels(rows, text, delimiter):
        rows[0].cells.insert(0, "")
    return rows


def _has_spaces_in_cells(first: str, body: list[str], titled: bool) -> bool:
    """Under a title that is one name, "1 200" and "120 s" are one cell each."""
    if not body or (titled and any(mark in first for mark in "\t;|,")):
        return False
    grouped = all(map(_SPACED_THOUSANDS.fullmatch, body)) and any(b[:2] != "1 " for b in body)
    return (titled and grouped) or all(split_unit(line)[1] for line in body[-5:])


def _gives_a_header(text: str, delimiter: str, wanted: Collection[str]) -> bool:
    """Of several known names, with as many cells below."""
    rows = _head(text, delimiter)
    index = header_row(rows, wanted)
    if index is None:
        return False
    widths = [len(row.cells) for row in rows[index : index + 2]]
    if min(widths) <= 1 or (index > 0 and len(widths) == 1):
        return False
    return delimiter != SPACES or widths[0] == widths[-1]


def _gives_even_rows(text: str, delimiter: str) -> bool:
    """Under a row of names, whether or not those are known. Text may hold spaces of its own."""
    rows = _head(text, delimiter) if delimiter != SPACES else []
    widths = {len(row.cells) for row in rows}
    return len(widths) == 1 and min(widths) > 2 and not any(map(is_value, rows[0].cells))


def _delimiter(text: str, wanted: Collection[str], decimal: str | None) -> str | None:
    lines = _head(text, None)
    body = [row.cells[0] for row in lines if re.search(r"\d", row.cells[0])][-20:]
    titled = header_row(lines, wanted) is not None
    one_column = titled and all(map(is_value, body[1:]))
    if lines and _has_spaces_in_cells(lines[0].cells[0], body, titled):
        return None
    for delimiter in _DELIMITERS + SPACES:
        if one_column and delimiter == decimal:
            continue  # over decimal commas, "Time, hours" is one name
        if _gives_a_header(text, delimiter, wanted) or _gives_even_rows(text, delimiter):
            return delimiter
    several = any(
        re.search(r"\d,? +\d", b) and not _SPACED_THOUSANDS.fullmatch(b) for b in body[1:]
    )
    if one_column and not several:
        return None
    for delimiter in _DELIMITERS:
        if delimiter != decimal and any(delimiter in line for line in body[-1:] + body[1:]):
            return delimiter
    return SPACES
