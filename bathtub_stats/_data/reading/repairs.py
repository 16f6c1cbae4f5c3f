"""Logs of repairs, in which one unit has a row for each time that it failed."""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import reject

from . import names
from .options import REPAIRS
from .questions import Question
from .roles import Roles
from .table import Column

_FEWEST_REPEATS = 2
ASSUMED = {
    "renew": "Each repair is taken to start a new life, so every life here is one between repairs.",
    "minimal": (
        "Each repair is taken to leave the unit as old as it was. The hazard is then the "
        "rate of repairs, and every life here is the time to the first failure."
    ),
}


class Events(NamedTuple):
    """For each row of a log."""

    ages: Array
    failed: Array
    starts: Array  # the moment at which its unit entered service; None without dates


class Stretches(NamedTuple):
    """From one repair to the next, or to the end of the watch."""

    rows: Array  # of the table
    entry: Array
    exit: Array
    failed: Array


def _histories(column: Column) -> list[Array]:
    """The rows of each name."""
    _, numbers = np.unique(column.cells, return_inverse=True)
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def _is_a_log(column: Column, events: Events) -> bool:
    """Lots and sites repeat too. But a unit has one start, one end, and ages in order."""
    repeats = len(column.cells) - len(column.distinct)
    is_condition = names.is_condition(column.title)
    is_unit = names.names_a_unit(column.title)
    if repeats < _FEWEST_REPEATS or column.has_blanks or column.dated or not column.title:
        return False
    if is_condition and "machine" not in names.folded(column.title):
        return False
    histories = _histories(column)
    ends = [rows[~events.failed[rows]] for rows in histories]
    for rows, end in zip(histories, ends):
        has_two_starts = events.starts is not None and np.ptp(events.starts[rows]) > 0
        if end.size > 1 or has_two_starts or np.any(events.ages[end] < events.ages[rows].max()):
            return False
    if not is_unit:
        return len(histories) > 2 and all(end.size for end in ends) and not column.numeric
    steps = np.concatenate([np.diff(events.ages[rows]) for rows in histories])
    is_in_order = np.all(steps >= 0) or np.all(steps <= 0)
    return bool(is_in_order or events.starts is not None or all(end.size for end in ends))


def unit_column(roles: Roles, events: Events) -> Column | None:
    """The column that names the repaired units, if the options say that this is a log.

    It raises if the file looks like one, and they do not say how the units were repaired.
    """
    options = roles.options
    column = roles.get("unit_id")
    if column is None and roles.open("unit_id") and not roles.has("entry", "count"):
        logs = [column for column in roles.spare if _is_a_log(column, events)]
        if options.repairs and not logs:
            logs = [c for c in roles.spare if names.names_a_unit(c.title) and not c.has_blanks]
        column = max(logs, key=lambda column: len(column.distinct), default=None)
    if column is None and options.repairs:
        raise ValueError(
            Note(
                "{option.repairs} needs the column that names each unit. Name it with "
                "{option.unit_id}."
            )
        )
    if column is None or options.repairs:
        return column
    question = Note(
        "The names in {name!r} repeat, with ages that follow one another, so this looks like a log "
        "of repairs. Say {renew} if each repair starts a new life, or {minimal} if the unit goes "
        "on as old as it was. If each row is a unit of its own, say {none}.",
        name=column.name,
        renew=Option(repairs="renew"),
        minimal=Option(repairs="minimal"),
        none=Option(unit_id="none"),
    )
    # Work orders are mostly for parts that are replaced, and ages for systems that go on.
    kinds = REPAIRS if events.starts is not None else REPAIRS[::-1]
    raise Question(question, *({"repairs": kind} for kind in kinds))


def stretches(column: Column, events: Events, watched_to: Array) -> Stretches:
    """A unit with no row for its end gets one at `watched_to`, if that is not None."""
    reject(np.equal(column.cells, ""), f"{column.name} is blank. Write which unit it was.")
    parts = []
    for rows in _histories(column):
        rows = rows[np.lexsort((~events.failed[rows], events.ages[rows]))]
        exits = events.ages[rows]
        failed = events.failed[rows]
        if failed[-1] and watched_to is not None:
            rows = np.append(rows, rows[-1])
            exits = np.append(exits, max(watched_to[rows[-1]], exits[-1]))
            failed = np.append(failed, False)
        parts.append((rows, np.append(0.0, exits[:-1]), exits, failed))
    return Stretches(*map(np.concatenate, zip(*parts)))
