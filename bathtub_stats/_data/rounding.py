"""Treat rounded failure times as the intervals that they stand for."""

from typing import NamedTuple

import numpy as np

from .._common.arguments import number_in
from .._numerics import Array
from .._numerics.domain import NON_NEGATIVE
from .life_data import LifeData
from .risk import tally

_ON_GRID = 0.9  # of the distinct times: a few early ones are often recorded more finely
_SLACK = 1e-5  # in steps, for the rounding of floats
_FINEST = 1e-7  # of the last time: any times at all lie on a fine enough grid


class Rounding(NamedTuple):
    data: LifeData
    resolution: float  # 0 for exact times
    notes: tuple[str, ...]


def _on_grid(times: Array, step: float) -> Array:
    steps = times / step
    return (np.abs(steps - np.round(steps)) < _SLACK) & (steps > 0.5)


def _resolution(times: Array) -> float:
    """The largest step that fits nearly all of these distinct times. It works in any unit."""
    times = (
        times[:: -(-times.size // 2000)]
        if times[-1] > 1e5 * np.diff(times, prepend=0).min()
        else times
    )
    gaps = np.sort(np.diff(times, prepend=0))
    steps, common = set(gaps[:: -(-gaps.size // 40)]), times[-1]
    for time in times[::-1][:40]:  # Euclid's algorithm, from the latest down
        while time > _FINEST * times[-1]:
            common, time = time, abs(common - time * round(common / time))
        steps.add(common)
    # Dividing a long time by a whole number gives a step more exactly than a difference does.
    exact = (times[-1] / round(times[-1] / step) for step in steps)
    tried = sorted({s for s in (*steps, *exact) if s > _FINEST * times[-1]}, reverse=True)
    return next((float(s) for s in tried if _on_grid(times, s).mean() >= _ON_GRID), 0.0)


def as_rounded(data: LifeData, resolution: float | None) -> Rounding:
    """With no `resolution` given, tied failures are the sign of rounding."""
    rounded = (data.lower == data.upper) & (data._units > 0)
    times, counts = tally(data.lower[rounded], np.maximum(data.counts, data._units)[rounded])
    if resolution is not None:
        step = number_in("resolution", resolution, NON_NEGATIVE)
    else:
        step = _resolution(times) if np.any(counts >= 2) else 0.0
    if not (step and times.size):
        return Rounding(data, 0.0, ())
    if resolution is None:
        rounded &= _on_grid(data.lower, step)
    # Failures at one step and none before: those of the first half step must be among them.
    up = abs(times[0] / step - 1) < _SLACK
    after = 0.0 if up else step / 2
    lower = data.lower + after - step
    lower = np.maximum(np.where(lower > _SLACK * step, lower, 0), data.entry)
    upper = np.minimum(data.upper + after, data.cutoff)
    how = f"rounded {'up to a multiple of' if up else 'to the nearest'} {step:.6g}"
    sentence = f"Failure times are taken as {how}"
    if resolution is None:
        sentence += ", since some are tied; resolution= sets this, and 0 takes them as exact"
    ends = {
        "lower": np.where(rounded, lower, data.lower),
        "upper": np.where(rounded, upper, data.upper),
    }
    return Rounding(data._replace(**ends), step, (sentence + ".",))
