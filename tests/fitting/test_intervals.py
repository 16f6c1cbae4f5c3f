import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import bathtub_stats as bs
from bathtub_stats import LifeData
from bathtub_stats._fitting.inference.simulation import simulate
from tests.fitting.test_fitting import MIXED
from tests.fitting.test_right_values import AARSET, FEW_FAILED, INSPECTED

DROP = stats.chi2.ppf(0.95, 1) / 2


@pytest.fixture(scope="module")
def chen():
    return bs.censored_fit(bs.chen, AARSET)


@pytest.fixture(scope="module")
def limit():
    return bs.censored_fit(bs.exponentiated_weibull, AARSET)


def test_profile_right_values(chen):
    assert_allclose(chen.confidence_interval("beta"), [0.301555, 0.384536], rtol=2e-6)
    b10 = chen.confidence_interval(lambda life: life.ppf(0.1))
    assert_allclose([b10.estimate, *b10], [5.65232, 1.9166, 11.955], rtol=5e-6)
    assert b10.method == "profile"


@pytest.mark.parametrize("name, data", [("additive_weibull", AARSET), ("modified_weibull", MIXED)])
def test_a_parameters_bounds_are_where_a_refit_has_fallen_enough(name, data):
    fit = bs.censored_fit(getattr(bs, name), data)
    for index, parameter in enumerate(fit.free[:-1]):
        interval = fit.confidence_interval(parameter)
        as_function = fit.confidence_interval(lambda life, index=index: life.args[index])
        assert_allclose(as_function, interval, rtol=1e-4)
        for bound in (bound for bound in interval if 0 < bound < np.inf):
            refit = bs.censored_fit(getattr(bs, name), data, fixed={parameter: bound})
            assert_allclose(fit.loglik - refit.loglik, DROP, atol=1e-4)


def test_a_functions_bounds_against_a_reparametrised_likelihood():
    fit = bs.censored_fit(bs.xie_weibull, AARSET)
    for reliability in fit.confidence_interval(lambda life: life.sf(30)):

        def loss(logs, reliability=reliability):
            beta, scale = np.exp(logs)
            lam = -np.log(reliability) / np.expm1((30 / scale) ** beta)
            return -bs.xie_weibull.logpdf(AARSET, lam, beta, scale=scale).sum()

        best = optimize.minimize(loss, np.log([0.6, 14]), method="Nelder-Mead", tol=1e-9)
        assert_allclose(fit.loglik + best.fun, DROP, atol=1e-5)


def test_a_large_samples_bounds_hold_on_all_its_rows():
    times = bs.modified_weibull.rvs(0.2, 0.4, size=40_000, random_state=0)
    fit = bs.censored_fit(bs.modified_weibull, times)
    assert fit._found.problem.profile_surface.criterion.size < 10_000
    interval = fit.confidence_interval("c")
    assert_allclose(fit.confidence_interval(lambda life: life.args[1]), interval, rtol=1e-6)
    for bound in interval:
        refit = bs.censored_fit(bs.modified_weibull, times, fixed={"c": bound})
        assert_allclose(fit.loglik - refit.loglik, DROP, atol=1e-3)


def test_a_bent_region_is_searched_in_all_its_parts():
    """The right values are from differential evolution, under the likelihood's constraint."""
    fit = bs.censored_fit(bs.hjorth, bs.datasets.device_g())
    interval = fit.confidence_interval(lambda life: life.cumhazard(6))
    assert_allclose(interval, [0.01423, 0.1547], rtol=2e-3)


def test_an_end_that_the_data_cannot_bound_is_the_edge(limit):
    low, high = limit.confidence_interval("c")
    assert high == np.inf
    refit = bs.censored_fit(bs.exponentiated_weibull, AARSET, fixed={"c": low})
    assert_allclose(limit.loglik - refit.loglik, DROP, atol=1e-4)
    assert limit.confidence_interval("a").low == 0
    assert limit.confidence_interval(lambda life: life.args[1]).high == np.inf
    assert bs.censored_fit(bs.xie_weibull, FEW_FAILED).confidence_interval("scale").high == np.inf


