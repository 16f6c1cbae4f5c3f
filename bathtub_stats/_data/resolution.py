"""Decide, once, to which step and in which direction some data's times were rounded."""

import numpy as np

from bathtub_stats._common.arguments import number_in, one_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE

from .counting import units_of
from .life_data import LifeData
from .risk import tally
from .rounding import DIRECTIONS, EXACT, SLACK, Rounding, step_of

_NEXT_STEPS = 3  # after the first, whose failure rate the first is set beside


def _step_and_source(
    times: Array,
    counts: Array,
    resolution: float | None,
    rounding: str | None,
    known: Rounding | None,
) -> tuple[float, str]:
    """As given; else as the data already know; else as the failure times show."""
    if resolution is not None:
        return number_in("resolution", resolution, NON_NEGATIVE), "given"
    if known and known.step:
        return known.step, known.source
    if times.size and rounding:
        return step_of(times), "given"
    if np.any(counts >= 2):
        return step_of(times), "ties"
    return 0.0, "given"


def with_rounding(
    data: LifeData, resolution: float | None = None, rounding: str | None = None
) -> LifeData:
    """The data, with the meaning of their times decided. What they already know is kept.

    Where nothing says, tied failures are the sign of rounding.
    """
    known = data._rounding
    if known and resolution is None and rounding is None:
        return data
    if rounding is not None:
        rounding = one_of("rounding", rounding, DIRECTIONS)
    zeros = data._recorded_at_entry | (data.upper == 0)
    is_exact = (data.lower == data.upper) & (units_of(data) > 0) & ~zeros
    times, counts = tally(data.lower[is_exact], np.maximum(data.counts, units_of(data))[is_exact])
    step, source = _step_and_source(times, counts, resolution, rounding, known)
    if not step and np.any(data.upper == 0):
        if resolution is not None:
            raise ValueError(
                Note("A repair at age 0 cannot be exact. Give its step with {option.resolution}.")
            )
        step = step_of(times) or float(times[0])
        source = "ties"
    if rounding and times.size and not step:
        raise ValueError(
            Note(
                "{option.rounding} needs a step, and the times show none. Give it with "
                "{option.resolution}."
            )
        )
    if not (step and (times.size or zeros.any())):
        return data._with_rounding(EXACT)
    if rounding is None and known and known.step and not known.is_chosen:
        rounding = known.direction
    return rounded_to(data, step, rounding, source, zeros)


def rounded_to(
    data: LifeData, step: float, direction: str | None, source: str, zeros: Array
) -> LifeData:
    """`zeros` marks the failures that were recorded at the age of their entry, usually 0."""
    has_zeros = bool(np.any(zeros & (units_of(data) > 0)))
    if has_zeros and direction == "up":
        raise ValueError(
            Note(
                "Some failures have the age 0, so the times were not rounded up. Give "
                "{option.rounding} as 'down' or 'nearest'."
            )
        )
    is_chosen = False
    if direction is None:
        direction, is_chosen = _claiming_least(data, step, zeros)
    if data._is_repaired:  # its repairs keep their recorded ages
        return data._with_rounding(Rounding(step, direction, source, is_chosen))
    rounding = Rounding(step, direction, source, is_chosen, has_zeros)
    if zeros.any():
        first_step = np.minimum(rounding.first_step(data.entry), data.cutoff)
        data = data._replace(upper=np.where(zeros, first_step, data.upper))
    return data._with_rounding(rounding)


def _claiming_least(data: LifeData, step: float, zeros: Array) -> tuple[str, bool]:
    """The direction that leaves the hazard most nearly level, and whether another would not."""
    times = np.where(zeros, 0.0, data.times)
    is_failure = zeros | (data.lower == data.upper)
    is_log = data._is_repaired
    units = units_of(data) * ((data._history["since"] if is_log else data.entry) == 0)
    in_first = units @ zeros
    if not in_first:
        # Failures at one step and none before: those of the first half step must be among them.
        first = times[is_failure & (units_of(data) > 0)].min()
        starts_at_one = abs(first / step - 1) < SLACK
        return ("up", True) if starts_at_one else ("nearest", False)
    # An age of 0 stands for a whole step if rounded down, and for half of one if to the nearest.
    # Of those two rates, take the one that is nearer, as a factor, to that of the next steps.
    ages = step * np.arange(1, _NEXT_STEPS + 1)[:, None] * (1 - SLACK)
    staying = units * (~data.failed | (not is_log))  # a repaired unit stays until its last row
    if not staying.any():
        return "nearest", True
    at_risk = ((times >= ages) @ staying).sum()
    in_next = units @ (is_failure & ~zeros & (times < ages[-1] + step))
    is_whole_step = in_first / staying.sum() * np.sqrt(2) * at_risk >= in_next
    return "down" if is_whole_step else "nearest", True


def exits_at_ends_of_steps(data: LifeData) -> tuple[Array, Array, Array]:
    """Rows, ages and units to add (or, if negative, to take away) among the running units.

    The failures of a step are rounded together, whenever their units would have left. So a hazard
    that can spike would gain by putting them all after the units that leave inside the step. As in
    a life table, those leave instead at the step's two ends, with the same time at risk.
    """
    rounding = data._rounding
    if not (rounding and rounding.step) or data._is_repaired:
        return np.zeros(0, int), np.zeros(0), np.zeros(0)
    data = data._unrounded()
    ages = data.lower
    shift = DIRECTIONS[rounding.direction]
    starts = (np.floor(ages / rounding.step - shift + SLACK) + shift) * rounding.step
    top = max(ages.max(), data.upper[data.failed].max(initial=0))
    before = np.maximum(starts, data.entry)
    after = np.minimum(starts + rounding.step, top)
    is_inside = np.minimum(ages - before, after - ages) > SLACK * rounding.step
    rows = np.flatnonzero(is_inside & ~data.failed & (data.cutoff == np.inf))
    ages, before, after, units = (column[rows] for column in (ages, before, after, units_of(data)))
    staying = units * (ages - before) / (after - before)
    return (
        np.tile(rows, 3),
        np.concatenate([ages, before, after]),
        np.concatenate([-units, units - staying, staying]),
    )
