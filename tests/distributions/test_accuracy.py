"""Every model against mpmath, from H = 1e-30 to H = 600."""

from itertools import pairwise

import numpy as np
import pytest
from mpmath import exp, expm1, log, log1p, mp, mpf, quad
from numpy.testing import assert_allclose

import bathtub_stats as bs
from bathtub_stats._common.numerics.incomplete_beta import running_beta_area
from tests.table import every_model, rate

LEVELS = [1e-30, 1e-14, 1e-7, 1e-3, 0.02, 0.3, 1, 3, 12, 33, 150, 600]
ONE_ROUNDING = mpf(2) ** -52


def times_at(life, levels):
    levels = np.array(levels)
    x = np.where(levels < 1, life.ppf(-np.expm1(-levels)), life.isf(np.exp(-levels)))
    return x[(x > 1e-290) & (x < min(life.support()[1] * (1 - 1e-15), 1e290))]


def exact_values(row, shapes, x):
    def cumhazard(u):
        return row.cumhazard(u, *map(mpf, shapes))

    total, hazard = cumhazard(x), rate(cumhazard, x)
    return {
        "logsf": -total,
        "cdf": -expm1(-total),
        "logcdf": log(-expm1(-total)) if total < 1 else log1p(-exp(-total)),
        "logpdf": log(hazard) - total,
        "hazard": hazard,
    }


def digits_for(x, log_value):
    """Enough that the plain formulas survive their cancellations, where x or the value is tiny."""
    return 120 + int(max(0, -np.log10(x)) + max(0, -log_value / np.log(10)))


@every_model
def test_functions_of_time(row):
    for shapes in [row.usual, *row.extremes]:
        life = row.dist(*shapes)
        beside_bottom = [t * (1 + 1e-6) for t in bs.hazard_shape(life).change_points[:1]]
        for x in [*times_at(life, LEVELS), *beside_bottom]:
            if not 1e-31 < life.cumhazard(x) < 601:
                continue
            with mp.workdps(digits_for(x, min(life.logsf(x), life.logpdf(x)))):
                here = exact_values(row, shapes, mpf(x))
                errors = {name: abs(getattr(life, name)(x) - here[name]) for name in here}
                # A log density passes through 0, where only its absolute error can be small.
                allowed = {n: 1e-11 * max(abs(here[n]), n == "logpdf") for n in here}
                assert all(map(mp.isfinite, here.values())), ("too few digits", shapes, x)
                if all(errors[name] <= allowed[name] for name in here):
                    continue
                rounded = exact_values(row, shapes, x * (1 - ONE_ROUNDING))
                for name in here:
                    slack = abs(rounded[name] - here[name])
                    assert errors[name] <= allowed[name] + slack, (name, shapes, x)


@every_model
def test_quantiles(row):
    for shapes in [row.usual, *row.extremes]:
        life = row.dist(*shapes)
        cases = [(life.ppf, q, -log1p(-mpf(q))) for q in (1e-30, 1e-9, 0.01, 0.5, 1 - 1e-9)]
        cases += [(life.isf, q, -log(mpf(q))) for q in (1 - 1e-9, 0.5, 1e-3, 1e-20, 1e-260)]
        for function, q, level in cases:
            x = mpf(function(q))
            with mp.workdps(digits_for(max(float(x), 1e-300), -level)):
                # The true quantile lies between these two, or the cdf is flat to rounding.
                below, above = min(x * (1 - mpf(1e-11)), 1e300), max(x * (1 + mpf(1e-11)), 1e-300)
                if below > 1e-300:
                    assert row.cumhazard(mpf(below), *map(mpf, shapes)) <= level * (
                        1 + 2 * ONE_ROUNDING
                    ), (shapes, q)
                if above < min(life.support()[1], 1e300):
                    assert row.cumhazard(mpf(above), *map(mpf, shapes)) >= level * (
                        1 - 2 * ONE_ROUNDING
                    ), (shapes, q)


@every_model
def test_moments_and_entropy(row):
    life, shapes = row.life, list(map(mpf, row.usual))
    # Gauss's rule in log time, on panels narrow enough for the mpmath formula to need no more.
    levels = np.concatenate([np.geomspace(1e-16, 0.05, 14), np.geomspace(0.08, 90, 22)])
    corners = [0.3, 1.0] if row.name in ("mukherjee_roy", "sectional_weibull") else []
    edges = np.log(np.union1d(times_at(life, levels), corners))
    # Where hardly a unit fails, as after a weak batch, the levels leave a panel too wide.
    gaps = np.flatnonzero((np.diff(edges) > 0.5) & (edges[:-1] > np.log(life.ppf(0.01))))
    edges = np.union1d(edges, np.linspace(edges[gaps], edges[gaps + 1], 4))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    x = np.exp(edges[:-1, None] + half * (1 + nodes)).ravel()
    with mp.workdps(70):
        log_density = np.array([float(exact_values(row, shapes, mpf(u))["logpdf"]) for u in x])
    mass = np.exp(log_density) * x * (half * weights).ravel()
    mean = mass @ x
    second, third, fourth = (mass @ (x - mean) ** order for order in (2, 3, 4))
    expected = [mean, second, third / second**1.5, fourth / second**2 - 3]
    assert_allclose(life.stats("mvsk"), expected, rtol=1e-9)
    assert_allclose(life.moment(3), mass @ x**3, rtol=1e-9)
    assert_allclose(life.entropy(), -mass @ log_density, rtol=1e-9)


