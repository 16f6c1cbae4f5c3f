"""What can be counted from the public columns of life data."""

from typing import Any, TypeAlias

import numpy as np

from bathtub_stats._common.numerics import Array

Data: TypeAlias = Any  # a `LifeData`, which itself counts with these


def is_weighted(data: Data) -> bool:
    return bool(np.any(data.weights != 1))


def units_of(data: Data) -> Array:
    """What each row counts for in a likelihood."""
    return data.counts * data.weights if is_weighted(data) else data.counts


def failures_in(data: Data) -> float:
    """With their weights."""
    return float(units_of(data) @ data.failed)


def oldest_age(data: Data) -> float:
    """The greatest age at which a unit was observed."""
    return float(data.times[units_of(data) > 0].max())


def in_intervals(data: Data) -> Array:
    """Whether each row is a failure that is known only to lie in an interval."""
    return data.failed & (data.lower < data.upper)


def have_cutoffs(data: Data) -> Array:
    """Whether each row is right-truncated."""
    return data.cutoff < np.inf


def is_only_right_censored(data: Data) -> bool:
    """Every unit was observed from age 0, to an exact failure or to its suspension."""
    return not (data.entry.any() or in_intervals(data).any() or have_cutoffs(data).any())