def test_the_end_of_a_uniform_support_gets_its_exact_interval():
    interval = bs.censored_fit(stats.uniform, AARSET).confidence_interval("scale")
    assert_allclose(interval, [86, 86 * 0.05 ** (-1 / 50)], rtol=1e-6)


@pytest.mark.parametrize("method", ["profile", "delta", "exact", "bootstrap"])
def test_one_sided_bounds(chen, method):
    options = {"method": method, "rng": 0, "n_resamples": 99}
    low, high = chen.confidence_interval("beta", 0.9, **options)
    assert_allclose(chen.confidence_interval("beta", alternative="less", **options), [0, high])
    assert_allclose(
        chen.confidence_interval("beta", alternative="greater", **options), [low, np.inf]
    )


def test_a_functions_range_is_found(chen):
    def other_end(function, alternative):
        interval = chen.confidence_interval(function, method="delta", alternative=alternative)
        return interval.high if alternative == "greater" else interval.low

    assert other_end(lambda life: life.sf(10), "greater") == 1
    assert other_end(lambda life: life.hazard(10), "greater") == np.inf
    assert other_end(lambda life: life.logsf(10), "less") == -np.inf
    percent = chen.confidence_interval(
        lambda life: 100 * life.sf(1e-3), 0.999999, "delta", bounds=(0, 100)
    )
    assert percent.high < 100


def test_wald_and_delta(chen):
    lam, error = 0.0204782, 1.959964 * 0.0085038
    assert_allclose(
        chen.confidence_interval("lam", method="wald"), [lam - error, lam + error], 1e-4
    )
    inside = lam * np.exp([-error / lam, error / lam])
    assert_allclose(chen.confidence_interval("lam", method="delta"), inside, 1e-4)


def test_bands(chen, limit):
    ages = np.array([0, 1e-3, 10, 80, 200])
    assert chen.confidence_interval(lambda life: life.sf(ages)).method == "delta"
    for fit, method in (chen, "delta"), (limit, "profile"), (limit, "posterior"):
        band = fit.confidence_interval(lambda life: life.sf(ages), method=method)
        assert np.all((band.low >= 0) & (band.low <= band.estimate))
        assert np.all((band.estimate <= band.high) & (band.high <= 1))
        single = fit.confidence_interval(lambda life: life.sf(10), method=method)
        assert_allclose([band.low[2], band.high[2]], single, rtol=1e-4)


def test_an_interval_on_a_decision():
    times = bs.additive_weibull.rvs(0.3, 0.5, 5, scale=1000, size=150, random_state=1)
    fit = bs.censored_fit(bs.additive_weibull, times)

    def burn_in(life):
        return bs.optimal_burn_in(life, "mission", mission=100).time

    profile = fit.confidence_interval(burn_in)
    assert_allclose(profile, fit.confidence_interval(burn_in, method="delta"), rtol=0.1)
    assert profile.low < burn_in(bs.additive_weibull(0.3, 0.5, 5, scale=1000)) < profile.high


def test_a_change_point_that_may_not_exist_is_flagged():
    fit = bs.censored_fit(bs.makeham_modified, bs.datasets.wang())
    with pytest.warns(bs.FitWarning, match="no value for some"):
        interval = fit.confidence_interval(lambda life: bs.hazard_shape(life).change_points[0])
    assert interval.low < 0.05 * interval.estimate


def test_chens_exact_interval():
    failures = [0.29, 1.44, 8.38, 8.66, 10.20, 11.04, 13.44, 14.37, 17.05, 17.13, 18.35]
    fit = bs.censored_fit(bs.chen, LifeData.type2(failures, n=15))
    assert_allclose(fit.confidence_interval("beta", method="exact"), [0.189806, 0.621609], 3e-6)


