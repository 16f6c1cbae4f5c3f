"""Whole studies from known truths, each held to a few laws that every answer must obey.

A study is drawn from life x structure x observing x recording x size, so features meet in ways that
nobody chose. The laws are loose: chance alone should break one in well under 1% of the studies.

    python -m benchmarks.studies 10000 10300
"""

import argparse
import pickle
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import bathtub_stats as bs

END = 24.0  # the oldest age that a study watches, in ticks of its clock
SURE = 0.95  # a chance above this is a claim


@dataclass(frozen=True)
class Truth:
    """Laws in series, on a clock that runs `pace` times as fast."""

    laws: tuple
    falls: bool
    rises: bool
    pace: float = 1.0

    def cumhazard(self, ages):
        return -sum(law.logsf(np.asarray(ages) * self.pace) for law in self.laws)

    def faster(self, factor):
        return Truth(self.laws, self.falls, self.rises, self.pace * factor)

    def beside(self, other):
        return Truth(self.laws + other.laws, self.falls or other.falls, self.rises or other.rises)

    def draw(self, entry, rng):
        """Each unit's life, given that it reached its entry, and the number of the law that won."""
        lives = [
            law.isf(law.sf(entry * self.pace) * rng.random(entry.size)) / self.pace
            for law in self.laws
        ]
        return np.min(lives, axis=0), np.argmin(lives, axis=0)


WEAK = bs.mixture([stats.weibull_min(1.2, scale=1), stats.expon(scale=90)], [0.08, 0.92])
BATHTUB = bs.hjorth(0.12, 0.0012, scale=0.7)
LIVES = {
    "constant": Truth((stats.expon(scale=25),), False, False),
    "falling": Truth((stats.lomax(0.35, scale=3),), True, False),
    "weak share": Truth((WEAK,), True, False),
    "gamma": Truth((stats.gamma(4, scale=3.5),), False, True),
    "Gompertz": Truth((stats.gompertz(0.04, scale=5),), False, True),
    "bathtub": Truth((BATHTUB,), True, True),
}
STRUCTURES = (
    "plain",
    "two lots",
    "a young lot",
    "a late lot",
    "modes",
    "stress",
    "lots under stress",
)
OBSERVING = "to one end", "staggered", "late entry", "until all fail", "cutoffs"
RECORDING = "exact", "nearest", "down", "up", "dates", "inspections"
ROWS = "one each", "counts", "weights"
STORAGE = "none", "save", "pickle"
SIZES = 50, 250, 250, 2000


@dataclass(frozen=True)
class Lot:
    truth: Truth
    size: int
    conditions: dict
    first: float = 0.0
    last: float = END


