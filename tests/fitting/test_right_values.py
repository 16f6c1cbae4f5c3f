"""Fits whose answers were computed by general-purpose optimisers, or published."""

import numpy as np
import pytest
from mpmath import findroot, log, mp, mpf, sqrt
from numpy.testing import assert_allclose

import bathtub_stats as bs
from bathtub_stats import LifeData

AARSET = np.sort(bs.datasets.aarset().times)
EIGHT = [3, 8, 15, 27, 44, 60, 71, 90], [1, 1, 1, 0, 1, 1, 1, 0]
FEW_FAILED = LifeData.type1([2, 3, 5, 8, 9], n=405, end=10)
TIED = LifeData([3, 12, 14, 30, 30], [1, 1, 1, 1, 0], [1, 7, 6, 11, 60])
INSPECTED = LifeData.intervals([0, 5, 20, 50, 100], [5, 20, 50, 100, np.inf], [9, 4, 6, 21, 10])


@pytest.mark.parametrize(
    "name, data, params, loglik, status",
    [
        ("chen", AARSET, [0.0204782, 0.344351, 1], -233.16807, "maximum"),
        ("chen", LifeData.type2(AARSET[:35], 50), [0.0405229, 0.2845, 1], -174.27945, "maximum"),
        ("chen", LifeData.type1(AARSET[:37], 50, 80), [0.0400965, 0.285606, 1], -184.36466, "maximum"),
        ("chen", AARSET * 1e3, [0.0011592, 0.176761, 1], -581.27599, "maximum"),
        ("chen", AARSET * 1e9, [1.49434e-5, 0.0979302, 1], -1273.91768, "maximum"),
        ("chen", LifeData(*EIGHT), [0.0262981, 0.322617, 1], -29.95897, "maximum"),
        ("chen", LifeData(*EIGHT, entry=[0, 0, 10, 0, 20, 0, 50, 30]), [0.0714151, 0.284324, 1], -27.45447, "maximum"),
        ("chen", FEW_FAILED, [6.4824e-4, 0.477725, 1], -38.61265, "maximum"),
        ("chen", TIED, [0.0020707, 0.479566, 1], -132.98734, "maximum"),
        ("chen", LifeData([380, 410, 520, 655, 700], [0, 0, 1, 0, 0]), [9.9487e-7, 0.392472, 1], -7.91526, "maximum"),
        ("chen", INSPECTED, [0.0268242, 0.301904, 1], -78.05675, "maximum"),
        ("xie_weibull", AARSET, [0.120416, 0.587704, 13.7467], -231.64655, "maximum"),
        ("hjorth", AARSET, [0.0710155, 6.89623e-5, 0.391445], -227.9405, "maximum"),
        ("modified_weibull", AARSET, [0.23678, 0.3548, 42.8863], -227.1552, "maximum"),
        ("additive_weibull", AARSET, [1.25197, 0.70249, 82.335, 84.9078], -206.0963, "local"),
        ("chacko", AARSET, [-1.96174, 1], -1913.602, "maximum"),
        ("chacko_generalized", AARSET, [2.90236, 0.0196732, 1], -240.5589, "maximum"),
        ("haupt_schabe", bs.datasets.haupt_schabe(), [0.333605, 465], -108.91807, "boundary"),
        ("makeham_generalized", bs.datasets.kosznik(), [0.50831, 0.50831 * np.e**2, 12.3297], -67.8263, "boundary"),
    ],
)  # fmt: skip
def test_parameters(name, data, params, loglik, status):
    fit = bs.censored_fit(getattr(bs, name), data)
    assert_allclose(list(fit.params.values()), params, rtol=5e-5)
    assert_allclose(fit.loglik, loglik, atol=6e-5, rtol=0)
    assert fit.status == status


@pytest.mark.parametrize(
    "data, logliks",
    [
        (AARSET, {
            "makeham_modified": -234.9305, "makeham_generalized": -218.9533,
            "double_exponential_power": -231.2253, "quadratic_hazard": -222.0331,
            "log_quadratic_hazard": -215.0604, "generalized_lindley": -238.9909,
        }),
        (bs.datasets.device_g(), {
            "chen": -142.5227, "xie_weibull": -142.0327, "modified_weibull": -141.8692,
            "hjorth": -141.2977, "additive_weibull": -140.9495, "siler": -140.5869,
        }),
    ],
)  # fmt: skip
def test_log_likelihoods(data, logliks):
    found = [bs.censored_fit(getattr(bs, name), data).loglik for name in logliks]
    assert_allclose(found, list(logliks.values()), atol=6e-5, rtol=0)


