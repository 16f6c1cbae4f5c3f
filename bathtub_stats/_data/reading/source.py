"""From a path or a stream to its bytes, and from those to text."""

import codecs
import os
import re
from typing import Any, NamedTuple

from bathtub_stats._common.notes import Note

SIZE_LIMIT = 200_000_000  # bytes: about ten million rows

# UTF-32's marks come first, because one of them starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Code pages, each with letters that life data in its script would have.
_SCRIPTS = {
    "cp932": "[\u3041-\u30ff時間故障状態]",
    "gbk": "[时间故障失效状态寿命]",
    "cp949": "[시간고장상태]",
    "cp1251": "(?i)врем|час|отказ|работ",
}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "neither text nor an xlsx workbook, but an old .xls or has a password",
    b"application/vnd.oasis.opendocument": "an OpenDocument (.ods) file",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def check_size(size: int) -> None:
    if size > SIZE_LIMIT:
        raise ValueError(
            f"The input is larger than the limit of {SIZE_LIMIT / 1e6:g} MB. Merge equal rows "
            "with a count column, or load the columns yourself and build a LifeData."
        )


def content_of(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        content = source.read(SIZE_LIMIT + 1)
        check_size(len(content))
        return content
    check_size(os.stat(os.fspath(source)).st_size)
    with open(source, "rb") as file:
        return content_of(file)


def decode(content: bytes | str, encoding: str | None) -> str:
    if isinstance(content, bytes):
        try:
            content = content.decode(encoding or _encoding_of(content))
        except (LookupError, UnicodeError) as error:
            raise ValueError(
                Note(
                    "The text cannot be decoded ({why}). Name it with {option.encoding}.",
                    why=str(error),
                )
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


def other_encodings(content: bytes | str) -> list[str]:
    """If the text is not UTF and has words without a Latin letter: the likely code pages."""
    if isinstance(content, str) or _encoding_of(content) not in ("cp1252", "latin-1"):
        return []
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xfc]){2}", content[:10_000]):
        return []
    texts = {encoding: content[:10_000].decode(encoding, "replace") for encoding in _SCRIPTS}
    usual = {
        name: len(re.findall(_SCRIPTS[name], text))
        for name, text in texts.items()
        if "\ufffd" not in text[:-1]
    }
    return [name for name in sorted(usual, key=lambda name: -usual[name]) if usual[name]] or [
        "cp1251"
    ]


def is_workbook(content: bytes | str) -> bool:
    """Raises for a format that is known, but not read."""
    if isinstance(content, str):
        return False
    for signature, kind in _UNREAD.items():
        if content.startswith(signature) or (len(signature) > 20 and signature in content[:200]):
            raise ValueError(f"This is {kind}. Save it as CSV or as xlsx.")
    return content.startswith(b"PK\x03\x04")
