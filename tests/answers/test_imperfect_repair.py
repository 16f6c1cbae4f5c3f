"""Repairs that undo a part of the wear: fits, forecasts, plans, and the test of the two ends."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from benchmarks.effective_age import Life, is_refuted, log_of, repaired
from tests.table import every_model

WEIBULL = stats.weibull_min
# Days to the repairs of five dump trucks (Toledo, Freitas, Colosimo and Gilardoni 2015).
TRUCKS = [
    "9.197 14.761 19.246 24.597 25.302 30.948 31.602 34.574 41.059 44.114 44.279 46.381"
    " 54.519 56.355 74.44 77.236 80.261 82.815 84.772 88.901 93.727 98.149 106.429",
    "3.073 4.685 5.125 10.867 11.199 12.046 20.275 21.721 24.944 32.604 34.43 36.343 36.899"
    " 49.009 49.27 51.357 53.56 57.321 58.775 62.879 65.651 68.605 71.925 72.362 80.282 89.826"
    " 89.911 91.807 96.57 97.373 99.731 103.386",
    "3.814 18.336 20.887 24.792 28.197 30.747 35.269 39.679 43.93 44.995 54.552 58.139 63.358"
    " 63.816 65.727 69.452 75.205 75.401 82.888 83.607 93.903 102.791 103.602",
    "3.108 11.976 14.593 23.326 24.15 25.627 34.732 36.546 37.267 42.407 46.347 48.593 49.13"
    " 52.783 56.483 63.891 71.913 72.627 73.248 77.949 80.195 81.409 87.642 87.782 87.82"
    " 91.752 101.995 104.54",
    "3.346 8.527 10.942 22.723 25.885 27.479 32.869 33.975 35.194 37.683 50.615 53.079 54.31"
    " 56.651 62.984 64.305 67.309 77.525 85.587 87.362 91.461 92.839 99.475",
]
AGES = [np.array(ages.split(), float) for ages in TRUCKS]
UNITS = np.repeat(np.arange(5), [ages.size for ages in AGES])
ENDS = np.array([ages[-1] for ages in AGES])


def trucks(repairs):
    return log_of(UNITS, np.hstack(AGES), ENDS, repairs)


def columns_of(log, **others):
    return {"unit": log.unit_ids, "age": log.times, "failed": log.failed} | others


fitted = cache(lambda repairs: bs.censored_fit(WEIBULL, trucks(repairs)))
averaged = cache(lambda: bs.average_fits(trucks("imperfect")))


def loglik_of(events, life, q, kijima, since=0.0):
    """One unit's, event by event, and its last effective age. An event is an age and a word."""
    total = wear = before = 0.0
    for age, event in events:
        run = age - before
        if age > since:
            total += life.logsf(wear + run) - life.logsf(wear + max(since - before, 0))
            total += (life.logpdf(wear + run) - life.logsf(wear + run)) * (event == "repair")
        restored = wear + q * run if kijima == 1 else q * (wear + run)
        wear = {"repair": restored, "overhaul": 0.0, "end": wear + run}[event]
        before = age
    return total, wear


def of_trucks(life, q, kijima):
    return np.array([loglik_of([(a, "repair") for a in ages], life, q, kijima) for ages in AGES]).T


def simulated_repairs(life, q, kijima, wear, length, runs=20_000):
    """From just after a repair."""
    rng = np.random.default_rng(0)
    wear = np.full(runs, float(wear))
    left = np.full(runs, float(length))
    counts = np.zeros(runs)
    while (going := left > 0).any():
        run = life.isf(life.sf(wear) * rng.random(runs)) - wear
        left -= run
        counts += left > 0
        wear = np.where(going, wear + q * run if kijima == 1 else q * (wear + run), 0)
    return counts


def test_the_published_fits_of_the_trucks():
    fit = fitted("kijima2")
    found = [fit.params[name] for name in ("c", "scale", "q")]
    assert_allclose([*found, fit.loglik], [1.8064, 7.5941, 0.5984, -300.3165], rtol=1e-4)
    assert_allclose(fitted("kijima1").loglik, -304.7039, rtol=1e-6)
    assert_allclose(fitted("imperfect").loglik, fit.loglik)
    assert_allclose(fit.restoration.estimate, 1 - 0.5984, rtol=1e-3)


