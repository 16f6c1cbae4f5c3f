"""From columns with roles to life data."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._common.notes import Note, Option
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import RowError, reject
from bathtub_stats._data.life_data import LifeData

from . import dates, logs, names, numbers, readouts, status
from .frames import shown
from .judge import CREDIBLE
from .questions import Question, Settings, Unclear
from .recorded import recorded
from .roles import Roles, names_no_mode
from .status import FAILED, INTERVAL, LEFT, RUNNING
from .table import Column

_WORDY = "status", "mode"
_STARRED = Note(
    "A time that ends in * was read as the age of a running unit. If the star means something "
    "else, take it out, and add a status column."
)


class _Dates(NamedTuple):
    starts: Array  # in seconds
    step: float  # in the unit of the ages


class Layout:
    """`rows` gives the row of the table behind each row of `data`."""

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        self._options = roles.options
        self.rows = np.arange(len(roles.table.rows))
        self.assumed: list[str] = []
        self.unit = self._options.unit or (None if roles.dated else self._named_unit())
        self._unit_is_given = self.unit is not None
        self._decimal = self._options.decimal or self._decimal_mark()
        self._repeats = None  # counts that are written beside the times, as in 140x2
        self._dates: _Dates | None = None
        self.suggested: Settings = {}  # options that would settle a warning
        self.has_true_ages = True
        self.data = self._read()

    def _read(self) -> LifeData:
        lower, upper, counts = self._lives()
        try:
            return self._life_data(lower, upper, counts)
        except RowError as error:
            raise RowError(int(self.rows[error.row]), error.fault) from None

    def _named_unit(self) -> str | None:
        timed = (self._roles.get(role) for role in ("time", "end", "start", "failures"))
        return next(filter(None, (names.unit_of(column.title) for column in timed if column)), None)

    def _optional(self, role: str, blank: str | None = None) -> Array:
        return self._numbers(role, blank) if role in self._roles else None

    def _require_no_totals(self) -> None:
        """Of time, beside counts of failures: a summary of a fleet has no unit's age."""
        roles = self._roles
        time = roles.get("time")
        counted = roles.get("count") or roles.get("failures") or roles.get("status")
        if not (time and counted and names.names_an_exposure(time.title)):
            return
        outcome = names.outcome_of(counted.title)
        if "time" in self._options.columns or not (outcome and outcome.kind == "failures"):
            return
        if not counted.whole or counted.flags or roles.has("suspensions", *readouts.ROLES):
            return
        failures = numbers.parse(counted.cells, counted.name, self._decimal).sum()
        exposure = self._numbers("time").sum()
        low, high = special.gammaincinv([failures, failures + 1], [0.025, 0.975]) / exposure
        raise ValueError(
            Note(
                "{name!r} is the total time that the units of each row ran, and no unit's age. "
                "These totals give {failures:,.0f} failures in {exposure:,.0f} {unit}: a mean rate "
                "of {rate:.3g} per {one} (95% interval {low:.3g} to {high:.3g}). Such totals show "
                "a rate, and no shape: early failures and wear-out need each unit's age. If the "
                "column does hold ages, say {ages}.",
                name=time.name,
                failures=failures,
                exposure=exposure,
                unit=self.unit or "units of time",
                one=self.unit.removesuffix("s") if self.unit else "unit of time",
                rate=failures / exposure,
                low=low,
                high=high,
                ages=Option(time=time.name),
            )
        )

    def _lives(self) -> tuple[Array, Array, Array]:
        """For each row of the data: the two ends of its life, and its count."""
        roles = self._roles
        self._require_no_totals()
        has_sample_size = self._options.sample_size and roles.has("time", "end")
        if roles.has(*readouts.ROLES) or (has_sample_size and "failures" in roles):
            return self._readouts()
        if not roles.has("time", "start"):
            return self._two_lists()
        lower, upper = self._one_row_each()
        if roles.has("failures", "suspensions"):
            failures = (
                self._numbers("failures", "0") if "failures" in roles else np.ones(lower.size)
            )
            others = self._numbers("suspensions", "0") if "suspensions" in roles else 0 * failures
            return self._life_table(lower, upper, failures, others)
        counts = self._optional("count")
        if self._repeats is not None:
            counts = self._repeats * (1 if counts is None else counts)
        if roles.dated or "time" in roles:
            logs.require_no_log(roles, lower, upper < np.inf, self._dates and self._dates.starts)
        return lower, upper, counts

    def _decimal_mark(self) -> str:
        table = self._roles.table
        used = (c for role, c in self._roles.items() if role not in _WORDY and not c.dated)
        columns = [numbers.undecorated(column.cells)[0] for column in used]
        for index, cells in enumerate(columns):
            if numbers.split_unit(cells[0])[1]:
                columns[index] = [numbers.split_unit(cell)[0] for cell in cells]

        def warn(row: int, doubt: str) -> None:
            table.warnings.append(
                Note("{place}: {doubt}", place=table.place(table.rows[row].line), doubt=doubt)
            )

        return numbers.decimal_mark(columns, table.delimiter, warn) if columns else "."

    def _numbers(self, role: str, blank: str | None = None, cells: Any = None) -> Array:
        column = self._roles[role]
        cells = column.cells if cells is None else cells
        if blank is not None and column.has_blanks:
            blanks = numbers.OPEN_ENDS if blank == "inf" else numbers.BLANKS
            cells = [blank if cell.casefold() in blanks else cell for cell in cells]
        if not any(":" in cell and dates.is_duration(cell) for cell in column.filled):
            values = numbers.parse(self._without_unit(column, cells), column.name, self._decimal)
            reject(
                np.isnan(values), f"{column.name} is NaN (missing). Fill it in, or delete the row."
            )
            return values
        self.unit = self._time_unit("hours")
        return dates.durations(cells, column.name, self.unit, self._unit_is_given)

    def _without_unit(self, column: Column, cells: Sequence[str]) -> Sequence[str]:
        """If every cell has the same unit after its number."""
        units = {numbers.split_unit(cell)[1] for cell in column.filled[:50]}
        if len(units) != 1 or None in units:
            return cells
        (unit,) = units
        self.unit = unit
        pairs = map(numbers.split_unit, cells)
        return [
            number if cell_unit == unit else cell for cell, (number, cell_unit) in zip(cells, pairs)
        ]

    def _time_unit(self, usual: str) -> str:
        if (unit := self.unit or usual) not in dates.SECONDS:
            raise ValueError(
                Note(
                    "Dates and durations cannot be measured in {unit!r}. With {option.unit}, name "
                    "one of {units}.",
                    unit=unit,
                    units=", ".join(dates.SECONDS),
                )
            )
        return unit

    def _kinds(self) -> Array:
        """None, if no column says."""
        column = self._roles.get("status")
        options = self._options
        if column is None:
            has_dates = self._roles.dated or "since" in self._roles  # a word can stand for a date
            if options.failure_code or (options.running_code and not has_dates):
                raise Unclear(
                    Note("A code is given, but no status column. Name it with {option.status}.")
                )
            return None
        if column.dated:
            is_open = [names_no_mode(cell) or dates.is_placeholder(cell) for cell in column.cells]
            return np.where(is_open, RUNNING, FAILED)
        running = options.running_code
        if column is self._roles.get("mode") and not (running or options.failure_code):
            running = [cell for cell in column.distinct if names_no_mode(cell)]
        kinds = status.kinds(column.cells, column.name, options.failure_code, running)
        if "-1" in column.codes and np.any(kinds == LEFT) and column.name != "c":
            self._roles.table.warnings.append(
                Note(
                    "In {name!r}, -1 was read as in SurPyval: a unit found failed by that age. If "
                    "it is a running unit, say {code}.",
                    name=column.name,
                    code=Option(running_code="-1"),
                )
            )
        return kinds

    def _one_row_each(self) -> tuple[Array, Array]:
        kinds = self._kinds()
        if self._roles.dated:
            ages, kinds = self._from_dates(kinds)
        elif "time" in self._roles:
            ages, kinds = self._times(kinds)
        else:
            return self._intervals(kinds)
        reject(
            kinds == INTERVAL,
            Note(
                "an interval needs two ends. Name their columns with {option.start} and "
                "{option.end}."
            ),
        )
        return np.where(kinds == LEFT, 0, ages), np.where(kinds == RUNNING, np.inf, ages)

    def _times(self, kinds: Array) -> tuple[Array, Array]:
        roles = self._roles
        options = self._options
        cells, sides, self._repeats = numbers.undecorated(roles["time"].cells)
        if any(cell.endswith("*") for cell in roles["time"].filled):
            roles.table.warnings.append(_STARRED)
        # Where another column or a date gives the age of a unit that has no time, a blank is one.
        may_be_blank = "censor_time" in roles or "since" in roles
        blank = np.array([self._is_open(cell) for cell in cells]) if may_be_blank else sides > 1
        ages = self._numbers(
            "time", cells=np.where(blank, "0", cells).tolist() if blank.any() else cells
        )
        running = (sides > 0) | blank
        if "censor_time" in roles:
            last = self._numbers("censor_time", "inf")
            reject(
                blank & (last == np.inf), "the unit has neither time. Give one, or delete the row."
            )
            running = running | (ages > last)
            ages = np.where(blank, last, np.minimum(ages, last))
        elif blank.any():
            ages[blank] = self._last_reading(ages.max(), blank.sum())
        if "since" in roles:
            ages = ages - self._numbers("since")
            reject(ages < 0, "the unit's life ends before it starts. Correct one of its numbers.")
            self.unit = self.unit or roles["since"].calendar
        if options.negative_suspensions:
            running = running | (ages < 0)
            ages = np.abs(ages)
        if np.any(ages < 0):
            raise Question(
                Note(
                    "the time is negative ({time:g}). Correct it; or, if a minus marks a running "
                    "unit, say {negative}.",
                    time=ages[ages < 0][0],
                    negative=Option(negative_suspensions=True),
                ),
                {"negative_suspensions": True},
                row=int(np.argmax(ages < 0)),
            )
        reject(
            ages == np.inf, "the time is infinite. Give the age at which the unit was last seen."
        )
        if kinds is None:
            return ages, np.where(running, RUNNING, np.where(sides < 0, LEFT, FAILED))
        reject(
            running & (kinds != RUNNING),
            "the time ends in + or is otherwise marked as running, but the status is a failure. "
            "Mend one.",
        )
        return ages, np.where((sides < 0) & (kinds == FAILED), LEFT, kinds)

    def _is_open(self, cell: str) -> bool:
        """Whether a cell that should say when a unit failed says that it has not."""
        if cell[:1].isdigit():
            return self._roles.dated and dates.is_placeholder(cell)
        return names_no_mode(cell) or cell in self._options.running_code

    def _last_reading(self, latest: float, rows: int) -> float:
        """The year, or the meter's reading, at which the running units were seen."""
        if match := re.fullmatch(r"(\d+(?:\.\d+)?)|.*(\d{4}).*", self._options.as_of or ""):
            return float(match[1] or match[2])
        raise Question(
            Note(
                "{rows} of the rows have nothing in {name!r}. Give the year or the reading at "
                "which those units were last seen running with {option.as_of}.",
                rows=rows,
                name=self._roles["time"].name,
            ),
            {"as_of": f"{latest:.10g}"},
        )

    def _intervals(self, kinds: Array) -> tuple[Array, Array]:
        opened = [
            [c.casefold() in numbers.OPEN_ENDS for c in self._roles[r].cells]
            for r in ("start", "end")
        ]
        reject(np.all(opened, axis=0), "both ends are open. Give one, or delete the row.")
        lower = self._numbers("start", "0")
        upper = self._numbers("end", "inf")
        if kinds is None:
            return lower, upper
        last = np.where(upper < np.inf, upper, lower)
        reject((kinds == INTERVAL) & (upper == np.inf), "an interval has no end. Give it one.")
        reject(
            lower > upper,
            "the start ({:g}) is after the end ({:g}). Are they swapped?",
            lower,
            upper,
        )
        lower = np.where(
            kinds == RUNNING, self._last_seen(lower, upper), np.where(kinds == LEFT, 0, lower)
        )
        return lower, np.where(kinds == RUNNING, np.inf, last)

    def _last_seen(self, lower: Array, upper: Array) -> Array:
        """The age of a running unit whose row has an interval."""
        last = (lower + upper) / 2 if self._roles.table.is_banded else upper
        return np.where(upper < np.inf, last, lower)

    def _date_cells(self, role: str) -> list[str]:
        """Blank where there is no date."""
        column = self._roles[role]
        plain = {cell: "" if self._is_open(cell) else cell for cell in column.distinct}
        return [plain[cell] for cell in column.cells]

    def _from_dates(self, kinds: Array) -> tuple[Array, Array]:
        as_of = self._options.as_of
        firsts = self._date_cells("start")
        failures = self._date_cells("end")
        lasts = failures
        if "censor_time" in self._roles:
            lasts = [
                failure or seen for failure, seen in zip(failures, self._date_cells("censor_time"))
            ]
        dates.require_zones_alike(
            {self._roles["start"].name: firsts, self._roles["end"].name: lasts}
        )
        order = dates.order_of([*firsts, *lasts, as_of or ""], self._options.date_order)
        start = dates.moments(firsts, self._roles["start"].name, order)
        end = dates.moments(lasts, self._roles["end"].name, order)
        is_blank = np.isnan(end)
        reject(
            np.isnan(start), "the date on which service began is blank. Give it, or delete the row."
        )
        if kinds is None:
            kinds = np.where(np.equal(failures, ""), RUNNING, FAILED)
            self._doubt_the_failure_dates()
        reject(is_blank & (kinds != RUNNING), "a failure has no date. Give it one.")
        known = np.append(start, end[~is_blank])
        if as_of is None and is_blank.any():
            why = Note(
                "The dates must become ages, and {count} of the rows have none in {name!r}.",
                count=is_blank.sum(),
                name=self._roles["end"].name,
            )
            raise self._ask_as_of(known.max(), why)
        self.unit = self._time_unit("days")
        seconds = dates.SECONDS[self.unit]
        if as_of is not None:
            now = moment_of(as_of, order, "as_of") + dates.in_zone_of(
                as_of, [*firsts[-500:], *lasts[-500:]]
            )
            fault = Note("a date is later than the one given with {option.as_of}. Correct one.")
            reject(np.fmax(start, end) >= now + dates.SECONDS["days"], fault)
            end = np.where(is_blank, np.maximum(now, start), end)
        reject(end < start, "the unit's life ends before it starts. Correct one of its dates.")
        has_zeros = bool(np.any((end == start) & (kinds == FAILED)))
        self._dates = _Dates(start, dates.step_of(known, has_zeros) / seconds)
        return (end - start) / seconds, kinds

    def _doubt_the_failure_dates(self) -> None:
        column = self._roles["end"]
        is_said = dates.FAILURE.search(names.folded(column.title))
        if not (is_said or "end" in self._options.columns):
            self._roles.table.warnings.append(
                Note(
                    "Every date in {name!r} was read as a failure. If it is, say {end}; if some "
                    "units were only taken off, add a status column.",
                    name=column.name,
                    end=Option(end=column.name),
                )
            )

    def _ask_as_of(self, latest: float, why: str) -> Question:
        template = (
            "{why} Give the date on which those units were last seen running with {option.as_of}."
        )
        answers = [{"censor_time": c.name} for _, c in self._roles.ranked("censor_time", CREDIBLE)]
        answers.append({"as_of": str(datetime.fromtimestamp(latest, UTC).date())})
        return Question(Note(template, why=why), *answers)

    def _readouts(self) -> tuple[Array, Array, Array]:
        roles = self._roles
        given = {
            r: self._numbers(r, "0")
            for r in (*readouts.ROLES, "failures", "suspensions")
            if r in roles
        }
        starts = self._numbers("start", "0") if "start" in roles else None
        ends = self._numbers("time" if "time" in roles else "end")
        return self._life_table(
            *readouts.life_table(starts, ends, given, self._options.sample_size)
        )

    def _life_table(
        self, lower: Array, upper: Array, failures: Array, others: Array
    ) -> tuple[Array, Array, Array]:
        """Each row gives one of failures and one of suspensions, which leave at its last age."""
        ones = np.ones(lower.size)
        last = self._last_seen(lower, upper)
        reject(
            (upper == np.inf) & (failures > 0) & self._roles.table.is_banded,
            "these failures have no upper age. Give the band an end.",
        )
        counts = np.column_stack([failures, others]).ravel()
        kept = np.flatnonzero(counts != 0)
        self.rows = kept // 2
        ends = np.column_stack([lower, last]), np.column_stack([upper, ones * np.inf])
        return ends[0].ravel()[kept], ends[1].ravel()[kept], counts[kept]

    def _two_lists(self) -> tuple[Array, Array, Array]:
        parts = []
        for role in "failures", "suspensions":
            rows = np.flatnonzero(
                [c.casefold() not in numbers.OPEN_ENDS for c in self._roles[role].cells]
            )
            ages = self._numbers(role, "0")
            counts = np.ones(len(self._roles.table.rows))
            if f"{role} count" in self._roles:
                counts = self._numbers(f"{role} count", "0")
                listed = np.isin(np.arange(counts.size), rows)
                reject(listed != (counts != 0), f"the {role} need both a time and a number here.")
            parts.append(
                [rows, ages[rows], ages[rows] + (0 if role == "failures" else np.inf), counts[rows]]
            )
        rows, lower, upper, counts = np.hstack(parts)
        self.rows = rows.astype(int)
        return lower, upper, counts

    def _modes(self, failed: Array) -> list[str | None] | None:
        column = self._roles.get("mode")
        if column is None:
            return None
        running = {status.code_of(code) for code in self._options.running_code}
        labels = {
            c: None if names_no_mode(c) or status.code_of(c) in running else shown(c)
            for c in column.distinct
        }
        modes = [labels[column.cells[row]] for row in self.rows]
        wrong = np.not_equal(modes, None) != failed  # type: ignore[call-overload]
        if "mode" in self._options.columns:
            reject(wrong & failed, "a failure has no mode. Write one, such as 'unknown'.")
            reject(
                wrong, "a running unit has a failure mode. Clear it, or mark the unit as failed."
            )
        elif wrong.any():
            del self._roles["mode"]  # the times are right without it
            return None
        return modes

    def _life_data(self, lower: Array, upper: Array, counts: Array) -> LifeData:
        entry, cutoff, weights = (
            None if column is None else column[self.rows]
            for column in (
                self._optional("entry"),
                self._optional("cutoff", "inf"),
                self._optional("weight"),
            )
        )
        if cutoff is not None:
            reject(
                np.where(upper < np.inf, upper > cutoff, lower >= cutoff),
                "the time is past its cutoff. Correct one, or leave the cutoff blank.",
            )
        return recorded(
            lower,
            upper,
            self._options,
            self._dates.step if self._dates else 0.0,
            counts=counts,
            entry=entry,
            modes=self._modes(upper < np.inf),
            cutoff=cutoff,
            weights=weights,
        )


def moment_of(given: str, order: str, option: str) -> float:
    try:
        return dates.moment(given, order)
    except ValueError:
        template = "{name} must be a date such as 2024-03-31, not {given!r}."
        raise ValueError(Note(template, name=Option(**{option: None}), given=given)) from None
