"""One page on a fit."""

import textwrap
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._distributions.ageing.shape import hazard_shape

from ._canvas import labelling, literal, pyplot
from ._drawn import require_answer
from ._fit import density, survival, ttt
from ._fonts import find_fonts
from ._hazard import hazard
from ._paper import probability

_LETTERS = 64  # in a line of the summary
_LETTER_WIDTH = 0.56  # of the font's size; the layout then widens the panel a little
_LINE_HEIGHT = 1.25


def overview(fit: Answer, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Plot the hazard, survival, density, Weibull paper and TTT curve, with a summary.

    Parameters
    ----------
    fit : answer
        A fit, an average or any other result with one life.
    confidence_level : float or None, default: 0.95
        The level of the pointwise band; None leaves it out.
    ax : array of six matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        The six axes.

    See Also
    --------
    bathtub_stats.report : A page with the plots and the findings.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.overview(fit).shape
    (2, 3)
    """
    require_answer(fit)
    if ax is None:
        ax = pyplot().subplots(2, 3, figsize=(14, 8), layout="constrained")[1]
    panels = np.asarray(ax)
    if panels.size != 6:
        raise ValueError("An overview needs six axes, such as those of pyplot.subplots(2, 3).")
    first, second, third, fourth, fifth, last = panels.flat
    for draw, panel in (hazard, first), (survival, second), (probability, fourth):
        draw(fit, confidence_level=confidence_level, ax=panel)
    for show, panel in (density, third), (ttt, fifth):
        if (show is density) if fit.data is None else fit.data.n_failed:
            show(fit, ax=panel)
        else:
            panel.axis("off")
    _write_summary(last, fit)
    return panels


def _write_summary(ax: Any, fit: Answer) -> None:
    """In letters that are small enough for all of it to fit the panel."""
    table = fit._table().worded(labelling().wording)
    notes = list(table.notes)
    if fit._fitted is not None:
        notes.append(f"Hazard: {hazard_shape(fit._fitted)}.")
    body = table._replace(title="", notes=()).text().strip("\n")
    if max(map(len, body.split("\n"))) > _LETTERS:
        rows = ("; ".join(map(": ".join, zip(table.header, row))) for row in table.rows)
        body = "\n".join(textwrap.fill(row, _LETTERS, subsequent_indent="  ") for row in rows)
    title, *paragraphs = (textwrap.fill(note, _LETTERS) for note in (table.title, *notes))
    lines = "\n\n".join(filter(None, [title, body, *paragraphs])).split("\n")
    width, height = 72 * ax.get_position().size * ax.figure.get_size_inches()
    size = min(width / _LETTERS / _LETTER_WIDTH, height / len(lines) / _LINE_HEIGHT, 9)
    ax.axis("off")
    text = "\n".join(map(literal, lines))
    ax.text(0, 1, text, family="monospace", fontsize=size, va="top", in_layout=False)
    find_fonts(ax)
