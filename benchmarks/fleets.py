"""Fleets with many members and few failures in each: part numbers, or repaired units.

Each member's forecast is scored by its Poisson deviance from the true expectation. The rivals are
the textbook Weibull with a gamma frailty, and mgcv's factor smooth where R is installed.

    python -m benchmarks.fleets parts 0 60
    python -m benchmarks.fleets repairs 0 100
"""

import argparse
import io
import shutil
import subprocess
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special, stats

import bathtub_stats as bs

HORIZON = 0.2  # the oldest age is 1
AGES = np.append(0, np.geomspace(1e-8, 1.3, 3000))
# Each cumulative hazard is 1 at the oldest age. After it: whether the hazard falls, and rises.
HAZARDS = {
    "Weibull 1": (lambda t: t, False, False),
    "Weibull 0.7": (lambda t: t**0.7, True, False),
    "Weibull 1.8": (lambda t: t**1.8, False, True),
    "Gompertz": (lambda t: np.expm1(3 * t) / np.expm1(3), False, True),
    "bathtub": (lambda t: 0.4 * -np.expm1(-15 * t) + 0.15 * t + 0.45 * t**4, True, True),
}
CELLS = np.append(0, np.geomspace(0.004, 1, 16))
MGCV = """
suppressMessages(library(mgcv))
cells <- read.csv(file("stdin"))
cells$member <- factor(cells$member)
fit <- bam(failures ~ s(log_age, k = 8) + {term} + offset(log(exposure)), family = poisson,
           data = cells[cells$is_past == 1, ], discrete = TRUE)
cat(predict(fit, cells[cells$is_past == 0, ], type = "response", discrete = FALSE))
"""
MGCV_TERMS = {"parts": 's(log_age, member, bs = "fs", k = 4)', "repairs": 's(member, bs = "re")'}


@dataclass
class Fleet:
    """Each row is a unit of a part number, or a stretch between the repairs of one unit."""

    kind: str
    rng: np.random.Generator

    def __post_init__(self):
        rng = self.rng
        self.name = str(rng.choice(list(HAZARDS)))
        self.size = rng.choice([5, 20, 60])
        usual = rng.choice([0.1, 0.25] if self.kind == "parts" else [2, 5])
        self.levels = usual * rng.lognormal(0, rng.choice([0, 0.4, 1]), self.size)
        tilt = rng.choice([0, 0.3]) * (self.kind == "parts")
        self.powers = rng.lognormal(0, tilt, self.size)
        draw = self._units if self.kind == "parts" else self._stretches
        rows = [(member, *row) for member in range(self.size) for row in draw(member)]
        self.member, self.entry, self.age, self.failed = map(np.array, zip(*rows))

    def cumhazard(self, member, ages):
        return self.levels[member] * HAZARDS[self.name][0](ages) ** self.powers[member]

    def _age_at(self, member, cumhazards):
        return np.interp(cumhazards, self.cumhazard(member, AGES), AGES, right=np.inf)

    def _units(self, member):
        ends = self.rng.uniform(0.15, 1, self.rng.integers(15, 150))
        lives = self._age_at(member, self.rng.exponential(size=ends.size))
        return zip(0 * ends, np.minimum(lives, ends), lives < ends)

    def _stretches(self, member):
        end = self.rng.uniform(0.35, 1)
        total = self.cumhazard(member, end)
        repairs = self._age_at(member, np.sort(self.rng.uniform(0, total, self.rng.poisson(total))))
        ages = np.append(repairs, end)
        return zip(np.append(0, repairs), ages, ages < end)

    def to_come(self, gains):
        """For each member, from the cumulative hazard that each row would gain."""
        risks = -np.expm1(-gains) if self.kind == "parts" else gains
        return np.bincount(self.member, risks * ~self.failed)


def weibull_with_frailty(fleet):
    failures = np.bincount(fleet.member, fleet.failed)

    def exposures(rate, shape):
        return rate * np.bincount(fleet.member, fleet.age**shape - fleet.entry**shape)

    def minus_loglik(logs):
        rate, shape, k = np.exp(logs)
        expected = exposures(rate, shape)
        counts = stats.nbinom.logpmf(failures, k, k / (k + expected)) - failures * np.log(expected)
        return -counts.sum() - np.log(rate * shape * fleet.age[fleet.failed] ** (shape - 1)).sum()

    bounds = [(-9, 6), (-2, 2.5), (-3, 8)]
    rate, shape, k = np.exp(optimize.minimize(minus_loglik, np.zeros(3), bounds=bounds).x)
    frailties = (k + failures) / (k + exposures(rate, shape))
    return rate * frailties[fleet.member] * ((fleet.age + HORIZON) ** shape - fleet.age**shape)


