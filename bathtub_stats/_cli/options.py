"""The command's flags."""

import argparse
import re
from typing import NoReturn

from .. import datasets
from .._common.text import printable
from .._fitting.verdict import SPACINGS_ADVICE
from .._reading.dates import ORDERS
from .._reading.options import ROLES, Options

COSTS = {
    "time_cost": "of one unit in burn-in, per unit of time",
    "scrap_cost": "of a unit that fails in burn-in",
    "planned_cost": "of a planned replacement",
    "failure_cost": "of a failure in service",
}
_KEYWORD = re.compile(
    rf"\b({'|'.join([*ROLES, *Options.__dataclass_fields__])})=(True)?(?=(['\"])?)"
)
# The library's remedies that have no flag, and what the command can offer in their place.
_PYTHON = {
    SPACINGS_ADVICE: "",
    r",? (or )?hold (some|a parameter) with fixed=,?": "",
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
        type=float,
        metavar="TIME",
        help="failures among the running units in that time",
    )
    add("--modes", action="store_true", help="fit each failure mode")
    add("--group", metavar="COLUMN", help="compare lots, sites or other groups")
    add(
        "--covariate",
        action="append",
        metavar="COLUMN",
        help="fit its effect on the life; repeatable",
    )
    add("--arrhenius", metavar="COLUMN", help="the same for a temperature in Celsius")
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
    add("--sheet", help="which sheet of a workbook")
    return command


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_flags(message: str) -> str:
    """Reword the library's advice, which names keyword arguments, for the command line."""
    for pattern, replacement in _PYTHON.items():
        message = re.sub(pattern, replacement, message)
    return _KEYWORD.sub(lambda found: flag(found[1]) + " " * bool(found[3]), message)
