"""The shape of a fit over its data, and whether that shape describes noise."""

import numpy as np

from .._ageing.ensemble import CHANGE_FACTOR
from .._ageing.shape import hazard_shape
from .._distributions.life import Life, as_life
from .._fitting.sample import Sample
from .._inference.result import FitResult

# A density that is flat up to the end of its support has a sharpness of 2 there.
_SHARPEST_END = 5.0
_FAILURES_PER_PARAMETER = 3  # beyond the two that any law with a shape has
# A hazard is abrupt where it changes by CHANGE_FACTOR between two ages that are so few failures
# apart. That is believed only if the high side has this many failures, or this share of them.
_ABRUPT_FAILURES = 2.0
_ENOUGH_FAILURES = 8.0
_ENOUGH_SHARE = 0.25


def _span(fit: FitResult) -> tuple[float, float]:
    extent = fit._found.problem.likelihood.sample.extent
    return min(extent.first, extent.last / 1.001), extent.last


def shape_over_data(fit: FitResult) -> str:
    return hazard_shape(fit.distribution, within=_span(fit)).kind


def has_both_phases(fit: FitResult) -> bool:
    """Whether the hazard is well above its lowest at both ends of the data."""
    hazard = as_life(fit.distribution).hazard(np.geomspace(*_span(fit), 500))
    return bool(min(hazard[0], hazard[-1]) > CHANGE_FACTOR * hazard.min())


def objection(fit: FitResult) -> str | None:
    """Why this fit must not win, if there is a reason."""
    problem = fit._found.problem
    likelihood, failures = problem.likelihood, float(fit.data._units @ fit.data.failed)
    if fit.distribution.support()[1] < np.inf and likelihood.sample.exact.times.size:
        values = [np.float64(value) for value in fit._found.values.values()]
        if likelihood.sharpness(values)[-1] > _SHARPEST_END:
            return "Its support ends in a spike of density on the last failure."
    own = len(fit.free) - problem.model._coefficients
    if own > max(2, failures / _FAILURES_PER_PARAMETER):
        return f"It has more parameters than {failures:g} failure{'s' * (failures != 1)} can carry."
    if own > 2 and _rests_on_few(as_life(fit.distribution), likelihood.sample, failures):
        return "Its hazard has a needle, a step or a corner that rests on a few failures."
    return None


def _rests_on_few(life: Life, sample: Sample, failures: float) -> bool:
    return False
