"""The hazard plot."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._ageing import functions as ageing
from .._ageing.shape import hazard_shape
from .._distributions.life import as_life
from .._empirical.hazard import smoothed_hazard
from .._inference.result import FitResult
from .._numerics import Array, quiet
from ._canvas import DATA_COLOUR, axes, finish, literal
from ._drawn import ages_to, as_points, draw_curve


@quiet
def hazard(fits: Any, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Hazards with their change points, over the smoothed hazard of the data.

    Parameters
    ----------
    fits : FitResult or frozen distribution, or a list or a dict of them
        A dict's keys label the curves.
    confidence_level : float or None
        For the band around a single fit; None leaves it out.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.plot.hazard(bs.censored_fit(bs.chen, bs.datasets.aarset())).get_ylabel()
    'hazard'
    """
    if isinstance(fits, Mapping):
        entries = [(str(label), fit) for label, fit in fits.items()]
    else:
        entries = [("", fit) for fit in (fits if isinstance(fits, Iterable) else [fits])]
    if not entries:
        raise ValueError("There is nothing to plot. Give at least one fit or distribution.")
    fitted = [fit for _, fit in entries if isinstance(fit, FitResult)]
    lives = [fit.distribution if isinstance(fit, FitResult) else fit for _, fit in entries]
    ends = [fit.data.times.max() for fit in fitted]
    end = max(ends or [as_life(life).time_at(np.float64(5)) for life in lives])
    ax, ages = axes(ax), ages_to(end)
    even = np.linspace(0, end, 201)[1:]
    top = max(_top(ageing.hazard(life, even)) for life in lives)
    for (label, fit), life in zip(entries, lives):
        if isinstance(fit, FitResult):
            level = confidence_level if len(entries) == 1 else None
            line = draw_curve(ax, fit, ageing.hazard, ages, level, label)
        else:
            name = literal(label or as_life(life).name)
            (line,) = ax.plot(ages, ageing.hazard(life, ages), label=name)
        if turns := hazard_shape(life, within=(0, end)).change_points:
            legend = "change point" if len(entries) == 1 else None
            ax.plot(turns, ageing.hazard(life, turns), "o", color=line.get_color(), label=legend)
    if fitted and all(np.array_equal(fit.data.times, fitted[0].data.times) for fit in fitted):
        data, remark = as_points(fitted[0].data)
        smooth = smoothed_hazard(data)
        ax.plot(*smooth, "--", color=DATA_COLOUR, label=f"smoothed from the data{remark}")
        top = max(top, _top(smooth.hazard))
    # The margin keeps a steep early wall from hiding behind the axis.
    ax.set(xlim=(-0.02 * end, 1.02 * end), ylim=(0, top))
    return finish(ax, "age", "hazard")


def _top(hazards: Array) -> float:
    """High enough to show both walls of a bathtub, and low enough to show its floor."""
    finite = hazards[np.isfinite(hazards) & (hazards > 0)]
    if not finite.size:
        return 1e-300
    middle, high = np.quantile(finite, [0.5, 0.85])
    return float(min(1.3 * finite.max(), max(7 * middle, 2 * high)))
