"""An answer keeps its real data: what a time stands for, who was observed, and who still runs."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from benchmarks import studies
from tests.samples import quantiles

CONSTANT = quantiles(stats.expon(scale=4), 600)


@pytest.mark.parametrize(
    "recorded, rounding",
    [(np.floor, "down"), (np.floor, None), (np.round, "nearest"), (np.ceil, "up")],
)
def test_a_rounded_constant_hazard_stays_constant(recorded, rounding):
    data = bs.read_life_data({"months": recorded(CONSTANT)}, resolution=1, rounding=rounding)
    fitted = bs.censored_fit(stats.weibull_min, data).params
    assert_allclose([fitted["c"], fitted["scale"]], [1, 4], rtol=0.01)


def test_an_age_of_zero_rules_out_rounding_up():
    with pytest.raises(ValueError, match="up"):
        bs.read_life_data({"months": [0, 1, 2]}, resolution=1, rounding="up")


def test_failures_on_the_day_of_installation_are_no_early_failures():
    days = np.round(CONSTANT).astype("m8[D]")
    start = np.full(days.size, np.datetime64("2024-01-01"))
    answer = bs.average_fits(bs.read_life_data({"installed": start, "failed": start + days}))
    assert answer.chances["early_failures"] < 0.25
    assert not bs.optimal_burn_in(answer, "mission", mission=1).time


def test_the_check_is_the_same_after_storage_and_in_another_unit(tmp_path):
    ages = np.ceil(quantiles(stats.weibull_min(1.5, scale=6), 40))
    answer = bs.average_fits(ages, resolution=1, rounding="up")
    bs.save(answer, tmp_path / "answer.json")
    copies = bs.load(tmp_path / "answer.json"), pickle.loads(pickle.dumps(answer))
    assert [copy.check().pvalue for copy in copies] == [answer.check().pvalue] * 2
    in_hours = bs.average_fits(24 * ages, resolution=24, rounding="up")
    assert_allclose(in_hours.check().pvalue, answer.check().pvalue, atol=0.02)


def test_a_steep_first_interval_is_not_overstated():
    law = bs.additive_weibull(0.01, 0.15, 5, scale=80)
    edges = np.arange(0.0, 111)
    deaths = np.round(-1e5 * np.diff(law.sf(edges)))
    answer = bs.average_fits(bs.LifeData.intervals(edges[:-1], edges[1:], counts=deaths))
    assert_allclose(answer.distribution.cdf(1), deaths[0] / deaths.sum(), rtol=0.04)


@pytest.fixture(scope="module")
def perfect_test():
    heat = bs.arrhenius(np.repeat([85.0, 105, 125], 10))
    lives = np.tile(quantiles(stats.lognorm(0.5, scale=1000), 10), 3)
    return bs.average_fits(lives * np.exp(0.7 * (heat - heat[-1])), covariates={"heat": heat})


@pytest.fixture(scope="module")
def service(perfect_test):
    with pytest.warns(bs.FitWarning, match="outside"):
        return perfect_test.at({"heat": bs.arrhenius(55)})


def test_a_life_in_service_is_checked_where_it_was_tested(perfect_test, service):
    assert service.check().pvalue == perfect_test.check().pvalue > 0.5
    assert not any("outlive" in note for note in service.notes)
    true = 1000 * np.exp(0.5**2 / 2 + 0.7 * (bs.arrhenius(55) - bs.arrhenius(125)))
    mean = service.confidence_interval(lambda life: life.mean())
    assert mean.low < true < mean.high < 4 * true


def test_conditions_outside_the_test_carry_a_caveat_by_every_call(perfect_test, service):
    conditions = {"heat": bs.arrhenius(55)}
    forecast = bs.forecast(service, 5e4, [0.0], [100])
    assert forecast == bs.forecast(perfect_test, 5e4, [0.0], [100], conditions=conditions)
    plan = bs.optimal_replacement(service, 1, 10)
    assert plan.supported
    assert "too uncertain to act on" in forecast.caveat  # from 1 to 68 of the 100
    assert all("outside" in claim.caveat for claim in (forecast, plan))


def test_a_refuted_law_supports_no_plan():
    stress = np.repeat([1.0, 2, 3], 15)
    lives = np.tile(quantiles(stats.weibull_min(4), 15), 3) * np.repeat([100, 90, 3], 15)
    fit = bs.regression_fit(stats.weibull_min, lives, {"stress": stress})
    assert not bs.optimal_replacement(fit.at({"stress": 1.5}), 1, 10).supported


def test_a_group_does_not_borrow_what_its_data_refute():
    field = quantiles(stats.weibull_min(0.8, scale=900), 300)
    bench = quantiles(stats.weibull_min(6, scale=180), 20)
    groups = bs.compare_groups(np.append(field, bench), ["field"] * 300 + ["bench"] * 20)
    b10 = groups["bench"].confidence_interval(lambda life: life.ppf(0.1))
    assert_allclose(b10.estimate, stats.weibull_min(6, scale=180).ppf(0.1), rtol=0.1)


def test_groups_differ_only_at_ages_that_both_reached():
    young = np.minimum(quantiles(stats.expon(scale=900), 200), 300)
    old = 300 + quantiles(stats.expon(scale=100), 200)
    failed = np.append(young < 300, np.ones(200, bool))
    data = bs.LifeData(np.append(young, old), failed, entry=np.repeat([0, 300], 200))
    assert not bs.compare_groups(data, np.repeat(["a", "b"], 200)).differences


def test_the_forecasts_of_the_modes_add_up_to_the_whole():
    data = bs.datasets.device_g()
    modes = bs.fit_modes(data)
    parts = [bs.forecast(modes[mode], 50) for mode in modes]
    assert [part.n for part in parts] == [data.n_censored] * 2
    assert_allclose(sum(part.expected for part in parts), bs.forecast(modes, 50).expected, 1e-3)


@pytest.mark.parametrize("failures", [0, 1])
def test_weibayes_carries_an_oven_test_to_service(failures):
    oven = f"hours,status,count,celsius\n1000,F,{failures},125\n1000,S,{77 - failures},125\n"
    report = bs.report(
        io.StringIO(oven),
        weibayes=1,
        arrhenius="celsius",
        activation_energy=0.7,
        at={"celsius": 55},
        confidence_level=0.6,
    )
    factor = np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / 398.15))
    expected = optimize.brentq(lambda mean: stats.poisson.cdf(failures, mean) - 0.4, 0, 10)
    bound = report.to_dict(ranking=bool(failures))["weibayes"]
    assert_allclose(bound["mttf"]["low"], 77_000 * factor / expected, rtol=1e-4)
    assert_allclose(bound["highest_fit"], 1e9 / bound["mttf"]["low"])


def test_a_forecast_refuses_columns_in_different_orders():
    frame = pd.DataFrame({"age": [1.0, 5, 9, 14], "load": [4.0, 3, 1, 2]})
    fit = bs.regression_fit(stats.expon, frame.age, frame[["load"]])
    with pytest.raises(ValueError, match="index"):
        bs.forecast(fit, 1, ages=frame.age, conditions=frame.sort_values("load"))


def test_a_forecast_counts_a_weight_as_units():
    data = bs.LifeData([1, 2, 3, 4], [True, True, False, False], weights=[1, 1, 2, 3])
    assert bs.forecast(bs.censored_fit(stats.expon, data), 1).n == 5


def test_a_rising_hazard_is_not_infinite_at_the_start():
    answer = bs.average_fits(quantiles(stats.weibull_min(5), 30))
    plan = bs.optimal_burn_in(answer, "hazard")
    assert plan.time == 0
    assert np.isfinite(plan.baseline)


def test_a_life_before_the_watch_is_not_known():
    ages = [2, 3, 4, 10, 12, 19, 40, 90, 400]
    data = bs.LifeData(
        ages, np.less(ages, 400), counts=[3, 2, 2, 1, 1, 1, 1, 1, 900], entry=[1] * 9
    )
    text = " ".join(str(bs.report(data)).split())
    assert "not known: no data before 1" in text
    assert "No unit was observed before the age of 1" in text


def test_a_young_lot_that_ages_faster_may_depart_ever_further():
    old, young = (stats.gompertz(0.04, scale=5 / pace) for pace in (1, 1.5))
    lives = np.append(quantiles(old, 1000), quantiles(young, 1000))
    ends = np.repeat([24, 6], 1000)
    groups = bs.compare_groups(np.minimum(lives, ends), np.repeat(["A", "B"], 1000), lives <= ends)
    forecast = bs.forecast(groups["B"], 4)
    assert forecast.low < forecast.n * (1 - young.sf(10) / young.sf(6)) < forecast.high


@pytest.mark.parametrize("number", range(5))
def test_a_generated_study_obeys_the_laws(number):
    assert studies.study(number)[1] == []
