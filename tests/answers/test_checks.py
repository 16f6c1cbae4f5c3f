"""Every answer checks itself; and the average sharpens with the data."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from benchmarks import averaging, calibration
from tests.samples import DEVICES, PLATEAU, average, quantiles


def test_the_counts_against_their_definition():
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 1, 400)
    times, failed = entry + rng.weibull(2, 400), rng.random(400) < 0.7
    fit = bs.censored_fit(stats.lognorm, bs.LifeData(times, failed, entry=entry))
    check = fit.check()
    before, after = (
        fit.distribution.cumhazard(np.clip(check.edges[:, None], 0, t)) for t in (entry, times)
    )
    assert_allclose(check.expected, np.diff((after - before).sum(axis=1)))
    assert_allclose(check.observed, np.histogram(times[failed], check.edges)[0])


@pytest.mark.parametrize("kind", calibration.KINDS)
def test_true_models_and_like_groups_are_seldom_rejected(kind):
    rejected = np.sum(
        [calibration.rejections((kind, 150, seed)) for seed in range(1000, 1030)], axis=0
    )
    assert rejected.max() <= stats.binom.isf(0.01, 30, 0.05)


@pytest.mark.parametrize("kind", calibration.KINDS)
def test_a_wrong_model_is_rejected(kind):
    life = bs.mixture([stats.gamma(20), stats.gamma(40, scale=3)], [0.3, 0.7])
    data = calibration.observed(life, 1500, kind, np.random.default_rng(0))
    assert bs.censored_fit(stats.weibull_min, data).check().pvalue < 1e-3


def test_a_misfit_is_put_into_words():
    text = " ".join(str(bs.censored_fit(stats.weibull_min, DEVICES).check()).split())
    assert "The model does not fit the data:" in text
    assert "and the model expects" in text
    assert "model fits the data" in str(average(DEVICES).check())


def test_a_clear_but_small_misfit_is_not_called_one():
    check = bs.censored_fit(stats.expon, quantiles(stats.weibull_min(1.015), 200_000)).check()
    assert check.pvalue < 0.01
    assert "no misfit is large enough" in " ".join(str(check).split())


@pytest.mark.parametrize("name", ["three populations", "three steps"])
def test_thousands_of_failures_are_covered(name):
    """One formula with all the weight holds the survival a third of the time here, and the hazard less."""
    trials = [averaging.trial((name, 8000, seed)) for seed in (0, 1, 2)]
    for kind in "survival", "hazard":
        assert np.mean([found[kind] for found in trials]) >= 0.8
    assert np.mean([found["error"] for found in trials]) < 15


def test_a_true_formula_keeps_its_sharpness():
    times, ages = quantiles(stats.weibull_min(1.5), 5000), np.array([0.2, 0.7, 1.4])
    answers = bs.average_fits(times), bs.censored_fit(stats.weibull_min, times)
    mixed, own = (a.confidence_interval(lambda life: life.hazard(ages)) for a in answers)
    assert_allclose(mixed.estimate, own.estimate, rtol=0.01)
    assert np.all(mixed.high - mixed.low < 2 * (own.high - own.low))


def test_the_default_answer_is_the_same_in_any_unit():
    scaled = bs.average_fits(PLATEAU._stretched(1e-7))
    intervals = (
        a.confidence_interval(lambda life, t=t: life.cdf(t))
        for a, t in ((scaled, 3e-6), (average(PLATEAU), 30))
    )
    assert_allclose(*intervals, rtol=1e-3)


def test_the_datas_own_rates_are_drawn_with_poisson_limits():
    ax = bs.plot.hazard(bs.censored_fit(stats.expon, PLATEAU), xscale="linear")
    rates, edges, _ = ax.patches[0].get_data()
    exposure = np.diff(np.minimum(edges[:, None], PLATEAU.times) @ PLATEAU.counts)
    failures = np.histogram(PLATEAU.times[:7] * (1 - 1e-9), edges)[0]
    assert_allclose(rates, failures / exposure)
    tops = [bar[:, 1].max() for bar in ax.containers[0][2][0].get_segments()]
    assert_allclose(tops, stats.chi2.ppf(0.975, 2 * failures + 2) / 2 / exposure)
    pyplot.close("all")
