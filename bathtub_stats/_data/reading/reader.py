"""The one reader of life-data files."""

import datetime
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import IO, Any

from bathtub_stats._common.notes import Note, joined
from bathtub_stats._common.numerics import quiet
from bathtub_stats._data.life_data import LifeData

from . import source
from .interpret import Reading, interpret
from .offers import Refusal
from .options import Options
from .proposals import Proposal, proposals
from .questions import Question
from .tables import Tables

_TRIALS = 60  # readings that a refusal may try
_TRIALS_IF_LARGE = 8
_LARGE = 20_000  # rows
_IN_ANOTHER_SCRIPT = Note(
    "The text seems to be in a script other than Latin. Name its code page with {option.encoding}."
)


class ReadWarning(UserWarning):
    """A column or a line of a file was left out, or read in one way, and might mean another.

    See Also
    --------
    read_life_data : The function that warns with it.
    """


def read_life_data(
    file: str | os.PathLike[str] | IO[Any] | Mapping[str, Any] | Any,
    *,
    time: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    entry: str | int | None = None,
    mode: str | int | None = None,
    cutoff: str | int | None = None,
    weight: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    failures: str | int | None = None,
    suspensions: str | int | None = None,
    failure_code: str | int | Iterable[str | int] | None = None,
    running_code: str | int | Iterable[str | int] | None = None,
    ignore: str | int | Iterable[str | int] | None = None,
    skip: str | int | Iterable[int] | None = None,
    all_times: bool = False,
    negative_suspensions: bool = False,
    as_of: str | float | datetime.date | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    resolution: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    since: str | int | None = None,
    censor_time: str | int | None = None,
    at_risk: str | int | None = None,
    survivors: str | int | None = None,
    cumulative: str | int | None = None,
    sample_size: int | None = None,
    shipped: str | int | None = None,
    chart: str | None = None,
    group_columns: bool = False,
    rounding: str | None = None,
    unit_id: str | int | Iterable[str | int] | None = None,
    repairs: str | None = None,
    renewal_code: str | int | Iterable[str | int] | None = None,
    start_code: str | int | Iterable[str | int] | None = None,
    log_start: str | datetime.date | None = None,
    dead_on_arrival: bool = False,
    warranty: float | None = None,
) -> LifeData:
    """Read life data from CSV, TSV, a bare list of times, xlsx (with openpyxl) or a frame.

    The encoding, the delimiter, the decimal mark and the columns are found where the file shows
    them. Every column and row is accounted for: one that could change the reading is used, or is
    named in an error or a warning, with the option that settles it.

    Parameters
    ----------
    file : path, open file, pandas or polars frame or series, or dict of columns
        A file has up to 200 MB. A frame's rows are numbered from 0, and a named index is a column.
    time, status, count, entry, mode, cutoff, weight : str or int, optional
        The column for each role: its name, its number from 1, or "none".
    start, end : str or int, optional
        The ends of each failure's interval, an open one blank; or the dates on which each unit
        entered service and failed.
    failures, suspensions : str or int, optional
        Beside ages, how many units failed or were taken off at each. Alone, two lists of times.
    failure_code, running_code : str, int or list of those, optional
        The values in the status column that mean a failure; and those that mean a running unit,
        which without `failure_code` make all the others failures. Each takes one, or a list.
    ignore, skip : str, int or list of those, optional
        Columns to leave out; and lines, by number.
    all_times : bool
        Every cell is a time.
    negative_suspensions : bool
        A negative time is the age of a running unit.
    as_of : date or float, optional
        When the units with no failure date were last seen running. In a log, the date or the age
        to which the units with no end of their own were observed.
    unit : str, optional
        For the ages made from dates ("days" by default) or from durations ("hours").
    date_order : {"dmy", "mdy"}, optional
        Whether dates put the day or the month first, where the dates themselves do not show it.
    resolution : float, optional
        The step to which the failure times were rounded; 0 if they are exact. Ages from dates have
        the dates' own step. The data keep it, and every fit takes each time as its interval. In a
        warranty chart, 0 puts each return at the end of its period.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The file's encoding, such as "cp1251".
    sheet : str, optional
        Which sheet of a workbook to read, if more than one has data; "all" reads them as groups.
    since : str or int, optional
        A column to subtract from `time`, such as a meter's reading, or the year, at installation.
        In a log, "previous" says that each time counts from the unit's repair before.
    censor_time : str or int, optional
        Beside failure times or dates: when the units that have none were last seen.
    at_risk, survivors, cumulative : str or int, optional
        In a table of readouts: the units that began each period, those alive at its end, or the
        failures so far.
    sample_size : int, optional
        The number of units that started a table of readouts, if no column says.
    shipped : str or int, optional
        In a warranty (Nevada) chart, the numbers shipped. The columns after it are the returns.
    chart : {"calendar", "age", "cumulative", "none"}, optional
        Whether those are by calendar period, by period in service, or added up by the latter.
    group_columns : bool
        Each column lists the times of one group.
    rounding : {"nearest", "down", "up"}, optional
        Which way the times were rounded. By default, the most cautious way.
    unit_id : str, int or list of those, optional
        In a log, the column that names the units, if the reader does not find it; or several,
        where names repeat from site to site. "none" says that the file has no such column.
    repairs : {"renew", "minimal", "imperfect", "kijima1", "kijima2"}, optional
        For a log with a row for each repair: each starts a new life; or the unit goes on as old as
        it was; or a fit is to estimate how much it restores, as in `LifeData`. Each stretch between
        repairs becomes a row, which enters late unless it is a new life.
    renewal_code, start_code : str, int or list of those, optional
        In a log, the values in the status column that mark an overhaul, which makes the unit as
        good as new; and those that mark the start of a window of observation.
    log_start : date or "first", optional
        When a log of dates began. With "first", each unit's log begins with its first row.
    dead_on_arrival : bool
        The failures at age 0 never worked. They are counted apart, in `n_dead_on_arrival`.
    warranty : float, optional
        The age after which no failure was reported, so that older units count as running at it.
        A forecast from these data stops there too. inf says that there is no such age.

    Returns
    -------
    LifeData
        From a chart, or from a column or a block for each group, its `groups` has each row's label.

    Raises
    ------
    ValueError
        With the cause, the line and the remedy; and up to five whole readings that were tried, the
        likeliest first, each with its keywords.

    Warns
    -----
    ReadWarning
        For each column or line that might mean something else.

    See Also
    --------
    LifeData : Build the same from arrays.
    report : Read a file, and say what it shows.

    Examples
    --------
    >>> import io
    >>> import bathtub_stats as bs
    >>> bs.read_life_data(io.StringIO("Hours;State;Qty\\n12,5;F;2\\n300;S;8\\n"))
    <LifeData: 10 units, 2 failed, 8 censored>
    """
    reading = read(file, Options.of(locals()))
    for message in reading.warnings:
        warnings.warn(message, ReadWarning, stacklevel=2)
    return reading.data


