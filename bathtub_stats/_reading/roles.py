"""Decide which column plays which role."""

from collections.abc import Mapping, Sequence

from . import names, status
from .numbers import is_number
from .table import Table

ROLES = "time", "status", "count", "entry", "start", "end"
NONE = "none"  # as a column's name: the file has no such column


def assign(table: Table, given: Mapping[str, str]) -> dict[str, int]:
    """The index of the column for each role that the table has."""
    header = table.header or []
    roles = {r: _named(table, r, name) for r, name in given.items() if name.casefold() != NONE}
    if len(set(roles.values())) < len(roles):
        raise ValueError("One column is named for two roles. Give each its own.")
    settled = set(given)
    if "time" in roles:
        settled |= {"start", "end"}
    elif {"start", "end"} & set(roles):
        settled |= {"time"}
    guesses = {i: guess for i, name in enumerate(header) if (guess := names.role_of(name))}
    if any(role == "time" for role, _ in guesses.values()):
        # Beside a time, a start and an end that are dates are only extra columns.
        dated = [i for i, (role, _) in guesses.items() if role in ("start", "end")]
        guesses = {
            i: role
            for i, role in guesses.items()
            if i not in dated or any(map(is_number, table.column(i)))
        }
    for role in (role for role in ROLES if role not in settled):
        sureness = {i: s for i, (r, s) in guesses.items() if r == role and i not in roles.values()}
        best = [i for i, sure in sureness.items() if sure == max(sureness.values())]
        if len(best) > 1:
            raise ValueError(
                f"Each of {_shown(table, best)} could be the {role}. Choose one with {role}=."
            )
        if best:
            roles[role] = best[0]
    spare = [index for index in range(len(header)) if index not in roles.values()]
    if not roles and len([name for name in header if name]) == 1:
        return {"time": next(index for index in spare if header[index])}
    _check_times(table, roles)
    if "status" not in {*roles, *given} and "time" in roles:
        roles |= _status_by_values(table, spare)
    if "count" not in {*roles, *given}:
        _check_no_count(table, spare)
    return roles


def _shown(table: Table, indexes: Sequence[int] = ()) -> str:
    return ", ".join(repr(table.name(index)) for index in indexes or range(table.width))


def _named(table: Table, role: str, name: str) -> int:
    matches = [i for i, cell in enumerate(table.header or []) if cell.casefold() == name.casefold()]
    if not matches and name.isdecimal() and 0 < int(name) <= table.width:
        return int(name) - 1
    if len(matches) != 1:
        raise ValueError(
            f"{len(matches) or 'No'} columns match {role}={name!r}. Name one of {_shown(table)}, "
            "or give its number, from 1."
        )
    return matches[0]


def _check_times(table: Table, roles: dict[str, int]) -> None:
    ends = [roles[role] for role in ("start", "end") if role in roles]
    if "time" in roles and ends:
        raise ValueError(
            f"There is a time column and also {_shown(table, ends)}. Name the ages with time= (and "
            "any ages at entry with entry=), or the intervals with start= and end=."
        )
    if "time" not in roles and len(ends) < 2:
        raise ValueError(
            f"No column of times was found among {_shown(table)}. Name it with time=, or name "
            "the two ends of the intervals with start= and end=."
        )
    if ends and "status" in roles:
        start, end = (table.name(index) for index in ends)
        raise ValueError(
            f"{start!r} and {end!r} could be intervals that hold each failure, or, with "
            f"{table.name(roles['status'])!r}, ages at entry and exit. For intervals say "
            f"status={NONE!r}; otherwise entry={start!r} and time={end!r}."
        )


def _status_by_values(table: Table, spare: list[int]) -> dict[str, int]:
    """Taking every unit for a failure would be the worst misreading, so look at the rest."""
    for index in spare:
        name, cells = table.name(index), list(set(table.column(index)))
        if names.normal(name) in names.WEAK_STATUS and status.all_codes(cells):
            return {"status": index}
        codes = set(map(status.code_of, cells))
        flags = len(codes) > 1 and status.all_codes(cells) and codes != {"1", "2"}
        if names.hints_at_status(name) or status.any_word(cells) or flags:
            raise ValueError(
                f"The column {name!r} may say which units failed. If it does, name it with "
                f"status={name!r}; if every row is a failure, say status={NONE!r}."
            )
    return {}


def _check_no_count(table: Table, spare: list[int]) -> None:
    for index in (i for i in spare if names.normal(table.name(i)) in names.WEAK_COUNT):
        name, cells = table.name(index), table.column(index)
        numbering = cells == [str(row + 1) for row in range(len(cells))]
        if all(map(str.isdecimal, cells)) and not numbering:
            raise ValueError(
                f"The column {name!r} may count the units in each row. If it does, name it with "
                f"count={name!r}; if not, say count={NONE!r}."
            )
