"""What stands against a claim: a reason to refuse it, or ages that the data did not see."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from bathtub_stats._common.digits import chance
from bathtub_stats._common.notes import Note, joined, kind_of

# A claim counts as extrapolated if more of it than this rests on what the data did not see. A
# smaller part would have to be wrong by half before the whole was out by a tenth.
MOST_EXTRAPOLATED = 0.2
_WORTH_SAYING = 0.05  # a smaller part is lost in the width of any interval
EXTRAPOLATED = "extrapolated"  # the kinds of three reasons
BORROWED_AGES = "borrowed ages"
ONE_MODEL = "one model"
_ONE_MODEL = Note(
    "One model knows nothing of its own error there, so the interval leaves that out.",
    kind=ONE_MODEL,
)


class Support(NamedTuple):
    """Each of the `reasons` is a sentence: why not, or which part the data did not see."""

    is_refused: bool = False
    reasons: tuple[str, ...] = ()
    extrapolated: float = 0.0  # the share of the claim that is extrapolated
    is_bound: bool = False  # the data bound the life on one side only
    is_named: bool = False  # the user chose the model, so no interval allows for its error

    @classmethod
    def of_ages(cls, extrapolated: float, reason: str) -> Self:
        return cls(False, (reason,) if extrapolated >= _WORTH_SAYING else (), extrapolated)

    @classmethod
    def refused(cls, reason: str) -> Self:
        return cls(True, (reason,))

    @classmethod
    def with_caveat(cls, reason: str) -> Self:
        return cls(False, (reason,))

    @classmethod
    def of_bound(cls, reason: str) -> Self:
        return cls(True, (reason,), is_bound=True)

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
        is_named = any(part.is_named for part in parts)
        rest = cls(refused > MOST_EXTRAPOLATED, tuple(others.values()), is_named=is_named)
        return cls.of_ages(extrapolated, reason).beside(rest)

    @classmethod
    def weakest(cls, supports: Sequence[Self]) -> Self:
        """Of a claim that needs several lives, such as those of a unit's failure modes."""
        return max(supports, key=lambda s: (not s.supported, s.extrapolated, len(s.reasons)))

    @property
    def is_extrapolated(self) -> bool:
        return self.extrapolated > MOST_EXTRAPOLATED

    @property
    def supported(self) -> bool:
        """The average's intervals widen past the data. A named model's do not."""
        return not (self.is_refused or (self.is_named and self.is_extrapolated))

    @property
    def caveat(self) -> Note | None:
        is_unchecked = self.is_named and self.extrapolated >= _WORTH_SAYING and not self.is_refused
        return joined([*self.reasons, *[_ONE_MODEL] * is_unchecked]) if self.reasons else None

    def beside(self, other: Self) -> Self:
        """Of a claim that needs both. A reason to refuse it comes first."""
        first, second = (other, self) if other.is_refused > self.is_refused else (self, other)
        return type(self)(
            self.is_refused or other.is_refused,
            first.reasons + second.reasons,
            max(self.extrapolated, other.extrapolated),
            self.is_bound or other.is_bound,
            self.is_named or other.is_named,
        )

    def adding(self, sentence: str) -> Self:
        return self._replace(reasons=(*self.reasons, sentence))
