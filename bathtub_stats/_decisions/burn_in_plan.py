"""The result of `optimal_burn_in`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array

from .goals import goal_of
from .plans import Optimum, Plan, percent

# For each objective of a burn-in, what its value is.
BURN_IN_VALUES = {
    "mean_residual_life": "mean residual life",
    "mission": "mission reliability",
    "cost": "cost per unit shipped",
    "hazard": "hazard",
}
_GAINS = {
    "mean_residual_life": "add{s} about {age} to the mean life",
    "mission": "raise{s} the mission reliability by about {amount} percentage points",
    "cost": "save{s} about {amount} a unit",
    "hazard": "lower{s} the hazard by about {amount} per {one_unit}",
}
FAR_LONGER = 5.0  # missions: no one burns in for longer, unless the costs say that it pays
_MUCH_SHORTER = 0.8  # a nearly as good burn-in is named if it takes less of the time than this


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
    # Its length in missions, where no cost was set against it.
    _missions: float = field(default=0.0, repr=False)
    _action = "a burn-in"

    @cached_property
    def _objective(self) -> Callable[[Array], Array]:
        return goal_of(self._cost_model, self.objective).value

    def _drawn_objective(self, ages: Array) -> Array:
        goal = goal_of(self._cost_model, self.objective)
        return goal.value_of(goal.drawn(ages))

    @property
    def _is_something(self) -> bool:
        return self.time > 0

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

    def _candidate(self) -> Note:
        return Note("A burn-in of {time}", time=self._burn_in_time(self._time(self.time)))

    def _amount(self, value: float) -> str:
        return rounded(100 * value if self.objective == "mission" else value, 2)

    def _gain(self, amount: str, verb: str) -> Note:
        return Note(_GAINS[self.objective], s=verb, amount=amount, age=Age(amount))

    def _worth(self, subject: str = "That") -> str:
        return "" if self._leads_with_shorter else super()._worth(subject)

    def _value(self, value: float) -> Any:
        if self.objective == "mean_residual_life":
            return self._time(value)
        if self.objective != "mission" or self.chance is None or not 0.9 < value < 1:
            return self._number(value)
        return f"{value:.{min(1 - int(np.floor(np.log10(1 - value))), 12)}f}"

    @property
    def _leads_with_shorter(self) -> bool:
        return bool(self._shorter) and FAR_LONGER < self._missions < np.inf

    def _in_short(self) -> Note:
        if not self.time:
            return Note("Do not burn in: it would not pay.")
        if not (self._shorter and self._leads_with_shorter):
            return Note("Burn in for {time}.", time=self._burn_in_time(Age(self.time)))
        time, value, _ = self._shorter
        return Note(
            "Burn in for {time}. That {gains}.",
            time=self._burn_in_time(Age(time)),
            gains=self._gain(self._amount(value - self.baseline), "s"),
        )

    def _in_full(self) -> Note:
        values = dict(
            what=BURN_IN_VALUES[self.objective],
            time=self._burn_in_time(self._time(self.time)),
            value=self._value(self.value),
            without=self._value(self.baseline),
            scrapped=percent(self.scrapped),
        )
        if self.time == 0:
            return Note("Don't burn in: the {what} is {without} from the start.", **values)
        shorter = ""
        if self._shorter:
            time, value, scrapped = self._shorter
            short = self._burn_in_time(Age(time))
            values |= dict(short=short, less=self._value(value), fewer=percent(scrapped))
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
            values |= dict(oven=self._in_the_oven(self.time * self.acceleration))
            template += " {oven}"
        if self._cut_short:
            template += " A longer one would bring no detectable gain."
        return Note(template + shorter, **values)


_WEIGH_THE_COSTS = Note(
    "The cheapest burn-in needs {option.time_cost}, {option.scrap_cost} and {option.failure_cost}."
)
