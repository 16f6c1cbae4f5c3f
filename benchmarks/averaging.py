"""How well `average_fits` covers, predicts and decides, on truths in and out of the catalogue.

The priors were tuned on the first six truths. The others were held out.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import special, stats

import bathtub_stats as bs

weibull, lognorm, expon = stats.weibull_min, stats.lognorm, stats.expon
STURDY = bs.series([expon(scale=6000), lognorm(0.25, scale=1000)])
STEPS = [expon(scale=400), expon(scale=2500), expon(scale=250)]
# name: (the life, whether it is a candidate of the average, whether it is a bathtub)
TRUTHS = {
    "additive Weibull": (bs.additive_weibull(0.3, 0.5, 5, scale=1000), True, True),
    "weak batch, lognormal wear": (
        bs.mixture([weibull(0.9, scale=30), STURDY], [0.12, 0.88]),
        False,
        True,
    ),
    "Weibull 2.5": (weibull(2.5, scale=1000), True, False),
    "lognormal 0.7": (lognorm(0.7, scale=700), True, False),
    "inverse Gaussian hump": (stats.invgauss(1.5, scale=600), False, False),
    "lognormal plateau": (bs.defective(lognorm)(1.0, 0.3, scale=100), False, False),
    "Weibull 0.6": (weibull(0.6, scale=1000), True, False),
    "exponential": (expon(scale=1000), True, False),
    "Hjorth": (bs.hjorth(0.1, 2e-4, scale=10), True, True),
    "Lomax and gamma wear": (
        bs.series([stats.lomax(0.08, scale=15), stats.gamma(9, scale=120)]),
        False,
        True,
    ),
    "three steps": (bs.sectional(STEPS, [80, 800]), False, True),
    "Birnbaum-Saunders hump": (stats.fatiguelife(1.0, scale=700), False, False),
    "gamma plateau": (bs.defective(stats.gamma)(2.0, 0.15, scale=60), False, False),
}
TUNED = list(TRUTHS)[:6]
SIZES = 20, 60, 300, 2000
CENSORED = 0.0, 0.25, 0.5, 0.8, 0.95
FEWEST_FAILURES = 4  # expected: censoring is lightened until a sample has so many
PLACES = np.array([0.15, 0.5, 0.9])  # as shares of the failures that the test can see
KINDS = "survival", "B-lives", "hazard", "forecast"


def stopped(life, n, end, rng):
    lives = life.rvs(n, random_state=rng)
    return bs.LifeData(np.minimum(lives, end), lives <= end)


def coverage_trial(job):
    name, n, seed = job
    life, rng = TRUTHS[name][0], np.random.default_rng([5, n, seed, list(TRUTHS).index(name)])
    failing = min(max(1 - CENSORED[seed % len(CENSORED)], FEWEST_FAILURES / n), 0.98)
    end = min(life.ppf(failing), 1000.0 if life.mean() == np.inf else np.inf)
    data = stopped(life, n, end, rng)
    while not data.n_failed:
        data = stopped(life, n, end, rng)
    answer, shares = bs.average_fits(data, rng=rng), PLACES * life.cdf(end)
    ages, held = life.ppf(shares), []
    for function in (lambda x: x.sf(ages), lambda x: x.ppf(shares), lambda x: bs.hazard(x, ages)):
        low, high = answer.confidence_interval(function)
        held.append(np.mean((low <= function(life)) & (function(life) <= high)))
    # A fleet as large as the sample, whose ages stay inside the data.
    plan = bs.forecast(answer, end / 3, [0, end / 2], [n, n])
    chances = 1 - life.sf([end / 3, end * 5 / 6]) / life.sf([0, end / 2])
    failures = rng.binomial(n, chances, (200, 2)).sum(axis=1)
    held.append(np.mean((plan.low <= failures) & (failures <= plan.high)))
    return [*held, answer.chances["bathtub"] > 0.9]


def decision_trial(job):
    """Predictive error and regrets: 60 units, stopped at the true 75% point."""
    name, seed = job
    life = TRUTHS[name][0]
    end = life.ppf(0.75)
    answer = bs.average_fits(stopped(life, 60, end, np.random.default_rng([6, seed])))
    edges = np.append(life.ppf(np.linspace(0, 0.75, 31)), np.inf)
    error = special.rel_entr(
        np.diff(life.cdf(edges)), np.diff(answer.distribution.cdf(edges))
    ).sum()
    true, chosen = (bs.optimal_replacement(x, 1, 10) for x in (life, answer))
    rate = true.curve([chosen.age]).values[0] if chosen.age < np.inf else true.baseline
    costs = dict(mission=0.3 * end, time_cost=1 / end, scrap_cost=1, failure_cost=20)
    cheapest, burn_in = (bs.optimal_burn_in(x, "cost", **costs) for x in (life, answer))
    cost = cheapest.curve([burn_in.time]).values[0]
    return error, rate / true.cost_rate - 1, cost / cheapest.value - 1


def noise_trial(job):
    """The ends of three intervals, and the chance of a bathtub, for one seed of the sampler."""
    name, n, seed = job
    life = TRUTHS[name][0]
    end = life.ppf(0.75)
    answer = bs.average_fits(stopped(life, n, end, np.random.default_rng(n)), rng=seed)
    functions = lambda x: x.sf(end / 2), lambda x: x.ppf(0.1), lambda x: x.hazard(0.3 * end)
    return [list(answer.confidence_interval(f)) for f in functions], answer.chances["bathtub"]


def coverage(pool, names, samples):
    print(f"| truth | {' | '.join(f'n = {n}' for n in SIZES)} | bathtub > 0.9 |\n{'|---' * 6}|")
    table = {}
    for name in names:
        jobs = product([name], SIZES, range(samples))
        found = np.reshape(list(pool.map(coverage_trial, jobs)), (len(SIZES), samples, -1))
        table[name] = found.mean(axis=1)
        cells = [" ".join(f"{100 * share:.0f}" for share in row[:3]) for row in table[name]]
        label = name + "*" * (not TRUTHS[name][1])
        print(f"| {label} | {' | '.join(cells)} | {table[name][:, -1].mean():.1%} |", flush=True)
    for title, chosen in ("tuned", TUNED), ("held out", set(TRUTHS) - set(TUNED)):
        if rows := [table[name] for name in names if name in chosen]:
            cells = np.array(rows)[..., :3]
            means = ", ".join(f"{k} {m:.1%}" for k, m in zip(KINDS, np.mean(rows, axis=(0, 1))))
            low = f"{np.sum(cells < 0.88)} of {cells.size} cells under 88%"
            print(f"{title}: {means}; {low}, the least {cells.min():.1%}")
    false = [table[name][:, -1].mean() for name in names if not TRUTHS[name][2]]
    print(f"a bathtub above 0.9 where there is none: {np.mean(false or np.nan):.2%}")


def decisions(pool, names, samples):
    print("| truth | predictive error | replacement regret | burn-in regret |\n|---|---|---|---|")
    for name in names[:4]:
        found = np.array(list(pool.map(decision_trial, product([name], range(samples)))))
        (error, replace, burn), noise = found.mean(axis=0), found.std(axis=0) / np.sqrt(samples)
        print(
            f"| {name} | {error:.3f} ± {noise[0]:.3f} | {replace:.1%} ± {noise[1]:.1%} | "
            f"{burn:.1%} ± {noise[2]:.1%} |",
            flush=True,
        )


def noise(pool, names, samples):
    ends, chances = [], []
    for name, n in product(names[:4], SIZES[1:]):
        bounds, bathtub = map(
            np.array, zip(*pool.map(noise_trial, product([name], [n], range(samples))))
        )
        ends.append(bounds.std(axis=0, ddof=1) / np.diff(bounds.mean(axis=0)))
        chances.append(bathtub.std(ddof=1))
    print(
        f"Between seeds, an interval's end varies by {np.median(ends):.1%} of its width (at most "
        f"{np.max(ends):.1%}), and the chance of a bathtub by at most {np.max(chances):.3f}."
    )


def main():
    studies = {study.__name__: study for study in (coverage, decisions, noise)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--truths", nargs="*", default=list(TRUTHS))
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        studies[options.study](pool, options.truths, options.samples)


if __name__ == "__main__":
    main()
