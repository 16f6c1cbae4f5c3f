"""Does `censored_fit` reach the best likelihood that a brute-force search finds?

Every model is fitted to every simulated sample. The rival is differential evolution, run in
two different coordinate systems and polished by Nelder and Mead's method.
"""

import argparse
import json
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import bathtub_stats as bs
from bathtub_stats._distributions.catalogue import CATALOGUE
from bathtub_stats._distributions.catalogue.lookup import WEAK_BATCH, named_model
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.criteria import SPIKE_SHARPNESS
from bathtub_stats._fitting.estimate import Problem
from bathtub_stats._fitting.model import held_parameters, parameter_domains

TOLERANCE = 0.01
MODELS = (*CATALOGUE, *WEAK_BATCH, bs.series([stats.weibull_min, stats.lognorm]))


def simulate(seed):
    """A sample from a bathtub, a monotone or a hump-shaped hazard, in a random time unit."""
    rng = np.random.default_rng([2024, seed])

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    sources = [
        bs.chen(between(0.01, 0.5), between(0.3, 0.9)),
        bs.additive_weibull(between(0.1, 1.5), between(0.3, 0.9), between(3, 80)),
        bs.hjorth(between(0.1, 1), between(1e-4, 0.05)),
        bs.exponentiated_weibull(between(0.05, 0.2), between(2, 5)),
        bs.siler(between(0.1, 0.5), between(1, 10), between(0.01, 0.1), between(1e-4, 1e-2)),
        bs.modified_weibull(between(0.1, 1), between(0.3, 0.9)),
        bs.haupt_schabe(between(0.02, 1)),
        bs.gamma_mixture(rng.uniform(0.2, 0.6), between(0.5, 1), between(4, 20)),
        bs.mukherjee_roy(between(0.2, 1), rng.uniform(0.2, 0.7)),
        stats.weibull_min(between(0.5, 1)),
        stats.weibull_min(between(1, 6)),
        stats.lognorm(between(0.3, 1.5)),
        stats.fisk(between(1.5, 5)),
    ]
    n = round(between(15, 2000))
    lives = sources[seed % len(sources)].rvs(n, random_state=rng)
    censored = min(rng.choice([0, 0, 0.2, 0.5, 0.8, 0.95]), 1 - 8 / n)
    limits = np.full(n, np.inf)
    if censored:
        spread = rng.uniform(0.2, 1, n) if rng.random() < 0.5 else np.ones(n)
        limits = spread * np.quantile(lives / spread, 1 - censored)
    times = np.minimum(lives, limits)
    if rng.random() < 0.3:
        resolution = np.quantile(times, 0.9) / rng.choice([20, 100])
        times = np.ceil(times / resolution) * resolution
    return bs.LifeData(times * 10.0 ** rng.choice([-9, -3, 0, 0, 1, 2, 3, 9]), lives <= limits)


