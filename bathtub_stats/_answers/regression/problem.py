"""A regression as the engine sees it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import stats

from bathtub_stats._answers.service import at_service_ages
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.notes import Note, described, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import REAL
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.constructions.families import lifetime_model
from bathtub_stats._distributions.plain import Weibull
from bathtub_stats._fitting.climb import Peaks, climb
from bathtub_stats._fitting.estimate import Estimate, Problem
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.model import Model, Solution, held_parameters, parameter_domains
from bathtub_stats._fitting.sample import Sample
from bathtub_stats._fitting.search import search
from bathtub_stats._fitting.surface import Surface
from bathtub_stats._fitting.weibull import weibull_fit, weibull_solution

from .design import Design
from .likelihood import ENDLESS, Regressed, RegressionLikelihood, Searchable, coefficient

EFFECTS = "time", "hazard"
OUTSIDE = "outside"  # the kind of a note on conditions that were not tested
MOST_SETS = 10  # of conditions: more lines than this cannot be told apart
_NORMAL_FAILURES = 100  # for each parameter: a profile's ends then move by 2% of the width or less
_FIRST_ROWS = 300  # enough to show that a continuous covariate has many values
_LARGE_ROWS = 300  # on which a climb from a guess begins
_MOST_DROPPED = 3  # with more covariates, the search does not also start from leaving out each
_WIDEST_START = 1.0  # either side of the rough coefficient, in units of the log hazard


class Rough(NamedTuple):
    starts: Array  # of the coefficients
    errors: Array  # how far from those the search starts
    cov: Array
    sample: Sample  # with the ages that they give the baseline


@dataclass(frozen=True)
class RegressionProblem(Problem):
    model: Regressed
    design: Design = field(kw_only=True)

    @classmethod
    def of(
        cls, dist: Any, data: LifeData, design: Design, effect: str, fixed: Any, free: Any = ()
    ) -> Self:
        base = lifetime_model(dist)
        fixed = dict(fixed)
        model = Regressed(base, effect, design)
        known = {
            coefficient(term): number_in(coefficient(term), fixed.pop(term), REAL) * unit
            for term, unit in zip(design.terms, design.units.tolist())
            if term in fixed and term not in parameter_domains(base)
        }
        if held_parameters(base, fixed, free).get("loc") != 0:
            raise ValueError("A regression holds loc at 0. Subtract it from the times instead.")
        return cls(model, data, held_parameters(model, fixed | known, free), design=design)

    @cached_property
    def x(self) -> Array:
        return self.design.matrix()

    @cached_property
    def conditions(self) -> Array:
        """For each row, the number of its set of conditions."""
        order = np.lexsort(self.x.T[::-1])
        numbers = np.empty(order.size, int)
        numbers[order] = np.append(0, np.cumsum(np.any(np.diff(self.x[order], axis=0), axis=1)))
        return numbers

    @cached_property
    def rows(self) -> LifeData:
        """Each of a few sets of conditions is a test, with an end of its own."""
        return self.data._unrounded(self.conditions if self.has_few_sets else None)

    @cached_property
    def has_few_sets(self) -> bool:
        if len(np.unique(self.x[:_FIRST_ROWS], axis=0)) > MOST_SETS:
            return False  # without sorting every row
        return bool(self.conditions.max() < MOST_SETS)

    @property
    def slopes(self) -> list[str]:
        """The coefficients' names among the parameters."""
        return list(self.model._domains)[: self.model._coefficients]

    @cached_property
    def likelihood(self) -> RegressionLikelihood:
        return self.likelihood_of(self.model.base)

    @cached_property
    def rough(self) -> Rough:
        """A Weibull regression, which only guides the search and the sampler."""
        model = self.model
        timed = self.model.effect == "time"
        starts = np.array([self.held.get(name, 0.0) for name in self.slopes])
        starts[model.main.stop :] = 0
        free = np.flatnonzero([name not in self.held for name in self.slopes[model.main]])
        known = self.rows
        if timed and starts.any():
            known = known._stretched(np.exp(-self.x @ starts))
        weibull = weibull_fit(known, self.x[:, free], True)
        cov = np.eye(starts.size)
        c = weibull.theta[-2]
        starts[free] = weibull.theta[:-2] / (-c if timed else 1)
        cov[np.ix_(free, free)] = weibull.cov[:-2, :-2] / (c * c if timed else 1)
        errors = np.sqrt(cov.diagonal())
        errors[free] = np.minimum(errors[free], _WIDEST_START / (c if timed else 1))
        factors = np.exp(np.clip(self.x @ starts * (-1 if timed else 1 / c), -300, 300))
        return Rough(starts, errors, cov, Sample.of(self.rows._stretched(factors)))

    def likelihood_of(self, base: Model) -> RegressionLikelihood:
        starts, errors, _, moved = self.rough
        effect = self.model.effect
        rows = dict(x=self.x, lived=np.where(units_of(self.data) > 0, self.rows.lower, 0))
        model = Searchable(base, effect, self.design, starts=starts, errors=errors, **rows)
        sample = moved if effect == "time" else Sample.of(self.rows)
        return RegressionLikelihood(model, sample, self.rows, self.x)

    @cached_property
    def searched(self) -> tuple[Surface, Peaks]:
        """It also climbs from the best fit of each model that is nested in this one.

        With guesses, which come from such a fit, it climbs from those alone.
        """
        if self.guesses:
            rough = Surface(self.surface.transform, self.surface.criterion.binned(_LARGE_ROWS))
            start = rough.transform.locate(self.guesses, rough.transform.starts(1)[0][0])
            return rough, climb(rough, start[None])
        rough, peaks = search(self.surface, self.guesses)
        whole = rough.transform
        design = self.design
        free = {name for name in self.slopes if name in whole.axes}
        nested = [free, set(self.slopes[self.model.main]), set(self.slopes[self.model.main.stop :])]
        if len(design.covariates) <= _MOST_DROPPED:
            nested += [set(map(coefficient, design.terms_of(c.name))) for c in design.covariates]
        smaller = {tuple(sorted(names & free)) for names in nested} - {()}
        tops = np.empty((0, len(whole.axes)))
        for names in (
            sorted(smaller, key=lambda names: (-len(names), names)) if self.model._effort else ()
        ):
            zeros = dict.fromkeys(names, 0.0)
            kept = ~np.isin(whole.axes, names)
            surface = Surface(
                replace(whole, held=whole.held | zeros, pinned=zeros), rough.criterion
            )
            with suppress(stats.FitError):
                inner = (
                    search(surface, {})[1].join(climb(surface, tops[:, kept]))
                    if kept.any()
                    else None
                )
                if inner is not None and not inner.spike.all():
                    tops = np.vstack([tops, np.zeros(kept.size)])
                    tops[-1, kept] = inner.z[~inner.spike][0]
        return rough, peaks.join(climb(rough, tops)) if len(tops) else peaks

    @cached_property
    def profile_surface(self) -> Surface:
        return self.surface

    @property
    def is_large(self) -> bool:
        return self.data.n_failed >= _NORMAL_FAILURES * len(self.free)

    @property
    def nearly_normal(self) -> bool:
        """Of each level of a factor too, since a rare one has a lopsided likelihood."""
        failed = self.data.failed
        levels = [c for c in self.design.covariates if c.levels]
        counts = [np.sum(failed[c.values == level]) for c in levels for level in c.levels]
        return min([failed.sum() / len(self.free), *counts]) >= _NORMAL_FAILURES

    def cautions(self, conditions: dict[str, Any]) -> tuple[Note, ...]:
        """What a user must know of the life under these conditions."""
        known = units_of(self.data) > 0
        notes = []
        if ways := self.design.outside(conditions, known):
            notes.append(
                Note(
                    "The conditions lie outside those of the data: {ways}. The estimates hold only "
                    "if the same life-stress relationship and failure mechanisms apply there.",
                    kind=OUTSIDE,
                    ways=joined(ways, ", ", "and"),
                )
            )
        for name, values, levels, origin, *_ in self.design.covariates:
            failures = values[known & self.data.failed]
            value = conditions[name]
            unfailed = not np.any(failures == value) and (levels or np.all(failures == origin))
            if unfailed and coefficient(name) not in self.held:
                notes.append(
                    Note(
                        "No unit failed at {where}, so only the lower ends of the intervals on "
                        "its life mean anything.",
                        kind="no failure",
                        where=described({name: value}),
                    )
                )
        return tuple(notes)

    def remarks(self, conditions: dict[str, Any]) -> tuple[Note, ...]:
        """On conditions that were tested, but lie beyond all those at which a unit failed."""
        failed = self.data.failed & (units_of(self.data) > 0)
        if self.cautions(conditions) or not self.design.out_of_range(conditions, failed):
            return ()
        carried = Note(
            "No unit failed under conditions like these, so this life is carried over from the "
            "others by the model.",
            kind="carried",
        )
        return (carried,)

    def contrast(self, test: Any, service: Any) -> Array:
        """What the coefficients multiply in the log of an acceleration factor."""
        if self.model.varied:
            raise ValueError(
                "Where a shape varies, no one factor carries ages from test to service. Compare "
                "B-lives from fit.at(), or fit without vary=."
            )
        return self.design.row(service) - self.design.row(test)

    def moved_ages(self, life: ModelDraws, x: Array, row: Array, ages: Array) -> Array:
        """From the conditions `x`, to where the life at `row` has the same survival."""
        model, params = life
        assert isinstance(model, Regressed)
        if model.effect == "time" and not model.varied:
            return ages * model.moved((), 1.0, (row - x) @ params[: row.size])[1]
        *shapes, _, scale = model.lives(params, row).params
        moved = scale * model.family._time_at(model.cumhazard(params, x, ages), shapes)
        return np.where((ages > 0) & (ages < np.inf), np.clip(moved, 1e-300, 1e200), ages)

    def equivalent_ages(self, life: ModelDraws, row: Array) -> LifeData:
        """The data, with each age moved to the conditions of `row`."""
        main = self.model.main
        sign = 1 if self.model.effect == "time" else -1
        # A row whose own effect is infinite tells nothing of any other conditions.
        kept = self.x[:, main] @ life.params[main] * sign < ENDLESS
        # Nor does one with another shape, if some have this one.
        alike = kept & np.all(self.x[:, main.stop :] == row[main.stop :], axis=1)
        moved = at_service_ages(self.rows, partial(self.moved_ages, life, self.x, row))
        weights = self.data.weights * (alike if alike.any() else kept)
        return moved._replace(weights=weights)

    def solve(self) -> Solution | None:
        """For a Weibull, whose two effects are one model in two forms."""
        free = [name not in self.held for name in self.slopes]
        # Only loc, and coefficients that are held at 0, may be held.
        if not isinstance(self.model.base, Weibull) or self.model.varied or any(self.held.values()):
            return None
        return weibull_solution(
            self.rows, self.x if all(free) else self.x[:, free], self.model.effect
        )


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
