"""Small samples that once misled, and their averages, which several test files share."""

from functools import cache
from unittest import mock

import numpy as np
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._fitting.inference import intervals


def quantiles(life, n):
    return life.ppf((np.arange(n) + 0.5) / n)


PLATEAU = bs.LifeData.type1([1, 2, 4, 7, 12, 25, 60], n=500, end=1000)
SIX = bs.LifeData([16, 34, 53, 75, 93, 120])
ROUNDED_UP = bs.LifeData(np.ceil(quantiles(stats.weibull_min(0.7, scale=12), 60)))
HUMP = bs.LifeData(
    [*quantiles(stats.weibull_min(2, scale=150), 200), *range(100, 800, 100)],
    failed=np.arange(207) < 200,
    counts=[1] * 200 + [200] * 7,
)
# Of 20 units inspected once at each age, 2, 6, 11 and 16 were found failed.
INSPECTED_ONCE = bs.LifeData.intervals(
    [0, 0, 0, 0, 10, 20, 30, 40], [10, 20, 30, 40, *[np.inf] * 4], [2, 6, 11, 16, 18, 14, 9, 4]
)
RETURNS = bs.LifeData([2, 3, 5, 8, 9, 14, 20, 31], cutoff=[10, 10, 20, 20, 20, 40, 40, 40])
DEVICES = bs.datasets.aarset()

average = cache(bs.average_fits)

HOURS, LOTS = [12, 30, 41, 60, 35, 80, 115, 170], {"lot": list("AAAABBBB")}
# Of 200 units each, 3, 15 and none failed early.
WEAK_LABELS = np.repeat(list("ABC"), [4, 16, 1])
WEAK_TIMES = np.hstack([[2, 9.5, 31, 1000], quantiles(stats.expon(scale=14), 15), 1000, 1000])
WEAK_LOTS = bs.LifeData(WEAK_TIMES, WEAK_TIMES < 1000, [1, 1, 1, 197, *[1] * 15, 185, 200])
three_lots = cache(lambda: bs.compare_groups(WEAK_LOTS, WEAK_LABELS))


def short_profiles():
    """For a test that only prints: an interval whose profile is slow turns to the draws sooner."""
    return mock.patch.object(intervals, "_PROFILE_BUDGET", 500)
