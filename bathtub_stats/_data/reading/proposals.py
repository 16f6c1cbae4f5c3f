"""The readings of a table that a person could mean, made of the columns that the judge allows."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array

from . import charts, dates, logs, names, status
from .judge import CLEAR, CREDIBLE, JUDGES, POSSIBLE, SAID, SUREST
from .numbers import rough_value
from .options import NONE, Options
from .questions import Settings
from .roles import AGES, Roles, assign
from .table import Column, Table

# The roles that together give the ages. The last must be likely, and those before it possible.
_FORMS = (
    ("time",),
    ("end", "start"),
    ("time", "since"),
    ("time", "entry"),
    ("time", "censor_time"),
    ("time", "suspensions"),
    ("time", "failures", "suspensions"),
    ("end", "start", "failures", "suspensions"),
    ("time", "failures", "at_risk"),
    ("time", "failures", "survivors"),
    ("time", "cumulative", "at_risk"),
)
_MOST_COLUMNS = 4  # that are tried for each role
_MOST_FORMS = 6
_NEAR_THE_BEST = 2.1  # a time whose name is this much less sure than another's is not offered
_MOST_CODES = 30
_COMPARED = 3000  # rows, in which ages are compared with dates
_FEWEST_COMPARED = 5  # different ages: fewer can agree by chance
_MOSTLY = 0.9
_TELLING = 1.5  # so much evidence from the ages settles which code marks the running units


class Proposal(NamedTuple):
    score: float  # the sum of the judge's
    settings: Settings
    columns: dict[str, Column] = {}

    def beside(self, other: "Proposal") -> "Proposal":
        return Proposal(
            self.score + other.score, self.settings | other.settings, self.columns | other.columns
        )


def proposals(table: Table, options: Options) -> list[Proposal]:
    """The likeliest first. What the reader would find by itself needs no setting."""
    given = Roles(table, options)
    unaided = Roles(table, options)
    with suppress(ValueError):
        assign(unaided)
    proposed = list(_whole_tables(given))
    forms = [*_ages(given, unaided), *_ages_between_dates(given, unaided)]
    for ages in sorted(forms, key=lambda ages: -ages.score)[:_MOST_FORMS]:
        if ages.columns.keys() & {"failures", "suspensions", "cumulative"}:
            proposed.append(ages._replace(score=ages.score + CREDIBLE))  # it has the status in it
            continue
        for state, count in product(_statuses(given, unaided, ages), _counts(given, unaided, ages)):
            if not set(state.columns.values()) & set(count.columns.values()):
                proposed.append(ages.beside(state).beside(count))
    best = max((proposal.score for proposal in proposed), default=0.0)
    proposed += [Proposal(best + POSSIBLE, settings) for settings in _logs(given)]
    return sorted(proposed, key=lambda proposal: -proposal.score)


def key_of(column: Column, table: Table) -> str:
    """A name that finds this column and no other."""
    title = column.title
    same = sum(other.title.casefold() == title.casefold() for other in table.columns)
    is_plain = title.isprintable() and not title.isdecimal() and title.casefold() != NONE
    return title if title and same == 1 and is_plain else str(column.index + 1)


def _ranked(
    role: str, given: Roles, taken: dict[str, Column], least: float
) -> list[tuple[float, Column]]:
    if role in given:
        return [(CLEAR, given[role])]
    spare = [column for column in given.spare if column not in taken.values() and given.open(role)]
    fits = [(JUDGES[role](column, given | taken), column) for column in spare]
    fits = sorted((pair for pair in fits if pair[0] >= least), key=lambda pair: -pair[0])
    return fits[:_MOST_COLUMNS]


def _filled(form: tuple[str, ...], given: Roles, so_far: Proposal) -> Iterator[Proposal]:
    if not form:
        yield so_far
        return
    role, *rest = form
    least = POSSIBLE if rest or role == "time" else CREDIBLE
    for fit, column in _ranked(role, given, so_far.columns, least):
        yield from _filled(tuple(rest), given, so_far.beside(Proposal(fit, {}, {role: column})))


def _ages(given: Roles, unaided: Roles) -> Iterator[Proposal]:
    best_time = max((fit for fit, _ in _ranked("time", given, {}, CLEAR)), default=0.0)
    for form in _FORMS:
        if any(role in given and role not in form for role in AGES):
            continue
        for ages in _filled(form, given, Proposal(0.0, {})):
            if "time" in form and not _is_credible(ages.columns, given, best_time):
                continue
            score = ages.score if "time" in form else _as_intervals(ages, best_time)
            yield Proposal(score, _settings(ages.columns, unaided), ages.columns)


def _ages_between_dates(given: Roles, unaided: Roles) -> Iterator[Proposal]:
    """Ages that are the time between two of the dates are as sure as any name could make them."""
    dated = [column for column in given.table.columns if column.dated]
    moments = [logs.rough_moments(column.cells[:_COMPARED]) for column in dated]
    spans = [np.abs(first - second) for first, second in combinations(moments, 2)]
    for column in [] if given.has(*AGES) or not spans else given.spare:
        if column.numeric and not column.flags:
            ages = np.array([rough_value(cell) for cell in column.cells[:_COMPARED]])
            if any(_agree(ages, span) for span in spans):
                columns = {"time": column}
                yield Proposal(SUREST, _settings(columns, unaided), columns)


def _agree(ages: Array, seconds: Array) -> bool:
    """In some unit of time, to within one of it, or a day."""
    both = ~np.isnan(ages + seconds)
    if np.unique(ages[both]).size < _FEWEST_COMPARED:
        return False
    units = np.array([*dates.SECONDS.values()])[:, None]
    errors = np.abs(ages[both] * units - seconds[both])
    slack = np.maximum(units, dates.SECONDS["days"])
    return bool(np.any(np.mean(errors <= slack, axis=1) > _MOSTLY))


def _logs(given: Roles) -> Iterator[Settings]:
    """In a log, the commonest of the codes is that of the repairs."""
    for units, has_ends in [] if given.options.unit_id else logs.histories(given):
        named: Settings = {"unit_id": key_of(units, given.table)}
        if names.is_condition(units.title) or not (has_ends or names.names_a_unit(units.title)):
            continue
        yield named
        has_codes = given.options.failure_code or given.options.renewal_code
        for _, column in [] if has_ends or has_codes else given.ranked("status")[:1]:
            repair, *others = (cell for cell, _ in Counter(column.cells).most_common())
            if len(others) == 1 and status.suggested_by(status.code_of(repair)) != status.RUNNING:
                yield named | {"failure_code": repair, "renewal_code": others[0]}


def _is_credible(columns: dict[str, Column], given: Roles, best_time: float) -> bool:
    """Whether a person could mean this column of times, with the others beside it."""
    has_failures = "failures" in columns and names.outcome_of(columns["failures"].title)
    if "suspensions" in columns and columns["suspensions"].flags and not has_failures:
        return False  # that is a status
    if "time" in given:
        return True
    ends = [c for role in ("start", "end") for _, c in _ranked(role, given, {}, CLEAR)[:1]]
    if len(ends) == 2 and columns["time"] in ends:
        return set(ends) <= set(columns.values())  # or it would flatten the intervals
    fit = JUDGES["time"](columns["time"], {})
    return not best_time or fit >= max(CLEAR, best_time - _NEAR_THE_BEST)


def _as_intervals(ages: Proposal, best_time: float) -> float:
    """Two ends explain more than one time does, unless they are years or a meter's readings."""
    start = ages.columns["start"]
    end = ages.columns["end"]
    if end.may_be_dated:  # ages that are given need no date for the end of observation
        return ages.score / 2 if best_time else ages.score
    if JUDGES["since"](start, {"time": end}) >= CLEAR:
        return ages.score - CREDIBLE
    return ages.score + best_time / 2


