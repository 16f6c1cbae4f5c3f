"""Try the likeliest readings of a table, and offer those that work."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._common.digits import rounded
from .._data.life_data import LifeData
from .interpret import Reading
from .options import Options
from .questions import Offer, Question, Settings
from .readings import guesses
from .table import Table

MOST_OFFERS = 5
_TRIALS = 60, 8  # for a small table, and for a large one
_LARGE = 20_000  # rows
_MOST_QUESTIONS = 4  # that one reading may have to settle
_FAR_BEHIND = 5.5  # the score at which a reading is no longer worth a line

Read = Callable[[Options], Reading]


def offers(table: Table, options: Options, read: Read, taken: Reading | None = None) -> list[Offer]:
    """The likeliest first. There are none if the likeliest is the one that was `taken`."""
    trials, found, best = _TRIALS[len(table.rows) > _LARGE], dict[Any, Offer](), None
    given = options.as_keywords()

    def settle(settings: Settings, depth: int = 0) -> list[tuple[Settings, Reading]]:
        nonlocal trials
        if trials <= 0 or depth > _MOST_QUESTIONS:
            return []
        trials -= 1
        try:
            reading = taken if taken and not settings else read(Options.of(given | settings))
        except Question as question:
            fresh = [
                answer
                for answer in question.answers
                if not set(answer) <= set(given | settings) - {"ignore", "skip"}
            ]
            return [
                each
                for answer in fresh
                for each in settle(_joined(given | settings, answer), depth + 1)
            ]
        except ValueError:
            return []
        return [
            (
                _joined(given | settings, {"ignore": reading.doubted} if reading.doubted else {}),
                reading,
            )
        ]

    for guess in guesses(table, options):
        if len(found) >= MOST_OFFERS or (best is not None and guess.score < best - _FAR_BEHIND):
            break
        for settings, reading in settle(guess.settings):
            if not found and taken and _identity(reading.data) == _identity(taken.data):
                return []
            best = guess.score if best is None else best
            guessed = "as_of" in settings and "as_of" not in given
            gives = described(reading.data) + ", if seen on the file's last date" * guessed
            if settings:
                found.setdefault(_identity(reading.data), Offer(gives, settings))
    return list(found.values())[:MOST_OFFERS]


def _joined(settings: Settings, more: Settings) -> Settings:
    """Lists of columns to ignore, or of lines to skip, add up."""
    both = settings | more
    for name in {"ignore", "skip"} & set(more):
        parts = [
            part
            for own in (settings.get(name, []), more[name])
            for part in np.atleast_1d(own).tolist()
        ]
        both[name] = parts[0] if len(parts) == 1 else parts
    return both


def _identity(data: LifeData) -> Any:
    columns = np.array([data.lower, data.upper, data.counts, data.entry, data.cutoff])
    return hash(columns[:, np.lexsort(columns)].tobytes()), data.groups is None


def described(data: LifeData) -> str:
    ages = data.times[data.counts > 0]
    least, most = (rounded(age, 4 if 1900 < age < 2100 else 3) for age in (ages.min(), ages.max()))
    parts = [
        f"{data.n:,} unit{'s' * (data.n != 1)}",
        f"{data.n_failed:,} failed" + " in intervals" * bool(data._in_intervals.any()),
    ]
    parts += [f"ages {least} to {most}", *["with late entry"] * bool(data.entry.any())]
    return ", ".join(
        parts + ([] if data.groups is None else [f"in {len(set(data.groups))} groups"])
    )
