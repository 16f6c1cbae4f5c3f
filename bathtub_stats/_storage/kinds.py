"""Each kind of result as a record. Its keys are format 1: they may be added to, not changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np
from scipy import stats

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.with_covariates import AveragedRegression
from bathtub_stats._answers.fit import FitResult, Summary
from bathtub_stats._answers.groups.compare import Groups, groups_of, members_for
from bathtub_stats._answers.groups.labels import group_labels, rows_of
from bathtub_stats._answers.hierarchy.hierarchy import CommonHazard, Hierarchy
from bathtub_stats._answers.hierarchy.member import Member
from bathtub_stats._answers.hierarchy.model import Members, members_of
from bathtub_stats._answers.modes.fit_modes import one_mode
from bathtub_stats._answers.modes.fits import ModeFits
from bathtub_stats._answers.ranking.ranking import CRITERIA, Ranking, _Entry
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.fit import Regression
from bathtub_stats._answers.regression.likelihood import Regressed
from bathtub_stats._answers.regression.problem import RegressionProblem, without_covariates
from bathtub_stats._answers.restoration import Repair, Restoring
from bathtub_stats._answers.weibayes import LifeBound, weibayes
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, UNIT, Domain
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.estimate import METHODS, Estimate, Problem, require_failures
from bathtub_stats._fitting.inference.draws import DRAWS, ModelDraws
from bathtub_stats._fitting.model import parameter_domains
from bathtub_stats._fitting.verdict import Status

from .data import read_design, write_design
from .draws import with_draws, write_draws
from .fields import Stored, choice, numbers, of_kind, texts
from .hierarchy import read_hierarchy, write_hierarchy
from .models import (
    checked_parameters,
    read_distribution,
    read_model,
    write_distribution,
    write_model,
)

_WEIGHT = Domain(0.0, 1 + 1e-9, (True, True))
_REMARKS = "model", "shape", "excluded", "both_phases"


def _write_fit(fit: Summary, must_draw: bool = True) -> Stored:
    """Draws that would take long are stored only if they have been made."""
    fitted = fit._found
    problem = fitted.problem
    has_draws = "_parameter_draws" in vars(fit) or (must_draw and problem.method != "least_squares")
    return (write_draws(fit) if has_draws else {}) | {
        "model": write_model(getattr(problem.model, "base", problem.model)),
        "method": problem.method,
        "held": list(problem.held),
        "parameters": fitted.values,
        "loglik": fitted.loglik,
        "status": fitted.status,
        "message": fitted.message,
        "covariance_root": fitted.cov_root,
    }


def _read_fit(stored: Stored, data: LifeData, whole: Stored) -> Any:
    """`whole` is the record around this one, which has any covariates."""
    require_failures(data)
    model = read_model(stored["model"])
    design = read_design(whole, data)
    if design:
        model = Regressed(model, whole["effect"] if design.covariates else "time", design)
    status = choice("status", stored["status"], get_args(Status))
    values = {n: float(numbers(n, stored["parameters"][n], ())) for n in parameter_domains(model)}
    checked_parameters(model, list(map(np.float64, values.values())))
    held = {name: values[name] for name in texts("held", stored["held"])}
    method = choice("method", stored["method"], METHODS)
    arguments: Any = model, data, held, method
    problem = RegressionProblem(*arguments, design=design) if design else Problem(*arguments)
    loglik = float(numbers("loglik", stored["loglik"], ()))
    message = of_kind("message", stored["message"], str)
    root = _read_root(stored["covariance_root"], len(problem.free))
    fitted = Estimate(problem, values, loglik, status, message, root)
    if design and design.covariates:
        return with_draws(Regression(fitted), stored)
    return with_draws(FitResult(without_covariates(fitted) if design else fitted), stored)


def _read_root(stored: Any, free: int) -> Array | None:
    if stored is None:
        return None
    if not free and not len(stored):
        return np.eye(0)
    return numbers("covariance", stored, (free, len(stored[0])))


def _write_hierarchy(hierarchy: Hierarchy) -> Stored:
    return _write_average(hierarchy.common) | {"hierarchy": write_hierarchy(hierarchy)}


def _read_hierarchy(stored: Stored, data: LifeData, members: Members) -> Hierarchy:
    common = with_draws(CommonHazard(data, *_read_weighed_draws(stored, 0)), stored)
    common._restoring = _read_restoring(stored, data)
    return read_hierarchy(stored["hierarchy"], common, members)


def _write_average(answer: Average | AveragedRegression) -> Stored:
    if isinstance(answer, Member):
        return _write_hierarchy(answer._hierarchy)
    record = {
        "weights": answer.weights,
        "resolution": answer.resolution,
        "assumed": answer._assumed,
        "draws": [
            {"model": write_model(model), "parameters": params}
            for model, params in answer._by_model
        ],
        "adds_unseen": answer._adds_unseen,
    }
    if isinstance(answer, Average):
        record |= {
            "label": answer._label,
            "own_units": not answer._is_moved,
            "lent_to": answer._lent_to,
        }
        if restoring := answer._restoring:
            record["repair"] = restoring.drawn._asdict()
    return record | write_draws(answer)


def _read_restoring(stored: Stored, log: LifeData) -> Restoring | None:
    if not log._after_failure.kijima:
        return None
    q, kijima = (numbers(name, stored["repair"][name], (DRAWS,)) for name in Repair._fields)
    if not np.all((q >= 0) & (q <= 1) & np.isin(kijima, log._after_failure.kijima)):
        raise ValueError("its repairs do not fit its data")
    return Restoring.of_draws(log, Repair(q, kijima))


def _read_draws(stored: Stored, coefficients: int) -> ModelDraws:
    model = read_model(stored["model"])
    shape = coefficients + len(parameter_domains(model)), None
    params = numbers("draws", stored["parameters"], shape, finite=True)
    checked_parameters(model, params[coefficients:])
    return ModelDraws(model, params)


def _read_weighed_draws(stored: Stored, coefficients: int) -> tuple[Any, ...]:
    """The arguments of an average, after its data."""
    draws = [_read_draws(drawn, coefficients) for drawn in stored["draws"]]
    choice("number of draws", bool(draws), [True])
    weights = {n: number_in(f"the weight of {n}", w, _WEIGHT) for n, w in stored["weights"].items()}
    step = number_in("resolution", stored["resolution"], NON_NEGATIVE)
    assumed = texts("notes", stored["assumed"])
    adds_unseen = of_kind("adds_unseen", stored.get("adds_unseen", False), bool)
    return weights, draws, step, assumed, adds_unseen


def _read_average(stored: Stored, data: LifeData) -> Any:
    if "hierarchy" in stored:
        rows = np.arange(data.lower.size)
        return Member(_read_hierarchy(stored, data, members_of(data, 0 * rows)), rows, 0)
    design = read_design(stored, data)
    if design and design.covariates:
        problem = _problem_of_average(stored, data, design)
        arguments = _read_weighed_draws(stored, len(problem.leading))
        return with_draws(AveragedRegression(problem, *arguments), stored)
    answer = Average(data, *_read_weighed_draws(stored, 0))
    answer._restoring = _read_restoring(stored, data)
    answer._label = of_kind("label", stored["label"], str)
    answer._is_moved = not of_kind("own_units", stored["own_units"], bool)
    answer._lent_to = number_in("lent_to", stored.get("lent_to", 0.0), NON_NEGATIVE)
    return with_draws(answer, stored)


def _problem_of_average(stored: Stored, data: LifeData, design: Design) -> RegressionProblem:
    problem = RegressionProblem.of(stats.weibull_min, data, design, stored["effect"], {})
    known = {
        name: float(numbers(name, stored["known"][name], (), finite=True))
        for name in problem.slopes
        if name in stored.get("known", ())
    }
    return replace(problem, held=problem.held | known)


def _write_groups(groups: Groups) -> Stored:
    summary = groups._summary
    record: Stored = {"labels": summary.labels}
    if not summary.are_units:
        record["pooled"] = _write_average(groups.pooled)
    if summary.hierarchy:
        return record | _write_hierarchy(summary.hierarchy)
    return record | {"groups": [_write_average(answer) for answer in groups.values()]}


def _read_groups(stored: Stored, data: LifeData) -> Groups:
    labels = group_labels(of_kind("labels", stored["labels"], list), data.lower.size)
    pooled = _read_average(stored["pooled"], data) if "pooled" in stored else None
    if "hierarchy" in stored:
        groups = groups_of(_read_hierarchy(stored, data, members_for(data, labels)), labels)
        choice("pooled answer", pooled is None, [groups._summary.are_units])
    else:  # as 0.3 and 0.4 stored them, with an average for each
        rows = rows_of(labels, data)
        choice("number of groups", len(stored["groups"]), [len(rows)])
        answers = {
            label: _read_average(group, data._rows(rows[label]))
            for label, group in zip(rows, stored["groups"])
        }
        groups = Groups(data, labels, answers)
        choice("pooled answer", pooled is None, [False])
    if pooled is not None:
        groups.pooled = pooled
    return groups


def _write_mode(fit: Any) -> Stored:
    record = _write_fit(fit) if isinstance(fit, Summary) else _write_average(fit)
    return record | write_design(getattr(fit, "_problem", None))


def _write_modes(system: ModeFits) -> Stored:
    fits = [{"mode": mode} | _write_mode(system[mode]) for mode in system]
    return {"fits": fits, "notes": system._assumed} | write_draws(system)


def _read_modes(stored: Stored, data: LifeData) -> ModeFits:
    if data.modes is None:
        raise ValueError("its data have no modes")
    modes = set(data.modes[data.failed])
    fits: dict[Any, Any] = {}
    for fit in stored["fits"]:
        mode = choice("mode", fit["mode"], modes - set(fits))
        rows = one_mode(data, mode)
        fits[mode] = _read_average(fit, rows) if "draws" in fit else _read_fit(fit, rows, fit)
    choice("number of modes", len(fits), [len(set(data.modes[data.failed & (units_of(data) > 0)]))])
    return with_draws(ModeFits(data, fits, texts("notes", stored["notes"])), stored)


def _write_ranking(ranking: Ranking) -> Stored:
    entries = [
        {name: getattr(entry, name) for name in _REMARKS}
        | {"fit": entry.fit and _write_fit(entry.fit, must_draw=entry.fit is ranking.best)}
        for entry in ranking._entries
    ]
    problem = next((fit._found.problem for fit in ranking), None)
    return {"criterion": ranking.criterion, "entries": entries} | write_design(problem)


def _read_ranking(stored: Stored, data: LifeData) -> Ranking:
    entries = [_read_entry(entry, data, stored) for entry in stored["entries"]]
    choice("number of entries", bool(entries), [True])
    return Ranking(entries, choice("criterion", stored["criterion"], CRITERIA), data)


def _read_entry(stored: Stored, data: LifeData, whole: Stored) -> _Entry:
    fit = None if stored["fit"] is None else _read_fit(stored["fit"], data, whole)
    reasons = (str, None) if fit else (str,)  # an entry with no fit says why
    return _Entry(
        fit=fit,
        model=of_kind("model", stored["model"], str),
        shape=of_kind("shape", stored["shape"], str, None),
        excluded=of_kind("excluded", stored["excluded"], *reasons),
        both_phases=of_kind("both_phases", stored["both_phases"], bool),
    )


def _write_bound(bound: LifeBound) -> Stored:
    record = {"level": bound.confidence_level, "carried": bound._carried} | write_draws(bound)
    if bound._shapes:
        return record | {"shape_range": list(bound._shapes.range)}
    return {"life": write_distribution(bound.distribution)} | record


def _read_bound(stored: Stored, data: LifeData) -> LifeBound:
    level = number_in("level", stored["level"], UNIT)
    if "shape_range" in stored:
        ends = numbers("shape_range", stored["shape_range"], (2,), finite=True)
        bound = weibayes(data, ends.tolist(), confidence_level=level)
    else:
        life = read_distribution(stored["life"])
        shapes = dict(zip(life._model._domains, map(float, life._parameters)))
        bound = weibayes(data, shapes, dist=life.dist, confidence_level=level)
    carried = of_kind("carried", stored.get("carried", ""), str)
    return with_draws(replace(bound, _carried=carried), stored)


def _write_one_fit(fit: Summary) -> Stored:
    return {"fit": _write_fit(fit)} | write_design(fit._found.problem)


def _read_one_fit(stored: Stored, data: LifeData) -> Any:
    return _read_fit(stored["fit"], data, stored)


def _write_one_average(answer: Average | AveragedRegression) -> Stored:
    return _write_average(answer) | write_design(getattr(answer, "_problem", None))


class _Kind(NamedTuple):
    types: tuple[Any, ...]
    write: Callable[[Any], Stored]
    read: Callable[[Stored, LifeData], Any]


KINDS = {
    "data": _Kind((LifeData,), lambda data: {}, lambda stored, data: data),
    "fit": _Kind((FitResult,), _write_one_fit, _read_one_fit),
    "regression": _Kind((Regression,), _write_one_fit, _read_one_fit),
    "ranking": _Kind((Ranking,), _write_ranking, _read_ranking),
    "average": _Kind((Average, AveragedRegression), _write_one_average, _read_average),
    "modes": _Kind((ModeFits,), _write_modes, _read_modes),
    "groups": _Kind((Groups,), _write_groups, _read_groups),
    "weibayes": _Kind((LifeBound,), _write_bound, _read_bound),
}
TYPES = [cls for kind in KINDS.values() for cls in kind.types]
