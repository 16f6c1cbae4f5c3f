from itertools import pairwise

import numpy as np
import pytest
from mpmath import exp, gammainc, mpf, ncdf, npdf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import bathtub_stats as bs
from tests.table import every_model, every_scipy_model


def area(life, low, high):
    points = [t for t in life.ppf([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]) if low < t < high]
    edges = [low, *points, high]
    return sum(
        integrate.quad(life.sf, a, b, epsabs=1e-13, epsrel=1e-11, limit=200)[0]
        for a, b in pairwise(edges)
    )


def check_against_quadrature(life):
    u = np.array([0.02, 0.5, 0.95])
    t, end = life.ppf(u), life.support()[1]
    assert_allclose(bs.hazard(life, t), life.pdf(t) / life.sf(t), rtol=1e-10)
    assert_allclose(bs.average_hazard(life, t), -np.log1p(-u) / t, rtol=1e-10)
    left = [area(life, age, end) for age in t]
    assert_allclose(bs.mean_residual_life(life, t), left / (1 - u), rtol=1e-8)
    assert_allclose(bs.ttt_transform(life, u), 1 - left / life.mean(), rtol=1e-7, atol=1e-10)
    assert_allclose(bs.mean_residual_life(life, 0), life.mean(), rtol=1e-9)


@every_model
def test_our_models(row):
    check_against_quadrature(row.life)


@every_scipy_model
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_scipys_models(life, kind, unit):
    check_against_quadrature(life)
    shape = bs.hazard_shape(life.dist(*life.args, scale=life.kwds["scale"] * unit))
    assert shape.kind == kind
    sign = 1 if kind == "bathtub" else -1
    for point in np.divide(shape.change_points, unit):
        rival = optimize.minimize_scalar(
            lambda t: sign * life.pdf(t) / life.sf(t), (0.9 * point, point, 1.1 * point)
        )
        assert_allclose(point, rival.x, rtol=1e-6)


@every_model
def test_closed_forms_agree_with_the_numerical_search(row):
    numerical = bs.hazard_shape(bs.series([row.life]))  # a construction has no closed form
    found = bs.hazard_shape(row.life)
    assert found.kind == numerical.kind
    assert_allclose(found.change_points, numerical.change_points, rtol=1e-7)


@pytest.mark.parametrize(
    "life, kind, count",
    [
        (bs.chen(0.1, 1), "increasing", 0),
        (bs.makeham(0.1, 1e-30), "increasing", 0),
        (bs.hjorth(1, 0), "decreasing", 0),
        (bs.chacko(1), "constant", 0),
        (bs.chacko(3), "upside-down", 1),
        (bs.additive_weibull(2, 1, 1), "constant", 0),
        (bs.exponentiated_weibull(1, 1), "constant", 0),
        (bs.exponentiated_weibull(5, 0.5), "upside-down", 1),
        (bs.exponentiated_weibull(1e-9, 7e8), "bathtub", 1),
        (bs.additive_burr12(2, 0.6, 8, 1e6, 9), "roller-coaster", 2),
        (bs.mukherjee_roy(0.4, 0.3), "bathtub", 2),
        (bs.haupt_schabe_ifr(1), "increasing", 0),
        (stats.gamma(0.5), "decreasing", 0),
        (stats.gamma(1), "constant", 0),
        (stats.gamma(50, loc=3), "increasing", 0),
        (stats.weibull_min(1), "constant", 0),
        (stats.weibull_min(1.001), "increasing", 0),
        (stats.weibull_min(150), "increasing", 0),
        (stats.lognorm(0.05), "upside-down", 1),
        (stats.lognorm(3), "upside-down", 1),
        (stats.fisk(0.8), "decreasing", 0),
        (stats.fisk(30), "upside-down", 1),
        (stats.invgauss(0.05), "upside-down", 1),
        (stats.invgauss(20), "upside-down", 1),
        (stats.fatiguelife(0.2), "upside-down", 1),
        (stats.beta(2, 0.5), "increasing", 0),
        (stats.uniform(), "increasing", 0),
        (stats.norm(1e4, 100), "increasing", 0),
        (stats.logistic(), "increasing", 0),
        (stats.exponweib(0.2, 3), "bathtub", 1),
        (stats.make_distribution(stats.gamma)(a=2.0), "increasing", 0),
    ],
)
def test_kinds(life, kind, count):
    shape = bs.hazard_shape(life)
    assert (shape.kind, len(shape.change_points)) == (kind, count)


