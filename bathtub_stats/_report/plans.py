"""The decisions that the mission and the costs ask for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._decisions.burn_in import optimal_burn_in
from bathtub_stats._decisions.plans import Plan
from bathtub_stats._decisions.replacement import optimal_maintenance, optimal_replacement

from .keywords import DECISIONS
from .options import Questions, named
from .sections import Record, bounds, public_fields

Planners = dict[str, Callable[[Any], Plan]]
TITLES = {"burn_in": "Burn-in", "replacement": "Replacement", "maintenance": "Both together"}
_NEEDS = {
    "cheapest": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "replacement": ("planned_cost", "failure_cost"),
    "maintenance": ("time_cost", "scrap_cost", "planned_cost", "failure_cost"),
}
_ASSUMED = {
    "mission": "a mission of {length} in service",
    "time_cost": "a cost of {value} for each {one_unit} that a unit is burnt in",
    "scrap_cost": "a cost of {value} for a unit that fails in burn-in",
    "planned_cost": "a cost of {value} for a planned replacement",
    "failure_cost": "a cost of {value} for a failure in service",
    "discount_rate": "a discount rate of {value} per {one_unit}",
    "acceleration": "an oven that ages a unit {value} times as fast as service",
}


def inputs_of_plans(questions: Questions, is_repaired: bool) -> dict[str, dict[str, float]]:
    """For each kind of plan that the given mission and costs allow. Every input must serve one."""
    given = questions.given(DECISIONS)
    possible = dict(_NEEDS)
    if is_repaired:  # that plan replaces each unit that fails
        del possible["maintenance"]
    inputs = {
        plan: {name: getattr(questions, name) for name in needs}
        for plan, needs in possible.items()
        if set(needs) <= set(given)
    }
    served = {"mission", "acceleration", "discount_rate"}.union(*inputs.values())
    for idle in (name for name in given if name not in served):
        lacks = (
            [n for n in needs if n not in given] for needs in possible.values() if idle in needs
        )
        nearest = min(lacks, key=len)
        raise ValueError(Note("{idle} also needs {more}.", idle=named([idle]), more=named(nearest)))
    if questions.acceleration and not (questions.mission or "maintenance" in inputs):
        raise ValueError(
            Note("{option.acceleration} is for a burn-in, which needs {option.mission}.")
        )
    if questions.discount_rate is not None and "replacement" not in inputs:
        template = (
            "{option.discount_rate} is for a replacement age, which needs {option.planned_cost} "
            "and {option.failure_cost}."
        )
        raise ValueError(Note(template))
    for plan in inputs.keys() - {"cheapest"}:
        inputs[plan]["discount_rate"] = questions.discount_rate or 0.0
    return inputs


def planners(questions: Questions, data: LifeData) -> Planners:
    inputs: dict[str, Any] = inputs_of_plans(questions, data._is_repaired)
    speed = questions.acceleration or 1.0
    chosen: Planners = {}
    if questions.mission:
        chosen["burn_in"] = partial(
            optimal_burn_in,
            objective="cost" if "cheapest" in inputs else "mission",
            acceleration=speed,
            **inputs.get("cheapest", {"mission": questions.mission}),
        )
    if "replacement" in inputs:
        chosen["replacement"] = partial(optimal_replacement, **inputs["replacement"])
    if "maintenance" in inputs:
        costs = inputs["maintenance"]
        chosen["maintenance"] = partial(optimal_maintenance, acceleration=speed, **costs)
    return chosen


def sentences(plans: dict[str, Plan]) -> list[Note]:
    return [
        Note("{title}. {plan}", title=TITLES[name], plan=str(plan)) for name, plan in plans.items()
    ]


def assumptions(questions: Questions) -> list[Note]:
    phrases = []
    for name in questions.given(DECISIONS):
        value = f"{getattr(questions, name):,.10g}"
        phrases.append(Note(_ASSUMED[name], value=value, length=Age(value)))
    return (
        [Note("The plans assume {given}.", given=joined(phrases, ", ", "and"))] if phrases else []
    )


def record(plan: Plan) -> Record:
    return public_fields(plan) | {"saving": bounds(plan.saving), "summary": str(plan)}
