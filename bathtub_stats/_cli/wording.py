"""The parts of a report."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._common.text import Table, wrap
from .._inference.intervals import ConfidenceInterval
from .options import in_flags


class Section(NamedTuple):
    """A terminal shows no heading but that of a list."""

    heading: str
    parts: Sequence[str | Table]
    is_list: bool = False
    is_technical: bool = False  # on the page, it stands under the method
    on_page: Sequence[str | Table] = ()  # its parts there, if they differ

    def reworded(self) -> "Section":
        parts = [
            in_flags(p) if isinstance(p, str) else p._replace(notes=list(map(in_flags, p.notes)))
            for p in self.parts
        ]
        return self._replace(parts=parts)

    def text(self) -> str:
        if self.is_list:
            items = (wrap(f"- {part}").replace("\n", "\n  ") for part in self.parts)
            return "\n".join([f"{self.heading}:", *items])
        texts = (wrap(part) if isinstance(part, str) else part.text() for part in self.parts)
        return "\n".join(filter(None, texts)).lstrip("\n")


def with_unit(number: str, unit: str | None) -> str:
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}" if unit else number


def plain_part(text: str) -> str:
    """Without the sentences or clauses that name a flag."""
    pieces = re.split(r"(?<=[.;]) (?=\S)", in_flags(text))
    kept = " ".join(piece for piece in pieces if not re.search(r"(^|[ (])--[a-z]|vary=", piece))
    return re.sub(r";( (?=[A-Z])|$)", r".\1", kept)


def bounds(found: ConfidenceInterval) -> dict[str, Any]:
    return {key: getattr(found, key) for key in ("estimate", "low", "high", "method")}
