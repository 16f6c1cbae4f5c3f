"""Fit many models, rank them, and say whether the data support a bathtub."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._ageing.shape import hazard_shape
from .._arguments import one_of
from .._data.life_data import LifeData, as_life_data
from .._distributions.scipy_model import as_model
from .._fits.single import censored_fit
from .._fitting.estimate import require_failures
from .._inference.result import FitResult
from .._models import CATALOGUE
from .._numerics import quiet
from .._report import Table, Tabular
from .._workers import Workers, run_all

_CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC"}
_MONOTONE = "constant", "increasing", "decreasing"
# A density that is flat up to the end of its support has a sharpness of 2 there.
_SHARPEST_END = 5.0
# By how much the best bathtub must beat the best monotone hazard. The best of some twenty-five
# bathtubs gains a few units by chance, so these are higher than for a pair of models.
_EVIDENCE = {"strong": 12.0, "moderate": 7.0, "weak": 2.0}


@dataclass(frozen=True)
class _Entry:
    model: str
    fit: FitResult | None = None
    shape: str | None = None
    excluded: str | None = None  # why it is not ranked

    def number(self, name: str) -> float:
        """NaN for a degenerate fit, whose likelihood is just where the climb was stopped."""
        return getattr(self.fit, name) if self.fit and self.fit.status != "degenerate" else np.nan


def named_model(name: str) -> Any:
    ours = {model.name: model for model in CATALOGUE}
    model = ours.get(name) or getattr(stats, name, None)
    if not isinstance(model, stats.rv_continuous):
        raise ValueError(
            f"There is no model named {name!r}. Name a continuous distribution of scipy.stats, "
            f"such as weibull_min, or one of: {', '.join(sorted(ours))}."
        )
    return model


@quiet
def _enter(data: LifeData, dist: Any) -> _Entry:
    try:
        fit = censored_fit(dist, data)
        if fit.status == "degenerate":
            return _Entry(dist.name, fit, excluded=fit.message)
        likelihood = fit._found.problem.likelihood
        extent = likelihood.sample.extent
        span = min(extent.first, extent.last / 1.001), extent.last
        shape = hazard_shape(fit.distribution, within=span).kind
        if fit.distribution.support()[1] < np.inf and likelihood.sample.exact.times.size:
            values = [np.float64(value) for value in fit._found.values.values()]
            if likelihood.sharpness(values)[-1] > _SHARPEST_END:
                reason = "Its support ends in a spike of density on the last failure."
                return _Entry(dist.name, fit, shape, reason)
        return _Entry(dist.name, fit, shape)
    except Exception as error:  # one model's failure must not cost the user the others
        return _Entry(dist.name, excluded=f"{type(error).__name__}: {error}")


class Ranking(Tabular):
    """Fits from best to worst. Iterate over it, or look a fit up by name: ``ranking["chen"]``.

    Attributes
    ----------
    best : FitResult or None
        None if every fit failed or was degenerate.
    bathtub_supported : bool
        Whether `evidence` is "moderate" or "strong".
    evidence : {"strong", "moderate", "weak", "none", "unknown"}
        For a bathtub over a monotone hazard; "unknown" if no monotone one was fitted.
    verdict : str
        The same, as a sentence.
    criterion : str
    """

    def __init__(self, entries: list[_Entry], criterion: str, data: LifeData) -> None:
        self.criterion, self._data = criterion, data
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
        bathtub = next((e for e in self._ranked if e.shape == "bathtub"), None)
        monotone = next((e for e in self._ranked if e.shape in _MONOTONE), None)
        if monotone is None:
            return "unknown", (
                "Whether a bathtub is supported cannot be told: no fit with a monotone hazard is "
                "ranked. Add weibull_min and makeham to the candidates."
            )
        if bathtub is None:
            return "none", "No, a bathtub is not supported: no fit has that shape over the data."
        lead = self._score(monotone) - self._score(bathtub)
        evidence = next((word for word, least in _EVIDENCE.items() if lead >= least), "none")
        answer = {
            "none": "No, a bathtub is not supported",
            "weak": "No, a bathtub is not established (weak evidence, often seen by chance)",
        }.get(evidence, f"Yes, a bathtub is supported, with {evidence} evidence")
        sentence = (
            f"{answer}: the best one ({bathtub.model}) {'leads' if lead > 0 else 'trails'} the "
            f"best monotone hazard ({monotone.model}) by {abs(lead):.1f} in "
            f"{_CRITERIA[self.criterion]}."
        )
        if (top := self._ranked[0]) is not bathtub and top is not monotone:
            sentence += f" The best fit of all ({top.model}) is {top.shape}."
        return evidence, sentence

    def to_records(self) -> list[dict[str, Any]]:
        """One dict for each model, as ``pandas.DataFrame`` takes them."""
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
            }
            for entry, difference, weight in zip(
                self._entries, [*differences, *unranked], [*weights, *np.zeros(len(unranked))]
            )
        ]

    def __iter__(self) -> Iterator[FitResult]:
        return (entry.fit for entry in self._entries if entry.fit)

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
        criterion = _CRITERIA[self.criterion]
        header = "model", "k", "loglik", criterion, "delta", "weight", "status", "hazard over data"
        reasons: dict[str, list[str]] = {}
        for entry in self._entries:
            if entry.excluded:
                reasons.setdefault(entry.excluded, []).append(entry.model)
        notes = [f"Not ranked: {', '.join(names)}. {why}" for why, names in reasons.items()]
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
) -> Ranking:
    """Fit many models by maximum likelihood, and rank them.

    Parameters
    ----------
    data, failed
        As in `censored_fit`.
    candidates : sequence of distributions or of their names, optional
        By default the whole catalogue, and scipy's `expon` and `weibull_min` as baselines.
    criterion : {"aicc", "aic", "bic"}
    workers : int or map-like callable
        Processes to use (-1 for all), or a function such as a cluster's ``map``.
    progress : bool
        Show a progress bar. Needs tqdm.

    Returns
    -------
    Ranking
        Print it for the table. A model that fails, is degenerate or ends its support in a spike
        is listed with the reason, but not ranked.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> ranking = bs.compare_fits(bs.datasets.aarset(), ["additive_weibull", "weibull_min"])
    >>> ranking.best.model, ranking.bathtub_supported, ranking.evidence
    ('additive_weibull', True, 'strong')
    """
    criterion, sample = one_of("criterion", criterion, _CRITERIA), as_life_data(data, failed)
    require_failures(sample)
    if candidates is None:
        candidates = [*CATALOGUE, stats.expon, stats.weibull_min]
    elif isinstance(candidates, str | stats.rv_continuous):
        candidates = [candidates]
    dists = list(dict.fromkeys(named_model(c) if isinstance(c, str) else c for c in candidates))
    if not dists:
        raise ValueError("candidates is empty. Leave it out to fit the whole catalogue.")
    for dist in dists:
        as_model(dist)  # refuses what is no family, before the long work starts
    return Ranking(run_all(partial(_enter, sample), dists, workers, progress), criterion, sample)
