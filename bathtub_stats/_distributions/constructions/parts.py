"""The formulas of a life that is made of parts, whether those are families or known laws."""

from collections.abc import Sequence

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.special import log_sum
from bathtub_stats._distributions import mixing

from .built import Built


class OfParts(Built):
    """Each of these gives a list, with an entry for each part."""

    def _cumhazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError

    def _log_hazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError

    def _log_densities(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError


class InSeries(OfParts):
    """A unit has every part, and fails with the first of them."""

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return sum(self._cumhazards(x, shapes))

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return log_sum(*self._log_hazards(x, shapes))


class Mixed(OfParts):
    """A unit belongs to one of the parts."""

    def _proportions(self, shapes: Sequence[Array]) -> Sequence[Array]:
        raise NotImplementedError

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return mixing.cumhazard(self._proportions(shapes), self._cumhazards(x, shapes))

    def _log_pdf(self, x: Array, *shapes: Array) -> Array:
        pairs = zip(self._proportions(shapes), self._log_densities(x, shapes))
        return log_sum(*(np.log(share) + log_density for share, log_density in pairs))

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return mixing.log_hazard(
            self._proportions(shapes), self._cumhazards(x, shapes), self._log_hazards(x, shapes)
        )
