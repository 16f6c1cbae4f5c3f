"""The picture of a life test: ages against one stress, with the fitted lives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bathtub_stats._answers.modes.fits import ModeFits
from bathtub_stats._answers.regression.design import Covariate, from_arrhenius
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._common.notes import Column, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.counting import units_of

from ._canvas import AGE, DATA_COLOUR, axes, finish, label_log_axis, labelling, literal
from ._drawn import thinned

_STEPS = 7  # along a curve
_SHARES = [0.1, 0.5]
_MOST_TICKS = 7
_NARROWEST = 0.09  # of the axis, between two ticks


@quiet
def life_stress(
    fit: WithCovariates | ModeFits,
    stress: str | None = None,
    *,
    at: Any = None,
    confidence_level: float | None = 0.95,
    ax: Any = None,
) -> Any:
    """Plot the life against a stress, on the axes on which its law is a straight line.

    The plot has the failures, the fitted B10 life and median, and the B10 life in service. Failure
    modes get a B10 line each, beside the lives of all the modes together.

    Parameters
    ----------
    fit : regression, or ModeFits with covariates
        As `regression_fit`, `average_fits` or `fit_modes` gives.
    stress : str, optional
        The covariate along the horizontal axis. By default it is the first that is a number.
    at : dict, optional
        The conditions of service, which are then marked. The other covariates are held there, or
        else at those of the first failure, and the data are moved to match.
    confidence_level : float or None, default: 0.95
        The level of the band on the B10 life; None leaves it out.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    probability : Each set of conditions on Weibull paper.

    Notes
    -----
    A covariate that `arrhenius` made from round temperatures is labelled in degrees Celsius, and
    the log of round numbers is labelled with those.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> hours, celsius = [900, 1400, 2100, 210, 380, 450], [85, 85, 85, 125, 125, 125]
    >>> fit = bs.regression_fit(stats.weibull_min, hours, {"heat": bs.arrhenius(celsius)})
    >>> bs.plot.life_stress(fit, at={"heat": bs.arrhenius(55)}).get_xlabel()
    'heat, °C (Arrhenius scale)'
    """
    if not hasattr(fit, "at"):
        raise TypeError(f"Expected a fit with covariates, not a {type(fit).__name__}.")
    by_mode = fit._regressions
    design = next(iter(by_mode.values()))._effects.design
    covariate = chosen_stress(design.covariates, stress)
    row = int(np.argmax(fit.data.failed))
    others = design.conditions(at) if at else design.conditions_of_row(row)
    in_service = np.unique(getattr(others[covariate.name], "levels", others[covariate.name]))
    # The lines are at constant conditions: for another stress's profile, at its first level.
    others = {name: getattr(value, "levels", [value])[0] for name, value in others.items()}
    span = np.append(covariate.tested(units_of(fit.data) > 0), in_service)
    steps = np.linspace(span.min(), span.max(), _STEPS)
    lives: list[Any] = [fit._at_checked(others | {covariate.name: step}) for step in steps]

    ax = axes(ax)
    curves = _draw_lives(ax, steps, lives, confidence_level, len(by_mode) > 1)
    shown = [curves[curves < 1e3 * min(curves[:, 0].max(), 1e290)]]
    for number, (mode, regression) in enumerate(by_mode.items()):
        colour = DATA_COLOUR if len(by_mode) == 1 else f"C{number + 1}"
        if len(by_mode) > 1:
            tenths = [life[mode].distribution.ppf(0.1) for life in lives]
            ax.plot(steps, tenths, color=colour, linewidth=1, label=literal(f"B10 of {mode} alone"))
        name = "failed" if len(by_mode) == 1 else f"failed by {mode}"
        ages = regression._effects.ages_along(covariate.name, others)
        shown.append(
            _draw_rows(ax, covariate, ages, regression.data.failed, "x", colour, name, fit)
        )
    running = ~fit.data.failed
    shown.append(_draw_rows(ax, covariate, ages, running, "^", DATA_COLOUR, "still running", fit))
    if at:
        for number, level in enumerate(np.unique(in_service[[0, -1]])):
            name = "_" * number + "service"  # which then stands once in the legend
            ax.axvline(level, color="0.5", linestyle=":", linewidth=1, label=name)
    heights = np.concatenate(shown)
    heights = heights[heights > 0]
    ax.set(yscale="log", ylim=(heights.min() / 3, heights.max() * 5))
    label_log_axis(ax.yaxis)
    finish(ax, _label(covariate), AGE)
    _mark_stresses(ax, covariate, np.unique(span))
    return ax


def chosen_stress(covariates: tuple[Covariate, ...], stress: str | None) -> Covariate:
    numeric = [covariate for covariate in covariates if not covariate.levels]
    for covariate in numeric:
        if stress in (None, covariate.name):
            return covariate
    names = [covariate.name for covariate in numeric]
    raise ValueError(f"The stress must be a covariate that is a number. This fit has {names}.")


def _quantiles(life: Any, level: float) -> Array:
    """[estimate or low or high, share]; infinite where the data give only a bound."""
    band = life._has_draws and life._quick_interval(lambda law: law.ppf(_SHARES), level)
    return np.array([band.estimate, *band]) if band else np.full((3, len(_SHARES)), np.inf)


def _draw_lives(
    ax: Any, steps: Array, lives: list[Any], level: float | None, has_modes: bool
) -> Array:
    """It gives the estimates, by step and by share."""
    # [estimate or low or high, step, share]
    bands = np.minimum(np.stack([_quantiles(life, level or 0.5) for life in lives], 1), 1e300)
    best = np.where(bands[0] < 1e300, bands[0], np.nan)
    whose = ", all modes" if has_modes else ""
    ax.plot(steps, best[:, 0], color="C0", linewidth=2, label="B10 life" + whose)
    ax.plot(steps, best[:, 1], "--", color="C0", linewidth=1, label="median" + whose)
    if level:
        style = {"color": "C0", "alpha": 0.2, "linewidth": 0}
        ax.fill_between(steps, *bands[1:, :, 0], label=f"{100 * level:g}% band", **style)
    return bands[0]


def _draw_rows(
    ax: Any,
    covariate: Covariate,
    ages: Array,
    rows: Array,
    marker: str,
    colour: str,
    name: str,
    fit: Any,
) -> Array:
    rows = rows & (units_of(fit.data) > 0) & np.isfinite(ages)
    if rows.any():
        is_moved = not np.allclose(
            ages[rows], fit.data.times[rows], 0.5 if fit.data._resolution else 1e-9
        )
        ax.plot(
            *thinned(covariate.values[rows], ages[rows]),
            marker,
            color=colour,
            markersize=4,
            fillstyle="none",
            label=literal(f"{name}, moved" if is_moved else name),
        )
    return ages[rows]


def decoder(covariate: Covariate) -> Callable[[Array], Array]:
    if coding := labelling().wording.codings.get(covariate.name):
        return coding.decode
    decoders: dict[str, Any] = {"arrhenius": from_arrhenius, "power": np.exp, "log": np.exp}
    return decoders.get(covariate.law, np.positive)


def stress_name(covariate: Covariate) -> Note:
    """Of its decoded values."""
    template = {"arrhenius": "{name}, °C", "power": "exp({name})", "log": "exp({name})"}
    is_coded = covariate.name in labelling().wording.codings
    return Note(
        "{name}" if is_coded else template.get(covariate.law, "{name}"), name=Column(covariate.name)
    )


def _label(covariate: Covariate) -> Note:
    is_coded = covariate.name in labelling().wording.codings
    template = {
        "arrhenius": "{name} (Arrhenius scale)" if is_coded else "{name}, °C (Arrhenius scale)",
        "power": "{name} (log scale)" if is_coded else "exp({name})",
        "log": "exp({name})",
    }.get(covariate.law, "{name}")
    return Note(template, name=Column(covariate.name))


def _mark_stresses(ax: Any, covariate: Covariate, values: Array) -> None:
    """In the user's own terms, with the hottest on the right."""
    if covariate.law == "linear":
        return
    if values.size > _MOST_TICKS:
        values = np.linspace(values[0], values[-1], _MOST_TICKS - 2)
    ticks = [values[-1]]
    for value in values[::-1]:
        if ticks[-1] - value > _NARROWEST * np.ptp(values):
            ticks.append(value)
    ax.set_xticks(ticks, [f"{stress:.4g}" for stress in decoder(covariate)(np.array(ticks))])
    ax.xaxis.set_inverted(covariate.law == "arrhenius")
