"""The results of the decision functions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._distributions.life import Life
from .._numerics import Array, quiet

# For each objective of a burn-in, what its value is.
BURN_IN_VALUES = {
    "mean_residual_life": "mean residual life",
    "mission": "mission reliability",
    "cost": "cost per unit shipped",
    "hazard": "hazard",
}


class Curve(NamedTuple):
    times: Array
    values: Array


@dataclass(frozen=True, kw_only=True)
class Plan:
    baseline: float
    _life: Life = field(repr=False, compare=False)
    _objective: Callable[[Array], Array] = field(repr=False, compare=False)

    def _default_times(self) -> Array:
        raise NotImplementedError

    @quiet
    def curve(self, times: ArrayLike | None = None) -> Curve:
        """The objective at each of `times`; by default, over a range that shows the optimum."""
        ages = self._default_times() if times is None else np.asarray(times, dtype=float)
        if not np.all((ages >= 0) & (ages < np.inf)):
            raise ValueError("The times of a curve must be finite, and 0 or more.")
        return Curve(ages, self._objective(ages))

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
    _at_limit: bool = field(repr=False)

    def _default_times(self) -> Array:
        if not 0 < self.time < np.inf:
            return np.linspace(0, self._life_left(0, 1), 401)
        return np.linspace(0, self.time + min(3 * self.time, self._life_left(self.time, 1)), 401)

    def __str__(self) -> str:
        what = BURN_IN_VALUES[self.objective]
        if self.time == 0:
            return f"Don't burn in: the {what} is {self.baseline:.6g} from the start."
        if self.time == np.inf:
            return (
                f"No burn-in is long enough: the {what} tends to {self.value:.6g} as it goes on "
                f"({self.baseline:.6g} without). Set max_time, or weigh the costs."
            )
        limit = ", the longest allowed" * self._at_limit
        return (
            f"Burn in for {self.time:.6g}{limit}: the {what} is then {self.value:.6g} "
            f"({self.baseline:.6g} without)."
        )


@dataclass(frozen=True, kw_only=True)
class Replacement(Plan):
    """`cost_rate` is per unit of time when replacing at `age`; `baseline`, when never doing so."""

    age: float
    cost_rate: float
    policy: str

    def _default_times(self) -> Array:
        return self._ages_past(self.age)

    def __str__(self) -> str:
        return _replacing(self.age, "Never replace early", "Replace", self.cost_rate, self.baseline)


@dataclass(frozen=True, kw_only=True)
class Maintenance(Plan):
    """`age` counts from the end of the burn-in, and `curve` varies it at the best `burn_in`."""

    burn_in: float
    age: float
    cost_rate: float

    def _default_times(self) -> Array:
        return self._ages_past(self.age, self.burn_in)

    def __str__(self) -> str:
        first = f"Burn in for {self.burn_in:.6g}" if self.burn_in else "Don't burn in"
        never, replace = f"{first}, and never replace early", f"{first}, and replace"
        return _replacing(self.age, never, replace, self.cost_rate, self.baseline)


def _replacing(age: float, never: str, replace: str, rate: float, baseline: float) -> str:
    action = never if age == np.inf else f"{replace} after {age:.6g} in service"
    without = f" ({baseline:.6g} without)" * (rate != baseline)
    return f"{action}: the cost per unit of time is {rate:.6g}{without}."
