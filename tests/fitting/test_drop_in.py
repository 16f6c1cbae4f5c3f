"""`dist.fit`, with scipy's signature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from tests.fitting.test_right_values import AARSET

RIGHT = 0.0204782, 0.344351, 0, 1


@pytest.mark.parametrize(
    "guesses, options",
    [
        ((), {}),
        ((1e4, 50), {}),
        ((), {"floc": 0, "fscale": 1, "method": "MLE"}),
        ((), {"loc": 0}),
        ((), {"f0": RIGHT[0]}),
        ((), {"fbeta": RIGHT[1]}),
        ((), {"fix_beta": RIGHT[1]}),
        ((), {"optimizer": optimize.fmin_powell}),
    ],
)
def test_scipys_spellings(guesses, options):
    assert_allclose(bs.chen.fit(AARSET, *guesses, **options), RIGHT, rtol=2e-4)


def test_guesses_free_loc_and_scale():
    assert_allclose(bs.chen.fit(AARSET, scale=1), [0.120416, 0.587704, 0, 13.7467], rtol=1e-5)
    shifted = bs.makeham_modified.rvs(3, loc=-20, scale=10, size=2000, random_state=0)
    assert_allclose(bs.makeham_modified.fit(shifted, loc=-25), [3, -20, 10], rtol=0.1)
    assert_allclose(bs.chen.fit(AARSET + 5, floc=5), [*RIGHT[:2], 5, 1], rtol=1e-5)


def test_censored_data():
    data = stats.CensoredData.right_censored(np.minimum(AARSET, 80), AARSET > 80)
    assert_allclose(bs.chen.fit(data), [0.0400965, 0.285606, 0, 1], rtol=1e-5)


def test_method_of_moments_matches_the_moments():
    life = bs.chen(*bs.chen.fit(AARSET, method="MM"))
    assert_allclose(life.stats(), [AARSET.mean(), AARSET.var()], rtol=1e-5)


def test_an_irregular_status_is_a_warning():
    with pytest.warns(bs.FitWarning, match=r"boundary.*c -> inf") as seen:
        bs.exponentiated_weibull.fit(AARSET)
    assert seen[0].filename == __file__
    assert_allclose(bs.additive_weibull.fit(AARSET)[2], 82.335, rtol=1e-4)  # "local" is silent


@pytest.mark.parametrize(
    "guesses, options, error",
    [
        ((1, 1, 1), {}, TypeError),
        ((), {"fgamma": 1}, TypeError),
        ((), {"f1": 1, "fbeta": 1}, ValueError),
        ((), {"f0": 1, "f1": 1, "floc": 0, "fscale": 1}, ValueError),
        ((), {"method": "mps"}, ValueError),
    ],
)
def test_scipys_errors(guesses, options, error):
    with pytest.raises(error):
        bs.chen.fit(AARSET, *guesses, **options)
