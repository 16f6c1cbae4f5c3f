"""The one container for every kind of life data."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from .._numerics import Array
from .._scipy import censored_parts
from .columns import as_counts, as_flags, as_times, check_aligned, check_lengths, reject


class LifeData:
    """Ages of units that failed or are still running.

    Parameters
    ----------
    times : array_like
        Each row's age at failure, or its age when last seen running.
    failed : array_like of bool or 0/1, optional
        True for a failure, False for a unit still running. By default all failed.
    counts : array_like of int, optional
        How many units each row stands for. Rows are never expanded.
    entry : array_like, optional
        The age at which each row came under observation (left truncation).

    Attributes
    ----------
    lower, upper : ndarray
        Each row's life lies in (lower, upper]. They are equal for an exact failure, and
        `upper` is infinite for a unit still running.
    times, failed, counts, entry : ndarray
        As above, and read-only. For a failure inside an interval, `times` is its upper end.
    n, n_failed, n_censored : int
        Units in all, units known to have failed, and units still running.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.LifeData([3, 8, 15, 27], failed=[1, 1, 1, 0], counts=[1, 1, 2, 40])
    <LifeData: 44 units, 4 failed, 40 censored>
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    counts: NDArray[np.int64]
    entry: NDArray[np.float64]
    # What stopped the observation, where the user said: resampling repeats it.
    _plan: Literal["type1", "progressive"] | None = None

    def __init__(
        self,
        times: ArrayLike,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        check_aligned(times=times, failed=failed, counts=counts, entry=entry)
        lower = upper = as_times(times, "times")
        if failed is not None:
            flags = as_flags(failed, "failed")
            check_lengths(times=lower, failed=flags)
            upper = np.where(flags, lower, np.inf)
        self._store("times", lower, upper, counts, entry)

    def _store(self, name: str, lower: Array, upper: Array, counts: Any, entry: Any) -> None:
        if not lower.size:
            raise ValueError(f"{name} is empty: there are no life data.")
        reject(
            upper == 0,
            "a failure at time 0 has no likelihood. Left-censor it at the recording resolution, "
            "as in LifeData.intervals(lower=[0], upper=[resolution]).",
        )
        counts = np.broadcast_to(1, lower.shape) if counts is None else as_counts(counts, "counts")
        check_lengths(**{name: lower, "counts": counts})
        if entry is None:
            entry = np.broadcast_to(0.0, lower.shape)
        else:
            entry = as_times(entry, "entry")
            check_lengths(**{name: lower, "entry": entry})
            # An open lower end means "some time after the unit was first seen".
            lower = np.where((lower == 0) & (upper < np.inf) & (entry < upper), entry, lower)
            reject(
                (entry > lower) | (entry == upper),
                "entry ({:g}) must come before the unit's time ({:g}). Both are ages from 0.",
                entry,
                np.where(lower > 0, lower, upper),
            )
        self.lower, self.upper, self.counts, self.entry = lower, upper, counts, entry
        for column in (lower, upper, counts, entry):
            column.flags.writeable = False

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Self:
        """Lives known to lie in (lower, upper]. 0 and inf are open ends; equal ends are exact.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.intervals([0, 5, 20], [5, 20, float("inf")], counts=[9, 4, 37])
        <LifeData: 50 units, 13 failed (13 within intervals), 37 censored>
        """
        check_aligned(lower=lower, upper=upper, counts=counts, entry=entry)
        low, high = as_times(lower, "lower"), as_times(upper, "upper", infinite=True)
        check_lengths(lower=low, upper=high)
        reject(low > high, "lower ({:g}) is above upper ({:g}). Are they swapped?", low, high)
        data = cls.__new__(cls)
        data._store("lower", low, high, counts, entry)
        return data

    @classmethod
    def type1(cls, failures: ArrayLike, n: int, end: float) -> Self:
        """A test of `n` units, stopped at the time `end`."""
        times, (stop,) = as_times(failures, "failures"), as_times([end], "end")
        reject(
            times > stop,
            f"a failure at {{:g}} comes after the end of the test ({stop:g}). Correct end, or "
            "leave that unit out of failures so that it counts as still running.",
            times,
        )
        # The last row stays even when it is empty, because it records the end.
        data = cls._stopped(times, np.array([stop]), np.array([_survivors(times, n)]))
        data._plan = "type1"
        return data

    @classmethod
    def type2(cls, failures: ArrayLike, n: int) -> Self:
        """A test of `n` units, stopped at the last of the `failures`."""
        times = as_times(failures, "failures")
        removed = np.zeros(times.size)
        if times.size:
            removed[np.argmax(times)] = _survivors(times, n)
        return cls.progressive(times, removed)

    @classmethod
    def progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Self:
        """Progressive Type II: `removed[i]` running units were withdrawn at `failures[i]`."""
        check_aligned(failures=failures, removed=removed)
        times, withdrawn = as_times(failures, "failures"), as_counts(removed, "removed")
        check_lengths(failures=times, removed=withdrawn)
        if not times.size:
            raise ValueError("failures is empty, but a Type-II test ends at a failure.")
        data = cls._stopped(times, times[withdrawn > 0], withdrawn[withdrawn > 0])
        data._plan = "progressive"
        return data

    @classmethod
    def _stopped(cls, failures: Array, stops: Array, running: Array) -> Self:
        failed = np.arange(failures.size + stops.size) < failures.size
        return cls(np.append(failures, stops), failed, np.append(np.ones(failures.size), running))

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.upper < np.inf

    @property
    def times(self) -> NDArray[np.float64]:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def n_failed(self) -> int:
        return int(self.counts @ self.failed)

    @property
    def n_censored(self) -> int:
        return self.n - self.n_failed

    @property
    def _in_intervals(self) -> NDArray[np.bool_]:
        return self.failed & (self.lower < self.upper)

    def __len__(self) -> int:
        return self.n

    def __str__(self) -> str:
        inexact, late = self.counts @ self._in_intervals, self.counts @ (self.entry > 0)
        return (
            f"{self.n} unit{'s' * (self.n != 1)}, {self.n_failed} failed"
            + (f" ({inexact} within intervals)" if inexact else "")
            + f", {self.n_censored} censored"
            + (f", {late} entered late" if late else "")
        )

    def __repr__(self) -> str:
        return f"<LifeData: {self}>"


def _survivors(failures: Array, n: int) -> int:
    (total,) = as_counts([n], "n")
    reject(
        np.arange(failures.size) >= total,
        f"there are more failures ({failures.size}) than units (n={total}). n counts every unit "
        "on test, failed or not.",
    )
    return int(total - failures.size)


def as_life_data(data: Any, failed: ArrayLike | None = None, origin: float = 0.0) -> LifeData:
    """A `LifeData` from anything that a fit accepts, with its times measured from `origin`."""
    if failed is not None and isinstance(data, LifeData | stats.CensoredData):
        raise ValueError(f"A {type(data).__name__} says which units failed; leave out failed=.")
    if isinstance(data, LifeData):
        if not origin:
            return data
        lower = np.where(data.lower > 0, data.lower - origin, 0.0)
        entry = np.where(data.entry > 0, np.maximum(data.entry - origin, 0.0), 0.0)
        return LifeData.intervals(lower, data.upper - origin, data.counts, entry)
    if isinstance(data, stats.CensoredData):
        exact, left, right, interval = (part - origin for part in censored_parts(data))
        lower = np.concatenate([exact, np.zeros(left.size), right, interval[:, 0]])
        upper = np.concatenate([exact, left, np.full(right.size, np.inf), interval[:, 1]])
        return LifeData.intervals(lower, upper)
    return LifeData(np.asarray(data) - origin if origin else data, failed)
