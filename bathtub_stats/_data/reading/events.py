"""What each row of a log records: a repair, an overhaul, or the start or end of observation."""

import numpy as np

from bathtub_stats._common.notes import Note, Option, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import after_failure_of
from bathtub_stats._data.histories import (
    END,
    RENEWAL,
    REPAIR,
    SEEN,
    START,
    first_in_run,
    last_rows,
    starts_of_runs,
)

from . import status
from .logs import end_codes
from .options import Options
from .questions import Question, Unclear
from .roles import Roles
from .table import Column

_MOST_NAMED = 8  # codes


def coded_events(
    column: Column, roles: Roles, units: Array, times: Array, assumed: list[str]
) -> Array:
    """The kind of each row, from its code. What is inferred is added to `assumed`."""
    options = roles.options
    by_cell = {cell: status.code_of(cell) for cell in column.distinct}
    codes = np.array([by_cell[cell] for cell in column.cells])
    spelling = {code: cell for cell, code in by_cell.items()}
    kinds = _named_kinds(spelling, column, options)
    assumed += _departures(kinds, spelling, column)
    rest = [code for code in spelling if code not in kinds]
    try:
        kinds |= _plain_kinds(rest, spelling, column, options)
    except Unclear:
        inferred = _kinds_by_structure(rest, kinds, units, times, codes)
        if "entry" in roles and not inferred:
            inferred = _kinds_of_windows(rest, units, times, codes)
        # In a step-stress test in which every unit failed, the last rows are the failures.
        may_be_steps = "entry" in roles and not options.repairs and inferred.get("0") != END
        if not inferred or options.failure_code or may_be_steps:
            raise
        kinds |= inferred
        assumed.append(_inference(column, inferred, spelling))
    roles.table.warnings += _unknown_repairs(kinds, spelling, column, options)
    events = np.array([kinds[code] for code in spelling])[_positions(codes, list(spelling))]
    return _with_ends(events, codes, units, times, after_failure_of(options.repairs).renews)


def _positions(codes: Array, distinct: list[str]) -> Array:
    order = np.argsort(distinct)
    return order[np.searchsorted(np.array(distinct)[order], codes)]


def _named_kinds(spelling: dict[str, str], column: Column, options: Options) -> dict[str, int]:
    """Of the codes that the options name, or whose words only a log uses."""
    given: dict[str, int] = {}
    for kind, cells in (
        (SEEN, options.running_code),
        (REPAIR, options.failure_code),
        (RENEWAL, options.renewal_code),
        (START, options.start_code),
    ):
        status.require_codes(cells, spelling, column.name)
        given |= dict.fromkeys(map(status.code_of, cells), kind)
    kinds = {}
    for code, cell in spelling.items():
        if given.get(code, SEEN) in (RENEWAL, START):
            kinds[code] = given[code]
        elif given.get(code) == REPAIR:
            continue
        elif said := _said_kind(code, code in given):
            kinds[code] = said
        elif status.SAYS_OVERHAUL.search(code) and code not in given:
            question = Note(
                "{name} holds {cell!r}. Say {renews} if that makes the unit as good as new, "
                "{running} if it changes nothing, or {failure} if it is one more repair.",
                name=column.name,
                cell=cell,
                renews=Option(renewal_code=cell),
                running=Option(running_code=cell),
                failure=Option(failure_code=cell),
            )
            answers = {
                "renewal_code": [*options.renewal_code, cell] if options.renewal_code else cell
            }
            raise Question(question, answers, row=column.cells.index(cell))
        elif status.SAYS_OVERHAUL.search(code) or status.SAYS_VISIT.search(code):
            kinds[code] = SEEN
    return kinds


def _said_kind(code: str, is_running: bool) -> int | None:
    if status.SAYS_START.fullmatch(code) or (status.SAYS_NEW.fullmatch(code) and not is_running):
        return START
    if status.SAYS_END.fullmatch(code) or (status.SAYS_GONE.fullmatch(code) and not is_running):
        return END
    return None


def _departures(kinds: dict[str, int], spelling: dict[str, str], column: Column) -> list[Note]:
    """A unit may have been scrapped because it failed."""
    template = "In {name!r}, {cell!r} was taken to end a unit's observation, with no failure."
    remedy = Note("{option.failure_code} says otherwise.")
    return [
        Note(template, name=column.name, cell=spelling[code], remedies=[remedy])
        for code, kind in kinds.items()
        if kind == END and status.SAYS_GONE.fullmatch(code)
    ]


