import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bathtub_stats as bs
from tests.fitting.test_right_values import AARSET

BETA = 0.3


def haupt_schabe_ttt(u):
    return u * (2 * BETA + (1 - BETA) * u - 2 * u * u / 3) / (BETA + 1 / 3)


def weibulls(*pairs):
    return [stats.weibull_min(c, scale=scale) for c, scale in pairs]


# Each construction, and the known distribution that it must give.
TWINS = {
    "polynomial hazard": (lambda: bs.from_hazard(np.polynomial.Polynomial([1, -1.6, 1])), bs.quadratic_hazard(1, -1.6)),
    "hazard that touches 0": (lambda: bs.from_hazard(lambda t: t * t - 2 * t + 1), bs.quadratic_hazard(1, -2)),
    "constant hazard": (lambda: bs.from_hazard(lambda t: 1e-9), stats.expon(scale=1e9)),
    "singular hazard": (lambda: bs.from_hazard(lambda t: 0.05 * t**-0.75 * np.exp(t**0.25)), bs.chen(0.2, 0.25)),
    "finite hazard": (lambda: bs.from_hazard(lambda t: 1 / (0.9 + t) + 1 / (3 - t), support=(0, 3)), bs.schabe(0.3, scale=3)),
    "cumhazard": (lambda: bs.from_cumhazard(lambda t: 0.02 * np.expm1(t**0.35)), bs.chen(0.02, 0.35)),
    "scalar cumhazard": (lambda: bs.from_cumhazard(lambda t: math.expm1(t)), bs.makeham(0, 1)),
    "glaser": (lambda: bs.from_glaser(lambda t: 0.5 / t + 1e-6), stats.gamma(0.5, scale=1e6)),
    "narrow glaser": (lambda: bs.from_glaser(lambda t: (t - 500) / 4), stats.truncnorm(-250, np.inf, 500, 2)),
    "finite glaser": (lambda: bs.from_glaser(lambda t: 0.4 / t + 1 / (1 - t), support=(0, 1)), stats.beta(0.6, 2)),
    "cubic ttt": (lambda: bs.from_ttt(haupt_schabe_ttt, mean=(BETA + 1 / 3) / (1 + 2 * BETA)), bs.haupt_schabe(BETA)),
    "diagonal ttt": (lambda: bs.from_ttt(lambda u: u, mean=7), stats.expon(scale=7)),
    "transformed": (lambda: bs.transformed(stats.expon(), lambda t: np.log1p(t / 0.2) ** 2), bs.chen(0.2, 0.5)),
    "bounded transform": (lambda: bs.transformed(stats.expon(), lambda t: t / (1 + t)), bs.integrated_beta(1, 1, 1)),
    "series": (lambda: bs.series(weibulls((0.5, 4), (5, 1))), bs.additive_weibull(0.5, 0.5, 5)),
    "mixture": (lambda: bs.mixture([stats.gamma(0.6), stats.gamma(5)], [0.3, 0.7]), bs.gamma_mixture(0.3, 0.6, 5)),
    "sectional": (lambda: bs.sectional([stats.weibull_min(0.5), stats.weibull_min(0.5)], 1), stats.weibull_min(0.5)),
    "truncated": (lambda: bs.truncated(stats.lomax(1, scale=0.3), high=1), bs.schabe(0.3)),
    "truncated normal": (lambda: bs.truncated(stats.norm(1, 2), 0.5, 4), stats.truncnorm(-0.25, 1.5, 1, 2)),
    "residual life": (lambda: bs.residual_life(stats.lomax(9), 1e6), stats.lomax(9, scale=1e6 + 1)),
    "residual life far out": (lambda: bs.residual_life(bs.makeham(0, 1), 10), bs.makeham(0, np.exp(10))),
}  # fmt: skip


@pytest.mark.parametrize("name", TWINS)
def test_a_construction_gives_the_known_distribution(name):
    life, twin = TWINS[name][0](), TWINS[name][1]
    q = np.array([1e-6, 0.01, 0.3, 0.8, 0.999])
    t = twin.ppf(q)
    assert_allclose(life.cdf(t), q, rtol=1e-7)
    assert_allclose(life.sf(t), 1 - q, rtol=1e-6)
    assert_allclose(life.pdf(t), twin.pdf(t), rtol=1e-6)
    assert_allclose(life.hazard(t), bs.hazard(twin, t), rtol=1e-6)
    assert_allclose(life.ppf(q), t, rtol=1e-7)
    assert_allclose(life.stats(), twin.stats(), rtol=1e-7)
    assert_allclose(life.support(), twin.support(), rtol=1e-8)
    assert_allclose(life.hazard(life.support()), bs.hazard(twin, twin.support()), rtol=1e-4)
    assert bs.hazard_shape(life).kind == bs.hazard_shape(twin).kind
    everywhere = np.concatenate([[-1, 0], np.geomspace(1e-300, 1e300, 25), [np.inf]])
    for function in life.pdf, life.cdf, life.logsf, life.hazard:
        assert not np.isnan(function(everywhere)).any()


