"""An answer's draws, over the ages that matter, with the methods of `Life` and of `Areas`."""

from functools import cached_property

import numpy as np
from scipy import special

from .._distributions.life import Life, as_life
from .._fitting.sample import Sample
from .._inference.answer import Answer
from .._numerics import Array

# A fall or a rise of the hazard counts if it is by this factor, and if it also accounts for at
# least this many failures among the units of the data.
CHANGE_FACTOR = 2.0
_LEAST_EXCESS = 1.0
# With more of the units than this outliving the data, the mean life is the models' guess.
MOST_SURVIVORS = 0.1
LIKELY = 0.5  # advice takes early failures or wear-out as real from this chance up
_UNFINISHED = 0.01  # of a mean, in the last step of the table, makes it infinite


def ages_of(sample: Sample, count: int) -> Array:
    """Sorted ages from far below the first failure to far past the data; dense inside them."""
    times, first, last = sample.failures.times, sample.extent.first, sample.extent.last
    first = min(first, times[0])
    by_rank = np.interp(np.linspace(0, times.size - 1, count), np.arange(times.size), times)
    ages = np.concatenate(
        [
            np.geomspace(max(first * 1e-9, 1e-300), first / 3, count // 3),
            np.geomspace(first / 3, last, count),
            by_rank,
            np.linspace(0, last, count + 1)[1:],
            last * np.exp(np.geomspace(0.003, 20, count)),
        ]
    )
    ages = np.unique(ages)
    return ages[np.append(np.diff(np.log(ages)) > 1e-6, True)]


class Ensemble:
    """Its results have a last axis with an entry for each draw."""

    low = 0.0

    def __init__(self, answer: Answer) -> None:
        self._draws, self._sample = answer._draws, answer._sample
        self.typical: Life = as_life(answer.distribution)
        self.end: float = answer.data._end

    def cumhazard(self, t: Array) -> Array:
        return self._draws.cumhazard(t)

    def hazard(self, t: Array) -> Array:
        return np.exp(self._draws.log_hazard(t))

    def gained(self, start: Array, length: Array) -> Array:
        before = self.cumhazard(start)
        gain = np.maximum(self.cumhazard(start + length) - before, 0)
        return np.where(before < np.inf, gain, np.inf)

    @property
    def final_hazard(self) -> Array:
        return self.hazard(self._table[0][-1])

    def grid(self, count: int, horizon: float = np.inf) -> Array:
        ages = ages_of(self._sample, count // 2)
        return ages[(ages < 30 * self.end) & (self.typical.cumhazard(ages) < min(horizon, 20))]

    @cached_property
    def survivors(self) -> float:
        """The share of the units that outlive the data."""
        return float(np.exp(-self.typical.cumhazard(np.float64(self.end))))

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        ages = ages_of(self._sample, 120)
        cumhazard = self.cumhazard(ages)
        panels = _area(ages[:-1], ages[1:], cumhazard[:-1], cumhazard[1:])
        return ages, cumhazard, np.cumsum(np.vstack([ages[0] * np.exp(-cumhazard[0]), panels]), 0)

    def up_to(self, t: Array) -> Array:
        """The mean of min(life, t)."""
        ages, cumhazard, areas = self._table
        cell = np.maximum(np.searchsorted(ages, t, side="right") - 1, 0)
        inside = areas[cell] + _area(ages[cell], t, cumhazard[cell], self.cumhazard(t))
        return np.where(np.asarray(t < ages[0])[..., None], np.asarray(t)[..., None], inside)

    @cached_property
    def mean(self) -> Array:
        areas = self._table[2]
        return np.where(areas[-1] - areas[-2] > _UNFINISHED * areas[-1], np.inf, areas[-1])

    def mean_residual(self, t: Array) -> Array:
        """Up to the table's far end, so that lives with an infinite mean can still be compared."""
        return np.maximum(self._table[2][-1] - self.up_to(t), 0) * np.exp(self.cumhazard(t))

    @cached_property
    def covered(self) -> Array:
        """Ages from the first failure to the end of the data."""
        sample, ages = self._sample, ages_of(self._sample, 50)
        first = min(sample.failures.times[0], self.end / 2)
        return np.union1d(ages[(ages > first) & (ages < self.end)], [first, self.end])

    @cached_property
    def early_excess(self) -> Array:
        """By each covered age, the cumulative hazard above the floor, until the floor is met."""
        ages = self.covered[:, None]
        hazard = self.hazard(self.covered)
        excess = np.fmax(self.cumhazard(self.covered) - hazard.min(axis=0) * ages, 0)
        return np.maximum.accumulate(
            np.where(ages <= self.covered[hazard.argmin(axis=0)], excess, 0)
        )

    @cached_property
    def chances(self) -> dict[str, float]:
        ages = self.covered
        hazard = np.minimum(self.hazard(ages), 1e300)
        floor, exposure = hazard.min(axis=0), self._sample.at_risk(ages) * np.gradient(ages)
        before = np.arange(ages.size)[:, None] < hazard.argmin(axis=0)
        excess = (hazard - floor) * exposure[:, None]
        # Before the first failure the hazard is not judged, but its failures are counted.
        excess[0] += (self.cumhazard(ages[0]) - floor * ages[0]) * self._sample.at_risk(ages[:1])
        early = np.where(before, hazard, 0).max(axis=0) > CHANGE_FACTOR * floor
        early &= np.sum(excess, axis=0, where=before) >= _LEAST_EXCESS
        late = hazard[-1] > CHANGE_FACTOR * floor
        late &= np.sum(excess, axis=0, where=~before) >= _LEAST_EXCESS
        events = {"early_failures": early, "wear_out": late, "bathtub": early & late}
        return {name: float(event.mean()) for name, event in events.items()}


def _area(start: Array, stop: Array, at_start: Array, at_stop: Array) -> Array:
    """Under a survival that is a power of time between the two ages."""
    start, length = np.asarray(start)[..., None], np.asarray(np.log(stop / start))[..., None]
    rise = np.fmax(length - (at_stop - at_start), -np.inf)
    return start * np.exp(-at_start) * length * special.exprel(rise)
