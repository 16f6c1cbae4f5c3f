"""Systems of known lives, against sums over every state of their parts."""

import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs

WEIBULLS = st.lists(st.tuples(st.floats(0.2, 6), st.floats(0.1, 10)), min_size=1, max_size=5)


def lives_of(weibulls):
    return [stats.weibull_min(shape, scale=scale) for shape, scale in weibulls]


def exact(k, weibulls, age):
    """The system's log cdf, cumulative hazard and hazard."""
    with mp.workdps(60):
        gains = [(mpf(age) / scale) ** shape for shape, scale in weibulls]
        rates = [shape * gain / age for (shape, _), gain in zip(weibulls, gains)]
        working = failed = density = mpf(0)
        for state in product([0, 1], repeat=len(gains)):
            chance = mp.fprod(mp.exp(-g) if up else -mp.expm1(-g) for g, up in zip(gains, state))
            working += chance * (sum(state) >= k)
            failed += chance * (sum(state) < k)
            density += chance * (sum(state) == k) * mp.fdot(rates, state)
        cumhazard = -mp.log1p(-failed) if failed < 0.5 else -mp.log(working)
        return float(mp.log(failed)), float(cumhazard), float(density / working)


@settings(max_examples=max(25, settings().max_examples))
@given(weibulls=WEIBULLS, data=st.data())
def test_both_tails_and_the_hazard_are_exact(weibulls, data):
    k = data.draw(st.integers(1, len(weibulls)))
    system = bs.k_out_of_n(k, lives_of(weibulls))
    ages = np.array([1e-8, 1e-3, 0.3, 2, 30, 1e4])
    log_cdf, cumhazard, hazard = np.transpose([exact(k, weibulls, age) for age in ages])
    assert_allclose(system.logcdf(ages), log_cdf, rtol=1e-9, atol=1e-30)
    assert_allclose(system.cumhazard(ages), cumhazard, rtol=1e-9)
    assert_allclose(system.hazard(ages), hazard, rtol=1e-8)


@given(weibulls=WEIBULLS, other=st.sampled_from([bs.chen(0.02, 0.35), bs.topp_leone(0.5, scale=3)]))
def test_the_cdf_of_a_nested_system_rises_from_zero_to_one(weibulls, other):
    lives = lives_of(weibulls)
    system = bs.series([bs.parallel([*lives, other]), bs.k_out_of_n(2, [other, other, lives[0]])])
    ages = np.concatenate([[0], np.geomspace(1e-200, 1e200, 401), [np.inf]])
    cdf = system.cdf(ages)
    assert (cdf[0], cdf[-1]) == (0, 1)
    assert np.all(np.diff(cdf) >= -2e-16)
    for function in system.pdf, system.logcdf, system.logsf, system.hazard:
        assert not np.isnan(function(ages)).any()
    shares = np.array([1e-9, 0.1, 0.6, 0.99])
    inside = system.ppf(shares)
    assert_allclose(system.cdf(inside), shares, rtol=1e-8)
    assert_allclose(system.pdf(inside) / system.sf(inside), system.hazard(inside), rtol=1e-9)


def test_closed_forms_and_limits():
    fan = stats.expon(scale=600)
    assert_allclose(bs.k_out_of_n(2, [fan] * 3).mean(), 600 * (1 / 3 + 1 / 2))
    assert_allclose(bs.parallel([fan] * 4).mean(), 600 * (1 + 1 / 2 + 1 / 3 + 1 / 4))
    assert_allclose(bs.k_out_of_n(2, [fan] * 3).hazard([0, 1e30, np.inf]), [0, 2 / 600, 2 / 600])
    assert_allclose(bs.parallel([stats.weibull_min(0.5)] * 2).hazard(0), 1, rtol=1e-6)
    ends = [stats.uniform(low, 1) for low in (0, 2, 4)]
    assert bs.k_out_of_n(2, ends).support() == (2, 3)
    weak = bs.defective(stats.expon)(share=0.1)
    assert_allclose(bs.parallel([weak, weak]).logsf(np.inf), np.log1p(-0.01))
    assert_allclose(bs.k_out_of_n(95, [fan] * 100).sf(20), stats.binom.cdf(5, 100, fan.cdf(20)))


def test_a_system_names_the_part_that_limits_it():
    pump, controller = stats.expon(scale=100), stats.expon(scale=300)
    assert "Part 1 limits the life: it brings about 75%" in str(bs.series([pump, controller]))
    redundant = str(bs.series([bs.parallel([pump, pump]), controller]))
    assert "2 x expon(scale=100)" in redundant
    assert "independently, and are not repaired" in redundant
    age = bs.series([bs.parallel([pump, pump]), controller]).ppf(0.1)
    of_pumps = 2 * pump.cdf(age) * pump.pdf(age) / (1 - pump.cdf(age) ** 2)
    assert f"Part 2 limits the life: it brings about {1 / (1 + 300 * of_pumps):.0%}" in redundant


def test_families_in_parallel_can_be_fitted_and_saved(tmp_path):
    lives = stats.expon(scale=50).rvs((400, 2), 0).max(axis=1)
    fit = bs.censored_fit(bs.parallel([stats.weibull_min, stats.expon(scale=50)]), lives)
    assert_allclose([fit.params["c_1"], fit.params["scale_1"]], [1, 50], rtol=0.2)
    family = bs.k_out_of_n(2, [stats.weibull_min] * 3)
    bs.save(family(1, 2, 3, 4, 5, 6), tmp_path / "life.json")
    assert bs.load(tmp_path / "life.json").sf(3) == family(1, 2, 3, 4, 5, 6).sf(3)


def test_known_systems_are_stored(tmp_path):
    fan = stats.weibull_min(2, scale=80)
    system = bs.mixture([bs.k_out_of_n(2, [fan] * 3), stats.expon, fan], [0.9, 0.1, 0])
    bs.save(system, tmp_path / "system.json")
    for again in bs.load(tmp_path / "system.json"), pickle.loads(pickle.dumps(system)):
        assert again.sf(30) == system.sf(30)
        assert "Part 2 limits" in str(again)


@pytest.mark.parametrize(
    ("k", "count", "message"),
    [(3, 2, "only 2 parts"), (0, 2, "k must be"), (1.5, 2, "k must be"), (1, 0, "one or more")],
)
def test_a_wrong_count_is_named(k, count, message):
    with pytest.raises(ValueError, match=message):
        bs.k_out_of_n(k, [stats.expon()] * count)
