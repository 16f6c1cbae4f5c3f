"""The failures that the data hold, beside those that an answer expects of the units at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import stats

from .._common.digits import rounded
from .._common.text import Table, Tabular
from .._distributions.life import Life
from .._fitting.cells import Cells
from .._fitting.sample import Sample
from .._numerics import Array, Floats

_FEWEST = 5.0  # failures expected in a band, for the chi-squared law to hold
_MOST_BANDS = 20
_CLEAR = 0.01  # a p-value
_MATTERS = 1.2  # a factor between the failures seen and those expected


def band_edges(sample: Sample, count: int) -> Array:
    """Round ages, on the ends of intervals if the failures lie in a few of those."""
    if not sample.failures.times.size:
        return np.array([0, sample.top])
    ages = sample.spread_ages(count + 1)[1:-1]
    ends = np.union1d(*sample.intervals[:2])
    if sample.intervals.counts.sum() > sample.exact.counts.sum():
        ages = ends[np.minimum(np.searchsorted(ends, ages), ends.size - 1)]
    else:
        step = 10 ** np.floor(np.log10(np.minimum(np.diff(ages, prepend=0), ages / 2)))
        ages = np.array([float(f"{age:.12g}") for age in np.round(ages / step) * step])
    return np.union1d(ages[ages < sample.extent.last], [0, sample.top])


def banded(
    sample: Sample, life: Life, most: int = _MOST_BANDS, fewest: float = _FEWEST
) -> tuple[Array, Cells]:
    """Edges, and cells on this life's clock, in each of which it expects enough failures."""
    edges = band_edges(sample, most)
    cells = Cells.of(sample, edges, life.cumhazard)
    expected, starts, total = cells.counts()[1], [0], 0.0
    # Few bands with many failures each see a smooth misfit best.
    enough = max(fewest, min(np.sqrt(expected.sum()), 4 * fewest))
    for cell in range(1, expected.size):
        total += expected[cell - 1]
        if total >= enough and expected[cell:].sum() >= fewest:
            starts, total = [*starts, cell], 0.0
    return np.append(edges[starts], edges[-1]), cells.merged(np.array(starts))


@dataclass(frozen=True, repr=False, eq=False)
class Check(Tabular):
    """Failures seen against failures expected. Print it for a table.

    Attributes
    ----------
    edges : ndarray
        Of the bands of age. For a regression or groups, whose bands start again with each set of
        conditions, they number the bands, and `labels` describes each.
    observed, expected : ndarray
        In each band. A failure in an interval that spans bands is shared among them.
    pvalue : float
        Of the likelihood-ratio test against a hazard with a free factor in each band. It makes
        no allowance for a fitted shape, so it errs toward accepting the answer.
    labels : list of str
    """

    edges: Floats
    observed: Floats
    expected: Floats
    pvalue: float
    _bands: Sequence[tuple[str, float, float]] = field(default=())  # whose, from and to which age
    _deviance: float = 0.0

    @classmethod
    def of(cls, sample: Sample, life: Life) -> Self:
        edges, cells = banded(sample, life)
        seen, expected = cells.counts()
        # Bartlett's correction, for a count with few failures.
        deviance = 2 * cells.gain() / (1 + np.mean(1 / (6 * np.maximum(expected, 1))))
        bands = [("", low, high) for low, high in pairwise(edges)]
        return cls(edges, seen, expected, _pvalue(deviance, seen.size - 1), bands, deviance)

    @classmethod
    def joined(cls, parts: dict[str, Self], fitted: int) -> Self:
        """Of several sets of units, with this many of their levels `fitted` to the data."""
        seen = np.concatenate([part.observed for part in parts.values()])
        expected = np.concatenate([part.expected for part in parts.values()])
        bands = [(whose, *band[1:]) for whose, part in parts.items() for band in part._bands]
        deviance = sum(part._deviance for part in parts.values())
        pvalue = _pvalue(deviance, seen.size - fitted)
        return cls(np.arange(seen.size + 1.0), seen, expected, pvalue, bands, deviance)

    @property
    def labels(self) -> list[str]:
        return [
            f"{whose}: " * bool(whose) + f"{rounded(low, 4)} to {rounded(high, 4)}"
            for whose, low, high in self._bands
        ]

    @property
    def _misfit(self) -> int | None:
        """The band that departs most, if that is both clear and large enough to matter."""
        seen, expected = self.observed, np.maximum(self.expected, 1e-300)
        surprise = np.abs(np.sqrt(seen) - np.sqrt(expected))  # its standard deviation is 1/2
        large = (np.maximum(seen, expected) > _MATTERS * np.minimum(seen, expected)) & (
            surprise > 1
        )
        return int(np.argmax(surprise * large)) if self.pvalue < _CLEAR and large.any() else None

    def _sentence(self, unit: str | None = None) -> str:
        if (band := self._misfit) is None:
            if self.observed.size == 1 and self.pvalue >= _CLEAR:
                return (
                    "The answer follows the data, but they have too few failures to test its shape."
                )
            if self.pvalue < _CLEAR:
                return "The answer follows the data: no misfit is large enough to matter."
            return "The answer follows the data: at every age, about as many failed as it expects."
        whose, low, high = self._bands[band]
        ages = f"between {rounded(low, 4)} and {rounded(high, 4)} {unit or ''}".rstrip()
        return (
            f"The model does not fit the data: {f'at {whose}, ' * bool(whose)}"
            f"{self.observed[band]:,.0f} failed {ages}, and the model expects "
            f"{_count(self.expected[band])}."
        )

    def _table(self) -> Table:
        rows = [
            [label, f"{seen:,.1f}".removesuffix(".0"), f"{expected:,.1f}"]
            for label, seen, expected in zip(self.labels, self.observed, self.expected)
        ]
        title = f"Failures seen and expected (p = {self.pvalue:.2g})"
        return Table(title, ["ages", "seen", "expected"], rows, "<>>", [self._sentence()])


def _count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else rounded(expected, 2)


def _pvalue(deviance: float, freedom: int) -> float:
    return float(stats.chi2.sf(deviance, max(freedom, 1)))
