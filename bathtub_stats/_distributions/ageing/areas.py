"""Areas under a survival curve, tabled once so that each further one costs one short panel."""

from functools import cached_property

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.quadrature import integrate
from bathtub_stats._common.numerics.special import patch
from bathtub_stats._distributions.life import Life

_ASYMPTOTIC = 1e8  # beyond this cumulative hazard, the life left is one over the hazard


class Areas:
    def __init__(self, life: Life) -> None:
        self._life = life
        edges = life.grid(12)
        # The table ends one edge past where the asymptotic form takes over.
        edges = edges[: np.searchsorted(life.cumhazard(edges), _ASYMPTOTIC) + 1]
        ends = [end for end in (0.0, life.low, life.high) if np.isfinite(end)]
        self._edges = np.unique(np.append(edges[np.abs(edges) < 1e250], ends))
        self._cumhazard = life.cumhazard(self._edges)
        self._panels = self._between(self._edges[:-1], self._edges[1:], self._cumhazard[:-1])

    def _between(self, start: Array, stop: Array, at_start: Array) -> Array:
        """The area from `start` to `stop`, over the survival at `start`."""

        def integrand(y: Array, start: Array, unit: Array, at_start: Array) -> Array:
            growth = np.expm1(y)
            fall = np.fmax(at_start - self._life.cumhazard(start + unit * growth), -np.inf)
            return np.exp(np.minimum(fall, 0)) * (1 + growth)

        # Integrating in log time lets one panel span decades of a heavy tail.
        unit = np.where(start > 0, start, np.maximum(stop - start, 1e-300))
        top = np.log1p((stop - start) / unit)
        return unit * integrate(integrand, 0.0, top, (start, unit, at_start))

    @cached_property
    def _before(self) -> Array:
        areas = np.where(self._edges[:-1] >= 0, self._panels * np.exp(-self._cumhazard[:-1]), 0)
        return np.append(0, np.cumsum(areas))

    def up_to(self, t: Array) -> Array:
        """The mean of min(life, t), for finite t >= 0."""
        cell = np.searchsorted(self._edges, t, side="right") - 1
        rest = self._between(self._edges[cell], t, self._cumhazard[cell])
        return self._before[cell] + np.exp(-self._cumhazard[cell]) * rest

    def _far_residual(self, t: Array) -> Array:
        """Beyond the table, where the survival either falls at once or is a power of t."""
        excess = self._life.hazard(t) - (self._life.cumhazard(t) < _ASYMPTOTIC) / t
        return np.where(excess * t > 1e-9, 1 / excess, np.inf)

    @cached_property
    def _log_after(self) -> Array:
        log_areas = np.log(np.append(self._panels, self._far_residual(self._edges[-1])))
        log_areas = np.where(self._cumhazard < np.inf, log_areas - self._cumhazard, -np.inf)
        return np.logaddexp.accumulate(log_areas[::-1])[::-1]

    def mean_residual(self, t: Array) -> Array:
        def tabled(t: Array, cumhazard: Array) -> Array:
            cell = np.searchsorted(self._edges, t)
            rest = np.exp(self._log_after[cell] + cumhazard)
            return self._between(t, self._edges[cell], cumhazard) + rest

        cumhazard = self._life.cumhazard(t)
        inside = np.isfinite(t) & (t <= self._edges[-1]) & (cumhazard < _ASYMPTOTIC)
        far = (t > 0) & (t < np.inf) & ~inside
        limits = np.where(t == np.inf, 1 / np.float64(self._life.final_hazard), np.abs(t))
        return patch(patch(limits, far, self._far_residual, t), inside, tabled, t, cumhazard)

    @cached_property
    def mean(self) -> float:
        """The whole area beyond time 0."""
        return float(np.exp(self._log_after[np.searchsorted(self._edges, 0.0)]))
