"""Present values of what accrues over a life, at a continuous rate of discount."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._common.numerics import Array

_FORGOTTEN = 50  # times one over the rate: nothing later has any worth
_PANELS = 60, 8  # of the life's grid, and Gauss's nodes in each, for a known law
_DRAWN_PANELS = 40, 2  # the same for draws, which need fewer digits


class Accrued(NamedTuple):
    """Integrals from age 0 of a function of each life, times the discount factor."""

    survival: Array
    cdf: Array
    cumhazard: Array


class Discounting:
    """They are tabled once, so that each further one costs one short panel."""

    def __init__(self, lives: Ensemble, rate: float) -> None:
        self._lives = lives
        self._rate = rate
        self.horizon = _FORGOTTEN / rate
        count, nodes = _PANELS if lives.is_known else _DRAWN_PANELS
        self._nodes, self._weights = special.roots_sh_legendre(nodes)
        ages = np.append(lives.grid(count), np.geomspace(1e-6, _FORGOTTEN, 2 * count) / rate)
        self._edges = np.union1d(ages[(ages > 0) & (ages < self.horizon)], [0, self.horizon])
        panels = self._between(self._edges[:-1], self._edges[1:])
        self._totals = np.cumsum(np.insert(panels, 0, 0, axis=1), axis=1)

    def _between(self, start: Array, stop: Array) -> Array:
        width = np.asarray(stop - start)[..., None]
        ages = start[..., None] + width * self._nodes
        cumhazard = np.minimum(self._lives.cumhazard(ages), 1e300)
        worth = (width * self._weights * np.exp(-self._rate * ages))[..., None]
        parts = np.exp(-cumhazard), -np.expm1(-cumhazard), cumhazard
        return np.array([np.sum(worth * part, axis=-2) for part in parts])

    def up_to(self, t: Array) -> Accrued:
        t = np.minimum(t, self.horizon)
        cell = np.searchsorted(self._edges, t, side="right") - 1
        return Accrued(*(self._totals[:, cell] + self._between(self._edges[cell], t)))
