"""A life or a reliability, with its interval and with how far the data back it."""

import math
from typing import Any, Literal, NamedTuple

from bathtub_stats._common.digits import rounded
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .observed_ages import ObservedAges

BEYOND = "beyond the data"
_MOST_DIGITS = 6
_WELL_INSIDE = 0.5  # of the first step: a life below this is extrapolated

# "past": beyond the last age. "bound": only the lower end means anything. "guess": at ages that the
# data hardly saw. "first step": inside the first interval. "refuted": the data refute its model.
Standing = Literal["seen", "past", "bound", "guess", "first step", "refuted", "unknown"]


class Figure(NamedTuple):
    interval: ConfidenceInterval
    standing: Standing = "seen"
    end: float = math.inf  # of the ages that the data saw
    first_step: float = 0.0
    start: float = 0.0  # of observation

    @classmethod
    def of_age(cls, interval: ConfidenceInterval, observed: ObservedAges) -> "Figure":
        step = observed.first_step
        standing: Standing = "seen"
        if observed.only_failures or not observed.data._has_true_ages:
            standing = "unknown"
        elif interval.estimate > observed.end:
            standing = "past"
        elif interval.estimate < _WELL_INSIDE * step:
            standing = "first step"
        return cls(interval, standing, observed.end, step, observed.start)

    @property
    def least(self) -> str:
        """An age that the life is sure to reach."""
        low = self.interval.low
        if self.standing == "bound":
            return rounded(low)
        return justified(self.interval)[1] if low < self.end else rounded(self.end, 4)

    @property
    def is_before_the_data(self) -> bool:
        """Whether its lower end is extrapolated to ages before any unit was observed."""
        return self.interval.low < _WELL_INSIDE * self.start and self.standing in ("past", "guess")

    def age_cells(self) -> list[str]:
        """The estimate and the interval, for a table."""
        if self.standing == "unknown":
            return ["not known", ""]
        if self.is_before_the_data:
            best = BEYOND if self.standing == "past" else rounded(self.interval.estimate, 2)
            return [best, f"not known: no data before {rounded(self.start, 4)}"]
        if self.standing == "past":
            return [BEYOND, f"at least {self.least}"]
        best, low, high = justified(self.interval)
        if self.standing == "bound":
            has_estimate = self.interval.low < self.interval.estimate < math.inf
            return [
                rounded(self.interval.estimate) if has_estimate else "not known",
                f"at least {self.least}",
            ]
        under = f"under {self.first_step:.4g}"
        if self.standing == "first step" and self.interval.high <= self.first_step:
            return [under, "within the first interval"]
        if self.interval.low < _WELL_INSIDE * self.first_step:
            low = under
        if self.standing == "first step":
            best = under
        is_open = self.interval.high > self.end or self.interval.high == math.inf
        ends = f"{low} to {high}"
        if is_open:
            ends = "not known" if low == under else f"at least {low}"
        return [best, ends + _MARKS.get(self.standing, "")]

    def as_columns(self, name: str) -> dict[str, Any]:
        """For a record."""
        interval = self.interval
        return {
            name: float(interval.estimate),
            f"{name}_low": float(interval.low),
            f"{name}_high": float(interval.high),
            f"{name}_extrapolated": self.standing != "seen",
        }

    def share_cells(self) -> list[str]:
        best, low, high = _percentages(self.interval)
        if self.standing == "unknown":
            return ["not known", ""]
        if self.standing == "bound":
            has_estimate = self.interval.low < self.interval.estimate < 1
            return [best if has_estimate else "not known", f"at least {low}"]
        return [best, f"{low} to {high}{_MARKS.get(self.standing, '')}"]


_MARKS = {
    "past": " (extrapolated)",
    "guess": " (extrapolated)",
    "refuted": " (the data refute this model)",
}


def justified(interval: ConfidenceInterval) -> list[str]:
    """The estimate and both ends, down to the first or second digit of the interval's width."""
    width = interval.high - interval.low
    digits = 2
    if 0 < width < math.inf and interval.estimate > 0:
        digits = math.floor(math.log10(interval.estimate)) - math.floor(math.log10(width / 3)) + 1
    digits = min(max(digits, 2), _MOST_DIGITS)
    return [rounded(value, digits) for value in (interval.estimate, *interval)]


def _percentages(interval: ConfidenceInterval) -> list[str]:
    """Near 100%, the digits that matter are those of the share that fails."""
    failing = 1 - interval.estimate or 1 - interval.low
    smallest = max(min(interval.high - interval.low, failing) / 3, 1e-8)
    decimals = max(0, -math.floor(math.log10(100 * smallest)))
    return [f"{value:.{decimals}%}" for value in (interval.estimate, *interval)]
