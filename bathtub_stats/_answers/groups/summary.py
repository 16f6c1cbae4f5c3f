"""Whether groups differ and by how much, as numbers and in words."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._answers.hierarchy.hierarchy import Hierarchy
from bathtub_stats._answers.hierarchy.variation import DIFFERENT, Standing, in_words
from bathtub_stats._common.digits import chance, factor, p_value
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .differences import Comparison, Difference, difference_in_words
from .labels import name_of, rows_of

MANY = 12  # with more groups, a summary ranks them and shows the worst
WORST_SHOWN = 10
PULLED = "pulled toward the others"  # the kind of a note
_MOST_SAID = 6  # differences
_ENOUGH_FOR_A_TENTH = 5  # groups: of fewer, "the worst tenth" would be the prior's
# Of two groups, the test that their hazards cross has this share of the risk. The ratio has all of
# it, so that its interval and the verdict agree; its shrinkage toward 1 leaves room for both.
_CROSSING_SHARE = 0.2


PULLED_TOGETHER = Note(
    "Each estimate is pulled toward the typical one, the more so the fewer failures it rests on.",
    kind=PULLED,
)


class Contrast(NamedTuple):
    """Of two groups: the smaller against the larger, which is its `reference`."""

    group: Any
    reference: Any
    rate: ConfidenceInterval
    life: ConfidenceInterval
    pvalue: float


class GroupSummary:
    """Groups that 0.3 or 0.4 stored have no `hierarchy`. `labels` has each row's group."""

    def __init__(self, groups: Any, labels: Array, hierarchy: Hierarchy | None) -> None:
        self._groups = groups
        self.data: LifeData = groups.data
        self.labels = labels
        self.hierarchy = hierarchy

    @property
    def are_units(self) -> bool:
        """Whether the groups are just the units of a log."""
        return bool(self.hierarchy and self.hierarchy.members.group_count == 1)

    @cached_property
    @quiet
    def comparison(self) -> Comparison:
        data = with_rounding(self.hierarchy.common._aged if self.hierarchy else self.data)
        parts = {label: data._rows(rows) for label, rows in rows_of(self.labels, data).items()}
        if self.hierarchy is None:
            return Comparison(parts, self._groups.pooled)
        dispersion = 1.0 if self.are_units else self.hierarchy.dispersion
        return Comparison(parts, self.hierarchy.common, dispersion)

    @property
    def pvalue(self) -> float:
        if len(self._groups) == 2 and self.hierarchy and self.comparison.shares_ages:
            crossing = self.comparison.pvalue_by_band / _CROSSING_SHARE
            return min(self.contrast(0.95).pvalue, crossing)
        if self.hierarchy and self.are_units:
            return self.hierarchy.pvalue_of_units
        return self.comparison.pvalue

    def variation(self, level: float) -> ConfidenceInterval[float] | None:
        if self.hierarchy is None:
            return None
        departures = self.hierarchy.departures
        draws = departures.between_units if self.are_units else departures.between_groups
        return interval_of_draws(draws, level, "two-sided", None)

    @property
    @quiet
    def differences(self) -> list[Difference]:
        return self.comparison.differences() if self.pvalue < DIFFERENT else []

    @quiet
    def contrast(self, level: float) -> Contrast:
        """By a normal law on the log of the ratio, so that the interval and the test agree."""
        assert self.hierarchy
        if self.are_units:
            logs = np.diff(self._log_ratios, axis=0)[0]
        else:
            logs = self.hierarchy.departures.second_over_first()
        reference, group = self._groups
        if self._groups[group].data._n_units > self._groups[reference].data._n_units:
            group, reference = self._groups
            logs = -logs
        centre = logs.mean()
        ends = centre + special.ndtri((1 + level) / 2) * logs.std() * np.array([-1, 1, 0])
        low, high, rate = np.exp(ends).tolist()
        longest, shortest, life = np.exp(-ends / self.hierarchy.weibull_shape).tolist()
        return Contrast(
            group,
            reference,
            ConfidenceInterval(low, high, rate, level, "posterior"),
            ConfidenceInterval(shortest, longest, life, level, "posterior"),
            float(2 * special.ndtr(-abs(centre) / logs.std())),
        )

    @cached_property
    def _log_ratios(self) -> Array:
        assert self.hierarchy
        departures = self.hierarchy.departures
        if not self.are_units:
            return departures.group_log_ratios()
        return departures.unit_log_ratios()[[member._unit for member in self._groups.values()]]

    def standing(self, level: float) -> Standing:
        if self.hierarchy is None:
            return Standing(*np.full((4, len(self._groups)), np.nan))
        return Standing.of(self._log_ratios, level)

    def differ(self, level: float) -> bool:
        """The one verdict."""
        return self.pvalue < 1 - level

    @property
    def hazards_cross(self) -> bool:
        return len({difference.ratio > 1 for difference in self.differences}) > 1

    @quiet
    def findings(self, level: float = 0.95, groups: str = "groups") -> list[Note]:
        """The verdict, and then how they differ."""
        verdict = "Yes" if self.differ(level) else "The data do not show it"
        verdict += f" ({p_value(self.pvalue)})."
        if not (self.are_units or self.comparison.shares_ages):
            verdict = "The data cannot tell, since no two were observed at the same ages."
        findings = [Note("Do the {groups} differ? {verdict}", groups=groups, verdict=verdict)]
        if len(self._groups) == 2 and self.hierarchy and self.comparison.shares_ages:
            is_by_ratio = self.differ(level) == (self.contrast(level).pvalue < 1 - level)
            if is_by_ratio and not self.hazards_cross:
                return [*findings, self._ratio_in_words(level)]
        if not self.differ(level):
            return findings
        variation = self.variation(level)
        if variation is not None and len(self._groups) >= _ENOUGH_FOR_A_TENTH:
            findings.append(in_words(variation, groups))
        return findings if self.is_ranked else [*findings, *self._differences_in_words(level)]

    def _ratio_in_words(self, level: float) -> Note:
        group, reference, rate, life, _ = self.contrast(level)
        template = "{group} fails at {rate} times the rate of {reference} ({low} to {high})."
        if not self.data._is_repaired:
            template += " That is a life {life} times as long ({shortest} to {longest})."
        names = "rate", "low", "high", "life", "shortest", "longest"
        values = rate.estimate, *rate, life.estimate, *life
        numbers: dict[str, Any] = dict(zip(names, map(factor, values)))
        return Note(template, group=name_of(group), reference=name_of(reference), **numbers)

    def _differences_in_words(self, level: float) -> Iterator[Note]:
        named: set[Any] = set()
        for difference in self.comparison.differences(level)[:_MOST_SAID]:
            named.add(difference.label)
            rest = [name_of(label) for label in self._groups if label not in named]
            other = "the others" if len(named) == 1 else "the rest"
            yield difference_in_words(
                difference, name_of(difference.label), other if rest[1:] else rest[0]
            )

    @property
    def is_ranked(self) -> bool:
        return bool(self.hierarchy) and (len(self._groups) > MANY or self.are_units)

    @quiet
    def overview(self, name: str = "group", level: float = 0.95) -> Table:
        """The B-life is one that most of the groups have reached."""
        reached = np.median(
            [answer.distribution.cdf(answer._observed.end) for answer in self._groups.values()]
        )
        percent = next((percent for percent in (10, 1) if 100 * reached >= percent), 0.1)
        by_rate = self.data._is_repaired and self.hierarchy  # a log has no B-life
        rows = []
        for number, (label, answer) in enumerate(self._groups.items()):
            early, late, _ = map(chance, answer.chances.values())
            counts = f"{answer.data._n_units:,}", f"{answer.data.n_failed:,}"
            if by_rate:
                cells = self.standing(level).cells(number)[:2]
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

    def worst(self, name: str = "group", level: float = 0.95) -> tuple[Table, list[Any]]:
        """The table of the worst groups, and their labels."""
        standing = self.standing(level)
        labels = list(self._groups)
        numbers = standing.worst(WORST_SHOWN)
        rows = []
        for number in numbers:
            data = self._groups[labels[number]].data
            counts = [f"{data._n_units:,}", f"{data.n_failed:,}"][self.are_units :]
            rows.append([name_of(labels[number]), *counts, *standing.cells(number)])
        failed = "repairs" if self.data.repairs else "failed"
        header = name, *["units", failed][self.are_units :], *Standing.header(level)
        title = f"The worst {len(rows)} of {len(self._groups):,}"
        return Table(title, header, rows, "<".ljust(len(header), ">")), [
            labels[number] for number in numbers
        ]

    def table(self) -> Table:
        notes: list[str] = [*self.findings()]
        common = self.hierarchy.common if self.hierarchy else self._groups.pooled
        if not self.is_ranked:
            table = self.overview()
            notes += [note for answer in self._groups.values() for note in answer._assumed]
        else:
            table = self.worst()[0] if self.differ(0.95) else Table("", [], [], "")
            notes.append(PULLED_TOGETHER)
        notes += common.notes if common._observed.only_failures else common._own_notes()
        title = f"{len(self._groups):,} groups: {self.data}"
        return table._replace(title=title, notes=list(dict.fromkeys(notes)))
