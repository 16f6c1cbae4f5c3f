"""A life under a stress that changes in steps."""

from collections.abc import Sequence

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, REAL
from bathtub_stats._data.effective_age import Steps
from bathtub_stats._fitting.model import Model

from .families import Derived

_MOST_CORNERS = 64  # more steps are small ones, or else average out


class UnderProfile(Derived):
    """H(t) is the part's at the exposure by then, over `stretch`.

    The last shapes are the effects on the log of time of the steps' terms.
    """

    kind = "profile"
    _holds_scale = _scales_in_shapes = True

    def __init__(self, part: Model, steps: Steps) -> None:
        self._part = part
        self._steps = steps
        slopes = {f"effect_{number + 1}": REAL for number in range(steps.x.shape[1])}
        super().__init__([part], part._domains | {"stretch": POSITIVE} | slopes)

    def _split(self, shapes: Sequence[Array]) -> tuple[Sequence[Array], Array]:
        """The part's shapes, and the paces by [..., step]."""
        count = len(self._part._domains)
        stretch, *slopes = np.broadcast_arrays(*shapes[count:])
        return shapes[:count], self._steps.paces(np.stack(slopes, axis=-1)) / stretch[..., None]

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        own, paces = self._split(shapes)
        return -self._part._log_survival(self._steps.exposure_by(x, paces)[0], own)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        own, paces = self._split(shapes)
        exposure, pace = self._steps.exposure_by(x, paces)
        return self._part._log_rate(exposure, own) + np.log(pace)

    def _inverse_cumhazard(self, cumhazard: Array, *shapes: Array) -> Array:
        own, paces = self._split(shapes)
        return self._steps.age_at(self._part._time_at(cumhazard, own), paces)

    def _consistent(self, *shapes: Array) -> Array:
        return self._part._argcheck(*shapes[: len(self._part._domains)])

    def _corners(self, *shapes: Array) -> tuple[float, ...]:
        starts = self._steps.starts
        if self._steps.period < np.inf:
            periods = np.arange(_MOST_CORNERS // starts.size + 1)
            starts = (self._steps.period * periods[:, None] + starts).ravel()
        return tuple(starts[1 :: 1 + starts.size // (2 * _MOST_CORNERS)].tolist())
