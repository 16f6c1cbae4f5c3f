"""Early failures and wear-out, in each of the lives that an answer allows."""

import numpy as np

from .._numerics import Array
from .ensemble import Ensemble

# A fall or a rise of the hazard counts if it is by this factor, and if it also accounts for one
# failure among the units of the data; or, where they have few failures, for this share of those.
CHANGE_FACTOR = 2.0
_LEAST_SHARE = 0.2
# The floor is a mean over this share of the exposure: the hazard at one age is mostly a guess.
_WINDOW = 0.1
LIKELY = 0.5  # advice takes early failures or wear-out as real from this chance up


class Phases:
    """Arrays have a row for each cell between two watched ages, and a column for each life."""

    def __init__(self, lives: Ensemble) -> None:
        self._lives, self.ages = lives, lives.seen.watched
        self._gains = np.fmin(np.maximum(np.diff(lives.cumhazard(self.ages), axis=0), 0), 50)
        rates, cells = self._gains / np.diff(self.ages)[:, None], np.arange(self.ages.size - 1)
        exposure = lives.seen.exposure(self.ages)
        lived = np.append(0, np.cumsum(exposure))
        failed = np.cumsum(np.vstack([0 * rates[0], rates * exposure[:, None]]), axis=0)
        least = np.minimum(1, _LEAST_SHARE * failed[-1])

        def stands_out(failures: Array, time: Array, floor: Array) -> Array:
            expected = floor * time[:, None]
            return (failures > CHANGE_FACTOR * expected) & (failures - expected >= least)

        window = _WINDOW * lived[-1]
        starts = np.minimum(cells, np.searchsorted(lived, lived[-1] - window, side="right") - 1)
        stops = np.minimum(np.searchsorted(lived, lived[starts] + window), cells.size)
        means = (failed[stops] - failed[starts]) / (lived[stops] - lived[starts])[:, None]

        def falls(floors: Array) -> Array:
            later = np.minimum.accumulate(floors[::-1])[::-1]
            return stands_out(failed[1:], lived[1:], later)

        fallen = falls(means)
        bottom = np.where(cells[:, None] >= fallen.argmax(axis=0), means, np.inf).argmin(axis=0)
        self.floor = np.take_along_axis(means, bottom[None], axis=0)[0]
        self.floor_ages = self.ages[starts[bottom]], self.ages[stops[bottom]]
        risen = stands_out(failed[-1] - failed[:-1], lived[-1] - lived[:-1], self.floor)
        self.late = np.any(risen & (cells[:, None] >= bottom), axis=0)
        self.late &= np.maximum(means[-1], rates[-1]) > CHANGE_FACTOR * self.floor
        # A fall after most units have gone is a long tail, unless a rise follows it.
        young = lives.typical.cumhazard(self.ages[starts]) - lives.typical.cumhazard(self.ages[0])
        self.early = falls(np.where(young[:, None] < np.log(2), means, np.inf)).any(axis=0)
        self.early |= fallen.any(axis=0) & self.late

    @property
    def chances(self) -> dict[str, float]:
        """If the early life was not watched, early failures in it have even odds."""
        unseen = self._lives.seen.misses_early_life(self._lives.typical.median)
        early = np.maximum(self.early, 0.5 * unseen)
        events = {"early_failures": early, "wear_out": self.late, "bathtub": early * self.late}
        return {name: float(event.mean()) for name, event in events.items()}

    def early_excess(self) -> Array:
        """By each age, the cumulative hazard above the floor, until the floor is met."""
        above = self._gains - self.floor * np.diff(self.ages)[:, None]
        counted = np.where(self.ages[1:, None] <= self.floor_ages[1], above, 0)
        return np.maximum.accumulate(np.cumsum(np.vstack([0 * self.floor, counted]), axis=0))