def test_a_light_tailed_ttt_has_no_end():
    life = bs.from_ttt(lambda u: special.gammainc(0.5, -np.log1p(-u)), mean=special.gamma(1.5))
    assert life.support()[1] == np.inf
    assert_allclose(life.ppf([0.1, 0.999]), stats.weibull_min(2).ppf([0.1, 0.999]), rtol=1e-6)


def test_sections_keep_the_survival_continuous():
    life = bs.sectional([stats.expon(scale=1 / 3), stats.expon(), stats.expon(scale=0.2)], [1, 4])
    assert_allclose(life.cumhazard([0.5, 1, 2, 5]), [1.5, 3, 4, 11])
    shape = bs.hazard_shape(life)
    assert shape.kind == "bathtub"
    assert_allclose(shape.change_points, [1, 4])


def test_constructions_compose_and_pickle():
    weak, strong = stats.expon(scale=5), bs.series(weibulls((1, 1e4), (4, 1e3)))
    life = pickle.loads(pickle.dumps(bs.residual_life(bs.mixture([weak, strong], [0.1, 0.9]), 30)))
    survival = 0.1 * weak.sf([30, 530]) + 0.9 * strong.sf([30, 530])
    assert_allclose(life.sf(500), survival[1] / survival[0])
    assert stats.kstest(life.rvs(300, random_state=0), life.cdf).pvalue > 0.01


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_family_from_a_formula_can_be_fitted(unit):
    hjorth = bs.from_hazard(lambda t, delta, theta, beta: delta * t + theta / (1 + beta * t))
    fit, twin = (bs.censored_fit(dist, AARSET * unit) for dist in (hjorth, bs.hjorth))
    assert fit.status == "maximum"
    found = [(fit.params[name], fit.stderr[name]) for name in twin.published]
    assert_allclose(found, list(twin.published.values()), rtol=2e-3)


def test_a_family_keeps_its_hazard_positive():
    family = bs.from_cumhazard(
        lambda t, a, b, c: a * t + b * t**2 / 2 + c * t**3 / 3, domains={"b": (-np.inf, np.inf)}
    )
    assert_allclose(bs.censored_fit(family, AARSET).loglik, -222.0331, atol=1e-3)
    assert np.isnan(family.pdf(0.1, 1, -3, 1))
    with pytest.raises(ValueError, match="negative near"):
        family(1, -3, 1)


@pytest.mark.parametrize(
    "build, reason",
    [
        (lambda: bs.from_hazard(lambda t: (t - 50) ** 2 - 0.1), r"negative near t = 49\.[6-9]"),
        (lambda: bs.from_hazard(lambda t: np.exp(-t)), "never fail"),
        (lambda: bs.from_hazard(lambda t: 1.0, support=(0, 5)), "never fail"),
        (lambda: bs.from_hazard(lambda t: 1 / t), "infinite from the start"),
        (lambda: bs.from_hazard(lambda t: np.sqrt(t - 1)), "NaN"),
        (lambda: bs.from_hazard(lambda t, scale: 1 / scale), "reserves"),
        (lambda: bs.from_hazard(lambda t, a: a, domains={"b": (0, 1)}), "no parameter"),
        (lambda: bs.from_hazard(lambda t: 1, support=(-1, np.inf)), "negative"),
        (lambda: bs.from_cumhazard(lambda t: 1 + t), "not 0 at t = 0"),
        (lambda: bs.from_cumhazard(lambda t: t + 2 * np.sin(t)), "negative"),
        (lambda: bs.from_cumhazard(lambda t: t / (1 + t)), "never fail"),
        (lambda: bs.from_glaser(lambda t: -1), "infinite area"),
        (lambda: bs.from_glaser(lambda t: 1 / t + 1), "infinite area"),
        (lambda: bs.from_glaser(lambda t: 1 / (1 + t)), "infinite area"),
        (lambda: bs.from_ttt(lambda u: u / 2), r"phi\(1\) = 1"),
        (lambda: bs.from_ttt(lambda u: u + np.sin(2 * np.pi * u) / 2), "does not increase"),
        (lambda: bs.transformed(stats.expon(), lambda t: 1 / t), "must increase"),
        (lambda: bs.transformed(stats.expon(), lambda t: np.minimum(t, 1)), "must increase"),
        (lambda: bs.transformed(stats.expon(), np.log), "negative"),
        (lambda: bs.series([stats.norm()]), "can be negative"),
        (lambda: bs.series([]), "one or more"),
        (lambda: bs.mixture(weibulls((1, 1), (2, 1)), [0.5, 0.6]), "sum to 1, not 1.1"),
        (lambda: bs.mixture(weibulls((1, 1), (2, 1)), [1.5, -0.5]), "0 or more"),
        (lambda: bs.sectional(weibulls((1, 1), (2, 1)), [1, 2]), "need 1 breaks"),
        (lambda: bs.sectional([stats.uniform(), stats.expon()], 2), "no unit reaches"),
        (lambda: bs.truncated(stats.expon(), 3, 2), "low < high"),
        (lambda: bs.residual_life(stats.uniform(), 1), "No unit"),
    ],
)
def test_what_is_no_lifetime_distribution_is_refused(build, reason):
    with pytest.raises(ValueError, match=reason):
        build()
