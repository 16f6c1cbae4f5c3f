"""Columns as a CSV file or an xlsx workbook, in which numbers are numbers and text stays text."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape

from bathtub_stats._common.notes import printable

Columns = Mapping[str, Sequence[Any]]

# A spreadsheet that splits on another separator also starts a cell after that, or a line break.
_OPENS_A_FORMULA = re.compile(r"(^|[;\t\n])(?=[\s\"]*[-=+@])")
_NUMBER = re.compile(r"-\d+(\.\d+)?")
# Excel reads _x0041_ as A. It has an escape for that, which openpyxl does not undo.
_IN_AN_ESCAPE = re.compile(r"(?<=_)(?=x[0-9a-f]{4}_)", re.IGNORECASE)
_LONGEST_TEXT = 32_767  # in UTF-16
_WIDEST_COLUMN = 60
_MOST_SHEET_ROWS = 1_048_576
_NOT_IN_XML = {0xFFFE: "\ufffd", 0xFFFF: "\ufffd"}

# openpyxl takes fifteen seconds for 100,000 rows, so the workbook's few parts are written here.
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats"


def _links(**targets: str) -> str:
    links = (
        f'<Relationship Id="{kind}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return (
        f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}'
        "</Relationships>"
    )


def _content_type(part: str, kind: str) -> str:
    content = f"{_TYPE}-officedocument.spreadsheetml.{kind}+xml"
    return f'<Override PartName="/xl/{part}.xml" ContentType="{content}"/>'


_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + _content_type("workbook", "sheet.main")
        + _content_type("worksheets/sheet1", "worksheet")
        + _content_type("styles", "styles")
        + "</Types>"
    ),
    "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _links(worksheet="worksheets/sheet1.xml", styles="styles.xml"),
    "xl/workbook.xml": (
        f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>'
        '<sheet name="table" sheetId="1" r:id="worksheet"/></sheets></workbook>'
    ),
    # The second cell format keeps a text as text even when it is edited.
    "xl/styles.xml": (
        f'<styleSheet {_MAIN}><fonts><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
        '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf xfId="0"/><xf xfId="0" quotePrefix="1"/>'
        '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    ),
}


def _rows(columns: Columns, write: Callable[[Any], Any]) -> Iterator[Sequence[Any]]:
    """A sheet has no infinity or NaN, so those cells are left empty."""

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return write(None)
        return write(printable(value) if isinstance(value, str) else value)

    yield list(map(cell, columns))
    yield from zip(*(map(cell, column) for column in columns.values()))


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    return _OPENS_A_FORMULA.sub(r"\1'", value)


def as_csv(columns: Columns) -> bytes:
    """With a byte-order mark, without which Excel would not read it as UTF-8."""
    file = io.StringIO()
    csv.writer(file).writerows(_rows(columns, _csv_cell))
    return file.getvalue().encode("utf-8-sig")


def _xlsx_text(text: str) -> str:
    """Where it looks like an escape, it is written in several runs."""
    coded = text.encode("utf-16-le", "surrogatepass")
    if len(coded) > 2 * _LONGEST_TEXT:
        mark = f"... (cut from {len(text):,} characters)"
        text = coded[: 2 * (_LONGEST_TEXT - len(mark))].decode("utf-16-le", "ignore") + mark
    parts = _IN_AN_ESCAPE.split(escape(text.translate(_NOT_IN_XML)))
    runs = [f'<t xml:space="preserve">{part}</t>' for part in parts]
    return "".join(f"<r>{run}</r>" for run in runs) if runs[1:] else runs[0]


def _xlsx_cell(value: Any) -> str:
    if value is None:
        return "<c/>"
    if isinstance(value, str):
        return f'<c t="inlineStr" s="1"><is>{_xlsx_text(value)}</is></c>'
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    return f"<c><v>{value}</v></c>"


def as_xlsx(columns: Columns) -> bytes:
    if max(map(len, columns.values())) >= _MOST_SHEET_ROWS:
        raise ValueError("The table has more rows than a worksheet holds. Save it as .csv.")
    widths = (
        f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
        for number, width in enumerate((min(len(n) + 8, _WIDEST_COLUMN) for n in columns), 1)
    )
    rows = enumerate(_rows(columns, _xlsx_cell), 1)
    cells = "".join(f'<row r="{number}">{"".join(row)}</row>' for number, row in rows)
    sheet = (
        f"<worksheet {_MAIN}><cols>{''.join(widths)}</cols><sheetData>{cells}</sheetData>"
        "</worksheet>"
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, xml in (_PARTS | {"xl/worksheets/sheet1.xml": sheet}).items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>{xml}')
    return file.getvalue()
