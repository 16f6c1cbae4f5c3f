"""The columns that have no role, and ages that may be none: each doubt that the judge leaves."""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note, Option, joined
from bathtub_stats._common.numerics import Array

from . import judge, logs, names, readouts, status
from .judge import CLEAR, CREDIBLE, JUDGES, NO, POSSIBLE, SAID
from .options import NONE
from .roles import AGES, Roles
from .table import Column, titles

_MOST_GROUPS = 12
_WOULD = {
    "status": "say which units failed",
    "count": "count the units in each row",
    "weight": "weigh the rows",
    "entry": "hold ages at entry",
    "since": "hold a meter's readings at installation",
    "censor_time": "hold the ages of the units that have no time",
    "suspensions": "count the units that were taken off",
    "at_risk": "count the units that began each period",
    "survivors": "count the units that were left after each period",
    "shipped": "count the units of a warranty chart",
    "end": "hold the ends of intervals",
    "time": "be the time",
    "unit_id": "name units that each have several rows, as in a log of repairs",
}
_BY_THE_JUDGE = "status", "count", "weight", "entry", "since", "censor_time", "shipped"
_MOST_PAIRED = 6  # columns that are tried as the failures in a table of readouts


class Doubt(NamedTuple):
    message: Note
    fit: float  # from `CREDIBLE` up the reader asks; below that it reads the file, and warns
    column: Column | None = None  # that was left out


def doubts_of(roles: Roles, failed: Array) -> list[Doubt]:
    """`failed` says how each row of the table was read."""
    unused = [c for c in roles.spare if c.filled and not _is_ruled_out(c, roles)]
    doubts = [_of_unused(column, roles, failed) for column in unused]
    return [doubt for doubt in (_of_ages(roles), *doubts, _of_count(roles)) if doubt]


def _is_ruled_out(column: Column, roles: Roles) -> bool:
    """Whether it is named for a role that the options say no column has."""
    named = names.role_of(column.title)
    return bool(named and roles.options.columns.get(named[0]) == NONE)


def _fits(column: Column, roles: Roles) -> dict[str, float]:
    """How well an unused column fits each role that would change the reading."""
    fits = {role: JUDGES[role](column, roles) for role in _BY_THE_JUDGE if roles.open(role)}
    if roles.options.as_of and column.dated:
        fits["censor_time"] = min(fits.get("censor_time", NO), POSSIBLE)
    if fits.get("since", 0) < CLEAR and "time" in roles.options.columns:
        fits.pop("since", None)
    if not (roles.is_log or roles.options.unit_id) and logs.has_many_repeated_labels(column):
        fits["unit_id"] = POSSIBLE
    if _is_another_time(column, roles):
        fits["time"] = POSSIBLE
    if "time" in roles and not column.may_be_dated and judge.end(column, roles) >= CLEAR:
        fits["end"] = POSSIBLE
    if not roles.has("status", "suspensions", *readouts.ROLES):
        fits |= _fits_in_a_life_table(column, roles)
    return {role: fit for role, fit in fits.items() if fit >= POSSIBLE}


def _fits_in_a_life_table(column: Column, roles: Roles) -> dict[str, float]:
    fits = {"suspensions": NO if column.flags else min(judge.suspensions(column, roles), CREDIBLE)}
    others = [*roles.spare[:_MOST_PAIRED], *filter(None, [roles.get("count")])]
    for role in "at_risk", "survivors":
        fits[role] = max(JUDGES[role](column, roles | {"failures": other}) for other in others)
    return fits


def _is_another_time(column: Column, roles: Roles) -> bool:
    if "time" not in roles or "time" in roles.options.columns or not column.numeric:
        return False
    # A vague name, as a patient's "age" is, yields to a column that is named as the time.
    is_vague = names.role_of(column.title) == ("time", names.VAGUE)
    if is_vague and names.role_of(roles["time"].title) == ("time", names.SURE):
        return False
    return judge.time(column, {}) >= CLEAR and len(column.codes) > 1


