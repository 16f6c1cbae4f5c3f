"""The columns that a report groups by or regresses on, as the user knows them."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from bathtub_stats._answers.regression.design import ZERO_CELSIUS, Design, arrhenius, from_arrhenius
from bathtub_stats._common.notes import Coding, Note, Option, described
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.reading import names
from bathtub_stats._data.reading.interpret import Extra, Reading
from bathtub_stats._data.reading.status import code_of
from bathtub_stats._data.stress_profile import StressProfile

from .options import Questions

_AS_KELVIN = 230.0  # if every temperature is above this, they may be in kelvin


class _Scale(NamedTuple):
    """Of temperature."""

    name: str
    words: str  # that name it in a header
    zero: float  # its degrees at 0 Celsius
    step: float  # and for each degree Celsius

    def encode(self, degrees: Array) -> Array:
        return arrhenius((degrees - self.zero) / self.step)

    def decode(self, value: Array) -> Array:
        return np.round(from_arrhenius(value) * self.step + self.zero, 9) + 0.0


_SCALES = {
    "C": _Scale("degrees Celsius", "c celsius centigrade degc", 0.0, 1.0),
    "F": _Scale("degrees Fahrenheit", "f fahrenheit degf", 32.0, 1.8),
    "K": _Scale("kelvin", "k kelvin kelvins degk", ZERO_CELSIUS, 1.0),
}


def _unchanged(values: Any) -> Any:
    return values


class Variable(NamedTuple):
    """A column, and how it enters a regression."""

    column: str
    values: Array  # as in the file
    law: str  # "factor", "linear", "power" or "arrhenius"
    term: str  # the covariate's name
    encode: Callable[[Array], Array] = _unchanged
    decode: Callable[[Array], Array] = _unchanged
    profile: StressProfile | None = None  # of every unit; the `values` are then at each row's end

    def encoded(self, value: Any) -> Any:
        if isinstance(value, StressProfile):
            return value._with_levels(self.encode)
        return self.encode(value)

    def value_of(self, given: Any) -> Any:
        """The number, the profile or the level that a user means."""
        if self.law != "factor" and isinstance(given, StressProfile):
            return given
        if self.law != "factor":
            try:
                return float(given)
            except (TypeError, ValueError):
                template = "{option.at} needs a number for {column!r}, not {given!r}."
                raise ValueError(Note(template, column=self.column, given=given)) from None
        labels = sorted(set(self.values), key=str)
        same = [label for label in labels if str(label) == str(given)]
        same = same or [label for label in labels if code_of(str(label)) == code_of(str(given))]
        if len(same) != 1:
            raise ValueError(f"The column {self.column!r} has no level {given!r}; it has {labels}.")
        return same[0]


class Columns:
    def __init__(self, variables: Iterable[Variable], notes: Iterable[Note] = ()) -> None:
        self.variables = list(variables)
        self.notes = list(notes)  # on how they were read
        self._other_names: dict[str, str] = {}

    @classmethod
    def of_reading(cls, reading: Reading, questions: Questions) -> Self:
        present = [name for name in questions.columns if name not in reading.absent]
        if len(reading.extras) < len(present):
            raise ValueError("One column is named twice among the groups and covariates.")
        read = dict(zip(present, reading.extras.items()))
        columns = cls([])
        for asked in questions.columns:
            name, extra = read.get(asked, (asked, None))
            if profile := questions.profile.get(asked):
                extra = _of_profile(name, profile, extra, reading)
            assert extra
            columns._other_names[asked] = name
            variable = columns._variable(asked, name, extra, questions)
            columns.variables.append(variable._replace(profile=profile))
        return columns

    @classmethod
    def of_design(cls, design: Design) -> Self:
        return cls(
            Variable(c.name, c.values, "factor" if c.levels else "linear", c.name)
            for c in design.covariates
        )

    def _variable(self, asked: str, name: str, extra: Extra, questions: Questions) -> Variable:
        values = extra.numbers
        if asked in questions.group or (values is None and asked in questions.covariate):
            return Variable(name, extra.labels, "factor", name)
        if values is None:
            raise ValueError(
                f"A temperature or a power law needs numbers, and {name!r} holds text."
            )
        if asked in questions.power_law:
            return Variable(name, values, "power", f"log({name})", partial(_log, name), np.exp)
        if asked != questions.arrhenius:
            return Variable(name, values, "linear", name)
        scale = self._temperature_scale(name, values, questions.degrees)
        return Variable(name, values, "arrhenius", f"arrhenius({name})", scale.encode, scale.decode)

    def _temperature_scale(self, name: str, values: Array, given: str | None) -> _Scale:
        words = set(names.folded(name).split())
        in_name = [letter for letter, scale in _SCALES.items() if words & set(scale.words.split())]
        scale = _SCALES[given or (in_name or ["C"])[0]]
        template = "The temperatures in {column!r} are taken as {scale}"
        remedies = []
        if given:
            template += "."
        elif in_name:
            template += ", as its name says."
        elif values.min() > _AS_KELVIN:
            template += ", though all are above {high:g}."
            remedies = [Note("If they are in kelvin, say {kelvin}.", kelvin=Option(degrees="K"))]
        else:
            template += "."
            remedies = [Note("{option.degrees} F or K says otherwise.")]
        self.notes.append(
            Note(template, remedies=remedies, column=name, scale=scale.name, high=_AS_KELVIN)
        )
        return scale

    def __bool__(self) -> bool:
        return bool(self.variables)

    @cached_property
    def codings(self) -> dict[str, Coding]:
        return {
            variable.term: Coding(variable.column, variable.decode) for variable in self.variables
        }

    @property
    def covariates(self) -> dict[str, Array]:
        return {v.term: v.encoded(v.profile or v.values) for v in self.variables}

    def row(self, number: int) -> dict[str, Any]:
        """The conditions of one row of the data, by covariate."""
        return {v.term: _plain(v.encode(v.values[number])) for v in self.variables}

    def conditions(self, at: dict[str, Any]) -> dict[str, Any]:
        """By covariate, from a value for each column."""
        given = {self._other_names.get(name, name).casefold(): value for name, value in at.items()}
        if set(given) != {variable.column.casefold() for variable in self.variables}:
            raise ValueError(
                Note(
                    "{option.at} needs one value for each of {columns}, and has {given}.",
                    columns=[variable.column for variable in self.variables],
                    given=list(at),
                )
            )
        return {
            v.term: _plain(v.encoded(v.value_of(given[v.column.casefold()])))
            for v in self.variables
        }

    @property
    def factors(self) -> dict[str, Array]:
        return {v.column: v.values for v in self.variables if v.law == "factor"}

    def has_levels_of(self, conditions: dict[str, Any]) -> Array:
        """Whether each row has the level of every factor."""
        return np.all([values == conditions[name] for name, values in self.factors.items()], axis=0)

    def require_tested(self, conditions: dict[str, Any]) -> None:
        """Groups have an answer only for the combinations that occur."""
        matches = [variable.values == conditions[variable.term] for variable in self.variables]
        if not np.all(matches, axis=0).any():
            combinations = {"/".join(row) for row in zip(*(v.values for v in self.variables))}
            raise ValueError(
                Note(
                    "No row has {conditions}, which {option.at} asks for. The groups are {groups}.",
                    conditions=described(conditions),
                    groups=sorted(combinations),
                )
            )


def _of_profile(name: str, profile: StressProfile, given: Extra | None, reading: Reading) -> Extra:
    """The level at each row's end. A column of the same name must have a level that the row had."""
    data = reading.data
    levels = profile(data.times)
    if given is not None:
        also = (profile(ages) for ages in (data.lower, np.nextafter(data.times, np.inf)))
        numbers = np.nan if given.numbers is None else given.numbers
        agrees = np.any([np.isclose(numbers, allowed, 0.01) for allowed in (levels, *also)], axis=0)
        if not agrees.all():
            row = int(agrees.argmin())
            raise ValueError(
                Note(
                    "On {word} {line}, {name!r} is {given}, but {option.profile} has {level:g} at "
                    "that age. Correct one, or give the profile another name.",
                    word=reading.line_word,
                    line=reading.lines[row],
                    name=name,
                    given=given.labels[row],
                    level=levels[row],
                )
            )
    return Extra(levels.astype(object), levels)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _log(name: str, values: Array) -> Array:
    if np.any(np.asarray(values) <= 0):
        template = (
            "A power law needs positive values of {name!r}. For others, use {option.covariate}."
        )
        raise ValueError(Note(template, name=name))
    return np.log(values)
