"""Tests of what a regression assumes: one shape, and its law of life against stress."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Column, Note, Option, ParameterName, described
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._fitting.estimate import Estimate, estimate

from .design import Covariate, Design
from .likelihood import Regressed, coefficient
from .problem import RegressionProblem

_DOUBTED = 0.025  # a p-value: the two tests together then cry wolf once in twenty times
_FEWEST_PER_LEVEL = 4  # failures: with fewer, free levels can nearly pass through every one
_FEWEST_FOR_A_CURVE = 20  # failures, where the conditions are too many for a level each
_ALIKE = 0.1  # of log-likelihood, between two levels that would each mend the fit
MOST_SHAPES = 2  # a baseline with more is left to the check of failures seen and expected
LAW = "law"  # the kinds of the two doubts
SHAPE = "shape"
_ONE_LEVEL = "this level alone"


class LikelihoodRatioTest(NamedTuple):
    """The test that a covariate has no effect.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        Its degrees of freedom.
    pvalue : float
        From the chi-squared distribution.

    See Also
    --------
    Regression.tests : The property that holds these.
    """

    statistic: float
    df: int
    pvalue: float


def likelihood_ratio_test(larger: Estimate, smaller: Estimate, df: int) -> LikelihoodRatioTest:
    valid = "degenerate" not in (larger.status, smaller.status) and df > 0
    statistic = max(2 * (larger.loglik - smaller.loglik), 0.0) if valid else np.nan
    return LikelihoodRatioTest(statistic, df, float(stats.chi2.sf(statistic, max(df, 1))))


class Assumptions:
    """Each test frees one assumption of the `fit`, and sets the two likelihoods side by side.

    If the fit only stands in for a better baseline, that one's log-likelihood is `to_beat`. A freer
    fit that falls short of it has mended the stand-in's baseline, and shows nothing else.
    """

    def __init__(self, fit: Estimate, to_beat: float = -np.inf) -> None:
        assert isinstance(fit.problem, RegressionProblem)
        self._fit = fit
        self._problem = fit.problem
        self._design = fit.problem.design
        self._to_beat = to_beat

    def doubts(self) -> list[Note]:
        if self._problem.is_stepped:  # no unit had one stress, so it had no shape of its own
            return [*self._law_over_steps()]
        law = self._law_by_levels() if self._problem.has_few_sets else self._law_by_curvature()
        return [*self._one_shape(), *law]

    def _refit(self, design: Design) -> Estimate:
        problem = self._problem
        model = Regressed(problem.model.base, problem.model.effect, design)
        held = {n: v for n, v in problem.held.items() if n in (*model._domains, "loc", "scale")}
        data = problem.data if problem.has_history else problem.rows
        wider = replace(problem, model=model, design=design, held=held, data=data, centre=None)
        # With one peak, or data enough to single one out, a climb from the present fit will do.
        is_plain = self._fit.status == "maximum" and (wider.is_large or not model.base._effort)
        if is_plain and set(problem.free) <= set(wider.free):
            guesses = {name: self._fit.values.get(name, 0.0) for name in wider.free}
            wider = replace(wider, guesses=guesses)
        return estimate(wider)

    def _with(self, *covariates: Covariate) -> Estimate:
        return self._refit(replace(self._design, covariates=self._design.covariates + covariates))

    def _refuting_pvalue(self, freed: Estimate, df: int) -> float | None:
        pvalue = likelihood_ratio_test(freed, self._fit, df).pvalue
        is_better = freed.loglik - len(freed.problem.free) / 2 > self._to_beat + df / 2
        return pvalue if pvalue < _DOUBTED and is_better else None

    def _with_failures(self, labels: Array) -> list:
        data = self._problem.data
        return sorted(set(labels[data.failed & (units_of(data) > 0)].tolist()))

    def _one_shape(self) -> Iterator[Note]:
        problem = self._problem
        design = self._design
        shapes = [name for name in problem.model.base._domains if name in problem.free]
        if len(shapes) > MOST_SHAPES:
            return
        covariates = [c for c in design.covariates if len(self._with_failures(c.values)) > 1]
        pairs = [(s, c) for s in shapes for c in covariates if (s, c.name) not in design.varied]
        terms = sum(len(covariate.terms) for _, covariate in pairs)
        if not terms or problem.data.n_failed < 2 * (terms + len(problem.free)):
            return
        # One fit frees them all; only if that gains is each tried alone, to name the one that does.
        varied = [(shape, covariate.name) for shape, covariate in pairs]
        freed = self._refit(replace(design, varied=(*design.varied, *varied)))
        if (pvalue := self._refuting_pvalue(freed, terms)) is None:
            return
        shape, name = varied[0]
        if len(varied) > 1:
            shape, name = max(varied, key=lambda p: self._refit(design.varying(dict([p]))).loglik)
        yield Note(
            "One shape does not fit all the conditions: {shape} changes with {column} "
            "(p = {pvalue:.2g}), so the life estimates from this fit can be far out.",
            kind=SHAPE,
            remedies=[
                Note(
                    "Let it vary, with {vary}, or compare the groups one by one.",
                    vary=Option(vary={shape: [name]}),
                ),
                Note("{option.group} compares the groups one by one."),
            ],
            shape=ParameterName(problem.model.base.name, shape),
            column=Column(name),
            pvalue=pvalue,
        )

    def _law_by_curvature(self) -> Iterator[Note]:
        """With too many sets of conditions for a level each: a square of the fitted effect."""
        problem = self._problem
        design = self._design
        if design.varied or all(covariate.levels for covariate in design.covariates):
            return
        effects = problem.x @ [self._fit.values[name] for name in problem.slopes]
        if problem.data.n_failed < _FEWEST_FOR_A_CURVE or not 0 < np.ptp(effects) < 1e3:
            return
        square = ((effects - effects.mean()) / effects.std()) ** 2
        yield from self._against_a_curve([Covariate("the effect squared", square, origin=1.0)])

    def _law_over_steps(self) -> Iterator[Note]:
        """Against the square of each stress that has three levels or more."""
        squares = [
            covariate.squared()
            for covariate in self._design.covariates
            if not covariate.levels and np.unique(covariate.tested()).size > 2
        ]
        if squares and self._problem.data.n_failed >= _FEWEST_FOR_A_CURVE:
            yield from self._against_a_curve(squares)

    def _against_a_curve(self, squares: list[Covariate]) -> Iterator[Note]:
        if (pvalue := self._refuting_pvalue(self._with(*squares), len(squares))) is not None:
            yield Note(
                "The life-stress relationship does not fit (p = {pvalue:.2g}, against a curve). "
                "A life at either end of the conditions, or past them, can be far out; fit again "
                "on the rows near the conditions that matter.",
                kind=LAW,
                pvalue=pvalue,
            )

    def _law_by_levels(self) -> Iterator[Note]:
        problem = self._problem
        design = self._design
        sets = problem.conditions
        only_factors = all(covariate.levels for covariate in design.covariates)
        if design.varied or (only_factors and len(design.covariates) == 1):
            return
        failing = self._with_failures(sets)
        free = sum(coefficient(term) in problem.free for term in design.terms)
        if len(failing) - 1 <= free or problem.data.n_failed < _FEWEST_PER_LEVEL * len(failing):
            return
        levels = (*failing, *sorted(set(sets.tolist()) - set(failing)))
        freed = self._refit(
            replace(design, covariates=(Covariate("level", sets.astype(object), levels),))
        )
        if (pvalue := self._refuting_pvalue(freed, len(levels) - 1 - free)) is None:
            return
        number, log_effect = self._most_departing(failing)
        row = np.argmax(sets == number)
        yield Note(
            "{law} (p = {pvalue:.2g}, against a free level for each set of conditions). {where} "
            "departs most: {what} there is {factor} times what the other levels predict. A life "
            "carried to other conditions can be far out; fit again without that level to see by "
            "how much.",
            kind=LAW,
            law="The factors' effects do not simply multiply"
            if only_factors
            else "The life-stress relationship does not fit",
            pvalue=pvalue,
            where=described({c.name: c.values[row] for c in design.covariates}),
            what="the life" if problem.model.effect == "time" else "the hazard",
            factor=rounded(np.exp(log_effect), 2),
        )

    def _most_departing(self, failing: list[int]) -> tuple[int, float]:
        """The set of conditions whose own level mends the fit most, and that level."""
        sets = self._problem.conditions
        fits = {n: self._with(Covariate(_ONE_LEVEL, (sets == n) * 1.0)) for n in failing}
        best = max(fit.loglik for fit in fits.values())
        alike = [number for number, fit in fits.items() if fit.loglik > best - _ALIKE]
        # Of those, the harshest is the likeliest to bring a new mechanism.
        number = min(alike, key=lambda number: self._problem.data.times[sets == number].mean())
        return number, fits[number].values[coefficient(_ONE_LEVEL)]
