"""How much members differ: a test that needs no hierarchical model, and the estimate in words."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import special, stats

from bathtub_stats._common.digits import chance, p_value, rounded
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

UNEQUAL_UNITS = "ignored variation"  # the kind of that note
DIFFERENT = 0.05  # a p-value
_WORST_TENTH = stats.norm.pdf(special.ndtri(0.9)) / 0.1  # its mean, in standard deviations


class Standing(NamedTuple):
    """For each member: its rate over the typical member's, and its chance of being the worse."""

    ratio: Array
    low: Array
    high: Array
    chance_worse: Array

    @classmethod
    def of(cls, log_ratios: Array, level: float) -> Self:
        """From [member, draw]."""
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        ratio, low, high = np.exp(np.quantile(log_ratios, shares, axis=1))
        return cls(ratio, low, high, np.mean(log_ratios > 0, axis=1))

    def worst(self, count: int) -> list[int]:
        return np.argsort(-self.ratio, kind="stable")[:count].tolist()

    @staticmethod
    def header(level: float) -> list[str]:
        return ["rate / typical", f"{100 * level:g}% interval", "chance worse"]

    def cells(self, member: int) -> list[str]:
        ratio, low, high = (rounded(column[member], 2) for column in self[:3])
        return [ratio, f"{low} to {high}", chance(self.chance_worse[member])]


def by_unit(data: LifeData, cumhazard: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Each unit's failures, and those expected by a hazard that takes an age for each row."""
    rows = data._unrounded()
    exits = rows.lower if data._is_repaired else (rows.lower + rows.times) / 2
    gains = np.clip(np.nan_to_num(cumhazard(exits) - cumhazard(rows.entry)), 0, 1e100)
    units = np.unique(data._history["unit"], return_inverse=True)[1]
    return np.bincount(units, units_of(data) * data.failed), np.bincount(
        units, units_of(data) * gains
    )


def pvalue_of_units(seen: Array, expected: Array) -> float:
    """Of the test that the counts are Poisson, with means in proportion to those expected.

    It is Pearson's, with one more in each denominator so that a tiny mean cannot rule it. The null
    law is a gamma with the statistic's first three cumulants.
    """
    total = seen.sum()
    if seen.size < 2 or not (total and expected.any()):
        return 1.0
    means = expected * total / expected.sum()
    weights = 1 / (means + 1)
    rest = 1 - means / total
    statistic = weights @ (seen - means) ** 2
    variance = weights**2 @ (means + 2 * means**2 * rest) - (weights @ means) ** 2 / total
    third = weights**3 @ (means + 22 * means**2 + 8 * means**3)
    if variance < 1e-9:
        return 1.0
    skew = third / (weights**2 @ (means + 2 * means**2)) ** 1.5
    return float(stats.pearson3.sf(statistic, skew, weights @ (means * rest), np.sqrt(variance)))


def ignored_variation(data: LifeData, cumhazard: Callable[[Array], Array]) -> list[Note]:
    """A note, if a model takes the units of a log as identical and the data refute that."""
    pvalue = pvalue_of_units(*by_unit(data, cumhazard)) if data.repairs else 1.0
    if pvalue >= DIFFERENT:
        return []
    note = Note(
        "The units differ in their rates of repair ({p}), and this model takes them as identical. "
        "So its intervals are too narrow, and it cannot tell which units are the worst. The "
        "average of the models, with no covariate, gives each unit its own level.",
        kind=UNEQUAL_UNITS,
        p=p_value(pvalue),
    )
    return [note]


def in_words(variation: ConfidenceInterval, members: str) -> Note:
    """`members` is a plural, such as "units"."""
    best, low, high = (
        rounded(np.exp(_WORST_TENTH * spread), 2) for spread in (variation.estimate, *variation)
    )
    return Note(
        "The worst tenth of such {members} fail about {best} times as often as the typical one "
        "({low} to {high}).",
        members=members,
        best=best,
        low=low,
        high=high,
    )
