"""A stress that changes: step-stress tests, and lives under a duty cycle."""

import io
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from benchmarks.effective_age import Life, step_test
from tests.table import every_model

pytestmark = pytest.mark.filterwarnings("ignore:The conditions lie outside")

WEIBULL = stats.weibull_min
# ReliaSoft's example of cumulative damage.
VOLTS = bs.stress_profile([0, 250, 350, 370, 380], [2, 3, 4, 5, 6])
HOURS = np.array([280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385.0])
# Hours to the failures of 35 solar lights, by mode; the others ran for 600 (Han and Kundu 2015).
LIGHTS = {
    "capacitor": [14.0, 158.2, 461.2, 500.2, 511.2, 514.7, 523.8, 524.4, 524.7, 530.5, 540.7, 544.5, 548.3],
    "controller": [78.3, 132.4, 171.6, 179.4, 188.3, 229.3, 266.0, 267.4, 272.5, 308.5, 392.4, 439.6, 489.2, 502.2, 508.2, 533.7, 540.8, 571.7],
    None: [600] * 4,
}  # fmt: skip
MODES = [mode for mode, hours in LIGHTS.items() for _ in hours]
SOLAR = bs.LifeData(np.hstack([*LIGHTS.values()]), list(map(bool, MODES)), modes=MODES)
HEAT = {"heat": bs.arrhenius(bs.stress_profile([0, 500], [293, 353]) - 273.15)}

voltage = cache(lambda: bs.regression_fit(WEIBULL, HOURS, {"volts": np.log(VOLTS)}))


def b10(life):
    return life.ppf(0.1)


def as_rows(hours, profile):
    """A row for each step of each unit."""
    stops = [*profile.starts[1:], np.inf]
    rows = [
        (f"U{unit}", start, min(stop, age), age <= stop, level)
        for unit, age in enumerate(hours)
        for start, stop, level in zip(profile.starts, stops, profile.levels)
        if start < age
    ]
    return dict(zip(["unit", "start", "stop", "failed", "volts"], map(np.array, zip(*rows))))


def exposure(ages, profile, exponent):
    """At 1 volt."""
    lengths = np.clip(np.c_[ages] - profile.starts, 0, np.diff(profile.starts, append=np.inf))
    return lengths @ np.array(profile.levels) ** exponent


def test_the_published_fit_of_the_voltage_steps():
    at_two = voltage().at({"volts": np.log(2)})
    found = voltage().params["c"], voltage().coefficients["volts"], voltage().loglik
    assert_allclose(found, [2.67829, -3.99847, -48.8888], rtol=1e-5)
    bound = at_two.confidence_interval(b10, 0.9, method="wald", alternative="greater")
    assert_allclose([bound.estimate, bound.low], [507.9438, 300.48], rtol=1e-4)


def test_a_row_for_each_step_is_the_same_test():
    rows = as_rows(HOURS, VOLTS)
    data = bs.LifeData(rows["stop"], rows["failed"], entry=rows["start"], unit_ids=rows["unit"])
    fit = bs.regression_fit(WEIBULL, data, {"volts": np.log(rows["volts"])})
    assert_allclose(fit.loglik, voltage().loglik)
    assert_allclose(b10(fit.at({"volts": np.log(2)}).distribution), 507.9438, rtol=1e-5)


def test_the_published_energies_of_the_solar_lights():
    assert_allclose(bs.regression_fit(WEIBULL, SOLAR, HEAT).coefficients["heat"], 0.36185, 1e-4)
    by_mode = bs.fit_modes(SOLAR, covariates=HEAT)
    energies = [by_mode[mode].coefficients["heat"] for mode in ("capacitor", "controller")]
    assert_allclose(energies, [0.7001, 0.1824], atol=1e-4)


@every_model
def test_every_model_has_the_likelihood_of_cumulative_exposure(row):
    held = dict(zip(row.dist.shapes.replace(",", " ").split(), row.usual)) if row.usual else {}
    fit = bs.regression_fit(row.dist, HOURS, {"volts": np.log(VOLTS)}, fixed=held | {"volts": -4})
    life = fit.at({"volts": 0}).distribution
    right = life.logpdf(exposure(HOURS, VOLTS, 4)) + 4 * np.log(VOLTS(HOURS))
    assert_allclose(fit.loglik, right.sum(), rtol=1e-6)


def test_an_inspection_can_span_steps():
    lower = np.array([0, 240, 300, 360, 375, 390])
    upper = np.append(lower[1:], np.inf)
    counts = [1, 4, 9, 6, 8, 2]
    data = bs.LifeData.intervals(lower, upper, counts)
    fit = bs.regression_fit(WEIBULL, data, {"volts": np.log(VOLTS)})
    life = fit.at({"volts": 0}).distribution
    survivals = life.sf(exposure(lower, VOLTS, -fit.coefficients["volts"]))
    assert_allclose(fit.loglik, np.log(-np.diff(survivals, append=0)) @ counts)


def test_a_hazard_effect_needs_no_effective_age():
    rows = as_rows(HOURS, VOLTS)
    data = bs.LifeData(rows["stop"], rows["failed"], entry=rows["start"], unit_ids=rows["unit"])
    fit = bs.regression_fit(stats.expon, data, {"volts": np.log(rows["volts"])}, effect="hazard")
    timed = bs.regression_fit(stats.expon, HOURS, {"volts": np.log(VOLTS)})
    assert_allclose(fit.coefficients["volts"], -timed.coefficients["volts"], rtol=1e-5)


