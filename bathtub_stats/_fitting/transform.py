"""The map from the search's unbounded coordinates to a model's parameters."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from bathtub_stats._common.numerics import Array

from .model import Model, parameter_domains
from .parameter_map import Extent, ParameterMap

_RUNAWAY = 2.0  # how far past every start a coordinate must be: a factor of 7 in most parameters


@cache
def _spread_points(dimensions: int) -> Array:
    # A fixed, evenly spread sequence makes every fit repeatable.
    return qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random_base2(13)


def runaway(z: Array, starts: Array) -> Array:
    """For each coordinate: 1 or -1 if it has run off toward a limit on that side, or else 0."""
    return (z > starts.max(axis=0) + _RUNAWAY) * 1.0 - (z < starts.min(axis=0) - _RUNAWAY)


@dataclass(frozen=True)
class Transform:
    """A point `z` has one entry for each of `axes`; many points are rows of an array."""

    model: Model
    extent: Extent
    held: dict[str, float]
    pinned: dict[str, float] = field(default_factory=dict)  # coordinates that do not move

    _picker: ClassVar[type[ParameterMap]] = ParameterMap

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter_domains(self.model))

    @cached_property
    def axes(self) -> tuple[str, ...]:
        return tuple(n for n in self.names if n not in self.held and n not in self.pinned)

    @cached_property
    def own_axes(self) -> tuple[str, ...]:
        """Those that are not a regression's coefficients."""
        return tuple(name for name in self.axes if name in self.names[self.model._coefficients :])

    def _pick(self, z: Array, starting: bool) -> ParameterMap:
        coordinates: dict[str, Array] = {n: np.float64(self.pinned.get(n, 0)) for n in self.names}
        coordinates.update(zip(self.axes, z.T))
        pick = self._picker(
            self.extent, self.held, coordinates, starting, self.model._starts_at_loc
        )
        self.model._explore(pick)
        return pick

    def parameters(self, z: Array) -> list[Array]:
        """The shapes, loc and scale at the points `z`."""
        values = self._pick(z, starting=False).values
        return [values[name] for name in self.names]

    def named(self, z: Array) -> dict[str, float]:
        return {name: float(value) for name, value in zip(self.names, self.parameters(z))}

    def starts(self, count: int, skip: int = 0) -> tuple[Array, list[int]]:
        """Points spread over the plausible region, and the axes that are amounts of hazard."""
        pick = self._pick(_spread_points(len(self.axes))[skip : skip + count], starting=True)
        z = np.column_stack([pick.coordinates[name] for name in self.axes])
        return z, [self.axes.index(name) for name in pick.amounts if name in self.axes]

    def relabel(self, z: Array) -> Array:
        """The same distributions, with exchangeable components in their reported order."""
        if not self.model._exchangeable or not set(sum(self.model._exchangeable, ())) <= set(
            self.axes
        ):
            return z
        first, second, *weights = (
            [self.axes.index(n) for n in g] for g in self.model._exchangeable
        )
        swapped = z.copy()
        swapped[:, first] = z[:, second]
        swapped[:, second] = z[:, first]
        for group in weights:
            swapped[:, group] *= -1
        return np.where((z[:, first[0]] > z[:, second[0]])[:, None], swapped, z)

    def pin(self, z: Array, axis: int, value: float | None = None) -> tuple[Self, Array]:
        """Stop one coordinate where it is, and with `value` hold its parameter there too."""
        name = self.axes[axis]
        held = self.held if value is None else {**self.held, name: value}
        return replace(self, held=held, pinned={**self.pinned, name: z[axis]}), np.delete(z, axis)

    def locate(self, guesses: dict[str, float], z: Array) -> Array:
        """A point near `z` at which the parameters have the guessed values."""
        domains = parameter_domains(self.model)
        moving = [self.axes.index(name) for name in guesses]

        def moved(part: Array) -> Array:
            point = z.copy()
            point[moving] = part
            return point

        def misses(part: Array) -> Array:
            values = dict(zip(self.names, self.parameters(moved(part))))
            gaps = [
                domains[n].to_line(values[n]) - domains[n].to_line(g) for n, g in guesses.items()
            ]
            return np.clip(np.nan_to_num(gaps, nan=1e3), -1e3, 1e3)

        return moved(optimize.least_squares(misses, z[moving], max_nfev=50).x)
