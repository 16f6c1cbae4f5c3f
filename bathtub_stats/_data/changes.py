"""A group or a stress that changes during a unit's history."""

from typing import Any

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array

from .effective_age import Lives
from .life_data import LifeData


def require_ages_of_changes(data: LifeData, values: Array, what: Any) -> None:
    """A row's value holds since its unit's row before. In a list of repairs, nothing says so.

    The unit had that value at the repair, and may have got it at any time since the last.
    """
    if data._history is None or data._has_windows:
        return
    lives = Lives.of(data)
    after_repair = np.zeros(values.size, bool)
    after_repair[lives.order] = np.roll(data.failed[lives.order], 1)
    unknown = np.flatnonzero(lives.changes(values) & after_repair & (data.lower > data.entry))
    if unknown.size:
        raise ValueError(
            Note(
                "{what} changes during the history of unit {unit!r}, at some age between {start:g} "
                "and {stop:g} that the data do not give. Taking it to change at a repair would "
                "bias the comparison. Give each row a start and a stop age, with a new row at each "
                "change; or leave out the units that moved.",
                what=what,
                unit=data.unit_ids[unknown[0]],  # type: ignore[index]
                start=data.entry[unknown[0]],
                stop=data.lower[unknown[0]],
            )
        )
