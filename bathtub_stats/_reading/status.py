"""A status column to "failed or not", never by guessing."""

from collections.abc import Sequence

import numpy as np

from .._data.columns import RowError
from .._numerics import Array
from . import names

_WORDS = dict.fromkeys(
    ["f", "fail", "failed", "failure", "dead", "died", "death", "event", "broken"], True
)
_WORDS |= dict.fromkeys(
    ["s", "susp", "suspended", "suspension", "c", "cens", "censored", "right censored"], False
)
_WORDS |= dict.fromkeys(
    ["running", "working", "survived", "alive", "unfailed", "not failed"], False
)
_TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "vrai"], True) | dict.fromkeys(
    ["0", "false", "f", "no", "n", "falsch", "faux"], False
)


def code_of(cell: str) -> str:
    """One spelling for TRUE and true, and for 1, 1.0 and 1,0."""
    try:
        return f"{float(cell.replace(',', '.')):g}"
    except ValueError:
        return " ".join(cell.casefold().split())


def all_words(cells: Sequence[str]) -> bool:
    return all(code_of(cell) in _WORDS for cell in set(cells))


def any_word(cells: Sequence[str]) -> bool:
    """A single letter does not count: F could be a grade."""
    return any(len(cell) > 1 and code_of(cell) in _WORDS for cell in set(cells))


def all_codes(cells: Sequence[str]) -> bool:
    return all(code_of(cell) in {*_WORDS, *_TRUTHS, "2", "-1"} for cell in set(cells))


def failed_flags(cells: Sequence[str], name: str, failure_code: str | None) -> Array:
    codes = {cell: code_of(cell) for cell in dict.fromkeys(cells)}
    if "" in codes:
        raise RowError(cells.index(""), f"{name} is blank. Say whether that unit failed.")
    found = list(dict.fromkeys(codes.values()))
    shown = ", ".join(sorted(found)[:8]) + ", ..." * (len(found) > 8)
    if failure_code is None:
        meaning = _meaning(set(found), name, shown)
        remedy = "Use F or S, failed or running, or name the failure's code with failure_code=."
    else:
        code = code_of(failure_code)
        if code not in found:
            raise ValueError(f"No row of {name} holds the code {failure_code!r}; it holds {shown}.")
        others = [other for other in found if other != code]
        running = [other for other in others if _WORDS.get(other) is False] or others[:1]
        meaning = {code: True} | dict.fromkeys(running, False)
        remedy = f"Beside the failure's code, {code}, there can be only one for a running unit."
    for cell, code in codes.items():
        if code not in meaning:
            fault = f"{name} holds {cell[:40]!r}, whose meaning is not clear (it has {shown})."
            raise RowError(cells.index(cell), f"{fault} {remedy}")
    by_cell = {cell: meaning[code] for cell, code in codes.items()}
    return np.fromiter(map(by_cell.__getitem__, cells), bool, len(cells))


def _meaning(found: set[str], name: str, shown: str) -> dict[str, bool]:
    plain = names.normal(name)
    marks_failure = plain in names.MARKS_FAILURE
    if found & set(_WORDS) - {"f"} or not found & set(_TRUTHS) - {"f"}:
        if found == {"f"} and marks_failure:
            raise ValueError(
                f"{name} holds only F, which could mean 'failed' or 'false'. If every unit failed, "
                "say failure_code=F."
            )
        if found & set(_WORDS) or not all(code.lstrip("-").isdigit() for code in found):
            return _WORDS
    elif marks_failure or plain in names.MARKS_CENSORING:
        return {code: truth == marks_failure for code, truth in _TRUTHS.items()}
    raise ValueError(
        f"{name} holds {shown}, and programs disagree on which means a failure: 0 in SurPyval and "
        "reliability, 1 in R and lifelines, 2 in R's 1/2 coding. Name it with failure_code=."
    )
