import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bathtub_stats as bs
from bathtub_stats import LifeData

TIMES, FAILED = [3, 8, 15, 27, 44, 60, 71, 90], [1, 1, 1, 0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    "arguments",
    [
        (TIMES, FAILED),
        (np.array(TIMES, np.int8), np.array(FAILED, bool)),
        (np.array(TIMES, np.float32), np.array(FAILED, float)),
        (pd.Series(TIMES, index=list("abcdefgh")), pd.Series(FAILED, index=list("abcdefgh"))),
        (pd.Series(TIMES, dtype="Int64"), pd.Series(FAILED, dtype="boolean")),
        (pl.Series(TIMES), pl.Series(FAILED) == 1),
        (stats.CensoredData.right_censored(TIMES, np.equal(FAILED, 0)),),
        (LifeData.intervals(TIMES, np.where(FAILED, TIMES, np.inf)),),
        (LifeData([*TIMES, 5, 0], [*FAILED, 1, 0], counts=[1] * 8 + [0, 4]),),
    ],
)
def test_every_container_gives_the_same_fit(arguments):
    assert_allclose(bs.censored_fit(bs.chen, *arguments).loglik, -29.95897, atol=1e-5)


def test_the_callers_arrays_are_neither_changed_nor_shared():
    times, failed = np.array(TIMES[::-1], float), np.array(FAILED[::-1], bool)
    fit = bs.censored_fit(bs.hjorth, times, failed)
    assert_array_equal([times, failed], [TIMES[::-1], FAILED[::-1]])
    times[0] = 1
    assert fit.data.times[0] == 90


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: LifeData([1, np.nan, np.nan]), "row 1 .*NaN"),
        (lambda: LifeData([1, 2, np.inf]), "row 2 .*infinite"),
        (lambda: LifeData([1, -2]), r"row 1 .*negative \(-2\)"),
        (lambda: LifeData([1, "2 h"]), "row 1 .*text"),
        (lambda: LifeData([1, None]), "row 1 .*missing"),
        (lambda: LifeData(pd.Series([1, None], dtype="Int64")), "row 1 .*missing"),
        (lambda: LifeData(np.ma.array([1, 2], mask=[0, 1])), "row 1 .*masked"),
        (lambda: LifeData(np.array([1], "timedelta64[h]")), "dates or durations"),
        (lambda: LifeData([1, 2, 3], [1, 0]), "row 2 .*lengths differ"),
        (lambda: LifeData([1, 2], [1, 2]), "row 1 .*R's 1/2 coding"),
        (lambda: LifeData([1, 2], ["F", "S"]), "row 0 .*text"),
        (lambda: LifeData(pd.Series([1, 2]), pd.Series([1, 0], [1, 0])), "row 0 .*indexes"),
        (lambda: LifeData([1, 0]), "row 1 .*time 0.*resolution"),
        (lambda: LifeData([1, 2], counts=[1, 0.5]), "row 1 .*whole number"),
        (lambda: LifeData([1, 2], entry=[0, 3]), "row 1 .*entry"),
        (lambda: LifeData([]), "empty"),
        (lambda: LifeData([[1, 2], [3, 4]]), "one column"),
        (lambda: LifeData.intervals([1, 5], [2, 4]), "row 1 .*swapped"),
        (lambda: LifeData.type2([1, 2, 3], n=2), "row 2 .*more failures"),
        (lambda: LifeData.type1([1, 9], n=5, end=8), "row 1 .*after the end"),
        (lambda: LifeData.progressive([1, 2], [0, -1]), "row 1 .*whole number"),
        (lambda: bs.censored_fit(bs.chen, LifeData([1]), [1]), "leave out failed="),
    ],
)
def test_bad_input_names_the_cause_and_the_row(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_bundled_data():
    aarset, device = bs.datasets.aarset(), bs.datasets.device_g()
    assert (aarset.n, round(aarset.times.sum(), 6)) == (50, 2284.3)
    assert (device.n_failed, device.n_censored, device.times.max()) == (22, 8, 300)
    sizes = [getattr(bs.datasets, name)().n for name in ("haupt_schabe", "kosznik", "wang")]
    assert sizes == [18, 30, 18]
