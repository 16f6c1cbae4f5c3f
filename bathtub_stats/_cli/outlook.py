"""The failures to expect in the coming time, their cost, and the units most at risk."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._breakdowns.by_group import Groups
from .._common.digits import rounded
from .._common.text import Table
from .._decisions.forecast import Forecast, forecast
from .._reading.interpret import Reading
from .._regression.conditional import WithCovariates
from . import plans
from .wording import Section, with_unit

_PERIODS = 3, 6  # of a warranty chart, by default: a third of its own, within these limits
_MOST_PERIODS = 120
_MOST_AT_RISK = 5


def horizons(options: Namespace, reading: Reading) -> list[float] | None:
    """A warranty chart is forecast period by period, whether or not a flag asks."""
    given, chart = options.forecast, reading.chart
    if chart and not given and reading.data.n_censored:
        given = [max(np.clip(chart.past.size // 3, *_PERIODS), len(options.shipments or ()))]
    if chart and given and len(given) == 1 and 1 < given[0] <= _MOST_PERIODS:
        return [*np.arange(1.0, given[0]).tolist(), float(given[0])]
    return given


class Outlook:
    def __init__(self, life: Any, options: Namespace, reading: Reading, ends: list[float]) -> None:
        self._options, self._reading, data = options, reading, reading.data
        self._what = "returns" if reading.chart else "failures"
        more: dict[str, Any] = {}
        if later := options.shipments:
            if isinstance(life, WithCovariates) or len(later) > len(ends):
                raise ValueError(
                    "--shipments gives the units that enter service as each period of --forecast "
                    "begins. It needs as many periods, and no covariate."
                )
            more = dict(
                ages=np.append(data.lower, [0] * len(later)),
                counts=np.append(data.counts * ~data.failed, later),
                starts=np.append(0 * data.lower, [0, *ends][: len(later)]),
            )
            if isinstance(life, Groups):
                more["conditions"] = [*life._labels, *[_no_label(life)] * len(later)]
        span: Any = ends if len(ends) > 1 else ends[0]
        level = options.confidence_level
        self.found: Forecast = forecast(
            life, span, confidence_level=level, limit=options.warranty, **more
        )
        self._risks = (
            self.found.risks.reshape(len(self.found.risks), -1)[: data.lower.size, -1]
            * ~data.failed
        )

    def _total(self) -> list[float]:
        return [
            np.ravel(part)[-1] for part in (self.found.expected, self.found.low, self.found.high)
        ]

    def sentence(self) -> str:
        (expected, low, high), found = self._total(), self.found
        ahead = with_unit(f"{np.ravel(found.horizon)[-1]:g}", self._reading.unit)
        said = f"Expect {rounded(expected)} {self._what} in the next {ahead} ({low:,} to {high:,})"
        if (cost := self._options.return_cost) is not None:
            said += ", at a cost of {} ({} to {})".format(
                *(rounded(cost * n) for n in self._total())
            )
        return said + ("." if found.supported else ", if the models hold past what the data saw.")

    def section(self) -> Section:
        found, unit, options = self.found, self._reading.unit, self._options
        parts: list[Any] = [f"Forecast. {found}"]
        if np.ndim(found.horizon):
            table = found._table()
            header, rows = [f"next {unit or 'time'}", *table.header[1:]], table.rows
            if (cost := options.return_cost) is not None:
                header, rows = (
                    [*header, "cost in the period"],
                    [[*r, rounded(cost * n)] for r, n in zip(rows, found._periods[0])],
                )
            title = f"{self._what.capitalize()} to expect of {found.n:,} units"
            parts = [
                f"Forecast. {self.sentence()} {found._doubt()}".strip(),
                Table(title, header, rows, ">" * len(header)),
            ]
        elif options.return_cost is not None:
            parts.append(self.sentence())
        if options.warranty is not None:
            parts.append(
                f"Failures past an age of {with_unit(f'{options.warranty:g}', unit)} are not "
                "counted."
            )
        on_page = (
            parts
            if np.ndim(found.horizon)
            else [
                f"{self.sentence()} {found._doubt()}",
                *parts[1 + (options.return_cost is not None) :],
            ]
        )
        at_risk = self._at_risk()
        return Section("Forecast", [*parts, *at_risk], on_page=[*on_page, *at_risk])

    def _riskiest(self) -> list[dict[str, Any]]:
        reading, data = self._reading, self._reading.data
        rows = np.argsort(-self._risks, kind="stable")[:_MOST_AT_RISK]
        names = reading.names if reading.names is not None else data.groups
        return [
            dict(
                name=None if names is None else str(names[row]),
                line=None if reading.lines is None else int(reading.lines[row]),
                age=data.lower[row],
                count=data.counts[row],
                risk=self._risks[row],
                conditions={name: extra.labels[row] for name, extra in reading.extras.items()},
            )
            for row in rows[(self._risks[rows] > 0) & (data.counts[rows] > 0)]
        ]

    def _at_risk(self) -> list[Table]:
        found, unit = self._riskiest(), self._reading.unit
        if len(found) < 2 or found[0]["line"] is None:
            return []
        rows = [
            [
                f"{row['name']}, line {row['line']}" if row["name"] else f"line {row['line']}",
                *row["conditions"].values(),
                f"{row['age']:.6g}",
                f"{row['count']:,}",
                f"{rounded(100 * row['risk'], 2)}%",
            ]
            for row in found
        ]
        header = (
            "",
            *self._reading.extras,
            "age" + f", {unit}" * bool(unit),
            "units",
            "chance that one fails",
        )
        return [Table("Most at risk", header, rows, "<" + ">" * (len(header) - 1))]

    def record(self) -> dict[str, Any]:
        found = plans.record(replace(self.found, risks=None))
        del found["risks"]
        periods = dict(zip(("expected", "low", "high"), self.found._periods))
        cost = self._options.return_cost
        costs = None if cost is None else dict(zip(periods, (cost * n for n in self._total())))
        return found | {"periods": periods, "cost": costs, "most_at_risk": self._riskiest()}


def _no_label(groups: Groups) -> Any:
    first = next(iter(groups))
    return (None,) * len(first) if isinstance(first, tuple) else None
