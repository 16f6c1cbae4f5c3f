"""What every result that describes a life, with its uncertainty, has in common."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._data.life_data import LifeData
from .._fitting.sample import Sample
from .._frozen import FrozenLifetime
from .._numerics import quiet
from .._report import Tabular
from .draws import Draws
from .intervals import ConfidenceInterval, posterior_interval

if TYPE_CHECKING:  # `typing` has defaults only from Python 3.13
    import typing_extensions

    Result = typing_extensions.TypeVar("Result", default=float)
else:
    Result = TypeVar("Result")  # what a user's function gives; a named parameter is a float


class Answer(Tabular):
    """A fit, an average of fits, a system of failure modes, or a regression at given conditions."""

    data: LifeData
    _label: str  # for a plot's legend
    _own_units = True  # `data` has the real ages of real units

    @cached_property
    def distribution(self) -> FrozenLifetime:
        raise NotImplementedError

    @cached_property
    def _draws(self) -> Draws:
        raise NotImplementedError

    @cached_property
    def _sample(self) -> Sample:
        return Sample.of(self.data)

    def confidence_interval(
        self, quantity: Any, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        """Without what can be computed again."""
        kind = type(self)
        return {
            n: v
            for n, v in vars(self).items()
            if not isinstance(getattr(kind, n, 0), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state.pop("distribution", None)  # version 0.1 stored scipy's, which has no hazard
        vars(self).update(state)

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


class Posterior(Answer):
    """An answer whose intervals all come from its draws."""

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
            Its `estimate` is the posterior median.
        """
        if not callable(quantity):
            raise ValueError(
                f"Several models have no common parameter such as {quantity!r}. Give a function "
                "of the life, as in lambda life: life.ppf(0.1)."
            )
        if method not in (None, "posterior"):
            raise ValueError(f"Only method='posterior' applies here, not {method!r}.")
        return posterior_interval(self._draws, quantity, confidence_level, alternative, bounds)
