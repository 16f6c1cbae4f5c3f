"""The hazard plot."""

from typing import Any

import numpy as np

from .._ageing import functions as ageing
from .._ageing.shape import hazard_shape
from .._answers.answer import Answer
from .._answers.fit import Estimated
from .._breakdowns.by_mode import ModeFits
from .._common.arguments import one_of
from .._distributions.life import as_life, best_life
from .._numerics import Array, quiet
from ._canvas import DATA_COLOUR, axes, finish, label_log_axis, literal, set_limits
from ._drawn import ages_to, draw_curve, has_few_groups, labelled, last_age, mark_end
from ._observed import Rates, rates_by_band

_DECADES = 100.0  # rates that span this factor get a log axis
# The early life would vanish if the rate falls by the first factor within this share of the ages.
_FALL, _VANISHES = 5.0, 0.03
_SCALES = "linear", "log"


@quiet
def hazard(
    fits: Any,
    *,
    confidence_level: float | None = 0.95,
    ax: Any = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Any:
    """Hazards with their change points, over the data's own rates in bands of age.

    Parameters
    ----------
    fits : answer or frozen distribution, or a list or a dict of them, or groups
        A dict's keys label the curves. Failure modes are drawn beneath their sum.
    confidence_level : float or None
        For the band around a single answer, or around each of a few groups; None leaves it out.
    ax : matplotlib.axes.Axes, optional
    xscale, yscale : {"linear", "log"}, optional
        By default the hazard has a log axis where it spans decades, and the age has one where the
        early life would vanish.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.plot.hazard(bs.censored_fit(bs.chen, bs.datasets.aarset())).get_ylabel()
    'hazard'
    """
    entries = labelled(fits)
    fitted, alone = [fit for _, fit in entries if isinstance(fit, Answer)], len(entries) == 1
    lives = [best_life(fit) for _, fit in entries]
    end = max(map(last_age, fitted) if fitted else map(_nearly_all_failed, lives))
    shared = fitted and all(np.array_equal(fit.data.times, fitted[0].data.times) for fit in fitted)
    seen = [rates_by_band(fit) for fit in (fitted[:1] if shared else fitted)]
    judged = seen or [_own_rates(life, end) for life in lives]
    ax, (xscale, yscale) = axes(ax), _scales(ax, judged, end, xscale, yscale)
    first = min(rates.edges[rates.edges > 0][0] for rates in judged) / 4
    ages = (
        np.union1d(np.geomspace(first, end, 250), ages_to(end)[200::2])
        if xscale == "log"
        else ages_to(end)
    )
    for (label, fit), life in zip(entries, lives):
        if isinstance(fit, Answer):
            level = confidence_level if alone or has_few_groups(fits) else None
            own = ages[ages <= last_age(fit) * (1 + 1e-9)]
            line = draw_curve(ax, fit, ageing.hazard, own, level, label, name_band=alone)
        else:
            name = literal(label or as_life(life).name)
            (line,) = ax.plot(ages, ageing.hazard(life, ages), label=name)
        if isinstance(fit, ModeFits) and alone:
            for mode in fit:
                rates = fit[mode].distribution.hazard(ages)
                ax.plot(ages, rates, linewidth=1, label=literal(f"mode {mode}"))
        # The turns of an average are too uncertain to mark.
        exact = isinstance(fit, Estimated) or not isinstance(fit, Answer)
        if exact and (turns := hazard_shape(life, within=(0, end)).change_points):
            legend = "change point" if alone else None
            ax.plot(turns, ageing.hazard(life, turns), "o", color=line.get_color(), label=legend)
    ax.set(xscale=xscale, yscale=yscale)
    longest = max((fit.data._end for fit in fitted), default=end)
    ends = [fit.data._end if isinstance(fit, Answer) else longest for _, fit in entries]
    heights = _heights(judged, lives, ends, yscale)
    if shared:
        _draw_rates(ax, seen[0], first if xscale == "log" else 0.0, heights[0])
        mark_end(ax, fitted[0])
    # The margin keeps a steep early wall from hiding behind the axis.
    set_limits(ax, (first, 1.1 * end) if xscale == "log" else (-0.02 * end, 1.02 * end), heights)
    if xscale == "log":
        label_log_axis(ax.xaxis)
    return finish(ax, "age", "hazard")


def _own_rates(life: Any, end: float) -> Rates:
    """A known life's mean hazard in some bands, which stands in for data."""
    view = as_life(life)
    edges = np.unique(
        np.hstack(
            [0, np.minimum(view.time_at(np.array([0.02, 0.1])), end), np.linspace(0, end, 11)]
        )
    )
    rates = np.diff(view.cumhazard(edges)) / np.diff(edges)
    return Rates(edges, rates, rates, rates)


def _shown(rates: Rates) -> Array:
    """Each band's rate, or its upper limit if it has no failure."""
    return np.where(rates.rate > 0, rates.rate, rates.high)


def _scales(
    ax: Any, judged: list[Rates], end: float, xscale: str | None, yscale: str | None
) -> tuple[str, str]:
    levels = np.hstack([_shown(rates) for rates in judged])
    levels = levels[np.isfinite(levels) & (levels > 0)]
    wide = levels.size > 0 and levels.max() > _DECADES * levels.min()
    vanishes = any(
        np.any(
            (own.edges[1:] < _VANISHES * end)
            & (own.rate > _FALL * np.nanmin(_shown(own), initial=np.inf))
        )
        for own in judged
    )
    usual = ["log" if chosen else "linear" for chosen in (vanishes, wide)]
    if ax is not None and ax.has_data():
        usual = [ax.get_xscale(), ax.get_yscale()]
    return (
        usual[0] if xscale is None else one_of("xscale", xscale, _SCALES),
        usual[1] if yscale is None else one_of("yscale", yscale, _SCALES),
    )


def _heights(
    judged: list[Rates], lives: list[Any], ends: list[float], scale: str
) -> tuple[float, float]:
    even = np.linspace(0, 1, 201)[1:]
    curves = [ageing.hazard(life, even * end) for life, end in zip(lives, ends)]
    if scale == "linear":
        steps = (own.rate[np.searchsorted(own.edges, even * own.edges[-1]) - 1] for own in judged)
        top = max(map(_top, [*curves, *steps]))
        # A band's rate that is not far above that is shown too.
        rates = np.hstack([own.rate for own in judged])
        return 0.0, float(np.max(1.15 * rates[rates < 2 * top], initial=top))
    levels = np.hstack([_shown(rates) for rates in judged])
    levels = levels[np.isfinite(levels) & (levels > 0)]
    low, high = (levels.min(), levels.max()) if levels.size else (np.median(curves),) * 2
    return low / 6, high * 5


def _draw_rates(ax: Any, rates: Rates, first: float, bottom: float) -> None:
    edges, name = np.maximum(rates.edges, first), "the data's rates, with 95% limits"
    ax.stairs(rates.rate, edges, baseline=None, color=DATA_COLOUR, linewidth=0.8, alpha=0.6)
    middles = np.sqrt(edges[1:] * edges[:-1]) if first else (edges[1:] + edges[:-1]) / 2
    known = np.isfinite(rates.rate)
    rate, low, high = (np.maximum(part[known], bottom) for part in rates[1:])
    style = {"fmt": ".", "color": DATA_COLOUR, "elinewidth": 0.8, "capsize": 2, "markersize": 5}
    ax.errorbar(middles[known], rate, np.abs([rate - low, high - rate]), label=name, **style)


def _nearly_all_failed(life: Any) -> float:
    """Of the units that ever fail."""
    view = as_life(life)
    return float(view.time_at(np.minimum(5, 0.99 * view.cumhazard(np.float64(view.high)))))


def _top(hazards: Array) -> float:
    """High enough to show both walls of a bathtub, and low enough to show its floor."""
    finite = hazards[np.isfinite(hazards) & (hazards > 0)]
    if not finite.size:
        return 1e-300
    middle, high = np.quantile(finite, [0.5, 0.85])
    return float(min(1.3 * finite.max(), max(7 * middle, 2 * high)))
