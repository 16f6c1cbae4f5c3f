"""What every part of a report gives: sections for a person, and values for JSON."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from bathtub_stats._common.notes import Wording, kind_of
from bathtub_stats._common.text import Table, wrap
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

FOUND = "Findings"
# The kinds of caveat that rank below all others in a summary, the gravest first.
OF_THE_QUESTION = "assumed by the question"
OF_ANY_DATA = "assumed of any data"
_LESSER = OF_THE_QUESTION, "outlived", OF_ANY_DATA
LIMITS = "What was assumed, and what the data cannot say"

Part = str | Table
Record = dict[str, Any]


class Section(NamedTuple):
    """A terminal shows no heading but that of a list."""

    heading: str
    parts: Sequence[Part]
    is_list: bool = False
    is_technical: bool = False  # on the page, it stands under the method
    is_for_page: bool = False  # the text leaves it out

    def worded(self, wording: Wording) -> Self:
        parts = [wording.render(part) for part in self.parts]
        return self._replace(
            heading=wording.render(self.heading), parts=[part for part in parts if part]
        )

    def text(self) -> str:
        if self.is_list:
            items = (wrap(f"- {part}").replace("\n", "\n  ") for part in self.parts)
            return "\n".join([f"{self.heading}:", *items])
        texts = (wrap(part) if isinstance(part, str) else part.text() for part in self.parts)
        return "\n".join(text.lstrip("\n") for text in texts)


class Picture(NamedTuple):
    caption: str
    draw: Callable[..., Any]  # it takes ax=


class Lead(NamedTuple):
    """A report's first words."""

    findings: list[str]
    advice: str
    doubts: list[str]  # the gravest first
    asked: Sequence[str] = ()  # the answers to the user's own questions, which come first
    is_advice_asked: bool = False

    def in_order(self) -> list[tuple[str, str]]:
        """Each sentence, after the words that head it, if any do."""
        found = [finding for finding in (*self.asked, *self.findings) if finding]
        headed = list(zip([FOUND, *[""] * len(found)], found))
        advice = [("To do", self.advice)]
        told = advice + headed if self.is_advice_asked else headed + advice
        return [*told, ("Main caveat", min(self.doubts, key=_rank))]


def _rank(doubt: str) -> int:
    return _LESSER.index(kind_of(doubt)) if kind_of(doubt) in _LESSER else -1


def bounds(interval: ConfidenceInterval) -> Record:
    return {key: getattr(interval, key) for key in ("estimate", "low", "high", "method")}


def public_fields(result: Any) -> Record:
    return {name: value for name, value in vars(result).items() if not name.startswith("_")}
