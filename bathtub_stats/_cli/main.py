"""Read, answer, report; and turn every error into a short message."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .. import __version__, datasets, plot
from .._common.arguments import number_in
from .._common.text import printable
from .._numerics.domain import NON_NEGATIVE, POSITIVE, UNIT, Domain
from .._reading.options import Options
from .._reading.reader import Reading, read
from .._storage.files import write_whole
from ..plot._canvas import check_picture_path
from . import groups, interrupt
from .findings import Findings, as_json
from .options import COSTS, flag, in_flags, parser
from .page import page
from .plans import planners
from .wording import Section

_RANGES = dict.fromkeys(["mission", "acceleration", "forecast", "weibayes"], POSITIVE)
_RANGES |= dict.fromkeys([*COSTS, "resolution", "reliability_at"], NON_NEGATIVE)
_RANGES |= {"confidence_level": UNIT, "b_life": Domain(0.0, 100.0)}
_FACTS = "columns", "ignored", "rows", "title_lines", "skipped_lines", "unit"


def main(arguments: Sequence[str] | None = None) -> int:
    command = parser(__version__)
    options = command.parse_args(arguments)
    if not (options.file or options.example) and sys.stdin.isatty():
        command.error("give a FILE, or try --example aarset")
    try:
        try:
            interrupt.restore()
            report = _run(options)
        finally:
            _announce("")
        # A column's name may have letters that the terminal's encoding lacks.
        encoding = sys.stdout.encoding or "utf-8"
        print(report.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would flush
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        message = str(error) or repr(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print(f"{command.prog}: error: {printable(in_flags(message))}", file=sys.stderr)
        return 1
    return 0


def _check(options: Namespace) -> None:
    """Before any long work."""
    for name, domain in _RANGES.items():
        given = getattr(options, name)
        for value in given if isinstance(given, list) else [given] * (given is not None):
            number_in(flag(name), value, domain)
    if options.at and not groups.asked_for(options):
        raise ValueError("--at needs --group, --covariate or --arrhenius.")
    if options.example and groups.asked_for(options):
        raise ValueError("The examples have no columns to group by. Give a FILE.")
    if options.plot:
        check_picture_path(options.plot)
    if options.report:
        if Path(options.report).suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"The name {options.report!r} must end in .html.")
        if not Path(options.report).parent.is_dir():
            raise ValueError(f"The folder for {options.report!r} does not exist.")


def _run(options: Namespace) -> str:
    _check(options)
    name, reading = _load(options)
    data, level = reading.data, options.confidence_level
    inputs = {n: value for n in ("mission", *COSTS) if (value := getattr(options, n)) is not None}
    doubts = Section("Check the reading", reading.warnings, is_list=True).reworded()
    try:
        found = Findings(
            reading, options, planners(inputs, data._end, options.acceleration), _announce
        )
    except Exception as error:  # a doubt about the reading may well be the cause
        raise ValueError(" ".join([str(error) or repr(error), *reading.warnings])) from error
    if options.plot and found.answer is not None:
        _announce("Drawing")
        plot.overview(found.answer, confidence_level=level).flat[0].figure.savefig(options.plot)
    if options.report:
        _announce("Writing the page")
        short = Path(name).name  # a colleague need not see the sender's folders
        sentence = _sentence(short, reading)
        write_whole(options.report, page(short, sentence, doubts, found, level, reading.unit))
    if options.json:
        facts = {key: getattr(reading, key) for key in _FACTS if reading.columns}
        counts = {key: getattr(data, key) for key in ("n", "n_failed", "n_censored")}
        described = {"source": name} | facts | counts | {"warnings": doubts.parts}
        return as_json({"data": described} | found.records)
    sections = [Section("", [_sentence(name, reading)]), doubts, *found.sections]
    return "\n\n".join(section.text() for section in sections if section.parts)


def _load(options: Namespace) -> tuple[str, Reading]:
    if options.example:
        data = getattr(datasets, options.example)()
        return options.example, Reading(data, {}, [], 0, 0, [], options.unit, [], [], {})
    piped = options.file in (None, "-")
    name = "standard input" if piped else options.file
    _announce(f"Reading {name}")
    file = sys.stdin.buffer if piped else options.file
    return name, read(file, Options.of(vars(options)), groups.asked_for(options))


def _sentence(name: str, found: Reading) -> str:
    if not found.columns:
        return f"Example {name}: {found.data}."
    return (
        f"Read {found.rows} rows from {name}: {found.data}. Columns: "
        + ", ".join(f"{role} = {column!r}" for role, column in found.columns.items())
        + f"; not used: {', '.join(map(repr, found.ignored))}" * bool(found.ignored)
        + f". Lines skipped as a title: {found.title_lines}" * bool(found.title_lines)
        + f". Left out, by line: {', '.join(map(str, found.skipped_lines[:20]))}"
        * bool(found.skipped_lines)
        + "."
    )


def _announce(activity: str) -> None:
    """One line that rewrites itself, on a terminal only. It needs no optional package."""
    if sys.stderr.isatty():
        print(f"\r{printable(activity)[:60]:60}\r", end="", file=sys.stderr, flush=True)
