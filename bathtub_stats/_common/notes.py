"""Notes, caveats, doubts and remedies: sentences that keep the values that they were made from.

A `Note` is a string, in the words of the library. A report has a `Wording` of its own, which knows
the data's unit, the user's names for the columns and how an option is spelt. It words the note
again from its values, so no code needs to read a sentence.
"""

import re
import string
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

from .digits import rounded
from .titles import model_title, parameter_title

Settings = Mapping[str, Any]  # options by keyword; a value of None stands for any value


_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """With the codes that would steer a terminal, or reorder its text, shown as escapes."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def as_keywords(settings: Settings) -> str:
    return ", ".join(
        f"{name}=" if value is None else f"{name}={value!r}" for name, value in settings.items()
    )


class Coding(NamedTuple):
    """How a regression's covariate was made from a column of the user's."""

    column: str
    decode: Callable[[Any], Any]


@dataclass(frozen=True)
class Wording:
    unit: str | None = None  # of the ages, in the plural
    spell: Callable[[Settings], str] = as_keywords
    options: Collection[str] | None = None  # that the reader can set; None for all
    codings: Mapping[str, Coding] = field(default_factory=dict)  # by covariate
    gives_remedies: bool = True
    is_report: bool = False  # it names models as people do, and not as code does

    def render(self, value: Any) -> Any:
        """A plain string is left as it is: it may be a user's name, or a note that was stored."""
        return value.worded(self) if isinstance(value, Worded) else value

    @property
    def one_unit(self) -> str:
        return self.unit.removesuffix("s") if self.unit else "unit of time"


LIBRARY = Wording()


@runtime_checkable
class Worded(Protocol):
    def worded(self, wording: Wording) -> str: ...


class Age(NamedTuple):
    """An age or a length of time. As text, it is a number that already has its digits."""

    value: Any
    digits: int = 3

    def worded(self, wording: Wording) -> str:
        number = self.value if isinstance(self.value, str) else rounded(self.value, self.digits)
        if not wording.unit:
            return number
        return f"{number} {wording.one_unit if number == '1' else wording.unit}"


class Option:
    """Options with their values, as the reader would have to give them."""

    def __init__(self, **settings: Any) -> None:
        self.settings = settings

    def worded(self, wording: Wording) -> str:
        return wording.spell(self.settings)


class Column(NamedTuple):
    """A covariate, by the name of the column that it was made from."""

    covariate: str

    def worded(self, wording: Wording) -> str:
        coding = wording.codings.get(self.covariate)
        return coding.column if coding else self.covariate


class ModelName(NamedTuple):
    model: str

    def worded(self, wording: Wording) -> str:
        return model_title(self.model) if wording.is_report else self.model


class ParameterName(NamedTuple):
    model: str
    parameter: str

    def worded(self, wording: Wording) -> str:
        return parameter_title(*self) if wording.is_report else self.parameter


class Term(NamedTuple):
    """A regression's coefficient."""

    name: str

    def worded(self, wording: Wording) -> str:
        coding = wording.codings.get(self.name)
        if coding is None or coding.column == self.name:
            return self.name
        is_heat = self.name.startswith("arrhenius(")
        return "activation energy, eV" if is_heat else f"exponent of {coding.column}"


class ForLibrary(NamedTuple):
    """A remark that a report leaves out."""

    remark: str

    def worded(self, wording: Wording) -> str:
        return "" if wording.is_report else wording.render(self.remark)


def _decoded(value: Any, coding: Coding) -> Any:
    """A stress profile has each of its levels decoded."""
    return value._with_levels(coding.decode) if hasattr(value, "levels") else coding.decode(value)


class Values(NamedTuple):
    """One value of a covariate or the two ends of a range, as its column would hold them."""

    covariate: str
    values: Sequence[Any]

    def worded(self, wording: Wording) -> str:
        coding = wording.codings.get(self.covariate)
        values = sorted(_decoded(v, coding) for v in self.values) if coding else self.values
        digits = 4 if coding and len(values) > 1 else 6  # a range that was coded is only a guide
        return " to ".join(f"{v:.{digits}g}" if isinstance(v, float) else str(v) for v in values)


class Several(NamedTuple):
    """Parts in a row. With a `last` word they are a list, as in "a, b and c"."""

    parts: Sequence[Any]
    separator: str = " "
    last: str | None = None

    def worded(self, wording: Wording) -> str:
        words = [str(word) for part in self.parts if (word := wording.render(part))]
        if self.last and len(words) > 1:
            return f"{self.separator.join(words[:-1])} {self.last} {words[-1]}"
        return self.separator.join(words)


class _AnyValue:
    """Gives a template each option by its name, as in "{option.resolution}"."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording

    def __getattr__(self, name: str) -> str:
        return self._wording.spell({name: None})


class Note(str):
    """Its template is always a literal: what comes from the data or the user is a value.

    Beside the values, a template can name an option ("{option.time}"), the time unit ("per
    {one_unit}") and that unit as the end of a heading ("B10 life{in_unit}"). Of the `remedies`, a
    wording gives the first whose options its reader can set.
    """

    template: str
    kind: str
    remedies: Sequence["Note"]
    values: dict[str, Any]

    def __new__(
        cls, template: str, /, *, kind: str = "", remedies: Sequence["Note"] = (), **values: Any
    ) -> Self:
        note = super().__new__(cls, _worded(template, values, remedies, LIBRARY))
        note.template = template
        note.kind = kind
        note.remedies = remedies
        note.values = values
        return note

    def worded(self, wording: Wording) -> str:
        return _worded(self.template, self.values, self.remedies, wording)

    def with_remedies_among(self, options: Collection[str]) -> "Note":
        remedies = [remedy for remedy in self.remedies if remedy.options <= set(options)]
        return Note(self.template, kind=self.kind, remedies=remedies, **self.values)

    @property
    def options(self) -> set[str]:
        """Those that the template and its own values name."""
        fields = (name or "" for _, name, _, _ in string.Formatter().parse(self.template))
        names = {name.removeprefix("option.") for name in fields if name.startswith("option.")}
        for value in self.values.values():
            if isinstance(value, Option):
                names.update(value.settings)
        return names

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def _worded(
    template: str, values: dict[str, Any], remedies: Sequence[Note], wording: Wording
) -> str:
    text = template.format(
        option=_AnyValue(wording),
        one_unit=wording.one_unit,
        in_unit=f", {wording.unit}" if wording.unit else "",
        **{name: wording.render(value) for name, value in values.items()},
    )
    text = printable(text)
    for remedy in remedies if wording.gives_remedies else ():
        if wording.options is None or remedy.options <= set(wording.options):
            return f"{text} {remedy.worded(wording)}".lstrip()
    return text


def joined(parts: Iterable[Any], separator: str = " ", last: str | None = None) -> Note:
    return Note("{parts}", parts=Several(list(parts), separator, last))


def as_sentence(text: str | None) -> str:
    """A caveat that an earlier version stored was a clause."""
    return text if isinstance(text, Note) else (text or "")[:1].upper() + (text or "")[1:]


def kind_of(note: str) -> str:
    """A note that was stored is only a string, and has none."""
    return note.kind if isinstance(note, Note) else ""


def described(conditions: Mapping[str, Any]) -> Note:
    return joined(
        (
            Note("{column} = {value}", column=Column(name), value=Values(name, [value]))
            for name, value in conditions.items()
        ),
        ", ",
    )


def message_of(error: BaseException) -> str:
    """The note that it was raised with, or else its text."""
    if len(error.args) == 1 and isinstance(error.args[0], Note):
        return error.args[0]
    return str(error) or repr(error)
