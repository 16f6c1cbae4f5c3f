"""The hazard plot."""

from typing import Any, NamedTuple, Self

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._distributions.ageing import functions as ageing
from bathtub_stats._distributions.ageing.shape import hazard_shape
from bathtub_stats._distributions.life import as_life, best_life

from ._canvas import (
    AGE,
    DATA_COLOUR,
    age_label,
    axes,
    finish,
    hazard_age_label,
    label_log_axis,
    labelling,
    literal,
    set_limits,
)
from ._drawn import MOST_BANDS, ages_to, data_end, draw_curve, labelled, last_age, mark_end
from ._observed import Rates, rates_by_band

_DECADES = 100.0  # rates that span this factor get a log axis
# The early life would vanish if the rate falls by the first factor within this share of the ages.
_FALL = 5.0
_VANISHES = 0.03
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
    """Plot hazards with their change points, over the data's own rates in bands of age.

    Parameters
    ----------
    fits : answer or frozen distribution, or a list or a dict of them, or groups
        A dict's keys label the curves. Failure modes are drawn beneath their sum.
    confidence_level : float or None
        For the band around a single answer, or around each of a few groups; None leaves it out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    xscale, yscale : {"linear", "log"}, optional
        By default the hazard has a log axis where it spans decades, and the age has one where the
        early life would vanish.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    survival : The share of the units that survive.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.plot.hazard(bs.censored_fit(bs.chen, bs.datasets.aarset())).get_ylabel()
    'hazard'
    """
    curves = [_Curve.of(label, fit) for label, fit in labelled(fits)]
    answers = [curve.answer for curve in curves if curve.answer is not None]
    share_data = _have_the_same_data(answers)
    end, rates = _rates_to_frame(curves, answers[:1] if share_data else answers)
    xscale, yscale = _scales(ax, rates, end, xscale, yscale)
    ages, limits = _ages_to_draw(rates, end, xscale)
    heights = _heights(rates, [curve.life for curve in curves], _data_ends(curves, end), yscale)

    ax = axes(ax)
    is_alone = len(curves) == 1
    has_bands = is_alone or (isinstance(fits, Groups) and len(curves) <= MOST_BANDS)
    for curve in curves:
        curve.draw(ax, ages, confidence_level if has_bands else None, is_alone)
    ax.set(xscale=xscale, yscale=yscale)
    if share_data and answers[0].data is not None:
        _draw_rates(ax, rates[0], max(limits[0], 0.0), heights[0])
    if share_data:
        mark_end(ax, answers[0])
    set_limits(ax, limits, heights)
    if xscale == "log":
        label_log_axis(ax.xaxis)
    wording = labelling().wording
    if answers and answers[0]._observed.is_repaired:
        ages = hazard_age_label(answers[0]) if answers[0]._restoring else age_label(answers[0].data)
        return finish(ax, ages, f"repairs per {wording.one_unit}")
    return finish(ax, AGE, f"failures per {wording.one_unit}" if wording.unit else "hazard")


class _Curve(NamedTuple):
    label: str
    life: Any
    answer: Answer | None  # None for a known law

    @classmethod
    def of(cls, label: str, fit: Any) -> Self:
        life = best_life(fit)
        return cls(label, life, None if life is fit else fit)

    def draw(self, ax: Any, ages: Array, level: float | None, is_alone: bool) -> None:
        answer = self.answer
        if answer is None:
            name = literal(self.label or as_life(self.life).name)
            (line,) = ax.plot(ages, ageing.hazard(self.life, ages), label=name)
        else:
            seen_ages = ages[ages <= last_age(answer) * (1 + 1e-9)]
            line = draw_curve(ax, answer, ageing.hazard, seen_ages, level, self.label, is_alone)
            for name, part in answer._components.items() if is_alone else ():
                ax.plot(ages, part.hazard(ages), linewidth=1, label=literal(name))
            if answer._fitted is None:  # the turns of an average are too uncertain to mark
                return
        if turns := hazard_shape(self.life, within=(0, ages[-1])).change_points:
            word = "change point" if is_alone else None
            ax.plot(turns, ageing.hazard(self.life, turns), "o", color=line.get_color(), label=word)


