"""The errors that an option can settle."""

from typing import Any

Settings = dict[str, Any]  # keywords of `read_life_data`


class Question(ValueError):
    """`answers` would each settle it, the likeliest first. `row` is of the table, if it has one."""

    def __init__(self, message: str, *answers: Settings, row: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.answers = answers
        self.row = row


class Unclear(Question):
    """It is not clear what the columns hold, so other readings of them are worth trying."""


class BadLine(ValueError):
    """A fault in one line of a file, which no option mends."""

    def __init__(self, message: str, line: int, fault: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.line = line
        self.fault = fault or message  # without its line
