"""What `regression_fit` returns."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bathtub_stats._answers.fit import Summary
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import ModelName, Note, ParameterName, Term, described, joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table, listed
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.estimate import Estimate, estimate, require_failures
from bathtub_stats._fitting.inference.draws import ModelDraws, parameter_draws
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, confidence_interval
from bathtub_stats._fitting.inference.quantity import Quantity

from .assumptions import Assumptions, LikelihoodRatioTest, likelihood_ratio_test
from .conditional import Conditional, Unbounded
from .design import Design, require_rows_in_order
from .likelihood import ENDLESS, INFINITE
from .problem import EFFECTS, RegressionProblem, best_estimate
from .steps import check_steps
from .with_covariates import WithCovariates


class _Contrast(Quantity):
    """A weighted sum of the coefficients."""

    def __init__(self, fitted: Estimate, weights: Array, per: str | None) -> None:
        self._weights = weights
        self._per = per
        super().__init__(fitted, np.sum, (-np.inf, np.inf))

    def draws(self, params: Array) -> Array:
        total = self._weights @ params[: self._weights.size]
        return total / params[list(self.fitted.values).index(self._per)] if self._per else total

    def _evaluate(self, values: dict[str, float]) -> Array:
        return np.asarray(self.draws(np.array(list(values.values()))))


class Regression(Summary, WithCovariates):
    """A life that depends on covariates. Print it for a summary.

    Attributes
    ----------
    coefficients : dict
        By name, per unit of the covariate; a level of a factor is named as in "base[Other]". It is
        infinite for a level with no failure. One that moves a shape is named as in "c(lot[B])".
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
    free, cov, status, message, loglik, aic, aicc, bic, model, data : as in FitResult
        They describe the fit as a whole.
    notes : tuple of str
        Which assumptions the data refute: one shape, the law of life against stress, the failures
        expected at each age; and any covariates that are nearly collinear.
    effect : {"time", "hazard"}
        How the covariates act.
    restoration : ConfidenceInterval or None
        As in `FitResult`.

    See Also
    --------
    bathtub_stats.regression_fit : The function that returns it.
    """

    def __init__(self, fitted: Estimate) -> None:
        super().__init__(fitted)
        assert isinstance(fitted.problem, RegressionProblem)
        self._problem = fitted.problem
        design = fitted.problem.design
        self._values = np.array(list(fitted.values.values()))
        self.effect: str = self._problem.model.effect
        self.references = {c.name: c.levels[0] for c in design.covariates if c.levels}
        slopes = [self.params.pop(name) for name in self._problem.slopes]
        limits = np.where(np.abs(slopes) < INFINITE, slopes, np.copysign(np.inf, slopes))
        self.coefficients: dict[str, float] = dict(
            zip(design.terms, (limits / design.units).tolist())
        )
        self._names = dict(zip(design.terms, self._problem.slopes))
        for name in self.params:
            self._names[f"baseline {name}" if name in design.terms else name] = name
        self._units = dict(zip(design.terms, design.units.tolist()))
        self.stderr = {
            n: self.stderr[parameter] / self._units.get(n, 1)
            for n, parameter in self._names.items()
        }
        self.free = tuple(name for name, parameter in self._names.items() if parameter in self.free)
        units = np.array([self._units.get(name, 1.0) for name in self.free])
        self.cov = self.cov / np.outer(units, units)
        if endless := [name for name, value in self.coefficients.items() if np.isinf(value)]:
            self.message = Note(
                "The data put no limit on the effect of {terms}, as when a level has no failure. "
                "The coefficient is infinite, and its interval is one-sided.{rest}",
                terms=listed(endless),
                rest=Note(" {message}", message=self.message) if fitted.cov_root is None else "",
            )

    @property
    def baseline(self) -> FrozenLifetime:
        """The life that `params` describe."""
        return self._found.freeze()

    @cached_property
    def _parameter_draws(self) -> Array:
        return parameter_draws(self._found)

    @quiet
    def at(self, conditions: Any) -> Conditional:
        """Give the life under some conditions.

        Parameters
        ----------
        conditions : dict
            A value for each covariate, or a `stress_profile`.

        Returns
        -------
        Conditional
            An answer, which the decisions, `forecast` and the plots take.

        Warns
        -----
        FitWarning
            If the conditions lie outside those of the data.

        See Also
        --------
        acceleration : Compare two sets of conditions.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> life = fit.at({"load": 1.5})
        >>> bool(40 < life.distribution.median() < 90)
        True
        """
        return self._at(self._warn(conditions))

    def _at(self, conditions: dict[str, Any]) -> Conditional:
        if self._effects.is_endless(self._problem.design.rows(conditions)).all():
            return Unbounded(self, conditions)
        return Conditional(self, conditions)

    @property
    def _best(self) -> ModelDraws:
        return ModelDraws(self._problem.model, self._values)

    @property
    def _drawn(self) -> list[ModelDraws]:
        return [ModelDraws(self._problem.model, self._parameter_draws)]

    @property
    def _for_risks(self) -> list[ModelDraws]:
        return [ModelDraws(self._problem.model, self._values[:, None])]

    @cached_property
    @quiet
    def notes(self) -> tuple[str, ...]:
        """Which assumptions the data refute, and which covariates are nearly collinear."""
        held = [term for term in self.coefficients if term not in self.free]
        notes = self._problem.design.doubts(units_of(self.data) > 0, held)
        if self.status != "degenerate":
            notes += Assumptions(self._found).doubts()
            notes += [*self._misfit_notes(), *self._other_doubts()]
        if self.data._rounding:
            notes += self.data._rounding.notes()
        return tuple(notes)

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
        """Give an interval for a coefficient, or for a parameter of the baseline.

        Parameters
        ----------
        name : str
            A key of `coefficients` or of `params`.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : str, optional
            As in `FitResult.confidence_interval`.
        alternative : {"two-sided", "less", "greater"}, default: "two-sided"
            As in scipy, "less" gives an upper bound and "greater" a lower one.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        at : The life, for an interval on any function of it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> fit.confidence_interval("load").high < 0
        True
        """
        if not (isinstance(name, str) and name in self._names):
            raise ValueError(
                f"Expected one of {list(self._names)}, not {name!r}. For a function of the life, "
                "use fit.at(conditions).confidence_interval."
            )
        quantity = Quantity(self._found, self._names[name], None)
        unit = self._units.get(name, 1)
        interval = self._interval(quantity, confidence_level, method, alternative)
        best = self.coefficients.get(name, interval.estimate)
        low = interval.low / unit
        high = interval.high / unit
        if not np.isfinite(best):
            low = min(low, best)
            high = max(high, best)
        return replace(interval, low=low, high=high, estimate=best)

    @quiet
    def acceleration(
        self, test: Any, service: Any, confidence_level: float = 0.95, method: str | None = None
    ) -> ConfidenceInterval[float]:
        """Give the factor by which a unit ages faster on test than in service.

        Parameters
        ----------
        test : dict
            The conditions of the test, with a value for each covariate.
        service : dict
            The conditions of service.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : str, optional
            As in `FitResult.confidence_interval`.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        bathtub_stats.optimal_burn_in : It takes the result as its `acceleration`.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> low, high = fit.acceleration({"load": 2}, {"load": 1})
        >>> 1 < low < high < 10
        True
        """
        if self.effect == "hazard" and self.model not in ("weibull_min", "expon"):
            raise ValueError(
                f"A hazard ratio on {self.model} is no change in the pace of ageing. Fit with "
                "effect='time' for an acceleration factor."
            )
        return self._acceleration(self._warn(test), self._warn(service), confidence_level, method)

    def _acceleration(
        self,
        test: dict[str, Any],
        service: dict[str, Any],
        confidence_level: float,
        method: str | None = None,
    ) -> ConfidenceInterval[float]:
        weights = self._problem.contrast(test, service) * (1 if self.effect == "time" else -1)
        per = "c" if self.effect == "hazard" and "c" in self.params else None
        interval = self._interval(
            _Contrast(self._found, weights, per), confidence_level, method, "two-sided"
        )
        logs = np.array([interval.low, interval.high, interval.estimate])
        if abs(interval.estimate) > ENDLESS:  # the open end is that of the estimate
            logs[int(interval.estimate > 0)] = interval.estimate
        low, high, best = np.exp(logs).tolist()
        return replace(interval, low=low, high=high, estimate=best)

    @property
    def _has_many_terms(self) -> bool:
        """And failures enough for Wald's intervals, which spare a profile for each."""
        return self.status == "maximum" and self._problem.design.has_many_terms(self.data)

    def _summary_interval(self, name: str, level: float) -> ConfidenceInterval[float]:
        return self.confidence_interval(name, level, "delta" if self._has_many_terms else None)

    def _test(self, terms: list[str]) -> LikelihoodRatioTest:
        zeros = {self._names[term]: 0.0 for term in terms if term in self.free}
        without = self._found
        if zeros and self.status != "degenerate":
            smaller = replace(self._problem, held=self._problem.held | zeros)
            if self._has_many_terms:  # the peak hardly moves, so a climb from this one will do
                guesses = {name: self._found.values[name] for name in smaller.free}
                smaller = replace(smaller, guesses=guesses)
            without = estimate(smaller)
        return likelihood_ratio_test(self._found, without, len(zeros))

    @cached_property
    def tests(self) -> dict[str, LikelihoodRatioTest]:
        """For each covariate, the likelihood-ratio test that it has no effect."""
        design = self._problem.design
        return {c.name: self._test(design.terms_of(c.name)) for c in design.covariates}

    @cached_property
    def pvalues(self) -> dict[str, float]:
        """For each coefficient, the p-value of the likelihood-ratio test that it is 0."""
        design = self._problem.design
        alone = {
            terms[0]: c.name
            for c in design.covariates
            if len(terms := design.terms_of(c.name)) == 1
        }
        return {
            term: (self.tests[alone[term]] if term in alone else self._test([term])).pvalue
            for term in design.terms
        }

    def _table(self) -> Table:
        table = self._coefficient_table()
        return table._replace(notes=[*table.notes, *self.notes])

    @quiet
    def _coefficient_table(self, level: float = 0.95, tests: bool = True, digits: int = 6) -> Table:
        """Without the `tests`, large data get Wald's intervals and p-values: no refit."""
        by_wald = not tests and self._problem.is_large and self.status == "maximum"
        by_wald = by_wald or self._has_many_terms
        intervals = {
            name: self.confidence_interval(name, level, "delta" if by_wald else None)
            for name in self.coefficients
            if name in self.free and self.status != "degenerate"
        }
        rows = [
            self._coefficient_row(name, intervals.get(name), by_wald, digits)
            for name in self.coefficients
        ]
        for name, parameter in list(self._names.items())[len(rows) :]:
            error = f"{self.stderr[name]:.5g}" if name in self.free else "held"
            title = joined([ParameterName(self.model, name)])
            rows.append([title, f"{self.params[parameter]:.6g}", error, "", "", ""])
        notes = []
        for name in self.references if tests else ():
            statistic, df, pvalue = self.tests[name]
            notes.append(
                f"Do the levels of {name} differ? p = {pvalue:.2g} (chi-squared {statistic:.4g} on "
                f"{counted(df, 'degree')} of freedom)."
            )
        design = self._problem.design
        if design.varied:
            notes.append(
                "A term such as c(x) acts on the log of that shape, or a share's log odds."
            )
        baseline = {c.name: c.levels[0] if c.levels else c.origin for c in design.covariates}
        notes.append(
            Note(
                "The baseline is the life at {baseline}. A ratio is per unit of the covariate, or "
                "against that level. The intervals are by {methods}, and the p-values by {test}.",
                baseline=described(baseline),
                methods=listed(sorted({interval.method for interval in intervals.values()}))
                or "profile",
                test="Wald's test" if by_wald else "the likelihood-ratio test",
            )
        )
        title = joined([ModelName(self.model), f"with effects on {self.effect}: {self.data}"])
        header = (
            "",
            "estimate",
            "std. error",
            f"{100 * level:g}% interval",
            f"{self.effect} ratio",
            "p",
        )
        return Table(title, header, rows, "<>>>>>", [*notes, *self._footnotes()])

    def _coefficient_row(
        self, name: str, interval: ConfidenceInterval | None, by_wald: bool, digits: int
    ) -> list[str]:
        value = self.coefficients[name]
        term = joined([Term(name)])
        short = f"{{:.{min(digits, 4)}g}}".format
        ratio = short(np.exp(value))
        if name not in self.free:
            return [term, f"{value:.{digits}g}", "held", "", ratio, ""]
        error = self.stderr[name]
        ends = "-" if interval is None else f"{short(interval.low)} to {short(interval.high)}"
        pvalue = special.erfc(abs(value) / error / np.sqrt(2)) if by_wald else self.pvalues[name]
        return [
            term,
            f"{value:.{digits}g}",
            f"{error:.{digits - 1}g}",
            ends,
            ratio,
            f"{pvalue:.2g}",
        ]


