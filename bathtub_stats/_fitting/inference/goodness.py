"""Distances from a fit to the model-free estimate, with p-values from refitted simulations."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import one_of, positive_integer
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.special import log1mexp
from bathtub_stats._common.text import InWords
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.counting import have_cutoffs, is_only_right_censored
from bathtub_stats._data.empirical.turnbull import turnbull
from bathtub_stats._data.risk import RiskTable
from bathtub_stats._fitting.estimate import Estimate

from .simulation import refit_simulated

_NAMES = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramer-von Mises", "ad": "Anderson-Darling"}


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(InWords):
    """The result of `FitResult.goodness_of_fit`.

    Attributes
    ----------
    name : str
        The name of the statistic.
    statistic : float
        Its value for the data.
    pvalue : float
        A small value says that the model does not describe the data.
    null_distribution : ndarray
        The statistic of each simulated sample.
    n_failed_refits : int
        The simulated samples that could not be fitted, and were left out.

    See Also
    --------
    Check : A quicker test, by bands of age.
    """

    name: str
    statistic: float
    pvalue: float
    null_distribution: Array = field(repr=False)
    n_failed_refits: int

    def __str__(self) -> str:
        failed = f"; {self.n_failed_refits} more failed" if self.n_failed_refits else ""
        return (
            f"{self.name} statistic {self.statistic:.4g}, p = {self.pvalue:.3g} "
            f"({self.null_distribution.size} refits of simulated samples{failed})"
        )


@quiet
def distance(statistic: str, fitted: Estimate) -> float:
    """The usual statistic for a complete sample; under censoring, up to the last time seen."""
    data = fitted.problem.rows
    if not is_only_right_censored(data):
        return _distance_at_cells(statistic, fitted)
    table = RiskTable.of(data, "A goodness-of-fit test")
    # The empirical cdf is `level` on each step from one failure to the next.
    level = np.append(0, 1 - table.survival)
    end = np.inf if level[-1] == 1 else table.end
    cumhazard = np.append(0, -fitted.freeze().logsf(np.append(table.times, end)))
    cdf = -np.expm1(-cumhazard)
    before = cdf[:-1] - level
    after = cdf[1:] - level
    if statistic == "ks":
        return float(max(np.abs(before).max(), np.abs(after).max()))
    if statistic == "cvm":
        return float(data.n * np.sum(after**3 - before**3) / 3)
    early = level[1:] ** 2 * np.diff(log1mexp(cumhazard[1:]))
    late = ((1 - level) ** 2 * np.diff(cumhazard))[level < 1]
    return float(
        np.nan_to_num(data.n * (early.sum() + late.sum() - cdf[-1]), nan=np.inf, posinf=np.inf)
    )


def _distance_at_cells(statistic: str, fitted: Estimate) -> float:
    """The statistics for grouped data (Choulakian, Lockhart and Stephens 1994).

    They compare the fit with Turnbull's estimate, at the ages where the data fix that.
    """
    data = fitted.problem.rows
    life = fitted.freeze()
    estimate = turnbull(data)
    ages = np.union1d(data.lower, data.upper[data.failed])
    cell = np.minimum(np.searchsorted(estimate.upper, ages), estimate.upper.size - 1)
    ages = ages[(ages <= estimate.lower[cell]) | (ages >= estimate.upper[cell])]
    first, last = life.cdf([data.entry.min(), data.cutoff.max()])
    cdf = (life.cdf(ages) - first) / ((last if have_cutoffs(data).all() else 1) - first)
    gaps = 1 - estimate(ages) - cdf
    if statistic == "ks":
        return float(np.abs(gaps).max())
    widths = np.diff(cdf, prepend=0)
    terms = gaps**2 * (widths + np.append(widths[1:], widths[-1])) / 2
    if statistic == "ad":
        terms = np.where((cdf > 0) & (cdf < 1), terms / (cdf * (1 - cdf)), 0.0)
    return float(data.n * terms.sum())


def goodness_of_fit(
    fitted: Estimate, statistic: str, count: int, rng: Any, workers: Workers, progress: bool
) -> GoodnessOfFit:
    statistic = one_of("statistic", statistic, _NAMES)
    count = positive_integer("n_mc_samples", count)
    if fitted.status == "degenerate":
        raise ValueError(f"A degenerate fit cannot be tested. {fitted.message}")
    observed = distance(statistic, fitted)
    if observed == np.inf:
        raise ValueError(
            "The Anderson-Darling statistic is infinite, because a time lies on or past an end "
            "of the fitted support. Use statistic='cvm' or 'ks'."
        )
    refits = refit_simulated(fitted, partial(distance, statistic), count, rng, workers, progress)
    null = np.array(refits.results)
    pvalue = (1 + np.sum(null >= observed * (1 - 1e-12))) / (1 + null.size)
    return GoodnessOfFit(_NAMES[statistic], observed, float(pvalue), null, refits.n_failed)
