"""What every result that describes a life, with its uncertainty, has in common."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Tabular
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._data.warranty import late_returns
from bathtub_stats._distributions.constructions.built import rests_on_an_estimate
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.inference.draws import Draws
from bathtub_stats._fitting.inference.intervals import (
    ConfidenceInterval,
    interval_of_draws,
    posterior_interval,
)
from bathtub_stats._fitting.sample import Sample

from .check import Check, check_of
from .dead_on_arrival import dead_in_words
from .ensemble import Ensemble, KnownLaw
from .figures import Figure
from .fleet import SharedLife, Subfleet, refuse_conditions
from .hierarchy.variation import ignored_variation
from .observed_ages import RULE_OF_THREE, ObservedAges
from .order import Ordered
from .phases import PROBABLE, Phases
from .restoration import Restores, unknown_repairs
from .service import AlreadyAged
from .support import Support

if TYPE_CHECKING:  # `typing` has defaults only from Python 3.13
    import typing_extensions

    Result = typing_extensions.TypeVar("Result", default=float)
else:
    Result = TypeVar("Result")  # what a user's function gives; a named parameter is a float


# A named model is noted if, over this much of the exposure, it claims a rate too low to be shown.
_MUCH_EXPOSURE = 0.1
_BEST_ESTIMATE_ALONE = Note(
    "This life was built from the best estimate alone of an answer, so the uncertainty of that is "
    "left out."
)
LEVEL_HAZARD = "level hazard"  # the kind of this note
_LEVEL_HAZARD = Note(
    "The hazard may well change less than twofold with age. If it is constant, a unit is always as "
    "good as new, and the restoration means nothing.",
    kind=LEVEL_HAZARD,
)


class Answer(Ordered, Restores, Tabular):
    """The base of every result that describes one life, with its uncertainty.

    A fit, an average, failure modes, a group, a regression at given conditions and a Weibayes bound
    are all answers. The decisions, `forecast` and the plots take any of them.

    Attributes
    ----------
    distribution : frozen distribution
        The estimated life of a new unit.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub").
    restoration : ConfidenceInterval or None
        Under imperfect repair, the share of the wear that a repair undoes.
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
        The data.

    See Also
    --------
    Average : The answer that a report gives by default.
    """

    # A kind of answer gives its best life and its draws. All else follows from those and its data.
    data: LifeData
    _label: str  # for a plot's legend
    _assumed: tuple[str, ...] = ()
    _allows_variation = False  # between the units of a log

    if TYPE_CHECKING:

        @property
        def distribution(self) -> FrozenLifetime: ...

    @cached_property
    def _draws(self) -> Draws:
        raise NotImplementedError

    @property
    def _fitted(self) -> FrozenLifetime | None:
        """The one life whose numbers are the estimates. With none, those are the draws' medians."""
        return None

    @property
    def _doubt(self) -> Support:
        """What stands against every claim, at any age."""
        return Support()

    @cached_property
    def _typical(self) -> Life:
        return as_life(self.distribution)

    @property
    def _aged(self) -> LifeData:
        """The data at the ages that its life is about, which are the effective ones."""
        return self._restoring.aged if self._restoring else self.data

    @property
    def _unrepaired(self) -> LifeData:
        """The data at the ages since new."""
        return self.data

    @cached_property
    def _observed(self) -> ObservedAges:
        return ObservedAges(self._aged)

    @cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self._draws, self._typical, self._observed, self._doubt)

    @cached_property
    def _phases(self) -> Phases:
        return Phases(self._ensemble)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From the pickles of 0.1 to 0.3, without what can be computed again."""
        if "notes" in state:  # as version 0.2 stored them
            state["_assumed"] = state.pop("notes")
        vars(self).update({n: value for n, value in state.items() if not self._is_cached(n)})

    @classmethod
    def _is_cached(cls, name: str) -> bool:
        return isinstance(getattr(cls, name, None), cached_property)

    @property
    def _real_rows(self) -> LifeData | None:
        """The units as they were observed; None if none of them has this life."""
        if self._among_modes:
            return self._among_modes._real_rows
        return None if self._observed.is_moved else self.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        if self._among_modes:
            return self._among_modes._parts(rows, conditions, are_own)
        return self._parts_alone(rows, conditions, are_own)

    def _parts_alone(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        """If no other failure mode competes with this one."""
        refuse_conditions(conditions)
        return [SharedLife(rows, self._ensemble)]

    @property
    @quiet
    def chances(self) -> dict[str, float]:
        """The probability of "early_failures", of "wear_out" and of both ("bathtub").

        They are judged over the observed ages. If the early life was not observed, early failures
        get at least even odds.
        """
        return self._phases.chances

    @property
    @quiet
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        notes = [*self._own_notes(), *self._observed.notes(self._typical), *self._overclaims()]
        if not (self._allows_variation or self._observed.is_moved):
            notes += ignored_variation(self._aged, self._typical.cumhazard)
        notes += self._notes_on_restoration()
        return (*late_returns(self.data), *notes, *dead_in_words(self.data))

    def _notes_on_restoration(self) -> list[Note]:
        if not self._restoring:
            return []
        notes = unknown_repairs(self._restoring.log)
        if self._has_draws and np.mean(self._phases.early | self._phases.late) < PROBABLE:
            notes.append(_LEVEL_HAZARD)
        return notes

    def _own_notes(self) -> tuple[str, ...]:
        rounding = self.data._rounding
        return (*self._assumed, *(rounding.notes() if rounding else ()))

    def _overclaims(self) -> list[Note]:
        """A note, if one model is sure of a rate that the exposure is too small to show."""
        if self._fitted is None:
            return []
        observed = self._observed
        ages = observed.grid
        gains = self._ensemble.gained(ages[:-1], np.diff(ages))
        highest = np.quantile(gains, 0.975, axis=1, method="lower")
        below = np.flatnonzero(highest < observed.least_rate * np.diff(ages))
        if observed.exposure(ages)[below].sum() < _MUCH_EXPOSURE * observed.total_exposure:
            return []
        note = Note(
            "Between the ages of {start} and {end}, the model gives a lower failure rate than the "
            "data can show. Even with no failure, their total time at risk could only show a rate "
            "below {rate} per {one_unit}. Do not rely on a reliability that needs a lower one.",
            kind="overclaim",
            start=rounded(ages[below[0]], 2),
            end=Age(ages[below[-1] + 1], 2),
            rate=rounded(RULE_OF_THREE * observed.least_rate, 2),
        )
        return [note]

    @quiet
    def check(self) -> Check:
        """Compare the failures in bands of age with those that the model expects.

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
        >>> bs.censored_fit(stats.weibull_min, bs.datasets.aarset()).check().pvalue < 0.01
        True
        """
        return check_of(self._checked_sample, self._typical)

    @cached_property
    def _checked_sample(self) -> Sample:
        """A fit may take tied times as exact, but a band of age must not cut through a tie."""
        return (
            self._observed.sample if self._aged._rounding else Sample.of(with_rounding(self.data))
        )

    @quiet
    def draws(self, quantity: Any) -> NDArray[np.float64]:
        """Give a function of the life under each posterior draw, for a calculation of your own.

        The draws of different answers can be combined element by element. Unrelated answers are
        then independent. Answers from one result, such as two groups, or one regression under two
        conditions, vary together as they should.

        Parameters
        ----------
        quantity : callable or str
            A function of a frozen distribution. A fit also takes the name of a parameter; failure
            modes the name of a mode, for its share; and an answer under imperfect repair "q".

        Returns
        -------
        ndarray
            Its first axis has the 1,000 draws, which are equally likely. A draw for which the
            function has no value is NaN.

        See Also
        --------
        confidence_interval : An interval for the same function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> old = bs.average_fits(bs.datasets.aarset(), ["chen"])
        >>> new = bs.average_fits(bs.datasets.device_g(), ["chen"])
        >>> gain = new.draws(lambda life: life.sf(50)) - old.draws(lambda life: life.sf(50))
        >>> gain.shape, bool((gain > 0).mean() > 0.95)
        ((1000,), True)
        """
        return np.moveaxis(self._under_each_draw(quantity), -1, 0)[self._order]

    def _under_each_draw(self, quantity: Any) -> Array:
        if quantity == "q" and self._restoring:
            return self._restoring.drawn.q
        _require_a_function(quantity)
        return self._draws.evaluate(quantity)

    @quiet
    def probability(self, event: Callable[[FrozenLifetime], Any]) -> float:
        """Give the probability that a statement about the life is true.

        Parameters
        ----------
        event : callable
            It takes a frozen distribution, and returns a boolean or an array of them. A posterior
            draw for which it has no value counts as False.

        Returns
        -------
        float or ndarray
            The share of the posterior draws for which it is true.

        See Also
        --------
        confidence_interval : An interval for a number.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
        >>> fit.probability(lambda life: life.sf(10) > 0.7) > 0.95
        True
        """
        values = np.nan_to_num(self._draws.evaluate(event))
        if not np.isin(values, (0, 1)).all():
            raise ValueError(
                "The function must return True or False, as in lambda life: life.sf(100) > 0.9. "
                "For a number, use confidence_interval."
            )
        chance = values.mean(axis=-1)
        return chance if chance.ndim else float(chance)

    @quiet
    def confidence_interval(
        self,
        quantity: Callable[[FrozenLifetime], Result],
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        bounds: tuple[float, float] | None = None,
    ) -> ConfidenceInterval[Result]:
        """Give an equal-tailed credible interval for any function of the life.

        Parameters
        ----------
        quantity : callable
            A function of a frozen distribution. One that returns an array gives a pointwise band.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : {"posterior"}, optional
            The only method here: quantiles of the posterior draws.
        alternative : {"two-sided", "less", "greater"}, default: "two-sided"
            As in scipy, "less" gives an upper bound and "greater" a lower one.
        bounds : (float, float), optional
            The range of the function. By default it is found to be [0, 1], [0, inf) or the whole
            line.

        Returns
        -------
        ConfidenceInterval
            Its `estimate` is that of the fitted life, or for an average the posterior median.

        See Also
        --------
        probability : The chance that a statement is true.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> answer = bs.average_fits(bs.datasets.aarset(), ["chen", "hjorth"])
        >>> low, high = answer.confidence_interval(lambda life: life.ppf(0.5))
        >>> 20 < low < high < 80
        True
        """
        _require_a_function(quantity)
        if method not in (None, "posterior"):
            raise ValueError(f"Only method='posterior' applies here, not {method!r}.")
        interval = posterior_interval(self._draws, quantity, confidence_level, alternative, bounds)
        return interval if self._fitted is None else interval._around(quantity(self._fitted))

    def _parts_in_service(self, rows: Array) -> list[Subfleet]:
        """Its data's rows go on from their ages under its conditions; later rows are new."""
        (part,) = self._parts_alone(rows, None, False)
        return [AlreadyAged.after(self._unrepaired, part)]

    def _quick_interval(self, quantity: Callable[[Any], Any], level: float) -> Any:
        """For a plot, by a quick method; None if the answer allows none."""
        return self.confidence_interval(quantity, level)

    def _own_cumhazards(self, ages: Array) -> Array:
        """Of each row, at its age among these."""
        return self.distribution.cumhazard(ages)

    @property
    def _has_draws(self) -> bool:
        """Without them it has intervals, but no verdict, plan or band."""
        return True

    @property
    def _model_weights(self) -> dict[str, float]:
        """If it is an average of models."""
        return {}

    @property
    def _components(self) -> dict[str, FrozenLifetime]:
        """The lives whose hazards add up to this one's, if it has such parts."""
        return {}

    def _b_life(self, percent: float, level: float) -> Figure:
        interval = self.confidence_interval(methodcaller("ppf", percent / 100), level)
        figure = Figure.of_age(interval, self._observed)
        return self._marked(figure, interval.estimate) if figure.standing == "seen" else figure

    def _reliability(self, age: float, level: float) -> Figure:
        interval = self.confidence_interval(methodcaller("sf", age), level)
        if self._observed.only_failures or not self._observed.data._has_true_ages:
            return Figure(interval, "unknown")
        if age > self._observed.end:
            return Figure(interval, "past")
        return self._marked(Figure(interval), age)

    @quiet
    def _mean_life(self, level: float) -> Figure:
        """Where the data do not reach the mean, its lower bound is the time lived within them."""
        observed = self._observed
        if observed.support(self._typical, 0.0, np.inf, 1.0, "the mean").is_extrapolated:
            lived = self._ensemble.up_to(np.float64(observed.end))
            interval = interval_of_draws(lived, level, "two-sided", None)
            interval = replace(interval, estimate=np.nan, high=np.inf)
            return Figure(interval, "unknown" if observed.only_failures else "bound")
        interval = interval_of_draws(self._ensemble.mean, level, "two-sided", None)
        if self._fitted is not None:
            interval = interval._around(self._fitted.mean())
        return self._marked(Figure(interval), 0.0)

    @quiet
    def _marked(self, figure: Figure, age: float) -> Figure:
        """If the data do not back what this figure says of the ages up to `age`."""
        if not self._doubt.supported:
            return figure._replace(standing="refuted")
        if self._observed.support(self._typical, 0.0, age, 1.0, "this").is_extrapolated:
            return figure._replace(standing="guess")
        return figure


def _require_a_function(quantity: Any) -> None:
    if not callable(quantity):
        raise ValueError(
            f"Several models have no common parameter such as {quantity!r}. Give a function of "
            "the life, as in lambda life: life.ppf(0.1)."
        )


def ensemble_of(life: Any) -> Ensemble:
    """Of an answer, or of a frozen distribution."""
    if isinstance(life, Answer):
        return life._ensemble
    law = KnownLaw(as_life(life))
    if rests_on_an_estimate(life):
        law.doubt = Support.with_caveat(_BEST_ESTIMATE_ALONE)
    return law
