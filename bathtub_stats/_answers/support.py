"""Whether the data back a claim."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note, joined, kind_of

# A claim is supported if no more of it than this rests on ages at which no unit was observed.
MOST_EXTRAPOLATED = 0.2
_WORTH_SAYING = 0.05  # a smaller part is lost in the width of any interval
EXTRAPOLATED = "extrapolated"  # the kinds of two reasons
BORROWED_AGES = "borrowed ages"


class Support(NamedTuple):
    """Each of the `reasons` is a sentence: why not, or which part the data do not support."""

    supported: bool = True
    reasons: tuple[str, ...] = ()
    extrapolated: float = 0.0  # the share of the claim that is extrapolated
    is_bound: bool = False  # the data bound the life on one side only

    @classmethod
    def of_ages(cls, extrapolated: float, reason: str) -> Self:
        reasons = (reason,) if extrapolated >= _WORTH_SAYING else ()
        return cls(extrapolated <= MOST_EXTRAPOLATED, reasons, extrapolated)

    @classmethod
    def refused(cls, reason: str) -> Self:
        return cls(False, (reason,))

    @classmethod
    def with_caveat(cls, reason: str) -> Self:
        return cls(True, (reason,))

    @classmethod
    def of_bound(cls, reason: str) -> Self:
        return cls(False, (reason,), is_bound=True)

    @classmethod
    def of_parts(cls, parts: Sequence[Self], sizes: Sequence[float]) -> Self:
        """Of a sum, whose parts have these sizes."""
        if len(parts) == 1:
            return parts[0]
        weights = np.add(sizes, 1e-300)
        extrapolated = float(np.average([part.extrapolated for part in parts], weights=weights))
        refused = float(np.average([part.is_refused for part in parts], weights=weights))
        reason = Note(
            "Of this forecast, {share} is extrapolated to ages that such units never reached.",
            kind=EXTRAPOLATED,
            share=chance(extrapolated),
        )
        others = {kind_of(why): why for part in parts for why in part.reasons}
        others.pop(EXTRAPOLATED, None)
        if extrapolated > MOST_EXTRAPOLATED:
            others.pop(BORROWED_AGES, None)
        rest = cls(refused <= MOST_EXTRAPOLATED, tuple(others.values()))
        return cls.of_ages(extrapolated, reason).beside(rest)

    @property
    def is_refused(self) -> bool:
        """For a reason other than its ages."""
        return not self.supported and self.extrapolated <= MOST_EXTRAPOLATED

    @property
    def caveat(self) -> str | None:
        return joined(self.reasons) if self.reasons else None

    def beside(self, other: Self) -> Self:
        """Of a claim that needs both. A reason to refuse it comes first."""
        first, second = (other, self) if self.supported and not other.supported else (self, other)
        return type(self)(
            self.supported and other.supported,
            first.reasons + second.reasons,
            max(self.extrapolated, other.extrapolated),
            self.is_bound or other.is_bound,
        )

    def adding(self, sentence: str) -> Self:
        *others, last = self.reasons
        return self._replace(reasons=(*others, joined([last, sentence])))
