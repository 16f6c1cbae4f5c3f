"""How often the ranking says "bathtub" when there is none, and the size of the TTT test."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import stats

import bathtub_stats as bs

SOURCES = {
    "Weibull 0.6": stats.weibull_min(0.6, scale=100),
    "Weibull 1": stats.weibull_min(1, scale=100),
    "Weibull 2.5": stats.weibull_min(2.5, scale=100),
    "bathtub": bs.additive_weibull(0.3, 0.5, 5, scale=100),
}


def sample(life, n, censored, seed):
    """Complete, or with about a third of the units censored at random."""
    rng = np.random.default_rng([7, n, seed])
    lives = life.rvs(n, random_state=rng)
    limits = life.isf(rng.random(n) ** 2) if censored else np.inf
    return bs.LifeData(np.minimum(lives, limits), lives <= limits)


def verdict(job):
    """The evidence for a bathtub, and whether the winner has five parameters or more."""
    source, n, seed = job
    ranking = bs.compare_fits(sample(SOURCES[source], n, seed % 2, seed))
    return ranking.evidence, len(ranking.best.free) >= 5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("| TTT test at 5% | complete | censored |\n|---|---|---|")
    for n in 10, 50, 200:
        shares = []
        for censored in False, True:
            samples = (sample(stats.expon(), n, censored, seed) for seed in range(5000))
            shares.append(
                np.mean([bs.ttt_test(s).pvalue < 0.05 for s in samples if s.n_failed > 2])
            )
        print(f"| n = {n} | {shares[0]:.1%} | {shares[1]:.1%} |", flush=True)
    print(
        "\n| source | n | none | weak | moderate | strong | five or more win |\n" + "|---" * 7 + "|"
    )
    with ProcessPoolExecutor(options.workers) as pool:
        for source, n in product(SOURCES, (30, 150)):
            words, crowded = zip(*pool.map(verdict, product([source], [n], range(options.samples))))
            found = Counter(words)
            counts = " | ".join(str(found[word]) for word in ("none", "weak", "moderate", "strong"))
            print(f"| {source} | {n} | {counts} | {sum(crowded)} |", flush=True)


if __name__ == "__main__":
    main()
