"""Weibull paper, and the residuals, which lie on its diagonal if the model is right."""

from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._common.notes import joined
from bathtub_stats._common.numerics import Array, quiet

from ._canvas import AGE, DATA_COLOUR, axes, finish, label_log_axis, literal, set_limits
from ._drawn import draw_curve, has_sets, last_age, mark_end, require_answer, thinned
from ._observed import Observed

# In the order in which they get a label, while there is room.
_PERCENTS = [50, 10, 1, 90, 0.1, 0.01, 1e-3, 1e-4, 99, 5, 20, 2, 0.5, 0.2, 30, 70, 99.9, 0.05, 0.02]
_LABEL_HEIGHT = 0.06  # of the axis


@quiet
def probability(
    fit: Answer | WithCovariates | Groups, *, confidence_level: float | None = 0.95, ax: Any = None
) -> Any:
    """The failures on Weibull paper, with the fitted curve.

    A Weibull is a straight line here, and a bathtub bends upward. Exact times stand at their
    Herd-Johnson positions, and inspections at Turnbull's estimate. A regression gets points and
    a curve for each group or stress level, and no band.
    """
    if has_sets(fit):
        return _several(fit, axes(ax))
    answer = require_answer(fit)
    seen = Observed(answer.data, answer.distribution)
    times, cumhazard = seen.points()
    ax = axes(ax)
    label = "failures" if seen.exact else "failures (Turnbull)"
    ax.plot(*thinned(times, cumhazard), ".", color=DATA_COLOUR, label=label)
    ages = np.geomspace(times.min(initial=seen.end) / 1.5, last_age(answer), 400)
    draw_curve(ax, answer, lambda life, t: -life.logsf(t), ages, confidence_level)
    mark_end(ax, answer)
    return _paper(ax, ages, cumhazard if cumhazard.size else np.ones(1))


def _several(fit: Any, ax: Any) -> Any:
    sets = [(label, life, Observed(data, life).points()) for label, data, life in fit._sets()]
    times, cumhazard = np.hstack([points for *_, points in sets])
    ages = np.geomspace(times.min(initial=fit.data._end) / 1.5, 1.5 * fit.data._end, 400)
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
    ax.set_yticks([], minor=True)
    label_log_axis(ax.xaxis)
    return finish(ax, AGE, "failed, %")


@quiet
def residuals(fit: Answer | WithCovariates, *, ax: Any = None) -> Any:
    """Cox and Snell's residuals: each unit's fitted cumulative hazard, against their own.

    If the model is right, the points follow the diagonal, more loosely toward both ends.
    """
    if not hasattr(fit, "_own_cumhazards"):
        require_answer(fit)

    def residual(ages: Array) -> Array:
        return np.where(ages < np.inf, np.minimum(fit._own_cumhazards(ages), 1e300), ages)

    points = Observed(
        fit.data._replace(_rounding=None)._with_ages(residual), stats.expon()
    ).points()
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
