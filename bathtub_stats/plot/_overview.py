"""One page on a fit."""

import textwrap
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._distributions.ageing.shape import hazard_shape

from ._canvas import labelling, literal, pyplot
from ._drawn import require_answer
from ._fit import density, survival, ttt
from ._hazard import hazard
from ._paper import probability


def overview(fit: Answer, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """The hazard, survival, density, probability and TTT plots of an answer, and its summary.

    `ax`, if given, holds six axes. Returns the array of axes.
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
        if fit.data.n_failed:
            show(fit, ax=panel)
        else:
            panel.axis("off")
    table = fit._table().worded(labelling().voice)
    notes = list(table.notes)
    if fit._fitted is not None:
        notes.append(f"Hazard: {hazard_shape(fit._fitted)}.")
    paragraphs = [textwrap.fill(note, 60) for note in (table.title, *notes)]
    paragraphs.insert(1, table._replace(title="", notes=()).text().strip("\n"))
    text = "\n".join(map(literal, "\n\n".join(paragraphs).split("\n")))
    last.axis("off")
    last.text(0, 1, text, family="monospace", fontsize=8, va="top")
    return panels
