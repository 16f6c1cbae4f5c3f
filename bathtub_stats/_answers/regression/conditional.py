"""A regression's life under given conditions."""

from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import Check
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.figures import Figure
from bathtub_stats._answers.fit import Estimated
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.phases import Phases
from bathtub_stats._answers.restoration import Restoring
from bathtub_stats._answers.support import Support
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import ModelName, Note, described, kind_of
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.draws import Draws
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .problem import OUTSIDE, EstimateAt
from .with_covariates import WithCovariates

_AS_INFINITE = 1e40  # a life that only an infinite coefficient gives


class AtConditions(Answer):
    """No unit need have had this life, so it is checked where the units were tested.

    Its `data` hold each row at the age that would wear it as much here. They say which ages were
    seen, and are drawn in plots.
    """

    conditions: dict[str, Any]
    _regression: WithCovariates

    @property
    def _drawn_with(self) -> WithCovariates:
        return self._regression

    @property
    def _aligned_draws(self) -> Draws:
        """Without the doubt about the acceleration, so that an age means the same in each."""
        raise NotImplementedError

    @property
    def _restoring(self) -> Restoring | None:  # type: ignore[override]
        return self._regression._restoring

    def _restoration(self, level: float) -> ConfidenceInterval[float] | None:
        return self._regression._restoration(level)

    def _restoration_in_words(self, level: float = 0.95) -> str:
        return self._regression._restoration_in_words(level)

    @property
    def _aged(self) -> LifeData:
        return self.data

    @property
    def _unrepaired(self) -> LifeData:
        if not self._restoring:
            return self.data
        effects = self._regression._effects
        row = effects.design.row(self.conditions)
        moved = effects.problem.equivalent_ages(effects.best, row, are_repaired=False)
        return moved._replace(repairs=effects.data.repairs)

    @cached_property
    def _observed(self) -> ObservedAges:
        return ObservedAges(self.data, is_moved=True)

    @cached_property
    def _cautions(self) -> tuple[Note, ...]:
        problem = self._regression._effects.problem
        return problem.cautions(self.conditions) + problem.remarks(self.conditions)

    @property
    def _doubt(self) -> Support:
        return self._regression._doubt_at(OUTSIDE in map(kind_of, self._cautions))

    @cached_property
    def _phases(self) -> Phases:
        return Phases(Ensemble(self._aligned_draws, self._typical, self._observed, Support()))

    def _own_notes(self) -> tuple[str, ...]:
        return (*self._cautions, *self._regression.notes)

    @quiet
    def _b_life(self, percent: float, level: float) -> Figure:
        """An end that only the doubt about the acceleration puts past the data is no guess."""
        figure = super()._b_life(percent, level)
        reached = self._aligned_draws.cumhazard(self._observed.end) > -np.log1p(-percent / 100)
        is_inside = reached.mean() > (1 + level) / 2 and figure.standing != "past"
        return figure._replace(end=np.inf) if is_inside else figure

    def check(self) -> Check:
        """Give the regression's check, which is the same under all conditions.

        Returns
        -------
        Check
            It has the counts `observed` and `expected`, and the `pvalue`. Print it for a table.

        See Also
        --------
        bathtub_stats.plot.check : Draw it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> fit.at({"load": 1}).check().pvalue == fit.check().pvalue
        True
        """
        return self._regression.check()


