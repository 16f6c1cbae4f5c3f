"""What comes in from other libraries, and what a notebook shows."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.samples import DEVICES, PLATEAU, average


def test_every_result_shows_in_a_notebook_what_print_shows():
    answer = average(PLATEAU)
    results = [
        bs.optimal_replacement(answer, 1, 10),
        bs.optimal_burn_in(answer, "mission", mission=100),
        bs.optimal_maintenance(stats.weibull_min(3, scale=90), 0.01, 1, 1, 10),
        bs.forecast(answer, [10, 20]),
        answer.confidence_interval(lambda life: life.sf(10)),
        bs.useful_life(answer),
        bs.hazard_shape(bs.chen(0.02, 0.35)),
        bs.censored_fit(stats.expon, DEVICES).goodness_of_fit(n_mc_samples=9, rng=0),
        bs.weibayes([400, 500], 2),
    ]
    assert [repr(result) for result in results] == [str(result) for result in results]
    assert not results[0].supported and "age=" not in repr(results[0])


def test_arrhenius_keeps_the_index_that_lines_rows_up():
    frame = pd.DataFrame({"hours": [9.0, 30, 14, 70], "celsius": [150, 100, 150, 100]})
    heat = bs.arrhenius(frame.celsius.sort_values())
    with pytest.raises(ValueError, match="indexes"):
        bs.regression_fit(stats.expon, frame.hours, {"heat": heat})


def test_dates_with_and_without_a_zone_are_refused():
    content = "installed,failed\n2024-01-01 08:00,2024-01-02 08:00+09:00\n"
    with pytest.raises(ValueError, match=r"'failed' have a time zone.*'installed' have none"):
        bs.read_life_data(io.StringIO(content))


def test_a_list_of_numpy_durations_has_the_unit_that_is_asked_for():
    durations = [np.timedelta64(hours, "h").astype("m8[ns]") for hours in (36, 72)]
    assert_allclose(bs.read_life_data({"time": durations}, unit="days").times, [1.5, 3])


@pytest.mark.parametrize("kind", [pa.table, pl.LazyFrame])
def test_arrow_tables_and_lazy_frames_are_frames(kind):
    data = bs.read_life_data(kind({"hours": [5.0, 9, 12, 20], "failed": [True] * 3 + [False]}))
    assert str(data) == "4 units, 3 failed, 1 censored"
    fit = bs.regression_fit(stats.expon, data, kind({"lot": list("ABAB")}))
    assert_allclose(fit.coefficients["lot[B]"], np.log(29 / 8.5), rtol=1e-5)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="it came with scipy 1.16")
def test_a_discrete_variable_is_no_life():
    with pytest.raises(TypeError, match="continuous"):
        bs.hazard(stats.Binomial(n=10, p=0.3), 2)


def test_a_reports_refusal_names_only_its_own_keywords():
    with pytest.raises(ValueError, match="shipments=") as refusal:
        str(bs.report(DEVICES, forecast=5, shipments=0))
    assert "ages=" not in str(refusal.value)


def test_weibayes_is_exact_for_a_test_that_a_failure_stopped():
    bound = bs.weibayes(bs.LifeData.type2([110.3, 250.1, 400.7], 10), 1, confidence_level=0.9)
    assert_allclose(bound.scale, 2 * (110.3 + 250.1 + 8 * 400.7) / stats.chi2.ppf(0.9, 6))


def test_weibayes_takes_a_chart_with_one_return():
    chart = "Month,Shipped,Feb,Mar\nJan,500,0,1\nFeb,600,,0\n"
    bound = bs.report(io.StringIO(chart), weibayes=1).answer
    assert_allclose(bound.scale, 2 * (499 * 2 + 1.5 + 600) / stats.chi2.ppf(0.95, 4))


def test_too_many_covariates_are_refused_before_any_work():
    with pytest.raises(ValueError, match="51 covariates, and the limit is 50"):
        bs.report("no such file.csv", covariate=[f"x{n}" for n in range(51)])
