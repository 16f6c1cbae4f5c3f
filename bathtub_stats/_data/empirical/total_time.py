"""The total time on test of a sample: its curve, and Aarset's test."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import as_life_data
from bathtub_stats._data.risk import RiskTable, exposure_between


class TTTCurve(NamedTuple):
    """The result of `ttt_curve`. It starts at (0, 0), with a point for each failure time.

    Attributes
    ----------
    u : ndarray
        The Kaplan-Meier cdf, over its value at the last failure.
    ttt : ndarray
        The area under the Kaplan-Meier survival, over its value at the last failure.

    See Also
    --------
    bathtub_stats.ttt_curve : The function that returns it.
    """

    u: Array
    ttt: Array


@dataclass(frozen=True)
class TTTTest:
    """The result of `ttt_test`.

    Attributes
    ----------
    statistic : float
        The Cramer-von Mises statistic.
    pvalue : float
        A small value says that the hazard is not constant.

    See Also
    --------
    bathtub_stats.ttt_test : The function that returns it.
    """

    statistic: float
    pvalue: float


def ttt_curve(data: Any, failed: ArrayLike | None = None) -> TTTCurve:
    """Compute the scaled total-time-on-test curve of a complete or right-censored sample.

    It follows the diagonal if the hazard is constant. A bathtub starts below it, convex, and
    ends above it, concave.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.

    Returns
    -------
    TTTCurve
        It unpacks as ``u, ttt``.

    See Also
    --------
    ttt_test : Test that the hazard is constant.
    plot.ttt : Draw the curve.

    References
    ----------
    .. [1] M. V. Aarset, "How to identify a bathtub hazard rate", IEEE Transactions on Reliability,
       36, 106-108, 1987.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.ttt_curve([1, 2, 3, 10]).ttt
    array([0.    , 0.25  , 0.4375, 0.5625, 1.    ])
    """
    table = RiskTable.of(as_life_data(data, failed), "A TTT curve", late_entry=True)
    survival = np.append(1, table.survival)
    area = np.append(0, np.cumsum(survival[:-1] * np.diff(table.times, prepend=0)))
    return TTTCurve((1 - survival) / (1 - survival[-1]), area / area[-1])


def ttt_test(data: Any, failed: ArrayLike | None = None) -> TTTTest:
    """Test that the hazard is constant, by Aarset's method.

    It was proposed for spotting bathtubs, but any other shape rejects it too, such as a monotone
    Weibull's. To weigh a bathtub against a monotone hazard, use `compare_fits`.

    Under a constant hazard, each failure's share of the total time on test is uniform, with or
    without right censoring. The statistic is Cramer and von Mises's distance from that.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The life data.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.

    Returns
    -------
    TTTTest
        With `statistic` and `pvalue`.

    See Also
    --------
    ttt_curve : The curve that it tests.
    compare_fits : Weigh a bathtub against other shapes.

    References
    ----------
    .. [1] M. V. Aarset, "How to identify a bathtub hazard rate", IEEE Transactions on Reliability,
       36, 106-108, 1987.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.ttt_test(bs.datasets.aarset()).pvalue < 0.01
    True
    """
    sample = as_life_data(data, failed)
    table = RiskTable.of(sample, "The TTT test", late_entry=True)
    if np.any(table.failures % 1):
        raise ValueError("The TTT test counts whole failures, so it takes no fractional weights.")
    totals = np.cumsum(exposure_between(sample, np.concatenate([[0], table.times, [table.end]])))
    shares = np.repeat(totals[:-1] / totals[-1], table.failures.astype(int))
    if table.times[-1] == table.end:
        shares = shares[:-1]  # the failure that ended the test has the share 1 by definition
    if shares.size < 2:
        raise ValueError("The TTT test needs at least three failures.")
    with np.errstate(all="ignore"):
        test = stats.cramervonmises(shares, "uniform")
    # Beyond 4 the p-value is under 1e-9, and scipy's series for it stops converging.
    return TTTTest(float(test.statistic), float(test.pvalue) if test.statistic < 4 else 0.0)
