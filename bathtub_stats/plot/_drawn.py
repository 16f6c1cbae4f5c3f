"""What several plots draw: a curve with its band, and the end of the data."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._common.notes import joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import oldest_age
from bathtub_stats._distributions.life import HINTS

from ._canvas import labelling, literal

MOST_BANDS = 6  # more would hide one another
_MOST_MARKERS = 2000
_BAND_POINTS = 100
_BEYOND = 1.3  # how far past the data a posterior is drawn, to show how fast it loses its grip


def require_answer(fit: Any) -> Answer:
    if not isinstance(fit, Answer):
        hint = "".join(hint for name, hint in HINTS.items() if hasattr(fit, name))
        raise TypeError(
            f"Expected a fit, an average or another answer, not a {type(fit).__name__}.{hint}"
        )
    return fit


def has_sets(fit: Any) -> bool:
    """Whether it has a life for each group, or for each set of conditions."""
    return hasattr(fit, "_sets") and getattr(fit, "_has_covariates", True)


def labelled(fits: Any) -> list[tuple[str, Any]]:
    """From one life, or a list or a mapping of them."""
    if isinstance(fits, Mapping):
        entries = [(name_of(label), fit) for label, fit in fits.items()]
    elif isinstance(fits, Iterable) and not hasattr(fits, "distribution"):
        entries = [("", fit) for fit in fits]
    else:
        entries = [("", fits)]
    if not entries:
        raise ValueError("There is nothing to plot. Give at least one fit or distribution.")
    return entries


def thinned(*columns: Array) -> list[Array]:
    """Evenly chosen rows, so that a million points do not become a million markers."""
    rows = np.unique(np.linspace(0, len(columns[0]) - 1, _MOST_MARKERS).astype(int))
    return [column[rows] if len(column) else column for column in columns]


def ages_to(end: float) -> Array:
    """Closer together at both ends, where a bathtub bends most."""
    return end * np.sin(np.linspace(0, np.pi / 2, 401)[1:]) ** 2


def require_data(fit: Any) -> Any:
    if fit.data is None:
        raise ValueError(
            "This plot needs data, and a system has none of its own. Plot one of its parts, or use "
            "plot.survival, plot.hazard or plot.probability."
        )
    return fit


def data_end(fit: Answer) -> float:
    return oldest_age(fit._observed.data)


def last_age(fit: Answer) -> float:
    return data_end(fit) * (_BEYOND if fit._fitted is None else 1)


def mark_end(ax: Any, fit: Answer) -> None:
    if last_age(fit) > data_end(fit):
        ax.axvline(data_end(fit), color="0.5", linestyle=":", linewidth=1, label="end of the data")


def draw_curve(
    ax: Any,
    fit: Answer,
    function: Callable[[Any, Array], Array],
    ages: Array,
    confidence_level: float | None,
    label: str | None = None,
    name_band: bool = True,
) -> Any:
    """function(life, ages) for the fit, with a pointwise band where the fit allows one."""
    name = label or labelling().answer_name or fit._label
    if fit._doubt.is_bound:
        name = joined([name, "a bound"], ", ")
    has_one_life = fit._fitted is not None or fit._doubt.is_bound
    band = None
    if confidence_level is not None or not has_one_life:
        banded = ages
        if fit._fitted is not None:  # its band needs a derivative
            is_finite = np.isfinite(function(fit.distribution, ages))
            banded = ages[is_finite & (ages < fit.distribution.support()[1])]
        banded = banded[np.unique(np.linspace(0, banded.size - 1, _BAND_POINTS).astype(int))]
        band = fit._quick_interval(lambda life: function(life, banded), confidence_level or 0.5)
    if has_one_life:
        (line,) = ax.plot(ages, function(fit.distribution, ages), label=literal(name))
    else:  # the pointwise median: the mean would show the needle of any one draw that has one
        (line,) = ax.plot(banded, band.estimate, label=literal(name))  # type: ignore[union-attr]
    if band is not None and confidence_level is not None:
        ax.fill_between(
            banded,
            *np.minimum(tuple(band), 1e100),
            label=f"{100 * band.confidence_level:g}% band" if name_band else None,
            color=line.get_color(),
            alpha=0.2,
            linewidth=0,
        )
    return line
