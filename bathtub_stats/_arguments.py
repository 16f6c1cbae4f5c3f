"""Checks on the plain arguments of public functions."""

import numbers
from collections.abc import Collection
from typing import Any

from ._numerics.domain import Domain


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value.lower() in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value.lower()


def number_in(name: str, value: Any, domain: Domain) -> float:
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
    if not (
        len(ends) == 2 and all(isinstance(e, numbers.Real) for e in ends) and ends[0] < ends[1]
    ):
        raise ValueError(f"{name} must be a pair (low, high) with low < high, not {value!r}.")
    return Domain(float(ends[0]), float(ends[1]))
