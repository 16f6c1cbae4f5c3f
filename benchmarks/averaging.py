"""How well `average_fits` covers, predicts and decides; and its hazard beside that of R's mgcv."""

import argparse
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import special

import bathtub_stats as bs

from . import peers
from .truths import HELD_OUT, NO_BATHTUB, TRUTHS, end_of_test, stopped

CENSORED = 0.0, 0.25, 0.5, 0.8, 0.95
FEWEST_FAILURES = 4  # expected: censoring is lightened until a sample has so many
PLACES = np.array([0.07, 0.27, 0.5, 0.73, 0.93])  # as shares of the failures that the test can see
SMALL = 100  # up to so many units, a trial also makes plans


def sample(name, n, seed, censored):
    life, rng = TRUTHS[name], np.random.default_rng([5, n, seed, zlib.crc32(name.encode())])
    end = end_of_test(life, min(max(1 - censored, FEWEST_FAILURES / n), 0.98))
    return life, end, stopped(life, n, end, rng), rng


def trial(job):
    name, n, seed = job
    life, end, data, rng = sample(name, n, seed, CENSORED[seed % len(CENSORED)])
    answer, ages = bs.average_fits(data, rng=rng), life.ppf(PLACES * life.cdf(end))
    found = {"false bathtub": answer.chances["bathtub"] > 0.9 if name in NO_BATHTUB else np.nan}
    for kind, function in (
        ("survival", lambda x: x.sf(ages)),
        ("hazard", lambda x: bs.hazard(x, ages)),
    ):
        low, high = answer.confidence_interval(function)
        found[kind] = np.mean((low <= function(life)) & (function(life) <= high))
    edges = np.append(life.ppf(np.linspace(0, 1, 31) * life.cdf(end)), np.inf)
    true, own = (-np.diff(np.append(x.sf(edges[:-1]), 0)) for x in (life, answer.distribution))
    found["error"] = n * special.rel_entr(true, own).sum()
    found["replacement"], found["burn-in"] = (
        regrets(life, answer, end) if n <= SMALL else [np.nan] * 2
    )
    return found


def regrets(life, answer, end):
    """The true cost of each supported plan, over that of the best, less 1."""
    true, chosen = (bs.optimal_replacement(x, 1, 10) for x in (life, answer))
    acts = chosen.supported and chosen.age < np.inf
    rate = true.curve([chosen.age]).values[0] if acts else true.baseline
    costs = dict(mission=0.3 * end, time_cost=1 / end, scrap_cost=1, failure_cost=20)
    cheapest, burn_in = (bs.optimal_burn_in(x, "cost", **costs) for x in (life, answer))
    cost = cheapest.curve([burn_in.time]).values[0]
    return rate / true.cost_rate - 1 if true.cost_rate else np.nan, cost / cheapest.value - 1


def coverage(pool, names, sizes, samples):
    print(f"| truth | {' | '.join(f'n = {n:,}' for n in sizes)} |\n{'|---' * (1 + len(sizes))}|")
    trials = {}
    for name in names:
        for n in sizes:
            trials[name, n] = list(pool.map(trial, product([name], [n], range(samples))))
        cells = (
            " / ".join(
                f"{100 * np.mean([t[k] for t in trials[name, n]]):.0f}"
                for k in ("survival", "hazard")
            )
            for n in sizes
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    for n in sizes:
        rows = [found for name in names for found in trials[name, n]]
        columns = {key: np.array([row[key] for row in rows], float) for key in rows[0]}
        known = {
            key: own for key, values in columns.items() if (own := values[~np.isnan(values)]).size
        }
        print(
            f"n = {n}:",
            ", ".join(
                f"{k} {v.mean():.3f} ± {v.std() / v.size**0.5:.3f}" for k, v in known.items()
            ),
        )


def hazard_trial(job):
    """The mean square error of the log hazard, between the 2% and 98% points of the failures."""
    life, end, data, rng = sample(*job, censored=0.25)
    ages = life.ppf(np.linspace(0.02, 0.98, 49) * life.cdf(end))
    ours = bs.average_fits(data, rng=rng).confidence_interval(lambda x: bs.hazard(x, ages)).estimate
    theirs = peers.mgcv_hazard(data, ages)
    return [
        data.n_failed,
        *(np.mean(np.log(h / bs.hazard(life, ages)) ** 2) for h in (ours, theirs)),
    ]


def hazard(pool, names, sizes, samples):
    print("| truth | failures | ours | mgcv |\n|---|---|---|---|")
    for name, n in product(names, sizes):
        failures, *errors = np.mean(
            list(pool.map(hazard_trial, product([name], [n], range(samples)))), 0
        )
        print(
            f"| {name} | {failures:,.0f} | {errors[0] ** 0.5:.3f} | {errors[1] ** 0.5:.3f} |",
            flush=True,
        )


def main():
    studies = {study.__name__: study for study in (coverage, hazard)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument("--sizes", type=int, nargs="*", default=[20, 100, 1000, 30_000])
    parser.add_argument("--truths", nargs="*", default=list(HELD_OUT))
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        studies[options.study](pool, options.truths, options.sizes, options.samples)


if __name__ == "__main__":
    main()
