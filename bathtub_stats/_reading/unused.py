"""Account for the columns that have no role: name each one that could have changed the reading."""

import numpy as np

from .._common.text import listed
from . import names, status
from .numbers import rough_value
from .options import NONE
from .roles import Roles
from .table import Column, titles

_FEW_CODES = 4  # a status has no more distinct values
_MOST_GROUPS = 12


def _could_be(column: Column, roles: Roles, failed: np.ndarray) -> dict[str, str]:
    """What it could be, and the option that would say so."""
    name, kinds, blank = column.name, len(column.codes) + column.has_blanks, column.has_blanks
    guess, outcome = names.role_of(column.title), names.outcome_of(column.title)
    as_status = {"say which units failed": f"status={name!r}"}
    undecided = roles.open("status") and not roles.dated
    if column.dated:
        return {"show by its blanks which units still run": ""} if undecided and blank else {}
    if not column.numeric:
        says = {c for c in column.distinct[:1000] if status.PHRASES.search(names.folded(c))}
        if any(cell in says and bad for cell, bad in zip(column.cells, failed) if says):
            return {} if roles.options.columns.get("status") == NONE else as_status
        if guess and guess[0] == "count" and roles.open("count"):
            return {"count the units": f"count={name!r}"}
        passive = column.identifies or names.is_condition(name) or names.is_label(name)
        return as_status if undecided and kinds > 1 and not passive else {}
    grouped = column.whole and "group" in names.normal(name).split() and roles.open("count")
    passive = (
        column.identifies
        or (names.is_condition(name) and not grouped)
        or column.calendar == "years"
    )
    denied = guess and roles.options.columns.get(guess[0]) == NONE
    if (passive and not outcome) or denied or (column.codes in ({"0"}, {"1"}) and not blank):
        return {}
    found: dict[str, str] = {}
    usable = not np.any(column.values < 0)
    if kinds <= _FEW_CODES and column.whole and roles.options.columns.get("status") == NONE:
        return {}
    if undecided and kinds <= _FEW_CODES and (status.all_codes(column.codes) or kinds == 2):
        found |= as_status
    timed = guess is not None and guess[0] == "time"
    if column.whole and not (blank or timed) and roles.open("count"):
        found["count the units"] = f"count={name!r}"
    if usable and "weight" in name.casefold() and roles.open("weight"):
        found["weigh the rows"] = f"weight={name!r}"
    if usable and "time" in roles and not column.flags:
        pairs = zip(column.cells[:1000], roles["time"].cells)
        gaps = np.array([rough_value(cell) - rough_value(time) for cell, time in pairs])
        if roles.open("entry") and np.all(gaps < 0):
            found["hold ages at entry"] = f"entry={name!r}"
        if roles.open("cutoff") and np.all(gaps >= 0) and kinds < len(column.cells):
            found["hold cutoffs"] = f"cutoff={name!r}"
        # A vague name, as a patient's "age" is, yields to a column that is named as the time.
        chosen = names.role_of(roles["time"].title)
        outranked = (guess, chosen) == (("time", names.VAGUE), ("time", names.SURE))
        if not column.title:
            found["hold more times"] = "all_times=True" * (len(roles) == 1)
        elif "time" not in roles.options.columns and kinds > 1 and not outranked:
            found["be the time"] = f"time={name!r}"
    if usable and (outcome or (undecided and blank) or ("time" not in roles and not found)):
        found["hold more units"] = ""
    return found


def account_for_columns(roles: Roles, failed: np.ndarray) -> list[str]:
    """`failed` says how each row of the table was read. Returns the columns that are in doubt."""
    doubted = []
    for column in roles.spare:
        if column.filled and (found := _could_be(column, roles, failed)):
            doubted.append(column.name)
            ways = [f"{what} ({how})" if how else what for what, how in found.items()]
            roles.table.warnings.append(
                f"The column {column.name!r} was not used, but it could {listed(ways, 'or')}. If "
                f"it does not, say ignore={column.name!r}."
            )
    count = roles.get("count")
    if count and "count" not in roles.options.columns:
        weak = names.role_of(count.title) == ("count", names.VAGUE)
        one_each = any(c.identifies and c.title for c in roles.spare) and count.codes != {"1"}
        indexes = count.numbers_the_rows and roles.table.header != ["x", "c", "n"]
        level = len(count.codes) == 1 and count.codes != {"1"}
        if (weak and (one_each or indexes or level)) or (
            "0" in count.codes and names.outcome_of(count.title)
        ):
            roles.table.warnings.append(
                f"The column {count.name!r} was read as the number of units in each row. If it is, "
                f"say count={count.name!r}; if not, ignore={count.name!r}."
            )
    return doubted


def doubt_of_ages(roles: Roles) -> str | None:
    """Why the columns that were taken for ages by their names may hold something else."""
    taken = [
        roles[r] for r in ("time", "start", "end") if r in roles and r not in roles.options.columns
    ]
    if roles.dated or "since" in roles or not taken:
        return None
    said = listed(
        [f"{role}={roles[role].name!r}" for role in ("time", "start", "end") if role in roles]
    )
    kinds, (first, *_, last) = {column.calendar for column in taken}, taken * 2
    if len(first.cells) > 1 and kinds in ({"years"}, {"days"}):
        what = "years" if kinds == {"years"} else "a spreadsheet's day numbers"
        return (
            f"The numbers in {titles(taken)} may be {what}, and no ages. If they are ages, say "
            f"{said}."
        )
    follows = (
        len(taken) == 2 and first.sample.size > 2 and np.all(first.sample[1:] == last.sample[:-1])
    )
    steps = last.sample - first.sample
    if (
        follows
        and len(roles) - ("status" in roles) == 2
        and np.unique(steps).size == steps.size
        and not last.has_blanks
    ):
        return (
            f"{titles(taken)} may be readings of a meter, and no ages. If they are ages, say "
            f"{said}."
        )
    return None


def pooled(roles: Roles) -> list[str]:
    """The unused columns that split the rows into a few groups, whose lives may differ."""
    return [
        column.name
        for column in roles.spare
        if column.title and not (column.has_blanks or column.dated)
        if 1 < len(column.distinct) <= min(_MOST_GROUPS, len(column.cells) / 2)
    ]
