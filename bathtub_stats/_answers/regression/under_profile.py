"""From a regression's life under constant conditions to its life under a profile."""

from dataclasses import replace
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.stress_profile import StressProfile
from bathtub_stats._distributions.constructions.stepped import UnderProfile
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.model import Model

from .design import Design


class Course:
    """Conditions with a profile, as departures from those of the step that wears a unit most.

    Attributes
    ----------
    steady : dict
        The conditions in that step.
    """

    def __init__(self, design: Design, conditions: dict[str, Any], slopes: Array) -> None:
        """The `slopes` are the best estimates."""
        steps = design.steps(conditions)
        assert steps
        self._slopes = slopes
        # A last step that never ends counts for as long as all the others.
        last_end = steps.period if steps.period < np.inf else 2 * steps.starts[-1]
        ends = np.append(steps.starts[1:], last_end)
        leading = np.argmax(steps.paces(slopes) * (ends - steps.starts))
        self._terms = np.flatnonzero(np.ptp(steps.x, axis=0))
        self._steps = replace(steps, x=(steps.x - steps.x[leading])[:, self._terms])
        self.steady = {
            name: float(value(ends[leading])) if isinstance(value, StressProfile) else value
            for name, value in conditions.items()
        }
        self._families: dict[Model, UnderProfile] = {}

    def lives(self, steady: ModelDraws, slopes: Array | None = None) -> ModelDraws:
        """From the lives under the `steady` conditions; by default, with the best slopes."""
        model, (*shapes, loc, scale) = steady
        if model not in self._families:  # scipy's constructor is slow
            self._families[model] = UnderProfile(model, self._steps)
        effects = (self._slopes if slopes is None else slopes)[self._terms]
        params = np.broadcast_arrays(*shapes, scale, *effects, loc, 1.0)
        return ModelDraws(self._families[model], np.array(params))

    def moved(self, steady: LifeData) -> LifeData:
        """From ages under the `steady` conditions, to those that wear a unit as much."""
        paces = self._steps.paces(self._slopes[self._terms])
        return steady._with_ages(lambda ages: self._steps.age_at(ages, paces))
