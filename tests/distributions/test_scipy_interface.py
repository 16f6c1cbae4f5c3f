"""The models as scipy distributions."""

import copy
import inspect
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._common import scipy_internals
from tests.table import every_model

with warnings.catch_warnings(action="ignore"):  # about marks that only scipy registers
    from scipy.stats.tests import test_continuous_basic as scipy_checks

# scipy exempts its own distributions from the complex-step check where their special functions
# take no complex argument; these are ours.
NO_COMPLEX_INPUT = {"gamma_mixture", "moore_lai"}
METHODS = "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumhazard", "ppf", "isf"


@pytest.fixture
def in_scipy(row, monkeypatch):
    """scipy's checks look a distribution up by its name."""
    for module in stats, stats.distributions:
        monkeypatch.setattr(module, row.name, row.dist, raising=False)
    monkeypatch.setattr(scipy_checks, "fails_cmplx", NO_COMPLEX_INPUT)


@every_model
@pytest.mark.usefixtures("in_scipy")
def test_scipys_generic_checks(row):
    threads = [1] * (
        "num_parallel_threads" in inspect.signature(scipy_checks.test_cont_basic).parameters
    )
    scipy_checks.test_cont_basic(row.name, row.usual, 500, *threads)
    scipy_checks.test_moments(row.name, row.usual, True, True, True, False)
    if len(row.usual) < 4:  # the array has a dimension for each shape
        scipy_checks.test_rvs_broadcast(row.name, row.usual)


@every_model
def test_broadcasting_and_invalid_shapes(row):
    x, scale = np.array([0.1, 0.4, 0.8]), np.array([[[1.0]], [[2.0]]])
    first = np.array([[row.usual[0]], [np.nan], [np.inf]])
    for method in METHODS:
        values = getattr(row.dist, method)(x, first, *row.usual[1:], scale=scale)
        assert values.shape == (2, 3, 3)
        assert_allclose(values[1, 0], getattr(row.dist(*row.usual, scale=2), method)(x), rtol=1e-12)
        assert np.isnan(values[:, 1:]).all()
        assert np.isnan(getattr(row.dist, method)([0.5, 0.5], *row.usual, scale=-1)).all()
        assert np.isnan(getattr(row.life, method)(np.nan))
        assert getattr(row.life, method)([]).shape == (0,)
    assert_array_equal(np.isnan(row.dist.mean(first[:, 0], *row.usual[1:])), [False, True, True])


@pytest.mark.parametrize(
    "life",
    [bs.chen(-1, 1), bs.chacko(-2.1), bs.quadratic_hazard(1, -2.1), bs.makeham_generalized(1, 7.4)],
    ids=repr,
)
def test_shapes_outside_the_domain_give_nan(life):
    assert np.isnan([life.pdf(0.5), life.hazard(0.5), life.ppf(0.5), life.mean()]).all()


@every_model
def test_ends_of_the_support_take_the_limits(row):
    life, end = row.life, row.life.support()[1]
    for function in life.pdf, life.hazard:
        near_start = function(1e-200)
        expected = np.inf if near_start > 1e10 else near_start
        assert_allclose(function(0), expected, rtol=1e-9, atol=1e-10)
        assert function(-1) == 0
    near_end = life.hazard(1e200 if end == np.inf else 1 - 1e-15)
    assert_allclose(life.hazard(end), np.inf if near_end > 1e10 else near_end, atol=1e-10)
    assert (life.cumhazard(0), life.cumhazard(end), life.pdf(np.inf)) == (0, np.inf, 0)


@every_model
def test_long_arrays_agree_with_short_ones(row):
    q = np.random.default_rng(0).random(40_000)
    x = row.life.ppf(q)
    assert_allclose(x[::400], row.life.ppf(q[::400]), rtol=1e-11)
    assert_allclose(row.life.cdf(x), q, rtol=1e-9)


@every_model
def test_pickle_copy_and_make_distribution(row):
    life = row.dist(*row.usual, scale=3)
    for twin in pickle.loads(pickle.dumps(life)), copy.copy(life), copy.deepcopy(life):
        assert twin.hazard(0.5) == life.hazard(0.5)
    variable = stats.make_distribution(row.dist)(
        **dict(zip(row.dist.shapes.split(", "), row.usual))
    )
    ours = (
        row.life.pdf(0.5),
        row.life.sf(0.5),
        row.life.ppf(0.3),
        row.life.mean(),
        row.life.entropy(),
    )
    theirs = (
        variable.pdf(0.5),
        variable.ccdf(0.5),
        variable.icdf(0.3),
        variable.mean(),
        variable.entropy(),
    )
    assert_allclose(theirs, ours, rtol=1e-9)


def test_scipys_fitting_and_testing_functions():
    times, right = bs.datasets.aarset().times, (0.0204782, 0.344351)
    bounds = {"lam": (1e-4, 1), "beta": (0.1, 1)}
    assert_allclose(stats.fit(bs.chen, times, bounds).params[:2], right, rtol=1e-3)
    known = {"loc": 0, "scale": 1}
    test = stats.goodness_of_fit(bs.chen, times, known_params=known, n_mc_samples=49, rng=0)
    assert_allclose(test.fit_result.params[:2], right, rtol=1e-5)
    assert test.pvalue < 0.05
    sample = bs.chen.rvs(*right, size=500, random_state=1)
    assert stats.kstest(sample, bs.chen.cdf, right).pvalue > 0.05
    assert stats.probplot(sample, right, dist=bs.chen)[1][2] > 0.99


def test_from_published_refuses_what_is_outside_the_domain():
    with pytest.raises(ValueError, match="outside the domain of haupt_schabe"):
        bs.haupt_schabe.from_published(beta=-0.25, T=10)
    with pytest.raises(TypeError, match="lam, beta, scale"):
        bs.chen.from_published(1, 1, loc=3)


def test_the_private_scipy_names_have_not_moved():
    """Each line names one thing that `scipy_internals.py` takes from scipy's internals."""
    assert isinstance(stats.norm(), scipy_internals.rv_continuous_frozen), "rv_continuous_frozen"
    assert scipy_internals.shape_domains(stats.gamma)["a"].low == 0, "_ShapeInfo.endpoints"
    assert scipy_internals.integer_shapes(stats.erlang) == ["a"], "_ShapeInfo.integrality"
    assert scipy_internals.split_arguments(stats.gamma, (2,), {"scale": 3}) == ((2,), 0, 3), (
        "_parse_args"
    )
    assert scipy_internals.has_own_quantiles(stats.gamma), "rv_continuous._ppf"
    parts = scipy_internals.censored_parts(
        stats.CensoredData([1], left=[2], right=[3], interval=[[4, 5]])
    )
    assert [part.tolist() for part in parts] == [[1], [2], [3], [[4, 5]]], "CensoredData's arrays"
