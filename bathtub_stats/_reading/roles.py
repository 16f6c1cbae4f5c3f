"""Decide which column plays which role, or ask."""

import re

import numpy as np

from . import dates, names, readouts, status
from .numbers import OPEN_ENDS
from .options import NONE, Options
from .questions import Question
from .table import Column, Table, titles

_AGES = "time", "start", "end"
_STARTED = re.compile(
    r"install|start|commission|service|sold|sale|ship|begin|einbau|inbetrieb|mise"
)
_ENDED = re.compile(rf"{dates.FAILURE.pattern}|\bend|remov|stop|return|replac")


class Roles(dict[str, Column]):
    """The column for each role. `spare` has the others, and `settled` the roles not to fill."""

    def __init__(self, table: Table, options: Options) -> None:
        given = {role: name for role, name in options.columns.items() if name.casefold() != NONE}
        super().__init__({role: table.named(name, role) for role, name in given.items()})
        if len({column.index for column in self.values()}) < len(self):
            raise ValueError("One column is named for two roles. Give each its own.")
        self.table, self.options, self.settled = table, options, set(options.columns)
        self._ignored = {table.named(name, "ignore").index for name in options.ignore}
        self.dated = False

    @property
    def spare(self) -> list[Column]:
        taken = self._ignored | {column.index for column in self.values()}
        return [column for column in self.table.columns if column.index not in taken]

    def open(self, role: str) -> bool:
        return role not in self and role not in self.settled

    def guesses(self, role: str) -> list[tuple[int, Column]]:
        """The spare columns whose names suggest this role, the surest first."""
        found = ((guess, column) for column in self.spare if (guess := names.role_of(column.title)))
        fitting = [(sureness, column) for (kind, sureness), column in found if kind == role]
        return sorted(fitting, key=lambda guess: -guess[0])

    def choose(self, role: str, guesses: list[tuple[int, Column]]) -> None:
        best = [column for sureness, column in guesses if sureness == guesses[0][0]]
        if len(best) > 1 and self.open(role):
            raise ValueError(
                f"Each of {titles(best)} could be the {role}. Choose one with {role}=."
            )
        if best and self.open(role):
            self[role] = best[0]


def assign(roles: Roles) -> Roles:
    if _readouts(roles):
        return roles
    _failures_beside_suspensions(roles)
    if not {"failures", "suspensions"} <= set(roles) or any(role in roles for role in _AGES):
        _ages(roles)
    if {"failures", "suspensions"} & set(roles):
        roles.settled |= {"status", "count", "mode"}
    for role in (
        "entry",
        "cutoff",
        *["censor_time"] * ("time" in roles and roles["time"].has_blanks),
    ):
        roles.choose(role, [guess for guess in roles.guesses(role) if guess[1].numeric])
    if "censor_time" in roles and not roles.guesses("status"):
        roles.settled.add("status")
    _truncation(roles)
    _counts(roles)
    _status(roles)
    _check_intervals(roles)
    return roles


def names_no_mode(cell: str) -> bool:
    code = status.code_of(cell)
    return (
        cell.casefold() in OPEN_ENDS
        or code == "none"
        or (len(code) > 1 and status.meaning_of(code) == status.RUNNING)
    )


def _readouts(roles: Roles) -> bool:
    """Whether the counts are of the units at risk, of the survivors, or of the failures so far."""
    if {"status", "count"} & set(roles):
        return False
    outcomes = [
        (o, c) for c in roles.spare if (o := names.outcome_of(c.title)) and c.whole and not o.times
    ]
    failures, others = (
        [c for o, c in outcomes if o.kind == kind] for kind in ("failures", "suspensions")
    )
    found = {
        role: c
        for role in ("at_risk", "cumulative")
        for _, c in roles.guesses(role)[:1]
        if c.whole and roles.open(role)
    }
    for column in others if roles.open("survivors") else ():
        left = column.sample
        lost = np.nan_to_num(failures[0].sample[1:]) if failures else -np.diff(left)
        alive = re.search("surviv|running|unfailed", column.title.casefold())
        if (
            alive
            and left.size > 1
            and left[0] > left[-1]
            and np.all((np.diff(left) == -lost) & (lost >= 0))
        ):
            found["survivors"] = column
    given = set(readouts.ROLES) & set(roles)
    if not given and (
        not found
        or (
            set(found) == {"at_risk"}
            and not failures
            and "failures" not in roles
            and roles.guesses("status")
        )
    ):
        return False
    roles.update(found)
    for role, columns in ("failures", failures), ("suspensions", others):
        roles.choose(
            role, [(0, c) for c in columns if c in roles.spare and "cumulative" not in roles]
        )
    _ages(roles)
    roles.settled |= {"status", "count", "mode", "entry", "cutoff"}
    return True


