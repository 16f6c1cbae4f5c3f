"""Whether groups differ, and at which ages; with no model of any one of them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import banded
from bathtub_stats._answers.hierarchy.variation import DIFFERENT
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.cells import Cells
from bathtub_stats._fitting.sample import Sample

_ONE_OF_MANY = 0.01  # a p-value for some bands of one group, among a few groups
_MOST_DIFFERENCES = 20  # past so many, the ranking of all the groups says more
_MOST_TRIED = 20  # groups, of those that stand out most
_MOST_CUTS = 50  # of the groups' starts, and of their ends: the work grows with their product
_BANDS = 5  # of age
_FEWEST = 3.0  # failures in each band, for every group
_MOST_BARTLETT = 0.16  # a Poisson count's deviance never has a mean further above 1


class Difference(NamedTuple):
    """Between two ages, the failure rate of one group over that of the others.

    Attributes
    ----------
    label : object
        The group.
    start, end : float
        The two ages.
    ratio : float
        The ratio of the failure rates.
    low, high : float
        Its 95% interval.

    See Also
    --------
    Groups.differences : The property that holds these.
    """

    label: Any
    start: float
    end: float
    ratio: float
    low: float
    high: float


def difference_in_words(difference: Difference, name: str, other: str) -> Note:
    template = "{ratio} times the rate of {other} ({low} to {high})."
    if difference.ratio == np.inf:
        template = "{low} times the rate of {other}, or more."
    elif difference.ratio == 0:
        template = "{high} times the rate of {other}, or less."
    return Note(
        "At ages from {start} to {end}, {name} fails at " + template,
        kind="difference",
        start=rounded(difference.start),
        end=Age(difference.end),
        name=name,
        other=other,
        ratio=rounded(difference.ratio, 2),
        low=rounded(difference.low, 2),
        high=rounded(difference.high, 2),
    )


class Comparison:
    """Each group gets a free factor on the pooled hazard, at the ages that it shares with others.

    Its tables have a row for each group, and a column for each cell of age. The cells are the
    bands, cut again wherever the observation of a group starts or ends. Repaired units that differ
    make the counts vary `dispersion` times as much as Poisson counts do.
    """

    _dispersion = 1.0  # in the pickles of 0.3

    def __init__(self, parts: dict[Any, LifeData], pooled: Answer, dispersion: float = 1.0) -> None:
        self._dispersion = dispersion
        self.labels = list(parts)
        samples = [Sample.of(data) for data in parts.values()]
        starts = np.array([data.entry[units_of(data) > 0].min() for data in parts.values()])
        ends = np.array([sample.top for sample in samples])
        life = pooled._typical
        bands, _ = banded(pooled._checked_sample, life, _BANDS, _FEWEST * len(parts))
        self._edges = np.unique(np.concatenate([bands, _some_of(starts), _some_of(ends)]))
        self._band_starts = np.searchsorted(self._edges, bands[:-1])
        self._is_watched = (starts[:, None] < self._edges[1:]) & (self._edges[:-1] < ends[:, None])
        is_shared = self._is_watched.sum(axis=0) > 1
        self.shares_ages = bool(is_shared.any())
        self._cells = [
            Cells.of(sample, self._edges, life.cumhazard).within(is_shared) for sample in samples
        ]
        # One factor over all ages is like the log-rank test; one for each band sees hazards cross.
        splits = {(0,), tuple(self._band_starts)}
        pvalues = {split: self._pvalue(np.array(split)) for split in splits}
        self.pvalue = min(1.0, len(splits) * min(pvalues.values()))
        self.pvalue_by_band = pvalues[tuple(self._band_starts)]

    def _pvalue(self, starts: Array) -> float:
        merged = [cells.merged(starts) for cells in self._cells]
        expected = np.array([cells.counts()[1] for cells in merged])
        at_risk = expected > 0
        freedom = at_risk.sum() - at_risk.any(axis=0).sum()
        if not freedom:
            return 1.0
        deviance = 2 * (sum(cells.gain() for cells in merged) - Cells.together(merged).gain())
        # Bartlett's correction, for counts with few failures.
        excess = np.minimum(1 / (6 * expected[at_risk]), _MOST_BARTLETT).sum() / freedom
        return float(stats.chi2.sf(deviance / (1 + excess) / self._dispersion, freedom))

    def differences(self, level: float = 0.95) -> list[Difference]:
        """The group that stands out most comes first, and the next is set against the rest alone.

        So one bad lot does not make all the others seem good. Of two, the second is named.
        """
        counts = np.stack([cells.counts() for cells in self._cells], axis=1) / self._dispersion
        left = list(range(len(self.labels)))
        risk = DIFFERENT if len(left) == 2 else min(_ONE_OF_MANY, DIFFERENT / len(left))
        differences: list[Difference] = []
        while len(left) > 1 and len(differences) < _MOST_DIFFERENCES:
            rows = left[1:] if len(left) == 2 else left
            # [group, seen or expected, that group or the rest, cell], where both have the cell.
            is_shared = self._is_watched[rows] & (self._is_watched[left].sum(axis=0) > 1)
            sides = [counts[:, rows], counts[:, left].sum(axis=1, keepdims=True) - counts[:, rows]]
            contrasts = np.maximum(sides, 0).transpose(2, 1, 0, 3) * is_shared[:, None, None]
            by_band = self._by_band(contrasts)
            order = np.argsort([-_deviance(contrast) for contrast in by_band], kind="stable")
            clear = ((place, _clear_runs(by_band[place], risk)) for place in order[:_MOST_TRIED])
            place, runs = next(((place, runs) for place, runs in clear if runs), (0, []))
            if not runs:
                break
            contrast = contrasts[place], is_shared[place]
            differences += [self._difference(rows[place], *contrast, run, level) for run in runs]
            left.remove(rows[place])
        return differences

    def _by_band(self, contrast: Array) -> Array:
        return np.add.reduceat(contrast, self._band_starts, axis=-1)

    def _difference(
        self, row: int, contrast: Array, is_shared: Array, run: tuple[int, int], level: float
    ) -> Difference:
        first, past = np.append(self._band_starts, is_shared.size)[list(run)]
        cells = first + np.flatnonzero(is_shared[first:past])
        start, end = self._edges[[cells[0], cells[-1] + 1]].tolist()
        ratio = _ratio(contrast[..., cells].sum(axis=-1), 1 - level)
        return Difference(self.labels[row], start, end, *ratio)


def _some_of(ages: Array) -> Array:
    """With the two at each end, which bound the ages that groups share."""
    ages = np.sort(ages)
    return np.concatenate([ages[:2], ages[:: 1 + ages.size // _MOST_CUTS], ages[-2:]])


def _deviance(counts: Array) -> float:
    """Of two sides' failures in each band, against one rate for both."""
    seen, expected = counts
    alike = expected * seen.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300)
    return float(2 * special.kl_div(seen, np.maximum(alike, 1e-300)).sum())


