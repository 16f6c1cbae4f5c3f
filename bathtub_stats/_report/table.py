"""A report's numbers for every group, or for every running unit, as columns."""

from typing import Any

import numpy as np

from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.groups.labels import name_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import oldest_age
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
        return _of_groups(groups, study, subject)
    if not study.data._running.any():
        template = "The table has a row for each running unit, and the data have none."
        raise ValueError(
            Note(template, remedies=[Note("{option.group} gives one for each group.")])
        )
    return _of_units(study, subject, forecasts)


def _of_groups(groups: Groups, study: Study, subject: Subject) -> Columns:
    assert subject.members
    records = groups.to_records(study.level)
    for record in records:
        found = study.horizons and subject.members.forecast_of(record["group"], study.horizons)
        for number, horizon in enumerate(study.horizons):
            name = f"expected_{horizon:g}"
            numbers = (
                (found.expected, found.low, found.high) if found else np.zeros((3, number + 1), int)
            )
            record |= dict(
                zip([name, f"{name}_low", f"{name}_high"], (n[number].item() for n in numbers))
            )
            record[f"{name}_extrapolated"] = bool(found) and not _is_backed(
                groups[record["group"]], horizon, study
            )
        record["group"] = name_of(record["group"])
    return {key: [record[key] for record in records] for key in records[0]}


def _is_backed(answer: Any, horizon: float, study: Study) -> bool:
    fleet = fleet_of(answer)
    lengths = _counted_time(fleet, horizon, study)
    return all(
        part.support(
            part.rows, fleet.ages[part.rows], lengths[part.rows], fleet.units[part.rows]
        ).supported
        for part in fleet.running_parts()
    )


def _counted_time(fleet: Fleet, horizon: float, study: Study) -> Array:
    return fleet.counted_time(np.array([horizon]), study.questions.warranty or np.inf)[:, 0]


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
    rows = np.flatnonzero(forecasts.running)
    columns = _identities(study, forecasts.running, set(numbers)) | numbers
    return {name: np.asarray(column)[rows].tolist() for name, column in columns.items()}


def _risks(fleet: Fleet, study: Study, forecasts: ForecastFindings) -> dict[str, Array]:
    columns = {}
    for number, horizon in enumerate(study.horizons):
        name = f"{'expected_repairs' if fleet.is_repaired else 'chance_of_failing'}_{horizon:g}"
        columns[name] = forecasts.forecast.risks.reshape(fleet.ages.size, -1)[:, number]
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
