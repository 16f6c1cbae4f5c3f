"""Turnbull's estimate of the survival: Kaplan and Meier's, for any censoring and truncation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.numerics import Array, Floats, quiet
from bathtub_stats._data.counting import have_cutoffs, in_intervals, units_of
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._data.risk import RiskTable, tally

_CONVERGED = 1e-12  # the gain in log-likelihood, per unit, at which the iteration stops
_MOST_ITERATIONS = 2000  # real data take tens; truncated data may have no maximum at all
_EMPTY = 1e-10  # a share of the failures that is only what the iteration left behind


@dataclass(frozen=True)
class SurvivalEstimate:
    """The result of `turnbull`. Call it on ages for the survival there.

    The data do not say where in each span the survival falls. A call lets it fall in a straight
    line.

    Attributes
    ----------
    lower, upper : ndarray
        The ends of the spans (lower, upper] in which the survival falls.
    survival : ndarray
        The survival after each span.

    See Also
    --------
    bathtub_stats.turnbull : The function that returns it.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    survival: NDArray[np.float64]

    def __call__(self, t: ArrayLike) -> Floats:
        ages = as_ages("t", t)
        levels = np.append(1.0, self.survival)
        passed = np.searchsorted(self.upper, ages, side="right")
        start, stop = (np.append(ends, np.inf)[passed] for ends in (self.lower, self.upper))
        with np.errstate(all="ignore"):
            part = np.where(ages > start, (ages - start) / (stop - start), 0.0)
        return (levels[passed] + part * np.diff(levels, append=levels[-1])[passed])[()]


@quiet
def turnbull(data: Any, failed: ArrayLike | None = None) -> SurvivalEstimate:
    """Estimate the survival with no model, from any kind of life data.

    With exact and right-censored times it is the Kaplan-Meier estimate. Under truncation it is
    the survival of the units that fail between the first entry and the last cutoff.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.

    Returns
    -------
    SurvivalEstimate
        With `lower`, `upper` and `survival`. Call it on ages.

    See Also
    --------
    plot.survival : Draw it beside a fit.
    smoothed_hazard : Estimate the hazard with no model.

    Notes
    -----
    This is the nonparametric maximum-likelihood estimate [1]_, with the correction for truncation
    of [2]_. It is computed by the hybrid method of [3]_.

    References
    ----------
    .. [1] B. W. Turnbull, "The empirical distribution function with arbitrarily grouped, censored
       and truncated data", Journal of the Royal Statistical Society B, 38, 1976.
    .. [2] H. Frydman, "A note on nonparametric estimation of the distribution function from
       interval-censored and truncated observations", Journal of the Royal Statistical Society B,
       56, 1994.
    .. [3] J. A. Wellner and Y. Zhan, "A hybrid algorithm for computation of the nonparametric
       maximum likelihood estimator from censored data", Journal of the American Statistical
       Association, 92, 1997.

    Examples
    --------
    Of 20 units inspected at each of two ages, 2 and 6 were found failed:

    >>> import bathtub_stats as bs
    >>> inf = float("inf")
    >>> data = bs.LifeData.intervals([0, 10, 0, 20], [10, inf, 20, inf], counts=[2, 18, 6, 14])
    >>> bs.turnbull(data)([10, 20]).round(6)
    array([0.9, 0.7])
    """
    sample = as_life_data(data, failed)
    sample = sample._rows(units_of(sample) > 0)
    if not sample.failed.any():
        return SurvivalEstimate(*np.empty((3, 0)))
    if not (in_intervals(sample).any() or have_cutoffs(sample).any()):
        table = RiskTable.of(sample, "Turnbull's estimate", late_entry=True)
        return SurvivalEstimate(table.times, table.times, table.survival)
    lower, upper, cdf = _maximise(sample)
    kept = (np.diff(cdf) > _EMPTY * cdf[:-1].max()) & (upper < np.inf)
    exact = np.nextafter(lower, np.inf) == upper
    return SurvivalEstimate(np.where(exact, upper, lower)[kept], upper[kept], 1 - cdf[1:][kept])


class _Spans:
    """Rows, each as the run of cells from `first` up to `past` that it covers."""

    def __init__(self, ends: Array, lower: Array, upper: Array, units: Array) -> None:
        self._size = ends.size + 1
        first, past = (np.searchsorted(ends, ages, side="right") for ages in (lower, upper))
        codes, self.units = tally(first * self._size + past, units)
        self.first, self.past = np.divmod(codes, self._size)

    def chances(self, cdf: Array) -> Array:
        return cdf[self.past] - cdf[self.first]

    def at_ends(self, values: Array, sign: int = -1) -> Array:
        """With `values` the derivatives in each row's chance, those in the cdf."""
        past, first = (np.bincount(end, values, self._size) for end in (self.past, self.first))
        return past + sign * first


def _maximise(data: LifeData) -> tuple[Array, Array, Array]:
    """The cells in which failures can lie, and the cdf before the first and after each."""
    lower = np.where(data.lower == data.upper, np.nextafter(data.lower, 0), data.lower)
    upper = np.minimum(data.upper, data.cutoff)
    units = units_of(data)
    lefts = np.union1d(lower, data.cutoff)
    rights = np.union1d(upper, data.entry)
    rights = rights[rights > lefts[0]]
    starts = lefts[np.searchsorted(lefts, rights) - 1]
    covering = np.searchsorted(np.sort(lower), rights) - np.searchsorted(np.sort(upper), rights)
    innermost = (starts >= np.append(0, rights[:-1])) & (covering > 0)
    starts = starts[innermost]
    ends = rights[innermost]
    seen = _Spans(ends, lower, upper, units)
    windows = _Spans(ends, data.entry, data.cutoff, units)

    def loglik(cdf: Array) -> float:
        first, second = (rows.units @ np.log(rows.chances(cdf)) for rows in (seen, windows))
        return first - second

    def slopes(rows: _Spans, cdf: Array) -> Array:
        return rows.at_ends(rows.units / rows.chances(cdf))

    cdf = np.linspace(0, 1, ends.size + 1)
    best = -np.inf
    for _ in range(_MOST_ITERATIONS if ends.size > 1 else 0):
        # A step of self-consistency, which always gains, and then one of Newton's, which is fast.
        failures, exposure = (np.cumsum(slopes(rows, cdf))[:-1] for rows in (seen, windows))
        masses = np.append(0, np.cumsum(np.diff(cdf) * np.abs(failures / exposure)))
        if not loglik(masses) > best + _CONVERGED * units.sum():
            break
        cdf = masses / masses[-1]
        best = loglik(masses)
        bend = seen.at_ends(seen.units / seen.chances(cdf) ** 2, 1)[1:-1] + _EMPTY
        target = cdf[1:-1] + (slopes(seen, cdf) - slopes(windows, cdf))[1:-1] / bend
        target = np.clip(optimize.isotonic_regression(target, weights=bend).x, 0, 1)
        trials = (cdf + step * (np.hstack([0, target, 1]) - cdf) for step in (1, 0.5, 0.1))
        cdf = next((trial for trial in trials if best < loglik(trial) < np.inf), cdf)
    return starts, ends, cdf
