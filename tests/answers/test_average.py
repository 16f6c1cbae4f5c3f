import pickle
from functools import partial
from itertools import product
from operator import methodcaller

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._answers.averaging import formulas
from bathtub_stats._answers.averaging.prior import neutral_extent
from bathtub_stats._distributions.catalogue.lookup import as_models
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.inference.sampler import sample_posterior
from bathtub_stats._fitting.sample import Sample
from benchmarks import averaging
from benchmarks.truths import HELD_OUT
from tests.fitting.test_fitting import MIXED
from tests.samples import (
    DEVICES,
    HUMP,
    INSPECTED_ONCE,
    PLATEAU,
    RETURNS,
    ROUNDED_UP,
    SIX,
    average,
    quantiles,
)

FEW = ["weibull_min", "lognorm", "chen", "additive_weibull"]


def b10(life):
    return life.ppf(0.1)


def hazard_at(ages, life):
    return bs.hazard(life, ages)


def test_the_sampler_against_quadrature():
    """Two separate peaks in one coordinate, and a narrow one in the other."""
    first = lambda u: 0.3 * stats.norm.pdf(u, -2, 0.2) + 0.7 * stats.norm.pdf(u, 1, 0.3)  # noqa: E731
    second, grid = stats.norm(0.5, 0.01), np.linspace(-6, 6, 24_001)
    masses = [f(grid) * stats.logistic.pdf(grid) * 5e-4 for f in (first, second.pdf)]
    with np.errstate(divide="ignore"):
        evidence, points = sample_posterior(
            lambda u: np.log(first(u[:, 0])) + second.logpdf(u[:, 1]),
            2,
            4000,
            3,
            np.random.default_rng(0),
        )
    assert_allclose(evidence, np.log(masses[0].sum() * masses[1].sum()), atol=0.1)
    assert_allclose(
        np.mean(points[:, 0] < -0.5), masses[0][grid < -0.5].sum() / masses[0].sum(), atol=0.03
    )
    assert_allclose(points[:, 1].std(), 0.01, rtol=0.05)


def test_one_candidate_gives_the_classical_interval():
    times = quantiles(stats.expon(scale=50), 400)
    interval = bs.average_fits(times, ["expon"]).confidence_interval(lambda life: life.mean())
    assert_allclose(interval, times.sum() / stats.gamma.ppf([0.975, 0.025], 400), rtol=0.01)


def test_aarsets_devices():
    answer = average(DEVICES)
    assert answer.chances["bathtub"] > 0.9
    assert list(answer.weights.values()) == sorted(answer.weights.values(), reverse=True)
    assert_allclose(sum(answer.weights.values()), 1)
    assert {"expon", "lognorm", "gamma", "fisk", "chan_meeker", "defective(weibull_min)"} < set(
        answer.weights
    )
    assert "chen" not in answer.weights  # it has no time scale
    ages = np.array([5, 30, 60, 80])
    low, high = answer.confidence_interval(lambda life: life.sf(ages))
    observed = stats.ecdf(DEVICES.times).sf.evaluate(ages)
    assert np.all((low < observed) & (observed < high))
    assert_allclose(answer.probability(lambda life: life.sf(30) > low[1]), 0.975, atol=0.003)
    assert next(iter(answer.weights)) in str(answer)


def test_the_distribution_is_an_ordinary_one():
    life = pickle.loads(pickle.dumps(average(DEVICES))).distribution
    assert isinstance(life, type(bs.chen(1, 1)))
    assert_allclose(life.cdf(life.ppf([1e-4, 0.5, 0.999])), [1e-4, 0.5, 0.999])
    assert_allclose(life.hazard(40), life.pdf(40) / life.sf(40))
    assert_allclose(life.mean(), life.rvs(20_000, random_state=0).mean(), rtol=0.02)
    assert_allclose(life.mean(), DEVICES.times.mean(), rtol=0.1)


@pytest.mark.parametrize("unit", [1e-9, 3600])
def test_the_time_unit_changes_nothing(unit):
    plain, scaled = (bs.average_fits(ROUNDED_UP.times * u, FEW) for u in (1, unit))
    assert scaled.weights == pytest.approx(plain.weights, abs=1e-4)
    assert_allclose(
        scaled.confidence_interval(b10), unit * np.array(plain.confidence_interval(b10)), 1e-4
    )


def test_seeds_and_workers():
    usual = bs.average_fits(SIX, FEW)
    assert bs.average_fits(SIX, FEW, workers=2).weights == usual.weights
    other = bs.average_fits(SIX, FEW, rng=5)
    assert other.weights != usual.weights
    low, high = usual.confidence_interval(b10)
    assert_allclose(other.confidence_interval(b10), [low, high], atol=0.15 * (high - low))


def test_rounded_times_enter_as_intervals():
    answer = average(ROUNDED_UP)
    assert answer.resolution == 1
    assert "rounded up to a multiple of 1" in answer.notes[0]
    assert_allclose(answer.distribution.cdf(0.9), 0.1505, atol=0.02)
    exact = bs.average_fits(ROUNDED_UP, FEW, resolution=0)
    assert (exact.resolution, exact.notes) == (0, ())
    assert bs.average_fits(SIX, FEW, resolution=5).resolution == 5


