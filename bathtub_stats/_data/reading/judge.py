"""The one judge of the columns: for each role, how well a column fits it, by name and by values.

Each function takes the column, and the columns that already have roles. What the reader takes
unaided, what it doubts and what it offers all come from these scores.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np

from bathtub_stats._common.numerics import Array

from . import dates, names, status
from .table import Column

NO = 0.0
POSSIBLE = 1.0  # the values allow it, and nothing says so: at most a warning, and an offer of ages
CREDIBLE = 2.0  # a person could mean it: the reader asks, and offers it
SAID = 2.5  # the file says it, so no offer leaves the column out
CLEAR = 3.0  # it is read unaided
CLOSE = 0.75  # a second column within this of the first makes the reader ask
SUREST = 7.0  # of a time

_TIME_BY_NAME = {
    names.SURE: SUREST,
    names.FAIRLY_SURE: 6.0,
    names.UNIT: 5.0,
    names.VAGUE: 4.0,
    names.LOOSE: 3.5,
}
_LARGEST_CODE = 30
_MOST_CODES = 6  # in a status whose words are not known
_LARGEST_COUNT = 1e8
_MOSTLY = 0.7
_STARTED = re.compile(
    r"install|start|commission|service|sold|sale|ship|begin|einbau|inbetrieb|mise|fitted|deploy|"
    r"purchas|deliver|built|manufactur"
)
_ENDED = re.compile(rf"{dates.FAILURE.pattern}|\bend|remov|stop|return|replac|ausbau|pull|repair")
_LAST_SEEN = re.compile(r"\blast\b|as of|censor|suspen|observed|until")
_SHIPMENTS = re.compile(r"^((units|qty|quantity|number) )?(shipped|shipments|sold|sales)( units)?$")
_SIDE = re.compile(r"side|position|hand|wing|wheel")
_ON = re.compile(r"\b(on|in)$")
_OFF = re.compile(r"\b(off|out)$")
_ENTERED = re.compile(r"entr|enter|start|begin|initial|prior|burn ?in|\bt0\b|install")

Taken = Mapping[str, Column]


def _named(column: Column, role: str) -> int | None:
    """How surely its name gives it this role."""
    named = names.role_of(column.title)
    return named[1] if named and named[0] == role else None


def _says(column: Column, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(names.folded(column.title)))


def _is_passive(column: Column) -> bool:
    """Whether it names or describes the units, as a serial number or a temperature does."""
    title = column.title
    is_a_name = (names.names_a_unit(title) or names.is_label(title)) and not names.role_of(title)
    describes = names.is_condition(title) or names.is_other_duration(title)
    return column.identifies or is_a_name or describes or column.calendar == "years"


def is_about_truncation(column: Column) -> bool:
    return "trun" in column.title.casefold()


def _ages(taken: Taken) -> Column | None:
    """The column with the age at which each row ends, if that is a number."""
    column = taken.get("time") or taken.get("end")
    return column if column and column.numeric and not column.may_be_dated else None


def are_readouts(taken: Taken) -> bool:
    ages = _ages(taken)
    return bool(ages and np.all(np.diff(ages.sample) > 0))


def _is_something_else(column: Column, values: Array) -> bool:
    """Of a column whose name does not say that it is the time."""
    has_role = any(_named(column, role) is not None for role in ("status", "count", "mode"))
    is_level = not values.size or (np.ptp(values) == 0 and values.size > 2)
    is_label = column.identifies and (names.is_label(column.title) or not column.title)
    return bool(
        has_role or is_level or is_label or column.flags or names.is_condition(column.title)
    )


def time(column: Column, taken: Taken) -> float:
    sureness = _named(column, "time")
    if column.dated or names.is_other_duration(column.title) or shipped(column, taken):
        return NO
    if not column.numeric:  # with a sure name, its cells are then reported as the fault
        return CLEAR if sureness is not None and sureness > names.LOOSE else NO
    values = column.sample[~np.isnan(column.sample)]
    # Ages seldom repeat, and run higher than codes and counts do.
    spread = np.unique(values).size / max(values.size, 1)
    if np.abs(values).max(initial=0) > _LARGEST_CODE:
        spread += 0.3
    is_year = column.calendar == "years" and "year" in column.title.casefold()
    is_unlike_ages = is_year or (column.flags and len(column.cells) > 2)
    if sureness is not None and not (is_unlike_ages and sureness <= names.UNIT):
        return _TIME_BY_NAME[sureness] + spread / 10
    if _is_something_else(column, values):
        return NO
    return POSSIBLE if column.identifies else POSSIBLE + spread / 2


def _end_of_interval(column: Column, role: str) -> float:
    if _named(column, role) is not None:
        return CLEAR + 1
    which, is_sure = names.end_of(column.title) or (None, False)
    if which != role or column.dated:
        return NO
    return CLEAR + 0.5 if is_sure else SAID


def _date(column: Column, pattern: re.Pattern[str]) -> float:
    if column.dated or not column.filled:
        return CLEAR if _says(column, pattern) else POSSIBLE * column.dated
    if column.may_be_dated or column.calendar == "days":
        return SAID if _says(column, pattern) else POSSIBLE
    return NO


def start(column: Column, taken: Taken) -> float:
    """The lower end of an interval, or the date on which service began."""
    is_an_end = _says(column, dates.FAILURE)  # as "Malfunction start" is
    fit = max(_end_of_interval(column, "start"), NO if is_an_end else _date(column, _STARTED))
    other = taken.get("end")
    if fit == POSSIBLE and other and other.may_be_dated:
        return CREDIBLE + 0.1 * (column.index < other.index) + 0.2 * other.has_blanks
    return fit


def end(column: Column, taken: Taken) -> float:
    """The upper end of an interval, or the date of failure."""
    return max(_end_of_interval(column, "end"), _date(column, _ENDED))


def _is_below(column: Column, other: Column) -> bool:
    low = column.sample
    high = other.sample
    return column.numeric and not np.any(low > high) and bool(np.any(low < high))


def since(column: Column, taken: Taken) -> float:
    """A meter's reading, or the year, at installation."""
    ages = taken.get("time")
    if not ages or column.flags or column.identifies or not _is_below(column, ages):
        return NO
    if column.calendar == ages.calendar == "years":
        return CLEAR + 3
    if follow_on(column, ages):
        return CLEAR + 3
    shared = set(names.folded(column.title).split()) & set(names.folded(ages.title).split())
    is_on_and_off = _says(column, _ON) and _says(ages, _OFF)
    is_said = shared and (_says(column, _STARTED) or is_on_and_off)
    return SAID if is_said and not ages.has_blanks else NO


