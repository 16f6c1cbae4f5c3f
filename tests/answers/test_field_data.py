"""Failure modes, cutoffs, weights, inspections, and tests with no failure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from bathtub_stats import LifeData
from tests.fitting.test_fitting import COUNTS, ENTRY, LOWER, UPPER
from tests.samples import INSPECTED_ONCE, RETURNS

WEIBULL = stats.weibull_min


@pytest.fixture(scope="module")
def by_mode():
    return bs.fit_modes(bs.datasets.device_g())


def test_device_g_by_mode(by_mode):
    surge, wear = by_mode
    for mode, right in (
        (surge, [0.670993, 449.469, -101.36421]),
        (wear, [4.33728, 340.384, -47.16221]),
    ):
        assert_allclose([*by_mode[mode].params.values(), by_mode[mode].loglik], right, rtol=3e-6)
    assert_allclose(
        [by_mode.distribution.mean(), by_mode.without(surge).mean()], [196.008, 309.963], 3e-6
    )
    assert by_mode.shares == pytest.approx({surge: 0.53374, wear: 0.46626}, abs=1e-5)


def test_intervals_and_plans_by_mode(by_mode):
    low, high = by_mode.confidence_interval("surge")
    assert 0.3 < low < 0.45 < 0.65 < high < 0.8
    drawn = by_mode.confidence_interval(lambda life: life.only("surge").sf(100))
    assert_allclose(
        drawn, by_mode["surge"].confidence_interval(lambda life: life.sf(100)), atol=0.02
    )
    assert by_mode.confidence_interval(lambda life: life.without("surge").mean()).low > 250
    assert 150 < bs.optimal_replacement(by_mode, 1, 10).age < 350


def test_a_mode_with_one_failure_does_not_stop_the_rest():
    data = LifeData([3, 5, 9, 14, 20, 30], modes=[*"aaaaa", "b"])
    fits = bs.fit_modes(data, {"a": stats.lognorm})
    assert (fits["a"].model, fits["b"].model) == ("lognorm", "expon")
    assert_allclose(fits["b"].params["scale"], 81, rtol=1e-5)
    assert "b has too few" in str(fits)
    with pytest.raises(KeyError, match="no mode 'c'"):
        fits.without("c")


def test_right_truncation():
    fit = bs.censored_fit(WEIBULL, RETURNS)
    assert_allclose([*fit.params.values(), fit.loglik], [1.238356, 27.8408, -24.48459], rtol=2e-5)


def test_every_kind_of_row_at_once_against_the_definition():
    cutoff, weights = np.where(np.arange(13) % 3, np.inf, 90), np.linspace(0.3, 2, 13)
    data = LifeData.intervals(LOWER, UPPER, COUNTS, ENTRY, cutoff=cutoff, weights=weights)

    def loss(logs):
        life = WEIBULL(np.exp(logs[0]), scale=np.exp(logs[1]))
        seen = np.where(
            LOWER == UPPER,
            life.pdf(data.times),
            life.sf(LOWER) - life.sf(np.minimum(UPPER, cutoff)),
        )
        return -(COUNTS * weights) @ np.log(seen / (life.sf(ENTRY) - life.sf(cutoff)))

    best, fit = (
        optimize.minimize(loss, [0, 4], method="Nelder-Mead", tol=1e-9),
        bs.censored_fit(WEIBULL, data),
    )
    assert_allclose([*fit.params.values(), fit.loglik], [*np.exp(best.x), -best.fun], rtol=1e-5)


@pytest.mark.parametrize("dist", [WEIBULL, bs.chen, bs.modified_weibull])
def test_weights_act_as_counts(dist):
    times, counts = [3, 8, 15, 27, 44, 60, 71], np.array([4, 1, 2, 1, 1, 3, 5])
    counted = bs.censored_fit(dist, LifeData(times, counts=counts))
    quartered = bs.censored_fit(dist, LifeData(times, weights=counts / 4))
    assert quartered.params == pytest.approx(counted.params, rel=1e-4)
    assert_allclose(quartered.cov, 4 * counted.cov, rtol=1e-3)


def test_weibayes():
    assert_allclose(bs.weibayes([400, 500, 650, 800], 2).scale, 701.094, rtol=1e-6)
    one = bs.weibayes([400, 500, 650], 1, failed=[1, 0, 0], confidence_level=0.9)
    assert_allclose(one.scale, 2 * 1550 / stats.chi2.ppf(0.9, 4))
    other = bs.weibayes(LifeData([100], [0], [30]), 0.5, dist=stats.lognorm)
    assert_allclose(other.distribution.sf(100) ** 30, 0.05)
    with pytest.raises(stats.FitError, match="weibayes"):
        bs.censored_fit(WEIBULL, [400, 500], failed=[0, 0], fixed={"c": 2})


def test_turnbull_on_single_inspections():
    assert_allclose(bs.turnbull(INSPECTED_ONCE)([10, 20, 30, 40]), [0.9, 0.7, 0.45, 0.2], rtol=1e-6)
    rng = np.random.default_rng(0)
    ages = np.sort(rng.uniform(0, 3, 300))
    failed = rng.exponential(size=300) < ages
    data = LifeData.intervals(np.where(failed, 0, ages), np.where(failed, ages, np.inf))
    assert_allclose(
        1 - bs.turnbull(data)(ages), optimize.isotonic_regression(failed * 1.0).x, atol=1e-5
    )


def test_turnbull_under_right_truncation_is_a_product_limit_in_reverse_time():
    times = RETURNS.times
    at_risk = [np.sum((times <= t) & (RETURNS.cutoff >= t)) for t in times[1:]]
    cdf = np.append(np.cumprod(1 - 1 / np.array(at_risk)[::-1])[::-1], 1)
    assert_allclose(1 - bs.turnbull(RETURNS)(times), cdf, atol=1e-5)


def test_goodness_of_fit_on_inspections():
    def pvalue(dist):
        return bs.censored_fit(dist, INSPECTED_ONCE).goodness_of_fit(n_mc_samples=39, rng=0).pvalue

    assert pvalue(WEIBULL) > 0.5
    assert pvalue(stats.expon) < 0.3
    humped = LifeData.intervals([0, 10, 20, 30], [10, 20, 30, np.inf], [2, 60, 2, 36])
    assert bs.censored_fit(WEIBULL, humped).goodness_of_fit(n_mc_samples=39, rng=0).pvalue < 0.03


def test_left_censored_data_name_no_winner():
    ranking = bs.compare_fits(LifeData.intervals([0, 0, 0], [3, 5, 9]), ["expon", "chen"])
    assert ranking.best is None
    assert "identify nothing" in ranking.verdict


@pytest.mark.parametrize(
    "columns, message",
    [
        (dict(failed=[1, 1, 0], modes=["a", "b", "a"]), "row 2.*running unit has the mode"),
        (dict(modes=["a", None, "a"]), "row 1.*no mode"),
        (dict(cutoff=[9, 4, 9]), "row 1.*past its cutoff"),
        (dict(weights=[1, 1, -0.5]), "row 2.*weight"),
    ],
)
def test_bad_columns_name_the_row(columns, message):
    with pytest.raises(ValueError, match=f"(?i){message}"):
        LifeData([3, 5, 8], **columns)
