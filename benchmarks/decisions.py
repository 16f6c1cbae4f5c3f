"""What it costs to follow the advice, and how well forecasts and spares hold.

    python -m benchmarks.decisions replacement|burn-in|failures|spares FIRST LAST

The rivals take one fit as true: a Weibull, or the best of five models by AIC. A user who is told
that a plan is undecided does nothing.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
from scipy import integrate, stats

import bathtub_stats as bs

weibull = stats.weibull_min
RIVALS = (
    weibull,
    stats.lognorm,
    bs.defective(weibull),
    bs.additive_weibull,
    bs.mixture([weibull] * 2),
)
AGES = np.append(0, np.geomspace(1e-7, 3e3, 12_000))


def wear_out(rng):
    laws = [
        weibull(rng.uniform(1.8, 5)),
        stats.gompertz(rng.uniform(0.005, 0.1), scale=0.3),
        stats.fisk(rng.uniform(4, 9)),
        stats.fatiguelife(rng.uniform(0.2, 0.5)),
    ]
    return np.minimum(-laws[rng.integers(len(laws))].logsf(AGES), 700)


def weak_share(rng, most, latest):
    law = stats.gamma(rng.uniform(0.5, 2), scale=latest * rng.uniform(0.1, 1))
    return -np.log1p(-most * rng.uniform(0.15, 1) * law.cdf(AGES))


def in_service(rng):
    """The cumulative hazard of a life of about 1. One in five does not wear out."""
    kind = rng.integers(5)
    if not kind:
        return AGES ** rng.choice([0.8, 1, 1])
    early = [0, 0.4 * rng.random() * AGES, 0.1 * np.log1p(AGES / 0.02), weak_share(rng, 0.15, 0.05)]
    return wear_out(rng) + early[kind - 1]


def of_new_units(rng):
    """The same over a mission of 1. One in four has no early failures."""
    later = rng.uniform(0.003, 0.03) * AGES ** rng.choice([1, 1, 3])
    falling = rng.uniform(0.003, 0.015) * np.log1p(AGES / rng.uniform(0.001, 0.02))
    weak = weak_share(rng, 0.07, 0.04)
    return later + [2 * later, falling, weak, weak][rng.integers(4)]


class Truth:
    def __init__(self, cumhazard):
        self.cumhazard = cumhazard
        self.sf = np.exp(-cumhazard)
        self.area = integrate.cumulative_trapezoid(self.sf, AGES, initial=0)

    def age_at(self, cumhazard):
        return np.interp(cumhazard, self.cumhazard, AGES, right=np.inf)

    def sample(self, ends, rng):
        while True:
            lives = self.age_at(rng.exponential(size=ends.size))
            if np.sum(lives <= ends) >= 3:
                return bs.LifeData(np.minimum(lives, ends), lives <= ends)

    def fleet(self, rng):
        end = self.age_at(rng.choice([0.2, 0.7, 2.5]))
        return self.sample(end * rng.uniform(0.15, 1, rng.choice([20, 80, 300, 1500])), rng)


def scored(data, plan_of, costs, nothing):
    """`costs` are the true ones at all the `AGES`, and `plan_of` gives a plan and its age."""
    plan, age = plan_of(bs.average_fits(data))
    fits = [bs.censored_fit(model, data) for model in RIVALS]
    best = min((fit for fit in fits if fit.status != "degenerate"), key=lambda fit: fit.aic)
    chosen = {
        "ours": age if plan.supported else nothing,
        "best AIC": plan_of(best.distribution)[1],
        "Weibull": plan_of(fits[0].distribution)[1],
        "nothing": nothing,
    }
    paid = {name: np.interp(age, AGES, costs) for name, age in chosen.items()}
    found = {f"excess, {name}": cost / costs.min() - 1 for name, cost in paid.items()}
    found["lost a twentieth"] = paid["ours"] > 1.05 * paid["nothing"]
    found |= {advice: plan.advice == advice for advice in ("act", "do nothing", "undecided")}
    if age != nothing:
        saved = paid["nothing"] - np.interp(age, AGES, costs)
        found["saving held"] = plan.saving.low <= saved <= plan.saving.high
    return found


def replacement(rng):
    truth = Truth(in_service(rng))
    ratio = rng.choice([4, 12, 30])
    costs = (truth.sf + ratio * (1 - truth.sf)) / np.maximum(truth.area, 1e-300)

    def plan_of(life):
        plan = bs.optimal_replacement(life, 1, ratio)
        return plan, plan.age

    return scored(truth.fleet(rng), plan_of, costs, np.inf)


def burn_in(rng):
    truth = Truth(of_new_units(rng))
    given = dict(time_cost=rng.choice([1, 4, 10]), scrap_cost=rng.choice([2, 8]), failure_cost=100)
    spent = given["time_cost"] * truth.area + given["scrap_cost"] * (1 - truth.sf)
    in_mission = truth.sf - np.interp(AGES + 1, AGES, truth.sf)
    costs = np.where(AGES < 2, (spent + 100 * in_mission) / np.maximum(truth.sf, 1e-9), 1e9)

    def plan_of(life):
        plan = bs.optimal_burn_in(life, "cost", mission=1, **given)
        return plan, plan.time

    ends = np.full(rng.choice([200, 1500, 8000]), rng.choice([0.2, 0.6, 1.5]))
    return scored(truth.sample(ends, rng), plan_of, costs, 0.0)


def forecast(rng, after_failure):
    truth = Truth(in_service(rng))
    while not (data := truth.fleet(rng)).n_censored:
        pass
    horizon = data.times.max() * rng.choice([0.1, 0.5, 1.5])
    ages = np.tile(data.times[~data.failed], (500, 1))
    due = truth.age_at(np.interp(ages, AGES, truth.cumhazard) + rng.exponential(size=ages.shape))
    due -= ages
    counts = np.zeros(len(ages))
    while (fails := due <= horizon).any():
        counts += fails.sum(axis=1)
        again = truth.age_at(rng.exponential(size=fails.sum()))
        due[fails] += again if after_failure == "renew" else np.inf
    said = bs.forecast(bs.average_fits(data), horizon, after_failure=after_failure)
    held = np.mean((said.low <= counts) & (counts <= said.high))
    found = {"held": held, "supported": said.supported, "ran out": np.mean(counts > said.spares())}
    if said.supported:
        found["held, if supported"] = held
        error = abs(np.log((said.expected + 1) / (counts.mean() + 1)))
        found["excess error, if supported"] = np.expm1(error)
    return found


STUDIES = {
    "replacement": replacement,
    "burn-in": burn_in,
    "failures": lambda rng: forecast(rng, "remove"),
    "spares": lambda rng: forecast(rng, "renew"),
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "divide by zero", module="scipy")  # in fisk's far tail
    warnings.simplefilter("ignore", bs.FitWarning)
    results = defaultdict(list)
    for number in range(*map(int, sys.argv[2:])):
        for name, value in STUDIES[sys.argv[1]](np.random.default_rng(number)).items():
            results[name].append(value)
    for name, values in results.items():
        mean = np.expm1(np.log1p(values).mean()) if "excess" in name else np.mean(values)
        print(f"{name}: {mean:.1%}")
