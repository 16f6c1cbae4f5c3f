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
    "weeks": "week, wk, woche, wochen",
    "months": "month, monat, monate, mois, meses",
    "years": "year, yr, yrs, jahre",
    "cycles": "cycle, zyklen, ciclos",
    "kilocycles": "kilocycle",
    "megacycles": "megacycle",
    "km": "kilometres, kilometers",
    "miles": "mi",
}
UNITS = {word: unit for unit, others in _SPELLINGS.items() for word in {unit, *words(others)}}
_FILLER = words("in, is, of, the, at, to, or")
_TIME = words("time, times, ttf, lifetime, lifetimes, duration, runtime, futime, survtime")
_WEAK_TIME = words(
    "t, x, age, readout, life, lives, mileage, distance, zeit, laufzeit, lebensdauer, "
    "betriebsstunden, temps, duree, tiempo"
).union(UNITS)
_OF_USE = words(
    "age, life, odometer, odo, tsn, tso, csn, cso, tbf, uptime, tenure, followup, usage"
)
_OF_A_LIFE = words("failure, fail, failed, event, survival, operating, service")
_BESIDE_TIME = _OF_A_LIFE | words("run, test, on, f, state, end")
# How sure a name makes the time. Between equals the reader asks.
LOOSE, VAGUE, UNIT, FAIRLY_SURE, SURE = range(5)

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
        "risk, number risk, n risk, units risk, no risk, sample size, on test, units on test, "
        "units tested, number tested, n tested, tested"
    ),
    "mode": words("mode, failure mode, cause, failure cause, cause failure"),
}
# Each of these means the role only if its values fit, and the last ones not even then.
WEAK_STATUS = words(
    "type, category, result, outcome, c, e, delta, code, zustand, ergebnis, etat, statut, estado"
)
REASONS = words(
    "reason, reasons, result, outcome, remark, remarks, note, notes, comment, comments, "
    "disposition, verdict, condition, grund, motivo"
)
WEAK_COUNT = words("n, freq, frequency, nombre")
MAYBE_COUNT = words(
    "number, num, units, failures, weight, weights, returns, claims, pieces, pcs, stuck, menge, "
    "stuckzahl, "
    "quantite, quantita, quantidade, pezzi, aantal, antal, antall, sztuk, liczba, pocet"
)
# A word that makes a column of ages one end of an interval; and, less surely, another such word.
_ENDS = {
    "start": (words("lower, low, lo, left, from, l"), words("min, minimum, after, last, previous")),
    "end": (words("upper, high, hi, right, to, u, r"), words("max, maximum, before, by, first")),
}
_MAYBE_ENDS = {
    "start": r"\blast (seen )?(ok|good|pass|working|intact)|^(l|lo|low|lb)$",
    "end": r"\b(found|first) (seen )?(fail|bad|crack|defect)|^(r|u|hi|high|ub)$",
}
SHIPPED = re.compile(r"ship|sold|sales|produc|built|volume")
_OTHER_DURATIONS = re.compile(r"down ?time|repair|\bttr\b|mttr|labou?r|lead time|outage|warranty")
_UNIT_NAMES = words(
    "id, serial, sn, unit, asset, system, equipment, tag, pump, engine, motor, vehicle, truck, "
    "bus, car, aircraft, tail, vin, compressor, turbine, generator, device, anlage, fahrzeug, "
    "machine"
)
_SITES = words("site, plant, base, line, location, region, depot, station, facility, customer")
_KINDS = words(
    "type, class, family, part, pn, sku, component, product, category, shipment, month, week, "
    "year, mode, cause, code, text, description, technician, shift"
)

