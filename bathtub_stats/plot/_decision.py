"""A decision's curve."""

from typing import Any

import numpy as np

from bathtub_stats._decisions.plans import Plan

from ._canvas import DATA_COLOUR, axes, finish, set_limits

_WIDEST_BAND = 3  # times the greater of the two values: a wider band would flatten the curve


def decision(plan: Plan, *, ax: Any = None) -> Any:
    """Plot the objective of a plan, with the optimum marked.

    Parameters
    ----------
    plan : BurnIn, Replacement or Maintenance
        The plan.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    bathtub_stats.optimal_replacement : Make such a plan.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.decision(bs.optimal_replacement(fit.distribution, 1, 10)).get_xlabel()
    'replacement age'
    """
    if not isinstance(plan, Plan):
        raise TypeError(f"Expected the result of an optimal_... function, not {plan!r}.")
    optimum = plan._optimum
    times, values = plan.curve()
    ax = axes(ax)
    (line,) = ax.plot(times, values)
    if (band := plan._band(times)) is not None:
        style = dict(color=line.get_color(), alpha=0.15, linewidth=0)
        ax.fill_between(times, *band, label="95% interval", **style)
    if np.isfinite(plan.baseline):
        label = "doing nothing (a guess)" if plan._baseline_is_guess else "doing nothing"
        ax.axhline(plan.baseline, linestyle=":", color=DATA_COLOUR, label=label)
    if optimum.time < np.inf:
        label = f"{optimum.word}, at {optimum.time:.4g}"
        if not plan.supported:
            label += " (undecided)"
        ax.plot(optimum.time, optimum.value, "o", color="C3", clip_on=False, label=label)
    if plan.near_optimal and plan.chance is not None:
        span = np.minimum(plan.near_optimal, times[-1])
        ax.axvspan(*span, color="C2", alpha=0.1, linewidth=0, label="nearly as good")
    # A cost rate runs off to infinity at age 0; the limits keep the optimum readable.
    finite = values[np.isfinite(values)]
    marks = [value for value in (optimum.value, plan.baseline) if np.isfinite(value)]
    if band is not None and optimum.time < np.inf:
        ends = band[:, np.abs(times - optimum.time).argmin()]
        marks += np.minimum(ends, _WIDEST_BAND * max(marks)).tolist()
    shown = np.append(np.quantile(finite, [0.1, 0.85]) if finite.size else [], marks)
    if shown.size and (margin := 0.15 * np.ptp(shown)) > 1e-9 * np.abs(shown).max():
        set_limits(ax, (0, times[-1]), (max(shown.min() - margin, 0), shown.max() + margin))
    return finish(ax, optimum.time_label, optimum.value_label)
