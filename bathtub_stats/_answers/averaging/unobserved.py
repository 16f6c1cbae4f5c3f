"""What the data cannot rule out, though no model may hold it. The default answer adds it."""

from typing import NamedTuple, Self

import numpy as np
from scipy import special

from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.draws import DRAWS

_JEFFREYS = 0.5
# If the early life was not observed, this many of the lives get a weak share, of about this size.
_WITH_WEAK = 0.4
_WEAK_SHARE = 0.02


class Unobserved(NamedTuple):
    """These are stored with an answer, so that a later change to them cannot move its figures.

    Its tables have a row for each age, and a column for each life.
    """

    # No failure seen is not no failure possible. Each life's hazard is at least a rate drawn as if
    # from a count of no failure in all the exposure, under Jeffreys's prior.
    backgrounds: Array  # for each life, as a number of failures in that exposure
    weak: Array  # for each life, the cumulative hazard of its weak share
    reach: float = 10.0  # of the background, over the end of the data
    # If every unit was followed to its failure, nothing suggests that some never fail. Past the
    # data, the tail is then no heavier than that of a Weibull with this shape.
    heaviest: float = 0.25
    # Nothing holds a model back before the first entry, and some lose nearly every unit there. The
    # cumulative hazard by then is kept under twice its median and this much more.
    most_lost: float = 0.7
    gone: float = 8.0  # mean lives of the weak share, by the time that observation began
    # With no walls, a draw's cumulative hazard past the data is kept under a power of age. The
    # power is `steeper` than the draw's own over its two last stretches.
    steeper: float = 1.5
    stretch: float = 0.8  # each starts at this share of its end

    @classmethod
    def drawn(cls) -> Self:
        rng = np.random.default_rng(0)
        first, second = (rng.permutation((np.arange(DRAWS) + 0.5) / DRAWS) for _ in range(2))
        log_odds = special.logit(_WEAK_SHARE) + special.logit(second / _WITH_WEAK)
        weak = np.where(second < _WITH_WEAK, np.logaddexp(0, log_odds), 0.0)
        return cls(special.gammaincinv(_JEFFREYS, first), weak)

    def added_to(
        self, ages: Array, log_hazard: Array, cumhazard: Array, observed: ObservedAges
    ) -> tuple[Array, Array, Array]:
        gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.inf)
        if observed.start:
            log_hazard, gains = self._held_back(ages <= observed.start, log_hazard, gains)

        floor = self._floor(ages, observed)
        log_hazard = np.fmax(log_hazard, np.log(floor))
        lowest_in_step = np.minimum(floor, np.vstack([floor[:1], floor[:-1]]))
        gains = np.maximum(gains, lowest_in_step * np.diff(ages, prepend=0)[:, None])

        median = np.interp(np.log(2), np.median(gains[:, ::20].cumsum(axis=0), axis=1), ages)
        if observed.misses_early_life(median):  # H = weak * (1 - exp(-pace * t))
            pace = self.gone / observed.start
            log_hazard = np.logaddexp(log_hazard, np.log(self.weak * pace) - pace * ages[:, None])
            gains = gains + self.weak * np.diff(-np.expm1(-pace * ages), prepend=0)[:, None]
        return ages, log_hazard, np.cumsum(gains, axis=0)

    def without_walls(
        self, ages: Array, log_hazard: Array, cumhazard: Array, end: float
    ) -> tuple[Array, Array, Array]:
        """A formula can end every life just after the last failure, so repairs would not end."""
        # A little under the end, or rounding would decide a tie.
        ends = end * (1 - 1e-9) * self.stretch ** np.arange(2, -1, -1)
        marks = np.searchsorted(ages, ends) - [0, 0, 1]
        earlier, later = np.maximum(np.diff(cumhazard[marks], axis=0), 1e-300)
        power = np.clip(np.log(earlier / later) / np.log(self.stretch), 0, None) + self.steeper
        power = np.fmin(power, np.median(power) + 2 * self.steeper)
        is_past = (np.arange(ages.size) > marks[-1])[:, None]
        relative = np.log(ages / ages[marks[-1]])[:, None]
        log_level = np.log(later / -np.expm1(power * np.log(self.stretch)))
        highest = log_level + np.log(power / ages[:, None]) + power * relative
        most = np.diff(np.exp(np.minimum(log_level + power * relative, 600)), axis=0, prepend=0)
        gains = np.fmin(np.diff(cumhazard, axis=0, prepend=0), np.where(is_past, most, np.inf))
        log_hazard = np.where(is_past, np.fmin(log_hazard, highest), log_hazard)
        return ages, log_hazard, np.cumsum(gains, axis=0)

    def _held_back(self, before: Array, log_hazard: Array, gains: Array) -> tuple[Array, Array]:
        """With the hazard `before` the data scaled down, in the draws that lose too much there."""
        lost = gains[before].sum(axis=0)
        kept = np.fmin(1, (self.most_lost + 2 * np.median(lost)) / lost)
        gains[before] = np.nan_to_num(gains[before] * kept)
        return log_hazard + np.where(before[:, None], np.log(kept), 0), gains

    def _floor(self, ages: Array, observed: ObservedAges) -> Array:
        """The least hazard of each life: its background rate, and the heaviest tail."""
        relative = ages[:, None] / observed.end
        floor = self.backgrounds * observed.least_rate * np.minimum(1, (self.reach / relative) ** 3)
        last_failure = observed.sample.failures.times.max(initial=0)
        if observed.only_failures or np.any(observed.sample.running.times >= last_failure):
            return floor
        return np.maximum(floor, (relative > 1) * relative**self.heaviest / ages[:, None])
