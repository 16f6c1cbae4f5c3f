"""What a user can tell the reader."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from .._common.arguments import number_in, one_of, positive_integer
from .._data.rounding import DIRECTIONS
from .._numerics.domain import NON_NEGATIVE
from . import dates, names

# The roles of columns, and what each holds.
ROLES = {
    "time": "ages",
    "status": "failed or running",
    "count": "units in each row",
    "entry": "ages at entry",
    "start": "intervals' lower ends, or the dates on which service began",
    "end": "intervals' upper ends, or the dates of failure",
    "failures": "beside ages, how many failed at each; alone, the failure times",
    "suspensions": "the same for running units",
    "mode": "failure modes",
    "cutoff": "ages by which a unit had to fail to be seen",
    "weight": "fractional weights",
    "since": "to subtract from the time: a meter's reading, or the year, at installation",
    "censor_time": "beside failure times, the ages of the units that have none",
    "at_risk": "in readouts, the units that began each period",
    "survivors": "in readouts, the units alive at each age",
    "cumulative": "in readouts, the failures so far",
    "shipped": "in a warranty chart, the units in each shipment",
}
CHARTS = "calendar", "age", "cumulative", "none"
NONE = "none"  # as a column's name: the file has no such column


def _several(value: Any) -> list[str]:
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [str(item).strip() for item in items if item is not None]


@dataclass
class Options:
    columns: dict[str, str] = field(default_factory=dict)
    failure_code: str | None = None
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

    def as_keywords(self) -> dict[str, Any]:
        """Those that were given."""
        given = self.columns | {
            n: v for n, v in vars(self).items() if n != "columns" and (v or isinstance(v, float))
        }
        lists = {
            name: sorted(value) for name, value in given.items() if isinstance(value, list | set)
        }
        return given | {name: items if items[1:] else items[0] for name, items in lists.items()}

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """From the arguments of `read_life_data`, or the command's flags, among others."""
        given = {name: value for name, value in given.items() if value is not None}
        options = cls(**{name: given[name] for name in cls.__dataclass_fields__ if name in given})
        options.columns = {role: str(given[role]).strip() for role in ROLES if role in given}
        options.running_code, options.ignore = map(_several, (options.running_code, options.ignore))
        lines = [line.strip() for item in _several(options.skip) for line in item.split(",")]
        if not all(map(str.isdecimal, lines)):
            raise ValueError(f"skip= takes the numbers of lines, not {given['skip']!r}.")
        options.skip = set(map(int, lines))
        for name in "failure_code", "as_of":
            setattr(options, name, str(given[name]) if name in given else None)
        options.decimal = options.decimal and one_of("decimal", options.decimal, (".", ","))
        options.date_order = options.date_order and one_of(
            "date_order", options.date_order, dates.ORDERS
        )
        options.unit = options.unit and names.UNITS.get(options.unit.casefold(), options.unit)
        if options.resolution is not None:
            options.resolution = number_in("resolution", options.resolution, NON_NEGATIVE)
        options.rounding = options.rounding and one_of("rounding", options.rounding, DIRECTIONS)
        options.chart = options.chart and one_of("chart", options.chart, CHARTS)
        if options.sample_size is not None:
            options.sample_size = positive_integer("sample_size", options.sample_size)
        return options
