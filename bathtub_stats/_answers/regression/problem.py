"""A regression as the engine sees it."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import stats

from bathtub_stats._answers.service import at_service_ages
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.notes import Note, described, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import REAL
from bathtub_stats._data.counting import oldest_age, units_of
from bathtub_stats._data.effective_age import Clock, Lives, Steps
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.stress_profile import StressProfile
from bathtub_stats._distributions.constructions.families import lifetime_model
from bathtub_stats._distributions.plain import Weibull
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.climb import Peaks, climb
from bathtub_stats._fitting.estimate import Estimate, Problem, estimate
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.model import Model, Solution, held_parameters, parameter_domains
from bathtub_stats._fitting.sample import Sample
from bathtub_stats._fitting.search import search
from bathtub_stats._fitting.surface import Surface
from bathtub_stats._fitting.weibull import weibull_fit, weibull_solution

from .design import Design
from .likelihood import (
    ENDLESS,
    KIJIMA,
    LEVELS,
    Regressed,
    RegressionLikelihood,
    Searchable,
    coefficient,
)
from .under_profile import Course
from .with_history import Histories, LikelihoodWithHistory, SearchableWithHistory

EFFECTS = "time", "hazard"
OUTSIDE = "outside"  # the kind of a note on conditions that were not tested
MOST_SETS = 10  # of conditions: more lines than this cannot be told apart
_NORMAL_FAILURES = 100  # for each parameter: a profile's ends then move by 2% of the width or less
_FIRST_ROWS = 300  # enough to show that a continuous covariate has many values
_LARGE_ROWS = 300  # on which a climb from a guess begins
_MOST_DROPPED = 3  # with more covariates, the search does not also start from leaving out each
_WIDEST_START = 1.0  # either side of the rough coefficient, in units of the log hazard
_BLIND_START = 3.0  # the same, where no Weibull gives one: a factor of 20 per standard deviation


class Rough(NamedTuple):
    starts: Array  # of the coefficients
    errors: Array  # how far from those the search starts
    cov: Array
    sample: Sample  # with the ages that they give the baseline


@dataclass(frozen=True)
class RegressionProblem(Problem):
    model: Regressed
    design: Design = field(kw_only=True)
    # Of the coefficients, where the effective ages depend on them: those that the search expects.
    centre: Any = field(default=None, kw_only=True)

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
        if design.has_q and "q" in fixed:
            known["q"] = fixed.pop("q")
        if held_parameters(base, fixed, free).get("loc") != 0:
            raise ValueError("A regression holds loc at 0. Subtract it from the times instead.")
        if design.has_q:
            known |= {KIJIMA: data._after_failure.kijima[-1], LEVELS: 0.0}
        problem = cls(model, data, held_parameters(model, fixed | known, free), design=design)
        if problem.is_stepped and design.varied:
            raise ValueError(
                "Where a stress changes during a unit's life, all the stresses must share one "
                "shape. Leave out vary=, or use effect='hazard'."
            )
        return problem

    @cached_property
    def x(self) -> Array:
        return self.design.matrix() if self.design.terms else np.empty((self.data.lower.size, 0))

    @cached_property
    def stepped_terms(self) -> list[str]:
        """Those that set the pace of ageing, and change during a unit's life."""
        if self.design.profiles or self.model.effect != "time":
            return list(self.design.profiles)
        return list(compress(self.design.terms, changing_columns(self.data, self.x)))

    @property
    def is_stepped(self) -> bool:
        return bool(self.stepped_terms)

    @property
    def has_history(self) -> bool:
        return self.is_stepped or self.model.has_q

    @cached_property
    def histories(self) -> Histories:
        profiles = self.design.steps(self.design.profiles)
        is_by_row = self.is_stepped and not profiles
        return Histories(self.rows, self.x, partial(_clock, profiles, is_by_row))

    def worn(self, params: Array, are_repaired: bool = True) -> LifeData:
        """The rows at their effective ages under their own conditions, by one set of parameters."""
        if not self.has_history:
            return self.rows
        q, kijima, _ = self.model.of_repair(params)
        return self.histories.clock.worn(params[self.model.terms], q if are_repaired else 1, kijima)

    @cached_property
    def has_one_history(self) -> bool:
        """Whether a stress changes at the same ages for every unit, and does not keep recurring."""
        if profiles := self.design.steps(self.design.profiles):
            return bool(oldest_age(self.data) < 2 * profiles.period)
        if not self.is_stepped:
            return False
        lives = Lives.of(self.data)
        steps = Steps.of_rows(self.data, self.x[:, changing_columns(self.data, self.x)])
        longest = self.data._history["life"][self.data.times.argmax()]
        middles = (steps.starts + self.data.times[lives.order]) / 2
        return bool(np.all(steps.x == steps.x[steps.place(middles, longest).step]))

    def of_each_type(self) -> list[Self]:
        """One for each of Kijima's types that the log allows; or just this one."""
        types = self.data._after_failure.kijima
        return [replace(self, held=self.held | {KIJIMA: float(n)}) for n in types] or [self]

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
        are_tests = self.design.terms and self.has_few_sets and not self.is_stepped
        return self.data._unrounded(self.conditions if are_tests else None)

    @cached_property
    def has_few_sets(self) -> bool:
        if len(np.unique(self.x[:_FIRST_ROWS], axis=0)) > MOST_SETS:
            return False  # without sorting every row
        return bool(self.conditions.max() < MOST_SETS)

    @property
    def slopes(self) -> list[str]:
        """The coefficients' names among the parameters."""
        return list(self.model._domains)[self.model.terms]

    @cached_property
    def likelihood(self) -> RegressionLikelihood:
        return self.likelihood_of(self.model.base)

    @cached_property
    def rough(self) -> Rough:
        """A Weibull regression, which only guides the search and the sampler."""
        if self.has_history:
            return self._rough_with_history()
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

    @property
    def leading(self) -> list[str]:
        return self.model.leading

    def centred(self, values: Array) -> Self:
        """On these values of the `leading` parameters, but not on an infinite one."""
        finite = np.clip(values, -2 * _BLIND_START, 2 * _BLIND_START)
        return replace(self, centre=np.array(list(map(self.held.get, self.leading, finite))))

    def _of_a_weibull(self) -> Self:
        """With one shape for all the rows."""
        design = replace(self.design, varied=())
        weibull = Regressed(as_model(stats.weibull_min), self.model.effect, design)
        names = [*weibull.leading, "loc"]
        held = {name: self.held[name] for name in names if name in self.held}
        return replace(self, model=weibull, design=design, held=held, guesses={})

    def _rough_with_history(self) -> Rough:
        model = self.model
        errors = np.full(len(self.slopes), _WIDEST_START)
        starts = self.centre
        if starts is None and isinstance(model.base, Weibull):
            starts = self.centred([0.5 * (name == "q") for name in self.leading]).centre
            errors[:] = _BLIND_START
        elif starts is None:
            values = estimate(self._of_a_weibull()).values
            starts = self.centred([values.get(name, 0.0) for name in self.leading]).centre
        effects = self.x[:, model.main] @ starts[model.main]
        moved = self.worn(starts)._stretched(1 / model.moved((), 1.0, effects)[1])
        return Rough(starts, errors, np.diag(errors**2), Sample.of(moved))

    def likelihood_of(self, base: Model) -> RegressionLikelihood:
        starts, errors, _, moved = self.rough
        effect = self.model.effect
        if self.has_history:
            histories = self.histories
            searchable = SearchableWithHistory(
                base,
                effect,
                self.design,
                starts=starts,
                errors=errors,
                histories=histories,
                stepped=self.stepped_terms,
            )
            return LikelihoodWithHistory(searchable, moved, histories.clock.rows, self.x, histories)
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
        if self.model.has_q:  # it can lie at either end
            return False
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
            if not levels and (self.is_stepped or isinstance(value, StressProfile)):
                continue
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
        if self.design.steps(test) or self.design.steps(service):
            raise ValueError(
                "An acceleration factor is between two constant conditions. Under a profile, "
                "compare the lives from fit.at()."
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

    def equivalent_ages(self, life: ModelDraws, row: Array, are_repaired: bool = True) -> LifeData:
        """The data, with each age moved to the conditions of `row`."""
        main = self.model.main
        sign = 1 if self.model.effect == "time" else -1
        # A row whose own effect is infinite tells nothing of any other conditions.
        kept = (self.x[:, main] @ life.params[main] * sign < ENDLESS) | self.is_stepped
        # Nor does one with another shape, if some have this one.
        alike = kept & np.all(self.x[:, main.stop :] == row[main.stop :], axis=1)
        worn = self.worn(life.params, are_repaired)
        moved = at_service_ages(worn, partial(self.moved_ages, life, self.x, row))
        weights = self.data.weights * (alike if alike.any() else kept)
        return moved._replace(weights=weights)

    def solve(self) -> Solution | None:
        """For a Weibull, whose two effects are one model in two forms."""
        if self.has_history:
            return None
        free = [name not in self.held for name in self.slopes]
        # Only loc, and coefficients that are held at 0, may be held.
        if not isinstance(self.model.base, Weibull) or self.model.varied or any(self.held.values()):
            return None
        return weibull_solution(
            self.rows, self.x if all(free) else self.x[:, free], self.model.effect
        )


def changing_columns(data: LifeData, x: Array) -> list[bool]:
    """Whether each changes within some unit's life."""
    if data._history is None:
        return [False] * x.shape[1]
    lives = Lives.of(data)
    return [bool(lives.changes(column).any()) for column in x.T]


def _clock(profiles: Steps | None, is_by_row: bool, rows: LifeData, x: Array) -> Clock:
    return Clock(rows, Steps.of_rows(rows, x) if is_by_row else profiles, is_by_row)


def best_estimate(problem: RegressionProblem) -> Estimate:
    """Under the type of repair that fits best."""
    fits = map(estimate, problem.of_each_type())
    return max(fits, key=lambda fit: (fit.status != "degenerate", fit.loglik))


@dataclass(frozen=True)
class EstimateAt(Estimate):
    """An estimate whose life is the one at a row of covariates, or on a course from there."""

    problem: RegressionProblem
    x: Array = field(kw_only=True)
    course: Course | None = field(default=None, kw_only=True)

    def lives(self, params: Array) -> ModelDraws:
        lives = self.problem.model.lives(params, self.x)
        return self.course.lives(lives, params[self.problem.model.main]) if self.course else lives

    def freeze(self, values: dict[str, float] | None = None) -> Any:
        return self.lives(np.array(list((values or self.values).values()))).freeze(...)


def without_covariates(fitted: Estimate) -> EstimateAt:
    return EstimateAt(**vars(fitted), x=np.empty(0))
