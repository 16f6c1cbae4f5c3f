"""Each unit's history: the windows in which it was observed, its repairs and its renewals.

Every layout of a log becomes a list of events, and `stretches` turns those into rows of life data.
"""

from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array

from .columns import RowError

CUT_OFF = "cut off"  # the kind of the note on a log with no end
# The kinds of event, in the order in which they count if they share a time. At SEEN the unit was
# found running, and its observation goes on.
REPAIR, RENEWAL, SEEN, END, START = range(5)

# What life data keep of the history around each row. A spell is a run of rows that only repairs
# separate: it lasts from the age `since` to the age `until`.
HISTORY = np.dtype(
    [
        ("unit", np.int64),
        ("life", np.int64),  # a renewal starts another
        ("since", float),
        ("until", float),
        ("ends_in_repair", bool),
        ("is_last", bool),  # the row that has the unit's present age
    ]
)


class Events(NamedTuple):
    """In any order. The times of one unit are read on one clock, which a renewal does not reset."""

    rows: Array  # of the user's table
    units: Array  # numbers, from 0
    times: Array
    kinds: Array
    counts: Array  # of the repairs
    entries: Array  # the time from which the row was observed; NaN if it does not say
    origins: Array  # the time at which the unit was new

    def at(self, chosen: Array) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def beside(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other)))


class Stretches(NamedTuple):
    """From one event to the next, unit by unit and in order of time. The ages are since new."""

    rows: Array
    units: Array
    entry: Array
    exit: Array
    failed: Array
    counts: Array
    is_new: Array  # whether it is the first of a life


def numbered(labels: Array) -> tuple[Array, Array]:
    """The distinct labels in the order of their text, and each row's number among them."""
    distinct = sorted(set(labels), key=str)
    place = {label: number for number, label in enumerate(distinct)}
    numbers = np.fromiter(map(place.__getitem__, labels), np.int64, len(labels))
    return np.fromiter(distinct, object, len(distinct)), numbers


