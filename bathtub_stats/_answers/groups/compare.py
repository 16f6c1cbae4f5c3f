"""An answer for each lot, site or other group, and whether they differ."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.average_fits import average_fits, checked_data, fit_hierarchy
from bathtub_stats._answers.check import Check
from bathtub_stats._answers.fleet import SharedLife, Subfleet
from bathtub_stats._answers.hierarchy.member import Hierarchy, Member, OfNewGroups
from bathtub_stats._answers.hierarchy.model import Members, members_of
from bathtub_stats._answers.hierarchy.variation import DIFFERENT, Standing, in_words
from bathtub_stats._answers.regression.design import require_rows_in_order
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import chance, counted, factor, p_value
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.columns import reject
from bathtub_stats._data.counting import failures_in
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .differences import Comparison, Difference
from .labels import group_labels, name_of, require_a_few, rows_of

MANY = 12  # with more groups, a summary ranks them and shows the worst
WORST_SHOWN = 10
PULLED = "pulled toward the others"  # the kind of a note
_FEW_FAILURES = 10  # a group with fewer says that it leans on the others
_MOST_SAID = 6  # differences
_ENOUGH_FOR_A_TENTH = 5  # groups: of fewer, "the worst tenth" would be the prior's
# Of two groups, the test that their hazards cross has this share of the risk. The ratio has all of
# it, so that its interval and the verdict agree; its shrinkage toward 1 leaves room for both.
_CROSSING_SHARE = 0.2


class Contrast(NamedTuple):
    """Of two groups: the smaller against the larger, which is its `reference`."""

    group: Any
    reference: Any
    rate: ConfidenceInterval
    life: ConfidenceInterval
    pvalue: float


class Groups(Tabular, Mapping[Any, Average]):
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
    data : LifeData
        All the rows.
    """

    _hierarchy: Hierarchy | None = None  # groups that 0.3 or 0.4 stored have none

    _seed: int | None = None  # for the pooled answer, which is fitted when it is first needed

    def __init__(self, data: LifeData, labels: Array, answers: Mapping[Any, Average]) -> None:
        self.data = data
        self._labels = labels
        self._answers = answers

    @classmethod
    def _of(cls, hierarchy: Hierarchy, labels: Array) -> Self:
        data = hierarchy.common.data
        model = hierarchy.departures.model
        answers = {}
        groups = cls(data, labels, {})
        groups._hierarchy = hierarchy
        for number, (label, rows) in enumerate(rows_of(labels, data).items()):
            place = (0, model.member_of_row[rows[0]]) if groups._are_units else (number, None)
            answers[label] = member = Member(hierarchy, rows, *place)
            member._label = name_of(label)
            member._assumed = _pulled(member._label, member.data)
            member._whole = groups, label
        groups._answers = answers
        return groups

    @classmethod
    def _of_units(cls, answer: Any) -> Self | None:
        """The units of a log as groups, if this answer gives each its own level."""
        if not (isinstance(answer, Member) and answer._has_units and answer._whole is None):
            return None
        groups = cls._of(answer._hierarchy, answer.data.unit_ids)
        groups.pooled = answer
        return groups

    def __getitem__(self, label: Any) -> Average:
        if label not in self._answers:
            raise KeyError(f"There is no group {label!r}; the data have {list(self)[:20]}.")
        return self._answers[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @property
    def _are_units(self) -> bool:
        """Whether the groups are just the units of a log."""
        return bool(self._hierarchy and self._hierarchy.departures.model.group_count == 1)

    @cached_property
    def pooled(self) -> Average:
        if self._hierarchy and self._are_units:
            return Member(self._hierarchy, np.arange(self._labels.size), 0)
        return average_fits(self.data, rng=self._seed)

    @cached_property
    @quiet
    def _comparison(self) -> Comparison:
        data = with_rounding(self.data)
        parts = {label: data._rows(rows) for label, rows in rows_of(self._labels, data).items()}
        if self._hierarchy is None:
            return Comparison(parts, self.pooled)
        dispersion = 1.0 if self._are_units else self._hierarchy.dispersion
        return Comparison(parts, self._hierarchy.common, dispersion)

    @property
    def pvalue(self) -> float:
        if len(self) == 2 and self._hierarchy and self._comparison.shares_ages:
            crossing = self._comparison.pvalue_by_band / _CROSSING_SHARE
            return min(self._contrast(0.95).pvalue, crossing)
        if self._hierarchy and self._are_units:
            return self._hierarchy.pvalue_of_units
        return self._comparison.pvalue

    @property
    def variation(self) -> ConfidenceInterval[float] | None:
        return self._variation(0.95)

    def _variation(self, level: float) -> ConfidenceInterval[float] | None:
        if self._hierarchy is None:
            return None
        departures = self._hierarchy.departures
        draws = departures.between_units if self._are_units else departures.between_groups
        return interval_of_draws(draws, level, "two-sided", None)

    @property
    @quiet
    def differences(self) -> list[Difference]:
        return self._comparison.differences() if self.pvalue < DIFFERENT else []

    @quiet
    def _contrast(self, level: float) -> Contrast:
        """By a normal law on the log of the ratio, so that the interval and the test agree."""
        assert self._hierarchy
        if self._are_units:
            logs = np.diff(self._log_ratios, axis=0)[0]
        else:
            logs = self._hierarchy.departures.second_over_first()
        reference, group = self
        if self[group].data._n_units > self[reference].data._n_units:
            group, reference = self
            logs = -logs
        centre = logs.mean()
        ends = centre + special.ndtri((1 + level) / 2) * logs.std() * np.array([-1, 1, 0])
        low, high, rate = np.exp(ends).tolist()
        longest, shortest, life = np.exp(-ends / self._hierarchy.weibull_shape).tolist()
        return Contrast(
            group,
            reference,
            ConfidenceInterval(low, high, rate, level, "posterior"),
            ConfidenceInterval(shortest, longest, life, level, "posterior"),
            float(2 * special.ndtr(-abs(centre) / logs.std())),
        )

    @cached_property
    def _log_ratios(self) -> Array:
        assert self._hierarchy
        departures = self._hierarchy.departures
        if not self._are_units:
            return departures.group_log_ratios()
        return departures.unit_log_ratios()[[member._unit for member in self.values()]]  # type: ignore[attr-defined]

    def _standing(self, level: float) -> Standing:
        if self._hierarchy is None:
            return Standing(*np.full((4, len(self)), np.nan))
        return Standing.of(self._log_ratios, level)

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
        standings = zip(*(column.tolist() for column in self._standing(level)))
        keys = "rate_ratio", "rate_ratio_low", "rate_ratio_high", "chance_worse"
        return [
            {"group": label, "units": answer.data._n_units, "failures": answer.data.n_failed}
            | answer._b_life(10, level).as_columns("b10")
            | dict(zip(keys, standing))
            for (label, answer), standing in zip(self.items(), standings)
        ]

    def check(self) -> Check:
        """Every group's `check`, in one table.

        Of more than twelve groups, the failures in each band of age are added up.
        """
        if self._hierarchy and self._is_ranked:
            sample = self._hierarchy.departures.weighted_sample()
            return Check.of(sample, self._hierarchy.common._typical)
        # A level that is pulled toward the others' has not been fitted to its own failures.
        fitted = 0 if self._hierarchy else len(self)
        return Check.joined([(name_of(label), self[label].check()) for label in self], fitted)

    def _sets(self) -> Iterator[tuple[str, LifeData, Any]]:
        """Each group's name, rows and life."""
        for label, answer in self.items():
            yield name_of(label), answer.data, answer.distribution

    @property
    def _real_rows(self) -> LifeData:
        return self.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        """A row with no label, or of a group that has not yet run, is of a new group."""
        if are_own and self._are_units:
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

    def _differ(self, level: float) -> bool:
        """The one verdict."""
        return self.pvalue < 1 - level

    @property
    def _hazards_cross(self) -> bool:
        return len({difference.ratio > 1 for difference in self.differences}) > 1

    @quiet
    def _findings(self, level: float = 0.95, groups: str = "groups") -> list[Note]:
        """The verdict, and then how they differ."""
        verdict = "Yes" if self._differ(level) else "The data do not show it"
        verdict += f" ({p_value(self.pvalue)})."
        if not (self._are_units or self._comparison.shares_ages):
            verdict = "The data cannot tell, since no two were observed at the same ages."
        findings = [Note("Do the {groups} differ? {verdict}", groups=groups, verdict=verdict)]
        if len(self) == 2 and self._hierarchy and self._comparison.shares_ages:
            is_by_ratio = self._differ(level) == (self._contrast(level).pvalue < 1 - level)
            if is_by_ratio and not self._hazards_cross:
                return [*findings, self._ratio_in_words(level)]
        if not self._differ(level):
            return findings
        variation = self._variation(level)
        if variation is not None and len(self) >= _ENOUGH_FOR_A_TENTH:
            findings.append(in_words(variation, groups))
        return findings if self._is_ranked else [*findings, *self._differences_in_words(level)]

    def _ratio_in_words(self, level: float) -> Note:
        group, reference, rate, life, _ = self._contrast(level)
        template = "{group} fails at {rate} times the rate of {reference} ({low} to {high})."
        if self.data.repairs != "minimal":
            template += " That is a life {life} times as long ({shortest} to {longest})."
        names = "rate", "low", "high", "life", "shortest", "longest"
        values = rate.estimate, *rate, life.estimate, *life
        numbers: dict[str, Any] = dict(zip(names, map(factor, values)))
        return Note(template, group=name_of(group), reference=name_of(reference), **numbers)

    def _differences_in_words(self, level: float) -> Iterator[Note]:
        named: set[Any] = set()
        for difference in self._comparison.differences(level)[:_MOST_SAID]:
            named.add(difference.label)
            rest = [name_of(label) for label in self if label not in named]
            other = "the others" if len(named) == 1 else "the rest"
            yield difference.sentence(name_of(difference.label), other if rest[1:] else rest[0])

    @property
    def _is_ranked(self) -> bool:
        return bool(self._hierarchy) and (len(self) > MANY or self._are_units)

    @quiet
    def _overview(self, name: str = "group", level: float = 0.95) -> Table:
        """The B-life is one that most of the groups have reached."""
        reached = np.median(
            [answer.distribution.cdf(answer._observed.end) for answer in self.values()]
        )
        percent = next((percent for percent in (10, 1) if 100 * reached >= percent), 0.1)
        by_rate = self.data.repairs == "minimal" and self._hierarchy  # a log has no B-life
        rows = []
        for number, (label, answer) in enumerate(self.items()):
            early, late, _ = map(chance, answer.chances.values())
            counts = f"{answer.data._n_units:,}", f"{answer.data.n_failed:,}"
            if by_rate:
                cells = self._standing(level).cells(number)[:2]
            else:
                cells = answer._b_life(percent, level).age_cells()
            rows.append([name_of(label), *counts, early, late, *cells])
        life_header = (
            "rate / typical" if by_rate else Note("B{percent:g} life{in_unit}", percent=percent),
            f"{100 * level:g}% interval",
        )
        failed = "repairs" if self.data.repairs else "failed"
        header = name, "units", failed, "early failures", "wear-out", *life_header
        return Table("", header, rows, "<>>>>><")

    def _worst(self, name: str = "group", level: float = 0.95) -> tuple[Table, list[Any]]:
        """The table of the worst groups, and their labels."""
        standing = self._standing(level)
        labels = list(self)
        numbers = standing.worst(WORST_SHOWN)
        rows = []
        for number in numbers:
            data = self[labels[number]].data
            counts = [f"{data._n_units:,}", f"{data.n_failed:,}"][self._are_units :]
            rows.append([name_of(labels[number]), *counts, *standing.cells(number)])
        failed = "repairs" if self.data.repairs else "failed"
        header = name, *["units", failed][self._are_units :], *Standing.header(level)
        title = f"The worst {len(rows)} of {len(self):,}"
        return Table(title, header, rows, "<".ljust(len(header), ">")), [
            labels[number] for number in numbers
        ]

    def _table(self) -> Table:
        notes: list[str] = [*self._findings()]
        common = self._hierarchy.common if self._hierarchy else self.pooled
        if not self._is_ranked:
            table = self._overview()
            notes += [note for answer in self.values() for note in answer._assumed]
        else:
            table = self._worst()[0] if self._differ(0.95) else Table("", [], [], "")
            notes.append(PULLED_TOGETHER)
        notes += common.notes if common._observed.only_failures else common._own_notes()
        title = f"{len(self):,} groups: {self.data}"
        return table._replace(title=title, notes=list(dict.fromkeys(notes)))


PULLED_TOGETHER = Note(
    "Each estimate is pulled toward the typical one, the more so the fewer failures it rests on.",
    kind=PULLED,
)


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
    """Is this lot worse? An answer for each group, and a test of whether they differ.

    One hierarchical model fits all the groups, and the data decide how much they share. A group
    with many failures keeps its own shape. One with few or none is pulled toward the rest, and its
    `notes` say so.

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
    given = as_life_data(data, failed)
    given._require_aligned(labels=labels)
    labels = group_labels(labels, given.lower.size)
    members = members_for(given, labels)
    given = checked_data(given, None)
    generator = np.random.default_rng(0 if rng is None else rng)
    hierarchy = fit_hierarchy(given, members, None, generator, workers)
    groups = Groups._of(hierarchy, labels)
    groups._seed = None if rng is None else int(generator.integers(2**53))
    return groups
