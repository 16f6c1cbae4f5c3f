"""The sampler of latent curves, against posteriors by brute force.

Each tolerance is four standard errors of the sampler's own noise, at 100 effective draws.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bathtub_stats as bs
from bathtub_stats._answers.averaging import formulas
from bathtub_stats._answers.averaging.flexible import flexible_draws
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.inference.draws import Draws
from bathtub_stats._fitting.latent import sampler
from bathtub_stats._fitting.latent.log_hazard import LogHazard
from bathtub_stats._fitting.latent.members import MemberCells
from bathtub_stats._fitting.latent.normal import FIXED, Level
from bathtub_stats._fitting.sample import Sample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the public callers are quiet
EDGES = np.array([0, 1, 2.0])
BASIS = np.array([[1, -0.5], [1, 0.5]])  # a level and a slope
NOISE = 4 / np.sqrt(100)


def cells_of(data, members):
    return MemberCells.of(data, np.asarray(members), EDGES)


def assert_alike(draws, values, weights):
    """The means, and the shares below the true quartiles and outer deciles."""
    mean = np.average(values, weights=weights)
    spread = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    assert abs(draws.mean() - mean) < NOISE * spread
    shares = np.array([0.1, 0.25, 0.75, 0.9])
    marks = np.quantile(values, shares, weights=weights, method="inverted_cdf")
    found = np.mean(draws[:, None] <= marks, axis=0)
    assert np.all(np.abs(found - shares) < NOISE * np.sqrt(shares * (1 - shares)))


def half_t(rng, *shape):
    return np.abs(rng.standard_t(2, shape))


@pytest.mark.parametrize("seed", range(3))
def test_three_groups_against_draws_from_the_prior(seed):
    """One has exact failures, one has failures in intervals, and one has none."""
    data = bs.LifeData.intervals(
        [0.3, 0.6, 1.4, 2, 0, 0.5, 2, 2], [0.3, 0.6, 1.4, np.inf, 2, 2, np.inf, np.inf], [1, 1, 1, 2, 1, 2, 3, 4]
    )  # fmt: skip
    levels = [Level([0], [1.0, 1.0], FIXED), Level([0, 0, 0], [0.8, 0.6], [0, 1])]
    model = LogHazard(
        cells_of(data, [0, 0, 0, 0, 1, 1, 1, 2]), BASIS, -1.0, levels, np.zeros((3, 0))
    )
    chains = sampler.sample_latent(model, np.random.default_rng(seed), thinning=3)

    rng = np.random.default_rng(100)
    size = 400_000
    spreads = half_t(rng, size, 1, 2)
    curves = rng.normal(size=(size, 1, 2)) + spreads * [0.8, 0.6] * rng.normal(size=(size, 3, 2))
    (a1, a2), (b1, b2), (c1, c2) = np.exp(np.clip(curves @ BASIS.T - 1, -50, 50)).transpose(1, 2, 0)
    weights = a1**2 * a2 * np.exp(-3.9 * a1 - 2.4 * a2)
    weights *= -np.expm1(-b1 - b2) * np.expm1(-b1 / 2 - b2) ** 2 * np.exp(-4 * b1 - 3 * b2)
    weights *= np.exp(-4 * (c1 + c2))

    drawn = model.curves(chains.coefficients)
    for group, term in np.ndindex(3, 2):
        assert_alike(drawn[:, group, term], curves[:, group, term], weights)
    for term in range(2):
        assert_alike(np.log(chains.spreads[:, term]), np.log(spreads[:, 0, term]), weights)
    assert not chains.notes


def sparse_log(rng, units):
    ends = rng.uniform(0.2, 2, units)
    counts = rng.poisson(0.3 * ends * rng.lognormal(-0.5, 1, units))
    owners = np.repeat(range(units), counts)
    ages = np.append(rng.uniform(0, ends[owners]), ends)
    ids = np.append(owners, range(units))
    log = bs.LifeData(ages, np.arange(ages.size) < owners.size, unit_ids=ids, repairs="minimal")
    return log, counts, ends


@pytest.mark.parametrize("seed", range(3))
def test_the_spread_of_a_sparse_log_against_quadrature(seed):
    """Laplace's approximation alone puts it too low."""
    rng = np.random.default_rng(seed)
    log, counts, ends = sparse_log(rng, 600)
    levels = [Level([0], [5.0, 1e-3], FIXED), Level(np.zeros(600, int), [0.5], [0])]
    model = LogHazard(cells_of(log, log._history["unit"]), BASIS, 0.0, levels, np.zeros((600, 0)))
    chains = sampler.sample_latent(model, rng)

    means, spreads, logs = (
        np.linspace(-3, -0.5, 120),
        np.linspace(0.1, 2, 150),
        np.linspace(-12, 5, 300),
    )
    each = stats.poisson.pmf(counts[:, None], ends[:, None] * np.exp(logs))
    heights = np.array(
        [np.log(each @ stats.norm.pdf(logs[:, None], means, s)).sum(axis=0) for s in spreads]
    )
    heights += stats.norm.logpdf(means, 0, 5) + stats.t.logpdf(spreads / 0.5, 2)[:, None]
    weights = special.softmax(heights)
    assert_alike(0.5 * chains.spreads[:, 0], spreads, weights.sum(axis=1))
    assert_alike(chains.coefficients[0][:, 0, 0], means, weights.sum(axis=0))


