"""Dates and durations, as ages in a unit of time."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError

from .questions import Question

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
SECONDS |= {"months": 2629800, "years": 31557600}  # of a mean year, which has 365.25 days
ORDERS = "dmy", "mdy"
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*"
_DATE = re.compile(
    rf"(?:(\d{{1,4}}|{_MONTH})([-/. ])(\d\d?|{_MONTH})(?:\2|, )(\d{{4}}|\d\d?))"
    r"(?:[ T](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|([-+]\d\d):?(\d\d)?)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(\d+) days?")
FAILURE = re.compile(
    "fail|ausfall|panne|fall[ao]|malfunct|breakdown"
)  # in the name of a column of failure dates
_SERIAL_DAYS = 15_000, 80_000  # a spreadsheet's numbers for the years 1941 to 2119
_REAL_YEARS = 1901, 2098  # databases store "none" as a date outside these, such as 9999-12-31
NEVER_AS_SERIAL = 2958465  # that date, as a spreadsheet's number
_SERIAL_1970 = 25_569
_NO_COINCIDENCE = 12  # so many dates fall on one day of the week or month only by design


def is_date(cell: str) -> bool:
    match = _DATE.fullmatch(cell)
    return bool(match and not (match[2] == " " and cell.replace(" ", "").isdigit()))


def is_placeholder(cell: str) -> bool:
    """A date that databases store for "none"."""
    match = _DATE.fullmatch(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cell))
    if not match:
        return cell == str(NEVER_AS_SERIAL)
    year = match[1] if len(match[1]) == 4 and match[1].isdigit() else match[4]
    return len(year) == 4 and not _REAL_YEARS[0] <= int(year) <= _REAL_YEARS[1]


def in_zone_of(cell: str, others: Sequence[str]) -> float:
    """The seconds that move a moment with no zone into the zone of the last of `others`."""
    cell_match = _DATE.fullmatch(cell)
    if cell_match and (cell_match[9] or cell.casefold().endswith("z")):
        return 0.0
    zoned = [match for other in set(others) if (match := _DATE.fullmatch(other)) and match[9]]
    return -_offset(max(zoned, key=lambda match: match[0])) if zoned else 0.0


def require_zones_alike(columns: dict[str, Sequence[str]]) -> None:
    """A date with no zone would be taken as UTC, and its age would be out by hours."""
    zoned: dict[bool, str] = {}
    for name, cells in columns.items():
        matches = [
            match for cell in {*cells[:500], *cells[-500:]} if (match := _DATE.fullmatch(cell))
        ]
        if matches:
            zoned[any(match[9] or match[0].casefold().endswith("z") for match in matches)] = name
    if len(zoned) > 1:
        raise ValueError(
            f"The dates in {zoned[True]!r} have a time zone, and those in {zoned[False]!r} have "
            "none. Give both a zone, or neither."
        )


def _offset(match: re.Match[str]) -> int:
    """Of its zone from UTC, in seconds."""
    hours = match[9]
    minutes = match[10]
    return 3600 * int(hours) + 60 * int(hours[0] + (minutes or "0")) if hours else 0


def is_compact_date(cell: str) -> bool:
    return bool(_COMPACT.fullmatch(cell))


def is_serial_date(cell: str) -> bool:
    whole = re.fullmatch(r"(\d{5})(\.\d+)?", cell)
    return bool(whole and _SERIAL_DAYS[0] < int(whole[1]) < _SERIAL_DAYS[1])


def is_duration(cell: str) -> bool:
    return bool(_DURATION.fullmatch(cell))


def durations(cells: Sequence[str], name: str, unit: str, unit_is_given: bool) -> Array:
    ages = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if cell in ("0", "inf"):  # an open end
            ages[row] = float(cell)
            continue
        if not (match := _DURATION.fullmatch(cell)):
            raise RowError(
                row, f"{name} holds {cell[:40]!r} among durations. Write it as 12:30:00."
            )
        days, hours, minutes, seconds, only_days = (
            float((part or "0").replace(",", ".")) for part in match.groups()
        )
        ages[row] = ((days + only_days) * 24 + hours) * 3600 + minutes * 60 + seconds
        if match[3] and not match[4] and not match[1]:
            if not (unit_is_given and unit in ("hours", "minutes")):
                raise Question(
                    Note(
                        "{name} holds {cell}, which could be hours and minutes, or minutes and "
                        "seconds. Say {hours} or {minutes}.",
                        name=name,
                        cell=cell,
                        hours=Option(unit="hours"),
                        minutes=Option(unit="minutes"),
                    ),
                    {"unit": "hours"},
                    {"unit": "minutes"},
                    row=row,
                )
            ages[row] *= SECONDS[unit] / 3600
    return ages / SECONDS[unit]


def order_of(cells: Sequence[str], given: str | None) -> str:
    """Day first or month first, as some date proves. Raises if that matters and none does."""
    if given:
        return given
    matches = (_DATE.fullmatch(cell) for cell in dict.fromkeys(cells))
    pairs = [(int(f[1]), int(f[3]), f[0]) for f in matches if f and _needs_order(f)]
    proofs = {"dmy" if a > 12 else "mdy": cell for a, b, cell in pairs if max(a, b) > 12}
    if len(proofs) > 1:
        raise ValueError(
            f"{proofs['dmy']} has the day first, and {proofs['mdy']} the month. Write all the "
            "dates in one way, such as 2024-03-31."
        )
    doubts = [cell for a, b, cell in pairs if a != b]
    if doubts and not proofs:
        raise Question(
            Note(
                "In {date}, the day or the month could come first, and no other date tells. Say "
                "{dmy} or {mdy}.",
                date=doubts[0],
                dmy=Option(date_order="dmy"),
                mdy=Option(date_order="mdy"),
            ),
            *({"date_order": order} for order in ORDERS),
        )
    return next(iter(proofs), ORDERS[0])


def _needs_order(match: re.Match[str]) -> bool:
    return match[1].isdigit() and match[3].isdigit() and len(match[1]) < 3


@lru_cache(maxsize=2**16)  # a refusal tries many readings of the same cells
def moment(cell: str, order: str) -> float:
    """In seconds from 1970. Raises ValueError for what is no date."""
    if is_serial_date(cell):
        return (float(cell) - _SERIAL_1970) * SECONDS["days"]
    if not (match := _DATE.fullmatch(_COMPACT.sub(r"\1-\2-\3", cell))):
        raise ValueError(cell)
    first, _, second, last, hour, minute, seconds, half, _, _ = match.groups()
    if len(first) == 4 and first.isdigit():
        year = first
        month = second
        day = last
    elif first.isalpha() or (order == "mdy" and second.isdigit()):
        month = first
        day = second
        year = last
    else:
        day = first
        month = second
        year = last
    number = int(month) if month.isdigit() else MONTHS.index(month[:3].lower()) + 1
    full_year = datetime.strptime(year, "%y" if len(year) == 2 else "%Y").year
    hours = int(hour or 0) if not half else int(hour) % 12 + 12 * (half.lower() == "pm")
    clock = datetime(full_year, number, int(day), hours, int(minute or 0), tzinfo=UTC).timestamp()
    return clock + float(seconds or 0) - _offset(match)


def moments(cells: Sequence[str], name: str, order: str) -> Array:
    """NaN for a blank."""
    known = {"": np.nan}
    for row, cell in enumerate(cells):
        if cell not in known:
            try:
                known[cell] = moment(cell, order)
            except ValueError:
                fault = f"{name} holds {cell[:40]!r}, which is no date. Write it as 2024-03-31."
                if re.search(r"\d|^#", cell):
                    raise RowError(row, fault) from None
                raise Question(fault, {"running_code": cell}, row=row) from None
    return np.array([known[cell] for cell in cells])


def step_of(known: Array, has_zeros: bool) -> float:
    """The seconds to which these moments were recorded; 0 if that is too fine to matter."""
    distinct = np.unique(known)
    if np.any(distinct % SECONDS["days"]):
        if not has_zeros:
            return 0.0
        return SECONDS["seconds" if np.any(distinct % SECONDS["minutes"]) else "minutes"]
    if distinct.size >= _NO_COINCIDENCE:
        if len({datetime.fromtimestamp(moment, UTC).day for moment in distinct}) == 1:
            return SECONDS["months"]
        if not np.any(np.diff(distinct) % SECONDS["weeks"]):
            return SECONDS["weeks"]
    return SECONDS["days"]
