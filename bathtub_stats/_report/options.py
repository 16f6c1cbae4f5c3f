"""The one table of options. Each is a keyword of `report`, and a flag of the command."""

import difflib
import shlex
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

import numpy as np

from bathtub_stats._answers.ranking.ranking import CRITERIA
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.notes import Note, Option, Settings, joined
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, REAL, UNIT, Domain
from bathtub_stats._data.reading.dates import ORDERS
from bathtub_stats._data.reading.options import CHARTS, REPAIRS, ROLES
from bathtub_stats._data.rounding import DIRECTIONS

Kind = Literal["switch", "number", "integer", "numbers", "text", "texts", "conditions"]


class Entry(NamedTuple):
    kind: Kind
    help: str
    metavar: str | None = None
    domain: Domain = REAL
    choices: tuple[str, ...] = ()
    default: Any = None


def _number(help: str, metavar: str, domain: Domain) -> Entry:
    return Entry("number", help, metavar, domain)


def _choice(help: str, choices: Iterable[str]) -> Entry:
    return Entry("text", help, choices=tuple(choices))


QUESTIONS = {
    "confidence_level": Entry("number", "default: 0.95", "P", UNIT, default=0.95),
    "reliability_at": Entry("numbers", "the share that survives", "AGES", NON_NEGATIVE),
    "b_life": Entry("numbers", "B-lives beside B10", "PERCENTS", Domain(0.0, 100.0)),
    "forecast": Entry(
        "numbers", "failures among the running units, within each", "TIMES", POSITIVE
    ),
    "warranty": _number("in a forecast, later failures do not count", "AGE", POSITIVE),
    "shipments": Entry("numbers", "new units, as each period begins", "COUNTS", NON_NEGATIVE),
    "return_cost": _number("of each failure in a forecast", "COST", NON_NEGATIVE),
    "modes": Entry("switch", "fit each failure mode"),
    "group": Entry("texts", "compare lots or sites; repeatable", "COLUMN"),
    "covariate": Entry("texts", "fit its effect on the life; repeatable", "COLUMN"),
    "arrhenius": Entry("text", "the same for a temperature", "COLUMN"),
    "degrees": _choice("its scale, if its name does not say", "CFK"),
    "activation_energy": _number("its effect, if that is known", "EV", REAL),
    "power_law": Entry("texts", "the same for a voltage or a load", "COLUMN"),
    "at": Entry("conditions", "conditions of service; repeatable", "COLUMN=VALUE"),
    "weibayes": Entry(
        "numbers", "bound the life for a Weibull shape, or a range such as 2,3", "SHAPE", POSITIVE
    ),
    "ranking": Entry("switch", "also rank all the models one by one"),
    "criterion": _choice("for the ranking; default: aicc", CRITERIA),
    "model": Entry("texts", "report the best of these; repeatable", "NAME"),
}
DECISIONS = {
    "mission": _number("the length of the mission or warranty", "TIME", POSITIVE),
    "time_cost": _number("of one unit in burn-in, per unit of time", "COST", NON_NEGATIVE),
    "scrap_cost": _number("of a unit that fails in burn-in", "COST", NON_NEGATIVE),
    "planned_cost": _number("of a planned replacement", "COST", NON_NEGATIVE),
    "failure_cost": _number("of a failure in service", "COST", NON_NEGATIVE),
    "acceleration": _number("how much faster burn-in ages a unit", "FACTOR", POSITIVE),
}
READING = {role: Entry("text", meaning, "COLUMN") for role, meaning in ROLES.items()} | {
    "failure_code": Entry("texts", "a status that means a failure; repeatable", "VALUE"),
    "running_code": Entry("texts", "one that does not; repeatable", "VALUE"),
    "ignore": Entry("texts", "leave a column out; repeatable", "COLUMN"),
    "skip": Entry("texts", "leave lines out, by number", "LINES"),
    "all_times": Entry("switch", "every cell is a time"),
    "negative_suspensions": Entry("switch", "a minus marks a running unit"),
    "as_of": Entry(
        "text", "the date, or in a log the age, at which running units were seen", "WHEN"
    ),
    "unit": Entry("text", "of the ages; from dates they are in days by default"),
    "date_order": _choice("day first, or month first", ORDERS),
    "resolution": _number("to which times are rounded; 0 if exact", "STEP", NON_NEGATIVE),
    "rounding": _choice("which way they are rounded", DIRECTIONS),
    "decimal": Entry("text", "the decimal mark: . or ,", "MARK", choices=(".", ",")),
    "encoding": Entry("text", "such as cp1251"),
    "sample_size": Entry("integer", "that started a table of readouts", "UNITS", POSITIVE),
    "chart": _choice("how a warranty chart's returns are laid out", CHARTS),
    "group_columns": Entry("switch", "each column lists the times of a group"),
    "sheet": Entry("text", "which sheet of a workbook, or 'all'"),
    "unit_id": Entry("texts", "in a log of repairs, the name of each unit; repeatable", "COLUMN"),
    "renewal_code": Entry(
        "texts", "a status that makes a unit as good as new; repeatable", "VALUE"
    ),
    "start_code": Entry("texts", "a status that starts an observation; repeatable", "VALUE"),
    "log_start": Entry("text", "when a log of dates began, or 'first'", "DATE"),
    "repairs": _choice("in a log: a repair starts a new life, or leaves the unit as old", REPAIRS),
}
OPTIONS = QUESTIONS | DECISIONS | READING


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(settings: Settings) -> str:
    """Options as they would be typed."""
    words = []
    for name, given in settings.items():
        for value in given if isinstance(given, list) else [given]:
            if value is None or value is True:
                words.append(flag(name))
            else:
                joiner = "=" if str(value).startswith("-") else " "
                words.append(flag(name) + joiner + _quoted(str(value)))
    return " ".join(words)


