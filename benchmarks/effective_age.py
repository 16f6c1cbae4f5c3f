"""How well the intervals hold under imperfect repair, and in step-stress tests.

    python -m benchmarks.effective_age repairs|steps|assumption FIRST LAST

The lives are Weibull, lognormal and bathtub in turn.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._answers.repair_assumption import REFUTED, pvalue_of_repairs

AGES = np.append(0, np.geomspace(1e-7, 1e3, 6000))
KINDS = "Weibull", "lognormal", "bathtub"


class Life:
    """About 1 long."""

    def __init__(self, kind, rng):
        self.cumhazards = {
            "Weibull": lambda: AGES ** rng.uniform(1.4, 4),
            "lognormal": lambda: -stats.lognorm.logsf(AGES, rng.uniform(0.3, 0.8)),
            "bathtub": lambda: rng.uniform(0.1, 0.4) * AGES**0.5 + AGES ** rng.uniform(2.5, 5),
        }[kind]()

    def age_at(self, cumhazard):
        return np.interp(cumhazard, self.cumhazards, AGES)

    def next_failure(self, wear, levels, rng):
        """The time until it, from these effective ages."""
        gained = rng.exponential(size=wear.shape) / levels
        return np.maximum(self.age_at(np.interp(wear, AGES, self.cumhazards) + gained) - wear, 1e-9)


def repaired(life, levels, ends, q, kijima, rng, since=0.0, wear=0.0, left=0.0):
    """Each repair's unit and age; and each unit's wear at its end, and after its last repair."""
    age, wear, left = (np.broadcast_to(x, ends.shape).astype(float) for x in (since, wear, left))
    units, ages = [], []
    running = np.arange(ends.size)
    while running.size:
        run = life.next_failure(wear[running], levels[running], rng)
        fails = age[running] + run <= ends[running]
        wear[running] += np.where(fails, run, ends[running] - age[running])
        age[running] += run
        running = running[fails]
        lasting = left[running] * (kijima == 1)
        wear[running] = left[running] = lasting + q * (wear[running] - lasting)
        units.append(running)
        ages.append(age[running])
    return np.concatenate(units), np.concatenate(ages), wear, left


def fleet(life, q, kijima, rng):
    size = rng.choice([4, 15, 60])
    levels = rng.lognormal(0, rng.choice([0, 0, 0.5]), size)
    repairs = max(rng.choice([80, 300]) / size, 2)
    for end in np.geomspace(0.5, 100, 40):  # until a unit has had about so many
        if repaired(life, np.ones(20), np.full(20, end), q, kijima, rng)[0].size >= 20 * repairs:
            break
    ends = end * rng.uniform(0.6, 1.1, size)
    return levels, ends, *repaired(life, levels, ends, q, kijima, rng)


def log_of(units, ages, ends, repairs):
    ids = np.append(units, np.arange(ends.size))
    failed = np.arange(ids.size) < units.size
    return bs.LifeData(np.append(ages, ends), failed, unit_ids=ids, repairs=repairs)


def of_repairs(life, rng):
    q = rng.choice([0, 1, *rng.uniform(0.05, 0.9, 4)])
    kijima = rng.integers(1, 3)
    levels, ends, units, ages, wear, left = fleet(life, q, kijima, rng)
    log = log_of(units, ages, ends, "imperfect")
    horizon = 0.3 * ends.mean()
    many = [np.tile(column, 300) for column in (levels, ends, wear, left)]
    coming, *_ = repaired(life, many[0], many[1] + horizon, q, kijima, rng, *many[1:])
    counts = np.bincount(coming // ends.size, minlength=300)
    answer = bs.average_fits(log)
    said = bs.forecast(answer, horizon)
    return {
        "restoration held": answer.restoration.low <= 1 - q <= answer.restoration.high,
        "coming repairs held": np.mean((said.low <= counts) & (counts <= said.high)),
        "their error": abs(np.log(said.expected / counts.mean())),
        "not mixed": any("not mixed" in note for note in answer.notes),
    }


def of_assumption(life, rng):
    found = {}
    for name, q in ("minimal", 1), ("renew", 0):
        _, ends, units, ages, *_ = fleet(life, q, 2, rng)
        step = rng.choice([0, 0, 0.02]) * ends.mean()
        if step:
            ages, ends = (np.ceil(column / step) * step for column in (ages, ends))
        found[f"{name} falsely refuted"] = is_refuted(units, ages, ends, name)
    _, ends, units, ages, *_ = fleet(life, 0.5, 2, rng)
    for name in "minimal", "renew":
        found[f"{name} refuted at q = 0.5"] = is_refuted(units, ages, ends, name)
    return found


def is_refuted(units, ages, ends, repairs):
    log = log_of(units, ages, ends, "minimal")
    columns = {"unit": log.unit_ids, "age": log.times, "count": log.counts, "failed": log.failed}
    with warnings.catch_warnings(action="ignore", category=bs.ReadWarning):
        log = bs.read_life_data(columns, time="age", unit_id="unit", repairs=repairs)
    return pvalue_of_repairs(log) <= REFUTED


def step_test(life, energy, celsius, size, histories, rng):
    """Rows for each step of each unit. The life is that at the middle temperature."""
    paces = np.exp(-energy * (bs.arrhenius(celsius) - bs.arrhenius(celsius[1])))
    rows = []
    for unit, exposure in enumerate(life.age_at(rng.exponential(size=size))):
        length = 1.2 / paces.sum() * (1, 0.5, 2.5)[unit % histories]
        for number, pace in enumerate(paces):
            fails = exposure <= pace * length
            start = number * length
            stop = start + exposure / pace if fails else (number + 1) * length
            rows.append((unit, start, stop, fails, celsius[number]))
            exposure -= pace * length
            if fails:
                break
    units, starts, stops, failed, levels = map(np.array, zip(*rows))
    return bs.LifeData(stops, failed, entry=starts, unit_ids=units), levels


def of_steps(life, rng):
    energy = rng.uniform(0.3, 0.9)
    celsius = np.array([85.0, 105, 125])
    histories = rng.choice([1, 3])
    data, levels = step_test(life, energy, celsius, rng.choice([40, 150, 400]), histories, rng)
    fit = bs.average_fits(data, covariates={"heat": bs.arrhenius(levels)})
    factor = np.exp(energy * (bs.arrhenius(55) - bs.arrhenius(celsius[1])))
    b10 = fit.at({"heat": bs.arrhenius(55)}).confidence_interval(lambda law: law.ppf(0.1))
    true_b10 = factor * life.age_at(-np.log(0.9))
    low, high = fit.confidence_interval("heat")
    return {
        "energy held": low <= energy <= high,
        "B10 held": b10.low <= true_b10 <= b10.high,
        f"B10 held, with {histories} histories": b10.low <= true_b10 <= b10.high,
        "B10 too long": b10.low > true_b10,
        "not mixed": any("not mixed" in note for note in fit.notes),
    }


STUDIES = {"repairs": of_repairs, "steps": of_steps, "assumption": of_assumption}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.FitWarning)
    results = defaultdict(lambda: defaultdict(list))
    for number in range(*map(int, sys.argv[2:])):
        rng = np.random.default_rng(number)
        kind = KINDS[number % len(KINDS)]
        for name, value in STUDIES[sys.argv[1]](Life(kind, rng), rng).items():
            results[name][kind].append(value)
            results[name]["all"].append(value)
    for name, by_kind in results.items():
        print(name + ":", ", ".join(f"{k} {np.mean(by_kind[k]):.1%}" for k in (*KINDS, "all")))
