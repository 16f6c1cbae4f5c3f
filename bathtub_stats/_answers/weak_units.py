"""Whether early failures belong to a second, smaller population; and how large that is."""

from typing import NamedTuple

import numpy as np

from bathtub_stats._answers.service import IN_SERVICE
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import quiet
from bathtub_stats._data.counting import units_of
from bathtub_stats._distributions.plain import lognormal, weibull
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.estimate import Problem, estimate
from bathtub_stats._fitting.inference.logliks import binned_for_scores, predictive_score

from .answer import Answer

_MOST = 0.9  # of the weak units
_MINORITY = 0.5
_SURE = 0.95  # the chance of early failures at which an interval on their share starts above 0
# A second population runs out: most of it has gone by this share of the age at the hazard's floor.
_RUNS_OUT = 1 / 3
_BEATS_ONE = 2.0  # and up to that age the answer predicts this much better than each plain law


class WeakUnits(NamedTuple):
    """The share of the units that early failures take, and the age by which most have gone."""

    share: float
    low: float
    high: float
    burn_in: float

    def sentence(self) -> Note:
        return Note(
            "About {share}% of the units are weak, and fail early ({low}% to {high}%). A burn-in "
            "of {length} removes {most:.0%} of them.",
            share=rounded(100 * self.share, 2),
            low=rounded(100 * self.low, 2),
            high=rounded(100 * self.high, 2),
            length=Note(IN_SERVICE, time=Age(self.burn_in, 2)),
            most=_MOST,
        )


@quiet
def weak_units(answer: Answer, level: float = 0.95) -> WeakUnits | None:
    """None unless early failures are clear, and belong to a second, smaller population."""
    phases = answer._phases
    if (
        phases.early.mean() < _SURE
        or answer._observed.only_failures
        or answer._observed.is_repaired
    ):
        return None
    gone = -np.expm1(-phases.early_excess())
    share, low, high = np.quantile(gone[-1], [0.5, (1 - level) / 2, (1 + level) / 2]).tolist()
    removed = np.median(gone / np.maximum(gone[-1], 1e-300), axis=1)
    # The data do not say when, within their first step, those units fail.
    burn_in = max(float(np.interp(_MOST, removed, phases.ages)), answer._observed.first_step)
    floor_age = float(np.median(phases.floor_ages[1]))
    if share >= _MINORITY or burn_in > _RUNS_OUT * floor_age:
        return None
    return None if _is_one_population(answer, floor_age) else WeakUnits(share, low, high, burn_in)


def _is_one_population(answer: Answer, age: float) -> bool:
    """Whether a plain law follows the data up to this age about as well as the answer does."""
    data = answer.data._unrounded()
    data = data._rows((data.entry < age) & (units_of(data) > 0))
    later = data.lower >= age
    data = data._replace(
        lower=np.where(later, age, data.lower), upper=np.where(later, np.inf, data.upper)
    )
    if not data.failed.any():
        return True
    fits = [estimate(Problem(law, data, {"loc": 0.0})) for law in (weibull, lognormal)]
    sample = fits[0].problem.likelihood.sample
    rows = binned_for_scores(sample)
    loglik = max(
        Likelihood(fit.problem.model, rows).value(fit.freeze()._parameters)[0] for fit in fits
    )
    plain_score = loglik - len(fits[0].problem.free)
    return bool(predictive_score(answer._draws, sample) < plain_score + _BEATS_ONE)
