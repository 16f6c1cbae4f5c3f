"""Turn a user's columns into checked numpy arrays."""

import numbers
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import refuse_durations
from bathtub_stats._common.numerics import Array


class RowError(ValueError):
    """A fault in one row. The file reader rewords it with the file's own line number."""

    def __init__(self, row: int, fault: str) -> None:
        super().__init__(row, fault)
        self.row = row
        self.fault = fault

    def __str__(self) -> str:
        return f"row {self.row} (counting from 0): {self.fault}"


def reject(bad: Array, fault: str, *columns: Array) -> None:
    """Raise for the first true row of `bad`. With `columns`, `fault` is a format for that row."""
    if bad.any():
        row = int(np.argmax(bad))
        values = [column[row] for column in columns]
        raise RowError(row, fault.format(*values) if values else fault)


def check_aligned(**columns: Any) -> None:
    """Refuse pandas columns whose indexes differ: pairing them by position would be wrong."""
    indexed = [
        (name, column.index)
        for name, column in columns.items()
        if hasattr(getattr(column, "index", None), "equals")
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            row = next((i for i, (a, b) in enumerate(zip(first, index)) if a != b), 0)
            raise RowError(
                row,
                f"the indexes of {first_name} and {name} differ ({first[row]} and {index[row]}), "
                f"so pairing them by position could be wrong. Align them with "
                f"{name}.reindex({first_name}.index), or pass .to_numpy() of each.",
            )


def check_lengths(**columns: Array) -> None:
    (first_name, first), *others = columns.items()
    for name, column in others:
        if len(column) != len(first):
            raise RowError(
                min(len(column), len(first)),
                f"the lengths differ: {first_name} has {len(first)} rows and {name} has "
                f"{len(column)}. Give one value of each for every row.",
            )


def as_numbers(values: Any, name: str, *, booleans: bool = False) -> Array:
    """A new one-dimensional float array, free of NaN."""
    if np.ma.is_masked(values):
        reject(np.ma.getmaskarray(values).ravel(), f"{name} is masked. Drop or fill that row.")
    if isinstance(values, Iterator):
        values = list(values)
    column = np.atleast_1d(np.asarray(values))
    if column.ndim == 2 and column.shape[1] == 1:
        column = column[:, 0]
    if column.ndim != 1:
        raise ValueError(f"{name} must be one column, but its shape is {column.shape}.")
    refuse_durations(name, column)
    if column.dtype.kind == "b" and not booleans:
        raise RowError(0, f"{name} holds booleans, not numbers. Are two arguments swapped?")
    if column.dtype.kind not in "fiub":
        # Read the original again: numpy turns every number in a list with one string into text.
        cells = np.asarray(values, dtype=object).ravel()
        for row, cell in enumerate(cells):
            if not isinstance(cell, numbers.Real | Decimal | np.bool_):
                kind = "text" if isinstance(cell, str | bytes) else "missing or not a number"
                wanted = "True or False" if booleans else "a number"
                raise RowError(row, f"{name} is {kind} ({cell!r}). Give {wanted}, or drop the row.")
        column = cells
    column = column.astype(float)
    reject(np.isnan(column), f"{name} is NaN (missing). Fill it in, or drop the row.")
    return column


def as_times(values: Any, name: str, *, infinite: bool = False) -> Array:
    times = as_numbers(values, name)
    if not infinite:
        reject(
            np.isinf(times),
            f"{name} is infinite. For a unit that has not failed, give its age with failed=False.",
        )
    reject(times < 0, f"{name} is negative ({{:g}}). Times are ages, measured from 0.", times)
    return times


def as_flags(values: Any, name: str) -> Array:
    if type(values) is np.ndarray and values.dtype == bool and values.ndim == 1:
        return values.copy()
    flags = as_numbers(values, name, booleans=True)
    reject(
        (flags != 0) & (flags != 1),
        f"{name} must hold booleans or 0/1, not {{:g}}. With R's 1/2 coding, pass "
        f"{name}=(status == 2).",
        flags,
    )
    return flags == 1


def as_counts(values: Any, name: str) -> Array:
    counts = as_numbers(values, name)
    reject(
        ~((counts >= 0) & (counts == np.floor(counts)) & (counts < 2**53)),
        f"{name} must be a whole number of units, 0 or more, not {{:g}}.",
        counts,
    )
    return counts.astype(np.int64)


def as_weights(values: Any, name: str) -> Array:
    weights = as_numbers(values, name)
    bad = (weights < 0) | (weights == np.inf)
    reject(bad, f"{name} must be finite and 0 or more, not {{:g}}. 0 leaves a row out.", weights)
    return weights


def is_missing(cell: Any) -> bool:
    """None, blank text, or any library's NaN or NA."""
    if isinstance(cell, str):
        return not cell.strip()
    unequal = cell != cell  # pandas.NA gives itself, which is neither true nor false
    return cell is None or not isinstance(unequal, bool | np.bool_) or bool(unequal)


def as_labels(values: Any, name: str) -> Array:
    """A new object array of text or whole numbers, with None where a label is missing."""
    if isinstance(values, str) or np.ndim(values) != 1:
        raise ValueError(f"{name} must be one column, with a label for each row.")
    cells = values.tolist() if hasattr(values, "tolist") else list(values)
    plain = {cell: plain_label(cell) for cell in set(cells)}
    return np.fromiter(map(plain.get, cells), object, len(cells))


def plain_label(cell: Any) -> str | int | None:
    if is_missing(cell):
        return None
    whole = isinstance(cell, numbers.Real) and not isinstance(cell, bool) and float(cell) % 1 == 0
    return int(cell) if whole else str(cell)