def test_exact_inference_covers_under_progressive_censoring():
    rng, removed, covered = np.random.default_rng(0), [3, 0, 0, 5, 0, 0, 0, 4], []
    for _ in range(300):
        running, failures = list(bs.chen.rvs(0.05, 0.5, size=20, random_state=rng)), []
        for count in removed:
            failures.append(min(running))
            running.remove(failures[-1])
            running = running[count:]
        fit = bs.censored_fit(bs.chen, LifeData.progressive(failures, removed))
        low, high = fit.confidence_interval("beta", 0.8, "exact")
        covered.append([low < 0.5 < high, fit.confidence_region(0.8).contains(0.05, 0.5)])
    for count in np.sum(covered, axis=0):
        assert stats.binomtest(count, 300, 0.8).pvalue > 0.01


def test_invalid_methods_name_a_valid_one(chen, limit):
    spacings = bs.censored_fit(bs.chen, AARSET, method="mps")
    for fit, quantity, method, message in [
        (limit, "a", "wald", "boundary.*Use method='profile'"),
        (limit, lambda life: life.mean(), "delta", "Use method='profile'"),
        (limit, "a", "exact", "no exact inference"),
        (chen, "lam", "exact", "confidence_region"),
        (chen, "scale", None, "held"),
        (chen, "gamma", None, "lam, beta"),
        (spacings, "beta", "profile", "Use method='bootstrap'"),
        (bs.censored_fit(bs.chen, FEW_FAILED), "beta", "exact", "Type-II"),
        (bs.censored_fit(bs.chen, [4, 4]), "beta", None, "degenerate"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.confidence_interval(quantity, method=method)
    with pytest.raises(ValueError, match="confidence_level"):
        chen.confidence_interval("beta", 95)
    with pytest.warns(bs.FitWarning, match=r"not reliable.*profile"):
        limit.confidence_interval("a", method="bootstrap", n_resamples=3, rng=0)


def test_bootstrap_agrees_with_the_exact_law_of_an_exponential_mean():
    fit = bs.censored_fit(stats.expon, LifeData.type2(AARSET[:10], n=50))
    interval = fit.confidence_interval("scale", 0.6, "bootstrap", n_resamples=200, rng=0)
    assert_allclose(interval, fit.params["scale"] * stats.gamma.ppf([0.2, 0.8], 10) / 10, rtol=0.08)


def test_bootstrap_reports_failed_refits():
    fit = bs.censored_fit(bs.chen, LifeData.type1([3, 6], n=30, end=10))
    with pytest.warns(bs.FitWarning, match="of 100 refits"):
        interval = fit.confidence_interval("beta", method="bootstrap", n_resamples=100, rng=0)
    assert 5 < interval.n_failed_refits < 30  # a sample has no failure with chance exp(-2)


def test_simulation_repeats_the_censoring_plan():
    life, rng = bs.chen(0.02, 0.34), np.random.default_rng(0)
    type2 = simulate(life, LifeData.type2(AARSET[:35], 50), rng)
    assert (type2.n, type2.n_failed, type2.times[-1]) == (50, 35, type2.times[:-1].max())
    type1 = [simulate(life, LifeData.type1(AARSET[:19], 50, 30), rng) for _ in range(300)]
    assert {time for data in type1 for time in data.times[~data.failed]} == {30}
    assert_allclose(np.mean([data.n_failed for data in type1]), 50 * life.cdf(30), rtol=0.03)
    inspected = simulate(life, INSPECTED, rng)
    assert inspected.n == 50
    assert set(zip(inspected.lower, inspected.upper)) == set(zip(INSPECTED.lower, INSPECTED.upper))
    late = simulate(life, MIXED, rng)
    assert_array_equal(*(np.sort(np.repeat(data.entry, data.counts)) for data in (late, MIXED)))


def test_overlapping_inspections_are_simulated_with_a_warning():
    fit = bs.censored_fit(stats.expon, LifeData.intervals([1, 2, 1, 4], [3, 4, 5, 9]))
    with pytest.warns(bs.FitWarning, match="overlap"):
        fit.confidence_interval("scale", method="bootstrap", n_resamples=5, rng=0)


def test_a_slow_profile_gives_way_to_draws_that_agree_with_it(limit):
    ages = np.linspace(5, 80, 30)
    band = limit.confidence_interval(lambda life: life.sf(ages))
    assert band.method == "posterior"
    profile = limit.confidence_interval(lambda life: life.sf(5), method="profile")
    assert_allclose([band.low[0], band.high[0]], profile, atol=0.02)


def test_simulation_keeps_the_share_of_randomly_censored_units():
    rng = np.random.default_rng(0)
    lives, limits = rng.exponential(size=(2, 4000))
    data = LifeData(np.minimum(lives, limits), lives < limits)
    assert_allclose(simulate(stats.expon(), data, rng).n_censored, 2000, rtol=0.04)


@pytest.mark.parametrize("statistic", ["ks", "cvm", "ad"])
def test_goodness_of_fit_statistics(chen, statistic):
    known = chen.params | {"loc": 0}
    scipys = stats.goodness_of_fit(
        bs.chen, AARSET, known_params=known, statistic=statistic, n_mc_samples=9
    )
    test = chen.goodness_of_fit(statistic, n_mc_samples=99, rng=0)
    assert_allclose(test.statistic, scipys.statistic, rtol=1e-10)
    assert test.pvalue < 0.03

    data = bs.datasets.device_g()
    fit = bs.censored_fit(bs.chen, data)
    times, failed = (np.repeat(column, data.counts) for column in (data.times, data.failed))
    u = np.linspace(0, fit.distribution.cdf(300), 200_001)[1:]
    kaplan_meier = stats.ecdf(stats.CensoredData.right_censored(times, ~failed))
    gap = kaplan_meier.cdf.evaluate(fit.distribution.ppf(u)) - u
    squares = 30 * gap**2 * u[0]
    expected = {"ks": np.abs(gap).max(), "cvm": squares.sum(), "ad": np.sum(squares / u / (1 - u))}
    assert_allclose(
        fit.goodness_of_fit(statistic, n_mc_samples=1).statistic, expected[statistic], 1e-3
    )


def test_goodness_of_fit_p_values_are_uniform_under_the_model():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        lives, limits = bs.chen.rvs(0.02, 0.35, size=30, random_state=rng), rng.uniform(0, 200, 30)
        fit = bs.censored_fit(bs.chen, np.minimum(lives, limits), lives < limits)
        pvalues.append(
            fit.goodness_of_fit("cvm", n_mc_samples=19, rng=rng).pvalue - rng.random() / 20
        )
    assert stats.kstest(pvalues, "uniform").pvalue > 0.05


def test_goodness_of_fit_refuses_what_it_cannot_test():
    with pytest.raises(ValueError, match=r"infinite.*cvm"):
        bs.censored_fit(bs.haupt_schabe, AARSET).goodness_of_fit("ad")


def test_a_posterior_interval_is_no_narrower_than_the_draws_that_the_data_accept():
    times = bs.additive_weibull(0.5, 0.6, 5, scale=100).rvs(20, random_state=4)
    fit = bs.censored_fit(bs.additive_weibull, times)
    low, high = fit.confidence_interval(lambda life: life.ppf(0.1), method="posterior")
    *shapes, _, scale = fit._parameter_draws
    logliks = bs.additive_weibull.logpdf(times[:, None], *shapes, scale=scale).sum(axis=0)
    b10 = bs.additive_weibull.ppf(0.1, *shapes, scale=scale)
    accepted = b10[logliks > fit.loglik - DROP]
    ends = np.sort(b10)[[24, 975]]
    assert accepted.min() < ends[0] or accepted.max() > ends[1]
    assert_allclose([low, high], [min(accepted.min(), ends[0]), max(accepted.max(), ends[1])])
