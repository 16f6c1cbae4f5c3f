"""The ways in which a table could be read, each with a score of how likely it is.

They are built from the values, so they need no language; a name that is known only adds to a score.
A score is about the log of the odds, and the parts of a reading add up.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from .._numerics import Array
from . import charts, names, status
from .options import NONE, Options
from .questions import Settings
from .roles import Roles, assign
from .table import Column, Table

_NAMED = {names.SURE: 3.5, names.LIKELY: 3.0, names.UNIT: 2.5, names.VAGUE: 1.5, names.LOOSE: 1.0}
_UNLIKELY = -4.0
_MOST_CODES, _MOST_COLUMNS, _BEST = 6, 12, 6
_AGES = "time", "start", "end"


class Guess(NamedTuple):
    score: float
    settings: Settings
    columns: tuple[Column, ...] = ()
    counts_failures: bool = False  # it leaves no room for a status or a count

    def __add__(self, other: "Guess") -> "Guess":  # type: ignore[override]
        return Guess(
            self.score + other.score, self.settings | other.settings, self.columns + other.columns
        )


def guesses(table: Table, options: Options) -> list[Guess]:
    """The likeliest first. What the reader would find by itself needs no setting."""
    roles = Roles(table, options)
    free = [column for column in roles.spare if column.filled][:_MOST_COLUMNS]
    with suppress(ValueError):
        assign(roles)
    found = list(_whole_tables(table, options, free))
    for ages in sorted(_ages(roles, free), key=lambda guess: -guess.score)[:_BEST]:
        if ages.counts_failures:
            found.append(ages)
            continue
        rest = [column for column in free if all(column is not taken for taken in ages.columns)]
        last = np.fmax.reduce([column.sample for column in ages.columns]) if ages.columns else None
        for state, count in product(_statuses(roles, rest, last), _counts(roles, rest)):
            if not {c.index for c in state.columns} & {c.index for c in count.columns}:
                found.append(ages + state + count)
    return sorted(found, key=lambda guess: -guess.score)


def _key(column: Column, table: Table) -> str:
    """A name that finds this column and no other."""
    same = sum(other.title.casefold() == column.title.casefold() for other in table.columns)
    plain = (
        column.title.isprintable()
        and not column.title.isdecimal()
        and column.title.casefold() != NONE
    )
    return column.title if column.title and same == 1 and plain else str(column.index + 1)


def _whole_tables(table: Table, options: Options, free: list[Column]) -> Iterator[Guess]:
    if options.columns:
        return
    if (chart := charts.chart_columns(table, options)) and not options.chart:
        score = 9.0 if chart.is_clear else 6.0 if chart.kind else 0.5 + len(chart.returns)
        yield Guess(score, {} if chart.is_clear else {"shipped": _key(chart.shipped, table)})
    lists = [column for column in free if not column.numbers_the_rows]
    if len(lists) > 1 and all(c.numeric and not c.flags and _ends_in_blanks(c) for c in lists):
        alike = np.ptp([np.log(np.nanmedian(np.abs(c.sample)) + 1e-300) for c in lists]) < 2
        labelled = all(
            names.is_condition(c.title) or re.search(r"\b[a-z]\b", names.normal(c.title))
            for c in lists
        )
        if all(column.title for column in lists):
            if len(lists) == 2:
                first, second = (_key(column, table) for column in lists)
                named = 4.0 * any(names.outcome_of(column.title) for column in lists)
                ragged = lists[0].has_blanks or lists[1].has_blanks
                yield Guess(named + ragged + alike - 1, {"failures": first, "suspensions": second})
                if named:
                    yield Guess(named + (not alike), {"time": first, "suspensions": second})
            yield Guess(alike + 5.0 * labelled + (len(lists) > 2), {"group_columns": True})
        else:
            yield Guess(4.0 * alike, {"all_times": True})


def _is_passive(column: Column) -> bool:
    return names.is_condition(column.title) or (names.is_label(column.title) and column.identifies)


def _ends_in_blanks(column: Column) -> bool:
    return bool(np.all(np.diff(np.isnan(column.sample) * 1) >= 0))


def _as_time(column: Column) -> float:
    role, values = names.role_of(column.title), column.sample[~np.isnan(column.sample)]
    named = _NAMED[role[1]] if role and role[0] == "time" else 0.0
    spread = np.unique(values).size / max(values.size, 1) + 0.3 * (
        np.abs(values).max(initial=0) > 30
    )
    against = column.flags or not values.any() or (role and role[0] in ("status", "count", "mode"))
    against = against or (
        column.numbers_the_rows and not named and (names.is_label(column.title) or not column.title)
    )
    passive = column.identifies or names.is_condition(column.title) or column.calendar
    return (
        named
        + spread
        + _UNLIKELY * bool(against)
        + _UNLIKELY / 2 * bool(passive and (column.calendar or not named))
    )


def _ages(roles: Roles, free: list[Column]) -> Iterator[Guess]:
    own = tuple(roles[role] for role in (*_AGES, "since", "censor_time") if role in roles)
    counted = bool({"failures", "suspensions", "at_risk", "survivors", "cumulative"} & set(roles))
    if set(_AGES) & set(roles.options.columns) or (roles.dated and len(own) > 1) or counted:
        yield Guess(8.0, {}, own, counted)
        if set(_AGES) & set(roles.options.columns) or counted:
            return
    table, numeric = (
        roles.table,
        [column for column in free if column.numeric and not column.may_be_dated],
    )

    def guess(score: float, counts_failures: bool = False, **columns: Column) -> Guess:
        settings = {
            role: _key(column, table)
            for role, column in columns.items()
            if roles.get(role) is not column
        }
        if settings and set(columns) - set(settings) != {"time"}:
            settings = {role: _key(column, table) for role, column in columns.items()}
        return Guess(score, settings, tuple(columns.values()), counts_failures)

    for first, second in permutations([c for c in free if c.may_be_dated], 2):
        if not roles.dated or len(own) < 2:
            yield guess(
                2.0 + second.has_blanks + (first.index < second.index), start=first, end=second
            )
    for column in numeric:
        yield guess(_as_time(column), time=column)
        if np.all(np.diff(column.sample) > 0):
            others = [
                other
                for other in numeric
                if other is not column and other.whole and not _is_passive(other)
            ]
            for score, columns in _readouts(others):
                yield guess(max(_as_time(column), 1) + score, True, time=column, **columns)
    for first, second in permutations(numeric, 2):
        low, high = first.sample, second.sample
        if first.flags or second.flags or first.identifies or second.identifies:
            continue
        score = max(_as_time(first), _as_time(second), 1.0)
        # Two names for the ends of one thing have a word in common.
        shared = set(names.folded(first.title).split()) & set(names.folded(second.title).split())
        paired = 2.0 * bool(shared) + 3.0 * (
            roles.get("start") is first and roles.get("end") is second
        )
        if np.all(np.isnan(low) != np.isnan(high)):
            yield guess(
                score + 3 + 0.1 * (first.index < second.index), time=first, censor_time=second
            )
        elif np.isnan(low).any() and not np.isnan(high).any() and not np.any(low > high):
            yield guess(score + 1 + paired / 2, time=first, censor_time=second)
        if np.any(low > high) or not np.any(low < high):
            continue
        score += (
            paired - 1.5 - 2 * (names.is_condition(first.title) or names.is_condition(second.title))
        )
        chained = low.size > 2 and np.mean(low[1:] == high[:-1]) > 0.7
        scheduled = np.mean(np.isin(low, np.append(high, 0))) > 0.7
        # A meter's readings follow on from one another at uneven steps, with a unit to each step.
        steps = np.diff(high[~np.isnan(high)])
        metered = (
            chained
            and np.unique(steps).size == steps.size
            and len(numeric) == 2
            and not second.has_blanks
        )
        dated = first.calendar and second.calendar
        if dated == "days":
            yield Guess(
                score + 5,
                {"start": _key(first, table), "end": _key(second, table), "unit": "days"},
                (first, second),
            )
        elif dated or not second.has_blanks:
            yield guess(score + 5 * bool(dated) + 3 * metered - 0.3, time=second, since=first)
        named = {"start": _key(first, table), "end": _key(second, table)}
        yield Guess(score + 1.5 * scheduled + second.has_blanks, named, (first, second))
        if not second.has_blanks:
            yield guess(score - 0.2 + 0.5 * ("status" in roles), time=second, entry=first)


def _readouts(columns: list[Column]) -> Iterator[tuple[float, dict[str, Column]]]:
    """Counts beside increasing ages."""
    for first, second in permutations(columns, 2):
        many, few = first.sample, np.nan_to_num(second.sample)
        if many.size < 2 or not few.any() or not np.all(many >= few) or np.any(np.diff(many) > 0):
            continue
        if np.ptp(many) == 0:
            rising = np.all(np.diff(few) >= 0)
            yield 1.0 + many.size / 4 * rising, {"at_risk": first, "cumulative": second}
            yield 0.5, {"at_risk": first, "failures": second}
        for role, lost in ("at_risk", few[:-1]), ("survivors", few[1:]):
            if np.all(-np.diff(many) >= lost):
                yield 1.5 + 3 * np.mean(-np.diff(many) == lost), {role: first, "failures": second}
    for first, second in permutations(columns, 2):
        if not (first.numbers_the_rows or second.numbers_the_rows):
            ends_high = np.nan_to_num(second.sample).argmax() == second.sample.size - 1
            zeros = np.any(second.sample == 0) or second.has_blanks
            yield (
                -1.0 + ends_high + zeros - 2 * (first.flags or second.flags),
                {"failures": first, "suspensions": second},
            )
    for column in columns:
        if (
            column.sample.size > 2
            and np.all(np.diff(column.sample) <= 0)
            and column.sample[0] >= 10
        ):
            yield 0.4, {"survivors": column}


def _statuses(roles: Roles, columns: list[Column], last: Array) -> Iterator[Guess]:
    options, own = roles.options, roles.get("status")
    settled = "status" in options.columns
    if own:
        with suppress(ValueError):
            status.kinds(own.cells, own.name, options.failure_code, options.running_code)
            yield Guess(2.0, {}, (own,))
            return
    if own is None or own.dated or own is roles.get("mode"):
        yield Guess(0.0 if own is None else 4.0, {}, (own,) if own else ())
    elif not settled:
        yield Guess(_UNLIKELY, {"status": NONE})
    for column in [own] if own else [] if settled or roles.dated else columns:
        codes = column.distinct
        if column.dated and column.has_blanks and not own:
            yield Guess(1.0, {"status": _key(column, roles.table)}, (column,))
        if (
            column.dated
            or column.identifies
            or len(codes) > _MOST_CODES
            or (len(codes) < 2 and not own)
        ):
            continue
        if column.numeric and not status.all_codes(column.codes) and not own:
            continue
        words = all(len(code) > 2 and not re.search(r"\d", code) for code in codes if code)
        score = 0.5 if words or column.flags or "" in codes else -1.5
        score += 2 * bool(own or names.hints_at_status(column.title)) - 0.6 * (len(codes) - 2)
        score += _UNLIKELY * (
            not own and (names.is_condition(column.title) or names.is_label(column.title))
        )
        named = {} if own else {"status": _key(column, roles.table)}
        for code in codes:
            if not code.isprintable():
                continue
            running = _as_running(column, code, last)
            if len(codes) > 2:  # the others are then ways to fail
                yield Guess(score + running, named | {"running_code": code}, (column,))
            others = [other for other in codes if other != code]
            if len(others) == 1 and code:
                running = _as_running(column, others[0], last) - running / 2
                yield Guess(score + running, named | {"failure_code": code}, (column,))
            elif code:
                rest = {"running_code": others} if others else {}
                yield Guess(score - running - 0.5, named | {"failure_code": code} | rest, (column,))
            elif len(others) == 1:
                running = _as_running(column, others[0], last) - running / 2
                yield Guess(score + running, named | {"running_code": others[0]}, (column,))


def _as_running(column: Column, code: str, last: Array) -> float:
    """Running units are often the oldest, and often all of one age."""
    plain = status.code_of(code)
    if (meaning := status.meaning_of(plain)) is not None:
        return 2.0 if meaning == status.RUNNING else -2.0
    score = 0.6 * (plain in ("0", "false", "no")) + 0.5 * (plain == "") + 1.5 * (plain == "-1")
    if (
        last is not None
        and (own := np.equal(column.cells[: last.size], code)).any()
        and not own.all()
    ):
        ages = np.nan_to_num(last)
        score += 0.3 * (ages[own].mean() > ages[~own].mean())
        score += 1.5 * (np.sum(ages[own] == ages.max()) > 1 and ages[~own].max() < ages.max())
    return float(score)


def _counts(roles: Roles, columns: list[Column]) -> Iterator[Guess]:
    yield Guess(0.0, {}, (roles["count"],) if "count" in roles else ())
    for column in columns if roles.open("count") else ():
        values = column.sample
        if (
            not column.whole
            or column.has_blanks
            or column.flags
            or column.numbers_the_rows
            or column.calendar
        ):
            continue
        named = names.normal(column.title) in names.MAYBE_COUNT or names.outcome_of(column.title)
        role = names.role_of(column.title)
        passive = (
            names.is_condition(column.title)
            or names.is_label(column.title)
            or (role and role[0] == "time")
        )
        # Counts are mostly small, and unlike the levels of a test they are not round or evenly
        # used.
        _, uses = np.unique(values, return_counts=True)
        level = values.size > 5 and uses.min() > 1 and uses.min() >= uses.max() / 2
        score = (
            -0.7
            + 2.5 * bool(named)
            + 1.0 * (np.median(values) < 10)
            + 0.7 * (values.min() == 1)
            - 2 * level
        )
        yield Guess(
            score + _UNLIKELY * bool(passive), {"count": _key(column, roles.table)}, (column,)
        )
