"""Where the labels of a warranty chart's rows and columns put them in time."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.numerics import Array

from . import dates, names

_MONTH = rf"({'|'.join(dates.MONTHS)})[a-z]*"
_YEAR = r"((?:19|20)\d\d)"
_FILLER = re.compile(r"\b(shipped|shipment|sold|built|returns?|returned|claims|in|of)\b")


class Calendar(NamedTuple):
    """Each label's period, in `unit`, from a fixed date; or from any January, with no year."""

    periods: Array
    unit: str
    has_years: bool = True


def calendar_of(labels: Sequence[str]) -> Calendar | None:
    """None unless every label names a month, a quarter, a week or a date."""
    if all(map(dates.is_date, labels)):
        return _of_dates(labels)
    found = [_period_of(_FILLER.sub("", names.folded(label)).strip()) for label in labels]
    kinds = {period[1:] for period in found if period}
    if len(kinds) != 1 or None in found:
        return None
    periods = np.array([period[0] for period in found if period])
    unit, has_years = kinds.pop()
    return Calendar(periods if has_years else _unwrapped(periods), unit, has_years)


def _period_of(text: str) -> tuple[int, str, bool] | None:
    if match := re.fullmatch(rf"{_YEAR} ?(0?[1-9]|1[0-2])|(0?[1-9]|1[0-2]) {_YEAR}", text):
        return 12 * int(match[1] or match[4]) + int(match[2] or match[3]) - 1, "months", True
    if match := re.fullmatch(rf"(?:(\d\d|\d{{4}}) )?{_MONTH}(?: ?(\d\d|\d{{4}}))?", text):
        year = match[1] or match[3]
        years = 0 if year is None else int(year) + 2000 * (len(year) == 2)
        return 12 * years + dates.MONTHS.index(match[2]), "months", year is not None
    if match := re.fullmatch(rf"{_YEAR} ?q([1-4])|q([1-4]) ?{_YEAR}", text):
        return 4 * int(match[1] or match[4]) + int(match[2] or match[3]) - 1, "quarters", True
    if match := re.fullmatch(rf"{_YEAR} ?w(0?[1-9]|[1-4]\d|5[0-3])", text):
        first_monday = date.fromisocalendar(int(match[1]), 1, 1).toordinal()
        return first_monday // 7 + int(match[2]) - 1, "weeks", True
    return None


def _unwrapped(months: Array) -> Array:
    """Months with no year run forward, or backward, by the shorter way round."""
    forward = np.diff(months) % 12
    backward = -np.diff(months) % 12
    steps = forward if forward.sum() <= backward.sum() else -backward
    return months[0] + np.append(0, np.cumsum(steps))


def _of_dates(labels: Sequence[str]) -> Calendar | None:
    """Dates a whole number of months apart, in whichever order of day and month shows that."""
    for order in dates.ORDERS:
        try:
            moments = dates.moments(labels, "", order)
        except ValueError:
            continue
        days = [datetime.fromtimestamp(moment, UTC) for moment in moments]
        months = np.array([12 * day.year + day.month - 1 for day in days])
        if np.unique(months).size == np.unique(moments).size:
            return Calendar(months, "months")
        if not np.any(np.diff(moments) % dates.SECONDS["weeks"]):
            return Calendar(np.array([(day.toordinal() - 1) // 7 for day in days]), "weeks")
    return None


def numbers_of(labels: Sequence[str]) -> Array | None:
    """The last number of each label, as in "3 MIS" or "4-6", if they differ only in numbers."""
    found = [re.findall(r"\d+", label) for label in labels]
    patterns = {re.sub(r"[\W\d]|s\b", "", label.casefold()) for label in labels}
    if not all(found) or len(patterns) > 1:
        return None
    numbers = np.array([int(digits[-1][:9]) for digits in found])
    return numbers if np.unique(numbers).size == numbers.size else None


def on_one_axis(rows: Calendar | None, columns: Calendar) -> Array | None:
    """The rows' periods, counted as those of the columns are."""
    if rows is None or rows.unit != columns.unit:
        return None
    if rows.has_years and columns.has_years:
        return rows.periods
    return rows.periods + 12 * ((columns.periods.max() - rows.periods.max()) // 12)
