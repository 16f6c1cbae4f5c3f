"""Groups, shapes that vary, a regression's tests of itself, and a risk for every unit."""

import datetime

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.answers.test_regression import FRAME, STOPPED
from tests.samples import WEAK_LABELS, WEAK_LOTS, quantiles, three_lots

WEIBULL = stats.weibull_min
CROSSING = np.append(quantiles(WEIBULL(0.6, scale=900), 15), quantiles(WEIBULL(5, scale=1000), 15))
LOT = {"lot": ["A"] * 15 + ["B"] * 15}


def b10(life):
    return life.ppf(0.1)


def test_groups_whose_hazards_cross_keep_their_own_shapes():
    groups = bs.compare_groups(CROSSING, LOT["lot"])
    assert groups.pvalue < 0.01
    assert 400 < groups["B"].confidence_interval(b10).estimate < 800
    assert groups["A"].confidence_interval(b10).estimate < 80
    early, late = groups.differences
    assert early.high < 1 < late.low
    assert "times the rate of A" in str(groups)
    labels = [text.get_text() for text in bs.plot.survival(groups).get_legend().texts]
    assert labels == ["A", "B", "thin: Kaplan-Meier"]
    pyplot.close("all")


def test_a_lot_with_no_failure_borrows_and_says_so():
    groups = three_lots()
    assert groups.pvalue < 0.01
    assert "borrows" in groups["C"].notes[0]
    assert_allclose(
        groups["C"].confidence_interval(lambda life: life.cdf(1000)).high, 3.7 / 200, rtol=0.35
    )
    assert_allclose(
        groups["B"].confidence_interval(lambda life: life.cdf(1000)),
        stats.beta.ppf([0.025, 0.975], 15.5, 185.5),
        rtol=0.15,
    )


def test_a_forecast_counts_each_unit_in_its_own_group(tmp_path):
    groups = three_lots()
    found = bs.forecast(groups, 50, [0, 0], [100, 100], conditions=["B", "C"])
    assert_allclose(found.risks, [groups[label].distribution.cdf(50) for label in "BC"])
    bs.save(groups, tmp_path / "groups.json")
    loaded = bs.load(tmp_path / "groups.json")
    assert (str(loaded), loaded.pvalue) == (str(groups), groups.pvalue)
    assert bs.forecast(loaded, 10).n == WEAK_LOTS.n_censored


@pytest.mark.parametrize(
    "labels, message",
    [
        (["A"] * 30, "1 groups"),
        (["A", None] * 15, "row 1.*missing"),
        (["A", "B"], "lengths differ"),
    ],
)
def test_bad_labels(labels, message):
    with pytest.raises(ValueError, match=message):
        bs.compare_groups(CROSSING, labels)


# From flexsurvreg, in R's flexsurv 2.3, with anc: the coefficients and the log-likelihood.
# fmt: off
FLEXSURV = [
    (WEIBULL, {"c": ["lot"]}, [-0.105565, 0.656326, -0.257523, -0.26515, -0.181452], -208.836167),
    (stats.lognorm, {"s": ["load"]}, [-0.113235, 0.5177, -0.384681, 0.001502], -208.644764),
]
# fmt: on


@pytest.mark.parametrize("dist, vary, coefficients, loglik", FLEXSURV)
def test_varying_shapes_against_flexsurv(dist, vary, coefficients, loglik, tmp_path):
    fit = bs.regression_fit(dist, STOPPED, FRAME, vary=vary)
    assert_allclose(list(fit.coefficients.values()), coefficients, atol=2e-4)
    assert_allclose(fit.loglik, loglik, atol=1e-5)
    bs.save(fit, tmp_path / "fit.json")
    assert bs.load(tmp_path / "fit.json").coefficients == fit.coefficients


def test_a_shape_for_each_lot_is_a_fit_to_each():
    fit = bs.regression_fit(WEIBULL, CROSSING, LOT, vary={"c": "lot"})
    own = [bs.censored_fit(WEIBULL, times) for times in np.split(CROSSING, 2)]
    assert_allclose(fit.loglik, own[0].loglik + own[1].loglik)
    assert_allclose(
        fit.at({"lot": "B"}).confidence_interval(b10), own[1].confidence_interval(b10), rtol=1e-3
    )
    assert fit.notes == ()
    assert "One shape does not fit" in bs.regression_fit(WEIBULL, CROSSING, LOT).notes[0]


def test_a_weak_share_can_depend_on_the_lot_and_no_fit_ends_below_one_nested_in_it():
    rows = WEAK_LABELS != "C"
    data, lots, family = WEAK_LOTS._rows(rows), {"lot": WEAK_LABELS[rows]}, bs.defective(WEIBULL)
    common, varied = (
        bs.regression_fit(family, data, lots, vary=v) for v in ({}, {"share": ["lot"]})
    )
    assert bs.censored_fit(family, data).loglik <= common.loglik < varied.loglik
    assert_allclose(varied.coefficients["share(lot[B])"], np.log(15 / 185 * 197 / 3), rtol=1e-3)


def test_the_level_that_departs_from_the_law_is_named():
    volts = np.repeat([100.0, 130, 170, 220, 360], 12)
    lives = np.tile(quantiles(stats.lognorm(0.6), 12), 5) * (volts / 100) ** -4
    assert bs.regression_fit(stats.lognorm, lives, {"x": np.log(volts)}).notes == ()
    note = bs.regression_fit(
        stats.lognorm, lives * np.where(volts == 170, 3, 1), {"x": np.log(volts)}
    ).notes[0]
    assert f"x = {np.log(170):.6g} departs most: the life there is 3 times" in note


