"""The prior of every model in an average.

A model picks its parameters in a few terms: an exponent, an amount of hazard, a time, a share. The
prior puts one logistic law on each term, so all models stand on one footing. It knows the last
time in the data and about how much had failed by then, and nothing of where the failures lie.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.model import Model, held_parameters
from bathtub_stats._fitting.parameter_map import Extent, ParameterMap
from bathtub_stats._fitting.sample import Sample
from bathtub_stats._fitting.transform import Transform

_TYPICAL_SHAPE = 1.7  # puts the median Weibull shape at 1.3
# And at 2.3, where the stress changes. Those data can leave the shape to the prior, and too low a
# one would credit the stress with the wear-out, and so overstate the life in service.
_SHAPE_UNDER_STEPS = 3.0
_TYPICAL_TIMES = np.array([0.02, 0.2, 0.9])  # as fractions of the last
_TAIL = 0.15  # the prior and the search's starts share their 15% and 85% points
_WEAR_OUT = np.log(4.0), 0.9  # the centre and scale of a log exponent, among several terms
_AMOUNT = np.log(0.4), 0.7  # the same of a term's log share of the cumulative hazard
_WALL_SPREAD = 0.5  # a steep term's place, in log time past the last
_WEAK = 0.5  # the median weak share, as a part of the share that failed; its log odds have scale 1
_END = np.log(2.0), 1.0  # of the log distance from the data to the end of a support
# Of a coefficient, around 0: per standard deviation of a number, or per level of a factor. Nine
# times in ten, that changes the life or the hazard by less than a factor of 80.
COEFFICIENT_SPREAD = 1.5
# In a step test the data fix little more than a coefficient times the hazard's shape. Under a flat
# prior, a low shape would gain from the wider range of coefficients that goes with it, and make the
# life in service too long. So above a small effect, this prior is nearly flat in the log.
_SMALL_EFFECT = 0.3
_EFFECT_RANGE = 1.5
# A repair's q is uniform out to this far past 0 and 1, and then cut back. So each end has a chance
# of 1 in 8, and an interval can reach it.
_AT_AN_END = 1 / 6
_UNSEEN_SPREAD = 3.0  # under right truncation, the data hardly show how much has failed


class _Prior(ParameterMap):
    """Its coordinates are standard logistic."""

    def coordinate(self, name: str, start: Callable[[Array], Array]) -> Array:
        low = start(np.float64(_TAIL))
        high = start(np.float64(1 - _TAIL))
        return (low + high) / 2 + (low - high) / (2 * special.logit(_TAIL)) * self.coordinates[name]

    def _positive(self, name: str, centre: float, scale: Array) -> Array:
        return np.exp(centre + scale * self.coordinates[name])

    def steep_exponent(self, name: str) -> Array:
        return self.set(name, self._positive(name, *_WEAR_OUT))

    def steepness(self, name: str, low: float, high: float) -> Array:
        return self._positive(name, *_WEAR_OUT)

    def share(self, name: str, of: Array = 1.0) -> Array:
        centre = special.logit(-_WEAK * np.expm1(-self.extent.total))
        return self.set(
            name, of * special.expit(centre + self.extent.vagueness * self.coordinates[name])
        )

    def _share_of_total(self, name: str, exponent: Array) -> Array:
        # A steep term with a fair share of the hazard is a wall just where the data stop. It must
        # be as free to lie anywhere beyond them.
        centre, scale = _AMOUNT
        beyond = np.maximum(scale, _WALL_SPREAD * exponent)
        spread = np.where(self.coordinates[name] < 0, beyond, scale)
        return self._positive(name, centre, spread * self.extent.vagueness)

    def coefficient(self, name: str, estimate: float, error: float) -> Array:
        return COEFFICIENT_SPREAD * self.coordinates[name]

    def stepped_coefficient(self, name: str, estimate: float, error: float) -> Array:
        return _SMALL_EFFECT * np.sinh(_EFFECT_RANGE * self.coordinates[name])

    def closed_fraction(self, name: str) -> Array:
        widened = (1 + 2 * _AT_AN_END) * special.expit(self.coordinates[name]) - _AT_AN_END
        return self.set(name, np.clip(widened, 0, 1))

    def beyond_end(self, name: str) -> Array:
        return self.extent.end - self.loc + self.last * self._positive(name, *_END)


class PriorTransform(Transform):
    """From standard logistic coordinates to a model's parameters."""

    _picker = _Prior


def neutral_extent(sample: Sample, is_stepped: bool = False) -> Extent:
    extent = sample.extent
    vagueness = _UNSEEN_SPREAD if "windows" in sample.kinds else 1.0
    landmarks = extent.last * _TYPICAL_TIMES
    slope = _SHAPE_UNDER_STEPS if is_stepped else _TYPICAL_SHAPE
    return replace(extent, landmarks=landmarks, slope=slope, vagueness=vagueness)


def prior(model: Model, extent: Extent, fixed: dict[str, float] | None = None) -> Transform:
    """A model published without a time scale gets one, so that no answer depends on the unit."""
    free = "scale" if model._needs_scale else ()
    return PriorTransform(
        model, extent, held_parameters(model, {} if fixed is None else fixed, free)
    )
