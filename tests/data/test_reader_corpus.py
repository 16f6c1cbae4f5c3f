"""What version 0.3 read, it still reads; and what it asked about is never misread."""

import base64
import json
import lzma
from pathlib import Path

import pytest

from tests.stored.outcomes import outcome

CORPUS = json.loads(
    lzma.decompress((Path(__file__).parents[1] / "stored" / "reader-0.3.json.xz").read_bytes())
)
# Here the first offer of 0.3 was one that no person would mean, or went against an option.
TRAPS = {
    "a count that its name does not support": [139, 141, 163, 277, 285, 290, 361],
    "a bad cell, for which other columns were offered": [62, 362, "esc2.csv"],
    "a code that was given, and overruled": [81, 82, 219, 223, 242, 252, 267],
    "a misspelt failure as a running unit": [51],
    "one of two readings that are as good": [59, 72],
}
WITHDRAWN = {n if isinstance(n, str) else f"case {n}" for names in TRAPS.values() for n in names}
NOW_ASKED = {"case 271"}  # 0.3 warned, and left out the units that were taken off
NOW_READ = {"case 346"}  # the date of failure is given, and only one other column has dates


def holds(case):
    kind, rows, _ = outcome(base64.b64decode(case["content"]), case["options"])
    if case["kind"] == "read":
        return (kind, rows) == ("read", case["rows"])
    if case["kind"] == "warned":
        return kind != "asked" and rows == case["rows"]
    return kind != "read" if case["rows"] is None else rows == case["rows"]


@pytest.mark.parametrize("kind", ["read", "warned", "asked"])
def test_the_reader_holds_to_the_corpus(kind):
    cases = [case for case in CORPUS if case["kind"] == kind]
    changed = {case["name"] for case in cases if not holds(case)}
    assert changed == (WITHDRAWN | NOW_ASKED | NOW_READ) & {case["name"] for case in cases}
