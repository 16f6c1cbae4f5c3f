"""An interval of the real line, and a smooth map of the whole line onto it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from . import Array

# exp() of anything within this is a normal float.
LOG_RANGE = 705.0


@dataclass(frozen=True)
class Domain:
    """The values that a shape or a life can take. `closed` says which ends belong."""

    low: float = 0.0
    high: float = np.inf
    closed: tuple[bool, bool] = (False, False)

    def contains(self, value: Array) -> Array:
        above = value >= self.low if self.closed[0] else value > self.low
        below = value <= self.high if self.closed[1] else value < self.high
        return above & below

    def from_line(self, y: Array) -> Array:
        if self.low == -np.inf:
            return y if self.high == np.inf else self.high - np.exp(-y)
        if self.high == np.inf:
            return self.low + np.exp(y)
        return np.minimum(self.low + (self.high - self.low) * special.expit(y), self.high)

    def to_line(self, value: Array) -> Array:
        if self.low == -np.inf:
            return value if self.high == np.inf else -np.log(self.high - value)
        if self.high == np.inf:
            return np.log(value - self.low)
        return np.log(value - self.low) - np.log(self.high - value)

    def stretch(self, value: Array) -> Array:
        """The derivative of `from_line` at the point that it maps to `value`."""
        if self.low == -np.inf:
            return np.ones_like(value) if self.high == np.inf else self.high - value
        if self.high == np.inf:
            return value - self.low
        return (value - self.low) * ((self.high - value) / (self.high - self.low))

    @property
    def reach(self) -> tuple[float, float]:
        """The part of the line whose image floats can tell from the ends."""
        with np.errstate(all="ignore"):
            ends = np.nextafter([self.low, self.high], [self.high, self.low])
            low, high = np.clip(self.to_line(ends), -LOG_RANGE, LOG_RANGE)
        return float(low), float(high)

    def __str__(self) -> str:
        return f"{'(['[self.closed[0]]}{self.low:g}, {self.high:g}{')]'[self.closed[1]]}"


POSITIVE = Domain()
NON_NEGATIVE = Domain(closed=(True, False))
REAL = Domain(-np.inf)
UNIT = Domain(0.0, 1.0)
