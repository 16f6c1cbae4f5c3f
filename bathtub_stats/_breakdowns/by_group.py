"""An answer for each lot, site or other group, and whether they differ."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._answers.answer import Answer
from .._answers.check import Check, banded
from .._averaging.average import Average
from .._averaging.average_fits import average_fits
from .._averaging.prediction import blend, largest_first, lead
from .._common.digits import chance
from .._common.text import Table, Tabular
from .._common.workers import Workers
from .._constructions.families import Proportional
from .._data.columns import as_labels, check_aligned, check_lengths, reject
from .._data.life_data import LifeData, as_life_data
from .._data.rounding import as_rounded
from .._fitting.sample import Sample
from .._inference.digits import life_cells
from .._inference.draws import Draws, Group
from .._inference.logliks import Logliks
from .._inference.sampler import log_prior
from .._numerics import Array, quiet
from .._regression.design import named_columns, require_rows_in_order
from .differences import DIFFERENT, Difference, compare

_MOST_GROUPS = 100  # more are serial numbers
_FEWEST = 3  # failures: with fewer, a group has no shape of its own
# The log of a group's hazard over the pooled one is logistic, with this scale: nine times in ten
# the factor is under 20.
_SPREAD = 1.0
_ROWS, _STEPS = 100, 30
# Nor has one that covers less of all the ages than this, unless it misfits the pooled shape by this
# p-value: its own models would only guess at ages that the others have seen.
_MOST_AGES, _MISFITS = 0.9, 0.05
_MOST_SAID = 6  # differences
_WORTH_SAYING = 0.1  # a borrowed share
BORROWED = "the pooled shape"


class Groups(Tabular, Mapping[Any, Average]):
    """A mapping from each label to that group's answer. Print it for a summary.

    Attributes
    ----------
    pvalue : float
        Of the test that all the groups have one life. It also sees hazards that cross.
    differences : list
        Where a group clearly differs from the others: its `label`, the ages `start` and `end`, and
        the `ratio` of the failure rates there, with its 95% interval from `low` to `high`.
    pooled : Average
        The answer for all the rows together. It also serves a group that has not yet run at all.
    data : LifeData
    """

    def __init__(self, labels: Array, pooled: Average, answers: dict[Any, Average]) -> None:
        self._labels, self.pooled, self._answers, self.data = labels, pooled, answers, pooled.data

    def __getitem__(self, label: Any) -> Average:
        if label not in self._answers:
            raise KeyError(f"There is no group {label!r}; the data have {list(self)}.")
        return self._answers[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @cached_property
    def _compared(self) -> tuple[float, list[Difference]]:
        return differences_between(self.pooled, self._labels)

    @property
    def pvalue(self) -> float:
        return self._compared[0]

    @property
    def differences(self) -> list[Difference]:
        return list(self._compared[1])

    def check(self) -> Check:
        """Every group's `check`, in one table."""
        return Check.joined({name_of(label): self[label].check() for label in self}, len(self))

    def _sentences(self, unit: str | None = None, level: float = 0.95) -> list[str]:
        found = (
            self._compared
            if level == 0.95
            else differences_between(self.pooled, self._labels, level)
        )
        return sentences(*found, list(self), unit)

    def _borrowings(self) -> list[str]:
        return [note for answer in self.values() for note in answer._assumed if "borrows" in note]

    @quiet
    def _overview(self, name: str = "group", unit: str | None = None, level: float = 0.95) -> Table:
        """Lives are given at a percent that most of the groups have reached, and so can be told."""
        reached = np.median([answer.distribution.cdf(answer._seen.end) for answer in self.values()])
        percent, rows = next((p for p in (10, 1) if 100 * reached >= p), 0.1), []
        for label, answer in self.items():
            life = answer.confidence_interval(lambda life: life.ppf(percent / 100), level)
            early, late, _ = map(chance, answer.chances.values())
            counts = f"{answer.data.n:,}", f"{answer.data.n_failed:,}"
            rows.append([name_of(label), *counts, early, late, *life_cells(life, answer._seen.end)])
        lives = f"B{percent:g} life" + f", {unit}" * bool(unit), f"{100 * level:g}% interval"
        return Table(
            "", (name, "units", "failed", "early failures", "wear-out", *lives), rows, "<>>>>><"
        )

    def _table(self) -> Table:
        return self._overview()._replace(
            title=f"Groups: {self.data}", notes=[*self._sentences(), *self._borrowings()]
        )