def _failures_beside_suspensions(roles: Roles) -> None:
    """A life table has ages and two columns of counts; other programs keep two lists of times."""
    if "status" in roles or "count" in roles:
        return
    found = [(o, c) for c in roles.spare if (o := names.outcome_of(c.title)) and c.numeric]
    failures = [(o, c) for o, c in found if o.kind == "failures"]
    others = [(o, c) for o, c in found if o.kind == "suspensions"]
    taken = {column.index for _, column in found}
    guesses = [g for role in _AGES for g in roles.guesses(role) if g[1].index not in taken]
    aged = bool(guesses) or any(role in roles for role in _AGES)
    given = {"failures", "suspensions"} & set(roles)
    if aged and given:
        roles.settled.add("status")
    if len(others) == 1 and others[0][1].flags and not others[0][0].counts and not given:
        # One column of 0s and 1s is a status, unless another is its opposite.
        pairs = {
            tuple(map(status.code_of, pair))
            for _, c in failures[:1]
            for pair in zip(c.cells, others[0][1].cells)
        }
        counted = aged and failures and not failures[0][1].flags and not failures[0][0].times
        if not (counted or (pairs and pairs <= {("0", "1"), ("1", "0")})):
            return
    if not (others or given) or (
        roles.guesses("status") and not all(g[1].numeric for g in roles.guesses("status"))
    ):
        return
    if not aged and not given and failures and not (others[0][0].times or len(found) > 2):
        first, second = failures[0][1].name, others[0][1].name
        if failures[0][0].times and "censored" not in second.casefold():
            raise ValueError(
                f"{second!r} could hold the ages of running units, or how many were taken off at "
                f"each failure. For ages say failures={first!r} and suspensions={second!r}; for "
                f"numbers, time={first!r} and suspensions={second!r}."
            )
        if any(c.numeric and not c.identifies and c.index not in taken for c in roles.spare):
            raise ValueError(
                f"{first!r} and {second!r} could be counts at ages in another column, or be times. "
                f"Name the ages with time=, or say failures={first!r} and suspensions={second!r}."
            )
    for outcome, column in found:
        role = outcome.kind + " count" * (outcome.counts and not aged)
        fits = not outcome.times if aged else True
        if fits and roles.open(role) and (failures or given):
            roles[role] = column
    if aged and {"failures", "suspensions"} & set(roles):
        _ages(roles)


