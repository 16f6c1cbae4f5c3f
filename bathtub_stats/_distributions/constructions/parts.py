"""The formulas of a life that is made of parts, whether those are families or known laws."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.special import log_sum, patch
from bathtub_stats._distributions import mixing, redundancy

from .built import Built

_STEP = 1e-4  # of an age, for a difference


class OfParts(Built):
    """The first three methods give a list, with an entry for each part."""

    def _cumhazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError

    def _log_hazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError

    def _log_densities(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        raise NotImplementedError

    def _combined(self, cumhazards: list[Array], shapes: Sequence[Array]) -> Array:
        raise NotImplementedError

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return self._combined(self._cumhazards(x, shapes), shapes)

    def _shares_at(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        """Of the failures at this age, the share that each part's own failure brings about."""
        now = self._cumhazards(x, shapes)
        later = self._cumhazards(x * (1 + _STEP), shapes)
        rises = [
            self._combined([*now[:i], later[i], *now[i + 1 :]], shapes)
            - self._combined(now, shapes)
            for i in range(len(now))
        ]
        return [np.nan_to_num(rise / sum(rises)) for rise in rises]


class InSeries(OfParts):
    """A unit has every part, and fails with the first of them."""

    def _combined(self, cumhazards: list[Array], shapes: Sequence[Array]) -> Array:
        return sum(cumhazards)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return log_sum(*self._log_hazards(x, shapes))


class Redundant(OfParts):
    """A unit has every part, and works until more than `_spares` of them have failed."""

    _spares: int

    def _combined(self, cumhazards: list[Array], shapes: Sequence[Array]) -> Array:
        return redundancy.cumhazard(self._spares, cumhazards)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        # At the start, an infinite hazard can meet a chance of 0.
        at_start = partial(self._end_limit, self._later_log_hazard, 0)
        return patch(self._later_log_hazard(x, *shapes), x == self._range.low, at_start, *shapes)

    def _later_log_hazard(self, x: Array, *shapes: Array) -> Array:
        return redundancy.log_hazard(
            self._spares, self._cumhazards(x, shapes), self._log_hazards(x, shapes)
        )


class Mixed(OfParts):
    """A unit belongs to one of the parts."""

    def _proportions(self, shapes: Sequence[Array]) -> Sequence[Array]:
        raise NotImplementedError

    def _combined(self, cumhazards: list[Array], shapes: Sequence[Array]) -> Array:
        return mixing.cumhazard(self._proportions(shapes), cumhazards)

    def _log_pdf(self, x: Array, *shapes: Array) -> Array:
        pairs = zip(self._proportions(shapes), self._log_densities(x, shapes))
        return log_sum(*(np.log(share) + log_density for share, log_density in pairs))

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return mixing.log_hazard(
            self._proportions(shapes), self._cumhazards(x, shapes), self._log_hazards(x, shapes)
        )
