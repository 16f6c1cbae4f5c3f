"""What several plots draw: a curve with its band, and the end of the data."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from .._answers.answer import Answer
from .._answers.fit import Estimated, FitResult
from .._answers.weibayes import LifeBound
from .._breakdowns.by_group import Groups, name_of
from .._inference.intervals import ConfidenceInterval
from .._numerics import Array
from ._canvas import literal

_BAND_POINTS = 100
_MOST_BANDS = 6  # more would hide one another
_MOST_MARKERS = 2000
_BEYOND = 1.3  # how far past the data a posterior is drawn, to show how fast it loses its grip


def require_answer(fit: Any) -> Answer:
    if not isinstance(fit, Answer):
        hint = " For a regression, pass fit.at(conditions)." * hasattr(fit, "coefficients")
        hint += " For groups, pass groups[label]." * isinstance(fit, Groups)
        raise TypeError(
            f"Expected a fit, an average or another answer, not a {type(fit).__name__}.{hint}"
        )
    return fit


def labelled(fits: Any) -> list[tuple[str, Any]]:
    """From one life, or a list or a mapping of them."""
    if isinstance(fits, Mapping):
        entries = [(name_of(label), fit) for label, fit in fits.items()]
    else:
        several = isinstance(fits, Iterable) and not isinstance(fits, Answer)
        entries = [("", fit) for fit in (fits if several else [fits])]
    if not entries:
        raise ValueError("There is nothing to plot. Give at least one fit or distribution.")
    return entries


def has_few_groups(fits: Any) -> bool:
    return isinstance(fits, Groups) and len(fits) <= _MOST_BANDS


def require_fit(fit: Any) -> FitResult:
    if not isinstance(fit, FitResult):
        raise TypeError(
            f"This plot shows the parameters of one model, so it needs the result of censored_fit, "
            f"not a {type(fit).__name__}."
        )
    return fit


def thinned(*columns: Array) -> list[Array]:
    """Evenly chosen rows, so that a million points do not become a million markers."""
    rows = np.unique(np.linspace(0, len(columns[0]) - 1, _MOST_MARKERS).astype(int))
    return [column[rows] if len(column) else column for column in columns]


def ages_to(end: float) -> Array:
    """Closer together at both ends, where a bathtub bends most."""
    return end * np.sin(np.linspace(0, np.pi / 2, 401)[1:]) ** 2


def last_age(fit: Answer) -> float:
    return fit.data._end * (_BEYOND if not isinstance(fit, Estimated) else 1)


def mark_end(ax: Any, fit: Answer) -> None:
    if not isinstance(fit, Estimated):
        ax.axvline(fit.data._end, color="0.5", linestyle=":", linewidth=1, label="end of the data")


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
    method, banded = _band_method(fit), ages
    if method == "delta":
        banded = ages[ages < fit.distribution.support()[1]]
        banded = banded[np.isfinite(function(fit.distribution, banded))]
    banded = banded[np.unique(np.linspace(0, banded.size - 1, _BAND_POINTS).astype(int))]

    def band(level: float) -> ConfidenceInterval:
        return fit.confidence_interval(lambda life: function(life, banded), level, method or None)

    name = literal(label or fit._label) + ", a bound" * bool(fit._bounds_only)
    found = band(confidence_level) if method is not None and confidence_level is not None else None
    if not (fit._has_estimate or fit._bounds_only):
        # The pointwise median: the mean would show the needle of any one draw that has one.
        (line,) = ax.plot(banded, (found or band(0.5)).estimate, label=name)
    else:
        (line,) = ax.plot(ages, function(fit.distribution, ages), label=name)
    if found:
        shade = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        legend = f"{100 * found.confidence_level:g}% band" if name_band else None
        ax.fill_between(banded, *np.minimum(tuple(found), 1e100), label=legend, **shade)
    return line


def _band_method(fit: Answer) -> str | None:
    if not isinstance(fit, Estimated):
        return "" if isinstance(fit, LifeBound) else "posterior"
    found = fit._found
    if found.cov_root is not None and np.isfinite(found.cov_root).all():
        return "delta"
    return None if found.status == "degenerate" or found.problem.method != "mle" else "posterior"
