"""Fit each failure mode, with the failures by the others as suspensions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.averaging.average_fits import average_fits
from bathtub_stats._answers.averaging.with_covariates import average_design
from bathtub_stats._answers.fit import censored_fit
from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.fit import design_for, fit_design
from bathtub_stats._answers.regression.problem import EFFECTS
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import ModelName, Note, Option
from bathtub_stats._common.numerics import quiet
from bathtub_stats._data.counting import have_cutoffs, in_intervals, units_of
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._distributions.constructions.families import lifetime_model
from bathtub_stats._fitting.estimate import require_failures

from .fits import ModeFits
from .system import Mode, check_modes

FEW_FOR_A_LAW = "too few for a law"  # the kind of that note
FAILURES_PER_TERM = 4  # with fewer, a mode hardly shows its own coefficients


def one_mode(data: LifeData, mode: Mode) -> LifeData:
    """The failures by other modes become suspensions."""
    rows = data._unrounded()
    others = rows.failed & (rows.modes != mode)
    lower = rows.lower
    if not data._is_repaired:  # a repaired unit's next row goes on from there
        lower = np.where(others, (rows.lower + rows.upper) / 2, lower)
    return rows._replace(lower=lower, upper=np.where(others, np.inf, rows.upper), modes=None)


def modes_in(data: LifeData) -> list[Mode]:
    assert data.modes is not None
    return sorted(set(data.modes[data.failed & (units_of(data) > 0)]), key=str)


def fit_modes(
    data: LifeData,
    models: Any = stats.weibull_min,
    *,
    covariates: Any = None,
    effect: str = "time",
    fixed: Mapping[str, float] | None = None,
) -> ModeFits:
    """Fit each failure mode, with the failures by the other modes as suspensions.

    The modes are taken to be independent, which such data cannot test.

    Parameters
    ----------
    data : LifeData
        With ``modes=``.
    models : family, "average", or dict of those by mode
        With "average" a mode gets `average_fits`, so the answer includes the doubt about its model.
        A mode that the dict leaves out gets a Weibull. A mode with too few failures for its family
        gets a constant hazard, and the result's `notes` say so.
    covariates : frame, dict of columns, or array, optional
        As in `regression_fit`. Each mode then gets a regression of its own. If a mode has too few
        failures to show its coefficients, they get the vague prior of `average_fits`.
    effect : {"time", "hazard"}, default: "time"
        How the covariates act, as in `regression_fit`.
    fixed : dict, optional
        Coefficients that are known, and are the same for every mode.

    Returns
    -------
    ModeFits
        The decisions, `forecast` and the plots take it. A forecast from one of its modes counts
        the failures by that mode, while the others compete.

    See Also
    --------
    series : Combine known distributions in the same way.
    plot.life_stress : Draw each mode against a stress.

    Notes
    -----
    The system's hazard is the sum of the modes' hazards, and the likelihood is a product over the
    modes [1]_.

    References
    ----------
    .. [1] W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data, Wiley, 1998.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> by_mode = bs.fit_modes(bs.datasets.device_g())
    >>> round(by_mode.shares["surge"], 5), round(float(by_mode.without("surge").mean()), 2)
    (0.53374, 309.96)
    """
    if not isinstance(data, LifeData) or data.modes is None:
        raise ValueError("These data have no modes. Use LifeData(times, failed, modes=labels).")
    held = dict(fixed or {})
    if covariates is None:
        if held or effect != "time":
            raise ValueError("effect= and fixed= are for covariates. Give those with covariates=.")
        return modes_of(data, models)
    effect = one_of("effect", effect, EFFECTS)
    design_for(covariates, data, data, effect, held).require_terms(held)
    return modes_of(data, models, lambda rows: Design.of(covariates, rows, held), effect, held)


@quiet
def modes_of(
    data: LifeData,
    models: Any,
    design_of: Callable[[LifeData], Design] | None = None,
    effect: str = "time",
    held: Mapping[str, float] | None = None,
) -> ModeFits:
    """A design depends on which rows failed, so `design_of` makes one for each mode's rows."""
    require_failures(data)
    if have_cutoffs(data).any():
        raise ValueError(
            "With a cutoff, whether a unit is seen depends on all its modes, so they cannot be "
            "fitted one by one. Fit the whole life with censored_fit."
        )
    if data._after_failure.kijima:
        raise ValueError(
            Note(
                "The data do not say which modes a repair restores, so imperfect repair cannot be "
                "fitted by mode. Fit all the modes together, or use {minimal}.",
                minimal=Option(repairs="minimal"),
            )
        )
    modes = modes_in(data)
    chosen = models if isinstance(models, Mapping) else dict.fromkeys(modes, models)
    check_modes(chosen, modes)
    has_intervals = np.any(in_intervals(data) & ~data._recorded_at_entry)
    if "average" in chosen.values():
        data = with_rounding(data)
    fits: dict[Mode, Any] = {}
    notes: list[str] = []
    for mode in modes:
        rows = one_mode(data, mode)
        model = chosen.get(mode, stats.weibull_min)
        if design_of:
            fit, note = _regression(mode, rows, model, design_of(rows), effect, dict(held or {}))
        else:
            fit, note = _life(mode, rows, model)
        if model == "average":
            fit.resolution = data._resolution
        fits[mode] = fit
        notes += [note] if note else []
    if has_intervals and len(modes) > 1:
        notes.append("For the other modes, a failure in an interval is a suspension at its middle.")
    return ModeFits(data, fits, notes)


def _life(mode: Mode, rows: LifeData, model: Any) -> tuple[Any, str]:
    """With any note on it."""
    if model == "average":
        return average_fits(rows), ""
    fit = censored_fit(lifetime_model(model), rows)
    if fit.status == "degenerate" or rows.n_failed < len(fit.free):
        note = Note(
            "{mode} has too few distinct failures for {model}, so its hazard is taken as "
            "constant. The data cannot tell whether it wears out.",
            mode=mode,
            model=ModelName(fit.model),
        )
        return censored_fit(stats.expon, rows), note
    if fit.status == "boundary":
        return fit, Note("{mode}: {message}", mode=mode, message=fit.message)
    return fit, ""


def _regression(
    mode: Mode, rows: LifeData, model: Any, design: Design, effect: str, held: dict[str, float]
) -> tuple[Any, str]:
    """With any note on it. A prior keeps finite a coefficient that the data do not bound."""
    free = np.array([term not in held for term in design.terms])
    failing = design.matrix()[rows.failed & (units_of(rows) > 0)][:, free]
    is_shown = not free.any() or (
        rows.n_failed >= FAILURES_PER_TERM * free.sum()
        and np.linalg.matrix_rank(failing - failing[0]) == free.sum()
    )
    if model != "average" and is_shown:
        fit = fit_design(model, rows, design, effect, held)
        if fit.status != "degenerate" and rows.n_failed > len(fit.free):
            return fit, ""
    candidates = None if model == "average" else [model]
    average = average_design(rows, design, effect, held, candidates, np.random.default_rng(0))
    if is_shown:
        return average, ""
    note = Note(
        "With {failures}, the mode {mode} has too few, or too few conditions, to show its own "
        "acceleration. Its effects rest on a vague prior, which widens every interval under other "
        "conditions.",
        kind=FEW_FOR_A_LAW,
        failures=counted(rows.n_failed, "failure"),
        mode=mode,
    )
    return average, note
