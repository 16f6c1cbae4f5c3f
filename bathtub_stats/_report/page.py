"""The report as one HTML page, which has no script and fetches nothing."""

import base64
import html
import io
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bathtub_stats._common.notes import Wording, printable
from bathtub_stats.plot._canvas import Labelling, labelled_by, pyplot
from bathtub_stats.plot._fonts import find_fonts

from .sections import Picture, Section

_AS_TEXT: Any = {"svg.fonttype": "none", "svg.hashsalt": ""}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Every rule starts with this class, so that a notebook around the page keeps its own style.
_STYLE = """
& { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 58rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; text-align: left; }
& h1 { font-size: 1.5rem; margin: .5rem 0 .3rem; }
& h2 { font-size: 1.1rem; margin: 1.6rem 0 .4rem; border-bottom: 1px solid #ccc;
  break-after: avoid; }
& h3 { font-size: 1rem; margin: 1rem 0 .2rem; }
& p, & ul { margin: .4rem 0; max-width: 46rem; }
& .table { overflow-x: auto; margin: .6rem 0; }
& .table table { border-collapse: collapse; font-size: inherit; font-variant-numeric: tabular-nums;
  overflow-wrap: normal; table-layout: auto; margin: 0; color: inherit; }
& .table table tr { background: none; }
& caption { caption-side: top; text-align: left; color: #555; }
& th, & td { padding: .2rem .6rem; border-bottom: 1px solid #e3e3e3; }
& .table td { white-space: nowrap; }
& th:first-child, & td:first-child { padding-left: 0; }
& .doubts { background: #fff4d6; border-left: 4px solid #c98a00; padding: .1rem .8rem .4rem; }
& .doubts h2 { margin-top: .5rem; border: 0; }
& .plots, & .lead { display: grid; gap: .5rem 1.5rem; align-items: start;
  grid-template-columns: repeat(auto-fill, minmax(min(20rem, 100%), 1fr)); }
& figure { margin: 0; break-inside: avoid; }
& img { width: 100%; }
& figcaption { font-size: .875rem; color: #555; }
& .lead { margin: 1rem 0; }
& .lead p { font-size: 1.08rem; margin: 0 0 .7rem; }
& .lead b { display: block; font-size: .8rem; letter-spacing: .05em; text-transform: uppercase;
  color: #555; }
& .read { color: #555; font-size: .9rem; }
@media print { & { font-size: 10pt; padding: 0; } & tr { break-inside: avoid; } }
""".replace("&", ".bathtub-report")
# The other classes tell a notebook that a dollar sign is no mathematics.
_CLASSES = "bathtub-report tex2jax_ignore mathjax_ignore"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


class Page:
    """It leaves the advice on options out of the findings, and lists that under the method."""

    def __init__(self, title: str, wording: Wording) -> None:
        self._title = _escaped(title)
        self._wording = wording
        self._plain_wording = replace(wording, gives_remedies=False)
        self._parts = [f"<h1>{self._title}</h1>"]
        self.with_remedies: list[str] = []

    def add_lead(self, sentences: Iterable[tuple[str, str]], figure: str) -> None:
        """Each sentence comes after the word that heads it, if it has one."""
        paragraphs = []
        for word, sentence in sentences:
            heading = f"<b>{word}</b> " if word else ""
            paragraphs.append(f"<p>{heading}{_escaped(self._plain_wording.render(sentence))}</p>")
        self._parts.append(f'<div class="lead"><div>{"".join(paragraphs)}</div>{figure}</div>')

    def add(self, section: Section, style: str = "") -> None:
        for part in section.parts if not section.is_technical else ():
            if isinstance(part, str) and self._wording.render(part) != self._plain_wording.render(
                part
            ):
                self.with_remedies.append(part)
        section = section.worded(self._wording if section.is_technical else self._plain_wording)
        if not section.parts:
            return
        if section.is_list:
            items = "".join(f"<li>{_escaped(str(part))}</li>" for part in section.parts)
            body = f"<ul>{items}</ul>"
        else:
            body = "".join(
                f"<p>{_escaped(part)}</p>"
                if isinstance(part, str)
                else f'<div class="table">{part.html()}</div>'
                for part in section.parts
            )
        tag = "h3" if section.is_technical else "h2"
        heading = f"<{tag}>{_escaped(section.heading)}</{tag}>"
        self._parts.append(f'<section class="{style}">{heading}{body}</section>')

    def add_figures(self, figures: list[str]) -> None:
        if figures:
            grid = f'<div class="plots">{"".join(figures)}</div>'
            self._parts.append(f"<section><h2>Plots</h2>{grid}</section>")

    def figures(self, pictures: Iterable[Picture]) -> list[str]:
        try:
            with labelled_by(Labelling(self._wording, answer_name="estimate")):
                return [_figure(picture) for picture in pictures]
        except ImportError as error:
            return [f"<p>{_escaped(str(error))}</p>"]

    def fragment(self) -> str:
        """For a notebook."""
        return f"<style>{_STYLE}</style>\n{self._body()}"

    def document(self) -> str:
        return (
            '<!doctype html><html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>{self._title}</title><style>{_STYLE}body "
            f"{{ margin: 0; }}</style></head><body>\n"
            f"{self._body()}\n</body></html>\n"
        )

    def _body(self) -> str:
        return "\n".join([f'<div class="{_CLASSES}">', *self._parts, "</div>"])


def _figure(picture: Picture) -> str:
    figure = pyplot().Figure((5.2, 4.0), layout="constrained")
    picture.draw(ax=figure.subplots())
    image = io.BytesIO()
    if find_fonts(figure):
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        kind = "png"
    else:  # the letters stay text, for the reader's browser to draw
        with pyplot().rc_context(_AS_TEXT), warnings.catch_warnings(action="ignore"):
            figure.savefig(image, format="svg", metadata={"Creator": None, "Date": None})
        kind = "svg+xml"
    source = f"data:image/{kind};base64," + base64.b64encode(image.getvalue()).decode()
    caption = _escaped(picture.caption)
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )
