"""A status column to each row's kind of observation, never by guessing."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._data.columns import RowError
from .._numerics import Array
from . import names

RUNNING, FAILED, LEFT, INTERVAL = range(4)

_FAILED = names.words(
    "f, fail, failed, failure, dead, died, death, event, broken, ausgefallen, ausfall, defekt, "
    "defaillant, panne, falla, fallo"
)
_RUNNING = names.words(
    "s, susp, suspended, suspension, c, cens, censored, right censored, running, still running, "
    "working, survived, alive, unfailed, not failed, no failure, runout, run out, zensiert, "
    "censure, censurado"
)
WORDS = dict.fromkeys(_FAILED, FAILED) | dict.fromkeys(_RUNNING, RUNNING)
WORDS |= {"left censored": LEFT, "interval censored": INTERVAL}
# These have everyday meanings too, so they count only in a column that is known to be the status.
_IN_CONTEXT = dict.fromkeys(
    names.words(
        "p, pass, passed, ok, good, operating, operational, active, in service, removed, "
        "withdrawn, right, intakt, lost, in use, preventive, preventative, pm, scheduled, retired"
    ),
    RUNNING,
) | {"left": LEFT, "interval": INTERVAL, "exact": FAILED}
MEANINGS = WORDS | _IN_CONTEXT
_TRUTHS = dict.fromkeys(names.words("1, true, t, yes, y, wahr, vrai, ja, oui, si"), True)
_TRUTHS |= dict.fromkeys(names.words("0, false, f, no, n, falsch, faux, nein, non"), False)
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": LEFT, "2": INTERVAL}
PHRASES = re.compile(
    r"\b(still|not? (yet )?fail|unfailed|suspen(ded|sion$)|censor|run ?out|surviv|running|lost to|"
    r"preventive|end of (test|study))"
)
_MISSPELT = 0.75  # difflib's likeness: "faild" has 0.9 of "failed"


def meaning_of(code: str) -> int | None:
    """Of a word, or a phrase such as "lost to follow-up", in a column of how units ended."""
    return MEANINGS.get(code, RUNNING if PHRASES.search(code) else None)


def code_of(cell: str) -> str:
    """One spelling for TRUE and true, and for 1, 1.0 and 1,0."""
    try:
        return f"{float(cell.replace(',', '.')):g}"
    except ValueError:
        return names.folded(cell) or cell


def all_words(cells: Iterable[str]) -> bool:
    return all(code_of(cell) in WORDS for cell in set(cells))


def all_codes(codes: Collection[str]) -> bool:
    return all(code in WORDS or code in _TRUTHS or code in _SURPYVAL for code in codes)


def says_running(code: str) -> bool:
    """A single letter does not count: S could be a size."""
    return len(code) > 1 and WORDS.get(code) == RUNNING


def kinds(
    cells: Sequence[str], name: str, failure_code: str | None, running_codes: Collection[str]
) -> Array:
    codes = {cell: code_of(cell) for cell in dict.fromkeys(cells)}
    found = list(dict.fromkeys(codes.values()))
    shown = ", ".join(sorted(filter(None, found))[:8]) + ", ..." * (len(found) > 8)
    for given in [*running_codes, failure_code]:
        if given is not None and code_of(given) not in found:
            raise ValueError(f"No row of {name} holds the code {given!r}; it holds {shown}.")
    running = dict.fromkeys(map(code_of, running_codes), RUNNING)
    if failure_code is not None:
        meaning = _beside(code_of(failure_code), found, name, not running) | running
        remedy = "Correct it, or list the values of all the running units with running_code=."
    elif running:
        others = (code for code in found if code not in running)
        meaning = {code: WORDS.get(code, FAILED) for code in others} | running
        remedy = ""
    else:
        meaning = _meaning(set(found), name, shown)
        remedy = "Correct it, or name the failure's code with failure_code=."
    for cell, code in codes.items():
        if code not in meaning:
            fault = f"holds {cell[:40]!r}, whose meaning is not clear (it has {shown}). {remedy}"
            fault = fault if cell else "is blank. Write whether that unit failed."
            raise RowError(cells.index(cell), f"{name} {fault}")
    by_cell = {cell: meaning[code] for cell, code in codes.items()}
    return np.fromiter(map(by_cell.__getitem__, cells), np.int8, len(cells))


def _known(codes: Iterable[str]) -> dict[str, int]:
    return {code: kind for code in codes if (kind := meaning_of(code)) is not None}


def _beside(failure: str, found: list[str], name: str, infer_running: bool) -> dict[str, int]:
    """Known words keep their meanings. If none of them is a running unit, one other code can be."""
    if failure == "0" and set(found) <= set(_SURPYVAL) and ("-1" in found or name == "c"):
        return _SURPYVAL
    meaning = _known(found)
    if failure in _TRUTHS and failure != "f":
        meaning.pop("f", None)  # beside T, it is "false"
    meaning[failure] = FAILED
    rest = [code for code in found if code not in meaning]
    if infer_running and RUNNING not in meaning.values():
        alike = [c for c in rest if difflib.SequenceMatcher(None, c, failure).ratio() > _MISSPELT]
        usual = [code for code in rest if code not in alike or code.endswith(failure)]
        meaning |= dict.fromkeys(sorted(usual, key=lambda code: not code)[:1], RUNNING)
    return meaning


def _meaning(found: set[str], name: str, shown: str) -> dict[str, int]:
    plain = names.normal(name)
    marks_failure = plain in names.MARKS_FAILURE
    if marks_failure or plain in names.MARKS_CENSORING:
        marked, unmarked = (FAILED, RUNNING) if marks_failure else (RUNNING, FAILED)
        marks = found - {""}
        if "" in found and len(marks) == 1 and marks <= {"x", "*", "+", "1", "y", "yes", "true"}:
            return {marks.pop(): marked, "": unmarked}
        if found == {"f"} and marks_failure:
            raise ValueError(
                f"{name} holds only F, which could mean 'failed' or 'false'. If every unit failed, "
                "say failure_code='F'."
            )
        if not found & set(MEANINGS) - {"f"} and found & set(_TRUTHS) - {"f"}:
            return {code: marked if truth else unmarked for code, truth in _TRUTHS.items()}
    numbers = all(code.lstrip("-").isdigit() for code in found)
    if found & set(MEANINGS) - {"f"} or not (numbers or found & set(_TRUTHS) - {"f"}):
        return _known(found)
    counts = f" If it counts the failures, say count={name!r}." * (numbers and not all_codes(found))
    raise ValueError(
        f"{name} holds {shown}, and programs disagree on which means a failure: 0 in SurPyval and "
        "reliability, 1 in R and lifelines, 2 in R's 1/2 coding. Name it with failure_code=."
        + counts
    )
