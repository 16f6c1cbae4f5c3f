"""What every regression is: a function from conditions to an answer."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._answers.answer import Answer
from .._answers.check import Check
from .._answers.fit import Estimated
from .._answers.seen import Seen, Support
from .._common.digits import chance, rounded
from .._common.text import Table, Tabular
from .._data.life_data import LifeData
from .._data.rounding import as_rounded
from .._distributions.frozen import FrozenLifetime
from .._distributions.life import as_life
from .._fitting.estimate import FitWarning
from .._fitting.sample import Sample
from .._inference.draws import Group
from .._inference.intervals import ConfidenceInterval
from .._numerics import Array, quiet
from .design import described
from .likelihood import ENDLESS, Regressed
from .problem import EstimateAt, RegressionProblem

MOST_GROUPS = 10  # more lines than this cannot be told apart
_AS_INFINITE = 1e40  # a life that only an infinite coefficient gives


class WithCovariates(Tabular):
    """A regression on one baseline, or on an average of them."""

    data: LifeData
    _problem: RegressionProblem
    _has_estimate = True

    if TYPE_CHECKING:

        @property
        def _best(self) -> Group:
            """One `Regressed` model, and one set of its parameters."""

        @property
        def _drawn(self) -> list[Group]: ...

        def _at(self, conditions: dict[str, Any]) -> Answer: ...

    def _warn(self, conditions: Any) -> dict[str, Any]:
        given = self._problem.design.conditions(conditions)
        for note in self._problem.cautions(given):
            warnings.warn(note, FitWarning, stacklevel=4)
        return given

    def _gained(self, x: Array, start: Array, length: Array, lives: list[Group]) -> Array:
        """The hazard that accrues to each row, under each of these lives."""
        parts = []
        for model, params in lives:
            assert isinstance(model, Regressed)
            before, after = (model.cumhazard(params, x, t) for t in (start, start + length))
            parts.append(np.where(before < np.inf, np.maximum(after - before, 0), np.inf))
        return np.hstack(parts)

    def _support(self, x: Array, since: Array, until: Array, units: Array) -> Support:
        problem, (model, params) = self._problem, self._best
        assert isinstance(model, Regressed)
        known = problem.x[self.data._units > 0]
        outside = np.any((x < known.min(axis=0)) | (x > known.max(axis=0)), axis=1)
        share = float(units @ outside / units.sum())
        conditions = Support.of(
            share, f"{chance(share)} of the units have conditions outside theirs."
        )
        row = problem.x[np.argmax(self.data._units * self.data.failed)]
        if model.varied:  # no age stands for another
            seen, ages = Seen(self.data), [since, until]
        else:
            seen = Seen(problem.equivalent_ages(self._best, row), moved=True)
            ages = [problem.moved_ages(self._best, x, row, t) for t in (since, until)]
        life = as_life(model.lives(params, row).freeze(...))
        moved = seen.support(life, ages[0], ages[1], units, "this forecast")
        return max(conditions, moved, key=lambda found: found.unseen)

    def _conditions(self) -> Iterator[tuple[str, LifeData, FrozenLifetime]]:
        """The rows under each of the conditions; if those are many, by quarters of their effect."""
        problem, main = self._problem, self._problem.model.main
        effects, group = problem.x[:, main] @ self._best.params[main], problem.conditions
        if many := group.max() >= MOST_GROUPS:
            group = np.searchsorted(np.quantile(effects, [0.25, 0.5, 0.75]), effects)
        for number in np.unique(group[self.data._units > 0]):
            rows = np.flatnonzero(group == number)
            middle = rows[np.argsort(effects[rows])[rows.size // 2]]
            given = {c.name: c.values[middle] for c in problem.design.covariates}
            data = self.data._rows(rows)
            if many:
                x, ends = problem.x, ("lower", "upper", "entry", "cutoff")
                move = partial(problem.moved_ages, self._best, x[rows], x[middle])
                data = data._replace(**{name: move(getattr(data, name)) for name in ends})
            label = f"quarter {number + 1} of x·β" if many else described(given)
            yield label, data, self._at(given).distribution

    @quiet
    def check(self) -> Check:
        """The failures seen against those expected, by age, under each set of conditions.

        With more than ten sets, the rows are taken by quarters of their fitted effect. See
        `FitResult.check`.
        """
        parts = {
            label: Check.of(Sample.of(as_rounded(data, None).data), as_life(life))
            for label, data, life in self._conditions()
        }
        many = self._problem.conditions.max() >= MOST_GROUPS
        return Check.joined(
            parts, 2 if many else min(len(parts), 1 + self._problem.model.main.stop)
        )


class Conditional(Estimated):
    """The life under given conditions. It serves wherever a fit does.

    Attributes
    ----------
    distribution : frozen distribution
    conditions : dict
    notes : tuple of str
        They say if the conditions lie outside those of the data.
    data : LifeData
        Each row at the age that would wear it as much under these conditions.
    """

    _own_units = False

    def __init__(self, fit: Any, conditions: dict[str, Any]) -> None:
        problem, self.conditions = fit._problem, conditions
        row = problem.design.row(conditions)
        self._found = EstimateAt(**vars(fit._found), x=row)
        self._label = f"{fit.model} at {described(conditions)}"
        self._assumed = problem.cautions(conditions) + problem.remarks(conditions)
        self.data = problem.equivalent_ages(fit._best, row)
        main = problem.model.main
        self._fit, self._endless = fit, abs(row[main] @ fit._values[main]) > ENDLESS

    @property
    def _bounds_only(self) -> str | None:  # type: ignore[override]
        return "no unit failed under such conditions." if self._endless else None

    @property
    def notes(self) -> tuple[str, ...]:
        """Those of the regression too."""
        return (*(self._assumed if self._endless else super().notes), *self._fit.notes)

    def _own_notes(self) -> tuple[str, ...]:
        return self._assumed

    def check(self) -> Check:
        """Of all the rows, at the ages that they would have under these conditions."""
        return self._fit.check() if self._endless else super().check()

    @cached_property
    def _parameter_draws(self) -> Array:
        if self._endless:
            raise ValueError(f"{' '.join(self._assumed[-1:])} They back no plan, forecast or band.")
        return self._fit._parameter_draws

    def confidence_interval(
        self,
        quantity: Any,
        confidence_level: float = 0.95,
        method: str | None = None,
        **options: Any,
    ) -> ConfidenceInterval:
        """An interval for any function of this life, as in `FitResult.confidence_interval`."""
        if not callable(quantity):
            raise ValueError(f"Give a function of the life. For {quantity!r}, ask the regression.")
        if not self._endless:
            return super().confidence_interval(quantity, confidence_level, method, **options)
        found = super().confidence_interval(
            quantity, confidence_level, method or "profile", **options
        )
        low, high, best = (
            np.where(np.abs(end) > _AS_INFINITE, np.copysign(np.inf, end), end)[()]
            for end in (
                np.minimum(found.low, found.estimate),
                np.maximum(found.high, found.estimate),
                found.estimate,
            )
        )
        return replace(found, low=low, high=high, estimate=best)

    def _table(self) -> Table:
        rows = [
            [name, *map(rounded, (found.estimate, found.low, found.high))]
            for name, share in (("B1 life", 0.01), ("B10 life", 0.1), ("median", 0.5))
            for found in [self.confidence_interval(lambda life, share=share: life.ppf(share))]
        ]
        return Table(self._label, ["", "estimate", "95% from", "to"], rows, "<>>>", self._assumed)
