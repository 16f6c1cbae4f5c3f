"""The parts of a report, and numbers with the digits that their uncertainty justifies."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._common.text import Table, rounded, wrap
from .._inference.intervals import ConfidenceInterval
from .options import in_flags

_MOST_DIGITS = 6


class Section(NamedTuple):
    """A terminal shows no heading but that of a list."""

    heading: str
    parts: Sequence[str | Table]
    is_list: bool = False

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
        return "\n".join(texts).lstrip("\n")


def justified(found: ConfidenceInterval, factor: float = 1.0) -> list[str]:
    """The estimate and both ends, down to the first or second digit of the interval's width."""
    values = [factor * value for value in (found.estimate, found.low, found.high)]
    width, digits = values[2] - values[1], 2
    if 0 < width < math.inf and values[0] > 0:
        digits = math.floor(math.log10(values[0])) - math.floor(math.log10(width / 3)) + 1
    return [rounded(value, min(max(digits, 2), _MOST_DIGITS)) for value in values]


def bounds(found: ConfidenceInterval) -> dict[str, Any]:
    return {key: getattr(found, key) for key in ("estimate", "low", "high", "method")}
