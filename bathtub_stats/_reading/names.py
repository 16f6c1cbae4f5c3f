"""What a column's name suggests. A name that is not here costs a question, never a misreading."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def words(names: str) -> frozenset[str]:
    return frozenset(name.strip() for name in names.split(","))


_SPELLINGS = {
    "seconds": "s, sec, secs, second",
    "minutes": "min, mins, minute",
    "hours": "h, hr, hrs, hour, stunden, std, heures, horas",
    "days": "d, day, tage, jours, dias",
    "weeks": "week, wk",
    "months": "month",
    "years": "year, yr, yrs",
    "cycles": "cycle, zyklen, ciclos",
    "kilocycles": "kilocycle",
    "km": "kilometres, kilometers",
    "miles": "mi",
}
UNITS = {word: unit for unit, others in _SPELLINGS.items() for word in {unit, *words(others)}}
_FILLER = words("in, is, of, the, at, to, or")
_TIME = words("time, times, ttf, lifetime, lifetimes, duration, runtime")
_WEAK_TIME = words(
    "t, x, age, readout, life, lives, mileage, distance, zeit, laufzeit, lebensdauer, "
    "betriebsstunden, temps, duree, tiempo"
).union(UNITS)
_OF_A_LIFE = words("failure, fail, failed, event, survival, operating, service")
_BESIDE_TIME = _OF_A_LIFE | words("run, test, on, f, state, end")
# How sure a name makes the time. Between equals the reader asks.
LOOSE, VAGUE, UNIT, LIKELY, SURE = range(5)

MARKS_FAILURE = words(
    "failed, fail, failure, event, observed, event observed, dead, died, death, ausfall, "
    "ausgefallen"
)
MARKS_CENSORING = words("censored, right censored, suspended, suspension, running, survived")
_NAMES = {
    "status": MARKS_FAILURE
    | MARKS_CENSORING
    | words(
        "status, state, censor, cens, censoring, f s, f c, state f s, failure status, censor code, "
        "censoring code, censoring type"
    ),
    "count": words("count, counts, qty, quantity, anzahl, cantidad"),
    "entry": words(
        "entry, entry time, entry age, age entry, entered, truncation, left truncation, tl"
    ),
    "start": words(
        "start, start time, lower, lower bound, left, from, xl, interval start, last inspected"
    ),
    "end": words("end, end time, stop, stop time, upper, upper bound, right, xr, interval end, to"),
    "cutoff": words("cutoff, cut off, cutoff time, right truncation"),
    "censor_time": words(
        "censor time, censoring time, censored time, time censoring, suspension time, time censored"
    ),
    "at_risk": words(
        "risk, number risk, n risk, units risk, no risk, sample size, on test, units on test"
    ),
    "mode": words("mode, failure mode, cause, failure cause, cause failure"),
}
# Each of these means the role only if its values fit, and the last ones not even then.
WEAK_STATUS = words(
    "type, category, result, outcome, c, e, delta, code, zustand, ergebnis, etat, statut, estado"
)
WEAK_COUNT = words("n, freq, frequency, nombre")
MAYBE_COUNT = words("number, num, units, failures, weight, weights, returns, claims")

_HOW_MANY = words("number, num, no, n, nr, qty, quantity, count")
_THINGS = words("unit, units, items, events, state, pieces, pcs, parts, samples, specimens")
_OUTCOMES = {
    "failures": words("failure, failures, failed, failing, fails, deaths, ausfalle"),
    "suspensions": words(
        "suspension, suspensions, suspended, censored, removed, removals, withdrawn, survivors, "
        "survived, surviving, running, unfailed, runouts"
    ),
}
_LABELS = words("id, serial, sn, specimen, unit, asset, sample, item, index, order, tag, name, no")
_CONDITIONS = words(
    "temp, temperature, celsius, kelvin, humidity, stress, strain, voltage, load, pressure, speed, "
    "lot, batch, site, plant, base, line, location, group, subset, supplier, operator, sex, cost, "
    "vendor, manufacturer, make, model, design, material, machine, region, treatment, volts, "
    "version"
)
_MEASURES = words(
    "hz, khz, c, k, v, kv, a, ma, w, kw, n, kn, pa, kpa, mpa, psi, ksi, bar, mm, kg, rpm"
)


def _words_in(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).casefold())


def folded(text: str) -> str:
    """Lower-case words, without accents or punctuation."""
    return " ".join(_words_in(text))


@lru_cache(maxsize=1024)
def normal(name: str) -> str:
    """The same, without a unit in brackets, or filler."""
    found = _words_in(re.sub(r"\(.*?\)|\[.*?\]", " ", name))
    return " ".join([word for word in found if word not in _FILLER] or found)


def bracketed(name: str) -> str:
    return folded(" ".join(re.findall(r"[(\[](.*?)[)\]]", name)))


def unit_of(name: str) -> str | None:
    outside = normal(name).split()
    long = [word for word in outside if len(word) > 2 or word == outside[-1] != "s"]
    return next((UNITS[word] for word in (bracketed(name), *long[::-1]) if word in UNITS), None)


def role_of(name: str) -> tuple[str, int] | None:
    """The column's role, and how sure the name makes it."""
    plain = normal(name)
    found = plain.split()
    unitless = " ".join(found[:-1]) if found and found[-1] in UNITS else None
    for role, names in _NAMES.items():
        if plain in names or (
            unitless in names and role in ("entry", "start", "end", "cutoff", "censor_time")
        ):
            return role, SURE
    given = set(found)
    if (
        given & {"cumulative", "cum"}
        and given & {*_OUTCOMES["failures"], "returns"}
        and "%" not in name
    ):
        return "cumulative", SURE
    if (
        "group" in given
        and len(given) > 1
        and given
        <= {"group", "size", "per", "units", "count", "qty"}
        | ({"number"} if " in " in name else set())
    ):
        return "count", SURE
    if given & _HOW_MANY and given & _THINGS and given <= _HOW_MANY | _THINGS:
        labelled = found[0] in ("unit", "state") and found[-1] != "count"  # as in "unit no"
        return None if labelled else ("count", SURE)
    if plain in WEAK_COUNT and bracketed(name) not in _MEASURES:
        return "count", VAGUE
    if given <= _TIME | _WEAK_TIME | _BESIDE_TIME and given & (_TIME | _WEAK_TIME):
        if given & _TIME:
            return "time", LIKELY if given == {"duration"} or "test" in given else SURE
        vague = plain in ("t", "x", "age", "year", "month", "week", "day") and not bracketed(name)
        return "time", LIKELY if given & _OF_A_LIFE else VAGUE if vague else UNIT
    if (unit_of(name) and len(plain) > 2) or given & {*_TIME, "age", "life"}:
        return "time", LOOSE
    return None