def _settings(columns: dict[str, Column], unaided: Roles) -> Settings:
    ordered = sorted(columns, key=lambda role: role == "end")
    settings: Settings = {role: key_of(columns[role], unaided.table) for role in ordered}
    start = columns.get("start")
    if start and not start.dated and (start.calendar == "days" or start.may_be_dated):
        return settings | ({} if unaided.options.unit else {"unit": "days"})
    is_found = all(unaided.get(role) is column for role, column in columns.items())
    return {} if is_found and not (start and start.numeric) else settings


def _counts(given: Roles, unaided: Roles, ages: Proposal) -> Iterator[Proposal]:
    ranked = _ranked("count", given, ages.columns, CREDIBLE)
    for fit, column in ranked:
        settings = {} if unaided.get("count") is column else {"count": key_of(column, given.table)}
        yield Proposal(min(fit, CLEAR), settings, {"count": column})
    if not ranked or ranked[0][0] < CLEAR:
        yield Proposal(0.0, {})


def _statuses(given: Roles, unaided: Roles, ages: Proposal) -> Iterator[Proposal]:
    ranked = _ranked("status", given, ages.columns, CREDIBLE)
    if "mode" in unaided and unaided.get("status") is unaided["mode"]:
        ranked = [(CLEAR, unaided["mode"])]
    if ranked and ranked[0][0] >= CLEAR:
        ranked = [pair for pair in ranked if pair[0] >= CLEAR]
    for fit, column in ranked:
        named = {} if unaided.get("status") is column else {"status": key_of(column, given.table)}
        for evidence, codes in _codings(column, given.options, ages.columns):
            yield Proposal(min(fit, CLEAR) + evidence / 4, named | codes, {"status": column})
    may_count = any(names.outcome_of(c.title) and not c.flags for _, c in ranked[:1])
    if not ranked or ranked[0][0] < SAID or may_count:
        yield Proposal(0.0, {})


