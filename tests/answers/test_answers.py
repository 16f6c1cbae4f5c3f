"""Every kind of result serves everywhere, and claims only what its data saw."""

import copy
import pickle
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from benchmarks.effective_age import log_of
from tests.answers.test_imperfect_repair import AGES, ENDS, UNITS
from tests.answers.test_step_stress import voltage
from tests.samples import (
    DEVICES,
    HOURS,
    LOTS,
    PLATEAU,
    RETURNS,
    SIX,
    average,
    quantiles,
    three_lots,
)
from tests.table import every_model

WEIBULL = stats.weibull_min
DEVICE_G = bs.datasets.device_g()
REPAIRS = log_of(UNITS, 10 * np.hstack(AGES), 10 * ENDS, "imperfect")
RESULTS = {
    "fit": lambda: bs.censored_fit(bs.xie_weibull, DEVICES),
    "average": lambda: average(DEVICES),
    "modes": lambda: bs.fit_modes(DEVICE_G),
    "averaged modes": lambda: bs.fit_modes(DEVICE_G, "average"),
    "conditions": lambda: bs.regression_fit(WEIBULL, HOURS, LOTS).at({"lot": "B"}),
    "averaged conditions": lambda: bs.average_fits(HOURS, ["weibull_min"], covariates=LOTS).at(
        {"lot": "B"}
    ),
    "group": lambda: three_lots()["B"],
    "imperfect repair": lambda: bs.censored_fit(WEIBULL, REPAIRS),
    "averaged imperfect repair": lambda: bs.average_fits(REPAIRS),
    "duty cycle": lambda: voltage().at({"volts": np.log(bs.stress_profile([0, 8], [4, 2], 24))}),
    "weibayes": lambda: bs.weibayes([400, 500, 650], 2, failed=[1, 0, 0]),
    "no failure": lambda: bs.weibayes([400, 500, 650, 800], 2),
}
result = cache(lambda kind: RESULTS[kind]())


def b10(life):
    return life.ppf(0.1)


def saved(answer, path):
    bs.save(answer, path / "saved.json")
    return bs.load(path / "saved.json").distribution.sf(20) == pytest.approx(
        answer.distribution.sf(20)
    )


def scaled_or_refused(answer, _):
    if answer.distribution.mean() < np.inf:
        return 0 < bs.ttt_transform(answer, 0.5) < 1
    with pytest.raises(ValueError, match="infinite mean"):
        bs.ttt_transform(answer, 0.5)
    return True


def holds_its_estimate(interval):
    return interval.low <= interval.estimate <= interval.high


# Each is true of the result, which it takes with a folder to write in.
USES = {
    "hazard": lambda a, _: bs.hazard(a, 20) == a.distribution.hazard(20),
    "average_hazard": lambda a, _: bs.average_hazard(a, 20) == pytest.approx(a.distribution.cumhazard(20) / 20),
    "mean_residual_life": lambda a, _: bs.mean_residual_life(a, 0) == pytest.approx(a.distribution.mean(), 1e-4),
    "ttt_transform": scaled_or_refused,
    "hazard_shape": lambda a, _: bs.hazard_shape(a) == bs.hazard_shape(a.distribution),
    "modes": lambda a, _: bs.modes(a).size,
    "useful_life": lambda a, _: bs.useful_life(a).start < bs.useful_life(a).end,
    "chances": lambda a, _: 0 <= a.chances["bathtub"] <= min(a.chances.values()),
    "notes": lambda a, _: all(note.endswith(".") for note in a.notes),
    "interval": lambda a, _: holds_its_estimate(a.confidence_interval(b10)),
    "probability": lambda a, _: a.probability(lambda life: life.sf(1e-9) > 0.5) == 1,
    "check": lambda a, _: a.check().observed.sum() == pytest.approx(a.data.n_failed),
    "burn-in": lambda a, _: bs.optimal_burn_in(a, "mission", mission=10).value > 0.5,
    "replacement": lambda a, _: bs.optimal_replacement(a, 1, 10).cost_rate > 0,
    "maintenance": lambda a, _: bs.optimal_maintenance(a, 0.01, 1, 1, 10).cost_rate > 0,
    "forecast": lambda a, _: (f := bs.forecast(a, 20, [0, 5], [90, 10])).low <= f.expected <= f.high,
    "risks": lambda a, _: (f := bs.forecast(a, 20, [0, 5], [90, 10])).risks @ [90, 10] == pytest.approx(f.expected),
    "plots": lambda a, _: all(draw(a).lines for draw in (bs.plot.hazard, bs.plot.survival, bs.plot.check)),
    "save": saved,
    "pickle": lambda a, _: pickle.loads(pickle.dumps(a)).notes == a.notes,
}  # fmt: skip


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_serves_every_function(kind, tmp_path):
    failed = [name for name, use in USES.items() if not use(result(kind), tmp_path)]
    pyplot.close("all")
    assert not failed


