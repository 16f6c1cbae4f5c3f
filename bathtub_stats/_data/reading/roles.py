"""Give each role to the column that the judge makes its clear winner, or ask."""

from bathtub_stats._common.notes import Note, Option

from . import dates, judge, names, readouts, status
from .judge import CLEAR, CLOSE, JUDGES, SAID
from .numbers import OPEN_ENDS
from .options import NONE, PREVIOUS, Options
from .questions import Unclear
from .table import Column, Table, titles

AGES = "time", "start", "end"


class Roles(dict[str, Column]):
    """The column for each role. `spare` has the others, and `settled` the roles not to fill."""

    def __init__(self, table: Table, options: Options) -> None:
        given = {role: name for role, name in options.columns.items() if name.casefold() != NONE}
        has_previous = any(column.title.casefold() == PREVIOUS for column in table.columns)
        if given.get("since") == PREVIOUS and not has_previous:
            del given["since"]
        super().__init__({role: table.named(name, role) for role, name in given.items()})
        if len({column.index for column in self.values()}) < len(self):
            raise ValueError("One column is named for two roles. Give each its own.")
        self.table = table
        self.options = options
        self.settled = set(options.columns)
        self.dated = False
        self.is_log = False  # whether a unit can have several rows
        self.units = [table.named(name, "unit_id") for name in options.unit_id if name != NONE]
        self._ignored = {table.named(name, "ignore").index for name in options.ignore}

    @property
    def spare(self) -> list[Column]:
        taken = self._ignored | {column.index for column in (*self.values(), *self.units)}
        return [column for column in self.table.columns if column.index not in taken]

    def open(self, role: str) -> bool:
        return role not in self and role not in self.settled

    def ranked(self, role: str, least: float = CLEAR) -> list[tuple[float, Column]]:
        """The spare columns that fit an open role at least so well, the best first."""
        fits = ((JUDGES[role](column, self), column) for column in self.spare if self.open(role))
        return sorted((pair for pair in fits if pair[0] >= least), key=lambda pair: -pair[0])

    def choose(self, role: str, ranked: list[tuple[float, Column]] | None = None) -> None:
        ranked = self.ranked(role) if ranked is None else ranked
        close = [column for fit, column in ranked if fit > ranked[0][0] - CLOSE]
        if close[1:]:
            close.sort(key=lambda column: column.index)
            template = "Each of {columns} could be the {role}. Choose one with {choice}."
            raise Unclear(
                Note(template, columns=titles(close), role=role, choice=Option(**{role: None}))
            )
        if close:
            self[role] = close[0]

    def has(self, *roles: str) -> bool:
        return any(role in self for role in roles)


def assign(roles: Roles) -> Roles:
    if _has_two_lists(roles):
        _two_lists(roles)
    else:
        _ages(roles)
        _counts_by_outcome(roles)
    if roles.has("failures", "suspensions", *readouts.ROLES):
        roles.settled |= {"status", "count", "mode"}
    if roles.has(*readouts.ROLES):
        roles.settled |= {"entry", "cutoff"}
    for role in "entry", "cutoff", "censor_time":
        roles.choose(role)
    _require_ages_of_the_rest(roles)
    if "censor_time" in roles and not roles.ranked("status", CLEAR + 1):
        roles.settled.add("status")
    _count_and_status(roles)
    _require_plain_intervals(roles)
    _require_a_sample_size(roles)
    return roles


def names_no_mode(cell: str) -> bool:
    code = status.code_of(cell)
    is_running = len(code) > 1 and status.meaning_of(code) == status.RUNNING
    return cell.casefold() in OPEN_ENDS or code == "none" or is_running


def _has_wordy_status(roles: Roles) -> bool:
    return any(not column.numeric for _, column in roles.ranked("status", CLEAR + 1))


def _has_two_lists(roles: Roles) -> bool:
    """Other programs keep the failures' times in one column, and the suspensions' in another."""
    if roles.has(*AGES, "status", "count", *readouts.ROLES) or _has_wordy_status(roles):
        return False
    lists = {role: roles.get(role) or _best(roles, role) for role in ("failures", "suspensions")}
    if not all(lists.values()):
        return False
    if roles.has("failures") and roles.has("suspensions"):
        return not any(roles.ranked(role) for role in AGES)
    others = [
        column for role in AGES for _, column in roles.ranked(role) if column not in lists.values()
    ]
    return not others and (roles.has("failures", "suspensions") or not lists["suspensions"].flags)  # type: ignore[union-attr]