def design_for(
    covariates: Any, given: Any, data: LifeData, effect: str, held: Collection[str] = ()
) -> Design:
    require_rows_in_order(given)
    require_failures(data)
    design = Design.of(covariates, data, held)
    check_steps(design, data, effect)
    return design


@quiet
def fit_design(
    dist: Any, data: LifeData, design: Design, effect: str, fixed: Any = None, free: Any = ()
) -> Regression:
    held = {} if fixed is None else fixed
    return Regression(best_estimate(RegressionProblem.of(dist, data, design, effect, held, free)))


def regression_fit(
    dist: Any,
    data: Any,
    covariates: Any,
    failed: ArrayLike | None = None,
    effect: str = "time",
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    vary: Mapping[str, str | Iterable[str]] | None = None,
) -> Regression:
    """Fit a life that depends on covariates, with no starting values.

    Parameters
    ----------
    dist : scipy.stats.rv_continuous
        A model of this package, or any continuous scipy distribution.
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    covariates : frame, dict of columns, or array
        One row for each row of the data. Text and categorical columns are factors, whose reference
        is their first level that has a failure. An array's columns are x0, x1, ... A covariate can
        change from one row of a unit to the next, or be a `stress_profile` that all units have.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    effect : {"time", "hazard"}
        exp(x·β) stretches the life (accelerated failure time), or multiplies the hazard
        (proportional hazards). Under a time effect, a model published with no scale gets one, and a
        unit keeps its wear when the stress changes (cumulative exposure).
    fixed : dict, optional
        Parameters or coefficients to hold, by name, such as a known activation energy.
    free : "scale", optional
        To estimate the scale of a family that holds it, as one from `from_cumhazard` does.
    vary : dict, optional
        For a shape, the covariates that also act on it, as in ``{"c": ["lot"]}``: on the log of a
        positive shape, and on the log odds of a share.

    Returns
    -------
    Regression
        It has the `coefficients`, and ``at(conditions)`` gives the life under any conditions.

    See Also
    --------
    arrhenius : The covariate for a temperature.
    average_fits : Average over many baselines.
    fit_modes : A regression for each failure mode.

    References
    ----------
    .. [1] W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data, Wiley, 1998.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> hours, lots = [12, 30, 41, 60, 35, 80, 115, 170], {"lot": list("AAAABBBB")}
    >>> fit = bs.regression_fit(stats.weibull_min, hours, lots)
    >>> round(fit.coefficients["lot[B]"], 2), round(fit.tests["lot"].pvalue, 2)
    (1.03, 0.02)
    """
    effect = one_of("effect", effect, EFFECTS)
    sample = as_life_data(data, failed)
    design = design_for(
        covariates, data, sample, effect, list(dict({} if fixed is None else fixed))
    )
    return fit_design(dist, sample, design.varying(vary or {}), effect, fixed, free)