@pytest.mark.parametrize(
    "whole, hint",
    [(lambda: bs.regression_fit(WEIBULL, HOURS, LOTS), "fit.at"), (three_lots, r"groups\[label\]")],
)
def test_what_has_many_lives_says_how_to_pick_one(whole, hint):
    for use in bs.hazard_shape, bs.optimal_burn_in, bs.plot.density:
        with pytest.raises(TypeError, match=hint):
            use(whole())


def test_weibayes_with_no_failure_gives_bounds_only():
    bound = result("no failure")
    assert_allclose(
        bound.confidence_interval(b10), [701.094 * (-np.log(0.9)) ** 0.5, np.inf], rtol=1e-6
    )
    assert bound.confidence_interval(lambda life: life.sf(300)).high == 1
    assert "every number is a bound" in " ".join(bound.notes)
    for claim in bs.optimal_replacement(bound, 1, 10), bs.forecast(bound, 100):
        assert (claim.supported, "bounds only" in claim.caveat) == (False, True)
    assert bs.forecast(bound, 2000).low == 0


def test_weibayes_with_failures_is_the_poisson_interval():
    one = bs.weibayes([400, 500, 650], 1, failed=[1, 0, 0])
    right = 2 * 1550 / stats.chi2.ppf([0.975, 0.025], [4, 2])
    assert_allclose(one.confidence_interval(lambda life: life.mean()), right)


def test_a_fits_draws_stay_out_of_the_spike_that_it_rejected():
    fit = bs.censored_fit(bs.additive_weibull, DEVICES)
    found = bs.forecast(fit, 5, [80], [100])
    assert 30 < found.low < 60 < found.expected < 80 < found.high
    plans = [bs.optimal_replacement(life, 1, 10).age for life in (fit, fit.distribution)]
    assert_allclose(*plans, rtol=0.02)


@every_model
@settings(max_examples=1)
@given(seed=st.integers(1, 1000))
def test_an_estimate_lies_inside_the_interval_of_its_own_draws(row, seed):
    times = row.life.rvs(20, random_state=seed)
    fit = bs.censored_fit(row.dist, times)
    if fit.status == "degenerate":
        with pytest.raises(ValueError, match="degenerate"):
            bs.forecast(fit, 1, [0])
        return
    ages, found = np.quantile(times, [0.3, 0.8]), bs.forecast(fit, np.median(times), [0], [100])
    assert found.low <= 100 * fit.distribution.cdf(np.median(times)) <= found.high
    if "ends the support on the longest life" in fit.message:  # so no draw can be shorter
        return
    # The draws themselves, since an interval is widened to its estimate.
    above = fit.probability(lambda life: life.sf(ages) > fit.distribution.sf(ages))
    assert np.all((above > 0.025) & (above < 0.975))


def test_a_life_table_shows_its_first_year():
    rates = np.append(0.01, 4e-4 + 5e-5 * np.exp(np.arange(1, 100) / 11))
    alive = np.round(1e5 * np.exp(-np.append(0, np.cumsum(rates))))
    ends = np.arange(101.0)
    table = bs.LifeData.intervals(ends, np.append(ends[1:], np.inf), -np.diff(alive, append=0))
    answer = bs.average_fits(table)
    assert min(answer.chances.values()) > 0.99
    low, high = answer.confidence_interval(lambda life: life.sf(ends[1:]))
    assert np.mean((low <= alive[1:] / 1e5) & (alive[1:] / 1e5 <= high)) >= 0.95
    ax = bs.plot.hazard(answer)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert bs.plot.hazard(answer, xscale="linear", confidence_level=None).get_xscale() == "linear"
    pyplot.close("all")


