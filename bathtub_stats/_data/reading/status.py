"""A status column to each row's kind of observation, never by guessing."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError

from . import names
from .questions import Unclear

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
# And these only in a log of repairs.
_IN_A_LOG = dict.fromkeys(names.words("repair, repaired, replacement, replaced"), FAILED)
SAYS_START = re.compile(r"(start|begin)(ed|s)?( (of )?(observation|window|history))?")
SAYS_END = re.compile(r"(end|stop)(ed|s)?( (of )?(observation|window|history|data|study))?")
SAYS_NEW = re.compile(
    r"new|install(ed|ation)?|commission(ed|ing)?|deployed|delivered|fitted|inbetriebnahme|"
    r"(put|placed|entered|entry)( in| into)? service"
)
SAYS_GONE = re.compile(
    r"scrap(ped)?|de ?commission(ed|ing)?|uninstalled|disposed( of)?|disposal|written off|sold|"
    r"(removed|withdrawn|retired) from service"
)
SAYS_OVERHAUL = re.compile(r"overhaul|rebuil[dt]|refurbish|renew")
SAYS_VISIT = re.compile(r"^(inspect|check|preventi|preventa|pm$|service$|serviced$)")
# And these in a grid, with a column for each readout.
GRID_MARKS = dict.fromkeys(names.words("pass, passed, p, ok, good"), RUNNING)
GRID_MARKS |= dict.fromkeys(names.words("fail, failed, f, x, nok, ng"), FAILED)
_TRUTHS = dict.fromkeys(names.words("1, true, t, yes, y, wahr, vrai, ja, j, oui, si"), True)
_TRUTHS |= dict.fromkeys(names.words("0, false, f, no, n, falsch, faux, nein, non"), False)
_SURPYVAL = {"0": FAILED, "1": RUNNING, "-1": LEFT, "2": INTERVAL}

_OPENS_WITH_FAILURE = re.compile(r"(failed|failure|fail) (?!free|not|no\b)")
_SAYS_RUNNING = re.compile(
    r"\b(still|(not?|never|without|did not|didn t) (yet )?fail|unfailed|suspen(ded|sion$)|censor|"
    r"run ?out|surviv|running|lost to|preventive|end of (test|study)|^ok\b)"
)
# These only suggest a meaning. They order the offers, and are never read unaided.
_SUGGESTS_RUNNING = re.compile(
    r"\b(pulled|stopped|stop|abort|remov|withdr|retire|sold|scrapped good|planned|schedul|upgrad|"
    r"complete|finish|ended|end|in service|in stock|operat|activ|attiv|activo|ativo|funzion|"
    r"funcion|fonction|en service|in betrieb|lauft|planma|durchlauf|"
    r"no fault|nff|intact|good|pass|"
    r"(power|chamber|rig|fixture|equipment|tester|oven) (fail|fault|trip))"
    r"|打切|打ち切|正常|稼働|截尾|删失|运行|работ|исправ"
)
_SUGGESTS_FAILURE = re.compile(
    r"fail|fault|broke|break|crack|fractur|leak|seiz|burn|short|worn|rupture|defe[ck]t|repair|"
    r"wear|verschlei|bruch|"
    r"replace|kaput|guast|rott|aver[ií]|avari|awari|falh|storing|故障|失效|破損|破断|отказ"
)
_MISSPELT = 0.75  # difflib's likeness: "faild" has 0.9 of "failed"
_MOST_SHOWN = 8  # codes


def meaning_of(code: str) -> int | None:
    """Of a word, or a phrase such as "lost to follow-up", in a column of how units ended."""
    if code in MEANINGS:
        return MEANINGS[code]
    if _OPENS_WITH_FAILURE.match(code):
        return FAILED
    return RUNNING if _SAYS_RUNNING.search(code) else None


def suggested_by(code: str) -> int | None:
    """Its meaning, or else the one that its words suggest."""
    if (meaning := meaning_of(code)) is not None:
        return meaning
    if _SUGGESTS_RUNNING.search(code):
        return RUNNING
    return FAILED if _SUGGESTS_FAILURE.search(code) else None


@lru_cache(maxsize=2**14)  # a refusal tries many readings of the same cells
def code_of(cell: str) -> str:
    """One spelling for TRUE and true, and for 1, 1.0 and 1,0."""
    if cell.isdecimal():
        return str(int(cell[:100]))
    try:
        return f"{float(cell.replace(',', '.')):.15g}"
    except ValueError:
        return names.folded(cell) or cell


def all_words(cells: Iterable[str]) -> bool:
    return all(code_of(cell) in WORDS for cell in set(cells))


def all_codes(codes: Collection[str]) -> bool:
    return all(code in WORDS or code in _TRUTHS or code in _SURPYVAL for code in codes)


def says_running(code: str) -> bool:
    """In any column. A single letter does not count: S could be a size."""
    if code in WORDS:
        return len(code) > 1 and WORDS[code] == RUNNING
    return code not in MEANINGS and meaning_of(code) == RUNNING


def kinds(
    cells: Sequence[str],
    name: str,
    failure_codes: Collection[str],
    running_codes: Collection[str],
    is_log: bool = False,
) -> Array:
    codes = {cell: code_of(cell) for cell in dict.fromkeys(cells)}
    distinct = list(dict.fromkeys(codes.values()))
    require_codes([*running_codes, *failure_codes], distinct, name)
    running = dict.fromkeys(map(code_of, running_codes), RUNNING)
    if failure_codes:
        meaning = _beside(list(map(code_of, failure_codes)), distinct, name, not running)
    elif running:
        meaning = {
            code: RUNNING if says_running(code) else WORDS.get(code, FAILED) for code in distinct
        }
    else:
        meaning = _meaning(set(distinct), name)
    meaning = (_IN_A_LOG if is_log else {}) | meaning | running
    unknown = [cell for cell, code in codes.items() if code not in meaning]
    if unknown == [""]:
        fault = f"{name} is blank. Write whether that unit failed."
        is_a_code = len({meaning[code] for code in distinct if code}) == 1
        raise Unclear(fault, row=cells.index("")) if is_a_code else RowError(cells.index(""), fault)
    if unknown:
        raise _unknown(unknown, cells, name, bool(failure_codes))
    by_cell = {cell: meaning[code] for cell, code in codes.items()}
    return np.fromiter(map(by_cell.__getitem__, cells), np.int8, len(cells))


def require_codes(given: Iterable[str], distinct: Collection[str], name: str) -> None:
    for cell in given:
        if code_of(cell) not in distinct:
            raise ValueError(
                f"No row of {name} holds the code {cell!r}; it holds {_shown(distinct)}."
            )


def _shown(codes: Iterable[str]) -> str:
    filled = sorted(filter(None, codes))
    return ", ".join(filled[:_MOST_SHOWN] + (["..."] if filled[_MOST_SHOWN:] else []))


def _unknown(unknown: list[str], cells: Sequence[str], name: str, has_failures: bool) -> ValueError:
    first, *others = filter(None, unknown)
    template = "{name} holds {first!r}, whose meaning is not clear"
    if others:
        template += "; nor is that of {others}"
    if has_failures:
        template += (
            ". Add each to {option.failure_code} or to {option.running_code}, or correct it."
        )
    else:
        template += ". Name the failures' codes with {option.failure_code}, or correct it."
    fault = Note(template, name=name, first=first[:40], others=_shown(map(repr, others)))
    return Unclear(fault, row=cells.index(first))


def _known(codes: Iterable[str]) -> dict[str, int]:
    return {code: kind for code in codes if (kind := meaning_of(code)) is not None}


def _beside(failures: list[str], distinct: list[str], name: str, infer: bool) -> dict[str, int]:
    """Known words keep their meanings. With `infer`, other codes can be the running units.

    Beside one failure code, that is one other code at most: a third could be a second way to fail.
    """
    if failures == ["0"] and set(distinct) <= set(_SURPYVAL) and ("-1" in distinct or name == "c"):
        return _SURPYVAL
    meaning = _known(distinct)
    if set(failures) & set(_TRUTHS) - {"f"}:
        meaning.pop("f", None)  # beside T, it is "false"
    meaning |= dict.fromkeys(failures, FAILED)
    rest = [code for code in distinct if code not in meaning and not _is_misspelt(code, failures)]
    if not infer:
        return meaning
    if failures[1:]:
        return meaning | dict.fromkeys(rest, RUNNING)
    if RUNNING not in meaning.values():
        meaning |= dict.fromkeys(sorted(rest, key=lambda code: not code)[:1], RUNNING)
    return meaning | {code: RUNNING for code in rest if suggested_by(code) == RUNNING}


def _is_misspelt(code: str, failures: list[str]) -> bool:
    """ "no defect" is no slip for "defect", nor is one number for another."""
    return not code.isdecimal() and any(
        difflib.SequenceMatcher(None, code, failure).ratio() > _MISSPELT
        and not code.endswith(failure)
        for failure in failures
    )


def _meaning(distinct: set[str], name: str) -> dict[str, int]:
    plain = names.normal(name)
    has_words = bool(distinct & set(MEANINGS) - {"f"})
    has_truths = bool(distinct & set(_TRUTHS) - {"f"})
    if plain in names.MARKS_FAILURE | names.MARKS_CENSORING:
        marked, unmarked = (FAILED, RUNNING) if plain in names.MARKS_FAILURE else (RUNNING, FAILED)
        marks = distinct - {""}
        if "" in distinct and len(marks) == 1 and marks <= {"x", "*", "+", "1", "y", "yes", "true"}:
            return {marks.pop(): marked, "": unmarked}
        if distinct == {"f"} and marked == FAILED:
            template = (
                "{name} holds only F, which could mean 'failed' or 'false'. If every unit failed, "
                "say {code}."
            )
            raise Unclear(Note(template, name=name, code=Option(failure_code="F")))
        if has_truths and not has_words:
            return {code: marked if truth else unmarked for code, truth in _TRUTHS.items()}
    are_numbers = all(code.lstrip("-").isdigit() for code in distinct)
    if has_words or not (are_numbers or has_truths):
        return _known(distinct)
    template = (
        "{name} holds {codes}, and programs disagree on which means a failure: 0 in SurPyval and "
        "reliability, 1 in R and lifelines, 2 in R's 1/2 coding. Name it with "
        "{option.failure_code}."
    )
    if are_numbers and not all_codes(distinct):
        template += " If it counts the failures, say {count}."
    raise Unclear(Note(template, name=name, codes=_shown(distinct), count=Option(count=name)))
