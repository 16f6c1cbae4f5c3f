"""Families and distributions as plain values. Reading looks names up in fixed tables only."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.modes.system import OfModes
from bathtub_stats._common.scipy_internals import split_arguments
from bathtub_stats._data.effective_age import Steps
from bathtub_stats._distributions.catalogue import CATALOGUE
from bathtub_stats._distributions.constructions.families import (
    Defective,
    Derived,
    MixtureFamily,
    Proportional,
    RedundantFamily,
    Scaled,
    SeriesFamily,
    Stepwise,
)
from bathtub_stats._distributions.constructions.piecewise import PiecewisePower, Tabulated
from bathtub_stats._distributions.constructions.stepped import UnderProfile
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.model import Model, parameter_domains

from .fields import Stored, choice, increasing, numbers, of_kind

_OURS = {model.name: model for model in CATALOGUE}


def _named(name: str) -> Any:
    family = _OURS.get(name) or vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous) else None


def write_model(model: Model) -> Any:
    """A model that needs some code or object of the user's is left as it is."""
    if isinstance(model, Derived):
        parts = [write_model(part) for part in model._parts]
        if model._call and any(isinstance(part, Model) for part in parts):
            return model
        record: Stored = {"kind": model.kind, "parts": parts}
        if weights := getattr(model, "_fixed_weights", None):
            record["weights"] = weights
        if isinstance(model, RedundantFamily):
            record["spares"] = model._spares
        if isinstance(model, UnderProfile):
            record |= {name: getattr(model._steps, name) for name in ("starts", "x", "period")}
        if modes := getattr(model, "_modes", None):
            record["modes"] = modes
        return record
    if isinstance(model, PiecewisePower):
        return {"kind": "piecewise_power", "knots": model.knots}
    if isinstance(model, Tabulated):
        keys = "name", "times", "log_hazards", "first_cumhazard"
        return {"kind": "tabulated"} | dict(zip(keys, model.arguments))
    is_named = type(getattr(model, "dist", model)) is type(_named(model.name))
    return model.name if is_named else model


def _parts(stored: Stored) -> list[Model]:
    parts = [read_model(part) for part in of_kind("parts", stored["parts"], list)]
    if not parts:
        raise ValueError(f"its {stored['kind']} model has the wrong number of parts")
    return parts


def _read_series(stored: Stored) -> Model:
    parts = _parts(stored)
    if "modes" not in stored:
        return SeriesFamily(parts)
    modes = [of_kind("mode", mode, str, int) for mode in stored["modes"]]
    choice("number of modes", len(set(modes)), [len(parts)])
    return OfModes(modes, parts)


def _read_mixture(stored: Stored) -> Model:
    parts = _parts(stored)
    if "weights" not in stored:
        return MixtureFamily(parts)
    weights = numbers("weights", stored["weights"], (len(parts),))
    if not (np.all(weights > 0) and abs(weights.sum() - 1) < 1e-9):
        raise ValueError("the weights of its mixture are not positive, with a sum of 1")
    return MixtureFamily(parts, weights.tolist())


def _read_redundant(stored: Stored) -> Model:
    parts = _parts(stored)
    return RedundantFamily(parts, choice("spares", stored["spares"], range(len(parts))))


def _read_under_profile(stored: Stored) -> Model:
    (part,) = _parts(stored)
    starts = np.append(0, increasing("starts", stored["starts"][1:]))
    x = numbers("x", stored["x"], (starts.size, None), finite=True)
    period = float(numbers("period", stored["period"], ()))
    if not period > starts[-1]:
        raise ValueError("its period ends before its last step")
    return UnderProfile(part, Steps(np.zeros(starts.size, int), starts, x, period))


def _read_tabulated(stored: Stored) -> Model:
    times = increasing("times", stored["times"])
    logs = numbers("log_hazards", stored["log_hazards"], times.shape, finite=True)
    (first,) = increasing("first_cumhazard", [stored["first_cumhazard"]])
    choice("table's length", times.size > 1, [True])
    return Tabulated(of_kind("name", stored["name"], str), times, logs, float(first))


_READERS: dict[str, Callable[[Stored], Model]] = {
    "series": _read_series,
    "mixture": _read_mixture,
    "redundant": _read_redundant,
    "defective": lambda stored: Defective(*_parts(stored)),
    "proportional": lambda stored: Proportional(*_parts(stored)),
    "scaled": lambda stored: Scaled(*_parts(stored)),
    "stepwise": lambda stored: Stepwise(*_parts(stored)),
    "piecewise_power": lambda stored: PiecewisePower(increasing("knots", stored["knots"])),
    "profile": _read_under_profile,
    "tabulated": _read_tabulated,
}


def read_model(stored: Any) -> Model:
    if isinstance(stored, Model):  # only a pickle can hold one
        return stored
    if isinstance(stored, str):
        family = _named(stored)
        if family is None:
            raise ValueError(f"there is no model named {stored!r}")
        return as_model(family)
    if stored["kind"] not in _READERS:
        raise ValueError(f"there is no kind of model named {stored['kind']!r}")
    return _READERS[stored["kind"]](stored)


def checked_parameters(model: Model, values: Any) -> Any:
    """The shapes, loc and scale, which must lie in the model's domain."""
    for (name, domain), value in zip(parameter_domains(model).items(), values):
        if not (np.size(value) and np.all(domain.contains(value))):
            raise ValueError(f"{name} of {model.name} must be in {domain}")
    if not np.all(model._argcheck(*values[:-2])):
        raise ValueError(f"its parameters lie outside the domain of {model.name}")
    return values


def write_distribution(life: Any) -> Stored:
    model = as_model(life.dist)
    shapes, loc, scale = split_arguments(life.dist, life.args, life.kwds)
    values = dict(zip(parameter_domains(model), (*shapes, loc, scale)))
    return {"model": write_model(model), "parameters": values}


def read_distribution(stored: Stored) -> Any:
    model = read_model(stored["model"])
    values = (np.array(stored["parameters"][name], float)[()] for name in parameter_domains(model))
    *shapes, loc, scale = checked_parameters(model, list(values))
    return model.freeze(*shapes, loc=loc, scale=scale)
