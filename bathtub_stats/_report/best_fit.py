"""One fitted model: its parameters, and its own mean and B10 life."""

import dataclasses
import warnings
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

from bathtub_stats._answers.fit import FitResult
from bathtub_stats._common.notes import ModelName, Note, ParameterName, joined
from bathtub_stats._common.text import Table
from bathtub_stats._distributions.ageing.functions import mean_residual_life
from bathtub_stats._distributions.ageing.shape import hazard_shape
from bathtub_stats._fitting.estimate import FitWarning
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .sections import Record, Section, bounds
from .study import Study

_MEAN = "MTTF"
_B10 = "B10 life"
_TURN = "change point"
# For these, scipy has a formula. Its general method is slower than ours, and can give NaN.
_CLOSED_MEANS = "expon", "gamma", "lognorm", "weibull_min"


class BestFit:
    """Its intervals are slow, so they are worked out only if they are shown."""

    def __init__(self, fit: FitResult, study: Study) -> None:
        self._fit = fit
        self._study = study
        self._shape = hazard_shape(fit.distribution)
        self._caveats: list[str] = []

    @cached_property
    def _intervals(self) -> dict[str, ConfidenceInterval]:
        quantities: dict[str, Any] = {name: name for name in self._fit.free}
        quantities[_MEAN] = partial(mean_residual_life, t=0)
        if self._fit.model in _CLOSED_MEANS:
            quantities[_MEAN] = methodcaller("mean")
        quantities[_B10] = methodcaller("ppf", 0.1)
        if self._shape.kind in ("bathtub", "upside-down"):
            quantities[_TURN] = lambda life: hazard_shape(life).change_points[0]
        intervals = {}
        for name, quantity in quantities.items():
            self._study.announce(f"Interval for {name}")
            with warnings.catch_warnings(record=True, action="always", category=FitWarning) as seen:
                intervals[name] = self._fit.confidence_interval(quantity, self._study.level)
            self._caveats += [f"On the {name}: {warning.message}" for warning in seen or ()]
        if drawn := [
            name for name, interval in intervals.items() if interval.method == "posterior"
        ]:
            self._caveats.append(
                f"Posterior intervals stand in for slow profiles on: {', '.join(drawn)}."
            )
        return intervals

    def _is_guess(self, name: str) -> bool:
        """Whether it is a life that needs ages past the data."""
        seen = self._fit._observed
        if name in self._fit.free:
            return False
        until = float("inf") if name == _MEAN else self._intervals[name].estimate
        is_past = name != _MEAN and until > seen.end
        return is_past or seen.support(self._fit._typical, 0.0, until, 1.0, name).is_extrapolated

    def section(self) -> Section:
        fit = self._fit
        rows = [
            [
                joined([ParameterName(fit.model, name)])
                if name in fit.free
                else Note("{name}{in_unit}", name=name),
                *(f"{value:.6g}" for value in (interval.estimate, *interval)),
                "extrapolated" if self._is_guess(name) else "",
            ]
            for name, interval in self._intervals.items()
            if name != _B10 or 10 not in self._study.questions.b_life  # or it is told below
        ]
        is_bathtub = self._shape.kind == "bathtub"
        percent = f"{100 * self._study.level:g}%"
        table = Table(
            Note(
                "The best fit is the {model} model, with {percent} {method} intervals",
                model=ModelName(fit.model),
                percent=percent,
                method="profile-likelihood" if fit.method == "mle" else "bootstrap",
            ),
            ["", "estimate", "low", "high", ""],
            rows,
            "<>>><",
            [
                fit._footnotes()[-1],
                Note("Its hazard is {a}{shape}.", a="a " * is_bathtub, shape=str(self._shape)),
                *self._caveats,
            ],
        )
        return Section("The best fit", [table])

    def records(self) -> Record:
        fit = self._fit
        intervals = {name: bounds(interval) for name, interval in self._intervals.items()}
        described = "model", "params", "stderr", "loglik", "aic", "aicc", "bic", "status", "message"
        best = {key: getattr(fit, key) for key in described} | {
            "confidence_level": self._study.level,
            "intervals": {name: intervals[name] for name in fit.free},
            "hazard_shape": dataclasses.asdict(self._shape),
            "change_point": intervals.get(_TURN),
            "mttf": intervals[_MEAN],
            "b10_life": intervals[_B10],
        }
        return {"best": best, "notes": [*self._caveats, *fit.notes]}
