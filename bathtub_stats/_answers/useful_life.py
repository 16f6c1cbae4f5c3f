"""The floor of the bathtub."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import integrate, special

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._common.numerics.roots import stretch_below
from bathtub_stats._common.text import InWords
from bathtub_stats._data.counting import failures_in
from bathtub_stats._distributions.ageing.shape import hazard_turns
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, interval_of_draws

from .answer import Answer
from .figures import justified
from .phases import CHANGE_FACTOR, LIKELY, PROBABLE
from .weak_units import weak_units

_FLAT = 0.2  # a floor must last this share of the data's ages to be called level
_LEVEL = 1.5  # and its hazard must change by less than this factor from a quarter to three quarters

# What data say of it: they show one, or show wear from the start, or a hazard that still falls.
Finding = Literal["shown", "no level stretch", "not yet reached", "cannot be placed"]


@dataclass(frozen=True, repr=False)
class UsefulLife(InWords):
    """The result of `useful_life`. Print it for a sentence.

    If the data show no level stretch, the two ages only bracket the lowest part of the hazard, and
    the sentence says so.

    Attributes
    ----------
    start : float
        The age at which it begins; 0 if there are no early failures.
    end : float
        The age at which it ends; inf if there is no wear-out.
    lowest_hazard : float
        The lowest hazard in between.

    See Also
    --------
    bathtub_stats.useful_life : The function that returns it.
    """

    start: float
    end: float
    lowest_hazard: float
    _data_end: float = field(default=np.inf, repr=False)
    _data_start: float = field(default=0.0, repr=False)
    _finding: Finding = field(default="shown", repr=False)
    _rate: ConfidenceInterval | None = field(default=None, repr=False)  # the mean, from data
    _rate_is_bound: bool = field(default=False, repr=False)
    _rate_name: str = field(default="failure rate", repr=False)

    def __str__(self) -> str:
        if self._rate is not None:
            return self._sentence()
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

    @property
    def _level_rate(self) -> ConfidenceInterval | None:
        """The mean rate over a useful life that data show."""
        return self._rate if self._finding == "shown" else None

    def _sentence(self) -> Note:
        """Of one that comes from data."""
        assert self._rate is not None
        best, low, high = justified(self._rate)
        rate = Note("{best} per {one_unit} ({low} to {high})", best=best, low=low, high=high)
        if self._rate_is_bound:
            rate = Note("at most {high} per {one_unit}", high=rounded(self._rate.high, 2))
        start: Any = Age(self.start, 2)
        if self.start <= self._data_start:
            start = "the start" if self._finding == "no level stretch" else "new"
            if self._data_start:
                start = Note("{age}, where the data start", age=Age(self._data_start, 2))
        end: Any = Age(self.end, 2)
        if self.end > self._data_end:
            end = Note("at least {age}, where the data end", age=Age(self._data_end, 4))
        return Note(
            _SENTENCES[self._finding], start=start, end=end, name=self._rate_name, rate=rate
        )


_SENTENCES = {
    "shown": "The useful life runs from {start} to {end}, at a {name} of {rate}.",
    "no level stretch": "There is no useful life with a level hazard: units wear from {start}.",
    "not yet reached": (
        "The useful life is not yet reached, since the hazard is still falling. After {start} it "
        "averages {rate}."
    ),
    "cannot be placed": "The data cannot locate the useful life. Their mean {name} is {rate}.",
}


@quiet
def useful_life(life: Any, factor: float = CHANGE_FACTOR) -> UsefulLife:
    """Find the ages between the early failures and the wear-out.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        An answer is judged over the ages of its data. It is given early failures, or wear-out, only
        if the data make that more likely than not.
    factor : float
        The useful life lasts while the hazard is at most this many times its lowest.

    Returns
    -------
    UsefulLife
        With `start`, `end` and `lowest_hazard`.

    See Also
    --------
    hazard_shape : The turning points of the hazard.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> print(bs.useful_life(bs.additive_weibull(0.1, 0.4, 5, scale=1000)))
    The useful life runs from 57.9 to 419; the hazard's floor is 0.000111 per unit of time.
    """
    factor = number_in("factor", factor, Domain(1.0))
    if isinstance(life, Answer):
        return useful_life_of(life, factor)
    view = as_life(life)
    # A valley is the floor even if the hazard is lower still at an end, as in a heavy tail.
    valleys = [turn.times[0] for turn in hazard_turns(view)[1] if turn.is_minimum]
    places = np.array(valleys or [max(view.low, 0.0), np.inf])
    levels = np.where(places < np.inf, view.hazard(places), view.final_hazard)
    bottom = float(places[levels.argmin()])
    lowest = float(levels.min())
    if not lowest and not valleys:
        return UsefulLife(bottom, bottom, 0.0)
    return UsefulLife(*_around(view, view.grid(100, view.horizon), bottom, factor * lowest), lowest)


@quiet
def useful_life_of(
    answer: Answer, factor: float = CHANGE_FACTOR, level: float = 0.95
) -> UsefulLife:
    observed = answer._observed
    useful = replace(_ends(answer, factor), _rate_name=observed.rate_name)
    end = min(useful.end, observed.end)
    start = min(max(useful.start, observed.start), 0.9 * end)
    finding = _finding(answer, useful, start, end)
    if finding == "cannot be placed" and answer.data is not None:
        return replace(useful, _finding=finding, _rate=_rate_of_data(answer, level))
    rate = _mean_rate(answer, start, end, level)
    has_no_failure = observed.exposure(np.array([start, end]))[0] * rate.estimate < 1
    return replace(useful, _finding=finding, _rate=rate, _rate_is_bound=bool(has_no_failure))


def _ends(answer: Answer, factor: float) -> UsefulLife:
    observed = answer._observed
    is_early = answer._phases.early.mean() >= LIKELY
    is_late = answer.chances["wear_out"] >= LIKELY
    since, until = np.median(answer._phases.floor_ages, axis=1)
    if not (is_early or is_late):  # the lowest of a level hazard's wiggles would flatter it
        since = observed.start
        until = observed.end
    ages = np.linspace(since, until, 40)[1:]
    hazard = answer._typical.hazard(ages)
    row = hazard.argmin() if is_early else np.argsort(hazard)[ages.size // 2]
    start, end = _around(answer._typical, observed.grid[1:], ages[row], factor * hazard[row])
    return UsefulLife(
        start if is_early else 0.0,
        end if is_late else np.inf,
        float(hazard[row]),
        observed.end,
        observed.start,
    )


def _finding(answer: Answer, useful: UsefulLife, start: float, end: float) -> Finding:
    observed = answer._observed
    chances = answer.chances
    quarters = answer._typical.hazard(start + (end - start) * np.array([0.25, 0.75]))
    is_level = end - start > _FLAT * (observed.end - observed.start)
    is_level &= np.ptp(np.log(quarters)) < np.log(_LEVEL)
    if chances["wear_out"] >= PROBABLE:
        return "shown" if useful.start or is_level else "no level stretch"
    if useful.start and (is_level or weak_units(answer)):
        return "shown"
    if useful.start and chances["wear_out"] < 1 - PROBABLE:
        return "not yet reached"
    return "cannot be placed" if max(chances.values()) > 1 - PROBABLE else "shown"


def _mean_rate(answer: Answer, start: float, end: float, level: float) -> ConfidenceInterval:
    """The failures over the time lived, which a steep wall at the end cannot make infinite."""
    ages = np.geomspace(max(start, 1e-6 * end), end, 60)
    alive = np.exp(-answer._ensemble.gained(np.float64(start), ages - start))
    rates = (1 - alive[-1]) / np.maximum(integrate.trapezoid(alive, ages, axis=0), 1e-300)
    return interval_of_draws(rates, level, "two-sided", None)


def _rate_of_data(answer: Answer, level: float) -> ConfidenceInterval:
    """Their failures over their exposure, with the exact interval of a Poisson count."""
    failures = failures_in(answer.data)
    tail = (1 - level) / 2
    ends = np.nan_to_num(special.gammaincinv([failures, failures + 1], [tail, 1 - tail]))
    low, high, rate = np.append(ends, failures) / answer._observed.total_exposure
    return ConfidenceInterval(low, high, rate, level, "exact")


def _around(life: Life, ages: Array, bottom: float, level: float) -> tuple[float, float]:
    """The stretch around `bottom` in which the hazard stays at or under `level`."""
    start, end = stretch_below(life.hazard, ages, bottom, level, 1e-12)
    return start or 0.0, end or life.high
