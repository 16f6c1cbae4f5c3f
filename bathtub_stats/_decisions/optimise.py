"""What the decisions share: their inputs, and the search over ages."""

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
from .rule import beats, typical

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


def least(loss: Callable[[Array], Array], ages: Array, at_infinity: float = np.inf) -> float:
    """The age with the least loss: 0 unless another is really better, and inf if the limit is."""
    time, best = global_minimum(loss, ages)
    if not beats(min(best, at_infinity), loss(ages[:1])[0]):
        return 0.0
    # A limit that the search has all but reached is still a limit, unless a real valley ties it.
    reached = not beats(best, at_infinity) and not beats(best, loss(ages[-1:])[0])
    return np.inf if beats(at_infinity, best) or reached else time


def longest_burn_in(cost_model: CostModel) -> float:
    """The age up to which the data can judge a burn-in."""
    lives = cost_model.life
    if lives.is_known:
        return np.inf
    return min(lives.observed.end, float(lives.typical.time_at(-np.log1p(-MOST_SCRAPPED))))


def typical_of(losses: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda ages: typical(losses(ages))


def near_optimal(
    loss: Callable[[Array], Array], ages: Array, best: float, lowest: float, baseline: float
) -> tuple[float, float]:
    """The stretch of ages around `best` whose loss is nearly the `lowest`."""
    level = lowest + NEARLY * (baseline - lowest if baseline < np.inf else abs(lowest))
    low, high = stretch_below(loss, ages, best, level, _ROUGHLY)
    return float(ages[0]) if low is None else low, high or max(best, float(ages[-1]))
