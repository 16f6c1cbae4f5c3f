"""Weibull paper, and the residuals, which lie on its diagonal if the model is right."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.fit import FitResult, plain_weibull
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.counting import oldest_age
from bathtub_stats._fitting.estimate import METHODS
from bathtub_stats._fitting.rank_regression import lacks_ranks, median_ranks

from ._canvas import (
    AGE,
    DATA_COLOUR,
    axes,
    finish,
    label_log_axis,
    labelled_by,
    labelling,
    literal,
    set_limits,
)
from ._drawn import (
    data_end,
    draw_curve,
    has_sets,
    last_age,
    mark_end,
    require_answer,
    require_data,
    thinned,
)
from ._observed import MOST_POINTS, Observed

# In the order in which they get a label, while there is room.
_PERCENTS = [50, 10, 1, 90, 0.1, 0.01, 1e-3, 1e-4, 99, 5, 20, 2, 0.5, 0.2, 30, 70, 99.9, 0.05, 0.02]
_GRID = np.append(np.outer(10.0 ** np.arange(-4, 2), np.arange(1, 10)), [95, 99, 99.9])  # percents
_LABEL_HEIGHT = 0.06  # of the axis
_AT_SCALE = 1.0  # the cumulative hazard at the age η, by which 63.2% have failed


@quiet
def probability(
    fit: Answer | WithCovariates | Groups,
    *,
    confidence_level: float | None = 0.95,
    unit: str | None = None,
    ax: Any = None,
) -> Any:
    """Plot the failures on Weibull paper, with the fitted curve.

    A Weibull is a straight line here, and a bathtub bends upward. A Weibull fit gets the standard
    sheet: its line with confidence bounds, and a box with the shape β, the scale η, the method and
    the counts. An average gets the plain Weibull's line and box beside its own curve. Groups and
    regressions get a curve for each group or set of conditions.

    Parameters
    ----------
    fit : answer, regression or Groups
        What to draw, with its data.
    confidence_level : float or None, default: 0.95
        The level of the pointwise bounds; None leaves them out.
    unit : str, optional
        The unit of the ages, for the labels. By default it is the one that the file named.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    residuals : The same check on any model's own scale.

    Notes
    -----
    Beside a Weibull's line, failures stand at their median ranks, by Johnson's adjustment for
    suspensions and Benard's approximation. Otherwise they stand at their Herd-Johnson positions, or
    at Turnbull's estimate if they lie in intervals. The bounds on a line from rank regression are
    those of the likelihood, widened where necessary to hold the line.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> hours = [16, 34, 53, 75, 93, 120]
    >>> fit = bs.censored_fit(stats.weibull_min, hours, method="rank_regression")
    >>> bs.plot.probability(fit, unit="hours").get_xlabel()
    'age, hours'
    """
    answer = fit if has_sets(fit) else require_answer(fit)
    of_data = None if answer.data is None else answer.data._time_unit
    unit = unit or labelling().wording.unit or of_data
    with labelled_by(labelling()._replace(wording=replace(labelling().wording, unit=unit))):
        if has_sets(fit):
            return _several(fit, axes(ax))
        draw = _without_data if fit.data is None else _one
        return draw(require_answer(fit), confidence_level, axes(ax))


def _without_data(answer: Answer, level: float | None, ax: Any) -> Any:
    ages = np.geomspace(data_end(answer) / 100, last_age(answer), 400)
    draw_curve(ax, answer, lambda life, t: -life.logsf(t), ages, level)
    mark_end(ax, answer)
    highest = min(-answer.distribution.logsf(data_end(answer)), 5) or 1
    return _paper(ax, ages, np.array([highest / 1000, highest]))


def _one(answer: Answer, level: float | None, ax: Any) -> Any:
    seen = Observed(answer._aged, answer.distribution)
    is_weibull = isinstance(answer, FitResult) and answer.model == "weibull_min"
    weibull: Any = answer if is_weibull else plain_weibull(answer)
    if weibull and answer.data.n_failed < MOST_POINTS and not lacks_ranks(answer.data):
        times, shares = median_ranks(answer.data)
        cumhazard = -np.log1p(-shares)
        label = "failures (median ranks)"
    else:
        times, cumhazard = seen.points()
        label = "failures" if seen.exact else "failures (Turnbull)"
    size = 4 if times.size < 100 else 2
    ax.plot(*thinned(times, cumhazard), "o", markersize=size, color=DATA_COLOUR, label=label)
    ages = np.geomspace(times.min(initial=seen.end) / 1.5, last_age(answer), 400)
    if is_weibull:  # the sheet is square to whole decades, as on paper
        ages = np.geomspace(10 ** np.floor(np.log10(ages[0])), _decade_above(ages[-1]), 400)
    draw_curve(ax, answer, lambda life, t: -life.logsf(t), ages, level, "Weibull" * is_weibull)
    mark_end(ax, answer)
    heights = cumhazard if cumhazard.size else np.ones(1)
    if is_weibull:
        heights = np.append(heights, min(_AT_SCALE, -answer.distribution.logsf(ages[-1]) / 2))
    elif weibull:
        ax.plot(ages, -weibull.distribution.logsf(ages), "--", color="C1", label="plain Weibull")
    if weibull:
        _draw_box(ax, weibull, 6 if is_weibull else 3)  # the digits that a report gives each
    return _paper(ax, ages, heights)


def _decade_above(age: float) -> float:
    return 10 ** np.ceil(np.log10(1.1 * age))


def _draw_box(ax: Any, fit: FitResult, digits: int) -> None:
    lines = [
        f"Weibull, by {METHODS[fit.method]}",
        f"β = {rounded(fit.params['c'], digits)}",
        Note("η = {scale}", scale=Age(fit.params["scale"], max(digits, 4))),
        *([Note("location = {loc}", loc=Age(fit.params["loc"]))] if "loc" in fit.params else []),
        f"{counted(fit.data.n_failed, 'failure')}, {counted(fit.data.n_censored, 'suspension')}",
    ]
    box = {"facecolor": "white", "edgecolor": "0.6", "alpha": 0.9}
    text = "\n".join(map(literal, lines))
    ax.text(0.03, 0.97, text, transform=ax.transAxes, va="top", fontsize="small", bbox=box)


def _several(fit: Any, ax: Any) -> Any:
    sets = [(label, life, Observed(data, life).points()) for label, data, life in fit._sets()]
    times, cumhazard = np.hstack([points for *_, points in sets])
    ages = np.geomspace(
        times.min(initial=oldest_age(fit.data)) / 1.5, 1.5 * oldest_age(fit.data), 400
    )
    for label, life, points in sets:
        name = label if points[0].size else joined([label, "no failure"], ", ")
        (line,) = ax.plot(ages, -life.logsf(ages), label=literal(name))
        ax.plot(*thinned(*points), ".", color=line.get_color())
    return _paper(ax, ages, cumhazard if cumhazard.size else np.ones(1))


def _paper(ax: Any, ages: Array, cumhazard: Array) -> Any:
    ax.set(xscale="log", yscale="log")
    set_limits(ax, (ages[0], ages[-1]), (cumhazard.min() / 2, cumhazard.max() * 2))
    low, high = ax.get_ylim()
    ticks: dict[float, str] = {}
    for percent in _PERCENTS:
        level = -np.log1p(-percent / 100)
        room = _LABEL_HEIGHT * np.log(high / low)
        if low < level < high and all(abs(np.log(level / other)) > room for other in ticks):
            ticks[level] = f"{percent:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))
    grid = -np.log1p(-_GRID / 100)
    grid = grid[(low < grid) & (grid < high)]
    ax.set_yticks(grid, [""] * grid.size, minor=True)
    label_log_axis(ax.xaxis)
    ax.grid(which="major", color="0.75", linewidth=0.6)
    ax.grid(which="minor", color="0.9", linewidth=0.5)
    ax.set_axisbelow(True)
    return finish(ax, AGE, "failed, %")


@quiet
def residuals(fit: Answer | WithCovariates, *, ax: Any = None) -> Any:
    """Plot the Cox-Snell residuals against their own cumulative hazard.

    A residual is a unit's fitted cumulative hazard at its last age. If the model is right, the
    points follow the diagonal, more loosely toward both ends.

    Parameters
    ----------
    fit : answer or regression
        The fit to check.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    check : The failures observed against those expected.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.residuals(fit).get_xlabel()
    'Cox-Snell residual'
    """
    if not hasattr(fit, "_own_cumhazards"):
        require_answer(fit)
    require_data(fit)

    def residual(ages: Array) -> Array:
        return np.where(ages < np.inf, np.minimum(fit._own_cumhazards(ages), 1e300), ages)

    rows = fit._aged._replace(_rounding=None)
    points = Observed(rows._with_ages(residual), stats.expon()).points()
    ax = axes(ax)
    shown = np.hstack([*points, 1.0] if not points[0].size else points)
    span = shown[shown > 0].min() / 1.5, shown.max() * 1.5
    ax.plot(span, span, ":", color="0.5", label="if the model is right")
    ax.plot(*thinned(*points), ".", color=DATA_COLOUR, label="failures")
    ax.set(xscale="log", yscale="log")
    set_limits(ax, span, span)
    for axis in ax.xaxis, ax.yaxis:
        label_log_axis(axis)
    return finish(ax, "Cox-Snell residual", "cumulative hazard of the residuals")
