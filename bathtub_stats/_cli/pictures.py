"""The page's pictures, the one that shows the finding first."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import plot
from .._answers.answer import Answer
from ..plot._canvas import DATA_COLOUR, finish, label_log_axis, literal
from .covariates import Coding, Covariates, stresses
from .findings import Findings
from .plans import TITLES

Picture = tuple[str, Callable[..., Any]]
_TALLEST = 4  # times the largest expected count
_STEPS = 12  # along a life-stress curve


def pictures(found: Findings) -> Iterator[Picture]:
    level, covariates, answers = found.options.confidence_level, found.covariates, found.headline
    if found.outlook and found.reading.chart:
        yield (
            "The returns so far, and those to expect, with their intervals.",
            partial(_returns, found),
        )
    if found.groups:
        yield (
            "The share of each group that survives.",
            partial(plot.survival, found.groups, confidence_level=level),
        )
        yield (
            "The failure rate of each group.",
            partial(plot.hazard, found.groups, confidence_level=level),
        )
    elif covariates:
        for coding in covariates.codings if stresses(found.options) else ():
            if (
                coding.values.dtype.kind == "f"
                and np.isfinite(list(covariates.fit.coefficients.values())).all()
            ):
                caption = (
                    f"Life against {coding.column}: the failures, and the ages by which a tenth "
                    "and a half have failed."
                )
                yield caption, partial(_life_against_stress, found, covariates, coding)
        yield (
            "Each set of conditions on Weibull paper.",
            partial(_in_own_units, covariates, plot.probability),
        )
        yield (
            "The failures seen, against those that the regression expects.",
            partial(_in_own_units, covariates, plot.check),
        )
    if answers and answers.has_draws:
        hazard = "The failure rate at each age. Where its band is wide, the data do not fix it."
        if found.modes is answers.answer:
            hazard = "The failure rate at each age, with that of each mode beneath it."
        drawings: list[Picture] = [("The share of the units that survive.", plot.survival)]
        if answers.answer.data.n_failed:
            paper = "Weibull paper: a plain Weibull would be a straight line."
            drawings = [(hazard, plot.hazard), *drawings, (paper, plot.probability)]
        for caption, draw in drawings:
            yield caption, partial(draw, answers.answer, confidence_level=level)
        if answers.answer._own_units and answers.answer.data.n_failed:
            yield (
                "The failures seen, against those that the answer expects.",
                partial(plot.check, answers.check),
            )
        for name, plan in answers.plans.items():
            if plan.supported:
                yield f"{TITLES[name]}: what each choice would give.", partial(plot.decision, plan)


def _in_own_units(covariates: Covariates, draw: Callable[..., Any], ax: Any) -> Any:
    draw(covariates.fit, ax=ax)
    for label in ax.get_legend().texts:
        label.set_text(covariates.in_own_units(label.get_text()))
    if draw is plot.check:
        ax.set_xticks(
            ax.get_xticks(),
            [covariates.in_own_units(label.get_text()) for label in ax.get_xticklabels()],
        )
    return ax


def _returns(found: Findings, ax: Any) -> Any:
    assert found.outlook and found.reading.chart
    past, (expected, low, high) = found.reading.chart.past, found.outlook.found._periods
    ends = np.atleast_1d(found.outlook.found.horizon)
    widths = np.diff(ends, prepend=0)
    ax.bar(np.arange(-past.size, 0) + 0.5, past, 0.8, color="0.6", label="so far")
    errors = np.abs([expected - low, high - expected])
    ax.bar(
        ends - widths / 2,
        expected,
        widths - 0.2,
        yerr=errors,
        capsize=3,
        alpha=0.7,
        label="to expect",
    )
    # One far upper limit must not flatten the bars.
    ax.set_ylim(0, 1.1 * max(past.max(), min(high.max(), _TALLEST * expected.max()), 1))
    ax.axvline(0, color=DATA_COLOUR, linestyle=":", linewidth=1)
    finish(ax, f"{literal(found.reading.unit or 'periods')} from now", "returns in each period")
    ax.locator_params(axis="x", integer=True)
    return ax


def _life_against_stress(found: Findings, covariates: Covariates, coding: Coding, ax: Any) -> Any:
    """The data are moved to the other conditions of service, or of the first failure."""
    fit, level, at = covariates.fit, found.options.confidence_level, covariates.at
    others = at or {c.column: c.values[np.argmax(fit.data.failed)] for c in covariates.codings}
    ends = coding.coded(np.append(coding.values, others[coding.column]))
    stress = np.sort(coding.decoded(np.linspace(ends.min(), ends.max(), _STEPS)))

    def lives(answer: Answer) -> Any:
        quick = (
            "delta" if answer._has_estimate and fit.status in ("maximum", "local") else "posterior"
        )
        band = answer.confidence_interval(lambda life: life.ppf([0.1, 0.5]), level, quick)
        return np.minimum([band.estimate, band.low, band.high], 1e300)

    curves = np.array(
        [lives(covariates.life_at(others | {coding.column: value})) for value in stress]
    )
    for (best, low, high), name in zip(curves.T, ("B10 life", "median")):
        if np.all(best < 1e300):
            (line,) = ax.plot(stress, best, label=name)
            ax.fill_between(stress, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    problem, column = fit._problem, fit._problem.design.terms.index(coding.term)
    offsets = problem.design.row(covariates.coded(others)) - problem.x
    offsets[:, column] = 0
    ages = fit.data.times * np.exp(offsets @ fit._values[: offsets.shape[1]])
    moved = ", moved" * bool(offsets.any())
    for chosen, marker, name in (
        (fit.data.failed, "x", "failed"),
        (~fit.data.failed, "^", "still running"),
    ):
        if (rows := np.flatnonzero(chosen & (fit.data._units > 0))).size:
            rows = rows[:: 1 + rows.size // 2000]
            ax.plot(
                coding.values[rows],
                ages[rows],
                marker,
                color=DATA_COLOUR,
                markersize=4,
                fillstyle="none",
                label=name + moved,
            )
    if at and found.headline and np.isfinite(b10 := found.headline.b_lives[10.0].estimate):
        ax.plot(at[coding.column], b10, "o", color="C3", label="in service", zorder=5)
    shown = np.append(
        ages[ages > 0], curves[:, 0][curves[:, 0] < 1e3 * curves[:, 0, 0].max().clip(max=1e290)]
    )
    ax.set(yscale="log", ylim=(shown.min() / 3, shown.max() * 5))
    if coding.decoded is np.exp:
        ax.set_xscale("log")
        label_log_axis(ax.xaxis)
    return finish(ax, literal(coding.column), "age")
