"""How often one model's 95% interval covers the truth."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import bathtub_stats as bs

# Each model, and the parameter that decides whether it is a bathtub.
LIVES = {
    "chen": (bs.chen(0.02, 0.35), "beta", 0.35),
    "makeham_modified": (bs.makeham_modified(0.6, scale=100), "b", 0.6),
    "xie_weibull": (bs.xie_weibull(0.12, 0.6, scale=14), "beta", 0.6),
    "modified_weibull": (bs.modified_weibull(0.24, 0.35, scale=43), "c", 0.35),
    "additive_weibull": (bs.additive_weibull(0.5, 0.6, 5, scale=100), "c1", 0.6),
}


def b10(life):
    return life.ppf(0.1)


def covers(job):
    """For the parameter and for the B10 life. A fit that gives no interval counts as a miss."""
    name, n, censored, method, seed = job
    life, parameter, truth = LIVES[name]
    rng = np.random.default_rng([11, n, censored, seed])
    lives = life.rvs(n, random_state=rng)
    limits = life.isf(rng.random(n) ** 2) if censored else np.inf  # censors a third
    fit = bs.censored_fit(life.dist, np.minimum(lives, limits), lives <= limits)
    if fit.status == "degenerate":
        return False, False
    intervals = (fit.confidence_interval(what, method=method) for what in (parameter, b10))
    return [low <= true <= high for (low, high), true in zip(intervals, (truth, b10(life)))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--models", nargs="*", default=list(LIVES))
    parser.add_argument("--method", help="of the interval, if not the default")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("| model | n | shape, complete | B10, complete | shape, censored | B10, censored |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor(options.workers) as pool:
        for name, n in product(options.models, (20, 50, 200)):
            shares = []
            for censored in False, True:
                jobs = product([name], [n], [censored], [options.method], range(options.samples))
                shares.extend(np.mean(list(pool.map(covers, jobs, chunksize=10)), axis=0))
            print(f"| `{name}` | {n} | {' | '.join(f'{s:.1%}' for s in shares)} |", flush=True)


if __name__ == "__main__":
    main()
