"""What an answer knows of how much a repair restores, and the units that it has restored."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import BLOCK, Array
from bathtub_stats._data.effective_age import Clock, Lives, Repairs
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .fleet import Subfleet, Wear
from .support import Support

TYPE_NAMES = {1: "Kijima I", 2: "Kijima II"}
_NODES = 9  # quantiles of a unit's wear, of which each draw takes the nearest
UNKNOWN_REPAIRS = "unknown repairs"  # the kind of that note


class Repair(NamedTuple):
    """Numbers, or their draws."""

    q: Array
    kijima: Array

    def central(self) -> Self:
        """Of draws: the likelier type, and its median q."""
        kijima = np.quantile(self.kijima, 0.5, method="lower")
        return type(self)(np.median(self.q[self.kijima == kijima]), kijima)


@dataclass(frozen=True)
class Restoring:
    log: LifeData
    best: Repair
    draw: Callable[[], Repair]
    exposures: Array = None  # by each row's end, if a stress changes; else they are the ages
    is_average: bool = False  # its best life and its best q were then not fitted together
    rows: Array = None  # of the log, if the answer is about some of them

    @classmethod
    def of_draws(cls, log: LifeData, drawn: Repair) -> Self:
        return cls(log, drawn.central(), lambda: drawn, is_average=True)

    @cached_property
    def drawn(self) -> Repair:
        return self.draw()

    @cached_property
    def aged(self) -> LifeData:
        """The log at its effective ages, by the best estimate."""
        return Clock(self.log._unrounded(), None).worn(np.empty(0), *self.best)

    def interval(self, level: float) -> ConfidenceInterval[float]:
        return interval_of_draws(1 - self.drawn.q, level, "two-sided", (0, 1))

    def shares(self, rows: Array, are_drawn: bool) -> Array:
        """[row, draw]: how much of a unit's exposure its repairs have undone, by the row's end."""
        rows = rows if self.rows is None else self.rows[rows]
        q, kijima = (np.reshape(part, (-1, 1)) for part in (self.drawn if are_drawn else self.best))
        exposures = self.log.lower if self.exposures is None else self.exposures
        lives = self.log._history["life"]
        kept = np.flatnonzero(np.isin(lives, lives[rows]))
        repairs = Repairs(self.log._rows(kept))
        wanted = np.searchsorted(kept, rows)
        step = max(1, BLOCK // kept.size)
        blocks = (slice(start, start + step) for start in range(0, q.size, step))
        undone = [repairs.undone(exposures[kept], q[b], kijima[b])[1][:, wanted] for b in blocks]
        return np.nan_to_num(np.vstack(undone) / exposures[rows]).T

    def share_by_last_repair(self, rows: Array) -> Array:
        """[row, 1]: how much of a unit's exposure came before its last repair."""
        return replace(self, best=Repair(0.0, 2)).shares(rows, are_drawn=False)


class Restores:
    """A result that may be of a log of imperfect repairs."""

    _restoring: Restoring | None = None

    @property
    def restoration(self) -> ConfidenceInterval[float] | None:
        """The share of the wear that an imperfect repair undoes, with its 95% interval.

        It is 1 - q: 0 is a minimal repair, and 1 a renewal. For other data it is None.
        """
        return self._restoration(0.95)

    def _restoration(self, level: float) -> ConfidenceInterval[float] | None:
        return self._restoring.interval(level) if self._restoring else None

    def _restoration_in_words(self, level: float = 0.95) -> str:
        restoration = self._restoration(level)
        if restoration is None:
            return ""
        assert self._restoring
        kijima = self._restoring.best.kijima
        template = "A repair undoes about {best:.0%} ({low:.0%} to {high:.0%}) of "
        template += "the wear since the repair before" if kijima == 1 else "all the wear"
        template += " ({name}); 0% is a minimal repair, and 100% a renewal."
        other = ""
        if len(self._restoring.log._after_failure.kijima) > 1:
            other = self._other_type_in_words()
        low, high = restoration
        return Note(
            template + "{other}",
            best=restoration.estimate,
            low=low,
            high=high,
            name=TYPE_NAMES[int(kijima)],
            other=other,
        )

    def _other_type_in_words(self) -> str:
        assert self._restoring
        other = 3 - int(self._restoring.best.kijima)
        share = np.mean(self._restoring.drawn.kijima == other)
        return f" The figures allow for {TYPE_NAMES[other]} too, whose chance is {chance(share)}."