def _quoted(value: str) -> str:
    """For a shell. A decimal mark is quoted too, or it would pass for punctuation."""
    return f"'{value}'" if value in (",", ".") else shlex.quote(value)


def named(names: Iterable[str], last: str = "and") -> Note:
    return joined([Option(**{name: None}) for name in names], ", ", last)


class Questions(SimpleNamespace):
    """Every option, checked. One that was not given is None, False or empty."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        for name in given.keys() - OPTIONS.keys():
            close = "".join(
                f" Did you mean {n!r}?" for n in difflib.get_close_matches(name, OPTIONS, 1)
            )
            raise TypeError(f"report() has no keyword {name!r}.{close}")
        super().__init__(**{name: _checked(name, given.get(name)) for name in OPTIONS})

    def given(self, names: Iterable[str]) -> list[str]:
        values = ((name, getattr(self, name)) for name in names)
        return [name for name, value in values if value or isinstance(value, float)]

    @property
    def stresses(self) -> list[str]:
        return [*filter(None, [self.arrhenius]), *self.power_law, *self.covariate]

    @property
    def columns(self) -> list[str]:
        """Those that are asked for beside the life data."""
        return [*self.group, *self.stresses]


def _checked(name: str, value: Any) -> Any:
    entry = OPTIONS[name]
    value = entry.default if value is None else value
    if entry.kind == "switch":
        if not isinstance(value, bool | np.bool_ | None):
            raise _refusal(name, "True or False", value)
        return bool(value)
    if entry.kind == "conditions":
        if value is not None and not hasattr(value, "keys"):
            raise _refusal(name, "a dict, with a value for each column", value)
        return {} if value is None else {str(column): value[column] for column in value.keys()}  # noqa: SIM118
    if entry.kind in ("numbers", "texts"):
        is_several = isinstance(value, Iterable) and not isinstance(value, str)
        items = [] if value is None else list(value) if is_several else [value]
        return [_one(name, item) for item in items]
    return None if value is None else _one(name, value)


def _one(name: str, value: Any) -> Any:
    entry = OPTIONS[name]
    if entry.kind in ("number", "numbers", "integer"):
        try:
            number = number_in(name, value, entry.domain)
        except ValueError:
            raise _refusal(name, f"a number in {entry.domain}", value) from None
        return value if entry.kind == "integer" else number
    for choice in entry.choices:
        if str(value).casefold() == choice.casefold():
            return choice
    if entry.choices:
        raise _refusal(name, f"one of {', '.join(map(repr, entry.choices))}", value)
    return str(value) if entry.metavar == "COLUMN" else value


def _refusal(name: str, wanted: str, value: Any) -> ValueError:
    template = "{name} must be {wanted}, not {value}."
    return ValueError(Note(template, name=named([name]), wanted=wanted, value=repr(value)))
