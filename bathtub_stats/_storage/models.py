"""Families and distributions as plain values. Reading looks names up in fixed tables only."""

from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.failure_modes import System
from bathtub_stats._common.scipy_internals import split_arguments
from bathtub_stats._distributions.catalogue import CATALOGUE
from bathtub_stats._distributions.constructions.families import (
    Defective,
    Derived,
    MixtureFamily,
    Proportional,
    SeriesFamily,
    Stepwise,
)
from bathtub_stats._distributions.constructions.piecewise import PiecewisePower, Tabulated
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.model import Model, parameter_domains

from .fields import choice, increasing, numbers, of_kind

_OURS = {model.name: model for model in CATALOGUE}


def _named(name: str) -> Any:
    found = _OURS.get(name) or vars(stats).get(name)
    return found if isinstance(found, stats.rv_continuous) else None


def write_model(model: Model) -> Any:
    if isinstance(model, Derived):
        extras = {"weights": "_fixed_weights", "modes": "_modes"}
        found = {
            key: value for key, name in extras.items() if (value := getattr(model, name, None))
        }
        return {"kind": model.kind, "parts": [write_model(part) for part in model._parts]} | found
    if isinstance(model, PiecewisePower):
        return {"kind": "piecewise_power", "knots": model.knots}
    if isinstance(model, Tabulated):
        keys = "name", "times", "log_hazards", "first_cumhazard"
        return {"kind": "tabulated"} | dict(zip(keys, model.arguments))
    if type(getattr(model, "dist", model)) is not type(_named(model.name)):
        raise TypeError(
            f"{model.name} cannot be saved: it is built from a function, a class or a frozen "
            "distribution of yours, and a saved file holds no code. Save the data, and fit again "
            "after loading them."
        )
    return model.name


def read_model(stored: Any) -> Model:
    if isinstance(stored, str):
        if (found := _named(stored)) is None:
            raise ValueError(f"there is no model named {stored!r}")
        return as_model(found)
    parts = [read_model(part) for part in of_kind("parts", stored.get("parts", []), list)]
    if bool(parts) == (stored["kind"] in ("piecewise_power", "tabulated")):
        raise ValueError(f"its {stored['kind']} model has the wrong number of parts")
    match stored["kind"]:
        case "series" if "modes" in stored:
            modes = [of_kind("mode", mode, str, int) for mode in stored["modes"]]
            choice("number of modes", len(set(modes)), [len(parts)])
            return System(modes, parts)
        case "series":
            return SeriesFamily(parts)
        case "mixture" if "weights" in stored:
            weights = numbers("weights", stored["weights"], (len(parts),))
            if not (np.all(weights > 0) and abs(weights.sum() - 1) < 1e-9):
                raise ValueError("the weights of its mixture are not positive, with a sum of 1")
            return MixtureFamily(parts, weights.tolist())
        case "mixture":
            return MixtureFamily(parts)
        case "defective":
            return Defective(*parts)
        case "proportional":
            return Proportional(*parts)
        case "stepwise":
            return Stepwise(*parts)
        case "piecewise_power":
            return PiecewisePower(increasing("knots", stored["knots"]))
        case "tabulated":
            times = increasing("times", stored["times"])
            logs = numbers("log_hazards", stored["log_hazards"], times.shape, finite=True)
            (first,) = increasing("first_cumhazard", [stored["first_cumhazard"]])
            choice("table's length", times.size > 1, [True])
            return Tabulated(of_kind("name", stored["name"], str), times, logs, float(first))
    raise ValueError(f"there is no kind of model named {stored['kind']!r}")


def checked_parameters(model: Model, values: Any) -> Any:
    """The shapes, loc and scale, which must lie in the model's domain."""
    for (name, domain), value in zip(parameter_domains(model).items(), values):
        if not (np.size(value) and np.all(domain.contains(value))):
            raise ValueError(f"{name} of {model.name} must be in {domain}")
    if not np.all(model._argcheck(*values[:-2])):
        raise ValueError(f"its parameters lie outside the domain of {model.name}")
    return values


def write_distribution(life: Any) -> dict[str, Any]:
    model = as_model(life.dist)
    shapes, loc, scale = split_arguments(life.dist, life.args, life.kwds)
    values = dict(zip(parameter_domains(model), (*shapes, loc, scale)))
    return {"model": write_model(model), "parameters": values}


def read_distribution(stored: dict[str, Any]) -> Any:
    model = read_model(stored["model"])
    values = (np.array(stored["parameters"][name], float)[()] for name in parameter_domains(model))
    *shapes, loc, scale = checked_parameters(model, list(values))
    return model.freeze(*shapes, loc=loc, scale=scale)
