"""Read, rank, report; and turn every error into a short message."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .. import __version__, datasets, plot
from .._arguments import number_in
from .._choice.ranking import compare_fits
from .._data.life_data import LifeData
from .._numerics.domain import NON_NEGATIVE, POSITIVE, UNIT
from .._reading.reader import read
from .._reading.roles import ROLES
from ..plot._canvas import check_picture_path
from .findings import Findings, planners
from .options import COSTS, flag, in_flags, parser


def main(arguments: Sequence[str] | None = None) -> int:
    command = parser(__version__)
    options = command.parse_args(arguments)
    if not (options.file or options.example) and sys.stdin.isatty():
        command.error("give a FILE, or try --example aarset")
    try:
        try:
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
        print(f"{command.prog}: error: {in_flags(message)}", file=sys.stderr)
        return 1
    return 0


def _run(options: Namespace) -> str:
    level = number_in("--confidence-level", options.confidence_level, UNIT)
    inputs = {
        name: number_in(flag(name), value, POSITIVE if name == "mission" else NON_NEGATIVE)
        for name in ("mission", *COSTS)
        if (value := getattr(options, name)) is not None
    }
    if options.plot:
        check_picture_path(options.plot)
    data, sentence, facts = _load(options)
    deciders = planners(inputs, float(data.times.max()))
    ranking = compare_fits(data, options.model, options.criterion, _map_with_progress)
    if ranking.best is None:
        reason = ranking.to_records()[0]
        raise ValueError(f"No model can be fitted ({data}). {reason['model']}: {reason['reason']}")
    plans = {name: decide(ranking.best.distribution) for name, decide in deciders.items()}
    findings = Findings(ranking, ranking.best, plans, level, _announce)
    if options.plot:
        _announce("Drawing")
        plot.overview(ranking.best, confidence_level=level).flat[0].figure.savefig(options.plot)
    return findings.json(facts) if options.json else findings.text(sentence)


def _load(options: Namespace) -> tuple[LifeData, str, dict[str, Any]]:
    """The data, and what was read: as a sentence and for JSON."""
    if options.example:
        data = getattr(datasets, options.example)()
        return data, f"Example {options.example}: {data}.", {"source": options.example}
    piped = options.file in (None, "-")
    name = "standard input" if piped else options.file
    _announce(f"Reading {name}")
    columns = {role: getattr(options, role) for role in ROLES}
    hints = options.failure_code, options.decimal, options.encoding, options.sheet
    found = read(sys.stdin.buffer if piped else options.file, columns, *hints)
    sentence = (
        f"Read {found.rows} rows from {name}: {found.data}. Columns: "
        + ", ".join(f"{role} = {column!r}" for role, column in found.columns.items())
        + f"; not used: {', '.join(map(repr, found.ignored))}" * bool(found.ignored)
        + f". Lines skipped as a title: {found.title_lines}" * bool(found.title_lines)
    )
    facts = {key: value for key, value in found._asdict().items() if key != "data"}
    return found.data, sentence + ".", {"source": name} | facts


def _announce(activity: str) -> None:
    """One line that rewrites itself, on a terminal only. It needs no optional package."""
    if sys.stderr.isatty():
        print(f"\r{activity[:60]:60}\r", end="", file=sys.stderr, flush=True)


def _map_with_progress(function: Callable[[Any], Any], dists: Sequence[Any]) -> Iterator[Any]:
    for number, dist in enumerate(dists, 1):
        _announce(f"Fitting {number} of {len(dists)}: {dist.name}")
        yield function(dist)
