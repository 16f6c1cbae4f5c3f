"""A system's parts, and which of them limits its life, as a table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.digits import chance, rounded
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table, encodable
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life

from .parts import OfParts

SYSTEMS = "series", "parallel", "k_out_of_n", "mixture"  # the functions that build them
_EQUAL = 0.01  # shares that differ by less are printed alike
_INDEPENDENT = "The parts fail independently, and are not repaired."


class Assembly(NamedTuple):
    """`function` is the public one that takes these `lives` and `options`."""

    function: str
    lives: Sequence[Any]
    options: dict[str, Any]

    @property
    def parts(self) -> list[Any]:
        """Those that some unit has."""
        weights = np.atleast_1d(self.options.get("weights", np.ones(len(self.lives))))
        return [life for life, weight in zip(self.lives, weights) if weight]

    @property
    def title(self) -> str:
        count = len(self.parts)
        if self.function == "k_out_of_n":
            return f"{self.options['k']} out of {count}"
        return (
            f"mixture of {count}" if self.function == "mixture" else f"{count} in {self.function}"
        )

    @property
    def leaves(self) -> list[Any]:
        """The different lives at the bottom of any nesting."""
        nested = (p._assembly.leaves if hasattr(p, "_assembly") else [p] for p in self.parts)
        return list({id(leaf): leaf for leaves in nested for leaf in leaves}.values())


class KnownSystem(FrozenLifetime):
    """Of known lives. Print it for its parts."""

    @property
    def _assembly(self) -> Assembly:
        function, _, arguments = self.dist._call
        options = {name: value for name, value in arguments.items() if name != "lives"}
        return Assembly(function, arguments["lives"], options)

    def _shares_at(self, age: float) -> list[Array]:
        model: OfParts = self.dist
        return model._shares_at(np.float64(age), ())

    def __str__(self) -> str:
        return encodable(table_of_parts(self, as_life(self)).text())


class _Row(NamedTuple):
    depth: int
    count: int  # type: ignore[assignment]
    life: Any
    share: Array  # of the system's failures; under each draw, if it has draws


def _rows(system: Any, age: float, depth: int = 0, whole: Array = 1.0) -> Iterator[_Row]:
    parts = system._assembly.parts
    shares = system._shares_at(age)
    for key, count in Counter(map(id, parts)).items():
        part = next(part for part in parts if id(part) == key)
        share = whole * sum(share for other, share in zip(parts, shares) if other is part)
        yield _Row(depth, count, part, share)
        if hasattr(part, "_assembly"):
            yield from _rows(part, age, depth + 1, share)


@quiet
def table_of_parts(system: Any, life: Life) -> Table:
    """The shares are those at the B10 life, or where half of all that ever fail have done so."""
    age = float(life.time_at(min(-np.log(0.9), life.cumhazard(np.float64(life.high)) / 2)))
    rows = list(_rows(system, age))
    leaves = system._assembly.leaves
    numbers = {id(leaf): str(number) for number, leaf in enumerate(leaves, 1)}
    cells = [
        [
            numbers.get(id(row.life), ""),
            "  " * row.depth + f"{row.count} x " * (row.count > 1) + _name(row.life),
            f"{np.mean(row.share):.0%}",
        ]
        for row in rows
    ]
    shares = [sum(row.share for row in rows if row.life is leaf) for leaf in leaves]
    notes = [_limit(np.array(np.broadcast_arrays(*shares)), age)] if leaves[1:] else []
    if system._assembly.function != "mixture" or any(row.depth for row in rows):
        notes.append(_INDEPENDENT)
    header = "part", "life", "share"
    return Table(f"System: {system._assembly.title}", header, cells, "<<>", notes)


def _name(life: Any) -> str:
    if hasattr(life, "_assembly"):
        return life._assembly.title
    if hasattr(life, "_label"):
        return life._label
    words = [f"{value:.4g}" for value in getattr(life, "args", ())]
    words += [f"{name}={value:.4g}" for name, value in getattr(life, "kwds", {}).items()]
    return f"{as_life(life).name.partition('(')[0]}({', '.join(words)})"


def _limit(shares: Array, age: float) -> str:
    """From [part], or [part, draw]."""
    means = shares.reshape(len(shares), -1).mean(axis=1)
    leader = int(means.argmax())
    if np.sort(means)[-2] > means[leader] - _EQUAL:
        return f"No one part limits the life more than all others, at an age of {rounded(age)}."
    limit = (
        f"Part {leader + 1} limits the life: it brings about {means[leader]:.0%} of the failures "
        f"at an age of {rounded(age)}."
    )
    if shares.ndim == 1:
        return limit
    return (
        f"{limit} The chance that it leads is {chance(np.mean(shares.argmax(axis=0) == leader))}."
    )