def test_the_quadratic_has_the_slopes_of_the_likelihood():
    """With units in two groups, a covariate, an interval and a cutoff."""
    data = bs.LifeData.intervals([0.3, 2, 1.1, 2, 1.5, 0.7], [0.3, np.inf, 1.9, np.inf, 1.5, 0.7], cutoff=[np.inf] * 4 + [2, np.inf])  # fmt: skip
    levels = [Level([0], [1.0] * 3, FIXED), Level([0, 0], [1.0] * 2, 0), Level([0, 0, 1], [1.0], 1)]
    covariates = np.array([[0.5], [-1], [2]])
    model = LogHazard(cells_of(data, [0, 0, 1, 1, 2, 2]), BASIS, -1.0, levels, covariates)
    rng = np.random.default_rng(0)
    top, groups, units = (0.3 * rng.normal(size=(1, *shape)) for shape in ((1, 3), (2, 2), (3, 1)))
    steps = 1e-6 * np.eye(3)[:, None]
    rises = model.logliks([top + steps, groups, units]) - model.logliks(
        [top - steps, groups, units]
    )
    totals = (
        top[0] + np.pad(groups[0, [0, 0, 1]], [(0, 0), (0, 1)]) + np.pad(units[0], [(0, 0), (0, 2)])
    )
    (quadratic,) = model.quadratic([top, groups, units])
    slopes = quadratic[:, :-1, -1] - np.einsum("mkl,ml->mk", quadratic[:, :-1, :-1], totals)
    assert_allclose(slopes, rises.T / 2e-6, atol=1e-6)


def test_an_answer_says_if_its_chains_have_not_mixed(monkeypatch):
    monkeypatch.setattr(sampler._Walk, "_turn_noise", lambda *_: None)
    monkeypatch.setattr(sampler, "FREEDOM", 1e-9)  # the spreads then wander apart
    monkeypatch.setattr(sampler, "_EFFORTS", [1])
    groups = bs.compare_groups([12, 30, 41, 60, 35, 80, 115, 170], list("AAAABBBB"))
    assert any("has not mixed" in note for note in groups["A"].notes)
    assert "has not mixed" in " ".join(str(bs.report(groups)).split())


@pytest.mark.parametrize("seed", range(3))
def test_heavy_tails_against_draws_from_the_prior(seed):
    """The data ask for a slope far out in the tail of its prior."""
    data = bs.LifeData([1.2, 1.4, 1.5, 1.7, 1.9, 2], [1] * 5 + [0], [3] * 5 + [5])
    level = Level([0], [2.0, 0.3], [FIXED, 0], [False, True])
    model = LogHazard(cells_of(data, [0] * 6), BASIS, -1.0, [level], np.zeros((1, 0)))
    (drawn,) = sampler.sample_latent(model, np.random.default_rng(seed), turns=3).coefficients
    rng = np.random.default_rng(100)
    size = 1_000_000
    curves = np.array(
        [2 * rng.normal(size=size), 0.3 * half_t(rng, size) * rng.standard_t(2, size)]
    )
    first, second = np.exp(np.clip(BASIS @ curves - 1, -40, 40))
    weights = second**15 * np.exp(-20 * first - 13.1 * second)
    for term in range(2):
        assert_alike(drawn[:, 0, term], curves[term], weights)


def test_an_average_says_if_its_particles_are_stuck(monkeypatch):
    monkeypatch.setattr(formulas, "_CAREFUL", formulas._CAREFUL._replace(particles=10))
    monkeypatch.setattr(formulas, "_FEWEST_PARTICLES", 10)
    assert any("has not mixed" in note for note in bs.average_fits([3, 5, 9, 14], ["chen"]).notes)


@pytest.mark.parametrize("seed", range(2))
def test_the_flexible_hazard_finds_a_sharp_bend(seed):
    """Aarset's last 11 devices fail within five hours. A gentle rise is a lower mode."""
    sample = Sample.actuarial(with_rounding(bs.datasets.aarset()))
    drawn, notes = flexible_draws(sample, np.random.default_rng(seed))
    before, after = np.median(Draws([drawn]).log_hazard([80, 86]), axis=1)
    assert after - before > np.log(20)
    assert not notes
