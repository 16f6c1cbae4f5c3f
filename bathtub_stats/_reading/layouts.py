"""From columns with roles to life data."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from .._data.columns import RowError, reject
from .._data.life_data import LifeData
from .._numerics import Array
from . import dates, names, numbers, readouts, status
from .frames import shown
from .questions import Question
from .recorded import recorded
from .roles import Roles, names_no_mode
from .status import FAILED, INTERVAL, LEFT, RUNNING
from .table import Column

_WORDY = "status", "mode"


class Layout:
    """`rows` gives the row of the table behind each row of `data`."""

    def __init__(self, roles: Roles) -> None:
        self._roles, self._options, table = roles, roles.options, roles.table
        self.rows = np.arange(len(table.rows))
        timed = (roles[role] for role in ("time", "end", "start", "failures") if role in roles)
        named = next((unit for column in timed if (unit := names.unit_of(column.title))), None)
        self.unit = self._options.unit or (None if roles.dated else named)
        self._unit_is_given = self.unit is not None
        self._decimal = self._options.decimal or self._decimal_mark()
        self._step_of_dates = 0.0
        self._repeats = None  # counts that are written beside the times, as in 140x2
        if set(readouts.ROLES) & set(roles):
            lower, upper, counts = self._readouts()
        elif "time" in roles or "start" in roles:
            lower, upper = self._one_row_each()
            counts = self._numbers("count") if "count" in roles else None
            if self._repeats is not None:
                counts = self._repeats * (1 if counts is None else counts)
            if "failures" in roles or "suspensions" in roles:
                failures = (
                    self._numbers("failures", "0") if "failures" in roles else np.ones(lower.size)
                )
                others = (
                    self._numbers("suspensions", "0") if "suspensions" in roles else 0 * failures
                )
                lower, upper, counts = self._life_table(lower, upper, failures, others)
        else:
            lower, upper, counts = self._two_lists()
        try:
            self.data = self._life_data(lower, upper, counts)
        except RowError as error:
            raise RowError(int(self.rows[error.row]), error.fault) from None

    def _decimal_mark(self) -> str:
        table = self._roles.table
        used = (c for role, c in self._roles.items() if role not in _WORDY and not c.dated)
        columns = [numbers.undecorated(column.cells)[0] for column in used]
        for index, cells in enumerate(columns):
            if numbers.split_unit(cells[0])[1]:
                columns[index] = [numbers.split_unit(cell)[0] for cell in cells]

        def warn(row: int, doubt: str) -> None:
            table.warnings.append(f"line {table.rows[row].line}: {doubt}")

        return numbers.decimal_mark(columns, table.delimiter, warn) if columns else "."

    def _numbers(self, role: str, blank: str | None = None, cells: Any = None) -> Array:
        column = self._roles[role]
        cells = column.cells if cells is None else cells
        if blank is not None and column.has_blanks:
            cells = [blank if cell.casefold() in numbers.OPEN_ENDS else cell for cell in cells]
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
        self.unit, pairs = unit, map(numbers.split_unit, cells)
        return [number if own == unit else cell for cell, (number, own) in zip(cells, pairs)]

    def _time_unit(self, usual: str) -> str:
        if (unit := self.unit or usual) not in dates.SECONDS:
            raise ValueError(
                f"Dates and durations cannot be measured in {unit!r}. With unit=, name one of "
                f"{', '.join(dates.SECONDS)}."
            )
        return unit

    def _kinds(self) -> Array:
        """None, if no column says."""
        column, options = self._roles.get("status"), self._options
        if column is None:
            dated = self._roles.dated or "since" in self._roles  # a word there can stand for a date
            if options.failure_code is not None or (options.running_code and not dated):
                raise ValueError("A code is given, but no status column. Name it with status=.")
            return None
        if column.dated:
            return np.where(
                [names_no_mode(c) or dates.is_placeholder(c) for c in column.cells], RUNNING, FAILED
            )
        running = options.running_code
        if column is self._roles.get("mode") and not running and options.failure_code is None:
            running = [cell for cell in column.distinct if names_no_mode(cell)]
        kinds = status.kinds(column.cells, column.name, options.failure_code, running)
        if "-1" in column.codes and np.any(kinds == LEFT) and column.name != "c":
            self._roles.table.warnings.append(
                f"In {column.name!r}, -1 was read as in SurPyval: a unit found failed by that age. "
                "If it is a running unit, say running_code='-1'."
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
            "an interval needs two ends. Name their columns with start= and end=.",
        )
        return np.where(kinds == LEFT, 0, ages), np.where(kinds == RUNNING, np.inf, ages)

    def _times(self, kinds: Array) -> tuple[Array, Array]:
        roles, options = self._roles, self._options
        cells, sides, self._repeats = numbers.undecorated(roles["time"].cells)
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
            running, ages = running | (ages > last), np.where(blank, last, np.minimum(ages, last))
        elif blank.any():
            ages[blank] = self._last_reading(ages.max(), blank.sum())
        if "since" in roles:
            ages = ages - self._numbers("since")
            reject(ages < 0, "the unit's life ends before it starts. Correct one of its numbers.")
            self.unit = self.unit or roles["since"].calendar
        if options.negative_suspensions:
            running, ages = running | (ages < 0), np.abs(ages)
        if np.any(ages < 0):
            raise Question(
                f"the time is negative ({ages[ages < 0][0]:g}). Correct it; or, if a minus marks a "
                "running unit, say negative_suspensions=True.",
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
        if found := re.fullmatch(r"(\d+(?:\.\d+)?)|.*(\d{4}).*", self._options.as_of or ""):
            return float(found[1] or found[2])
        raise Question(
            f"{rows} of the rows have nothing in {self._roles['time'].name!r}. Give the year or "
            "the reading at which those units were last seen running with as_of=.",
            {"as_of": f"{latest:.10g}"},
        )

    def _intervals(self, kinds: Array) -> tuple[Array, Array]:
        opened = [
            [c.casefold() in numbers.OPEN_ENDS for c in self._roles[r].cells]
            for r in ("start", "end")
        ]
        reject(np.all(opened, axis=0), "both ends are open. Give one, or delete the row.")
        lower, upper = self._numbers("start", "0"), self._numbers("end", "inf")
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
        lower = np.where(kinds == RUNNING, last, np.where(kinds == LEFT, 0, lower))
        return lower, np.where(kinds == RUNNING, np.inf, last)

    def _from_dates(self, kinds: Array) -> tuple[Array, Array]:
        columns, as_of = [self._roles["start"], self._roles["end"]], self._options.as_of
        cells = [
            list(
                map(
                    {c: "" if self._is_open(c) else c for c in column.distinct}.__getitem__,
                    column.cells,
                )
            )
            for column in columns
        ]
        order = dates.order_of([*cells[0], *cells[1], as_of or ""], self._options.date_order)
        start, end = (dates.moments(own, column.name, order) for own, column in zip(cells, columns))
        blank = np.isnan(end)
        reject(
            np.isnan(start), "the date on which service began is blank. Give it, or delete the row."
        )
        if kinds is None:
            kinds = np.where(blank, RUNNING, FAILED)
            if (
                not dates.FAILURE.search(names.folded(columns[1].title))
                and "end" not in self._options.columns
            ):
                self._roles.table.warnings.append(
                    f"Every date in {columns[1].name!r} was read as a failure. If it is, say "
                    f"end={columns[1].name!r}; if some units were only taken off, add a status "
                    "column."
                )
        reject(blank & (kinds != RUNNING), "a failure has no date. Give it one.")
        if as_of is None and blank.any():
            latest = datetime.fromtimestamp(np.nanmax([start, end]), UTC).date()
            raise Question(
                f"The dates must become ages, and {blank.sum()} of the rows have none in "
                f"{columns[1].name!r}. Give the date on which those units were last seen running "
                "with as_of=.",
                {"as_of": str(latest)},
            )
        if as_of is not None:
            try:
                now = dates.moment(as_of, order)
            except ValueError:
                raise ValueError(
                    f"as_of= must be a date such as 2024-03-31, not {as_of!r}."
                ) from None
            reject(
                np.fmax(start, end) >= now + dates.SECONDS["days"],
                "a date is later than the one given with as_of=. Correct one.",
            )
            end = np.where(blank, np.maximum(now, start), end)
        reject(end < start, "the unit's life ends before it starts. Correct one of its dates.")
        self.unit = self._time_unit("days")
        known = np.append(start, end[~blank])
        has_zeros = bool(np.any((end == start) & (kinds == FAILED)))
        self._step_of_dates = dates.step_of(known, has_zeros) / dates.SECONDS[self.unit]
        return (end - start) / dates.SECONDS[self.unit], kinds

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
        ones, last = np.ones(lower.size), np.where(upper < np.inf, upper, lower)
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
            ages, counts = self._numbers(role, "0"), np.ones(len(self._roles.table.rows))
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
        optional = {"entry": None, "cutoff": "inf", "weight": None}
        entry, cutoff, weights = (
            self._numbers(role, blank)[self.rows] if role in self._roles else None
            for role, blank in optional.items()
        )
        if cutoff is not None:
            reject(
                np.where(upper < np.inf, upper > cutoff, lower >= cutoff),
                "the time is past its cutoff. Correct one, or leave the cutoff blank.",
            )
        columns = counts, entry, self._modes(upper < np.inf), cutoff, weights
        return recorded(lower, upper, columns, self._options, self._step_of_dates)
