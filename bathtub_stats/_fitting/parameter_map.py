"""The vocabulary in which a model tells the search where to look.

A model picks its parameters one by one, each from one unbounded coordinate, the earlier picks
and the extent of the data. Coordinates such as "this term's cumulative hazard at the last time"
are free of the time unit, and they turn the likelihood's curved ridges into straight lines.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array


@dataclass(frozen=True)
class Extent:
    """A rough summary of a sample."""

    first: float  # some unit had failed by this time
    end: float  # some unit lived to this time
    last: float  # the same, or a time of the sample if all were found dead
    landmarks: Array  # failure times, sorted and thinned
    total: float  # about the cumulative hazard at `last`
    slope: float  # about the Weibull shape
    vagueness: float = 1.0  # above 1 if `total` is little more than a guess

    @cached_property
    def steepest(self) -> float:
        """A Weibull exponent that could single out the last few failures."""
        late = self.landmarks[-3:] / self.last
        return float(np.clip(2 / -np.log(late[late < 1].max(initial=0.5)), 200, 3000))


class ParameterMap:
    """Turns coordinates into parameters, for many points at once.

    With `starting`, the coordinates are uniform draws, and each is first replaced by a start.
    """

    def __init__(
        self,
        extent: Extent,
        held: dict[str, float],
        coordinates: dict[str, Array],
        starting: bool,
        lives_start_at_loc: bool,
    ) -> None:
        self.held = held
        self.coordinates = coordinates
        self.extent = extent
        self.values: dict[str, Array] = {}
        self.amounts: list[str] = []
        self._starting = starting
        self._steep = self._located = False  # see `part`
        self._anchor: str | None = None
        if lives_start_at_loc:
            self.loc = self.set("loc", extent.first - extent.last * np.exp(self.draw("loc", -9, 1)))
            self.last = extent.last - self.loc
        else:
            middle = np.median(extent.landmarks)
            spread = np.ptp(extent.landmarks) or extent.last
            self.loc = self.set("loc", middle + spread * np.sinh(self.draw("loc", -1, 3)))
            self.last = extent.last if "loc" in held else spread
        self.slope = extent.slope

    def coordinate(self, name: str, start: Callable[[Array], Array]) -> Array:
        if self._starting and name not in self.held:
            self.coordinates[name] = start(self.coordinates[name])
        return self.coordinates[name]

    def draw(self, name: str, low: Array, high: Array) -> Array:
        """The coordinate itself, starting between `low` and `high`."""
        return self.coordinate(name, lambda u: low + (high - low) * u)

    def set(self, name: str, value: Array) -> Array:
        """Give a parameter its value, unless it is held. Returns the value that it has."""
        self.values[name] = np.float64(self.held[name]) if name in self.held else value
        return self.values[name]

    def size(self, name: str, low: Array, high: Array) -> Array:
        """A positive number, starting between `low` and `high`."""
        return np.exp(self.coordinate(name, lambda u: np.log(low) + np.log(high / low) * u))

    def positive(self, name: str, low: Array, high: Array) -> Array:
        return self.set(name, self.size(name, low, high))

    def fraction(self, name: str, of: Array = 1.0, reach: float = 3.0) -> Array:
        return self.set(name, of * special.expit(self.draw(name, -reach, reach)))

    def exponent(self, name: str) -> Array:
        """A Weibull exponent near the one that the sample as a whole shows."""
        if self._steep:
            return self.steep_exponent(name)
        return self.positive(name, self.slope / 5, self.slope * 3)

    def steep_exponent(self, name: str) -> Array:
        """A Weibull exponent for one of several terms: from early failure to sudden wear-out."""
        return self.positive(
            name, min(self.slope, 1) / 3, max(self.slope * 8, self.extent.steepest)
        )

    def steepness(self, name: str, low: float, high: float) -> Array:
        """The same for a term that grows exponentially: its rate, times the last time."""
        return self.size(name, low, high)

    def amount(self, name: str, exponent: Array = 1.0) -> Array:
        """One term's cumulative hazard at the last time, where it rises with this `exponent`."""
        if self._located and self._anchor is None:
            self._anchor = name
            return np.float64(1.0)
        self.amounts.append(name)
        return self.extent.total * self._share_of_total(name, exponent)

    def _share_of_total(self, name: str, exponent: Array) -> Array:
        return self.size(name, 0.04, 1.6)

    def amplitude(self, name: str, term: Array, exponent: Array = 1.0) -> Array:
        """The factor on a term of the cumulative hazard that is `term` at the last time."""
        return self.set(name, self.amount(name, exponent) / term)

    def share(self, name: str, of: Array = 1.0) -> Array:
        """A part of the population: as small, at the least, as the part that has failed."""
        return self.fraction(name, of, reach=3 + max(0, -np.log(self.extent.total)))

    def coefficient(self, name: str, estimate: float, error: float) -> Array:
        """Of a covariate, given a rough estimate of it."""
        return self.draw(name, estimate - error, estimate + error)

    def stepped_coefficient(self, name: str, estimate: float, error: float) -> Array:
        """The same, of one that changes during a unit's life."""
        return self.coefficient(name, estimate, error)

    def closed_fraction(self, name: str) -> Array:
        """One for which 0 and 1 are likely values too."""
        return self.fraction(name)

    def scale(self, x_last: Array) -> Array:
        """Set the scale so that the last time is `x_last`. Returns the last time's x."""
        return self.last / self.set("scale", self.last / x_last)

    def time(self, name: str, below: float = 4.0, above: float = 4.0) -> Array:
        """A time as a fraction of the last, starting among the failures or a factor outside."""

        def start(u: Array) -> Array:
            marks = np.log(np.maximum(self.extent.landmarks / self.extent.last, 1e-300))
            places = np.concatenate([[0], np.linspace(0.15, 0.85, marks.size), [1]])
            ends = marks[0] - np.log(below), np.log(above)
            return np.interp(u, places, np.concatenate([ends[:1], marks, ends[1:]]))

        return np.exp(self.coordinate(name, start))

    def beyond_end(self, name: str) -> Array:
        """An end for the support: any time from the longest known life up."""
        farthest = max(4, 10 / self.extent.total**2)
        return (self.extent.end - self.loc) + self.last * self.size(name, 1e-3, farthest)

    def finite_scale(self) -> Array:
        """Set a scale that is the greatest possible life. Returns the last time's x."""
        return self.last / self.set("scale", self.beyond_end("scale"))

    def part(
        self,
        explore: Callable[[Self], None],
        names: dict[str, str],
        *,
        steep: bool = False,
        located: bool = False,
    ) -> None:
        """Let one part of a model pick its own parameters. `names` maps its names to the model's.

        A `steep` part is one of several, and may be a sudden wear-out. A `located` part holds only
        some of the units, which may all fail long before the last time; so its first amount is 1,
        and that coordinate moves it in time instead.
        """
        inner = copy(self)
        inner.held = {
            part_name: self.held[name] for part_name, name in names.items() if name in self.held
        }
        inner.held |= {"loc": 0.0} | ({} if "scale" in names else {"scale": 1.0})
        inner.coordinates = {"scale": np.float64(0)}
        inner.coordinates |= {
            part_name: self.coordinates[name] for part_name, name in names.items()
        }
        inner.values = {}
        inner.amounts = []
        inner._anchor = None
        inner._steep = steep or self._steep
        inner._located = located and "scale" not in inner.held
        if located:
            inner.extent = replace(self.extent, total=1.0, end=self.extent.first)
        explore(inner)
        if inner._anchor:
            latest = 4 * max(1, self.extent.total ** (-1 / max(self.slope, 1)))
            inner.values["scale"] = inner.values["scale"] * inner.time(inner._anchor, 1.5, latest)
        for part_name, name in names.items():
            self.values[name] = inner.values[part_name]
            self.coordinates[name] = inner.coordinates[part_name]
        self.amounts += [names[part_name] for part_name in inner.amounts if part_name in names]
