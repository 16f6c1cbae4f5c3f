"""Fit many models, rank them, and say whether the data support a bathtub."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bathtub_stats._answers.fit import FitResult, censored_fit
from bathtub_stats._answers.regression.fit import design_for, fit_design
from bathtub_stats._answers.regression.problem import EFFECTS
from bathtub_stats._common.arguments import one_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import quiet
from bathtub_stats._common.text import Table, Tabular
from bathtub_stats._common.workers import Workers, run_all
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._distributions.catalogue import CATALOGUE
from bathtub_stats._distributions.catalogue.lookup import WEAK_BATCH, as_models
from bathtub_stats._distributions.plain import PLAIN_LAWS
from bathtub_stats._fitting.estimate import require_failures
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.verdict import ALL_LEFT_CENSORED

from .overfitting import has_both_phases, is_abrupt, objection, objection_beside, shape_over_data

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
# By how much the best bathtub must beat the best of all other shapes. The best of some twenty-five
# bathtubs gains a few units by chance, so these are higher than for a pair of models.
_EVIDENCE = {"strong": 12.0, "moderate": 7.0, "weak": 2.0}


@dataclass(frozen=True)
class _Entry:
    model: str
    fit: FitResult | None = None
    shape: str | None = None
    excluded: str | None = None  # why it is not ranked
    both_phases: bool = False  # early failures and wear-out, with a bump or two between them

    def __reduce__(self) -> tuple[Any, ...]:
        """On its way back from a worker. A fit's own pickle would first draw from its posterior."""
        fit = self.fit and (type(self.fit), self.fit._found)
        return _entry_again, (fit, vars(self) | {"fit": None})

    @property
    def depends_on_unit(self) -> bool:
        return bool(self.fit and self.fit._found.problem.model._depends_on_unit)

    def number(self, name: str) -> float:
        """NaN for a degenerate fit, whose likelihood is just where the climb was stopped."""
        return getattr(self.fit, name) if self.fit and self.fit.status != "degenerate" else np.nan


@quiet
def _entry_again(fit: Any, fields: dict[str, Any]) -> _Entry:
    return _Entry(**fields | {"fit": fit and fit[0](fit[1])})


def _enter(fit_model: Callable[[Model], FitResult], model: Model) -> _Entry:
    try:
        fit = fit_model(model)
        if fit.status == "degenerate":
            return _Entry(model.name, fit, excluded=fit.message)
        return _Entry(model.name, fit, shape_over_data(fit), objection(fit), has_both_phases(fit))
    except Exception as error:  # one model's failure must not cost the user the others
        return _Entry(model.name, excluded=f"{type(error).__name__}: {error}")


@quiet
def _without_noise(entries: list[_Entry]) -> list[_Entry]:
    fits = {row: entry.fit for row, entry in enumerate(entries) if entry.fit and not entry.excluded}
    abrupt = {row: fit for row, fit in fits.items() if is_abrupt(fit)}
    smooth = [fit for row, fit in fits.items() if row not in abrupt]
    for row, fit in abrupt.items() if smooth else ():
        reason = objection_beside(fit, entries[row].shape, min(smooth, key=lambda fit: fit.aic))
        entries[row] = replace(entries[row], excluded=reason)
    return entries