@np.errstate(all="ignore")
def brute_force(dist, data, seed=0, generations=250):
    """The best log-likelihood, spikes aside, that the rival finds."""
    model = as_model(dist)
    problem = Problem(model, data, held_parameters(model, {}, []))
    likelihood, transform = problem.likelihood, problem.surface.transform
    domains, last = parameter_domains(model), np.log(transform.extent.last)

    def plain(y):
        """The logs of the parameters: coordinates that owe nothing to the engine."""
        values = {**problem.held, **{n: domains[n].from_line(v) for n, v in zip(problem.free, y.T)}}
        return [np.asarray(values[name], float) for name in domains]

    starts = transform.starts(512)[0]
    plain_box = [(last - 7, last + 5) if n.startswith("scale") else (-25, 10) for n in problem.free]
    transform_box = list(zip(starts.min(axis=0) - 5, starts.max(axis=0) + 3))

    def sharpness(params):
        return np.nan_to_num(np.atleast_2d(likelihood.sharpness(params))).max(axis=1)

    def run(to_params, box, sharpest):
        def loss(y, limit=np.inf):
            params = to_params(np.atleast_2d(y.T))
            value = likelihood.value(params)
            if "k" in domains and model._exchangeable:
                # With the Weibulls swapped, k overflows part way up a spike and hides it.
                named = dict(zip(domains, params))
                value = np.where(named["c1"] <= named["c2"], value, -np.inf)
            if limit < np.inf:
                value = np.where(sharpness(params) > limit, -np.inf, value)
            return np.minimum(-value, 1e30)

        can_spike = model._spike is not None
        y = optimize.differential_evolution(
            loss, box, args=(sharpest if can_spike else np.inf,), maxiter=generations, popsize=12,
            tol=0, atol=1e-3, rng=seed, polish=False, vectorized=True, updating="deferred",
        ).x  # fmt: skip
        # Polishing is unconstrained, so a point on the flank of a spike climbs it and is dropped.
        value = -np.inf
        for _ in range(8):
            options = {"xatol": np.inf, "fatol": 1e-7, "maxfev": 150 * y.size, "adaptive": True}
            found = optimize.minimize(
                lambda y: loss(y)[0], y, method="Nelder-Mead", options=options
            )
            gain, y, value = -found.fun - value, found.x, -found.fun
            if sharpness(to_params(y[None]))[0] > SPIKE_SHARPNESS:
                return -np.inf
            if gain < 1e-5:
                break
        return value

    results = [run(plain, plain_box, SPIKE_SHARPNESS)]
    results.append(run(transform.parameters, transform_box, SPIKE_SHARPNESS))
    if -np.inf in results:
        results.append(run(transform.parameters, transform_box, 3.0))
    return max(results)


def trial(job):
    name, seed, known = job
    data = simulate(seed)
    reference = brute_force(named_model(name), data, seed) if known is None else known
    start = time.perf_counter()
    try:
        fit = bs.censored_fit(named_model(name), data)
        status, loglik = fit.status, fit.loglik
        with np.errstate(all="ignore"):
            values = list(map(np.float64, fit._found.values.values()))
            if status != "degenerate" and fit._found.problem.likelihood.is_spike(values)[0]:
                status, loglik = "an unreported spike", np.nan
    except Exception as error:  # the study counts them
        status, loglik = f"raised {error!r}", -np.inf
    if status == "degenerate":
        loglik = -np.inf
    return name, seed, reference, status, loglik, time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first sample's seed")
    parser.add_argument("--models", nargs="*", default=[model.name for model in MODELS])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cache", type=Path, help="a file that keeps the rival's results")
    options = parser.parse_args()
    lines = (
        options.cache.read_text().splitlines() if options.cache and options.cache.exists() else []
    )
    known = {(name, seed): value for name, seed, value in map(json.loads, lines)}
    seeds = range(options.first, options.first + options.samples)
    jobs = [(name, seed, known.get((name, seed))) for seed in seeds for name in options.models]
    tally, seconds = Counter(), Counter()
    with ProcessPoolExecutor(options.workers) as pool:
        for name, seed, reference, status, loglik, took in pool.map(trial, jobs):
            if options.cache and (name, seed) not in known:
                with options.cache.open("a") as file:
                    print(json.dumps([name, seed, reference]), file=file)
            raised = status.startswith("raised")
            missed = raised or not loglik >= reference - TOLERANCE
            if missed:
                print(
                    f"miss: {name}, seed {seed}, {status}, by {reference - loglik:.3f}", flush=True
                )
            tally[name] += missed
            tally["raised"] += raised
            tally["false"] += missed and status == "maximum"
            tally["better"] += loglik > reference + TOLERANCE
            seconds[name] += took
    for name in options.models:
        share, mean = 1 - tally[name] / len(seeds), seconds[name] / len(seeds)
        print(f"{name:26}{share:8.1%}{mean * 1e3:7.0f} ms")
    misses = sum(tally[name] for name in options.models)
    print(
        f"{len(jobs)} fits: {1 - misses / len(jobs):.2%} reach it, {tally['better']} pass it;"
        f" {tally['raised']} exceptions; {tally['false']} false 'maximum'"
    )


if __name__ == "__main__":
    main()
