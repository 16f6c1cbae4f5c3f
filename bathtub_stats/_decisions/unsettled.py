"""What would settle a plan that is undecided."""

from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.support import Support
from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import Age, Note, joined
from bathtub_stats._data.counting import failures_in

from .rule import Advice

_OLDER = 1.5  # times the oldest age: wear-out that begins there would have shown by then
_MORE = 2  # times the failures, which narrows an interval by nearly a third


def more_failures(lives: Ensemble) -> str:
    if lives.is_known:
        return ""
    failures = round(failures_in(lives.observed.data))
    template = "More failures would settle it: look again at about {more}."
    return Note(template, more=counted(_MORE * max(failures, 2), "failure"))


def older_units(lives: Ensemble, age: float) -> Note:
    """`age` is that of the best candidate, if it lies past the data."""
    template = "Older units would settle it: look again when the oldest reach {age}."
    return Note(template, age=Age(max(_OLDER * lives.observed.end, age), 2))


def caveat_of(support: Support, advice: Advice, remedy: str) -> str | None:
    """More data of the same kind settle nothing that is refused."""
    if advice != "undecided" or support.is_refused:
        return support.caveat
    return joined([support.caveat, remedy])
