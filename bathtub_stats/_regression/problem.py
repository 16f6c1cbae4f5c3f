"""A regression as the engine sees it."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._constructions.families import lifetime_model
from .._data.life_data import LifeData
from .._distributions.plain import Weibull
from .._fitting.estimate import Estimate, FitWarning, Problem
from .._fitting.model import Model, Solution, held_parameters
from .._fitting.sample import Sample
from .._fitting.surface import Surface
from .._numerics import Array
from .._report import listed
from .design import Design, described
from .likelihood import ENDLESS, Regressed, RegressionLikelihood, Searchable
from .weibull import weibull_fit

EFFECTS = "time", "hazard"
_NORMAL_FAILURES = 100  # for each parameter: a profile's ends then move by 2% of the width or less
_WIDEST_START = 1.0  # either side of the rough coefficient, in units of the log hazard


@dataclass(frozen=True)
class RegressionProblem(Problem):
    model: Regressed
    design: Design = field(kw_only=True)

    @classmethod
    def of(cls, dist: Any, data: LifeData, design: Design, effect: str, fixed: Any) -> Self:
        base = lifetime_model(dist)
        given = held_parameters(base, fixed, ())
        if given["loc"]:
            raise ValueError("A regression holds loc at 0. Subtract it from the times instead.")
        model = Regressed(base, effect, design.terms)
        return cls(model, data, held_parameters(model, fixed, ()), design=design)

    @cached_property
    def x(self) -> Array:
        return self.design.matrix()

    @property
    def slopes(self) -> list[str]:
        """The coefficients' names among the parameters."""
        return list(self.model._domains)[: self.model._coefficients]

    @cached_property
    def likelihood(self) -> RegressionLikelihood:
        return self.likelihood_of(self.model.base)

    @cached_property
    def _rough(self) -> tuple[Array, Array, Sample]:
        """The Weibull's coefficients, their errors, and the ages that they give the baseline."""
        free = np.array([name not in self.held for name in self.slopes])
        found, (starts, errors) = (
            weibull_fit(self.data, self.x[:, free], True),
            np.zeros((2, free.size)),
        )
        starts[free] = found.theta[:-2]
        errors[free] = np.minimum(np.sqrt(found.cov.diagonal()[:-2]), _WIDEST_START)
        if self.model.effect == "hazard":
            return starts, errors, Sample.of(self.data)
        starts, errors = -starts / found.theta[-2], errors / found.theta[-2]
        factors = self.model.moved((), 1.0, -self.x @ starts)[1]
        return starts, errors, Sample.of(self.data._stretched(factors))

    def likelihood_of(self, base: Model) -> RegressionLikelihood:
        starts, errors, sample = self._rough
        rows = dict(x=self.x, lived=np.where(self.data._units > 0, self.data.lower, 0))
        arguments = base, self.model.effect, self.design.terms
        model = Searchable(*arguments, starts=starts, errors=errors, **rows)
        return RegressionLikelihood(model, sample, self.data, self.x)

    @cached_property
    def profile_surface(self) -> Surface:
        return self.surface

    @property
    def nearly_normal(self) -> bool:
        """Of each level of a factor too, since a rare one has a lopsided likelihood."""
        failed, levels = self.data.failed, [c for c in self.design.covariates if c.levels]
        counts = [np.sum(failed[c.values == level]) for c in levels for level in c.levels]
        return min([failed.sum() / len(self.free), *counts]) >= _NORMAL_FAILURES

    def cautions(self, conditions: dict[str, Any]) -> tuple[str, ...]:
        """What a user must know of the life under these conditions."""
        known, notes = self.data._units > 0, []
        if ways := self.design.outside(conditions, known):
            notes.append(
                f"The conditions lie outside those of the data: {listed(ways)}. This life holds "
                "only if the same law, and the same causes of failure, reach that far."
            )
        for name, values, levels, origin, _ in self.design.covariates:
            failures, value = values[known & self.data.failed], conditions[name]
            if not np.any(failures == value) and (levels or np.all(failures == origin)):
                notes.append(
                    f"No unit failed at {described({name: value})}, so only the lower ends of the "
                    "intervals on its life mean anything."
                )
        return tuple(notes)

    def remarks(self, conditions: dict[str, Any]) -> tuple[str, ...]:
        """On conditions that were tested, but lie beyond all those at which a unit failed."""
        failed = self.data.failed & (self.data._units > 0)
        if self.cautions(conditions) or not self.design.out_of_range(conditions, failed):
            return ()
        return (
            "No unit failed under conditions like these, so this life is carried over from the "
            "others by the model.",
        )

    def contrast(self, test: Any, service: Any) -> Array:
        """What the coefficients multiply in the log of an acceleration factor."""
        both = [self.design.conditions(given) for given in (test, service)]
        for note in dict.fromkeys(self.cautions(both[0]) + self.cautions(both[1])):
            warnings.warn(note, FitWarning, stacklevel=4)
        return self.design.row(both[1]) - self.design.row(both[0])

    def equivalent_ages(
        self, params: Array, row: Array, model: Regressed | None = None
    ) -> LifeData:
        """The data, with each age moved to where the life at `row` has the same survival."""
        model = model or self.model
        count = model._coefficients
        effects = (row - self.x) @ params[:count]
        sign = 1 if model.effect == "time" else -1
        # A row whose own effect is infinite tells nothing of any other conditions.
        data = self.data._replace(
            weights=self.data.weights * (self.x @ params[:count] * sign < ENDLESS)
        )
        if model.effect == "time":
            return data._stretched(model.moved((), 1.0, effects)[1])
        *shapes, _, scale = params[count:]

        def moved(ages: Array) -> Array:
            cumhazard = -model.base._log_survival(ages / scale, shapes)
            x = model.base._time_at(cumhazard * model.moved((), 1.0, -effects)[0][0], shapes)
            return np.where((ages > 0) & (ages < np.inf), np.clip(scale * x, 1e-300, 1e200), ages)

        names = "lower", "upper", "entry", "cutoff"
        return data._replace(**{name: moved(getattr(data, name)) for name in names})

    def solve(self) -> Solution | None:
        """For a Weibull, whose two effects are one model in two forms."""
        free = [name not in self.held for name in self.slopes]
        if not (isinstance(self.model.base, Weibull) and self.data._right_censored_at_most):
            return None
        if any(self.held.values()):  # only loc, and coefficients that are held at 0, may be
            return None
        found = weibull_fit(self.data, self.x if all(free) else self.x[:, free])
        slopes, (c, intercept) = found.theta[:-2], found.theta[-2:]
        scale, jacobian = found.unit * np.exp(-intercept / c), np.eye(found.theta.size)
        jacobian[-1, -2:] = scale * intercept / c**2, -scale / c
        if self.model.effect == "time":
            jacobian[:-2] /= -c
            jacobian[:-2, -2], slopes = slopes / c**2, -slopes / c
        if not (found.regular and 0 < scale < np.inf):
            return None
        root = jacobian @ np.linalg.cholesky(found.cov)
        return Solution((*slopes, c, scale), float(found.loglik), root)


@dataclass(frozen=True)
class EstimateAt(Estimate):
    """An estimate whose life is the one at a row of covariates."""

    problem: RegressionProblem
    x: Array = field(kw_only=True)

    def lives(self, params: Array) -> tuple[Model, Array]:
        return self.problem.model.lives(params, self.x)

    def freeze(self, values: dict[str, float] | None = None) -> Any:
        params = np.array(list((values or self.values).values()))
        return self.problem.model.lives(params, self.x).freeze(...)
