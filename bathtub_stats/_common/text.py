"""Results as tables, for a terminal and for a notebook."""

import html
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Self

from .notes import Wording, printable

_WIDTH = 88
_GREEK = {"β": "beta", "η": "eta", "\N{GREEK SMALL LETTER SIGMA}": "sigma"}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str  # "<" or ">" for each column
    notes: Sequence[str] = ()

    def worded(self, wording: Wording) -> Self:
        return self._replace(
            title=wording.render(self.title),
            header=[wording.render(cell) for cell in self.header],
            rows=[[wording.render(cell) for cell in row] for row in self.rows],
            notes=[text for note in self.notes if (text := wording.render(note))],
        )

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
        return encodable(self._table().text())

    def _repr_html_(self) -> str:
        return self._table().html()


class InWords:
    """Shows at a prompt, and in a notebook, what `print` shows."""

    def __repr__(self) -> str:
        return str(self)


def wrap(sentence: str) -> str:
    return textwrap.fill(printable(sentence), _WIDTH, break_on_hyphens=False)


def encodable(text: str) -> str:
    """With the letters that the standard output cannot take spelt in those that it can."""
    encoding = getattr(sys.stdout, "encoding", None)
    if text.isascii() or not isinstance(encoding, str):
        return text
    lacking = (letter for letter in set(text) if not letter.encode(encoding, "ignore"))
    spellings = {ord(letter): _spelt(letter) for letter in lacking}
    return text.translate(spellings) if spellings else text


def _spelt(letter: str) -> str:
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _GREEK.get(letter) or plain or ascii(letter)[1:-1]


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def one_line(text: str) -> str:
    """For a cell or a label, which a line break would tear."""
    return printable(text).replace("\n", "\\n")
