"""Data and results as plain values. These keys are format 1: they may be added to, not changed."""

from typing import Any

import numpy as np
from scipy import stats

from .._answers.fit import FitResult, Summary
from .._averaging.average import Average
from .._averaging.with_covariates import AveragedRegression
from .._breakdowns.by_mode import ModeFits, one_mode
from .._data.life_data import LifeData
from .._fitting.estimate import Estimate, Problem
from .._fitting.model import parameter_domains
from .._inference.draws import Group
from .._ranking.ranking import Ranking, _Entry
from .._regression.conditional import Conditional
from .._regression.design import Covariate, Design
from .._regression.fit import Regression
from .._regression.likelihood import Regressed
from .._regression.problem import RegressionProblem
from .models import read_distribution, read_model, write_distribution, write_model

Stored = dict[str, Any]
_USUAL = {"counts": 1, "entry": 0, "cutoff": np.inf, "weights": 1}
_REMARKS = "model", "shape", "excluded", "both_phases"


def _write_data(data: LifeData) -> Stored:
    columns = {n: v for n, usual in _USUAL.items() if np.any((v := getattr(data, n)) != usual)}
    return dict(lower=data.lower, upper=data.upper, **columns, modes=data.modes, plan=data._plan)


def _read_data(stored: Stored) -> LifeData:
    columns: Stored = {
        n: np.array(stored[n], float) for n in ("lower", "upper", *_USUAL) if n in stored
    }
    return LifeData.intervals(**columns, modes=stored["modes"])._replace(_plan=stored["plan"])


def _write_design(problem: Problem | None) -> Stored:
    if not isinstance(problem, RegressionProblem):
        return {}
    covariates = [covariate._asdict() for covariate in problem.design.covariates]
    return {"effect": problem.model.effect, "covariates": covariates}


def _read_design(stored: Stored) -> Design | None:
    if "covariates" not in stored:
        return None
    covariates = (
        Covariate(c["name"], values, tuple(c["levels"]), float(c["origin"]), float(c["unit"]))
        for c in stored["covariates"]
        for values in [np.array(c["values"], object if c["levels"] else float)]
    )
    return Design(tuple(covariates))


def _write_fit(fit: Summary) -> Stored:
    found, problem = fit._found, fit._found.problem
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
    model, design = read_model(stored["model"]), _read_design(whole)
    if design:
        model = Regressed(model, whole["effect"], design.terms)
    values = {name: float(stored["parameters"][name]) for name in parameter_domains(model)}
    arguments: Any = model, data, {name: values[name] for name in stored["held"]}, stored["method"]
    problem = RegressionProblem(*arguments, design=design) if design else Problem(*arguments)
    root = stored["covariance_root"]
    if root is not None:
        root = np.array(root, float) if root else np.eye(0)
    found = Estimate(
        problem, values, float(stored["loglik"]), stored["status"], stored["message"], root
    )
    return Regression(found) if design else FitResult(found)


def _write_average(answer: Average | AveragedRegression) -> Stored:
    draws = [
        {"model": write_model(model), "parameters": params} for model, params in answer._groups
    ]
    assumed = {"resolution": answer.resolution, "assumed": answer._assumed}
    return {"weights": answer.weights, **assumed, "draws": draws}


def _read_average(stored: Stored, data: LifeData) -> Average | AveragedRegression:
    groups = [
        Group(read_model(g["model"]), np.array(g["parameters"], float)) for g in stored["draws"]
    ]
    rest = stored["weights"], groups, float(stored["resolution"]), tuple(stored["assumed"])
    if design := _read_design(stored):
        problem = RegressionProblem.of(stats.weibull_min, data, design, stored["effect"], {})
        return AveragedRegression(problem, *rest)
    answer = Average(data, *rest)
    answer._label, answer._own_units = stored["label"], stored["own_units"]
    return answer


def write(value: Any) -> tuple[str, Stored]:
    """The kind of the value, and its contents."""
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return "distribution", write_distribution(value)
    if isinstance(value, Conditional):
        kind, contents = write(value._fit)
        return kind, contents | {"conditions": value.conditions}
    data, problem = getattr(value, "data", value), None
    match value:
        case LifeData():
            kind, contents = "data", {}
        case FitResult() | Regression():
            kind, problem = (
                "fit" if isinstance(value, FitResult) else "regression",
                value._found.problem,
            )
            contents = {"fit": _write_fit(value)}
        case Ranking():
            entries = [
                {name: getattr(e, name) for name in _REMARKS} | {"fit": e.fit and _write_fit(e.fit)}
                for e in value._entries
            ]
            kind, contents = "ranking", {"criterion": value.criterion, "entries": entries}
            data, problem = value._data, next((fit._found.problem for fit in value), None)
        case Average():
            own = {"label": value._label, "own_units": value._own_units}
            kind, contents = "average", _write_average(value) | own
        case AveragedRegression():
            kind, contents, problem = "average", _write_average(value), value._problem
        case ModeFits():
            fits = [{"mode": mode} | _write_fit(value[mode]) for mode in value]
            kind, contents = "modes", {"fits": fits, "notes": value.notes}
        case _:
            raise TypeError(
                "save takes life data, a fit, a ranking, an average, a regression, the fits of "
                f"failure modes or a frozen distribution, not a {type(value).__name__}. A plan or "
                "an interval can be computed again from its fit."
            )
    return kind, contents | _write_design(problem) | {"data": _write_data(data)}


def read(kind: str, stored: Stored) -> Any:
    if kind == "distribution":
        return read_distribution(stored)
    data = _read_data(stored["data"])
    match kind:
        case "data":
            return data
        case "fit" | "regression":
            fit = _read_fit(stored["fit"], data, stored)
            return Conditional(fit, stored["conditions"]) if "conditions" in stored else fit
        case "ranking":
            entries = [
                _Entry(
                    fit=e["fit"] and _read_fit(e["fit"], data, stored),
                    **{n: e[n] for n in _REMARKS},
                )
                for e in stored["entries"]
            ]
            return Ranking(entries, stored["criterion"], data)
        case "average":
            return _read_average(stored, data)
        case "modes":
            fits = {f["mode"]: _read_fit(f, one_mode(data, f["mode"]), {}) for f in stored["fits"]}
            return ModeFits(data, fits, stored["notes"])
    raise ValueError(f"there is no kind of result named {kind!r}")
