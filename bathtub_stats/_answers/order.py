"""The order in which a result hands out its draws, which decides what they are paired with.

A result keeps its draws model by model, and every fit starts from the same seed. Paired as they
stand, the draws of unrelated results would rise and fall together.
"""

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.draws import DRAWS


class Ordered:
    """Each result has an order of its own, and the answers that come from one result share it."""

    data: LifeData
    _among_modes: Any = None  # if this is one failure mode, and others compete with it

    if TYPE_CHECKING:

        def _own_cumhazards(self, ages: Array) -> Array: ...

    @property
    def _drawn_with(self) -> "Ordered | None":
        """The result whose draws these are made from."""
        return None

    @cached_property
    @quiet
    def _order(self) -> Array:
        if self._among_modes:
            return self._among_modes.order
        if self._drawn_with is not None:
            return self._drawn_with._order
        # To a few digits, so that the same fit has the same order on every machine.
        fitted = np.quantile(self._own_cumhazards(self.data.lower), [0.5, 1], method="lower")
        name = " ".join(f"{value:.4g}" for value in fitted).encode()
        noise = hashlib.shake_128(name + self.data.lower.tobytes()).digest(8 * DRAWS)
        return np.frombuffer(noise, "<u8").argsort()
