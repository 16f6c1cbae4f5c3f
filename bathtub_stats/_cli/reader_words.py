"""The reader's messages, which still name keywords in plain text, for the command line."""

import re

from .._reading.questions import Unsettled
from .._report.options import READING, as_flags, flag

_QUOTED = r"""(?<![\w=])(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_KEYWORD = re.compile(
    rf"{_QUOTED}|(?<![^ (])({'|'.join(READING)})="
    r"""(?:True|('[^']*'|"[^"]*")|(?=[ .,;)]|$))"""
)


def in_flags(error: Exception, message: str) -> str:
    def reworded(found: re.Match[str]) -> str:
        name, value = found.groups()
        return f"{flag(name)} {value or ''}".rstrip() if name else found[0]

    if isinstance(error, Unsettled):
        return error.worded(_KEYWORD.sub(reworded, error.reason), as_flags)
    return _KEYWORD.sub(reworded, message)
