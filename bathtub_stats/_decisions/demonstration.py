"""How many units to test, and for how long, to show a reliability."""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from bathtub_stats._answers.answer import ensemble_of
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.phases import PROBABLE
from bathtub_stats._answers.shape_range import shape_range
from bathtub_stats._common.arguments import number_in, positive_integer
from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.numerics import quiet
from bathtub_stats._common.numerics.domain import POSITIVE, UNIT
from bathtub_stats._common.text import InWords, encodable, wrap
from bathtub_stats._fitting.estimate import FitWarning
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

_MOST_UNITS = 10**15  # floats count exactly up to here
_OVERSTATED = 1.1  # a factor on the failures that a test rules out; less is not worth a warning


@dataclass(frozen=True, repr=False)
class DemonstrationPlan(InWords):
    """The result of `demonstration_test`. Print it for the plan in words.

    Attributes
    ----------
    units : int
        The number of units to test.
    duration : float or None
        Each unit's time on test, by the clock. It is None if no mission was given.
    failures : int
        The most failures with which the test is passed.
    reliability, confidence_level : float
        What a pass shows, and how surely.
    mission : float or None
        The time in service to which the reliability refers.
    shape : float or None
        The Weibull shape that the plan is for: of a range, the least favourable. It is None if
        the test is as long as the mission, since no shape matters then.
    acceleration : float
        How many times as fast a unit ages on test as in service: of an interval, its low end.

    See Also
    --------
    bathtub_stats.demonstration_test : The function that returns it.
    """

    units: int
    duration: float | None
    failures: int
    reliability: float
    confidence_level: float
    mission: float | None
    shape: float | None
    acceleration: float
    _likely_acceleration: float | None = None  # the estimate, if an interval was given

    @quiet
    def chance_of_passing(self, life: Any) -> float:
        """Give the probability that units with this life pass the test.

        Parameters
        ----------
        life : frozen continuous distribution, or an answer
            The life in service. For an answer, the chance is averaged over its uncertainty. If the
            plan was given an interval for the acceleration, this uses its best estimate alone.

        Returns
        -------
        float
            The probability of no more than `failures` failures.

        Warns
        -----
        FitWarning
            If the assumed shape overstates what the test would show of this life, or if the test
            runs to ages that the answer's data do not support.

        See Also
        --------
        forecast : The number of failures to expect.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> plan = bs.demonstration_test(0.95, 1000, shape=2, duration=1500, confidence_level=0.9)
        >>> round(plan.chance_of_passing(stats.weibull_min(2, scale=10_000)), 3)
        0.638
        """
        if self.duration is None:
            raise ValueError("The chance of passing needs the length of the test. Give mission=.")
        lives = ensemble_of(life)
        age = np.float64(self.duration * (self._likely_acceleration or self.acceleration))
        for caveat in filter(None, [self._overstatement(lives, age), _lack_of_data(lives, age)]):
            warnings.warn(caveat, FitWarning, stacklevel=3)
        failing = -np.expm1(-lives.cumhazard(age))
        return float(np.mean(stats.binom.cdf(self.failures, self.units, failing)))

    def _overstatement(self, lives: Ensemble, age: float) -> str:
        if self.shape is None or self.mission is None:
            return ""
        assumed = (age / self.mission) ** self.shape
        factors = assumed * lives.cumhazard(np.float64(self.mission)) / lives.cumhazard(age)
        if np.mean(factors > _OVERSTATED) < PROBABLE:
            return ""
        why = "early failures, or slower wear-out" if assumed > 1 else "faster wear-out"
        shown = self.reliability ** np.nanmedian(factors)
        return (
            f"The assumed shape of {self.shape:g} overstates what this test shows, because this "
            f"life has {why}. A pass would show a reliability of about {rounded(100 * shown)}%, "
            f"and not {100 * self.reliability:g}%. Test for as long as the mission instead."
        )

    def __str__(self) -> str:
        length = "one mission" if self.duration is None else rounded(self.duration, 6)
        allowed = f"at most {counted(self.failures, 'failure')}" if self.failures else "no failure"
        mission = (
            "the mission" if self.mission is None else f"a mission of {rounded(self.mission, 6)}"
        )
        sentences = [f"Test {counted(self.units, 'unit')} for {length} each."]
        if self.acceleration != 1 and self.duration:
            sentences.append(
                f"That is time on test, which ages a unit as much as "
                f"{rounded(self.duration * self.acceleration, 6)} in service."
            )
        if self._likely_acceleration:
            sentences.append(
                f"To be safe, that takes the low end of the acceleration's interval, "
                f"{rounded(self.acceleration)}, and not its estimate, "
                f"{rounded(self._likely_acceleration)}."
            )
        sentences.append(
            f"With {allowed}, the test shows a reliability of at least "
            f"{100 * self.reliability:g}% over {mission}, with {100 * self.confidence_level:g}% "
            "confidence."
        )
        if self.shape is None:
            sentences.append("The test is as long as the mission, so it assumes no shape.")
        else:
            sentences.append(
                f"Trading units for time relies on the Weibull shape β = {self.shape:g}, and shows "
                "little about early failures."
            )
        return encodable(wrap(" ".join(sentences)))


def _lack_of_data(lives: Ensemble, age: float) -> str:
    support = lives.support(0.0, age, "this chance")
    return "" if support.supported else f"The data do not support this chance. {support.caveat}"


