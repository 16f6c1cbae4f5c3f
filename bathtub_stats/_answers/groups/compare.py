"""An answer for each lot, site or other group, and whether they differ."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.average_fits import average_fits, checked_data, fit_hierarchy
from bathtub_stats._answers.check import Check, check_of, joined_checks
from bathtub_stats._answers.fleet import SharedLife, Subfleet
from bathtub_stats._answers.hierarchy.hierarchy import Hierarchy
from bathtub_stats._answers.hierarchy.member import Member, OfNewGroups
from bathtub_stats._answers.hierarchy.model import Members, members_of
from bathtub_stats._answers.regression.design import require_rows_in_order
from bathtub_stats._answers.restoration import Restores
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.changes import require_ages_of_changes
from bathtub_stats._data.columns import reject
from bathtub_stats._data.counting import failures_in
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.sample import Sample

from .differences import Difference
from .labels import as_label, group_labels, name_of, require_a_few, rows_of
from .summary import PULLED, GroupSummary

_FEW_FAILURES = 10  # a group with fewer says that it leans on the others


class Groups(Restores, Tabular, Mapping[Any, Average]):
    """A mapping from each label to that group's answer. Print it for a summary.

    Attributes
    ----------
    pvalue : float
        Of the test that all the groups have one life distribution. It also sees hazards that cross.
    variation : ConfidenceInterval
        The standard deviation of the log hazard between groups, with its 95% interval. It is None
        for groups that were stored by version 0.3 or 0.4.
    differences : list of Difference
        Where a group clearly differs from the others. A group that is listed is no longer among
        the others of those after it.
    pooled : Average
        The answer for all the rows together.
    restoration : ConfidenceInterval or None
        Under imperfect repair, as in `Average`. All the groups share it.
    data : LifeData
        All the rows.

    See Also
    --------
    bathtub_stats.compare_groups : The function that returns it.
    """

    _hierarchy: Hierarchy | None = None  # groups that 0.3 or 0.4 stored have none

    _seed: int | None = None  # for the pooled answer, which is fitted when it is first needed

    def __init__(self, data: LifeData, labels: Array, answers: Mapping[Any, Average]) -> None:
        self.data = data
        self._labels = labels
        self._answers = answers

    def __getitem__(self, label: Any) -> Average:
        key = label if label in self._answers else as_label(label)
        if key not in self._answers:
            raise KeyError(f"There is no group {label!r}; the data have {list(self)[:20]}.")
        return self._answers[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @cached_property
    def _summary(self) -> GroupSummary:
        return GroupSummary(self, self._labels, self._hierarchy)

    @property
    def pvalue(self) -> float:
        """The p-value of the test that all the groups have one life distribution."""
        return self._summary.pvalue

    @property
    def variation(self) -> ConfidenceInterval[float] | None:
        """The standard deviation of the log hazard between groups, with its 95% interval."""
        return self._summary.variation(0.95)

    @property
    def differences(self) -> list[Difference]:
        """The ages at which a group clearly differs from the others."""
        return self._summary.differences

    def _table(self) -> Table:
        return self._summary.table()

    @cached_property
    def pooled(self) -> Average:
        """The answer for all the rows together."""
        if self._hierarchy and self._summary.are_units:
            return Member(self._hierarchy, np.arange(self._labels.size), 0)
        return average_fits(self.data, rng=self._seed)

    @quiet
    def to_records(self, confidence_level: float = 0.95) -> list[dict[str, Any]]:
        """List each group's counts, B10 life and rate, ready for ``pandas.DataFrame``.

        Parameters
        ----------
        confidence_level : float, default: 0.95
            The level of the intervals.

        Returns
        -------
        list of dict
            One for each group, with the keys "group", "units", "failures", "b10", "b10_low",
            "b10_high", "b10_extrapolated", "rate_ratio", "rate_ratio_low", "rate_ratio_high" and
            "chance_worse". The ratio is that of the group's failure rate to the typical group's,
            at the ages at which it was observed.

        See Also
        --------
        Report.to_records : The same, with each group's forecast.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> hours = [12, 30, 41, 60, 75, 235, 280, 415, 570, 800]
        >>> first, second = bs.compare_groups(hours, list("AAAAABBBBB")).to_records()
        >>> first["group"], first["rate_ratio"] > 1 > second["rate_ratio"]
        ('A', True)
        """
        level = number_in("confidence_level", confidence_level, UNIT)
        standings = zip(*(column.tolist() for column in self._summary.standing(level)))
        keys = "rate_ratio", "rate_ratio_low", "rate_ratio_high", "chance_worse"
        return [
            {"group": label, "units": answer.data._n_units, "failures": answer.data.n_failed}
            | answer._b_life(10, level).as_columns("b10")
            | dict(zip(keys, standing))
            for (label, answer), standing in zip(self.items(), standings)
        ]

    def check(self) -> Check:
        """Compare each group's failures with those that its answer expects.

        With more than twelve groups, the failures in each band of age are added up.

        Returns
        -------
        Check
            It has the counts `observed` and `expected`, and the `pvalue`. Print it for a table.

        See Also
        --------
        bathtub_stats.plot.check : Draw it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> groups = bs.compare_groups([12, 30, 41, 60, 235, 280, 415, 570], list("AAAABBBB"))
        >>> groups.check().pvalue > 0.05
        True
        """
        if self._hierarchy and self._summary.is_ranked:
            sample = self._hierarchy.departures.weighted(
                Sample.actuarial(self._hierarchy.common._aged)
            )
            return check_of(sample, self._hierarchy.common._typical)
        # A level that is pulled toward the others' has not been fitted to its own failures.
        fitted = 0 if self._hierarchy else len(self)
        return joined_checks([(name_of(label), self[label].check()) for label in self], fitted)

    def _sets(self) -> Iterator[tuple[str, LifeData, Any]]:
        """Each group's name, rows and life."""
        for label, answer in self.items():
            yield name_of(label), answer._aged, answer.distribution

    @property
    def _real_rows(self) -> LifeData:
        return self.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        """A row with no label, or of a group that has not yet run, is of a new group."""
        if are_own and self._summary.are_units:
            return self.pooled._parts(rows, None, are_own)
        if not are_own and conditions is None:
            raise ValueError("Each row of ages needs its group. Give them with conditions=.")
        labels = self._labels if are_own else group_labels(conditions, rows.size, missing=True)
        numbering = dict.fromkeys([*set(self._labels), None], len(self))
        numbering.update((label, number) for number, label in enumerate(self))
        numbers = np.array([numbering.get(label, -1) for label in labels])
        reject(numbers < 0, "there is no group {!r}. Correct the label.", labels)
        rows = rows[np.argsort(numbers[rows], kind="stable")]
        present, firsts = np.unique(numbers[rows], return_index=True)
        answers = [*self.values(), None]
        sources = np.arange(labels.size) if are_own else None
        return [
            self._part(answers[number], own, sources)
            for number, own in zip(present, np.split(rows, firsts[1:]))
        ]

    def _part(self, answer: Average | None, rows: Array, sources: Array | None) -> Subfleet:
        if isinstance(answer, Member):
            return answer._part(rows, sources)
        if self._hierarchy:
            return OfNewGroups(rows, self._hierarchy)
        return SharedLife(rows, (answer or self.pooled)._ensemble)


