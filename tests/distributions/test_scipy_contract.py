"""Where a user of scipy's own distributions would notice a difference."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.fitting.test_right_values import AARSET

X, Q, PLACE = np.array([4.0, 5.5, 6.2]), np.array([0, 0.3, 1]), dict(loc=5, scale=1.5)
SAMPLE = stats.exponpow.ppf(np.linspace(0.02, 0.98, 40), 2, scale=3)
FROZEN_CALLS = [
    *((name, (X,), {}) for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf")),
    *((name, (Q,), {}) for name in ("ppf", "isf")),
    *((name, (), {}) for name in ("mean", "median", "var", "std", "entropy", "support", "stats")),
    *(("stats", (), dict(moments=moments)) for moments in ("mvsk", "m,v", "k", "vm")),
    ("moment", (), dict(order=3)),
    ("interval", (), dict(confidence=0.9)),
    ("rvs", (), dict(size=(2, 3), random_state=1)),
    ("expect", (), {}),
    ("expect", (lambda t: np.log(t - 5),), {}),
    ("expect", (np.poly1d([3.0]),), {}),
    ("expect", (np.square,), dict(lb=5.5, ub=6, conditional=True)),
    ("expect", (np.square,), dict(lb=6, ub=5.5)),
    ("expect", (), dict(lb=5, ub=9, weight="cos", wvar=2)),
    ("expect", (lambda t: t > 5.7,), dict(ub=12, points=[5.7])),
    ("expect", (), dict(limit=10, epsabs=1e-9)),
]


@pytest.mark.parametrize("name, args, options", FROZEN_CALLS)
def test_beside_exponpow(name, args, options):
    """The two are the same distribution."""
    ours, theirs = (
        getattr(dist(2, **PLACE), name) for dist in (bs.makeham_modified, stats.exponpow)
    )
    with warnings.catch_warnings(action="ignore"):
        right = theirs(*args, **options)
    found = ours(*args, **options)
    assert np.shape(found) == np.shape(right)
    if name == "rvs":
        assert np.all(found > 5)
        right = ours(*args, **options)
    assert_allclose(found, right, rtol=1e-6)


FAMILY_CALLS = {
    "nnlf": lambda dist: dist.nnlf((2, 0, 3), SAMPLE),
    "fit": lambda dist: dist.fit(SAMPLE, 1.5, floc=0, scale=2),
    "fit_loc_scale": lambda dist: dist.fit_loc_scale(SAMPLE, 2),
    "freeze": lambda dist: dist.freeze(b=2, scale=3).sf(1),
}


@pytest.mark.parametrize("name", FAMILY_CALLS)
def test_the_family_beside_exponpow(name):
    assert_allclose(*map(FAMILY_CALLS[name], (bs.makeham_modified, stats.exponpow)), rtol=1e-4)


def test_every_public_method_is_compared():
    methods = {name for name in dir(stats.rv_continuous) if not name.startswith("_")}
    assert methods - {"random_state"} == {call[0] for call in FROZEN_CALLS} | set(FAMILY_CALLS)


def test_a_familys_seed_survives_freezing():
    def draw():
        return type(bs.makeham_modified)(name="seeded", seed=3)(2).rvs(3)

    assert_allclose(draw(), draw())


def test_a_fixed_loc_takes_units_censored_before_it():
    times = AARSET + 5
    early = stats.CensoredData(times, right=[2.0])
    assert_allclose(bs.chen.fit(early, floc=5), bs.chen.fit(times, floc=5), rtol=1e-6)
    straddling = stats.CensoredData(times, interval=[[3.0, 8.0]])
    assert_allclose(
        bs.chen.fit(straddling, floc=5),
        bs.chen.fit(stats.CensoredData(times, left=[8.0]), floc=5),
        1e-6,
    )
    with pytest.raises(ValueError, match=r"\b2\b") as error:
        bs.chen.fit([2.0, 9, 12], floc=5)
    assert "-3" not in str(error.value)


def test_a_loc_guess_is_no_bound():
    shifted = bs.makeham_modified.rvs(3, loc=-20, scale=10, size=2000, random_state=0)
    assert_allclose(
        bs.makeham_modified.fit(shifted, loc=-19), bs.makeham_modified.fit(shifted, loc=-25), 1e-4
    )


def test_a_mask_is_never_lost():
    with pytest.raises(ValueError, match="mask"):
        bs.chen.fit(np.ma.masked_greater(AARSET + 5, 80), floc=5)


def test_known_shapes_and_a_series_of_fixed_values():
    known = dict(lam=0.02, beta=0.35)
    test = stats.goodness_of_fit(
        bs.chen, AARSET, known_params=known, statistic="ks", n_mc_samples=9
    )
    assert_allclose(test.statistic, stats.kstest(AARSET, bs.chen(**known).cdf).statistic)
    assert bs.censored_fit(bs.chen, AARSET, fixed=pd.Series({"beta": 0.35})).params["beta"] == 0.35


LIFE = bs.chen(0.02, 0.35)


@pytest.mark.parametrize(
    "call",
    [
        LIFE.hazard,
        LIFE.sf,
        lambda t: bs.mean_residual_life(LIFE, t),
        lambda t: bs.hazard(stats.expon(), t),
        lambda t: bs.average_hazard(LIFE, t),
        lambda t: bs.smoothed_hazard(AARSET, times=t),
        lambda t: bs.turnbull(AARSET)(t),
        lambda t: bs.u_shaped_hazard(AARSET)(t),
        lambda t: bs.forecast(LIFE, 1, t),
        lambda t: bs.forecast(LIFE, t[0], [1]),
        lambda t: bs.residual_life(LIFE, t[0]),
        lambda t: bs.sectional([LIFE] * 3, t),
        lambda t: bs.hazard_shape(LIFE, within=tuple(t)),
        lambda t: bs.optimal_burn_in(LIFE, "mission", mission=t[0]),
        lambda t: bs.optimal_replacement(LIFE, 1, 10).curve(t),
        bs.LifeData,
    ],
)
def test_a_duration_is_never_cast_to_ticks(call):
    for durations in pd.to_timedelta([1, 100], unit="h"), np.array([1, 100], "m8[h]"):
        with pytest.raises((TypeError, ValueError), match="dates or durations"):
            call(durations)


def test_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        bs.compare_fits(
            AARSET, ["burr12", "invgauss", "fatiguelife", "invweibull"], workers=pool.map
        )
    assert warnings.filters == before


def test_frozen_distributions_have_the_class_name_that_openturns_checks():
    for life in LIFE, bs.censored_fit(stats.expon, AARSET).distribution, bs.series([LIFE, LIFE]):
        assert type(life).__name__ == type(stats.expon()).__name__
