"""The report as one HTML page, which has no script and fetches nothing."""

import base64
import html
import io
from collections.abc import Callable
from typing import Any

from .. import __version__
from .._answers.phases import CHANGE_FACTOR
from .._common.text import printable
from ..plot._canvas import literal, pyplot
from . import reading as as_read
from .findings import Findings
from .options import in_flags
from .pictures import pictures
from .summary import summary
from .wording import Section, plain_part

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 58rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin-bottom: .3rem; }
h2 { font-size: 1.1rem; margin: 1.6rem 0 .4rem; border-bottom: 1px solid #ccc; break-after: avoid; }
p, ul { margin: .4rem 0; max-width: 46rem; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
caption { text-align: left; color: #555; }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #e3e3e3; }
td { white-space: nowrap; }
th:first-child, td:first-child { padding-left: 0; }
.doubts { background: #fff4d6; border-left: 4px solid #c98a00; padding: .1rem .8rem .4rem; }
.doubts h2 { margin-top: .5rem; border: 0; }
.plots { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; }
figcaption { font-size: .875rem; color: #555; }
.lead { display: grid; gap: .5rem 1.5rem; align-items: start; margin: 1rem 0; }
.lead p { font-size: 1.08rem; margin: 0 0 .7rem; }
.lead b { display: block; font-size: .8rem; letter-spacing: .05em; text-transform: uppercase;
  color: #555; }
h3 { font-size: 1rem; margin: 1rem 0 .2rem; }
.read { color: #555; font-size: .9rem; }
@media (min-width: 44rem), print { .plots, .lead { grid-template-columns: 1fr 1fr; } }
@media print { body { font-size: 10pt; padding: 0; } tr { break-inside: avoid; } }
"""
_AVERAGE = (
    "No single model was chosen. Formulas and a flexible hazard were weighed by how well they "
    "predict these data, so the intervals include the doubt about the model. They are Bayesian "
    "intervals, under vague priors that know the data's time scale. Early failures are a hazard "
    f"that falls by a factor of {CHANGE_FACTOR:g} or more within the ages of the data, and "
    "wear-out one that rises by as much."
)
_ONE_MODEL = (
    "One model was fitted by maximum likelihood, and the intervals take that model as true."
)
_WEIBAYES = "The Weibull shape was assumed, and the count of failures bounds the scale (Weibayes)."
_ALWAYS = (
    "The hazard is the failure rate of the units that have survived to an age. B10 is the age by "
    "which 10% have failed, and the MTTF is the mean life. Units are taken to fail independently, "
    "and those still running to be like the rest."
)


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _section(section: Section, style: str = "", heading: str = "h2") -> str:
    if not (parts := [part for part in section.parts if part]):
        return ""
    if section.is_list:
        body = "<ul>" + "".join(f"<li>{_escaped(str(part))}</li>" for part in parts) + "</ul>"
    else:
        body = "".join(
            f"<p>{_escaped(part)}</p>"
            if isinstance(part, str)
            else f'<div class="table">{part.html()}</div>'
            for part in parts
        )
    title = f"<{heading}>{_escaped(section.heading)}</{heading}>"
    return f'<section class="{style}">{title}{body}</section>'


def _for_a_manager(sections: list[Section]) -> tuple[list[Section], list[str]]:
    """The sections without their advice on flags; and, whole, the sentences that had some."""
    shown = [section._replace(parts=section.on_page or section.parts) for section in sections]
    advice = [
        in_flags(p)
        for s in shown
        for p in s.parts
        if isinstance(p, str) and plain_part(p) != in_flags(p)
    ]
    plain = [
        s._replace(parts=[plain_part(p) if isinstance(p, str) else p for p in s.parts])
        for s in shown
    ]
    return plain, list(dict.fromkeys(advice))


def _figure(caption: str, draw: Callable[..., Any], found: Findings) -> str:
    unit = found.reading.unit
    figure, picture = pyplot().Figure((5.2, 3.7), layout="constrained"), io.BytesIO()
    ax = draw(ax=figure.subplots())
    for axis in (ax.xaxis, ax.yaxis) if unit else ():
        label = axis.get_label_text().replace("per unit of time", "per time")
        if label in ("hazard", "cost per time"):
            axis.set_label_text(
                f"{'failures' if label == 'hazard' else 'cost'} per "
                f"{literal(unit or '').removesuffix('s')}"
            )
        elif label in ("age", "band of age", "burn-in time", "replacement age"):
            axis.set_label_text(f"{label}, {literal(unit or '')}")
    if legend := ax.get_legend():
        answer = found.headline.answer if found.headline else None
        for entry in legend.texts:  # a model's name belongs to the method
            if (
                answer
                and answer._own_units
                and not found.groups
                and entry.get_text() == answer._label
            ):
                entry.set_text("estimate")
    figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    source, text = base64.b64encode(picture.getvalue()).decode(), _escaped(caption)
    image = f'<img alt="{text}" src="data:image/png;base64,{source}">'
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def page(name: str, doubts: Section, found: Findings) -> str:
    reading, answer = found.reading, found.headline.answer if found.headline else None
    try:
        figures = [_figure(*picture, found) for picture in pictures(found)]
    except ImportError as error:
        figures = [f"<p>{_escaped(str(error))}</p>"]
    lead = "".join(
        f"<p>{f'<b>{word}</b> ' * bool(word)}{_escaped(text)}</p>" for word, text in summary(found)
    )
    plain, advice = _for_a_manager([doubts, *(s for s in found.sections if not s.is_technical)])
    one_model = found.options.model or (answer is not None and answer._has_estimate)
    method = [
        _WEIBAYES if found.options.weibayes else _ONE_MODEL if one_model else _AVERAGE,
        _ALWAYS,
    ]
    technical = [s for s in found.sections if s.is_technical] + [
        Section("For the command line", advice, True)
    ]
    read = [as_read.sentence(name, reading), *as_read.rows_in_words(reading)]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Life data: {_escaped(name)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>Life data: {_escaped(name)}</h1>",
        f'<div class="lead"><div>{lead}</div>{"".join(figures[:1])}</div>',
        _section(plain[0], "doubts"),
        _section(Section("What was read", read), "read"),
        *map(_section, plain[1:]),
        f'<section><h2>Plots</h2><div class="plots">{"".join(figures[1:])}</div></section>'
        * bool(figures[1:]),
        _section(Section("Method", [*method, f"Made by bathtub_stats {__version__}."])),
        *(_section(section, heading="h3") for section in technical),
        _section(Section("The data as read", [as_read.table(reading)])),
        "</body></html>",
    ]
    return "\n".join(filter(None, parts)) + "\n"
