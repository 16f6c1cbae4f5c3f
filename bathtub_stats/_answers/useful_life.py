"""The floor of the bathtub."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._ageing.shape import hazard_turns
from .._common.arguments import number_in
from .._common.digits import rounded
from .._distributions.life import Life, as_life
from .._distributions.plain import lognormal, weibull
from .._fitting.criteria import Likelihood
from .._fitting.estimate import Problem, estimate
from .._inference.logliks import binned_for_scores, predictive_score
from .._numerics import Array, quiet
from .._numerics.domain import Domain
from .answer import Answer
from .phases import LIKELY

_MOST = 0.9  # of the weak units
_MINORITY = 0.5
_CLEAR = 0.95  # the chance of early failures at which an interval on their share starts above 0
# A second population runs out: most of it has gone by this share of the age at the hazard's floor.
_RUNS_OUT = 1 / 3
_BEATS_ONE = 2.0  # and up to that age the answer predicts this much better than each plain law


@dataclass(frozen=True)
class UsefulLife:
    """`start` is 0 with no early failures, and `end` is inf with no wear-out."""

    start: float
    end: float
    lowest_hazard: float
    _data_end: float = field(default=np.inf, repr=False)

    def __str__(self) -> str:
        if self.start == np.inf:
            return "The hazard falls for ever, so it has no floor."
        if not self.end:
            return "The hazard rises from 0 at the start, so it has no floor."
        end = f"to {rounded(self.end)}" if self.end < np.inf else "on"
        if self.end == np.inf > self._data_end:
            end = f"to at least {self._data_end:g}, where the data end"
        return (
            f"The useful life runs from {rounded(self.start)} {end}; the hazard's floor is "
            f"{rounded(self.lowest_hazard)} per unit of time."
        )


@quiet
def useful_life(life: Any, factor: float = 2) -> UsefulLife:
    """The ages between the early failures and the wear-out.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        An answer is judged over the ages of its data. It is given early failures, or
        wear-out, only if the data make that more likely than not.
    factor : float
        The useful life lasts while the hazard is at most this many times its lowest.

    Returns
    -------
    UsefulLife
        With `start`, `end` and `lowest_hazard`.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> print(bs.useful_life(bs.additive_weibull(0.1, 0.4, 5, scale=1000)))
    The useful life runs from 57.9 to 419; the hazard's floor is 0.000111 per unit of time.
    """
    factor = number_in("factor", factor, Domain(1.0))
    if isinstance(life, Answer):
        view, seen, chances = life._typical, life._seen, life.chances
        early, late = life._phases.early.mean() >= LIKELY, chances["wear_out"] >= LIKELY
        ages, (since, until) = seen.watched[1:], np.median(life._phases.floor_ages, axis=1)
        if not (early or late):  # the lowest of a level hazard's wiggles would flatter it
            since, until = seen.start, seen.end
        floor = np.linspace(since, until, 40)[1:]
        hazard = view.hazard(floor)
        row = hazard.argmin() if early else np.argsort(hazard)[floor.size // 2]
        start, end = _around(view, ages, floor[row], factor * hazard[row])
        return UsefulLife(
            start if early else 0.0, end if late else np.inf, float(hazard[row]), seen.end
        )
    view = as_life(life)
    # A valley is the floor even if the hazard is lower still at an end, as in a heavy tail.
    valleys = [turn.times[0] for turn in hazard_turns(view)[1] if turn.is_minimum]
    places = np.array(valleys or [max(view.low, 0.0), np.inf])
    levels = np.where(places < np.inf, view.hazard(places), view.final_hazard)
    bottom, lowest = places[levels.argmin()], float(levels.min())
    if not lowest and not valleys:
        return UsefulLife(float(bottom), float(bottom), 0.0)
    return UsefulLife(*_around(view, view.grid(100, view.horizon), bottom, factor * lowest), lowest)


class WeakUnits(NamedTuple):
    """The share of the units that early failures take, and the age by which most have gone."""

    share: float
    low: float
    high: float
    burn_in: float

    def sentence(self, unit: str | None = None) -> str:
        share, low, high = (rounded(100 * value, 2) for value in self[:3])
        length = f"{rounded(self.burn_in, 2)} {unit or ''}".rstrip()
        return (
            f"About {share}% of the units are weak, and fail early ({low}% to {high}%). A burn-in "
            f"of {length} removes {_MOST:.0%} of them."
        )


@quiet
def weak_units(answer: Answer, level: float = 0.95) -> WeakUnits | None:
    """None unless early failures are clear, and belong to a second, smaller population."""
    phases = answer._phases
    if phases.early.mean() < _CLEAR or answer._seen.only_failures:
        return None
    gone, floor_age = -np.expm1(-phases.early_excess()), float(np.median(phases.floor_ages[1]))
    share, low, high = map(float, np.quantile(gone[-1], [0.5, (1 - level) / 2, (1 + level) / 2]))
    removed = np.median(gone / np.maximum(gone[-1], 1e-300), axis=1)
    burn_in = float(np.interp(_MOST, removed, phases.ages))
    if (
        share >= _MINORITY
        or burn_in > _RUNS_OUT * floor_age
        or _is_one_population(answer, floor_age)
    ):
        return None
    return WeakUnits(share, low, high, burn_in)


def _is_one_population(answer: Answer, age: float) -> bool:
    """Whether a plain law follows the data up to this age about as well as the answer does."""
    data = answer.data._rows((answer.data.entry < age) & (answer.data._units > 0))
    later = data.lower >= age
    data = data._replace(
        lower=np.where(later, age, data.lower), upper=np.where(later, np.inf, data.upper)
    )
    if not data.failed.any():
        return True
    fits = [estimate(Problem(law, data, {"loc": 0.0})) for law in (weibull, lognormal)]
    sample = fits[0].problem.likelihood.sample
    rows = binned_for_scores(sample)
    plain = max(
        Likelihood(fit.problem.model, rows).value(fit.freeze()._parameters)[0] for fit in fits
    )
    return bool(
        predictive_score(answer._draws, sample) < plain - len(fits[0].problem.free) + _BEATS_ONE
    )


def _around(life: Life, ages: Array, bottom: float, level: float) -> tuple[float, float]:
    """The stretch around `bottom` in which the hazard stays at or under `level`."""
    ages = np.union1d(ages, [bottom] if bottom < np.inf else [])
    above = life.hazard(ages) > level
    before, after = np.flatnonzero(above & (ages < bottom)), np.flatnonzero(above & (ages > bottom))

    def crossing(row: int) -> float:
        if row + 1 == ages.size:
            return np.inf
        return optimize.bisect(
            lambda t: life.hazard(np.float64(t)) - level,
            *ages[row : row + 2],
            xtol=1e-300,
            rtol=1e-12,
        )

    start = crossing(before[-1]) if before.size else 0.0
    return start, crossing(after[0] - 1) if after.size else life.high
