"""The one container for every kind of life data."""

from collections.abc import Callable, Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.digits import counted
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.scipy_internals import censored_parts

from .after_failure import REPAIRS, AfterFailure, after_failure_of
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
from .counting import have_cutoffs, in_intervals, is_weighted, units_of
from .histories import history_of, stretches_of_rows
from .rounding import EXACT, SLACK, Rounding, step_of

_DEFAULTS = {"counts": 1, "entry": 0.0, "cutoff": np.inf, "weights": 1.0}
_NEEDS_AGES = (
    "a count of repairs in a period does not show how much each one restores. Give each repair's "
    "age, or take the repairs as minimal."
)
_READERS: dict[str, Callable[[Any, str], Array]] = {
    "counts": as_counts,
    "entry": as_times,
    "modes": as_labels,
    "cutoff": partial(as_times, infinite=True),
    "weights": as_weights,
    "unit_ids": as_labels,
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
    unit_ids : array_like, optional
        The unit that each row belongs to, as text or a whole number, where a unit has several rows.
    repairs : {"minimal", "renew", "imperfect", "kijima1", "kijima2"}, optional
        Makes the data a log of repairs. Under "minimal" a repair leaves the unit as old as it was:
        `times` are the unit's ages at its repairs and at the end of its observation, in any order,
        and `counts` are the repairs at each age. Under "renew" a repair starts a new life, and
        `times` are those lives. The other three have the rows of "minimal", and a fit estimates
        how much a repair restores: of the wear since the repair before ("kijima1"), of all the
        wear ("kijima2"), or of either. Without `unit_ids`, the log is of one system.

    Attributes
    ----------
    lower, upper : ndarray
        Each row's life lies in (lower, upper]. They are equal for a failure with a recorded
        time, and `upper` is infinite for a unit still running. If the reader was told or found
        how those times were rounded, the data keep that, and every fit allows for it.
    times, failed, counts, entry, cutoff, weights : ndarray
        As above, and read-only. For a failure inside an interval, `times` is its upper end.
    modes, unit_ids : ndarray or None
        As above.
    repairs : str or None
        As above. Each row of a log is a stretch of observation, from `entry` to `times`. A row
        with several repairs becomes two, the second of no length. After an overhaul the unit's
        next row enters at age 0.
    groups : ndarray or None
        Each row's shipment or group, if it was read from a warranty chart or from a column for each
        group. `compare_groups` takes it as its labels.
    n, n_failed, n_censored : int
        Units in all, units known to have failed, and units still running. In a log they
        count the stretches, the repairs and the stretches that end without one.
    n_dead_on_arrival : int
        Further units, which the reader was told never worked.

    See Also
    --------
    read_life_data : Read the same from a file or a frame.
    censored_fit : Fit a distribution to it.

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
    unit_ids: NDArray[np.object_] | None = None
    repairs: str | None = None
    _history: Array = None  # with `unit_ids`, a `histories.HISTORY` record for each row
    _has_windows = True  # the user gave each row's start; or else a log only lists its events
    _has_true_ages = True  # or else they count from the start of a log, when the units were not new
    _time_unit: str | None = None  # in the plural, if the reader found one
    _dead: Array = None  # for each row, the units that never worked; its count is then 0
    _warranty: float = np.inf  # the age past which no failure was reported
    _late_returns: Array = None  # for each row, the units that came back after that all the same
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
        *,
        unit_ids: Iterable[Any] | None = None,
        repairs: str | None = None,
    ) -> None:
        others = dict(counts=counts, entry=entry, modes=modes, cutoff=cutoff, weights=weights)
        check_aligned(times=times, failed=failed, unit_ids=unit_ids, **others)
        lower = upper = as_times(times, "times")
        if failed is not None:
            flags = as_flags(failed, "failed")
            check_lengths(times=lower, failed=flags)
            upper = np.where(flags, lower, np.inf)
        self._store("times", lower, upper, repairs, unit_ids=unit_ids, **others)
        self._index = getattr(times, "index", None)

    def _store(
        self, name: str, lower: Array, upper: Array, repairs: str | None, **given: Any
    ) -> None:
        if not lower.size:
            raise ValueError(f"{name} is empty: there are no life data.")
        if repairs is not None:
            repairs = one_of("repairs", repairs, REPAIRS)
            if given["unit_ids"] is None:
                given["unit_ids"] = np.ones(lower.size, int)
        if given["cutoff"] is not None and np.ndim(given["cutoff"]) == 0:
            given["cutoff"] = np.full(lower.shape, given["cutoff"])
        columns = {n: _READERS[n](v, n) for n, v in given.items() if v is not None}
        check_lengths(**{name: lower}, **columns)
        if not after_failure_of(repairs).keeps_age:
            lower = _after_entry(lower, upper, columns.get("entry"))
        columns |= {"lower": lower, "upper": upper}
        if "unit_ids" in columns:
            columns = _with_histories(columns, repairs)
        self.__setstate__(columns)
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

    def _require_aligned(self, **columns: Any) -> None:
        """Of pandas columns that are to be paired with these rows."""
        check_aligned(times=SimpleNamespace(index=self._index), **columns)

    def _with_rounding(self, rounding: Rounding) -> Self:
        data = self._replace(_rounding=rounding, _plan=self._plan)
        data._index = self._index
        return data

    @property
    def _after_failure(self) -> AfterFailure:
        return after_failure_of(self.repairs)

    @property
    def _is_repaired(self) -> bool:
        """Whether it is a log whose units go on ageing through their failures."""
        return self._after_failure.keeps_age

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

    @property
    def _running(self) -> Array:
        """For each row, the units that are in service now at its age. Each unit counts once."""
        if self._history is None:
            return units_of(self) * ~self.failed
        is_running = ~self.failed | (self._is_repaired)
        return self.weights * (self._history["is_last"] & is_running)

    @property
    def _n_cut_off(self) -> int:
        """The units of a log whose record stops at their last repair."""
        if not self.repairs:
            return 0
        return int(np.sum(self._history["is_last"] & self._history["ends_in_repair"]))

    def _unrounded(self, tests: Array = None) -> Self:
        """With each rounded failure time as the interval that it stands for.

        No failure lies past the end of its observation. `tests` numbers the sets of rows that
        were each observed to an end of their own.
        """
        rounding = self._rounding
        if self._after_failure.kijima:
            return self._with_ties_apart()
        if self._is_repaired:
            return self._with_repairs_in_steps(rounding or _finest_rounding(self))
        if not (rounding and rounding.step):
            return self
        is_recorded = self.lower == self.upper
        running = ~self.failed & (units_of(self) > 0)
        failures = (is_recorded | self._recorded_at_entry) & (units_of(self) > 0)
        ends = self.cutoff.copy()
        older = np.zeros(ends.size)
        sets = [] if tests is None else [tests == number for number in range(tests.max() + 1)]
        for rows in np.ones(ends.size, bool), *sets:
            end, shift = rounding.end_of_observation(
                self.lower[rows & failures],
                self.lower[rows & running],
                units_of(self)[rows & running],
            )
            ends[rows] = np.minimum(ends[rows], end)
            older[rows] = np.maximum(older[rows], shift)
        lower, upper = rounding.intervals(np.where(is_recorded, self.lower, 0.0))
        lower = np.where(is_recorded, np.maximum(lower, self.entry), self.lower + older * running)
        upper = np.where(is_recorded, np.minimum(upper, ends), self.upper)
        return self._replace(lower=lower, upper=np.maximum(upper, lower), _rounding=EXACT)

    def _with_ties_apart(self) -> Self:
        """A repair changes the wear, so it keeps its recorded age. A tied one came soon after.

        At the very age of the one before, a renewal could make its likelihood infinite.
        """
        is_tied = self.upper == self.entry
        if not is_tied.any():
            return self._replace(_rounding=EXACT)
        ages = np.unique(self.times[self.times > 0])
        step = self._resolution or step_of(ages) or np.diff(ages, prepend=0).min()
        return self._replace(upper=self.upper + is_tied * step / 2, _rounding=EXACT)

    def _with_repairs_in_steps(self, rounding: Rounding) -> Self:
        """Each repair lies somewhere in its step, and the time observed stays what it was."""
        if not rounding.step:
            return self
        since = self._history["since"]
        until = self._history["until"]

        def step_around(ages: Array) -> tuple[Array, Array]:
            lower, upper = rounding.within(ages, since, until)
            ends_the_spell = self._history["ends_in_repair"] & (ages == until) & (until > 0)
            return np.where(ends_the_spell, ages, lower), np.where(ends_the_spell, ages, upper)

        lower, upper = step_around(self.lower)
        is_recorded = self.lower == self.upper
        follows_one = (self.entry > since) & ~in_intervals(self)
        return self._replace(
            entry=np.where(follows_one, step_around(self.entry)[0], self.entry),
            lower=np.where(is_recorded, lower, self.lower),
            upper=np.where(is_recorded, upper, self.upper),
            _rounding=EXACT,
        )

    def _with_ages(self, function: Callable[[Array], Array]) -> Self:
        """With every age of every row put through this function, after any rounding."""
        data = self._unrounded()
        names = "lower", "upper", "entry", "cutoff"
        columns = {name: function(getattr(data, name)) for name in names}
        if data._history is not None:
            columns["_history"] = history = data._history.copy()
            history["since"] = function(history["since"])
            history["until"] = function(history["until"])
        return data._replace(**columns, _plan=self._plan)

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
        *,
        unit_ids: Iterable[Any] | None = None,
        repairs: str | None = None,
    ) -> Self:
        """Build life data in which each life is known to lie in (lower, upper].

        Parameters
        ----------
        lower : array_like
            The last age at which each row was known to be running; 0 if there was none.
        upper : array_like
            The age by which it had failed, or inf if it is still running. Equal ends give an exact
            failure time.
        counts, entry, modes, cutoff, weights, unit_ids : array_like, optional
            As in `LifeData`.
        repairs : str, optional
            As in `LifeData`. Under "minimal", a row can count the repairs in a period.

        Returns
        -------
        LifeData
            The data.

        See Also
        --------
        LifeData : Exact and right-censored times.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.intervals([0, 5, 20], [5, 20, float("inf")], counts=[9, 4, 37])
        <LifeData: 50 units, 13 failed (13 within intervals), 37 censored>
        """
        others = dict(counts=counts, entry=entry, modes=modes, cutoff=cutoff, weights=weights)
        check_aligned(lower=lower, upper=upper, unit_ids=unit_ids, **others)
        low = as_times(lower, "lower")
        high = as_times(upper, "upper", infinite=True)
        check_lengths(lower=low, upper=high)
        reject(low > high, "lower ({:g}) is above upper ({:g}). Are they swapped?", low, high)
        data = cls.__new__(cls)
        data._store("lower", low, high, repairs, unit_ids=unit_ids, **others)
        data._index = getattr(lower, "index", None)
        return data

    @classmethod
    def type1(cls, failures: ArrayLike, n: int, end: float) -> Self:
        """Build the data of a test that was stopped at a set time (Type I censoring).

        Parameters
        ----------
        failures : array_like
            The failure times.
        n : int
            The number of units on test, failed or not.
        end : float
            The time at which the test was stopped.

        Returns
        -------
        LifeData
            The data.

        See Also
        --------
        LifeData.type2 : A test that a failure stopped.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.type1([12, 40, 95], n=20, end=100)
        <LifeData: 20 units, 3 failed, 17 censored>
        """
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
        """Build the data of a test that was stopped at its last failure (Type II censoring).

        Parameters
        ----------
        failures : array_like
            The failure times.
        n : int
            The number of units on test, failed or not.

        Returns
        -------
        LifeData
            The data.

        See Also
        --------
        LifeData.progressive : Units withdrawn at several failures.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.type2([12, 40, 95], n=20)
        <LifeData: 20 units, 3 failed, 17 censored>
        """
        times = as_times(failures, "failures")
        removed = np.zeros(times.size)
        if times.size:
            removed[np.argmax(times)] = _survivors(times, n)
        return cls.progressive(times, removed)

    @classmethod
    def progressive(cls, failures: ArrayLike, removed: ArrayLike) -> Self:
        """Build the data of a test with progressive Type II censoring.

        Parameters
        ----------
        failures : array_like
            The failure times.
        removed : array_like of int
            The number of running units that were withdrawn at each failure.

        Returns
        -------
        LifeData
            The data.

        See Also
        --------
        LifeData.type2 : All withdrawn at the last failure.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.LifeData.progressive([12, 40, 95], removed=[2, 0, 5])
        <LifeData: 10 units, 3 failed, 7 censored>
        """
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
        """Whether each row failed."""
        return self.upper < np.inf

    @property
    def times(self) -> NDArray[np.float64]:
        """Each row's age; for a failure in an interval, the interval's upper end."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @property
    def n_failed(self) -> int:
        """The number of units that are known to have failed."""
        return int(self.counts @ self.failed)

    @property
    def n_censored(self) -> int:
        """The number of units that are still running."""
        return self.n - self.n_failed

    @property
    def n_dead_on_arrival(self) -> int:
        """The number of units that never worked. They are not among the `n` others."""
        return 0 if self._dead is None else int(self._dead.sum())

    def __len__(self) -> int:
        return self.n

    @property
    def _n_units(self) -> int:
        """A unit with several rows counts once."""
        return self.n if self._history is None else np.unique(self._history["unit"]).size

    def __str__(self) -> str:
        units = self._n_units
        if self.repairs:
            return f"{counted(units, 'unit')}, {counted(self.n_failed, 'repair')}"
        text = f"{units} {'unit' if units == 1 else 'units'}, {self.n_failed} failed"
        if inexact := self.counts @ in_intervals(self):
            text += f" ({inexact} within intervals)"
        text += f", {units - self.n_failed} censored"
        is_late = self.entry > 0
        if self._history is not None:
            is_late &= ~np.isin(self._history["unit"], self._history["unit"][~is_late])
        if late := self._rows(is_late)._n_units:
            text += f", {late} entered late"
        if truncated := self.counts @ have_cutoffs(self):
            text += f", {truncated} right-truncated"
        if self.n_dead_on_arrival:
            text += f", and {self.n_dead_on_arrival} more dead on arrival"
        if is_weighted(self):
            text += f", with a total weight of {units_of(self).sum():.6g}"
        return text

    def __repr__(self) -> str:
        return f"<LifeData: {self}>"


def _after_entry(lower: Array, upper: Array, entry: Array | None) -> Array:
    """The lower ends, of which an open one means "some time after the unit was first seen"."""
    reject(
        upper == 0,
        "a failure at time 0 has no likelihood. Left-censor it at the recording resolution, "
        "as in LifeData.intervals(lower=[0], upper=[resolution]).",
    )
    if entry is None:
        return lower
    lower = np.where((lower == 0) & (upper < np.inf) & (entry < upper), entry, lower)
    reject(
        (entry > lower) | (entry == upper),
        "entry ({:g}) must come before the unit's time ({:g}). Both are ages from 0.",
        entry,
        np.where(lower > 0, lower, upper),
    )
    return lower


def _with_histories(columns: dict[str, Array], repairs: str | None) -> dict[str, Any]:
    """The rows stay in their order, and each gets the age from which it was observed."""
    lower = columns["lower"]
    upper = columns["upper"]
    failed = upper < np.inf
    counts = columns.get("counts", np.ones(lower.size, np.int64))
    is_period = failed & (lower < upper) & after_failure_of(repairs).keeps_age
    reject(np.equal(columns["unit_ids"], np.array(None)), "the unit's id is missing. Fill it in.")
    reject(
        (counts > 1) & ~(failed & bool(repairs)),
        "a row of one unit can count only its repairs. Give each unit a row of its own.",
    )
    if repairs:
        cutoff = columns.get("cutoff", np.inf)
        reject(np.atleast_1d(cutoff < np.inf), "a log of repairs can have no cutoff. Leave it out.")
    if after_failure_of(repairs).keeps_age:
        reject(is_period & bool(after_failure_of(repairs).kijima), _NEEDS_AGES)
        reject((upper == 0) & ~upper[failed].any(), "no repair has an age above 0. Give the ages.")
    built = stretches_of_rows(
        columns["unit_ids"],
        columns.get("entry"),
        np.where(is_period, upper, lower),
        failed & ~is_period,
        counts,
        after_failure_of(repairs).renews,
    )
    order = np.argsort(built.rows, kind="stable")
    history = history_of(built)[order]
    reject(
        (built.failed[order] & ~history["is_last"])[: lower.size] & (repairs is None),
        "unit {!r} has a row after its failure. If it was repaired, say how with repairs=.",
        columns["unit_ids"],
    )
    rows = {name: column[built.rows[order]] for name, column in columns.items()}
    rows |= {
        "entry": built.entry[order],
        "upper": np.where(built.failed[order], rows["upper"], np.inf),
        "counts": built.counts[order],
        "_history": history,
    }
    if is_period.any():
        rows = _with_periods(rows, built.rows[order], is_period, upper, counts)
    return rows | {"repairs": repairs, "_has_windows": "entry" in columns}


def _with_periods(
    rows: dict[str, Array], sources: Array, is_period: Array, ends: Array, counts: Array
) -> dict[str, Array]:
    """A period has a row for the time observed in it, and before that one for its repairs."""
    doubled = np.repeat(np.arange(sources.size), 1 + (is_period & (counts > 0))[sources])
    rows = {name: column[doubled] for name, column in rows.items()}
    sources = sources[doubled]
    of_repairs = np.append(doubled[1:] == doubled[:-1], False)
    starts = np.maximum(rows["lower"], rows["entry"])
    exits = np.where(is_period[sources], ends[sources], rows["lower"])
    rows["lower"] = np.where(of_repairs, starts, exits)
    rows["entry"] = np.where(of_repairs, starts, rows["entry"])
    rows["upper"] = np.where(of_repairs, ends[sources], rows["upper"])
    rows["counts"] = np.where(of_repairs, counts[sources], rows["counts"])
    rows["_history"]["is_last"] &= ~of_repairs
    if "modes" in rows:
        rows["modes"] = np.where(rows["upper"] < np.inf, rows["modes"], None)
    return rows


def _finest_rounding(log: LifeData) -> Rounding:
    """A repair at age 0 has no likelihood, so it shows that the ages were rounded."""
    ages = np.unique(log.upper[log.failed])
    if not ages.size or ages[0] > 0:
        return EXACT
    return Rounding(step_of(ages[1:]) or float(ages[1]), source="ties")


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
    if data._is_repaired:
        raise ValueError("A fit to a log of minimal repairs holds loc at 0. Leave loc out.")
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
