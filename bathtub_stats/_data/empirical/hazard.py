"""Estimates of the hazard that assume no model."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from bathtub_stats._common.arguments import as_ages, number_in
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import POSITIVE
from bathtub_stats._data.life_data import as_life_data
from bathtub_stats._data.risk import RiskTable, exposure_between

_BINS = 500


class SmoothedHazard(NamedTuple):
    """The result of `smoothed_hazard`.

    Attributes
    ----------
    times : ndarray
        The ages.
    hazard : ndarray
        The estimate at each age; NaN where no unit was at risk.

    See Also
    --------
    bathtub_stats.smoothed_hazard : The function that returns it.
    """

    times: Array
    hazard: Array


@quiet
def smoothed_hazard(
    data: Any,
    failed: ArrayLike | None = None,
    *,
    times: ArrayLike | None = None,
    bandwidth: float | None = None,
) -> SmoothedHazard:
    """Estimate the hazard with a kernel, corrected at the edges.

    It fits a straight line to the failures per unit of exposure around each time [1]_, in a form
    that is never negative [2]_. A plain kernel estimate halves the hazard at both ends, just where
    a bathtub is highest. Right censoring, counts and late entry are allowed.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    times : array_like, optional
        Where to estimate. By default, 200 times from 0 to the last one observed.
    bandwidth : float, optional
        Half the width of the kernel. By default it narrows where failures are dense.

    Returns
    -------
    SmoothedHazard
        It unpacks as ``times, hazard``.

    See Also
    --------
    u_shaped_hazard : An estimate that assumes a bathtub.
    average_fits : An estimate with intervals.

    References
    ----------
    .. [1] J. P. Nielsen and C. Tanggaard, "Boundary and bias correction in kernel hazard
       estimation", Scandinavian Journal of Statistics, 28, 2001.
    .. [2] M. C. Jones and P. J. Foster, "A simple nonnegative boundary correction method for kernel
       density estimation", Statistica Sinica, 6, 1996.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> early, middle, late = bs.smoothed_hazard(bs.datasets.aarset(), times=[1, 35, 84]).hazard
    >>> bool(early > middle < late)
    True
    """
    sample = as_life_data(data, failed)
    table = RiskTable.of(sample, "A smoothed hazard", late_entry=True)
    ages = np.linspace(0, table.end, 200) if times is None else as_ages("times", times)
    rank = (np.cumsum(table.failures) - table.failures / 2) / table.failures.sum()
    knots = np.concatenate([[0], table.times, [table.end]])
    shares = np.concatenate([[0], rank, [1]])
    if bandwidth is None:
        # Half the span of a share of the failures that shrinks at the usual rate, n**(-1/5).
        share = 0.5 * table.failures.sum() ** -0.2
        centre = np.clip(np.interp(ages, knots, shares), share, 1 - share)
        low, high = (np.interp(centre + side * share, shares, knots) for side in (-1, 1))
        width = np.maximum((high - low) / 2, np.maximum(ages - high, low - ages) * 1.5)
    else:
        width = np.full(ages.shape, number_in("bandwidth", bandwidth, POSITIVE))

    even = np.linspace(0, 1, _BINS)
    edges = np.union1d(even * table.end, np.interp(even, shares, knots))
    exposure = exposure_between(sample, edges)
    cell = np.searchsorted(edges, table.times) - 1
    failures = np.bincount(cell, table.failures, exposure.size)
    middles = (edges[1:] + edges[:-1]) / 2

    def at(age: float, width: float) -> float:
        offset = (middles - age) / width
        kernel = np.maximum(1 - offset**2, 0)
        e0, e1, e2 = (kernel * exposure @ offset**power for power in range(3))
        d0 = kernel @ failures
        d1 = kernel * failures @ offset
        level = d0 / e0
        line = (e2 * d0 - e1 * d1) / (e0 * e2 - e1 * e1)
        # Only a line below the level can go negative, so only that one is bent.
        ratio = np.nan_to_num(line / level, nan=1.0, posinf=1.0)
        return level * (np.exp(ratio - 1) if ratio < 1 else ratio)

    hazard = np.vectorize(at, otypes=[float])(ages, width)
    return SmoothedHazard(ages, np.where((ages >= 0) & (ages <= table.end), hazard, np.nan))


@dataclass(frozen=True)
class UShapedHazard:
    """The result of `u_shaped_hazard`: a step function. Call it on ages.

    Attributes
    ----------
    edges : ndarray
        The ages at which the steps begin and end.
    hazard : ndarray
        The hazard from ``edges[i]`` to ``edges[i + 1]``.
    change_point : float
        The middle of the gap between failures in which the hazard turns.
    loglik : float
        The log-likelihood.

    See Also
    --------
    bathtub_stats.u_shaped_hazard : The function that returns it.
    """

    edges: Array
    hazard: Array
    change_point: float
    loglik: float

    def __call__(self, t: ArrayLike) -> Array:
        ages = as_ages("t", t)
        # At a failure time the estimate takes the higher of the two steps that meet there.
        sides = (np.searchsorted(self.edges, ages, side=side) for side in ("left", "right"))
        padded = np.concatenate([[np.nan], self.hazard, [np.nan]])
        return np.fmax(*(padded[side] for side in sides))[()]


def u_shaped_hazard(data: Any, failed: ArrayLike | None = None) -> UShapedHazard:
    """Estimate the hazard by maximum likelihood, among all that first fall and then rise.

    The estimate [1]_ is a step function, which is 0 in the gap between two failures where it turns.
    A failure that no unit outlived is left out, since the hazard there could be infinite. Right
    censoring and counts are allowed.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.

    Returns
    -------
    UShapedHazard
        With `edges`, `hazard`, `loglik`, and `change_point`, the middle of that gap.

    See Also
    --------
    smoothed_hazard : An estimate that assumes no shape.

    References
    ----------
    .. [1] T. A. Bray, G. B. Crawford and F. Proschan, "Maximum likelihood estimation of a U-shaped
       failure rate function", Boeing Scientific Research Laboratories, Mathematical Note 534, 1967.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.u_shaped_hazard([1, 2, 4, 30, 33, 35, 36]).change_point
    17.0
    """
    sample = as_life_data(data, failed)
    table = RiskTable.of(sample, "The U-shaped hazard")
    edges = np.unique(np.concatenate([[0], table.times, [table.end]]))
    exposure = exposure_between(sample, edges)
    failures = table.failures[: edges.size - 2]
    # On the way down a failure counts for the step before it; on the way up, for the one after.
    falling = _falling_logliks(failures, exposure[:-1])
    rising = _falling_logliks(failures[::-1], exposure[:0:-1])[::-1]
    turn = int(np.argmax(falling + rising))
    hazard = np.zeros(exposure.size)
    for steps, counts, increasing in (
        (slice(turn), failures[:turn], False),
        (slice(turn + 1, None), failures[turn:], True),
    ):
        if counts.size:
            rates = counts / exposure[steps]
            weights = exposure[steps]
            hazard[steps] = optimize.isotonic_regression(
                rates, weights=weights, increasing=increasing
            ).x
    change_point = float(edges[turn] + edges[turn + 1]) / 2
    return UShapedHazard(edges, hazard, change_point, float(falling[turn] + rising[turn]))


def _falling_logliks(failures: Array, exposure: Array) -> Array:
    """The best log-likelihood of a falling hazard over the first 0, 1, 2, ... steps.

    Pooling adjacent violators gives them all in one pass; scipy would need a pass for each.
    """
    blocks: list[tuple[float, float, float]] = []  # failures, exposure, log-likelihood so far
    logliks = [0.0]
    for count, time in zip(failures.tolist(), exposure.tolist()):
        while blocks and blocks[-1][0] * time <= count * blocks[-1][1]:
            earlier_count, earlier_time, _ = blocks.pop()
            count = count + earlier_count
            time = time + earlier_time
        logliks.append((blocks[-1][2] if blocks else 0.0) + count * (math.log(count / time) - 1))
        blocks.append((count, time, logliks[-1]))
    return np.array(logliks)
