"""From a path or a stream to text, or to the rows of a workbook."""

import codecs
import io
import os
import warnings
import zipfile
from decimal import Decimal
from typing import Any, NamedTuple

SIZE_LIMIT = 200_000_000  # bytes: about ten million rows

# UTF-32's marks come first, because one of them starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def _check_size(size: int) -> None:
    if size > SIZE_LIMIT:
        raise ValueError(
            f"The input is larger than the limit of {SIZE_LIMIT / 1e6:g} MB. Merge equal rows "
            "with a count column, or load the columns yourself and build a LifeData."
        )


def content_of(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        content = source.read(SIZE_LIMIT + 1)
        _check_size(len(content))
        return content
    _check_size(os.stat(os.fspath(source)).st_size)
    with open(source, "rb") as file:
        return content_of(file)


def decode(content: bytes | str, encoding: str | None) -> str:
    if isinstance(content, bytes):
        try:
            content = content.decode(encoding or _encoding_of(content))
        except (LookupError, UnicodeError) as error:
            raise ValueError(
                f"The text cannot be decoded ({error}). Name it with encoding=."
            ) from None
    if "\0" in content:
        raise ValueError("This is neither text nor an xlsx workbook. Save it as CSV or as xlsx.")
    # Old Windows programs end a file with Ctrl-Z.
    return content.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    for start, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        high_bytes = content[start:400:2]
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    for encoding in "utf-8", "cp1252":
        try:
            content.decode(encoding)
            return encoding
        except UnicodeError:
            pass
    return "latin-1"  # every Windows code page agrees on digits, separators and English words


def is_workbook(content: bytes | str) -> bool:
    return content[:4] == b"PK\x03\x04"


def workbook_rows(content: Any, sheet: str | None) -> list[Row]:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "Reading xlsx needs openpyxl: pip install 'bathtub_stats[xlsx]'"
        ) from error
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        sheets = {}
        if unpacked <= SIZE_LIMIT:
            with warnings.catch_warnings(action="ignore"):  # about styles that it cannot keep
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                names = [page.title for page in book.worksheets]
                sheets = {n: _sheet_rows(book[n]) for n in names if sheet in (None, n)}
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"This is no readable xlsx workbook ({error}). Save it as CSV.") from None
    _check_size(unpacked)
    filled = [rows for rows in sheets.values() if rows]
    if not sheets or len(filled) > 1:
        raise ValueError(f"The workbook has the sheets {names}. Choose one with sheet=.")
    return filled[0] if filled else []


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs record a size that would cut the sheet short
    rows = (list(map(_cell_text, values)) for values in page.iter_rows(values_only=True))
    return [Row(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        # Without a decimal mark, a true number can never look ambiguous.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else str(int(value) if isinstance(value, float) else value).strip()
