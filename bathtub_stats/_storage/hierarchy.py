"""The members' departures as a record: every draw, at one byte each."""

import base64
import zlib
from typing import Any

import numpy as np

from bathtub_stats._answers.hierarchy.departures import Departures, departures_of
from bathtub_stats._answers.hierarchy.hierarchy import CommonHazard, Hierarchy
from bathtub_stats._answers.hierarchy.level import LevelHazards
from bathtub_stats._answers.hierarchy.model import Members, Model, drifting
from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.compact import Compact
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.sample import Sample

from .fields import Stored, increasing, numbers, of_kind


def _write_bytes(codes: Array) -> str:
    return base64.b64encode(zlib.compress(codes.astype(np.uint8).tobytes(), 1)).decode()


def _read_bytes(name: str, stored: Any, shape: tuple[int, ...]) -> Array:
    size = int(np.prod(shape))
    try:
        packed = base64.b64decode(of_kind(name, stored, str), validate=True)
        codes = zlib.decompressobj().decompress(packed, size + 1)
    except zlib.error:
        codes = b""
    if len(codes) != size:
        raise ValueError(f"its {name} has a length that does not fit the rest")
    return np.frombuffer(codes, np.uint8).reshape(shape)


def _write(value: Compact | Array) -> Any:
    if not isinstance(value, Compact):
        return value
    lowest, steps, codes = value
    return {"lowest": lowest.ravel(), "steps": steps.ravel(), "codes": _write_bytes(codes)}


def _read_compact(name: str, stored: Stored, *shape: int) -> Compact:
    lowest, steps = (
        np.array(stored[part], np.float32).reshape(*shape, 1) for part in Compact._fields[:2]
    )
    if not np.isfinite([lowest, steps]).all():
        raise ValueError(f"its {name} is not finite")
    return Compact(lowest, steps, _read_bytes(name, stored["codes"], (*shape, DRAWS)))


def write_hierarchy(hierarchy: Hierarchy) -> Stored:
    return {name: _write(value) for name, value in hierarchy.departures._asdict().items()} | {
        "level_rates": _write(hierarchy.level.log_rates),
        "are_level": _write_bytes(hierarchy.level.are_chosen),
    }


def read_hierarchy(stored: Stored, common: CommonHazard, members: Members) -> Hierarchy:
    knots = numbers("knots", stored["knots"], (None,), finite=True)
    increasing("knots", np.exp(knots))
    if "curves" not in stored:
        return _drawn_again(stored, common, members, knots)
    edges = np.append(0, increasing("edges", stored["edges"][1:]))
    groups = members.group_count
    units = 0 if members.units is None else members.group_of.size
    shapes = {
        "weights": (edges.size - 1,),
        "typical": (groups, knots.size),
        "if_typical": (groups, knots.size),
        "between_groups": (DRAWS,),
        "between_units": (DRAWS,),
        "typical_member": (knots.size, DRAWS),
        "shapes": (knots.size, len(stored["scales"])),
        "scales": (None, DRAWS),
    }
    departures = Departures(
        knots=knots,
        edges=edges,
        curves=_read_compact("curves", stored["curves"], groups, knots.size),
        unit_levels=_read_compact("unit_levels", stored["unit_levels"], units),
        of_own_units=_read_compact("of_own_units", stored["of_own_units"], groups),
        of_all_units=_read_compact("of_all_units", stored["of_all_units"], groups),
        **{name: numbers(name, stored[name], shape, finite=True) for name, shape in shapes.items()},
    )
    level = LevelHazards(
        _read_compact("level_rates", stored["level_rates"], groups),
        _read_bytes("are_level", stored["are_level"], (groups, DRAWS)).astype(bool),
    )
    return Hierarchy(common, members, departures, level)


def _drawn_again(stored: Stored, common: CommonHazard, members: Members, knots: Array) -> Hierarchy:
    """Version 0.5 stored the common hazard and a seed.

    Its model had no level groups, and its departures levelled off past the data.
    """
    data = common.data
    has_drift = drifting(data, members, with_cut_off=True)
    model = Model(data, Sample.actuarial(data), members, knots, has_drift, keeps_trend=False)
    rng = np.random.default_rng(of_kind("seed", stored["seed"], int))
    departures = departures_of(model, model.sample(rng), rng)
    spreads = numbers("spreads", stored["draws"], (None, DRAWS), finite=True)
    departures = departures._replace(between_groups=spreads[0])
    return Hierarchy(common, members, departures, LevelHazards.none(members.group_count))
