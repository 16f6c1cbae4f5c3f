"""Read, answer, report; and turn every error into a short message."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__, datasets, plot
from .._answers.answer import Answer
from .._common.arguments import number_in
from .._common.text import printable
from .._numerics.domain import NON_NEGATIVE, POSITIVE, REAL, UNIT, Domain
from .._reading.interpret import Reading
from .._reading.options import Options
from .._reading.questions import Unsettled
from .._reading.reader import read
from .._storage.files import write_whole
from ..plot._canvas import check_picture_path, pyplot
from . import covariates, interrupt
from . import reading as as_read
from .findings import Findings, as_json
from .options import COSTS, as_flags, flag, in_flags, parser
from .page import page
from .plans import planners
from .wording import Section

_RANGES = dict.fromkeys(["mission", "acceleration", "forecast", "weibayes", "warranty"], POSITIVE)
_RANGES |= dict.fromkeys(
    [*COSTS, "resolution", "reliability_at", "shipments", "return_cost"], NON_NEGATIVE
)
_RANGES |= {"confidence_level": UNIT, "b_life": Domain(0.0, 100.0), "activation_energy": REAL}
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
        message = in_flags(str(error) or repr(error))
        if isinstance(error, Unsettled):
            message = error.worded(in_flags(error.reason), as_flags)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print(f"{command.prog}: error: {printable(message)}", file=sys.stderr)
        return 1
    return 0


def _check(options: Namespace) -> None:
    """Before any long work."""
    for name, domain in _RANGES.items():
        given = getattr(options, name)
        for value in given if isinstance(given, list) else [given] * (given is not None):
            number_in(flag(name), value, domain)
    if options.at and not covariates.asked_for(options):
        raise ValueError("--at needs --group, --covariate, --arrhenius or --power-law.")
    if not options.arrhenius and (options.degrees or options.activation_energy is not None):
        raise ValueError("--degrees and --activation-energy are for the column of --arrhenius.")
    if options.example and covariates.asked_for(options):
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
    if options.plot:
        _announce("Drawing")
        _overview(found.to_plot(), level).savefig(options.plot)
    if options.report:
        _announce("Writing the page")
        # A colleague need not see the sender's folders.
        write_whole(options.report, page(Path(name).name, doubts, found))
    if options.json:
        facts = {key: getattr(reading, key) for key in _FACTS if reading.columns}
        counts = {key: getattr(data, key) for key in ("n", "n_failed", "n_censored")}
        described = (
            {"source": name}
            | facts
            | counts
            | {"warnings": doubts.parts, "in_words": as_read.rows_in_words(reading)}
        )
        return as_json({"data": described} | found.records)
    opening = Section(
        "",
        [as_read.sentence(name, reading), *(f"  {row}" for row in as_read.rows_in_words(reading))],
    )
    return "\n\n".join(
        filter(None, (s.text() for s in (opening, doubts, *found.sections) if s.parts))
    )


def _overview(drawn: Any, level: float) -> Any:
    if isinstance(drawn, Answer) and (drawn._label == "Weibayes" or not drawn._bounds_only):
        return plot.overview(drawn, confidence_level=level).flat[0].figure
    if isinstance(drawn, Answer):
        return plot.probability(drawn._fit).figure  # type: ignore[attr-defined]
    figure, panels = pyplot().subplots(1, 2, figsize=(12, 4.5), layout="constrained")
    for draw, ax in zip((plot.survival, plot.hazard), panels):
        draw(drawn, confidence_level=level, ax=ax)  # type: ignore[operator]
    return figure


def _load(options: Namespace) -> tuple[str, Reading]:
    if options.example:
        data = getattr(datasets, options.example)()
        return options.example, Reading(data, options.unit)
    piped = options.file in (None, "-")
    name = "standard input" if piped else options.file
    _announce(f"Reading {name}")
    file = sys.stdin.buffer if piped else options.file
    return name, read(file, Options.of(vars(options)), covariates.asked_for(options))


def _announce(activity: str) -> None:
    """One line that rewrites itself, on a terminal only. It needs no optional package."""
    if sys.stderr.isatty():
        print(f"\r{printable(activity)[:60]:60}\r", end="", file=sys.stderr, flush=True)
