"""The one rule that turns a plan's loss under each draw into advice."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

Advice = Literal["act", "do nothing", "undecided"]

_TRIMMED = 0.1  # of the draws at each end: past the data, a few collapse or never fail
_SETTLED = 0.05  # doing nothing is a finding if knowing the life would save less of the cost
_NOISE = 0.005  # of the cost: so small a saving can come from the choice of the draws alone
_ROUNDING = 1e-10  # the same for a known law


class Verdict(NamedTuple):
    """The fields that every plan has."""

    advice: Advice
    saving: ConfidenceInterval
    chance: float | None
    regret: float
    supported: bool
    caveat: str | None


def typical(values: Array) -> Array:
    """The geometric mean of all but the extreme draws, which are the last axis."""
    if values.shape[-1] == 1:
        return values[..., 0]
    return np.exp(stats.trim_mean(np.log(np.maximum(values, 0)), _TRIMMED, axis=-1))


def beats(value: float, rival: float) -> bool:
    return bool(value < rival and not np.isclose(value, rival, rtol=_ROUNDING, atol=0))


def worth_doing(lives: Ensemble, loss: float, baseline: float) -> bool:
    margin = 0.0 if lives.is_known or np.isinf(baseline) else _NOISE * abs(baseline)
    return beats(loss + margin, baseline)


def _relative_gain(before: Array, after: Array) -> Array:
    """Over the mean of the two losses, so that no draw can count for more than 2."""
    before, after = (np.fmin(loss, 1e300) for loss in (before, after))
    return np.nan_to_num(2 * (before - after) / (before + after))


class Losses(NamedTuple):
    """Under each draw: of doing nothing, of the plan, and of the best plan for that draw."""

    nothing: Array
    plan: Array
    least: Array

    @classmethod
    def among(cls, nothing: Array, plan: Array, others: Array) -> "Losses":
        """`others` has a row for each other plan that was tried."""
        return cls(nothing, plan, np.fmin.reduce([nothing, plan, np.fmin.reduce(others)]))

    @property
    def chance(self) -> float:
        return float(np.mean(self.plan < self.nothing))

    def advice(self, lives: Ensemble, caution: float = 1.0, sure: float = 0.5) -> Advice:
        """`caution` is the weight of a loss, against a gain of the same size.

        The chance that the plan pays must also be over `sure`.
        """
        if lives.is_known:
            return "act" if self.chance else "do nothing"
        gains = _relative_gain(self.nothing, self.plan)
        outweighs = np.maximum(gains, 0).mean() > caution * np.maximum(-gains, 0).mean()
        if outweighs and self.chance > sure:
            return "act"
        is_settled = _relative_gain(self.nothing, self.least).mean() < _SETTLED
        return "do nothing" if is_settled else "undecided"

    def regret(self) -> float:
        """In the units of the loss."""
        share = _relative_gain(self.plan, self.least).mean()
        return float(share * typical(self.plan)) if share else 0.0


def verdict_on(
    lives: Ensemble, advice: Advice, losses: Losses, savings: Array, saving: float, caveat: Any
) -> Verdict:
    """`savings` are those of the draws, and `saving` the estimate, in the objective's units."""
    exact = ConfidenceInterval(saving, saving, saving, 0.95, "exact")
    if lives.is_known:
        return Verdict(advice, exact, None, 0.0, advice != "undecided", caveat)
    savings = np.nan_to_num(savings, posinf=np.inf, neginf=-np.inf)
    interval = interval_of_draws(savings, 0.95, "two-sided", (-np.inf, np.inf))
    interval = replace(interval, estimate=saving)._around(saving)
    return Verdict(advice, interval, losses.chance, losses.regret(), advice != "undecided", caveat)


def typical_loss(savings: Array) -> float:
    """What the plan loses, in the draws in which it does."""
    lost = -savings[savings < 0]
    return float(np.median(lost)) if lost.size else 0.0
