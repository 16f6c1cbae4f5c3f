"""The command's flags."""

import argparse
import re
from typing import NoReturn

from .. import datasets
from .._reading.roles import ROLES

COSTS = {
    "time_cost": "of one unit in burn-in, per unit of time",
    "scrap_cost": "of a unit that fails in burn-in",
    "planned_cost": "of a planned replacement",
    "failure_cost": "of a failure in service",
}
_READING = *ROLES, "failure_code", "decimal", "encoding", "sheet"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parser(version: str) -> argparse.ArgumentParser:
    command = _Parser(
        prog="bathtub-stats",
        description="Rank bathtub and monotone lifetime models on life data, and report the best.",
        allow_abbrev=False,
    )
    add = command.add_mutually_exclusive_group().add_argument
    add("file", nargs="?", metavar="FILE", help="CSV, TSV, xlsx or a list of times; - for stdin")
    add("--example", choices=datasets.__all__, help="use a bundled data set")
    add = command.add_argument
    add("--model", action="append", metavar="NAME", help="a candidate, ours or scipy's; repeatable")
    add("--criterion", choices=["aicc", "aic", "bic"], default="aicc", help="default: aicc")
    add("--confidence-level", type=float, default=0.95, metavar="P", help="default: 0.95")
    add("--plot", metavar="FILE", help="save an overview of the best fit (needs matplotlib)")
    add("--json", action="store_true", help="print strict JSON")
    add("--version", action="version", version=version)

    add = command.add_argument_group(
        "decisions",
        "A mission gives the most reliable burn-in, and with the time, scrap and failure costs the "
        "cheapest. The planned and failure costs give a replacement age, and all four costs a "
        "joint plan.",
    ).add_argument
    add("--mission", type=float, metavar="TIME", help="the length of the mission or warranty")
    for name, meaning in COSTS.items():
        add(flag(name), type=float, metavar="COST", help=meaning)

    add = command.add_argument_group(
        "reading", "Needed only where the file does not say. COLUMN is a name, a number or 'none'."
    ).add_argument
    meanings = "ages", "failed or running", "units in each row", "ages at entry"
    for role, meaning in zip(ROLES, (*meanings, "intervals' lower ends", "intervals' upper ends")):
        add(flag(role), metavar="COLUMN", help=meaning)
    add("--failure-code", metavar="VALUE", help="the status that means a failure")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--sheet", help="which sheet of a workbook")
    return command


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def in_flags(message: str) -> str:
    """Reword the reader's advice, which names keyword arguments, for the command line."""
    keyword = rf"\b({'|'.join(_READING)})=(?=(\.?[\s),]|\.?$)?)"
    return re.sub(keyword, lambda found: flag(found[1]) + " " * (found[2] is None), message)