@quiet
def read(
    file: Any, options: Options, extras: Iterable[str] = (), optional: Collection[str] = ()
) -> Reading:
    """If it refuses a table that can be read in some way, the error lists those ways.

    The `extras` name more columns to read. The table may lack those that are `optional`.
    """
    tables = Tables(file, options.skip)
    extras = list(extras)

    def under(options: Options) -> Reading:
        table = tables.arranged(options)
        absent = tuple(name for name in optional if not table.matching(name))
        present = [name for name in extras if name not in absent]
        return interpret(table, options, present)._replace(absent=absent)

    def other_readings() -> list[Proposal]:
        return _proposals(tables, options)

    first: Reading | ValueError
    try:
        first = under(options)
    except ValueError as error:
        first = error
    if isinstance(first, Reading) and not first.is_doubted:
        return _with_idle_options(first, tables)
    refusal = Refusal(under, options, _TRIALS_IF_LARGE if tables.size > _LARGE else _TRIALS)
    offers = refusal.offers(first, other_readings)
    message = refusal.message(first, offers)
    if _other_encodings(tables, options):
        message = joined([_IN_ANOTHER_SCRIPT, message])
    raise ValueError(message) from None


def _other_encodings(tables: Tables, options: Options) -> list[str]:
    return [] if options.encoding or tables.is_workbook else source.other_encodings(tables.content)


def _proposals(tables: Tables, options: Options) -> list[Proposal]:
    """In the likeliest code page."""
    encodings = _other_encodings(tables, options)
    settings = {"encoding": encodings[0]} if encodings else {}
    options = Options.of(options.as_keywords() | settings)
    try:
        table = tables.arranged(options)
    except Question:
        table = tables.whole(options)
    return [Proposal(0.0, settings).beside(proposal) for proposal in proposals(table, options)]


def _with_idle_options(reading: Reading, tables: Tables) -> Reading:
    if tables.is_workbook:
        return reading
    return reading._replace(idle=reading.idle | {"sheet": "the file is no workbook"})
