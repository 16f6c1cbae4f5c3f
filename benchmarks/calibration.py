"""Do the tests keep their level, and do forecasts and averaged coefficients cover?"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._answers.groups.differences import Comparison
from bathtub_stats._data.resolution import with_rounding

WEIBULL = stats.weibull_min
KINDS = "complete", "censored", "inspected", "inspected once", "late entry", "cutoff"
WEAK_BATCH = bs.series([bs.defective(WEIBULL)(0.8, 0.012, scale=1.2), stats.expon(scale=900)])
# The life of most shipments, in months; and the factor on the hazard of the ninth.
CHARTS = {
    "a weak share in every shipment": (WEAK_BATCH, 1),
    "slow wear": (WEIBULL(1.6, scale=110), 1),
    "one bad shipment": (bs.series([stats.lomax(0.006, scale=1), stats.expon(scale=700)]), 3),
}
MONTHS, SHIPPED, AHEAD, WARRANTY = 12, 1500, 3, 12


def observed(life, n, kind, rng):
    lives, limits = life.rvs(4 * n, random_state=rng), life.mean() * rng.uniform(0.2, 2, 4 * n)
    if kind in ("late entry", "cutoff"):
        seen = np.flatnonzero(lives > limits / 3 if kind == "late entry" else lives < limits)[:n]
        column = {"entry": limits[seen] / 3} if kind == "late entry" else {"cutoff": limits[seen]}
        return bs.LifeData(lives[seen], **column)
    lives, limits, step = lives[:n], limits[:n], life.mean() / 3
    if kind == "inspected":
        return bs.LifeData.intervals(lives // step * step, (lives // step + 1) * step)
    if kind == "inspected once":
        return bs.LifeData.intervals(
            limits * (lives > limits), np.where(lives > limits, np.inf, limits)
        )
    limits = limits if kind == "censored" else np.inf
    return bs.LifeData(np.minimum(lives, limits), lives <= limits)


def rejections(job):
    """Of a true Weibull by `check`; and of three groups that are alike, on that fit's clock."""
    kind, n, seed = job
    data = observed(WEIBULL(1.5, scale=100), n, kind, np.random.default_rng([1, n, seed]))
    fit, labels = bs.censored_fit(WEIBULL, data), np.arange(data.lower.size) % 5 // 2
    parts = {label: with_rounding(data)._rows(labels == label) for label in range(3)}
    with np.errstate(all="ignore"):
        return fit.check().pvalue < 0.05, Comparison(parts, fit).pvalue < 0.05


def levels(pool, samples):
    sizes = 30, 300, 3000
    print(f"| data | {' | '.join(f'n = {n:,}' for n in sizes)} |\n|---|---|---|---|")
    for kind in KINDS:
        shares = (
            np.mean(
                list(pool.map(rejections, product([kind], [n], range(samples)), chunksize=20)), 0
            )
            for n in sizes
        )
        print(
            f"| {kind} | {' | '.join('{:.1%} / {:.1%}'.format(*s) for s in shares)} |", flush=True
        )


def chart_trial(job):
    """How often each coming month's returns, and their total, lie in their intervals."""
    (life, worse), rng = CHARTS[job[0]], np.random.default_rng([2, job[1]])
    ratios = np.where(np.arange(MONTHS) == 8, worse, 1)[:, None]
    falls = -np.diff(life.sf(np.arange(MONTHS + AHEAD + 1)) ** ratios)
    frame = {"Month": [f"2025-{m + 1:02}" for m in range(MONTHS)], "Shipped": [SHIPPED] * MONTHS}
    returns = [
        rng.multinomial(SHIPPED, [*own[: MONTHS - m], 0])[:-1] for m, own in enumerate(falls)
    ]
    for age in range(MONTHS):
        frame[f"MIS {age + 1}"] = [own[age] if age < own.size else None for own in returns]
    data = bs.read_life_data(frame)
    groups = bs.compare_groups(data, data.groups, rng=rng)
    answer = groups if groups.pvalue < 0.05 else groups.pooled  # as the command does
    found = bs.forecast(answer, np.arange(1, AHEAD + 1), limit=WARRANTY)
    futures = 0
    for own, seen in zip(falls, returns):
        chances = own[seen.size :][:AHEAD] / (1 - own[: seen.size].sum())
        chances *= seen.size + np.arange(AHEAD) < WARRANTY
        futures += rng.multinomial(SHIPPED - seen.sum(), [*chances, 0], 1000)[:, :-1]
    (_, low, high), total = found._periods, futures.sum(axis=1)
    return np.mean((low <= futures) & (futures <= high)), np.mean(
        (found.low[-1] <= total) & (total <= found.high[-1])
    )


def warranty(pool, samples):
    print("| chart | each month | three months |\n|---|---|---|")
    for name in CHARTS:
        held = np.mean(list(pool.map(chart_trial, product([name], range(samples)))), axis=0)
        print(f"| {name} | {held[0]:.1%} | {held[1]:.1%} |", flush=True)


def coefficient_trial(seed):
    """Two sites with a bathtub life, 0.7 apart in log time; half of the units enter late."""
    rng, life = np.random.default_rng([3, seed]), bs.hjorth(0.2, 0.004, scale=30)
    site = np.arange(400) % 2
    lives = life.rvs(400, random_state=rng) * np.exp(0.7 * site)
    entry = np.maximum(rng.uniform(-400, 400, 400), 0)
    seen = np.flatnonzero(lives > entry)[:150]
    data = bs.LifeData(np.minimum(lives, 1200)[seen], lives[seen] < 1200, entry=entry[seen])
    low, high = bs.average_fits(data, covariates={"site": site[seen]}, rng=rng).confidence_interval(
        "site"
    )
    return low <= 0.7 <= high


def coefficients(pool, samples):
    held = np.mean(list(pool.map(coefficient_trial, range(samples))))
    print(f"With late entry, the interval holds the coefficient in {held:.1%}")


def main():
    studies = {study.__name__: study for study in (levels, warranty, coefficients)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--samples", type=int, default=50)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        studies[options.study](pool, options.samples)


if __name__ == "__main__":
    main()
