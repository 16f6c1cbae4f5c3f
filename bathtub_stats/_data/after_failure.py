"""What happens to a unit when it fails."""

from typing import NamedTuple

from bathtub_stats._common.numerics import Array


class AfterFailure(NamedTuple):
    goes_on: bool  # the unit, or a new one in its place, can fail again
    keeps_age: bool  # it is repaired, so its age runs on, and its failures are counted by age
    assumption: str

    @property
    def renews(self) -> bool:
        return self.goes_on and not self.keeps_age

    def wear_after(self, wear: Array, run: Array) -> Array:
        """The effective age after a failure, from that at the start of the `run` before it."""
        return (wear + run) * self.keeps_age


AFTER_FAILURE = {
    "remove": AfterFailure(False, False, "failed units are not replaced"),
    "renew": AfterFailure(True, False, "each failed unit is replaced by a new one"),
    "minimal": AfterFailure(True, True, "each repair leaves the unit as old as it was"),
}
REPAIRS = "renew", "minimal"  # those that a log can have


def after_failure_of(repairs: str | None) -> AfterFailure:
    return AFTER_FAILURE[repairs or "remove"]
