"""A unit's effective age: the age at which a new unit would be as worn as it is.

A stress sets the pace at which it grows (Nelson's cumulative exposure), and a repair undoes a part
of it (Kijima's virtual age). Arrays can have leading axes, for many sets of parameters at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.numerics import Array

from .histories import ends_of_runs, first_in_run, starts_of_runs
from .life_data import LifeData

WIDEST_EFFECT = 300.0  # in logs: so an infinite coefficient has a likelihood


def _carried(kept: Array, added: Array, longest: int) -> Array:
    """y[i] = kept[i] * y[i - 1] + added[i], along the last axis, in runs of `longest` at most.

    Each pass doubles the reach, so a long history needs few of them.
    """
    kept, total = (np.array(values, float) for values in np.broadcast_arrays(kept, added))
    for power in range((longest - 1).bit_length()):
        reach = 2**power
        total[..., reach:] += kept[..., reach:] * total[..., :-reach]
        kept[..., reach:] = kept[..., reach:] * kept[..., :-reach]
    return total


def _longest_run(is_first: Array) -> int:
    return int(np.diff(np.flatnonzero(is_first), append=is_first.size).max())


def _before(after: Array, is_first: Array) -> Array:
    return np.where(is_first, 0.0, np.roll(after, 1, axis=-1))


class Lives(NamedTuple):
    """The rows of some data, life by life and in order of time."""

    order: Array
    is_first: Array

    @classmethod
    def of(cls, data: LifeData) -> Self:
        lives = data._history["life"]
        order = np.lexsort((~data.failed, data.entry, data.lower, lives))
        return cls(order, starts_of_runs(lives[order]))

    def changes(self, values: Array) -> Array:
        """Whether each row's value differs from that of its life's row before."""
        changes = np.empty(self.order.size, bool)
        changes[self.order] = starts_of_runs(values[self.order]) & ~self.is_first
        return changes


class Place(NamedTuple):
    """Of some ages among the steps of a stress."""

    periods: Array  # that are complete
    step: Array
    into_step: Array


@dataclass(frozen=True)
class Steps:
    """Stretches of age with constant covariates `x`, history by history and in order of time."""

    histories: Array
    starts: Array
    x: Array  # [step, term]
    period: float = np.inf  # after which the only history repeats

    @classmethod
    def of_rows(cls, data: LifeData, x: Array) -> Self:
        """Each row's covariates hold from the end of its life's row before, or from new."""
        order, is_first = Lives.of(data)
        starts = _before(data.lower[order], is_first)
        return cls(data._history["life"][order], starts, x[order])

    @cached_property
    def _is_first(self) -> Array:
        return starts_of_runs(self.histories)

    @cached_property
    def _lengths(self) -> Array:
        """A last step that never ends counts as 0."""
        last_end = self.period if self.period < np.inf else self.starts
        is_last = ends_of_runs(self._is_first)
        return np.where(is_last, last_end, np.roll(self.starts, -1)) - self.starts

    def place(self, ages: Array, histories: Array = 0) -> Place:
        """An age at which a step starts belongs to the step before."""
        periods = np.zeros(np.shape(ages))
        if self.period < np.inf:
            periods = np.where(ages < np.inf, np.maximum(np.ceil(ages / self.period) - 1, 0), 0)
            ages = np.clip(
                ages - periods * self.period, 0, np.where(ages < np.inf, self.period, ages)
            )
        keys = self.histories + 1j * self.starts
        step = np.searchsorted(keys, histories + 1j * np.minimum(ages, 1e308)) - 1
        step = np.maximum(step, np.searchsorted(self.histories, histories))
        return Place(periods, step, ages - self.starts[step])

    def paces(self, slopes: Array) -> Array:
        """[..., step], from effects on the log of time."""
        return np.exp(np.clip(-slopes @ self.x.T, -WIDEST_EFFECT, WIDEST_EFFECT))

    def exposures(self, paces: Array) -> tuple[Array, Array]:
        """At the start of each step, and at its end."""
        is_first = self._is_first
        after = _carried(~is_first, paces * self._lengths, _longest_run(is_first))
        return _before(after, is_first), after

    # In the next two there is one history, and the first argument broadcasts against the sets.

    def exposure_by(self, ages: Array, paces: Array) -> tuple[Array, Array]:
        """And its pace then."""
        before, after = self.exposures(paces)
        periods, step, into_step = self.place(np.asarray(ages))
        pace = _of_step(paces, step)
        return periods * after[..., -1] + _of_step(before, step) + pace * into_step, pace

    def age_at(self, exposure: Array, paces: Array) -> Array:
        before, after = self.exposures(paces)
        start: Array = 0.0
        if self.period < np.inf:
            periods = np.where(exposure < np.inf, exposure // after[..., -1], 0)
            exposure = np.where(exposure < np.inf, exposure % after[..., -1], exposure)
            start = periods * self.period
        step = np.zeros(np.broadcast(exposure, paces[..., 0]).shape, int)
        for stride in 2 ** np.arange(self.starts.size.bit_length())[::-1]:  # a search in each set
            ahead = np.minimum(step + stride, self.starts.size - 1)
            step = np.where(_of_step(before, ahead) < exposure, ahead, step)
        into_step = (exposure - _of_step(before, step)) / _of_step(paces, step)
        return start + self.starts[step] + into_step


def _of_step(table: Array, step: Array) -> Array:
    """From [..., step]."""
    sets = np.arange(table[..., 0].size).reshape(table.shape[:-1])
    return table.ravel()[sets * table.shape[-1] + step]


class Repairs:
    """Those of a log. A unit is taken to have had none while it was not observed."""

    def __init__(self, log: LifeData) -> None:
        self._order, self._is_first = Lives.of(log)
        self._places = np.argsort(self._order)
        self._counts = (log.counts * log.failed)[self._order]
        self._longest = _longest_run(self._is_first)

    def undone(self, exposures: Array, q: Array, kijima: Array) -> tuple[Array, Array]:
        """The exposure that the repairs have undone: during each row, and after it.

        `exposures` are at the rows' ends. A repair leaves the share q of the wear since the repair
        before (Kijima I), or of all the wear (Kijima II).
        """
        is_first_kind = kijima == 1
        left = np.where(self._counts > 0, q, 1.0)
        if self._counts.max() > 1:
            left = np.where(is_first_kind, left, q**self._counts)
        kept = np.where(is_first_kind, self._counts == 0, left) * ~self._is_first
        after = _carried(kept, (1 - left) * exposures[..., self._order], self._longest)
        return _before(after, self._is_first)[..., self._places], after[..., self._places]


class Clock:
    """Reads the ages of some data's rows as effective ages, each under its own row's conditions.

    Attributes
    ----------
    rows : LifeData
        The data. A unit that ran on from one row to the next counts only in the last of those.
    """

    def __init__(self, rows: LifeData, steps: Steps | None, is_by_row: bool = False) -> None:
        """The `steps` are one history for all the rows, unless each row is a step of its own."""
        self._steps = steps
        self._repairs = Repairs(rows) if rows._after_failure.kijima else None
        self.rows = _joined(rows) if is_by_row else rows
        self._ages = {
            name: getattr(self.rows, name) for name in ("entry", "lower", "upper", "cutoff")
        }
        if steps is not None:
            histories = rows._history["life"] if is_by_row else 0
            self._places = {n: steps.place(ages, histories) for n, ages in self._ages.items()}
            self._own_steps = steps.place(rows.times, histories).step
            if is_by_row:
                self._own_steps = np.argsort(Lives.of(rows).order)

    def worn(self, slopes: Array, q: Array = 1.0, kijima: Array = 2) -> LifeData:
        """The rows at their effective ages, where any repairs are minimal."""
        read = Reader(self, slopes, q, kijima)
        ages = {name: read(name) for name in self._ages}
        return self.rows._replace(**ages, repairs="minimal" if self._repairs else self.rows.repairs)


class Reader:
    """The parameters are [set, term], [set, 1] and [set, 1]; or those of just one set."""

    def __init__(self, clock: Clock, slopes: Array, q: Array, kijima: Array) -> None:
        self._clock = clock
        if steps := clock._steps:
            self._paces = steps.paces(slopes)
            self._before, self._after = steps.exposures(self._paces)
        self._undone = None
        if clock._repairs:
            self._undone, _ = clock._repairs.undone(self.exposure("lower"), q, kijima)

    def exposure(self, column: str, rows: Array = slice(None)) -> Array:
        """By these rows' ages in that column, before any of it is undone."""
        if not self._clock._steps:
            return self._clock._ages[column][rows]
        periods, step, into_step = (part[rows] for part in self._clock._places[column])
        in_period = self._before[..., step] + self._paces[..., step] * into_step
        return in_period + periods * self._after[..., -1:] if periods.any() else in_period

    def __call__(self, column: str, rows: Array = slice(None)) -> Array:
        wear = self.exposure(column, rows)
        if self._undone is not None:
            wear = np.maximum(wear - self._undone[..., rows], 0)
        return wear / self._paces[..., self._clock._own_steps[rows]] if self._clock._steps else wear


def _joined(data: LifeData) -> LifeData:
    order, is_first = Lives.of(data)
    rows = data._rows(order)
    is_alike = ~starts_of_runs(rows.weights, rows.cutoff)
    goes_on = (
        is_alike & ~is_first & np.roll(~rows.failed, 1) & (np.roll(rows.lower, 1) == rows.entry)
    )
    places = np.argsort(order)
    entry = rows.entry[first_in_run(~goes_on)]
    return data._replace(entry=entry[places], counts=(rows.counts * ~np.roll(goes_on, -1))[places])