def _best(roles: Roles, role: str) -> Column | None:
    return next((column for _, column in roles.ranked(role)), None)


def _two_lists(roles: Roles) -> None:
    is_given = roles.has("failures", "suspensions")
    roles.choose("failures")
    roles.choose("suspensions")
    for column in roles.spare:
        outcome = names.outcome_of(column.title)
        if outcome and outcome.counts and column.numeric:
            roles.setdefault(f"{outcome.kind} count", column)
    first = roles["failures"].name
    second = roles["suspensions"].name
    outcome = names.outcome_of(second)
    if is_given or len(roles) > 2 or (outcome and outcome.times):
        return
    as_lists = _both(failures=first, suspensions=second)
    if _named_as_times(first) and "censored" not in second.casefold():
        template = (
            "{second!r} could hold the ages of running units, or how many were taken off at each "
            "failure. For ages say {lists}; for numbers, {table}."
        )
        table = _both(time=first, suspensions=second)
        answers = [
            {"failures": first, "suspensions": second},
            {"time": first, "suspensions": second},
        ]
        if "0" in roles["suspensions"].codes:  # no unit is listed as running at an age of 0
            answers.reverse()
        raise Unclear(Note(template, second=second, lists=as_lists, table=table), *answers)
    if any(
        column.filled and not column.identifies
        for column in roles.spare
        if not names.is_condition(column.title)
    ):
        template = (
            "{first!r} and {second!r} could be counts at ages in another column, or be times. Name "
            "the ages with {option.time}, or say {lists}."
        )
        raise Unclear(Note(template, first=first, second=second, lists=as_lists))


def _named_as_times(name: str) -> bool:
    outcome = names.outcome_of(name)
    return bool(outcome and outcome.times)


def _both(**settings: str) -> Note:
    first, second = (Option(**{name: value}) for name, value in settings.items())
    return Note("{first} and {second}", first=first, second=second)


def _ages(roles: Roles) -> None:
    """One column of times; or two, of the ends of intervals or of dates."""
    if "time" in roles:
        if roles["time"].dated:
            raise _dates_needed([roles["time"]])
        return
    if roles.is_log and "end" in roles and roles["end"].dated:
        roles.dated = True
        return
    times = _times(roles)
    _ends(roles, beside_time=bool(times))
    if (
        times
        and "start" in roles
        and "end" not in roles
        and "inspected" in roles["start"].title.casefold()
    ):
        roles["end"] = times[0][1]  # as Weibull++ lays them out
    elif times and (times[0][0] > CLEAR + 0.9 or not roles.has("start", "end")):
        _one_time(roles, [pair for pair in times if pair[1] in roles.spare])
    elif "start" in roles and "end" in roles:
        _what_the_ends_hold(roles)
    else:
        _only_column(roles)


def _times(roles: Roles) -> list[tuple[float, Column]]:
    """The columns that could be the one column of times."""
    are_ends = [column for role in ("start", "end") for _, column in roles.ranked(role, SAID)]
    has_pair = bool(roles.ranked("start", SAID) and roles.ranked("end", SAID))
    times = [] if roles.has("start", "end") else roles.ranked("time")
    times = [(fit, column) for fit, column in times if not (has_pair and column in are_ends)]
    return [(fit, column) for fit, column in times if column.numeric] or times


def _ends(roles: Roles, beside_time: bool) -> None:
    """Beside a time, a start and an end that are dates are only extra columns."""
    has_calendar = bool(roles.options.as_of or roles.options.unit in dates.SECONDS)
    for role, other in ("end", "start"), ("start", "end"):
        ranked = [
            (fit, column)
            for fit, column in roles.ranked(role, SAID)
            if fit >= CLEAR or (has_calendar and (column.may_be_dated or column.calendar))
        ]
        if beside_time:
            ranked = [pair for pair in ranked if pair[1].numeric and not pair[1].may_be_dated]
            if not (roles.has(other) or roles.ranked(other)):  # alone, only a sure name is an end
                ranked = [pair for pair in ranked if pair[0] >= CLEAR + 1]
        roles.choose(role, ranked)
    _other_date(roles)


