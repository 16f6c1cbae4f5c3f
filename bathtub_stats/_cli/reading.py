"""What was read, in words, so that a misreading shows at a glance."""

import numpy as np

from .._common.text import Table, listed
from .._reading.interpret import Reading
from .wording import with_unit

_MOST_ROWS = 500


def sentence(name: str, found: Reading) -> str:
    if not found.columns:
        return f"Example {name}: {found.data}."
    return (
        f"Read {found.rows} rows from {name}: {found.data}. Columns: "
        + ", ".join(
            f"{role.replace('_', ' ')} = {column!r}" for role, column in found.columns.items()
        )
        + f"; not used: {', '.join(map(repr, found.ignored))}" * bool(found.ignored)
        + f". Lines skipped as a title: {found.title_lines}" * bool(found.title_lines)
        + f". Left out, by line: {', '.join(map(str, found.skipped_lines[:20]))}"
        * bool(found.skipped_lines)
        + "."
    )


def rows_in_words(found: Reading) -> list[str]:
    """The lines of the first failure, of the first running unit, and of the oldest."""
    data = found.data
    if found.lines is None:
        return []
    present = np.flatnonzero(data.counts > 0)
    failed = data.failed[present]
    rows = [
        *present[failed][:1],
        *present[~failed][:1],
        present[data.times[present].argmax()],
        present[-1],
    ]
    words = []
    for line in sorted(list(dict.fromkeys(found.lines[rows]))[:3]):
        own = np.flatnonzero((found.lines == line) & (data.counts > 0))
        said = [_in_words(found, row) for row in (own if own.size < 4 else own[[0, 1, -1]])]
        said[2:2] = ["more later"] * (own.size > 3)
        words.append(f"line {line}: {listed(said)}")
    return words


def _in_words(found: Reading, row: int) -> str:
    data = found.data
    count, low, high = data.counts[row], data.lower[row], data.upper[row]
    age = with_unit(f"{data.times[row]:.6g}", found.unit)
    if high == np.inf:
        what = f"{'was' if count == 1 else 'were'} still running at {age}"
    else:
        what = f"failed at {age}" if low == high else f"failed between {low:.6g} and {age}"
    more = f" by {data.modes[row]!r}" if data.modes is not None and high < np.inf else ""
    more += f", watched from {data.entry[row]:.6g}" * bool(data.entry[row])
    more += f", seen only if failed by {data.cutoff[row]:.6g}" * bool(data.cutoff[row] < np.inf)
    return f"{count:,} unit{'s' * int(count != 1)} {what}{more}"


def table(found: Reading) -> Table:
    data, first = found.data, slice(_MOST_ROWS)
    shown = data._rows(first)
    ages = [
        f"{low:.10g}" if high in (low, np.inf) else f"{low:.10g} to {high:.10g}"
        for low, high in zip(shown.lower, shown.upper)
    ]
    columns = [] if found.lines is None else [("line", found.lines[first])]
    columns += [
        ("age" + f", {found.unit}" * bool(found.unit), ages),
        ("state", np.where(shown.failed, "failed", "running")),
    ]
    for name, usual in ("counts", 1), ("entry", 0), ("cutoff", np.inf), ("weights", 1):
        if np.any(getattr(data, name) != usual):
            columns.append((name.removesuffix("s"), [f"{v:.10g}" for v in getattr(shown, name)]))
    labels = {
        "name": found.names,
        "mode": data.modes,
        "group": None if found.extras else data.groups,
    }
    columns += [(name, values[first]) for name, values in labels.items() if values is not None]
    columns += [(name, extra.labels[first]) for name, extra in found.extras.items()]
    rows = [
        ["" if cell is None else str(cell) for cell in row] for row in zip(*(v for _, v in columns))
    ]
    cut = [f"These are the first {_MOST_ROWS} of {data.lower.size:,} rows."] * (
        data.lower.size > _MOST_ROWS
    )
    return Table("", [name for name, _ in columns], rows, ">" * len(columns), cut)
