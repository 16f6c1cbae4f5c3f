"""The failures to expect in the coming time, their cost, and the units most at risk."""

from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._answers.fleet import OwnAndNew, present_ages
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._answers.service import InService
from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Age, Note, Option, described, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.text import Table
from bathtub_stats._decisions.forecast import Forecast, forecast, with_renewals
from bathtub_stats.plot._canvas import DATA_COLOUR, finish

from .sections import OF_THE_QUESTION, Part, Picture, Record, Section, public_fields
from .study import Study
from .topics import Subject

_MOST_AT_RISK = 5
_MANY_MORE = 1.1  # times the failures: less is lost in the width of most intervals
_TALLEST = 4  # times the largest expected count: one far upper limit must not flatten the bars


class ForecastFindings:
    """Of the units that `at` chooses, under its conditions; or else of all, under their own."""

    def __init__(self, study: Study, subject: Subject, is_of_all: bool = False) -> None:
        self._study = study
        self._subject = subject
        self._is_of_all = is_of_all or not (study.at and subject.chooses_units)
        self._service = None if is_of_all else subject.in_service
        self._cost = study.questions.return_cost
        self._noun = "return" if study.reading.chart else "failure"

    def of_all_units(self) -> "ForecastFindings":
        """Under their own conditions, if those give a forecast."""
        has_another = self._service or not self._is_of_all
        if has_another and self._subject.fleet is not None and self._study.data._running.any():
            return ForecastFindings(self._study, self._subject, is_of_all=True)
        return self

    @cached_property
    def running(self) -> Array:
        """The units of each row that the forecast is for."""
        study = self._study
        if self._is_of_all:
            return study.data._running
        assert study.at
        chosen = study.data._running * study.columns.has_levels_of(study.at)
        if not (chosen.any() or study.questions.shipments):
            template = (
                "No running unit is of {where}, so {option.forecast} needs {option.shipments}."
            )
            raise ValueError(Note(template, where=described(study.at)))
        return chosen

    @cached_property
    def forecast(self) -> Forecast:
        study = self._study
        horizon: Any = study.horizons if len(study.horizons) > 1 else study.horizons[0]
        source, units = self.source()
        return forecast(source, horizon, **units, **study.forecasting)

    def source(self) -> tuple[Any, dict[str, Any]]:
        """What gives each unit's life; and the units, with any shipments after the data's rows."""
        study = self._study
        later = study.questions.shipments  # they enter service as each period begins
        if self._is_of_all and not (later or self._service):
            return self._subject.fleet, {}
        zeros = np.zeros(study.data.lower.size)
        source: Any = InService(self._service)
        ages = zeros
        if not self._service:
            source = OwnAndNew(self._subject.fleet, self._new_conditions(zeros.size + len(later)))
            ages = present_ages(study.data)
        return source, dict(
            ages=np.append(ages, np.zeros(len(later))),
            counts=np.append(np.round(self.running), later),
            starts=np.append(zeros, self._starts),
        )

    @property
    def _starts(self) -> list[float]:
        """Of the future shipments."""
        return [0, *self._study.horizons][: len(self._study.questions.shipments)]

    def of_shipments(self) -> Forecast:
        """Of those alone, where the data have groups."""
        study = self._study
        later = study.questions.shipments
        units: Any = dict(conditions=self._new_conditions(len(later)), starts=self._starts)
        ages = np.zeros(len(later))
        return forecast(study.groups, study.horizons, ages, later, **units, **study.forecasting)

    def _new_conditions(self, rows: int) -> Any:
        """Those of the future shipments, for so many rows."""
        groups = self._subject.fleet
        if not isinstance(groups, Groups):
            return self._study.at if hasattr(self._subject.fleet, "at") else None
        label = self._group_of_shipments
        first = next(iter(groups))
        return [
            (None,) * len(first) if label is None and isinstance(first, tuple) else label
        ] * rows

    @property
    def _group_of_shipments(self) -> Any:
        """That of the future ones; None if each is a new group."""
        study = self._study
        assert study.groups
        if study.at:
            return study.chosen_group
        if study.has_a_group_per_shipment or study.groups._summary.are_units:
            return None
        ages = np.where(study.data._running > 0, study.data.lower, np.inf)
        return study.groups._summary.labels[np.argmin(ages)]

    def _whose_shipments(self) -> list[Note]:
        study = self._study
        if not (study.questions.shipments and isinstance(self._subject.fleet, Groups)):
            return []
        label = self._group_of_shipments
        if label is None:
            template = "Each future shipment is taken as a new group, which may differ as these do."
            return [Note(template)]
        template = "The future shipments are taken to be of {name}"
        template += "." if study.at else ", as the newest units are."
        remedies = [] if study.at else [Note("{option.at} names another group.")]
        return [Note(template, remedies=remedies, name=name_of(label))]

    def _totals(self) -> list[float]:
        """Up to the last horizon: the number expected, and its interval."""
        expected = self.forecast
        return [np.ravel(part)[-1] for part in (expected.expected, expected.low, expected.high)]

    def sentence(self, among: bool = False) -> Note:
        """With `among`, it counts the units, and leaves its doubts to the next sentence."""
        expected, low, high = self._totals()
        template = "Expect {expected}{where} in the next {horizon} ({interval})"
        cost = ""
        if self._cost is not None:
            template += ", at a cost of {cost}"
            cost = "{} ({} to {})".format(*(rounded(self._cost * n) for n in self._totals()))
        template += "{condition}."
        if not (among or self.forecast.supported):
            template += " But the data do not support this."
        return Note(
            template,
            expected=self.forecast._counted(expected, self._noun),
            condition=self.forecast._condition(),
            where=f" among {counted(self.forecast.n, 'unit')}" * among
            + " in service" * bool(self._service),
            horizon=Age(f"{self._study.horizons[-1]:g}"),
            interval=f"{100 * self._study.level:g}% interval: {low:,} to {high:,}",
            cost=cost,
        )

    def assumptions(self) -> list[Note]:
        """For a summary."""
        assumed = self.forecast.caveat or (
            "The units are taken to go on being used as they have been."
        )
        return [*self._renewals, Note("{assumed}", kind=OF_THE_QUESTION, assumed=assumed)]

    @cached_property
    def _renewals(self) -> list[Note]:
        """A warning, if the replacements that the forecast leaves out would fail too."""
        study = self._study
        expected = self._totals()[0]
        if study.questions.after_failure or study.data.repairs or study.questions.replace_at:
            return []
        source, units = self.source()
        template = "Failed units are not replaced in this forecast. If new ones take their place, "
        try:
            renewed = with_renewals(source, study.horizons[-1], study.questions.warranty, **units)
            template += "those fail too: expect {renewed} in all."
        except ValueError:
            renewed = np.inf
            template += "there will be many times as many failures."
        if renewed < _MANY_MORE * expected + 0.5:
            return []
        remedy = Note("{flag} counts them.", flag=Option(after_failure="renew"))
        return [Note(template, remedies=[remedy], renewed=rounded(renewed))]

    def spares(self) -> Note:
        level = self._study.service_level
        stock = np.ravel(self.forecast.spares(level))[-1]
        return joined(
            [
                self.forecast._planned_in_words(),
                f"A stock of {counted(stock, 'spare')} covers the demand with a chance of "
                f"{100 * level:g}%.",
            ]
        )

    @property
    def is_about_spares(self) -> bool:
        asked = self._study.questions.given(["replace_at", "service_level"])
        return bool(asked) or self.forecast.after_failure == "renew"

    def section(self) -> Section:
        parts: list[Part] = [joined([self.sentence(among=True), self.forecast._doubt()])]
        parts += [self.spares() if self.is_about_spares else "", *self._renewals]
        if np.ndim(self.forecast.horizon):
            parts.append(self._by_period())
        if (limit := self._study.warranty) < np.inf:
            parts.append(
                Note("Failures after an age of {age} are not counted.", age=Age(f"{limit:g}"))
            )
        parts += [*self._whose_units(), *self._whose_shipments(), *self._most_at_risk()]
        return Section("Forecast", parts)

    def _whose_units(self) -> list[Note]:
        if not self._service:
            return []
        notes = [
            Note(
                "That is for the running units as they go on under the conditions of service, with "
                "the wear that they have now."
            )
        ]
        staying = self.of_all_units()
        if staying is not self and staying.forecast.supported:
            template = "If all the units stay under their own conditions: {forecast}"
            notes.append(Note(template, forecast=staying.sentence()))
        return notes

    def _by_period(self) -> Table:
        table = self.forecast._table()
        header = [f"next {self._study.reading.unit or 'time'}", *table.header[1:]]
        rows = [list(row) for row in table.rows]
        if self._cost is not None:
            header.append("cost in the period")
            for row, expected in zip(rows, self.forecast._periods[0]):
                row.append(rounded(self._cost * expected))
        noun = "repair" if self.forecast._of_repairs else self._noun
        title = f"{noun.capitalize()}s to expect of {self.forecast.n:,} units"
        return Table(title, header, rows, ">" * len(header))

    def _riskiest(self) -> list[Record]:
        reading = self._study.reading
        data = reading.data
        risks = self.forecast.risks.reshape(len(self.forecast.risks), -1)[: data.lower.size, -1]
        risks = risks * (self.running > 0)
        names = data.groups if reading.names is None else reading.names
        return [
            dict(
                name=None if names is None else str(names[row]),
                line=None if reading.lines is None else int(reading.lines[row]),
                age=data.lower[row],
                count=1 if data.repairs else data.counts[row],
                risk=risks[row],
                conditions={name: extra.labels[row] for name, extra in reading.extras.items()},
            )
            for row in np.argsort(-risks, kind="stable")[:_MOST_AT_RISK]
            if risks[row] > 0
        ]

    def _most_at_risk(self) -> list[Table]:
        riskiest = self._riskiest()
        reading = self._study.reading
        members = self._subject.members
        if len(riskiest) < 2 or reading.lines is None or (members and members.summary.is_ranked):
            return []
        are_repairs = self.forecast.after_failure != "remove" or self.forecast.replace_at
        risk = "repairs to expect" if self.forecast._of_repairs else "failures to expect"
        risk = risk if are_repairs else "chance that one fails"
        rows = [
            [
                joined([row["name"], f"{reading.line_word} {row['line']}"], ", "),
                *row["conditions"].values(),
                f"{row['age']:.6g}",
                f"{row['count']:,}",
                rounded(row["risk"], 2) if are_repairs else f"{rounded(100 * row['risk'], 2)}%",
            ]
            for row in riskiest
        ]
        header = "", *reading.extras, Note("age{in_unit}"), "units", risk
        return [Table("Most at risk", header, rows, "<" + ">" * (len(header) - 1))]

    def record(self) -> Record:
        expected = self.forecast
        record = public_fields(expected)
        del record["risks"]
        names = "expected", "low", "high"
        record["summary"] = str(expected)
        record["periods"] = dict(zip(names, expected._periods))
        record["service_level"] = self._study.service_level
        record["spares"] = expected.spares(self._study.service_level)
        record["notes"] = self._renewals
        record["cost"] = None
        if self._cost is not None:
            record["cost"] = {name: self._cost * n for name, n in zip(names, self._totals())}
        record["most_at_risk"] = self._riskiest()
        return record

    def pictures(self) -> list[Picture]:
        caption = "The returns so far, and those to expect, with their intervals."
        return [Picture(caption, self._draw_returns)] if self._study.reading.chart else []

    def _draw_returns(self, ax: Any) -> Any:
        reading = self._study.reading
        assert reading.chart
        past = reading.chart.past
        ends = np.array(self._study.horizons)
        widths = np.diff(ends, prepend=0)
        expected, low, high = self.forecast._periods / widths  # per period of the chart
        ax.bar(np.arange(-past.size, 0) + 0.5, past, 0.8, color="0.6", label="so far")
        errors = np.abs([expected - low, high - expected])
        style = {"capsize": 3, "alpha": 0.7, "label": "to expect"}
        ax.bar(
            ends - widths / 2,
            expected,
            np.maximum(widths - 0.2, 0.8 * widths),
            yerr=errors,
            **style,
        )
        ax.set_ylim(0, 1.1 * max(past.max(), min(high.max(), _TALLEST * expected.max()), 1))
        ax.axvline(0, color=DATA_COLOUR, linestyle=":", linewidth=1)
        finish(
            ax,
            f"{reading.unit or 'periods'} from now",
            f"returns per {(reading.unit or 'period').removesuffix('s')}",
        )
        ax.locator_params(axis="x", integer=True)
        return ax
