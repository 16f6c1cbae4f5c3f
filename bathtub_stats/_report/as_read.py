"""What was read, in words, so that a misreading shows at a glance."""

from typing import Any

import numpy as np

from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.reading.interpret import Reading

from .sections import Record

_MOST_ROWS = 500
_MOST_LINES = 20  # that were left out
_IN_WORDS = 3  # lines, and rows of each
_FACTS = "columns", "ignored", "rows", "title_lines", "skipped_lines", "unit"


def sentence(name: str, reading: Reading) -> str:
    if not reading.columns:
        return f"{name}: {reading.data}."
    roles = (f"{role.replace('_', ' ')} = {column!r}" for role, column in reading.columns.items())
    text = f"Read {counted(reading.rows, 'row')} from {name}: {reading.data}."
    text += f" Columns: {', '.join(roles)}"
    if reading.ignored:
        text += f"; not used: {', '.join(map(repr, reading.ignored))}"
    if reading.title_lines:
        text += f". Lines skipped as a title: {reading.title_lines}"
    if reading.skipped_lines:
        text += f". Left out, by line: {', '.join(map(str, reading.skipped_lines[:_MOST_LINES]))}"
    return text + "."


def rows_in_words(reading: Reading) -> list[Note]:
    """The lines of the first failure, of the first running unit, and of the oldest."""
    data = reading.data
    if reading.lines is None:
        return []
    present = np.flatnonzero(data.counts > 0)
    failed = data.failed[present]
    oldest = present[data.times[present].argmax()]
    rows = [*present[failed][:1], *present[~failed][:1], oldest, present[-1]]
    notes = []
    for line in sorted(list(dict.fromkeys(reading.lines[rows]))[:_IN_WORDS]):
        line_rows = np.flatnonzero((reading.lines == line) & (data.counts > 0))
        if data._is_repaired and data.failed[line_rows].any():  # the rest is the time observed
            line_rows = line_rows[data.failed[line_rows]]
        said: list[str] = [_in_words(data, row) for row in line_rows[:_IN_WORDS]]
        if line_rows.size > _IN_WORDS:
            said[-1:] = ["more later", _in_words(data, line_rows[-1])]
        rows_said = joined(said, ", ", "and")
        notes.append(
            Note("{word} {line}: {rows}", word=reading.line_word, line=line, rows=rows_said)
        )
    return notes


def _in_words(data: LifeData, row: int) -> Note:
    count = data.counts[row]
    if data.repairs:
        return _event_in_words(data, row)
    if not data.failed[row]:
        template = "{units} was" if count == 1 else "{units} were"
        template += " still running at {age}"
    elif data.lower[row] == data.upper[row]:
        template = "{units} failed at {age}"
    else:
        template = "{units} failed between {lower:.10g} and {age}"
    mode = data.modes[row] if data.modes is not None else None
    if mode is not None:
        template += " by {mode!r}"
    if data.entry[row]:
        template += ", observed from {entry}"
    if data.cutoff[row] < np.inf:
        template += ", in the data only if it failed by {cutoff}"
    return Note(
        template,
        units=counted(count, "unit"),
        age=_age(data.times[row]),
        lower=data.lower[row],
        mode=mode,
        entry=_age(data.entry[row]),
        cutoff=_age(data.cutoff[row]),
    )


def _event_in_words(log: LifeData, row: int) -> Note:
    assert log.unit_ids is not None
    template = "{name!r} ran with no repair from {entry} to {age}"
    if log.failed[row] and not log._is_repaired:
        template = "{name!r} was renewed after a life of {age}"
    elif log.lower[row] < log.upper[row] < np.inf:
        template = "{name!r} had {repairs} from {entry} to {age}"
    elif log.failed[row]:
        template = "{name!r} had {repairs} at {age}"
    return Note(
        template,
        name=log.unit_ids[row],
        repairs=counted(log.counts[row], "repair"),
        entry=f"{log.entry[row]:.6g}",
        age=_age(log.times[row]),
    )


def _age(value: float) -> Age:
    return Age(f"{value:.6g}" if value < 1e6 else f"{value:.10g}")


def table(reading: Reading) -> Table:
    data = reading.data
    first = slice(_MOST_ROWS)
    shown = data._rows(first)
    ages = [
        f"{low:.10g}" if high in (low, np.inf) else f"{low:.10g} to {high:.10g}"
        for low, high in zip(shown.lower, shown.upper)
    ]
    columns: list[tuple[str, Any]] = []
    if reading.lines is not None:
        columns.append((reading.line_word, reading.lines[first]))
    columns.append((Note("age{in_unit}"), ages))
    columns.append(("state", np.where(shown.failed, "failed", "running")))
    for name, usual in ("counts", 1), ("entry", 0), ("cutoff", np.inf), ("weights", 1):
        if np.any(getattr(data, name) != usual):
            columns.append((name.removesuffix("s"), [f"{v:.10g}" for v in getattr(shown, name)]))
    labels = {
        "name": reading.names,
        "mode": data.modes,
        "group": None if reading.extras else data.groups,
    }
    columns += [(name, values[first]) for name, values in labels.items() if values is not None]
    columns += [(name, extra.labels[first]) for name, extra in reading.extras.items()]
    header, values = zip(*columns)
    rows = [["" if cell is None else str(cell) for cell in row] for row in zip(*values)]
    notes = []
    if data.lower.size > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {data.lower.size:,} rows.")
    return Table("", header, rows, ">" * len(header), notes)


def record(name: str, reading: Reading) -> Record:
    data = reading.data
    facts = {key: getattr(reading, key) for key in _FACTS if reading.columns}
    counts = {"n": data._n_units, "n_failed": data.n_failed, "n_censored": data.n_censored}
    counts["n_dead_on_arrival"] = data.n_dead_on_arrival
    words = {"warnings": reading.warnings, "in_words": rows_in_words(reading)}
    return {"source": name} | facts | counts | words