def _meanings(cells: list[str], options: Options) -> dict[str, Any]:
    """What each code is said to be, or else what its word suggests."""
    failure_codes = set(map(status.code_of, options.failure_code))
    codes = {cell: status.code_of(cell) for cell in cells}
    return {
        cell: status.FAILED if code in failure_codes else status.suggested_by(code)
        for cell, code in codes.items()
    }


def _running_codes(
    column: Column, meanings: dict[str, Any], options: Options, ages: dict[str, Column]
) -> list[tuple[float, list[str]]]:
    """Each set of codes that could be those of the running units, with its evidence."""
    running = [cell for cell, meaning in meanings.items() if meaning == status.RUNNING]
    unknown = [cell for cell, meaning in meanings.items() if meaning is None]
    if options.failure_code:
        return [(1.0, running + unknown)]
    if running and status.FAILED in meanings.values() and _all_say_failure(meanings):
        return [(1.0, running + unknown), (0.0, running)]
    if running:
        return [(1.0, running)]
    if len(unknown) == len(meanings) or not _all_say_failure(meanings):
        return [(_as_running(column, cell, ages), [cell]) for cell in unknown]
    return [(1.0, unknown)]


def _spellings(column: Column) -> list[str]:
    """One that can be typed, for each code."""
    spelt = {status.code_of(cell): cell for cell in column.distinct}
    cells = [code if column.flags and cell else cell for code, cell in spelt.items()]
    return [cell for cell in cells[:_MOST_CODES] if cell.isprintable()]


def _codings(
    column: Column, options: Options, ages: dict[str, Column]
) -> list[tuple[float, Settings]]:
    """Which of its codes are failures, in each way that its words leave open."""
    if column.dated:
        return [(0.0, {})]
    with suppress(ValueError):
        status.kinds(column.cells, column.name, options.failure_code, options.running_code)
        return [(2.0, {})]
    cells = _spellings(column)
    meanings = _meanings(cells, options)
    all_failed = all(meaning not in (None, status.RUNNING) for meaning in meanings.values())
    if len(cells) == len(column.distinct) and (len(cells) == 1 or all_failed):
        return [(0.0, {"failure_code": cells if cells[1:] else cells[0]})]
    choices = _running_codes(column, meanings, options, ages)
    if len(cells) > 2 and column.numeric and not status.all_codes(column.codes):
        choices = [choice for choice in choices if choice[0] >= _TELLING]  # or they are no codes
    best = max((evidence for evidence, _ in choices), default=0.0)
    return [
        (evidence, _codes(cells, chosen))
        for evidence, chosen in choices
        if 0 < len(chosen) < len(cells) and evidence > best - _TELLING
    ]