def groups_of(hierarchy: Hierarchy, labels: Array) -> Groups:
    data = hierarchy.common.data
    answers = {}
    are_units = hierarchy.members.group_count == 1
    groups = Groups(data, labels, {})
    groups._hierarchy = hierarchy
    groups._restoring = hierarchy.common._restoring
    for number, (label, rows) in enumerate(rows_of(labels, data).items()):
        place = (0, hierarchy.members.of_rows[rows[0]]) if are_units else (number, None)
        answers[label] = member = Member(hierarchy, rows, *place)
        member._label = name_of(label)
        member._assumed += _pulled(member._label, member.data)
        member._whole = groups, label
    groups._answers = answers
    return groups


def groups_of_units(answer: Any) -> Groups | None:
    """The units of a log as groups, if this answer gives each its own level."""
    if not (isinstance(answer, Member) and answer._has_units and answer._whole is None):
        return None
    groups = groups_of(answer._hierarchy, answer.data.unit_ids)
    groups.pooled = answer
    return groups


def _pulled(name: str, data: LifeData) -> tuple[Note, ...]:
    failures = failures_in(data)
    if failures >= _FEW_FAILURES:
        return ()
    note = Note(
        "With {failures}, {name} borrows from the other groups: its estimates are pulled toward "
        "theirs.",
        kind=PULLED,
        name=name,
        failures=counted(failures, "failure") if failures else "no failure",
    )
    return (note,)


