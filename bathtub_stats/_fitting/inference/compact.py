"""Many sets of draws, at one byte each."""

from typing import Any, NamedTuple, Self

import numpy as np

from bathtub_stats._common.numerics import Array

_TOP = np.iinfo(np.uint8).max


class Compact(NamedTuple):
    """The draws are the last axis. Rounding moves each by about 1% of their standard deviation."""

    lowest: Array
    steps: Array
    codes: Array

    @classmethod
    def of(cls, draws: Array) -> Self:
        lowest = draws.min(axis=-1, keepdims=True).astype(np.float32)
        steps = ((draws.max(axis=-1, keepdims=True) - lowest) / _TOP).astype(np.float32)
        codes = np.rint((draws - lowest) / np.maximum(steps, 1e-30)).clip(0, _TOP)
        return cls(lowest, steps, codes.astype(np.uint8))

    def values(self, chosen: Any = ...) -> Array:
        return self.lowest[chosen] + self.steps[chosen] * self.codes[chosen]
