"""The lives that an answer allows, as the decisions and the verdict read them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.ageing.areas import Areas
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.inference.draws import Draws

from .observed_ages import AllAges, ObservedAges
from .support import Support

_UNFINISHED = 0.01  # of a mean, in the last step of the table, makes it infinite


class Ensemble:
    """Its results have a last axis with an entry for each life."""

    low = 0.0  # the least age
    is_known = False
    has_background = False
    doubt = Support()

    def __init__(
        self,
        draws: Draws,
        typical: Life,
        observed: ObservedAges,
        doubt: Support,
        has_background: bool = False,
    ) -> None:
        self._draws = draws
        self.typical = typical
        self.observed = observed
        self.doubt = doubt
        self.has_background = has_background

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "seen" in state:  # its name in the plans that 0.2 and 0.3 pickled
            state["observed"] = state.pop("seen")
        vars(self).update(state)

    def support(
        self, since: Array, until: Array, claim: str, units: Array = 1.0, repaired: bool = False
    ) -> Support:
        """The one judge of a claim about `units` that go from the ages `since` to `until`.

        They leave at their first failure, unless they are `repaired`.
        """
        if self.doubt.is_bound:
            return self.doubt
        of_ages = self.observed.support_of_fleet(self.typical, since, until, units, claim, repaired)
        return of_ages.beside(self.doubt)._replace(is_named=self.is_named)

    @property
    def is_named(self) -> bool:
        """Whether the user chose the models. Only the default ones come with a background."""
        return not (self.is_known or self.has_background)

    def support_of_early_life(self) -> Support:
        """Nothing in the later ages can show whether units fail early."""
        if not (self.is_known or self.observed.data._has_true_ages):
            return self.observed.doubt_of_ageing
        support = self.support(0.0, self.observed.early_life(self.typical.median), "the early life")
        return support._replace(is_refused=True) if support.is_extrapolated else support

    def cumhazard(self, t: Array) -> Array:
        return self._draws.cumhazard(t)

    def hazard(self, t: Array) -> Array:
        return np.exp(self._draws.log_hazard(t))

    def gained(self, start: Array, length: Array) -> Array:
        before = self.cumhazard(start)
        gain = np.maximum(self.cumhazard(start + length) - before, 0)
        return np.where(before < np.inf, gain, np.inf)

    @property
    def final_hazard(self) -> Array:
        return self.hazard(self._table[0][-1])

    def grid(self, count: int, horizon: float = np.inf) -> Array:
        ages = self.observed.ages(count // 2)
        ages = ages[ages < 30 * self.observed.end]
        if self.observed.is_repaired and horizon == np.inf:
            return ages
        return ages[self.typical.cumhazard(ages) < min(horizon, 20)]

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        ages = self.observed.ages(120)
        cumhazard = self.cumhazard(ages)
        panels = _area(ages[:-1], ages[1:], cumhazard[:-1], cumhazard[1:])
        return ages, cumhazard, np.cumsum(np.vstack([ages[0] * np.exp(-cumhazard[0]), panels]), 0)

    def up_to(self, t: Array) -> Array:
        """The mean of min(life, t)."""
        ages, cumhazard, areas = self._table
        cell = np.maximum(np.searchsorted(ages, t, side="right") - 1, 0)
        inside = areas[cell] + _area(ages[cell], t, cumhazard[cell], self.cumhazard(t))
        return np.where(np.asarray(t < ages[0])[..., None], np.asarray(t)[..., None], inside)

    @cached_property
    def mean(self) -> Array:
        areas = self._table[2]
        return np.where(areas[-1] - areas[-2] > _UNFINISHED * areas[-1], np.inf, areas[-1])

    def mean_residual(self, t: Array) -> Array:
        """Up to the table's far end, so that lives with an infinite mean can still be compared."""
        return np.maximum(self._table[2][-1] - self.up_to(t), 0) * np.exp(self.cumhazard(t))


class KnownLaw(Ensemble):
    """A law that is taken as known: one draw, with exact areas, that has seen every age."""

    is_known = True

    def __init__(self, life: Life) -> None:
        self.typical = life
        self.low = life.low
        self.observed = AllAges()  # type: ignore[assignment]

    @cached_property
    def _areas(self) -> Areas:
        return Areas(self.typical)

    def cumhazard(self, t: Array) -> Array:
        return _as_draw(self.typical.cumhazard(np.asarray(t)))

    def hazard(self, t: Array) -> Array:
        return _as_draw(self.typical.hazard(np.asarray(t)))

    def gained(self, start: Array, length: Array) -> Array:
        return _as_draw(self.typical.gained(start, length))

    @property
    def final_hazard(self) -> Array:
        return _as_draw(self.typical.final_hazard)

    def grid(self, count: int, horizon: float = np.inf) -> Array:
        return self.typical.grid(count, horizon)

    def up_to(self, t: Array) -> Array:
        return _as_draw(self._areas.up_to(t))

    @cached_property
    def mean(self) -> Array:
        return _as_draw(self._areas.mean)

    def mean_residual(self, t: Array) -> Array:
        return _as_draw(self._areas.mean_residual(t))


def _as_draw(values: Array) -> Array:
    return np.asarray(values)[..., None]


def _area(start: Array, stop: Array, at_start: Array, at_stop: Array) -> Array:
    """Under a survival that is a power of time between the two ages."""
    length = _as_draw(np.log(stop / start))
    start = _as_draw(start)
    rise = np.fmax(length - (at_stop - at_start), -np.inf)
    return start * np.exp(-at_start) * length * special.exprel(rise)