def members_for(data: LifeData, labels: Array) -> Members:
    """If each group is one unit of a log, the model is that of the log with no groups."""
    numbers = np.zeros(labels.size, int)
    rows = rows_of(labels, data)
    require_a_few(len(rows))
    for number, own in enumerate(rows.values()):
        numbers[own] = number
    if data.repairs and len(set(zip(labels, data.unit_ids))) == len(set(labels)) == data._n_units:  # type: ignore[arg-type]
        numbers[:] = 0
    return members_of(data, numbers)


@quiet
def compare_groups(
    data: Any,
    labels: Any,
    failed: ArrayLike | None = None,
    rng: Any = None,
    *,
    workers: Workers = 1,
) -> Groups:
    """Give an answer for each lot, site or part, and test whether they differ.

    One hierarchical model fits all the groups, and the data decide how much they share. A group
    with many failures keeps its own shape. One with few or none is pulled toward the rest, and its
    `notes` say so.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    labels : array_like, or a frame or dict of columns
        Each row's group. Several columns give a group for each combination, labelled by a tuple.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    rng : seed or numpy.random.Generator, optional
        Without it, the same data always give the same answer.
    workers : int or map-like callable, default: 1
        The number of processes to use (-1 for all), or a function such as a cluster's ``map``. The
        result does not depend on it.

    Returns
    -------
    Groups
        A mapping from each label to an answer, with `pvalue` and `differences`. `forecast`, `save`,
        `plot.survival` and `plot.hazard` take it whole.

    See Also
    --------
    regression_fit : The effect of a factor or a number, under one model.
    forecast : The failures to expect of every group.

    Notes
    -----
    A group's log hazard is the common one, plus a level, a slope in log age and a smooth departure
    of its own. Those have normal priors, whose spreads are estimated and integrated over. This is a
    global smooth with a factor smooth [1]_.

    References
    ----------
    .. [1] E. J. Pedersen, D. L. Miller, G. L. Simpson and N. Ross, "Hierarchical generalized
       additive models in ecology: an introduction with mgcv", PeerJ, 7, 2019.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> hours = [12, 30, 41, 60, 75, 235, 280, 415, 570, 800]
    >>> groups = bs.compare_groups(hours, list("AAAAABBBBB"))
    >>> list(groups), groups.pvalue < 0.05
    (['A', 'B'], True)
    """
    require_rows_in_order(data)
    given = as_life_data(data, failed)
    given._require_aligned(labels=labels)
    labels = group_labels(labels, given.lower.size)
    require_ages_of_changes(given, labels, "The group")
    members = members_for(given, labels)
    given = checked_data(given, None)
    generator = np.random.default_rng(0 if rng is None else rng)
    hierarchy = fit_hierarchy(given, members, None, generator, workers)
    groups = groups_of(hierarchy, labels)
    groups._seed = None if rng is None else int(generator.integers(2**53))
    return groups
