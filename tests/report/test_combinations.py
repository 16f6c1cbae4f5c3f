"""Keywords that meet: modes under stress, ovens and service, Weibayes with other columns."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from benchmarks import report_studies
from tests.samples import quantiles

pytestmark = pytest.mark.filterwarnings("ignore:The conditions lie outside")

CELSIUS = np.repeat([110.0, 130, 150], 40)
HEAT = {"heat": bs.arrhenius(CELSIUS)}
SERVICE = {"heat": bs.arrhenius(50)}
MODES = {"oxide": (1.0, 3, 1000), "solder": (0.3, 2, 1500)}  # energy, shape, scale at 130 degrees


def true_life(mode, celsius):
    energy, shape, scale = MODES[mode]
    return stats.weibull_min(
        shape, scale=scale * np.exp(energy * (bs.arrhenius(celsius) - bs.arrhenius(130)))
    )


LIVES = np.array([true_life(m, CELSIUS).rvs(random_state=n) for n, m in enumerate(MODES, 3)])
FAILED = LIVES.min(axis=0) < 2500
OVENS = {
    "hours": np.minimum(LIVES.min(axis=0), 2500),
    "failed": FAILED,
    "mode": np.where(FAILED, np.array(list(MODES))[LIVES.argmin(axis=0)], None),
    "celsius": CELSIUS,
}
DATA = bs.LifeData(OVENS["hours"], FAILED, modes=OVENS["mode"])
IN_SERVICE = dict(arrhenius="celsius", at={"celsius": 50})
by_mode = cache(lambda: bs.fit_modes(DATA, covariates=HEAT))


def words(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("mode", MODES)
def test_each_mode_is_the_regression_of_its_own_failures(mode):
    own = OVENS["mode"] == mode

    def minus_loglik(params):
        life = stats.weibull_min(
            params[0], scale=np.exp(params[1] + params[2] * (HEAT["heat"] - 29))
        )
        return -np.where(own, life.logpdf(DATA.times), life.logsf(DATA.times)).sum()

    best = optimize.minimize(minus_loglik, [2, 7, 0.5], method="Nelder-Mead", tol=1e-9)
    assert_allclose(by_mode()[mode].coefficients["heat"], best.x[2], rtol=1e-5)


def test_the_modes_stand_in_series_at_any_conditions():
    system = by_mode().at(SERVICE)
    each = [by_mode()[mode].at(SERVICE).distribution.sf(9000) for mode in MODES]
    assert_allclose(system.distribution.sf(9000), np.prod(each))
    low, high = system.confidence_interval(lambda life: life.ppf(0.1))
    assert low < true_life("solder", 50).ppf(0.1) < high < 40_000
    assert system.shares["solder"] > 0.99
    assert bs.optimal_replacement(system, 1, 10).supported
    assert_allclose(bs.forecast(system, 9000, [0], [100]).expected, 100 * (1 - np.prod(each)))
    assert_allclose(
        sum(bs.forecast(by_mode()[mode], 300).expected for mode in MODES),
        bs.forecast(by_mode(), 300).expected,
    )
    with pytest.raises(ValueError, match=r"by_mode\.at"):
        bs.optimal_replacement(by_mode(), 1, 10)


def test_modes_under_stress_are_stored_whole(tmp_path):
    system = by_mode().at(SERVICE)
    for value in by_mode(), system, system["oxide"], by_mode()["oxide"]:
        bs.save(value, tmp_path / "modes.json")
        for again in bs.load(tmp_path / "modes.json"), pickle.loads(pickle.dumps(value)):
            assert repr(again) == repr(value)


def test_a_mode_with_few_failures_widens_the_answer_and_says_so():
    rare = np.where(np.isin(np.arange(120), [100, 110]), "rare", OVENS["mode"])
    with_rare = bs.fit_modes(bs.LifeData(DATA.times, FAILED, modes=rare), covariates=HEAT)
    assert any("rare has too few" in note for note in with_rare.at(SERVICE).notes)
    wide, narrow = (
        fits.at(SERVICE).confidence_interval(lambda life: life.ppf(0.001)).low
        for fits in (with_rare, by_mode())
    )
    assert wide < narrow


def test_the_report_gives_each_mode_its_own_energy():
    report = bs.report(OVENS, modes=True, model="weibull_min", **IN_SERVICE)
    assert "The mode solder dominates in service" in words(report)
    found = report.to_dict()
    right = by_mode().at(SERVICE).distribution.ppf(0.1)
    assert_allclose(found["service"]["b_lives"][0]["estimate"], right)
    for record in found["modes"]:
        energy = record["coefficients"]["arrhenius(celsius)"]
        right = by_mode()[record["mode"]].confidence_interval("heat")
        assert_allclose([energy["low"], energy["high"]], list(right), rtol=1e-6)
    assert "solder dominates" in words(bs.report(by_mode().at(SERVICE)))


def test_one_law_for_modes_that_differ_is_warned_of():
    text = words(bs.report(OVENS, model="weibull_min", **IN_SERVICE))
    assert "solder and oxide clearly differ in how celsius acts" in text
    assert "Run this again with --modes" in text
    assert "The model fits the data" not in text
    mixed = OVENS | {"mode": np.where(FAILED, np.resize(["x", "y"], 120), None)}
    assert "clearly differ" not in words(bs.report(mixed, model="weibull_min", **IN_SERVICE))


def test_the_life_stress_plot_has_a_line_for_each_mode():
    ax = bs.plot.life_stress(by_mode(), at=SERVICE)
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    pyplot.close("all")
    for mode in MODES:
        heats, lives = lines[f"B10 of {mode} alone"]
        slopes = np.diff(np.log(lives)) / np.diff(heats)
        assert_allclose(slopes, by_mode()[mode].coefficients["heat"])
        assert len(lines[f"failed by {mode}"][0]) == np.sum(OVENS["mode"] == mode)
    assert lines["service"][0][0] == SERVICE["heat"]
    assert {"50", "110", "150"} <= {label.get_text() for label in ax.get_xticklabels()}


@pytest.mark.parametrize(("law", "stress"), [("arrhenius", "Heat"), ("power_law", "A higher")])
def test_a_stress_that_lengthens_the_life_supports_nothing(law, stress):
    hours = np.outer([1, 1.6], quantiles(stats.weibull_min(5, scale=900), 15)).ravel()
    columns = {"hours": hours, "load": np.repeat([125, 150], 15)}
    questions = dict(at={"load": 55}, model="weibull_min", planned_cost=1, failure_cost=9)
    report = bs.report(columns, **{law: "load"}, **questions)
    assert stress in words(report)
    assert "clearly has the wrong sign" in words(report)
    service = report.to_dict()["service"]
    assert not service["replacement"]["supported"]
    assert not service["b_lives"][0]["supported"]


def test_a_burn_in_is_in_the_hours_of_the_oven():
    early = quantiles(stats.weibull_min(0.8, scale=8), 58)
    columns = {"hours": [*early, 168], "failed": [1] * 58 + [0], "count": [1] * 58 + [1942]}
    costs = dict(mission=8760, time_cost=0.02, scrap_cost=20, failure_cost=500)
    known = dict(arrhenius="celsius", activation_energy=0.7, at={"celsius": 55})
    keywords = dict(model="defective(weibull_min)", **known, **costs)
    columns["celsius"] = [125] * 59
    report = bs.report(columns, acceleration=77.6, **keywords)
    time = report.to_dict()["service"]["burn_in"]["time"]
    assert time == bs.optimal_burn_in(report.answer, "cost", acceleration=77.6, **costs).time
    assert 30 < time < 90
    assert f"Burn in for {time:.3g} hours in the oven" in words(report)
    plan = bs.optimal_burn_in(report.answer, "mission", mission=8760)
    assert "at service conditions" in str(plan)


TWO_LOTS = dict(
    hours=[1000] * 2, failed=[0, 0], count=[77] * 2, celsius=[125] * 2, lot=["A", "B"], volts=[5, 5]
)
BOUND = dict(weibayes=1, arrhenius="celsius", activation_energy=0.7, confidence_level=0.6)


@pytest.mark.parametrize(
    ("more", "at"),
    [({}, {}), ({"group": "lot"}, {"lot": "A"}), ({"power_law": "volts"}, {"volts": 3.3})],
)
def test_weibayes_keeps_its_energy_beside_other_columns(more, at):
    factor = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    rate = stats.chi2.ppf(0.6, 2) / (2 * 154_000 * factor)
    report = bs.report(TWO_LOTS, at={"celsius": 55} | at, forecast=8760, **BOUND, **more)
    found = report.to_dict()["weibayes"]
    assert_allclose(found["highest_fit"], 1e9 * rate)
    assert_allclose(found["forecast"]["expected"], -154 * np.expm1(-8760 * rate), rtol=1e-6)
    assert "at most 0.103" in words(report)


def test_weibayes_refuses_a_service_that_is_harsher_in_an_unknown_stress():
    with pytest.raises(ValueError, match="does not know the effect of volts"):
        bs.report(TWO_LOTS, at={"celsius": 55, "volts": 9}, power_law="volts", **BOUND)


def test_weibayes_without_an_energy_says_that_it_is_as_tested():
    report = bs.report(TWO_LOTS, weibayes=1, arrhenius="celsius", at={"celsius": 55})
    assert "for the conditions of the test, and not for those of service" in words(report)


def test_the_modes_are_compared_within_the_groups():
    lots = np.resize(["A", "B"], 120)
    hours = np.where((lots == "B") & (OVENS["mode"] == "oxide"), 0.1, 1) * OVENS["hours"]
    with warnings.catch_warnings(action="ignore", category=bs.ReadWarning):
        report = bs.report(OVENS | {"lot": lots, "hours": hours}, modes=True, group="lot")
    assert "The mode oxide alone, in each group: Do the groups differ? Yes" in words(report)


def test_a_lot_under_a_named_model_keeps_the_warranty_that_it_has_used():
    lives = np.append(*(quantiles(stats.expon(scale=scale), 100) for scale in (3000, 1000)))
    lots = {
        "hours": np.minimum(lives, 1000),
        "failed": lives < 1000,
        "lot": np.repeat(["A", "B"], 100),
    }
    asked = dict(group="lot", at={"lot": "B"}, model="expon", forecast=500, shipments=10)
    report = bs.report(lots, **asked, warranty=1100)
    right = 37 * -np.expm1(-100 / 1000) + 10 * -np.expm1(-500 / 1000)
    assert_allclose(report.to_dict()["service"]["forecast"]["expected"], right, rtol=0.02)


@pytest.mark.parametrize("number", range(4))
def test_generated_studies_obey_both_laws(number):
    _, refusal, broken = report_studies.outcome(number)
    assert (refusal, broken) == (None, [])


@pytest.mark.parametrize("assumed", [{"weibayes": 1.0}, {"model": "expon"}])
def test_one_law_does_not_fit_a_log_whose_units_differ(assumed):
    counts = [2, 3, 30, 1, 25, 4]
    ages = np.random.default_rng(0).uniform(0, 100, sum(counts))
    units = np.append(np.repeat(np.arange(6), counts), np.arange(6))
    failed = np.arange(units.size) < ages.size
    log = bs.LifeData(np.append(ages, [100] * 6), failed, unit_ids=units, repairs="minimal")
    text = words(bs.report(log, **assumed))
    assert "Main caveat: The units differ in their rates" in text
    assert "it fits the data" not in text
