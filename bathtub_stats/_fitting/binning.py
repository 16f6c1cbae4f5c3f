"""Stand-ins for large samples: a few rows whose likelihood is nearly that of all the rows.

Each bin becomes two rows that keep its first three moments in log time. That is Gauss's rule for
the bin, so the error falls as the fourth power of its width.
"""

import numpy as np

from bathtub_stats._common.numerics import Array

# Intervals share a bin only if their widths, in log time, are within this factor.
_WIDTH_RATIO = 2.0
_NARROW = 0.03  # a width in log time below which an interval acts as an exact time


def bin_starts(size: int, bins: int) -> Array:
    """Where bins start: evenly by rank, and ever closer toward both ends."""
    tail = np.geomspace(1, size / 4, max(bins // 3, 2)).round()
    starts = np.concatenate([np.linspace(0, size - 1, max(bins // 2, 2)), tail, size - tail])
    return np.unique(starts.astype(int))


def bin_edges(times: Array, rows: int) -> Array:
    if times.size <= rows:
        return times
    # Edges that are even in log time stop a bin from bridging a gap between clusters.
    even = np.geomspace(times[0], times[-1], rows // 10)
    return np.append(times[bin_starts(times.size, rows // 2)], even)


def binned_times(times: Array, counts: Array, edges: Array) -> tuple[Array, Array]:
    starts = np.unique(np.searchsorted(times, edges))
    (nodes,), shares = _two_rows_each(counts, starts[starts < times.size], times)
    return nodes, shares


def binned_intervals(lower: Array, upper: Array, counts: Array, rows: int) -> list[Array]:
    """The intervals are sorted by `upper`, and so are their stand-ins."""
    if counts.size <= rows:
        return [lower, upper, counts]
    width = np.where(lower > 0, np.log(upper) - np.log(np.where(lower > 0, lower, 1)), np.inf)
    kind = np.floor(np.log(np.maximum(width, _NARROW)) / np.log(_WIDTH_RATIO))
    groups = [np.flatnonzero(kind == value) for value in np.unique(kind)]
    roots = np.sqrt([group.size for group in groups])
    parts = []
    for group, share in zip(groups, roots / roots.sum()):
        ends = upper[group]
        opened = kind[group[0]] == np.inf
        edges = bin_edges(ends, max(int(rows * share), 8))
        widths = np.ones(ends.size) if opened else width[group]
        starts = np.unique(np.searchsorted(ends, edges))
        (tops, widths), units = _two_rows_each(counts[group], starts, ends, widths)
        parts.append([np.zeros(tops.size) if opened else tops * np.exp(-widths), tops, units])
    joined = np.hstack(parts)
    return list(joined[:, np.argsort(joined[1], kind="stable")])


def _two_rows_each(counts: Array, starts: Array, *columns: Array) -> tuple[list[Array], Array]:
    """Merge each bin by its first column; another follows its regression on that one, in logs."""
    starts = starts[starts < counts.size]
    sizes = np.diff(starts, append=counts.size)
    if not np.any(sizes > 2):
        return list(columns), counts
    total = np.add.reduceat(counts, starts)

    def mean(values: Array) -> Array:
        return np.add.reduceat(counts * values, starts) / total

    logs = [np.log(column) for column in columns]
    offset = logs[0] - np.repeat(mean(logs[0]), sizes)
    square = offset * offset
    variance = np.maximum(mean(square), 1e-300)
    lean = mean(square * offset) / variance / 2
    half = np.sqrt(variance + lean * lean)
    nodes = np.array([lean - half, lean + half])
    units = total * np.array([half + lean, half - lean]) / (2 * half)
    merged = []
    for column, log in zip(columns, logs):
        centre = mean(log)
        slope = mean(offset * (log - np.repeat(centre, sizes))) / variance
        least, most = (f.reduceat(column, starts) for f in (np.minimum, np.maximum))
        merged.append(np.clip(np.exp(centre + slope * nodes), least, most))
    # A bin of one or two rows stays as it is, unmoved by any rounding.
    small = sizes <= 2
    end_rows = np.array([starts, starts + sizes - 1])
    units = np.where(small, counts[end_rows], units)
    kept = (np.array([sizes > 0, sizes > 1]) & (units > 0)).T
    return [np.where(small, c[end_rows], m).T[kept] for c, m in zip(columns, merged)], units.T[kept]
