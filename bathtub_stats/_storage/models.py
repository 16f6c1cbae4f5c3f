"""Families and distributions as plain values. Reading looks names up in fixed tables only."""

from typing import Any

import numpy as np
from scipy import stats

from .._breakdowns.by_mode import System
from .._common.scipy_internals import split_arguments
from .._constructions.families import Defective, Derived, MixtureFamily, Proportional, SeriesFamily
from .._constructions.piecewise import PiecewisePower, Tabulated
from .._distributions.scipy_model import as_model
from .._fitting.model import Model, parameter_domains
from .._models import CATALOGUE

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
    parts = [read_model(part) for part in stored.get("parts", ())]
    match stored["kind"]:
        case "series":
            return System(stored["modes"], parts) if "modes" in stored else SeriesFamily(parts)
        case "mixture":
            return MixtureFamily(parts, stored.get("weights"))
        case "defective":
            return Defective(*parts)
        case "proportional":
            return Proportional(*parts)
        case "piecewise_power":
            return PiecewisePower(np.array(stored["knots"], float))
        case "tabulated":
            times, logs = (np.array(stored[key], float) for key in ("times", "log_hazards"))
            return Tabulated(str(stored["name"]), times, logs, float(stored["first_cumhazard"]))
    raise ValueError(f"there is no kind of model named {stored['kind']!r}")


def write_distribution(life: Any) -> dict[str, Any]:
    model = as_model(life.dist)
    shapes, loc, scale = split_arguments(life.dist, life.args, life.kwds)
    values = dict(zip(parameter_domains(model), (*shapes, loc, scale)))
    return {"model": write_model(model), "parameters": values}


def read_distribution(stored: dict[str, Any]) -> Any:
    model = read_model(stored["model"])
    values = (np.array(stored["parameters"][name], float)[()] for name in parameter_domains(model))
    *shapes, loc, scale = values
    return model.freeze(*shapes, loc=loc, scale=scale)
