"""The results of the decision functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common.arguments import as_ages
from .._common.digits import chance, rounded
from .._distributions.life import Life
from .._numerics import Array, quiet

# For each objective of a burn-in, what its value is.
BURN_IN_VALUES = {
    "mean_residual_life": "mean residual life",
    "mission": "mission reliability",
    "cost": "cost per unit shipped",
    "hazard": "hazard",
}
_MUCH_SHORTER = 0.8  # a nearly as good burn-in is named if it takes less of the time than this


class Curve(NamedTuple):
    times: Array
    values: Array


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What every plan has.

    `near_optimal` is the range of times that keep nine tenths of the gain, or None if there is no
    gain. From a fit or an average, `chance` is the probability that the plan beats doing nothing.
    If the data cannot back the plan, `supported` is False and `caveat` says why. If they back most
    of it, `caveat` says how much rests on ages that they did not see.
    """

    baseline: float
    near_optimal: tuple[float, float] | None = None
    chance: float | None = None
    supported: bool = True
    caveat: str | None = None
    _from_data: bool = field(default=False, repr=False)  # its numbers are those of one fitted life
    _unit: str = field(default="", repr=False)  # of time, where a report knows it
    _life: Life = field(repr=False, compare=False)
    _objective: Callable[[Array], Array] = field(repr=False, compare=False)

    def _default_times(self) -> Array:
        raise NotImplementedError

    @quiet
    def curve(self, times: ArrayLike | None = None) -> Curve:
        """The objective at each of `times`; by default, over a range that shows the optimum."""
        ages = self._default_times() if times is None else as_ages("times", times)
        if not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError("The times of a curve must be finite, and 0 or more.")
        return Curve(ages, np.reshape(self._objective(ages * self._speed), ages.shape)[()])

    @property
    def _speed(self) -> float:
        """The age gained per unit of the curve's time."""
        return 1.0

    def _advice(self) -> str:
        raise NotImplementedError

    def _number(self, value: float) -> str:
        """One distribution is taken as exact; data justify three digits at most."""
        return f"{value:.6g}" if self.chance is None else rounded(value)

    def _time(self, value: float) -> str:
        return f"{self._number(value)} {self._unit}".rstrip()

    def __str__(self) -> str:
        advice = self._advice()
        if self.chance and self.supported:
            advice += f" The chance that this beats doing nothing is {chance(self.chance)}."
        if self.supported:
            return advice + f" The data do not back all of this: {self.caveat}" * bool(self.caveat)
        if self._from_data:
            return f"Not supported by the data: {self.caveat} By the model alone: {advice}"
        by = " by the data" * (self.chance is not None)
        return f"Not supported{by}: {self.caveat}{self._what_still_holds()}"

    def _what_still_holds(self) -> str:
        return ""

    def _life_left(self, age: float, cumhazard: float) -> float:
        """The time in which a unit of this age gains that much cumulative hazard."""
        end = self._life.time_at(self._life.cumhazard(np.float64(age)) + cumhazard)
        return float(np.clip(end - age, 0, 1e300))

    def _ages_past(self, optimum: float, start: float = 0.0) -> Array:
        end = max(self._life_left(start, 5), 1.5 * optimum if optimum < np.inf else 0)
        return np.linspace(0, end, 401)[1:]


@dataclass(frozen=True, kw_only=True)
class BurnIn(Plan):
    """`value` is the objective after a burn-in of length `time`; `baseline`, without one."""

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

    def _what_still_holds(self) -> str:
        if not 0 < self.time < np.inf:
            return ""
        return (
            f" On the models alone, the best burn-in is {self._time(self.time)}, which scraps "
            f"{_percent(self.scrapped)} of the units."
        )

    def _value(self, value: float) -> str:
        if self.objective != "mission" or self.chance is None or not 0.9 < value < 1:
            return self._number(value)
        return f"{value:.{min(1 - int(np.floor(np.log10(1 - value))), 12)}f}"

    def _advice(self) -> str:
        what, without = BURN_IN_VALUES[self.objective], self._value(self.baseline)
        if self.time == 0:
            return f"Don't burn in: the {what} is {without} from the start."
        shorter = ""
        if self._shorter and self._shorter[0] < _MUCH_SHORTER * self.time:
            time, value, scrapped = self._shorter
            shorter = (
                f" A burn-in of {f'{rounded(time)} {self._unit}'.rstrip()} gives "
                f"{self._value(value)}, and scraps {_percent(scrapped)}."
            )
        if self.time == np.inf:
            return (
                f"The {what} improves for as long as the burn-in goes on, from {without} toward "
                f"{self.value:.6g}.{shorter} Set max_time, or weigh the costs."
            )
        limit = ", the longest allowed" * self._at_limit
        limit += ", the longest that the data can judge" * self._at_edge
        advice = (
            f"Burn in for {self._time(self.time)}{limit}: the {what} is then "
            f"{self._value(self.value)} ({without} without)."
        )
        if self.scrapped >= 0:  # unknown in a plan that version 0.1 stored
            advice += f" That scraps {_percent(self.scrapped)} of the units."
        if self._speeds:
            slow, fast = (
                rounded(self.time * self.acceleration / max(s, 1e-300)) for s in self._speeds
            )
            advice += f" Over the acceleration's interval, the same ageing takes {fast} to {slow}."
        return (
            advice
            + " A longer one gains nothing that the data can show." * self._cut_short
            + shorter
        )


@dataclass(frozen=True, kw_only=True)
class Replacement(Plan):
    """`cost_rate` is per unit of time when replacing at `age`; `baseline`, when never doing so."""

    age: float
    cost_rate: float
    policy: str

    def _default_times(self) -> Array:
        return self._ages_past(self.age)

    def _advice(self) -> str:
        return _replacing(self, "Never replace early", "Replace")


@dataclass(frozen=True, kw_only=True)
class Maintenance(Plan):
    """`age` counts from the end of the burn-in, and `curve` varies it at the best `burn_in`."""

    burn_in: float
    age: float
    cost_rate: float
    scrapped: float = np.nan
    acceleration: float = 1.0

    def _default_times(self) -> Array:
        return self._ages_past(self.age, self.burn_in * self.acceleration)

    def _advice(self) -> str:
        first = f"Burn in for {self._time(self.burn_in)}" if self.burn_in else "Don't burn in"
        advice = _replacing(self, f"{first}, and never replace early", f"{first}, and replace")
        if self.scrapped > 0:
            advice += f" The burn-in scraps {_percent(self.scrapped)} of the units."
        return advice


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 2)}%"


def _replacing(plan: Replacement | Maintenance, never: str, replace: str) -> str:
    number = plan._number
    action = never if plan.age == np.inf else f"{replace} after {plan._time(plan.age)} in service"
    without = f" ({number(plan.baseline)} without)" * (plan.cost_rate != plan.baseline)
    per = plan._unit.removesuffix("s") or "unit of time"
    advice = f"{action}: the cost per {per} is {number(plan.cost_rate)}{without}."
    if plan.near_optimal and plan.chance is not None:
        low, high = rounded(plan.near_optimal[0]), plan._time(plan.near_optimal[1])
        advice += f" Any age from {low} to {high} costs nearly the same."
    return advice
