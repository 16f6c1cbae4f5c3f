"""The interval that a recorded time stands for."""

from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array

# Where each direction's interval ends, in steps past the recorded time.
DIRECTIONS = {"nearest": 0.5, "down": 1.0, "up": 0.0}
SOURCES = "given", "ties", "dates"
SLACK = 1e-5  # in steps, for the rounding of floats
_STILL_WATCHED = 10  # running units: with fewer, failures beside them at the last age are chance
_ON_GRID = 0.9  # of the distinct times: a few early ones are often recorded more finely
_FINEST = 1e-7  # of the last time: any times at all lie on a fine enough grid
_TRIED = 40  # gaps and times from which steps are made
_MOST_TIMES = 2000  # more tell no more about a fine step
_WORDS = {"nearest": "to the nearest", "down": "down to a multiple of", "up": "up to a multiple of"}


class Rounding(NamedTuple):
    """How the failure times of some data were recorded."""

    step: float  # 0 if they are exact
    direction: str = "nearest"
    source: str = "given"  # of the step
    is_chosen: bool = False  # the direction was not given, and another would claim more
    has_zeros: bool = False  # failures that were recorded at their entry are held as intervals

    def first_step(self, entry: Array) -> Array:
        """The age by which a failure that was recorded at its `entry` had come."""
        return entry + (DIRECTIONS[self.direction] or 1) * self.step

    def intervals(self, times: Array) -> tuple[Array, Array]:
        """Where the step was found from ties, a time between the steps was recorded exactly."""
        upper = times + DIRECTIONS[self.direction] * self.step
        lower = upper - self.step
        lower = np.where(lower > SLACK * self.step, lower, 0.0)
        if self.source != "ties":
            return lower, upper
        is_rounded = on_grid(times, self.step) | (times == 0)
        return np.where(is_rounded, lower, times), np.where(is_rounded, upper, times)

    def within(self, times: Array, since: Array, until: Array) -> tuple[Array, Array]:
        """The intervals, cut to a window. One that lies just outside it moves inside."""
        lower, upper = self.intervals(times)
        is_rounded = lower < upper
        lower = np.where(is_rounded & (lower >= until), until - self.step, lower)
        is_before = (is_rounded | (upper == 0)) & (upper <= since)
        upper = np.where(is_before, since + self.step, upper)
        return np.maximum(lower, since), np.minimum(upper, np.where(until > since, until, np.inf))

    def end_of_observation(
        self, failures: Array, running: Array, units: Array
    ) -> tuple[float, float]:
        """The age past which no failure lies, and how much older the running units really are.

        `failures` and `running` are recorded ages; `units` counts the running ones.
        """
        last = running.max(initial=-np.inf)
        latest_failure = failures.max(initial=-np.inf)
        if latest_failure > last or not running.size:
            return np.inf, 0.0
        if self.direction != "down":
            return last, 0.0
        # Failures after the last running age show that those ages were rounded down too.
        if latest_failure == last and units[running == last].sum() >= _STILL_WATCHED:
            return last + self.step / 2, self.step / 2
        return np.inf, 0.0

    def notes(self) -> tuple[Note, ...]:
        if not self.step:
            return ()
        template = "Failure times are taken as rounded {how} {step}"
        remedy = None
        if self.source == "dates":
            template += ", since they come from dates"
        elif self.source == "ties":
            template += ", since some are tied"
            remedy = Note("{option.resolution} sets this, and 0 takes them as exact.")
        template += "."
        if self.is_chosen:
            template += (
                " The data do not say which way they were rounded, so the most cautious was chosen."
            )
            remedy = Note("{option.rounding} and {option.resolution} say how it was done.")
        return (
            Note(
                template,
                kind="rounding",
                remedies=[remedy] if remedy else [],
                how=_WORDS[self.direction],
                step=Age(f"{self.step:.6g}"),
            ),
        )


EXACT = Rounding(0.0)


def on_grid(times: Array, step: float) -> Array:
    steps = times / step
    return (np.abs(steps - np.round(steps)) < SLACK) & (steps > 0.5)


def step_of(times: Array) -> float:
    """The largest step that fits nearly all of these distinct times. It works in any unit."""
    last = times[-1]
    if last > 1e5 * np.diff(times, prepend=0).min():
        times = _some_of(times, _MOST_TIMES)
        last = times[-1]
    steps = set(_some_of(np.sort(np.diff(times, prepend=0)), _TRIED))
    common = last
    for time in times[::-1][:_TRIED]:  # Euclid's algorithm, from the latest down
        while time > _FINEST * last:
            remainder = abs(common - time * round(common / time))
            common = time
            time = remainder
        steps.add(common)
    # Dividing a long time by a whole number gives a step more exactly than a difference does.
    steps |= {last / round(last / step) for step in steps}
    for step in sorted(steps, reverse=True):
        if step > _FINEST * last and on_grid(times, step).mean() >= _ON_GRID:
            return float(step)
    return 0.0


def _some_of(values: Array, count: int) -> Array:
    return values[:: int(np.ceil(values.size / count))]
