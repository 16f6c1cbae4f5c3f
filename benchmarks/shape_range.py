"""How often Weibayes's 95% lower bound on a B-life holds, with shapes drawn from its prior."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import special, stats

import bathtub_stats as bs

RANGES = (2, 3), (0.8, 4)
TESTS = (10, 0.05), (20, 0.2), (100, 0.3)  # the units, and about the share that fails
SHARES = [0.01, 0.1, 0.5]


def trial(job):
    (low, high), (units, share), seed = job
    rng = np.random.default_rng([17, units, seed])
    spread = np.log(high / low) / 2 / special.ndtri(0.975)
    life = stats.weibull_min(rng.lognormal(np.log(low * high) / 2, spread))
    lives = life.rvs(units, rng)
    ends = life.ppf(share) * rng.uniform(0.5, 1.5, units)
    bound = bs.weibayes(np.minimum(lives, ends), (low, high), lives < ends)
    return bound.distribution.ppf(SHARES) <= life.ppf(SHARES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    seeds = range(parser.parse_args().samples)
    print("| range | units | failing | B1 | B10 | B50 |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for ends, test in product(RANGES, TESTS):
            held = np.mean(list(pool.map(trial, product([ends], [test], seeds), chunksize=20)), 0)
            cells = " | ".join(f"{share:.1%}" for share in held)
            print("| {} to {} | {} | {:.0%} | {} |".format(*ends, *test, cells), flush=True)


if __name__ == "__main__":
    main()
