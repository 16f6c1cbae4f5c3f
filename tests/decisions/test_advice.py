"""Decisions, forecasts and the useful life, when the life is known only from data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.samples import DEVICES, PLATEAU, SIX, average, quantiles

LIFE = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
COSTS = dict(mission=100, time_cost=0.01, scrap_cost=1, failure_cost=50)


@pytest.mark.parametrize("family", [None, bs.defective(stats.weibull_min), bs.additive_weibull])
def test_a_plateau_gives_a_burn_in_and_no_replacement_age(family):
    answer = average(PLATEAU) if family is None else bs.censored_fit(family, PLATEAU)
    for plan in (
        bs.optimal_replacement(answer, 1, 10),
        bs.optimal_maintenance(answer, 1e-3, 1, 1, 100),
    ):
        assert getattr(plan, "burn_in", 0) or (plan.advice, plan.supported) == ("undecided", False)
        assert "wear-out has shown up to 1,000" in str(plan)
        assert "never" not in str(plan).lower()
    burn_in = bs.optimal_burn_in(
        answer, "cost", mission=500, time_cost=1e-3, scrap_cost=1, failure_cost=100
    )
    assert burn_in.supported
    assert 10 < burn_in.time < 250
    assert burn_in.chance > 0.9
    assert not bs.optimal_burn_in(answer).supported  # the mean life is not known


def test_six_failures_suggest_a_replacement_and_say_how_weakly():
    plan = bs.optimal_replacement(average(SIX), 1, 10)
    low, high = plan.near_optimal
    assert plan.supported
    assert 15 < low < plan.age < high < 100
    assert 0.5 < plan.chance < 0.9
    assert plan.cost_rate == pytest.approx(
        plan.curve(np.linspace(5, 200, 2000)).values.min(), rel=1e-4
    )


def test_a_nearly_as_good_shorter_burn_in_is_named():
    plan = bs.optimal_burn_in(
        bs.censored_fit(bs.siler, DEVICES).distribution, "mission", mission=10
    )
    assert plan.near_optimal[0] < 5
    assert f"A burn-in of {plan.near_optimal[0]:.3g} gives" in str(plan)
    assert "scraps" in str(plan)


def test_a_burn_in_needs_clear_early_failures():
    plan = bs.optimal_burn_in(average(bs.datasets.device_g()), "mission", mission=30)
    assert plan.advice == "undecided"
    assert "More failures would settle it" in plan.caveat


def test_with_many_data_the_plans_approach_the_true_ones():
    fit = bs.censored_fit(bs.additive_weibull, quantiles(LIFE, 20_000))
    assert_allclose(bs.optimal_replacement(fit, 1, 10).age, 528.597, rtol=0.01)
    assert_allclose(bs.optimal_burn_in(fit, "cost", **COSTS).time, 26.5392, rtol=0.02)
    both = bs.optimal_maintenance(fit, 0.01, 1, 1, 50)
    assert_allclose([both.burn_in, both.age, both.chance], [19.3969, 399.902, 1], rtol=0.02)
    floor = bs.useful_life(fit)
    assert_allclose([floor.start, floor.end], [57.8553, 418.760], rtol=0.02)


def test_scrap_and_acceleration():
    assert_allclose(bs.optimal_burn_in(LIFE, "cost", **COSTS).scrapped, 0.023146, rtol=3e-5)
    hot = bs.optimal_burn_in(LIFE, "cost", acceleration=20, **COSTS)
    assert_allclose([hot.time, hot.value, hot.scrapped], [7.78770, 0.696062, 0.046506], rtol=2e-5)
    assert_allclose(hot.curve([hot.time]).values, hot.value)


def test_useful_life():
    floor = bs.useful_life(LIFE)
    assert_allclose(
        [floor.start, floor.end, floor.lowest_hazard], [57.8553, 418.760, 1.105947e-4], 2e-6
    )
    level = bs.useful_life(stats.expon(scale=4))
    assert (level.start, level.end, level.lowest_hazard) == pytest.approx((0, np.inf, 0.25))
    devices = bs.useful_life(average(DEVICES))
    assert devices.start < 10
    assert 60 < devices.end < 85
    assert bs.useful_life(average(PLATEAU)).end == np.inf


def test_a_forecast_from_a_known_life():
    found = bs.forecast(LIFE, 100, [0, 100, 500], [200, 300, 50])
    assert (found.expected, found.low, found.high) == pytest.approx((14.2364, 7, 22), rel=1e-5)
    new = bs.forecast(LIFE, 300, 0, 5000)
    assert [new.low, new.high] == stats.binom.ppf([0.025, 0.975], 5000, LIFE.cdf(300)).tolist()


def test_a_forecast_from_a_fit_includes_its_uncertainty():
    """For a constant hazard and a large fleet, the count is negative binomial."""
    fit = bs.censored_fit(stats.expon, bs.LifeData.type1(np.linspace(1, 99, 40), n=10**6, end=100))
    found, known = bs.forecast(fit, 100), bs.forecast(fit.distribution, 100, 100, 10**6 - 40)
    assert_allclose([found.low, found.high], stats.nbinom.ppf([0.025, 0.975], 40, 0.5), atol=2)
    assert found.low < known.low < known.high < found.high
    assert_allclose(found.expected, known.expected)
    assert not found.supported  # every unit is already at the end of the data
    assert bs.forecast(fit, 50, 0, 1000).supported


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: bs.forecast(LIFE, 10), "ages="),
        (lambda: bs.forecast(average(SIX), 10), "no running units"),
        (lambda: bs.forecast(LIFE, 10, [1, -2]), "row 1"),
        (lambda: bs.forecast(LIFE, 0, [1]), "horizon"),
        (lambda: bs.useful_life(LIFE, factor=1), "factor"),
        (lambda: bs.optimal_burn_in(LIFE, acceleration=0), "acceleration"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