def _ratio(counts: Array, risk: float) -> tuple[float, float, float]:
    """Given the failures of both, those of one are binomial: Clopper and Pearson's interval."""
    (in_group, others), (group_expected, others_expected) = counts
    low = special.betaincinv(in_group, others + 1, risk / 2) if in_group > 1e-9 else 0.0
    high = special.betaincinv(in_group + 1, others, 1 - risk / 2) if others > 1e-9 else 1.0
    shares = np.array([in_group / (in_group + others), low, high]).round(9)
    return tuple((shares / (1 - shares) * others_expected / group_expected).tolist())


def _clear_runs(counts: Array, risk: float) -> list[tuple[int, int]]:
    """Runs of bands in which the ratio lies on one side of 1, and is clearly so over the run."""
    (in_group, others), (group_expected, others_expected) = counts
    side = np.sign(in_group * others_expected - others * group_expected)
    firsts = np.flatnonzero(np.diff(side, prepend=2)).tolist()

    def is_clear(first: int, past: int) -> bool:
        _, low, high = _ratio(counts[..., first:past].sum(axis=-1), risk)
        return low > 1 or high < 1

    runs = zip(firsts, [*firsts[1:], side.size])
    clear = [(first, past) for first, past in runs if side[first] and is_clear(first, past)]
    if not clear and side.any() and is_clear(0, side.size):
        return [(0, side.size)]
    return clear
