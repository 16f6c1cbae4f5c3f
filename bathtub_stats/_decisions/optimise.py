"""What the decisions share: the search over ages, and how sure its result is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE
from bathtub_stats._common.numerics.extrema import global_minimum
from bathtub_stats._common.numerics.roots import stretch_below
from bathtub_stats._distributions.life import Life

from .objectives import CostModel

_NEGLIGIBLE = 1e-10  # a relative gain that could be rounding error: doing nothing wins the tie
_WORTH_DOING = 0.002  # the same over an ensemble, where a few odd draws always favour acting
_GRID = 60
_ROUGHLY = 1e-5  # the ends of a nearly optimal stretch need few digits
HORIZON = 1e4  # of the cumulative hazard: past it, differences of it lose the digits that count
NEARLY = 0.1  # a plan is nearly as good as the best if it gives up no more of the gain than this
MOST_SCRAPPED = 0.5  # past this, a burn-in picks out survivors that the data hardly describe


def cost_model_of(life: Any, **inputs: Any) -> CostModel:
    checked = {
        name: number_in(name, value, POSITIVE if name == "mission" else NON_NEGATIVE)
        for name, value in inputs.items()
    }
    return CostModel(ensemble_of(life), **checked)


def accelerated(cost_model: CostModel, acceleration: Any) -> tuple[CostModel, float]:
    """The cost model with burn-in priced by the age that it adds, and the factor as a number."""
    speed = number_in("acceleration", getattr(acceleration, "estimate", acceleration), POSITIVE)
    return replace(cost_model, time_cost=cost_model.time_cost / speed), speed


def ages_to_try(life: Ensemble | Life, horizon: float, limit: float = np.inf) -> Array:
    """0, the ages to search, and `limit` if it cuts them short."""
    grid = np.append(life.grid(_GRID, horizon), life.low)
    ends = [0.0, limit] if limit < grid.max() else [0.0]
    return np.union1d(grid[(grid > 0) & (grid < limit)], ends)


def beats(value: float, rival: float) -> bool:
    return bool(value < rival and not np.isclose(value, rival, rtol=_NEGLIGIBLE, atol=0))


def least(loss: Callable[[Array], Array], ages: Array, at_infinity: float = np.inf) -> float:
    """The age with the least loss: 0 unless another is really better, and inf if the limit is."""
    time, best = global_minimum(loss, ages)
    if not beats(min(best, at_infinity), loss(ages[:1])[0]):
        return 0.0
    # A limit that the search has all but reached is still a limit, unless a real valley ties it.
    reached = not beats(best, at_infinity) and not beats(best, loss(ages[-1:])[0])
    return np.inf if beats(at_infinity, best) or reached else time


def worth_doing(cost_model: CostModel, loss: float, baseline: float) -> bool:
    margin = 0.0 if cost_model.life.is_known or np.isinf(baseline) else _WORTH_DOING * abs(baseline)
    return beats(loss + margin, baseline)


def longest_burn_in(cost_model: CostModel) -> float:
    """The age up to which the data can judge a burn-in and its mission."""
    if cost_model.life.is_known:
        return np.inf
    end = cost_model.life.observed.end
    room = end - cost_model.mission if cost_model.mission < end else end
    return min(room, float(cost_model.life.typical.time_at(-np.log1p(-MOST_SCRAPPED))))


def near_optimal(
    loss: Callable[[Array], Array], ages: Array, best: float, lowest: float, baseline: float
) -> tuple[float, float]:
    """The stretch of ages around `best` whose loss is nearly the `lowest`."""
    level = lowest + NEARLY * (baseline - lowest if baseline < np.inf else abs(lowest))
    low, high = stretch_below(loss, ages, best, level, _ROUGHLY)
    return float(ages[0]) if low is None else low, high or max(best, float(ages[-1]))


def chance_of_gain(cost_model: CostModel, losses: Array, baselines: Array) -> float | None:
    return None if cost_model.life.is_known else float(np.mean(losses < baselines))
