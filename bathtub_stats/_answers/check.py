"""The failures that the data hold, beside those that an answer expects of the units at risk."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy import stats

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._common.numerics import Array, Floats
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.cells import Cells
from bathtub_stats._fitting.sample import Sample

_FEWEST = 5.0  # failures expected in a band, for the chi-squared law to hold
_MOST_BANDS = 20
_REFUTED = 0.01  # a p-value
_DIGITS = 4  # of a band's ends
MISFIT = "misfit"  # the kind of that verdict
_MATTERS = 1.2  # a factor between the failures seen and those expected


def band_edges(sample: Sample, count: int) -> Array:
    """Ages that spread the failures; on the ends of intervals, if those hold most failures."""
    if not sample.failures.times.size:
        return np.array([0, sample.top])
    ages = sample.spread_ages(count + 1)[1:-1]
    if sample.intervals.counts.sum() > sample.exact.counts.sum():
        ends = np.union1d(sample.intervals.lower, sample.intervals.upper)
        ages = ends[np.minimum(np.searchsorted(ends, ages), ends.size - 1)]
    return np.union1d(ages[ages < sample.extent.last], [0, sample.top])


def band_starts(counts: Array, enough: float, fewest: float) -> list[int]:
    """Merge cells into bands that each count `enough`, and the last at least `fewest`."""
    starts = [0]
    for cell in range(1, counts.size):
        if counts[starts[-1] : cell].sum() >= enough and counts[cell:].sum() >= fewest:
            starts.append(cell)
    return starts


def banded(
    sample: Sample, life: Life, most: int = _MOST_BANDS, fewest: float = _FEWEST
) -> tuple[Array, Cells]:
    """Edges, and cells on this life's clock, in each of which it expects enough failures."""
    edges = band_edges(sample, most)
    cells = Cells.of(sample, edges, life.cumhazard)
    _, expected = cells.counts()
    # Few bands with many failures each see a smooth misfit best.
    enough = max(fewest, min(np.sqrt(expected.sum()), 4 * fewest))
    starts = band_starts(expected, enough, fewest)
    return np.append(edges[starts], edges[-1]), cells.merged(np.array(starts))


@dataclass(frozen=True, repr=False, eq=False)
class Check(Tabular):
    """The failures observed, against those that a model expects. Print it for a table.

    Attributes
    ----------
    edges : ndarray
        Of the bands of age. For a regression or groups, whose bands start again with each set of
        conditions, they number the bands, and `labels` describes each.
    observed, expected : ndarray
        In each band. A failure in an interval that spans bands is shared among them.
    pvalue : float
        Of the likelihood-ratio test against a hazard with a free factor in each band. It makes no
        allowance for a fitted shape, so it errs toward accepting the answer.
    labels : list of str
        The ages of each band, and whose it is.

    See Also
    --------
    Answer.check : A method that returns it.
    bathtub_stats.plot.check : Draw it.
    """

    edges: Floats
    observed: Floats
    expected: Floats
    pvalue: float
    _bands: Sequence[tuple[str, float, float]] = field(default=())  # whose, from and to which age
    _deviance: float = 0.0

    @property
    def labels(self) -> list[str]:
        """The ages of each band, and whose it is."""
        labels: list[str] = []
        for whose, low, high in self._bands:
            ages = f"{rounded(low, _DIGITS)} to {rounded(high, _DIGITS)}"
            labels.append(joined([whose, ages], ": "))
        return labels

    @property
    def _misfit(self) -> int | None:
        """The band that departs most, if that is both clear and large enough to matter."""
        seen = self.observed
        expected = np.maximum(self.expected, 1e-300)
        surprise = np.abs(np.sqrt(seen) - np.sqrt(expected))  # its standard deviation is 1/2
        matters = np.maximum(seen, expected) > _MATTERS * np.minimum(seen, expected)
        matters &= surprise > 1
        if self.pvalue < _REFUTED and matters.any():
            return int(np.argmax(surprise * matters))
        return None

    def _verdict(self) -> Note:
        band = self._misfit
        if band is not None:
            whose, low, high = self._bands[band]
            return Note(
                "The model does not fit the data: {where}{seen} failed between {start} and {end}, "
                "and the model expects {expected}.",
                kind=MISFIT,
                where=Note("at {whose}, ", whose=whose) if whose else "",
                seen=f"{self.observed[band]:,.0f}",
                start=rounded(low, _DIGITS),
                end=Age(high, _DIGITS),
                expected=_count(self.expected[band]),
            )
        if self.pvalue < _REFUTED:
            return Note("The model fits the data by age: no misfit is large enough to matter.")
        if self.observed.size == 1:
            return Note(
                "The model fits the data in total, but the failures are too few to test its shape."
            )
        return Note(
            "The model fits the data in each of {count} bands of age: about as many failures came "
            "as it expects. That checks nothing else.",
            count=self.observed.size,
        )

    def _table(self) -> Table:
        rows = [
            [label, f"{seen:,.1f}".removesuffix(".0"), f"{expected:,.1f}"]
            for label, seen, expected in zip(self.labels, self.observed, self.expected)
        ]
        title = f"Failures observed and expected (p = {self.pvalue:.2g})"
        return Table(title, ["ages", "observed", "expected"], rows, "<>>", [self._verdict()])


def check_of(sample: Sample, life: Life, fewest: float = _FEWEST) -> Check:
    edges, cells = banded(sample, life, fewest=fewest)
    seen, expected = cells.counts()
    # Bartlett's correction, for a count with few failures.
    deviance = 2 * cells.gain() / (1 + np.mean(1 / (6 * np.maximum(expected, 1))))
    bands = [("", low, high) for low, high in pairwise(edges)]
    return Check(edges, seen, expected, _pvalue(deviance, seen.size - 1), bands, deviance)


def joined_checks(parts: Sequence[tuple[str, Check]], fitted: int) -> Check:
    """Of several named sets of units, with this many of their levels `fitted` to the data."""
    seen = np.concatenate([part.observed for _, part in parts])
    expected = np.concatenate([part.expected for _, part in parts])
    bands = [(whose, *band[1:]) for whose, part in parts for band in part._bands]
    deviance = sum(part._deviance for _, part in parts)
    pvalue = _pvalue(deviance, seen.size - fitted)
    return Check(np.arange(seen.size + 1.0), seen, expected, pvalue, bands, deviance)


def worst_of_checks(parts: Sequence[tuple[str, Check]]) -> Check:
    """Of several named checks, of which the worst decides, by Bonferroni's rule."""
    bands = [
        (joined([name, whose], ", "), low, high)
        for name, part in parts
        for whose, low, high in part._bands
    ]
    pvalue = min(1.0, len(parts) * min(part.pvalue for _, part in parts))
    return replace(joined_checks(parts, 0), pvalue=pvalue, _bands=bands)


def _count(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else rounded(expected, 2)


def _pvalue(deviance: float, freedom: int) -> float:
    return float(stats.chi2.sf(deviance, max(freedom, 1)))
