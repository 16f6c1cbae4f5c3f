"""The results of the decision functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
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

from .goals import goal_of
from .objectives import CostModel

# For each objective of a burn-in, what its value is.
BURN_IN_VALUES = {
    "mean_residual_life": "mean residual life",
    "mission": "mission reliability",
    "cost": "cost per unit shipped",
    "hazard": "hazard",
}
FAR_LONGER = 5.0  # missions: no one burns in for longer, unless the costs say that it pays
_MUCH_SHORTER = 0.8  # a nearly as good burn-in is named if it takes less of the time than this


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
    near_optimal: tuple[float, float] | None = None
    chance: float | None = None
    supported: bool = True
    caveat: str | None = None
    _from_data: bool = field(default=False, repr=False)  # its numbers are those of one fitted life
    _baseline_is_guess: bool = field(default=False, repr=False)  # it needs ages past the data
    _given: Any = field(default=None, repr=False, compare=False)  # the life that it was made for
    _inputs: Any = field(default=None, repr=False, compare=False)  # of its `CostModel`, by name

    # A plan that 0.1 to 0.3 pickled has `_life` and `_objective` themselves, and not those two.

    @cached_property
    def _cost_model(self) -> CostModel:
        return CostModel(ensemble_of(self._given), **self._inputs)

    @cached_property
    def _life(self) -> Life:
        return self._cost_model.life.typical

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        raise NotImplementedError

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

    def _advice(self) -> Note:
        raise NotImplementedError

    def _step(self) -> Note:
        """What to do, in a few words."""
        raise NotImplementedError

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

    def __str__(self) -> str:
        why = as_sentence(self.caveat)
        if self.supported:
            parts = [self._advice()]
            if self.chance:
                sure = chance(self.chance)
                parts.append(
                    Note(
                        "The chance that this plan is better than doing nothing is {sure}.",
                        sure=sure,
                    )
                )
            return joined([*parts, why])
        verdict = "This plan is not supported by the data."
        if self._from_data:
            return joined([verdict, why, "The model alone would give this plan:", self._advice()])
        if self.chance is None:
            verdict = "This plan is not supported."
        return joined([verdict, why, self._what_still_holds()])

    def _what_still_holds(self) -> str:
        return ""

    def _life_left(self, age: float, cumhazard: float) -> float:
        """The time in which a unit of this age gains that much cumulative hazard."""
        end = self._life.time_at(self._life.cumhazard(np.float64(age)) + cumhazard)
        return float(np.clip(end - age, 0, 1e300))

    def _ages_past(self, optimum: float, start: float = 0.0) -> Array:
        end = max(self._life_left(start, 5), 1.5 * optimum if optimum < np.inf else 0)
        return np.linspace(0, end, 401)[1:]


@dataclass(frozen=True, kw_only=True, repr=False)
class BurnIn(Plan):
    """The result of `optimal_burn_in`. Print it for the plan in words.

    Attributes
    ----------
    time : float
        The length of the burn-in, by the oven's clock; 0 for none.
    value : float
        The objective after that burn-in.
    baseline : float
        The objective with no burn-in.
    objective : str
        The name of the objective.
    scrapped : float
        The share of the units that fail in the burn-in.
    acceleration : float
        How many times as fast a unit ages in the oven as in service.
    near_optimal : (float, float) or None
        The times that keep nine tenths of the gain; None if there is no gain.
    chance : float or None
        From an answer, the probability that the plan is better than doing nothing.
    supported : bool
        False if the data cannot support the plan.
    caveat : str or None
        Why not; or, if they support most of it, how much is extrapolated.

    See Also
    --------
    bathtub_stats.optimal_burn_in : The function that returns it.
    """

    time: float
    value: float
    objective: str
    scrapped: float = np.nan  # the share of the units that fail in the burn-in
    acceleration: float = 1.0
    _at_limit: bool = field(repr=False)
    _at_edge: bool = field(default=False, repr=False)  # of what the data can judge
    _judged: float = field(default=np.inf, repr=False)  # that edge, as an age
    _shorter: tuple[float, float, float] | None = field(default=None, repr=False)
    _cut_short: bool = field(default=False, repr=False)  # a longer one gains too little to show
    _speeds: tuple[float, ...] | None = field(default=None, repr=False)
    # Its length in missions, where no cost was set against it.
    _missions: float = field(default=0.0, repr=False)

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        return goal_of(self._cost_model, self.objective).value

    @property
    def _speed(self) -> float:
        return self.acceleration

    def _default_times(self) -> Array:
        age = self.time * self.acceleration
        end = (
            age + min(3 * age, self._life_left(age, 1))
            if 0 < age < np.inf
            else self._life_left(0, 1)
        )
        return np.linspace(0, min(end, self._judged or end) / self.acceleration, 401)

    @property
    def _optimum(self) -> Optimum:
        # An answer's burn-in may stop short of the top, where more gains nothing that data show.
        word = "optimum" if self.chance is None else "advised"
        what = Note("{what}", what=BURN_IN_VALUES[self.objective])
        whose = "" if self.acceleration == 1 else " in the oven"
        label = Note("burn-in time{whose}{in_unit}", whose=whose)
        return Optimum(self.time, self.value, word, label, what)

    def _what_still_holds(self) -> str:
        if not 0 < self.time < np.inf:
            return ""
        return Note(
            "The models alone would give a burn-in of {time}, which scraps {share} of the units.",
            time=self._burn_in_time(self._time(self.time)),
            share=_percent(self.scrapped),
        )

    def _value(self, value: float) -> Any:
        if self.objective == "mean_residual_life":
            return self._time(value)
        if self.objective != "mission" or self.chance is None or not 0.9 < value < 1:
            return self._number(value)
        return f"{value:.{min(1 - int(np.floor(np.log10(1 - value))), 12)}f}"

    @property
    def _leads_with_shorter(self) -> bool:
        return bool(self._shorter) and FAR_LONGER < self._missions < np.inf

    def _step(self) -> Note:
        if not self.supported:
            return Note("The data do not support a burn-in.")
        if not self.time:
            return Note("Do not burn in.")
        time = self._shorter[0] if self._shorter and self._leads_with_shorter else self.time
        return Note("Burn in for {time}.", time=self._burn_in_time(Age(time)))

    def _advice(self) -> Note:
        values = dict(
            what=BURN_IN_VALUES[self.objective],
            time=self._burn_in_time(self._time(self.time)),
            value=self._value(self.value),
            without=self._value(self.baseline),
            scrapped=_percent(self.scrapped),
        )
        if self.time == 0:
            return Note("Don't burn in: the {what} is {without} from the start.", **values)
        shorter = ""
        if self._shorter:
            time, value, scrapped = self._shorter
            short = self._burn_in_time(Age(time))
            values |= dict(short=short, less=self._value(value), fewer=_percent(scrapped))
            if time < _MUCH_SHORTER * self.time:
                shorter = " A burn-in of {short} gives {less}, and scraps {fewer}."
        if self.time == np.inf:
            return Note(
                "The {what} improves for as long as the burn-in goes on, from {without} toward "
                "{value}." + shorter,
                remedies=[Note("Set {option.max_time}, or weigh the costs."), _WEIGH_THE_COSTS],
                **values,
            )
        if self._leads_with_shorter:
            template = (
                "Burn in for {short}: the {what} is then {less} ({without} without), and that "
                "scraps {fewer} of the units. It goes on rising, to {value} after {time}, which is "
                "{missions} missions. Only the costs can say how much of that gain is worth having."
            )
            missions = rounded(self._missions, 2)
            return Note(template, remedies=[_WEIGH_THE_COSTS], missions=missions, **values)
        return self._at_its_best(shorter, values)

    def _at_its_best(self, shorter: str, values: dict[str, Any]) -> Note:
        template = "Burn in for {time}"
        if self._at_limit:
            template += ", the longest allowed"
        if self._at_edge:
            template += ", the longest that the data can judge"
        template += ": the {what} is then {value} ({without} without)."
        if self.scrapped >= 0:  # unknown in a plan that version 0.1 stored
            template += " That scraps {scrapped} of the units."
        if self.acceleration != 1:
            values |= dict(aged=self._time(self.time * self.acceleration))
            template += " It ages a unit as much as {aged} in service."
        if self._speeds:
            slow, fast = self.time * self.acceleration / np.maximum(self._speeds, 1e-300)
            values |= dict(fast=rounded(fast), slow=Age(slow))
            template += (
                " Over the acceleration's interval, that takes {fast} to {slow} in the oven."
            )
        if self._cut_short:
            template += " A longer one would bring no detectable gain."
        return Note(template + shorter, **values)


_WEIGH_THE_COSTS = Note(
    "The cheapest burn-in needs {option.time_cost}, {option.scrap_cost} and {option.failure_cost}."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class _Replacing(Plan):
    age: float
    cost_rate: float

    @property
    def _optimum(self) -> Optimum:
        labels = Note("replacement age{in_unit}"), Note("cost per {one_unit}")
        return Optimum(self.age, self.cost_rate, "optimum", *labels)

    @property
    def _has_no_baseline(self) -> bool:
        return False

    def _replacing(self, never: str, replace: str, **values: Any) -> Note:
        """From the words that open the advice, if the age is infinite and if it is not."""
        template = never if self.age == np.inf else replace + " after {age} in service"
        template += ": the cost per {one_unit} is {cost}"
        if self.cost_rate == self.baseline or self._has_no_baseline:
            template += "."
        elif self._baseline_is_guess:
            template += " (about {without} without, which is extrapolated beyond the data)."
        else:
            template += " ({without} without)."
        if self.near_optimal and self.chance is not None:
            low, high = self.near_optimal
            values |= dict(low=rounded(low), high=self._time(high))
            template += " Any age in service from {low} to {high} costs nearly the same."
        return Note(
            template,
            age=self._time(self.age),
            cost=self._number(self.cost_rate),
            without=self._number(self.baseline),
            **values,
        )

    def _step(self) -> Note:
        if not self.supported:
            return Note("The data do not support a replacement age.")
        if self.age == np.inf:
            return Note("Replace units only when they fail.")
        return Note("Replace units after {age} in service.", age=Age(self.age))


@dataclass(frozen=True, kw_only=True, repr=False)
class Replacement(_Replacing):
    """The result of `optimal_replacement`. Print it for the plan in words.

    Attributes
    ----------
    age : float
        The age in service at which to replace; inf for never.
    policy : {"age", "minimal_repair"}
        What happens at a failure.
    cost_rate : float
        The long-run cost per unit of time under the plan.
    baseline : float
        The same with no planned replacement or burn-in.
    near_optimal : (float, float) or None
        The times that keep nine tenths of the gain; None if there is no gain.
    chance : float or None
        From an answer, the probability that the plan is better than doing nothing.
    supported : bool
        False if the data cannot support the plan.
    caveat : str or None
        Why not; or, if they support most of it, how much is extrapolated.

    See Also
    --------
    bathtub_stats.optimal_replacement : The function that returns it.
    """

    policy: str

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        return partial(self._cost_model.expected, self._cost_model.rate_under(self.policy))

    def _default_times(self) -> Array:
        return self._ages_past(self.age)

    def _advice(self) -> Note:
        if self.policy == "minimal_repair" and self.chance is not None:
            return self._replacing("Repair, and never replace", "Repair each failure, and replace")
        return self._replacing("Never replace early", "Replace")

    @property
    def _has_no_baseline(self) -> bool:
        """The cost of repairing for ever is the hazard at an infinite age, which no data show."""
        return self.policy == "minimal_repair" and self._baseline_is_guess


@dataclass(frozen=True, kw_only=True, repr=False)
class Maintenance(_Replacing):
    """The result of `optimal_maintenance`. Print it for the plan in words.

    Its `curve` varies the replacement age, at the best burn-in.

    Attributes
    ----------
    burn_in : float
        The length of the burn-in, by the oven's clock.
    age : float
        The time in service after which to replace, counted from the end of the burn-in.
    cost_rate : float
        The long-run cost per unit of time under the plan.
    baseline : float
        The same with no planned replacement or burn-in.
    scrapped : float
        The share of the units that fail in the burn-in.
    acceleration : float
        How many times as fast a unit ages in the oven as in service.
    near_optimal : (float, float) or None
        The times that keep nine tenths of the gain; None if there is no gain.
    chance : float or None
        From an answer, the probability that the plan is better than doing nothing.
    supported : bool
        False if the data cannot support the plan.
    caveat : str or None
        Why not; or, if they support most of it, how much is extrapolated.

    See Also
    --------
    bathtub_stats.optimal_maintenance : The function that returns it.
    """

    burn_in: float
    scrapped: float = np.nan
    acceleration: float = 1.0

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        age = self.burn_in * self.acceleration
        return partial(self._cost_model.expected, self._cost_model.rate_after(age, origin=age))

    def _default_times(self) -> Array:
        return self._ages_past(self.age, self.burn_in * self.acceleration)

    def _advice(self) -> Note:
        first = "Burn in for {time}" if self.burn_in else "Don't burn in"
        advice = self._replacing(
            first + ", and never replace early",
            first + ", and replace",
            time=self._burn_in_time(self._time(self.burn_in)),
        )
        if self.scrapped > 0:
            return joined([advice, f"The burn-in scraps {_percent(self.scrapped)} of the units."])
        return advice


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 2)}%"
