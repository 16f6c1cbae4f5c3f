"""What every part of a report gives: sections for a person, and values for JSON."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from bathtub_stats._common.notes import Wording
from bathtub_stats._common.text import Table, wrap
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

LIMITS = "What was assumed, and what the data cannot say"

Part = str | Table
Record = dict[str, Any]


class Section(NamedTuple):
    """A terminal shows no heading but that of a list."""

    heading: str
    parts: Sequence[Part]
    is_list: bool = False
    is_technical: bool = False  # on the page, it stands under the method
    runs_in: bool = False  # in a terminal, the heading opens its first sentence

    def worded(self, wording: Wording) -> Self:
        parts = [wording.render(part) for part in self.parts]
        return self._replace(
            heading=wording.render(self.heading), parts=[part for part in parts if part]
        )

    def text(self) -> str:
        if self.is_list:
            items = (wrap(f"- {part}").replace("\n", "\n  ") for part in self.parts)
            return "\n".join([f"{self.heading}:", *items])
        parts = (
            [f"{self.heading}. {self.parts[0]}", *self.parts[1:]] if self.runs_in else self.parts
        )
        texts = (wrap(part) if isinstance(part, str) else part.text() for part in parts)
        return "\n".join(text.lstrip("\n") for text in texts)


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]  # it takes ax=


class Lead(NamedTuple):
    """The page's first words."""

    findings: list[str]
    advice: str
    doubts: list[str]  # the gravest first


def bounds(interval: ConfidenceInterval) -> Record:
    return {key: getattr(interval, key) for key in ("estimate", "low", "high", "method")}


def public_fields(result: Any) -> Record:
    return {name: value for name, value in vars(result).items() if not name.startswith("_")}
