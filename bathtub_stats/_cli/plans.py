"""The decisions that the flags ask for."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._common.text import listed
from .._decisions.burn_in import optimal_burn_in
from .._decisions.plans import Plan
from .._decisions.replacement import optimal_maintenance, optimal_replacement
from .options import COSTS, flag
from .wording import Section

Planners = dict[str, Callable[[Any], Plan]]
TITLES = {"burn_in": "Burn-in", "replacement": "Replacement", "maintenance": "Both together"}
_NEEDS = {
    "cheapest": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "replacement": ("planned_cost", "failure_cost"),
    "maintenance": tuple(COSTS),
}


def planners(inputs: dict[str, float], longest: float, acceleration: float | None) -> Planners:
    """The decisions that the given mission and costs allow. Every input must serve one."""
    ready: dict[str, Any] = {
        plan: {name: inputs[name] for name in needs}
        for plan, needs in _NEEDS.items()
        if set(needs) <= set(inputs)
    }
    if idle := [n for n in inputs if n != "mission" and not any(n in r for r in ready.values())]:
        nearest = min(
            (
                [n for n in needs if n not in inputs]
                for needs in _NEEDS.values()
                if idle[0] in needs
            ),
            key=len,
        )
        raise ValueError(f"{flag(idle[0])} also needs {listed([flag(n) for n in nearest])}.")
    found: Planners = {}
    if "mission" in inputs:
        objective = "cost" if "cheapest" in ready else "mission"
        given: Any = ready.get("cheapest", {"mission": inputs["mission"]})
        # The data say nothing of a burn-in longer than any life seen.
        limit = longest / (acceleration or 1)
        found["burn_in"] = partial(optimal_burn_in, objective=objective, max_time=limit, **given)
    for plan, decide in ("replacement", optimal_replacement), ("maintenance", optimal_maintenance):
        if plan in ready:
            found[plan] = partial(decide, **ready[plan])
    if acceleration is not None:
        if not (hot := {"burn_in", "maintenance"} & set(found)):
            raise ValueError("--acceleration is for a burn-in, which needs --mission.")
        found |= {plan: partial(found[plan], acceleration=acceleration) for plan in hot}  # type: ignore[call-arg]
    return found


def section(plans: dict[str, Plan], options: Namespace, unit: str | None) -> Section:
    def said(unit: str) -> list[str]:
        return [f"{TITLES[name]}. {replace(plan, _unit=unit)}" for name, plan in plans.items()]

    per = (unit or "").removesuffix("s") or "unit of time"
    phrases = {
        "mission": f"a mission of {{}} {unit or ''}".rstrip(),
        "time_cost": f"a cost of {{}} for each {per} that a unit is burnt in",
        "scrap_cost": "a cost of {} for a unit that fails in burn-in",
        "planned_cost": "a cost of {} for a planned replacement",
        "failure_cost": "a cost of {} for a failure in service",
        "acceleration": "a burn-in that ages a unit {} times as fast as service",
    }
    given = [
        p.replace("{}", f"{v:,.10g}")
        for name, p in phrases.items()
        if (v := getattr(options, name)) is not None
    ]
    assumed = [f"These plans assume {listed(given)}."] * bool(plans)
    return Section("Plans", said(""), on_page=[*said(unit or ""), *assumed])


def record(result: Any) -> dict[str, Any]:
    public = {key: value for key, value in vars(result).items() if not key.startswith("_")}
    return public | {"summary": str(result)}
