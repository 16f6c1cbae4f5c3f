"""Regressions on bathtub baselines: do they reach the best likelihood, and do they cover?

The rival writes the likelihood from its definition, with the distributions' public methods.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import optimize

import bathtub_stats as bs

from .search_study import TOLERANCE

BASELINES = {
    "makeham_modified": (0.6,),
    "xie_weibull": (0.3, 0.6),
    "modified_weibull": (0.24, 0.35),
    "hjorth": (0.3, 0.01),
    "additive_weibull": (0.5, 0.6, 5),
}
EFFECTS = "time", "hazard"
SLOPES, SCALE = np.array([0.4, -0.6]), 100.0
STEEPEST = 100  # a wear-out exponent past this is the rival on its way up a spike


def simulate(name, effect, n, seed):
    """A numeric covariate and a 0/1 one. In every other sample a third of the units run on."""
    rng, life = (
        np.random.default_rng([13, n, seed]),
        getattr(bs, name)(*BASELINES[name], scale=SCALE),
    )
    x = np.column_stack([rng.standard_normal(n), np.arange(n) % 2])
    factors, chances = np.exp(x @ SLOPES), rng.random((2, n))
    chances[1] = chances[1] ** 2 * (seed % 2)
    lives, limits = (
        life.isf(chances) * factors if effect == "time" else life.isf(chances ** (1 / factors))
    )
    return life, np.minimum(lives, limits), lives <= limits, x


@np.errstate(all="ignore")
def brute_force(life, effect, times, failed, x, seed):
    def loss(y):
        y = y.reshape(len(y), -1, 1)
        (*shapes, scale), moves = np.exp(y[2:]), y[0] * x[:, 0] + y[1] * x[:, 1]
        scale, moves = (scale * np.exp(moves), 0) if effect == "time" else (scale, moves)
        hazard, cumhazard = (
            f(times, *shapes, scale=scale) for f in (life.dist.hazard, life.dist.cumhazard)
        )
        terms = np.where(failed, np.log(hazard) + moves, 0) - cumhazard * np.exp(moves)
        total = terms.sum(axis=1)
        return np.where(np.isfinite(total), np.minimum(-total, 1e30), 1e30)

    box = [(-3, 3)] * 2 + [(-8, np.log(STEEPEST))] * len(life.args) + [(-2, 12)]
    found = optimize.differential_evolution(
        loss, box, maxiter=300, popsize=12, tol=0, atol=1e-3, rng=seed, polish=False,
        vectorized=True, updating="deferred",
    )  # fmt: skip
    on_a_spike = life.dist.name == "additive_weibull" and found.x[3:5].max() > np.log(
        0.95 * STEEPEST
    )
    return -np.inf if on_a_spike else -found.fun


def shortfall(job):
    name, effect, seed = job
    life, times, failed, x = simulate(name, effect, (30, 80, 300)[seed % 3], seed)
    fit = bs.regression_fit(life.dist, times, x, failed, effect)
    # Under a hazard effect, the family holds at the mean of the covariates.
    return brute_force(life, effect, times, failed, x - x.mean(axis=0), seed) - fit.loglik


def covers(job):
    """For a coefficient, and for the B10 life at 0 of both covariates."""
    life, times, failed, x = simulate(*job)
    fit = bs.regression_fit(life.dist, times, x, failed, job[1])
    if fit.status == "degenerate":
        return False, False
    b10 = fit.at({"x0": 0, "x1": 0}).confidence_interval(lambda life: life.ppf(0.1))
    slope = fit.confidence_interval("x0")
    return slope.low <= SLOPES[0] <= slope.high, b10.low <= life.ppf(0.1) <= b10.high


def search(pool, samples):
    jobs = list(product(BASELINES, EFFECTS, range(samples)))
    gaps = np.array(list(pool.map(shortfall, jobs)))
    for row in np.flatnonzero(gaps > TOLERANCE):
        print(f"miss: {jobs[row]}, by {gaps[row]:.3f}")
    print(
        f"{gaps.size} fits: {np.mean(gaps <= TOLERANCE):.2%} reach the rival, which found only a "
        f"spike in {np.sum(gaps == -np.inf)}"
    )


def coverage(pool, samples):
    print("| baseline | effect | n | coefficient | B10 |\n|---|---|---|---|---|")
    for name, effect, n in product(("modified_weibull", "additive_weibull"), EFFECTS, (60, 200)):
        held = np.mean(
            list(pool.map(covers, product([name], [effect], [n], range(samples)))), axis=0
        )
        print(f"| `{name}` | {effect} | {n} | {held[0]:.1%} | {held[1]:.1%} |", flush=True)


def main():
    studies = {study.__name__: study for study in (search, coverage)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        studies[options.study](pool, options.samples)


if __name__ == "__main__":
    main()
