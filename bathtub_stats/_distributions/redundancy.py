"""The hazards of a system that survives some failures of its parts, accurate in both tails.

The parts are added one by one, to the log chances that 0, 1, ... `spares` of them have failed.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.special import log1mexp, log_sum


def _none_failed(spares: int, shape: tuple[int, ...]) -> Array:
    chances = np.full((spares + 1, *shape), -np.inf)
    chances[0] = 0
    return chances


def _one_more(by_count: Array) -> Array:
    return np.concatenate([np.full_like(by_count[:1], -np.inf), by_count[:-1]])


def cumhazard(spares: int, cumhazards: Sequence[Array]) -> Array:
    chances = _none_failed(spares, np.broadcast_shapes(*map(np.shape, cumhazards)))
    log_cdf: Array = -np.inf
    for part in cumhazards:
        failing = chances + log1mexp(part)
        log_cdf = log_sum(log_cdf, failing[-1])
        chances = log_sum(chances - part, _one_more(failing))
    return np.where(log_cdf < np.log(0.5), -np.log1p(-np.exp(log_cdf)), -log_sum(*chances))


def log_hazard(spares: int, cumhazards: Sequence[Array], log_hazards: Sequence[Array]) -> Array:
    """The working parts' total hazard with no spare left, times the chance of that.

    The density over the survival would lose its digits in the far tail.
    """
    shape = np.broadcast_shapes(*map(np.shape, (*cumhazards, *log_hazards)))
    chances = _none_failed(spares, shape)
    totals = np.full_like(chances, -np.inf)  # the log of the mean of that total, at each count
    for part, rate in zip(cumhazards, log_hazards):
        working = chances - part
        failing = _one_more(chances + log1mexp(part))
        totals = log_sum(
            np.fmax(special.log_expit(working - failing) + log_sum(totals, rate), -np.inf),
            np.fmax(special.log_expit(failing - working) + _one_more(totals), -np.inf),
        )
        chances = log_sum(working, failing)
    no_spare = special.log_expit(chances[-1] - log_sum(-np.inf, *chances[:-1]))
    # Where too many cumulative hazards overflow, the sturdiest parts are all that is left.
    rates = np.sort(np.broadcast_arrays(*log_hazards), axis=0)
    sturdiest = log_sum(*rates[: len(rates) - spares])
    return np.where(log_sum(*chances) > -np.inf, no_spare + totals[-1], sturdiest)