def follow_on(first: Column, last: Column) -> bool:
    """Whether each row starts where the one before ended, at uneven steps: a meter's readings."""
    steps = last.sample - first.sample
    if steps.size < 3 or last.has_blanks or np.unique(steps).size < steps.size:
        return False
    return bool(np.mean(first.sample[1:] == last.sample[:-1]) > _MOSTLY)


def censor_time(column: Column, taken: Taken) -> float:
    failures = taken.get("end")
    if failures and failures.dated and column.dated:
        fills_in = all(last or failure for last, failure in zip(column.cells, failures.cells))
        return CREDIBLE if fills_in and says_last_seen(column) else NO
    return _censoring_age(column, taken)


def _censoring_age(column: Column, taken: Taken) -> float:
    ages = taken.get("time")
    if not (ages and column.numeric):
        return NO
    is_log = getattr(taken, "is_log", False)  # there, every unit's end needs a column
    if (ages.has_blanks or is_log) and _named(column, "censor_time") is not None:
        return CLEAR + 1
    if not ages.has_blanks:
        is_said = says_last_seen(column) or _says(column, _ENDED)
        return SAID if is_log and is_said and not np.any(ages.sample > column.sample) else NO
    if np.all(np.isnan(ages.sample) != np.isnan(column.sample)):
        return SAID + 0.4 * (ages.index < column.index)
    fills_in = not column.has_blanks and not np.any(ages.sample > column.sample)
    return CREDIBLE if fills_in and time(column, {}) >= CLEAR else NO


def says_last_seen(column: Column) -> bool:
    return _says(column, _LAST_SEEN)


def _truncation_side(column: Column, taken: Taken) -> str | None:
    """A column that is named for truncation is an entry or a cutoff, as its values show."""
    ages = _ages(taken)
    is_code = re.search("code|type|ind|flag", column.title.casefold())
    if not (is_about_truncation(column) and column.numeric and ages) or is_code:
        return None
    return "cutoff" if np.nanmax(column.values) >= np.nanmax(ages.values) else "entry"


def entry(column: Column, taken: Taken) -> float:
    side = _truncation_side(column, taken)
    if column.numeric and (side == "entry" or (not side and _named(column, "entry") is not None)):
        return CLEAR + 1
    ages = taken.get("time")
    if not ages or _is_passive(column) or column.flags or "since" in taken:
        return NO
    if not (column.numeric and np.all(column.sample < ages.sample) and np.all(column.values >= 0)):
        return NO
    return CREDIBLE if _says(column, _ENTERED) else POSSIBLE


def cutoff(column: Column, taken: Taken) -> float:
    side = _truncation_side(column, taken)
    if column.numeric and (side == "cutoff" or (not side and _named(column, "cutoff") is not None)):
        return CLEAR + 1
    return NO