def test_the_restoration_ends_where_the_likelihood_has_fallen_by_chi_squared():
    fit = fitted("kijima2")
    for end in fit.restoration:
        held = bs.censored_fit(WEIBULL, fit.data, fixed={"q": 1 - end})
        assert_allclose(fit.loglik - held.loglik, stats.chi2.ppf(0.95, 1) / 2, atol=2e-3)
    assert fitted("kijima1").restoration.high == 1


@pytest.mark.parametrize("repairs", ["kijima1", "kijima2"])
@pytest.mark.parametrize("q, loglik", [(1, -307.181), (0, -305.360)])
def test_minimal_repair_and_renewal_are_the_two_ends(repairs, q, loglik):
    fit = bs.censored_fit(WEIBULL, trucks(repairs), fixed={"q": q})
    assert_allclose(fit.loglik, loglik, atol=1e-3)


@every_model
def test_every_model_has_the_likelihood_of_its_effective_ages(row):
    held = dict(zip(row.dist.shapes.replace(",", " ").split(), row.usual)) if row.usual else {}
    scale = 40 / row.life.ppf(0.99)
    log = log_of(UNITS[:8], AGES[0][:8], np.array([36.0]), "kijima2")
    fit = bs.censored_fit(row.dist, log, fixed=held | {"scale": scale})
    events = [*((age, "repair") for age in AGES[0][:8]), (36, "end")]
    right, _ = loglik_of(events, row.dist(*row.usual, scale=scale), fit.params["q"], 2)
    assert_allclose(fit.loglik, right, rtol=1e-6)


@pytest.mark.parametrize("kijima", [1, 2])
def test_an_overhaul_makes_a_unit_new(kijima):
    events = [[(age, "repair") for age in ages] for ages in AGES]
    for history in events:
        history[9] = history[9][0], "overhaul"
    flat = [event for history in events for event in history]
    columns = {"unit": UNITS, "age": [a for a, _ in flat], "event": [word for _, word in flat]}
    with pytest.warns(bs.ReadWarning, match="end"):
        log = bs.read_life_data(columns, renewal_code="overhaul", repairs=f"kijima{kijima}")
    fit = bs.censored_fit(WEIBULL, log)
    right = sum(loglik_of(e, fit.distribution, fit.params["q"], kijima)[0] for e in events)
    assert_allclose(fit.loglik, right)


def test_a_late_entry_says_what_is_assumed_of_the_repairs_before_it():
    late = [ages[ages > 20] for ages in AGES]
    units = np.repeat(np.arange(5), [ages.size for ages in late])
    entry = np.hstack([np.append(20, ages[:-1]) for ages in late])
    log = bs.LifeData(np.hstack(late), entry=entry, unit_ids=units, repairs="kijima2")
    fit = bs.censored_fit(WEIBULL, log)
    events = [[(age, "repair") for age in ages] for ages in late]
    right = sum(loglik_of(e, fit.distribution, fit.params["q"], 2, since=20)[0] for e in events)
    assert_allclose(fit.loglik, right)
    assert "5 ran unobserved for a time, and are taken to have had no repair" in " ".join(fit.notes)


def test_a_covariate_stretches_the_effective_ages():
    log = trucks("kijima2")
    fit = bs.regression_fit(WEIBULL, log, {"load": log.unit_ids.astype(float)})

    def loglik(shape, scale, q, slope):
        lives = (WEIBULL(shape, scale=scale * np.exp(slope * unit)) for unit in range(5))
        histories = ([(age, "repair") for age in ages] for ages in AGES)
        return sum(loglik_of(h, life, q, 2)[0] for h, life in zip(histories, lives))

    at_zero = fit.at({"load": 0}).distribution
    best = [fit.params["c"], at_zero.ppf(-np.expm1(-1)), fit.params["q"], fit.coefficients["load"]]
    assert_allclose(loglik(*best), fit.loglik)
    assert fit.loglik > fitted("kijima2").loglik


@pytest.mark.parametrize("kijima", [1, 2])
def test_a_forecast_starts_from_each_units_effective_age(kijima):
    fit = fitted(f"kijima{kijima}")
    q = fit.params["q"]
    _, wear = of_trucks(fit.distribution, q, kijima)
    right = [simulated_repairs(fit.distribution, q, kijima, v, 10).mean() for v in wear]
    assert_allclose(bs.forecast(fit, 10).expected, sum(right), rtol=0.015)


