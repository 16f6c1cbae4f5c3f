"""What must hold for every model, over drawn shapes and scales."""

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import differentiate

import bathtub_stats as bs
from bathtub_stats._distributions.catalogue import CATALOGUE
from tests.table import TABLE, every_model

SHARES = np.array([1e-6, 0.003, 0.1, 0.37, 0.7, 0.96])
# For what defines a lifetime: F starts at 0 and rises, and f / (1 - F) is the hazard.
many_examples = settings(max_examples=max(25, settings().max_examples))


def draw_life(data, row):
    shapes = [usual * 3 ** data.draw(st.floats(-1, 1)) for usual in row.usual]
    assume(not np.isnan(row.dist.support(*shapes)[0]))
    return row.dist(*shapes, scale=10 ** data.draw(st.floats(-6, 6)))


def test_the_table_lists_every_model():
    assert {row.name for row in TABLE} == {model.name for model in CATALOGUE}
    assert len(TABLE) == 31


@every_model
@many_examples
@given(data=st.data())
def test_cdf_rises_from_zero_to_one(row, data):
    life = draw_life(data, row)
    t = np.concatenate([[0], life.median() * np.geomspace(1e-200, 1e200, 801), [np.inf]])
    cdf = life.cdf(np.union1d(t, life.ppf(np.linspace(0, 0.999, 200))))
    assert (cdf[0], cdf[-1]) == (0, 1)
    assert np.all(np.diff(cdf) >= -2e-16)
    for function in life.pdf, life.logpdf, life.logcdf, life.logsf, life.hazard:
        assert not np.isnan(function(t)).any()


@every_model
@many_examples
@given(data=st.data())
def test_hazard_is_the_published_one(row, data):
    life = draw_life(data, row)
    ours = dict(zip([*row.dist.shapes.split(", "), "scale"], [*life.args, life.kwds["scale"]]))
    published = row.dist._published(ours)
    t = life.ppf(SHARES)
    with mp.workdps(60):
        exact = {name: mpf(value) for name, value in published.items()}
        expected = [float(row.published_hazard(mpf(age), **exact)) for age in t]
    assert_allclose(life.pdf(t) / (1 - life.cdf(t)), expected, rtol=1e-9)
    assert_allclose(life.hazard(t), expected, rtol=1e-9)
    assert_allclose(row.dist.from_published(**published).hazard(t), expected, rtol=1e-9)


@every_model
@given(data=st.data())
def test_hazard_is_the_derivative_of_the_cumulative_hazard(row, data):
    life = draw_life(data, row)
    t = life.ppf(SHARES)
    step = 1e-4 * np.minimum(1, life.support()[1] / t - 1)
    slope = differentiate.derivative(
        lambda y, t, step: life.cumhazard(t * (1 + y * step)), 0.0, args=(t, step), maxiter=1
    ).df / (t * step)
    # On a plateau, H changes by less over the step than its own last digit.
    rounding = 100 * np.spacing(life.cumhazard(t)) / (t * step)
    assert np.all(np.abs(life.hazard(t) - slope) <= np.maximum(1e-6 * slope, rounding))


@every_model
@given(data=st.data())
def test_quantiles_invert_the_tails(row, data):
    life = draw_life(data, row)
    early, late = life.ppf([1e-12, *SHARES]), life.isf([1e-4, 0.01, 0.4, 0.9])
    # On a plateau, the last digit of the cdf spans many ages.
    rounding = 4 * np.spacing(life.cdf(early)) / life.pdf(early)
    assert np.all(np.abs(life.ppf(life.cdf(early)) - early) <= np.maximum(1e-10 * early, rounding))
    assert_allclose(life.isf(life.sf(late)), late, rtol=1e-10)
    assert_allclose(life.cdf(early), [1e-12, *SHARES], rtol=1e-8)
    assert_array_equal(life.ppf([0, 1]), life.support())


@every_model
@given(data=st.data())
def test_hazard_shape_agrees_with_a_dense_grid(row, data):
    life = draw_life(data, row)
    t = np.unique(life.ppf(np.linspace(0.001, 0.999, 2000)))
    change = np.diff(np.log(life.hazard(t)))
    moving = np.flatnonzero(np.abs(change) > 1e-11)
    turns = moving[1:][np.diff(np.sign(change[moving])) != 0]
    found = bs.hazard_shape(life, within=(t[1], t[-2])).change_points
    assume(all(2 < turn < t.size - 3 for turn in turns))
    if row.name == "mukherjee_roy":
        found = found[1:]  # the grid sees the end of the flat bottom
        assume(turns.size == len(found))
    assert len(found) == turns.size
    assert all(t[turn - 1] <= time <= t[turn + 1] for turn, time in zip(turns, found))
