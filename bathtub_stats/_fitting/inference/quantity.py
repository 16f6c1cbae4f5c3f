"""The thing that an interval is about: a parameter, or a function of the distribution."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._common.arguments import interval
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, REAL, UNIT, Domain
from bathtub_stats._common.numerics.silence import silence
from bathtub_stats._fitting.budget import spend
from bathtub_stats._fitting.estimate import Estimate
from bathtub_stats._fitting.model import parameter_domains

from .draws import NO_VALUE, Draws, ModelDraws

_CALLS_PER_VALUE = 6  # what a mean or a quantile costs, in calls of a likelihood
_THIN = 4  # keeps a slow function within seconds, for twice the noise in its interval's ends


class Quantity:
    def __init__(self, fitted: Estimate, what: str | Callable[[Any], Any], bounds: Any) -> None:
        self.fitted = fitted
        self._what = what
        self.name = what if isinstance(what, str) else None
        self._bounds = None if bounds is None else interval("bounds", bounds)
        if not (callable(what) or self.name in fitted.values):
            raise ValueError(
                f"Expected a function of the fitted distribution, or one of the parameters "
                f"{', '.join(fitted.problem.free)}; not {what!r}."
            )
        self.estimate = self._evaluate(fitted.values)
        if np.isnan(self.estimate).any():
            raise ValueError("The function gives NaN for the fitted distribution itself.")
        if self._bounds and np.any(self.estimate != np.clip(self.estimate, *bounds)):
            raise ValueError(f"The estimate, {self.estimate}, lies outside bounds={bounds}.")

    def draws(self, params: Array) -> Array:
        """Its value for each column of parameters."""
        if isinstance(self._what, str):
            return params[list(self.fitted.values).index(self._what)]
        return Draws([ModelDraws(*self.fitted.lives(params))]).evaluate(self._what, _THIN)

    def _evaluate(self, values: dict[str, float]) -> Array:
        what = self._what
        value = values[what] if isinstance(what, str) else what(self.fitted.freeze(values))
        return np.asarray(value, dtype=float)

    def at(self, values: dict[str, float]) -> Array:
        """Its value for other parameters: NaN where it has none, as a change point may not."""
        spend(_CALLS_PER_VALUE)
        try:
            with silence():
                return self._evaluate(values).reshape(self.estimate.shape)
        except NO_VALUE:
            return np.full(self.estimate.shape, np.nan)

    @cached_property
    def range(self) -> Domain:
        """The values that it can take."""
        if self._bounds:
            return self._bounds
        if self.name:
            return parameter_domains(self.fitted.problem.model)[self.name]
        # Stretching the lives moves a probability within [0, 1], and a time or a rate past 1.
        values = self.fitted.values
        stretched = (values | {"scale": values["scale"] * 10.0**k} for k in (-30, -3, 3, 30))
        seen = np.array([self.estimate, *map(self.at, stretched)])
        if np.any(seen < 0):
            return REAL
        moves = np.any(np.abs(seen - self.estimate) > 1e-6)
        return UNIT if moves and not np.any(seen > 1) else POSITIVE