@pytest.mark.parametrize(
    "name, data, limit, words",
    [
        ("exponentiated_weibull", AARSET, -219.885, ["c -> inf", "power law"]),
        ("xie_weibull", FEW_FAILED, -38.291, ["scale -> inf", "Weibull"]),
        ("modified_weibull", FEW_FAILED, -38.291, ["scale -> inf", "Weibull"]),
        ("schabe", AARSET, -50 * np.log(86), ["gamma -> inf", "uniform"]),
    ],
)
def test_limits(name, data, limit, words):
    fit = bs.censored_fit(getattr(bs, name), data)
    assert fit.status == "boundary"
    assert_allclose(fit.loglik, limit, atol=1e-3, rtol=0)
    assert all(word in fit.message for word in words)
    assert np.isnan([*fit.stderr.values(), *fit.cov.flat]).all()


def test_haupt_schabe_on_aarset_has_a_maximum_above_the_uniform_limit():
    def loglik(beta):
        roots = (sqrt(beta**2 + (1 + 2 * beta) * mpf(t) / 86) for t in AARSET)
        return sum(log((1 + 2 * beta) / (2 * 86 * root)) for root in roots)

    beta = findroot(lambda beta: mp.diff(loglik, beta), (0.01, 0.2), solver="illinois")
    assert loglik(beta) > -50 * np.log(86) + 0.5
    fit = bs.censored_fit(bs.haupt_schabe, AARSET)
    assert_allclose(
        [*fit.params.values(), fit.loglik], [float(beta), 86, float(loglik(beta))], 1e-5
    )


def test_wangs_examples():
    fit = bs.censored_fit(bs.chen, AARSET)
    assert_allclose([fit.stderr["lam"], fit.stderr["beta"]], [0.0085038, 0.0211652], rtol=1e-5)
    held = bs.censored_fit(bs.xie_weibull, AARSET, fixed={"scale": 110.09})
    found = held.published["lam"].estimate, held.params["beta"], held.loglik
    assert_allclose(found, [0.014055, 0.8408, -236.24624], rtol=4e-5)
    assert_allclose(held.aic + 2, 478.49, atol=0.005)  # the paper counts the held scale
    plot = bs.censored_fit(bs.xie_weibull, AARSET, method="probability_plot")
    assert_allclose(list(plot.params.values()), [1, 0.532624, np.exp(2.503949 / 0.532624)], 1e-5)
    printed = bs.xie_weibull.from_published(lam=0.0091, theta=110.09, beta=0.5326)
    assert_allclose(6 - 2 * printed.logpdf(AARSET).sum(), 489.65, atol=0.005)
    textbook = bs.exponentiated_weibull.from_published(alpha=4.69, theta=0.146, sigma=91.023)
    assert_allclose(textbook.logpdf(AARSET).sum(), -229.115, atol=1e-3)


@pytest.mark.parametrize(
    "data, intercept, slope",
    [(AARSET, 19.8887, 108.2865), (bs.datasets.haupt_schabe(), 157.770, 289.291)],
)
def test_haupt_and_schabes_plot(data, intercept, slope):
    fit = bs.censored_fit(bs.haupt_schabe, data, method="probability_plot")
    assert_allclose(list(fit.params.values()), [intercept / slope / 2, intercept + slope], 1e-5)


def test_kosznik_biernackas_example():
    fit = bs.censored_fit(bs.makeham_generalized, bs.datasets.kosznik(), method="least_squares")
    published = [value for value, _ in fit.published.values()]
    assert_allclose(published, [12.3586, 0.5472, 0.2736], atol=1e-4)
    assert_allclose(bs.hazard_shape(fit.distribution).change_points, [1.962], atol=1e-3)
    assert_allclose(bs.modes(fit.distribution), [0, 11.907], atol=1e-3)
    assert_allclose(fit.goodness_of_fit("cvm", n_mc_samples=1).statistic, 0.02139, atol=1e-5)
