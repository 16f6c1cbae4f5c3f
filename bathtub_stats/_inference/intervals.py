"""Choose an interval's method, check that it is valid for the fit, and apply it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import special

from .._arguments import number_in, one_of, positive_integer
from .._fitting import verdict
from .._fitting.estimate import METHODS, Estimate, FitWarning
from .._numerics import Array, quiet
from .._numerics.domain import UNIT
from .._workers import Workers
from .delta import delta_bound, standard_error, wald_bound
from .profile import Profile
from .quantity import Quantity
from .region import Region
from .simulation import refit_simulated, removal_scheme

_METHODS = "profile", "delta", "wald", "bootstrap", "exact"

# The confidence that the truth lies below the bound -> the bound.
Bound = Callable[[float], Array]


@dataclass(frozen=True)
class ConfidenceInterval:
    """Unpacks as ``low, high``. For a function that returns an array, these are arrays."""

    low: Array
    high: Array
    estimate: Array
    confidence_level: float
    method: str
    n_failed_refits: int = 0

    def __iter__(self) -> Iterator[Array]:
        return iter((self.low, self.high))

    def __getitem__(self, index: int) -> Array:
        return (self.low, self.high)[index]

    def __len__(self) -> int:
        return 2

    def __str__(self) -> str:
        estimate, low, high = (
            np.array2string(np.asarray(part), formatter={"all": "{:.6g}".format})
            for part in (self.estimate, self.low, self.high)
        )
        failed = f"; {self.n_failed_refits} refits failed" if self.n_failed_refits else ""
        level = f"{100 * self.confidence_level:g}%"
        return f"{estimate}, {level} interval {low} to {high} ({self.method}{failed})"


@quiet
def confidence_interval(
    quantity: Quantity,
    confidence_level: float,
    method: str | None,
    alternative: str,
    n_resamples: int,
    rng: Any,
    workers: Workers,
    progress: bool,
) -> ConfidenceInterval:
    found, level = quantity.found, number_in("confidence_level", confidence_level, UNIT)
    alternative = one_of("alternative", alternative, ("two-sided", "less", "greater"))
    if found.status == "degenerate":
        raise ValueError(f"No interval is valid for a degenerate fit. {found.message}")
    if quantity.name in found.problem.held:
        raise ValueError(f"{quantity.name} was held, not estimated, so it has no interval.")
    method = _default_method(quantity) if method is None else one_of("method", method, _METHODS)
    failed = 0
    gaps: list[bool] = []
    if method == "bootstrap":
        bound, failed = _bootstrap(quantity, n_resamples, rng, workers, progress)
    elif method == "exact":
        bound = _exact(quantity)
    elif method == "profile":
        bound = _profile(quantity, alternative == "two-sided", gaps.append)
    else:
        bound = _from_covariance(quantity, method)
    tail = (1 - level) / 2 if alternative == "two-sided" else 1 - level
    low = quantity.range.low if alternative == "less" else bound(tail)
    high = quantity.range.high if alternative == "greater" else bound(1 - tail)
    if any(gaps):
        _caveat(
            "The function has no value for some distributions that the data allow, as a monotone "
            "hazard has no change point. The interval covers the others."
        )
    parts = np.broadcast_arrays(low, high, quantity.estimate)
    low, high, estimate = (np.array(part) if part.ndim else float(part) for part in parts)
    return ConfidenceInterval(low, high, estimate, level, method, failed)


def _caveat(message: str, depth: int = 0) -> None:
    warnings.warn(message, FitWarning, stacklevel=5 + depth)


def _default_method(quantity: Quantity) -> str:
    found = quantity.found
    if quantity.estimate.size > 1 and found.cov_root is not None and found.status != "boundary":
        return "delta"
    return _valid_method(found)


def _valid_method(found: Estimate) -> str:
    return "profile" if found.problem.method == "mle" else "bootstrap"


def _from_covariance(quantity: Quantity, method: str) -> Bound:
    found = quantity.found
    error = standard_error(found, quantity.at)
    if np.isnan(error).any():
        if found.status == "boundary":
            reason = f"this fit's status is 'boundary': {found.message}"
        elif found.cov_root is None:
            reason = f"a fit by {METHODS[found.problem.method]} has none."
        else:
            reason = "the function has no derivative at the estimate."
        raise ValueError(
            f"method={method!r} needs a standard error, and {reason} "
            f"Use method={_valid_method(found)!r}."
        )
    formula = wald_bound if method == "wald" and quantity.name else delta_bound
    return lambda confidence: formula(quantity, error, special.ndtri(confidence))


def _profile(quantity: Quantity, two_sided: bool, report_gaps: Callable[[bool], None]) -> Bound:
    found, name = quantity.found, quantity.name
    if found.problem.method != "mle":
        raise ValueError(
            f"A profile interval needs the maximum of the likelihood, and this fit is by "
            f"{METHODS[found.problem.method]}. Use method='bootstrap'."
        )
    region = cache(partial(Region, quantity))

    def bound(confidence: float) -> Array:
        z = special.ndtri(confidence)
        direction, drop = int(np.sign(z)), round(z * z / 2, 12)
        if not (direction and found.problem.free):
            return quantity.estimate
        if name is None:
            extremes = region(drop).extremes(direction)
            report_gaps(region(drop).has_gaps)
            return extremes
        if found.status == "boundary" and name == verdict.support_end(found.problem.optimum):
            if direction < 0:
                return quantity.estimate
            # The fall at the true end of a support is exponential, and all on one side.
            drop = -np.log((1 - confidence) * (2 if two_sided else 1))
        profile = Profile(found, name)
        error = standard_error(found, quantity.at) / profile.domain.stretch(quantity.estimate)
        return profile.bound(direction, drop, float(np.fmin(abs(z) * error, 0.5)))

    return bound


def _bootstrap(
    quantity: Quantity, count: int, rng: Any, workers: Workers, progress: bool
) -> tuple[Bound, int]:
    found, count = quantity.found, positive_integer("n_resamples", count)
    if found.status == "boundary":
        valid = "method='profile'" + " on a fit by 'mle'" * (found.problem.method != "mle")
        _caveat(f"The bootstrap is not reliable when the status is 'boundary'. Use {valid}.", 1)
    # The function stays in this process, so that it can be a lambda.
    refits = refit_simulated(found, attrgetter("values"), count, rng, workers, progress)
    values = np.array([quantity.at(values) for values in refits.results])
    values = values[~np.isnan(values.reshape(len(values), -1)).any(axis=1)]
    if not len(values):
        raise ValueError("The function had no value for any refit. Use more resamples.")
    failed = count - len(values)
    if failed > 0.05 * count:
        _caveat(
            f"{failed} of {count} refits were degenerate or gave the function no value. The "
            "interval rests on the others, and may be too narrow.",
            1,
        )
    values.sort(axis=0)

    def bound(confidence: float) -> Array:
        # An order statistic, since interpolating toward an infinite value would give NaN.
        return values[np.clip(round(confidence * (len(values) + 1)), 1, len(values)) - 1]

    return bound, failed


def _exact(quantity: Quantity) -> Bound:
    pivots = exact_pivots(quantity.found)
    if quantity.name != pivots.parameter:
        raise ValueError(
            f"Only {pivots.parameter} has an exact interval of its own. confidence_region() gives "
            "the exact joint region, and method='profile' an interval for anything else."
        )
    return pivots.bound


def exact_pivots(found: Estimate) -> Any:
    problem = found.problem
    scheme = removal_scheme(problem.data)
    if scheme is None:
        raise ValueError(
            "Exact inference needs a complete, Type-II or progressive sample, in which units are "
            f"only withdrawn at failures, by plan; these data are {problem.data}. If they are "
            "such a sample, say so with LifeData.type2 or LifeData.progressive. Otherwise use "
            "method='profile'."
        )
    pivots = problem.model._pivots(*scheme, problem.held)
    if pivots is None:
        raise ValueError(
            f"{problem.model.name}, with {', '.join(problem.free)} free, has no exact inference. "
            "Chen's model has, with its scale held and both shapes free. Use method='profile'."
        )
    if scheme[0][0] == scheme[0][-1]:
        raise ValueError("Exact inference needs at least two distinct failure times.")
    return pivots
