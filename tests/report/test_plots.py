import sys

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats import plot
from tests.answers.test_regression import FRAME, STOPPED
from tests.fitting.test_fitting import MIXED
from tests.fitting.test_right_values import AARSET, FEW_FAILED
from tests.samples import DEVICES, INSPECTED_ONCE, PLATEAU, RETURNS, average


@pytest.fixture(autouse=True)
def never_shown(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("a plot called show"))
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def chen():
    return bs.censored_fit(bs.chen, AARSET)


def drawn(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_data()


@pytest.mark.parametrize(
    "dist, data",
    [
        (bs.additive_weibull, AARSET),
        (bs.haupt_schabe, AARSET * 1e-9),
        (bs.hjorth, bs.datasets.device_g()),
        (stats.weibull_min, FEW_FAILED),
        (bs.chen, MIXED),
        (bs.chen, [4, 4]),
    ],
)
def test_an_overview_renders(dist, data):
    fit = bs.censored_fit(dist, data)
    panels = plot.overview(fit)
    panels[0, 0].figure.canvas.draw()
    for ax, function in (panels[0, 0], "pdf"), (panels[0, 1], "sf"), (panels[0, 2], "pdf"):
        ages, values = drawn(ax, fit.model)
        expected = getattr(fit.distribution, function)(ages[:300])
        survival = fit.distribution.sf(ages[:300]) if ax is panels[0, 0] else 1
        assert_allclose(values[:300] * survival, expected, rtol=1e-9)


def test_a_steep_hazard_still_looks_like_a_bathtub():
    fit = bs.censored_fit(bs.additive_weibull, AARSET)
    ax = pyplot.subplots()[1]
    assert plot.hazard(fit, ax=ax) is ax
    (time,), (floor,) = drawn(ax, "change point")
    assert time == bs.hazard_shape(fit.distribution).change_points[0]
    assert ax.get_ylim()[0] == 0
    assert 3 * floor < ax.get_ylim()[1] < 15 * floor


def test_several_hazards_on_one_axes(chen):
    ax = plot.hazard({"cost in $^": chen, "Weibull $": stats.weibull_min(0.9, scale=45)})
    ax.figure.canvas.draw()
    assert len(ax.get_legend().texts) == 3


def test_data_on_the_plots(chen):
    times, survival = drawn(plot.survival(chen), "Kaplan")
    assert_allclose(survival, stats.ecdf(AARSET).sf.evaluate(times), atol=1e-12)
    assert_allclose(drawn(plot.probability(chen), "failures")[1], -np.log1p(-np.arange(1, 51) / 51))
    assert_allclose(drawn(plot.ttt(AARSET), "data"), bs.ttt_curve(AARSET))
    fit = bs.censored_fit(bs.haupt_schabe, AARSET)
    u, fitted = drawn(plot.ttt(fit), "haupt")
    assert_allclose(fitted, bs.ttt_transform(fit.distribution, u), atol=1e-9)


def test_profile_and_region(chen):
    beta, loglik = drawn(plot.profile(chen, "beta"), "profile")
    assert_allclose(np.interp([0.301555, 0.384536], beta, loglik), chen.loglik - 1.92073, atol=3e-3)
    limit = bs.censored_fit(bs.exponentiated_weibull, AARSET)
    assert np.all(np.diff(drawn(plot.profile(limit, "c"), "profile")[1]) > -1e-3)
    assert plot.joint_region(chen).collections[0].get_paths()[0].contains_point((0.35, 0.02))


def test_decisions():
    life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    for plan, optimum in [
        (bs.optimal_burn_in(life), (3.65052, 861.6939)),
        (bs.optimal_replacement(life, 1, 10), (528.597, 0.00404101)),
        (bs.optimal_maintenance(life, 0.01, 1, 1, 50), (399.902, 0.01087458)),
    ]:
        ax = plot.decision(plan)
        assert_allclose(np.ravel(drawn(ax, "optimum")), optimum, rtol=1e-5)
        assert ax.get_ylim()[0] < optimum[1] < ax.get_ylim()[1]
    for plan in bs.optimal_replacement(stats.expon(), 1, 2), bs.optimal_burn_in(stats.expon()):
        assert_allclose(drawn(plot.decision(plan), "doing nothing")[1], plan.baseline)


def test_without_matplotlib(chen, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"bathtub_stats\[plot\]"):
        plot.hazard(chen)


@pytest.mark.parametrize("data", [DEVICES, PLATEAU, INSPECTED_ONCE, RETURNS])
def test_an_average_is_drawn_past_its_data(data):
    panels = plot.overview(average(data))
    for ax in panels[0, :2]:
        assert drawn(ax, "end of the data")[0][0] < drawn(ax, "average")[0][-1]
        assert sum(part.get_label() == "95% band" for part in ax.collections) == 1
    ages, survival = drawn(panels[0, 1], "average")
    band = average(data).confidence_interval(lambda life: life.sf(ages))
    assert_allclose(survival, band.estimate)


def test_inspections_are_drawn_by_turnbulls_estimate():
    fit = bs.censored_fit(stats.weibull_min, INSPECTED_ONCE)
    ages, cumhazard = drawn(plot.probability(fit), "failures")
    assert_allclose(
        [ages, np.exp(-cumhazard)], [[10, 20, 30, 40], [0.9, 0.7, 0.45, 0.2]], rtol=1e-6
    )
    assert np.all(np.diff(plot.hazard(fit).patches[0].get_data().values) > 0)


def test_a_defective_fit_and_its_plateau():
    ax = plot.overview(bs.censored_fit(bs.defective(stats.weibull_min), PLATEAU))[0, 0]
    rates, edges, _ = ax.patches[0].get_data()
    assert (rates[-1] < 1e-5, edges[-1]) == (True, 1000)


def test_modes_lie_beneath_their_sum():
    ax = plot.hazard(bs.fit_modes(bs.datasets.device_g()))
    parts = [line.get_ydata() for line in ax.lines if line.get_label().startswith("mode ")]
    assert_allclose(np.add(*parts), drawn(ax, "all modes")[1])


def test_a_regressions_checks():
    data = bs.LifeData(STOPPED.times, STOPPED.failed & (FRAME.load > 10).to_numpy())
    fit = bs.regression_fit(stats.weibull_min, data, FRAME[["load"]])
    labels = [text.get_text() for text in plot.probability(fit).get_legend().texts]
    assert (len(labels), labels[0]) == (8, "load = 10, no failure")
    residuals, own = drawn(plot.residuals(fit), "failures")
    assert np.median(np.abs(np.log(own / residuals))) < 0.2
    assert plot.overview(fit.at({"load": 20})).shape == (2, 3)


def test_a_second_plot_keeps_the_first_in_view():
    ax = plot.hazard(stats.weibull_min(2))
    top = ax.get_ylim()[1]
    plot.hazard(stats.weibull_min(2, scale=100), ax=ax)
    assert (ax.get_ylim()[1], ax.get_xlim()[1] > 200) == (top, True)


@pytest.mark.parametrize("times", [AARSET, 1e5 + 3e3 * AARSET])
def test_labels_do_not_overlap(times):
    for ax in plot.overview(bs.censored_fit(stats.weibull_min, times)).flat[:5]:
        ax.figure.draw_without_rendering()
        for labels in ax.get_xticklabels(which="both"), ax.get_yticklabels(which="both"):
            boxes = [label.get_window_extent() for label in labels if label.get_text()]
            assert all(box.count_overlaps(boxes) == 1 for box in boxes)
