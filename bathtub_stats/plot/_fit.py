"""A fitted distribution against its data."""

from typing import Any

import numpy as np

from .._ageing.areas import Areas
from .._data.life_data import as_life_data
from .._data.risk import RiskTable
from .._distributions.life import as_life
from .._empirical.total_time import ttt_curve
from .._inference.result import FitResult
from .._numerics import quiet
from ._canvas import DATA_COLOUR, axes, finish, literal
from ._drawn import ages_to, as_points, draw_curve, require_fit, thinned

_PERCENTS = [1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9]


def _risk_table(fit: FitResult) -> tuple[RiskTable, str]:
    data, remark = as_points(require_fit(fit).data)
    return RiskTable.of(data, "This plot", late_entry=True), remark


def _survival_at_entry(fit: FitResult) -> float:
    """Under late entry, the data show survival only from the first entry on."""
    return float(fit.distribution.sf(fit.data.entry.min()))


@quiet
def survival(fit: FitResult, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """The fitted survival and its band, against the Kaplan-Meier estimate."""
    table, remark = _risk_table(fit)
    ax, levels = axes(ax), _survival_at_entry(fit) * np.append(1, table.survival)
    draw_curve(ax, fit, lambda life, t: life.sf(t), ages_to(table.end), confidence_level)
    steps = np.concatenate([[fit.data.entry.min()], table.times, [table.end]])
    corners = thinned(steps, np.append(levels, levels[-1]))
    ax.step(*corners, where="post", color=DATA_COLOUR, label=f"Kaplan-Meier{remark}")
    if (stops := np.unique(fit.data.lower[~fit.data.failed & (fit.data.counts > 0)])).size:
        marks = thinned(stops, levels[np.searchsorted(table.times, stops, side="right")])
        ax.plot(*marks, "|", color=DATA_COLOUR, markersize=9, label="censored")
    ax.set(
        xlim=(0, 1.02 * table.end),
        ylim=(max(0, 1 - 2 * (1 - levels[-1])), 1 + (1 - levels[-1]) / 50),
    )
    return finish(ax, "age", "survival")


@quiet
def density(fit: FitResult, *, ax: Any = None) -> Any:
    """The fitted density, over a histogram of the Kaplan-Meier estimate's steps."""
    table, remark = _risk_table(fit)
    ax = axes(ax)
    edges = np.linspace(0, table.end, int(np.clip(2 * np.sqrt(table.times.size), 5, 50)) + 1)
    steps = -_survival_at_entry(fit) * np.diff(table.survival, prepend=1)
    heights = np.histogram(table.times, edges, weights=steps)[0] / edges[1]
    ax.stairs(heights, edges, fill=True, color="0.85", label=f"data{remark}")
    draw_curve(ax, fit, lambda life, t: life.pdf(t), ages_to(1.02 * table.end), None)
    ax.set(xlim=(0, 1.02 * table.end), ylim=(0, 1.6 * heights.max()))
    return finish(ax, "age", "density")


@quiet
def probability(fit: FitResult, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Failures at their Herd-Johnson positions on Weibull paper, with the fitted curve.

    A Weibull is a straight line here, and a bathtub bends upward.
    """
    table, remark = _risk_table(fit)
    ax = axes(ax)
    times, positions = table.plotting_positions(each_unit=table.failures.sum() < 1e6)
    cumhazard = -np.log(_survival_at_entry(fit) * positions)
    ax.plot(*thinned(times, cumhazard), ".", color=DATA_COLOUR, label=f"failures{remark}")
    ages = np.geomspace(times[0] / 1.5, table.end, 400)
    draw_curve(ax, fit, lambda life, t: -life.logsf(t), ages, confidence_level)
    low, high = cumhazard[0] / 2, cumhazard[-1] * 2
    ticks = {f"{p:g}": level for p in _PERCENTS if low < (level := -np.log1p(-p / 100)) < high}
    ax.set(xscale="log", yscale="log", ylim=(low, high))
    ax.set_yticks(list(ticks.values()), list(ticks))
    ax.set_yticks([], minor=True)
    return finish(ax, "age", "failed, %")


@quiet
def ttt(data: Any, *, ax: Any = None) -> Any:
    """The scaled TTT curve of a sample; given a fit, of its sample and of the fitted model."""
    fit = data if isinstance(data, FitResult) else None
    sample, remark = as_points(fit.data if fit else as_life_data(data))
    curve, ax = ttt_curve(sample), axes(ax)
    ax.plot([0, 1], [0, 1], ":", color="0.6", label="constant hazard")
    ax.plot(*thinned(*curve), ".-", color=DATA_COLOUR, linewidth=0.8, label=f"data{remark}")
    if fit:
        # Scaled as the sample's curve is: from the first entry to the last failure.
        life, first = as_life(fit.distribution), sample.entry.min()
        last = sample.times[sample.failed & (sample.counts > 0)].max()
        ages = first + np.append(0, ages_to(last - first))
        start = life.cumhazard(first)
        shares, areas = -np.expm1(start - life.cumhazard(ages)), Areas(life).up_to(ages)
        areas = first + (areas - areas[0]) * np.exp(start)
        ax.plot(shares / shares[-1], areas / areas[-1], label=literal(fit.model))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return finish(ax, "share of the failures", "scaled total time on test")
