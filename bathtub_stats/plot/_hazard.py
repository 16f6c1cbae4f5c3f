"""The hazard plot."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._ageing import functions as ageing
from .._ageing.shape import hazard_shape
from .._answers.answer import Answer
from .._answers.fit import Estimated
from .._breakdowns.by_mode import ModeFits
from .._distributions.life import as_life
from .._empirical.hazard import smoothed_hazard
from .._numerics import Array, quiet
from ._canvas import DATA_COLOUR, axes, finish, literal, set_limits
from ._drawn import ages_to, draw_curve, last_age, mark_end
from ._observed import Observed

# With half the failures in this share of the ages, a kernel would smear them over the quiet rest.
_CROWDED = 0.03


@quiet
def hazard(fits: Any, *, confidence_level: float | None = 0.95, ax: Any = None) -> Any:
    """Hazards with their change points, over the smoothed hazard of the data.

    Parameters
    ----------
    fits : fit, average or frozen distribution, or a list or a dict of them
        A dict's keys label the curves. Failure modes are drawn beneath their sum.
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
        several = isinstance(fits, Iterable) and not isinstance(fits, Answer)
        entries = [("", fit) for fit in (fits if several else [fits])]
    if not entries:
        raise ValueError("There is nothing to plot. Give at least one fit or distribution.")
    fitted, alone = [fit for _, fit in entries if isinstance(fit, Answer)], len(entries) == 1
    lives = [fit.distribution if isinstance(fit, Answer) else fit for _, fit in entries]
    end = max(map(last_age, fitted) if fitted else map(_nearly_all_failed, lives))
    ax, ages = axes(ax), ages_to(end)
    even = np.linspace(0, max((fit.data._end for fit in fitted), default=end), 201)[1:]
    top = max(_top(ageing.hazard(life, even)) for life in lives)
    for (label, fit), life in zip(entries, lives):
        if isinstance(fit, Answer):
            level = confidence_level if alone else None
            line = draw_curve(ax, fit, ageing.hazard, ages, level, label)
        else:
            name = literal(label or as_life(life).name)
            (line,) = ax.plot(ages, ageing.hazard(life, ages), label=name)
        if isinstance(fit, ModeFits) and alone:
            for mode in fit:
                rates = fit[mode].distribution.hazard(ages)
                ax.plot(ages, rates, linewidth=1, label=literal(f"mode {mode}"))
        # The turns of an average are too uncertain to mark.
        if isinstance(fit, Estimated) and (
            turns := hazard_shape(life, within=(0, end)).change_points
        ):
            legend = "change point" if alone else None
            ax.plot(turns, ageing.hazard(life, turns), "o", color=line.get_color(), label=legend)
    if fitted and all(np.array_equal(fit.data.times, fitted[0].data.times) for fit in fitted):
        top = max(top, _draw_data(ax, fitted[0]))
        mark_end(ax, fitted[0])
    # The margin keeps a steep early wall from hiding behind the axis.
    set_limits(ax, (-0.02 * end, 1.02 * end), (0, top))
    return finish(ax, "age", "hazard")


def _nearly_all_failed(life: Any) -> float:
    """Of the units that ever fail."""
    view = as_life(life)
    return float(view.time_at(np.minimum(5, 0.99 * view.cumhazard(np.float64(view.high)))))


def _draw_data(ax: Any, fit: Answer) -> float:
    """Returns the height that they need."""
    style = {"color": DATA_COLOUR, "linestyle": "--"}
    seen = Observed(fit.data, fit.distribution)
    if seen.exact and np.median(seen.estimate.upper) > _CROWDED * seen.end:
        smooth = smoothed_hazard(fit.data)
        ax.plot(*smooth, label="smoothed from the data", **style)
        return _top(smooth.hazard)
    rates, edges = seen.mean_hazards()
    ax.stairs(rates, edges, baseline=None, label=f"means from the data ({seen.name})", **style)
    return _top(rates[np.searchsorted(edges, np.linspace(edges[0], edges[-1], 201)[1:]) - 1])


def _top(hazards: Array) -> float:
    """High enough to show both walls of a bathtub, and low enough to show its floor."""
    finite = hazards[np.isfinite(hazards) & (hazards > 0)]
    if not finite.size:
        return 1e-300
    middle, high = np.quantile(finite, [0.5, 0.85])
    return float(min(1.3 * finite.max(), max(7 * middle, 2 * high)))
