"""Families made of families, and lives in which some units never fail."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.samples import DEVICES, PLATEAU, quantiles

WEIBULL = stats.weibull_min
WEAK = bs.defective(WEIBULL)
AGES = np.array([0.01, 1, 7, 40])


def test_composed_families_against_their_parts():
    first, second = WEIBULL(0.6, scale=9), stats.lognorm(0.3, scale=30)
    shapes = dict(c_1=0.6, scale_1=9, s_2=0.3, scale_2=30)
    series = bs.series([WEIBULL, stats.lognorm])(**shapes)
    assert_allclose(series.sf(AGES), first.sf(AGES) * second.sf(AGES))
    assert_allclose(series.hazard(AGES), bs.hazard(first, AGES) + bs.hazard(second, AGES))
    mixed = bs.mixture([WEIBULL, stats.lognorm])(share_1=0.2, **shapes)
    assert_allclose(mixed.pdf(AGES), 0.2 * first.pdf(AGES) + 0.8 * second.pdf(AGES))
    assert_allclose(mixed.mean(), 0.2 * first.mean() + 0.8 * second.mean())
    assert_allclose(pickle.loads(pickle.dumps(mixed)).ppf(mixed.cdf(AGES)), AGES)


def test_no_new_shape_collides_with_scipys_arguments():
    for family in WEAK, bs.chan_meeker, bs.mixture([bs.gamma_mixture, WEAK]):
        assert not {"p", "r", "n", "x"} & set(family.shapes.split(", "))
    variable = stats.make_distribution(bs.series([WEIBULL, stats.expon]))(
        c_1=2, scale_1=3, scale_2=4
    )
    assert_allclose(variable.ccdf(3), np.exp(-1.75))


@pytest.mark.parametrize("unit", [1, 1e6])
def test_two_weibulls_in_series_are_the_additive_weibull(unit):
    fit = bs.censored_fit(bs.series([WEIBULL, WEIBULL]), DEVICES.times * unit)
    assert fit.status == "local"
    assert_allclose(fit.loglik + 50 * np.log(unit), -206.0963, atol=1e-4)
    assert_allclose([fit.params["c_1"], fit.params["c_2"]], [0.70249, 82.335], rtol=1e-4)


def test_a_mixture_recovers_its_parts():
    family, truth = bs.mixture([WEIBULL, WEIBULL]), [0.15, 0.8, 20, 4, 1000]
    fit = bs.censored_fit(family, quantiles(family(*truth), 2000))
    assert_allclose([fit.params[name] for name in fit.free], truth, rtol=0.02)


def test_a_defective_fit():
    fit = bs.censored_fit(WEAK, PLATEAU)
    assert fit.params == pytest.approx(dict(c=0.811522, share=0.014, scale=13.9903), rel=1e-5)
    assert_allclose(fit.loglik, -62.88664, atol=1e-5)
    # All the weak units have failed, so the share is a binomial proportion.
    low, high = fit.confidence_interval("share")
    falls = stats.binom.logpmf(7, 500, 0.014) - stats.binom.logpmf(7, 500, [low, high])
    assert_allclose(falls, 1.92073, atol=0.02)
    drawn = fit.confidence_interval("share", 0.8, "bootstrap", n_resamples=40, rng=0)
    assert 0.004 < drawn.low < 0.014 < drawn.high < 0.03
    assert fit.confidence_interval(lambda life: life.mean()).estimate == np.inf


def test_the_units_that_never_fail():
    life = WEAK(2, 0.3, scale=10)
    assert_allclose(life.cdf(AGES), 0.3 * WEIBULL.cdf(AGES, 2, scale=10))
    assert_allclose(life.ppf([0.15, 0.31]), [WEIBULL.median(2, scale=10), np.inf])
    assert life.mean() == life.median() == bs.mean_residual_life(life, 3) == np.inf
    assert_allclose(np.isfinite(life.rvs(20_000, random_state=0)).mean(), 0.3, atol=0.01)
    assert bs.hazard_shape(life).kind == "upside-down"
    plan = bs.optimal_replacement(life, 1, 10)
    assert (plan.age, plan.cost_rate) == (np.inf, 0)
    times = np.linspace(0, 60, 60_001)
    cheapest = bs.optimal_burn_in(
        life, "cost", mission=100, time_cost=0.1, scrap_cost=1, failure_cost=50
    )
    survival = life.sf(times)
    costs = (
        1e-4 * np.cumsum(survival) + 1 - survival + 50 * (survival - life.sf(times + 100))
    ) / survival
    assert_allclose(
        [cheapest.time, cheapest.value], [times[costs.argmin()], costs.min()], rtol=1e-3
    )


def test_a_users_bounded_formula_is_pointed_to_defective():
    def cumhazard(t, share, rate):
        return -np.log1p(share * np.expm1(-rate * t))

    for domains in None, {"share": (0, 1)}:
        with pytest.raises(ValueError, match="defective"):
            bs.censored_fit(bs.from_cumhazard(cumhazard, domains=domains), PLATEAU)


def test_composed_families_are_ranked_and_averaged():
    candidates = [WEAK, bs.series([WEIBULL, stats.expon]), WEIBULL]
    assert bs.compare_fits(PLATEAU, candidates).best.model == WEAK.name
    assert next(iter(bs.average_fits(PLATEAU, candidates).weights)) == WEAK.name


@pytest.mark.parametrize(
    "build, error, message",
    [
        (lambda: bs.defective(WEIBULL(2)), TypeError, "takes a family"),
        (lambda: bs.defective(WEAK), ValueError, "already has a shape named share"),
        (lambda: bs.series([WEIBULL, stats.norm]), ValueError, "negative"),
    ],
)
def test_bad_requests(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize("place", [31.0, 77.0, 140.0])
@pytest.mark.parametrize("family", [bs.mixture([stats.weibull_min] * 2), bs.chan_meeker])
def test_a_narrow_component_is_found_and_called_a_needle(family, place):
    plain = stats.weibull_min(1.5, scale=100)
    cluster = stats.weibull_min(400, scale=place)
    times = np.append(plain.ppf((np.arange(200) + 0.5) / 200), cluster.ppf([0.1, 0.4, 0.6, 0.9]))
    fit = bs.censored_fit(family, times)
    planted = np.log(
        0.98 * plain.pdf(times) + 0.02 * cluster.pdf(np.minimum(times, 2 * place))
    ).sum()
    assert fit.loglik > planted - 0.1
    assert float(re.search(r"needle on the few failures near (\d+)", fit.message)[1]) == (
        pytest.approx(place, abs=1)
    )


def test_a_real_second_population_is_no_needle():
    family = bs.mixture([stats.weibull_min] * 2)
    times = family(0.2, 0.8, 30, 4, 1000).ppf((np.arange(100) + 0.5) / 100)
    assert "needle" not in bs.censored_fit(family, times).message
