"""An answer's draws as one family, whose only shape is the number of a draw."""

from collections.abc import Callable

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, Domain
from bathtub_stats._distributions.constructions.built import Built
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws


class Numbered(Built):
    """The draws are numbered in this `order`."""

    _holds_scale = _scales_in_shapes = True

    def __init__(self, draws: Draws, order: Array) -> None:
        self._by_model = draws.by_model
        self._order = order
        self._error = max(getattr(model, "_error", 1e-10) for model, _ in draws.by_model)
        super().__init__("draws", POSITIVE, domains={"draw": Domain(0, order.size, (True, False))})

    def _at(self, formula: Callable[[ModelDraws, Array], Array], x: Array, draw: Array) -> Array:
        columns = self._order[np.clip(np.nan_to_num(draw), 0, self._order.size - 1).astype(int)]
        values: Array = np.nan
        for model, params in self._by_model:
            own = params[:, np.clip(columns, 0, params.shape[1] - 1)]
            values = np.where(columns >= 0, formula(ModelDraws(model, own), x), values)
            columns = columns - params.shape[1]
        return values

    def _cumhazard(self, x: Array, draw: Array) -> Array:
        return self._at(ModelDraws.cumhazard, x, draw)

    def _log_hazard(self, x: Array, draw: Array) -> Array:
        return self._at(ModelDraws.log_hazard, x, draw)

    def _total_cumhazard(self, draw: Array) -> Array:
        return self._cumhazard(np.float64(np.inf), draw)

    def _final_hazard(self, draw: Array) -> Array:
        return np.exp(self._log_hazard(np.float64(np.inf), draw))
