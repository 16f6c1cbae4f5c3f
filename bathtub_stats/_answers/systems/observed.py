"""The ages at which a system counts as observed."""

from collections.abc import Iterable

from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.support import Support
from bathtub_stats._common.notes import Note, kind_of
from bathtub_stats._common.numerics import Array
from bathtub_stats._distributions.life import Life


def of_part(number: int, note: str) -> Note:
    return Note("For part {number}: {note}", kind=kind_of(note), number=number, note=note)


def naming(number: int, support: Support) -> Support:
    """With its first reason saying which part it is about."""
    first = [of_part(number, reason) for reason in support.reasons[:1]]
    return support._replace(reasons=(*first, *support.reasons[1:]))


class ObservedParts(ObservedAges):
    """Those that every part's data saw. Its `data` are those of the part that ends first."""

    least_rate = 0.0  # a redundant system can be shown to fail more rarely than any part can

    def __init__(self, parts: dict[int, ObservedAges]) -> None:
        """By the parts' numbers."""
        self._by_part = parts
        first_to_end = min(parts.values(), key=lambda part: part.end)
        super().__init__(first_to_end.data, first_to_end.is_moved)
        self.is_repaired = False
        self.only_failures = any(part.only_failures for part in parts.values())
        # Parts that were never observed at the same ages leave only a sliver.
        self.start = min(max(part.start for part in parts.values()), 0.99 * self.end)

    def _weakest(self, supports: Iterable[Support]) -> Support:
        return Support.weakest(list(map(naming, self._by_part, supports)))

    def support(self, life: Life, since: Array, until: Array, units: Array, claim: str) -> Support:
        parts = self._by_part.values()
        return self._weakest(part.support(life, since, until, units, claim) for part in parts)

    def support_of_repairs(self, since: Array, until: Array, units: Array, claim: str) -> Support:
        parts = self._by_part.values()
        return self._weakest(part.support_of_repairs(since, until, units, claim) for part in parts)

    @property
    def doubt_of_ageing(self) -> Support:
        return self._weakest(part.doubt_of_ageing for part in self._by_part.values())
