"""The picture of a step-stress test: the stress by age, with the failures on it."""

from typing import Any

import numpy as np

from bathtub_stats._common.numerics import quiet
from bathtub_stats._data.counting import oldest_age, units_of
from bathtub_stats._data.effective_age import Lives

from ._canvas import AGE, DATA_COLOUR, axes, finish
from ._drawn import thinned
from ._life_stress import chosen_stress, decoder, stress_name

_POINTS = 4000  # along a profile
_MOST_STEPS = 3000


@quiet
def stress_history(fit: Any, stress: str, *, ax: Any = None) -> Any:
    data = fit.data
    covariate = chosen_stress(
        next(iter(fit._regressions.values()))._effects.design.covariates, stress
    )
    decode = decoder(covariate)
    levels = decode(covariate.values)
    is_last = units_of(data) > 0
    ax = axes(ax)
    style: dict[str, Any] = {"color": "C0", "linewidth": 1, "label": "stress"}
    if covariate.profile:
        ages = np.linspace(0, oldest_age(data), _POINTS)
        ax.plot(ages, decode(covariate.profile(ages)), **style)
    else:
        order, is_first = Lives.of(data)
        is_last &= data._history["is_last"]
        # Each row has its step, and the rise to it from the row before.
        before = np.where(is_first, levels[order], np.roll(levels[order], 1))
        steps = np.unique([data.entry[order], data.times[order], before, levels[order]], axis=1)
        start, stop, before, level = steps[:, :: 1 + steps.shape[1] // _MOST_STEPS]
        corners = [[start, before], [start, level], [stop, level], [np.nan * stop, level]]
        ax.plot(*np.transpose(corners, (1, 2, 0)).reshape(2, -1), **style)
    for rows, marker, colour, name in (
        (data.failed, "x", "C3", "failed"),
        (is_last & ~data.failed, ">", DATA_COLOUR, "still running"),
    ):
        if rows.any():
            points = thinned(data.times[rows], levels[rows])
            ax.plot(*points, marker, color=colour, markersize=5, fillstyle="none", label=name)
    return finish(ax, AGE, stress_name(covariate))
