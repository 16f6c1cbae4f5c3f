"""The shape of a fit over its data, and whether that shape describes noise."""

import numpy as np

from bathtub_stats._answers.fit import Summary
from bathtub_stats._answers.phases import CHANGE_FACTOR
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.counting import failures_in
from bathtub_stats._distributions.ageing.shape import hazard_shape
from bathtub_stats._distributions.life import as_life
from bathtub_stats._fitting.verdict import HANDFUL, NARROW, TALL

# A density that is flat up to the end of its support has a sharpness of 2 there.
_NEEDLE = 5.0
_FAILURES_PER_PARAMETER = 3
_FEWEST_FOR_THREE = 7  # failures: any can carry two parameters, and a weak share needs a third
_SMOOTH_PARAMETERS = 3  # with no more, only a model that is built with a corner can have one
# A Weibull's log hazard is a line against its log cumulative hazard. A fit is abrupt if the slope
# of that curve varies by more than this.
_ABRUPT = 3.0
_FEW = 2  # failures; a step that triples the hazard on over twice as many rests on them all
# The local Weibull exponent at the first failure, over that at the middle one, that makes a step.
_ONSET = 20.0
# A peak or a step is free to settle on the densest cluster of failures. On plain Weibull samples
# of 20 to 1,000 units, that gains more log-likelihood than this about once in thirty.
_BY_CHANCE = 9.0
_MOST_TIMES = 5000
_HAS_A_NEEDLE = "Its density has a needle on a few close failures."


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
    likelihood = fit._found.problem.likelihood
    failures = failures_in(fit.data)
    if "exact" in likelihood.kinds:
        rows = likelihood if likelihood.size < 4 * _MOST_TIMES else likelihood.binned(_MOST_TIMES)
        sharpness = np.ravel(rows.sharpness([*map(np.float64, fit._found.values.values())]))
        if fit._found.freeze().support()[1] < np.inf and sharpness[-1] > _NEEDLE:
            return "Its support ends in a spike of density on the last failure."
        if _own_parameters(fit) > _SMOOTH_PARAMETERS and np.any(sharpness > _NEEDLE):
            return _HAS_A_NEEDLE
        if _own_parameters(fit) > _SMOOTH_PARAMETERS and _steps_up_at_first_failure(fit):
            return "Its hazard is a step up from nothing, which rests on the first failure."
    if _own_parameters(fit) > max(
        2 + (failures >= _FEWEST_FOR_THREE), failures / _FAILURES_PER_PARAMETER
    ):
        noun = "failure" if failures == 1 else "failures"
        return f"It has more parameters than {failures:g} {noun} can carry."
    return None


def _failure_times(fit: Summary) -> Array:
    times = fit._found.problem.likelihood.failure_times
    return times[np.unique(np.linspace(0, times.size - 1, _MOST_TIMES).astype(int))]


def _steps_up_at_first_failure(fit: Summary) -> bool:
    life = as_life(fit._found.freeze())
    times = _failure_times(fit)
    ages = times[[0, times.size // 2]]
    first, middle = ages * life.hazard(ages) / life.cumhazard(ages)
    return bool(first > _ONSET * max(middle, 1))


def is_abrupt(fit: Summary) -> bool:
    if fit._found.problem.model._breakpoints:
        return True
    life = as_life(fit._found.freeze())
    times = _failure_times(fit)
    slopes = np.diff(life.log_hazard(times)) / np.diff(np.log(life.cumhazard(times)))
    slopes = slopes[np.isfinite(slopes)]
    return bool(slopes.size and np.ptp(slopes) > _ABRUPT)


def objection_beside(fit: Summary, shape: str | None, smooth: Summary) -> str | None:
    """Why an abrupt fit must not win, given the best fit that is not abrupt."""
    gain = fit.loglik - smooth.loglik
    extra = len(fit.free) - len(smooth.free)
    free_to_bend = (
        fit._found.problem.model._breakpoints or _own_parameters(fit) > _SMOOTH_PARAMETERS
    )
    if gain <= extra or not free_to_bend:
        return None
    times = _failure_times(fit)
    life, other = (as_life(f._found.freeze()) for f in (fit, smooth))
    log_ratios = np.nan_to_num(life.log_hazard(times) - other.log_hazard(times))
    if shape in ("upside-down", "roller-coaster"):
        peak = times[log_ratios > np.log(TALL)]
        if 0 < peak.size <= HANDFUL and peak[-1] < NARROW * peak[0]:
            return _HAS_A_NEEDLE
        if gain < _BY_CHANCE:
            return "Its hazard has a needle or a bump that gains no more than chance clusters do."
    raised = np.sum(log_ratios > np.log(TALL))
    if gain - np.sort(log_ratios)[-_FEW:].sum() <= extra and raised <= 2 * _FEW:
        return "Its lead comes from a step or a corner that rests on one or two failures."
    return None
