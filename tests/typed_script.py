"""A user's script. mypy checks it strictly, and a test runs it."""

from typing import TYPE_CHECKING, assert_type

import numpy as np
from numpy.typing import NDArray

import bathtub_stats as bs


def main() -> float:
    data = assert_type(bs.datasets.aarset(), bs.LifeData)
    hazard = assert_type(bs.chen(0.02, 0.35).hazard(1.0), float)
    fit = assert_type(bs.censored_fit(bs.chen, data), bs.FitResult)
    assert_type(fit.params, dict[str, float])
    assert_type(fit.loglik, float)
    assert_type(fit.distribution.ppf(0.1), float)
    assert_type(fit.confidence_interval("beta").low, float)
    assert_type(fit.confidence_interval(lambda life: life.ppf(0.1)).high, float)
    assert_type(fit.confidence_interval(lambda life: life.sf([1, 2])).low, NDArray[np.float64])
    assert_type(bs.mean_residual_life(fit.distribution, [1, 2]), NDArray[np.float64])
    answer = assert_type(bs.average_fits(data, ["weibull_min"]), bs.Average)
    assert_type(answer.distribution.hazard(1.0), float)
    assert_type(answer.confidence_interval(lambda life: life.ppf(0.1)).low, float)
    assert_type(answer.probability(lambda life: life.sf(10) > 0.7), float)
    assert_type(bs.optimal_replacement(answer, 1, 10).age, float)
    assert_type(bs.forecast(answer, 10, ages=[0]).high, int)
    assert_type(bs.compare_fits(data, ["chen"])["chen"], bs.FitResult)
    assert_type(bs.demonstration_test(0.9), bs.results.DemonstrationPlan)
    bs.demonstration_test(
        np.float32(0.9),
        np.int64(100),
        shape=np.array([2.0, 3.0]),
        units=np.int64(10),
        failures=np.int64(1),
    )
    assert_type(bs.report(answer, b_life=[1, 5], mission=10, unit="hours"), bs.results.Report)
    if TYPE_CHECKING:  # each would be an error, and mypy objects to a comment that silences none
        bs.report(data, forcast=10)  # type: ignore[call-arg]
        bs.report(data, mission="long")  # type: ignore[arg-type]
    return hazard
