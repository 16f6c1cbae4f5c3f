"""Life data and their covariates as plain values."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bathtub_stats._answers.groups.labels import group_labels
from bathtub_stats._answers.regression.design import Covariate, Design
from bathtub_stats._answers.regression.problem import EFFECTS, RegressionProblem
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE
from bathtub_stats._data.after_failure import REPAIRS, after_failure_of
from bathtub_stats._data.columns import as_counts
from bathtub_stats._data.counting import oldest_age, units_of
from bathtub_stats._data.histories import HISTORY, Stretches, history_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.rounding import DIRECTIONS, SOURCES, Rounding
from bathtub_stats._data.stress_profile import StressProfile, stress_profile
from bathtub_stats._fitting.estimate import Problem

from .fields import Stored, choice, increasing, numbers, of_kind

_COUNTED_APART = {"dead_on_arrival": "_dead", "late_returns": "_late_returns"}
_USUAL = {"counts": 1, "entry": 0, "cutoff": np.inf, "weights": 1}


def write_data(data: LifeData) -> Stored:
    stored: Stored = {"lower": data.lower, "upper": data.upper}
    for name, usual in _USUAL.items():
        if np.any(getattr(data, name) != usual):
            stored[name] = getattr(data, name)
    stored |= {"modes": data.modes, "plan": data._plan}
    if data.groups is not None:
        stored["groups"] = data.groups
    if data.unit_ids is not None:
        stored["unit_ids"] = data.unit_ids
        stored["history"] = {name: data._history[name] * 1 for name in HISTORY.names or ()}
        stored["has_true_ages"] = data._has_true_ages
        stored["has_windows"] = data._has_windows
    if data.repairs:
        stored["repairs"] = data.repairs
    for key, name in _COUNTED_APART.items():
        if getattr(data, name) is not None:
            stored[key] = getattr(data, name)
    if data._warranty < np.inf:
        stored["warranty"] = data._warranty
    if data._time_unit:
        stored["time_unit"] = data._time_unit
    if data._rounding:
        stored["rounding"] = data._rounding._asdict()
    return stored


def read_data(stored: Stored | LifeData) -> LifeData:
    if isinstance(stored, LifeData):  # in a pickle, several results can share their data
        return stored
    names = [name for name in ("lower", "upper", *_USUAL) if name in stored]
    columns: Stored = {name: np.array(stored[name], float) for name in names}
    if not after_failure_of(choice("repairs", stored.get("repairs"), [None, *REPAIRS])).keeps_age:
        return _with_meaning(LifeData.intervals(**columns, modes=stored["modes"]), stored)
    # A log's rows can have no length, so they are checked as if those were a little longer.
    is_empty = columns["upper"] == columns.get("entry", 0)
    longer = np.where(is_empty, np.nextafter(columns["upper"], np.inf), columns["upper"])
    upper = columns.pop("upper")
    data = LifeData.intervals(upper=longer, modes=stored["modes"], **columns)
    return _with_meaning(data._replace(upper=upper), stored)


def trusted_data(stored: Stored) -> LifeData:
    """From a pickle. Rows that the package itself made need not pass the checks on a user's."""
    columns = {name: stored[name] for name in ("lower", "upper", *_USUAL) if name in stored}
    if stored["modes"] is not None:
        columns["modes"] = np.array(stored["modes"], dtype=object)
    data = LifeData.__new__(LifeData)
    data.__setstate__(columns)
    return _with_meaning(data, stored)


def _with_meaning(data: LifeData, stored: Stored) -> LifeData:
    more = {"_plan": choice("plan", stored["plan"], [None, "type1", "progressive"])}
    if "groups" in stored:
        more["groups"] = group_labels(stored["groups"], data.lower.size)
    if "repairs" in stored:
        more["repairs"] = choice("repairs", stored["repairs"], REPAIRS)
    if "unit_ids" in stored:
        more |= _read_history(stored, data.lower.size)
    for key in _COUNTED_APART.keys() & stored.keys():
        counts = numbers(key, stored[key], data.lower.shape)
        more[_COUNTED_APART[key]] = as_counts(counts, key)
    if "warranty" in stored:
        more["_warranty"] = number_in("warranty", stored["warranty"], POSITIVE)
    if "time_unit" in stored:
        more["_time_unit"] = of_kind("time_unit", stored["time_unit"], str)
    if "rounding" in stored:
        more["_rounding"] = _read_rounding(stored["rounding"])
    data = data._replace(**more)
    return _log_of_0_4(data) if data.repairs and data.unit_ids is None else data


