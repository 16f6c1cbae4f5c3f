"""Logs of repairs: how they are read, and the answers under minimal repair."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.data.test_layouts import question, units

LOG = "Pump,Hours,Status/ A,100,F/ A,250,F/ A,400,S/ B,300,F/ B,500,S"
ORDERS = (
    "Asset,Installed,Failed/ A,2024-01-01,2024-01-11/ A,2024-01-01,2024-01-16/ "
    "B,2024-01-06,2024-01-08/ B,2024-01-06,2024-01-21"
)
SHAPE = 2.5
SCALE = 200.0
END = 1000.0


def test_a_log_is_asked_about_once():
    assert "repairs='renew'" in question(LOG)
    assert units(LOG, repairs="renew") == "100 150 150+ 300 200+"
    assert units(LOG, repairs="minimal") == "100 250 400+ 300 500+"
    assert units(LOG, unit_id="none") == "100 250 400+ 300 500+"


def test_work_orders_run_on_to_the_last_date():
    assert units(ORDERS, repairs="renew", as_of="2024-01-31") == "10 5 15+ 2 13 10+"


@pytest.mark.parametrize("name", ["Lot", "Site", "Batch ID"])
def test_names_of_lots_and_sites_are_no_log(name):
    assert question(LOG.replace("Pump", name)) is None


def test_a_column_can_be_named_as_the_units():
    assert units(LOG.replace("Pump", "Lot"), repairs="renew", unit_id="Lot").startswith("100 150")


@pytest.fixture(scope="module")
def log():
    """Eight systems under a power law, each with about 56 repairs."""
    rng = np.random.default_rng(1)
    rows = []
    for system in range(8):
        count = rng.poisson((END / SCALE) ** SHAPE)
        rows += [
            (f"S{system}", age, "F") for age in np.sort(END * rng.random(count) ** (1 / SHAPE))
        ]
        rows.append((f"S{system}", END, "S"))
    return dict(zip(["system", "hours", "status"], zip(*rows)))


@pytest.fixture(scope="module")
def report(log):
    return bs.report(log, repairs="minimal", planned_cost=5, failure_cost=1, forecast=20)


def test_the_likelihood_is_that_of_crows_power_law(log):
    data = bs.read_life_data(log, repairs="minimal")
    ages = data.times[data.failed]
    shape = ages.size / np.log(END / ages).sum()
    scale = END / (ages.size / 8) ** (1 / shape)
    fitted = bs.censored_fit(stats.weibull_min, data).params
    assert_allclose([fitted["c"], fitted["scale"]], [shape, scale], rtol=1e-5)


def test_a_forecast_counts_every_repair(report):
    true = 10 * ((900 / SCALE) ** SHAPE - (100 / SCALE) ** SHAPE)
    repairs = bs.forecast(report.answer, 800, ages=[100], counts=[10])
    assert repairs.supported
    assert repairs.low < true < repairs.high < 1.3 * true
    assert "extrapolated" in bs.forecast(report.answer, 500).caveat
    assert not bs.forecast(report.answer, 5000).supported


def test_the_plan_is_for_minimal_repair(report):
    plan = bs.optimal_replacement(report.answer, 5, 1)
    assert plan.policy == "minimal_repair"
    assert plan.supported
    assert_allclose(plan.age, SCALE * (5 / (SHAPE - 1)) ** (1 / SHAPE), rtol=0.2)


def test_no_age_is_set_where_the_cost_falls_to_the_end_of_the_log():
    """The true best age is 550 * (3 / 0.6) ** (1 / 1.6) = 1,504, twice the oldest unit's."""
    rng = np.random.default_rng(0)
    rows = []
    for system in range(40):
        end = rng.uniform(500, 750)
        ages = np.sort(end * rng.random(rng.poisson((end / 550) ** 1.6)) ** (1 / 1.6))
        rows += [(f"S{system}", age, "F") for age in ages] + [(f"S{system}", end, "S")]
    log = dict(zip(["system", "hours", "status"], zip(*rows)))
    plan = bs.optimal_replacement(bs.average_fits(bs.read_life_data(log, repairs="minimal")), 3, 1)
    assert not plan.supported
    assert "the cost is still falling" in plan.caveat


def test_the_report_speaks_of_repairs(report):
    text = " ".join(str(report).split())
    for words in "8 units", "rate of repairs", "Mean repairs of a unit", "Repair each failure":
        assert words in text


def test_stored_data_stay_a_log(report, tmp_path):
    bs.save(report.answer, tmp_path / "answer.json")
    assert bs.forecast(bs.load(tmp_path / "answer.json"), 20) == bs.forecast(report.answer, 20)