def test_the_average_of_the_trucks_finds_wear_out_and_expects_their_own_rate():
    assert averaged().chances["wear_out"] > 0.8
    assert 0 < averaged().restoration.low < 0.4 < averaged().restoration.high
    assert_allclose(bs.forecast(averaged(), 100).expected, 129 / ENDS.sum() * 500, rtol=0.06)


def test_the_age_of_replacement_is_the_cheapest_in_a_simulation():
    life = Life("Weibull", np.random.default_rng(4))
    ends = np.full(60, 6.0)
    units, ages, *_ = repaired(life, np.ones(60), ends, 0.4, 1, np.random.default_rng(0))
    fit = bs.censored_fit(WEIBULL, log_of(units, ages, ends, "kijima1"))
    plan = bs.optimal_replacement(fit, 4, 1)

    def cost(age):
        return (4 + simulated_repairs(fit.distribution, fit.params["q"], 1, 0, age).mean()) / age

    best = optimize.minimize_scalar(cost, bounds=(1, 6), options={"xatol": 0.05})
    assert plan.policy == "imperfect_repair"
    assert_allclose([plan.cost_rate, cost(plan.age)], best.fun, rtol=0.01)


def test_unequal_units_do_not_pass_for_an_effect_of_repair():
    rng = np.random.default_rng(0)
    ends = np.full(30, 2.0)
    units, ages, *_ = repaired(Life("Weibull", rng), rng.lognormal(0, 0.9, 30), ends, 1, 2, rng)
    assert bs.average_fits(log_of(units, ages, ends, "imperfect")).restoration.low == 0
    assert not is_refuted(units, ages, ends, "minimal")


def test_with_a_constant_hazard_the_restoration_is_said_to_mean_nothing():
    ages = np.random.default_rng(1).uniform(0, 100, 300)
    log = log_of(np.arange(300) % 10, ages, np.full(10, 100.0), "imperfect")
    summary = " ".join(str(bs.report(log)).split("The data: ")[0].split())
    assert "the restoration means nothing" in summary
    assert "A repair undoes about" not in summary


@pytest.mark.parametrize("repairs", ["minimal", "renew"])
def test_a_refuted_assumption_is_the_main_caveat(repairs):
    report = bs.report(columns_of(trucks("minimal")), unit_id="unit", repairs=repairs)
    text = " ".join(str(report).split())
    assert "Main caveat: The data refute the assumption that a repair leaves" in text
    assert "--repairs imperfect" in text
    assert "The model fits" not in text
    assert report.to_dict()["repair_assumption"]["refuted"]


def test_coarse_rounding_does_not_refute_renewals():
    ends = np.full(4, 80.0)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        units, ages, *_ = repaired(Life("Weibull", rng), np.ones(4), ends, 0, 2, rng)
        assert not is_refuted(units, np.ceil(ages), ends, "renew")


def test_a_report_of_groups_has_a_restoration_and_a_forecast():
    log = trucks("kijima2")
    columns = columns_of(log, mine=np.where(log.unit_ids.astype(int) < 2, "north", "south"))
    questions = dict(group="mine", forecast=10)
    report = bs.report(columns, unit_id="unit", repairs="kijima2", **questions)
    assert "A repair undoes about" in str(report)
    assert 10 < report.to_dict()["average"]["forecast"]["expected"] < 16
    assert len(report.to_records()) == 2


@pytest.mark.parametrize(
    "call, remedy",
    [
        (lambda log: bs.weibayes(log, 2), "repairs='minimal'"),
        (lambda log: bs.censored_fit(WEIBULL, log, method="rank_regression"), "method='mle'"),
        (lambda log: fitted("kijima2").confidence_interval("c", method="bootstrap"), "'profile'"),
    ],
)
def test_what_needs_known_ages_is_refused(call, remedy):
    with pytest.raises(ValueError, match=remedy):
        call(trucks("kijima2"))


@pytest.mark.parametrize("starts", [{}, {"start": [0, 200, 400, 600]}])
def test_the_published_growth_model_of_counts_by_period(starts):
    """ReliaWiki's example of grouped data."""
    periods = starts | {"end" if starts else "hours": [200, 400, 600, 3000]}
    log = bs.read_life_data(periods | {"failures": [2, 1, 1, 7]}, repairs="minimal")
    shape, scale = bs.censored_fit(WEIBULL, log).params.values()
    assert_allclose([shape, scale**-shape], [0.6315, 0.0701], rtol=1e-3)
