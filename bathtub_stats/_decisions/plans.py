"""What every plan has: its advice, its curve and its words."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.service import IN_SERVICE
from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.digits import chance, rounded
from bathtub_stats._common.notes import Age, Note, as_sentence, joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import InWords
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .objectives import CostModel
from .rule import Advice, typical


class Curve(NamedTuple):
    """A plan's objective over a range of times.

    Attributes
    ----------
    times : ndarray
        The burn-in times or replacement ages.
    values : ndarray
        The objective at each.

    See Also
    --------
    BurnIn.curve : A method that returns it.
    """

    times: Array
    values: Array


class Optimum(NamedTuple):
    """A plan's point on its curve, and what the curve's axes hold."""

    time: float
    value: float
    word: str
    time_label: Note
    value_label: Note


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan(InWords):
    """What every plan has."""

    baseline: float
    advice: Advice
    saving: ConfidenceInterval[float] = None  # type: ignore[assignment]  # up to 0.5, it had none
    regret: float = np.nan
    near_optimal: tuple[float, float] | None = None
    chance: float | None = None
    supported: bool = True
    caveat: str | None = None
    _loss: float = field(default=0.0, repr=False)  # if it does not pay
    _from_data: bool = field(default=False, repr=False)  # its numbers are those of one fitted life
    _baseline_is_guess: bool = field(default=False, repr=False)  # it needs ages past the data
    _speeds: tuple[float, ...] | None = field(default=None, repr=False)  # ends of the acceleration
    _given: Any = field(default=None, repr=False, compare=False)  # the life that it was made for
    _inputs: Any = field(default=None, repr=False, compare=False)  # of its `CostModel`, by name

    _action = ""  # in a question of whether it pays

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "advice" not in state:  # as 0.1 to 0.5 stored it
            advice = "act" if self._is_something else "do nothing"
            vars(self)["advice"] = advice if self.supported else "undecided"

    # A plan that 0.1 to 0.3 pickled has `_life` and `_objective` themselves, and not those two.

    @property
    def _costed(self) -> Any:
        return self._given

    @cached_property
    def _cost_model(self) -> CostModel:
        return CostModel(ensemble_of(self._costed), **self._inputs)

    @cached_property
    def _life(self) -> Life:
        return self._cost_model.life.typical

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        return lambda ages: typical(self._drawn_objective(ages))

    def _drawn_objective(self, ages: Array) -> Array:
        """With a last axis for the draws."""
        raise NotImplementedError

    @quiet
    def _band(self, times: Array) -> Array | None:
        """The 95% interval around the curve, if the plan comes from data."""
        if self.chance is None or self.saving is None:
            return None
        drawn = np.fmin(self._drawn_objective(times * self._speed), 1e300)
        return np.quantile(drawn, [0.025, 0.975], axis=-1)

    def _default_times(self) -> Array:
        raise NotImplementedError

    @quiet
    def curve(self, times: ArrayLike | None = None) -> Curve:
        """Compute the objective for other choices of the time.

        Parameters
        ----------
        times : array_like, optional
            The burn-in times or replacement ages. By default, a range that shows the optimum.

        Returns
        -------
        Curve
            It unpacks as ``times, values``.

        See Also
        --------
        bathtub_stats.plot.decision : Draw it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> plan = bs.optimal_replacement(stats.weibull_min(3, scale=100), 1, 10)
        >>> bool(plan.curve().values.min() >= plan.cost_rate)
        True
        """
        ages = self._default_times() if times is None else as_ages("times", times)
        if not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError("The times of a curve must be finite, and 0 or more.")
        return Curve(ages, np.reshape(self._objective(ages * self._speed), ages.shape)[()])

    @property
    def _speed(self) -> float:
        """The age gained per unit of the curve's time."""
        return 1.0

    @property
    def _optimum(self) -> Optimum:
        raise NotImplementedError

    @property
    def _is_something(self) -> bool:
        """Whether its times differ from doing nothing."""
        raise NotImplementedError

    def _in_full(self) -> Note:
        """The plan, with its value and that of doing nothing."""
        raise NotImplementedError

    def _in_short(self) -> Note:
        """The plan as an order."""
        raise NotImplementedError

    def _candidate(self) -> Note:
        """The plan as the subject of a sentence."""
        raise NotImplementedError

    def _gain(self, amount: str, verb: str) -> Note:
        """The saving as a predicate. `verb` has the ending of that sentence's verb."""
        raise NotImplementedError

    def _amount(self, value: float) -> str:
        return rounded(value, 2)

    def _meanwhile(self) -> str:
        """What holds while the plan is undecided."""
        return ""

    def _saving_in_words(self, ending: str) -> Note:
        best, low, high = map(self._amount, (self.saving.estimate, *self.saving))
        return joined([self._gain(best, ending), f"({low} to {high})"])

    def _worth(self, subject: str = "That") -> str:
        if not (self.chance and self.saving):
            return ""
        template = "{subject} {saves}, and the chance that it pays is {sure}."
        return Note(
            template, subject=subject, saves=self._saving_in_words("s"), sure=chance(self.chance)
        )

    def _undecided(self) -> Note:
        opening = Note("The data cannot tell whether {action} pays.", action=self._action)
        if self.chance is None and not self._from_data:
            opening = Note("No plan can be given.")
        return joined([opening, self._meanwhile(), self._prospect(), as_sentence(self.caveat)])

    def _prospect(self) -> str:
        if not self._is_something or (self.chance is None and not self._from_data):
            return ""
        if self.chance is None or self.saving is None:
            return Note("The model alone would give this plan: {plan}", plan=self._in_full())
        template = "{candidate} would probably {save}"
        template += (
            ", but the chance of a loss is {risk}, typically of {loss}." if self._loss else "."
        )
        return Note(
            template,
            candidate=self._candidate(),
            save=self._saving_in_words(""),
            risk=chance(1 - self.chance),
            loss=self._amount(self._loss),
        )

    def _step(self) -> Note:
        """For a summary: what to do, and what that is worth."""
        return joined([self._in_short(), self._worth()]) if self.supported else self._undecided()

    def _number(self, value: float) -> str:
        """One distribution is taken as exact; data justify three digits at most."""
        return f"{value:.6g}" if self.chance is None else rounded(value)

    def _time(self, value: float) -> Age:
        return Age(self._number(value))

    def _burn_in_time(self, time: Age) -> Note:
        """With whose hours they are. A law that is taken as known has only its own."""
        if getattr(self, "acceleration", 1) != 1:
            return Note("{time} in the oven", time=time)
        return Note("{time}" if self.chance is None else IN_SERVICE, time=time)

    def _in_the_oven(self, age: float) -> str:
        """What the doubt about the acceleration means for a burn-in to this age."""
        if not self._speeds:
            return ""
        slow, fast = age / np.maximum(self._speeds, 1e-300)
        template = "Over the acceleration's interval, that takes {fast} to {slow} in the oven."
        return Note(template, fast=rounded(fast), slow=Age(slow))

    def __str__(self) -> str:
        if not self.supported:
            return self._undecided()
        return joined([self._in_full(), self._worth("The plan"), as_sentence(self.caveat)])

    def _life_left(self, age: float, cumhazard: float) -> float:
        """The time in which a unit of this age gains that much cumulative hazard."""
        end = self._life.time_at(self._life.cumhazard(np.float64(age)) + cumhazard)
        return float(np.clip(end - age, 0, 1e300))

    def _ages_past(self, optimum: float, start: float = 0.0) -> Array:
        end = self._life_left(start, 5)
        if self.chance is not None and self._inputs:
            observed = self._cost_model.life.observed
            end = min(np.inf if observed.is_repaired else end, 1.5 * observed.end)
        end = max(end, 1.5 * optimum if optimum < np.inf else 0)
        return np.linspace(0, end, 401)[1:]


def percent(share: float) -> str:
    return f"{rounded(100 * share, 2)}%"