def factor_smooth(fleet):
    """On Poisson cells of age. The coming time is taken in four steps."""
    rows = []
    for member in range(fleet.size):
        own = fleet.member == member
        failures, _ = np.histogram(fleet.age[own & fleet.failed], CELLS)
        ends = [
            np.clip(ages[own, None], CELLS[:-1], CELLS[1:]) for ages in (fleet.entry, fleet.age)
        ]
        cells = zip(np.log((CELLS[:-1] + CELLS[1:]) / 2), (ends[1] - ends[0]).sum(axis=0), failures)
        rows += [(1, member, *cell) for cell in cells if cell[1] > 0]
    running = np.flatnonzero(~fleet.failed)
    for step in (np.arange(4) + 0.5) * HORIZON / 4:
        rows += [(0, fleet.member[n], np.log(fleet.age[n] + step), HORIZON / 4, 0) for n in running]
    table = io.StringIO()
    header = "is_past,member,log_age,exposure,failures"
    np.savetxt(table, rows, "%.9g", ",", header=header, comments="")
    command = ["Rscript", "-e", MGCV.format(term=MGCV_TERMS[fleet.kind])]
    output = subprocess.run(command, input=table.getvalue(), capture_output=True, text=True)
    output.check_returncode()
    gains = np.zeros(fleet.age.size)
    gains[running] = np.array(output.stdout.split(), float).reshape(4, -1).sum(axis=0)
    return gains


def ours(fleet):
    if fleet.kind == "parts":
        return bs.compare_groups(bs.LifeData(fleet.age, fleet.failed), fleet.member)
    log = bs.LifeData(fleet.age, fleet.failed, unit_ids=fleet.member, repairs="minimal")
    return bs.average_fits(log)


def trial(kind, number):
    fleet = Fleet(kind, np.random.default_rng([13, number]))
    before, after = (fleet.cumhazard(fleet.member, fleet.age + time) for time in (0, HORIZON))
    right = fleet.to_come(after - before)

    def deviance(said):
        return special.kl_div(right, said).sum() + 0.2  # so that no fluke makes a ratio infinite

    with warnings.catch_warnings(action="ignore"):
        answer = ours(fleet)
        rivals = {"the Weibull": weibull_with_frailty(fleet)}
    if shutil.which("Rscript"):
        rivals["mgcv"] = factor_smooth(fleet)
    forecast = bs.forecast(answer, HORIZON)
    said = np.bincount(fleet.member, forecast.risks)
    law = "a Weibull" if fleet.name.startswith("Weibull") else "others"
    found = {
        f"error over that of {rival}, for {law}": deviance(said) / deviance(fleet.to_come(gains))
        for rival, gains in rivals.items()
    }
    found["the count is held"] = np.ptp(
        stats.poisson.cdf([forecast.low - 1, forecast.high], right.sum())
    )
    found["wild forecasts"] = forecast.high > 6 * right.sum() + 20 or np.any(said > 10 * right + 5)
    if kind == "repairs":
        claims = np.array(list(answer.chances.values())[:2]) > 0.9
        return found | {"false verdicts": np.any(claims > HAZARDS[fleet.name][1:])}
    intervals = [answer[n].confidence_interval(lambda life: -life.logsf(0.5)) for n in answer]
    held = [low <= fleet.cumhazard(n, 0.5) <= high for n, (low, high) in zip(answer, intervals)]
    return found | {"each group's hazard is held": np.mean(held)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=MGCV_TERMS)
    parser.add_argument("first", type=int)
    parser.add_argument("past", type=int)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        numbers = range(arguments.first, arguments.past)
        trials = list(pool.map(partial(trial, arguments.kind), numbers))
    for key in sorted(set().union(*trials)):
        mean = stats.gmean if key.startswith("error") else np.mean
        print(f"{key}: {mean([found[key] for found in trials if key in found]):.3f}")


if __name__ == "__main__":
    main()
