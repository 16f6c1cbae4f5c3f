"""The command's flags: the report's options, and those that say where it goes."""

import argparse
from typing import Any, NoReturn

from bathtub_stats import datasets
from bathtub_stats._common.notes import printable
from bathtub_stats._common.version import VERSION
from bathtub_stats._report.keywords import DECISIONS, QUESTIONS, READING, Entry
from bathtub_stats._report.options import flag


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def condition(text: str) -> tuple[str, str]:
    name, value = text.rsplit("=", 1)
    return name.strip(), value.strip()


_KINDS: dict[str, dict[str, Any]] = {
    "number": {"type": float},
    "integer": {"type": int},
    "numbers": {"type": numbers, "action": "extend"},
    "text": {},
    "texts": {"action": "append"},
    "conditions": {"type": condition, "action": "append"},
}
_GROUPS = (
    ("more questions", "Lists have commas, as in 100,500.", QUESTIONS),
    (
        "decisions",
        "A mission gives the most reliable burn-in, and with the time, scrap and failure costs the "
        "cheapest. The planned and failure costs give a replacement age, and all four costs a "
        "joint plan.",
        DECISIONS,
    ),
    (
        "reading",
        "Needed only where the file does not say. COLUMN is a name, a number or 'none'.",
        READING,
    ),
)


def _settings(entry: Entry) -> dict[str, Any]:
    if entry.kind == "switch":
        return {"action": "store_true"}
    settings = _KINDS[entry.kind] | {"metavar": entry.metavar}
    if entry.choices:
        settings["choices"] = entry.choices
        settings["type"] = str.upper if entry.choices[0].isupper() else str
    return settings


def _help(entry: Entry) -> str:
    repeats = "; repeatable" if entry.kind in ("texts", "conditions") else ""
    return entry.help + repeats + ("" if entry.default is None else f"; default: {entry.default}")


def parser() -> argparse.ArgumentParser:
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
    add("--table", metavar="FILE", help="also write every group or running unit to .csv or .xlsx")
    add("--plot", metavar="FILE", help="also save an overview of the answer (needs matplotlib)")
    add("--json", action="store_true", help="print strict JSON, with the whole ranking")
    add("--no-ranking", action="store_true", help="leave the ranking out of the JSON: much faster")
    add("--version", action="version", version=VERSION)
    for title, description, options in _GROUPS:
        group = command.add_argument_group(title, description)
        for name, entry in options.items():
            group.add_argument(flag(name), help=_help(entry), **_settings(entry))
    return command
