"""What the command works out, and its two forms: text and JSON."""

import dataclasses
import json
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from .._ageing.functions import mean_residual_life
from .._ageing.shape import hazard_shape
from .._choice.ranking import Ranking
from .._decisions.burn_in import optimal_burn_in
from .._decisions.plans import Plan
from .._decisions.replacement import optimal_maintenance, optimal_replacement
from .._fitting.estimate import FitWarning
from .._inference.intervals import ConfidenceInterval
from .._inference.result import FitResult
from .._report import Table, listed, wrap
from .options import COSTS, flag

_NEEDS = {
    "cheapest": ("mission", "time_cost", "scrap_cost", "failure_cost"),
    "replacement": ("planned_cost", "failure_cost"),
    "maintenance": tuple(COSTS),
}


def planners(inputs: dict[str, float], longest: float) -> dict[str, Callable[[Any], Plan]]:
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
    found: dict[str, Callable[[Any], Plan]] = {}
    if "mission" in inputs:
        objective = "cost" if "cheapest" in ready else "mission"
        given: Any = ready.get("cheapest", {"mission": inputs["mission"]})
        # The data say nothing of a burn-in longer than any life seen.
        found["burn_in"] = partial(optimal_burn_in, objective=objective, max_time=longest, **given)
    for plan, decide in ("replacement", optimal_replacement), ("maintenance", optimal_maintenance):
        if plan in ready:
            found[plan] = partial(decide, **ready[plan])
    return found


class Findings:
    def __init__(
        self,
        ranking: Ranking,
        fit: FitResult,
        plans: dict[str, Plan],
        level: float,
        announce: Callable[[str], None],
    ) -> None:
        self.ranking, self.fit, self.plans, self.level = ranking, fit, plans, level
        self.notes: list[str] = []
        life, longest = fit.distribution, float(fit.data.times.max())
        self.shape = hazard_shape(life)
        quantities: dict[str, Any] = {name: name for name in fit.free}
        quantities |= {
            "MTTF": partial(mean_residual_life, t=0),
            "B10 life": lambda life: life.ppf(0.1),
        }
        if self.shape.kind in ("bathtub", "upside-down"):
            quantities["change point"] = lambda life: hazard_shape(life).change_points[0]
        self.intervals: dict[str, ConfidenceInterval] = {}
        for name, quantity in quantities.items():
            announce(f"Interval for {name}")
            with warnings.catch_warnings(record=True, action="always", category=FitWarning) as seen:
                self.intervals[name] = fit.confidence_interval(quantity, level)
            self.notes += [f"On the {name}: {warning.message}" for warning in seen or ()]
        if (survivors := life.sf(longest)) > 0.1:
            self.notes.append(
                f"By this fit {survivors:.0%} of units outlive the data, which end at {longest:g}. "
                "The MTTF, and any age beyond that, rest on the model alone."
            )

    def text(self, reading: str) -> str:
        fit = self.fit
        rows = [
            [name, *(f"{value:.6g}" for value in (found.estimate, found.low, found.high))]
            for name, found in self.intervals.items()
        ]
        best = Table(
            f"Best fit: {fit.model}, with {100 * self.level:g}% profile-likelihood intervals",
            ["", "estimate", "low", "high"],
            rows,
            "<>>>",
            [f"Status: {fit.status}. {fit.message}", f"Hazard: {self.shape}.", *self.notes],
        )
        titles = {
            "burn_in": "Burn-in",
            "replacement": "Replacement",
            "maintenance": "Both together",
        }
        plans = "\n".join(wrap(f"{titles[name]}. {plan}") for name, plan in self.plans.items())
        return "\n\n".join(filter(None, [wrap(reading), str(self.ranking), best.text(), plans]))

    def json(self, reading: dict[str, Any]) -> str:
        fit, data = self.fit, self.fit.data
        bounds = {
            name: {key: getattr(found, key) for key in ("estimate", "low", "high", "method")}
            for name, found in self.intervals.items()
        }
        described = "model", "params", "stderr", "loglik", "aic", "aicc", "bic", "status", "message"
        report = {
            "data": reading
            | {"n": data.n, "n_failed": data.n_failed, "n_censored": data.n_censored},
            "criterion": self.ranking.criterion,
            "ranking": self.ranking.to_records(),
            "bathtub_supported": self.ranking.bathtub_supported,
            "evidence": self.ranking.evidence,
            "verdict": self.ranking.verdict,
            "best": {key: getattr(fit, key) for key in described}
            | {
                "confidence_level": self.level,
                "intervals": {name: bounds[name] for name in fit.free},
                "hazard_shape": dataclasses.asdict(self.shape),
                "change_point": bounds.get("change point"),
                "mttf": bounds["MTTF"],
                "b10_life": bounds["B10 life"],
            },
            "notes": self.notes,
        }
        for name, plan in self.plans.items():
            public = {key: value for key, value in vars(plan).items() if not key.startswith("_")}
            report[name] = public | {"summary": str(plan)}
        return json.dumps(_strict(report), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so both become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
