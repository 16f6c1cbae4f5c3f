"""Choose an interval's method, check that it is valid for the fit, and apply it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from operator import attrgetter
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from scipy import special

from bathtub_stats._common.arguments import interval, number_in, one_of, positive_integer
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import REAL, UNIT, Domain
from bathtub_stats._common.text import InWords
from bathtub_stats._common.workers import Workers
from bathtub_stats._fitting import verdict
from bathtub_stats._fitting.budget import OverBudget, budget
from bathtub_stats._fitting.estimate import METHODS, Estimate, FitWarning

from .delta import delta_bound, standard_error, wald_bound
from .draws import SAMPLED_ROWS, Draws
from .profile import Profile
from .quantity import Quantity
from .region import Region
from .simulation import refit_simulated, removal_scheme

_METHODS = "profile", "delta", "wald", "bootstrap", "exact", "posterior"
# The work that a profile may take when no method is named: about two seconds. Past it, the
# likelihood is irregular, and draws from it give an interval in a fraction of that.
_PROFILE_BUDGET = 7000
_GAPS = (
    "The function has no value for some distributions that the data allow, as a monotone "
    "hazard has no change point. The interval covers the others."
)
_MOST_FAILED_REFITS = 0.05  # more could be the very samples that the interval's tails need

# The confidence that the truth lies below the bound -> the bound.
Bound = Callable[[float], Array]
Value = TypeVar("Value")  # a float, or an array for a band


@dataclass(frozen=True, repr=False)
class ConfidenceInterval(InWords, Generic[Value]):
    """A confidence or credible interval. It unpacks as ``low, high``.

    For a function that returns an array, the ends and the estimate are arrays.

    Attributes
    ----------
    low, high : float or ndarray
        The ends of the interval.
    estimate : float or ndarray
        The point estimate.
    confidence_level : float
        The level.
    method : str
        How it was found, such as "profile" or "posterior".
    n_failed_refits : int
        For the bootstrap, the samples that could not be fitted.

    See Also
    --------
    FitResult.confidence_interval : A method that returns it.
    """

    low: Value
    high: Value
    estimate: Value
    confidence_level: float
    method: str
    n_failed_refits: int = 0

    def __iter__(self) -> Iterator[Value]:
        return iter((self.low, self.high))

    def __getitem__(self, index: int) -> Value:
        return (self.low, self.high)[index]

    def __len__(self) -> int:
        return 2

    def _around(self, estimate: Array) -> Self:
        """With this estimate, and widened to hold it."""
        old: Any = self
        parts = np.fmin(old.low, estimate), np.fmax(old.high, estimate), np.asarray(estimate, float)
        ends: list[Any] = [part if part.ndim else float(part) for part in parts]
        return replace(self, low=ends[0], high=ends[1], estimate=ends[2])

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
    parameter_draws: Callable[[], Array],
) -> ConfidenceInterval:
    fitted = quantity.fitted
    request = Request.of(confidence_level, alternative)
    if fitted.status == "degenerate":
        raise ValueError(f"No interval is valid for a degenerate fit. {fitted.message}")
    if quantity.name in fitted.problem.held:
        raise ValueError(f"{quantity.name} was held, not estimated, so it has no interval.")
    work = _allowed_work(len(fitted.problem.data.lower)) if method is None else np.inf
    method = _default_method(quantity) if method is None else one_of("method", method, _METHODS)
    interval_by = partial(request.interval, quantity.estimate, lambda: quantity.range)
    if method == "bootstrap":
        bound, failed = _bootstrap(quantity, n_resamples, rng, workers, progress)
        return interval_by(bound, method, failed)
    if method == "exact":
        return interval_by(_exact(quantity), method)
    if method in ("delta", "wald"):
        return interval_by(_from_covariance(quantity, method), method)
    if method == "profile":
        gaps: list[bool] = []
        bound = _profile(quantity, request.alternative == "two-sided", gaps.append)
        with suppress(OverBudget), budget(work):
            profiled = interval_by(bound, method)
            if any(gaps):
                _caveat(_GAPS)
            return profiled
    params = parameter_draws()
    best = quantity.estimate
    values = quantity.draws(params)
    quantile = order_statistics(values)
    drawn = interval_by(_widened(quantile, values, params, fitted), "posterior")._around(best)
    if fitted.status != "boundary":
        return drawn
    # An estimate beyond most draws lies at a limit, and only the prior kept them from it.
    middle = interval_by(quantile, "posterior")
    low = np.where(best < middle.low, quantity.range.low, drawn.low)
    high = np.where(best > middle.high, quantity.range.high, drawn.high)
    return interval_by(lambda confidence: low if confidence < 0.5 else high, "posterior")


@quiet
def posterior_interval(
    draws: Draws, function: Callable[[Any], Any], level: float, alternative: str, bounds: Any
) -> ConfidenceInterval:
    Request.of(level, alternative)  # a mistake in these is reported before the work
    return interval_of_draws(draws.evaluate(function), level, alternative, bounds)


def interval_of_draws(
    values: Array, level: float, alternative: str, bounds: Any
) -> ConfidenceInterval:
    request = Request.of(level, alternative)
    bound = order_statistics(values)
    span = range_of(values, bounds)
    return request.interval(bound(0.5), lambda: span, bound, "posterior")


def range_of(values: Array, bounds: Any) -> Domain:
    """The values that a function can take, judged from some of them unless `bounds` says."""
    if bounds is not None:
        return interval("bounds", bounds)
    return REAL if np.any(values < 0) else Domain(0.0, np.inf) if np.any(values > 1) else UNIT


class Request(NamedTuple):
    level: float
    alternative: str

    @classmethod
    def of(cls, level: float, alternative: str) -> "Request":
        sides = one_of("alternative", alternative, ("two-sided", "less", "greater"))
        return cls(number_in("confidence_level", level, UNIT), sides)

    def interval(
        self,
        estimate: Array,
        span: Callable[[], Domain],
        bound: Bound,
        method: str,
        failed: int = 0,
    ) -> ConfidenceInterval:
        tail = (1 - self.level) / (2 if self.alternative == "two-sided" else 1)
        low = span().low if self.alternative == "less" else bound(tail)
        high = span().high if self.alternative == "greater" else bound(1 - tail)
        parts = np.broadcast_arrays(low, high, estimate)
        low, high, estimate = (np.array(part) if part.ndim else float(part) for part in parts)
        return ConfidenceInterval(low, high, estimate, self.level, method, failed)


def order_statistics(values: Array) -> Bound:
    """Order statistics along the last axis: interpolating toward an infinite value gives NaN."""
    known = np.sum(~np.isnan(values), axis=-1, keepdims=True)
    ordered = np.sort(values)
    if np.any(known < values.shape[-1]):
        _caveat(_GAPS, 2)

    def bound(confidence: float) -> Array:
        rank = np.clip(np.round(confidence * (known + 1)), 1, np.maximum(known, 1)).astype(int)
        return np.take_along_axis(ordered, rank - 1, axis=-1)[..., 0]

    return bound


def _widened(quantile: Bound, values: Array, params: Array, fitted: Estimate) -> Bound:
    """Take in every draw that a likelihood-ratio test accepts, as a profile would.

    On a long ridge the prior decides where most draws lie, and their quantiles cover too seldom.
    """
    if fitted.problem.method != "mle":
        return quantile
    evaluated = params[:, :: params.shape[1] // values.shape[-1]]  # a slow function skips some
    loglik = fitted.problem.likelihood.for_sampling(SAMPLED_ROWS).value
    falls = loglik([*map(np.float64, fitted.values.values())]) - loglik([*evaluated])

    def bound(confidence: float) -> Array:
        z = special.ndtri(confidence)
        further = np.fmax if z > 0 else np.fmin
        accepted = np.where(falls < z * z / 2, values, np.nan)
        return further(quantile(confidence), further.reduce(accepted, axis=-1))

    return bound


def _caveat(message: str, depth: int = 0) -> None:
    warnings.warn(message, FitWarning, stacklevel=5 + depth)


def _allowed_work(rows: int) -> float:
    """More for a large sample, whose fit is slow too, and for a small one: its calls are cheap."""
    return _PROFILE_BUDGET * max(1, rows / 500, min(2, 60 / rows))


def _default_method(quantity: Quantity) -> str:
    fitted = quantity.fitted
    quick = quantity.estimate.size > 1 or fitted.problem.nearly_normal
    if quick and fitted.cov_root is not None and fitted.status != "boundary":
        return "delta"
    return _valid_method(fitted)


def _valid_method(fitted: Estimate) -> str:
    return "profile" if fitted.problem.method == "mle" else "bootstrap"


def _from_covariance(quantity: Quantity, method: str) -> Bound:
    fitted = quantity.fitted
    error = standard_error(fitted, quantity.at)
    if np.isnan(error).any():
        if fitted.status == "boundary":
            reason = f"this fit's status is 'boundary': {fitted.message}"
        elif fitted.cov_root is None:
            reason = f"a fit by {METHODS[fitted.problem.method]} has none."
        else:
            reason = "the function has no derivative at the estimate."
        raise ValueError(
            f"method={method!r} needs a standard error, and {reason} "
            f"Use method={_valid_method(fitted)!r}."
        )
    formula = wald_bound if method == "wald" and quantity.name else delta_bound
    return lambda confidence: formula(quantity, error, special.ndtri(confidence))


def _profile(quantity: Quantity, two_sided: bool, report_gaps: Callable[[bool], None]) -> Bound:
    fitted = quantity.fitted
    name = quantity.name
    if fitted.problem.method != "mle":
        raise ValueError(
            f"A profile interval needs the maximum of the likelihood, and this fit is by "
            f"{METHODS[fitted.problem.method]}. Use method='bootstrap'."
        )
    region = cache(partial(Region, quantity))

    def bound(confidence: float) -> Array:
        z = special.ndtri(confidence)
        direction = int(np.sign(z))
        drop = round(z * z / 2, 12)
        if not (direction and fitted.problem.free):
            return quantity.estimate
        if name is None:
            extremes = region(drop).extremes(direction)
            report_gaps(region(drop).has_gaps)
            return extremes
        if fitted.status == "boundary" and name == verdict.support_end(fitted.problem.optimum):
            if direction < 0:
                return quantity.estimate
            # The fall at the true end of a support is exponential, and all on one side.
            drop = -np.log((1 - confidence) * (2 if two_sided else 1))
        profile = Profile(fitted, name)
        error = standard_error(fitted, quantity.at) / profile.domain.stretch(quantity.estimate)
        return profile.bound(direction, drop, float(np.fmin(abs(z) * error, 0.5)))

    return bound


def _bootstrap(
    quantity: Quantity, count: int, rng: Any, workers: Workers, progress: bool
) -> tuple[Bound, int]:
    fitted = quantity.fitted
    count = positive_integer("n_resamples", count)
    if fitted.status == "boundary":
        valid = "method='profile'"
        if fitted.problem.method != "mle":
            valid += " on a fit by 'mle'"
        _caveat(f"The bootstrap is not reliable when the status is 'boundary'. Use {valid}.", 1)
    refits = fitted.problem.default_refits if rng is None else {}
    if count not in refits:
        seed = 0 if rng is None else rng
        # The function stays in this process, so that it can be a lambda.
        refits[count] = refit_simulated(
            fitted, attrgetter("values"), count, seed, workers, progress
        )
    values = np.array([quantity.at(values) for values in refits[count].results])
    values = values[~np.isnan(values.reshape(len(values), -1)).any(axis=1)]
    if not len(values):
        raise ValueError("The function had no value for any refit. Use more resamples.")
    failed = count - len(values)
    if failed > _MOST_FAILED_REFITS * count:
        _caveat(
            f"{failed} of {count} refits were degenerate or gave the function no value. The "
            "interval rests on the others, and may be too narrow.",
            1,
        )
    return order_statistics(np.moveaxis(values, 0, -1)), failed


def _exact(quantity: Quantity) -> Bound:
    pivots = exact_pivots(quantity.fitted)
    if quantity.name != pivots.parameter:
        raise ValueError(
            f"Only {pivots.parameter} has an exact interval of its own. confidence_region() gives "
            "the exact joint region, and method='profile' an interval for anything else."
        )
    return pivots.bound


def exact_pivots(fitted: Estimate) -> Any:
    problem = fitted.problem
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
