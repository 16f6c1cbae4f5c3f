"""What `regression_fit` returns."""

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._arguments import one_of
from .._data.life_data import LifeData, as_life_data
from .._fitting.estimate import Estimate, FitWarning, estimate, require_failures
from .._fitting.verdict import SPACINGS_ADVICE
from .._frozen import FrozenLifetime
from .._inference.draws import parameter_draws
from .._inference.intervals import ConfidenceInterval, confidence_interval
from .._inference.quantity import Quantity
from .._inference.result import Estimated, Summary
from .._numerics import Array, quiet
from .._report import Table, Tabular, listed, rounded
from .design import Design, described
from .likelihood import ENDLESS, INFINITE
from .problem import EFFECTS, EstimateAt, RegressionProblem

_MOST_GROUPS = 10  # more lines than this cannot be told apart
_AS_INFINITE = 1e40  # a life that only an infinite coefficient gives
# The engine names a failure by its age at the baseline, which is no time that the user gave.
_NAMED_FAILURE = r"the (first |last )?failure (\(\S+\)|at [\d.e+-]*\d)"


class LikelihoodRatioTest(NamedTuple):
    statistic: float
    df: int
    pvalue: float


class _Contrast(Quantity):
    """A weighted sum of the coefficients."""

    def __init__(self, found: Estimate, weights: Array, per: str | None) -> None:
        self._weights, self._per = weights, per
        super().__init__(found, np.sum, (-np.inf, np.inf))

    def draws(self, params: Array) -> Array:
        total = self._weights @ params[: self._weights.size]
        return total / params[list(self.found.values).index(self._per)] if self._per else total

    def _evaluate(self, values: dict[str, float]) -> Array:
        return np.asarray(self.draws(np.array(list(values.values()))))


class Conditional(Estimated):
    """The life under given conditions. It serves wherever a fit does.

    Attributes
    ----------
    distribution : frozen distribution
    conditions : dict
    notes : tuple of str
        They say if the conditions lie outside those of the data.
    data : LifeData
        Each row at the age that would wear it as much under these conditions.
    """

    _own_units = False

    def __init__(self, fit: "Regression", conditions: dict[str, Any]) -> None:
        problem, self.conditions = fit._problem, conditions
        row = problem.design.row(conditions)
        self._found = EstimateAt(**vars(fit._found), x=row)
        self._label = f"{fit.model} at {described(conditions)}"
        self.notes = problem.cautions(conditions) + problem.remarks(conditions)
        self.data = problem.equivalent_ages(fit._values, row)
        self._fit, self._endless = fit, abs(row @ fit._values[: row.size]) > ENDLESS

    @cached_property
    def _parameter_draws(self) -> Array:
        if self._endless:
            raise ValueError(f"{self.notes[-1]} They back no plan, forecast or band.")
        return self._fit._parameter_draws

    def confidence_interval(
        self,
        quantity: Any,
        confidence_level: float = 0.95,
        method: str | None = None,
        **options: Any,
    ) -> ConfidenceInterval:
        """An interval for any function of this life, as in `FitResult.confidence_interval`."""
        if not callable(quantity):
            raise ValueError(f"Give a function of the life. For {quantity!r}, ask the regression.")
        if not self._endless:
            return super().confidence_interval(quantity, confidence_level, method, **options)
        found = super().confidence_interval(
            quantity, confidence_level, method or "profile", **options
        )
        low, high, best = (
            np.where(np.abs(end) > _AS_INFINITE, np.copysign(np.inf, end), end)[()]
            for end in (
                np.minimum(found.low, found.estimate),
                np.maximum(found.high, found.estimate),
                found.estimate,
            )
        )
        return replace(found, low=low, high=high, estimate=best)

    def _table(self) -> Table:
        rows = [
            [name, *map(rounded, (found.estimate, found.low, found.high))]
            for name, share in (("B1 life", 0.01), ("B10 life", 0.1), ("median", 0.5))
            for found in [self.confidence_interval(lambda life, share=share: life.ppf(share))]
        ]
        return Table(self._label, ["", "estimate", "95% from", "to"], rows, "<>>>", self.notes)


