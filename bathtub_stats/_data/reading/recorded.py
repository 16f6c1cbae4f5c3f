"""From the ages that a file gives to life data that know how those were rounded."""

from dataclasses import replace
from typing import Any

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import after_failure_of
from bathtub_stats._data.columns import as_counts
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import rounded_to, step_of, with_rounding

from .options import Options
from .questions import Question

_NEXT_STEPS = 3.5


def recorded(
    lower: Array, upper: Array, options: Options, step_of_dates: float, **columns: Any
) -> LifeData:
    """`columns` are the other arguments of `LifeData.intervals`."""
    if options.dead_on_arrival:
        return _with_dead_on_arrival(lower, upper, options, step_of_dates, columns)
    step = options.resolution
    direction = options.rounding
    source = "given"
    if step_of_dates and step in (None, step_of_dates):
        # A difference of two dates is as often too long as too short.
        step = step_of_dates
        direction = direction or "nearest"
        source = "dates"
    if after_failure_of(columns.get("repairs")).keeps_age:  # its repairs can share an age
        log = LifeData.intervals(lower, upper, **columns)
        if step:
            return rounded_to(log, step, direction, source, upper == 0)
        is_plain = step is None and not direction and upper.all()
        return log if is_plain else with_rounding(log, step, direction)
    return _of_lives(lower, upper, step, direction, source, columns)


def _of_lives(
    lower: Array,
    upper: Array,
    step: float | None,
    direction: str | None,
    source: str,
    columns: dict[str, Any],
) -> LifeData:
    entry = columns.get("entry")
    cutoff = columns.get("cutoff")
    repairs = columns.get("repairs")
    zeros = upper == (0 if entry is None else entry)
    if step is None and (direction or repairs) and zeros.any():  # as two repairs in a day
        times = np.unique(upper[(lower == upper) & ~zeros])
        step = step_of(times) if times.size else None
        if repairs:
            direction = direction or "nearest"
    if not step:
        if np.any(upper == 0):
            raise _about_zeros(lower, upper)
        data = LifeData.intervals(lower, upper, **columns)
        return data if step is None and not direction else with_rounding(data, step, direction)
    within_step = np.minimum(upper + step, np.inf if cutoff is None else cutoff)
    data = LifeData.intervals(lower, np.where(zeros, within_step, upper), **columns)
    if not (zeros.any() or np.any((lower == upper) & (units_of(data) > 0))):
        return data  # no failure has a recorded time
    return rounded_to(data, step, direction, source, zeros)


def _about_zeros(lower: Array, upper: Array) -> Question:
    question = Note(
        "a failure at time 0 has no likelihood. If it came within the first step of the clock, "
        "give that step with {option.resolution}. If the unit never worked, say {dead}.",
        dead=Option(dead_on_arrival=True),
    )
    times = np.unique(upper[(lower == upper) & (upper > 0)])
    step = step_of(times) if times.size else 0.0
    rounded = [{"resolution": float(f"{step:.6g}"), "rounding": "down"}] if step else []
    answers: list[Any] = [*rounded, {"dead_on_arrival": True}]
    # Rounding puts no more failures in the first step than the next few steps have together.
    if np.sum(upper == 0) > np.sum((upper > 0) & (upper < _NEXT_STEPS * step)):
        answers.reverse()
    return Question(question, *answers, row=int(np.argmax(upper == 0)))


def _with_dead_on_arrival(
    lower: Array, upper: Array, options: Options, step_of_dates: float, columns: dict[str, Any]
) -> LifeData:
    """Their rows stay, with no units, so that the other columns still line up."""
    if columns.get("repairs"):
        raise ValueError(Note("{option.dead_on_arrival} is not for a log of repairs."))
    is_dead = upper == 0
    counts = np.ones(lower.size) if columns["counts"] is None else columns["counts"]
    if not np.any(counts * ~is_dead):
        raise ValueError("Every unit was dead on arrival, so the data show no life.")
    if columns.get("modes") is not None:
        columns["modes"] = np.where(is_dead, np.array(None), np.array(columns["modes"], object))
    columns["counts"] = counts * ~is_dead
    working = replace(options, dead_on_arrival=False)
    data = recorded(lower, np.where(is_dead, np.inf, upper), working, step_of_dates, **columns)
    return data._replace(_dead=as_counts(counts * is_dead, "counts"))
