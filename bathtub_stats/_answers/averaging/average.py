"""The answer of many models together."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.phases import CHANGE_FACTOR
from bathtub_stats._answers.weak_units import weak_units
from bathtub_stats._common.digits import chance
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.special import EXTINCT
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._distributions.constructions.piecewise import TableOfLives, Tabulated
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws, stacked
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.sample import Sample

from .unobserved import Unobserved

_WILD = 0.99  # the quantile at which a rate of repairs is cut before its mean is taken
_SHOWN = 0.01  # the least weight that a summary lists


class Average(Answer):
    """The answer of many models together. Print it for a summary.

    Attributes
    ----------
    distribution : frozen distribution
        The life of a new unit. Over the observed ages it is the mixture of all the posterior draws;
        beyond them it follows their median hazard.
    weights : dict
        Each model's weight, by name, the largest first.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub"), over the
        observed ages. Early failures are a hazard that falls to half or less while most units
        survive, and wear-out is one that ends at twice its lowest level or more. Each must also
        account for at least one failure among the units of the data.
    resolution : float
        The step to which failure times were taken to be rounded; 0 if they were taken as exact.
    variation : ConfidenceInterval or None
        For a log of several repaired units: the standard deviation of the log hazard between units,
        with its 95% interval. `distribution` then has the mean hazard of the units.
    restoration : ConfidenceInterval or None
        Under imperfect repair: the share of the wear that a repair undoes, 1 - q, with its 95%
        interval. `distribution` and `chances` are then about the effective age.
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
        The data.

    See Also
    --------
    bathtub_stats.average_fits : The function that returns it.
    """

    _label = "average"
    _adds_unseen = False  # what no model may rule out; only the default candidates get that
    _is_moved = False
    _lent_to = 0.0

    def __init__(
        self,
        data: LifeData,
        weights: dict[str, float],
        by_model: list[ModelDraws],
        resolution: float,
        assumed: tuple[str, ...] = (),
        adds_unseen: bool = False,
    ) -> None:
        self.data = data
        self.weights = weights
        self.resolution = resolution
        self._by_model = by_model
        self._assumed = assumed
        self._adds_unseen = adds_unseen

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_own_units" in state:  # as versions 0.2 and 0.3 stored it
            state["_is_moved"] = not state.pop("_own_units")
        if "_groups" in state:
            state["_by_model"] = state.pop("_groups")
        super().__setstate__(state)

    @cached_property
    def _observed(self) -> ObservedAges:
        return ObservedAges(self._aged, self._is_moved, self._lent_to)

    @cached_property
    def _checked_sample(self) -> Sample:
        if self._aged._rounding or self._is_moved:
            return self._observed.sample
        return Sample.of(with_rounding(self.data, self.resolution))  # stored by an earlier version

    @property
    def _model_weights(self) -> dict[str, float]:
        return self.weights

    @cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self._draws, self._typical, self._observed, self._doubt, self._adds_unseen)

    @property
    def variation(self) -> ConfidenceInterval[float] | None:
        """For a log of several units, the standard deviation of the log hazard between them."""
        return self._variation(0.95)

    def _variation(self, level: float) -> ConfidenceInterval[float] | None:
        return None

    @cached_property
    def _ages(self) -> Array:
        return self._observed.ages(150)

    @cached_property
    @quiet
    def _unobserved(self) -> Unobserved:
        return Unobserved.drawn()

    @cached_property
    @quiet
    def _on_grid(self) -> tuple[Array, Array, Array]:
        """Ages; and at those, each draw's log hazard and cumulative hazard."""
        draws = Draws(self._by_model)
        table = self._ages, draws.log_hazard(self._ages), draws.cumhazard(self._ages)
        if self._adds_unseen:
            table = self._unobserved.added_to(*table, self._observed)
        if self._has_no_walls:
            table = self._unobserved.without_walls(*table, self._observed.end)
        return table

    @property
    def _has_no_walls(self) -> bool:
        return bool(self._restoring) and self._adds_unseen

    @property
    def _is_tabulated(self) -> bool:
        """Whether the draws are those of the table, and no longer the models' own."""
        return self._adds_unseen

    @cached_property
    @quiet
    def _own_draws(self) -> Draws:
        if not self._is_tabulated:
            return Draws(self._by_model)
        return tabulated_draws(*self._on_grid)

    @cached_property
    def _draws(self) -> Draws:
        return self._own_draws

    def _mean_log_hazard(self) -> Array:
        """Each draw counts by its survivors. Units that are repaired all survive."""
        _, log_hazard, cumhazard = self._on_grid
        if self._restoring:  # a draw with another q was fitted to other ages, and is wild at these
            return np.median(log_hazard, axis=1)
        if self._observed.is_repaired and self._has_no_walls:
            highest = np.quantile(log_hazard, _WILD, axis=1, keepdims=True, method="lower")
            cut = np.minimum(log_hazard, highest)
            return special.logsumexp(cut, axis=1) - np.log(cut.shape[1])
        lost = (
            np.zeros_like(cumhazard) if self._observed.is_repaired else np.minimum(cumhazard, 1e300)
        )
        alive = special.log_softmax(-lost, axis=1)
        return special.logsumexp(np.where(cumhazard < np.inf, alive + log_hazard, -np.inf), axis=1)

    @cached_property
    @quiet
    def _best_levels(self) -> tuple[Array, Array, Array]:
        """Ages; and at those, the log hazard of `distribution` and the share that has failed."""
        ages, log_hazard, cumhazard = self._on_grid
        end = self._observed.last
        mixed = self._mean_log_hazard()
        # A few draws in which some units never fail would give the mixture an infinite mean.
        median = np.sort(log_hazard)[:, log_hazard.shape[1] // 2]
        last = np.searchsorted(ages, end * 1.001)
        joined = median + (mixed - median)[last] * (end / ages)
        levels = np.where(np.arange(ages.size) < last, mixed, joined)
        return ages, levels, -np.expm1(-cumhazard).mean(axis=1)

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        """The life of a new unit, as a frozen distribution."""
        return tabulated(*self._best_levels, self._observed)

    def _table(self) -> Table:
        rows = leading(self.weights)
        early, late, both = map(chance, self.chances.values())
        shape = (
            f"The chance of early failures is {early}, of wear-out {late}, and of both (a bathtub) "
            f"{both}. A change in the hazard counts from a factor of {CHANGE_FACTOR:g}."
        )
        weak = weak_units(self)
        title = f"Average of {len(self.weights)} models: {self.data}"
        return Table(
            title,
            ["model", "weight"],
            rows,
            "<>",
            [
                *filter(None, [shape, self._restoration_in_words(), weak and weak.sentence()]),
                *self.notes,
            ],
        )


def tabulated_draws(ages: Array, log_hazard: Array, cumhazard: Array) -> Draws:
    """From tables by [age, draw]."""
    numbers = np.arange(log_hazard.shape[1])
    table = TableOfLives(ages, log_hazard, cumhazard)
    return Draws([ModelDraws(table, stacked([numbers, 0, 1], numbers.size))])


def tabulated(ages: Array, levels: Array, cdf: Array, observed: ObservedAges) -> FrozenLifetime:
    """The table runs from where units can fail until none is left, or none can fail any more."""
    reached = np.cumsum(np.exp(levels) * np.diff(ages, prepend=0))
    kept = (cdf > 1e-200) & (np.abs(levels + np.log(ages)) < 500)
    is_observed = ages <= observed.last * (2 if observed.is_repaired else 1)
    kept &= (np.append(0, reached[:-1]) < EXTINCT) | is_observed
    first = -np.log1p(-min(cdf[kept][0], 0.999))
    return Tabulated("average", ages[kept], levels[kept], first).freeze()


def leading(weights: dict[str, float]) -> list[list[str]]:
    return [[name, f"{weight:.2f}"] for name, weight in weights.items() if weight >= _SHOWN][:8]
