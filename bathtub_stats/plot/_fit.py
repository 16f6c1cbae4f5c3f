"""A fitted distribution against its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._common.notes import joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.counting import failures_in, units_of
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._distributions.ageing.areas import Areas
from bathtub_stats._distributions.life import as_life
from bathtub_stats._fitting.estimate import require_failures

from ._canvas import AGE, DATA_COLOUR, axes, finish, literal, set_limits
from ._drawn import (
    MOST_BANDS,
    ages_to,
    data_end,
    draw_curve,
    has_sets,
    labelled,
    last_age,
    mark_end,
    require_answer,
    require_data,
    thinned,
)
from ._observed import Observed

_MOST_TICKS = 200  # more marks of censored units would hide the curve


def _survival(life: Any, ages: Array) -> Array:
    return life.sf(ages)


@quiet
def survival(fit: Answer | Groups, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Plot the fitted survival, against the Kaplan-Meier or Turnbull estimate.

    Groups are drawn together, each over its own estimate.

    Parameters
    ----------
    fit : answer or Groups
        What to draw, with its data.
    confidence_level : float or None, default: 0.95
        The level of the pointwise band; None leaves it out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    probability : The same on Weibull paper.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.survival(fit).get_ylabel()
    'survival'
    """
    entries = labelled(fit if isinstance(fit, Mapping) else [fit])
    is_alone = len(entries) == 1
    level = confidence_level if len(entries) <= MOST_BANDS else None
    ax = axes(ax)
    lowest = 1.0
    estimate = ""
    for label, answer in entries:
        ages = ages_to(last_age(require_answer(answer)))
        line = draw_curve(ax, answer, _survival, ages, level, label, is_alone)
        lowest = min(lowest, answer.distribution.sf(data_end(answer)))
        if answer.data is None:
            continue
        seen = Observed(answer._aged, answer.distribution)
        if is_alone:
            _draw_estimate(ax, seen, color=DATA_COLOUR, label=seen.name)
            _mark_censored(ax, seen)
        else:
            _draw_estimate(ax, seen, color=line.get_color(), linewidth=0.8)
        lowest = min(lowest, float(seen.survival(seen.end)))
        estimate = seen.name
    if is_alone:
        mark_end(ax, answer)
    elif estimate:
        ax.plot([], [], color=DATA_COLOUR, linewidth=0.8, label=f"thin: {estimate}")
    end = max(last_age(answer) for _, answer in entries)
    failed = 1 - lowest
    set_limits(ax, (0, 1.02 * end), (max(0, 1 - 2 * max(failed, 1e-9)), 1 + failed / 50))
    return finish(ax, AGE, "survival")


def _draw_estimate(ax: Any, seen: Observed, **style: Any) -> None:
    if seen.exact:
        steps = np.hstack([seen.start, seen.estimate.upper, seen.end])
        ax.step(*thinned(steps, seen.survival(steps)), where="post", **style)
    else:
        ax.plot(*thinned(*seen.corners()), **style)


def _mark_censored(ax: Any, seen: Observed) -> None:
    data = seen.data
    stops = np.unique(data.lower[~data.failed & (units_of(data) > 0)])
    if 0 < stops.size <= _MOST_TICKS:
        ax.plot(stops, seen.survival(stops), "|", color=DATA_COLOUR, markersize=9, label="censored")


@quiet
def density(fit: Answer, *, ax: Any = None) -> Any:
    """Plot the fitted density, over a histogram of the nonparametric estimate.

    Parameters
    ----------
    fit : answer
        A fit, an average or any other result with one life.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    hazard : The failure rate, which shows a bathtub better.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.density(fit).get_ylabel()
    'density'
    """
    end = 1.02 * last_age(require_answer(fit))
    ax = axes(ax)
    heights = fit.distribution.pdf(np.linspace(0, end, 50)[1:])
    if fit.data is not None:
        heights = _draw_histogram(ax, fit)
    draw_curve(ax, fit, lambda life, t: life.pdf(t), ages_to(end), None)
    mark_end(ax, fit)
    set_limits(ax, (0, end), (0, 1.6 * heights.max()))
    return finish(ax, AGE, "density")


def _draw_histogram(ax: Any, fit: Answer) -> Array:
    """Returns its heights."""
    require_failures(fit.data)
    seen = Observed(fit._aged, fit.distribution)
    if np.any(seen.estimate.lower < seen.estimate.upper):
        edges = seen.spans()
    else:
        bins = np.clip(2 * np.sqrt(seen.estimate.upper.size), 5, 50)
        edges = np.linspace(0, seen.end, int(bins) + 1)
    heights = -np.diff(seen.survival(edges)) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color="0.85", label=f"data ({seen.name})")
    return heights


@quiet
def ttt(data: Any, *, ax: Any = None) -> Any:
    """Plot the scaled total time on test of a sample, and of a fitted model.

    Groups, and a regression's sets of conditions, get a pair of curves each.

    Parameters
    ----------
    data : life data, answer, regression or Groups
        A sample, or a result with its sample.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    bathtub_stats.ttt_curve : The curve's numbers.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.ttt(fit).get_ylabel()
    'scaled total time on test'
    """
    if has_sets(data):
        sets = list(data._sets())
    elif hasattr(data, "distribution"):
        sets = [(data._label, require_data(data)._aged, data.distribution)]
    else:
        sets = [("", as_life_data(data), None)]
    if len(sets) == 1:
        require_failures(sets[0][1])
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], ":", color="0.6", label="constant hazard")
    for label, sample, life in sets:
        if not failures_in(sample):
            ax.plot([], [], " ", label=literal(joined([label, "no failure"], ", ")))
            continue
        seen = Observed(sample, life)
        curve = thinned(*(np.append(0, column) for column in seen.ttt()))
        style = {"color": DATA_COLOUR, "label": f"data ({seen.name})"} if len(sets) == 1 else {}
        (line,) = ax.plot(*curve, ".-", linewidth=0.8, **style)
        if life is not None:
            colour = None if len(sets) == 1 else line.get_color()
            fitted = _fitted_ttt(life, sample, seen.estimate.upper[-1])
            ax.plot(*fitted, color=colour, label=literal(label))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, "share of the failures", "scaled total time on test")


def _fitted_ttt(distribution: Any, sample: LifeData, last_failure: float) -> tuple[Array, Array]:
    """Scaled as the sample's curve is: from the first entry to the last failure."""
    life = as_life(distribution)
    first = sample.entry.min()
    ages = first + np.append(0, ages_to(last_failure - first))
    start = life.cumhazard(first)
    shares = -np.expm1(start - life.cumhazard(ages))
    areas = Areas(life).up_to(ages)
    areas = first + (areas - areas[0]) * np.exp(start)
    return shares / shares[-1], areas / areas[-1]
