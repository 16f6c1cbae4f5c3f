"""Which parameters the data allow."""

from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.fit import FitResult
from bathtub_stats._common.numerics import quiet
from bathtub_stats._fitting.inference.profile import Profile

from ._canvas import DATA_COLOUR, axes, finish, label_log_axis


def require_fit(fit: Any) -> FitResult:
    if not isinstance(fit, FitResult):
        raise TypeError(
            "This plot shows the parameters of one model, so it needs the result of censored_fit, "
            f"not a {type(fit).__name__}."
        )
    return fit


@quiet
def profile(
    fit: FitResult, parameter: str, *, confidence_level: float = 0.95, ax: Any = None
) -> Any:
    """Plot one parameter's profile log-likelihood, with its interval.

    Parameters
    ----------
    fit : FitResult
        A fit by maximum likelihood.
    parameter : str
        The name of a free parameter.
    confidence_level : float, default: 0.95
        The level of the interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    joint_region : An exact region for Chen's model.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.profile(fit, "beta").get_xlabel()
    'beta'
    """
    interval = require_fit(fit).confidence_interval(parameter, confidence_level, "profile")
    curve = Profile(fit._found, parameter)
    low, centre, high = curve.domain.to_line(
        np.array([interval.low, interval.estimate, interval.high])
    )
    # An end that the data do not bound is drawn for a factor of some hundreds.
    known = [u for u in (low, centre, high) if np.isfinite(u)] or [0.0]
    margin = np.ptp(known) / 4
    left = min(known) - (margin if low > -np.inf else 6)
    right = max(known) + (margin if high < np.inf else 6)
    line = np.linspace(left, right, 61)
    falls = {
        u: curve.fall(u) for u in sorted(line, key=lambda u: abs(u - np.clip(centre, left, right)))
    }
    values = curve.domain.from_line(line)
    ax = axes(ax)
    drop = stats.chi2.ppf(confidence_level, 1) / 2
    ax.plot(values, [fit.loglik - falls[u] for u in line], label="profile")
    span = np.clip([interval.low, interval.high], values[0], values[-1])
    ax.axvspan(*span, alpha=0.15, linewidth=0, label=f"{100 * confidence_level:g}% interval")
    ax.plot(interval.estimate, fit.loglik, "o", color=DATA_COLOUR, label="estimate")
    wide = values[0] > 0 and values[-1] > 30 * values[0]
    ax.set(xscale="log" if wide else "linear", xlim=values[[0, -1]])
    if wide:
        label_log_axis(ax.xaxis)
    ax.set_ylim(fit.loglik - 2.2 * drop, fit.loglik + 0.4 * drop)
    return finish(ax, parameter, "log-likelihood")


def joint_region(fit: FitResult, *, confidence_level: float = 0.95, ax: Any = None) -> Any:
    """Plot Chen's exact joint region for beta and lam, with the estimate.

    Parameters
    ----------
    fit : FitResult
        A fit of `chen` to a complete, Type II or progressive sample.
    confidence_level : float, default: 0.95
        The level of the region.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    profile : An interval for one parameter of any model.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.joint_region(fit).get_xlabel()
    'beta'
    """
    region = require_fit(fit).confidence_region(confidence_level)
    ax = axes(ax)
    label = f"{100 * confidence_level:g}% exact region"
    ax.fill_between(region.beta, region.lam_low, region.lam_high, alpha=0.3, label=label)
    ax.plot(fit.params["beta"], fit.params["lam"], "o", color=DATA_COLOUR, label="estimate")
    ax.set_yscale("log")
    label_log_axis(ax.yaxis)
    return finish(ax, "beta", "lam")