@pytest.mark.parametrize("data, early", [(PLATEAU, True), (HUMP, False), (ROUNDED_UP, True)])
def test_no_bathtub_is_seen_where_there_is_none(data, early):
    chances = average(data).chances
    assert max(chances["bathtub"], chances["wear_out"]) < 0.25
    assert not early or chances["early_failures"] > 0.5


def test_a_plateau_gives_a_weak_share_and_only_a_bound_on_the_mean():
    text = " ".join(str(average(PLATEAU)).split())
    assert "only a lower bound on the mean life" in text
    assert "of the units are weak" in text
    low, high = average(PLATEAU).confidence_interval(lambda life: life.cdf(1000))
    assert_allclose([low, high], stats.beta.ppf([0.025, 0.975], 7.5, 493.5), rtol=0.2)
    assert average(PLATEAU).confidence_interval(lambda life: life.mean()).high == np.inf


@pytest.mark.parametrize(
    "data", [MIXED, INSPECTED_ONCE, RETURNS, bs.LifeData([5, 9], [1, 0], weights=[0.5, 3])]
)
def test_every_kind_of_data(data):
    answer = average(data)
    low, high = answer.confidence_interval(lambda life: life.sf(8))
    assert low < bs.censored_fit(stats.expon, data).distribution.sf(8) + 0.1
    assert low < answer.distribution.sf(8) < high


def test_units_that_leave_inside_a_step_of_the_rounding_make_no_wear_out():
    """Most units leave at 2, and those that failed before then crowd the step from 1.5 to 2.5."""
    life = stats.weibull_min(0.6, scale=40)
    lives = np.append(quantiles(life, 20_000), quantiles(life, 1000))
    ends = np.repeat([2.0, 20.0], [20_000, 1000])
    columns = {"time": np.where(lives < ends, np.round(lives), ends), "failed": lives < ends}
    answer = bs.average_fits(bs.read_life_data(columns, resolution=1, rounding="nearest"))
    ages = np.array([1.7, 2.3])
    found = answer.confidence_interval(lambda life: life.hazard(ages))
    assert_allclose([found.low, found.high], [bs.hazard(life, ages)] * 2, rtol=0.25)
    assert answer.chances["wear_out"] < 0.25


def test_a_large_sample_is_binned_without_bias():
    life = bs.additive_weibull(0.3, 0.5, 5, scale=1000)
    answer, ages = bs.average_fits(quantiles(life, 50_000), FEW), np.array([10, 300, 1000])
    low, high = answer.confidence_interval(lambda life: life.sf(ages))
    assert np.all(np.abs((low + high) / 2 - life.sf(ages)) < 0.1 * (high - low))


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: bs.average_fits([1, 2], failed=[0, 0]), stats.FitError, "weibayes"),
        (
            lambda: bs.average_fits(bs.LifeData.intervals([0, 0], [1, 2])),
            stats.FitError,
            "identify nothing",
        ),
        (lambda: bs.average_fits(SIX, resolution=-1), ValueError, "resolution"),
        (lambda: average(SIX).confidence_interval("c"), ValueError, "no common parameter"),
        (lambda: average(SIX).probability(b10), ValueError, "True or False"),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_error_of_coarse_bins_is_corrected():
    sample = Sample.of(bs.LifeData(quantiles(stats.weibull_min(2, scale=50), 3000)))
    exact = Likelihood(as_models(["weibull_min"])[0], sample)
    rough, fine = exact.for_sampling(6), exact.for_sampling(400)
    right, corrected, uncorrected = (
        formulas._run(neutral_extent(sample), *pair, formulas._CAREFUL, 0)
        for pair in ((exact, exact), (rough, fine), (rough, rough))
    )
    assert abs(corrected.log_evidence - right.log_evidence) < 0.3
    assert abs(uncorrected.log_evidence - right.log_evidence) > 3
    assert_allclose(corrected.params[0].mean(), right.params[0].mean(), atol=0.003)


def test_the_flexible_hazard_leads_where_no_formula_fits():
    steps = HELD_OUT["four steps"]
    assert bs.average_fits(quantiles(steps, 5000)).weights["flexible"] > 0.99
    assert average(DEVICES).weights["flexible"] < 0.9


def test_a_slice_of_the_coverage_study():
    """Too narrow an interval fails the first check, and too wide a one the second."""
    held = []
    for name, seed in product(["Lomax and gamma wear", "gamma plateau"], range(6)):
        life, end, data, rng = averaging.sample(name, 300, seed, censored=0.25)
        answer, ages = bs.average_fits(data, rng=rng), life.ppf(averaging.PLACES * life.cdf(end))
        for function in methodcaller("sf", ages), partial(hazard_at, ages):
            true = function(life)
            intervals = [answer.confidence_interval(function, level) for level in (0.95, 0.5)]
            held.append([(low < true) & (true < high) for low, high in intervals])
    by_95, by_50 = np.mean(held, axis=(0, 2))
    assert by_95 > 0.9
    assert 0.35 < by_50 < 0.7