@pytest.mark.parametrize("lam, beta", [(1e-6, 0.12), (1e4, 0.2), (1e-8, 150)])
def test_moments_at_any_scale(lam, beta):
    def moment(order):
        def integrand(h):
            return log1p(h / lam) ** (mpf(order) / beta) * exp(-h)

        size = integrand(mpf(2))  # mpmath's tolerance is absolute
        return size * quad(lambda h: integrand(h) / size, [0, 1e-8, 1e-4, 0.01, 1, 5, 20, 100, 800])

    with mp.workdps(30):
        expected = [float(moment(1)), float(moment(2) - moment(1) ** 2)]
    assert_allclose(bs.chen(lam, beta).stats(), expected, rtol=1e-9)


@every_model
def test_moments_at_extreme_shapes(row):
    """Against a fixed rule on thousands of panels, applied to the density that is tested above."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    for shapes in row.extremes:
        life = row.dist(*shapes)
        if (
            life.pdf(life.support()[1]) > 1e3
            or life.sf(1e50) > 1e-200
            or life.std() < 1e-6 * life.mean()
        ):
            continue  # floats cannot resolve these on any grid
        x = times_at(life, np.geomspace(1e-17, 500, 600))
        even = np.geomspace(*times_at(life, [1e-12, 20]), 6000)
        end = [1.0] if life.support()[1] == 1 or x[0] < 1 < x[-1] else []
        edges = np.log(np.unique(np.concatenate([x, even, end, life.dist._corners(*shapes)])))
        half = np.diff(edges)[:, None] / 2
        x = np.exp(edges[:-1, None] + half * (1 + nodes)).ravel()
        mass = life.pdf(x) * x * (half * weights).ravel()
        mean, entropy = mass @ x, -mass[mass > 0] @ life.logpdf(x[mass > 0])
        assert_allclose(
            life.stats(), [mean, mass @ (x - mean) ** 2], rtol=1e-9, err_msg=str(shapes)
        )
        assert_allclose(life.entropy(), entropy, rtol=1e-9, atol=1e-12, err_msg=str(shapes))


def test_heavy_tails_have_only_their_lower_moments():
    lomax = bs.hjorth(1.5, 0)
    assert_allclose(lomax.mean(), 2, rtol=1e-9)
    assert lomax.var() == bs.hjorth(0.9, 0).mean() == np.inf


def test_a_mean_of_lives_near_the_largest_float():
    a, c = 1e50, 0.01  # the median is 2e206

    def integrand(y):
        return (y / 100) ** (1 / mpf(c)) * a * exp(-y + (a - 1) * log1p(-exp(-y)))

    with mp.workdps(30):
        expected = float(quad(integrand, [108, 113, 116, 120, 140, 200, 500]))
    assert_allclose(bs.exponentiated_weibull.mean(a, c, scale=1e-200), expected, rtol=1e-9)


def test_exponentiated_weibull_where_scipy_overflows():
    assert_allclose(bs.exponentiated_weibull.logpdf(0.001, 0.005, 150), 1.43925674729, rtol=1e-11)
    assert_allclose(bs.exponentiated_weibull.cdf(0.001, 0.005, 150), 0.0056234132519, rtol=1e-11)
    assert_allclose(bs.exponentiated_weibull.logsf(40, 0.5, 2), -1600.69314718, rtol=1e-11)


@pytest.mark.parametrize("a, b, p", [(0.4, 0.7, 0.0), (3.0, 2.0, 0.2), (0.05, 6.0, 1e-4)])
def test_a_running_sum_of_beta_areas(a, b, p):
    x = np.sort(np.random.default_rng(0).random(300))
    with np.errstate(all="ignore"):
        found = running_beta_area(*map(np.float64, (2, a, b, p)), x)
    with mp.workdps(30):
        # In v = (u + p)**a the integrand has no pole at 0.
        ends = [(mpf(end) + p) ** a for end in (0, *x[::60], x[-1])]
        steps = [
            quad(
                lambda v: 2 / a * (1 + p - v ** (1 / mpf(a))) ** (-b - 1),
                mp.linspace(*span, 9),
            )
            for span in pairwise(ends)
        ]
    assert_allclose([*found[::60], found[-1]], np.cumsum(steps).astype(float), rtol=1e-9)