def _unknown_repairs(
    kinds: dict[str, int], spelling: dict[str, str], column: Column, options: Options
) -> list[Note]:
    """The only code besides the ends must be the repairs'. One of several need not be."""
    repairs = [code for code, kind in kinds.items() if kind == REPAIR]
    unnamed = [code for code in repairs if code not in map(status.code_of, options.failure_code)]
    unknown = [repr(spelling[c]) for c in unnamed if status.suggested_by(c) != status.FAILED]
    if not (unknown and repairs[1:]):
        return []
    template = (
        "{name!r} holds {cells}, whose meaning is not known. Each such row was counted as a "
        "repair. If that is right, name the code with {option.failure_code}; if not, with "
        "{option.running_code}, {option.start_code} or {option.renewal_code}."
    )
    return [Note(template, name=column.name, cells=joined(unknown[:_MOST_NAMED], ", ", "and"))]


def installations(column: Column, options: Options, units: Array, times: Array) -> Array | None:
    """For each row, the date of its unit's installation; None unless each unit has such a row."""
    others = set(map(status.code_of, [*options.failure_code, *options.running_code]))
    codes = map(status.code_of, column.distinct)
    are_new = np.array([bool(status.SAYS_NEW.fullmatch(c)) and c not in others for c in codes])
    is_new = are_new[column.places]
    order = np.lexsort((~is_new, times, units))
    if not is_new[order][starts_of_runs(units[order])].all():
        return None
    origins = np.empty(times.size)
    origins[order] = times[order][first_in_run(is_new[order])]
    return origins


def _plain_kinds(
    codes: list[str], spelling: dict[str, str], column: Column, options: Options
) -> dict[str, int]:
    """Of the other codes, as in any status column."""
    if not codes:
        return {}
    failure_codes, running_codes = (
        [cell for cell in cells if status.code_of(cell) in codes]
        for cells in (options.failure_code, options.running_code)
    )
    # The other rows take one of these codes, so that an error still names its own row.
    kept = {cell: status.code_of(cell) in codes for cell in column.distinct}
    stand_in = spelling[codes[0]]
    cells = [cell if kept[cell] else stand_in for cell in column.cells]
    kinds = status.kinds(cells, column.name, failure_codes, running_codes, is_log=True)
    if np.any(kinds > status.FAILED):
        raise ValueError(f"{column.name} marks intervals, but a repair needs one age or date.")
    meanings = dict(zip(cells, np.where(kinds == status.FAILED, REPAIR, SEEN).tolist()))
    return {status.code_of(cell): kind for cell, kind in meanings.items()}


def _kinds_by_structure(
    rest: list[str], kinds: dict[str, int], units: Array, times: Array, codes: Array
) -> dict[str, int]:
    """Once every unit has its end, the other codes are repairs. Empty if that is not so."""
    ends = end_codes(units, times, codes)
    said_ends = [code for code, kind in kinds.items() if kind == END]
    has_ends = ends or np.unique(units[np.isin(codes, said_ends)]).size == np.unique(units).size
    repairs = [code for code in rest if code not in ends]
    if not has_ends or "" in repairs or status.RUNNING in map(status.suggested_by, repairs):
        return {}
    return {code: END if code in ends else REPAIR for code in rest}


def _kinds_of_windows(rest: list[str], units: Array, times: Array, codes: Array) -> dict[str, int]:
    """Of two codes, one that every unit's last row has is that of a window with no repair."""
    last = set(codes[last_rows(units, times, np.full(units.size, True))])
    if len(rest) != 2 or len(last) != 1 or np.unique(units).size < 2 or last & {"1", "true"}:
        return {}
    return {code: END if code in last else REPAIR for code in rest}


def _inference(column: Column, kinds: dict[str, int], spelling: dict[str, str]) -> Note:
    clauses = []
    for kind, meaning in (END, "the end of a unit's observation"), (REPAIR, "a repair"):
        cells = [repr(spelling[code]) for code in kinds if kinds[code] == kind]
        if cells:
            template = "{cells} was taken to mark {meaning}"
            clauses.append(Note(template, cells=joined(cells, ", ", "or"), meaning=meaning))
    return Note(
        "In {name!r}, {clauses}, since each unit's last row has an end.",
        remedies=[Note("{option.failure_code} and {option.running_code} say otherwise.")],
        name=column.name,
        clauses=joined(clauses, ", and "),
    )


def _with_ends(events: Array, codes: Array, units: Array, times: Array, renews: bool) -> Array:
    """A running row ends the unit's observation, unless the log shows that the unit went on."""
    going_on = [
        code
        for code in set(codes[events == SEEN])
        if status.SAYS_OVERHAUL.search(code) or status.SAYS_VISIT.search(code)
    ]
    may_end = (events == SEEN) & ~np.isin(codes, going_on)
    if renews:  # a unit that was taken off while it ran has been replaced
        latest = np.full(units.max() + 1, -np.inf)
        np.fmax.at(latest, units, times)
        return np.where(may_end & ~(times < latest[units]) | (events == END), END, events)
    last_code = np.full(units.max() + 1, "", codes.dtype)
    rows = last_rows(units, times, may_end | (events == END))
    last_code[units[rows]] = codes[rows]
    has_windows = np.any(events == START)
    return np.where(may_end & (has_windows | (codes == last_code[units])), END, events)