def _ages(roles: Roles) -> None:
    if "time" in roles:
        if roles["time"].dated:
            raise _dates_needed([roles["time"]])
        return
    explicit = "start" in roles or "end" in roles
    times = [] if explicit or not roles.open("time") else roles.guesses("time")
    calendar = [
        c
        for s, c in times
        if c.dated or (s <= names.UNIT and "year" in c.title.casefold() and c.calendar == "years")
    ]
    times = [(s, c) for s, c in times if c not in calendar and (c.numeric or s > names.LOOSE)]
    if any(column.numeric for _, column in times):
        times = [(s, c) for s, c in times if c.numeric]
    for role in "start", "end":
        # Beside a time, a start and an end that are dates are only extra columns.
        roles.choose(
            role,
            [
                g
                for g in roles.guesses(role)
                if not times or (g[1].numeric and not g[1].may_be_dated)
            ],
        )
    if (
        times
        and "start" in roles
        and "end" not in roles
        and "inspected" in roles["start"].title.casefold()
    ):
        roles["end"], times = times[0][1], []  # as Weibull++ lays them out
    ends = [roles[role] for role in ("start", "end") if role in roles]
    if times and (times[0][0] > names.LOOSE or not ends):
        if ends:
            raise ValueError(
                f"There is a time column and also {titles(ends)}. Name the ages with time= (and "
                "any ages at entry with entry=), or the intervals with start= and end=."
            )
        if times[0][0] == names.VAGUE and len(times) > 1:
            times = [(names.VAGUE, column) for _, column in times]
        roles.choose("time", times)
    elif len(ends) == 2 and ends[0].calendar == "years" and roles.options.as_of:
        roles["since"], roles["time"] = roles.pop("start"), roles.pop("end")
    elif (
        len(ends) == 2
        and ends[0].calendar == "days"
        and (roles.options.as_of or roles.options.unit in dates.SECONDS)
    ):
        roles.dated = True
    elif any(c.may_be_dated for c in ends) or (len(ends) < 2 and any(c.dated for c in roles.spare)):
        _dates(roles)
    elif len(ends) < 2:
        left = [c for c in roles.spare if c.title or c.filled]
        left = [c for c in left if len(left) == 1 or not c.numbers_the_rows]
        if ends or len(left) != 1 or len(roles) > 0 or calendar:
            raise ValueError(
                f"No column of times was found among {titles(roles.table.columns)}. Name it with "
                "time=, or name the two ends of the intervals with start= and end=."
            )
        roles["time"] = left[0]


def _dates_needed(columns: list[Column]) -> ValueError:
    return ValueError(
        f"The dates in {titles(columns)} must become ages. Name the column of the dates on which "
        "service began with start=, and that of the failure dates with end=; or add a column of "
        "ages."
    )


def _dates(roles: Roles) -> None:
    roles.dated = True
    for role, pattern in ("end", _ENDED), ("start", _STARTED):
        fitting = [c for c in roles.spare if c.dated or not c.filled]
        roles.choose(role, [(0, c) for c in fitting if pattern.search(names.folded(c.title))])
    if not {"start", "end"} <= set(roles):
        raise _dates_needed([c for c in roles.table.columns if c.may_be_dated])
    if not (roles["start"].dated or roles.options.as_of or roles.options.unit):
        raise Question(
            f"{titles([roles['start'], roles['end']])} look like dates, which must become ages. If "
            "they are, say unit='days', and give the date on which any running units were seen "
            "with as_of=.",
            {"unit": "days"},
        )


def _truncation(roles: Roles) -> None:
    """A column named for truncation is an entry or a cutoff, as its values show."""
    for column in roles.spare if "time" in roles else ():
        if "trun" in column.title.casefold() and column.numeric and roles["time"].numeric:
            side = (
                "cutoff" if np.nanmax(column.values) >= np.nanmax(roles["time"].values) else "entry"
            )
            roles.choose(side, [(0, column)])


def _counts(roles: Roles) -> None:
    if not roles.open("count"):
        return
    guesses = [
        (sureness, column)
        for sureness, column in roles.guesses("count")
        if sureness == names.SURE
        or (column.whole and not (column.numbers_the_rows and not column.index))
    ]
    intervals = "start" in roles and not roles.dated
    words = [c for _, c in roles.guesses("status") if not c.numeric]
    for column in roles.spare if roles.open("status") and not words else ():
        outcome = names.outcome_of(column.title)
        if outcome and outcome.kind == "failures" and column.whole and not outcome.times:
            plural = outcome.counts or "failures" in column.title.casefold()
            if (plural or intervals) and not (column.flags and "0" in column.codes):
                guesses.append((names.LIKELY, column))
    roles.choose("count", guesses)
    for column in roles.spare if roles.open("count") else ():
        outcome = names.outcome_of(column.title)
        named = names.normal(column.title) in names.MAYBE_COUNT
        if (
            (named or (outcome and outcome.counts and not words))
            and column.whole
            and not column.numbers_the_rows
        ):
            status_too = f" If 1 marks a failure, say status={column.name!r} and failure_code='1'."
            raise Question(
                f"The column {column.name!r} may count the units in each row. If it does, name it "
                f"with count={column.name!r}; if not, say ignore={column.name!r}."
                + status_too
                * column.flags,
                {"ignore": column.name},
            )