def _of_unused(column: Column, roles: Roles, failed: Array) -> Doubt | None:
    fits = _fits(column, roles)
    if _contradicts(column, failed) and roles.options.columns.get("status") != NONE:
        fits["status"] = SAID if "status" not in roles else POSSIBLE
    ways: list[str] = [
        Note("{would} ({how})", would=_WOULD[role], how=Option(**{role: column.name}))
        for role in sorted(fits, key=lambda role: -fits[role])
    ]
    if (
        column.numeric
        and not column.title
        and "time" in roles
        and not (column.flags or column.identifies)
    ):
        ways.append(
            Note("hold more times ({how})", how=Option(all_times=True))
            if len(roles) == 1
            else "hold more times"
        )
        is_unaided = not (roles.options.columns or roles.options.ignore)
        fits["time"] = CREDIBLE if len(roles) == 1 and is_unaided else POSSIBLE
    elif _may_hold_units(column) and not ways:
        ways.append("hold more units")
        fits["failures"] = POSSIBLE
    if not ways:
        return None
    message = Note(
        "The column {name!r} may {ways}. It was not used; if that is right, say {ignore}.",
        name=column.name,
        ways=joined(ways, ", ", "or"),
        ignore=Option(ignore=column.name),
    )
    return Doubt(message, max(fits.values()), column)


def _may_hold_units(column: Column) -> bool:
    is_named = bool(names.outcome_of(column.title)) and not column.numbers_the_rows
    return is_named and column.numeric and column.codes != {"0"}


def _contradicts(column: Column, failed: Array) -> bool:
    """Whether it says of a row that was read as a failure that the unit still runs."""
    if column.numeric or column.dated:
        return False
    running = {cell for cell in column.distinct[:1000] if status.says_running(status.code_of(cell))}
    return bool(running) and any(cell in running for cell in np.array(column.cells, object)[failed])


def _of_count(roles: Roles) -> Doubt | None:
    count = roles.get("count")
    if not count or "count" in roles.options.columns:
        return None
    is_weak = names.role_of(count.title) == ("count", names.VAGUE)
    has_one_each = any(column.identifies and column.title for column in roles.spare)
    numbers_rows = count.numbers_the_rows and roles.table.header != ["x", "c", "n"]
    is_odd = numbers_rows or (count.codes != {"1"} and (has_one_each or len(count.codes) == 1))
    if not ((is_weak and is_odd) or ("0" in count.codes and names.outcome_of(count.title))):
        return None
    message = Note(
        "The column {name!r} was read as the number of units in each row. If it is, say {count}; "
        "if not, {ignore}.",
        name=count.name,
        count=Option(count=count.name),
        ignore=Option(ignore=count.name),
    )
    return Doubt(message, POSSIBLE)


def _of_ages(roles: Roles) -> Doubt | None:
    """Columns that are named as ages may hold years, days or a meter's readings."""
    taken = [roles[role] for role in AGES if role in roles and role not in roles.options.columns]
    if roles.dated or "since" in roles or not taken or len(taken[0].cells) < 2:
        return None
    calendars = {column.calendar for column in taken}
    has_only_ends = len(taken) == 2 and set(roles) <= {"start", "end", "status"}
    if calendars == {"years"}:
        what = "years"
    elif calendars == {"days"}:
        what = "a spreadsheet's day numbers"
    elif has_only_ends and judge.follow_on(taken[0], taken[1]):
        what = "readings of a meter"
    else:
        return None
    message = Note(
        "The numbers in {columns} may be {what}, and no ages. If they are ages, say {as_ages}.",
        columns=titles(taken),
        what=what,
        as_ages=joined(
            [Option(**{role: roles[role].name}) for role in AGES if role in roles], last="and"
        ),
    )
    return Doubt(message, CREDIBLE if taken[1:] else POSSIBLE)


def pooled(roles: Roles) -> list[str]:
    """The unused columns that split the rows into a few groups, whose lives may differ."""
    return [
        column.name
        for column in roles.spare
        if column.title
        and not (column.has_blanks or column.dated or judge.is_about_truncation(column))
        if 1 < len(column.distinct) <= min(_MOST_GROUPS, len(column.cells) / 2)
    ]
