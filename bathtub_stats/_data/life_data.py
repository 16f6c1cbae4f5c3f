"""The one container for every kind of life data."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from bathtub_stats._common.digits import counted
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.scipy_internals import censored_parts

from .columns import (
    as_counts,
    as_flags,
    as_labels,
    as_numbers,
    as_times,
    as_weights,
    check_aligned,
    check_lengths,
    reject,
)
from .rounding import EXACT, SLACK, Rounding

_DEFAULTS = {"counts": 1, "entry": 0.0, "cutoff": np.inf, "weights": 1.0}
_READERS: dict[str, Callable[[Any, str], Array]] = {
    "counts": as_counts,
    "entry": as_times,
    "modes": as_labels,
    "cutoff": partial(as_times, infinite=True),
    "weights": as_weights,
}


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
    modes : array_like, optional
        A label for each failure, as text or a whole number, and None for each running unit.
    cutoff : array_like or float, optional
        The age by which each row had to fail to be in the data at all (right truncation); inf
        for a row that would have been seen anyway.
    weights : array_like, optional
        A factor on each row's log-likelihood. A weight of 2 acts as a count of 2.

    Attributes
    ----------
    lower, upper : ndarray
        Each row's life lies in (lower, upper]. They are equal for a failure with a recorded
        time, and `upper` is infinite for a unit still running. If the reader was told or found
        how those times were rounded, the data keep that, and every fit allows for it.
    times, failed, counts, entry, cutoff, weights : ndarray
        As above, and read-only. For a failure inside an interval, `times` is its upper end.
    modes : ndarray or None
    groups : ndarray or None
        Each row's shipment or group, if it was read from a warranty chart or from a column for each
        group. `compare_groups` takes it as its labels.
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
    cutoff: NDArray[np.float64]
    weights: NDArray[np.float64]
    modes: NDArray[np.object_] | None
    groups: NDArray[np.object_] | None = None
    # What stopped the observation, where the user said: resampling repeats it.
    _plan: Literal["type1", "progressive"] | None = None
    _rounding: Rounding | None = None  # None until that is decided: the times are bare
    # Each row is a stretch between repairs that left its unit as old as it was.
    _is_repaired = False
    _index: Any = None  # of the times, if they were a pandas column: covariates must match it

    def __init__(
        self,
        times: ArrayLike,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        modes: Iterable[Any] | None = None,
        cutoff: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        others = dict(counts=counts, entry=entry, modes=modes, cutoff=cutoff, weights=weights)
        check_aligned(times=times, failed=failed, **others)
        lower = upper = as_times(times, "times")
        if failed is not None:
            flags = as_flags(failed, "failed")
            check_lengths(times=lower, failed=flags)
            upper = np.where(flags, lower, np.inf)
        self._store("times", lower, upper, **others)
        self._index = getattr(times, "index", None)

    def _store(self, name: str, lower: Array, upper: Array, **given: Any) -> None:
        if not lower.size:
            raise ValueError(f"{name} is empty: there are no life data.")
        reject(
            upper == 0,
            "a failure at time 0 has no likelihood. Left-censor it at the recording resolution, "
            "as in LifeData.intervals(lower=[0], upper=[resolution]).",
        )
        if given["cutoff"] is not None and np.ndim(given["cutoff"]) == 0:
            given["cutoff"] = np.full(lower.shape, given["cutoff"])
        columns = {n: _READERS[n](v, n) for n, v in given.items() if v is not None}
        check_lengths(**{name: lower}, **columns)
        if (entry := columns.get("entry")) is not None:
            # An open lower end means "some time after the unit was first seen".
            lower = np.where((lower == 0) & (upper < np.inf) & (entry < upper), entry, lower)
            reject(
                (entry > lower) | (entry == upper),
                "entry ({:g}) must come before the unit's time ({:g}). Both are ages from 0.",
                entry,
                np.where(lower > 0, lower, upper),
            )
        self.__setstate__(columns | {"lower": lower, "upper": upper})
        if "cutoff" in columns:
            reject(
                np.where(self.failed, upper > self.cutoff, lower >= self.cutoff),
                "the time ({:g}) is past its cutoff ({:g}), the age by which the unit had to fail "
                "to be seen. Correct it, or give a cutoff of inf if it would have been seen "
                "anyway.",
                self.times,
                self.cutoff,
            )
        if self.modes is not None:
            labelled = self.modes != None  # noqa: E711 (elementwise)
            reject(
                labelled & ~self.failed,
                "a running unit has the mode {!r}. Give it None, or mark it as failed.",
                self.modes,
            )
            reject(
                self.failed & ~labelled,
                "a failure has no mode. Give it one, such as 'unknown', or mark it as running.",
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_index"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        shape = state["lower"].shape
        usual = {name: np.broadcast_to(value, shape) for name, value in _DEFAULTS.items()}
        self.__dict__.update(usual | {"modes": None} | state)
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False

    def _replace(self, **columns: Any) -> Self:
        """The same rows with other columns, which are not checked."""
        data = type(self).__new__(type(self))
        data.__setstate__(self.__getstate__() | {"_plan": None} | columns)
        return data

    def _rows(self, chosen: Array) -> Self:
        arrays = {n: v for n, v in vars(self).items() if isinstance(v, np.ndarray)}
        return self._replace(**{name: column[chosen] for name, column in arrays.items()})

    def _with_rounding(self, rounding: Rounding) -> Self:
        data = self._replace(_rounding=rounding, _plan=self._plan)
        data._index = self._index
        return data

    @property
    def _resolution(self) -> float:
        return self._rounding.step if self._rounding else 0.0

    @property
    def _recorded_at_entry(self) -> NDArray[np.bool_]:
        """The failures that were recorded at the age of their entry, which is usually 0."""
        if not (self._rounding and self._rounding.has_zeros):
            return np.zeros(self.lower.shape, bool)
        first_step = np.minimum(self._rounding.first_step(self.entry), self.cutoff)
        return (self.lower == self.entry) & np.isclose(self.upper, first_step, SLACK, 0)

    def _unrounded(self, tests: Array = None) -> Self:
        """With each rounded failure time as the interval that it stands for.

        No failure lies past the end of its watch. `tests` numbers the sets of rows that were each
        watched to an end of their own.
        """
        rounding = self._rounding
        if not (rounding and rounding.step):
            return self
        is_recorded = self.lower == self.upper
        running = ~self.failed & (self._units > 0)
        failures = (is_recorded | self._recorded_at_entry) & (self._units > 0)
        ends = self.cutoff.copy()
        older = np.zeros(ends.size)
        sets = [] if tests is None else [tests == number for number in range(tests.max() + 1)]
        for rows in np.ones(ends.size, bool), *sets:
            end, shift = rounding.end_of_watch(
                self.lower[rows & failures], self.lower[rows & running], self._units[rows & running]
            )
            ends[rows] = np.minimum(ends[rows], end)
            older[rows] = np.maximum(older[rows], shift)
        lower, upper = rounding.intervals(np.where(is_recorded, self.lower, 0.0))
        lower = np.where(is_recorded, np.maximum(lower, self.entry), self.lower + older * running)
        upper = np.where(is_recorded, np.minimum(upper, ends), self.upper)
        return self._replace(lower=lower, upper=np.maximum(upper, lower), _rounding=EXACT)

    def _with_ages(self, function: Callable[[Array], Array]) -> Self:
        """With every age of every row put through this function, after any rounding."""
        data = self._unrounded()
        names = "lower", "upper", "entry", "cutoff"
        return data._replace(**{name: function(getattr(data, name)) for name in names})

    def _stretched(self, factor: Array) -> Self:
        return self._with_ages(lambda ages: ages * factor)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        counts: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        modes: Iterable[Any] | None = None,
        cutoff: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Self:
        """Lives known to lie in (lower, upper]. 0 and inf are open ends; equal ends are exact.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.intervals([0, 5, 20], [5, 20, float("inf")], counts=[9, 4, 37])
        <LifeData: 50 units, 13 failed (13 within intervals), 37 censored>
        """
        others = dict(counts=counts, entry=entry, modes=modes, cutoff=cutoff, weights=weights)
        check_aligned(lower=lower, upper=upper, **others)
        low = as_times(lower, "lower")
        high = as_times(upper, "upper", infinite=True)
        check_lengths(lower=low, upper=high)
        reject(low > high, "lower ({:g}) is above upper ({:g}). Are they swapped?", low, high)
        data = cls.__new__(cls)
        data._store("lower", low, high, **others)
        data._index = getattr(lower, "index", None)
        return data

    @classmethod
    def type1(cls, failures: ArrayLike, n: int, end: float) -> Self:
        """A test of `n` units, stopped at the time `end`."""
        times = as_times(failures, "failures")
        (stop,) = as_times([end], "end")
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
        times = as_times(failures, "failures")
        withdrawn = as_counts(removed, "removed")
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

    @property
    def _units(self) -> Array:
        """What each row counts for in a likelihood."""
        return self.counts * self.weights if self._weighted else self.counts

    @property
    def _weighted(self) -> bool:
        return bool(np.any(self.weights != 1))

    @property
    def _right_truncated(self) -> NDArray[np.bool_]:
        return self.cutoff < np.inf

    @property
    def _right_censored_at_most(self) -> bool:
        """Every unit was watched from age 0, to an exact failure or until it was last seen."""
        return not (self.entry.any() or self._in_intervals.any() or self._right_truncated.any())

    @property
    def _end(self) -> float:
        """The greatest age at which a unit was seen."""
        return float(self.times[self._units > 0].max())

    def __len__(self) -> int:
        return self.n

    @property
    def _n_units(self) -> int:
        """Under minimal repair, a unit has one row from age 0 and one more after each repair."""
        if not self._is_repaired:
            return self.n
        return int(self.counts @ ((self.entry == 0) & ~self._recorded_at_entry))

    def __str__(self) -> str:
        if self._is_repaired:
            return f"{counted(self._n_units, 'unit')}, {counted(self.n_failed, 'repair')}"
        text = f"{self.n} {'unit' if self.n == 1 else 'units'}, {self.n_failed} failed"
        if inexact := self.counts @ self._in_intervals:
            text += f" ({inexact} within intervals)"
        text += f", {self.n_censored} censored"
        if late := self.counts @ (self.entry > 0):
            text += f", {late} entered late"
        if truncated := self.counts @ self._right_truncated:
            text += f", {truncated} right-truncated"
        if self._weighted:
            text += f", with a total weight of {self._units.sum():.6g}"
        return text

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
    if isinstance(data, stats.CensoredData):
        exact, left, right, interval = censored_parts(data)
        opened = np.full(left.size, origin)
        lower = np.concatenate([exact, opened, right, interval[:, 0]])
        upper = np.concatenate([exact, left, np.full(right.size, np.inf), interval[:, 1]])
        return _from_origin(lower, upper, origin) if origin else LifeData.intervals(lower, upper)
    if not origin:
        return data if isinstance(data, LifeData) else LifeData(data, failed)
    if not isinstance(data, LifeData):
        times = as_numbers(data, "times")
        return _from_origin(times, times, origin)
    data = data._unrounded()
    # An age of 0 is an open end, wherever the origin is.
    lower, entry = (np.where(ages > 0, ages, origin) for ages in (data.lower, data.entry))
    others = dict(counts=data.counts, weights=data.weights, cutoff=data.cutoff - origin)
    return _from_origin(lower, data.upper, origin, entry=np.maximum(entry - origin, 0), **others)


def _from_origin(lower: Array, upper: Array, origin: float, **others: Any) -> LifeData:
    reject(
        upper <= origin,
        f"a failure by {{:g}} is impossible when lives start at loc = {origin:g}. Lower loc.",
        upper,
    )
    # No unit fails before the origin, so being alive at an earlier age tells nothing.
    return LifeData.intervals(np.maximum(lower - origin, 0), upper - origin, **others)
