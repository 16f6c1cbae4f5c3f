"""The report on a ranking and its best fit."""

import dataclasses
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from .._ageing.functions import mean_residual_life
from .._ageing.shape import hazard_shape
from .._answers.ensemble import MOST_SURVIVORS
from .._answers.fit import FitResult
from .._common.text import Table
from .._fitting.estimate import FitWarning
from .._inference.intervals import ConfidenceInterval
from .._ranking.ranking import Ranking
from . import plans
from .wording import Section, bounds


class BestFit:
    def __init__(
        self,
        fit: FitResult,
        planners: plans.Planners,
        level: float,
        announce: Callable[[str], None],
    ) -> None:
        self.fit, self.level = fit, level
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
            # The command has one thread, so here the filters are safe to change.
            with warnings.catch_warnings(record=True, action="always", category=FitWarning) as seen:
                self.intervals[name] = fit.confidence_interval(quantity, level)
            self.notes += [f"On the {name}: {warning.message}" for warning in seen or ()]
        if drawn := [name for name, found in self.intervals.items() if found.method == "posterior"]:
            self.notes.append(
                f"Posterior intervals stand in for slow profiles on: {', '.join(drawn)}."
            )
        if (survivors := life.sf(longest)) > MOST_SURVIVORS:
            self.notes.append(
                f"By this fit {survivors:.0%} of units outlive the data, which end at {longest:g}. "
                "The MTTF, and any age beyond that, rest on the model alone."
            )
        self.plans = {name: decide(life) for name, decide in planners.items()}
        for name, decide in planners.items():
            if caveat := decide(fit).caveat:
                self.plans[name] = dataclasses.replace(
                    self.plans[name], supported=False, caveat=caveat, _from_data=True
                )

    def sections(self) -> list[Section]:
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
        return [Section("The best fit", [best]), plans.section(self.plans)]

    def records(self) -> dict[str, Any]:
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
        decided = {name: plans.record(plan) for name, plan in self.plans.items()}
        return {"best": best, "notes": self.notes} | decided


def ranking_records(ranking: Ranking) -> dict[str, Any]:
    keys = "bathtub_supported", "evidence", "verdict"
    verdict = {key: getattr(ranking, key) for key in keys}
    return {"criterion": ranking.criterion, "ranking": ranking.to_records()} | verdict