def names_ages(name: str) -> bool:
    role = role_of(name)
    return bool(role and role[0] in ("time", "start", "end") and role[1] > LOOSE)


class Outcome(NamedTuple):
    """A column that is about failures alone, or about suspensions alone."""

    kind: str
    counts: bool
    times: bool


def outcome_of(name: str) -> Outcome | None:
    given, timed = set(normal(name).split()), _TIME.union(UNITS, ["age", "ages"])
    for kind, marks in _OUTCOMES.items():
        if given & marks and given <= marks | _HOW_MANY | _THINGS | timed | {"right"}:
            counts = bool(given & (_HOW_MANY | _THINGS)) or "#" in name
            return Outcome(kind, counts, bool(given & timed or unit_of(name)))
    return None


def hints_at_status(name: str) -> bool:
    return bool(re.search("cens|suspen|status|running|surviv|failed|event", normal(name)))


def is_label(name: str) -> bool:
    return bool(_LABELS.intersection(normal(name).split())) or name == "#"


def is_condition(name: str) -> bool:
    """Whether it names something that a unit had or was exposed to, such as a lot or a voltage."""
    given = set(normal(name).split())
    named = given & _CONDITIONS or bracketed(name) in _MEASURES
    return bool(named and not given & {*_HOW_MANY - {"no", "number", "nr"}, "size", *_TIME, *UNITS})