def _other_date(roles: Roles) -> None:
    """If one of the two dates is named, and only one more is there."""
    for role, other in ("end", "start"), ("start", "end"):
        dated = [column for column in roles.spare if column.dated]
        is_given = other in roles.options.columns and other in roles and roles[other].dated
        if is_given and roles.open(role) and len(dated) == 1:
            roles[role] = dated[0]


def _one_time(roles: Roles, times: list[tuple[float, Column]]) -> None:
    if ends := [roles.pop(role) for role in ("start", "end") if role in roles]:
        template = (
            "There is a time column and also {ends}. Name the ages with {option.time} (and any "
            "ages at entry with {option.entry}), or the intervals with {option.start} and "
            "{option.end}."
        )
        raise Unclear(Note(template, ends=titles(ends)))
    roles.choose("time", times)


def _what_the_ends_hold(roles: Roles) -> None:
    options = roles.options
    start = roles["start"]
    end = roles["end"]
    if start.calendar == "years" and options.as_of:
        roles["since"] = roles.pop("start")
        roles["time"] = roles.pop("end")
    elif start.calendar == "days" and (options.as_of or options.unit in dates.SECONDS):
        roles.dated = True
    elif start.may_be_dated or end.may_be_dated:
        roles.dated = True
        if not (start.dated or options.as_of or options.unit):
            template = (
                "{columns} look like dates, which must become ages. If they are, say {days}, and "
                "give the date on which any running units were seen with {option.as_of}."
            )
            days = Option(unit="days")
            raise Unclear(Note(template, columns=titles([start, end]), days=days), {"unit": "days"})


def _only_column(roles: Roles) -> None:
    """A list of times needs no name that is known."""
    dated = [column for column in roles.table.columns if column.dated]
    if dated[1:] or (dated and not roles.ranked("time", judge.POSSIBLE)):
        raise _dates_needed(dated)
    left = [column for column in roles.spare if column.title or column.filled]
    left = [column for column in left if len(left) == 1 or not column.numbers_the_rows]
    if roles or len(left) != 1 or left[0].calendar == "years" == names.unit_of(left[0].title):
        template = (
            "No column of times was found among {columns}. Name it with {option.time}, or name the "
            "two ends of the intervals with {option.start} and {option.end}."
        )
        raise Unclear(Note(template, columns=titles(roles.table.columns)))
    roles["time"] = left[0]


def _dates_needed(columns: list[Column]) -> Unclear:
    template = (
        "The dates in {columns} must become ages. Name the column of the dates on which service "
        "began with {option.start}, and that of the failure dates with {option.end}; or add a "
        "column of ages."
    )
    return Unclear(Note(template, columns=titles(columns)))


def _require_ages_of_the_rest(roles: Roles) -> None:
    """Times that are blank just where another column is filled are no bad cells."""
    has_blanks = "time" in roles and roles["time"].has_blanks
    for _, column in roles.ranked("censor_time", judge.CREDIBLE if has_blanks else SAID):
        template = (
            "{time!r} is blank where {other!r} is filled. If those units still run, say {how}."
        )
        if not has_blanks:
            template = "{other!r} may give the end of each unit's observation. If so, say {how}."
        how = Option(censor_time=column.name)
        question = Note(template, time=roles["time"].name, other=column.name, how=how)
        raise Unclear(question, {"censor_time": column.name})


