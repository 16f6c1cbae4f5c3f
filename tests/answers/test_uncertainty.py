"""An answer's uncertainty survives in draws, in systems and in storage, or its loss is named."""

import pickle
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bathtub_stats as bs
from tests.answers.test_answers import RESULTS, result
from tests.samples import DEVICES, average, quantiles, three_lots

WEIBULL = stats.weibull_min
THREE_OF_53 = bs.LifeData([20, 40, 55] + [60] * 50, [1, 1, 1] + [0] * 50)
LOADS = np.repeat([1.0, 2.0], 15)
LOADED = np.tile(quantiles(WEIBULL(2, scale=100), 15), 2) / LOADS
regression = cache(lambda: bs.regression_fit(WEIBULL, LOADED, {"load": LOADS}))


def at_30(life):
    return life.sf(30)


def correlation(first, second):
    return stats.spearmanr(first.draws(at_30), second.draws(at_30)).statistic


@pytest.mark.parametrize("kind", [kind for kind in RESULTS if kind != "no failure"])
def test_draws_are_those_of_the_probabilities(kind):
    answer = result(kind)
    draws = answer.draws(at_30)
    assert draws.shape == (1000,)
    middle = draws.mean()
    assert answer.probability(lambda life: life.sf(30) > middle) == np.mean(draws > middle)
    assert_array_equal(answer.draws(lambda life: life.sf([30, 50]))[:, 0], draws)


def test_parameters_coefficients_and_shares_are_drawn_in_the_same_order():
    fit = bs.censored_fit(WEIBULL, DEVICES)
    assert_allclose(np.exp(-((30 / fit.draws("scale")) ** fit.draws("c"))), fit.draws(at_30))
    medians = [regression().at({"load": load}).draws(lambda life: life.median()) for load in (1, 2)]
    assert_allclose(np.log(medians[1] / medians[0]), regression().draws("load"))
    by_mode = result("modes")
    assert_allclose(
        by_mode["surge"].draws(at_30) * by_mode["wearout"].draws(at_30), by_mode.draws(at_30)
    )
    assert_allclose(by_mode.draws("surge") + by_mode.draws("wearout"), 1)
    with pytest.raises(ValueError, match="no common parameter"):
        average(DEVICES).draws("c")


@pytest.mark.parametrize("fit", [lambda times: bs.censored_fit(WEIBULL, times), bs.average_fits])
def test_unrelated_answers_are_independent(fit):
    times = quantiles(WEIBULL(2, scale=50), 20)
    assert abs(correlation(fit(times), fit(1.1 * times))) < 0.11  # 3.5 standard errors


def test_answers_of_one_result_vary_together():
    assert correlation(*(regression().at({"load": load}) for load in (1, 1.1))) > 0.9
    alike = bs.compare_groups(
        np.tile(quantiles(WEIBULL(2, scale=50), 6), 8), np.repeat(range(8), 6)
    )
    assert correlation(alike[0], alike[1]) > 0.2


def test_a_system_is_its_structure_applied_to_the_draws():
    pump, controller, fan = average(DEVICES), result("fit"), stats.expon(scale=300)
    named = bs.average_fits(THREE_OF_53, ["weibull_min", "lognorm", "expon"])
    system = bs.series([controller, bs.parallel([pump, pump]), bs.k_out_of_n(2, [fan, fan, named])])
    p, c, n = (part.draws(at_30) for part in (pump, controller, named))
    f = fan.sf(30)
    assert_allclose(system.draws(at_30), c * (1 - (1 - p) ** 2) * (f * f + 2 * f * (1 - f) * n))
    assert_allclose(bs.mixture([pump, fan, named], [0.3, 0.7, 0]).draws(at_30), 0.3 * p + 0.7 * f)
    ages = bs.series([pump, pump]).draws(lambda life: life.ppf(0.19))
    assert_allclose(ages, pump.draws(lambda life: life.ppf(0.1)), rtol=1e-6)


def test_a_part_that_never_fails_changes_no_forecast_or_plan():
    alone = average(THREE_OF_53)
    system = bs.series([alone, stats.expon(scale=1e30)])
    own, found = (bs.forecast(life, 200, [0], [100]) for life in (alone, system))
    assert_allclose([found.expected, found.low, found.high], [own.expected, own.low, own.high])
    assert not found.supported
    own, found = (bs.optimal_replacement(life, 1, 10) for life in (alone, system))
    assert (found.advice, found.chance) == (own.advice, own.chance)


def test_a_system_is_a_frozen_distribution_of_the_best_estimates():
    fit, pump = result("fit"), average(DEVICES)
    system = bs.series([fit, pump])
    assert_allclose(system.sf(30), fit.distribution.sf(30) * pump.distribution.sf(30))
    assert_allclose(system.hazard(30), bs.hazard(fit, 30) + bs.hazard(pump, 30))
    assert stats.kstest(system.rvs(200, random_state=0), system.cdf).pvalue > 0.01
    assert system.mean() == system.distribution.mean()
    assert isinstance(system, bs.results.Answer)


def test_a_system_is_observed_only_as_far_as_its_parts():
    long, short = result("modes"), bs.censored_fit(WEIBULL, THREE_OF_53)
    system = bs.parallel([long, short])
    assert bs.forecast(system, 50, [0], [100]).supported
    beyond = bs.forecast(system, 200, [0], [100])
    assert not beyond.supported
    assert "For part 2: The data end at 60" in beyond.caveat
    assert "up to an age of 60" in " ".join(str(system).split())
    assert not bs.forecast(bs.series([long, result("no failure")]), 50, [0], [100]).supported