class Ranking(Tabular):
    """Fits from best to worst. Iterate over it, or look a fit up by name: ``ranking["chen"]``.

    Attributes
    ----------
    best : FitResult or None
        None if no fit is ranked, as when the data identify nothing.
    bathtub_supported : bool
        Whether `evidence` is "moderate" or "strong".
    evidence : {"strong", "moderate", "weak", "none", "unknown"}
        For a bathtub over every other shape of hazard; "unknown" if no other was fitted.
    verdict : str
        The same, as a sentence.
    criterion : {"aicc", "aic", "bic"}
        What the fits are ranked by.

    See Also
    --------
    bathtub_stats.compare_fits : The function that returns it.
    """

    def __init__(self, entries: list[_Entry], criterion: str, data: LifeData) -> None:
        self.criterion = criterion
        self._data = data
        ranked = [entry for entry in entries if not entry.excluded]
        if ranked and all(self._score(entry) == np.inf for entry in ranked):
            self.criterion = "aic"  # too few units for any model's AICc; the table names it
        self._ranked = sorted(ranked, key=self._score)
        self._entries = self._ranked + [entry for entry in entries if entry.excluded]
        self.best: FitResult | None = self._ranked[0].fit if ranked else None
        self.evidence, self.verdict = self._judge()
        self.bathtub_supported = self.evidence in ("strong", "moderate")

    def _score(self, entry: _Entry) -> float:
        return entry.number(self.criterion)

    def _judge(self) -> tuple[str, str]:
        if not self._data.lower.any():
            return "unknown", ALL_LEFT_CENSORED
        bathtubs = [e for e in self._ranked if e.shape == "bathtub" or e.both_phases]
        bathtub = next(iter(bathtubs), None)
        other = next((e for e in self._ranked if e not in bathtubs), None)
        if other is None:
            return "unknown", (
                "Whether a bathtub is supported cannot be told: no fit with another shape of "
                "hazard is ranked. Add weibull_min, lognorm and makeham to the candidates."
            )
        if bathtub is None:
            return "none", "No, a bathtub is not supported: no ranked fit has that shape."
        lead = self._score(other) - self._score(bathtub)
        evidence = next((word for word, least in _EVIDENCE.items() if lead >= least), "none")
        answer = {
            "none": "No, a bathtub is not supported",
            "weak": "No, a bathtub is not established (weak evidence, often seen by chance)",
        }.get(evidence, f"Yes, a bathtub is supported, with {evidence} evidence")
        return evidence, (
            f"{answer}: the best one ({bathtub.model}) {'leads' if lead > 0 else 'trails'} the "
            f"best fit of another shape ({other.model}, {other.shape}) by {abs(lead):.1f} in "
            f"{CRITERIA[self.criterion]}."
        )

    def to_records(self) -> list[dict[str, Any]]:
        """List every model, ready for ``pandas.DataFrame``.

        Returns
        -------
        list of dict
            The best comes first. The keys are "model", "n_params", "loglik", the criterion,
            "delta", "weight", "status", "hazard_shape", "depends_on_unit" and "reason", which says
            why a model is not ranked.

        See Also
        --------
        bathtub_stats.compare_fits : The function that makes a ranking.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> ranking = bs.compare_fits(bs.datasets.aarset(), ["chen", "weibull_min"])
        >>> [record["model"] for record in ranking.to_records()]
        ['chen', 'weibull_min']
        """
        scores = np.array([self._score(entry) for entry in self._ranked])
        unranked = [np.nan] * (len(self._entries) - scores.size)
        differences = scores - scores.min(initial=np.inf)
        weights = special.softmax(-differences / 2) if scores.size else []
        return [
            {
                "model": entry.model,
                "n_params": len(entry.fit.free) if entry.fit else None,
                "loglik": entry.number("loglik"),
                self.criterion: self._score(entry),
                "delta": float(difference),
                "weight": float(weight),
                "status": entry.fit.status if entry.fit else "failed",
                "hazard_shape": entry.shape,
                "reason": entry.excluded,
                "depends_on_unit": entry.depends_on_unit,
            }
            for entry, difference, weight in zip(
                self._entries, [*differences, *unranked], [*weights, *np.zeros(len(unranked))]
            )
        ]

    def __iter__(self) -> Iterator[FitResult]:
        return (entry.fit for entry in self._entries if entry.fit)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return True  # as in version 0.1, which had no length

    def __contains__(self, model: object) -> bool:
        return any(model is fit or getattr(model, "name", model) == fit.model for fit in self)

    def __getitem__(self, model: str) -> FitResult:
        for entry in self._entries:
            if entry.model == model and entry.fit:
                return entry.fit
        raise KeyError(f"The ranking has no fit of {model!r}.")

    def _table(self) -> Table:
        formats = "", "", ".3f", ".2f", ".2f", ".3f", "", ""
        rows = [
            [
                "-" if value is None or value != value else format(value, form)
                for value, form in zip(record.values(), formats)
            ]
            for record in self.to_records()
        ]
        for row, entry in zip(rows, self._entries):
            if entry.depends_on_unit:
                row[0] += " *"
        criterion = CRITERIA[self.criterion]
        header = "model", "k", "loglik", criterion, "delta", "weight", "status", "hazard over data"
        reasons: dict[str, list[str]] = {}
        for entry in self._entries:
            if entry.excluded:
                reasons.setdefault(entry.excluded, []).append(entry.model)
        notes: list[str] = [
            Note("Not ranked: {models}. {why}", models=", ".join(names), why=why)
            for why, names in reasons.items()
        ]
        if any(entry.depends_on_unit for entry in self._entries):
            notes.insert(0, "* It has no time scale, so its rank depends on the time unit.")
        title = f"Models ranked by {criterion}: {self._data}"
        return Table(title, header, rows, "<>>>>><<", [*notes, self.verdict])


def compare_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    criterion: str = "aicc",
    workers: Workers = 1,
    *,
    failed: ArrayLike | None = None,
    progress: bool = False,
    covariates: Any = None,
    effect: str = "time",
) -> Ranking:
    """Fit many models by maximum likelihood, and rank them.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    candidates : sequence of distributions or of their names, optional
        By default the catalogue, the exponential, Weibull, lognormal, gamma and log-logistic laws,
        and the defective Weibull.
    criterion : {"aicc", "aic", "bic"}, default: "aicc"
        The information criterion to rank by.
    workers : int or map-like callable
        Processes to use (-1 for all), or a function such as a cluster's ``map``.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    progress : bool
        Show a progress bar. Needs tqdm.
    covariates : frame, dict of columns, or array, optional
        As in `regression_fit`. The fits are then regressions, ranked for their baselines.
    effect : {"time", "hazard"}, default: "time"
        Whether the covariates stretch the life or multiply the hazard.

    Returns
    -------
    Ranking
        Print it for the table. A model is listed with the reason, but not ranked, if it fails, is
        degenerate, has more parameters than the failures can carry, or owes its fit to a needle,
        step or corner on a few failures.

    See Also
    --------
    average_fits : Average the models instead of choosing one.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> ranking = bs.compare_fits(bs.datasets.aarset(), ["additive_weibull", "weibull_min"])
    >>> ranking.best.model, ranking.bathtub_supported, ranking.evidence
    ('additive_weibull', True, 'strong')
    """
    criterion = one_of("criterion", criterion, CRITERIA)
    sample = as_life_data(data, failed)
    require_failures(sample)
    models = as_models(
        [*CATALOGUE, *PLAIN_LAWS, WEAK_BATCH[0]] if candidates is None else candidates
    )
    fit_model: Callable[[Model], Any] = partial(censored_fit, data=sample)
    if covariates is not None:
        effect = one_of("effect", effect, EFFECTS)
        design = design_for(covariates, data, sample, effect)
        fit_model = partial(fit_design, data=sample, design=design, effect=effect)
    return ranking_of(fit_model, models, criterion, sample, workers, progress)


def ranking_of(
    fit_model: Callable[[Model], Any],
    models: list[Model],
    criterion: str,
    data: LifeData,
    workers: Workers,
    progress: bool = False,
) -> Ranking:
    entries = run_all(partial(_enter, fit_model), models, workers, progress)
    return Ranking(_without_noise(entries), criterion, data)
