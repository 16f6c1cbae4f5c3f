"""A new pickle names one thing of the package, and gives back what went in."""

import copy
import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bathtub_stats as bs
from tests.answers.test_answers import RESULTS, result
from tests.samples import DEVICES, HOURS, LOTS, average, short_profiles, three_lots
from tests.stored.readings import readings

WEIBULL = stats.weibull_min
LIFE = bs.additive_weibull(0.1, 0.4, 5, scale=100)
COVARIATES = LOTS | {"x": np.resize([1, 2, 4, 3], len(HOURS))}


def power_law(t, rate, c):
    return rate * t**c


class Uniform(stats.rv_continuous):
    def _cdf(self, x):
        return x

    def _pdf(self, x):
        return np.ones_like(x)


VALUES = {
    **{kind: lambda kind=kind: result(kind) for kind in RESULTS},
    "data": lambda: bs.read_life_data(
        {"hours": [1, 2, 2, 6], "mode": ["a", "b", "a", "censored"]}, resolution=1, rounding="down"
    ),
    "groups": three_lots,
    "one mode": lambda: result("modes")["surge"],
    "ranking": lambda: bs.compare_fits(DEVICES, ["chen", "lognorm", "erlang"]),
    "regression": lambda: bs.regression_fit(WEIBULL, HOURS, COVARIATES, effect="hazard"),
    "all held": lambda: bs.censored_fit(bs.chen, DEVICES, fixed={"lam": 0.02, "beta": 0.3}),
    "a formula's fit": lambda: bs.censored_fit(bs.from_cumhazard(power_law), HOURS),
    "a class's fit": lambda: bs.censored_fit(Uniform(a=0, b=1, name="mine"), HOURS),
    "a known part": lambda: bs.censored_fit(bs.series([WEIBULL, stats.expon(0, 500)]), HOURS),
    "frozen": lambda: LIFE,
    "scipy's law": lambda: result("weibayes").distribution,
    "system": lambda: result("modes").distribution,
    "an average's life": lambda: average(DEVICES).distribution,
    "defective": lambda: bs.defective(WEIBULL)(0.8, 0.1, scale=14),
    "mixture": lambda: bs.mixture([LIFE, stats.expon()], weights=[0.9, 0.1]),
    "sectional": lambda: bs.sectional([LIFE, bs.series([LIFE, LIFE])], [10]),
    "cut": lambda: bs.residual_life(bs.truncated(LIFE, high=90), 3),
    "transformed": lambda: bs.transformed(LIFE, np.sqrt),
    "from a hazard": lambda: bs.from_hazard(np.sqrt),
    "from Glaser's function": lambda: bs.from_glaser(np.sqrt),
    "from a TTT transform": lambda: bs.from_ttt(np.sqrt),
    "burn-in": lambda: bs.optimal_burn_in(average(DEVICES), "mission", mission=5, acceleration=2),
    "replacement": lambda: bs.optimal_replacement(result("fit"), 1, 10),
    "maintenance": lambda: bs.optimal_maintenance(LIFE, 0.01, 1, 1, 50, acceleration=3),
    "curve": lambda: bs.optimal_replacement(LIFE, 1, 10).curve(),
    "forecast": lambda: bs.forecast(result("fit"), [1, 2], ages=[0, 5]),
    "interval": lambda: result("fit").confidence_interval(
        lambda life: life.sf([1, 2]), method="delta"
    ),
    "published": lambda: result("fit").published,
    "check": lambda: three_lots().check(),
    "difference": lambda: three_lots().differences[0],
    "test": lambda: bs.regression_fit(WEIBULL, HOURS, LOTS).tests["lot"],
    "goodness": lambda: bs.censored_fit(WEIBULL, HOURS).goodness_of_fit(n_mc_samples=9, rng=0),
    "useful life": lambda: bs.useful_life(average(DEVICES)),
    "shape": lambda: bs.hazard_shape(LIFE),
    **{
        estimate.__name__: lambda estimate=estimate: estimate(DEVICES)
        for estimate in (
            bs.turnbull,
            bs.smoothed_hazard,
            bs.u_shaped_hazard,
            bs.ttt_curve,
            bs.ttt_test,
        )
    },
}


def loaded_with_names(value):
    names = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("bathtub_stats"):
                names.add(f"{module}.{name}")
            return super().find_class(module, name)

    return Listing(io.BytesIO(pickle.dumps(value))).load(), names


@pytest.mark.filterwarnings("ignore::bathtub_stats.FitWarning")
@pytest.mark.parametrize("kind", VALUES)
def test_a_pickle_names_one_thing_and_keeps_the_numbers(kind):
    value = VALUES[kind]()
    again, names = loaded_with_names(value)
    assert names == {"bathtub_stats._restore"}
    assert type(again) is type(value)
    with short_profiles():
        assert repr(again) == repr(value) or " object at " in repr(value)
    before, after = readings(value), readings(again)
    assert before.keys() == after.keys()
    for key in before:
        assert_allclose(after[key], before[key], rtol=1e-12, err_msg=key)


@pytest.mark.parametrize("family", [bs.chen, bs.defective(WEIBULL), bs.from_cumhazard(power_law)])
def test_a_family_comes_back_with_a_random_state_of_its_own(family):
    shared = family.random_state
    seeded = copy.copy(family)
    seeded.random_state = 5
    again, names = loaded_with_names(seeded)
    assert names == {"bathtub_stats._restore"}
    assert_array_equal(again.rvs(0.5, 0.9, size=3), seeded.rvs(0.5, 0.9, size=3))
    assert family.random_state is shared


def test_a_construction_does_not_follow_later_changes_to_its_arguments():
    weights = [0.9, 0.1]
    life = bs.mixture([LIFE, stats.expon()], weights)
    weights.reverse()
    assert pickle.loads(pickle.dumps(life)).sf(5) == life.sf(5)


class MyAverage(bs.Average):
    pass


def test_a_users_subclass_is_pickled_in_the_usual_way():
    mine = copy.copy(average(DEVICES))
    mine.__class__ = MyAverage
    again = pickle.loads(pickle.dumps(mine))
    assert type(again) is MyAverage
    assert again.distribution.sf(30) == mine.distribution.sf(30)


def test_results_share_their_data():
    fits = [bs.censored_fit(family, DEVICES) for family in (bs.chen, WEIBULL)]
    first, second = pickle.loads(pickle.dumps(fits))
    assert first.data is second.data


def test_a_report_says_what_to_pickle_instead():
    with pytest.raises(TypeError, match="its answer"):
        pickle.dumps(bs.report(result("fit")))
