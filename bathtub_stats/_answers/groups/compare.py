"""An answer for each lot, site or other group, and whether they differ."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.average_fits import average_fits
from bathtub_stats._answers.check import Check
from bathtub_stats._answers.fleet import Part, WithOneLife
from bathtub_stats._answers.regression.design import named_columns, require_rows_in_order
from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.columns import as_labels, check_aligned, check_lengths, reject
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._data.resolution import with_rounding

from .borrowing import BORROWED, Lenders, borrowing_notes
from .differences import DIFFERENT, Comparison, Difference

_MOST_GROUPS = 100  # more are serial numbers
_MOST_SAID = 6  # differences


class Groups(Tabular, Mapping[Any, Average]):
    """A mapping from each label to that group's answer. Print it for a summary.

    Attributes
    ----------
    pvalue : float
        Of the test that all the groups have one life. It also sees hazards that cross.
    differences : list
        Where a group clearly differs from the others: its `label`, the ages `start` and `end`, and
        the `ratio` of the failure rates there, with its 95% interval from `low` to `high`. A group
        that is listed is no longer among the others of those after it.
    pooled : Average
        The answer for all the rows together. It also serves a group that has not yet run at all.
    data : LifeData
    """

    def __init__(self, labels: Array, pooled: Average, answers: dict[Any, Average]) -> None:
        self.pooled = pooled
        self.data = pooled.data
        self._labels = labels
        self._answers = answers

    def __getitem__(self, label: Any) -> Average:
        if label not in self._answers:
            raise KeyError(f"There is no group {label!r}; the data have {list(self)}.")
        return self._answers[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @cached_property
    def _comparison(self) -> Comparison:
        return comparison_of(self.pooled, self._labels)

    @property
    def pvalue(self) -> float:
        return self._comparison.pvalue

    @property
    @quiet
    def differences(self) -> list[Difference]:
        return self._comparison.differences()

    def check(self) -> Check:
        """Every group's `check`, in one table."""
        return Check.joined([(name_of(label), self[label].check()) for label in self], len(self))

    def _sets(self) -> Iterator[tuple[str, LifeData, Any]]:
        """Each group's name, rows and life."""
        for label, answer in self.items():
            yield name_of(label), answer.data, answer.distribution

    @property
    def _real_rows(self) -> LifeData:
        return self.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Part]:
        """A group that has not yet run, and a row with no label, have the life of all together."""
        if not are_own and conditions is None:
            raise ValueError("Each row of ages needs its group. Give them with conditions=.")
        labels = self._labels if are_own else group_labels(conditions, rows.size, missing=True)
        answers = [*self.values(), self.pooled]
        numbering = dict.fromkeys([*self._labels, None], len(self))
        numbering.update((label, number) for number, label in enumerate(self))
        numbers = np.array([numbering.get(label, -1) for label in labels])
        reject(numbers < 0, "there is no group {!r}. Correct the label.", labels)
        return [
            WithOneLife(rows[numbers[rows] == number], answers[number]._lives)
            for number in np.unique(numbers[rows])
        ]

    @quiet
    def _overview(self, name: str = "group", level: float = 0.95) -> Table:
        """Lives are given at a percent that most of the groups have reached, and so can be told."""
        reached = np.median([answer.distribution.cdf(answer._seen.end) for answer in self.values()])
        percent = next((percent for percent in (10, 1) if 100 * reached >= percent), 0.1)
        rows = []
        for label, answer in self.items():
            early, late, _ = map(chance, answer.chances.values())
            counts = f"{answer.data._n_units:,}", f"{answer.data.n_failed:,}"
            life = answer._b_life(percent, level).age_cells()
            rows.append([name_of(label), *counts, early, late, *life])
        life_header = (
            Note("B{percent:g} life{in_unit}", percent=percent),
            f"{100 * level:g}% interval",
        )
        header = name, "units", "failed", "early failures", "wear-out", *life_header
        return Table("", header, rows, "<>>>>><")

    def _table(self) -> Table:
        notes: list[str] = [*findings_of(self._comparison)]
        notes += [note for answer in self.values() for note in answer._assumed]
        notes += self.pooled._own_notes()
        if self.pooled._seen.only_failures:
            notes += self.pooled.notes
        title = f"Groups: {self.data}"
        return self._overview()._replace(title=title, notes=list(dict.fromkeys(notes)))


@quiet
def comparison_of(pooled: Answer, labels: Array) -> Comparison:
    data = with_rounding(pooled.data)
    return Comparison({n: data._rows(rows) for n, rows in rows_of(labels, data).items()}, pooled)


@quiet
def findings_of(comparison: Comparison, level: float = 0.95, groups: str = "groups") -> list[Note]:
    """The verdict, and then the largest differences."""
    p = f"p = {comparison.pvalue:.2g}" if comparison.pvalue > 1e-4 else "p under 0.0001"
    verdict = f"Yes ({p})." if comparison.pvalue < DIFFERENT else f"The data do not show it ({p})."
    if not comparison.shares_ages:
        verdict = "The data cannot tell: no two were watched at the same ages."
    findings = [Note("Do the {groups} differ? {verdict}", groups=groups, verdict=verdict)]
    named: set[Any] = set()
    for difference in comparison.differences(level)[:_MOST_SAID]:
        named.add(difference.label)
        rest = [name_of(label) for label in comparison.labels if label not in named]
        other = "the others" if len(named) == 1 else "the rest"
        findings.append(
            difference.sentence(name_of(difference.label), other if rest[1:] else rest[0])
        )
    return findings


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

    Each group has its own average of the models. It also takes the shape that the groups have in
    common, at a level of its own, as far as that predicts its data as well. So a group with few
    failures or none borrows from the rest, and its `notes` say so.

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
    return groups_of(as_life_data(data, failed), labels, rng, workers)


@quiet
def groups_of(
    data: LifeData, labels: Any, rng: Any, workers: Workers, pooled: Average | None = None
) -> Groups:
    check_aligned(times=SimpleNamespace(index=data._index), labels=labels)
    labels = group_labels(labels, data.lower.size)
    data = with_rounding(data)
    parts = {label: data._rows(rows) for label, rows in rows_of(labels, data).items()}
    generator = np.random.default_rng(0 if rng is None else rng)
    pooled = pooled or average_fits(data, rng=generator, workers=workers)
    lenders = Lenders(parts, pooled, generator, workers)
    answers = {}
    for label, part in parts.items():
        weights, draws, lent_to = lenders.answer_for(label)
        notes = borrowing_notes(name_of(label), part, weights[BORROWED])
        answer = Average(part, weights, draws, pooled.resolution, notes, adds_unseen=True)
        answer._label = name_of(label)
        answer._lent_to = lent_to
        answers[label] = answer
    return Groups(labels, pooled, answers)