def test_a_held_coefficient_is_an_offset():
    fit = bs.regression_fit(WEIBULL, STOPPED, FRAME[["load"]], fixed={"load": -0.08})
    moved = bs.censored_fit(
        WEIBULL, STOPPED._stretched(np.exp(0.08 * (FRAME.load.to_numpy() - 10)))
    )
    assert_allclose(
        fit.at({"load": 10}).confidence_interval(b10), moved.confidence_interval(b10), rtol=1e-4
    )
    assert (fit.coefficients["load"], fit.stderr["load"]) == pytest.approx((-0.08, 0))
    one_level = bs.regression_fit(WEIBULL, CROSSING, {"heat": [30.0] * 30}, fixed={"heat": 0.7})
    with pytest.warns(bs.FitWarning, match="outside"):
        assert_allclose(one_level.acceleration({"heat": 30}, {"heat": 35}), np.exp(3.5))


def test_a_formulas_scale_can_be_freed():
    family = bs.from_cumhazard(lambda t, c: t**c)
    fit, right = (
        bs.regression_fit(family, STOPPED, FRAME, free="scale"),
        bs.regression_fit(WEIBULL, STOPPED, FRAME),
    )
    assert_allclose(fit.loglik, right.loglik, atol=1e-4)


def test_nearly_collinear_covariates_are_named():
    fit = bs.regression_fit(
        WEIBULL, STOPPED, {"load": FRAME.load, "strain": FRAME.load + np.arange(48) % 3 / 50}
    )
    assert "'strain' is nearly collinear with 'load'" in fit.notes[0]


def test_the_averaged_coefficient_respects_late_entry():
    """Every unit enters late, so a fit that ignores it sees nearly no effect."""
    site = np.arange(200) % 2
    entry = np.full(200, 900.0)
    data = bs.LifeData(
        entry + np.repeat(quantiles(stats.expon(scale=200), 100), 2) * np.exp(0.7 * site),
        entry=entry,
    )
    found = bs.average_fits(data, ["expon"], covariates={"site": site}).confidence_interval("site")
    assert_allclose(
        found,
        bs.regression_fit(stats.expon, data, {"site": site}).confidence_interval("site"),
        atol=0.04,
    )


def test_each_running_unit_is_forecast_at_its_own_age_and_conditions():
    fit = bs.regression_fit(WEIBULL, STOPPED, FRAME)
    lives = [fit.at(dict(row)).distribution for _, row in FRAME.iterrows()]
    right = np.array([1 - life.sf(400) / life.sf(350) for life in lives]) * ~STOPPED.failed
    found = bs.forecast(fit, 50)
    assert_allclose(found.risks, right)
    assert found.low <= found.expected == pytest.approx(right.sum())
    others = bs.forecast(fit, 50, [0, 0], conditions=FRAME[:2])
    assert_allclose(others.risks, [life.cdf(50) for life in lives[:2]])


def test_a_large_fleets_interval_is_that_of_its_few_conditions():
    fit, kinds = bs.regression_fit(WEIBULL, STOPPED, FRAME), FRAME[:4]
    merged = bs.forecast(fit, 50, [0] * 4, [5000] * 4, conditions=kinds)
    listed = bs.forecast(fit, 50, np.zeros(20_000), conditions=pd.concat([kinds] * 5000))
    assert_allclose([listed.low, listed.high], [merged.low, merged.high], rtol=0.03)


def test_horizons_a_limit_and_later_shipments():
    life = WEIBULL(1.5, scale=40)
    found = bs.forecast(life, [1, 2, 3], [23, 5, 0], [100, 200, 300], limit=24, starts=[0, 0, 1])
    ends = np.array([[24, 24, 24], [6, 7, 8], [0, 1, 2]])
    right = 1 - life.sf(ends) / life.sf([[23], [5], [0]])
    assert_allclose(found.risks, right, atol=1e-15)
    assert_allclose(found.expected, [100, 200, 300] @ right)
    counts = (
        np.random.default_rng(0).binomial([100, 200, 300], right[:, -1], (200_000, 3)).sum(axis=1)
    )
    assert [found.low[-1], found.high[-1]] == np.quantile(counts, [0.025, 0.975]).tolist()


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda fit: bs.forecast(fit, 5, [0]), "conditions="),
        (lambda fit: bs.forecast(fit, 5, [0], conditions={"load": 10, "lot": "D"}), "row 0.*'D'"),
        (lambda fit: bs.forecast(fit, [3, 2]), "must increase"),
        (lambda fit: bs.forecast(fit.baseline, 5, [0], conditions=FRAME), "Leave out conditions="),
        (
            lambda _: bs.regression_fit(WEIBULL, STOPPED, FRAME, vary={"k": ["lot"]}),
            "no shape of weibull_min",
        ),
        (
            lambda _: bs.regression_fit(WEIBULL, STOPPED, FRAME, vary={"c": ["site"]}),
            "no covariate",
        ),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call(bs.regression_fit(WEIBULL, STOPPED, FRAME))


def test_a_law_is_not_tested_on_one_failure_at_each_stress():
    fit = bs.regression_fit(WEIBULL, [90, 75, 40, 52, 18, 11], {"load": [1, 2, 3, 4, 5, 6]})
    assert fit.notes == ()


def test_a_group_answers_to_the_label_that_it_was_given():
    first, second = (0.5, True, datetime.date(2024, 1, 1)), (1.5, False, datetime.date(2024, 2, 1))
    hours = [12, 30, 41, 60, 35, 80, 115, 170]
    by_all = bs.compare_groups(hours, dict(zip("abc", zip(*[first] * 3, *[second] * 5))))
    assert (by_all[first].data.n, by_all[second].data.n) == (3, 5)
    assert bs.compare_groups(hours, [0.5] * 3 + [1.5] * 5)[np.float64(0.5)].data.n == 3
