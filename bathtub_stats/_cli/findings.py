"""Work out what the flags ask for, as sections for a person and as records for JSON."""

import json
import math
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._answers.answer import Answer
from .._answers.weibayes import weibayes
from .._averaging.average import Average
from .._averaging.average_fits import average_fits
from .._breakdowns.by_group import Groups, differences_between, groups_of, name_of, sentences
from .._breakdowns.by_mode import ModeFits, fit_modes
from .._breakdowns.differences import DIFFERENT
from .._models.lookup import named_model
from .._numerics import quiet
from .._ranking.ranking import compare_fits
from .._reading.interpret import Reading
from . import outlook, plans
from .answers import LIMITS, Answers
from .best_fit import BestFit, ranking_records
from .covariates import Covariates, stresses
from .options import idle_flags
from .wording import Section, bounds

_MOST_DETAILED = 6  # with more groups, each gets its own section only if a flag asks a question


class Findings:
    """The report speaks from one thing: groups, modes, a life in service, one model or the average.

    `headline` has its answers, if it is one life. JSON also keeps the average and the ranking.
    """

    @quiet
    def __init__(
        self,
        reading: Reading,
        options: Namespace,
        planners: plans.Planners,
        announce: Callable[[str], None],
    ) -> None:
        self.reading, self.options, self._announce = reading, options, announce
        self._planners, self._level, self.data = planners, options.confidence_level, reading.data
        self.sections: list[Section] = []
        self.records: dict[str, Any] = {}
        self.headline: Answers | None = None
        self.each: dict[str, Answers] = {}  # by group
        self.differences: list[str] = []
        self.groups: Groups | None = None
        self.modes: ModeFits | None = None
        self.outlook: outlook.Outlook | None = None
        self.covariates = Covariates(reading, options, self._map) if reading.extras else None
        self._horizons = outlook.horizons(options, reading)
        self._is_asked = bool(planners or options.b_life or options.reliability_at)
        failed = self._check()
        others = (
            options.json
            or options.model
            or options.modes
            or options.ranking
            or options.criterion
            or reading.extras
        )
        if options.weibayes is not None:
            self._bound()
        if failed and (others or options.weibayes is None):
            self._answer()
        idle = idle_flags(options, reading, failed)
        self.sections.append(Section("Not used", idle, is_list=True, is_technical=True))
        self.records["unused_flags"] = idle
        self.sections = [s.reworded(reading.unit) for s in self.sections if s.parts]

    def _check(self) -> bool:
        """Whether any unit failed."""
        options, data = self.options, self.data
        if not (failed := bool(data._units @ data.failed)) and options.weibayes is None:
            raise ValueError(
                f"The data have no failure ({data}), so they cannot show a hazard's shape. If some "
                "units did fail, check the status column. If none did, --weibayes SHAPE bounds the "
                "life for a Weibull shape that you assume."
            )
        if options.modes and data.modes is None:
            raise ValueError(
                "--modes needs a mode for every failure. Name their column with --mode."
            )
        if self._horizons and not (data.n_censored or options.shipments):
            raise ValueError(
                "--forecast is for running units, and the data have none. Add --shipments."
            )
        if not self._horizons and (
            options.shipments or (options.warranty, options.return_cost) != (None, None)
        ):
            raise ValueError(
                "--warranty, --shipments and --return-cost are for a forecast. Add --forecast."
            )
        return failed

    def _map(self, function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        for number, job in enumerate(jobs, 1):
            self._announce(f"Fitting {number} of {len(jobs)}: {getattr(job, 'model', job).name}")
            yield function(job)

    def _answers(self, answer: Answer) -> Answers:
        self._announce("Working out the answers")
        reword = self.covariates.in_own_units if self.covariates else str
        return Answers(answer, self.options, self.reading.unit, self._planners, reword)

    def _forecast(self, life: Any, records: dict[str, Any]) -> list[Section]:
        if not self._horizons:
            return []
        self.outlook = outlook.Outlook(life, self.options, self.reading, self._horizons)
        records["forecast"] = self.outlook.record()
        return [self.outlook.section()]

    def _bound(self) -> None:
        bound = weibayes(self.data, self.options.weibayes, confidence_level=self._level)
        self.headline = found = self._answers(bound)
        self.records["weibayes"] = found.records | {
            "shape": self.options.weibayes,
            "scale": bound.scale,
        }
        self.sections += [
            Section("A bound on the life", [str(bound)]),
            found.lives,
            found.plans_section,
        ]
        self.sections += [*self._forecast(bound, self.records["weibayes"]), found.limits()]

    @cached_property
    def average(self) -> Average:
        return average_fits(self.data, resolution=self.options.resolution, workers=self._map)

    def _answer(self) -> None:
        options, covariates = self.options, self.covariates
        best, ranked = self._ranking()
        pooled = self._pooled(best)
        life, records = None, self.records
        if options.json and (options.modes or not options.model):
            self.records["average"] = records = pooled().records
            records["notes"] += self._unasked()
        elif options.json:  # a named model's answers stand at the top level
            asked = ["b_lives", "reliability"] * bool(options.b_life or options.reliability_at)
            self.records |= {key: pooled().records[key] for key in ("check", *asked)}
            if asked:
                self.records["b_lives"] = [
                    b for b in self.records["b_lives"] if b["percent"] in (options.b_life or ())
                ]
        if covariates and (stresses(options) or options.model):
            life = self._by_condition(covariates, pooled)
        elif (labels := self._labels()) is not None:
            life = self._by_group(labels)
        if life is None:
            self.headline, life = pooled(), pooled().answer
            self.sections += (
                [*ranked, best.section()] if best and options.model and not options.modes else []
            )
            self.sections += pooled().sections(
                self._forecast(life, records),
                self._unasked(),
                named=bool(options.model) and not options.modes,
            )
        else:
            self.sections += self._forecast(life, records)
            if "forecast" in records and "service" in self.records:
                self.records["service"]["forecast"] = records["forecast"]
        if options.modes:
            self._by_mode(pooled())
        if covariates:
            self._coefficients(covariates)
        if (options.ranking or options.criterion) and not any(
            section in self.sections for section in ranked
        ):
            self.sections += ranked

    def _ranking(self) -> tuple[BestFit | None, list[Section]]:
        options = self.options
        if not (options.model or options.ranking or options.criterion or options.json):
            return None, []
        ranking = compare_fits(self.data, options.model, options.criterion or "aicc", self._map)
        self.records |= ranking_records(ranking)
        if ranking.best is None:
            first = ranking.to_records()[0]
            raise ValueError(
                f"No model can be fitted ({self.data}). {first['model']}: {first['reason']}"
            )
        best = BestFit(ranking.best, self._level, self._announce)
        if options.json:
            self.records |= best.records(self._planners, named=bool(options.model))
        return best, [Section("The ranking", [ranking._table()], is_technical=True)]

    def _pooled(self, best: BestFit | None) -> Callable[[], Answers]:
        """The answers for all the rows together, worked out when first needed."""

        @cache
        def answers() -> Answers:
            named = best.fit if best and self.options.model else None
            if self.options.modes:
                self.modes = fit_modes(self.data, named_model(named.model) if named else "average")
            return self._answers(self.modes or named or self.average)

        return answers

    def _labels(self) -> Any:
        """A chart's shipments are taken apart only if they differ."""
        if self.reading.extras:
            return {name: extra.labels for name, extra in self.reading.extras.items()}
        labels = self.data.groups
        if labels is None or len(set(labels[self.data.times > 0])) < 2:
            return None
        if not (self.reading.chart or self.options.model or self.options.modes):
            return labels
        pvalue, found = differences_between(self.average, labels, self._level)
        if pvalue < DIFFERENT and not self.options.model:
            return labels
        said = sentences(pvalue, found, sorted(set(labels)), self.reading.unit)
        self.sections.append(
            Section("Groups", [*self._as_shipments(said), "They are pooled here."])
        )
        return None

    def _as_shipments(self, said: list[str]) -> list[str]:
        return [
            said[0].replace("groups", "shipments" if self.reading.chart else "groups"),
            *said[1:],
        ]

    def _by_group(self, labels: Any) -> Groups:
        options, unit = self.options, self.reading.unit
        self.groups = groups = groups_of(
            self.data, labels, options.resolution, None, self._map, self.average
        )
        self.differences = self._as_shipments(groups._sentences(unit, self._level))
        self.each = each = {
            name_of(label): self._answers(answer) for label, answer in groups.items()
        }
        if options.json:
            self.records["groups"] = {
                "pvalue": groups.pvalue,
                "differences": [found._asdict() for found in groups.differences],
                "answers": {name: found.records for name, found in each.items()},
            }
        name = "/".join(self.reading.extras) or ("shipment" if self.reading.chart else "group")
        self.sections.append(
            Section("Groups", [*self.differences, groups._overview(name, unit, self._level)])
        )
        shown = (
            each
            if (len(each) <= _MOST_DETAILED and not self.reading.chart) or self._is_asked
            else {}
        )
        if self.covariates and self.covariates.at:
            chosen = name_of(tuple(self.covariates.at.values()))
            self.headline, shown = each[chosen], {chosen: each[chosen]}
            self.records["service"] = self.headline.records
        notes, borrowings = list(groups.pooled.notes), groups._borrowings()
        if shown:
            first, *others = (found.notes() for found in shown.values())
            notes = [note for note in first if all(note in own for own in others)]
        elif len(borrowings) > 1:
            notes.append(
                f"{len(borrowings)} of them have too few failures or too short a life for a shape "
                "of their own. They borrow it from all together, each at its own level."
            )
        else:
            notes += borrowings
        horizons = self._horizons if len(shown) > 1 else None
        self.sections += [
            found.as_one(f"{name} = {label}", horizons, notes) for label, found in shown.items()
        ]
        self.sections.append(Section(LIMITS, [*notes, *self._unasked()], is_list=True))
        return groups

    def _by_condition(self, covariates: Covariates, pooled: Callable[[], Answers]) -> Any:
        self.sections.append(covariates.section())
        if covariates.at:
            self.headline = found = self._answers(covariates.life_at(covariates.at))
            self.records["service"] = found.records
            label = found.answer._label
            below = f"The answers below are for {label}."
            lead = Section("In service", [f"In service, at {label}:"], on_page=[below])
            self.sections += [lead, *found.sections([], self._unasked(), seen=covariates.fit.notes)]
        elif self._is_asked:
            mix = (
                "These answers pool all the rows, so they describe the mix and no one unit. --at "
                "gives the answers for one set of conditions."
            )
            self.sections += [
                Section("All the rows together", [mix]),
                *pooled().sections([], self._unasked()),
            ]
        elif not any("does not fit" in note for note in covariates.fit.notes):
            self.sections.append(Section("The check", [covariates.fit.check()._sentence()]))
        return covariates.lives

    def _coefficients(self, covariates: Covariates) -> None:
        try:
            self.sections.append(covariates.coefficients(tested=self.groups is not None))
        except ValueError as error:  # the groups' own answers stand without it
            self.sections.append(Section("The regression", [str(error)], is_technical=True))
        else:
            self.records["regression"] = covariates.records() if self.options.json else None

    def _unasked(self) -> list[str]:
        """What the reader assumed, and what the file holds that the answer pools."""
        notes = [*(self.reading.chart.assumed if self.reading.chart else ())]
        notes += [
            f"The rows differ in {name!r}, and are pooled here. If that changes the life, these "
            f"numbers describe the mix and no one unit; --group {name!r} tests it."
            for name in self.reading.pooled[:2]
        ]
        modes = self.data.modes
        if modes is not None and len(set(modes) - {None}) > 1 and not self.options.modes:
            notes.append("The failures have several modes; --modes fits each.")
        return notes

    def _by_mode(self, pooled: Answers) -> None:
        by_mode = pooled.answer
        assert isinstance(by_mode, ModeFits)
        table = by_mode._table()
        notes = ["The modes are taken as independent."] if pooled is self.headline else table.notes
        self.sections.append(
            Section(
                "Failure modes", [table._replace(notes=notes)], is_technical=by_mode._has_estimate
            )
        )
        if self.options.json:
            fits = by_mode if by_mode._has_estimate else fit_modes(self.data)
            self.records["modes"] = [
                {"mode": mode, "n_failed": fits[mode].data.n_failed, "model": fits[mode].model}
                | {
                    "params": fits[mode].params,
                    "share": bounds(by_mode.confidence_interval(mode, self._level)),
                }
                for mode in by_mode
            ]

    def to_plot(self) -> Any:
        """One life, or groups."""
        return self.headline.answer if self.headline else self.groups or self.average


def as_json(records: dict[str, Any]) -> str:
    return json.dumps(_strict(records), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so both become null."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
