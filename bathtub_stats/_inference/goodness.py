"""Distances from a fit to the Kaplan-Meier estimate, with p-values from refitted simulations."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._arguments import one_of, positive_integer
from .._data.risk import RiskTable
from .._fitting.estimate import Estimate
from .._numerics import Array, quiet
from .._numerics.special import log1mexp
from .._workers import Workers
from .simulation import refit_simulated

_NAMES = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramer-von Mises", "ad": "Anderson-Darling"}


@dataclass(frozen=True)
class GoodnessOfFit:
    """A test of a fit. A small `pvalue` says that the model does not describe the data."""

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
def distance(statistic: str, found: Estimate) -> float:
    """The usual statistic for a complete sample; under censoring, up to the last time seen."""
    data = found.problem.data
    table = RiskTable.of(data, "A goodness-of-fit test")
    # The empirical cdf is `level` on each step from one failure to the next.
    level = np.append(0, 1 - table.survival)
    end = np.inf if level[-1] == 1 else table.end
    cumhazard = np.append(0, -found.freeze().logsf(np.append(table.times, end)))
    cdf = -np.expm1(-cumhazard)
    before, after = cdf[:-1] - level, cdf[1:] - level
    if statistic == "ks":
        return float(max(np.abs(before).max(), np.abs(after).max()))
    if statistic == "cvm":
        return float(data.n * np.sum(after**3 - before**3) / 3)
    early = level[1:] ** 2 * np.diff(log1mexp(cumhazard[1:]))
    late = ((1 - level) ** 2 * np.diff(cumhazard))[level < 1]
    return float(
        np.nan_to_num(data.n * (early.sum() + late.sum() - cdf[-1]), nan=np.inf, posinf=np.inf)
    )


def goodness_of_fit(
    found: Estimate, statistic: str, count: int, rng: Any, workers: Workers, progress: bool
) -> GoodnessOfFit:
    statistic = one_of("statistic", statistic, _NAMES)
    count = positive_integer("n_mc_samples", count)
    if found.status == "degenerate":
        raise ValueError(f"A degenerate fit cannot be tested. {found.message}")
    observed = distance(statistic, found)
    if observed == np.inf:
        raise ValueError(
            "The Anderson-Darling statistic is infinite, because a time lies on or past an end "
            "of the fitted support. Use statistic='cvm' or 'ks'."
        )
    refits = refit_simulated(found, partial(distance, statistic), count, rng, workers, progress)
    null = np.array(refits.results)
    pvalue = (1 + np.sum(null >= observed * (1 - 1e-12))) / (1 + null.size)
    return GoodnessOfFit(_NAMES[statistic], observed, float(pvalue), null, refits.n_failed)
