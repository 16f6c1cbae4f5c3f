"""Distributions and families from a formula for the hazard or the cumulative hazard."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import interval
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import POSITIVE, Domain
from bathtub_stats._common.numerics.quadrature import antiderivative
from bathtub_stats._common.numerics.slopes import log_derivative
from bathtub_stats._common.numerics.special import EXTINCT, patch
from bathtub_stats._common.scipy_internals import split_arguments
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.scipy_model import pick_any
from bathtub_stats._fitting.parameter_map import ParameterMap

from .built import Built, Formula, lifetime_support, probe, remembered

_MOSTLY = 0.6  # of the starts: a parameter of either sign leaves only half of them bounded
_BOUNDED = (
    "the cumulative hazard stays bounded, so some units would never fail. For that, give the "
    "formula of the units that do fail, and pass its family to defective()"
)


class _FromFormula(Built):
    _holds_scale = _scales_in_shapes = True  # the formula is in the user's own time unit
    _start_multiple = 16
    _effort = 3

    def __init__(
        self, name: str, formula: Formula, support: Domain, domains: dict[str, Domain]
    ) -> None:
        self._formula = formula
        super().__init__(name, support, domains=domains)

    # Subclasses give, along the last axis, the hazard that accrues between the times `x`.
    _increments: Callable[..., Array]
    _inner_log_hazard: Callable[..., Array]

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        log_hazard = self._inner_log_hazard(x, *shapes)
        for end, where in enumerate([x == self._range.low, x > self._range.from_line(0.0)]):
            # The formula itself may give 0 * inf or inf - inf at an end.
            if np.any(
                unknown := where & ~(np.isfinite(log_hazard) | (end & ~np.isnan(log_hazard)))
            ):
                log_hazard = np.where(
                    unknown, self._end_limit(self._inner_log_hazard, end, *shapes), log_hazard
                )
        return log_hazard

    def _faults(self, shapes: Any, spacing: float) -> Iterator[tuple[Array, Array, str]]:
        """For each way to be no lifetime distribution: the times, where it shows, and why."""
        line = probe(self._range, spacing)
        x = self._range.from_line(line)
        steps = self._increments(x, line, *(np.asarray(shape)[..., None] for shape in shapes))
        total = np.nancumsum(np.maximum(steps, 0), axis=-1)
        yield x[1:], steps < 0, "the hazard is negative near t = {:g}"
        alive = (total < EXTINCT) & (np.abs(line[1:]) < 30)
        yield x[1:], np.isnan(steps) & alive, "the formula gives NaN near t = {:g}"
        # Per unit of log time, the hazard must die away toward the start, but not toward the end.
        pace = steps / np.diff(line)
        early, late = np.searchsorted(line, [line[0] / 2, line[-1] / 2])
        endless = (pace[..., :1] > 0) & (pace[..., :1] >= 0.999 * pace[..., early, None])
        yield x[:1], endless, "the cumulative hazard is infinite from the start"
        dying = ~(pace[..., -1:] > 0.25 * pace[..., late - 1, None]) & (total[..., -1:] < 36)
        yield x[-1:], dying, _BOUNDED

    def _objection(self, shapes: Sequence[Array]) -> str | None:
        if not shapes:
            return None
        *others, bounded = (bad.any(axis=-1) for _, bad, _ in self._faults(shapes, 0.25))
        sound = ~np.any(np.broadcast_arrays(bounded, *others)[1:], axis=0)
        share = np.sum(bounded & sound) / max(np.sum(sound), 1)
        if share > _MOSTLY:
            raise ValueError(f"{self.name} cannot be fitted: {_BOUNDED}.")
        return f"Some parameters were ruled out, because {_BOUNDED}." if share else None

    def _consistent(self, *shapes: Array) -> Array:
        if not shapes:
            return True
        return ~np.any([bad.any(axis=-1) for _, bad, _ in self._faults(shapes, 0.25)], axis=0)

    @quiet
    def freeze(self, *args: Any, **kwds: Any) -> FrozenLifetime:
        shapes = split_arguments(self, args, kwds)[0]
        for x, bad, reason in self._faults(shapes, 0.25 if shapes else 0.002):
            if bad.any():
                where = np.broadcast_to(x, bad.shape)[bad]
                place = where[np.argmin(np.abs(np.log(where)))]
                raise ValueError(f"This is no lifetime distribution: {reason.format(place)}.")
        return super().freeze(*args, **kwds)

    def _explore(self, pick: ParameterMap) -> None:
        if not self._domains:
            return super()._explore(pick)
        last = float(np.max(pick.last)) / pick.held.get("scale", float(np.max(pick.last)))
        pick.set("scale", pick.last * pick.time("scale"))
        # A parameter is most often a pure number, a time, or a rate per power of time.
        units = [1.0, 1.0, *(np.clip(last, 1e-60, 1e60) ** np.array([1, -0.5, -1, -1, -2, -3]))]
        for name, domain in self._domains.items():
            pick_any(pick, name, domain, units)


class _FromHazard(_FromFormula):
    def _rate(self, x: Array, *shapes: Array) -> Array:
        """0 where the formula breaks down near the start, and inf where it does far out."""
        rate = self._formula(x, *shapes)
        return np.where(np.isnan(rate), np.where(x > self._range.from_line(0.0), np.inf, 0), rate)

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return antiderivative(self._rate, x, self._range, shapes)

    def _inner_log_hazard(self, x: Array, *shapes: Array) -> Array:
        return np.log(np.maximum(self._formula(x, *shapes), 0))

    def _increments(self, x: Array, line: Array, *shapes: Array) -> Array:
        rate = self._formula(x[1:], *shapes)
        # A hazard that only touches 0 can round to just below it.
        nearby = np.abs(self._formula(self._range.from_line(line[1:] - 0.1), *shapes))
        rate = np.where((rate < 0) & (-rate < 1e-12 * nearby), 0.0, rate)
        return rate * self._range.stretch(x[1:]) * np.diff(line)


class _FromCumhazard(_FromFormula):
    _error = 1e-9

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        total = self._formula(x, *shapes)
        broken = np.where(x > self._range.from_line(0.0), np.inf, 0)
        return np.where(np.isnan(total), broken, np.maximum(total, 0))

    def _inner_log_hazard(self, x: Array, *shapes: Array) -> Array:
        x = np.broadcast_to(x, np.broadcast(x, *shapes).shape)
        log_hazard = log_derivative(lambda u: self._cumhazard(u, *shapes), x, self._range)
        # Beside a corner, or where the formula is all rounding error, the differences can fall.
        return patch(
            log_hazard, np.isnan(log_hazard) & (self._cumhazard(x, *shapes) < 1e15), lambda: -np.inf
        )

    def _increments(self, x: Array, line: Array, *shapes: Array) -> Array:
        total = self._formula(x, *shapes)
        steps = np.diff(total)
        return np.where(np.abs(steps) < 1e-13 * (1 + np.abs(total[..., 1:])), 0.0, steps)

    def _faults(self, shapes: Any, spacing: float) -> Iterator[tuple[Array, Array, str]]:
        start = np.array([self._range.low])
        at_start = self._formula(start, *(np.asarray(shape)[..., None] for shape in shapes))
        yield start, np.abs(at_start) > 1e-12, "the cumulative hazard is not 0 at t = {:g}"
        yield from super()._faults(shapes, spacing)


def _build(kind: type[_FromFormula], function: Any, support: Any, domains: Any, name: str) -> Any:
    formula = Formula(function)
    if unknown := set(domains or ()) - set(formula.names):
        raise ValueError(f"domains names {unknown.pop()!r}, which is no parameter of the function.")
    if taken := {"loc", "scale", "size", "moments", "self"} & set(formula.names):
        raise ValueError(f"scipy reserves the name {taken.pop()!r}. Rename that parameter.")
    ranges = dict.fromkeys(formula.names, POSITIVE)
    ranges |= {key: interval(f"domains[{key!r}]", pair) for key, pair in (domains or {}).items()}
    family = kind(name, formula, lifetime_support(support), ranges)
    return family if ranges else family.freeze()


@remembered
def from_hazard(
    hazard: Callable[..., Any],
    *,
    support: tuple[float, float] = (0, np.inf),
    domains: Mapping[str, tuple[float, float]] | None = None,
    name: str = "from_hazard",
) -> Any:
    """Build the distribution, or the family, that has a given hazard.

    Parameters
    ----------
    hazard : callable
        ``hazard(t)`` gives a frozen distribution. ``hazard(t, a, b, ...)`` gives a family with
        those shapes, which `censored_fit` can fit; its `scale` is held at 1.
    support : (float, float), default: (0, inf)
        The least and the greatest age.
    domains : dict, optional
        The open range of each parameter that is not simply positive.
    name : str, optional
        The name that results show.

    Returns
    -------
    frozen distribution or family
        A family if the function has parameters.

    Raises
    ------
    ValueError
        If the hazard is negative, or its integral is infinite at the start or finite at the end.
        A family raises this when it is frozen, and its fits avoid such parameters.

    See Also
    --------
    from_cumhazard : The same from the cumulative hazard, which fits faster.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> print(bs.hazard_shape(bs.from_hazard(lambda t: 0.1 + (t - 2) ** 2)))
    bathtub, lowest at 2
    """
    return _build(_FromHazard, hazard, support, domains, name)


@remembered
def from_cumhazard(
    cumhazard: Callable[..., Any],
    *,
    support: tuple[float, float] = (0, np.inf),
    domains: Mapping[str, tuple[float, float]] | None = None,
    name: str = "from_cumhazard",
) -> Any:
    """Build the distribution, or the family, that has a given cumulative hazard.

    Its fits are faster than those of `from_hazard`. The hazard is found by differences, to about
    ten digits.

    Parameters
    ----------
    cumhazard : callable
        ``cumhazard(t)`` gives a frozen distribution. ``cumhazard(t, a, b, ...)`` gives a family
        with those shapes, whose `scale` is held at 1.
    support : (float, float), default: (0, inf)
        The least and the greatest age.
    domains : dict, optional
        The open range of each parameter that is not simply positive.
    name : str, optional
        The name that results show.

    Returns
    -------
    frozen distribution or family
        A family if the function has parameters.

    See Also
    --------
    from_hazard : The same from the hazard.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> import numpy as np
    >>> family = bs.from_cumhazard(lambda t, lam, beta: lam * np.expm1(t**beta))
    >>> round(bs.censored_fit(family, bs.datasets.aarset()).params["beta"], 5)
    0.34435
    """
    return _build(_FromCumhazard, cumhazard, support, domains, name)
