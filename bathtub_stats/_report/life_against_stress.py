"""The picture of a life test: ages against one stress, with the fitted lives."""

from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats.plot._canvas import AGE, DATA_COLOUR, finish, label_log_axis
from bathtub_stats.plot._drawn import thinned

from .columns import Variable
from .study import Study

_STEPS = 12  # along a curve
_SHARES = {"B10 life": 0.1, "median": 0.5}


def life_against_stress(study: Study, variable: Variable, ax: Any) -> Any:
    """The data are moved to the other conditions of service, or of the first failure."""
    others = study.at or study.columns.row(int(np.argmax(study.data.failed)))
    ends = np.append(variable.encode(variable.values), others[variable.term])
    coded = np.linspace(ends.min(), ends.max(), _STEPS)
    # [step, estimate or low or high, share]
    curves = np.array([_lives(study, others | {variable.term: float(value)}) for value in coded])
    for (best, low, high), name in zip(curves.T, _SHARES):
        if np.all(best < 1e300):
            (line,) = ax.plot(variable.decode(coded), best, label=name)
            shade = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
            ax.fill_between(variable.decode(coded), low, high, **shade)
    ages = _draw_data(ax, study, variable, others)
    if study.at and (b10 := _lives(study, study.at)[0, 0]) < 1e300:
        ax.plot(variable.decode(others[variable.term]), b10, "o", color="C3", label="in service")
    estimates = curves[:, 0]
    shown = np.append(
        ages[ages > 0], estimates[estimates < 1e3 * min(estimates[:, 0].max(), 1e290)]
    )
    ax.set(yscale="log", ylim=(shown.min() / 3, shown.max() * 5))
    if variable.law == "power":
        ax.set_xscale("log")
        label_log_axis(ax.xaxis)
    return finish(ax, variable.column, AGE)


def _lives(study: Study, conditions: dict[str, Any]) -> Array:
    regression = study.regression
    life = regression._at(regression._problem.design.conditions(conditions))
    is_smooth = getattr(regression, "status", None) in ("maximum", "local")
    shares = list(_SHARES.values())
    method = "delta" if is_smooth else "posterior"
    band = life.confidence_interval(lambda life: life.ppf(shares), study.level, method)
    return np.minimum([band.estimate, band.low, band.high], 1e300)


def _draw_data(ax: Any, study: Study, variable: Variable, others: dict[str, Any]) -> Array:
    data = study.data
    problem = study.regression._problem
    main = problem.model.main
    offsets = (problem.design.row(problem.design.conditions(others)) - problem.x)[:, main]
    offsets[:, problem.design.terms.index(variable.term)] = 0
    ages = data.times * np.exp(offsets @ study.regression._best.params[main])
    for rows, marker, name in (data.failed, "x", "failed"), (~data.failed, "^", "still running"):
        rows = rows & (data._units > 0)
        if rows.any():
            ax.plot(
                *thinned(variable.values[rows], ages[rows]),
                marker,
                color=DATA_COLOUR,
                markersize=4,
                fillstyle="none",
                label=f"{name}, moved" if offsets.any() else name,
            )
    return ages