def count(column: Column, taken: Taken) -> float:
    sureness = _named(column, "count")
    if sureness == names.SURE:
        return CLEAR + 2
    if not column.whole or column.values.max(initial=0) > _LARGEST_COUNT:
        return NO
    if sureness is not None:
        return NO if column.numbers_the_rows and not column.index else CLEAR
    if column.numbers_the_rows and (
        names.numbers_the_failures(column.title) or not names.outcome_of(column.title)
    ):
        return NO
    if fit := _counts_failures(column, taken):
        return fit
    if names.counts_things(column.title) or (
        names.may_count(column.title) and _is_positive(column)
    ):
        return CREDIBLE + 0.1
    is_group = "group" in names.normal(column.title).split()
    is_named = names.role_of(column.title) or names.outcome_of(column.title)
    is_other = (_is_passive(column) and not is_group) or is_named
    return NO if is_other or column.has_blanks or column.codes <= {"0", "1"} else POSSIBLE


def _is_positive(column: Column) -> bool:
    return not column.has_blanks and "0" not in column.codes and not _is_passive(column)


def _counts_failures(column: Column, taken: Taken) -> float:
    """Where no column says which units failed, all of them did."""
    outcome = names.outcome_of(column.title)
    if not outcome or outcome.times or "status" in taken:
        return NO
    is_plural = outcome.counts or "failures" in column.title.casefold()
    in_intervals = "start" in taken and not taken["start"].may_be_dated
    could_be_flags = column.flags and "0" in column.codes
    if outcome.kind == "failures" and (is_plural or in_intervals) and not could_be_flags:
        return CLEAR + 1
    return (
        CREDIBLE + 0.1 * (not column.flags) if outcome.kind == "failures" or outcome.counts else NO
    )


def shipped(column: Column, taken: Taken) -> float:
    """With such a column, the rows are shipments and no units."""
    is_named = _says(column, _SHIPMENTS) and not names.role_of(column.title)
    return SAID if is_named and column.numeric and not (column.flags or column.calendar) else NO


def weight(column: Column, taken: Taken) -> float:
    is_named = "weight" in column.title.casefold() and not _is_passive(column)
    return POSSIBLE if is_named and column.numeric and np.all(column.values >= 0) else NO


def status_(column: Column, taken: Taken) -> float:
    """Taking every unit for a failure would be the worst misreading, so little is needed to ask."""
    by_dates = "end" in taken and taken["end"].may_be_dated
    if column.dated:  # a date of failure, which is blank for the running units
        if by_dates or not column.has_blanks:
            return NO
        return CLEAR if _says(column, dates.FAILURE) else CREDIBLE
    if _named(column, "status") is not None:
        return CLEAR + 2 if column.filled or not by_dates else NO
    if not column.codes or is_about_truncation(column):
        return NO
    if fit := _status_by_words(column):
        return fit
    if _is_passive(column) or names.is_label(column.title):
        return NO
    if column.codes == {"left", "right"} and not _says(column, _SIDE):
        return CREDIBLE
    return NO if _ends_give_the_status(taken, by_dates) else _status_by_values(column)


def _ends_give_the_status(taken: Taken, by_dates: bool) -> bool:
    """An open end already says which units still run."""
    ends = taken.get("end") or taken.get("censor_time")
    return bool(ends and (ends.has_blanks or not by_dates or _says(ends, dates.FAILURE)))


def _spells_a_status(codes: set[str], failures: list[str]) -> bool:
    has_words = any(map(status.says_running, codes)) or any(len(code) > 1 for code in failures)
    return has_words or "interval" in codes or {"exact", "right"} <= codes


def _status_by_words(column: Column) -> float:
    codes = column.codes
    is_weakly_named = names.normal(column.title) in names.WEAK_STATUS or not column.title
    is_hinted = names.hints_at_status(column.title) and not names.role_of(column.title)
    failures = [code for code in codes if status.WORDS.get(code) == status.FAILED]
    is_spelt = _spells_a_status(codes, failures)
    are_known = codes <= set(status.MEANINGS) and not column.has_blanks
    is_meant = is_spelt or (is_weakly_named and failures) or (is_hinted and len(codes) > 1)
    if are_known and is_meant:
        return CLEAR + 0.5 if is_hinted else CLEAR
    if is_weakly_named and column.title and status.all_codes(codes):
        return CLEAR
    if is_spelt or (is_hinted and 1 < len(codes) + column.has_blanks < 10 and not _counts(column)):
        return SAID
    return NO


def _counts(column: Column) -> bool:
    return (
        column.numeric
        and not status.all_codes(column.codes)
        and bool(names.outcome_of(column.title))
    )


