"""The report as one HTML page, which has no script and fetches nothing."""

import base64
import html
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import __version__, plot
from .._answers.ensemble import CHANGE_FACTOR
from .._averaging.average import Average
from .._common.text import Table, printable
from .._data.life_data import LifeData
from ..plot._canvas import literal, pyplot
from .findings import Findings
from .groups import Groups
from .plans import TITLES
from .wording import Section

_MOST_ROWS = 500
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
th:first-child, td:first-child { padding-left: 0; }
.doubts { background: #fff4d6; border-left: 4px solid #c98a00; padding: .1rem .8rem .4rem; }
.doubts h2 { margin-top: .5rem; border: 0; }
.plots { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; }
figcaption { font-size: .875rem; color: #555; }
@media (min-width: 44rem), print { .plots { grid-template-columns: 1fr 1fr; } }
@media print { body { font-size: 10pt; padding: 0; } tr { break-inside: avoid; } }
"""
_AVERAGE = (
    "No single model was chosen. Each was weighed by how well it predicts these data (Bayesian "
    "model averaging), so the intervals include the doubt about the model. They are Bayesian "
    "intervals, under vague priors that know the data's time scale. Early failures are a hazard "
    f"that falls by a factor of {CHANGE_FACTOR:g} or more within the ages of the data, and "
    "wear-out one that rises by as much."
)
_ONE_MODEL = (
    "One model was fitted by maximum likelihood, and the intervals take that model as true."
)
_ALWAYS = (
    "The hazard is the failure rate of the units that have survived to an age. B10 is the age by "
    "which 10% have failed, and the MTTF is the mean life. Units are taken to fail independently, "
    "and those still running to be like the rest."
)


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _section(section: Section, style: str = "") -> str:
    if section.is_list:
        body = (
            "<ul>" + "".join(f"<li>{_escaped(str(part))}</li>" for part in section.parts) + "</ul>"
        )
    else:
        body = "".join(
            f"<p>{_escaped(part)}</p>"
            if isinstance(part, str)
            else f'<div class="table">{part.html()}</div>'
            for part in section.parts
        )
    return f'<section class="{style}"><h2>{_escaped(section.heading)}</h2>{body}</section>'


def _plots(found: Findings, level: float) -> Iterator[tuple[str, Callable[..., Any]]]:
    if found.answer is not None:
        for caption, draw in (
            ("The hazard. Where its band is wide, the data do not fix it.", plot.hazard),
            ("The share of the units that survive.", plot.survival),
            ("Weibull paper: a plain Weibull would be a straight line.", plot.probability),
        ):
            yield caption, partial(draw, found.answer, confidence_level=level)
    if found.modes:
        yield (
            "The failure modes, beneath their sum.",
            partial(plot.hazard, found.modes, confidence_level=level),
        )
    if found.groups:
        yield "Each group on Weibull paper.", partial(_group_paper, found.groups)
        yield "The regression's residuals.", partial(plot.residuals, found.groups.fit)
    for name, plan in found.plans.items():
        if plan.supported:
            yield f"{TITLES[name]}: what each choice would give.", partial(plot.decision, plan)


def _group_paper(groups: Groups, ax: Any) -> Any:
    for label in plot.probability(groups.fit, ax=ax).get_legend().texts:
        label.set_text(groups.in_celsius(label.get_text()))
    return ax


def _figure(caption: str, draw: Callable[..., Any], unit: str | None) -> str:
    figure, picture = pyplot().Figure((5.2, 3.7), layout="constrained"), io.BytesIO()
    ax = draw(ax=figure.subplots())
    if unit and ax.get_xlabel().endswith(("age", "time")):
        ax.set_xlabel(f"{ax.get_xlabel()}, {literal(unit)}")
    figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    source, text = base64.b64encode(picture.getvalue()).decode(), _escaped(caption)
    image = f'<img alt="{text}" src="data:image/png;base64,{source}">'
    return f"<figure>{image}<figcaption>{text}</figcaption></figure>"


def _rows(data: LifeData) -> Table:
    shown = data._rows(slice(_MOST_ROWS))
    ages = [
        f"{low:.10g}" if high in (low, np.inf) else f"{low:.10g} to {high:.10g}"
        for low, high in zip(shown.lower, shown.upper)
    ]
    columns = {"age": ages, "state": np.where(shown.failed, "failed", "running").tolist()}
    for name, usual in ("counts", 1), ("entry", 0), ("cutoff", np.inf), ("weights", 1):
        if np.any(getattr(data, name) != usual):
            columns[name.removesuffix("s")] = [f"{value:.10g}" for value in getattr(shown, name)]
    if shown.modes is not None:
        columns["mode"] = ["" if mode is None else str(mode) for mode in shown.modes]
    cut = [f"These are the first {_MOST_ROWS} of {data.lower.size:,} rows."] * (
        data.lower.size > _MOST_ROWS
    )
    return Table(
        "", list(columns), list(zip(*columns.values())), "><" + ">" * (len(columns) - 2), cut
    )


def page(
    name: str, read: str, doubts: Section, found: Findings, level: float, unit: str | None
) -> str:
    try:
        figures = "".join(_figure(*drawing, unit) for drawing in _plots(found, level))
    except ImportError as error:
        figures = f"<p>{_escaped(str(error))}</p>"
    method = [_AVERAGE if isinstance(found.answer, Average) else _ONE_MODEL] * (
        found.answer is not None
    )
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>Life data: {_escaped(name)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>Life data: {_escaped(name)}</h1><p>{_escaped(read)}</p>",
        _section(doubts, "doubts") * bool(doubts.parts),
        *map(_section, found.sections),
        f'<section><h2>Plots</h2><div class="plots">{figures}</div></section>' * bool(figures),
        _section(Section("Method", [*method, _ALWAYS, f"Made by bathtub_stats {__version__}."])),
        _section(Section("The data as read", [_rows(found.data)])),
        "</body></html>",
    ]
    return "\n".join(parts) + "\n"
