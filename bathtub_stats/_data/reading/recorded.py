"""From the ages that a file gives to life data that know how those were rounded."""

from typing import Any

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import rounded_to, step_of, with_rounding

from .options import Options


def recorded(
    lower: Array, upper: Array, options: Options, step_of_dates: float, **columns: Any
) -> LifeData:
    """`columns` are the other arguments of `LifeData.intervals`."""
    entry = columns.get("entry")
    cutoff = columns.get("cutoff")
    step = options.resolution
    direction = options.rounding
    source = "given"
    if step_of_dates and step in (None, step_of_dates):
        # A difference of two dates is as often too long as too short.
        step = step_of_dates
        direction = direction or "nearest"
        source = "dates"
    if columns.get("repairs") == "minimal":  # its repairs can share an age
        log = LifeData.intervals(lower, upper, **columns)
        if step:
            return rounded_to(log, step, direction, source, upper == 0)
        is_plain = step is None and not direction and upper.all()
        return log if is_plain else with_rounding(log, step, direction)
    zeros = upper == (0 if entry is None else entry)
    if step is None and (direction or options.repairs) and zeros.any():  # as two repairs in a day
        times = np.unique(upper[(lower == upper) & ~zeros])
        step = step_of(times) if times.size else None
        if options.repairs:
            direction = direction or "nearest"
    if not step:
        if np.any(upper == 0):
            fault = Note(
                "a failure at time 0 has no likelihood. If it came within the first step of the "
                "clock, give that step with {option.resolution}. If the unit never worked, delete "
                "the row."
            )
            raise RowError(int(np.argmax(upper == 0)), fault)
        data = LifeData.intervals(lower, upper, **columns)
        return data if step is None and not direction else with_rounding(data, step, direction)
    within_step = np.minimum(upper + step, np.inf if cutoff is None else cutoff)
    data = LifeData.intervals(lower, np.where(zeros, within_step, upper), **columns)
    if not (zeros.any() or np.any((lower == upper) & (units_of(data) > 0))):
        return data  # no failure has a recorded time
    return rounded_to(data, step, direction, source, zeros)