@quiet
def differences_between(
    pooled: Answer, labels: Array, level: float = 0.95
) -> tuple[float, list[Difference]]:
    used = as_rounded(pooled.data, None if getattr(pooled, "resolution", None) else 0).data
    samples = {label: Sample.of(used._rows(rows)) for label, rows in rows_of(labels, used).items()}
    return compare(samples, Sample.of(used), pooled._typical, level)


def sentences(
    pvalue: float, found: list[Difference], labels: list[Any], unit: str | None
) -> list[str]:
    """The verdict, and then the largest differences."""
    other = name_of(labels[0]) if len(labels) == 2 else "the others"
    p = f"p = {pvalue:.2g}" if pvalue > 1e-4 else "p under 0.0001"
    verdict = f"Yes ({p})." if pvalue < DIFFERENT else f"The data do not show it ({p})."
    largest = sorted(found, key=lambda d: -max(d.low, 1 / max(d.high, 1e-300)))[:_MOST_SAID]
    said = [d.sentence(name_of(d.label), other, unit) for d in largest]
    return [f"Do the groups differ? {verdict}", *said]


def name_of(label: Any) -> str:
    return "/".join(map(str, label)) if isinstance(label, tuple) else str(label)


def group_labels(labels: Any, size: int, missing: bool = False) -> Array:
    """One for each row: text or a whole number, or a tuple of those from several columns."""
    labels = [labels] * size if np.isscalar(labels) else labels
    if not (hasattr(labels, "columns") or isinstance(labels, Mapping)):
        labels = np.array(
            labels.tolist() if hasattr(labels, "tolist") else list(labels), dtype=object
        )
    columns = [as_labels(column, "labels") for column in named_columns(labels).values()]
    for column in columns:
        check_lengths(**{"the data": np.empty(size), "labels": column})
        absent = np.equal(column, np.array(None)) & (not missing)
        reject(absent, "the label is missing. Fill it in, or drop the row.")
    if len(columns) == 1:
        return columns[0]
    return np.fromiter((None if None in row else row for row in zip(*columns)), object, size)


def rows_of(labels: Array, data: LifeData) -> dict[Any, Array]:
    """Of each group that has been watched for any time, in the labels' order."""
    distinct = set(labels[(data._units > 0) & (data.times > data.entry)])
    numbers = all(isinstance(label, int) for label in distinct)
    place = {label: n for n, label in enumerate(sorted(distinct, key=None if numbers else name_of))}
    if not 1 < len(place) <= _MOST_GROUPS:
        remedy = (
            "Merge some, or use regression_fit on a number."
            if len(place) > 1
            else "Use average_fits."
        )
        raise ValueError(
            f"The labels make {len(place)} groups, and 2 to {_MOST_GROUPS} can be compared. "
            f"{remedy}"
        )
    codes = np.fromiter((place.get(label, -1) for label in labels), int, labels.size)
    return {label: np.flatnonzero(codes == n) for label, n in place.items()}


@quiet
def compare_groups(
    data: Any,
    labels: Any,
    failed: ArrayLike | None = None,
    rng: Any = None,
    *,
    workers: Workers = 1,
) -> Groups:
    """Is this lot worse? An answer for each group, and a test of whether they differ.

    Each group has its own average of the models. It also takes the shape of the pooled hazard, at a
    level of its own, as far as that predicts its data as well. So a group with few failures or none
    borrows from the rest, and its `notes` say so.

    Parameters
    ----------
    data, failed
        As in `censored_fit`.
    labels : array_like, or a frame or dict of columns
        Each row's group. Several columns give a group for each combination, labelled by a tuple.
    rng, workers
        As in `average_fits`.

    Returns
    -------
    Groups
        A mapping from each label to an answer, with `pvalue` and `differences`. `forecast`, `save`,
        `plot.survival` and `plot.hazard` take it whole.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> hours = [12, 30, 41, 60, 75, 235, 280, 415, 570, 800]
    >>> groups = bs.compare_groups(hours, list("AAAAABBBBB"))
    >>> list(groups), groups.pvalue < 0.05
    (['A', 'B'], True)
    """
    require_rows_in_order(data)
    return groups_of(as_life_data(data, failed), labels, None, rng, workers)


