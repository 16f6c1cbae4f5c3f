"""The parts of a report."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._common.text import Table, wrap
from .._inference.intervals import ConfidenceInterval
from .options import in_flags

_BEFORE_AGE = (
    r"end at|the age of|no unit before|(?:ages|failed) between \S+ and|multiple of|nearest"
)


class Section(NamedTuple):
    """A terminal shows no heading but that of a list."""

    heading: str
    parts: Sequence[str | Table]
    is_list: bool = False
    is_technical: bool = False  # on the page, it stands under the method
    on_page: Sequence[str | Table] = ()  # its parts there, if they differ

    def reworded(self, unit: str | None = None) -> "Section":
        """In the command's flags, and with the unit after each age."""

        def own(text: str) -> str:
            return with_units(in_flags(text), unit)

        parts, on_page = (
            [own(p) if isinstance(p, str) else p._replace(notes=[*map(own, p.notes)]) for p in some]
            for some in (self.parts, self.on_page)
        )
        return self._replace(parts=parts, on_page=on_page)

    def text(self) -> str:
        if self.is_list:
            items = (wrap(f"- {part}").replace("\n", "\n  ") for part in self.parts)
            return "\n".join([f"{self.heading}:", *items])
        texts = (wrap(part) if isinstance(part, str) else part.text() for part in self.parts)
        return "\n".join(filter(None, texts)).lstrip("\n")


def with_unit(number: str, unit: str | None) -> str:
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}" if unit else number


def with_units(text: str, unit: str | None) -> str:
    """The library's notes and caveats know no unit."""
    if not unit:
        return text
    age = rf"({_BEFORE_AGE}) (\d[\d,.]*\d|\d)(?![\d%e]|[,.]\d| {re.escape(unit[:-1])})"
    return re.sub(age, lambda found: f"{found[1]} {with_unit(found[2], unit)}", text)


def plain_part(text: str) -> str:
    """Without the sentences or clauses that name a flag."""
    pieces = re.split(r"(?<=[.;]) (?=\S)", in_flags(text))
    kept = " ".join(piece for piece in pieces if not re.search(r"(^|[ (])--[a-z]|vary=", piece))
    return re.sub(r";( (?=[A-Z])|$)", r".\1", kept)


def bounds(found: ConfidenceInterval) -> dict[str, Any]:
    return {key: getattr(found, key) for key in ("estimate", "low", "high", "method")}