def _status_by_values(column: Column) -> float:
    codes = column.codes
    kinds = len(codes) + column.has_blanks
    if kinds < 2:
        return NO
    if column.numeric:
        if status.all_codes(codes) and codes != {"1", "2"} and len(codes) > 1:
            return CREDIBLE + 0.2
        most = _MOST_CODES if names.normal(column.title) in names.WEAK_STATUS else 2
        return POSSIBLE if kinds <= most and len(column.cells) > 2 else NO
    return _status_by_text(column, kinds)


def _status_by_text(column: Column, kinds: int) -> float:
    codes = column.codes
    if _named(column, "mode") is not None and not column.has_blanks:
        return POSSIBLE
    suggested = {status.suggested_by(code) for code in codes}
    if status.RUNNING in suggested and (names.gives_a_reason(column.title) or len(suggested) > 1):
        return SAID
    are_words = all(len(code) > 1 and not re.search(r"\d", code) for code in codes)
    if kinds > _MOST_CODES or not (are_words or column.has_blanks or status.all_codes(codes)):
        return POSSIBLE
    if suggested == {status.FAILED} and not column.has_blanks:  # they are ways to fail
        return POSSIBLE
    return CREDIBLE + 0.2 * names.gives_a_reason(column.title) - 0.02 * (kinds - 2) + 0.1


def mode(column: Column, taken: Taken) -> float:
    return CLEAR if _named(column, "mode") is not None and column.filled else NO


def _outcome(column: Column, taken: Taken, kind: str) -> float:
    """Beside ages, a count of failures or of suspensions. Without them, a list of their times."""
    outcome = names.outcome_of(column.title)
    if not (outcome and outcome.kind == kind and column.numeric):
        return NO
    if _ages(taken):
        return CLEAR if column.whole and not outcome.times else NO
    return NO if outcome.counts else CLEAR


def failures(column: Column, taken: Taken) -> float:
    could_count = are_readouts(taken) and column.whole and not _is_passive(column)
    return _outcome(column, taken, "failures") or POSSIBLE * could_count


def suspensions(column: Column, taken: Taken) -> float:
    if fit := _outcome(column, taken, "suspensions"):
        return fit
    if not (_ages(taken) and column.whole) or column.flags or names.role_of(column.title):
        return NO
    title = names.folded(column.title)
    counted = taken.get("failures") or taken.get("count")
    counts_failures = counted and (names.outcome_of(counted.title) or _says(counted, dates.FAILURE))
    says_running = counts_failures and status.suggested_by(title) == status.RUNNING
    if says_running or title.startswith("not "):
        return CREDIBLE
    return POSSIBLE if counts_failures and not _is_passive(column) else NO


def cumulative(column: Column, taken: Taken) -> float:
    if not column.whole:
        return NO
    if _named(column, "cumulative") is not None:
        return CLEAR + 1
    rises = column.sample.size > 3 and np.all(np.diff(column.sample) >= 0) and np.ptp(column.sample)
    return POSSIBLE + 0.1 if rises and are_readouts(taken) and not _is_passive(column) else NO


def at_risk(column: Column, taken: Taken) -> float:
    if not column.whole:
        return NO
    if _named(column, "at_risk") is not None:
        return CLEAR + 1
    units = column.sample
    if not are_readouts(taken) or _is_passive(column) or units.size < 3:
        return NO
    if "cumulative" in taken:  # the sample's size, repeated
        return CREDIBLE if np.ptp(units) == 0 and units[0] >= taken["cumulative"].sample[-1] else NO
    lost = np.nan_to_num(taken["failures"].sample[:-1]) if "failures" in taken else None
    return SAID if lost is not None and lost.any() and np.all(-np.diff(units) == lost) else NO


def survivors(column: Column, taken: Taken) -> float:
    left = column.sample
    if not column.whole or left.size < 2 or not left[0] > left[-1]:
        return NO
    lost = np.nan_to_num(taken["failures"].sample[1:]) if "failures" in taken else -np.diff(left)
    if not np.all((np.diff(left) == -lost) & (lost >= 0)):
        return NO
    outcome = names.outcome_of(column.title)
    is_named = re.search("surviv|running|unfailed|still|working|alive", column.title.casefold())
    if outcome and is_named and not outcome.times:
        return CLEAR + 1
    return SAID if "failures" in taken and left.size > 2 and not _is_passive(column) else NO


JUDGES: dict[str, Callable[[Column, Taken], float]] = {
    "time": time,
    "start": start,
    "end": end,
    "since": since,
    "censor_time": censor_time,
    "entry": entry,
    "cutoff": cutoff,
    "count": count,
    "shipped": shipped,
    "weight": weight,
    "status": status_,
    "mode": mode,
    "failures": failures,
    "suspensions": suspensions,
    "cumulative": cumulative,
    "at_risk": at_risk,
    "survivors": survivors,
}
