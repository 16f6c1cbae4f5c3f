"""Whether groups differ, and at which ages; with no model of any one of them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from .._answers.check import banded
from .._common.digits import rounded
from .._distributions.life import Life
from .._fitting.cells import Cells
from .._fitting.sample import Sample
from .._numerics import Array

DIFFERENT = 0.05  # a p-value
_BANDS, _FEWEST = 5, 3.0  # of age; and the failures in each, for every group
_CLEAR = 0.01  # the same for one band of one group, of which there are many
_MOST_BARTLETT = 0.16  # a Poisson count's deviance never has a mean further above 1


class Difference(NamedTuple):
    """Between two ages, the failure rate of one group over that of the others."""

    label: Any
    start: float
    end: float
    ratio: float
    low: float
    high: float

    def sentence(self, name: str, other: str, unit: str | None = None) -> str:
        ages = f"from {rounded(self.start, 4)} to {rounded(self.end, 4)} {unit or ''}".rstrip()
        ratio, low, high = (rounded(value, 2) for value in self[3:])
        if self.ratio in (0, np.inf):
            factor = (
                f"{low} times the rate of {other}, or more"
                if self.ratio
                else f"{high} times the rate of {other}, or less"
            )
            return f"At ages {ages}, {name} fails at {factor}."
        return (
            f"At ages {ages}, {name} fails at {ratio} times the rate of {other} ({low} to {high})."
        )


def compare(
    samples: dict[Any, Sample], pooled: Sample, life: Life, level: float = 0.95
) -> tuple[float, list[Difference]]:
    """The p-value, and the stretches of age in which a group clearly differs from the others.

    Each group gets a free factor on the pooled hazard, once over all ages and once in each band.
    The first test is like the log-rank test, and the second sees hazards that cross.
    """
    edges, together = banded(pooled, life, _BANDS, _FEWEST * len(samples))
    cells = [Cells.of(sample, edges, life.cumhazard) for sample in samples.values()]
    splits = {(0,), tuple(range(edges.size - 1))}
    pvalue = min(1.0, len(splits) * min(_pvalue(cells, together, np.array(s)) for s in splits))
    seen, expected = np.stack([own.counts() for own in cells], axis=1)
    found = []
    # Of two groups, the second is set against the first.
    for row, (label, sample) in list(enumerate(samples.items()))[len(samples) == 2 :]:
        counts = np.array([[part[row], part.sum(axis=0) - part[row]] for part in (seen, expected)])
        end = min(sample.top, max(other.top for other in samples.values() if other is not sample))
        for first, past in _clear_runs(counts, _CLEAR if len(samples) > 2 else DIFFERENT):
            ratio = _ratio(counts[..., first:past].sum(axis=-1), 1 - level)
            found.append(
                Difference(label, float(edges[first]), float(min(edges[past], end)), *ratio)
            )
    return pvalue, found if pvalue < DIFFERENT else []


def _pvalue(cells: list[Cells], together: Cells, starts: Array) -> float:
    merged = [own.merged(starts) for own in cells]
    expected = np.array([own.counts()[1] for own in merged])
    at_risk = expected > 0
    freedom = at_risk.sum() - at_risk.any(axis=0).sum()
    if not freedom:
        return 1.0
    deviance = 2 * (sum(own.gain() for own in merged) - together.merged(starts).gain())
    # Bartlett's correction, for counts with few failures.
    excess = np.minimum(1 / (6 * expected[at_risk]), _MOST_BARTLETT).sum() / freedom
    return float(stats.chi2.sf(deviance / (1 + excess), freedom))


def _ratio(counts: Array, risk: float) -> tuple[float, float, float]:
    """Given the failures of both, those of one are binomial: Clopper and Pearson's interval."""
    (own, others), (own_expected, others_expected) = counts
    low = special.betaincinv(own, others + 1, risk / 2) if own > 1e-9 else 0.0
    high = special.betaincinv(own + 1, others, 1 - risk / 2) if others > 1e-9 else 1.0
    shares = np.array([own / (own + others), low, high]).round(9)
    return tuple((shares / (1 - shares) * others_expected / own_expected).tolist())


def _clear_runs(counts: Array, risk: float) -> list[tuple[int, int]]:
    """Runs of bands in which the ratio lies on one side of 1, and is clearly so over the run."""
    (own, others), (own_expected, others_expected) = counts
    side = np.sign(own * others_expected - others * own_expected)
    firsts = np.flatnonzero(np.diff(side, prepend=2)).tolist()

    def clear(first: int, past: int) -> bool:
        _, low, high = _ratio(counts[..., first:past].sum(axis=-1), risk)
        return low > 1 or high < 1

    runs = [run for run in zip(firsts, [*firsts[1:], side.size]) if side[run[0]] and clear(*run)]
    return runs or [(0, side.size)] * clear(0, side.size)