class Conditional(AtConditions, Estimated):
    """The life under given conditions. It serves wherever a fit does.

    Attributes
    ----------
    distribution : frozen distribution
        The fitted life there.
    conditions : dict
        The value of each covariate.
    notes : tuple of str
        They say if the conditions lie outside those of the data, and what the data refute.
    data : LifeData
        Each row at the age that would wear it as much under these conditions.

    See Also
    --------
    Regression.at : The method that returns it.
    """

    _regression: Any

    def __init__(self, regression: Any, conditions: dict[str, Any]) -> None:
        problem = regression._effects.problem
        self.conditions = conditions
        self._regression = regression
        course = regression._course(conditions) if problem.design.steps(conditions) else None
        self._course = course
        self._row = problem.design.row(course.steady if course else conditions)
        self._found = EstimateAt(**vars(regression._found), x=self._row, course=course)
        self._label = Note(
            "{model} at {where}", model=ModelName(regression.model), where=described(conditions)
        )
        self.data = problem.equivalent_ages(regression._effects.best, self._row)
        if course:
            self.data = course.moved(self.data)

    def __setstate__(self, state: dict[str, Any]) -> None:
        regression = state.get("_regression") or state["_fit"]  # its name up to version 0.3
        fresh = regression._at(state["conditions"])
        self.__class__ = type(fresh)
        vars(self).update(vars(fresh))

    @cached_property
    def _parameter_draws(self) -> Array:
        return self._regression._parameter_draws

    @property
    def _aligned_draws(self) -> Draws:
        lives = self._regression._effects.carried_lives(self._row)[0]
        return Draws(list(map(self._course.lives, lives)) if self._course else lives)

    def confidence_interval(
        self,
        quantity: Any,
        confidence_level: float = 0.95,
        method: str | None = None,
        **options: Any,
    ) -> ConfidenceInterval:
        """Give an interval for any function of this life.

        Parameters
        ----------
        quantity : callable
            A function of a frozen distribution. One that returns an array gives a pointwise band.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : str, optional
            As in `FitResult.confidence_interval`.
        **options : dict
            The other arguments of `FitResult.confidence_interval`.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        Regression.confidence_interval : An interval for a coefficient.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> fit.at({"load": 1}).confidence_interval(lambda life: life.median()).method
        'profile'
        """
        if not callable(quantity):
            raise ValueError(f"Give a function of the life. For {quantity!r}, ask the regression.")
        return super().confidence_interval(quantity, confidence_level, method, **options)

    def _table(self) -> Table:
        rows = []
        for name, share in ("B1 life", 0.01), ("B10 life", 0.1), ("median", 0.5):
            life = self.confidence_interval(methodcaller("ppf", share))
            rows.append([name, *map(rounded, (life.estimate, *life))])
        header = "", "estimate", "95% from", "to"
        return Table(self._label, header, rows, "<>>>", self._own_notes())


class Unbounded(Conditional):
    """A life that no failure bounds from above. It has no draws, and so only intervals."""

    @property
    def _doubt(self) -> Support:
        return Support.of_bound(Note("No unit failed under such conditions."))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        return self._own_notes()

    @property
    def _has_draws(self) -> bool:
        return False

    @cached_property
    def _parameter_draws(self) -> Array:
        raise self._refusal()

    @property
    def _aligned_draws(self) -> Draws:
        raise self._refusal()

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{' '.join(self._cautions[-1:])} The data support no plan, forecast or band."
        )

    @quiet
    def confidence_interval(
        self,
        quantity: Any,
        confidence_level: float = 0.95,
        method: str | None = None,
        **options: Any,
    ) -> ConfidenceInterval:
        """As `FitResult.confidence_interval`, by profile. One end is open."""
        method = method or "profile"
        interval = super().confidence_interval(quantity, confidence_level, method, **options)
        return replace(
            interval,
            low=_opened(np.minimum(interval.low, interval.estimate)),
            high=_opened(np.maximum(interval.high, interval.estimate)),
            estimate=_opened(interval.estimate),
        )

    def _b_life(self, percent: float, level: float) -> Figure:
        return Figure(self.confidence_interval(methodcaller("ppf", percent / 100), level), "bound")

    def _reliability(self, age: float, level: float) -> Figure:
        return Figure(self.confidence_interval(methodcaller("sf", age), level), "bound")

    def _mean_life(self, level: float) -> Figure:
        interval = self.confidence_interval(methodcaller("mean"), level)
        return Figure(replace(interval, estimate=np.nan), "bound")


def _opened(value: Array) -> Array:
    opened: Array = np.where(np.abs(value) > _AS_INFINITE, np.copysign(np.inf, value), value)
    return opened[()]
