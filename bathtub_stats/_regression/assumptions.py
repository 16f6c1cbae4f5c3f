"""Tests of what a regression assumes: one shape, and its law of life against stress."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._common.digits import rounded
from .._fitting.estimate import Estimate, estimate
from .conditional import MOST_GROUPS
from .design import Covariate, Design, described
from .likelihood import Regressed, coefficient
from .problem import RegressionProblem

_DOUBTED = 0.025  # a p-value: the two tests together then cry wolf once in twenty times
_FEWEST_PER_LEVEL = 4  # failures: with fewer, free levels can nearly pass through every one
MOST_SHAPES = 2  # a baseline with more is left to the check of failures seen and expected


class LikelihoodRatioTest(NamedTuple):
    statistic: float
    df: int
    pvalue: float

    @classmethod
    def between(cls, larger: Estimate, smaller: Estimate, df: int) -> "LikelihoodRatioTest":
        valid = "degenerate" not in (larger.status, smaller.status) and df > 0
        statistic = max(2 * (larger.loglik - smaller.loglik), 0.0) if valid else np.nan
        return cls(statistic, df, float(stats.chi2.sf(statistic, max(df, 1))))


def _refit(found: Estimate, design: Design) -> Estimate:
    problem = found.problem
    assert isinstance(problem, RegressionProblem)
    model = Regressed(problem.model.base, problem.model.effect, design)
    held = {n: v for n, v in problem.held.items() if n in (*model._domains, "loc", "scale")}
    wider = replace(problem, model=model, design=design, held=held)
    # With one peak, or data enough to single one out, a climb from the present fit will do.
    plain = found.status == "maximum" and (wider.is_large or not model.base._effort)
    if plain and set(problem.free) <= set(wider.free):
        wider = replace(wider, guesses={name: found.values.get(name, 0.0) for name in wider.free})
    return estimate(wider)


def _with_failures(problem: RegressionProblem, labels: np.ndarray) -> list:
    return sorted(set(labels[problem.data.failed & (problem.data._units > 0)].tolist()))


def shape_doubts(found: Estimate, problem: RegressionProblem) -> Iterator[str]:
    design = problem.design
    shapes = [name for name in problem.model.base._domains if name in problem.free]
    tried = (
        [c for c in design.covariates if len(_with_failures(problem, c.values)) > 1]
        if len(shapes) <= MOST_SHAPES
        else []
    )
    pairs = [(s, c) for s in shapes for c in tried if (s, c.name) not in design.varied]
    # One fit frees them all; only if that gains is each tried alone, to name the one that does.
    terms = sum(len(c.terms) for _, c in pairs)
    if not terms or problem.data.n_failed < 2 * (terms + len(problem.free)):
        return
    freed = _refit(
        found, replace(design, varied=(*design.varied, *((s, c.name) for s, c in pairs)))
    )
    pvalue = LikelihoodRatioTest.between(freed, found, terms).pvalue
    if pvalue < _DOUBTED:
        shape, covariate = (
            pairs[0]
            if len(pairs) == 1
            else max(
                pairs,
                key=lambda pair: _refit(found, design.varying({pair[0]: pair[1].name})).loglik,
            )
        )
        yield (
            f"One shape does not fit all the conditions: {shape} changes with {covariate.name} "
            f"(p = {pvalue:.2g}), so lives from this fit can be far out. Let it vary, with "
            f"vary={{{shape!r}: [{covariate.name!r}]}}, or compare the groups one by one."
        )


def law_doubts(found: Estimate, problem: RegressionProblem) -> Iterator[str]:
    design, sets = problem.design, problem.conditions
    if design.varied or sets.max() >= MOST_GROUPS:
        return
    failing = _with_failures(problem, sets)
    free = sum(coefficient(term) in problem.free for term in design.terms)
    if all(c.levels for c in design.covariates) and len(design.covariates) == 1:
        return
    if len(failing) - 1 <= free or problem.data.n_failed < _FEWEST_PER_LEVEL * len(failing):
        return
    levels = (*failing, *sorted(set(sets.tolist()) - set(failing)))
    freed = _refit(found, Design((Covariate("level", sets.astype(object), levels),)))
    pvalue = LikelihoodRatioTest.between(freed, found, len(levels) - 1 - free).pvalue
    if not pvalue < _DOUBTED:
        return

    def apart(number: int) -> Estimate:
        own = Covariate("this level alone", (sets == number) * 1.0)
        return _refit(found, replace(design, covariates=(*design.covariates, own)))

    fits = {number: apart(number) for number in failing}
    # Where several would mend the fit alike, the harshest is the likeliest to bring a new
    # mechanism.
    best = max(fit.loglik for fit in fits.values())
    alike = [number for number, fit in fits.items() if fit.loglik > best - 0.1]
    number = min(alike, key=lambda number: problem.data.times[sets == number].mean())
    row, slope = np.argmax(sets == number), fits[number].values[coefficient("this level alone")]
    conditions = described({c.name: c.values[row] for c in design.covariates})
    what = "the life" if problem.model.effect == "time" else "the hazard"
    law = "The law of life against stress does not fit"
    if all(c.levels for c in design.covariates):
        law = "The factors' effects do not simply multiply"
    yield (
        f"{law} (p = {pvalue:.2g}, against a free level for each set of conditions). "
        f"{conditions} departs most: {what} there is "
        f"{rounded(np.exp(slope), 2)} times what the other levels predict. A life carried to other "
        "conditions can be far out; fit again without that level to see by how much."
    )
