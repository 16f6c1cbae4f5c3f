"""How well a set of draws predicts data, and the blend of two sets by that."""

from collections.abc import Sequence

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.draws import DRAWS, Draws, ModelDraws
from bathtub_stats._fitting.inference.logliks import predictive_score
from bathtub_stats._fitting.inference.sampler import resample
from bathtub_stats._fitting.sample import Sample


def lead(first: Sequence[ModelDraws], second: Sequence[ModelDraws], sample: Sample) -> float:
    """By how much the `first` draws predict the data better, in log-likelihood."""
    return predictive_score(Draws(first), sample) - predictive_score(Draws(second), sample)


def median_lead(first: Sequence[ModelDraws], second: Sequence[ModelDraws], sample: Sample) -> float:
    """The lead over the median model of the `second`, by their draws."""
    score = predictive_score(Draws(first), sample)
    leads = [score - predictive_score(Draws([drawn]), sample) for drawn in second]
    sizes = [drawn.params.shape[1] for drawn in second]
    return float(np.quantile(np.repeat(leads, sizes), 0.5, method="lower"))


def drawn_from(
    by_model: Sequence[ModelDraws], weights: Array, rng: np.random.Generator
) -> list[ModelDraws]:
    """Draws from each model, in proportion to its weight."""
    counts = np.bincount(resample(weights, DRAWS, rng), minlength=len(by_model))
    return [
        ModelDraws(model, params[:, np.resize(rng.permutation(params.shape[1]), count)])
        for (model, params), count in zip(by_model, counts)
        if count
    ]


def blend(
    first: Sequence[ModelDraws],
    second: Sequence[ModelDraws],
    share: float,
    rng: np.random.Generator,
) -> list[ModelDraws]:
    """With this `share` of the draws from the `first`."""
    weights = [
        part * drawn.params.shape[1] / DRAWS
        for part, by_model in ((share, first), (1 - share, second))
        for drawn in by_model
    ]
    return drawn_from([*first, *second], np.array(weights), rng)


def largest_first(weights: dict[str, float]) -> dict[str, float]:
    return {name: float(weights[name]) for name in sorted(weights, key=lambda n: -weights[n])}
