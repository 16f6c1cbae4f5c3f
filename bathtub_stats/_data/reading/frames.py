"""Typed values, from a workbook or a frame, as the cells of a table."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from bathtub_stats._data.columns import check_aligned, is_missing

from .names import names_ages
from .source import Row
from .table import Table


class _Number(str):
    """A fraction with no decimal mark to look ambiguous. `shown` is as people write it."""

    shown: str


def shown(cell: str) -> str:
    return getattr(cell, "shown", cell)


def cell_text(value: Any) -> str:
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")  # or it could become a plain number
    if isinstance(value, np.generic):
        value = value.item()
    if is_missing(value):
        return ""
    if isinstance(value, float | Decimal) and np.isfinite(float(value)):
        if value == int(value):
            return str(int(value))
        sign, digits, exponent = Decimal(str(value)).as_tuple()
        minus = "-" if sign else ""
        number = _Number(f"{minus}{''.join(map(str, digits))}e{exponent}")
        number.shown = str(value)
        return number
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return "{:.0f}:{:02.0f}:{:09.6f}".format(*divmod(minutes, 60), seconds)
    return str(value).strip()


def is_frame(source: Any) -> bool:
    # Asking a lazy frame for its columns would raise a warning.
    marks = "collect_schema", "columns", "to_frame"
    return isinstance(source, Mapping) or any(hasattr(source, mark) for mark in marks)


def with_columns_by_name(frame: Any) -> Any:
    """A lazy frame of polars is computed, and a table of pyarrow becomes a dict."""
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        return frame.collect()
    return frame.to_pydict() if hasattr(frame, "to_pydict") else frame


def _with_index(frame: Any) -> Any:
    """A series is a frame of one column, and an index that has a name is a column too."""
    if not (isinstance(frame, Mapping) or hasattr(frame, "columns")):
        frame = frame.to_frame(_name_of(frame))
    levels = getattr(getattr(frame, "index", None), "names", ())
    named = [name for name in levels if name is not None and name not in frame.columns]
    return frame.reset_index(level=named) if named else frame


def _name_of(series: Any) -> Any:
    """Values with no name are times; or counts, if the times are their index."""
    if series.name not in (None, ""):
        return series.name
    levels = getattr(getattr(series, "index", None), "names", ())
    return "count" if any(names_ages(str(level)) for level in levels) else "time"


def frame_table(frame: Any, skip: set[int]) -> Table:
    """Its lines are the rows' positions, from 0."""
    frame = _with_index(with_columns_by_name(frame))
    names = list(getattr(frame, "columns", frame))
    if len(set(names)) < len(names):
        raise ValueError("Two columns have the same name. Rename one.")
    check_aligned(**{str(name): frame[name] for name in names})
    columns = [_cells(frame[name], name) for name in names]
    if len(lengths := {len(column) for column in columns}) > 1:
        raise ValueError(f"The columns have {sorted(lengths)} rows. Pad the short ones with None.")
    rows = [
        Row(n, list(cells)) for n, cells in enumerate(zip(*columns)) if n not in skip and any(cells)
    ]
    if not rows:
        raise ValueError("The input is empty.")
    return Table(
        [str(name).strip() for name in names], rows, 0, skipped=sorted(skip), line_word="row"
    )


def _cells(column: Any, name: Any) -> list[str]:
    if isinstance(column, str) or not hasattr(column, "__iter__"):
        raise ValueError(f"{name!r} must be a column, with a value for each row; not {column!r}.")
    return list(map(cell_text, column.to_list() if hasattr(column, "to_list") else column))
