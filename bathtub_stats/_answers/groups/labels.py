"""The labels of groups, and the rows that each has."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bathtub_stats._answers.regression.design import named_columns
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import as_labels, check_lengths, plain_label, reject
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.reading.frames import with_columns_by_name

_MOST_GROUPS = 2000  # more are serial numbers


def name_of(label: Any) -> str:
    return "/".join(map(str, label)) if isinstance(label, tuple) else str(label)


def as_label(given: Any) -> Any:
    """What `group_labels` makes of it."""
    if isinstance(given, tuple):
        return tuple(map(as_label, given))
    return plain_label(given.item() if isinstance(given, np.generic) else given)


def group_labels(labels: Any, size: int, missing: bool = False) -> Array:
    """One for each row: text or a whole number, or a tuple of those from several columns."""
    labels = [labels] * size if np.isscalar(labels) else with_columns_by_name(labels)
    if not (hasattr(labels, "columns") or isinstance(labels, Mapping)):
        labels = np.array(
            labels.tolist() if hasattr(labels, "tolist") else list(labels), dtype=object
        )
    columns = [as_labels(column, "labels") for column in named_columns(labels).values()]
    for column in columns:
        check_lengths(**{"the data": np.empty(size), "labels": column})
        absent = np.equal(column, np.array(None)) & (not missing)
        reject(absent, "the label is missing. Fill it in, or drop the row.")
    if len(columns) == 1:
        return columns[0]
    return np.fromiter((None if None in row else row for row in zip(*columns)), object, size)


def require_a_few(count: int) -> None:
    if not 1 < count <= _MOST_GROUPS:
        remedy = (
            "Merge some, or use regression_fit on a number." if count > 1 else "Use average_fits."
        )
        raise ValueError(
            f"The labels make {count:,} groups, and 2 to {_MOST_GROUPS:,} can be compared. {remedy}"
        )


def rows_of(labels: Array, data: LifeData) -> dict[Any, Array]:
    """Of each group that has been observed for any time, in the labels' order."""
    distinct = set(labels[(units_of(data) > 0) & (data.times > data.entry)])
    numbers = all(isinstance(label, int) for label in distinct)
    place = {label: n for n, label in enumerate(sorted(distinct, key=None if numbers else name_of))}
    codes = np.fromiter((place.get(label, -1) for label in labels), int, labels.size)
    order = np.argsort(codes, kind="stable")
    firsts = np.searchsorted(codes[order], np.arange(len(place)))
    return dict(zip(place, np.split(order, firsts)[1:]))
