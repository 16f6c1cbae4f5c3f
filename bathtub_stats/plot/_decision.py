"""A decision's curve."""

from typing import Any

import numpy as np

from .._decisions.plans import BURN_IN_VALUES, BurnIn, Maintenance, Plan, Replacement
from ._canvas import DATA_COLOUR, axes, finish, set_limits


def decision(plan: Plan, *, ax: Any = None) -> Any:
    """The objective of a burn-in, replacement or maintenance plan, with the optimum marked."""
    if isinstance(plan, BurnIn):
        time, value, labels = (
            plan.time,
            plan.value,
            ("burn-in time", BURN_IN_VALUES[plan.objective]),
        )
    elif isinstance(plan, Replacement | Maintenance):
        time, value, labels = plan.age, plan.cost_rate, ("replacement age", "cost per unit of time")
    else:
        raise TypeError(f"Expected the result of an optimal_... function, not {plan!r}.")
    ax, (times, values) = axes(ax), plan.curve()
    ax.plot(times, values)
    if np.isfinite(plan.baseline):
        ax.axhline(plan.baseline, linestyle=":", color=DATA_COLOUR, label="doing nothing")
    if time < np.inf:
        # An answer's burn-in may stop short of the top, where more gains nothing that data show.
        word = "advised" if isinstance(plan, BurnIn) and plan.chance is not None else "optimum"
        label = f"{word}, at {time:.4g}" + " (not supported by the data)" * (not plan.supported)
        ax.plot(time, value, "o", color="C3", clip_on=False, label=label)
    if plan.near_optimal and plan.chance is not None:
        span = np.minimum(plan.near_optimal, times[-1])
        ax.axvspan(*span, alpha=0.15, linewidth=0, label="nearly as good")
    # A cost rate runs off to infinity at age 0; the limits keep the optimum readable.
    finite = values[np.isfinite(values)]
    marks = [v for v in (value, plan.baseline) if np.isfinite(v)]
    shown = np.append(np.quantile(finite, [0.1, 0.85]) if finite.size else [], marks)
    if shown.size and (margin := 0.15 * np.ptp(shown)) > 1e-9 * np.abs(shown).max():
        set_limits(ax, (0, times[-1]), (max(shown.min() - margin, 0), shown.max() + margin))
    return finish(ax, *labels)
