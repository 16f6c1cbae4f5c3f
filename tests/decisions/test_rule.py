"""Whether to act on a plan, what that is worth, and discounted costs."""

import io
import pickle
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import bathtub_stats as bs
from tests.samples import DEVICES, average, quantiles

WEIBULL = stats.weibull_min
COSTS = dict(time_cost=0.01, scrap_cost=20, failure_cost=500)
# 2% of the units are weak, with a mean life of 14 hours.
SHORT_TEST = bs.LifeData.type1(quantiles(stats.expon(scale=14), 10), 500, 120)
YOUNG_AND_LEVEL = bs.LifeData.type1(np.arange(5, 100, 10), 100, 100)
YOUNG_AND_WORN = bs.LifeData.type1(quantiles(WEIBULL(3, scale=800), 100)[:10], 100, 380)


def text_of(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("mission", [200, 8760, 87_600])
def test_a_long_mission_is_no_reason_to_withhold_a_burn_in(mission):
    plan = bs.optimal_burn_in(average(SHORT_TEST), "cost", mission=mission, **COSTS)
    best = 14 * np.log(0.02 * 480 / 14 / 0.01)
    saved = 0.02 * 480 * (1 - np.exp(-best / 14)) - 0.01 * best
    assert (plan.advice, plan.supported) == ("act", True)
    assert 0.7 * best < plan.time < 1.6 * best
    assert plan.saving.low < saved < plan.saving.high
    assert_allclose(plan.saving.estimate, [saved, plan.baseline - plan.value], rtol=0.25)
    assert plan.chance > 0.75
    assert 0 < plan.regret < 0.2 * saved


def test_a_burn_in_changes_smoothly_as_the_mission_passes_the_end_of_the_test():
    times = [
        bs.optimal_burn_in(average(SHORT_TEST), "cost", mission=mission, **COSTS).time
        for mission in (119, 120, 121)
    ]
    assert_allclose(times, times[1], rtol=0.02)


@pytest.mark.parametrize(
    "objective, inputs",
    [("mission", dict(mission=10)), ("hazard", {}), ("mean_residual_life", {})],
)
def test_every_objective_gives_its_saving_in_its_own_units(objective, inputs):
    life = bs.mixture([stats.expon(scale=2), WEIBULL(4, scale=100)], [0.2, 0.8])
    plan = bs.optimal_burn_in(bs.average_fits(quantiles(life, 300)), objective, **inputs)
    known = bs.optimal_burn_in(life, objective, **inputs)
    gain = abs(np.diff(known.curve([0, plan.time]).values)[0])
    assert plan.advice == known.advice == "act"
    assert plan.saving.low < gain < plan.saving.high
    assert_allclose(list(known.saving), abs(known.value - known.baseline))
    assert (known.regret, known.chance) == (0, None)


def test_a_young_fleet_with_a_level_hazard_is_told_to_look_again():
    plan = bs.optimal_replacement(average(YOUNG_AND_LEVEL), 1, 10)
    assert (plan.advice, plan.supported) == ("undecided", False)
    assert "No clear wear-out has shown up to 100" in str(plan)
    assert "look again when the oldest reach" in plan.caveat


def test_a_young_fleet_that_wears_out_gets_its_plan():
    plan = bs.optimal_replacement(average(YOUNG_AND_WORN), 1, 10)
    true = bs.optimal_replacement(WEIBULL(3, scale=800), 1, 10)
    cost = true.curve(plan.age).values
    assert plan.advice == "act"
    assert cost < 1.05 * true.cost_rate
    assert plan.saving.low < true.baseline - cost < plan.saving.high


def test_doing_nothing_is_a_finding_with_words_of_its_own():
    plan = bs.optimal_replacement(bs.average_fits(quantiles(stats.expon(), 1000)), 1, 10)
    assert (plan.advice, plan.supported, plan.age) == ("do nothing", True, np.inf)
    assert (*plan.saving, plan.saving.estimate) == (0, 0, 0)
    assert plan.regret < 0.05 * plan.baseline
    assert "No wear-out has shown up to" in str(plan)
    assert not any(words in str(plan).lower() for words in ("cannot tell", "never"))


def test_an_undecided_plan_shows_its_candidate_and_its_risk():
    plan = bs.optimal_burn_in(average(bs.datasets.device_g()), "mission", mission=30)
    assert plan.advice == "undecided"
    assert plan.time > 0
    assert plan.saving.low < 0 < plan.saving.estimate
    for words in "would probably raise", "the chance of a loss is", "look again at about 44":
        assert words in str(plan)


def test_a_named_model_keeps_a_caveat_past_its_data():
    fit = bs.censored_fit(WEIBULL, YOUNG_AND_WORN)
    plan = bs.optimal_replacement(fit, 1, 2)
    assert plan.advice == "undecided"
    assert plan.age > 380
    for claim in plan, bs.forecast(fit, 50):
        assert "knows nothing of its own error" in claim.caveat


def test_a_forecast_from_the_average_is_refused_only_for_its_width():
    data = bs.LifeData.type1(np.linspace(1, 99, 400), 4000, 100)
    near, far = (bs.forecast(average(data), horizon) for horizon in (10, 500))
    assert near.supported
    assert "extrapolated" in near.caveat
    assert not far.supported
    assert "too uncertain to act on" in far.caveat


@pytest.mark.parametrize("fit", [bs.average_fits, lambda log: bs.censored_fit(WEIBULL, log)])
def test_a_level_rate_of_repairs_has_a_readable_baseline(fit):
    ages = np.append(np.sort(np.random.default_rng(3).uniform(0, 1000, 200)), 1000)
    plan = bs.optimal_replacement(fit(bs.LifeData(ages, ages < 1000, repairs="minimal")), 20, 1)
    assert plan.advice != "act"
    assert_allclose(plan.baseline, 0.2, rtol=0.25)


GOMPERTZ = stats.gompertz(0.00390779, scale=1 / 0.0757956)


@pytest.mark.parametrize(
    "failure_cost, age, cost",
    [(900, 20.9186, 0.88693), (500, 25.5494, 0.60646), (100, 41.6085, 0.22441)],
)
def test_the_discounted_ages_of_relifes_example(failure_cost, age, cost):
    plan = bs.optimal_replacement(GOMPERTZ, 10, failure_cost, discount_rate=0.04)
    assert_allclose([plan.age, plan.cost_rate], [age, cost], rtol=1e-5)


def present(function, start, stop, rate):
    return integrate.quad(lambda t: np.exp(-rate * (t - start)) * function(t), start, stop)[0]


def test_discounted_minimal_repair_against_quadrature():
    life, rate = WEIBULL(2.5, scale=10), 0.05

    def cost(age):
        spent = present(lambda t: bs.hazard(life, t), 0, age, rate) + 4 * np.exp(-rate * age)
        return rate * spent / -np.expm1(-rate * age)

    plan = bs.optimal_replacement(life, 4, 1, "minimal_repair", discount_rate=rate)
    best = optimize.minimize_scalar(cost, (5, 30))
    assert_allclose([plan.age, plan.cost_rate, plan.baseline], [best.x, best.fun, cost(900)], 1e-5)


def test_discounted_maintenance_against_quadrature():
    life, rate = bs.additive_weibull(0.1, 0.4, 5, scale=1000), 0.002

    def cost(times):
        start, end = times[0], sum(times)
        burn_in = 0.01 * present(life.sf, 0, start, 0) + life.cdf(start)
        planned = np.exp(-rate * times[1]) * life.sf(end)
        spent = burn_in + planned + 50 * present(life.pdf, start, end, rate)
        return spent / present(life.sf, start, end, rate)

    plan = bs.optimal_maintenance(life, 0.01, 1, 1, 50, discount_rate=rate)
    best = optimize.minimize(cost, [20, 400], method="Nelder-Mead", options=dict(fatol=1e-12))
    assert_allclose([plan.burn_in, plan.age, plan.cost_rate], [*best.x, best.fun], rtol=1e-3)


def test_a_tiny_discount_changes_nothing_and_a_large_one_puts_replacement_off():
    plain, tiny, large = (
        bs.optimal_replacement(average(YOUNG_AND_WORN), 1, 10, discount_rate=rate)
        for rate in (0, 1e-9, 0.004)
    )
    assert_allclose([tiny.age, tiny.cost_rate, tiny.baseline], [plain.age, plain.cost_rate, plain.baseline], rtol=0.01)  # fmt: skip
    assert large.age > plain.age


def test_the_plot_has_a_band_and_the_cost_of_doing_nothing():
    plan = bs.optimal_replacement(average(DEVICES), 1, 10)
    labels = [text.get_text() for text in bs.plot.decision(plan).get_legend().get_texts()]
    pyplot.close("all")
    assert {"95% interval", "doing nothing"} <= set(labels)
    assert str(pickle.loads(pickle.dumps(plan))) == str(plan)


def test_the_summary_gives_the_action_its_worth_and_what_it_rests_on():
    report = bs.report(YOUNG_AND_WORN, planned_cost=1, failure_cost=10, discount_rate=1e-4)
    text = text_of(report)
    record = report.to_dict()["average"]
    assert text.startswith("Summary: - To do: Replace units after")
    assert "That cuts the cost by" in text
    assert "Main caveat: The saving rests on the wear-out going on" in text
    assert "most weight" not in text
    assert "most weight" in report._repr_html_()
    assert record["replacement"]["advice"] == "act"
    assert record["replacement"]["saving"]["high"] > record["replacement"]["regret"] > 0
    with pytest.raises(ValueError, match="is for a replacement age"):
        bs.report(YOUNG_AND_WORN, mission=10, discount_rate=0.1)


def with_zeros(dead):
    failures = "".join(f"{age:.1f},failed,1\n" for age in SHORT_TEST.times[:-1])
    return io.StringIO(f"hours,status,count\n0,failed,{dead}\n{failures}120,running,490\n")


@cache
def of_working_units(dead):
    return bs.average_fits(bs.read_life_data(with_zeros(dead), dead_on_arrival=True))


def test_the_reader_offers_both_meanings_of_a_zero():
    with pytest.raises(
        ValueError, match=r"dead_on_arrival=True\n.*resolution=0.1, rounding='down'"
    ):
        bs.read_life_data(with_zeros(25))


def test_units_that_never_worked_count_in_new_shipments_and_not_in_a_burn_in(tmp_path):
    none, some = of_working_units(0), of_working_units(25)
    assert (some.data.n_dead_on_arrival, some.data.n, some.distribution.cdf(0)) == (25, 500, 0)
    plans = [bs.optimal_burn_in(a, "cost", mission=500, **COSTS) for a in (none, some)]
    assert plans[0].time == plans[1].time
    assert bs.forecast(some, 50).expected == bs.forecast(none, 50).expected
    alive, new = (bs.forecast(answer, 50, [0], [2100]) for answer in (none, some))
    assert_allclose(new.expected, 100 + alive.expected * 500 / 525)
    assert new.high - new.low > 1.3 * (alive.high - alive.low)
    bs.save(some, tmp_path / "saved.json")
    assert bs.load(tmp_path / "saved.json").data.n_dead_on_arrival == 25


def test_the_report_gives_their_share():
    report = bs.report(with_zeros(25), dead_on_arrival=True)
    assert "25 units never worked: 4.8% (3.1% to 6.9%)" in text_of(report)
    assert_allclose(report.to_dict()["dead_on_arrival"]["share"]["estimate"], 25 / 525)