def _have_the_same_data(answers: list[Answer]) -> bool:
    times = [getattr(answer._aged, "times", ()) for answer in answers]
    return bool(answers) and all(np.array_equal(own, times[0]) for own in times)


def _rates_to_frame(curves: list[_Curve], answers: list[Answer]) -> tuple[float, list[Rates]]:
    """The last age, and the rates that set the axes: the data's, or else the lives' own."""
    if answers:
        end = max(last_age(curve.answer) for curve in curves if curve.answer is not None)
        return end, [_mean_hazards(a, end) if a.data is None else rates_by_band(a) for a in answers]
    end = max(_nearly_all_failed(curve.life) for curve in curves)
    return end, [_mean_hazards(curve.life, end) for curve in curves]


def _ages_to_draw(rates: list[Rates], end: float, scale: str) -> tuple[Array, tuple[float, float]]:
    """And the limits of their axis."""
    if scale == "log":
        first = min(bands.edges[bands.edges > 0][0] for bands in rates) / 4
        return np.union1d(np.geomspace(first, end, 250), ages_to(end)[200::2]), (first, 1.1 * end)
    return ages_to(end), (
        -0.02 * end,
        1.02 * end,
    )  # a steep early wall must not hide behind the axis


def _data_ends(curves: list[_Curve], end: float) -> list[float]:
    """A known law is judged as far as any data go."""
    longest = max((data_end(c.answer) for c in curves if c.answer is not None), default=end)
    return [longest if curve.answer is None else data_end(curve.answer) for curve in curves]


def _mean_hazards(life: Any, end: float) -> Rates:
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


def _levels(rates: list[Rates]) -> Array:
    levels = np.hstack([_shown(bands) for bands in rates])
    return levels[np.isfinite(levels) & (levels > 0)]


def _scales(
    ax: Any, rates: list[Rates], end: float, xscale: str | None, yscale: str | None
) -> tuple[str, str]:
    """Those that were asked for; else those that the axes already have; else those that suit."""
    if ax is not None and ax.has_data():
        usual_x = ax.get_xscale()
        usual_y = ax.get_yscale()
    else:
        levels = _levels(rates)
        spans_decades = levels.size > 0 and levels.max() > _DECADES * levels.min()
        usual_x = "log" if any(_early_life_vanishes(bands, end) for bands in rates) else "linear"
        usual_y = "log" if spans_decades else "linear"
    return (
        usual_x if xscale is None else one_of("xscale", xscale, _SCALES),
        usual_y if yscale is None else one_of("yscale", yscale, _SCALES),
    )


def _early_life_vanishes(rates: Rates, end: float) -> bool:
    is_high = rates.rate > _FALL * np.nanmin(_shown(rates), initial=np.inf)
    return bool(np.any(is_high & (rates.edges[1:] < _VANISHES * end)))


def _heights(
    judged: list[Rates], lives: list[Any], ends: list[float], scale: str
) -> tuple[float, float]:
    even = np.linspace(0, 1, 201)[1:]
    curves = [ageing.hazard(life, even * end) for life, end in zip(lives, ends)]
    if scale == "linear":
        steps = (
            bands.rate[np.searchsorted(bands.edges, even * bands.edges[-1]) - 1] for bands in judged
        )
        top = max(map(_top, [*curves, *steps]))
        # A band's rate that is not far above that is shown too.
        rates = np.hstack([bands.rate for bands in judged])
        return 0.0, float(np.max(1.15 * rates[rates < 2 * top], initial=top))
    levels = _levels(judged)
    low, high = (levels.min(), levels.max()) if levels.size else (np.median(curves),) * 2
    return low / 6, high * 5


def _draw_rates(ax: Any, rates: Rates, first: float, bottom: float) -> None:
    edges = np.maximum(rates.edges, first)
    name = "the data's rates, with 95% limits"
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
