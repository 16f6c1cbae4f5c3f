"""Recognise a log of repairs, in which one unit has several rows, and find its columns."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import USUAL_REPAIRS
from bathtub_stats._data.histories import first_in_run, numbered, starts_of_runs

from . import dates, judge, names, status
from .frames import shown
from .judge import CLEAR, POSSIBLE
from .numbers import rough_values
from .options import NONE
from .questions import Question
from .roles import Roles
from .table import Column

_FEWEST_REPEATS = 2
_FEWEST_LABELS = 3  # of a column whose name does not say that it names units
_MANY_LABELS = 7  # fewer are groups, which the report names as pooled
_MOST_CODES = 30
_UNITS_PER_END_CODE = 2
_MOST_CLOCKS = 3
_JUDGED_ROWS = 3000  # of whole units: enough to show the marks of a log
_MOSTLY = 0.9
_FOLLOW_ON = 0.3  # of the rows start where the one before stopped; the rest follow a gap
_RUNS_ON = re.compile(r"\bcum(ulative|ulated)?\b|accumulated|elapsed")


class Marks(NamedTuple):
    """The columns that name a log's units, and the roles that its structure gives to others."""

    units: list[Column]
    columns: dict[str, Column]

    @property
    def has_windows(self) -> bool:
        return "entry" in self.columns


def unit_names(columns: list[Column], size: int) -> Array:
    """For each row. With no column, all the rows are of one system."""
    if not columns:
        return np.full(size, "1", object)
    return np.fromiter(map("/".join, zip(*map(_labels, columns))), object, size)


def names_each_once(column: Column) -> bool:
    """Whether it has a name only in the first row of each unit, as merged cells leave it."""
    return bool(column.cells[0]) and "" in column.distinct and not _repeats(column, 1)


def _labels(column: Column) -> Iterator[str]:
    plain = {cell: " ".join(shown(cell).split()) for cell in column.distinct}
    labels = map(plain.__getitem__, column.cells)
    if names_each_once(column):
        return accumulate(labels, lambda above, own: own or above)
    return labels


def holds_labels(column: Column) -> bool:
    """Whether a column could name units, whatever its title."""
    if column.dated or not column.title or not column.filled:
        return False
    if names.names_a_unit(column.title):
        return True
    is_measured = column.numeric and (column.flags or not column.whole)
    return not (is_measured or _has_a_role(column) or names.names_a_group(column.title))


def _has_a_role(column: Column) -> bool:
    is_named = names.role_of(column.title) or names.outcome_of(column.title)
    return bool(is_named or status.all_codes(column.codes) or names.hints_at_status(column.title))


def _repeats(column: Column, times: int = _FEWEST_REPEATS) -> bool:
    rows = len(column.cells) - sum(map(column.cells.count, column.blanks))
    return rows - (len(column.distinct) - len(column.blanks)) >= times


def has_many_repeated_labels(column: Column) -> bool:
    is_named = names.names_a_unit(column.title) and len(column.distinct) > 1
    is_label = names.is_label(column.title) or not column.numeric
    is_crowded = len(column.cells) >= 2 * len(column.distinct)
    are_many = len(column.distinct) >= _MANY_LABELS and (is_label or is_crowded)
    return (is_named or are_many) and _repeats(column) and holds_labels(column)


def prepare(roles: Roles, asked: list[Column]) -> None:
    """Give a log its units and the roles that it shows. Ask, if the options do not say it is one.

    The `asked` columns are those of groups and covariates, which may name the units too.
    """
    options = roles.options
    if roles.has("shipped") or (options.unit_id == [NONE] and not options.repairs):
        return
    labelled = [column for column in (*roles.spare, *asked) if holds_labels(column)]
    marks = next(_marked(roles, asked, labelled), None)
    if not (options.repairs or roles.units or marks):
        _require_no_single_system(roles)
        return
    if marks and not (options.repairs or marks.has_windows):
        raise how_repaired(marks.units, _lists_failure_dates(roles))
    if not options.unit_id:
        roles.units = marks.units if marks else _unmarked_units(roles, labelled)
    for role, column in marks.columns.items() if marks else ():
        if roles.open(role) and column in roles.spare:
            roles[role] = column
    roles.is_log = True
    _dated_roles(roles)


