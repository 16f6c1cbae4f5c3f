"""The plain values of a saved file, each checked to be of its kind."""

from collections.abc import Collection
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array

Stored = dict[str, Any]


def plain(value: Any) -> Any:
    """With Python's own numbers, strings and lists. An array of numbers stays one."""
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "iuf":
        return value
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, str) else value


def of_kind(name: str, value: Any, *kinds: Any) -> Any:
    """None stands for its own type."""
    if type(value) not in [type(None) if kind is None else kind for kind in kinds]:
        raise ValueError(f"its {name} is {str(value)[:40]!r}, which is of the wrong kind")
    return value


def choice(name: str, value: Any, choices: Collection[Any]) -> Any:
    if value not in list(choices):
        raise ValueError(f"its {name} is {str(value)[:40]!r}, which is none of {list(choices)}")
    return value


def texts(name: str, values: Any) -> tuple[str, ...]:
    return tuple(of_kind(name, value, str) for value in of_kind(name, values, list))


def numbers(name: str, values: Any, shape: tuple[int | None, ...], finite: bool = False) -> Array:
    """A None in the `shape` is any length but 0."""
    array = np.array(of_kind(name, values, list, np.ndarray, float, int, str), float)
    lengths = (
        actual == (length if length is not None else actual or -1)
        for actual, length in zip(array.shape, shape)
    )
    if array.ndim != len(shape) or not all(lengths):
        raise ValueError(f"its {name} has the shape {array.shape}, which does not fit the rest")
    if finite and not np.isfinite(array).all():
        raise ValueError(f"its {name} is not finite")
    return array[()]


def increasing(name: str, values: Any) -> Array:
    ages = numbers(name, values, (None,), finite=True)
    if not np.all(np.diff(ages, prepend=0) > 0):
        raise ValueError(f"its {name} are not positive and increasing")
    return ages
