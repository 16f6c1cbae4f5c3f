"""What the constructed distributions share."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from bathtub_stats._common.arguments import interval
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._common.numerics.slopes import log_limit, toward_end
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.life import Life, as_life, best_life
from bathtub_stats._fitting.parameter_map import ParameterMap

_Builder = TypeVar("_Builder", bound=Callable[..., Any])


class Call(NamedTuple):
    function: str  # a public one
    args: tuple[Any, ...]
    kwargs: dict[str, Any]


def remembered(builder: _Builder) -> _Builder:
    """Let the family or the life that `builder` gives keep the call that made it."""

    def kept(argument: Any) -> Any:
        return argument.copy() if isinstance(argument, list | dict | np.ndarray) else argument

    @functools.wraps(builder)
    def build(*args: Any, **kwargs: Any) -> Any:
        built = builder(*args, **kwargs)
        family = getattr(built, "dist", built)
        named = {name: kept(argument) for name, argument in kwargs.items()}
        family._call = Call(builder.__name__, tuple(map(kept, args)), named)
        return built

    return cast(_Builder, build)


def rests_on_an_estimate(life: Any) -> bool:
    """Whether it is an answer, or was built from the best estimate of one."""
    if isinstance(life, list | tuple):
        return any(map(rests_on_an_estimate, life))
    call = getattr(getattr(life, "dist", None), "_call", None)
    sources = [*call.args, *call.kwargs.values()] if call else []
    return best_life(life) is not life or any(map(rests_on_an_estimate, sources))


class Built(Lifetime):
    """A distribution whose support is known only when it is made."""

    _call: Call | None = None  # that made it, and from which a pickle makes it again

    def __init__(
        self,
        name: str,
        support: Domain,
        corners: Any = (),
        domains: dict[str, Domain] | None = None,
    ) -> None:
        self._range = support
        self._domains = domains or {}
        self._corner_times = tuple(sorted({float(t) for t in corners if support.contains(t)}))
        super().__init__(name=name)

    def _inherit_errors(self, *parts: Life) -> None:
        self._error = max(self._error, *(part.error for part in parts))
        self._horizon = min(part.horizon for part in parts)

    def _corners(self, *shapes: Array) -> tuple[float, ...]:
        return self._corner_times

    def _end_limit(self, log_hazard: Callable[..., Array], end: int, *shapes: Array) -> Array:
        approach = toward_end(self._range, end).reshape(
            (-1,) + (1,) * np.broadcast(0, *shapes).ndim
        )
        return log_limit(lambda x: log_hazard(x, *shapes), approach)

    def _final_hazard(self, *shapes: Array) -> Array:
        finite = self._range.high < np.inf
        return np.inf if finite else np.exp(self._end_limit(self._log_hazard, 1, *shapes))

    def _explore(self, pick: ParameterMap) -> None:
        if self._range.high < np.inf:
            pick.set("scale", pick.beyond_end("scale") / self._range.high)
        else:
            pick.scale(self._time_at(pick.amount("scale"), ()))


class Formula:
    """A user's function of time and of named parameters, made to take and give arrays."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise TypeError(f"Expected a function of time, not {function!r}.")
        self._function = function
        try:
            parameters = list(inspect.signature(function).parameters.values())[1:]
        except ValueError:  # a built-in has no signature
            parameters = []
        self.names = [
            p.name
            for p in parameters
            if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        ]

    def _one(self, t: float, *values: float) -> float:
        try:
            return self._function(t, **dict(zip(self.names, values)))
        except (OverflowError, ZeroDivisionError):
            return np.inf
        except ValueError:  # `math` raises where numpy gives NaN
            return np.nan

    def __call__(self, t: Array, *values: Array) -> Array:
        try:
            # One time goes in as a number, or `math` would take the array with a warning.
            age = np.reshape(t, ())[()] if np.size(t) == 1 else t
            answer = self._function(age, **dict(zip(self.names, values)))
        except (
            ArithmeticError,
            TypeError,
            ValueError,
        ):  # written for one number, with `math` or `if`
            answer = np.vectorize(self._one, otypes=[float])(t, *values)
        return np.broadcast_to(np.asarray(answer, dtype=float), np.broadcast(t, *values).shape)


def lifetime_support(support: Any) -> Domain:
    domain = interval("support", support)
    if domain.low < 0:
        raise ValueError(f"A life cannot be negative, so support cannot start at {domain.low:g}.")
    return domain


def lifetime(life: Any) -> Life:
    view = as_life(life)
    if view.low < 0:
        raise ValueError(
            f"{view.name} can be negative, so it is no lifetime. Cut it with truncated(life, 0)."
        )
    return view


def probe(domain: Domain, spacing: float) -> Array:
    """Evenly spaced in log time over 35 decades, and ever sparser from there to the last float."""
    outer = np.geomspace(40, 700, 24)
    line = np.concatenate([-outer[::-1], np.arange(-40, 40, spacing)[1:], outer])
    low, high = domain.reach
    if domain.high < np.inf:
        high -= 6  # the last few floats before the end are too coarse to show a trend
    return np.unique(np.clip(line, low + 6 * (domain.low > 0), high))
