"""A mixture's hazards from its components', accurate in both tails."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.special import log_sum


def cumhazard(weights: Sequence[Array], cumhazards: Sequence[Array]) -> Array:
    cdf = -sum(weight * np.expm1(-part) for weight, part in zip(weights, cumhazards))
    if np.all(cdf < 0.5):
        return -np.log1p(-cdf)
    late = log_sum(*(np.log(weight) - part for weight, part in zip(weights, cumhazards)))
    return -np.where(cdf < 0.5, np.log1p(-cdf), late)


def log_hazard(
    weights: Sequence[Array], cumhazards: Sequence[Array], log_hazards: Sequence[Array]
) -> Array:
    """The mean of the hazards, weighted by each component's share of the survivors."""
    least = reduce(np.minimum, cumhazards)
    shares = [np.log(weight) + (least - part) for weight, part in zip(weights, cumhazards)]
    terms = (np.fmax(share + rate, -np.inf) for share, rate in zip(shares, log_hazards))
    # Where every cumulative hazard overflows, the sturdiest component is all that is left.
    return np.where(
        least < np.inf, log_sum(*terms) - log_sum(*shares), reduce(np.minimum, log_hazards)
    )
