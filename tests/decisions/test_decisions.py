import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bathtub_stats as bs
from tests.distributions.test_ageing import area as quadrature
from tests.table import SCIPY_LIVES, TABLE

COSTS = {"time_cost": 0.01, "scrap_cost": 1, "failure_cost": 50}
LIVES = {row.name: row.life for row in TABLE} | {life.dist.name: life for life, _ in SCIPY_LIVES}
LIVES["two valleys"] = bs.series(
    [
        bs.mixture([stats.gamma(30, scale=0.02), stats.expon(scale=50)], [0.2, 0.8]),
        bs.additive_weibull(0.2, 0.5, 6, scale=3),
    ]
)
LIVES["shifted"] = stats.weibull_min(0.8, loc=2)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_right_values(unit):
    life = bs.additive_weibull(0.1, 0.4, 5, scale=1000 * unit)
    costs = COSTS | {"time_cost": 0.01 / unit}

    def check(found, times, values):
        assert_allclose(np.divide(found[: len(times)], unit), times, rtol=3e-6)
        assert_allclose(found[len(times) :], values, rtol=3e-6)

    plan = bs.optimal_burn_in(life, "mean_residual_life")
    check([plan.time, plan.value, plan.baseline], [3.65052, 861.6939, 856.2387], [])
    plan = bs.optimal_burn_in(life, "mission", mission=100 * unit)
    check([plan.time, plan.value, plan.baseline], [181.130], [0.988796, 0.960962])
    plan = bs.optimal_burn_in(life, "cost", mission=100 * unit, **costs)
    check([plan.time, plan.value, plan.baseline], [26.5392], [1.298347, 1.951915])
    check([bs.optimal_burn_in(life, "hazard").time], [231.7605], [])
    plan = bs.optimal_replacement(life, planned_cost=1, failure_cost=10)
    check(
        [plan.age, plan.cost_rate * unit, plan.baseline * unit], [528.597], [0.00404101, 0.01167899]
    )
    plan = bs.optimal_replacement(life, 1, 2, policy="minimal_repair")
    check([plan.age, plan.cost_rate * unit], [672.745], [0.00214981])
    plan = bs.optimal_maintenance(life, planned_cost=1, **costs)
    check([plan.burn_in, plan.age, plan.cost_rate * unit], [19.3969, 399.902], [0.01087458])


