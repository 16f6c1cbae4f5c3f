"""One table from the parts of a file: its sheets, its sections, or blocks side by side."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from bathtub_stats._common.notes import Note, Option, joined

from . import judge, names, status
from .numbers import is_value
from .questions import Question
from .source import Row
from .table import Column, Table

_STATES: dict[int | None, str] = {status.FAILED: "failed", status.RUNNING: "running"}
_STILL_RUNNING = re.compile(r"\b(suspensions|in (service|use|operation)|operating|active)\b")
_FAILED = re.compile(r"\b(failed|failures?|returns|returned|claims)\b")


class Part(NamedTuple):
    title: str
    header: list[str]
    rows: list[Row]


def state_of(title: str) -> int | None:
    """Whether a title says that its units failed, or that they still run."""
    code = names.folded(title)
    if status.says_running(code) or _STILL_RUNNING.search(code):
        return status.RUNNING
    return status.FAILED if _FAILED.search(code) else None


def stacked(table: Table, parts: list[Part]) -> Table:
    """The parts' titles become a status, if they say which units failed; or else groups."""
    titles = list(dict.fromkeys(title for part in parts for title in part.header if title))
    rows = []
    owners = []
    for part in parts:
        for line, cells in part.rows:
            by_title = dict(zip(part.header, cells))
            rows.append(Row(line, [by_title.get(title, "") for title in titles]))
            owners.append(part.title)
    table = replace(table, header=titles, rows=rows)
    states = {part.title: state_of(part.title) for part in parts}
    has_status = any(judge.status_(column, {}) >= judge.CLEAR for column in table.columns)
    listed = joined([repr(title) for title in states], ", ", "and")
    if has_status and None not in states.values():
        return table
    if None in states.values():
        if not has_status and status.RUNNING in states.values():
            template = (
                "Of the parts {parts}, some hold running units, and it is not clear what the "
                "others hold. Put them in one table, with a status column."
            )
            raise ValueError(Note(template, parts=listed))
        note = Note("The parts {parts} were read as groups.", parts=listed)
        return replace(table, groups=owners, assumed=(*table.assumed, note))
    rows = [
        Row(line, [*cells, _STATES[states[owner]]]) for (line, cells), owner in zip(rows, owners)
    ]
    note = Note("The titles {parts} were taken to say which units failed.", parts=listed)
    return replace(table, header=[*titles, "status"], rows=rows, assumed=(*table.assumed, note))


def joined_parts(table: Table) -> Table:
    if table.header is None:
        return table
    parts = _blocks(table) or _labelled_blocks(table) or _sections(table)
    return stacked(table, parts) if parts else table


def _only_text(row: Row) -> str | None:
    """The one text of a row that could be a title."""
    texts = set(filter(None, row.cells))
    text = texts.pop() if len(texts) == 1 else None
    return None if text is None or is_value(text) else text


def _blocks(table: Table) -> list[Part]:
    """A header that repeats itself across the page, under a row that names each block."""
    header = table.header or []
    first = next((title for title in header if title), "")
    starts = [index for index, title in enumerate(header) if title == first]
    spans = list(pairwise([*starts, len(header)]))
    headers = [list(filter(None, header[start:stop])) for start, stop in spans]
    if len(spans) < 2 or any(block_header != headers[0] for block_header in headers):
        return []
    above = table.above_header.cells if table.above_header else []
    parts = []
    for number, (start, stop) in enumerate(spans, 1):
        title = next(filter(None, above[start:stop]), "")
        rows = [
            Row(line, cells[start:stop]) for line, cells in table.rows if any(cells[start:stop])
        ]
        parts.append(Part(title or f"block {number}", header[start:stop], rows))
    if len({part.title for part in parts}) < len(parts):
        parts = [part._replace(title=f"block {number}") for number, part in enumerate(parts, 1)]
    return parts


def _labelled_blocks(table: Table) -> list[Part]:
    """The same, where each name carries its block's label: "Hours A", "State A", "Hours B"."""
    columns = [column for column in table.columns if column.title]
    for width in range(2, len(columns) // 2 + 1):
        blocks = [columns[start : start + width] for start in range(0, len(columns), width)]
        labels, headers = zip(*map(_label_and_names, blocks))
        are_alike = all(header == headers[0] and all(header) for header in headers)
        if are_alike and len(set(labels)) == len(labels) and _has_time_and_status(headers[0]):
            return [
                Part(label or "the first block", header, _rows_of(block, table))
                for label, header, block in zip(labels, headers, blocks)
            ]
    return []


def _label_and_names(block: list[Column]) -> tuple[str, list[str]]:
    """The words that all of its titles share, and each title without them."""
    titles = [re.split(r"[\s_.:-]+", column.title) for column in block]
    shared = [word for word in titles[0] if all(word in title for title in titles)]
    rest = [" ".join(word for word in title if word not in shared) for title in titles]
    return " ".join(shared), rest


def _has_time_and_status(header: list[str]) -> bool:
    return {"time", "status"} <= {role[0] for role in map(names.role_of, header) if role}


def _rows_of(block: list[Column], table: Table) -> list[Row]:
    cells = zip(*(column.cells for column in block))
    return [
        Row(row.line, list(block_cells))
        for row, block_cells in zip(table.rows, cells)
        if any(block_cells)
    ]


def _sections(table: Table) -> list[Part]:
    """Each further section has a title, and then the header again; or a title that says enough."""
    header = table.header or []
    plain = list(filter(None, header))
    repeats = [
        n
        for n, row in enumerate(table.rows)
        if row.cells[:1] == header[:1] and list(filter(None, row.cells)) == plain
    ]
    titled = [n - 1 for n in repeats if n and _only_text(table.rows[n - 1])]
    if len(titled) < len(repeats):
        lines = [table.rows[n].line for n in repeats]
        fault = Note(
            "the header is repeated here. If the rows after it are like the others, say {skip}.",
            skip=Option(skip=",".join(map(str, lines))),
        )
        raise Question(fault, {"skip": lines}, row=repeats[0])
    first = _only_text(table.above_header) if table.above_header else None
    if not titled:
        titled = _subheadings(table)
        first = first if first and state_of(first) is not None else "failed"
    if not titled:
        return []
    titles = [first or "the first part", *(_only_text(table.rows[n]) or "" for n in titled)]
    starts = [0, *(n + 1 + (n + 1 in repeats) for n in titled)]
    stops = [*titled, len(table.rows)]
    return [
        Part(title, header, table.rows[start:stop])
        for title, start, stop in zip(titles, starts, stops)
    ]


def _subheadings(table: Table) -> list[int]:
    """The one row of text, among plain times, which says that those after it still run."""
    rows = table.rows[:10_000]
    subheadings = [
        n
        for n, row in enumerate(rows[:-1])
        if n and row.cells[0] and not any(row.cells[1:]) and _only_text(row)
    ]
    if len(subheadings) != 1 or state_of(rows[subheadings[0]].cells[0]) != status.RUNNING:
        return []
    line, (text, *_) = rows[subheadings[0]]
    table.warnings.append(
        Note(
            "The units after {place} ({text!r}) were read as still running. If they failed, say "
            "{skip}.",
            place=table.place(line),
            text=text[:50],
            skip=Option(skip=str(line)),
        )
    )
    return subheadings
