"""Work out what the flags ask for, as sections for a person and as records for JSON."""

import json
import math
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._answers.answer import Answer
from .._answers.ensemble import Ensemble
from .._answers.weibayes import weibayes
from .._averaging.average_fits import average_fits
from .._breakdowns.by_mode import ModeFits, fit_modes
from .._common.text import chance
from .._decisions.forecast import forecast
from .._decisions.plans import Plan
from .._numerics import quiet
from .._ranking.ranking import compare_fits
from .._reading.reader import Reading
from . import plans
from .answers import Answers
from .best_fit import BestFit, ranking_records
from .groups import Groups
from .wording import Section, bounds


class Findings:
    """The report speaks from `answer`: the average, the best fit, or the life in service."""

    @quiet
    def __init__(
        self,
        reading: Reading,
        options: Namespace,
        planners: plans.Planners,
        announce: Callable[[str], None],
    ) -> None:
        self._reading, self._options, self._announce = reading, options, announce
        self._planners, self._level = planners, options.confidence_level
        self.data = reading.data
        self.sections: list[Section] = []
        self.records: dict[str, Any] = {}
        self.plans: dict[str, Plan] = {}
        self.answer: Answer | None = None
        self.modes: ModeFits | None = None
        self._check()
        self.groups: Groups | None = (
            Groups(self.data, reading.extras, options) if reading.extras else None
        )
        if options.weibayes is not None:
            self._bound()
        if self.data._units @ self.data.failed:
            self._answer()
        self.sections = [section.reworded() for section in self.sections if section.parts]

    def _check(self) -> None:
        options, data = self._options, self.data
        if not data._units @ data.failed and (
            options.weibayes is None or self._planners or options.plot
        ):
            raise ValueError(
                f"The data have no failure ({data}), so they cannot show a hazard's shape, and "
                "give no plan or plot. If some units did fail, check the status column. If none "
                "did, --weibayes SHAPE bounds the life for a Weibull shape that you assume."
            )
        if options.modes and data.modes is None:
            raise ValueError(
                "--modes needs a mode for every failure. Name their column with --mode."
            )
        if options.forecast is not None and (options.at or not data.n_censored):
            raise ValueError(
                "--forecast is for the running units of the data, as they are. It needs some, "
                "and no --at."
            )

    def _map(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        for number, job in enumerate(jobs, 1):
            name = job[0].model.name if isinstance(job, tuple) else job.name
            self._announce(f"Fitting {number} of {len(jobs)}: {name}")
            yield function(job)

    def _bound(self) -> None:
        bound = weibayes(self.data, self._options.weibayes, confidence_level=self._level)
        self.sections.append(Section("A bound on the life", [str(bound)]))
        self.records["weibayes"] = {"shape": self._options.weibayes, "scale": bound.scale}

    def _answer(self) -> None:
        options = self._options
        ranked = (
            self._ranking()
            if options.model or options.ranking or options.criterion or options.json
            else []
        )
        if self.groups:
            self.sections.append(self.groups.section())
            self.records["regression"] = self.groups.records()
        if self.groups and self.groups.service:
            self._in_words(self.groups.service, "service")
        elif options.model:
            self.sections += ranked
            self._of_best_fit()
        else:
            self._in_words(
                average_fits(self.data, resolution=options.resolution, workers=self._map), "average"
            )
        if options.modes:
            self._by_mode()
        if not options.model:
            self.sections += ranked[:1]

    def _ranking(self) -> list[Section]:
        options = self._options
        ranking = compare_fits(self.data, options.model, options.criterion or "aicc", self._map)
        self.records |= ranking_records(ranking)
        sections = [Section("The ranking", [ranking._table()])]
        if ranking.best is None:
            first = ranking.to_records()[0]
            raise ValueError(
                f"No model can be fitted ({self.data}). {first['model']}: {first['reason']}"
            )
        if not (options.model or options.json):
            return sections
        best = BestFit(ranking.best, self._planners, self._level, self._announce)
        self.records |= best.records()
        self.answer, self.plans = best.fit, best.plans
        return sections + best.sections()

    def _of_best_fit(self) -> None:
        options = self._options
        assert self.answer is not None
        if options.b_life or options.reliability_at:
            answers = Answers(self.answer, self._level, self._reading.unit)
            self.sections.append(
                answers.lives(options.b_life or (), options.reliability_at or (), False)
            )
            self.records |= answers.records
        self.sections += self._forecast(self.answer, self.records)

    def _in_words(self, answer: Any, key: str) -> None:
        self._announce("Working out the answers")
        options, answers = self._options, Answers(answer, self._level, self._reading.unit)
        self.answer, self.plans = (
            answer,
            {name: decide(answer) for name, decide in self._planners.items()},
        )
        shape = answers.shape()
        if key == "service":
            shape = Section("In service", [f"At {answer._label}, by that fit:", *shape.parts])
        elif self.groups:
            shape = shape._replace(parts=["With all the rows pooled:", *shape.parts])
        self.sections += [
            shape,
            answers.lives(options.b_life or (), options.reliability_at or ()),
            plans.section(self.plans),
            *self._forecast(answer, answers.records),
            answers.limits(self._unasked()),
        ]
        if key == "average":
            self.sections.append(answers.models(answer))
        decided = {name: plans.record(plan) for name, plan in self.plans.items()}
        self.records[key] = {"confidence_level": self._level} | answers.records | decided

    def _unasked(self) -> list[str]:
        """What the file holds that the answer pools."""
        notes = [
            f"The rows differ in {name!r}, and are pooled here. If that changes the life, these "
            f"numbers describe the mix and no one unit; --group {name!r} tests it."
            for name in self._reading.pooled[:2]
        ]
        modes = self.data.modes
        if modes is not None and len(set(modes) - {None}) > 1 and not self._options.modes:
            notes.append("The failures have several modes; --modes fits each.")
        return notes

    def _forecast(self, answer: Answer, records: dict[str, Any]) -> list[Section]:
        if self._options.forecast is None:
            return []
        found = forecast(answer, self._options.forecast, confidence_level=self._level)
        records["forecast"] = plans.record(found)
        return [Section("Forecast", [f"Forecast. {found}"])]

    def _by_mode(self) -> None:
        self.modes = by_mode = fit_modes(self.data)
        early, late, _ = map(chance, Ensemble(by_mode).chances.values())
        told_apart = (
            f"With the modes told apart, and these fits taken as true, the chance of early "
            f"failures is {early}, and of wear-out {late}."
        )
        self.sections.append(Section("Failure modes", [by_mode._table(), told_apart]))
        self.records["modes"] = [
            {"mode": mode, "n_failed": by_mode[mode].data.n_failed, "model": by_mode[mode].model}
            | {"params": by_mode[mode].params}
            | {"share": bounds(by_mode.confidence_interval(mode, self._level))}
            for mode in (by_mode if self._options.json else ())
        ]


def as_json(records: dict[str, Any]) -> str:
    return json.dumps(_strict(records), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so both become null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
