"""The mean number of repairs of a unit by each age since new, where repairs are imperfect."""

from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.averaging.average import tabulated_draws
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.fleet import Wear
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.support import Support
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.constructions.piecewise import Tabulated
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.inference.draws import Draws

from .objectives import KEPT_ON
from .paths import HazardTable, Units, follow, table_ages

_HORIZONS = np.union1d(np.geomspace(1e-4, 0.05, 25)[:-1], np.linspace(0.05, 1, 39))
_TABLE = 160  # ages of each draw's cumulative hazard
_PATHS = 4, 64  # of each draw
_STEPS = 2500  # of all its paths together


class MeanRepairs(Answer):
    """As an answer under minimal repair: its cumulative hazard is that mean number.

    So the same plans, trends and plots serve for it.
    """

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._label = answer._label
        self.data = answer._unrepaired._replace(repairs="minimal")

    @cached_property
    def _observed(self) -> ObservedAges:
        return ObservedAges(self.data, self._answer._observed.is_moved)

    @property
    def _real_rows(self) -> LifeData | None:
        return None if self._answer._real_rows is None else self.data

    @property
    def _doubt(self) -> Support:
        return self._answer._doubt

    @cached_property
    def _ensemble(self) -> Ensemble:
        has_background = self._answer._ensemble.has_background
        return Ensemble(self._draws, self._typical, self._observed, self._doubt, has_background)

    @cached_property
    @quiet
    def _table_of_draws(self) -> tuple[Array, Array, Array]:
        """Ages; and at those, each draw's log rate of repairs and its mean number."""
        ages = KEPT_ON * self._observed.end * _HORIZONS
        means = _mean_counts(self._answer, ages)
        rates = np.maximum(np.gradient(means, ages, axis=0), 1e-30 / ages[:, None])
        return ages, np.log(rates), means

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        return tabulated_draws(*self._table_of_draws)

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        ages, _, means = self._table_of_draws
        median = np.median(means, axis=1)
        rates = np.maximum(np.gradient(median, ages), 1e-30 / ages)
        return Tabulated("mean repairs", ages, np.log(rates), median[0]).freeze()


def _mean_counts(answer: Answer, ages: Array) -> Array:
    """[age, draw]. Each draw is a row with paths of its own, so that their errors average out."""
    restoring = answer._restoring
    assert restoring
    lives = answer._ensemble
    grid = table_ages(np.zeros(1), ages[-1:], _TABLE)[0]
    cumhazards = lives.cumhazard(grid).T
    count = len(cumhazards)
    table = HazardTable(np.tile(grid, (count, 1)), cumhazards[..., None])
    wear = Wear(np.zeros((count, 1)), 0.0, *(part[:, None] for part in restoring.drawn))
    units = Units(table, table, wear, np.zeros(count), np.tile(ages, (count, 1)), np.zeros(count))
    log = restoring.log
    most_repairs = np.bincount(log._history["life"], log.counts * log.failed).max()
    # A draw that needs more steps lies outside any interval.
    steps = int(4 * KEPT_ON * most_repairs) + 20
    paths = 2 ** int(np.log2(np.clip(3 * _STEPS / steps, *_PATHS)))
    moments = follow(units, log._after_failure, np.inf, ages, paths, 1, steps)
    further = (moments.failures[0] - moments.first)[..., 0]
    return further - np.expm1(-np.maximum(lives.cumhazard(ages), 1e-200))


def rate_of_repairs(life: Any) -> Any:
    """What has the rate of repairs as its hazard: under minimal repair, the life itself."""
    if not getattr(life, "_restoring", None):
        return life
    kept = vars(life)
    if "_mean_repairs" not in kept:
        kept["_mean_repairs"] = MeanRepairs(life)
    return kept["_mean_repairs"]
