"""What a column's name says about it."""

import re


def _set(names: str) -> frozenset[str]:
    return frozenset(name.strip() for name in names.split(","))


_UNITS = _set(
    "h, hr, hrs, hour, hours, s, sec, secs, seconds, min, mins, minutes, d, day, days, weeks, "
    "month, months, year, years, cycle, cycles, kilocycles, km, miles"
)
_FILLER = _set("in, is, of, the, at, to, or")
_TIME = _set("time, times, ttf, lifetime, lifetimes, duration, runtime")
_WEAK_TIME = _set("t, x, age, life, lives, mileage, distance") | _UNITS
_BESIDE_TIME = _set("failure, fail, failed, event, survival, operating, service, run, test, on")

MARKS_FAILURE = _set("failed, fail, failure, event, observed, event observed, dead, died, death")
MARKS_CENSORING = _set("censored, right censored, suspended, suspension, running, survived")
_NAMES = {
    "status": MARKS_FAILURE
    | MARKS_CENSORING
    | _set("status, state, censor, cens, censoring, f s, f c, state f s, failure status"),
    "count": _set(
        "count, counts, n, qty, quantity, freq, frequency, number units, num units, n units, "
        "no units, unit count, number state"
    ),
    "entry": _set(
        "entry, entry time, entry age, age entry, entered, truncation, left truncation, tl"
    ),
    "start": _set(
        "start, start time, lower, lower bound, left, from, xl, interval start, last inspected"
    ),
    "end": _set("end, end time, stop, stop time, upper, upper bound, right, xr, interval end"),
}
# Each of these means the status only if its values look like one.
WEAK_STATUS = _set("type, category, result, outcome, c, e, delta, code")
WEAK_COUNT = _set("number, num, units, failures, weight, weights")


def normal(name: str) -> str:
    """Lower-case words, without punctuation, a unit in brackets, or filler."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", name)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", bare).casefold())
    return " ".join([word for word in words if word not in _FILLER] or words)


def role_of(name: str) -> tuple[str, int] | None:
    """The column's role, and how sure the name makes it: 2 beats 1."""
    plain = normal(name)
    words = plain.split()
    unitless = " ".join(words[:-1]) if words and words[-1] in _UNITS else None
    for role, names in _NAMES.items():
        if plain in names or (unitless in names and role in ("entry", "start", "end")):
            return role, 2
    if plain == "to":
        return "end", 2
    if set(words) <= _TIME | _WEAK_TIME | _BESIDE_TIME or plain == "state end time":
        return (
            ("time", 2) if _TIME & set(words) else ("time", 1) if _WEAK_TIME & set(words) else None
        )
    return None


def hints_at_status(name: str) -> bool:
    return bool(re.search("cens|suspen|status|running|surviv|failed|event", normal(name)))