@dataclass(frozen=True)
class Plan:
    life: str
    other: str
    structure: str
    observing: str
    recording: str
    rows: str
    storage: str
    size: int

    @classmethod
    def drawn(cls, rng):
        life, other = map(str, rng.choice(list(LIVES), 2, replace=False))
        choices = STRUCTURES, OBSERVING, RECORDING, ROWS, STORAGE
        structure, observing, recording, rows, storage = (str(rng.choice(c)) for c in choices)
        has_no_end = {life, other} & {"falling", "weak share"}
        if (observing == "until all fail" and has_no_end) or (
            observing == "cutoffs" and structure == "modes"  # which fit_modes refuses
        ):
            observing = "staggered"
        return cls(life, other, structure, observing, recording, rows, storage, rng.choice(SIZES))

    def lots(self):
        truth = LIVES[self.life]
        size = self.size
        if self.structure == "plain":
            return [Lot(truth, size, {})]
        if self.structure == "modes":
            return [Lot(truth.beside(LIVES[self.other]), size, {})]
        if self.structure == "stress":
            return [Lot(truth.faster(np.exp(0.4 * x)), size // 3, {"x": x}) for x in range(3)]
        if self.structure == "lots under stress":
            return [
                Lot(truth.faster(pace * np.exp(0.4 * x)), size // 4, {"x": x, "lot": lot})
                for x in range(3)
                for lot, pace in (("A", 1.0), ("B", 1.5))
            ]
        first = Lot(truth, size, {"lot": "A"})
        second = {
            "two lots": Lot(LIVES[self.other], max(size // 5, 25), {"lot": "B"}),
            "a young lot": Lot(truth.faster(1.5), size, {"lot": "B"}, last=6),
            "a late lot": Lot(truth.faster(1.4), size, {"lot": "B"}, first=8),
        }
        return [first, second[self.structure]]


def observed(lot, observing, rng):
    """A table with a row for each unit that is in the data."""
    entry = np.full(lot.size, lot.first)
    if observing == "late entry":
        entry += 2 * rng.integers(0, 1 + (lot.last - lot.first) // 6, lot.size)
    leave = np.full(lot.size, lot.last)
    if observing == "until all fail" and lot.last == END:
        leave[:] = np.inf
    elif observing != "to one end":
        leave = np.minimum(np.ceil(rng.uniform(entry, 1.4 * lot.last)), lot.last)
    life, cause = lot.truth.draw(entry, rng)
    # Half of the units are then known only if they fail, as from a repair shop's records.
    has_cutoff = (rng.random(lot.size) < 0.5) & (observing == "cutoffs")
    table = dict(entry=entry, leave=leave, life=life, cause=cause, has_cutoff=has_cutoff)
    table |= {name: np.full(lot.size, value) for name, value in lot.conditions.items()}
    return {name: column[~has_cutoff | (life <= leave)] for name, column in table.items()}


def recorded(table, plan, rng):
    """The columns that a user would hand over, and what the reader must be told of them."""
    life = table["life"]
    leave = table["leave"]
    failed = life <= leave
    told = {}
    if plan.recording == "inspections":
        lower = np.maximum(2 * np.floor(life / 2), table["entry"])
        upper = np.minimum(2 * np.floor(life / 2) + 2, leave)
        columns = {
            "lower": np.where(failed, lower, leave),
            "upper": np.where(failed, upper, np.inf),
        }
    else:
        if plan.recording != "exact":
            shift = {"nearest": 0.5, "down": 0.0, "up": 1.0, "dates": rng.random(life.size)}
            life = np.floor(life + shift[plan.recording])
            told = {"resolution": 1, "rounding": plan.recording.replace("dates", "nearest")}
        columns = {"time": np.where(failed, life, leave), "failed": failed}
    if table["entry"].any():
        columns["entry"] = table["entry"]
    if table["has_cutoff"].any():
        columns["cutoff"] = np.where(table["has_cutoff"], leave, np.inf)
    if plan.structure == "modes":
        columns["mode"] = np.where(failed, np.array(["a", "b"])[table["cause"]], "")
    return columns | {name: table[name] for name in ("x", "lot") if name in table}, told


def life_data(columns, told, rows):
    """With equal rows merged, if they are to have counts or weights; and the rows' conditions."""
    if rows != "one each":
        merged = Counter(zip(*(column.tolist() for column in columns.values())))
        columns = dict(zip(columns, map(np.array, zip(*merged))))
        role = rows.removesuffix("s")
        columns[role] = np.array(list(merged.values()))
        told = told | {role: role}
    conditions = {name: columns.pop(name) for name in ("x", "lot") if name in columns}
    return bs.read_life_data(columns, **told), conditions


def stored_and_back(result, storage):
    if storage == "pickle":
        return pickle.loads(pickle.dumps(result))
    if storage == "none":
        return result
    with tempfile.TemporaryDirectory() as folder:
        bs.save(result, Path(folder) / "result.json")
        return bs.load(Path(folder) / "result.json")


def laws_of_one_life(answer, truth, first, last):
    """`first` and `last` bound the ages that were observed."""
    chances = answer.chances
    if chances["early_failures"] > SURE and not truth.falls:
        yield "verdict", "early failures under a hazard that does not fall"
    if chances["wear_out"] > SURE and not truth.rises:
        yield "verdict", "wear-out under a hazard that does not rise"
    if answer.check().pvalue < 1e-3:
        yield "check", f"its own data refute it (p = {answer.check().pvalue:.1g})"
    ages = np.linspace(first, last, 3)
    low, high = band = answer.confidence_interval(
        lambda life: life.logsf(ages[:2]) - life.logsf(ages[1:])
    )
    right = np.diff(truth.cumhazard(ages))
    if np.any((right < low**2 / band.estimate) | (right > high**2 / band.estimate)):
        yield "interval", f"H between {ages} is {right}, and said to be {low} to {high}"
    burn_in = bs.optimal_burn_in(answer, "mission", mission=last / 10)
    if burn_in.supported and burn_in.time and burn_in.chance > SURE and not truth.falls:
        yield "plan", f"a useless burn-in of {burn_in.time:.3g} is sure to pay"
    replacement = bs.optimal_replacement(answer, 1, 10)
    acts = replacement.supported and replacement.age < np.inf
    if acts and replacement.chance > SURE and not truth.rises:
        yield "plan", f"a useless replacement at {replacement.age:.3g} is sure to pay"
    if truth.cumhazard(last) > 5 and not first:
        low, high = answer.confidence_interval(lambda life: life.mean())
        right, _ = integrate.quad(lambda age: np.exp(-truth.cumhazard(age)), 0, 3 * last)
        if not low / 2 < right < 2 * high:
            yield "interval", f"the mean is {right:.3g}, and said to be {low:.3g} to {high:.3g}"


def laws_of_forecasts(answer, whole, conditions, truth, fleet, last):
    for horizon in np.array([0.15, 1]) * last if fleet.size else ():
        forecast = bs.forecast(answer, horizon, fleet)
        right = -np.expm1(truth.cumhazard(fleet) - truth.cumhazard(fleet + horizon)).sum()
        low, high = 2 * np.array([forecast.low, forecast.high]) - forecast.expected
        if forecast.supported and not low - 1 <= right <= high + 1:
            yield (
                "forecast",
                f"{right:.0f} will fail, and it says {forecast.low} to {forecast.high}",
            )
        if conditions and bs.forecast(whole, horizon, fleet, conditions=conditions) != forecast:
            yield "two roads", "one forecast differs with the call that asks for it"


def laws_of_modes(whole, running):
    if running:
        parts = [bs.forecast(whole[mode], 3) for mode in whole]
        if any(part.n != running for part in parts):
            yield "fleet", f"{running} units are running, and one mode counts {parts[0].n}"
        if not np.isclose(sum(part.expected for part in parts), bs.forecast(whole, 3).expected):
            yield "fleet", "the modes' forecasts do not add up to the whole"


def analysed(plan, data, conditions):
    if "x" in conditions:
        return bs.average_fits(data, covariates=conditions)
    if conditions:
        return bs.compare_groups(data, conditions["lot"])
    return bs.fit_modes(data, "average") if plan.structure == "modes" else bs.average_fits(data)


def broken_laws(plan, rng):
    lots = plan.lots()
    tables = [observed(lot, plan.observing, rng) for lot in lots]
    table = {name: np.concatenate([own[name] for own in tables]) for name in tables[0]}
    fresh = analysed(plan, *life_data(*recorded(table, plan, rng), plan.rows))
    whole = stored_and_back(fresh, plan.storage)
    if not np.isclose(whole.check().pvalue, fresh.check().pvalue):
        yield "storage", "the check changes when the answer is stored"
    if "x" in table:  # service is three steps milder than the mildest test
        service = lots[0].conditions | {"x": -3}
        truth = lots[0].truth.faster(np.exp(-1.2))
        last = np.quantile(np.minimum(tables[0]["life"], tables[0]["leave"]), 0.8) * np.exp(1.2)
        answer = stored_and_back(whole.at(service), plan.storage)
        yield from laws_of_one_life(answer, truth, 0.0, last)
        yield from laws_of_forecasts(answer, whole, service, truth, np.zeros(200), last)
        return
    for lot, own in zip(lots, tables):
        label = lot.conditions.get("lot")
        answer = whole[label] if label else whole
        fleet = own["leave"][own["life"] > own["leave"]]
        last = np.sort(np.minimum(own["life"], own["leave"]))[-3]
        yield from laws_of_one_life(answer, lot.truth, lot.first, last)
        yield from laws_of_forecasts(answer, whole, label, lot.truth, fleet, last)
        if plan.structure == "modes":
            yield from laws_of_modes(whole, fleet.size)


def study(number):
    """Its plan, and the laws that it broke."""
    rng = np.random.default_rng([7, number])
    plan = Plan.drawn(rng)
    broken = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.FitWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            broken.extend(broken_laws(plan, rng))
        except Exception as error:
            broken.append(("error", repr(error)))
    return plan, broken


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("past", type=int)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.past)
    wrong = 0
    with ProcessPoolExecutor() as pool:
        for number, (plan, broken) in zip(numbers, pool.map(study, numbers)):
            wrong += bool(broken)
            for law, how in broken:
                print(
                    f"{number} ({', '.join(map(str, vars(plan).values()))}) {law}: {how}",
                    flush=True,
                )
    print(f"{wrong} of {len(numbers)} studies broke a law.")


if __name__ == "__main__":
    main()
