"""Demonstration tests, against the binomial law by brute force."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.samples import PLATEAU, SIX, average


def just_good_enough(plan, shape):
    return stats.weibull_min(shape, scale=plan.mission / (-np.log(plan.reliability)) ** (1 / shape))


def test_the_well_known_plans():
    plain = bs.demonstration_test(0.9, confidence_level=0.9)
    assert (plain.units, plain.shape) == (22, None)
    longer = bs.demonstration_test(0.95, 1000, shape=2, duration=1500, confidence_level=0.9)
    assert longer.units == 20
    assert "relies on the Weibull shape β = 2, and shows little about early failures" in " ".join(
        repr(longer).split()
    )
    assert pickle.loads(pickle.dumps(longer)) == longer


@settings(max_examples=25)
@given(
    st.floats(0.5, 0.999),
    st.floats(0.5, 4),
    st.floats(0.3, 3),
    st.integers(0, 5),
    st.floats(0.6, 0.99),
)
def test_a_plan_is_the_smallest_that_a_bad_design_fails(
    reliability, shape, missions, failures, level
):
    common = dict(shape=shape, failures=failures, confidence_level=level, acceleration=4)
    plan = bs.demonstration_test(reliability, 100, duration=25 * missions, **common)
    life = just_good_enough(plan, shape)
    enough, too_few = stats.binom.cdf(
        failures, [plan.units, plan.units - 1], life.cdf(100 * missions)
    )
    assert enough <= 1 - level + 1e-12 < too_few + 2e-12
    assert_allclose(plan.chance_of_passing(life), enough, atol=1e-12)
    timed = bs.demonstration_test(reliability, 100, units=plan.units, **common)
    assert_allclose(timed.chance_of_passing(life), 1 - level)


@pytest.mark.parametrize(
    "given", [{"duration": 500}, {"duration": 2000}, {"units": 9}, {"units": 400}]
)
def test_a_range_is_planned_for_its_worst_shape(given):
    each = [bs.demonstration_test(0.95, 1000, shape=shape, **given) for shape in (1.5, 2, 3)]
    worst = max(each, key=lambda plan: (plan.units, plan.duration))
    assert bs.demonstration_test(0.95, 1000, shape=(1.5, 3), **given) == worst


def test_the_chance_of_passing_averages_over_an_answer():
    fit = bs.censored_fit(stats.expon, SIX)
    plan = bs.demonstration_test(0.5, 20, confidence_level=0.9)
    # Under a flat prior on the log of the scale, the rate is gamma.
    right = (1 + plan.units * 20 / SIX.times.sum()) ** -SIX.n
    assert_allclose(plan.chance_of_passing(fit), right, rtol=0.05)
    assert plan.chance_of_passing(fit.distribution) < right
    with pytest.warns(bs.FitWarning, match="do not support this chance"):
        bs.demonstration_test(0.5, 900).chance_of_passing(fit)


def test_early_failures_make_a_long_test_show_less():
    plan = bs.demonstration_test(0.95, 300, shape=2, duration=900)
    with pytest.warns(bs.FitWarning, match="overstates.*early failures.*about 6\\d"):
        plan.chance_of_passing(average(PLATEAU))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (dict(mission=10, duration=20), "needs the Weibull shape"),
        (dict(mission=10, units=5), "needs the Weibull shape"),
        (dict(mission=10, shape=2, units=5, duration=20), "either units= or duration="),
        (dict(shape=2, duration=20), "need the length of the mission"),
        (dict(mission=10, shape=2, units=2, failures=2), "more than 2 units"),
        (dict(failures=0.5), "whole number"),
        (dict(mission=1e9, shape=5, duration=1), "Make it longer"),
    ],
)
def test_a_wrong_request_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        bs.demonstration_test(0.9, **given)
