"""Checks on the plain arguments of public functions."""

import datetime
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .numerics import Array
from .numerics.domain import Domain


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value.lower() in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value.lower()


def refuse_durations(name: str, values: Any) -> None:
    """numpy would cast them to ticks, such as nanoseconds, and not to the unit of the ages."""
    array = np.asarray(values)
    timed = datetime.timedelta | datetime.date | np.timedelta64 | np.datetime64
    kind = array.dtype.kind
    if kind in "mM" or (kind == "O" and any(isinstance(cell, timed) for cell in array.flat)):
        raise ValueError(
            f"{name} holds dates or durations. Give ages as numbers in a unit of your choice, "
            "such as (end - start) / np.timedelta64(1, 'h')."
        )


def as_ages(name: str, values: Any) -> Array:
    """A float array of any shape."""
    refuse_durations(name, values)
    return np.asarray(values, dtype=float)


def number_in(name: str, value: Any, domain: Domain) -> float:
    if not isinstance(value, float):
        refuse_durations(name, value)
    if getattr(value, "shape", None) == ():
        value = value.item()
    if not (isinstance(value, numbers.Real) and domain.contains(value)):
        raise ValueError(f"{name} must be a number in {domain}, not {value!r}.")
    return float(value)


def positive_integer(name: str, value: Any) -> int:
    if not (isinstance(value, numbers.Integral) and int(value) > 0):
        raise ValueError(f"{name} must be a positive integer, not {value!r}.")
    return int(value)


def interval(name: str, value: Any) -> Domain:
    """A (low, high) pair; either end may be infinite."""
    ends = tuple(value) if isinstance(value, Collection) else ()
    for end in ends:
        refuse_durations(name, end)
    if not (
        len(ends) == 2 and all(isinstance(e, numbers.Real) for e in ends) and ends[0] < ends[1]
    ):
        raise ValueError(f"{name} must be a pair (low, high) with low < high, not {value!r}.")
    return Domain(float(ends[0]), float(ends[1]))
