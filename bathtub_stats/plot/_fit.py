"""A fitted distribution against its data."""

from typing import Any

import numpy as np

from .._ageing.areas import Areas
from .._answers.answer import Answer
from .._breakdowns.by_group import Groups
from .._data.life_data import as_life_data
from .._distributions.life import as_life
from .._fitting.estimate import require_failures
from .._numerics import quiet
from ._canvas import DATA_COLOUR, axes, finish, literal, set_limits
from ._drawn import (
    ages_to,
    draw_curve,
    has_few_groups,
    labelled,
    last_age,
    mark_end,
    require_answer,
    thinned,
)
from ._observed import Observed

_MOST_TICKS = 200  # more marks of censored units would hide the curve


@quiet
def survival(fit: Answer | Groups, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """The fitted survival and its band, against Kaplan and Meier's estimate, or Turnbull's.

    Groups are drawn together, each over its own estimate.
    """
    entries, ax, failed = labelled(fit if isinstance(fit, Groups) else [fit]), axes(ax), 0.0
    alone = len(entries) == 1
    for label, own in entries:
        seen, level = Observed(require_answer(own).data, own.distribution), confidence_level
        level = level if alone or has_few_groups(fit) else None
        line = draw_curve(
            ax, own, lambda life, t: life.sf(t), ages_to(last_age(own)), level, label, alone
        )
        style = {"color": DATA_COLOUR, "label": seen.name}
        style = style if alone else {"color": line.get_color(), "linewidth": 0.8}  # type: ignore[dict-item]
        if seen.exact:
            steps = np.hstack([seen.start, seen.estimate.upper, seen.end])
            ax.step(*thinned(steps, seen.survival(steps)), where="post", **style)
        else:
            ax.plot(*thinned(*seen.corners()), **style)
        stops = np.unique(own.data.lower[~own.data.failed & (own.data._units > 0)])
        if alone and 0 < stops.size <= _MOST_TICKS:
            ax.plot(
                stops, seen.survival(stops), "|", color=DATA_COLOUR, markersize=9, label="censored"
            )
        failed = max(failed, 1 - float(min(seen.survival(seen.end), own.distribution.sf(seen.end))))
    if isinstance(fit, Groups):
        ax.plot([], [], color=DATA_COLOUR, linewidth=0.8, label=f"thin: {seen.name}")
    else:
        mark_end(ax, fit)
    end = max(last_age(own) for _, own in entries)
    set_limits(ax, (0, 1.02 * end), (max(0, 1 - 2 * max(failed, 1e-9)), 1 + failed / 50))
    return finish(ax, "age", "survival")


@quiet
def density(fit: Answer, *, ax: Any = None) -> Any:
    """The fitted density, over a histogram of the model-free estimate."""
    require_failures(require_answer(fit).data)
    seen, end = Observed(fit.data, fit.distribution), 1.02 * last_age(fit)
    ax, falls = axes(ax), seen.estimate
    edges = np.linspace(0, seen.end, int(np.clip(2 * np.sqrt(falls.upper.size), 5, 50)) + 1)
    if np.any(falls.lower < falls.upper):
        edges = seen.spans()
    heights = -np.diff(seen.survival(edges)) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="0.85", label=f"data ({seen.name})")
    draw_curve(ax, fit, lambda life, t: life.pdf(t), ages_to(end), None)
    mark_end(ax, fit)
    set_limits(ax, (0, end), (0, 1.6 * heights.max()))
    return finish(ax, "age", "density")


@quiet
def ttt(data: Any, *, ax: Any = None) -> Any:
    """The scaled TTT curve of a sample; given a fit, of its sample and of the fitted model."""
    fit = data if isinstance(data, Answer) else None
    sample = as_life_data(data) if fit is None else fit.data
    require_failures(sample)
    seen, ax = Observed(sample, None if fit is None else fit.distribution), axes(ax)
    ax.plot([0, 1], [0, 1], ":", color="0.6", label="constant hazard")
    curve = thinned(*(np.append(0, column) for column in seen.ttt()))
    ax.plot(*curve, ".-", color=DATA_COLOUR, linewidth=0.8, label=f"data ({seen.name})")
    if fit is not None:
        # Scaled as the sample's curve is: from the first entry to the last failure.
        life, first = as_life(fit.distribution), sample.entry.min()
        ages = first + np.append(0, ages_to(seen.estimate.upper[-1] - first))
        start = life.cumhazard(first)
        shares, areas = -np.expm1(start - life.cumhazard(ages)), Areas(life).up_to(ages)
        areas = first + (areas - areas[0]) * np.exp(start)
        ax.plot(shares / shares[-1], areas / areas[-1], label=literal(fit._label))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, "share of the failures", "scaled total time on test")
