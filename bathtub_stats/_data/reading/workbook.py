"""The rows of an xlsx workbook, as text."""

import io
import re
import zipfile
from typing import Any

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics.silence import silence

from . import source
from .frames import cell_text
from .options import ALL_SHEETS
from .source import Row

# openpyxl's fast reader shows neither merged cells nor formulas, so the sheet's XML is searched.
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)\d+"[^>]*(?<!/)><(?!/)')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_UNCOMPUTED = re.compile(
    rb"<(?:\w+:)?c ([^>]*)><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)"
    rb"(<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)


def _chosen(book: Any, sheet: str | None) -> list[str]:
    named = [page.title for page in book.worksheets if page.title == sheet]
    if named or sheet not in (None, ALL_SHEETS):
        return named
    return [page.title for page in book.worksheets if page.sheet_state == "visible"]


def sheets_of(content: Any, sheet: str | None) -> dict[str, list[Row]]:
    """The rows of the named sheet, or of each visible one that has any."""
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            'Reading xlsx needs openpyxl: pip install "bathtub_stats[xlsx]"'
        ) from error
    sheets = {}
    names = []
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= source.SIZE_LIMIT:
            with silence():  # about styles that it cannot keep
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                names = [page.title for page in book.worksheets]
                sheets = {name: _sheet(book[name], openpyxl.utils) for name in _chosen(book, sheet)}
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"This is no readable xlsx workbook ({error}). Save it as CSV.") from None
    source.check_size(unpacked)
    for _, uncomputed in sheets.values():
        if uncomputed:
            raise ValueError(
                f"Cell {uncomputed} holds a formula with no stored value. Open the workbook in a "
                "spreadsheet program and save it, so that the value is computed."
            )
    filled = {name: rows for name, (rows, _) in sheets.items() if rows}
    if not sheets or (not filled and sheet is None and len(names) > len(sheets)):
        raise ValueError(which_sheet(names))
    return filled


def which_sheet(names: list[str]) -> Note:
    return Note("The workbook has the sheets {names}. Choose one with {option.sheet}.", names=names)


def _sheet(page: Any, utils: Any) -> tuple[list[Row], str | None]:
    """Its rows, and the first cell whose formula was never computed."""
    # openpyxl has no public way to a sheet's XML. A test names this call, should it move.
    with page._get_source() as file:
        xml = file.read()
    uncomputed = (
        re.search(rb'\br="(\w+)"|$', attributes)[1] or b"?"  # type: ignore[index]
        for attributes, value in _UNCOMPUTED.findall(xml)
        if not (value and b't="str"' in attributes)  # such a formula gave an empty text
    )
    # An empty cell that is only formatted would pad its row to thousands of columns.
    letters = {name.decode() for name in set(_FILLED.findall(xml))}
    width = max(map(utils.column_index_from_string, letters), default=None)
    page.reset_dimensions()  # some programs record a size that would cut the sheet short
    rows = enumerate(page.iter_rows(max_col=width, values_only=True), 1)
    lines = {line: cells for line, values in rows if any(cells := list(map(cell_text, values)))}
    for span in _MERGED.findall(xml):
        left, top, right, bottom = utils.range_boundaries(span.decode())
        first = lines.get(top, [])[left - 1 : left]
        for line in range(top, min(bottom, max(lines, default=0)) + 1) if any(first) else ():
            # Across a row of data, a merged number is still one number.
            last = left if re.match(r"[-\d]", first[0]) else min(right, len(lines[top]))
            if line in lines:
                lines[line][left - 1 : last] = first * (last - left + 1)
    return [Row(line, cells) for line, cells in lines.items()], next(
        uncomputed, b""
    ).decode() or None