_HAPPENINGS = words("starts, stops, repairs, overhauls, landings, visits, inspections, errors")
_HOW_MANY = words("number, num, no, n, nr, qty, quantity, count")
_THINGS = words("unit, units, items, events, state, pieces, pcs, parts, samples, specimens")
_OUTCOMES = {
    "failures": words("failure, failures, failed, failing, fail, fails, deaths, ausfalle"),
    "suspensions": words(
        "suspension, suspensions, suspended, censored, removed, removals, withdrawn, survivors, "
        "survived, surviving, running, unfailed, runouts, still, working, operational, alive"
    ),
}
_NAMED_WITH_A_UNIT = "entry", "start", "end", "cutoff", "censor_time"  # as in "entry hours"
_STILL_RUNNING = r"((units|number|qty|still) )*(in service|in use|in operation|not failed)"
_LABELS = words("id, serial, sn, specimen, unit, asset, sample, item, index, order, tag, name, no")
_CONDITIONS = words(
    "temp, temperature, celsius, kelvin, humidity, stress, strain, voltage, load, pressure, speed, "
    "lot, batch, site, plant, base, line, location, group, subset, supplier, operator, sex, cost, "
    "vendor, manufacturer, make, model, design, material, machine, region, treatment, volts, "
    "version, capacity, price"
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
    words_left = _words_in(re.sub(r"\(.*?\)|\[.*?\]", " ", name))
    return " ".join([word for word in words_left if word not in _FILLER] or words_left)


def bracketed(name: str) -> str:
    return folded(" ".join(re.findall(r"[(\[](.*?)[)\]]", name)))


def unit_of(name: str) -> str | None:
    outside = normal(name).split()
    if len(outside) == 1 and len(outside[0]) > 4 and outside[0][-1] in "lu":
        outside = [outside[0][:-1]]  # as in "hoursl"
    long = [word for word in outside if len(word) > 2 or word == outside[-1] != "s"]
    return next((UNITS[word] for word in (bracketed(name), *long[::-1]) if word in UNITS), None)


def _says_cumulative(given: set[str]) -> bool:
    return bool(given & {"cumulative", "cum"} and given & {*_OUTCOMES["failures"], "returns"})


def _says_size_of_group(given: set[str], name: str) -> bool:
    allowed = {"group", "size", "per", "units", "count", "qty"}
    if " in " in name:  # "number in group" is a count, and "group number" a label
        allowed.add("number")
    return "group" in given and len(given) > 1 and given <= allowed


def _sureness_of_time(given: set[str], name: str) -> int:
    """Of a name whose words all speak of time."""
    if given & _TIME:
        return FAIRLY_SURE if given == {"duration"} or "test" in given else SURE
    if given & _OF_A_LIFE:
        return FAIRLY_SURE
    is_bare = normal(name) in ("t", "x", "age", "year", "month", "week", "day")
    return VAGUE if is_bare and not bracketed(name) else UNIT


def role_of(name: str) -> tuple[str, int] | None:
    """The column's role, and how sure the name makes it."""
    plain = normal(name)
    words = plain.split()
    unitless = " ".join(words[:-1]) if words and words[-1] in UNITS else None
    for role, names in _NAMES.items():
        if plain in names or (unitless in names and role in _NAMED_WITH_A_UNIT):
            return role, SURE
    return _role_by_words(name, plain)


def _role_by_words(name: str, plain: str) -> tuple[str, int] | None:
    words = plain.split()
    given = set(words)
    if _says_cumulative(given) and "%" not in name:
        return "cumulative", SURE
    if _says_size_of_group(given, name):
        return "count", SURE
    if given & _HOW_MANY and given & _THINGS and given <= _HOW_MANY | _THINGS:
        labelled = words[0] in ("unit", "state") and words[-1] != "count"  # as in "unit no"
        return None if labelled else ("count", SURE)
    if plain in WEAK_COUNT and bracketed(name) not in _MEASURES:
        return "count", VAGUE
    if given <= _TIME | _WEAK_TIME | _BESIDE_TIME and given & (_TIME | _WEAK_TIME):
        return "time", _sureness_of_time(given, name)
    if (unit_of(name) and len(plain) > 2) or given & (_TIME | _OF_USE):
        return "time", LOOSE
    return None


def names_ages(name: str) -> bool:
    role, sureness = role_of(name) or ("", LOOSE)
    is_an_end = len(name) > 4 and end_of(name)
    return bool(is_an_end) or (role in ("time", "start", "end") and sureness > LOOSE)


class Outcome(NamedTuple):
    """A column that is about failures alone, or about suspensions alone."""

    kind: str
    counts: bool
    times: bool


def outcome_of(name: str) -> Outcome | None:
    if re.fullmatch(_STILL_RUNNING, folded(name)):
        return Outcome("suspensions", True, False)
    given = set(normal(name).split())
    timed = _TIME.union(UNITS, ["age", "ages"])
    for kind, marks in _OUTCOMES.items():
        if given & marks and given <= marks | _HOW_MANY | _THINGS | timed | {"right", "service"}:
            counts = bool(given & (_HOW_MANY | _THINGS)) or "#" in name
            return Outcome(kind, counts, bool(given & timed or unit_of(name)))
    return None


def hints_at_status(name: str) -> bool:
    return bool(
        re.search("cens|suspen|status|running|surviv|fail|event|ausfall|falla|panne", normal(name))
    )


def gives_a_reason(name: str) -> bool:
    return bool(REASONS.intersection(normal(name).split()))


def is_other_duration(name: str) -> bool:
    """Such as a downtime, which is a time but no age."""
    return bool(_OTHER_DURATIONS.search(folded(name))) and not re.search("fail|since", folded(name))


def end_of(name: str) -> tuple[str, bool] | None:
    """Which end of an interval of ages it names, as "Hours Lower" does; and whether surely."""
    given = _words_in(name)
    for role, pattern in _MAYBE_ENDS.items():
        if re.search(pattern, " ".join(given)):
            return role, False
    if len(given) == 1 and given[0][:-1] in _TIME.union(UNITS) and given[0] not in UNITS:
        given = [given[0][:-1], given[0][-1]]  # as in "hoursl"
    for role, (sure, unsure) in _ENDS.items():
        rest = [word for word in given if word not in sure | unsure | {"bound", "limit"}]
        if len(rest) < len(given) and any(word in _TIME | _WEAK_TIME for word in rest):
            if sure.intersection(given) and set(rest) <= _TIME | _WEAK_TIME | _OF_A_LIFE:
                is_filler = "to" in given and bool(_OF_A_LIFE.intersection(rest))  # time to failure
                return None if is_filler else (role, True)
            if unsure.intersection(given[:1] + given[-1:]):
                return role, False
    return None


def names_a_unit(name: str) -> bool:
    """Whether it names the thing that fails, and not a lot or a site."""
    given = set(normal(name).split())
    return bool(given & _UNIT_NAMES) and not given & (_CONDITIONS - {"machine"} | _KINDS - {"code"})


def names_a_site(name: str) -> bool:
    return bool(_SITES.intersection(normal(name).split()))


def names_a_group(name: str) -> bool:
    """Whether it names a lot, a part number or another set of units."""
    given = set(normal(name).split())
    return is_condition(name) or bool(given & (_SITES | _KINDS | REASONS)) or "p n" in folded(name)


def names_gaps(name: str) -> bool:
    """Whether it names the times between a unit's failures."""
    pattern = r"between|\bgaps?\b|\btbf\b|inter ?(arrival|failure)|since (the )?(last|prev)"
    return bool(re.search(pattern, folded(name)))


def names_a_total(name: str) -> bool:
    """Whether it names times that run on from one repair to the next."""
    return bool(re.search(r"\b(cum\w*|accumulated|total|age|odo\w*|meter|tsn)\b", folded(name)))


def names_an_exposure(name: str) -> bool:
    """Whether it names the time that several units ran together, as "drive days" does."""
    *others, last = normal(name).split() or [""]
    adds_up = {"total", "cumulative", "accumulated", "fleet", "unit", "device", "drive", "machine"}
    is_a_time = last in UNITS or last in _TIME
    return "exposure" in (last, *others) or (is_a_time and bool(adds_up.intersection(others)))


def numbers_the_failures(name: str) -> bool:
    return bool(re.fullmatch(r"(failure|repair|event)( (no|nr|num|number))?", folded(name)))


def counts_things(name: str) -> bool:
    """As "Number of fans" and "Vehicles" do. "Number of starts" counts something else."""
    plain = folded(name)
    things = re.fullmatch(r"(?:(?:number|no|nr|n|qty) of|how many) ?(.*)", plain)
    if things or name.casefold().startswith("# of"):
        return not (_HAPPENINGS.intersection(plain.split()) or role_of(name))
    return normal(name) in MAYBE_COUNT or (plain.endswith("s") and plain[:-1] in _UNIT_NAMES)


def may_count(name: str) -> bool:
    """As "n_obs" and "Fan count" do."""
    plain = normal(name)
    has_a_count = re.search(r"^(n|num) |\b(count|qty|quantity)\b|^total$", plain)
    return bool(has_a_count) and not (_HAPPENINGS.intersection(plain.split()) or role_of(name))


def is_label(name: str) -> bool:
    is_numbered = re.search(r"#$|\b[sp]/n\b", name.casefold()) and not outcome_of(name)
    return bool(_LABELS.intersection(normal(name).split()) or is_numbered)


def is_condition(name: str) -> bool:
    """Whether it names something that a unit had or was exposed to, such as a lot or a voltage."""
    given = set(normal(name).split())
    named = given & _CONDITIONS or bracketed(name) in _MEASURES
    return bool(named and not given & {*_HOW_MANY - {"no", "number", "nr"}, "size", *_TIME, *UNITS})