class Regression(Summary, Tabular):
    """A life that depends on covariates. Print it for a summary.

    Attributes
    ----------
    coefficients : dict
        By name, per unit of the covariate; a level of a factor is named as in "base[Other]". It is
        infinite for a level with no failure.
    references : dict
        The reference level of each factor.
    params : dict
        Of the baseline: the life at the reference levels and the numeric covariates' means.
    stderr : dict
        Of both. If a covariate has a parameter's name, the parameter is "baseline c" here.
    pvalues : dict
        Of the likelihood-ratio test that a coefficient is 0.
    tests : dict
        The same for each whole covariate, with `statistic`, `df` and `pvalue`.
    free, cov, status, message, loglik, aic, aicc, bic, model, data
        As in `FitResult`.
    effect : str
    """

    def __init__(self, found: Estimate) -> None:
        super().__init__(found)
        assert isinstance(found.problem, RegressionProblem)
        self._problem, design = found.problem, found.problem.design
        self._values = np.array(list(found.values.values()))
        self.effect: str = self._problem.model.effect
        self.references = {c.name: c.levels[0] for c in design.covariates if c.levels}
        slopes, count = [self.params.pop(name) for name in self._problem.slopes], len(design.terms)
        limits = np.where(np.abs(slopes) < INFINITE, slopes, np.copysign(np.inf, slopes))
        self.coefficients: dict[str, float] = dict(
            zip(design.terms, (limits / design.units).tolist())
        )
        self._names = dict(zip(design.terms, self._problem.slopes))
        self._names |= {"baseline " * (n in self._names) + n: n for n in self.params}
        self._units = dict(zip(design.terms, design.units.tolist()))
        self.stderr = {
            n: self.stderr[own] / self._units.get(n, 1) for n, own in self._names.items()
        }
        self.free = tuple(name for name, own in self._names.items() if own in self.free)
        units = np.append(design.units, np.ones(len(self.free) - count))
        self.cov = self.cov / np.outer(units, units)
        self.message = re.sub(
            _NAMED_FAILURE, "one failure", re.sub(SPACINGS_ADVICE, "", self.message)
        )
        if endless := [name for name, value in self.coefficients.items() if np.isinf(value)]:
            rest = " " + self.message if found.cov_root is None else ""
            self.message = (
                f"The data put no limit on the effect of {listed(endless)}, as when a level has no "
                f"failure. The coefficient is infinite, and its interval is one-sided.{rest}"
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_parameter_draws"}

    @property
    def baseline(self) -> FrozenLifetime:
        """The life that `params` describe."""
        return self._found.freeze()

    @cached_property
    def _parameter_draws(self) -> Array:
        return parameter_draws(self._found)

    @quiet
    def at(self, conditions: Any) -> Conditional:
        """The life under these conditions: a dict with a value for each covariate.

        Warns
        -----
        FitWarning
            If the conditions lie outside those of the data.
        """
        life = Conditional(self, self._problem.design.conditions(conditions))
        for note in self._problem.cautions(life.conditions):
            warnings.warn(note, FitWarning, stacklevel=3)
        return life

    def _interval(
        self, quantity: Quantity, level: float, method: str | None, alternative: str
    ) -> ConfidenceInterval:
        return confidence_interval(
            quantity, level, method, alternative, 1, None, 1, False, lambda: self._parameter_draws
        )

    def confidence_interval(
        self,
        name: str,
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
    ) -> ConfidenceInterval[float]:
        """An interval for a coefficient or a parameter, as `FitResult.confidence_interval` gives.

        For a function of the life, ask ``fit.at(conditions)``.
        """
        if not (isinstance(name, str) and name in self._names):
            raise ValueError(
                f"Expected one of {list(self._names)}, not {name!r}. For a function of the life, "
                "use fit.at(conditions).confidence_interval."
            )
        quantity, unit = Quantity(self._found, self._names[name], None), self._units.get(name, 1)
        found = self._interval(quantity, confidence_level, method, alternative)
        best = self.coefficients.get(name, found.estimate)
        low, high = found.low / unit, found.high / unit
        if not np.isfinite(best):
            low, high = min(low, best), max(high, best)
        return replace(found, low=low, high=high, estimate=best)

    @quiet
    def acceleration(
        self, test: Any, service: Any, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval[float]:
        """How many times as fast a unit ages under the `test` conditions as under `service`.

        `optimal_burn_in` takes the result as its `acceleration`.
        """
        if self.effect == "hazard" and self.model not in ("weibull_min", "expon"):
            raise ValueError(
                f"A hazard ratio on {self.model} is no change in the pace of ageing. Fit with "
                "effect='time' for an acceleration factor."
            )
        weights = self._problem.contrast(test, service) * (1 if self.effect == "time" else -1)
        per = "c" if self.effect == "hazard" and "c" in self.params else None
        found = self._interval(
            _Contrast(self._found, weights, per), confidence_level, method, "two-sided"
        )
        low, high, best = np.exp([found.low, found.high, found.estimate]).tolist()
        return replace(found, low=low, high=high, estimate=best)

    def _test(self, terms: list[str]) -> LikelihoodRatioTest:
        held = self._problem.held | {self._names[term]: 0.0 for term in terms}
        statistic = np.nan
        if self.status != "degenerate":
            without = estimate(replace(self._problem, held=held))
            if without.status != "degenerate":
                statistic = max(2 * (self.loglik - without.loglik), 0.0)
        return LikelihoodRatioTest(
            statistic, len(terms), float(stats.chi2.sf(statistic, len(terms)))
        )

    @cached_property
    def tests(self) -> dict[str, LikelihoodRatioTest]:
        return {c.name: self._test(c.terms) for c in self._problem.design.covariates}

    @cached_property
    def pvalues(self) -> dict[str, float]:
        return {
            term: (self._test([term]) if len(c.terms) > 1 else self.tests[c.name]).pvalue
            for c in self._problem.design.covariates
            for term in c.terms
        }

    def _cumhazards(self, ages: Array) -> Array:
        """Of each row, at its own age and under its own conditions."""
        family, (*shapes, _, scale) = self._problem.model.lives(self._values, self._problem.x)
        return -family._log_survival(ages / scale, shapes)

    def _groups(self) -> Iterator[tuple[str, LifeData, FrozenLifetime]]:
        """The rows under each of the conditions; if those are many, by quarters of their effect."""
        problem, model = self._problem, self._problem.model
        _, group = np.unique(problem.x, axis=0, return_inverse=True)
        group, effects = group.ravel(), problem.x @ self._values[: model._coefficients]
        if many := group.max() >= _MOST_GROUPS:
            group = np.searchsorted(np.quantile(effects, [0.25, 0.5, 0.75]), effects)
        for number in np.unique(group):
            rows = np.flatnonzero(group == number)
            middle = rows[np.argsort(effects[rows])[rows.size // 2]]
            label = described({c.name: c.values[middle] for c in problem.design.covariates})
            data = problem.equivalent_ages(self._values, problem.x[middle]) if many else self.data
            life = model.lives(self._values, problem.x[middle]).freeze(...)
            yield f"quarter {number + 1} of x·β" if many else label, data._rows(rows), life

    @quiet
    def _table(self, level: float = 0.95) -> Table:
        rows, methods = [], set()
        for name, value in self.coefficients.items():
            ends = "-"
            if self.status != "degenerate":
                found = self.confidence_interval(name, level)
                ends = f"{found.low:.4g} to {found.high:.4g}"
                methods.add(found.method)
            numbers = f"{value:.6g}", f"{self.stderr[name]:.5g}", ends, f"{np.exp(value):.4g}"
            rows.append([name, *numbers, f"{self.pvalues[name]:.2g}"])
        for name, own in list(self._names.items())[len(rows) :]:
            error = f"{self.stderr[name]:.5g}" if name in self.free else "held"
            rows.append([name, f"{self.params[own]:.6g}", error, "", "", ""])
        covariates, notes = self._problem.design.covariates, []
        for name in self.references:
            statistic, df, pvalue = self.tests[name]
            notes.append(
                f"Do the levels of {name} differ? p = {pvalue:.2g} (chi-squared {statistic:.4g} on "
                f"{df} degree{'s' * (df > 1)} of freedom)."
            )
        baseline = described({c.name: c.levels[0] if c.levels else c.origin for c in covariates})
        notes.append(
            f"The baseline is the life at {baseline}. A ratio is per unit of the covariate, or "
            f"against that level. Intervals: {listed(sorted(methods)) or 'none'}; p: likelihood "
            "ratio."
        )
        header = (
            "",
            "estimate",
            "std. error",
            f"{100 * level:g}% interval",
            f"{self.effect} ratio",
            "p",
        )
        title = f"{self.model} with effects on {self.effect}: {self.data}"
        return Table(title, header, rows, "<>>>>>", [*notes, *self._notes()])


def design_for(covariates: Any, given: Any, data: LifeData) -> Design:
    if isinstance(given, stats.CensoredData) and given.num_censored():
        raise ValueError(
            "A CensoredData sorts its rows by kind, so they no longer match the covariates. Pass "
            "the times and failed=, or a LifeData."
        )
    require_failures(data)
    return Design.of(covariates, data)


@quiet
def fit_design(
    dist: Any, data: LifeData, design: Design, effect: str, fixed: Any = None
) -> Regression:
    held = {} if fixed is None else fixed
    return Regression(estimate(RegressionProblem.of(dist, data, design, effect, held)))


def regression_fit(
    dist: Any,
    data: Any,
    covariates: Any,
    failed: ArrayLike | None = None,
    effect: str = "time",
    *,
    fixed: Mapping[str, float] | None = None,
) -> Regression:
    """Fit a life that depends on covariates, with no starting values.

    Parameters
    ----------
    dist, data, failed, fixed
        As in `censored_fit`.
    covariates : frame, dict of columns, or array
        One row for each row of the data. Text and categorical columns are factors, whose
        reference is their first level that has a failure. An array's columns are x0, x1, ...
    effect : {"time", "hazard"}
        exp(x·β) stretches the life (accelerated failure time), or multiplies the hazard
        (proportional hazards). Under a time effect, a model published with no scale gets one.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> hours, lots = [12, 30, 41, 60, 35, 80, 115, 170], {"lot": list("AAAABBBB")}
    >>> fit = bs.regression_fit(stats.weibull_min, hours, lots)
    >>> round(fit.coefficients["lot[B]"], 2), round(fit.tests["lot"].pvalue, 2)
    (1.03, 0.02)
    """
    effect, sample = one_of("effect", effect, EFFECTS), as_life_data(data, failed)
    return fit_design(dist, sample, design_for(covariates, data, sample), effect, fixed)
