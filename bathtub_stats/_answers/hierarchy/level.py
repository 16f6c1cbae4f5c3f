"""The chance that a group's hazard is exactly level, whatever the shape of the others'.

A smooth departure can never quite undo another group's wear-out. So each draw of a group has a
twin with a level hazard, which expects as many failures. The mean of the twins' likelihood ratios
is the Bayes factor for a level hazard, and decides how many of the draws they replace.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import special, stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.compact import Compact
from bathtub_stats._fitting.inference.draws import DRAWS

from .departures import Departures
from .model import Model

_SHARES = np.geomspace(1e-5, 0.99, 80)  # of the groups that are level, to integrate over
_MOST_RATES = 2_000_000  # in one block of draws. The last block gives the Bayes factors.


class LevelHazards(NamedTuple):
    """By [group, draw]."""

    log_rates: Compact
    are_chosen: Array

    @classmethod
    def none(cls, group_count: int) -> Self:
        nothing = np.zeros((group_count, DRAWS), bool)
        return cls(Compact.of(nothing * 0.0), nothing)


def level_hazards(
    model: Model, departures: Departures, cumhazard: Array, rng: np.random.Generator
) -> LevelHazards:
    """`cumhazard` is the common one, by [edge of a cell, draw]."""
    at_risk = model.by_group(model.cells.at_risk)
    if len(at_risk) == 1:
        return LevelHazards.none(1)
    widths = np.diff(model.edges)
    gains = np.clip(np.nan_to_num(np.diff(cumhazard, axis=0), nan=np.inf), 1e-20, 1e10)
    common = np.log(gains / widths[:, None]) - model.offset
    curves = departures.curves.values()
    # Inside a wide interval a rate may have no limit, so the time that was surely lived leads.
    lived = model.by_group(model.cells.exposure) + 1e-9 * at_risk
    shares = (lived / lived.sum(axis=1, keepdims=True)).astype(np.float32)
    log_rates = np.empty((len(at_risk), DRAWS))
    blocks = 1 + at_risk.size * DRAWS // _MOST_RATES
    for block in range(blocks):
        some = np.s_[..., block::blocks]
        shaped = model.at_knots.astype(np.float32) @ curves[some] + common[some].astype(np.float32)
        means = shares[:, None] @ np.exp(np.minimum(shaped, 60))
        log_rates[some] = np.log(means[:, 0] + 1e-30) + model.offset

    levels = np.zeros((len(model.group_of), shaped.shape[-1]))
    if model.has_units:
        own_means = departures.of_own_units.values()[model.group_of]
        levels = (departures.unit_levels.values() - own_means)[some]
    twins = np.broadcast_to(log_rates[some][:, None], shaped.shape)
    if_level, if_shaped = (
        model.by_group(model.logliks_at(logs.transpose(2, 0, 1), levels.T).T)
        for logs in (twins, shaped + np.float64(model.offset))
    )
    leads = np.nan_to_num(if_level - if_shaped)
    # As if the log ratios were normal, since a few draws would rule the plain mean.
    middle, high = np.quantile(leads, special.ndtr([0, 1]), axis=1)
    log_factors = np.minimum(middle + (high - middle) ** 2 / 2, leads.max(axis=1))
    # A group that saw few of the ages cannot show that it is level at the others.
    reach = (at_risk > 0) @ widths / (at_risk.any(axis=0) @ widths)
    places = rng.permuted(np.tile(np.arange(DRAWS) + 0.5, (len(at_risk), 1)), axis=1) / DRAWS
    return LevelHazards(Compact.of(log_rates), places < _chances(log_factors, reach)[:, None])


def _chances(log_factors: Array, reach: Array) -> Array:
    """With the share of level groups learnt from them all. Its prior expects about one of them."""
    priors = _SHARES[:, None] * reach
    if_level = np.log(priors) + log_factors
    either = np.logaddexp(if_level, np.log1p(-priors))
    log_prior = np.log(_SHARES) + stats.beta.logpdf(_SHARES, 1, reach.size)
    return special.softmax(either.sum(axis=1) + log_prior) @ np.exp(if_level - either)