@pytest.mark.parametrize("period", [None, 100, 1e-4])
def test_a_life_under_a_duty_cycle_is_that_of_its_exposure(period):
    step = 0.3 * (period or 100)
    cycle = bs.stress_profile([0, step], [4, 2], period)
    life = voltage().at({"volts": np.log(cycle)}).distribution
    ages = np.array([20, 110, 200, 345])
    whole, rest = np.divmod(ages, period or np.inf)
    exponent = -voltage().coefficients["volts"]
    right = whole * exposure([period or 0], cycle, exponent) + exposure(rest, cycle, exponent)
    assert_allclose(life.cdf(ages), voltage().at({"volts": 0}).distribution.cdf(right))
    assert_allclose(life.ppf(life.cdf(ages)), ages)


def test_one_stress_history_leaves_the_life_in_service_to_the_assumed_shape():
    questions = dict(power_law="volts", at={"volts": 1.5}, profile={"volts": VOLTS})
    report = bs.report({"hours": HOURS}, **questions)
    assert "Main caveat: All the units had one history of volts" in " ".join(str(report).split())
    low, high = report.answer.confidence_interval(b10)
    assert high > 30 * low
    (exponent,) = report.to_dict()["regression"]["over_baselines"]["coefficients"].values()
    assert f"raised to the power {exponent['estimate']:.3g} " in " ".join(str(report).split())


def test_the_average_holds_the_truth_of_a_test_with_three_histories():
    rng = np.random.default_rng(0)
    life = Life("lognormal", rng)
    data, celsius = step_test(life, 0.6, np.array([85.0, 105, 125]), 150, 3, rng)
    fit = bs.average_fits(data, covariates={"heat": bs.arrhenius(celsius)})
    low, high = fit.confidence_interval("heat")
    assert 0.35 < low < 0.6 < high < 0.9
    low, high = fit.at({"heat": bs.arrhenius(105)}).confidence_interval(b10)
    assert low < life.age_at(-np.log(0.9)) < high


def test_the_check_and_the_plots_use_the_equivalent_ages():
    assert_allclose(voltage().check().expected.sum(), 11, rtol=1e-5)
    at_two = voltage().at({"volts": np.log(2)})
    right = exposure(HOURS, VOLTS, 3.99847) / 2**3.99847
    assert_allclose(np.sort(at_two.data.times), right, rtol=1e-4)
    assert bs.plot.life_stress(voltage(), "volts").lines
    assert bs.plot.probability(at_two).lines
    pyplot.close("all")


def test_the_page_shows_the_profile(tmp_path):
    questions = dict(power_law="volts", at={"volts": 2})
    bs.report(as_rows(HOURS, VOLTS), unit_id="unit", **questions).save(tmp_path / "page.html")
    assert "The steps of volts, with the failures on them" in (tmp_path / "page.html").read_text(
        "utf-8"
    )


def test_steps_with_no_units_are_asked_about():
    rows = as_rows(HOURS, VOLTS)
    del rows["unit"]
    with pytest.raises(ValueError, match=r"steps of a step-stress test.*unit_id="):
        bs.report(rows, entry="start", time="stop", power_law="volts", at={"volts": 2})


def test_a_unit_that_changes_its_group_at_an_unknown_age_is_refused():
    log = {
        "unit": list("AAABBB"),
        "days": [10, 50, 100, 30, 70, 100],
        "event": ["repair", "repair", "end"] * 2,
        "site": list("NSSNNN"),
    }
    with pytest.raises(ValueError, match="unit 'A', at some age between 10 and 50"):
        bs.report(log, repairs="minimal", group="site")


@pytest.mark.parametrize(
    "starts, levels, period, cause",
    [
        ([5, 10], [1, 2], None, "start at the age 0"),
        ([0, 10, 10], [1, 2, 3], None, "row 2 .* does not start after"),
        ([0, 10], [1], None, "lengths differ"),
        ([0, 10], [1, 2], 10, "after the period ends"),
    ],
)
def test_a_faulty_profile_is_refused(starts, levels, period, cause):
    with pytest.raises(ValueError, match=cause):
        bs.stress_profile(starts, levels, period)


def test_the_bands_of_the_check_name_their_conditions_once():
    label = bs.plot.check(voltage()).get_xlabel()
    pyplot.close("all")
    assert label.startswith("bands of the equivalent ages at")


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_steps_are_found_among_numbers_with_grouped_thousands(marks):
    rows = [
        (unit, start, min(start + 500, end), end <= start + 500)
        for unit, end in enumerate([620.5, 1100.5, 1250.5, 1730.5, 1900.5])
        for start in range(0, int(end), 500)
    ]
    lines = [f"U{unit};{start:,};{stop:,.1f};{failed:d}" for unit, start, stop, failed in rows]
    text = "\n".join(["unit;entry;hours;failed", *lines]).translate(str.maketrans(",.", marks))
    data = bs.read_life_data(io.StringIO(text))
    assert len(set(data.unit_ids)) == 5
    assert data.times.max() == 1900.5


@pytest.mark.parametrize(
    "failed, running", [("1", "0"), ("guasto", "attivo"), ("short", "running")]
)
def test_a_test_in_which_all_failed_is_not_taken_for_a_log(failed, running):
    lines = [
        f"U{unit},{start},{min(start + 50, end)},{failed if end <= start + 50 else running}"
        for unit, end in enumerate([62, 110, 125, 173, 190])
        for start in range(0, end, 50)
    ]
    with pytest.raises(ValueError, match=r"(so|first):\n  5 units, 5 failed, "):
        bs.read_life_data(io.StringIO("\n".join(["unit,entry,hours,status", *lines])))
