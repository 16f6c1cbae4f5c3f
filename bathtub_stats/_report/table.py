"""A report's numbers for every group, or for every running unit, as columns."""

from typing import Any

import numpy as np

from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import oldest_age
from bathtub_stats._decisions.forecast import Forecast
from bathtub_stats._decisions.remaining import remaining_life
from bathtub_stats._decisions.units import Fleet, fleet_of

from .forecasts import ForecastFindings
from .study import Study
from .topics import Subject

Columns = dict[str, list[Any]]
_REMAINING = {"remaining_b10": 0.1, "remaining_median": 0.5}


def table_of(study: Study, subject: Subject, forecasts: ForecastFindings) -> Columns:
    groups = subject.fleet
    if isinstance(groups, Groups):
        return _of_groups(groups, study, subject, forecasts)
    if not (study.data._running.any() or study.questions.shipments):
        template = "The table has a row for each running unit, and the data have none."
        raise ValueError(
            Note(template, remedies=[Note("{option.group} gives one for each group.")])
        )
    return _of_units(study, subject, forecasts)


def _of_groups(
    groups: Groups, study: Study, subject: Subject, forecasts: ForecastFindings
) -> Columns:
    """A group that has not yet run has only its forecast."""
    members = subject.members
    assert members
    records = groups.to_records(study.level)
    records += [
        {"group": new, "units": members.units_of(new), "failures": 0} for new in members.new
    ]
    for record in records:
        label = record["group"]
        found = members.forecast_of(label, study.horizons) if study.horizons else None
        record |= _forecast_cells(found, groups.get(label), study)
        record["group"] = name_of(label)
    if later := sum(study.questions.shipments):
        record = {"group": "future shipments", "units": int(later), "failures": 0}
        records.append(record | _forecast_cells(forecasts.of_shipments(), None, study))
    return {key: [record.get(key) for record in records] for key in records[0]}


def _forecast_cells(found: Forecast | None, answer: Any, study: Study) -> dict[str, Any]:
    numbers: Any = np.zeros((5, len(study.horizons)), int)
    if found:
        spares = found.spares(study.service_level)
        numbers = found.expected, found.low, found.high, found.planned, spares
    cells: dict[str, Any] = {}
    for horizon, *values in zip(study.horizons, *numbers):
        expected, low, high, planned, spares = (value.item() for value in values)
        name = f"expected_{_in_a_name(horizon)}"
        cells |= {name: expected, f"{name}_low": low, f"{name}_high": high}
        is_guess = found and (answer is None or _is_extrapolated(answer, horizon, study))
        cells[f"{name}_extrapolated"] = bool(is_guess)
        if study.questions.replace_at:
            cells[f"planned_{_in_a_name(horizon)}"] = planned
        cells[f"spares_{_in_a_name(horizon)}"] = spares
    return cells


def _in_a_name(horizon: float) -> str:
    """With more digits only where six would not tell it from its neighbours."""
    return f"{horizon:g}" if float(f"{horizon:g}") == horizon else f"{horizon:.15g}"


def _is_extrapolated(answer: Any, horizon: float, study: Study) -> bool:
    fleet = fleet_of(answer)
    lengths = _counted_time(fleet, horizon, study)
    return any(
        part.support(
            part.rows,
            fleet.ages[part.rows],
            lengths[part.rows],
            fleet.units[part.rows],
            fleet.after.keeps_age,
        ).is_extrapolated
        for part in fleet.running_parts()
    )


def _counted_time(fleet: Fleet, horizon: float, study: Study) -> Array:
    return fleet.counted_time(np.array([horizon]), study.warranty)[:, 0]


def _of_units(study: Study, subject: Subject, forecasts: ForecastFindings) -> Columns:
    source, units = forecasts.source()
    fleet = fleet_of(source, **units)
    numbers = _risks(fleet, study, forecasts)
    lives = subject.in_service or subject.fleet
    is_bound = subject.method == "weibayes" and not study.has_failures
    for name, share in _REMAINING.items():
        estimate, low, high, is_extrapolated = remaining_life(
            fleet, share, study.level, oldest_age(lives.data), subject.method != "average"
        )
        if is_bound:  # the life that it gives is then the lower end
            low, high = estimate, np.full(low.size, np.inf)
            estimate = np.full(low.size, np.nan)
        numbers |= {name: estimate, f"{name}_low": low, f"{name}_high": high}
        numbers[f"{name}_extrapolated"] = is_extrapolated
    later = list(map(int, study.questions.shipments))
    names = [f"future shipment {number}" for number in range(1, len(later) + 1)]
    of_later: Columns = {"name": names, "units": later, "age": [0.0] * len(later)}
    rows = np.flatnonzero(forecasts.running)
    identities = {
        name: np.asarray(column)[rows].tolist() + of_later.get(name, [None] * len(later))
        for name, column in _identities(study, forecasts.running, set(numbers)).items()
    }
    rows = np.append(rows, forecasts.running.size + np.arange(len(later)))
    return identities | {name: column[rows].tolist() for name, column in numbers.items()}


def _risks(fleet: Fleet, study: Study, forecasts: ForecastFindings) -> dict[str, Array]:
    columns = {}
    for number, horizon in enumerate(study.horizons):
        found = forecasts.forecast
        name = f"chance_of_failing_{_in_a_name(horizon)}"
        expected = found.risks.reshape(fleet.ages.size, -1)[:, number]
        if found._of_repairs:
            name = f"expected_repairs_{_in_a_name(horizon)}"
        columns[name] = expected if found._of_repairs else found._next_risks[:, number]
        if not found._of_repairs and (found.after_failure == "renew" or found.replace_at):
            columns[f"expected_failures_{_in_a_name(horizon)}"] = expected
        lengths = _counted_time(fleet, horizon, study)
        marks = np.zeros(lengths.size, bool)
        for part in fleet.running_parts():
            rows = part.rows
            marks[rows] = part.are_extrapolated(rows, fleet.ages[rows], lengths[rows])
        columns[f"{name}_extrapolated"] = marks & (lengths > 0)
    return columns


def _identities(study: Study, running: Array, taken: set[str]) -> dict[str, Array]:
    """Which unit each row of the data is. A user's column never takes one of the table's names."""
    reading = study.reading
    data = reading.data
    blank = np.full(running.size, None)
    names = next(n for n in (reading.names, data.unit_ids, data.groups, blank) if n is not None)
    own = {"name": names, "line": blank if reading.lines is None else reading.lines}
    counts = {"units": running if np.any(running % 1) else running.astype(int), "age": data.lower}
    for name, extra in reading.extras.items():
        is_number = extra.numbers is not None and name not in study.columns.factors
        is_taken = name in {*own, *counts, *taken}
        own[f"{name} (in the file)" if is_taken else name] = (
            extra.numbers if is_number else extra.labels
        )
    return own | counts
