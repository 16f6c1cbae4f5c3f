"""Results as records. Their keys are format 1: they may be added to, not changed."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
from scipy import stats

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.with_covariates import AveragedRegression
from bathtub_stats._answers.failure_modes import ModeFits, one_mode
from bathtub_stats._answers.fit import FitResult, Summary
from bathtub_stats._answers.groups.compare import Groups, group_labels, rows_of
from bathtub_stats._answers.ranking.ranking import CRITERIA, Ranking, _Entry
from bathtub_stats._answers.regression.conditional import AtConditions
from bathtub_stats._answers.regression.fit import Regression
from bathtub_stats._answers.regression.likelihood import Regressed
from bathtub_stats._answers.regression.problem import RegressionProblem
from bathtub_stats._answers.weibayes import LifeBound, weibayes
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, UNIT, Domain
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.estimate import METHODS, Estimate, Problem, require_failures
from bathtub_stats._fitting.inference.draws import Group
from bathtub_stats._fitting.model import parameter_domains
from bathtub_stats._fitting.verdict import Status

from .data import read_data, read_design, write_data, write_design
from .fields import Stored, choice, numbers, of_kind, texts
from .models import (
    checked_parameters,
    read_distribution,
    read_model,
    write_distribution,
    write_model,
)

_WEIGHT = Domain(0.0, 1 + 1e-9, (True, True))
_REMARKS = "model", "shape", "excluded", "both_phases"


def _write_fit(fit: Summary) -> Stored:
    found = fit._found
    problem = fit._found.problem
    return {
        "model": write_model(getattr(problem.model, "base", problem.model)),
        "method": problem.method,
        "held": list(problem.held),
        "parameters": found.values,
        "loglik": found.loglik,
        "status": found.status,
        "message": found.message,
        "covariance_root": found.cov_root,
    }


def _read_fit(stored: Stored, data: LifeData, whole: Stored) -> Any:
    require_failures(data)
    model = read_model(stored["model"])
    design = read_design(whole, data)
    if design:
        model = Regressed(model, whole["effect"], design)
    status = choice("status", stored["status"], get_args(Status))
    values = {n: float(numbers(n, stored["parameters"][n], ())) for n in parameter_domains(model)}
    checked_parameters(model, list(map(np.float64, values.values())))
    held = {name: values[name] for name in texts("held", stored["held"])}
    arguments: Any = model, data, held, choice("method", stored["method"], METHODS)
    problem = RegressionProblem(*arguments, design=design) if design else Problem(*arguments)
    if (root := stored["covariance_root"]) is not None:
        shape = len(problem.free), len(root[0]) if root else 0
        root = numbers("covariance", root, shape) if root or problem.free else np.eye(0)
    loglik = float(numbers("loglik", stored["loglik"], ()))
    message = of_kind("message", stored["message"], str)
    found = Estimate(problem, values, loglik, status, message, root)
    return Regression(found) if design else FitResult(found)


def _write_average(answer: Average | AveragedRegression) -> Stored:
    draws = [
        {"model": write_model(model), "parameters": params} for model, params in answer._groups
    ]
    assumed = {"resolution": answer.resolution, "assumed": answer._assumed}
    own = (
        {"label": answer._label, "own_units": not answer._is_moved, "lent_to": answer._lent_to}
        if isinstance(answer, Average)
        else {}
    )
    return {
        "weights": answer.weights,
        **assumed,
        "draws": draws,
        "adds_unseen": answer._adds_unseen,
    } | own


def _read_average(stored: Stored, data: LifeData) -> Any:
    design = read_design(stored, data)
    groups = []
    for drawn in stored["draws"]:
        model = read_model(drawn["model"])
        slopes = len(design.terms) if design else 0
        params = numbers(
            "draws", drawn["parameters"], (slopes + len(parameter_domains(model)), None), True
        )
        checked_parameters(model, params[slopes:])
        groups.append(Group(model, params))
    choice("number of draws", bool(groups), [True])
    weights = {n: number_in(f"the weight of {n}", w, _WEIGHT) for n, w in stored["weights"].items()}
    step = number_in("resolution", stored["resolution"], NON_NEGATIVE)
    assumed = texts("notes", stored["assumed"])
    rest = (
        weights,
        groups,
        step,
        assumed,
        of_kind("adds_unseen", stored.get("adds_unseen", False), bool),
    )
    if design:
        problem = RegressionProblem.of(stats.weibull_min, data, design, stored["effect"], {})
        known = {
            n: float(numbers(n, stored["known"][n], (), True))
            for n in problem.slopes
            if n in stored.get("known", ())
        }
        return AveragedRegression(replace(problem, held=problem.held | known), *rest)
    answer = Average(data, *rest)
    answer._label = of_kind("label", stored["label"], str)
    answer._is_moved = not of_kind("own_units", stored["own_units"], bool)
    answer._lent_to = number_in("lent_to", stored.get("lent_to", 0.0), NON_NEGATIVE)
    return answer


def _read_groups(stored: Stored, data: LifeData) -> Groups:
    labels = group_labels(of_kind("labels", stored["labels"], list), data.lower.size)
    rows = rows_of(labels, data)
    choice("number of groups", len(stored["groups"]), [max(len(rows), 2)])
    answers = {
        label: _read_average(own, data._rows(rows[label]))
        for label, own in zip(rows, stored["groups"])
    }
    return Groups(labels, _read_average(stored["pooled"], data), answers)


def _read_modes(stored: Stored, data: LifeData) -> ModeFits:
    fits: dict[Any, Any] = {}
    modes = set() if data.modes is None else set(data.modes[data.failed])
    for found in stored["fits"]:
        own = one_mode(data, choice("mode", found["mode"], modes - set(fits)))
        fits[found["mode"]] = (
            _read_average(found, own) if "draws" in found else _read_fit(found, own, {})
        )
    choice("number of modes", len(fits), [len(set(data.modes[data.failed & (data._units > 0)]))])  # type: ignore[index]
    return ModeFits(data, fits, texts("notes", stored["notes"]))


def _read_entry(stored: Stored, data: LifeData, whole: Stored) -> _Entry:
    fit = None if stored["fit"] is None else _read_fit(stored["fit"], data, whole)
    kinds: Any = (str,), (str, None), (str, None) if fit else (str,), (bool,)
    return _Entry(fit=fit, **{n: of_kind(n, stored[n], *kind) for n, kind in zip(_REMARKS, kinds)})


def write(value: Any) -> tuple[str, Stored]:
    """The kind of the value, and its contents."""
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return "distribution", write_distribution(value)
    if isinstance(value, AtConditions):
        kind, contents = write(value._regression)
        return kind, contents | {"conditions": value.conditions}
    if competition := getattr(value, "_among_modes", None):
        kind, contents = write(competition.system)
        return kind, contents | {"mode": competition.mode}
    data = getattr(value, "data", value)
    problem = None
    match value:
        case LifeData():
            kind = "data"
            contents = {}
        case FitResult() | Regression():
            kind = "fit" if isinstance(value, FitResult) else "regression"
            problem = value._found.problem
            contents = {"fit": _write_fit(value)}
        case Ranking():
            entries = [
                {name: getattr(e, name) for name in _REMARKS} | {"fit": e.fit and _write_fit(e.fit)}
                for e in value._entries
            ]
            kind = "ranking"
            contents = {"criterion": value.criterion, "entries": entries}
            data = value._data
            problem = next((fit._found.problem for fit in value), None)
        case Average() | AveragedRegression():
            kind = "average"
            contents = _write_average(value)
            problem = getattr(value, "_problem", None)
        case ModeFits():
            writers: Any = {Average: _write_average, FitResult: _write_fit}
            fits = [{"mode": mode} | writers[type(value[mode])](value[mode]) for mode in value]
            kind = "modes"
            contents = {"fits": fits, "notes": value._assumed}
        case Groups():
            answers = {
                "pooled": _write_average(value.pooled),
                "groups": [*map(_write_average, value.values())],
            }
            kind = "groups"
            contents = {"labels": value._labels} | answers
        case LifeBound():
            bound = {
                "life": write_distribution(value.distribution),
                "level": value.confidence_level,
                "carried": value._carried,
            }
            kind = "weibayes"
            contents = bound
        case _:
            raise TypeError(
                "save takes life data, a frozen distribution, an answer, a ranking, a regression "
                f"or groups, not a {type(value).__name__}. A plan or an interval can be computed "
                "again from its fit."
            )
    return kind, contents | write_design(problem) | {"data": write_data(data)}


def read(kind: str, stored: Stored) -> Any:
    if kind == "distribution":
        return read_distribution(stored)
    data = read_data(stored["data"])
    match kind:
        case "data":
            return data
        case "fit" | "regression":
            fit = _read_fit(stored["fit"], data, stored)
            choice("kind", kind, ["regression" if isinstance(fit, Regression) else "fit"])
            return (
                fit._at(fit._problem.design.conditions(stored["conditions"]))
                if "conditions" in stored
                else fit
            )
        case "ranking":
            entries = [_read_entry(entry, data, stored) for entry in stored["entries"]]
            return Ranking(entries, choice("criterion", stored["criterion"], CRITERIA), data)
        case "average":
            average = _read_average(stored, data)
            if "conditions" in stored:
                return average._at(average._problem.design.conditions(stored["conditions"]))
            return average
        case "modes":
            modes = _read_modes(stored, data)
            return modes[stored["mode"]] if "mode" in stored else modes
        case "groups":
            return _read_groups(stored, data)
        case "weibayes":
            life = read_distribution(stored["life"])
            level = number_in("level", stored["level"], UNIT)
            shapes = dict(zip(life._model._domains, map(float, life._parameters)))
            bound = weibayes(data, shapes, dist=life.dist, confidence_level=level)
            return replace(bound, _carried=of_kind("carried", stored.get("carried", ""), str))
    raise ValueError(f"there is no kind of result named {kind!r}")
