"""From a file or a frame to one table of text."""

from dataclasses import replace
from typing import Any

from bathtub_stats._common.notes import Note, Option, joined

from . import frames, header, lists, parts, reshaping, rows, source, splitting
from .numbers import is_value
from .options import ALL_SHEETS, NONE, Options
from .questions import Question
from .source import Row
from .table import Table
from .workbook import sheets_of, which_sheet


class Tables:
    """A file is split again only if the options change how."""

    def __init__(self, file: Any, skip: set[int]) -> None:
        self._frame = frames.frame_table(file, skip) if frames.is_frame(file) else None
        self.content = b"" if self._frame else source.content_of(file)
        self.is_workbook = source.is_workbook(self.content)
        self._skip = skip
        self._split: dict[Any, Table] = {}

    @property
    def size(self) -> int:
        """The rows of the largest table so far."""
        return max((len(table.rows) for table in self._split.values()), default=0)

    def whole(self, options: Options) -> Table:
        key = options.encoding, options.sheet
        if key not in self._split:
            self._split[key] = self._frame or self._from_file(replace(options, skip=self._skip))
        return self._split[key]

    def arranged(self, options: Options) -> Table:
        """Without its notes, with its parts joined, and in a layout that the reader takes."""
        table = self.whole(options)
        has_roles = any(name.casefold() != NONE for name in options.columns.values())
        if late := options.skip - set(table.skipped):
            kept = [n for n, row in enumerate(table.rows) if row.line not in late]
            table = replace(
                table,
                rows=[table.rows[n] for n in kept],
                groups=table.groups and [table.groups[n] for n in kept],
                skipped=[*table.skipped, *late],
            )
            if not kept:
                raise ValueError("No row is left.")
        if options.all_times or (not has_roles and lists.is_titled_grid(table)):
            width = max(len(row.cells) for row in table.rows)
            title = table.header and [" ".join(table.header), *[""] * width]
            return lists.every_cell(rows.without_text(replace(table, header=title)))
        with table.naming_lines():
            table = rows.without_text(parts.joined_parts(table.fresh()))
        if table.header is None:
            return table if has_roles else lists.as_list(table)
        with table.naming_lines():
            return reshaping.reshaped(table)

    def _from_file(self, options: Options) -> Table:
        if self.is_workbook:
            return _from_sheets(sheets_of(self.content, options.sheet), options)
        text = source.decode(self.content, options.encoding)
        if options.skip:
            lines = enumerate(text.split("\n"), 1)
            text = "\n".join("" if number in options.skip else line for number, line in lines)
        text, comments = splitting.without_comments(splitting.without_rules(text))
        table = _table_of(*splitting.split(text, _wanted(options), options.decimal), options)
        table.comments = comments
        return table


def _wanted(options: Options) -> set[str]:
    """The names by which the options point to the header."""
    roles = "time", "start", "end", "failures", "shipped"
    given = (options.columns.get(role, "0") for role in roles)
    return {name.casefold() for name in given if not name.isdecimal()} - {NONE}


def _table_of(lines: list[Row], delimiter: str | None, options: Options) -> Table:
    lines = lists.without_label([row for row in lines if row.line not in options.skip])
    table = header.table_of(lines, _wanted(options), delimiter)
    table.titles = lines[: table.title_lines]
    table.skipped += options.skip
    return table


def _has_values(sheet: list[Row]) -> bool:
    return any(is_value(cell) for row in sheet for cell in row.cells)


def _from_sheets(sheets: dict[str, list[Row]], options: Options) -> Table:
    """Several sheets are one table if their names say which units failed, or if that is asked."""
    if len(sheets) < 2:
        return _table_of(next(iter(sheets.values()), []), None, options)
    with_data = [name for name in sheets if _has_values(sheets[name])]
    if len(with_data) < 2:
        raise Question(which_sheet(list(sheets)), *({"sheet": name} for name in with_data))
    tables = [_table_of(sheets[name], None, options) for name in with_data]
    titles = [set(filter(None, table.header or ())) for table in tables]
    states = {parts.state_of(name) for name in with_data}
    is_by_state = None not in states and len(states) == 2
    if all(titles) and set.intersection(*titles) and (is_by_state or options.sheet == ALL_SHEETS):
        sheet_parts = [
            parts.Part(name, t.header or [], t.rows) for name, t in zip(with_data, tables)
        ]
        return parts.stacked(tables[0], sheet_parts)
    if all(titles) and all(sheet_parts == titles[0] for sheet_parts in titles):
        together = Note("To read them all, as groups, say {all}.", all=Option(sheet=ALL_SHEETS))
        raise Question(joined([which_sheet(list(sheets)), together]), {"sheet": ALL_SHEETS})
    care = "If they hold different units, such as those still running, put them on one sheet first."
    raise ValueError(joined([which_sheet(list(sheets)), care]))