@pytest.mark.parametrize("name", LIVES)
def test_against_dense_grids(name):
    life = LIVES[name]
    mean, last = life.mean(), life.isf(1e-5)
    t = np.unique(
        np.concatenate(
            [
                np.geomspace(1e-9 * mean, last, 8000),
                np.linspace(0, last, 8000),
                life.ppf(np.arange(2000) / 2000),
            ]
        )
    )
    sf, mission, time_cost = life.sf(t), mean / 5, 0.5 / mean
    area = integrate.cumulative_trapezoid(sf, t, initial=0)
    reliability = life.sf(t + mission) / sf
    burn_in_cost = (time_cost * area + 1 - sf) / sf

    def check(found, curve, least=True):
        assert_allclose(found, curve.min() if least else curve.max(), rtol=2e-4, atol=1e-15)

    longest = life.isf(0.05)
    early, limit = t <= longest, {"max_time": t[t <= longest][-1]}
    check(bs.optimal_burn_in(life, **limit).value, ((mean - area) / sf)[early], least=False)
    check(
        bs.optimal_burn_in(life, "mission", mission=mission, **limit).value,
        reliability[early],
        False,
    )
    plan = bs.optimal_burn_in(life, "cost", mission=mission, **COSTS | {"time_cost": time_cost})
    check(plan.value, burn_in_cost + 50 * (1 - reliability))
    assert_allclose(
        plan.curve(t[::2000]).values, (burn_in_cost + 50 * (1 - reliability))[::2000], 1e-3, 1e-14
    )
    with np.errstate(divide="ignore"):
        check(bs.optimal_burn_in(life, "hazard", **limit).value, (life.pdf(t) / sf)[early])
        check(
            bs.optimal_replacement(life, 1, 10).cost_rate,
            np.append((10 - 9 * sf) / area, 10 / mean),
        )
        repairs, plan = (
            (1 - 2 * np.log(sf)) / t,
            bs.optimal_replacement(life, 1, 2, "minimal_repair"),
        )
    if plan.age < last:
        check(plan.cost_rate, repairs)
    assert plan.cost_rate <= repairs.min() * (1 + 1e-9)

    plan = bs.optimal_maintenance(life, time_cost, 1, 1, 50)
    b, e = np.triu_indices(t.size // 16, 1)
    b, e = 16 * b, 16 * e
    rates = (burn_in_cost[b] + 50 - 49 * sf[e] / sf[b]) * sf[b] / (area[e] - area[b])
    unplanned = ((burn_in_cost + 50) * sf / (mean - area))[early]
    assert plan.cost_rate <= min(rates.min(), unplanned.min()) * (1 + 1e-4)
    b, e = plan.burn_in, min(plan.burn_in + plan.age, life.support()[1])
    before, after = (quadrature(life, *ends) for ends in [(0, b), (b, e)])
    spent = time_cost * before + life.cdf(b) + 50 * life.sf(b) - 49 * life.sf(e)
    assert_allclose(plan.cost_rate, spent / after, rtol=1e-7)


@pytest.mark.parametrize(
    "life", [stats.expon(scale=7), stats.weibull_min(1), bs.chacko(1), stats.gamma(1)]
)
def test_a_constant_hazard_needs_nothing_done(life):
    assert bs.optimal_burn_in(life).time == bs.optimal_burn_in(life, "hazard").time == 0
    assert bs.optimal_burn_in(life, "mission", mission=2).time == 0
    assert "Don't burn in" in str(bs.optimal_burn_in(life, "cost", mission=2, **COSTS))
    for policy in "age", "minimal_repair":
        plan = bs.optimal_replacement(life, 1, 10, policy)
        assert (plan.age, plan.cost_rate) == (np.inf, plan.baseline)
        assert "Never replace early" in str(plan)
    plan = bs.optimal_maintenance(life, planned_cost=1, **COSTS)
    assert (plan.burn_in, plan.age) == (0, np.inf)


def test_a_falling_hazard_improves_for_ever():
    for life, limit in (stats.weibull_min(0.5), np.inf), (stats.gamma(0.5), 1):
        plan = bs.optimal_burn_in(life)
        assert_allclose([plan.time, plan.value], [np.inf, limit], rtol=1e-6)
        assert "max_time" in str(plan)
        assert bs.optimal_burn_in(life, "mission", mission=1).time == np.inf
        capped = bs.optimal_burn_in(life, "mission", mission=1, max_time=3)
        assert str(capped).startswith("Burn in for 3, the longest allowed")


def test_extreme_costs():
    life = stats.weibull_min(2)
    for ratio in 1e-12, 1e8:
        assert_allclose(bs.optimal_replacement(life, ratio, 1, "minimal_repair").age, ratio**0.5)
    assert_allclose(bs.optimal_replacement(life, 1e-12, 1).age, 1e-6, rtol=1e-6)
    assert (
        bs.optimal_replacement(life, 5, 1).age == bs.optimal_replacement(life, 1, 0).age == np.inf
    )
    assert bs.optimal_replacement(life, 0, 1).age == 0


def test_hazard_targets():
    life = bs.mukherjee_roy(0.4, 0.3)
    assert bs.optimal_burn_in(life, "hazard").time == 0.3
    assert_allclose(bs.optimal_burn_in(life, "hazard", target=0.6).time, 0.125)
    assert bs.optimal_burn_in(life, "hazard", target=9).time == 0
    assert_allclose(bs.optimal_burn_in(stats.weibull_min(0.5), "hazard", target=0.01).time, 2500)
    with pytest.raises(ValueError, match=r"lowest value is 0\.4"):
        bs.optimal_burn_in(life, "hazard", target=0.1)


def test_a_plan_pickles_with_its_curve():
    plan = pickle.loads(pickle.dumps(bs.optimal_replacement(stats.weibull_min(3), 1, 10)))
    times, values = plan.curve()
    assert_allclose([times[values.argmin()], values.min()], [plan.age, plan.cost_rate], rtol=0.01)


@pytest.mark.parametrize(
    "decide, message",
    [
        (lambda life: bs.optimal_burn_in(life, "mission"), "needs mission"),
        (lambda life: bs.optimal_burn_in(life, "mission", mission=0), "mission must be"),
        (
            lambda life: bs.optimal_burn_in(life, "cost", mission=1, time_cost=1),
            "scrap_cost and failure_cost",
        ),
        (lambda life: bs.optimal_burn_in(life, mission=1), "does not use mission"),
        (lambda life: bs.optimal_burn_in(life, "profit"), "objective must be"),
        (lambda life: bs.optimal_replacement(life, -1, 10), "planned_cost must be"),
        (lambda life: bs.optimal_replacement(life, 1, None), "failure_cost must be"),
        (lambda life: bs.optimal_maintenance(life, np.nan, 1, 1, 1), "time_cost must be"),
    ],
)
def test_bad_inputs(decide, message):
    with pytest.raises(ValueError, match=message):
        decide(stats.expon())
