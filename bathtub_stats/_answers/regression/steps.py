"""Whether conditions that change during a unit's life are given in a way that a fit can use."""

import warnings
from typing import Any

import numpy as np

from bathtub_stats._common.notes import Column, Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.changes import require_ages_of_changes
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.estimate import FitWarning

from .design import Design
from .problem import changing_columns

_MOSTLY = 0.9  # of the units that enter late


def check_steps(design: Design, data: LifeData, effect: str) -> None:
    if design.profiles and effect != "time":
        raise ValueError(
            "A profile needs effect='time'. For an effect on the hazard, give a row for each step "
            "of each unit, with entry= and unit_ids=."
        )
    if effect != "time":
        return
    by_row = [c for c in design.covariates if not c.profile]
    if design.profiles and any(changing_columns(data, c.values[:, None])[0] for c in by_row):
        raise ValueError(
            "One stress is a profile, and another changes from row to row of a unit. Give both as "
            "profiles, or both with a row for each step."
        )
    for covariate in by_row:
        require_ages_of_changes(data, covariate.values, Column(covariate.name))
        if not covariate.levels and are_unnamed_steps(data, covariate.values):
            note = unnamed_steps(covariate.name, "Give LifeData the unit_ids= of the rows.")
            warnings.warn(note, FitWarning, stacklevel=4)


def are_unnamed_steps(data: LifeData, stress: Array) -> bool:
    """Whether the units that enter late do so where as many stop, which had another stress."""
    if data._history is not None and not data._after_failure.renews:  # each of those is a new life
        return False
    units = units_of(data)
    entering = np.flatnonzero((data.entry > 0) & (units > 0))
    stopping = np.flatnonzero(~data.failed)
    if units[entering].sum() < 2:
        return False

    def stopping_at(entries: Array, stops: Array) -> Array:
        keys, numbers = np.unique(np.append(entries[entering], stops[stopping]), False, True)
        of_entries, of_stops = np.split(numbers, [entering.size])
        return np.bincount(of_stops, units[stopping], keys.size)[of_entries]

    there = stopping_at(data.entry, data.lower)
    alike = stopping_at(data.entry + 1j * stress, data.lower + 1j * stress)
    return bool(np.average(there > alike, weights=units[entering]) > _MOSTLY)


def unnamed_steps(column: Any, remedy: str) -> Note:
    return Note(
        "Rows enter at the ages where others stop, with another {column}, so they look like the "
        "steps of a step-stress test. Taken as separate units, they give a wrong life. {remedy}",
        column=column,
        remedy=remedy,
    )