def starts_of_runs(*columns: Array) -> Array:
    """Whether each row differs from the one before in any of the columns."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.append(True, changes)[: columns[0].size]


def first_in_run(starts: Array) -> Array:
    """For each row, the first row of its run."""
    return np.flatnonzero(starts)[np.cumsum(starts) - 1]


def ends_of_runs(starts: Array) -> Array:
    return np.roll(starts, -1)


def _previous(values: Array, is_first: Array, at_first: Array) -> Array:
    return np.where(is_first, at_first, np.roll(values, 1))


def _refuse(events: Events, names: Array, bad: Array, fault: str) -> None:
    if bad.any():
        event = np.flatnonzero(bad)[np.argmin(events.rows[bad])]
        raise RowError(int(events.rows[event]), f"unit {names[events.units[event]]!r} {fault}")


def stretches(events: Events, names: Array, renews: bool = False) -> Stretches:
    """The one builder of histories. It refuses a contradiction, with the unit's name and the row.

    If a repair `renews` the unit, so does a removal after which the log goes on.
    """
    events = _without_starts(_in_order(events), names)
    times = events.times
    origins = events.origins
    is_first = starts_of_runs(events.units)
    is_installed = starts_of_runs(events.units, origins)
    before = _previous(times, is_first, origins)
    # An entry that is repeated on the following rows belongs to one window.
    has_entry = ~np.isnan(events.entries) & starts_of_runs(events.units, events.entries)
    begin = np.where(has_entry, events.entries, np.where(is_installed, origins, before))
    _refuse(events, names, times < begin, _FALLS)
    _refuse(events, names, (begin < before) & ~is_first, _OVERLAPS)
    had_ended = _previous(events.kinds == END, is_first, False) & ~has_entry & ~is_installed
    _refuse(events, names, had_ended & (events.kinds == REPAIR), _AFTER_THE_END)
    _refuse(events, names, had_ended, _ENDS_TWICE)

    renewing = (REPAIR, RENEWAL, SEEN) if renews else (RENEWAL,)
    is_renewed = _previous(np.isin(events.kinds, renewing), is_first, False)
    is_new = is_installed | is_renewed
    births = np.where(is_installed, origins, before)[first_in_run(is_new)]
    failed = events.kinds == REPAIR
    entry = np.maximum(begin - births, 0)
    counts = np.where(failed, events.counts, 1)
    built = Stretches(events.rows, events.units, entry, times - births, failed, counts, is_new)
    return _with_one_repair_each(built, renews)


_FALLS = "has an age that falls: this row ends before its observation began. Correct one."
_OVERLAPS = (
    "has windows of observation that overlap: this row starts before an earlier one has ended. "
    "Correct one, or give units that share a name different ones."
)
_AFTER_THE_END = "has a repair after the end of its observation. Correct the repair or the end."
_ENDS_TWICE = (
    "has another row after the end of its observation. Delete one, or give units that share a "
    "name different ones."
)
_NEVER_ENDS = "has a start of observation with no repair or end after it. Add the end."


def _in_order(events: Events) -> Events:
    entries = np.nan_to_num(events.entries, nan=np.inf)
    keys = [events.kinds, entries, events.origins, events.times, events.units]
    events = events.at(np.lexsort(keys))
    is_start = events.kinds == START
    if not is_start.any():
        return events
    # A start comes first among the events of its moment, unless a window is still open.
    is_first = starts_of_runs(events.units)
    moment = first_in_run(starts_of_runs(events.units, events.times))
    was_closed = _previous(events.kinds == END, is_first, True)[moment]
    return events.at(np.lexsort((~(is_start & was_closed), moment)))


def _without_starts(events: Events, names: Array) -> Events:
    """A start of observation becomes the entry of the event after it."""
    is_start = events.kinds == START
    if not is_start.any():
        return events
    is_first = starts_of_runs(events.units)
    _refuse(events, names, is_start & ~_previous(events.kinds == END, is_first, True), _OVERLAPS)
    _refuse(events, names, is_start & ends_of_runs(is_first), _NEVER_ENDS)
    entries = np.where(np.roll(is_start, 1), np.roll(events.times, 1), events.entries)
    return events._replace(entries=entries).at(~is_start)


def _with_one_repair_each(built: Stretches, renews: bool) -> Stretches:
    """Further repairs at the same moment get a row of no length, so the time counts once."""
    is_shared = built.counts > 1
    if not (is_shared & (built.exit > built.entry)).any():
        return built
    is_split = is_shared & (built.exit > built.entry)
    source = np.repeat(np.arange(is_split.size), 1 + is_split)
    split = Stretches(*(column[source] for column in built))
    is_extra = ~starts_of_runs(source)
    age = np.zeros(source.size) if renews else split.exit
    return split._replace(
        entry=np.where(is_extra, age, split.entry),
        exit=np.where(is_extra, age, split.exit),
        counts=np.where(is_extra, split.counts - 1, np.where(is_split[source], 1, split.counts)),
        is_new=np.where(is_extra, renews, split.is_new),
    )


def history_of(built: Stretches) -> Array:
    """A `HISTORY` record for each stretch."""
    follows_repair = np.roll(built.failed, 1) & (np.roll(built.exit, 1) == built.entry)
    starts_spell = built.is_new | ~follows_repair
    last_in_spell = np.flatnonzero(ends_of_runs(starts_spell))[np.cumsum(starts_spell) - 1]
    history = np.empty(built.rows.size, HISTORY)
    history["unit"] = built.units
    history["life"] = np.cumsum(built.is_new) - 1
    history["since"] = built.entry[first_in_run(starts_spell)]
    history["until"] = built.exit[last_in_spell]
    history["ends_in_repair"] = built.failed[last_in_spell]
    history["is_last"] = ends_of_runs(starts_of_runs(built.units))
    return history


def cut_off_note(cut_off: int, units: int) -> Note:
    whose = "{some:,} of the {all:,} units were"
    if cut_off == units:
        whose = "The system was" if units == 1 else "Each unit was"
    remedy = (
        "Give the age or the date to which observation went on with {option.as_of}, or add a row "
        "for each unit's end."
    )
    return Note(
        "The log gives no end of observation. " + whose + " cut off at the last repair, which "
        "overstates the rate and imitates wear-out.",
        kind=CUT_OFF,
        remedies=[Note(remedy)],
        some=cut_off,
        all=units,
    )


def stretches_of_rows(
    labels: Array, entry: Array | None, ages: Array, failed: Array, counts: Array, renews: bool
) -> Stretches:
    """From rows whose ages are since new. If a repair `renews`, each row is a life of its own."""
    names, units = numbered(labels)
    rows = np.arange(units.size)
    if renews:
        # The unit's last running row has its present age.
        order = np.lexsort((~failed, units))
        entry = np.zeros(rows.size) if entry is None else entry
        columns = rows, units, entry, ages, failed, counts, np.full(rows.size, True)
        return Stretches(*(column[order] for column in columns))
    lives = units if entry is None else _lives_in_order(units, entry, ages, failed)
    owners = np.zeros(lives.max() + 1, np.int64)
    owners[lives] = units
    failed = failed & (counts > 0)
    kinds = np.where(failed, REPAIR, SEEN)
    kinds[last_rows(lives, ages, ~failed)] = END
    entries = np.full(rows.size, np.nan) if entry is None else entry
    events = Events(rows, lives, ages, kinds, counts, entries, np.zeros(rows.size))
    built = stretches(events, names[owners])
    return built._replace(units=owners[built.units])


def last_rows(units: Array, times: Array, among: Array) -> Array:
    """For each unit that has any of the rows `among`, the latest of them."""
    rows = np.flatnonzero(among)
    rows = rows[np.lexsort((times[rows], units[rows]))]
    return rows[ends_of_runs(starts_of_runs(units[rows]))]


def _lives_in_order(units: Array, entry: Array, ages: Array, failed: Array) -> Array:
    """Number the lives. In rows that are in order of time, a return to age 0 shows an overhaul."""
    order = np.argsort(units, kind="stable")
    is_first = starts_of_runs(units[order])
    goes_back = (entry[order] < np.roll(ages[order], 1)) & ~is_first
    is_overhaul = (entry[order] == 0) & ~np.roll(failed[order], 1)
    if np.any(goes_back & ~is_overhaul):
        return units
    lives = np.empty_like(units)
    lives[order] = np.cumsum(is_first | goes_back) - 1
    return lives
