"""From a model, data and a method to an estimate."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import stats

from bathtub_stats._common.notes import joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._data.counting import failures_in
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.risk import RiskTable
from bathtub_stats._data.rounding import EXACT

from . import verdict
from .climb import Peaks
from .criteria import CdfSquares, Criterion, Likelihood
from .model import Model, Solution, parameter_domains
from .polish import Optimum, polish
from .rank_regression import rank_regression
from .sample import Rows, Sample
from .search import search
from .stand_in import around_optimum
from .surface import Surface
from .transform import Transform

METHODS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "least_squares": "least squares on the cdf",
    "probability_plot": "probability plot",
    "rank_regression": "rank regression",
}


class FitWarning(UserWarning):
    """A fit, or a result drawn from one, needs a caveat that its numbers cannot carry.

    See Also
    --------
    censored_fit : Its result has the same caveats as `status`, `message` and `notes`.
    """


@dataclass(frozen=True)
class Problem:
    model: Model
    data: LifeData
    held: dict[str, float]
    method: str = "mle"
    guesses: dict[str, float] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """Without the search's caches, which are large and can be computed again."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({n: v for n, v in state.items() if n in self.__dataclass_fields__})

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in parameter_domains(self.model) if name not in self.held)

    @cached_property
    def rows(self) -> LifeData:
        """The data as the method reads them. Only a likelihood can take a time as rounded."""
        return self.data._unrounded() if self.method == "mle" else self.data._with_rounding(EXACT)

    @cached_property
    def default_refits(self) -> dict[int, Any]:
        """By their number. A report asks for many intervals, which all take the same ones."""
        return {}

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.model, Sample.of(self.rows))

    @cached_property
    def surface(self) -> Surface:
        sample = self.likelihood.sample
        criterion: Criterion = self.likelihood
        if self.method == "mps":
            if {"entries", "windows"} & set(sample.kinds):
                raise ValueError(
                    "Spacings are not defined under late entry or a cutoff. Use method='mle'."
                )
            criterion = Likelihood(self.model, sample.spacings())
        elif self.method == "least_squares":
            table = RiskTable.of(self.data, "Least squares on the cdf", late_entry=True)
            times, survival = table.plotting_positions(each_unit=False)
            criterion = CdfSquares(self.model, Rows(times, table.failures), survival)
        return Surface(Transform(self.likelihood.model, sample.extent, self.held), criterion)

    @cached_property
    def searched(self) -> tuple[Surface, Peaks]:
        return search(self.surface, self.guesses)

    @cached_property
    def optimum(self) -> Optimum:
        """The best peak that is no spike, polished; or the highest spike, if all are."""
        rough, peaks = self.searched
        if peaks.spike.all():
            return Optimum(self.surface, peaks.z[0], float(self.surface(peaks.z[0])), None)
        return polish(self.surface, rough, peaks.z[~peaks.spike][0])

    @cached_property
    def profile_surface(self) -> Surface:
        return around_optimum(self.surface, self.likelihood, self.optimum)

    def solve(self) -> Solution | None:
        return self.model._solve(self.rows, self.held)

    @property
    def nearly_normal(self) -> bool:
        """Whether a profile would be slow, and tell no more than the covariance does."""
        return False

    def on(self, data: LifeData) -> Self:
        return replace(self, data=data)

    def by(self, method: str) -> Self:
        return replace(self, method=method)

    def values(self, free: Any) -> dict[str, float]:
        """Every parameter, in scipy's order, given the free ones."""
        values = {**self.held, **dict(zip(self.free, map(float, free)))}
        return {name: values[name] for name in parameter_domains(self.model)}

    def loglik(self, values: dict[str, float]) -> float:
        return float(self.likelihood.value([np.float64(v) for v in values.values()])[0])


@dataclass(frozen=True)
class Estimate:
    problem: Problem
    values: dict[str, float]  # the shapes, loc and scale
    loglik: float
    status: verdict.Status
    message: str
    # One row for each free parameter; the covariance is cov_root @ cov_root.T. Keeping the root
    # lets an amplitude of 1e-200 have a standard error, although its variance underflows.
    cov_root: Array | None = None

    def freeze(self, values: dict[str, float] | None = None) -> Any:
        *shapes, loc, scale = (values or self.values).values()
        return self.problem.model.freeze(*shapes, loc=loc, scale=scale)

    def lives(self, params: Array) -> tuple[Model, Array]:
        """The family and the parameters of the lives that these parameters of the fit give."""
        return self.problem.model, params


def require_failures(data: LifeData) -> None:
    if not failures_in(data):
        raise stats.FitError(
            f"The data have no failure ({data}), so they cannot show a hazard's shape. "
            "If some units did fail, check that failed= is True for them. If none did, weibayes "
            "gives a lower bound on the life for a shape that you assume."
        )