def how_repaired(units: list[Column], is_of_parts: bool = False) -> Question:
    question = Note(
        "The names in {name!r} repeat, with rows that follow one another, so this looks like a log "
        "of repairs. Say {renew} if each repair starts a new life, or {minimal} if the unit goes "
        "on as old as it was. If each row is a unit of its own, say {none}.",
        name=units[-1].name,
        renew=Option(repairs="renew"),
        minimal=Option(repairs="minimal"),
        none=Option(unit_id=NONE),
    )
    kinds = USUAL_REPAIRS if is_of_parts else USUAL_REPAIRS[::-1]
    return Question(question, *({"repairs": kind} for kind in kinds), {"unit_id": NONE})


def _lists_failure_dates(roles: Roles) -> bool:
    """Such a list, with no column of events, is mostly of parts that are replaced."""
    dated = [column for column in roles.table.columns if column.dated]
    says_failed = any(dates.FAILURE.search(names.folded(column.title)) for column in dated)
    return len(dated) > 1 and says_failed


def _require_no_single_system(roles: Roles) -> None:
    """Times that are named as a running total are the ages of one system at its repairs."""
    for column in [] if roles.ranked("status") or roles.ranked("count") else _clocks(roles)[:1]:
        is_total = _RUNS_ON.search(names.folded(column.title))
        has_units = any(names.names_a_unit(other.title) for other in roles.spare)
        if is_total and not has_units and np.all(np.diff(column.sample) >= 0):
            question = Note(
                "{name!r} is named as a running total, so this looks like the log of one system "
                "that is repaired. Say {minimal} if it goes on as old as it was, or {renew} if "
                "each repair starts a new life. If each row is a unit of its own, say {none}.",
                name=column.name,
                renew=Option(repairs="renew"),
                minimal=Option(repairs="minimal"),
                none=Option(unit_id=NONE),
            )
            answers = ({"repairs": kind} for kind in USUAL_REPAIRS[::-1])
            raise Question(question, *answers, {"unit_id": NONE})


def histories(roles: Roles) -> Iterator[tuple[Column, bool]]:
    """Each column under whose repeated labels or numbers the ages rise; and if they also end."""
    for clock, column in product(_clocks(roles)[:1], roles.spare):
        is_number = column.whole and not column.flags and column is not clock
        may_be_unit = (is_number and not _has_a_role(column)) or names.names_a_site(column.title)
        if (may_be_unit or holds_labels(column)) and len(column.distinct) > 1 and _repeats(column):
            structure = _Structure(roles, [column])
            if (has_ends := bool(structure.ends(clock))) or structure.rises(clock):
                yield column, has_ends


def _unmarked_units(roles: Roles, labelled: list[Column]) -> list[Column]:
    """Of a file that is said to be a log, but has none of the marks under a likely column."""
    named = [column for column in labelled if names.names_a_unit(column.title)]
    repeating = [column for column in named if len(column.distinct) < len(column.cells)]
    if named:
        return [max(repeating or named, key=lambda column: len(column.distinct))]
    others = [c for c in labelled if _repeats(c) and judge.time(c, {}) < CLEAR]
    others = [column for column in others if len(column.distinct) > 1]
    for column, has_ends in histories(roles):
        if has_ends:
            return [column]
        others += [column] * (column not in others)
    if others:
        question = Note(
            "{name!r} may name the units of this log. Name their column with {option.unit_id}, "
            "or say {none} if it is the log of one system.",
            name=others[0].name,
            none=Option(unit_id=NONE),
        )
        raise Question(question, *({"unit_id": c.name} for c in others), {"unit_id": NONE})
    return []


def _clocks(roles: Roles) -> list[Column]:
    """The numeric columns that could hold the age at which each row ends."""
    given = [roles[role] for role in ("time", "end") if role in roles]
    ranked = [column for role in ("time", "end") for _, column in roles.ranked(role, CLEAR)]
    if not (ranked or any(column.dated for column in roles.table.columns)):
        ranked = [column for _, column in roles.ranked("time", POSSIBLE)]
    return [c for c in given or ranked if c.numeric and not c.may_be_dated][:_MOST_CLOCKS]


def _marked(roles: Roles, asked: list[Column], labelled: list[Column]) -> Iterator[Marks]:
    """The columns under which the file has the marks of a log, the likeliest first."""
    if roles.options.unit_id:
        choices = [roles.units]
    else:
        repeated = [column for column in labelled if _repeats(column) or names_each_once(column)]
        repeated.sort(key=lambda c: (not names.names_a_unit(c.title), -len(c.distinct)))
        sites = [c for c in (*roles.spare, *asked) if names.names_a_site(c.title)]
        choices = [[column] for column in repeated] + list(map(list, product(sites, repeated)))
    for units in choices:
        is_named = bool(roles.options.unit_id) or names.names_a_unit(units[-1].title)
        if is_named or len(units[-1].distinct) >= _FEWEST_LABELS:
            columns = _Structure(roles, units).roles(is_named)
            if columns is not None:
                yield Marks(units, columns)


