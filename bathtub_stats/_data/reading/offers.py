"""A refusal: all that stands in the way of a reading, and the readings that were tried and work."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Note, Option, joined, message_of
from bathtub_stats._data.counting import in_intervals
from bathtub_stats._data.life_data import LifeData

from .interpret import Reading
from .judge import SAID
from .options import Options
from .proposals import Proposal
from .questions import BadLine, Question, Settings, Unclear

_MOST_OFFERS = 5
_MOST_QUESTIONS = 5  # that one reading may have to settle
_MOST_FAULTS = 12  # that one message lists
_FAR_BEHIND = 3.5  # of the judge's score: such a reading is not worth a line
_PLAIN_LAYOUT = (
    "If no option fits, save the data in the plain layout, with a row for each unit or set of like "
    "units:\n    hours,status,count\n    120,failed,1\n    800,running,25"
)


class Offer(NamedTuple):
    settings: Settings
    reading: Reading


class Refusal:
    """`read` interprets the file under some options, and may be called so many `trials`."""

    def __init__(self, read: Callable[[Options], Reading], options: Options, trials: int) -> None:
        self._read = read
        self._given = options.as_keywords()
        self._trials = trials
        self._faults: list[BadLine] = []

    def _attempt(self, settings: Settings) -> Reading | ValueError:
        self._trials -= 1
        try:
            return self._read(Options.of(settings))
        except ValueError as error:
            return error

    def _settled(self, settings: Settings, outcome: Any = None, depth: int = 0) -> Iterator[Offer]:
        """The readings that these settings lead to, by the answers to any further questions."""
        if outcome is None and self._trials > 0:
            outcome = self._attempt(settings)
        if isinstance(outcome, Reading) and outcome.suggested:
            yield from self._settled(settings | outcome.suggested, None, depth)
        elif isinstance(outcome, Reading):
            left_out = [doubt for doubt in outcome.doubts if doubt.column]
            if all(doubt.fit < SAID for doubt in left_out) and not outcome.doubts_its_ages:
                ignore = [doubt.column.name for doubt in left_out if doubt.column]
                yield Offer(_joined(settings, {"ignore": ignore}), outcome)
        elif isinstance(outcome, Question) and depth < _MOST_QUESTIONS:
            for answer in outcome.answers:
                if (more := _joined(settings, answer)) != settings:
                    yield from self._settled(more, None, depth + 1)

    def offers(
        self, first: Reading | ValueError, proposals: Callable[[], list[Proposal]]
    ) -> list[Offer]:
        """The likeliest first. Other columns are tried only if the columns are in doubt."""
        offers = [] if isinstance(first, Reading) else list(self._settled(self._given, first))
        best = None
        for proposal in proposals() if not offers and self._is_about_columns(first) else ():
            if len(offers) >= _MOST_OFFERS or (best and proposal.score < best - _FAR_BEHIND):
                break
            offers += self._settled(self._given | proposal.settings)
            best = best or (proposal.score if offers else None)
        distinct: dict[Any, Offer] = {}
        for offer in offers:
            distinct.setdefault(_identity(offer.reading.data), offer)
        return list(distinct.values())[:_MOST_OFFERS]

    def _is_about_columns(self, outcome: Reading | ValueError) -> bool:
        """After any questions that come before that."""
        settings = self._given
        for _ in range(_MOST_QUESTIONS):
            if isinstance(outcome, Reading | Unclear) or not getattr(outcome, "answers", None):
                break
            settings = _joined(settings, outcome.answers[0])  # type: ignore[attr-defined]
            outcome = self._attempt(settings)
        return isinstance(outcome, Reading | Unclear)

    def _obstacles(self, first: Reading | ValueError, chosen: Settings) -> list[str]:
        """Each question and bad line that following the `chosen` settings would meet, in turn."""
        settings = self._given
        outcome = first
        messages: list[str] = []
        while len(messages) < _MOST_FAULTS:
            if isinstance(outcome, Reading):
                messages += [doubt.message for doubt in outcome.doubts]
                step = chosen if outcome.is_doubted else {}
            else:
                messages.append(message_of(outcome))
                step = self._past(outcome, chosen)
            more = _joined(settings, step)
            if more == settings or self._trials < -_MOST_FAULTS:
                break
            settings = more
            outcome = self._attempt(settings)
            if not isinstance(outcome, Reading | Question | BadLine):
                break  # it comes from a step that the user did not take
        return list(dict.fromkeys(self._with_like_faults_together(messages)))

    def _with_like_faults_together(self, messages: list[str]) -> Iterator[str]:
        faults = {error.message: error.fault for error in self._faults}
        for message in messages:
            alike = [error for error in self._faults if error.fault == faults.get(message)]
            if not alike or message == alike[0].message:
                yield message
            else:
                others = ", ".join(str(error.line) for error in alike[1:])
                yield f"The same holds for {'lines' if alike[2:] else 'line'} {others}."

    def _past(self, error: ValueError, chosen: Settings) -> Settings:
        if isinstance(error, BadLine):
            self._faults.append(error)
            return {"skip": [error.line]}
        if isinstance(error, Question) and error.answers:
            return error.answers[0]
        asked_later = {"as_of", "repairs", "log_start", "date_order", "decimal", "skip"}
        if "failure_code" not in chosen:
            asked_later.add("renewal_code")
        return {name: value for name, value in chosen.items() if name not in asked_later}

    def message(self, first: Reading | ValueError, offers: list[Offer]) -> str:
        parts: list[Any] = [*self._obstacles(first, offers[0].settings if offers else {})]
        if self._faults[1:]:
            lines = ",".join(str(fault.line) for fault in self._faults)
            parts.append(Note("To leave those out, say {skip}.", skip=Option(skip=lines)))
        if offers:
            lead = (
                "It can be read in these ways, the likeliest first:"
                if offers[1:]
                else "It can be read so:"
            )
            parts.append(joined([lead, *map(self._line, offers)], "\n"))
        elif isinstance(first, Reading | Unclear):
            parts.append(_PLAIN_LAYOUT)
        return joined(parts)

    def _line(self, offer: Offer) -> Note:
        gives = _described(offer.reading.data)
        if "as_of" in offer.settings and "as_of" not in self._given:
            gives += ", if seen on the file's last date"
        return Note("  {gives}: {settings}", gives=gives, settings=Option(**offer.settings))


def _joined(settings: Settings, more: Settings) -> Settings:
    """Lists of columns to ignore, or of lines to skip, add up."""
    both = settings | more
    for name in {"ignore", "skip"} & set(more):
        lists = (np.atleast_1d(values).tolist() for values in (settings.get(name, []), more[name]))
        items = list(dict.fromkeys(item for values in lists for item in values))
        both[name] = items[0] if len(items) == 1 else items
        if not items:
            del both[name]
    return both


def _identity(data: LifeData) -> Any:
    columns = np.array([data.lower, data.upper, data.counts, data.entry, data.cutoff])
    return hash(columns[:, np.lexsort(columns)].tobytes()), data.groups is None


def _described(data: LifeData) -> str:
    ages = data.times[data.counts > 0]
    least, most = (rounded(age, 4 if 1900 < age < 2100 else 3) for age in (ages.min(), ages.max()))
    parts = [counted(data._n_units, "unit"), f"{data.n_failed:,} failed"]
    if data.repairs:
        parts[1] += " and were repaired" if data._is_repaired else " and were renewed"
    elif np.any(in_intervals(data) & ~data._recorded_at_entry):
        parts[1] += " in intervals"
    parts.append(f"ages {least} to {most}")
    if data.entry.any() and not data._is_repaired:
        parts.append("with late entry")
    if data.n_dead_on_arrival:
        parts.append(f"and {data.n_dead_on_arrival:,} that never worked")
    if data.groups is not None:
        parts.append(f"in {len(set(data.groups))} groups")
    return ", ".join(parts)
