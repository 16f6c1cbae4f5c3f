"""What a regression's coefficients do to the ages and the lives of its rows."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.inference.draws import ModelDraws

from .likelihood import ENDLESS, Regressed
from .problem import RegressionProblem


class Effects:
    """`best` is one `Regressed` model with one set of its parameters. `draw` gives many."""

    def __init__(
        self, problem: RegressionProblem, best: ModelDraws, draw: Callable[[], list[ModelDraws]]
    ) -> None:
        self.problem = problem
        self.design = problem.design
        self.data = problem.data
        self.best = best
        self._draw = draw

    @cached_property
    def drawn(self) -> list[ModelDraws]:
        return self._draw()

    @cached_property
    def worn(self) -> LifeData:
        """The rows at their effective ages, each under its own conditions."""
        problem = self.problem
        return problem.worn(self.best.params) if problem.has_history else with_rounding(self.data)

    def as_mild_as(self, conditions: dict[str, Any]) -> LifeData:
        """The rows that were tested under these conditions, or under milder ones."""
        problem = self.problem
        main = problem.model.main
        effects = (problem.x - problem.design.row(conditions))[:, main] @ self.best.params[main]
        return self.data._rows(effects >= 0 if problem.model.effect == "time" else effects <= 0)

    def is_endless(self, x: Array) -> Array:
        """Whether only an infinite coefficient gives the life at these conditions."""
        main = self.problem.model.main
        return np.abs(x[..., main] @ self.best.params[main]) > ENDLESS

    def carried_lives(self, row: Array) -> tuple[list[ModelDraws], list[Array]]:
        """The draws at these conditions, with the doubt about the way there kept apart.

        Each is the life at the nearest conditions under which a unit failed, carried here by the
        best coefficients. Beside them stand the log effects that each draw's own would add.
        """
        problem = self.problem
        main = problem.model.main
        slopes = np.hstack([params[main] for _, params in self.drawn])
        failing = problem.x[self.data.failed & (units_of(self.data) > 0)]
        ways = row[main] - failing[:, main]
        variances = np.sum(ways @ np.atleast_2d(np.cov(slopes)) * ways, axis=1)
        way = ways[np.argmin(variances)]
        lives = []
        departures = []
        for model, params in self.drawn:
            assert isinstance(model, Regressed)
            departure = way @ (params[main] - self.best.params[main, None])
            lives.append(model.lives(params, row, -departure))
            departures.append(departure)
        return lives, departures

    def own_cumhazards(self, ages: Array) -> Array:
        """Of each row, at its age among these."""
        model, params = self.best
        assert isinstance(model, Regressed)
        return model.cumhazard(params, self.problem.x, ages)

    def ages_along(self, name: str, others: dict[str, Any]) -> Array:
        """Of each row, at its own value of this covariate and at the `others` of the rest."""
        problem = self.problem
        main = problem.model.main
        offsets = (self.design.row(self.design.conditions(others)) - problem.x)[:, main]
        offsets[:, self.design.terms.index(name)] = 0
        ages = np.where(self.worn.counts > 0, self.worn.times, np.nan)
        if problem.model.effect != "time":
            return np.where(offsets.any(axis=1), np.nan, ages)
        return ages * np.exp(offsets @ self.best.params[main])