def _read_history(stored: Stored, size: int) -> Stored:
    history = np.empty(size, HISTORY)
    for name in HISTORY.names or ():
        history[name] = numbers(name, stored["history"][name], (size,), finite=True)
    return {
        "unit_ids": group_labels(of_kind("unit_ids", stored["unit_ids"], list), size),
        "_history": history,
        "_has_true_ages": of_kind("has_true_ages", stored["has_true_ages"], bool),
        "_has_windows": of_kind("has_windows", stored.get("has_windows", True), bool),
    }


def _log_of_0_4(data: LifeData) -> LifeData:
    """That version kept no names, but each unit's rows follow one another from age 0.

    It held a repair at the age of the one before as an interval.
    """
    at_entry = data._recorded_at_entry
    ages = np.where(at_entry, data.entry, data.times)
    is_new = (data.entry == 0) & ~np.roll(data.failed & (ages == 0), 1)
    is_new[0] = True
    units = np.cumsum(is_new) - 1
    rows = np.arange(units.size)
    built = Stretches(rows, units, data.entry, ages, data.failed, data.counts, is_new)
    return data._replace(
        unit_ids=(units + 1).astype(object),
        _history=history_of(built),
        _rounding=data._rounding and data._rounding._replace(has_zeros=False),
    )


def _read_rounding(stored: Stored) -> Rounding:
    return Rounding(
        number_in("resolution", stored["step"], NON_NEGATIVE),
        choice("rounding", stored["direction"], DIRECTIONS),
        choice("source of the rounding", stored["source"], SOURCES),
        of_kind("is_chosen", stored["is_chosen"], bool),
        of_kind("has_zeros", stored["has_zeros"], bool),
    )


def write_design(problem: Problem | None) -> Stored:
    if not (isinstance(problem, RegressionProblem) and problem.design.covariates):
        return {}
    covariates = [_write_covariate(covariate) for covariate in problem.design.covariates]
    known = {name: value for name, value in problem.held.items() if name in problem.slopes}
    extras = {
        key: value
        for key, value in dict(varied=problem.design.varied, known=known).items()
        if value
    }
    return {"effect": problem.model.effect, "covariates": covariates} | extras


def write_profile(value: Any) -> Any:
    """Any other condition is left as it is."""
    return asdict(value) if isinstance(value, StressProfile) else value


def read_profile(stored: Any) -> Any:
    return stress_profile(**stored) if isinstance(stored, dict) else stored


def _write_covariate(covariate: Covariate) -> Stored:
    stored = covariate._asdict() | {"profile": write_profile(covariate.profile)}
    del stored["passed"]
    return stored


def read_design(stored: Stored, data: LifeData) -> Design | None:
    """A log of imperfect repairs has one even with no covariate."""
    has_q = bool(data._after_failure.kijima)
    if "covariates" not in stored:
        return Design((), has_q=True) if has_q else None
    choice("effect", stored["effect"], EFFECTS)
    design = Design(tuple(_read_covariate(c, data) for c in stored["covariates"]), has_q=has_q)
    choice(
        "number of covariates",
        len({c.name for c in design.covariates}) or None,
        [len(design.covariates)],
    )
    for shape, name in stored.get("varied", ()):
        design = design.varying({of_kind("shape", shape, str): name})
    return design


def _read_covariate(stored: Stored, data: LifeData) -> Covariate:
    name = of_kind("covariate", stored["name"], str)
    levels = tuple(of_kind("levels", stored["levels"], list))
    origin = numbers("origin", stored["origin"], (), True)
    (unit,) = increasing("unit", [stored["unit"]])
    if not levels:
        values = numbers(name, stored["values"], data.lower.shape, finite=True)
    else:
        values = group_labels(of_kind(name, stored["values"], list), data.lower.size)
        if len(levels) < 2 or sorted(set(values[units_of(data) > 0]), key=str) != sorted(
            levels, key=str
        ):
            raise ValueError(f"the levels of {name} are not those of its rows")
    is_stress = of_kind("is_stress", stored.get("is_stress", False), bool)
    profile = read_profile(of_kind("profile", stored.get("profile"), dict, None))
    passed = profile._levels_by(oldest_age(data)) if profile else ()
    return Covariate(name, values, levels, float(origin), float(unit), is_stress, profile, passed)