@quiet
def demonstration_test(
    reliability: SupportsFloat,
    mission: SupportsFloat | None = None,
    *,
    shape: ArrayLike | None = None,
    duration: SupportsFloat | None = None,
    units: SupportsIndex | None = None,
    failures: SupportsIndex = 0,
    confidence_level: SupportsFloat = 0.95,
    acceleration: SupportsFloat | ConfidenceInterval = 1.0,
) -> DemonstrationPlan:
    """Plan a test that shows a reliability: how many units, or how long.

    Parameters
    ----------
    reliability : float
        The share of the units that must survive the mission.
    mission : float, optional
        The length of the mission, in service. A test of just that length can do without it.
    shape : float or (float, float), optional
        The Weibull shape, or a range of shapes, of which the least favourable is used. It is needed
        unless the test ages each unit as much as one mission does.
    duration : float, optional
        Each unit's time on test, by the clock; the plan then gives the units. By default the test
        ages each unit as much as one mission does.
    units : int, optional
        The units that are available; the plan then gives the duration.
    failures : int, default: 0
        The most failures with which the test is passed.
    confidence_level : float, default: 0.95
        How surely a design with a lower reliability fails the test.
    acceleration : float or ConfidenceInterval, default: 1
        How many times as fast a unit ages on test as in service. Of an interval, such as a
        regression's acceleration factor, the low end is used.

    Returns
    -------
    DemonstrationPlan
        It has `units`, `duration` and ``chance_of_passing(life)``.

    See Also
    --------
    weibayes : The bound that a finished test gives.

    Notes
    -----
    A design that has just the required reliability R fails on test with the probability
    ``p = 1 - R ** ((acceleration * duration / mission) ** shape)``. The plan is the smallest for
    which the binomial chance of passing, at that p, is at most ``1 - confidence_level`` [1]_.

    References
    ----------
    .. [1] W. Q. Meeker, G. J. Hahn and N. Doganaksoy, "Planning Life Tests for Reliability
       Demonstration", Quality Progress, 37, 2004.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.demonstration_test(0.9, confidence_level=0.9).units
    22
    >>> bs.demonstration_test(0.95, 1000, shape=2, duration=1500, confidence_level=0.9).units
    20
    """
    reliability = number_in("reliability", reliability, UNIT)
    level = number_in("confidence_level", confidence_level, UNIT)
    speed, likely_speed = _slowest(acceleration)
    shapes = None if shape is None else shape_range(shape)
    if not (isinstance(failures, Integral) and int(failures) >= 0):
        raise ValueError(f"failures must be a whole number, 0 or more; not {failures!r}.")
    failures = int(failures)
    if units is not None and duration is not None:
        raise ValueError("Give either units= or duration=. The plan then gives the other.")
    if mission is not None:
        mission = number_in("mission", mission, POSITIVE)
    elif units is not None or duration is not None or speed != 1:
        raise ValueError("units=, duration= and acceleration= need the length of the mission=.")

    if units is None:
        missions = 1.0
        if duration is not None:
            missions = number_in("duration", duration, POSITIVE) * speed / (mission or 1)
        worst = _least_favourable(shapes, missions)
        units = _units_for(-np.log(reliability) * missions ** (worst or 1), failures, level)
    else:
        gain = _gain_for(positive_integer("units", units), failures, level) / -np.log(reliability)
        worst = _least_favourable(shapes, gain)
        missions = gain ** (1 / (worst or 1))
    length = None if mission is None else float(duration or missions * mission / speed)
    return DemonstrationPlan(
        int(units), length, failures, reliability, level, mission, worst, speed, likely_speed
    )


def _slowest(acceleration: Any) -> tuple[float, float | None]:
    """And the estimate, if it is an interval."""
    if not isinstance(acceleration, ConfidenceInterval):
        return number_in("acceleration", acceleration, POSITIVE), None
    if not acceleration.low > 0:
        raise ValueError(
            "The acceleration's interval reaches down to 0, so no test can be sure to age the "
            "units. Give a two-sided interval, or a number that you can defend."
        )
    return float(acceleration.low), float(acceleration.estimate)


def _least_favourable(shapes: tuple[float, float] | None, missions: float) -> float | None:
    """A test longer than the mission gains least under a low shape, and a shorter one a high."""
    if np.isclose(missions, 1, 1e-9, 0):
        return None
    if shapes is None:
        raise ValueError(
            "A test that is longer or shorter than the mission needs the Weibull shape. Give "
            "shape=, or leave out units= and duration=."
        )
    return shapes[0] if missions > 1 else shapes[1]


def _units_for(cumhazard: float, failures: int, level: float) -> int:
    """The trial on which the failure that is one too many comes has a negative binomial law."""
    survivors = stats.nbinom.ppf(level, failures + 1, -np.expm1(-cumhazard))
    if not survivors < _MOST_UNITS:
        raise ValueError("No number of units shows that in so short a test. Make it longer.")
    return int(survivors) + failures + 1


def _gain_for(units: int, failures: int, level: float) -> float:
    """The cumulative hazard at which so many units pass with the chance 1 - level."""
    if units <= failures:
        raise ValueError(
            f"With {failures} failures allowed, the test needs more than {units} units."
        )
    return -np.log1p(-special.betaincinv(failures + 1, units - failures, level))
