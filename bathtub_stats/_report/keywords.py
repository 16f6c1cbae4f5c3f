"""The one table of options. Each is a keyword of `report`, and a flag of the command."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple, TypedDict, get_args, get_type_hints

from bathtub_stats._answers.ranking.ranking import CRITERIA
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, REAL, UNIT, Domain
from bathtub_stats._data.after_failure import AFTER_FAILURE
from bathtub_stats._data.reading.dates import ORDERS
from bathtub_stats._data.reading.options import CHARTS, REPAIRS, ROLES, WARRANTIES
from bathtub_stats._data.rounding import DIRECTIONS

Switch = bool | None
Number = float | None
Integer = int | None
Numbers = float | Iterable[float] | None
Text = str | None
Name = str | int | None  # a column can be given by its number
Names = str | int | Iterable[str | int] | None
When = str | float | datetime.date | None
Conditions = Mapping[str, Any] | None

# For each type: how a value is checked and parsed, and what the docstring calls it.
_KINDS: dict[Any, tuple[str, str]] = {
    Switch: ("switch", "bool"),
    Number: ("number", "float"),
    Integer: ("integer", "int"),
    Numbers: ("numbers", "float or list of float"),
    Text: ("text", "str"),
    Name: ("text", "str or int"),
    Names: ("texts", "str, int or list of those"),
    When: ("text", "date, str or float"),
    Conditions: ("conditions", "dict"),
}


class Entry(NamedTuple):
    help: str
    metavar: str | None = None
    domain: Domain = REAL
    choices: tuple[str, ...] = ()
    default: Any = None
    type: Any = None

    @property
    def kind(self) -> str:
        return _KINDS[self.type][0]

    def documented(self, name: str) -> str:
        """As numpydoc wants a parameter."""
        what = "{" + ", ".join(f'"{choice}"' for choice in self.choices) + "}"
        what = what if self.choices else _KINDS[self.type][1]
        usual = "optional" if self.default is None else f"default: {self.default}"
        return f"{name} : {what}, {usual}\n    {self.help[0].upper()}{self.help[1:]}."


def _choice(help: str, choices: Iterable[str]) -> Entry:
    return Entry(help, choices=tuple(choices))


def _role(name: str) -> Entry:
    return Entry(f"the column of {ROLES[name]}", "COLUMN")


def _cost(of: str) -> Entry:
    return Entry(f"the cost of {of}", "COST", NON_NEGATIVE)


class _Questions(TypedDict, total=False):
    confidence_level: Annotated[
        Number, Entry("the level of every interval", "P", UNIT, default=0.95)
    ]
    reliability_at: Annotated[
        Numbers, Entry("ages at which to give the reliability", "AGES", NON_NEGATIVE)
    ]
    b_life: Annotated[Numbers, Entry("B-lives to give beside B10", "PERCENTS", Domain(0.0, 100.0))]
    forecast: Annotated[
        Numbers, Entry("times within which to forecast failures", "TIMES", POSITIVE)
    ]
    warranty: Annotated[
        Number, Entry("the age after which no failure is reported, or forecast", "AGE", WARRANTIES)
    ]
    shipments: Annotated[
        Numbers, Entry("new units, as each forecast period begins", "COUNTS", NON_NEGATIVE)
    ]
    after_failure: Annotated[
        Text, _choice("what a forecast does with a failed unit", AFTER_FAILURE)
    ]
    replace_at: Annotated[
        Number, Entry("the age at which a forecast replaces a working unit", "AGE", POSITIVE)
    ]
    service_level: Annotated[
        Number, Entry("the chance that the spares do not run out; by default 0.95", "P", UNIT)
    ]
    return_cost: Annotated[Number, _cost("each failure in a forecast")]
    modes: Annotated[Switch, Entry("fit each failure mode")]
    group: Annotated[Names, Entry("a column of lots, sites or parts to compare", "COLUMN")]
    covariate: Annotated[Names, Entry("a column whose effect on the life is fitted", "COLUMN")]
    arrhenius: Annotated[Name, Entry("a column of temperatures, for the Arrhenius law", "COLUMN")]
    degrees: Annotated[
        Text, _choice("the temperature scale, if the column's name does not say", "CFK")
    ]
    activation_energy: Annotated[Number, Entry("the activation energy in eV, if it is known", "EV")]
    power_law: Annotated[Names, Entry("a column of voltages or loads, for a power law", "COLUMN")]
    profile: Annotated[
        Conditions,
        Entry("every unit's steps of a stress, each as age:level", "COLUMN=0:85,500:105"),
    ]
    at: Annotated[
        Conditions, Entry("the conditions of service, by column: values or steps", "COLUMN=VALUE")
    ]
    period: Annotated[
        Number,
        Entry("after which the steps of service repeat, or else the data's", "TIME", POSITIVE),
    ]
    weibayes: Annotated[
        Numbers, Entry("an assumed Weibull shape, or a range such as 2,3", "SHAPE", POSITIVE)
    ]
    ranking: Annotated[Switch, Entry("also rank all the models one by one")]
    criterion: Annotated[Text, _choice("the criterion of that ranking; by default aicc", CRITERIA)]
    model: Annotated[
        Any, Entry("models to choose from, in place of the average", "NAME", type=Names)
    ]


class _Decisions(TypedDict, total=False):
    mission: Annotated[Number, Entry("the length of the mission or warranty", "TIME", POSITIVE)]
    time_cost: Annotated[Number, _cost("burning in one unit, per unit of time")]
    scrap_cost: Annotated[Number, _cost("a unit that fails in burn-in")]
    planned_cost: Annotated[Number, _cost("a planned replacement")]
    failure_cost: Annotated[Number, _cost("a failure in service")]
    discount_rate: Annotated[
        Number, Entry("the continuous rate of discount, per unit of time", "RATE", NON_NEGATIVE)
    ]
    acceleration: Annotated[
        Number, Entry("how many times as fast the oven ages a unit", "FACTOR", POSITIVE)
    ]


class _Reading(TypedDict, total=False):
    time: Annotated[Name, _role("time")]
    status: Annotated[Name, _role("status")]
    count: Annotated[Name, _role("count")]
    entry: Annotated[Name, _role("entry")]
    start: Annotated[Name, _role("start")]
    end: Annotated[Name, _role("end")]
    failures: Annotated[Name, _role("failures")]
    suspensions: Annotated[Name, _role("suspensions")]
    mode: Annotated[Name, _role("mode")]
    cutoff: Annotated[Name, _role("cutoff")]
    weight: Annotated[Name, _role("weight")]
    since: Annotated[Name, _role("since")]
    censor_time: Annotated[Name, _role("censor_time")]
    at_risk: Annotated[Name, _role("at_risk")]
    survivors: Annotated[Name, _role("survivors")]
    cumulative: Annotated[Name, _role("cumulative")]
    shipped: Annotated[Name, _role("shipped")]
    failure_code: Annotated[Names, Entry("a status that means a failure", "VALUE")]
    running_code: Annotated[Names, Entry("a status that means a running unit", "VALUE")]
    ignore: Annotated[Names, Entry("a column to leave out", "COLUMN")]
    skip: Annotated[Names, Entry("lines to leave out, by number", "LINES")]
    all_times: Annotated[Switch, Entry("every cell is a time")]
    negative_suspensions: Annotated[Switch, Entry("a minus sign marks a running unit")]
    dead_on_arrival: Annotated[Switch, Entry("the failures at age 0 never worked")]
    as_of: Annotated[
        When, Entry("the date, or in a log the age, at which observation ended", "WHEN")
    ]
    unit: Annotated[Text, Entry("the unit of the ages; from dates they are in days by default")]
    date_order: Annotated[Text, _choice("whether dates put the day or the month first", ORDERS)]
    resolution: Annotated[
        Number, Entry("the step to which times are rounded; 0 if exact", "STEP", NON_NEGATIVE)
    ]
    rounding: Annotated[Text, _choice("which way the times are rounded", DIRECTIONS)]
    decimal: Annotated[Text, Entry("the decimal mark: . or ,", "MARK", choices=(".", ","))]
    encoding: Annotated[Text, Entry("the file's encoding, such as cp1251")]
    sample_size: Annotated[
        Integer, Entry("the units that started a table of readouts", "UNITS", POSITIVE)
    ]
    chart: Annotated[Text, _choice("how a warranty chart's returns are laid out", CHARTS)]
    group_columns: Annotated[Switch, Entry("each column lists the times of a group")]
    sheet: Annotated[Text, Entry("which sheet of a workbook to read, or 'all'")]
    unit_id: Annotated[Names, Entry("in a repair log, a column that names the units", "COLUMN")]
    renewal_code: Annotated[Names, Entry("a status that makes a unit as good as new", "VALUE")]
    start_code: Annotated[Names, Entry("a status that starts a period of observation", "VALUE")]
    log_start: Annotated[When, Entry("when a log of dates began, or 'first'", "DATE")]
    repairs: Annotated[
        Text,
        _choice("whether a repair renews a unit, leaves it as old, or restores a part", REPAIRS),
    ]


class Keywords(_Questions, _Decisions, _Reading, total=False):
    """For type checkers and editors."""


def _entries(keywords: type) -> dict[str, Entry]:
    hints = get_type_hints(keywords, include_extras=True)
    pairs = {name: get_args(hint) for name, hint in hints.items()}
    return {name: entry._replace(type=entry.type or hint) for name, (hint, entry) in pairs.items()}


QUESTIONS = _entries(_Questions)
DECISIONS = _entries(_Decisions)
READING = _entries(_Reading)
OPTIONS = QUESTIONS | DECISIONS | READING
