"""What every result that describes a life, with its uncertainty, has in common."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._common.digits import rounded
from .._common.text import Tabular
from .._data.life_data import LifeData
from .._data.rounding import as_rounded
from .._distributions.frozen import FrozenLifetime
from .._distributions.life import Life, as_life
from .._fitting.sample import Sample
from .._inference.draws import Draws
from .._inference.intervals import ConfidenceInterval, posterior_interval
from .._numerics import quiet
from .check import Check
from .ensemble import Ensemble, OneLife
from .phases import Phases
from .seen import RULE_OF_THREE, Seen

if TYPE_CHECKING:  # `typing` has defaults only from Python 3.13
    import typing_extensions

    Result = typing_extensions.TypeVar("Result", default=float)
else:
    Result = TypeVar("Result")  # what a user's function gives; a named parameter is a float


# A named model is noted if it claims a rate below `Seen.least_rate` over this much of the exposure.
_MUCH_EXPOSURE = 0.1


class Answer(Tabular):
    """A fit, an average, failure modes, a group, a regression at given conditions, or Weibayes.

    A kind of answer gives its best life and its draws. All else follows from those and its data.
    """

    data: LifeData
    _label: str  # for a plot's legend
    _own_units = True  # `data` has the real ages of real units
    _has_estimate = True  # its best life is a fitted one, and not a summary of its draws
    _assumed: tuple[str, ...] = ()
    _bounds_only: str | None = None  # why it backs no plan or forecast, if it does not
    _adds_unseen = False  # its draws hold a background hazard, as those of the default answer do

    if TYPE_CHECKING:

        @property
        def distribution(self) -> FrozenLifetime: ...

    @cached_property
    def _draws(self) -> Draws:
        raise NotImplementedError

    @cached_property
    def _typical(self) -> Life:
        return as_life(self.distribution)

    @cached_property
    def _seen(self) -> Seen:
        return Seen(self.data, moved=not self._own_units)

    @cached_property
    def _lives(self) -> Ensemble:
        return Ensemble(
            self._draws, self._typical, self._seen, self._adds_unseen, self._bounds_only
        )

    @cached_property
    def _phases(self) -> Phases:
        return Phases(self._lives)

    def __getstate__(self) -> dict[str, Any]:
        """Without what can be computed again."""
        return {name: value for name, value in vars(self).items() if not self._is_cached(name)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "notes" in state:  # as version 0.2 stored them
            state["_assumed"] = state.pop("notes")
        vars(self).update({n: value for n, value in state.items() if not self._is_cached(n)})

    @classmethod
    def _is_cached(cls, name: str) -> bool:
        return isinstance(getattr(cls, name, None), cached_property)

    @property
    @quiet
    def chances(self) -> dict[str, float]:
        """The probability of "early_failures", of "wear_out" and of both ("bathtub").

        They are judged over the ages at which units were watched. If the early life was not, early
        failures get at least even odds.
        """
        return self._phases.chances

    @property
    @quiet
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        return (*self._own_notes(), *self._seen.notes(self._typical), *self._overclaims())

    def _own_notes(self) -> tuple[str, ...]:
        return self._assumed

    def _overclaims(self) -> list[str]:
        """A note, if the model is sure of a rate that the exposure is too small to show."""
        if not self._has_estimate or self._bounds_only:
            return []
        seen, ages = self._seen, self._seen.watched
        highest = np.quantile(
            self._lives.gained(ages[:-1], np.diff(ages)), 0.975, 1, method="lower"
        )
        below = np.flatnonzero(highest < seen.least_rate * np.diff(ages))
        if seen.exposure(ages)[below].sum() < _MUCH_EXPOSURE * seen.total_exposure:
            return []
        return [
            f"At ages between {rounded(ages[below[0]], 2)} and {rounded(ages[below[-1] + 1], 2)} "
            "the model claims a lower failure rate than the data can show: all their exposure "
            "could "
            f"bound one only at {rounded(RULE_OF_THREE * seen.least_rate, 2)}. Some background "
            "hazard is always plausible, so do not rely on a reliability that needs less."
        ]

    @quiet
    def check(self) -> Check:
        """The failures seen in bands of age, beside those expected of the units at risk.

        Returns
        -------
        Check
            With `edges`, `observed`, `expected` and `pvalue`. Print it, or use `plot.check`.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> bs.censored_fit(stats.weibull_min, bs.datasets.aarset()).check().pvalue < 0.01
        True
        """
        return Check.of(self._recorded, self._typical)

    @cached_property
    def _recorded(self) -> Sample:
        """The data, with rounded times as the intervals that they stand for."""
        step = getattr(self, "resolution", None)
        data = as_rounded(self.data, None if step else step).data if self._own_units else self.data
        return self._seen.sample if data is self.data else Sample.of(data)

    @quiet
    def probability(self, event: Callable[[FrozenLifetime], Any]) -> float:
        """The probability, given the data, that a statement about the life is true.

        Parameters
        ----------
        event : callable
            Takes a frozen distribution and returns a boolean, or an array of them. A life for
            which it has no value counts as False.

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
        """A Bayesian (equal-tailed credible) interval for any function of the life.

        Parameters
        ----------
        quantity : callable
            A function of a frozen distribution. One that returns an array gives a pointwise band.
        confidence_level, alternative, bounds
            As in `FitResult.confidence_interval`.
        method : {"posterior"}, optional

        Returns
        -------
        ConfidenceInterval
            Its `estimate` is that of the fitted life, or for an average the posterior median.
        """
        if not callable(quantity):
            raise ValueError(
                f"Several models have no common parameter such as {quantity!r}. Give a function "
                "of the life, as in lambda life: life.ppf(0.1)."
            )
        if method not in (None, "posterior"):
            raise ValueError(f"Only method='posterior' applies here, not {method!r}.")
        found = posterior_interval(self._draws, quantity, confidence_level, alternative, bounds)
        return found._around(quantity(self.distribution)) if self._has_estimate else found


def lives_of(life: Any) -> Ensemble:
    """Of an answer, or of a frozen distribution."""
    return life._lives if isinstance(life, Answer) else OneLife(as_life(life))
