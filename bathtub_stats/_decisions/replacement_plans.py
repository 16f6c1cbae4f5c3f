"""The results of `optimal_replacement` and `optimal_maintenance`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array

from .mean_repairs import rate_of_repairs
from .plans import Optimum, Plan, percent

IMPERFECT = "imperfect_repair"  # a policy


def as_costed(life: Any, policy: str) -> Any:
    """Imperfect repairs cost what minimal ones would, if those came as often."""
    return rate_of_repairs(life) if policy == IMPERFECT else life


@dataclass(frozen=True, kw_only=True, repr=False)
class _Replacing(Plan):
    age: float
    cost_rate: float
    _data_end: float = field(default=np.inf, repr=False)
    _shows_wear_out: bool = field(default=True, repr=False)
    _action = "a planned replacement"

    @property
    def _is_something(self) -> bool:
        return self.age < np.inf

    @property
    def _optimum(self) -> Optimum:
        labels = Note("replacement age{in_unit}"), Note("cost per {one_unit}")
        return Optimum(self.age, self.cost_rate, "optimum", *labels)

    def _replacing(self, never: str, replace: str, **values: Any) -> Note:
        """From the words that open the advice, if the age is infinite and if it is not."""
        template = never if self.age == np.inf else replace + " after {age} in service"
        is_discounted = self._inputs and self._inputs.get("discount_rate")
        template += ": the " + "equivalent " * bool(is_discounted) + "cost per {one_unit} is {cost}"
        if self.cost_rate == self.baseline:
            template += "."
        elif self._baseline_is_guess:
            template += " (about {without} without, which is extrapolated beyond the data)."
        else:
            template += " ({without} without)."
        if self.near_optimal and self.chance is not None:
            low, high = self.near_optimal
            values |= dict(low=rounded(low), high=self._time(high))
            template += " Any age in service from {low} to {high} costs nearly the same."
        plan = Note(
            template,
            age=self._time(self.age),
            cost=self._number(self.cost_rate),
            without=self._number(self.baseline),
            **values,
        )
        return joined([plan, self._up_to_the_end()])

    @property
    def _never(self) -> str:
        is_certain = self._data_end == np.inf
        return "Never replace early" if is_certain else "Replace units only when they fail"

    def _up_to_the_end(self) -> str:
        """Data cannot show that a replacement will never pay."""
        if self.age < np.inf or self._data_end == np.inf:
            return ""
        template = "No planned replacement pays up to {end}, where the data end."
        if not self._shows_wear_out:
            template = "No wear-out has shown up to {end}, where the data end."
        return Note(template, end=Age(self._data_end, 4))

    def _meanwhile(self) -> str:
        if self._shows_wear_out:
            return self._up_to_the_end()
        template = "No clear wear-out has shown up to {end}, so let the units run on."
        return Note(template, end=Age(self._data_end, 4))

    def _in_short(self) -> Note:
        if self.age == np.inf:
            return joined([f"{self._never}.", self._up_to_the_end()])
        return Note("Replace units after {age} in service.", age=Age(self.age))

    def _candidate(self) -> Note:
        return Note("Replacing units after {age}", age=self._time(self.age))

    def _gain(self, amount: str, verb: str) -> Note:
        return Note(
            "cut{s} the cost by {share:.0%}, or by about {amount} per {one_unit}",
            s=verb,
            share=self.saving.estimate / self.baseline,
            amount=amount,
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Replacement(_Replacing):
    """The result of `optimal_replacement`. Print it for the plan in words.

    Attributes
    ----------
    age : float
        The age in service at which to replace; inf for never.
    policy : {"age", "minimal_repair", "imperfect_repair"}
        What happens at a failure.
    cost_rate : float
        The long-run cost per unit of time under the plan.
    baseline : float
        The same with no planned replacement or burn-in.
    near_optimal : (float, float) or None
        The times that keep nine tenths of the gain; None if there is no gain.
    advice : {"act", "do nothing", "undecided"}
        Whether to follow the plan. An undecided one still holds the best candidate.
    saving : ConfidenceInterval
        The gain over doing nothing, in the objective's units, with its 95% interval.
    chance : float or None
        From an answer, the probability that the plan is better than doing nothing.
    regret : float
        The further gain to expect if the life were known: the most that more data can be worth.
    supported : bool
        False only if the advice is "undecided".
    caveat : str or None
        What the plan assumes; or why it is undecided, and what would settle it.

    See Also
    --------
    bathtub_stats.optimal_replacement : The function that returns it.
    """

    policy: str

    @property
    def _costed(self) -> Any:
        return as_costed(self._given, self.policy)

    def _drawn_objective(self, ages: Array) -> Array:
        return self._cost_model.rate_under(self.policy)(ages)

    def _default_times(self) -> Array:
        return self._ages_past(self.age)

    @property
    def _is_repaired(self) -> bool:
        return self.policy != "age" and self.chance is not None

    @property
    def _never(self) -> str:
        return "Go on repairing each failure" if self._is_repaired else super()._never

    def _in_full(self) -> Note:
        replace = "Repair each failure, and replace" if self._is_repaired else "Replace"
        return self._replacing(self._never, replace)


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
    advice : {"act", "do nothing", "undecided"}
        Whether to follow the plan. An undecided one still holds the best candidate.
    saving : ConfidenceInterval
        The gain over doing nothing, in the objective's units, with its 95% interval.
    chance : float or None
        From an answer, the probability that the plan is better than doing nothing.
    regret : float
        The further gain to expect if the life were known: the most that more data can be worth.
    supported : bool
        False only if the advice is "undecided".
    caveat : str or None
        What the plan assumes; or why it is undecided, and what would settle it.

    See Also
    --------
    bathtub_stats.optimal_maintenance : The function that returns it.
    """

    burn_in: float
    scrapped: float = np.nan
    acceleration: float = 1.0

    _action = "a burn-in or a planned replacement"

    def _drawn_objective(self, ages: Array) -> Array:
        age = self.burn_in * self.acceleration
        return self._cost_model.rate_after(age, origin=age)(ages)

    def _default_times(self) -> Array:
        return self._ages_past(self.age, self.burn_in * self.acceleration)

    @property
    def _is_something(self) -> bool:
        return self.burn_in > 0 or self.age < np.inf

    def _candidate(self) -> Note:
        if not self.burn_in:
            return super()._candidate()
        template = "A burn-in of {time}" + ", with replacement after {age}," * (self.age < np.inf)
        time = self._burn_in_time(self._time(self.burn_in))
        return Note(template, time=time, age=self._time(self.age))

    def _in_full(self) -> Note:
        first = "Burn in for {time}" if self.burn_in else "Don't burn in"
        advice = self._replacing(
            f"{first}, and {self._never.lower()}",
            first + ", and replace",
            time=self._burn_in_time(self._time(self.burn_in)),
        )
        if self.scrapped > 0:
            scraps = f"The burn-in scraps {percent(self.scrapped)} of the units."
            return joined([advice, scraps, self._in_the_oven(self.burn_in * self.acceleration)])
        return advice
