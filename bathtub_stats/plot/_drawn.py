"""What several plots draw: the data as points, and a fitted curve with its band."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.life_data import LifeData
from .._inference.result import FitResult
from .._numerics import Array
from ._canvas import literal

_PROFILED_POINTS = 16  # each costs an optimisation
_MOST_MARKERS = 2000


def require_fit(fit: Any) -> FitResult:
    if not isinstance(fit, FitResult):
        raise TypeError(f"Expected the result of censored_fit, not a {type(fit).__name__}.")
    return fit


def as_points(data: LifeData) -> tuple[LifeData, str]:
    """The data with exact failure times, and a remark for the legend if they are stand-ins."""
    if not data._in_intervals.any():
        return data, ""
    times = np.where(data.failed, (data.lower + data.upper) / 2, data.lower)
    return LifeData(times, data.failed, data.counts, data.entry), " (intervals at midpoints)"


def thinned(*columns: Array) -> list[Array]:
    """Evenly chosen rows, so that a million points do not become a million markers."""
    rows = np.unique(np.linspace(0, len(columns[0]) - 1, _MOST_MARKERS).astype(int))
    return [column[rows] if len(column) else column for column in columns]


def ages_to(end: float) -> Array:
    """Closer together at both ends, where a bathtub bends most."""
    return end * np.sin(np.linspace(0, np.pi / 2, 401)[1:]) ** 2


def draw_curve(
    ax: Any,
    fit: FitResult,
    function: Callable[[Any, Array], Array],
    ages: Array,
    confidence_level: float | None,
    label: str | None = None,
) -> Any:
    """function(life, ages) for the fit, with a pointwise band where the fit allows one."""
    (line,) = ax.plot(ages, function(fit.distribution, ages), label=literal(label or fit.model))
    regular = np.isfinite(list(fit.stderr.values())).all()
    if (
        confidence_level is None
        or fit.status == "degenerate"
        or not (regular or fit.method == "mle")
    ):
        return line
    ages = ages[ages < fit.distribution.support()[1]]
    ages = ages[np.isfinite(function(fit.distribution, ages))]
    if not regular:
        ages = ages[np.linspace(0.03 * ages.size, ages.size - 1, _PROFILED_POINTS).astype(int)]
    band = fit.confidence_interval(lambda life: function(life, ages), confidence_level)
    shade = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
    label = f"{100 * confidence_level:g}% band ({band.method})"
    ax.fill_between(ages, band.low, np.minimum(band.high, 1e100), label=label, **shade)
    return line
