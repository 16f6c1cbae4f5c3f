"""The plots of a log of repairs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.empirical.mean_cumulative import mean_cumulative_of, on_one_clock
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._decisions.mean_repairs import rate_of_repairs

from ._canvas import DATA_COLOUR, age_label, axes, finish, literal, set_limits
from ._drawn import MOST_BANDS, draw_curve, labelled, require_answer, thinned

_MOST_UNITS = 40  # in an event plot
_VISIBLE = 0.05  # of a curve's height


@quiet
def mean_cumulative(fit: Any, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Plot the mean number of repairs of a unit by each age, with the fitted curve over it.

    Parameters
    ----------
    fit : LifeData, answer or Groups
        A log of repairs, or a result that was fitted to one. Under ``repairs="renew"`` only the
        estimate from the data is drawn.
    confidence_level : float or None, default: 0.95
        The level of the band; None leaves it out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    bathtub_stats.mean_cumulative_function : The estimate itself.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> log = bs.LifeData([30, 80, 100, 50], [1, 1, 0, 0], unit_ids=list("AAAB"), repairs="minimal")
    >>> bs.plot.mean_cumulative(log).get_ylabel()
    'mean repairs per unit'
    """
    entries = labelled(fit) if isinstance(fit, Mapping) else [("", fit)]
    is_alone = len(entries) == 1
    level = confidence_level if len(entries) <= MOST_BANDS else None
    ax = axes(ax)
    tops = []
    for label, given in entries:
        given = rate_of_repairs(given)
        log = given if isinstance(given, LifeData) else require_answer(given).data
        estimate = mean_cumulative_of(log, level or 0.95)
        entry, exits = on_one_clock(log)
        ages = np.hstack([entry.min(), estimate.ages, exits.max()])
        style: dict[str, Any] = {"color": DATA_COLOUR, "label": "data (Nelson's estimate)"}
        if given is not log and log._is_repaired:
            line = _draw_fitted(ax, given, ages[0], ages[-1], level, label, is_alone)
            style = style if is_alone else {"color": line.get_color(), "linewidth": 0.8}
        elif level and is_alone:
            ends = (np.hstack([0, end, end[-1:]]) for end in (estimate.low, estimate.high))
            band = {"color": DATA_COLOUR, "alpha": 0.15, "linewidth": 0, "step": "post"}
            ax.fill_between(*thinned(ages, *ends), label=f"{100 * level:g}% band", **band)
        elif not is_alone:
            style = {"label": literal(label)}
        ax.step(*thinned(ages, estimate(ages)), where="post", **style)
        tops.append((ages[-1], estimate.high.max(initial=1e-9)))
    end, top = np.max(tops, axis=0)
    set_limits(ax, (0, 1.02 * end), (0, 1.1 * top))
    return finish(ax, age_label(log), "mean repairs per unit")


def _draw_fitted(
    ax: Any,
    answer: Answer,
    start: float,
    end: float,
    level: float | None,
    label: str,
    is_alone: bool,
) -> Any:
    """Where the worst units are the oldest, the data rise faster than any one unit does."""
    ages = np.linspace(start, end, 201)

    def since_start(life: Any, ages: Array) -> Array:
        return life.logsf(start) - life.logsf(ages)

    line = draw_curve(ax, answer, since_start, ages, level, label, is_alone)
    lived = answer._observed.exposure(ages)
    mean_levels = np.where(lived > 0, answer._checked_sample.exposure(ages) / lived, 0)
    fitted = since_start(answer.distribution, ages)
    as_observed = np.append(0, np.cumsum(np.diff(fitted) * mean_levels))
    if is_alone and np.abs(as_observed - fitted).max() > _VISIBLE * fitted[-1]:
        name = "fitted, for the units observed at each age"
        ax.plot(ages, as_observed, "--", color=line.get_color(), label=name)
    return line


@quiet
def events(log: LifeData, *, ax: Any = None) -> Any:
    """A line for each unit while it was observed, with its repairs; the most repaired first."""
    assert log.unit_ids is not None
    _, firsts, units = np.unique(log._history["unit"], return_index=True, return_inverse=True)
    repairs = np.bincount(units, log.counts * log.failed)
    order = np.argsort(-repairs, kind="stable")
    shown = order[np.unique(np.linspace(0, order.size - 1, _MOST_UNITS).astype(int))]
    heights = np.full(order.size, -1)
    heights[shown] = np.arange(shown.size)
    rows = np.flatnonzero(heights[units] >= 0)
    entry, exits = (column[rows] for column in on_one_clock(log))
    heights = heights[units[rows]]
    if log._is_repaired:  # each later life of a unit lies a little below the one before
        lives = log._history["life"][rows]
        heights = heights + np.minimum(
            0.25 * (lives - log._history["life"][firsts][units[rows]]), 0.5
        )
    ax = axes(ax)
    ax.hlines(heights, entry, exits, color="0.7", linewidth=1, label="observed")
    failed = log.failed[rows]
    ax.plot(exits[failed], heights[failed], "|", color="C3", markersize=5, label="repair")
    ax.set_ylim(shown.size - 0.4, -0.6)
    names = [literal(str(name)) for name in log.unit_ids[firsts[shown]]]
    ax.set_yticks(np.arange(shown.size), names, fontsize="xx-small" if shown.size > 20 else "small")
    some = Note("{shown} of the {all:,} units", shown=shown.size, all=order.size)
    return finish(ax, age_label(log), "unit" if shown.size == order.size else some)
