"""The forecast of a fleet in which each row has conditions of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bathtub_stats._answers.fleet import CLAIM, Subfleet
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.support import Support
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._distributions.life import as_life
from bathtub_stats._fitting.inference.draws import ModelDraws

from .effects import Effects
from .likelihood import Regressed

_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class RowByRow(Subfleet):
    """Rows that each have conditions of their own."""

    effects: Effects
    x: Array
    averaged: list[ModelDraws]  # the lives over which a row's chance of failing is averaged
    doubt_at: Callable[[float], Support]  # by the share of the units that are outside the test

    def _under(self, lives: list[ModelDraws], rows: Array, ages: Array, lengths: Array) -> Array:
        gains = []
        for model, params in lives:
            assert isinstance(model, Regressed)
            before = model.cumhazard(params, self.x[rows], ages)
            after = model.cumhazard(params, self.x[rows], ages + lengths)
            gains.append(np.where(before < np.inf, np.maximum(after - before, 0), np.inf))
        return np.hstack(gains)

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        blocks = np.array_split(np.arange(rows.size), 1 + rows.size // _ROWS_AT_ONCE)
        drawn = (self._under(self.averaged, rows[b], ages[b], lengths[b]) for b in blocks)
        return np.concatenate(list(map(self._centre, drawn)))

    def _centre(self, gains: Array) -> Array:
        """That of the mean chance of failing. One wild draw would rule a mean of repairs."""
        if self.effects.data._is_repaired:
            return np.median(gains, axis=1)
        risks = -np.expm1(-gains).mean(axis=1)
        return np.where(risks < 1, -np.log1p(-risks), np.median(gains, axis=1))

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        model, params = self.effects.best
        return self._under([ModelDraws(model, params[:, None])], rows, ages, lengths)[:, 0]

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self._under(self.effects.drawn, rows, ages, lengths)

    @property
    def _common(self) -> Array:
        """The ages are judged at this set of conditions, to which they and the data are moved."""
        problem = self.effects.problem
        return problem.x[np.argmax(units_of(problem.data) * problem.data.failed)]

    def _moved(self, rows: Array, ages: Array, lengths: Array) -> tuple[ObservedAges, Array, Array]:
        problem = self.effects.problem
        best = self.effects.best
        if problem.model.varied:  # no age stands for another
            return ObservedAges(problem.data), ages, ages + lengths
        move = partial(problem.moved_ages, best, self.x[rows], self._common)
        observed = ObservedAges(problem.equivalent_ages(best, self._common), is_moved=True)
        return observed, move(ages), move(ages + lengths)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        effects = self.effects
        model, params = effects.best
        assert isinstance(model, Regressed)
        observed, since, until = self._moved(rows, ages, lengths)
        life = as_life(model.lives(params, self._common).freeze(...))
        are_outside = effects.design.are_outside(self.x[rows], units_of(effects.data) > 0)
        doubt = self.doubt_at(float(units @ are_outside / units.sum()))
        return observed.support_of_fleet(life, since, until, units, CLAIM, repaired).beside(doubt)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        observed, since, until = self._moved(rows, ages, lengths)
        return observed.are_outside(since, until)
