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
        if at_risk is None:
            failures = _alive_before(survivors, removed, total, ends[0]) - survivors
        else:
            failures = at_risk - survivors
        reject(failures < 0, "the survivors increase. Correct them.")
    if at_risk is None:
        at_risk = _at_risk(failures, survivors, removed, total)
    leaving = at_risk - failures - np.append(at_risk[1:], 0)
    reject(at_risk < failures, "more units failed than were at risk. Correct one.")
    reject(leaving < 0, "fewer units are left than are at risk in the next row. Correct one.")
    if starts is None:
        starts, ends = _periods(ends, failures)
    return starts, ends, failures, leaving


def _alive_before(survivors: Array, removed: Array, total: float | None, first_age: float) -> Array:
    if total is None and first_age > 0:
        raise ValueError(
            Note(
                "Give the number of units that started, with {option.sample_size}; it is at "
                "least {least:g}.",
                least=survivors[0],
            )
        )
    return np.append(survivors[0] if total is None else total, survivors[:-1] - removed[:-1])


def _at_risk(
    failures: Array, survivors: Array | None, removed: Array, total: float | None
) -> Array:
    if survivors is not None:
        return survivors + failures
    if total is not None:
        return total - np.append(0, np.cumsum(failures + removed)[:-1])
    raise ValueError(
        Note(
            "Give the number of units that started, with {option.sample_size}, or their column "
            "with {option.at_risk}."
        )
    )


def _periods(ages: Array, failures: Array) -> tuple[Array, Array]:
    """The start and the end of each row's period, where the table gives one age for both."""
    steps = np.diff(ages)
    if not ages[0] and failures[0]:  # the ages are those at which the periods begin
        return ages, np.append(ages[1:], ages[-1] + (steps[-1] if steps.size else 1))
    if failures.min() > 0 and np.mean(failures == 1) > _SINGLE and np.unique(steps).size > 3:
        return ages, ages  # they are the times of the failures themselves
    return np.append(0, ages[:-1]), ages