@quiet  # the search visits wild parameters on purpose
def estimate(problem: Problem) -> Estimate:
    require_failures(problem.data)
    if not problem.free:
        values = problem.values(())
        message = "Every parameter is held, so nothing was estimated."
        return Estimate(problem, values, problem.loglik(values), "maximum", message, np.eye(0))
    if problem.method == "probability_plot":
        return _from_plot(problem)
    if problem.method == "rank_regression":
        return _from_ranks(problem)
    if problem.method == "mle" and (solution := problem.solve()):
        values = problem.values(solution.values)
        return Estimate(
            problem, values, solution.loglik, "maximum", verdict.MAXIMUM, solution.cov_root
        )
    return _from_search(problem)


def _from_search(problem: Problem) -> Estimate:
    transform = problem.surface.transform
    sample = problem.likelihood.sample
    objection = problem.model._objection(transform.parameters(transform.starts(256)[0])[:-2])
    optimum = problem.optimum
    rough, peaks = problem.searched
    values = optimum.named()
    loglik = optimum.value if problem.method == "mle" else problem.loglik(values)

    def with_status(status: verdict.Status, message: str, regular: bool = False) -> Estimate:
        has_errors = regular and problem.method != "least_squares"
        root = _cov_root(problem, optimum) if has_errors else None
        if objection and not regular:
            message = joined([objection, message])
        return Estimate(problem, values, loglik, status, message, root)

    def spike_time() -> float:
        assert isinstance(rough.criterion, Likelihood)
        sharpness = rough.criterion.sharpness(transform.parameters(peaks.z[peaks.spike][0]))
        return rough.criterion.exact_times[np.nanargmax(sharpness)]

    if reason := verdict.unidentified(transform, sample):
        return with_status("degenerate", reason)
    if peaks.spike.all():
        return with_status("degenerate", verdict.only_spikes(problem.model, spike_time()))
    pinned = tuple(optimum.surface.transform.pinned)
    if pinned or optimum.spread is None:
        # The end of a support is known so sharply that it leaves the other errors as they are.
        # So does an infinite coefficient, whose rows then tell nothing.
        harmless = {verdict.support_end(optimum), *transform.names[: problem.model._coefficients]}
        regular = optimum.spread is not None and set(pinned) <= harmless
        return with_status("boundary", verdict.boundary(optimum, transform), regular)
    place = verdict.unbounded_at(transform, sample) if problem.method == "mle" else None
    if place or peaks.spike[0]:
        message = verdict.local(
            problem.model, place or verdict.failure_at(problem.model, spike_time())
        )
        return with_status(
            "local", joined([message, verdict.needle(problem.model, values, sample)]), True
        )
    return with_status("maximum", verdict.MAXIMUM, True)


def _cov_root(problem: Problem, optimum: Optimum) -> Array:
    assert optimum.spread is not None
    transform = optimum.surface.transform
    root = np.full((len(problem.free), optimum.z.size), np.nan)
    step = 1e-5 / np.maximum(1, np.abs(optimum.spread).max(axis=0, initial=0))
    offsets = (optimum.spread * step).T
    ahead, behind = (transform.parameters(optimum.z + sign * offsets) for sign in (1, -1))
    for name, high, low in zip(transform.names, ahead, behind):
        if name in transform.axes:
            root[problem.free.index(name)] = (high - low) / (2 * step)
    return root


def _from_ranks(problem: Problem) -> Estimate:
    values = problem.values(rank_regression(problem.model, problem.data, problem.held))
    message = "The least-squares line through the median ranks; not a maximum of the likelihood."
    return Estimate(problem, values, problem.loglik(values), "maximum", message)


def _from_plot(problem: Problem) -> Estimate:
    model = problem.model
    if model._plot_estimate is None:
        method = "rank_regression" if model._shapes_of_slope else "mle"
        raise ValueError(f"{model.name} has no published probability plot. Use method={method!r}.")
    if problem.held != {"loc": 0}:
        raise ValueError("A probability plot cannot hold or free parameters. Use 'least_squares'.")
    table = RiskTable.of(problem.data, "A probability plot", late_entry=True)
    if table.times.size < 2:
        raise stats.FitError("A probability plot needs at least two distinct failure times.")
    values = problem.values(model._plot_estimate(*table.plotting_positions(each_unit=True)))
    *shapes, _, scale = values.values()
    if not (model._argcheck(*shapes) and 0 < scale < np.inf):
        raise stats.FitError(
            f"The probability plot's line gives {values}, which is no {model.name} distribution. "
            "Use method='mle', or another model."
        )
    loglik = problem.loglik(values)
    message = "The least-squares line of the probability plot; not a maximum of the likelihood."
    if loglik == -np.inf:
        message += " Some of the data are impossible under it: prefer method='mle'."
    return Estimate(problem, values, loglik, "maximum", message)
