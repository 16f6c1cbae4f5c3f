"""Weibayes with a range for the shape, against quadrature and against its own promise."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import bathtub_stats as bs

PRIOR = stats.lognorm(np.log(1.5) / 2 / special.ndtri(0.975), scale=np.sqrt(6))
TIMES = np.array([310, 520, 700, 800, 800, 950, 1200.0])


def b10(life):
    return life.ppf(0.1)


def bound_by_quadrature(failed, level):
    count = failed.sum()

    def density(shape):
        rates = shape * (TIMES[failed] / 800) ** shape / np.sum((TIMES / 800) ** shape)
        return PRIOR.pdf(shape) * np.prod(rates)

    def chance_of_longer(age):
        def given(shape):
            most = -np.log(0.9) * np.sum((TIMES / age) ** shape)
            return density(shape) * stats.gamma.cdf(most, count + 1)

        return integrate.quad(given, 1, 6)[0] / integrate.quad(density, 1, 6)[0]

    return optimize.brentq(lambda age: chance_of_longer(age) - level, 10, 2000, rtol=1e-7)


@pytest.mark.parametrize("failures", [1, 3])
def test_the_bound_is_that_of_direct_quadrature(failures):
    failed = np.arange(7) < failures
    bound = bs.weibayes(TIMES, (2, 3), failed)
    right = bound_by_quadrature(failed, 0.95)
    assert_allclose(bound.distribution.ppf(0.1), right, rtol=1e-4)
    assert_allclose(bound.confidence_interval(b10, alternative="greater").low, right, rtol=1e-3)
    assert bound.confidence_interval(b10).high < np.inf


def test_with_no_failure_each_bound_is_that_of_the_least_favourable_shape():
    passed = bs.LifeData([100], [0], counts=[5000])
    bound = bs.weibayes(passed, (1, 3))
    ages = np.array([1, 50, 99, 101, 200, 5000])
    worst = -np.log(0.05) / 5000 * np.maximum(ages / 100, (ages / 100) ** 3)
    assert_allclose(bound.distribution.cumhazard(ages), worst, rtol=5e-3)
    assert_allclose(bound.confidence_interval(lambda life: life.cumhazard(ages)).high, worst)
    assert_allclose(tuple(bound.confidence_interval(b10)), [560.25, np.inf], rtol=1e-5)
    assert "B10 life at least 560." in repr(bound)


def test_a_failure_never_improves_the_bound_and_the_worst_shape_is_named():
    failed_once = bs.LifeData([90, 100], [1, 0], counts=[1, 4999])
    bound = bs.weibayes(failed_once, (1, 3))
    assert bound.distribution.ppf(0.1) < 561
    worst = float(repr(bound).rpartition("at least ")[2].rstrip("."))
    assert_allclose(worst, bs.weibayes(failed_once, 3).distribution.ppf(0.1), rtol=2e-3)


@pytest.mark.parametrize("failures", [0, 2])
def test_it_tends_to_the_fixed_shape_and_has_no_time_unit(failures):
    failed = np.arange(7) < failures
    fixed = bs.weibayes(TIMES, 2.5, failed)
    narrow = bs.weibayes(TIMES, (2.49999, 2.50001), failed)
    assert_allclose(narrow.scale, fixed.scale, rtol=1e-5)
    for quantity in b10, lambda life: life.cdf([100, 400]):
        found, right = (bound.confidence_interval(quantity) for bound in (narrow, fixed))
        assert_allclose([found.estimate, *found], [right.estimate, *right], rtol=1e-3)
    wide, in_seconds = (bs.weibayes(unit * TIMES, (1, 4), failed) for unit in (1, 3600))
    assert_allclose(in_seconds.scale, 3600 * wide.scale, rtol=1e-9)
    assert bs.weibayes(TIMES, (2.5, 2.5), failed).scale == fixed.scale


def test_the_bound_holds_for_shapes_from_the_prior():
    rng = np.random.default_rng(5)
    held = []
    for shape in PRIOR.rvs(100, rng):
        life = stats.weibull_min(shape, scale=1000)
        lives = life.rvs(12, rng)
        end = rng.uniform(200, 900)
        bound = bs.weibayes(np.minimum(lives, end), (2, 3), lives < end)
        held.append(bound.distribution.ppf(0.01) <= life.ppf(0.01))
    assert np.mean(held) >= 0.93


def test_data_that_contradict_the_range_are_called_out():
    early = bs.LifeData.type1([1, 4, 15, 60, 200], n=50, end=1000)
    bound = bs.weibayes(early, (2, 3))
    assert "contradict the range of 2 to 3" in bound.notes[0]
    assert "lower one" in repr(bound)
    assert not bs.optimal_replacement(bound, 1, 10).supported
    assert "Do not plan" in str(bs.report(early, weibayes=(2, 3)))
    assert not any("contradict" in note for note in bs.weibayes(early, (0.3, 0.8)).notes)


def test_failures_in_one_interval_say_nothing_of_the_shape():
    inspected = bs.LifeData.intervals([0, 1000], [1000, np.inf], [12, 300])
    assert "the shape is 2.45 (2 to 3)" in repr(bs.weibayes(inspected, (2, 3)))


def test_a_range_is_carried_to_service_and_stored(tmp_path):
    columns = {"hours": TIMES, "failed": np.arange(7) < 1, "celsius": [125] * 7}
    known = dict(arrhenius="celsius", activation_energy=0.7, at={"celsius": 55})
    answer = bs.report(columns, weibayes=(2, 3), **known).answer
    factor = np.exp(0.7 * (bs.arrhenius(55) - bs.arrhenius(125)))
    assert_allclose(answer.scale, factor * bs.weibayes(TIMES, (2, 3), columns["failed"]).scale)
    bs.save(answer, tmp_path / "bound.json")
    for again in bs.load(tmp_path / "bound.json"), pickle.loads(pickle.dumps(answer)):
        assert (again.scale, again.notes) == (answer.scale, answer.notes)


@pytest.mark.parametrize(
    ("shape", "dist", "message"),
    [
        ((3, 2), stats.weibull_min, "the lower first"),
        ((1, 2, 3), stats.weibull_min, "one number, or a pair"),
        ((0, 2), stats.weibull_min, "shape must be a number"),
        ((1, 2), stats.lognorm, "for a Weibull's shape"),
    ],
)
def test_a_wrong_range_is_named(shape, dist, message):
    with pytest.raises(ValueError, match=message):
        bs.weibayes(TIMES, shape, dist=dist)
