"""A stress that changes with a unit's age."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from bathtub_stats._common.arguments import as_ages, number_in
from bathtub_stats._common.numerics import Array, Floats
from bathtub_stats._common.numerics.domain import POSITIVE

from .columns import as_numbers, as_times, check_lengths, reject
from .effective_age import Steps

_MOST_WORDED = 5  # steps


@dataclass(frozen=True)
class StressProfile(NDArrayOperatorsMixin):
    """The result of `stress_profile`. Call it with ages, for the level at each.

    Arithmetic, `arrhenius` and functions such as ``numpy.log`` act on its levels.

    Attributes
    ----------
    starts : tuple of float
        The age at which each step starts.
    levels : tuple of float
        The stress in each step.
    period : float or None
        The age after which the steps repeat.

    See Also
    --------
    bathtub_stats.stress_profile : The function that returns it.
    """

    starts: tuple[float, ...]
    levels: tuple[float, ...]
    period: float | None = None

    def __call__(self, ages: ArrayLike) -> Floats:
        """Give the level at some ages. At the moment of a change, it is the level before.

        Parameters
        ----------
        ages : array_like
            The ages.

        Returns
        -------
        float or ndarray
            The level at each.

        See Also
        --------
        bathtub_stats.stress_profile : Make a profile.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.stress_profile([0, 8], [70, 30], period=24)([5, 20, 29])
        array([70., 30., 70.])
        """
        return np.array(self.levels)[steps_of([self]).place(as_ages("ages", ages)).step]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        others = [value for value in inputs if value is not self]
        if method != "__call__" or options or not all(map(np.isscalar, others)):
            return NotImplemented
        return self._with_levels(
            lambda levels: ufunc(*(levels if x is self else x for x in inputs))
        )

    def _with_levels(self, function: Callable[[Array], Array]) -> "StressProfile":
        levels = _checked_levels(function(np.array(self.levels)))
        return replace(self, levels=tuple(levels.tolist()))

    def _levels_by(self, age: float) -> tuple[float, ...]:
        """Those that a unit of this age has been through."""
        return self.levels[: max(int(np.searchsorted(self.starts, age)), 1)]

    def __str__(self) -> str:
        steps = [f"{level:.6g} from {start:g}" for start, level in zip(self.starts, self.levels)]
        if len(steps) > _MOST_WORDED:
            steps[2:-1] = [f"{len(steps) - 3:,} more steps"]
        return (
            "(" + ", ".join(steps) + (f", repeated every {self.period:g})" if self.period else ")")
        )


def _checked_levels(levels: Any) -> Array:
    values = as_numbers(levels, "levels", booleans=True)
    reject(np.isinf(values), "the profile's level is infinite. Correct it.")
    return values


def stress_profile(
    starts: ArrayLike, levels: ArrayLike, period: float | None = None
) -> StressProfile:
    """Describe a stress that changes in steps, as in a step-stress test or a duty cycle.

    It serves as a covariate of a regression in which all the units have this history, and as a
    condition for ``at``. Give a ramp as many small steps.

    Parameters
    ----------
    starts : array_like
        The age at which each step starts, from 0 up.
    levels : array_like
        The stress in each step.
    period : float, optional
        The age after which the steps repeat. Without it, the last level holds for ever.

    Returns
    -------
    StressProfile
        `arrhenius` and ``numpy.log`` take it as they take a number.

    See Also
    --------
    regression_fit : Fit a life under it.

    Notes
    -----
    A unit ages at the pace of its present stress, and keeps the wear that it has. This is Nelson's
    cumulative exposure model [1]_.

    References
    ----------
    .. [1] W. Nelson, "Accelerated life testing: step-stress models and data analyses", IEEE
       Transactions on Reliability, 29, 1980.

    Examples
    --------
    >>> import numpy as np
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> volts = bs.stress_profile([0, 100, 200], [10, 15, 20])
    >>> hours = [85, 130, 160, 185, 205, 212, 220, 236]
    >>> fit = bs.regression_fit(stats.weibull_min, hours, {"volts": np.log(volts)})
    >>> fit.coefficients["volts"] < 0
    True
    """
    ages = as_times(starts, "starts")
    values = _checked_levels(levels)
    check_lengths(starts=ages, levels=values)
    if not ages.size or ages[0]:
        raise ValueError("A profile's first step must start at the age 0. Give the level there.")
    reject(
        np.diff(ages, prepend=-1) <= 0,
        "the profile's step at {:g} does not start after the one before. Put them in order.",
        ages,
    )
    if period is not None:
        period = number_in("period", period, POSITIVE)
        reject(ages >= period, "the step at {:g} starts after the period ends. Correct one.", ages)
    return StressProfile(tuple(ages.tolist()), tuple(values.tolist()), period)


def steps_of(profiles: list[StressProfile]) -> Steps:
    """The stretches in which all of them are constant, with a column of `x` for each."""
    periods = {profile.period for profile in profiles if len(profile.starts) > 1}
    if len(periods) > 1:
        raise ValueError(
            "These profiles do not repeat together. Write them all out over one common period."
        )
    starts = np.unique(np.concatenate([profile.starts for profile in profiles]))
    levels = [np.array(p.levels)[np.searchsorted(p.starts, starts, "right") - 1] for p in profiles]
    period = next(iter(periods), None) or np.inf
    return Steps(np.zeros(starts.size, int), starts, np.transpose(levels), period)
