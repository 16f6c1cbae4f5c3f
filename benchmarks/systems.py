"""How often the 95% interval for a system's reliability holds the truth.

The system is a controller, two pumps in parallel, and three fans of which two must work. Each kind
of part is tested on 10 to 100 units, until a random share of them has failed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import bathtub_stats as bs


def system_of(controller, pump, fan):
    return bs.series([controller, bs.parallel([pump, pump]), bs.k_out_of_n(2, [fan] * 3)])


def true_life(rng):
    scale = rng.uniform(500, 2000)
    weibull = stats.weibull_min(rng.uniform(0.7, 3.5), scale=scale)
    lognormal = stats.lognorm(rng.uniform(0.4, 1.2), scale=scale)
    early = stats.weibull_min(rng.uniform(0.4, 0.7), scale=10 * scale)
    bathtub = bs.series([early, stats.weibull_min(rng.uniform(3, 6), scale=scale)])
    return [weibull, lognormal, bathtub][rng.integers(3)]


def tested(life, rng):
    end = life.ppf(rng.uniform(0.4, 0.95))
    lives = life.rvs(rng.integers(10, 101), rng)
    end = max(end, np.sort(lives)[1])
    return bs.LifeData(np.minimum(lives, end), lives <= end)


def trial(seed):
    rng = np.random.default_rng([39, seed])
    lives = [true_life(rng) for _ in range(3)]
    answers = [bs.average_fits(tested(life, rng)) for life in lives]
    truth = system_of(*lives)
    ages = truth.isf([0.9, 0.5])
    low, high = system_of(*answers).confidence_interval(lambda life: life.sf(ages))
    return (low <= truth.sf(ages)) & (truth.sf(ages) <= high)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    with ProcessPoolExecutor() as pool:
        held = np.mean(list(pool.map(trial, range(parser.parse_args().samples))), axis=0)
    print("| true reliability | 90% | 50% |\n|---|---|---|")
    print("| the interval holds it | {:.1%} | {:.1%} |".format(*held))


if __name__ == "__main__":
    main()
