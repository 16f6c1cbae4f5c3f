"""An interval in words, with the digits that its width justifies."""

import math

from .._common.digits import rounded
from .intervals import ConfidenceInterval

_MOST_DIGITS = 6


def justified(found: ConfidenceInterval) -> list[str]:
    """The estimate and both ends, down to the first or second digit of the interval's width."""
    values = found.estimate, found.low, found.high
    width, digits = values[2] - values[1], 2
    if 0 < width < math.inf and values[0] > 0:
        digits = math.floor(math.log10(values[0])) - math.floor(math.log10(width / 3)) + 1
    return [rounded(value, min(max(digits, 2), _MOST_DIGITS)) for value in values]


def life_cells(found: ConfidenceInterval, end: float) -> list[str]:
    """An age past the data is the models' guess, so the data give only a bound."""
    best, low, high = justified(found)
    if found.estimate > end:
        return ["past the data", f"at least {low if found.low < end else rounded(end, 4)}"]
    return [best, f"{low} to {high if found.high <= end else 'past the data'}"]