def unknown_repairs(log: LifeData) -> list[Note]:
    """A note, if the effective ages depend on repairs that the log cannot have."""
    if not log._after_failure.kijima:
        return []
    order, is_first = Lives.of(log)
    is_late = log.entry[order] > np.where(is_first, 0, np.roll(log.lower[order], 1))
    if log._has_true_ages and not is_late.any():
        return []
    template = (
        "Of the {all:,} units, {some:,} ran unobserved for a time, and are taken to have had no "
        "repair in it. If they had, the restoration and the hazard can be far out."
    )
    if not log._has_true_ages:
        template = (
            "Each unit is taken as new when the log began. If it was not, the restoration and the "
            "hazard can be far out."
        )
    some = np.unique(log._history["unit"][order][is_late]).size
    return [Note(template, kind=UNKNOWN_REPAIRS, some=some, all=log._n_units)]


@dataclass(frozen=True)
class Restored(Subfleet):
    """Units that are repaired imperfectly. Only the first `known` rows have had any repair yet."""

    part: Subfleet
    restoring: Restoring
    known: int

    @property
    def most_sets(self) -> float:
        return self.part.most_sets

    @property
    def has_a_best_life(self) -> bool:
        return not self.restoring.is_average

    def _of_known(self, shares: Callable[[Array], Array], rows: Array, columns: int) -> Array:
        is_known = rows < self.known
        found = np.zeros((rows.size, columns))
        if is_known.any():
            found[is_known] = shares(rows[is_known])
        return found

    @cached_property
    def _best_shares(self) -> Array:
        found = np.zeros(self.rows.max() + 1)
        found[self.rows] = self._shares(self.rows, False)[:, 0]
        return found

    def _shares(self, rows: Array, are_drawn: bool) -> Array:
        columns = self.restoring.drawn.q.size if are_drawn else 1
        return self._of_known(lambda own: self.restoring.shares(own, are_drawn), rows, columns)

    def wear(self, rows: Array, ages: Array) -> Array:
        return self.part.wear(rows, ages) * (1 - self._best_shares[rows])

    def state(self, rows: Array, ages: Array, are_drawn: bool) -> Wear:
        exposure = self.part.wear(rows, ages)[:, None]
        undone = self._shares(rows, are_drawn)
        repaired = self._of_known(self.restoring.share_by_last_repair, rows, 1)
        q, kijima = map(np.atleast_1d, self.restoring.drawn if are_drawn else self.restoring.best)
        lasting = exposure * np.maximum(repaired - undone, 0) * (kijima == 1)
        return Wear(exposure * np.maximum(1 - undone, 0), lasting, q, kijima)

    def as_new(self) -> Subfleet:
        return self.part.as_new()

    def gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.as_new().gains(rows, self.wear(rows, ages), lengths)

    def central_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.as_new().central_gains(rows, self.wear(rows, ages), lengths)

    def drawn_gains(self, rows: Array, ages: Array, lengths: Array) -> Array:
        wear = self.state(rows, ages, True).now
        nodes = np.quantile(wear, (np.arange(_NODES) + 0.5) / _NODES, axis=1)
        gains = np.array([self.as_new().drawn_gains(rows, node, lengths) for node in nodes])
        nearest = np.abs(nodes[..., None] - wear).argmin(axis=0)
        return np.take_along_axis(gains, nearest[None], axis=0)[0]

    def scatter(self, rows: Array, expected: Array, units: Array, firsts: Array) -> Array:
        return self.part.scatter(rows, expected, units, firsts)

    def _reach(self, rows: Array, ages: Array, lengths: Array) -> tuple[Array, Array, Array]:
        """Roughly, the effective ages that a unit will run through, as its repairs go on."""
        q, kijima = self.restoring.best
        wear = self.wear(rows, ages)
        repairs = self.as_new().central_gains(rows, wear, lengths)
        run = lengths / (1 + repairs)
        if kijima == 1:
            return rows, wear, run + q * (lengths - run)
        return rows, wear, np.clip(run / max(1 - q, 1e-9) - wear, run, lengths)

    def support(
        self, rows: Array, ages: Array, lengths: Array, units: Array, repaired: bool
    ) -> Support:
        return self.as_new().support(*self._reach(rows, ages, lengths), units, repaired)

    def are_extrapolated(self, rows: Array, ages: Array, lengths: Array) -> Array:
        return self.as_new().are_extrapolated(rows, self.wear(rows, ages), lengths)