def _status(roles: Roles) -> None:
    """Taking every unit for a failure would be the worst misreading, so look at every column."""
    guesses = [
        (s, c)
        for s, c in roles.guesses("status")
        if not c.dated and (c.distinct != [""] or not roles.dated)
    ]
    roles.choose("status", guesses)
    modes = [column for _, column in roles.guesses("mode") if column.filled]
    if modes and roles.open("mode"):
        roles["mode"] = modes[0]
    if roles.open("status") and "mode" in roles:
        marked = any(map(names_no_mode, roles["mode"].filled))
        if marked or ("mode" in roles.options.columns and roles["mode"].has_blanks):
            roles.settled.add("status")
            roles["status"] = roles["mode"]
    for column in roles.spare if roles.open("status") else ():
        if "trun" not in column.title.casefold() and _is_status(column, roles):
            roles["status"] = column
            return


def _is_status(column: Column, roles: Roles) -> bool:
    """Raises if the column is too likely a status to be passed over, but cannot be read as one."""
    name, codes = column.name, column.codes
    if not codes or (roles.dated and column.dated):
        return False
    if column.dated:  # a failure date that is blank for the running units
        return column.has_blanks and bool(dates.FAILURE.search(names.folded(name)))
    weak = names.normal(name) in names.WEAK_STATUS or not column.title
    known = codes <= set(status.MEANINGS) and not column.has_blanks
    failed = [code for code in codes if status.WORDS.get(code) == status.FAILED]
    running = [code for code in codes if status.says_running(code)]
    spelt = running or any(len(code) > 1 for code in failed)
    if (
        weak
        and roles.options.failure_code is not None
        and (column.title or not column.numbers_the_rows)
    ):
        return True
    if (known and (spelt or (weak and failed))) or (
        weak and column.title and status.all_codes(codes)
    ):
        return True
    flags = len(codes) > 1 and status.all_codes(codes) and codes != {"1", "2"}
    flags &= not (names.is_condition(name) or column.numbers_the_rows)
    hinted = names.hints_at_status(name) and not names.role_of(name) and len(codes) < 10
    if ("start" in roles and not spelt) or not (hinted or spelt or flags):
        return False
    said = [cell for cell in column.filled if status.code_of(cell) in running]
    how = f" and running_code={said[0]!r}" if len(said) == 1 else ""
    otherwise = "" if running else f"; if every row is a failure, say status={NONE!r}"
    raise Question(
        f"The column {name!r} may say which units failed. If it does, name it with status={name!r}"
        f"{how}{otherwise}." + f" If it does not, say ignore={name!r}." * bool(running),
        {"ignore": name},
    )


def _check_intervals(roles: Roles) -> None:
    """R's start, stop and event are an entry, an exit and a status, and not an interval."""
    if (
        roles.dated
        or not {"start", "end", "status"} <= set(roles)
        or {"start", "end"} <= set(roles.options.columns)
    ):
        return
    start, end, column = (roles[role].name for role in ("start", "end", "status"))
    inspected = any(
        status.MEANINGS.get(c) in (status.LEFT, status.INTERVAL) for c in roles["status"].codes
    )
    if names.normal(start).split()[0] in ("start", "from") and not (
        inspected or roles["end"].has_blanks
    ):
        raise ValueError(
            f"{start!r} and {end!r} could be intervals that hold each failure, or, with "
            f"{column!r}, ages at entry and exit. For intervals say start={start!r} and "
            f"end={end!r}; otherwise entry={start!r} and time={end!r}."
        )
