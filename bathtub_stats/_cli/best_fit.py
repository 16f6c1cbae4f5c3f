"""The report on a ranking and its best fit."""

import dataclasses
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from .._ageing.functions import mean_residual_life
from .._ageing.shape import hazard_shape
from .._answers.fit import FitResult
from .._common.text import Table
from .._decisions.plans import Plan
from .._fitting.estimate import FitWarning
from .._inference.intervals import ConfidenceInterval
from .._ranking.ranking import Ranking
from . import plans
from .wording import Section, bounds


class BestFit:
    """Its intervals are slow, so they are worked out only if they are shown."""

    def __init__(self, fit: FitResult, level: float, announce: Callable[[str], None]) -> None:
        self.fit, self.level, self._announce = fit, level, announce
        self.shape = hazard_shape(fit.distribution)
        self._caveats: list[str] = []

    @cached_property
    def intervals(self) -> dict[str, ConfidenceInterval]:
        fit, intervals = self.fit, {}
        quantities: dict[str, Any] = {name: name for name in fit.free}
        quantities |= {
            "MTTF": partial(mean_residual_life, t=0),
            "B10 life": lambda life: life.ppf(0.1),
        }
        if self.shape.kind in ("bathtub", "upside-down"):
            quantities["change point"] = lambda life: hazard_shape(life).change_points[0]
        for name, quantity in quantities.items():
            self._announce(f"Interval for {name}")
            # The command has one thread, so here the filters are safe to change.
            with warnings.catch_warnings(record=True, action="always", category=FitWarning) as seen:
                intervals[name] = fit.confidence_interval(quantity, self.level)
            self._caveats += [f"On the {name}: {warning.message}" for warning in seen or ()]
        if drawn := [name for name, found in intervals.items() if found.method == "posterior"]:
            self._caveats.append(
                f"Posterior intervals stand in for slow profiles on: {', '.join(drawn)}."
            )
        return intervals

    def section(self) -> Section:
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
            [f"Status: {fit.status}. {fit.message}", f"Hazard: {self.shape}.", *self._caveats],
        )
        return Section("The best fit", [best], is_technical=True)

    def records(self, planners: plans.Planners, named: bool) -> dict[str, Any]:
        found = {name: bounds(interval) for name, interval in self.intervals.items()}
        described = "model", "params", "stderr", "loglik", "aic", "aicc", "bic", "status", "message"
        best = {key: getattr(self.fit, key) for key in described} | {
            "confidence_level": self.level,
            "intervals": {name: found[name] for name in self.fit.free},
            "hazard_shape": dataclasses.asdict(self.shape),
            "change_point": found.get("change point"),
            "mttf": found["MTTF"],
            "b10_life": found["B10 life"],
        }
        decided = {
            name: plans.record(self._plan(decide, named)) for name, decide in planners.items()
        }
        return {"best": best, "notes": [*self._caveats, *self.fit.notes]} | decided

    def _plan(self, decide: Callable[[Any], Plan], named: bool) -> Plan:
        """A named model's is the library's for the fit. A ranking's winner is taken as exact."""
        plan = decide(self.fit)
        if named:
            return plan
        support: Any = {"supported": False, "caveat": plan.caveat, "_from_data": True}
        return dataclasses.replace(
            decide(self.fit.distribution), **({} if plan.supported else support)
        )


def ranking_records(ranking: Ranking) -> dict[str, Any]:
    keys = "bathtub_supported", "evidence", "verdict"
    verdict = {key: getattr(ranking, key) for key in keys}
    return {"criterion": ranking.criterion, "ranking": ranking.to_records()} | verdict
