"""Whole studies that go through the report, from a file in a random layout, with random keywords.

Each is held to two laws. The report's numbers equal those of the library calls that a careful user
would write, and they obey the loose laws of `studies` against the known truth.

    python -m benchmarks.report_studies 10000 10300
"""

import argparse
import csv
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import openpyxl
from scipy import optimize, stats

import bathtub_stats as bs

from .studies import END, LIVES, SURE, Truth

SHAPE = 2.0
WEIBULL = Truth((stats.weibull_min(SHAPE, scale=30),), False, True)
OVENS = 85.0, 105.0, 125.0
SERVICE = 60.0
ENERGIES = 0.3, 0.55  # of the first failure mode, and of the second
PACES = {"A": 1.0, "B": 1.5}  # of the lots
SIZES = 90, 240, 600
HEADERS = {
    "time": ["hours", "Age (hours)", "Time"],
    "status": ["status", "State", "Event"],
    "mode": ["mode", "Failure mode"],
    "unit": ["unit", "Serial"],
    "entry": ["entry"],
}
STATUSES = ("F", "S"), ("failed", "running"), ("Failure", "Suspension")


@dataclass
class Study:
    """The truth, the rows and the keywords."""

    rng: np.random.Generator

    def __post_init__(self):
        has = (self.rng.random(4) < [0.2, 0.45, 0.35, 0.35]).tolist()
        self.is_log, self.has_ovens, self.has_lots, self.has_modes = has
        self.is_weibull = self.rng.random() < 0.4  # only then is a shape or a model assumed
        names = self.rng.choice(list(LIVES), 2, replace=False)
        self.modes = [WEIBULL, WEIBULL.faster(0.7)] if self.is_weibull else [*map(LIVES.get, names)]
        self.modes = self.modes[: 1 + self.has_modes]
        self.knows_energy = self.has_ovens and self.rng.random() < 0.4
        has_history = self.rng.random() < 0.45
        self.is_stepped = has_history and self.has_ovens and not self.is_log
        self.is_imperfect = has_history and self.is_log and not self.has_modes
        self.q = self.rng.uniform(0, 1) if self.is_imperfect else 1.0  # of Kijima II
        self.rows = []
        self.wear = []  # of each mode at the end of each row, on a clock with a pace of 1
        self._log() if self.is_log else self._lives()
        self.keywords = self._structure() | self._questions()

    def truths(self, conditions):
        """Of each mode."""
        heat = bs.arrhenius(OVENS[1]) - bs.arrhenius(conditions.get("celsius", OVENS[1]))
        energies = [ENERGIES[0]] * 2 if self.knows_energy else ENERGIES
        pace = PACES[conditions.get("lot", "A")]
        return [m.faster(pace * np.exp(e * heat)) for m, e in zip(self.modes, energies)]

    def cumhazard(self, conditions, ages):
        return sum(truth.cumhazard(ages) for truth in self.truths(conditions))

    def _conditions(self, count):
        for number in range(count):
            conditions = {"celsius": OVENS[number % 3]} if self.has_ovens else {}
            yield conditions | ({"lot": "AB"[number % 2]} if self.has_lots else {})

    def _run(self, conditions, start, end, wear):
        """It adds a row, and gives the age and the wear at its end."""
        truths = self.truths(conditions)
        paces = np.array([truth.pace for truth in truths])
        ages = wear / paces
        runs = [t.draw(np.array([age]), self.rng)[0][0] - age for t, age in zip(truths, ages)]
        failed = start + min(runs) < end
        age = float(f"{min(start + min(runs), end):.9g}")
        row = {"time": age, "failed": failed} | conditions
        if self.has_modes:
            row["mode"] = "xy"[np.argmin(runs)] if failed else None
        self.rows.append(row)
        self.wear.append(wear + (age - start) * paces)
        return age, self.wear[-1]

    def _lives(self):
        is_staggered = self.rng.random() < 0.5
        for number, conditions in enumerate(self._conditions(self.rng.choice(SIZES))):
            end = min(self.rng.uniform(2, 1.4 * END), END) if is_staggered else END
            if self.is_stepped:
                self._steps(conditions | {"unit": f"U{number:03}"}, end)
            else:
                self._run(conditions, 0.0, end, 0.0)

    def _steps(self, conditions, end):
        """From the unit's first oven, through the hotter ones."""
        ovens = OVENS[OVENS.index(conditions["celsius"]) :]
        age = wear = 0.0
        for celsius, stop in zip(ovens, np.linspace(0, end, len(ovens) + 1)[1:]):
            age, wear = self._run(conditions | {"celsius": celsius, "entry": age}, age, stop, wear)
            if self.rows[-1]["failed"]:
                return

    def _log(self):
        for number, conditions in enumerate(self._conditions(self.rng.choice(SIZES) // 5)):
            end = self.rng.uniform(0.4 * END, 0.8 * END) / (2 if self.has_ovens else 1)
            conditions["unit"] = f"U{number:03}"
            age, wear = self._run(conditions, 0.0, end, 0.0)
            while self.rows[-1]["failed"]:
                age, wear = self._run(conditions, age, end, self.q * wear)

    def _maybe(self, chance, **keywords):
        return keywords if self.rng.random() < chance else {}

    def _structure(self):
        keywords = {"repairs": "minimal"} if self.is_log else {}
        keywords |= {"repairs": "imperfect"} if self.is_imperfect else {}
        at = {}
        if self.has_ovens:
            keywords["arrhenius"] = "celsius"
            at["celsius"] = SERVICE
        if self.knows_energy:
            keywords["activation_energy"] = ENERGIES[0]
        if self.has_lots:
            keywords["group"] = "lot"
            at["lot"] = str(self.rng.choice(list(PACES)))
        keywords |= {"at": at} if at else {}
        if self.has_modes:
            keywords |= self._maybe(1 if self.has_ovens else 0.7, modes=True)
        has_a_known_clock = (self.knows_energy or not self.has_ovens) and not self.is_imperfect
        if self.is_weibull and has_a_known_clock and not self.is_stepped:
            keywords |= self._maybe(0.5, weibayes=[SHAPE, (1.5, 2.7)][self.rng.integers(2)])
        return keywords | (self._maybe(0.4, model="weibull_min") if self.is_weibull else {})

    def _questions(self):
        keywords = self._maybe(0.3, confidence_level=0.99) | self._maybe(0.5, reliability_at=5.0)
        keywords |= self._maybe(0.5, mission=3.0)
        if "mission" in keywords:
            keywords |= self._maybe(0.5, time_cost=0.02, scrap_cost=2.0, failure_cost=50.0)
            keywords |= self._maybe(0.5, acceleration=20.0)
        keywords |= self._maybe(0.4, planned_cost=5.0, failure_cost=50.0)
        if self.rng.random() < 0.6:
            keywords["forecast"] = [2.0, 4.0]
            keywords |= self._maybe(0.4, warranty=0.9 * END)
            keywords |= self._maybe(0.4, shipments=[100, 50])
        return keywords

    def write(self, folder):
        """It gives the file's path, and what the reader must be told of it."""
        rng = self.rng
        failed, running = STATUSES[rng.integers(len(STATUSES))]
        names = {role: str(rng.choice(headers)) for role, headers in HEADERS.items()}
        roles = rng.permutation([role.replace("failed", "status") for role in self.rows[0]])
        rows = (row | {"status": failed if row["failed"] else running} for row in self.rows)
        table = [[names.get(r, str(r)) for r in roles], *([row[r] for r in roles] for row in rows)]
        told = {"unit_id": names["unit"]} if "unit" in roles else {}
        separator = rng.choice([",", ";", "\t", "workbook"])
        path = Path(folder) / ("lives.xlsx" if separator == "workbook" else "lives.csv")
        if separator == "workbook":
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            book.save(path)
            return path, told
        if separator == ";":
            table = [
                [("" if c is None else str(c)).replace(".", ",") for c in row] for row in table
            ]
        with path.open("w", newline="", encoding=rng.choice(["utf-8", "utf-8-sig"])) as file:
            csv.writer(file, delimiter=separator).writerows(table)
        return path, told


class CarefulUser:
    """The library calls that answer a study's keywords. `key` names the part of the JSON."""

    def __init__(self, study, key):
        self.study = study
        self.asked = study.keywords
        self.is_bound = key == "weibayes"
        self.level = self.asked.get("confidence_level", 0.95)
        self.at = self.asked.get("at", {})
        self.columns = {n: np.array([row[n] for row in study.rows]) for n in study.rows[0]}
        self.data = self._data(1.0)

    def _data(self, factors):
        columns = self.columns
        end = np.inf if self.study.has_ovens or self.study.is_log else self.asked.get("warranty")
        failed = columns["failed"] & (columns["time"] <= (end or np.inf))
        return bs.LifeData(
            np.minimum(columns["time"], end or np.inf) * factors,
            failed,
            modes=np.where(failed, columns["mode"], None) if "mode" in columns else None,
            entry=columns.get("entry"),
            unit_ids=columns.get("unit"),
            repairs=self.asked.get("repairs"),
        )

    def _covariates(self, values):
        covariates = {"lot": values["lot"]} if self.study.has_lots else {}
        heat = {"heat": bs.arrhenius(values["celsius"])} if self.study.has_ovens else {}
        return covariates | heat

    @property
    def is_regressed(self):
        return self.study.has_ovens or (self.study.has_lots and "model" in self.asked)

    @cached_property
    def whole(self):
        is_named = "model" in self.asked
        if self.is_bound:
            heat = bs.arrhenius(SERVICE) - bs.arrhenius(self.columns.get("celsius", SERVICE))
            data = self._data(np.exp(ENERGIES[0] * heat))
            return bs.weibayes(data, self.asked["weibayes"], confidence_level=self.level)
        if self.study.has_lots and not self.is_regressed:
            return bs.compare_groups(self.data, self.columns["lot"])
        options = {"covariates": self._covariates(self.columns)} if self.is_regressed else {}
        options |= {"fixed": {"heat": ENERGIES[0]}} if self.study.knows_energy else {}
        if "modes" in self.asked:
            return bs.fit_modes(self.data, stats.weibull_min if is_named else "average", **options)
        if is_named:
            fit = bs.regression_fit if options else bs.censored_fit
            return fit(stats.weibull_min, self.data, **options)
        return bs.average_fits(self.data, **options)

    @cached_property
    def answer(self):
        if self.is_bound or not self.at:
            return self.whole
        if self.is_regressed:
            return self.whole.at(self._covariates(self.at))
        return self.whole[self.at["lot"]]

    def interval(self, quantity):
        sides = "greater" if self.is_bound else "two-sided"
        found = self.answer.confidence_interval(quantity, self.level, alternative=sides)
        return {"estimate": found.estimate, "low": found.low}

    def numbers(self):
        """By their place in the report's record."""
        asked = self.asked
        if not self.study.is_log:
            yield ("b_lives", 0), self.interval(lambda life: life.ppf(0.1))
        if "reliability_at" in asked:
            yield ("reliability", 0), self.interval(lambda life: life.sf(asked["reliability_at"]))
        if "mission" in asked:
            costs = ["time_cost", "scrap_cost", "failure_cost"] * ("time_cost" in asked)
            inputs = {n: asked[n] for n in [*costs, "mission", "acceleration"] if n in asked}
            plan = bs.optimal_burn_in(self.answer, "cost" if costs else "mission", **inputs)
            yield ("burn_in",), {"time": plan.time, "supported": plan.supported}
        if "planned_cost" in asked:
            plan = bs.optimal_replacement(self.answer, asked["planned_cost"], asked["failure_cost"])
            yield ("replacement",), {"age": plan.age, "supported": plan.supported}
        # Imperfect repairs are simulated, so only the same call gives the same number.
        is_one_call = not (self.study.has_ovens or "shipments" in asked)
        if "forecast" in asked and (is_one_call or not self.study.is_imperfect):
            yield ("forecast",), {"expected": self._expected()}

    @cached_property
    def running(self):
        """The rows that the forecast is for. Weibayes pools the lots."""
        rows = ~self.columns["failed"]
        if self.study.is_stepped:
            rows &= self.columns["unit"] != np.roll(self.columns["unit"], -1)
        if "lot" in self.at and not self.is_bound:
            rows &= self.columns["lot"] == self.at["lot"]
        return np.flatnonzero(rows)

    def lengths(self):
        """[horizon, unit]: the time in which a failure counts, with the shipments' units last."""
        horizons = np.array(self.asked["forecast"])[:, None]
        shipments = self.asked.get("shipments", [0, 0])
        starts = np.repeat([0, 0, horizons[0, 0]], [self.running.size, *shipments])
        ages = np.zeros(starts.size)
        if not self.study.has_ovens:  # or else the warranty starts with the service
            ages[: self.running.size] = self.columns["time"][self.running]
        return np.clip(horizons - starts, 0, np.maximum(self.asked.get("warranty", 1e9) - ages, 0))

    def _expected(self):
        """Each mode goes on from the ages in its own data, which are those in service."""
        lengths = self.lengths()
        has_levels = self.study.is_log and not (self.is_regressed or self.is_bound)
        if has_levels or self.study.is_imperfect:
            return self._expected_repairs()
        is_by_mode = self.is_regressed and "modes" in self.asked and not self.is_bound
        is_group = self.study.has_lots and not (self.is_regressed or self.is_bound)
        gains = np.zeros(lengths.shape)
        for life in [self.answer[mode] for mode in self.answer] if is_by_mode else [self.answer]:
            ages = np.zeros(lengths.shape[1])
            ages[: self.running.size] = (self.data if is_group else life.data).lower[self.running]
            gains += self._gains(life, ages, lengths)
        return (gains if self.study.is_log else -np.expm1(-gains)).sum(axis=1)

    def _gains(self, life, ages, lengths):
        def gains(law):
            return law.logsf(ages) - law.logsf(ages + lengths)

        # The distribution of Weibayes is its bound, and not its estimate.
        return (
            life.confidence_interval(gains).estimate if self.is_bound else gains(life.distribution)
        )

    def _expected_repairs(self):
        """Each unit of a log has its own level, or its own effective age."""
        asked = self.asked
        limit = asked.get("warranty")
        expected = bs.forecast(self.answer, asked["forecast"], limit=limit).expected
        if shipments := asked.get("shipments"):
            starts = [0, asked["forecast"][0]]
            new = bs.forecast(self.answer, asked["forecast"], [0, 0], shipments, starts=starts)
            expected = expected + new.expected
        return expected


def differences(record, user):
    for place, numbers in user.numbers():
        found = record
        for key in place:
            found = found[key]
        for name, right in numbers.items():
            given = np.array(found[name], float)
            right = np.where(np.isfinite(right), right, np.nan)
            if not np.allclose(given, right, rtol=1e-3, atol=1e-9, equal_nan=True):
                yield "library", f"{place[0]} {name} is {given}, and the library gives {right}"


def untruths(record, user):
    """Each interval is made twice as wide, as in `studies`."""
    study = user.study
    if user.is_bound and study.has_lots:
        return  # the bound is for a mix of the lots, which is no Weibull
    chances = record.get("chances") or {}
    falls, rises = (any(getattr(mode, way) for mode in study.modes) for way in ("falls", "rises"))
    if chances.get("early_failures", 0) > SURE and not falls:
        yield "verdict", "early failures under a hazard that does not fall"
    if chances.get("wear_out", 0) > SURE and not rises:
        yield "verdict", "wear-out under a hazard that does not rise"
    right = optimize.brentq(lambda age: study.cumhazard(user.at, age) + np.log(0.9), 1e-9, 1e4)
    restoration = record.get("restoration")
    if restoration and (falls or rises):
        low, high = (
            2 * np.array([restoration["low"], restoration["high"]]) - restoration["estimate"]
        )
        if not low <= 1 - study.q <= high:
            yield "interval", f"a repair restores {1 - study.q:.2f}, and not {restoration}"
    for b10 in record.get("b_lives", [])[:1]:
        is_claimed = b10["supported"] or b10["standing"] == "bound"
        low, high = np.array([b10["low"], b10["high"] or np.inf]) ** 2 / b10["estimate"]
        if is_claimed and not low <= right <= high:
            yield "interval", f"B10 is {right:.3g}, and said to be {b10['low']} to {b10['high']}"
    for name, size, is_useful in ("burn_in", "time", falls), ("replacement", "age", rises):
        plan = record.get(name)
        if plan and plan["supported"] and plan[size] and plan["chance"] > SURE and not is_useful:
            yield "plan", f"a useless {name} is sure to pay"
    forecast = record.get("forecast")
    if forecast and forecast["supported"]:
        right = failures_to_come(user)
        expected, low, high = (forecast[key][-1] for key in ("expected", "low", "high"))
        if not 2 * low - expected - 1 <= right <= 2 * high - expected + 1:
            yield "forecast", f"{right:.0f} will fail, and it says {low} to {high}"


def failures_to_come(user):
    study = user.study
    lengths = user.lengths()[-1]
    gains = np.zeros(lengths.size)
    for number, truth in enumerate(study.truths(user.at)):
        ages = np.zeros(lengths.size)
        ages[: user.running.size] = [study.wear[n][number] / truth.pace for n in user.running]
        if study.is_imperfect:
            return repairs_to_come(truth, study.q, ages, lengths)
        gains += truth.cumhazard(ages + lengths) - truth.cumhazard(ages)
    return np.sum(gains if study.is_log else -np.expm1(-gains))


def repairs_to_come(truth, q, ages, lengths, runs=200):
    rng = np.random.default_rng(0)
    ages, left = np.tile([ages, lengths], runs)
    repairs = 0
    while ages.size:
        lives = truth.draw(ages, rng)[0]
        left = left - (lives - ages)
        ages = q * lives[left > 0]
        left = left[left > 0]
        repairs += ages.size
    return repairs / runs


def records_of(study, report):
    """The parts of the JSON that answer the keywords, by their names."""
    asked = study.keywords
    found = report.to_dict()
    if "weibayes" in asked:
        yield "weibayes", found["weibayes"]
        if not (study.has_lots or asked.keys() & {"model", "modes"}):
            return
    if "at" in asked or "average" in found:
        yield "fit", found["service" if "at" in asked else "average"]
    else:  # a named model's answers stand at the top level
        b10 = found["best"]["b10_life"] | {"supported": True}
        yield "fit", found | {"b_lives": [b10]}


def outcome(number):
    """Its keywords, the report's refusal if there was one, and the laws that it broke."""
    study = Study(np.random.default_rng([11, number]))
    broken = []
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", bs.FitWarning)
        warnings.simplefilter("error", RuntimeWarning)
        path, told = study.write(folder)
        try:
            report = bs.report(path, **study.keywords, **told)
            str(report)
        except ValueError as error:
            return study.keywords, str(error), []
        try:
            for key, record in records_of(study, report):
                user = CarefulUser(study, key)
                broken += [*differences(record, user), *untruths(record, user)]
        except Exception as error:
            broken.append(("error", repr(error)))
    return study.keywords, None, broken


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("past", type=int)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.past)
    tally = Counter()
    with ProcessPoolExecutor() as pool:
        for number, (keywords, refusal, broken) in zip(numbers, pool.map(outcome, numbers)):
            tally.update(broke=bool(broken), refused=bool(refusal))
            for law, how in [*broken, *[("refused", refusal)] * bool(refusal)]:
                print(f"{number} ({', '.join(keywords)}) {law}: {how}", flush=True)
    print(f"Of {len(numbers)}, {tally['broke']} broke a law, and {tally['refused']} were refused.")


if __name__ == "__main__":
    main()
