"""The line through the median ranks on probability paper."""

from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import have_cutoffs, in_intervals, units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import RiskTable

from .model import Model


def lacks_ranks(data: LifeData) -> str:
    """Why the failures have no median ranks; or nothing, if they have."""
    counted = units_of(data) > 0
    reasons = {
        "they are the repairs of a log": data._is_repaired,
        "some failures are only known to lie in intervals": in_intervals(data)[counted].any(),
        "some units entered late": data.entry[counted].any(),
        "some rows have a cutoff": have_cutoffs(data)[counted].any(),
        "some weights are fractions": np.any(units_of(data) % 1),
    }
    return next((reason for reason, applies in reasons.items() if applies), "")


def median_ranks(data: LifeData) -> tuple[Array, Array]:
    """Each failure's time and share failed: Johnson's adjusted rank, in Benard's formula."""
    times, survival = RiskTable.of(data, "Rank regression").plotting_positions(each_unit=True)
    units = units_of(data).sum()
    ranks = (units + 1) * (1 - survival)
    return times, (ranks - 0.3) / (units + 0.4)


def rank_regression(model: Model, data: LifeData, held: dict[str, float]) -> list[float]:
    """The free parameters, by least squares of log time on the standard law's log quantiles."""
    if model._shapes_of_slope is None:
        raise ValueError(
            "Rank regression is for the Weibull, the lognormal and the exponential, which are "
            f"straight lines on their own paper. Fit {model.name} with method='mle'."
        )
    if reason := lacks_ranks(data):
        raise ValueError(f"These data have no median ranks, since {reason}. Use method='mle'.")
    if "loc" not in held:
        raise ValueError("Rank regression cannot estimate loc. Hold it, or use method='mle'.")
    times, shares = median_ranks(data)
    if times[0] <= held["loc"]:
        raise stats.FitError(f"A failure at {times[0]:g} is not after loc. Lower loc.")
    logs = np.log(times - held["loc"])
    known: list[Any] = [held[name] for name in model._domains if name in held]
    has_slope = len(known) < len(model._domains)
    shapes = model._shapes_of_slope(1.0) if has_slope else known
    quantiles = np.log(model._time_at(-np.log1p(-shares), list(map(np.float64, shapes))))
    if not has_slope:
        return [np.exp(np.mean(logs - quantiles))]
    if times[0] == times[-1]:
        raise stats.FitError(
            "Rank regression needs two distinct failure times. Hold the shape with fixed=, or use "
            "weibayes."
        )
    if "scale" not in held:
        line = stats.linregress(quantiles, logs)
        return [*model._shapes_of_slope(line.slope), np.exp(line.intercept)]
    slope = quantiles @ (logs - np.log(held["scale"])) / (quantiles @ quantiles)
    if slope <= 0:
        raise stats.FitError("No rising line goes through that scale. Free it, or correct it.")
    return list(model._shapes_of_slope(slope))
