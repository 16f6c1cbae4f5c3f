"""A cheap likelihood that matches a large sample's around its optimum, for profile intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bathtub_stats._common.numerics import Array

from .criteria import Likelihood
from .model import Model, parameter_domains
from .polish import Optimum
from .surface import Surface

_ROWS = 5000
_WIDEST = 0.1  # a standard error, in the transform; past it a straight correction is not enough


def _on_line(model: Model, params: Sequence[Array]) -> list[Array]:
    return [domain.to_line(p) for domain, p in zip(parameter_domains(model).values(), params)]


@dataclass(frozen=True)
class _Corrected(Likelihood):
    """Binning keeps the curvature but shifts the top a little; a plane puts it back."""

    centre: Sequence[float]
    slopes: dict[int, float]
    offset: float

    def value(self, params: Sequence[Array]) -> Array:
        line = _on_line(self.model, params)
        plane = sum(slope * (line[i] - self.centre[i]) for i, slope in self.slopes.items())
        return np.fmax(super().value(params) + self.offset + plane, -np.inf)


def around_optimum(surface: Surface, likelihood: Likelihood, optimum: Optimum) -> Surface:
    """`surface` itself, unless the sample is large and its optimum sharp and regular."""
    transform = surface.transform
    spread = optimum.spread
    if likelihood.size < 4 * _ROWS or optimum.surface.transform.pinned:
        return surface
    if spread is None or np.abs(spread).max() > _WIDEST:
        return surface
    binned = likelihood.binned(_ROWS)
    best = transform.parameters(optimum.z)
    centre = _on_line(transform.model, best)
    slopes = {}
    for index, (name, domain) in enumerate(parameter_domains(transform.model).items()):
        if name in transform.axes:
            step = 1e-6 * (transform.extent.last if name == "loc" else 1)
            moved = domain.from_line(centre[index] + np.array([step, -step]))
            params = [*best[:index], moved, *best[index + 1 :]]
            ahead, behind = likelihood.value(params) - binned.value(params)
            slopes[index] = (ahead - behind) / (2 * step)
    offset = optimum.value - binned.value(best)[0]
    return Surface(transform, _Corrected(transform.model, binned.sample, centre, slopes, offset))
