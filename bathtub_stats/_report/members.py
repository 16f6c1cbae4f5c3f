"""Which of many members are the worst: the units of a log, or many groups."""

from collections import defaultdict
from functools import cached_property, partial
from typing import Any

import numpy as np

from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._answers.groups.summary import PULLED_TOGETHER
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.text import Table
from bathtub_stats._decisions.forecast import Forecast, forecast
from bathtub_stats.plot._standing import standing

from .sections import Part, Picture, Record, bounds
from .study import Study

_MOST_NAMED = 5


class Members:
    """`name` is that of one member, and `plural` that of all."""

    def __init__(self, groups: Groups, study: Study, name: str, plural: str) -> None:
        self.groups = groups
        self._study = study
        self.name = name
        self.plural = plural
        self.summary = groups._summary
        self.differ = self.summary.differ(study.level)

    @cached_property
    def findings(self) -> list[Note]:
        return self.summary.findings(self._study.level, self.plural)

    @cached_property
    def new(self) -> dict[Any, Array]:
        """The running rows of each group that has no answer, since it has not yet run."""
        known = set(self.groups)
        rows = defaultdict(list)
        for row in np.flatnonzero(self.groups.data._running):
            if self.summary.labels[row] not in known:
                rows[self.summary.labels[row]].append(row)
        return {label: np.array(own) for label, own in rows.items()}

    def units_of(self, new: Any) -> int:
        return round(self.groups.data._running[self.new[new]].sum())

    def forecast_of(self, label: Any, horizon: Any) -> Forecast | None:
        if label in self.new:
            data = self.groups.data._rows(self.new[label])
            units = data.lower, np.round(data._running)
            labels = [label] * data.lower.size
            return forecast(
                self.groups, horizon, *units, conditions=labels, **self._study.forecasting
            )
        answer = self.groups[label]
        if not answer.data._running.any():
            return None
        return forecast(answer, horizon, **self._study.forecasting)

    @cached_property
    def _worst(self) -> tuple[Table, list[Any]]:
        return self.summary.worst(self.name, self._study.level)

    @property
    def worst(self) -> list[Any]:
        """None stands out unless the members differ."""
        return self._worst[1] if self.differ else []

    def with_forecasts(self, table: Table, labels: list[Any]) -> Table:
        if not self._study.horizons:
            return table
        horizon = self._study.horizons[-1]
        level = self._study.service_level
        rows = []
        new = list(self.new)[:_MOST_NAMED]
        for row, label in zip([*table.rows, *(self._row_of(n, table) for n in new)], labels + new):
            found = self.forecast_of(label, horizon)
            cells = ["0", "", "0"]
            if found:
                cells = [rounded(found.expected), f"{found.low:,} to {found.high:,}"]
                cells.append(f"{found.spares(level):,}")
            rows.append([*row, *cells])
        heading = Note("in the next {horizon}", horizon=Age(f"{horizon:g}"))
        note = f"Each stock of spares covers its own demand with a chance of {100 * level:g}%."
        header = [*table.header, heading, "interval", "spares"]
        return Table(table.title, header, rows, table.align + ">>>", [*table.notes, note])

    def _row_of(self, new: Any, table: Table) -> list[str]:
        units = f"{self.units_of(new):,}"
        return [f"{name_of(new)} (new)", *(units * (name == "units") for name in table.header[1:])]

    def parts(self) -> list[Part]:
        if not self.differ:
            return [*self.findings]
        unclear = "" if self.advice() else "No single one is clearly worse than the typical one."
        return [*self.findings, unclear, self.with_forecasts(*self._worst), PULLED_TOGETHER]

    def advice(self) -> str:
        """Empty unless some members clearly stand out."""
        ranked = self.summary.standing(self._study.level)
        labels = list(self.groups)
        clear = [n for n in ranked.worst(_MOST_NAMED) if ranked.low[n] > 1 and self.differ]
        if not clear:
            return ""
        names = joined([name_of(labels[number]) for number in clear], ", ", "and")
        return Note("Look first into what sets {names} apart.", names=names)

    def pictures(self) -> list[Picture]:
        names = list(map(name_of, self.groups))
        caption = "Each one's failure rate against the typical one, with its interval."
        draw = partial(standing, self.summary.standing(self._study.level), names, self.plural)
        return [Picture(caption, draw)] if self.differ else []

    def record(self) -> Record:
        level = self._study.level
        variation = self.summary.variation(level)
        ranked = self.summary.standing(level)
        labels = list(self.groups)
        keys = "rate_ratio", "low", "high", "chance_worse"
        return {
            "pvalue": self.groups.pvalue,
            "differ": self.differ,
            "summary": joined(self.findings),
            "variation": None if variation is None else bounds(variation),
            "ranking": [
                {"name": name_of(labels[number])}
                | {key: column[number] for key, column in zip(keys, ranked)}
                for number in ranked.worst(len(labels))
            ],
        }
