"""The errors that an option can settle."""

from typing import Any, NamedTuple

Settings = dict[str, Any]  # keywords of `read_life_data`


class Question(ValueError):
    """`answers` would each settle it, the likeliest first. `row` is of the table, if it has one."""

    def __init__(self, message: str, *answers: Settings, row: int | None = None) -> None:
        super().__init__(message)
        self.answers, self.row = answers, row


class Offer(NamedTuple):
    """A whole reading that was tried: what it gives, and all the settings for it."""

    gives: str
    settings: Settings


class Unsettled(ValueError):
    """A refusal, with the readings that the file allows."""

    def __init__(self, reason: str, offers: list[Offer]) -> None:
        super().__init__(reason, offers)
        self.reason, self.offers = reason, offers

    def __str__(self) -> str:
        return self.worded(
            self.reason, lambda given: ", ".join(f"{n}={v!r}" for n, v in given.items())
        )

    def worded(self, reason: str, spell: Any) -> str:
        lead = (
            "It can be read in these ways, the likeliest first:"
            if self.offers[1:]
            else "It can be read so:"
        )
        lines = (f"  {offer.gives}: {spell(offer.settings)}" for offer in self.offers)
        return "\n".join([f"{reason} {lead}", *lines])
