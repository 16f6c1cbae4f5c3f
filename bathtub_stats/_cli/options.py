"""The command's flags."""

import argparse
import re
import shlex
from typing import Any, NoReturn

import numpy as np

from .. import datasets
from .._common.text import printable
from .._fitting.verdict import SPACINGS_ADVICE
from .._reading.dates import ORDERS
from .._reading.interpret import Reading
from .._reading.options import CHARTS, ROLES, Options
from .._reading.readouts import ROLES as READOUTS

COVARIATES = "group", "covariate", "arrhenius", "power_law", "activation_energy", "degrees"
COSTS = {
    "time_cost": "of one unit in burn-in, per unit of time",
    "scrap_cost": "of a unit that fails in burn-in",
    "planned_cost": "of a planned replacement",
    "failure_cost": "of a failure in service",
}
# A user's text stands in quotes, and is passed over. A keyword is followed by its value, or by
# nothing.
_QUOTED = r"""(?<![\w=])(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_KEYWORD = re.compile(
    rf"{_QUOTED}|(?<![^ (])({'|'.join([*ROLES, *Options.__dataclass_fields__, 'limit'])})="
    r"""(?:True|('[^']*'|"[^"]*")|(?=[ .,;)]|$))"""
)
_RENAMED = {"limit": "warranty"}
# The library's remedies that have no flag, and what the command can offer in their place.
_PYTHON = {
    SPACINGS_ADVICE: "",
    r",? (or )?hold (some|a parameter) with fixed=,?": "",
    r" Let it vary, with vary=.*one by one\.": " --group compares the groups one by one.",
    r" Set max_time, or weigh the costs\.": "",
    r"\(scipy\.stats\.(\w+)\)": r"(--model \1)",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def condition(text: str) -> tuple[str, str]:
    name, value = text.rsplit("=", 1)
    return name.strip(), value.strip()


def parser(version: str) -> argparse.ArgumentParser:
    command = _Parser(
        prog="bathtub-stats",
        description="Say what life data show: early failures, wear-out, lives and plans.",
        allow_abbrev=False,
    )
    add = command.add_mutually_exclusive_group().add_argument
    add("file", nargs="?", metavar="FILE", help="CSV, TSV, xlsx or a list of times; - for stdin")
    add("--example", choices=datasets.__all__, help="use a bundled data set")
    add = command.add_argument
    add("--report", metavar="FILE", help="also write one self-contained HTML page")
    add("--plot", metavar="FILE", help="also save an overview of the answer (needs matplotlib)")
    add("--json", action="store_true", help="print strict JSON, with the whole ranking")
    add("--confidence-level", type=float, default=0.95, metavar="P", help="default: 0.95")
    add("--version", action="version", version=version)

    add = command.add_argument_group(
        "more questions", "Lists have commas, as in 100,500."
    ).add_argument
    add(
        "--reliability-at",
        type=numbers,
        action="extend",
        metavar="AGES",
        help="the share that survives",
    )
    add("--b-life", type=numbers, action="extend", metavar="PERCENTS", help="B-lives beside B10")
    add(
        "--forecast",
        type=numbers,
        metavar="TIMES",
        help="failures among the running units, within each of those times",
    )
    add("--warranty", type=float, metavar="AGE", help="in a forecast, later failures do not count")
    add(
        "--shipments",
        type=numbers,
        metavar="COUNTS",
        help="new units, as each of its periods begins",
    )
    add("--return-cost", type=float, metavar="COST", help="of each failure in a forecast")
    add("--modes", action="store_true", help="fit each failure mode")
    add("--group", action="append", metavar="COLUMN", help="compare lots or sites; repeatable")
    add(
        "--covariate",
        action="append",
        metavar="COLUMN",
        help="fit its effect on the life; repeatable",
    )
    add("--arrhenius", metavar="COLUMN", help="the same for a temperature")
    add(
        "--degrees",
        type=str.upper,
        choices=["C", "F", "K"],
        help="its scale, if its name does not say",
    )
    add("--activation-energy", type=float, metavar="EV", help="its effect, if that is known")
    add("--power-law", action="append", metavar="COLUMN", help="the same for a voltage or a load")
    add(
        "--at",
        type=condition,
        action="append",
        metavar="COLUMN=VALUE",
        help="conditions of service",
    )
    add(
        "--weibayes",
        type=float,
        metavar="SHAPE",
        help="bound the life for an assumed Weibull shape",
    )
    add("--ranking", action="store_true", help="also rank all the models one by one")
    add("--criterion", choices=["aicc", "aic", "bic"], help="for the ranking; default: aicc")
    add("--model", action="append", metavar="NAME", help="report the best of these; repeatable")

    add = command.add_argument_group(
        "decisions",
        "A mission gives the most reliable burn-in, and with the time, scrap and failure costs the "
        "cheapest. The planned and failure costs give a replacement age, and all four costs a "
        "joint plan.",
    ).add_argument
    add("--mission", type=float, metavar="TIME", help="the length of the mission or warranty")
    for name, meaning in COSTS.items():
        add(flag(name), type=float, metavar="COST", help=meaning)
    add("--acceleration", type=float, metavar="FACTOR", help="how much faster burn-in ages a unit")

    add = command.add_argument_group(
        "reading", "Needed only where the file does not say. COLUMN is a name, a number or 'none'."
    ).add_argument
    for role, meaning in ROLES.items():
        add(flag(role), metavar="COLUMN", help=meaning)
    add("--failure-code", metavar="VALUE", help="the status that means a failure")
    add("--running-code", action="append", metavar="VALUE", help="one that does not; repeatable")
    add("--ignore", action="append", metavar="COLUMN", help="leave a column out; repeatable")
    add("--skip", action="append", metavar="LINES", help="leave lines out, by number")
    add("--all-times", action="store_true", help="every cell is a time")
    add("--negative-suspensions", action="store_true", help="a minus marks a running unit")
    add("--as-of", metavar="DATE", help="when the units with no failure date were last seen")
    add("--unit", help="of the ages; from dates they are in days by default")
    add("--date-order", choices=ORDERS, help="day first, or month first")
    add("--resolution", type=float, metavar="STEP", help="to which times are rounded; 0 if exact")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--sample-size", type=int, metavar="UNITS", help="that started a table of readouts")
    add("--chart", choices=CHARTS, help="how a warranty chart's returns are laid out")
    add("--group-columns", action="store_true", help="each column lists the times of a group")
    add("--sheet", help="which sheet of a workbook")
    return command


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_flags(message: str) -> str:
    """Reword the library's advice, which names keyword arguments, for the command line."""
    for pattern, replacement in _PYTHON.items():
        message = re.sub(pattern, replacement, message)

    def reworded(found: re.Match[str]) -> str:
        name, value = found.groups()
        return f"{flag(_RENAMED.get(name, name))} {value or ''}".rstrip() if name else found[0]

    return _KEYWORD.sub(reworded, message)


def as_flags(settings: dict[str, Any]) -> str:
    """The reader's keywords, as they would be typed."""
    words = []
    for name, given in settings.items():
        for value in given if isinstance(given, list) else [given]:
            text = shlex.quote(str(value))
            joiner = "=" if str(value).startswith("-") else " "
            words.append(flag(name) if value is True else f"{flag(name)}{joiner}{text}")
    return " ".join(words)


def idle_flags(options: argparse.Namespace, reading: Reading, failed: bool) -> list[str]:
    """A sentence for each flag that was given, and has nothing to act on."""
    averaged = failed and not options.model and (options.weibayes is None or options.json)
    at_zero = np.any((reading.data.lower == 0) & (reading.data.upper == options.resolution))
    reasons = {
        "the example is already read": set(ROLES)
        | set(Options.__dataclass_fields__) - {"unit", "resolution"}
        if options.example
        else (),
        "the file has no dates": ("as_of", "date_order") * (not reading.has_dates),
        "the file is no workbook": ("sheet",)
        * (not str(options.file).lower().endswith((".xlsx", ".xlsm", "-", "none"))),
        "the file is no table of readouts": ("sample_size",)
        * (not set(READOUTS) & set(reading.columns)),
        "no unit failed": ("model", "modes", "ranking", "criterion", "at", *COVARIATES)
        * (not failed),
        "only the average takes times as rounded": ("resolution",)
        * bool(options.resolution and not (at_zero or (averaged and not options.modes))),
    }
    idle = {name: why for why, names in reversed(reasons.items()) for name in names}
    return [
        f"{flag(n)} has no effect: {why}."
        for n, why in sorted(idle.items())
        if getattr(options, n, None)
    ]
