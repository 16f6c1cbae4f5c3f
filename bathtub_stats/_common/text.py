"""Results as tables, for a terminal and for a notebook."""

import html
import re
import textwrap
from collections.abc import Sequence
from typing import NamedTuple, SupportsFloat

_WIDTH = 88
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str  # "<" or ">" for each column
    notes: Sequence[str] = ()

    def text(self) -> str:
        lines = [list(map(one_line, line)) for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        body = (
            "  ".join(f"{cell:{a}{w}}" for cell, a, w in zip(line, self.align, widths)).rstrip()
            for line in lines
        )
        return "\n".join([printable(self.title), *filter(None, body), *map(wrap, self.notes)])

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if align == "<" else "right" for align in self.align)
            return "<tr>{}</tr>".format(
                "".join(
                    f'<{tag} style="text-align: {side}">{html.escape(printable(cell))}</{tag}>'
                    for cell, side in zip(cells, sides)
                )
            )

        return (
            f"<table><caption>{html.escape(printable(self.title))}</caption>"
            f"<thead>{row('th', self.header)}</thead>"
            f"<tbody>{''.join(row('td', cells) for cells in self.rows)}</tbody></table>"
        ) + "".join(f"<p>{html.escape(printable(note))}</p>" for note in self.notes)


class Tabular:
    """Shows as its table when printed, at a prompt, and in a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def wrap(sentence: str) -> str:
    return textwrap.fill(printable(sentence), _WIDTH, break_on_hyphens=False)


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def chance(probability: float) -> str:
    """A percentage that never rounds to certainty."""
    if 0.005 < probability < 0.995:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.5 else "over 99%"


def rounded(value: SupportsFloat, digits: int = 3) -> str:
    """With this many significant digits, and no exponent for a number of everyday size."""
    short = float(f"{float(value):.{digits}g}")
    return f"{short:,.0f}" if 10 ** (digits - 1) <= abs(short) < 1e9 else f"{short:.{digits}g}"


def one_line(text: str) -> str:
    """For a cell or a label, which a line break would tear."""
    return printable(text).replace("\n", "\\n")


def printable(text: str) -> str:
    """With the codes that would steer a terminal, or reorder its text, shown as escapes."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
