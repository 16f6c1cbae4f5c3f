"""Any result as a record: a whole one, a part of one, or a system of those."""

from typing import Any

from scipy import stats

from bathtub_stats._answers.ranking.ranking import Ranking
from bathtub_stats._answers.systems.building import assembled
from bathtub_stats._distributions.constructions.assembly import SYSTEMS, Assembly

from .data import read_data, read_profile, write_profile
from .fields import Stored, choice, of_kind
from .kinds import KINDS
from .models import read_distribution, write_distribution


def write(value: Any) -> tuple[str, Stored]:
    """The kind of the value, and its record.

    That still holds the life data as they are, and any model that has no record of its own.
    """
    if hasattr(value, "_assembly"):
        return "system", _write_system(value._assembly)
    whole, keys = _whole_of(value)
    name, record = _write_whole(whole)
    return name, record | keys


def read(name: str, stored: Stored) -> Any:
    if name == "system":
        return _read_system(stored)
    return _part_of(_read_whole(name, stored), stored)


def _whole_of(value: Any) -> tuple[Any, Stored]:
    """A part of a result is stored as the whole, and the keys that pick it."""
    if competition := getattr(value, "_among_modes", None):
        whole, keys = _whole_of(competition.system)
        return whole, keys | {"mode_there" if "conditions" in keys else "mode": competition.mode}
    if regression := getattr(value, "_regression", None):
        whole, keys = _whole_of(regression)
        conditions = {name: write_profile(given) for name, given in value.conditions.items()}
        return whole, keys | {"conditions": conditions}
    if among_groups := getattr(value, "_whole", None):
        groups, label = among_groups
        return groups, {"group": list(groups).index(label)}
    return value, {}


def _part_of(value: Any, keys: Stored) -> Any:
    if "group" in keys:
        value = list(value.values())[choice("group", keys["group"], range(len(value)))]
    if "mode" in keys:
        value = value[keys["mode"]]
    if "conditions" in keys:
        value = value._at_checked({n: read_profile(c) for n, c in keys["conditions"].items()})
    return value[keys["mode_there"]] if "mode_there" in keys else value


def _write_whole(value: Any) -> tuple[str, Stored]:
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return "distribution", write_distribution(value)
    for name, kind in KINDS.items():
        if isinstance(value, kind.types):
            data = value._data if isinstance(value, Ranking) else getattr(value, "data", value)
            return name, kind.write(value) | {"data": data}
    raise TypeError(
        "save takes life data, a frozen distribution, an answer, a ranking, a regression or "
        f"groups, not a {type(value).__name__}. A plan or an interval can be computed again from "
        "its fit."
    )


def _read_whole(name: str, stored: Stored) -> Any:
    if name == "distribution":
        return read_distribution(stored)
    if name not in KINDS:
        raise ValueError(f"there is no kind of result named {name!r}")
    value = KINDS[name].read(stored, read_data(stored["data"]))
    if not isinstance(value, KINDS[name].types):
        raise ValueError(f"its kind is {name!r}, which does not fit the rest")
    return value


def _write_system(assembly: Assembly) -> Stored:
    """Each result stands once, however many of the parts come from it."""
    leaves = assembly.leaves
    sources = [
        _whole_of(leaf() if isinstance(leaf, stats.rv_continuous) else leaf) for leaf in leaves
    ]
    wholes = list({id(whole): whole for whole, _ in sources}.values())

    def place(life: Any, among: list[Any]) -> int:
        return [id(other) for other in among].index(id(life))

    def structure(assembly: Assembly) -> Stored:
        parts = [
            structure(part._assembly) if hasattr(part, "_assembly") else place(part, leaves)
            for part in assembly.parts
        ]
        options = assembly.options.copy()
        if "weights" in options:
            options["weights"] = [weight for weight in options["weights"] if weight]
        return {"function": assembly.function, "parts": parts, "options": options}

    return {
        "results": [dict(zip(["kind", "contents"], _write_whole(whole))) for whole in wholes],
        "lives": [{"result": place(whole, wholes)} | keys for whole, keys in sources],
        "structure": structure(assembly),
    }


def _read_system(stored: Stored) -> Any:
    wholes = [_read_whole(result["kind"], result["contents"]) for result in stored["results"]]
    leaves = [
        _part_of(wholes[choice("result", life["result"], range(len(wholes)))], life)
        for life in stored["lives"]
    ]

    def built(structure: Stored | int) -> Any:
        if not isinstance(structure, dict):
            return leaves[choice("part", structure, range(len(leaves)))]
        function = choice("structure", structure["function"], SYSTEMS)
        return assembled(function, list(map(built, structure["parts"])), **structure["options"])

    return built(of_kind("structure", stored["structure"], dict))
