"""The shape of a fit over its data, and whether that shape describes noise."""

import numpy as np

from .._ageing.ensemble import CHANGE_FACTOR
from .._ageing.shape import hazard_shape
from .._distributions.life import as_life
from .._inference.result import Summary
from .._numerics import Array

# A density that is flat up to the end of its support has a sharpness of 2 there.
_NEEDLE = 5.0
_FAILURES_PER_PARAMETER = 3  # beyond the two that any law with a shape has
_SMOOTH_PARAMETERS = 3  # with no more, only a model that is built with a corner can have one
# A Weibull's log hazard is a line against its log cumulative hazard. A fit is abrupt if the slope
# of that curve varies by more than this.
_ABRUPT = 3.0
_FEW = 2  # failures
# A peak or a step is free to settle on the densest cluster of failures. On plain Weibull samples
# of 20 to 1,000 units, that gains more log-likelihood than this about once in thirty.
_BY_CHANCE = 9.0
_MOST_TIMES = 5000


def _span(fit: Summary) -> tuple[float, float]:
    extent = fit._found.problem.likelihood.sample.extent
    return min(extent.first, extent.last / 1.001), extent.last


def shape_over_data(fit: Summary) -> str:
    return hazard_shape(fit._found.freeze(), within=_span(fit)).kind


def has_both_phases(fit: Summary) -> bool:
    """Whether the hazard is well above its lowest at both ends of the data."""
    hazard = as_life(fit._found.freeze()).hazard(np.geomspace(*_span(fit), 500))
    return bool(min(hazard[0], hazard[-1]) > CHANGE_FACTOR * hazard.min())


def _own_parameters(fit: Summary) -> int:
    return len(fit.free) - fit._found.problem.model._coefficients


def objection(fit: Summary) -> str | None:
    """Why this fit must not win, whatever its rivals, if there is a reason."""
    likelihood, failures = fit._found.problem.likelihood, float(fit.data._units @ fit.data.failed)
    if "exact" in likelihood.kinds:
        sharpness = np.ravel(likelihood.sharpness([*map(np.float64, fit._found.values.values())]))
        if fit._found.freeze().support()[1] < np.inf and sharpness[-1] > _NEEDLE:
            return "Its support ends in a spike of density on the last failure."
        if _own_parameters(fit) > _SMOOTH_PARAMETERS and np.any(sharpness > _NEEDLE):
            return "Its density has a needle on a few close failures."
    if _own_parameters(fit) > max(2, failures / _FAILURES_PER_PARAMETER):
        return f"It has more parameters than {failures:g} failure{'s' * (failures != 1)} can carry."
    return None


def _failure_times(fit: Summary) -> Array:
    times = fit._found.problem.likelihood.failure_times
    return times[np.unique(np.linspace(0, times.size - 1, _MOST_TIMES).astype(int))]


def is_abrupt(fit: Summary) -> bool:
    cornered = bool(fit._found.problem.model._breakpoints)
    if cornered or _own_parameters(fit) <= _SMOOTH_PARAMETERS:
        return cornered
    life, times = as_life(fit._found.freeze()), _failure_times(fit)
    slopes = np.diff(life.log_hazard(times)) / np.diff(np.log(life.cumhazard(times)))
    slopes = slopes[np.isfinite(slopes)]
    return bool(slopes.size and np.ptp(slopes) > _ABRUPT)


def objection_beside(fit: Summary, shape: str | None, smooth: Summary) -> str | None:
    """Why an abrupt fit must not win, given the best fit that is not abrupt."""
    gain, extra = fit.loglik - smooth.loglik, len(fit.free) - len(smooth.free)
    if gain <= extra:  # it loses anyway
        return None
    if shape in ("upside-down", "roller-coaster") and gain < _BY_CHANCE:
        return "Its hazard has a needle or a bump that gains no more than chance clusters do."
    times, (own, other) = _failure_times(fit), (as_life(f._found.freeze()) for f in (fit, smooth))
    largest = np.sort(np.nan_to_num(own.log_hazard(times) - other.log_hazard(times)))[-_FEW:]
    if gain - largest.sum() <= extra:
        return "Its lead comes from a step or a corner that rests on one or two failures."
    return None
