"""The units of a forecast, each with its age and the life that it has."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.dead_on_arrival import with_dead_on_arrival
from bathtub_stats._answers.fleet import (
    OwnAndNew,
    SharedLife,
    Subfleet,
    present_ages,
    refuse_conditions,
)
from bathtub_stats._answers.restoration import Restored
from bathtub_stats._answers.service import InService
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import AFTER_FAILURE, AfterFailure, after_failure_of
from bathtub_stats._data.columns import as_counts, as_times, check_aligned, check_lengths, reject


class Fleet(NamedTuple):
    """For each row: its age, its running units, and the time until it enters service."""

    ages: Array
    units: Array
    delays: Array
    parts: list[Subfleet]
    after: AfterFailure = AFTER_FAILURE["remove"]
    replace_at: float = np.inf
    is_known: bool = False

    @property
    def is_poisson(self) -> bool:
        """Whether a unit's failures are a Poisson count, whose mean is the hazard that it gains."""
        return self.after is AFTER_FAILURE["minimal"] and self.replace_at == np.inf

    @property
    def needs_paths(self) -> bool:
        """Whether an event changes what the unit can expect after it."""
        return not self.is_poisson and (self.after.goes_on or self.replace_at < np.inf)

    def counted_time(self, horizons: Array, oldest: float) -> Array:
        """For each row and horizon, the time in which a failure counts."""
        room = np.maximum(oldest - self.ages, 0)
        return np.clip(horizons - self.delays[:, None], 0, room[:, None])

    def running_parts(self) -> list[Subfleet]:
        parts = (replace(part, rows=part.rows[self.units[part.rows] > 0]) for part in self.parts)
        return [part for part in parts if part.rows.size]


def fleet_of(
    life: Any, ages: Any = None, counts: Any = None, conditions: Any = None, starts: Any = None
) -> Fleet:
    are_own = ages is None
    if are_own:
        ages, units = _running_units(life, counts, conditions)
        rows = np.flatnonzero(units)
    else:
        by_row = conditions if isinstance(conditions, Mapping) else {"conditions": conditions}
        check_aligned(
            ages=ages, counts=counts, starts=starts, **{str(n): c for n, c in by_row.items()}
        )
        ages = as_times(np.atleast_1d(ages) if np.isscalar(ages) else ages, "ages")
        units = np.ones(ages.size) if counts is None else as_counts(counts, "counts")
        check_lengths(ages=ages, counts=units)
        rows = np.arange(ages.size)
    if not units.sum():
        raise _no_units("There are no running units to forecast.")
    delays = as_times(0 if starts is None else starts, "starts")
    if starts is None or np.isscalar(starts):
        delays = np.resize(delays, ages.size)
    check_lengths(ages=ages, starts=delays)
    if hasattr(life, "_parts"):
        parts = with_dead_on_arrival(life._parts(rows, conditions, are_own), life.data)
        if restoring := life._restoring:
            has_histories = are_own or isinstance(life, OwnAndNew | InService)
            known = life.data.lower.size * has_histories
            parts = [Restored(part.rows, part, restoring, known) for part in parts]
        repairs = getattr(restoring.log if restoring else life.data, "repairs", None)
        return Fleet(ages, units, delays, parts, after_failure_of(repairs))
    refuse_conditions(conditions)
    lives = ensemble_of(life)
    reject(
        lives.typical.cumhazard(ages) == np.inf, "no unit of this life reaches the age {:g}.", ages
    )
    return Fleet(ages, units, delays, [SharedLife(rows, lives)], is_known=True)


def _no_units(why: str) -> ValueError:
    remedies = [
        Note("Give their {option.ages} and {option.counts}."),
        Note("Add new ones with {option.shipments}."),
    ]
    return ValueError(Note("{why}", why=why, remedies=remedies))


def _running_units(life: Any, counts: Any, conditions: Any) -> tuple[Array, Array]:
    if counts is not None or conditions is not None:
        raise ValueError(
            "counts and conditions need ages, one for each row. New units have the age 0."
        )
    data = getattr(life, "_real_rows", None)
    if data is None:
        raise _no_units("This life has no running units of its own.")
    return present_ages(data), data._running
