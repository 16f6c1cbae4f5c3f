"""Readouts: tables of the number at risk, of survivors or of cumulative failures."""

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import reject

ROLES = "at_risk", "survivors", "cumulative"
_SINGLE = 0.7  # if this share of uneven ages have one failure each, they are failure times


def life_table(
    starts: Array | None, ends: Array, given: dict[str, Array], sample_size: int | None
) -> tuple[Array, Array, Array, Array]:
    """Each row's period, the failures within it, and the units that leave at its end.

    `given` has the columns, by role. A period with no `starts` runs from the readout before.
    """
    reject(
        np.diff(ends, prepend=-1) <= 0,
        "the readouts' ages must increase. Sort them, and read one test at a time.",
    )
    at_risk, survivors, cumulative = (given.get(role) for role in ROLES)
    failures = given.get("failures")
    removed = given.get("suspensions", 0 * ends)
    if cumulative is not None:
        failures = np.diff(cumulative, prepend=0)
        reject(failures < 0, "the cumulative failures fall. Correct them.")
    total = sample_size
    if at_risk is not None and (ends.size == 1 or np.ptp(at_risk) == 0):
        total = at_risk[0]  # the sample's size, repeated
        at_risk = None
    if failures is None and survivors is None:
        # Alone, the number at risk is the number alive at each age.
        survivors = at_risk
        at_risk = None
    if failures is None:
        assert survivors is not None
        if at_risk is None and total is None and ends[0] > 0:
            raise ValueError(
                Note(
                    "Give the number of units that started, with {option.sample_size}; it is at "
                    "least {least:g}.",
                    least=survivors[0],
                )
            )
        before = np.append(survivors[0] if total is None else total, survivors[:-1] - removed[:-1])
        failures = (before if at_risk is None else at_risk) - survivors
        reject(failures < 0, "the survivors increase. Correct them.")
    if at_risk is None and survivors is not None:
        at_risk = survivors + failures
    elif at_risk is None and total is not None:
        at_risk = total - np.append(0, np.cumsum(failures + removed)[:-1])
    elif at_risk is None:
        raise ValueError(
            Note(
                "Give the number of units that started, with {option.sample_size}, or their column "
                "with {option.at_risk}."
            )
        )
    leaving = at_risk - failures - np.append(at_risk[1:], 0)
    reject(at_risk < failures, "more units failed than were at risk. Correct one.")
    reject(leaving < 0, "fewer units are left than are at risk in the next row. Correct one.")
    if starts is None:
        starts = np.append(0, ends[:-1])
        steps = np.diff(ends)
        if not ends[0] and failures[0]:  # the ages are those at which the periods begin
            starts = ends
            ends = np.append(ends[1:], ends[-1] + (steps[-1] if steps.size else 1))
        elif failures.min() > 0 and np.mean(failures == 1) > _SINGLE and np.unique(steps).size > 3:
            starts = ends
    return starts, ends, failures, leaving