def test_shape_within_a_range():
    life = bs.mukherjee_roy(0.4, 0.3)
    kinds = [bs.hazard_shape(life, within=r).kind for r in [(0, 0.9), (0.4, 0.9), (0.4, 2), (0, 2)]]
    assert kinds == ["decreasing", "constant", "increasing", "bathtub"]


def test_hazard_where_scipys_survival_fails():
    assert_allclose(
        bs.hazard(stats.fisk(3), [1e3, 1e5, 1e9]), [3e-3 / (1 + 1e-9), 3e-5, 3e-9], 1e-7
    )
    assert_allclose(bs.hazard(stats.weibull_min(2), 1e12), 2e12, rtol=1e-9)
    exact = mpf(2000) ** 1.5 * exp(-2000) / gammainc(2.5, 2000)
    assert_allclose(bs.hazard(stats.gamma(2.5), 2000), float(exact), rtol=1e-10)
    t = mpf(900)
    z = (t**0.5 - t**-0.5) / 0.5
    exact = npdf(z) * (t**-0.5 + t**-1.5) / ncdf(-z)
    assert_allclose(bs.hazard(stats.fatiguelife(0.5), 900), float(exact), rtol=1e-10)


def test_limits_and_far_tails():
    ages = [-1, 0, 1e3, 1e12, np.inf, np.nan]
    assert_allclose(bs.hazard(stats.expon(), ages), [0, 1, 1, 1, 1, np.nan], rtol=1e-9)
    assert_allclose(bs.mean_residual_life(stats.expon(), ages), [2, 1, 1, 1, 1, np.nan], rtol=1e-9)
    assert_allclose(bs.mean_residual_life(stats.uniform(), [0.5, 1, 2]), [0.25, 0, 0])
    assert_allclose(bs.mean_residual_life(stats.lomax(1.1), [0, 1e6]), [10, 1e7 + 10], rtol=1e-9)
    assert_allclose(bs.mean_residual_life(stats.norm(), [-50, 0]), [50, np.sqrt(2 / np.pi)])
    assert bs.mean_residual_life(stats.fisk(0.9), 1) == np.inf
    assert_array_equal(bs.ttt_transform(stats.expon(), [0, 1, 2]), [0, 1, np.nan])
    with pytest.raises(ValueError, match="infinite mean"):
        bs.ttt_transform(stats.lomax(1), 0.5)


def test_arrays_of_parameters_broadcast():
    life, t = stats.weibull_min([1, 2], scale=[[1], [2]]), 3
    assert_allclose(bs.hazard(life, t), [[1, 6], [0.5, 1.5]])
    assert_allclose(bs.mean_residual_life(life, 0), life.mean())


def test_modes():
    assert_allclose(bs.modes(stats.gamma(3, scale=1e9)), [2e9])
    assert_array_equal(bs.modes(stats.beta(0.5, 0.5)), [0, 1])
    assert_array_equal(bs.modes(stats.expon()), [0])
    assert_allclose(bs.modes(stats.lognorm(2)), [np.exp(-4)])
    assert_allclose(bs.modes(bs.gamma_mixture(0.5, 3, 200)), [2, 199])


def test_what_is_no_frozen_distribution():
    for life, error, message in [
        (bs.chen, TypeError, "frozen"),
        (bs.chen(-1, 1), ValueError, "outside its domain"),
        (stats.gamma([1, 2]), ValueError, "arrays of parameters"),
        (bs.chen([1, 2], 1), ValueError, "arrays of parameters"),
    ]:
        with pytest.raises(error, match=message):
            bs.hazard_shape(life)
