"""The options as a user gives them: checked, and spelt as flags."""

import difflib
import shlex
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.notes import Note, Option, Settings, joined

from .keywords import OPTIONS
from .profiles import with_profiles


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
        self.at: dict[str, Any]
        self.profile: dict[str, Any]
        self.at, self.profile = with_profiles(self.at, self.profile, self.period)
        asked = {name.casefold(): name for name in self.stresses}
        for name in self.profile:
            if name.casefold() not in asked:
                template = (
                    "Say how {name!r} acts on the life: name it with {option.arrhenius}, "
                    "{option.power_law} or {option.covariate}."
                )
                raise ValueError(Note(template, name=name))
        self.profile = {asked[name.casefold()]: steps for name, steps in self.profile.items()}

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
