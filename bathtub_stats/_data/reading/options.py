"""What a user can tell the reader."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from bathtub_stats._common.arguments import number_in, one_of, positive_integer
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, Domain
from bathtub_stats._data.after_failure import REPAIRS
from bathtub_stats._data.rounding import DIRECTIONS

from . import dates, names

# The roles of columns, and what each holds.
ROLES = {
    "time": "ages",
    "status": "statuses: failed or running",
    "count": "the number of units in each row",
    "entry": "the ages at which units came under observation",
    "start": "intervals' lower ends, or the dates on which service began",
    "end": "intervals' upper ends, or the dates of failure",
    "failures": "the failures at each age; or, with no ages, of the failure times",
    "suspensions": "the suspensions at each age; or, with no ages, of their times",
    "mode": "failure modes",
    "cutoff": "the ages by which a unit had to fail to be in the data",
    "weight": "fractional weights",
    "since": "meter readings or years at installation, to subtract from the time; or "
    "'previous' for times between repairs",
    "censor_time": "the ages of the units that have no failure time",
    "at_risk": "the units that began each period, in readouts",
    "survivors": "the units alive at each age, in readouts",
    "cumulative": "the failures so far, in readouts",
    "shipped": "the units in each shipment, in a warranty chart",
}
CHARTS = "calendar", "age", "cumulative", "none"
WARRANTIES = Domain(closed=(False, True))  # inf says that there is none
ALL_SHEETS = "all"
NONE = "none"  # as a column's name: the file has no such column
PREVIOUS = "previous"  # as the column of `since`: each time counts from the unit's row before
FIRST = "first"  # as `log_start`: each unit's log begins with its first row
_CHOICES = {
    "decimal": (".", ","),
    "date_order": dates.ORDERS,
    "rounding": tuple(DIRECTIONS),
    "chart": CHARTS,
    "repairs": REPAIRS,
}


def _several(value: Any) -> list[str]:
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [str(item).strip() for item in items if item is not None]


def _lines(given: Any) -> set[int]:
    lines = [line.strip() for item in _several(given) for line in item.split(",")]
    if not all(map(str.isdecimal, lines)):
        template = "{option.skip} takes the numbers of lines, not {given!r}."
        raise ValueError(Note(template, given=given))
    return set(map(int, lines))


@dataclass
class Options:
    columns: dict[str, str] = field(default_factory=dict)
    failure_code: list[str] = field(default_factory=list)
    running_code: list[str] = field(default_factory=list)
    ignore: list[str] = field(default_factory=list)
    skip: set[int] = field(default_factory=set)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    all_times: bool = False
    negative_suspensions: bool = False
    as_of: str | None = None
    unit: str | None = None
    date_order: str | None = None
    resolution: float | None = None
    rounding: str | None = None
    sample_size: int | None = None
    chart: str | None = None
    group_columns: bool = False
    repairs: str | None = None
    unit_id: list[str] = field(default_factory=list)
    renewal_code: list[str] = field(default_factory=list)
    start_code: list[str] = field(default_factory=list)
    log_start: str | None = None
    dead_on_arrival: bool = False
    warranty: float | None = None

    def as_keywords(self) -> dict[str, Any]:
        """Those that were given. A list of one is its item."""
        keywords: dict[str, Any] = dict(self.columns)
        for name, value in vars(self).items():
            if isinstance(value, list | set) and value:
                items = list(value) if name == "unit_id" else sorted(value)
                keywords[name] = items if items[1:] else items[0]
            elif name != "columns" and (value or isinstance(value, float)):
                keywords[name] = value
        return keywords

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """From the keywords of `read_life_data`, among others."""
        given = {name: value for name, value in given.items() if value is not None}
        options = cls(**{name: given[name] for name in cls.__dataclass_fields__ if name in given})
        options.columns = {role: str(given[role]).strip() for role in ROLES if role in given}
        for name in (
            "failure_code",
            "running_code",
            "renewal_code",
            "start_code",
            "ignore",
            "unit_id",
        ):
            setattr(options, name, _several(getattr(options, name)))
        options.skip = _lines(given.get("skip"))
        for name, choices in _CHOICES.items():
            if name in given:
                setattr(options, name, one_of(name, given[name], choices))
        if "as_of" in given:
            options.as_of = str(given["as_of"])
        if "log_start" in given:
            text = str(given["log_start"])
            options.log_start = FIRST if text.casefold() == FIRST else text
        if [name.casefold() for name in options.unit_id] == [NONE]:
            options.unit_id = [NONE]
        if options.unit:
            options.unit = names.UNITS.get(options.unit.casefold(), options.unit)
        if options.resolution is not None:
            options.resolution = number_in("resolution", options.resolution, NON_NEGATIVE)
        if options.warranty is not None:
            options.warranty = number_in("warranty", options.warranty, WARRANTIES)
        if options.sample_size is not None:
            options.sample_size = positive_integer("sample_size", options.sample_size)
        return options
