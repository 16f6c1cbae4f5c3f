"""From the columns of a log to its events, and from those to life data."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.after_failure import after_failure_of
from bathtub_stats._data.columns import RowError, reject
from bathtub_stats._data.histories import (
    END,
    RENEWAL,
    REPAIR,
    SEEN,
    Events,
    cut_off_note,
    ends_of_runs,
    first_in_run,
    last_rows,
    numbered,
    starts_of_runs,
    stretches,
)
from bathtub_stats._data.life_data import LifeData

from . import dates, logs, names, numbers, readouts, status
from .events import coded_events, installations
from .frames import shown
from .layouts import Layout, moment_of
from .options import FIRST, NONE, PREVIOUS
from .questions import Question
from .recorded import recorded
from .roles import Roles, names_no_mode
from .table import Column

_ASSUMED = {
    "renew": "Each repair is taken to start a new life, so every life here is one between repairs.",
    "minimal": (
        "Each repair is taken to leave the unit as old as it was (minimal repair). The hazard is "
        "then the rate of repairs."
    ),
}
_BY_PERIOD = Note(
    "Each row is taken to count the repairs in a period, which ends at its age.",
    remedies=[Note("{exact} puts them at that very age.", exact=Option(resolution=0))],
)
_CROWDED = 2  # repairs in a row, on average: so many do not come at single moments
# A unit with no order for this many of its own mean gaps was hardly being logged at the time.
_LONG_SILENCE = 10
_DIGITS = 9  # that sums and differences of times keep, past those of the largest


class _Clock(NamedTuple):
    """For each row, in seconds if the log has dates, or else in the unit of its ages."""

    times: Array  # NaN where the row has none
    origins: Array  # when the unit was new
    entries: Array  # NaN where the row has none
    last_seen: Array  # the same
    per_age: float = 1.0  # of these, in one unit of age
    step: float = 0.0  # to which the dates were recorded, in units of age


def _as_date(moment: float) -> str:
    return str(datetime.fromtimestamp(moment, UTC).date())


class LogLayout(Layout):
    """The rows of a unit together. `asked` has the columns of groups and covariates."""

    def __init__(self, roles: Roles, asked: list[Column]) -> None:
        self._asked = asked
        self._may_hold_gaps = False
        self._size = len(roles.table.rows)
        super().__init__(roles)

    def _read(self) -> LifeData:
        roles = self._roles
        self._require_a_row_for_each_event()
        self._name_the_units()
        clock = self._from_log_dates() if roles.dated else self._from_log_ages()
        kinds = self._event_kinds(clock)
        if self._adds_a_site(kinds):
            clock = self._from_log_dates() if roles.dated else clock
            kinds = self._event_kinds(clock)
        counts = self._optional("count", "1")
        counts = np.ones(self._size) if counts is None else counts
        reject((counts % 1 != 0) | (counts < 0), "the count of repairs must be a whole number.")
        reject((kinds != REPAIR) & (counts > 1), _COUNTS_UNITS)
        if self._counts_by_period(clock, counts):
            return self._of_periods(clock, counts)
        if self._holds_gaps(clock, kinds):
            clock = self._summed(clock, kinds)
        times = np.where(np.isnan(clock.times), clock.last_seen, clock.times)
        reject(np.isnan(times), "the row has no age or date. Give one, or delete the row.")
        events = Events(
            np.arange(self._size),
            self._units,
            times,
            np.where((kinds == REPAIR) & (counts == 0), SEEN, kinds),
            counts.astype(np.int64),
            clock.entries,
            clock.origins,
        )
        if not self._options.repairs:
            self._require_no_repair(events)
        return self._life_data_of(self._completed(events, clock), clock)

    def _require_a_row_for_each_event(self) -> None:
        roles = self._roles
        has_ends = {"start", "end"} <= set(roles) and not roles.dated
        is_table = roles.has("suspensions", *readouts.ROLES)
        has_ages = has_ends or roles.has("time")
        if has_ages and roles.has("failures") and not (is_table or roles.has("count", "status")):
            roles["count"] = roles.pop("failures")
        has_counts = roles.has("count") and after_failure_of(self._options.repairs).keeps_age
        if is_table or roles.has("failures"):
            raise ValueError(NO_LOG)
        if has_ends and not (roles.units or "status" in roles or has_counts):
            raise ValueError(NO_LOG)
        if "cutoff" in roles:
            raise ValueError(Note("A log of repairs can have no {option.cutoff}."))
        if has_ends:  # the start and the stop of each window
            roles["entry"] = roles.pop("start")
            roles["time"] = roles.pop("end")

    def _counts_by_period(self, clock: _Clock, counts: Array) -> bool:
        """Whether each row counts the repairs since the row before, and not those at its age."""
        options = self._options
        is_said = options.resolution is not None or options.rounding or self._roles.has("status")
        if is_said or self._roles.dated or not after_failure_of(options.repairs).keeps_age:
            return False
        if counts.max() < 2 or np.isnan(clock.times).any() or not clock.times.all():
            return False
        if np.unique(self._units + 1j * clock.times).size < self._size:
            return False
        lasts = last_rows(self._units, clock.times, np.full(self._size, True))
        has_an_empty_period = np.any(np.delete(counts, lasts) == 0)
        is_crowded = counts[counts > 0].mean() >= _CROWDED
        return bool(self._roles.has("entry") or has_an_empty_period or is_crowded)

    def _of_periods(self, clock: _Clock, counts: Array) -> LifeData:
        order = np.lexsort((clock.times, self._units))
        ends = (clock.times - clock.origins)[order]
        before = np.where(starts_of_runs(self._units[order]), 0, np.roll(ends, 1))
        starts = np.where(
            np.isnan(clock.entries[order]), before, (clock.entries - clock.origins)[order]
        )
        counts = counts[order]
        self.rows = order
        weights = self._optional("weight")
        try:
            data = LifeData.intervals(
                np.where(counts > 0, starts, ends),
                np.where(counts > 0, ends, np.inf),
                np.maximum(counts, 1),
                starts,
                self._modes(counts > 0),
                weights=None if weights is None else weights[order],
                unit_ids=self._names[self._units[order]],
                repairs=self._options.repairs,
            )
        except RowError as error:
            raise RowError(int(order[error.row]), error.fault) from None
        self.rows = np.repeat(order, 1 + (counts > 0))
        self.assumed += [_ASSUMED["minimal"], _BY_PERIOD]
        return data

    def _name_the_units(self) -> None:
        for column in self._roles.units:
            if logs.names_each_once(column):
                self._roles.table.warnings.append(
                    f"{column.name!r} is blank in some rows. Each of those was taken to be of the "
                    "unit above it. If that is wrong, write the name in every row."
                )
                continue
            is_blank = np.isin(np.array(column.cells, object), column.blanks)
            reject(is_blank, f"{column.name} is blank. Write which unit it was.")
        self._names, self._units = numbered(logs.unit_names(self._roles.units, self._size))

    def _from_log_ages(self) -> _Clock:
        roles = self._roles
        if self._options.log_start:
            template = "{option.log_start} is for a log of dates. For ages, use {option.entry}."
            raise ValueError(Note(template))
        cells, self._sides, repeats = numbers.undecorated(roles["time"].cells)
        if repeats is not None or np.any(self._sides < 0):
            raise ValueError("A log needs one plain age in each row, with no < or x.")
        is_blank = np.array([self._is_open(cell) for cell in cells])
        times = self._numbers("time", cells=np.where(is_blank, "0", cells).tolist())
        if self._options.negative_suspensions:
            self._sides = np.where(times < 0, 1, self._sides)
            times = np.abs(times)
        reject((times < 0) | (times == np.inf), "the age is negative or infinite. Correct it.")
        origins = self._numbers("since") if "since" in roles else np.zeros(self._size)
        entries = self._or_nan("entry") + origins
        last_seen = self._or_nan("censor_time")
        if self._options.as_of is not None:
            last_seen = np.where(np.isnan(last_seen), self._age_as_of(), last_seen)
        return _Clock(np.where(is_blank, np.nan, times), origins, entries, last_seen)

    def _or_nan(self, role: str) -> Array:
        values = self._numbers(role, "inf") if role in self._roles else np.inf
        return np.where(values == np.inf, np.nan, values) * np.ones(self._size)

    def _age_as_of(self) -> float:
        given = self._options.as_of or ""
        if not (numbers.is_number(given) and 0 < numbers.rough_value(given) < np.inf):
            template = "This log has ages, so {option.as_of} must be an age, not {given!r}."
            raise ValueError(Note(template, given=given))
        return numbers.rough_value(given)

    def _dates_by_role(self) -> dict[str, Sequence[str]]:
        roles = self._roles
        dated = [role for role in ("end", "start") if role in roles]
        dated += [r for r in ("censor_time", "entry") if r in roles and roles[r].may_be_dated]
        cells: dict[str, Sequence[str]] = {role: self._date_cells(role) for role in dated}
        dates.require_zones_alike({roles[role].name: cells[role] for role in cells})
        return cells

    def _from_log_dates(self) -> _Clock:
        roles = self._roles
        options = self._options
        self._sides = np.zeros(self._size)
        cells = self._dates_by_role()
        every = [cell for column in cells.values() for cell in set(column)]
        order = dates.order_of([*every, options.as_of or ""], options.date_order)
        moments = {role: dates.moments(cells[role], roles[role].name, order) for role in cells}
        nothing = np.full(self._size, np.nan)
        times = moments["end"]
        known = np.concatenate(list(moments.values()))
        known = known[~np.isnan(known)]
        self.unit = self._time_unit("days")
        per_age = dates.SECONDS[self.unit]
        last_seen = moments.get("censor_time", nothing)
        if options.as_of is not None:
            now = moment_of(options.as_of, order, "as_of")
            now += dates.in_zone_of(options.as_of, every[-1000:])
            is_same_day = (times > now) & (times < now + dates.SECONDS["days"])
            now = times[is_same_day].max(initial=now)
            last_seen = np.where(np.isnan(last_seen), now, last_seen)
        elif np.any(np.isnan(times) & np.isnan(last_seen)):
            raise self._ask_as_of(known.max(), "Some units of the log have no last date.")
        elif options.log_start != FIRST:
            self.suggested = {"as_of": _as_date(known.max())}
        origins = moments.get("start")
        if origins is None and "status" in roles and options.log_start != FIRST:
            origins = installations(roles["status"], options, self._units, times)
        entries = moments.get("entry", nothing)
        log_start = self._log_start(times, origins is not None, order)
        if origins is None:
            origins = log_start
            self.has_true_ages = False
        elif log_start is not None:
            entries = np.fmax(entries, np.where(log_start > origins, log_start, np.nan))
        reject(np.isnan(origins), "the date of installation is blank. Give it, or delete the row.")
        if "entry" in roles and "entry" not in moments:
            entries = origins + self._or_nan("entry") * per_age
        step = dates.step_of(known, has_zeros=bool(np.any(times == origins))) / per_age
        return _Clock(times, origins, entries, last_seen, per_age, step)

    def _log_start(self, times: Array, has_origins: bool, order: str) -> Array:
        """For each row, when the log of its unit began; None if the unit was logged from new."""
        given = self._options.log_start
        firsts = np.full(self._names.size, np.inf)
        np.fmin.at(firsts, self._units, times)
        if given == FIRST and has_origins:
            template = "The log has dates of installation, so {option.log_start} needs a date."
            raise ValueError(Note(template))
        if given == FIRST:
            return np.where(firsts < np.inf, firsts, np.nanmin(times))[self._units]
        if given:
            start = moment_of(given, order, "log_start")
            fault = Note("the date is before the one given with {option.log_start}. Correct one.")
            reject(times < start, fault)
            return np.full(self._size, start)
        if has_origins:
            return None
        lasts = np.full(self._names.size, -np.inf)
        np.fmax.at(lasts, self._units, times)
        rates = np.bincount(self._units) / np.maximum(lasts - firsts, dates.SECONDS["years"])
        answers = [{"log_start": _as_date(firsts.min())[:-2] + "01"}, {"log_start": FIRST}]
        if np.any(rates * (firsts - firsts.min()) > _LONG_SILENCE):
            answers.reverse()
        question = Note(
            "The log has dates in {name!r}, but none on which a unit was new. Give the date on "
            "which the log began with {option.log_start}, or say {first} if each unit's log begins "
            "with its first row.",
            name=self._roles["end"].name,
            first=Option(log_start=FIRST),
        )
        raise Question(question, *answers)

    def _event_kinds(self, clock: _Clock) -> Array:
        roles = self._roles
        options = self._options
        column = roles.get("status")
        times = np.where(np.isnan(clock.times), np.inf, clock.times)
        if column is None and (options.renewal_code or options.start_code):
            raise Question(
                Note("A code is given, but no status column. Name it with {option.status}.")
            )
        if column is None or column.dated or column is roles.get("mode"):
            plain = self._kinds()
            is_end = np.isnan(clock.times) if plain is None else plain == status.RUNNING
            if plain is None and "count" in roles:
                is_end |= self._numbers("count", "1") == 0
            kinds = np.where(is_end, END, REPAIR)
        else:
            self.assumed = []
            kinds = coded_events(column, roles, self._units, times, self.assumed)
        reject((kinds == REPAIR) & np.isnan(clock.times), "a repair has no age or date. Give one.")
        return np.where(self._sides > 0, END, kinds)

    def _adds_a_site(self, kinds: Array) -> bool:
        """Whether the same names stand for different units at each site, or in each group."""
        roles = self._roles
        has_one_window = not roles.has("entry", "start", "since") and kinds.max() <= END
        ended = self._units[kinds == END]
        ends_twice = has_one_window and np.unique(ended).size < ended.size
        for column in [*self._asked, *roles.spare] if roles.units else ():
            is_site = names.names_a_site(column.title) and not ended.size
            if not (ends_twice or is_site) or column in roles.units or column.has_blanks:
                continue
            labels, units = numbered(logs.unit_names([column, *roles.units], self._size))
            ends = np.bincount(units[kinds == END], minlength=labels.size)
            if labels.size == self._names.size or (ends_twice and np.any(ends != 1)):
                continue
            both = [column.name, *(other.name for other in roles.units)]
            if column not in self._asked:
                question = Note(
                    "The same names in {name!r} occur under several values of {site!r}. If they "
                    "are different units, say {both}; if not, say {ignore}.",
                    name=both[-1],
                    site=column.name,
                    both=Option(unit_id=both),
                    ignore=Option(ignore=column.name),
                )
                raise Question(question, {"unit_id": both})
            roles.units = [column, *roles.units]
            self._name_the_units()
            return True
        return False

    def _holds_gaps(self, clock: _Clock, kinds: Array) -> bool:
        """Whether each time counts from the unit's row before. It asks if the file is unclear."""
        roles = self._roles
        if roles.dated or roles.has("entry", "since") or not roles.open("since"):
            return roles.options.columns.get("since") == PREVIOUS and "since" not in roles
        if names.names_gaps(roles["time"].title):
            return True
        is_first = starts_of_runs(self._units)
        is_in_blocks = is_first.sum() == self._names.size
        steps = np.diff(clock.times)[~is_first[1:]]
        is_jumbled = np.any(steps < 0) and np.any(steps > 0)
        says_ages = names.names_a_total(roles["time"].title)
        has_ends = np.any(kinds != REPAIR) or not np.isnan(clock.last_seen).all()
        if is_in_blocks and is_jumbled and not (says_ages or has_ends):
            question = Note(
                "Within a unit, the times in {name!r} go up and down. Say {gaps} if each counts "
                "from the repair before, or {ages} if they are ages in no order.",
                name=roles["time"].name,
                gaps=Option(since=PREVIOUS),
                ages=Option(since=NONE),
            )
            raise Question(question, {"since": PREVIOUS}, {"since": NONE})
        are_ends_last = np.all(ends_of_runs(is_first)[kinds == END])
        self._may_hold_gaps = bool(is_in_blocks and are_ends_last and not says_ages)
        return False

    def _sequence(self) -> tuple[Column, Array] | None:
        """The order of the rows in time, if a column of dates or of failure numbers gives it."""
        for column in self._roles.spare:
            if column.dated and not column.has_blanks:
                order = dates.order_of(column.distinct, self._options.date_order or "")
                return column, dates.moments(column.cells, column.name, order)
            if names.numbers_the_failures(column.title) and column.whole and not column.has_blanks:
                return column, numbers.parse(column.cells, column.name, self._decimal)
        return None

    def _summed(self, clock: _Clock, kinds: Array) -> _Clock:
        sequence = np.zeros(self._size)
        if found := self._sequence():
            self._roles["order"], sequence = found
        order = np.lexsort((sequence, kinds == END, self._units))
        gaps = np.nan_to_num(clock.times[order])
        firsts = np.flatnonzero(starts_of_runs(self._units[order]))
        times = np.empty(self._size)
        times[order] = np.concatenate([np.cumsum(run) for run in np.split(gaps, firsts[1:])])
        return clock._replace(times=np.where(np.isnan(clock.times), np.nan, _tidy(times)))

    def _require_ages_in_sequence(self, events: Events) -> None:
        """A meter that was reset or mistyped shows as an age that falls between two dates."""
        if self._roles.dated or self._roles.has("since") or np.any(events.kinds == RENEWAL):
            return
        try:
            found = self._sequence()
        except ValueError:  # a column that is not used need not be readable
            return
        if found is None:
            return
        self._roles["order"], sequence = found
        order = np.lexsort((events.times, sequence, events.units))
        is_later = ~starts_of_runs(events.units[order]) & (events.kinds[order] == REPAIR)
        falls = is_later & (np.diff(events.times[order], prepend=0) < 0)
        falls &= np.roll(events.kinds[order], 1) == REPAIR
        if falls.any():
            row = int(order[np.argmax(falls)])
            fault = Note(
                "unit {name!r} has an age that falls from one repair to the next. Correct it, or "
                "say {gaps} if each time counts from the repair before.",
                name=self._names[events.units[row]],
                gaps=Option(since=PREVIOUS),
            )
            raise Question(fault, {"since": PREVIOUS}, row=row)

    def _require_no_repair(self, events: Events) -> None:
        """Without repairs, a unit may have several rows, but only its last can be a failure."""
        is_last = np.zeros(self._size, bool)
        is_last[last_rows(events.units, events.times, np.full(self._size, True))] = True
        if np.any((events.kinds == REPAIR) & (~is_last | (events.counts > 1))):
            raise logs.how_repaired(self._roles.units)

    def _completed(self, events: Events, clock: _Clock) -> Events:
        """With the events that the columns imply: each new installation, and each unit's end."""
        self._require_ages_in_sequence(events)
        events = events.at(np.lexsort((events.kinds, events.times, events.origins, events.units)))
        if self._options.log_start == FIRST:
            events = self._after_the_first(events)
        is_first = starts_of_runs(events.units)
        is_installed = starts_of_runs(events.units, events.origins)
        follows = is_first | (events.origins >= np.roll(events.times, 1))
        has_own_starts = self._roles.has("start", "since") and follows.all()
        has_own_starts = bool(has_own_starts and np.any(is_installed & ~is_first))
        self._has_own_starts = has_own_starts
        if has_own_starts and after_failure_of(self._options.repairs).keeps_age:
            # The same unit went back into service, so its age runs on.
            entries = np.fmax(events.entries, events.origins)
            return events._replace(entries=entries, origins=events.origins[first_in_run(is_first)])
        if has_own_starts or not self._options.repairs:
            return events
        replaced = np.flatnonzero(np.roll(is_installed & ~is_first, -1) & (events.kinds != END))
        renewals = events.at(replaced)._replace(
            times=np.maximum(events.origins[replaced + 1], events.times[replaced]),
            kinds=np.full(replaced.size, RENEWAL),
        )
        last_seen = np.full(self._names.size, np.nan)
        np.fmax.at(last_seen, self._units, clock.last_seen)
        lasts = events.at(ends_of_runs(is_first))
        lasts = lasts.at((lasts.kinds != END) & ~np.isnan(last_seen[lasts.units]))
        ends = lasts._replace(times=last_seen[lasts.units], kinds=np.full(lasts.rows.size, END))
        return events.beside(renewals).beside(ends)

    def _after_the_first(self, events: Events) -> Events:
        """A repair that starts the clock says nothing of the rate."""
        self.assumed.append(
            "Each unit's log is taken to begin with its first row, which starts its clock and is "
            "not counted as a repair."
        )
        is_first = starts_of_runs(events.units)
        counts = events.counts - (is_first & (events.kinds == REPAIR))
        is_spent = (events.kinds == REPAIR) & (counts == 0)
        kept = ~is_spent | ends_of_runs(is_first)
        return events._replace(counts=counts, kinds=np.where(is_spent, SEEN, events.kinds)).at(kept)

    def _life_data_of(self, events: Events, clock: _Clock) -> LifeData:
        repairs = self._options.repairs
        try:
            built = stretches(events, self._names, renews=after_failure_of(repairs).renews)
        except RowError as error:
            raise self._with_remedy(error) from None
        self.rows = built.rows
        entry, ages = _tidy(np.array([built.entry, built.exit]) / clock.per_age)
        weights = self._optional("weight")
        try:
            data = recorded(
                ages,
                np.where(built.failed, ages, np.inf),
                self._options,
                clock.step,
                counts=built.counts,
                entry=entry,
                modes=self._modes(built.failed),
                weights=None if weights is None else weights[built.rows],
                unit_ids=self._names[built.units],
                repairs=repairs,
            )
        except RowError as error:
            raise RowError(int(built.rows[error.row]), error.fault) from None
        data = data._replace(_has_windows=self._roles.has("entry") or self._has_own_starts)
        if repairs in _ASSUMED:
            self.assumed.insert(0, _ASSUMED[repairs])
        if data._n_cut_off and data._n_units > 1:
            self._roles.table.warnings.append(cut_off_note(data._n_cut_off, data._n_units))
        else:
            self.suggested = {}
        if self.has_true_ages or (
            after_failure_of(repairs).renews and self._options.log_start == FIRST
        ):
            return data
        if after_failure_of(repairs).keeps_age:
            return data._replace(_has_true_ages=False)
        self.assumed.append(
            "Each unit is taken as new when the log began, so its first life is too short if it "
            "was not."
        )
        return data

    def _with_remedy(self, error: RowError) -> ValueError:
        if not self._roles.units:
            fault = Note(
                "{fault} No column was found to name the units, so the rows were taken as the log "
                "of one system. Name that column with {option.unit_id}.",
                fault=error.fault,
            )
            return RowError(error.row, fault)
        if not self._may_hold_gaps:
            return error
        fault = Note(
            "{fault} If each time counts from the repair before, say {gaps}.",
            fault=error.fault,
            gaps=Option(since=PREVIOUS),
        )
        return Question(fault, {"since": PREVIOUS}, row=error.row)

    def _modes(self, failed: Array) -> list[str | None] | None:
        """The end of a unit's observation may have been made from the row of its last repair."""
        column = self._roles.get("mode")
        if column is None:
            return None
        cells = np.array(column.cells, object)[self.rows]
        unnamed = {cell for cell in column.distinct if names_no_mode(cell)}
        lacks_one = failed & np.array([cell in unnamed for cell in cells])
        if lacks_one.any() and "mode" not in self._options.columns:
            del self._roles["mode"]  # the times are right without it
            return None
        reject(lacks_one, "a repair has no mode. Write one, such as 'unknown'.")
        return [shown(cell) if is_repair else None for cell, is_repair in zip(cells, failed)]


NO_LOG = Note(
    "{option.repairs} is for a log with an age or a date for each repair. This file counts units "
    "in periods, as a life table or a warranty chart does, so leave that option out."
)
_COUNTS_UNITS = Note(
    "a row of a log is of one unit, so only a repair can have a count above 1. If the rows are "
    "not those of a log, leave out {option.repairs}."
)


def _tidy(ages: Array) -> Array:
    """Without the last bits that a sum or a difference leaves, which would break ties."""
    if np.all(ages % 1 == 0):
        return ages
    rounded = np.round(ages, _DIGITS + 3 - int(np.ceil(np.log10(ages.max()))))
    return np.where(np.abs(rounded - ages) < 10.0**-_DIGITS * ages, rounded, ages)
