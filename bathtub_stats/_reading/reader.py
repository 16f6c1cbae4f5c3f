"""The one reader of life-data files."""

import os
from typing import IO, Any, NamedTuple

import numpy as np

from .._arguments import one_of
from .._data.columns import RowError, reject
from .._data.life_data import LifeData
from . import numbers, roles, source, status
from .table import Table, as_list, table_of, text_table


class Reading(NamedTuple):
    data: LifeData
    columns: dict[str, str]  # the name of the column for each role
    ignored: list[str]
    rows: int
    title_lines: int


def read_life_data(
    file: str | os.PathLike[str] | IO[Any],
    *,
    time: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    entry: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    failure_code: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> LifeData:
    """Read life data from CSV, TSV, a bare list of times, or xlsx (which needs openpyxl).

    The encoding, the delimiter, the decimal mark and the columns are found where the file shows
    them. Whatever could be read in two ways raises an error that names the option to give.

    Parameters
    ----------
    file : path or open file
        Up to 200 MB.
    time, status, count, entry, start, end : str or int, optional
        The column for each role: its name, its number from 1, or "none". `start` and `end` bound
        each failure's interval; an open end is blank or ``*``.
    failure_code : str or int, optional
        The value in the status column that means a failure.
    decimal : {".", ","}, optional
    encoding : str, optional
    sheet : str, optional
        Which sheet of a workbook to read, if more than one has data.

    Raises
    ------
    ValueError
        With the cause, the line and the remedy. No row is ever dropped, apart from empty ones
        and a title above the header.

    Examples
    --------
    >>> import io
    >>> import bathtub_stats as bs
    >>> bs.read_life_data(io.StringIO("Hours;State;Qty\\n12,5;F;2\\n300;S;8\\n"))
    <LifeData: 10 units, 2 failed, 8 censored>
    """
    columns = dict(zip(roles.ROLES, (time, status, count, entry, start, end)))
    return read(file, columns, failure_code, decimal, encoding, sheet).data


def read(
    file: Any,
    columns: dict[str, Any],
    failure_code: Any,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Reading:
    given = {role: str(name).strip() for role, name in columns.items() if name is not None}
    wanted = {
        name.casefold()
        for role, name in given.items()
        if role in ("time", "start", "end") and not name.isdecimal()
    }
    decimal = decimal and one_of("decimal", decimal, (".", ","))
    content = source.content_of(file)
    if source.is_workbook(content):
        table = table_of(source.workbook_rows(content, sheet), wanted)
    else:
        table = text_table(source.decode(content, encoding), wanted, decimal)
    if table.header is None and not set(given.values()) - {roles.NONE}:
        table = as_list(table)
    found = roles.assign(table, given)
    if failure_code is not None and "status" not in found:
        raise ValueError("A failure code is given, but no status column. Name it with status=.")
    try:
        data = _life_data(table, found, failure_code, decimal)
    except RowError as error:
        raise ValueError(f"line {table.rows[error.row].line}: {error.fault}") from None
    used = {role: table.name(found[role]) for role in roles.ROLES if role in found}
    ignored = [n for i, n in enumerate(table.header or []) if n and i not in found.values()]
    return Reading(data, used, ignored, len(table.rows), table.title_lines)


def _life_data(
    table: Table, found: dict[str, int], failure_code: Any, decimal: str | None
) -> LifeData:
    cells = {role: table.column(index) for role, index in found.items()}
    failed = None
    if "status" in cells:
        code = None if failure_code is None else str(failure_code)
        failed = status.failed_flags(cells.pop("status"), table.name(found["status"]), code)
    decimal = decimal or numbers.decimal_mark(list(cells.values()), table.delimiter)
    if "time" in cells:
        running = np.array([cell.endswith("+") for cell in cells["time"]])
        if running.any():
            cells["time"] = [cell.removesuffix("+").rstrip() for cell in cells["time"]]
            failed = ~running if failed is None else failed
            reject(running & failed, "the time ends in +, but the status is a failure. Mend one.")
    else:
        is_open = {
            role: np.array([cell.casefold() in numbers.OPEN_ENDS for cell in cells[role]])
            for role in ("start", "end")
        }
        reject(
            is_open["start"] & is_open["end"], "both ends are open. Give one, or delete the row."
        )
        for role, value in ("start", "0"), ("end", "inf"):
            cells[role] = [value if gone else c for c, gone in zip(cells[role], is_open[role])]
    values = {
        r: numbers.parse(column, table.name(found[r]), decimal) for r, column in cells.items()
    }
    counts, entry = values.get("count"), values.get("entry")
    if "time" in values:
        return LifeData(values["time"], failed, counts, entry)
    return LifeData.intervals(values["start"], values["end"], counts, entry)
