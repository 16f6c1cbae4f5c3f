"""What the reader makes of a file, as plain values. `reader-0.3.json.xz` has those of version 0.3."""

import ast
import io
import warnings

import numpy as np

import bathtub_stats as bs


def rows_of(data):
    columns = data.lower, data.upper, data.counts, data.entry, data.cutoff, data.weights
    rows = [" ".join(f"{value:.10g}" for value in row) for row in np.transpose(columns)]
    labels = [list(own) for own in (data.modes, data.groups) if own is not None]
    return [rows, *labels]


def offers_in(message):
    """The keywords of each reading that a refusal offers."""
    lines = [line for line in message.split("\n") if line.startswith("  ") and " failed" in line]
    calls = (ast.parse(f"f({line.partition(': ')[2]})").body[0].value for line in lines)
    return [{word.arg: ast.literal_eval(word.value) for word in call.keywords} for call in calls]


def outcome(content, options):
    """("read" or "warned", the data, the warnings), or ("asked", the first offer's data, the error)."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = bs.read_life_data(io.BytesIO(content), **options)
        except ValueError as error:
            offers = offers_in(str(error))
            first = rows_of(bs.read_life_data(io.BytesIO(content), **offers[0])) if offers else None
            return "asked", first, str(error)
    words = " ".join(str(warning.message) for warning in caught)
    return "warned" if caught else "read", rows_of(data), words
