"""Early failures and wear-out, in each of the lives that an answer allows."""

import numpy as np

from bathtub_stats._common.numerics import Array

from .ensemble import Ensemble

# A fall or a rise of the hazard counts if it is by this factor, and if it also accounts for one
# failure among the units of the data; or, where they have few failures, for this share of those.
CHANGE_FACTOR = 2.0
_LEAST_SHARE = 0.2
# The floor is a mean over this share of the exposure: the hazard at one age is mostly a guess.
_WINDOW = 0.1
_MOST_GAIN = 50.0  # of the cumulative hazard in one cell: no unit outlives that
LIKELY = 0.5  # the useful life takes early failures or wear-out as real from this chance up
PROBABLE = 0.75  # and words do from this one
# Where a log would show a rise in any case, its chance is held in the middle of the range that is
# worded "cannot tell" and is taken as no wear-out.
_IMITATED = (1 - PROBABLE + LIKELY) / 2
HIDDEN_PHASES = "hidden phases"  # the kind of a note: the modes show what their sum does not


class Phases:
    """Arrays have a row for each cell between two observed ages, and a column for each life.

    Attributes
    ----------
    floor : ndarray
        Each life's lowest mean hazard over a window, once any early fall has begun.
    floor_ages : tuple of ndarray
        The two ends of that window.
    early, late : ndarray of bool
        Whether each life has early failures, and wear-out.
    """

    def __init__(self, lives: Ensemble) -> None:
        self._ensemble = lives
        self.ages = lives.observed.grid
        self._cells = np.arange(self.ages.size - 1)[:, None]
        self._gains = np.fmin(
            np.maximum(np.diff(lives.cumhazard(self.ages), axis=0), 0), _MOST_GAIN
        )
        self._rates = self._gains / np.diff(self.ages)[:, None]
        # By each age: the time that the units lived, and the failures that each life expects of it.
        exposure = lives.observed.exposure(self.ages)
        self._lived = np.append(0, np.cumsum(exposure))
        self._failed = np.cumsum(np.insert(self._rates * exposure[:, None], 0, 0, axis=0), axis=0)

        starts, stops = self._windows()
        time = self._lived[stops] - self._lived[starts]
        means = (self._failed[stops] - self._failed[starts]) / time[:, None]
        falls = self._falls_to(means)
        bottom = np.where(self._cells >= falls.argmax(axis=0), means, np.inf).argmin(axis=0)
        self.floor = np.take_along_axis(means, bottom[None], axis=0)[0]
        self.floor_ages = self.ages[starts[bottom]], self.ages[stops[bottom]]
        self.late = self._wears_out(bottom, last_mean=means[-1])
        # A fall after most units have gone is a long tail, unless a rise follows it.
        while_most_live = np.where(self._most_units_live(starts)[:, None], means, np.inf)
        self.early = self._falls_to(while_most_live).any(axis=0) | (falls.any(axis=0) & self.late)

    def _windows(self) -> tuple[Array, Array]:
        """For each cell, the first and the past-last cell of a window of exposure from there."""
        lived = self._lived
        width = _WINDOW * lived[-1]
        latest = np.searchsorted(lived, lived[-1] - width, side="right") - 1
        starts = np.minimum(self._cells.ravel(), latest)
        return starts, np.minimum(np.searchsorted(lived, lived[starts] + width), starts.size)

    def _stands_out(self, failures: Array, time: Array, floor: Array) -> Array:
        """Whether these failures in this time are clearly more than the floor would give."""
        expected = floor * time[:, None]
        least = np.minimum(1, _LEAST_SHARE * self._failed[-1])
        return (failures > CHANGE_FACTOR * expected) & (failures - expected >= least)

    def _falls_to(self, means: Array) -> Array:
        """Whether the hazard up to each cell stands out above the lowest of the later means."""
        lowest_later = np.minimum.accumulate(means[::-1])[::-1]
        return self._stands_out(self._failed[1:], self._lived[1:], lowest_later)

    def _wears_out(self, bottom: Array, last_mean: Array) -> Array:
        """Whether the hazard from some cell past the floor on stands out, and stays high."""
        failures = self._failed[-1] - self._failed[:-1]
        time = self._lived[-1] - self._lived[:-1]
        rises = self._stands_out(failures, time, self.floor) & (self._cells >= bottom)
        ends_high = np.maximum(last_mean, self._rates[-1]) > CHANGE_FACTOR * self.floor
        return rises.any(axis=0) & ends_high

    def _most_units_live(self, cells: Array) -> Array:
        if self._ensemble.observed.is_repaired:
            return np.full(cells.size, True)
        cumhazard = self._ensemble.typical.cumhazard
        return cumhazard(self.ages[cells]) - cumhazard(self.ages[0]) < np.log(2)

    @property
    def chances(self) -> dict[str, float]:
        """If the early life was not observed, early failures in it have even odds."""
        is_unobserved = self._ensemble.observed.misses_early_life(self._ensemble.typical.median)
        early = np.maximum(self.early, 0.5 if is_unobserved else 0.0)
        late = self.late * (_IMITATED if self._ensemble.observed.imitates_wear_out else 1.0)
        events = {"early_failures": early, "wear_out": late, "bathtub": early * late}
        return {name: float(event.mean()) for name, event in events.items()}

    def early_excess(self) -> Array:
        """By each age, the cumulative hazard above the floor, until the floor is met."""
        above = self._gains - self.floor * np.diff(self.ages)[:, None]
        counted = np.where(self.ages[1:, None] <= self.floor_ages[1], above, 0)
        return np.maximum.accumulate(np.cumsum(np.insert(counted, 0, 0, axis=0), axis=0))
