"""Turn flags into a report, and every error into a short message."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bathtub_stats import datasets
from bathtub_stats._common.notes import Wording, message_of, printable
from bathtub_stats._common.text import encodable
from bathtub_stats._report.keywords import OPTIONS
from bathtub_stats._report.options import as_flags
from bathtub_stats._report.report import PAGE_SUFFIXES, TABLE_SUFFIXES, Report, check_destination
from bathtub_stats._report.sources import file_of
from bathtub_stats.plot._canvas import picture_suffixes

from . import interrupt
from .flags import parser

_IN_FLAGS = Wording(spell=as_flags, options=OPTIONS)


def main(arguments: Sequence[str] | None = None) -> int:
    command = parser()
    flags = command.parse_args(arguments)
    if not (flags.file or flags.example) and sys.stdin.isatty():
        command.error("give a FILE, or try --example aarset")
    if flags.no_ranking and (flags.ranking or not flags.json):
        command.error("--no-ranking is for --json, and cannot stand beside --ranking")
    try:
        try:
            interrupt.restore()
            output = _run(flags)
        finally:
            _announce("")
        print(encodable(output), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would flush
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        message = _IN_FLAGS.render(message_of(error))
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print(f"{command.prog}: error: {printable(message)}", file=sys.stderr)
        return 1
    return 0


def _run(flags: Namespace) -> str:
    keywords = {name: getattr(flags, name) for name in OPTIONS}
    keywords |= {name: dict(keywords[name] or ()) for name in ("at", "profile")}
    source, name = _source(flags)
    _check_paths(flags, source)
    _announce(f"Reading {name}")
    report = Report(source, keywords, name, _announce)
    if flags.plot:
        _announce("Drawing")
        report._save_overview(flags.plot)
    if flags.report:
        _announce("Writing the page")
        report.save(flags.report)
    if flags.table:
        _announce("Writing the table")
        report.save(flags.table)
    return report._json(ranking=not flags.no_ranking) if flags.json else str(report)


def _check_paths(flags: Namespace, source: Any) -> None:
    """Before any long work."""
    outputs = [(flags.report, PAGE_SUFFIXES), (flags.table, TABLE_SUFFIXES)]
    for path, suffixes in [*outputs, (flags.plot, flags.plot and picture_suffixes())]:
        if path:
            check_destination(path, suffixes, file_of(source))
            if not Path(path).parent.is_dir():
                raise ValueError(f"The folder for {path!r} does not exist.")


def _source(flags: Namespace) -> tuple[Any, str]:
    if flags.example:
        return getattr(datasets, flags.example)(), flags.example
    if flags.file in (None, "-"):
        return sys.stdin.buffer, "standard input"
    return flags.file, flags.file


def _announce(activity: str) -> None:
    """One line that rewrites itself, on a terminal only. It needs no optional package."""
    if sys.stderr.isatty():
        print(f"\r{printable(activity)[:60]:60}\r", end="", file=sys.stderr, flush=True)