def _all_say_failure(meanings: dict[str, int | None]) -> bool:
    """If each failure is called one, a code that is not is hardly another way to fail."""
    failures = [cell for cell, meaning in meanings.items() if meaning == status.FAILED]
    return all(
        re.search("fail", cell.casefold()) or status.meaning_of(status.code_of(cell))
        for cell in failures
    )


def _codes(cells: list[str], running: list[str]) -> Settings:
    failures = [cell for cell in cells if cell not in running]
    if len(failures) == len(running) == 1 and failures[0]:
        return {"failure_code": failures[0]}
    return {"running_code": running if running[1:] else running[0]}


def _as_running(column: Column, cell: str, ages: dict[str, Column]) -> float:
    """Running units are often the oldest, often all of one age, and never in an interval."""
    code = status.code_of(cell)
    marks_running = re.search("censor|alive|surviv|suspen|running", column.title.casefold())
    usual = (
        ("1", "true", "yes") if marks_running and "2" not in column.codes else ("0", "false", "no")
    )
    evidence = dict.fromkeys(usual, 0.6).get(code) or {"": 0.5, "-1": 1.5}.get(code, 0.0)
    last: Array = (ages.get("time") or ages["end"]).sample
    has_code = np.array([status.code_of(other) == code for other in column.cells[: last.size]])
    if has_code.all() or not has_code.any() or np.isnan(last).all():
        return evidence
    last = np.nan_to_num(last)
    if last[has_code].mean() > last[~has_code].mean():
        evidence += 0.3
    if np.sum(last[has_code] == last.max()) > 1 and last[~has_code].max() < last.max():
        evidence += _TELLING
    if "start" in ages and np.array_equal(has_code, ages["start"].sample == last):
        evidence += 2.0
    return float(evidence)


def _whole_tables(given: Roles) -> Iterator[Proposal]:
    """A warranty chart; or a list of times in each column."""
    table = given.table
    if given.options.columns:
        return
    chart = charts.chart_columns(table, given.options)
    if chart and chart.kind and not given.options.chart:
        yield Proposal(
            3 * CLEAR, {} if chart.is_clear else {"shipped": key_of(chart.shipped, table)}
        )
    lists = [column for column in given.spare if column.filled and not column.numbers_the_rows]
    if len(lists) < 2 or not all(map(_is_a_list, lists)):
        return
    are_alike = (
        np.ptp([np.log(np.nanmedian(np.abs(column.sample)) + 1e-300) for column in lists]) < 3
    )
    if not all(column.title for column in lists):
        yield Proposal(3 * CLEAR if are_alike else POSSIBLE, {"all_times": True})
    elif all(_names_a_group(column, lists) for column in lists):
        yield Proposal(3 * CLEAR, {"group_columns": True})
    elif are_alike and any(column.has_blanks for column in lists):
        yield Proposal(CREDIBLE + POSSIBLE, {"group_columns": True})


def _is_a_list(column: Column) -> bool:
    ends_in_blanks = np.all(np.diff(np.isnan(column.sample).astype(int)) >= 0)
    are_codes = column.flags or column.codes <= {"-1", "0", "1"}
    return column.numeric and not (are_codes or column.calendar) and bool(ends_in_blanks)


def _names_a_group(column: Column, lists: list[Column]) -> bool:
    """As "Design A" and "70C" do: all the names are alike but for a number or a letter."""

    def pattern(title: str) -> str:
        return re.sub(r"[\d.]+|\b[a-z]\b", "#", names.folded(title))

    if names.role_of(column.title) and names.end_of(column.title):
        return False
    is_alike = len({pattern(other.title) for other in lists}) == 1
    return is_alike or (names.is_condition(column.title) and not names.role_of(column.title))