def test_a_long_start_with_no_failure_and_then_failures_is_wear_out():
    ages, counts = np.arange(1.0, 13), [150] * 8 + [60, 30, 10, 4]
    fired = bs.LifeData.intervals([*ages, 0, 0, 0], [*[np.inf] * 12, 9, 11, 12], [*counts, 1, 1, 1])
    assert bs.average_fits(fired).chances["wear_out"] > 0.75


def test_a_falling_tail_is_no_early_failure():
    assert (
        bs.censored_fit(stats.lognorm, quantiles(stats.lognorm(1.1), 3000)).chances[
            "early_failures"
        ]
        < 0.05
    )


def test_a_falling_weibull_has_no_weak_units():
    lives = quantiles(WEIBULL(0.35, scale=1e7), 2000)
    answer = bs.average_fits(np.minimum(lives, 5000), failed=lives < 5000)
    assert answer.chances["early_failures"] > 0.95
    assert "weak" not in str(answer)


def test_ages_before_the_first_entry_are_unknown():
    life = WEIBULL(3, scale=1000)
    data = bs.LifeData(
        life.isf(life.sf(300) * quantiles(stats.uniform(), 80)), entry=np.full(80, 300)
    )
    answer = bs.average_fits(data)
    assert 0.25 < answer.chances["early_failures"] < 0.75
    assert answer.confidence_interval(lambda life: life.cdf(100)).high > 0.11
    for own in answer, bs.censored_fit(WEIBULL, data):
        for claim in bs.optimal_burn_in(own, "mission", mission=100), bs.forecast(own, 100, 0, 50):
            assert (claim.supported, "start at 300" in claim.caveat) == (False, True)
        assert bs.forecast(own, 100, 400, 50).supported


def test_cutoffs_support_no_forecast():
    found = bs.forecast(average(RETURNS), 5, 0, 100)
    assert (found.supported, "cutoff" in found.caveat) == (False, True)


def test_a_caveat_says_how_much_rests_on_unseen_ages():
    fit = bs.censored_fit(stats.expon, bs.LifeData.type1(np.linspace(1, 99, 40), n=10**6, end=100))
    found = bs.forecast(fit, 10, [50, 100], [90, 10])
    assert (found.supported, "10% of this forecast" in found.caveat) == (True, True)


def test_no_failure_seen_is_not_no_failure_possible():
    data = bs.LifeData.type1([3, 40, 80, 110, 130, 150, 170, 190], n=4000, end=60_000)
    answer, bound = bs.average_fits(data), 3 / (3992 * 60_000)
    assert answer.confidence_interval(lambda life: life.hazard(40_000)).high > bound / 3
    plan = bs.optimal_burn_in(answer, "mission", mission=10_000)
    assert 150 < plan.time < 1500
    assert 1 - plan.value > 10_000 * bound / 3
    named = bs.censored_fit(bs.defective(WEIBULL), data)
    assert "lower failure rate than the data can show" in " ".join(named.notes)
    assert "lower failure rate" not in " ".join(bs.censored_fit(stats.expon, data).notes)


def test_a_sample_in_which_every_unit_failed_has_a_mean():
    low, high = average(SIX).confidence_interval(lambda life: life.mean())
    assert 30 < low < SIX.times.mean() < high < 250
    assert average(PLATEAU).confidence_interval(lambda life: life.mean()).high == np.inf


def test_a_weight_of_two_is_two_units():
    twice = (bs.LifeData(SIX.times, **{column: [2] * 6}) for column in ("counts", "weights"))
    counted, weighted = (bs.average_fits(data, ["weibull_min", "lognorm"]) for data in twice)
    assert_allclose(counted.confidence_interval(b10), weighted.confidence_interval(b10))


@pytest.mark.parametrize("again", [copy.deepcopy, lambda dist: pickle.loads(pickle.dumps(dist))])
def test_a_copied_family_goes_on_drawing(again):
    family = again(bs.chen)
    assert len({family(0.1, 0.5).rvs() for _ in range(3)}) == 3