class _Structure:
    """The rows of some whole units, which are enough to show how a file is laid out."""

    def __init__(self, roles: Roles, units: list[Column]) -> None:
        self._roles = roles
        numbers = numbered(unit_names(units, len(roles.table.rows)))[1]
        whole = np.searchsorted(np.cumsum(np.bincount(numbers)), _JUDGED_ROWS)
        self._rows = np.flatnonzero(numbers <= max(whole, _FEWEST_LABELS))[: 10 * _JUDGED_ROWS]
        self._units = numbers[self._rows]
        taken = [roles[role] for role in ("status", "count", "entry", "start") if role in roles]
        self._others = [column for column in (*taken, *roles.spare) if column not in units]

    def _by_cell(self, column: Column, function: Callable[[list[str]], Any]) -> Array:
        """The `function` gets each distinct cell once."""
        used, places = np.unique(column.places[self._rows], return_inverse=True)
        return np.asarray(function([column.distinct[place] for place in used]))[places]

    def _values(self, column: Column) -> Array:
        if column.dated:
            return self._by_cell(column, rough_moments)
        return self._by_cell(column, rough_values)

    def roles(self, is_named: bool) -> dict[str, Column] | None:
        """What its marks show; None if it has none."""
        clocks = _clocks(self._roles)
        dated = [column for column in self._roles.table.columns if column.dated]
        for clock in clocks or dated[-_MOST_CLOCKS:]:
            found = self._windows(clock) or self.ends(clock)
            if found:
                return found if clock.dated else found | {"time": clock}
        is_of_orders = len(dated) == 1 or self._has_one_installation(dated)
        return {} if is_named and dated and not clocks and is_of_orders else None

    def _windows(self, clock: Column) -> dict[str, Column]:
        """Rows that start where the unit's row before them stopped."""
        stops = self._values(clock)
        for column in [] if clock.dated else self._others:
            if column is clock or not column.numeric:
                continue
            starts = self._values(column)
            if np.any(starts > stops):
                continue
            order = np.lexsort((starts, stops, self._units))
            is_later = ~starts_of_runs(self._units[order])
            gaps = (starts[order] - np.roll(stops[order], 1))[is_later]
            # Units that were each inspected at the same ages have intervals that follow on too.
            is_interval = clock.has_blanks or self._roles.ranked("count")
            if is_interval or not gaps.size:
                continue
            if np.mean(gaps == 0) > _FOLLOW_ON and np.mean(gaps >= 0) > _MOSTLY:
                return {"entry": column} | self.ends(clock)
        return {}

    def rises(self, clock: Column) -> bool:
        """Within each unit, in the order of the file; but not from first row to last."""
        ages = self._values(clock)
        order = np.argsort(self._units, kind="stable")
        is_later = ~starts_of_runs(self._units[order])[1:]
        return bool(np.all(np.diff(ages[order])[is_later] > 0) and np.any(np.diff(ages) < 0))

    def ends(self, clock: Column) -> dict[str, Column]:
        """The columns in which some codes mark each unit's last row, and no other."""
        times = self._values(clock)
        statuses = [column for _, column in self._roles.ranked("status", CLEAR + 1)]
        is_last = _are_last(self._units, times)
        found: dict[str, Column] = {}
        for column in sorted(self._others, key=lambda column: column.numeric):
            if column is clock or column.dated or not 1 < len(column.distinct) <= _MOST_CODES:
                continue
            has_both = _has_starts_and_ends(column.codes)
            earlier = np.bincount(column.places[self._rows], ~is_last, len(column.distinct))
            if names.is_condition(column.title) or (earlier.all() and not has_both):
                continue
            codes = self._by_cell(column, lambda cells: list(map(status.code_of, cells)))
            ends = end_codes(self._units, times, codes)
            if ends == ["0"] and column.whole and (found or not column.flags):
                found.setdefault("count", column)
            elif ends or has_both:
                is_end = np.isin(codes, ends)
                counts = (self._values(c)[is_end] for _, c in self._roles.ranked("count"))
                may_be_status = not statuses or column in statuses
                if may_be_status and not any(np.any(count > 1) for count in counts):
                    found.setdefault("status", column)
        return found

    def _has_one_installation(self, dated: list[Column]) -> bool:
        order = np.argsort(self._units, kind="stable")
        firsts = first_in_run(starts_of_runs(self._units[order]))
        columns = (column.places[self._rows[order]] for column in dated)
        are_constant = [bool(np.all(cells == cells[firsts])) for cells in columns]
        return any(are_constant) and not all(are_constant)


