"""The answer of many models together."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._ageing.ensemble import CHANGE_FACTOR, MOST_SURVIVORS, Ensemble, ages_of
from .._ageing.useful_life import weak_units
from .._constructions.piecewise import Tabulated
from .._data.life_data import LifeData
from .._fitting.estimate import FitWarning
from .._frozen import FrozenLifetime
from .._inference.answer import Posterior
from .._inference.draws import Draws, Group
from .._inference.intervals import ConfidenceInterval, interval_of_draws
from .._numerics import quiet
from .._numerics.special import EXTINCT
from .._regression.design import described
from .._regression.likelihood import Regressed
from .._regression.problem import RegressionProblem
from .._report import Table, Tabular, chance

_SHOWN = 0.01  # the least weight that a summary lists


class Average(Posterior):
    """The answer of many models together. Print it for a summary.

    Attributes
    ----------
    distribution : frozen distribution
        The life of a new unit. Over the ages of the data it is the weighted mixture of all the
        plausible lives; beyond them it follows their median hazard.
    weights : dict
        Each model's weight, by name, the largest first.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub"), from the
        first failure to the end of the data. Early failures are a hazard that falls to half or
        less, and wear-out one that ends at twice its lowest or more; each must also account for
        at least one failure among the units of the data.
    resolution : float
        The step to which failure times were taken to be rounded; 0 if they were taken as exact.
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
    """

    _label = "average"

    def __init__(
        self,
        data: LifeData,
        weights: dict[str, float],
        groups: list[Group],
        resolution: float,
        assumed: tuple[str, ...],
    ) -> None:
        self.data, self.weights, self.resolution = data, weights, resolution
        self._groups, self._assumed = groups, assumed

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self._groups)

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        ages, end = ages_of(self._sample, 150), self._sample.extent.last
        cumhazard, log_hazard = self._draws.cumhazard(ages), self._draws.log_hazard(ages)
        alive = special.log_softmax(-np.minimum(cumhazard, 1e300), axis=1)
        mixed = special.logsumexp(np.where(cumhazard < np.inf, alive + log_hazard, -np.inf), axis=1)
        # A few draws in which some units never fail would give the mixture an infinite mean.
        median = np.sort(log_hazard)[:, log_hazard.shape[1] // 2]
        last = np.searchsorted(ages, end * 1.001)
        joined = median + (mixed - median)[last] * (end / ages)
        levels = np.where(np.arange(ages.size) < last, mixed, joined)
        cdf = -np.expm1(-cumhazard).mean(axis=1)
        # The table runs from where units can fail until none is left, or none can fail any more.
        reached = np.cumsum(np.exp(levels) * np.diff(ages, prepend=0))
        kept = (cdf > 1e-200) & (np.abs(levels + np.log(ages)) < 500)
        kept &= np.append(0, reached[:-1]) < EXTINCT
        first = -np.log1p(-cdf[kept][0])
        return Tabulated("average", ages[kept], levels[kept], first).freeze()

    @cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self)

    @property
    @quiet
    def chances(self) -> dict[str, float]:
        return dict(self._ensemble.chances)

    @property
    @quiet
    def notes(self) -> tuple[str, ...]:
        survivors, notes = self._ensemble.survivors, list(self._assumed)
        if self.data._right_truncated[self.data._units > 0].all():
            notes.append(
                "Only units that failed by a cutoff are in the data, so they show the shape of "
                "the early life but hardly what share of all units fails: every reliability and "
                "life here rests on the models' guess at that."
            )
        elif survivors > MOST_SURVIVORS:
            notes.append(
                f"The data end at {self.data._end:g}, and {chance(survivors)} of units outlive "
                "them. They give only a lower bound on the mean life, and say nothing of wear-out "
                "after that age."
            )
        if (entry := self.data.entry[self.data._units > 0].min()) > 0:
            notes.append(
                f"No unit was watched before the age of {entry:g}, so the share that fails "
                "earlier is the models' guess."
            )
        return tuple(notes)

    def _table(self) -> Table:
        rows = _leading(self.weights)
        early, late, both = map(chance, self.chances.values())
        shape = (
            f"Chance of early failures {early}, of wear-out {late}, of both (a bathtub) {both}. "
            f"A change in the hazard counts from a factor of {CHANGE_FACTOR:g}."
        )
        weak = weak_units(self._ensemble)
        title = f"Average of {len(self.weights)} models: {self.data}"
        return Table(
            title,
            ["model", "weight"],
            rows,
            "<>",
            [shape, *([weak.sentence()] if weak else []), *self.notes],
        )


def _leading(weights: dict[str, float]) -> list[list[str]]:
    return [[name, f"{weight:.2f}"] for name, weight in weights.items() if weight >= _SHOWN][:8]


class AveragedRegression(Tabular):
    """A regression whose baseline is an average of many models. Print it for a summary.

    Attributes
    ----------
    coefficients : dict
        Their medians, named as in `Regression`.
    weights, resolution, data
        As in `Average`.
    """

    def __init__(
        self,
        problem: RegressionProblem,
        weights: dict[str, float],
        groups: list[Group],
        resolution: float,
        assumed: tuple[str, ...],
    ) -> None:
        self.data, self.weights, self.resolution = problem.data, weights, resolution
        self._problem, self._assumed, terms = problem, assumed, problem.design.terms
        bases = (getattr(model, "base", model) for model, _ in groups)
        self._groups = [Group(base, params) for base, (_, params) in zip(bases, groups)]
        self._slopes = np.hstack([params[: len(terms)] for _, params in groups])
        medians = np.median(self._slopes, axis=1) / problem.design.units
        self.coefficients: dict[str, float] = dict(zip(terms, medians.tolist()))

    @quiet
    def at(self, conditions: Any) -> Average:
        """The life under these conditions, as in `Regression.at`."""
        problem, effect = self._problem, self._problem.model.effect
        given = problem.design.conditions(conditions)
        row, notes = problem.design.row(given), problem.cautions(given)
        for note in notes:
            warnings.warn(note, FitWarning, stacklevel=3)
        models = [Regressed(base, effect, problem.design.terms) for base, _ in self._groups]
        lives = [model.lives(params, row) for model, (_, params) in zip(models, self._groups)]
        # The leading model's most central draw says how the rows' ages carry over.
        leader = int(np.argmax([params.shape[1] for _, params in self._groups]))
        params, centre = self._groups[leader].params, np.median(self._slopes, axis=1)[:, None]
        typical = params[:, np.abs(params[: len(centre)] - centre).sum(axis=0).argmin()]
        data = problem.equivalent_ages(typical, row, models[leader])
        notes = (*self._assumed, *notes, *problem.remarks(given))
        life = Average(data, self.weights, lives, self.resolution, notes)
        life._own_units, life._label = False, f"average at {described(given)}"
        return life

    def confidence_interval(
        self, name: str, confidence_level: float = 0.95, *, alternative: str = "two-sided"
    ) -> ConfidenceInterval[float]:
        """A Bayesian interval for a coefficient."""
        design = self._problem.design
        if name not in design.terms:
            raise ValueError(f"Expected one of {design.terms}, not {name!r}.")
        draws = (self._slopes / design.units[:, None])[design.terms.index(name)]
        return interval_of_draws(draws, confidence_level, alternative, (-np.inf, np.inf))

    @quiet
    def acceleration(
        self, test: Any, service: Any, confidence_level: float = 0.95
    ) -> ConfidenceInterval[float]:
        """As in `Regression.acceleration`."""
        if self._problem.model.effect != "time":
            raise ValueError("An acceleration factor needs effect='time'.")
        factors = np.exp(self._problem.contrast(test, service) @ self._slopes)
        return interval_of_draws(factors, confidence_level, "two-sided", None)

    def _table(self) -> Table:
        rows = [
            [name, f"{value:.4g}", "{:.4g} to {:.4g}".format(*self.confidence_interval(name))]
            for name, value in self.coefficients.items()
        ]
        leading = ", ".join(" ".join(row) for row in _leading(self.weights))
        title = f"Effects on {self._problem.model.effect}, over many baselines: {self.data}"
        notes = [f"Weights: {leading}.", *self._assumed]
        return Table(title, ["", "median", "95% interval"], rows, "<>>", notes)