def _counts_by_outcome(roles: Roles) -> None:
    """Readouts count the units at risk or alive; a life table, the failures and the suspensions."""
    if roles.has("status", "count") or roles.dated:
        return
    failures = _best(roles, "failures")
    if roles.options.sample_size and not roles.ranked("cumulative") and failures:
        roles.choose("failures")
        roles.choose("suspensions")
    with_failures = roles | ({"failures": failures} if failures else {})
    for role in readouts.ROLES:
        for column in roles.spare if roles.open(role) else ():
            if JUDGES[role](column, with_failures) >= CLEAR:
                roles.setdefault(role, column)
    only_sample_size = "at_risk" in roles and "at_risk" not in roles.settled and len(roles) <= 2
    if only_sample_size and not failures and roles.ranked("status", CLEAR + 1):
        del roles["at_risk"]
    if roles.has(*readouts.ROLES):
        if "cumulative" not in roles:
            roles.choose("failures")
            roles.choose("suspensions")
    elif roles.has("failures", "suspensions") or _is_life_table(roles, failures):
        roles.choose("failures")
        roles.choose("suspensions")


def _is_life_table(roles: Roles, failures: Column | None) -> bool:
    others = _best(roles, "suspensions")
    if not (failures and others) or _has_wordy_status(roles):
        return False
    outcome = names.outcome_of(others.title)
    if not (others.flags and failures.flags) or (outcome and outcome.counts):
        return True
    # One column of 0s and 1s is a status, unless another is its opposite.
    pairs = set(zip(map(status.code_of, failures.cells), map(status.code_of, others.cells)))
    return pairs <= {("0", "1"), ("1", "0")}


def _count_and_status(roles: Roles) -> None:
    """Words are a status before anything is a count; numbers may be counts first."""
    if _has_wordy_status(roles):
        roles.choose("status")
    roles.choose("count")
    roles.choose("status", roles.ranked("status", CLEAR + 1))
    if modes := roles.ranked("mode"):
        roles["mode"] = modes[0][1]
    if roles.open("status") and "mode" in roles:
        is_marked = any(map(names_no_mode, roles["mode"].filled))
        if is_marked or ("mode" in roles.options.columns and roles["mode"].has_blanks):
            roles["status"] = roles["mode"]
    has_codes = roles.options.failure_code or roles.options.running_code
    clear = roles.ranked("status") or [
        (fit, column)
        for fit, column in roles.ranked("status", judge.POSSIBLE)
        if has_codes and _holds_the_codes(column, roles.options)
    ]
    if clear:
        roles["status"] = clear[0][1]


def _holds_the_codes(column: Column, options: Options) -> bool:
    codes = set(map(status.code_of, [*options.failure_code, *options.running_code]))
    return codes <= set(map(status.code_of, column.distinct))


def _require_a_sample_size(roles: Roles) -> None:
    """A column named "fail" with counts, at rising ages, is of failures between inspections."""
    column = roles.get("status")
    if not column or "status" in roles.settled or roles.options.failure_code or roles.is_log:
        return
    counts_failures = judge.failures(column, roles) >= CLEAR and judge.are_readouts(roles)
    if counts_failures and column.values.max() > 2 and len(column.codes) > 2:
        template = (
            "{name!r} counts the failures that were found at each inspection, and the file "
            "does not say how many units outlived the last. Give the number of units that "
            "started with {option.sample_size}. If every unit failed at just those ages, say "
            "{exact}."
        )
        raise ValueError(Note(template, name=column.name, exact=Option(count=column.name)))


def _require_plain_intervals(roles: Roles) -> None:
    """R's start, stop and event are an entry, an exit and a status, and not an interval."""
    is_given = {"start", "end"} <= set(roles.options.columns)
    if roles.dated or roles.is_log or is_given or not {"start", "end", "status"} <= set(roles):
        return
    start = roles["start"].name
    end = roles["end"].name
    kinds = {status.MEANINGS.get(code) for code in roles["status"].codes}
    is_inspected = bool(kinds & {status.LEFT, status.INTERVAL}) or roles["end"].has_blanks
    if names.normal(start).split()[0] in ("start", "from") and not is_inspected:
        template = (
            "{start!r} and {end!r} could be intervals that hold each failure, or, with {status!r}, "
            "ages at entry and exit. For intervals say {intervals}; otherwise {late}."
        )
        question = Note(
            template,
            start=start,
            end=end,
            status=roles["status"].name,
            intervals=_both(start=start, end=end),
            late=_both(entry=start, time=end),
        )
        raise Unclear(question, {"entry": start, "time": end}, {"start": start, "end": end})