@pytest.mark.parametrize("kind", RESULTS)
def test_a_system_of_any_answer_serves_everywhere(kind, tmp_path):
    part = result(kind)
    system = bs.series([bs.parallel([part, part]), stats.weibull_min(3, scale=2000)])
    assert "Part" in str(system)
    assert bs.optimal_replacement(system, 1, 10).cost_rate > 0
    assert bs.optimal_burn_in(system, "mission", mission=10).value > 0.5
    assert bs.useful_life(system).start < bs.useful_life(system).end
    assert system.check().pvalue == part.check().pvalue
    bs.save(system, tmp_path / "system.json")
    for again in bs.load(tmp_path / "system.json"), pickle.loads(pickle.dumps(system)):
        assert_allclose(again.draws(at_30), system.draws(at_30), rtol=1e-9)


def test_a_system_is_plotted_and_says_what_needs_data():
    system = bs.parallel([average(DEVICES), result("fit")])
    assert all(panel.lines for panel in bs.plot.overview(system).flat[:4])
    for use in bs.plot.ttt, bs.plot.residuals, bs.report:
        with pytest.raises(ValueError, match="a system has none of its own"):
            use(system)
    pyplot.close("all")


def test_groups_in_a_system_are_stored_once(tmp_path):
    bs.save(three_lots(), tmp_path / "lots.json")
    system = bs.series(list(three_lots().values()))
    bs.save(system, tmp_path / "system.json")
    sizes = [(tmp_path / name).stat().st_size for name in ("system.json", "lots.json")]
    assert sizes[0] < 1.01 * sizes[1]


def test_what_uses_the_best_estimate_alone_says_so():
    answer = average(DEVICES)
    for life in bs.residual_life(answer, 5), bs.series([answer, bs.truncated(answer, 0, 80)]):
        for claim in bs.forecast(life, 10, [0], [100]), bs.optimal_replacement(life, 1, 10):
            assert "best estimate alone" in claim.caveat
    assert bs.forecast(bs.residual_life(answer.distribution, 5), 10, [0], [100]).caveat is None


def test_an_uncertain_acceleration_is_not_taken_as_known():
    speed = bs.results.ConfidenceInterval(166.0, 622.0, 324.0, 0.95, "profile")
    plan = bs.demonstration_test(0.99, 87600, shape=2, duration=1000, acceleration=speed)
    assert plan.units == np.ceil(np.log(0.05) / np.log(0.99) / (166_000 / 87600) ** 2) == 84
    assert "low end of the acceleration" in " ".join(str(plan).split())
    life = WEIBULL(2, scale=1e7)
    assert_allclose(plan.chance_of_passing(life), life.sf(324_000) ** 84)
    joint = bs.optimal_maintenance(bs.chen(0.02, 0.35), 0.01, 0.1, 1, 10, acceleration=speed)
    assert "Over the acceleration's interval" in str(joint)


def test_a_rank_regression_has_its_own_intervals():
    early = bs.LifeData([*np.geomspace(1, 200, 10), 5000], [1] * 10 + [0], [1] * 10 + [990])
    fit = bs.censored_fit(WEIBULL, early, method="rank_regression")
    low, high = np.quantile(fit.draws("c"), [0.025, 0.975])
    assert low < fit.params["c"] < high
    assert bs.censored_fit(WEIBULL, early).params["c"] < low
    fits = fit, bs.censored_fit(WEIBULL, early, method="rank_regression")
    first, second = (each.confidence_interval("c", n_resamples=99) for each in fits)
    assert first == second
    assert "bootstrap intervals" in str(bs.report(fit))


@pytest.mark.parametrize("kind", RESULTS)
def test_stored_figures_do_not_depend_on_any_random_numbers(kind, tmp_path, monkeypatch):
    answer = result(kind)
    draws = answer.draws(at_30)
    bs.save(answer, tmp_path / "answer.json")
    pickled = pickle.dumps(answer)
    monkeypatch.setattr(
        np.random, "default_rng", lambda *_: np.random.Generator(np.random.PCG64(7))
    )
    for again in bs.load(tmp_path / "answer.json"), pickle.loads(pickled):
        assert_allclose(again.draws(at_30), draws, rtol=1e-9)
        assert_allclose(again.distribution.sf(30), answer.distribution.sf(30), rtol=1e-9)


@pytest.mark.parametrize("units", [2, 3, 5, 10])
def test_the_mean_cumulative_interval_holds_for_few_units(units):
    rng = np.random.default_rng(units)
    held = []
    for counts in rng.poisson(6, (300, units)):
        ages = np.concatenate([[*np.sort(rng.uniform(0, 1, count)), 1] for count in counts])
        ids = np.repeat(range(units), counts + 1)
        estimate = bs.mean_cumulative_function(
            bs.LifeData(ages, ages < 1, unit_ids=ids, repairs="minimal")
        )
        held.append(estimate.low[-1] < 6 < estimate.high[-1])
    assert np.mean(held) > 0.92


def test_a_mean_cumulative_function_with_no_ends_warns():
    log = bs.LifeData([3, 8, 2, 5, 9], unit_ids=list("AABBB"), repairs="minimal")
    with pytest.warns(bs.ReadWarning, match="no end of observation"):
        bs.mean_cumulative_function(log)