def groups_of(
    data: LifeData,
    labels: Any,
    resolution: float | None,
    rng: Any,
    workers: Workers,
    pooled: Average | None = None,
) -> Groups:
    check_aligned(times=SimpleNamespace(index=data._index), labels=labels)
    labels, generator = (
        group_labels(labels, data.lower.size),
        np.random.default_rng(0 if rng is None else rng),
    )
    rows = rows_of(labels, data)
    pooled = pooled or average_fits(data, resolution=resolution, rng=generator, workers=workers)
    used, answers = as_rounded(data, resolution).data, {}
    for label, own in rows.items():
        weights, groups, note = _for_one(
            name_of(label), used._rows(own), pooled, generator, workers
        )
        notes = (*note, *pooled._assumed)
        answers[label] = Average(data._rows(own), weights, groups, pooled.resolution, notes, True)
        answers[label]._label = name_of(label)
    return Groups(labels, pooled, answers)


def _for_one(
    name: str, data: LifeData, pooled: Average, rng: np.random.Generator, workers: Workers
) -> tuple[dict[str, float], list[Group], list[str]]:
    sample, failures = Sample.of(data), float(data._units @ data.failed)
    groups, weights = _at_own_level(pooled._groups, sample, failures, rng), {BORROWED: 1.0}
    young = data._end < _MOST_AGES * pooled._seen.end and _shape_pvalue(sample, pooled) > _MISFITS
    if failures >= _FEWEST and data.lower[data._units > 0].any() and not young:
        own = average_fits(data, resolution=0, rng=rng, workers=workers)
        share = float(special.expit(np.nan_to_num(lead(groups, own._groups, sample))))
        weights = {model: (1 - share) * weight for model, weight in own.weights.items()}
        weights, groups = weights | {BORROWED: share}, blend(groups, own._groups, share, rng)
    if not failures:
        note = (
            f"No unit of {name} failed, so it borrows the shape of its hazard from the other "
            "groups, and only the lower ends of the intervals on its life mean much."
        )
    else:
        part = "the" if weights[BORROWED] == 1 else f"{chance(weights[BORROWED])} of the"
        note = (
            f"With {failures:g} failure{'s' * (failures != 1)}, {name} borrows {part} shape of its "
            "hazard from all the groups together; the level is its own."
        )
    return largest_first(weights), groups, [note] * (weights[BORROWED] > _WORTH_SAYING)


def _shape_pvalue(sample: Sample, pooled: Average) -> float:
    """Of a free factor on the pooled hazard in each band of age, against one for all ages."""
    cells = banded(sample, pooled._typical, fewest=_FEWEST)[1]
    gain = cells.gain() - cells.merged(np.zeros(1, int)).gain()
    return float(stats.chi2.sf(2 * gain, max(cells.failures.size - 1, 1)))


def _at_own_level(
    groups: list[Group], sample: Sample, failures: float, rng: np.random.Generator
) -> list[Group]:
    """Each pooled draw, with its hazard multiplied by a ratio that is drawn from these data."""
    loglik = Logliks(Draws(groups), sample.for_sampling(_ROWS))

    def height(log_ratio: Array) -> Array:
        return loglik(np.exp(log_ratio)) + log_prior(log_ratio[:, None] / _SPREAD)

    logs = np.log((failures + 0.5) / (loglik.expected + 0.5))
    heights = height(logs)
    for _ in range(_STEPS):  # of Metropolis's method
        trial = logs + 2.4 * rng.standard_normal(logs.size) / np.sqrt(failures + 0.5)
        accept = -rng.standard_exponential(logs.size) < (reached := height(trial)) - heights
        logs, heights = np.where(accept, trial, logs), np.where(accept, reached, heights)
    ratios = np.split(np.exp(logs), np.cumsum([params.shape[1] for _, params in groups])[:-1])
    return [
        Group(Proportional(model), np.insert(params, -2, own, axis=0))
        for (model, params), own in zip(groups, ratios)
    ]
