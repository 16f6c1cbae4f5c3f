"""The floor of the bathtub."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._arguments import number_in
from .._distributions.life import Life, as_life
from .._inference.answer import Answer
from .._numerics import Array, quiet
from .._numerics.domain import Domain
from .._report import rounded
from .ensemble import LIKELY, Ensemble
from .shape import hazard_turns

_MOST = 0.9  # of the weak units
_MINORITY = 0.5
_CLEAR = 0.95  # the chance of early failures at which an interval on their share starts above 0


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
    life : frozen continuous distribution, fit or average
        A fit or an average is judged over the ages of its data. It is given early failures, or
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
        ensemble = Ensemble(life)
        view, ages = ensemble.typical, ensemble.covered
        early, late = (ensemble.chances[name] >= LIKELY for name in ("early_failures", "wear_out"))
        hazard = view.hazard(ages)
        bottom = ages[hazard.argmin()]
        if not (early or late):  # the lowest of a level hazard's wiggles would flatter it
            bottom = ages[np.argsort(hazard)[ages.size // 2]]
        lowest = float(view.hazard(bottom))
        start, end = _around(view, ages, bottom, factor * lowest)
        return UsefulLife(start if early else 0.0, end if late else np.inf, lowest, ensemble.end)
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
def weak_units(ensemble: Ensemble, level: float = 0.95) -> WeakUnits | None:
    """None unless early failures are clear, and belong to a minority of the units."""
    if ensemble.chances["early_failures"] < _CLEAR:
        return None
    gone = -np.expm1(-ensemble.early_excess)
    share, low, high = map(float, np.quantile(gone[-1], [0.5, (1 - level) / 2, (1 + level) / 2]))
    burn_in = float(np.interp(_MOST, gone.mean(axis=1) / gone[-1].mean(), ensemble.covered))
    return WeakUnits(share, low, high, burn_in) if share < _MINORITY else None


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
