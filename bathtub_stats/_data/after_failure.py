"""What happens to a unit when it fails."""

from typing import NamedTuple


class AfterFailure(NamedTuple):
    goes_on: bool  # the unit, or a new one in its place, can fail again
    keeps_age: bool  # it is repaired, so its age runs on, and its failures are counted by age
    assumption: str
    # Kijima's types, of which one holds, if a repair undoes an unknown share of the wear.
    kijima: tuple[int, ...] = ()

    @property
    def renews(self) -> bool:
        return self.goes_on and not self.keeps_age


_IN_PART = "each repair undoes a part of "
AFTER_FAILURE = {
    "remove": AfterFailure(False, False, "failed units are not replaced"),
    "renew": AfterFailure(True, False, "each failed unit is replaced by a new one"),
    "minimal": AfterFailure(True, True, "each repair leaves the unit as old as it was"),
    "imperfect": AfterFailure(True, True, _IN_PART + "the wear", (1, 2)),
    "kijima1": AfterFailure(True, True, _IN_PART + "the wear since the repair before", (1,)),
    "kijima2": AfterFailure(True, True, _IN_PART + "all the wear", (2,)),
}
REPAIRS = tuple(name for name, after in AFTER_FAILURE.items() if after.goes_on)  # of a log
USUAL_REPAIRS = "renew", "minimal"  # the two ends, between which the reader asks


def after_failure_of(repairs: str | None) -> AfterFailure:
    return AFTER_FAILURE[repairs or "remove"]