def rough_moments(cells: list[str]) -> Array:
    with suppress(ValueError):
        return dates.moments(cells, "", dates.order_of(cells, None))
    return np.full(len(cells), np.nan)


def _are_last(units: Array, times: Array) -> Array:
    latest = np.full(units.max() + 1, -np.inf)
    np.fmax.at(latest, units, times)
    return times == latest[units]


def _has_starts_and_ends(distinct: set[str]) -> bool:
    has_ends = any(map(status.SAYS_END.fullmatch, distinct))
    return has_ends and len(distinct) > 2 and any(map(status.SAYS_START.fullmatch, distinct))


def end_codes(units: Array, times: Array, codes: Array) -> list[str]:
    """The codes that together mark the last row of nearly every unit, and never another."""
    is_last = _are_last(units, times)
    has_ended = np.zeros(units.max() + 1, bool)
    distinct, counts = np.unique(codes, return_counts=True)
    ends = []
    for code in distinct[np.argsort(-counts, kind="stable")].tolist():
        rows = codes == code
        ended = units[rows]
        is_once = np.unique(ended).size == ended.size and not has_ended[ended].any()
        if is_once and is_last[rows].all() and status.meaning_of(code) != status.FAILED:
            has_ended[ended] = True
            ends.append(code)
    present = np.unique(units)
    others = set(distinct.tolist()) - set(ends)
    # In a column of serial numbers, every unit's last row has a code of its own.
    are_shared = len(ends) <= max(1, present.size / _UNITS_PER_END_CODE)
    are_repairs = bool(others) and not any(map(status.says_running, others))
    return ends if are_shared and are_repairs and has_ended[present].mean() >= _MOSTLY else []


def _dated_roles(roles: Roles) -> None:
    """In a log of dates, `end` has the date of each event, and `start` any date of installation."""
    for role in "time", "start":
        is_only_date = sum(column.dated for column in roles.table.columns) == 1
        if role in roles and roles[role].dated and (role == "time" or is_only_date):
            roles.setdefault("end", roles.pop(role))
    if roles.has("time") or (_clocks(roles) and not roles.has("start", "end")):
        return
    _assign_dates(roles, [column for column in roles.spare if column.dated])


def _assign_dates(roles: Roles, dated: list[Column]) -> None:
    if dated and roles.open("censor_time"):
        last_seen = [column for column in dated if judge.says_last_seen(column)]
        if last_seen and len(dated) + roles.has("start") + roles.has("end") > 1:
            roles["censor_time"] = last_seen[0]
            dated.remove(last_seen[0])
    if len(dated) + roles.has("end") > 1 and roles.open("start"):
        roles["start"] = max(dated, key=lambda c: (judge.start(c, {}), -len(c.distinct)))
        dated.remove(roles["start"])
    if len(dated) == 1 and roles.open("end"):
        roles["end"] = dated[0]


def require_no_log(roles: Roles, ages: Array, failed: Array, origins: Array | None) -> None:
    """Of a file that was read as a list of units. In a log, each has one start and one end."""
    if roles.options.unit_id or roles.has("entry", "count"):
        return
    if "time" in roles and names.names_gaps(roles["time"].title):
        return
    for column in roles.spare:
        if not (names.names_a_unit(column.title) and _repeats(column) and holds_labels(column)):
            continue
        units = numbered(np.array(column.cells, object))[1]
        order = np.argsort(units, kind="stable")
        is_later = ~starts_of_runs(units[order])
        if origins is not None and np.any(np.diff(origins[order])[is_later[1:]]):
            continue
        latest = np.zeros(units.max() + 1)
        np.maximum.at(latest, units, ages)
        ended = units[~failed]
        if np.unique(ended).size < ended.size or np.any(ages[~failed] < latest[ended]):
            continue
        steps = np.diff(ages[order])[is_later[1:]]
        if np.all(steps >= 0) or np.all(steps <= 0) or ended.size or origins is not None:
            raise how_repaired([column], origins is not None)
