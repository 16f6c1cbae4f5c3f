import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from benchmarks.verdicts import sample
from tests.fitting.test_right_values import AARSET, INSPECTED, TIED

ESTIMATES = bs.ttt_curve, bs.ttt_test, bs.smoothed_hazard, bs.u_shaped_hazard


def test_ttt_curve_of_a_complete_sample_is_the_textbook_one():
    times = bs.datasets.wang().times
    totals = np.cumsum(times) + np.arange(17, -1, -1) * times
    assert_allclose(bs.ttt_curve(times), [np.arange(19) / 18, np.append(0, totals) / times.sum()])


def test_ttt_curve_estimates_the_transform_under_censoring():
    life = bs.schabe(0.3)
    rng = np.random.default_rng(0)
    lives, limits = life.rvs(20_000, random_state=rng), rng.uniform(0, 2, 20_000)
    u, ttt = bs.ttt_curve(np.minimum(lives, limits), lives < limits)
    assert_allclose(ttt[::500], bs.ttt_transform(life, u[::500]), atol=0.015)


@pytest.mark.parametrize("censored", [False, True])
def test_ttt_test_has_its_size(censored):
    pvalues = [bs.ttt_test(sample(stats.expon(), 30, censored, seed)).pvalue for seed in range(400)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_ttt_test_rejects_any_other_hazard():
    assert bs.ttt_test(AARSET).pvalue < 0.01
    for n in 50, 100_000:
        assert 0 <= bs.ttt_test(sample(stats.weibull_min(3), n, True, 0)).pvalue < 1e-4


def test_smoothed_hazard_is_right_up_to_the_edges():
    life, rng = bs.quadratic_hazard(1, -1.5), np.random.default_rng(0)
    lives, entry = life.rvs(200_000, random_state=rng), np.maximum(rng.uniform(-1, 1, 200_000), 0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    data = bs.LifeData(np.minimum(lives, 1.5), lives < 1.5, entry=entry)
    for bandwidth in None, 0.15:
        times, hazard = bs.smoothed_hazard(data, bandwidth=bandwidth)
        assert_allclose(hazard, life.hazard(times), rtol=0.06)
    assert np.isnan(bs.smoothed_hazard(data, times=[2.0]).hazard).all()


def test_u_shaped_hazard_against_a_constrained_optimiser():
    times, failed = np.array([1, 2, 7, 8, 20, 24, 33, 35, 36, 40.0]), np.arange(10) % 5 != 4
    edges = np.concatenate([[0], times[failed], [40]])
    exposure = np.diff([np.minimum(times, edge).sum() for edge in edges])

    def best(turn):
        steps = np.delete(exposure, turn)
        signs = np.sign(np.arange(1, steps.size) - turn)  # 0 across the gap
        order = {"type": "ineq", "fun": lambda log_rate: signs * np.diff(log_rate)}
        return -optimize.minimize(
            lambda log_rate: np.exp(log_rate) @ steps - log_rate.sum(),
            np.full(steps.size, -3.0),
            constraints=order,
            tol=1e-12,
        ).fun

    logliks = [best(turn) for turn in range(exposure.size)]
    found, turn = bs.u_shaped_hazard(times, failed), np.argmax(logliks)
    assert_allclose(found.loglik, max(logliks), atol=1e-6)
    assert found.change_point == edges[turn : turn + 2].mean()
    assert_allclose(np.log(found(times[failed])).sum() - found.hazard @ exposure, found.loglik)


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_counts_stand_for_rows(estimate):
    expanded = (np.repeat(column, TIED.counts) for column in (TIED.times, TIED.failed))
    with np.printoptions(precision=9):
        assert repr(estimate(TIED)) == repr(estimate(*expanded))
    with pytest.raises(ValueError, match=r"row 0 .*exact failure times"):
        estimate(INSPECTED)
    with pytest.raises(ValueError, match="at least one failure"):
        estimate([1, 2], [0, 0])
