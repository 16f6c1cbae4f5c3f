import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bathtub_stats as bs
from benchmarks import regression_study

WEIBULL = stats.weibull_min
ROW = np.arange(48)
FRAME = pd.DataFrame({"load": 10.0 + ROW % 8 * 2.5, "lot": np.array(list("ABC"))[ROW % 3]})
SPREAD = (-np.log((ROW + 1) * 0.6180339887 % 1)) ** 0.6
LIVES = np.round(900 * np.exp(-0.08 * FRAME.load + 0.5 * (FRAME.lot == "B")) * SPREAD, 1).to_numpy()
STOPPED = bs.LifeData(np.minimum(LIVES, 350), LIVES <= 350)
LAST_SEEN = np.minimum(LIVES // 50 * 50, 350)
INSPECTED = bs.LifeData.intervals(
    LAST_SEEN, np.where(LIVES > 350, np.inf, LAST_SEEN + 50), weights=1 + ROW % 4 / 2
)
X = np.column_stack([FRAME.load - FRAME.load.mean(), FRAME.lot == "B", FRAME.lot == "C"])
SERVICE = {"load": 15, "lot": "B"}

# From survreg, in R's survival 3.5.3: coefficients, their standard errors, and the log-likelihood.
# fmt: off
SURVREG = [
    (WEIBULL, STOPPED, [-0.10459354, 0.63603686, -0.24662199], [0.02161738, 0.28310613, 0.24247672], -209.15097010),
    (WEIBULL, INSPECTED, [-0.10152915, 0.69329786, -0.15081929], [0.01495552, 0.18587935, 0.16163723], -134.80682623),
    (stats.lognorm, STOPPED, [-0.11365310, 0.51759671, -0.38174752], [0.02187984, 0.29972419, 0.28199635], -208.64639011),
    (stats.lognorm, INSPECTED, [-0.10797136, 0.51033899, -0.24041390], [0.01496377, 0.19599307, 0.18758185], -135.29991370),
    (stats.fisk, STOPPED, [-0.11126637, 0.53374979, -0.28815220], [0.02111935, 0.29525949, 0.27232278], -208.90016327),
    (stats.fisk, INSPECTED, [-0.10557198, 0.51551330, -0.17723504], [0.01493835, 0.19988998, 0.18498328], -136.15344307),
]
# fmt: on


def b10(life):
    return life.ppf(0.1)


@pytest.fixture(scope="module")
def fit():
    return bs.regression_fit(WEIBULL, STOPPED, FRAME)


@pytest.mark.parametrize("dist, data, coefficients, errors, loglik", SURVREG)
def test_against_survreg(dist, data, coefficients, errors, loglik):
    fit = bs.regression_fit(dist, data, FRAME)
    assert (fit.status, list(fit.coefficients)) == ("maximum", ["load", "lot[B]", "lot[C]"])
    assert_allclose(list(fit.coefficients.values()), coefficients, rtol=1e-5)
    assert_allclose([fit.stderr[name] for name in fit.coefficients], errors, rtol=1e-4)
    assert_allclose(fit.loglik, loglik, atol=1e-6)


def test_tests_and_lives_against_survreg(fit):
    assert_allclose(fit.tests["lot"], [11.105012, 2, 0.0038777], rtol=2e-5)
    assert_allclose(b10(fit.at(SERVICE).distribution), 158.21858, rtol=1e-6)
    assert "Do the levels of lot differ? p = 0.0039" in str(fit)
    assert fit.references == {"lot": "A"}


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_a_bathtub_baseline_against_the_definition(effect):
    def loss(y):
        factor, times = np.exp(X @ y[:3]), STOPPED.times
        stretch, ratio = (factor, 1) if effect == "time" else (1, factor)
        life = stats.exponpow(np.exp(y[3]), scale=np.exp(y[4]) * stretch)
        log_hazard = life.logpdf(times) - life.logsf(times) + np.log(ratio)
        return -np.sum(STOPPED.failed * log_hazard + ratio * life.logsf(times))

    with np.errstate(all="ignore"):
        best = optimize.minimize(
            loss,
            [0, 0, 0, 0, 6.5],
            method="Nelder-Mead",
            options=dict(
                maxfev=3000, fatol=1e-8, initial_simplex=[0, 0, 0, 0, 6.5] + 0.1 * np.eye(6, 5)
            ),
        )
    fit = bs.regression_fit(bs.makeham_modified, STOPPED, FRAME, effect=effect)
    assert_allclose(fit.loglik, -best.fun, atol=1e-5)
    assert_allclose(list(fit.coefficients.values()), best.x[:3], rtol=2e-3)


def test_the_weibulls_two_effects_are_one_model(fit):
    other = bs.regression_fit(WEIBULL, STOPPED, FRAME, effect="hazard")
    assert_allclose(other.coefficients["load"], -fit.params["c"] * fit.coefficients["load"])
    hot = SERVICE | {"load": 25}
    assert_allclose(other.acceleration(hot, SERVICE), fit.acceleration(hot, SERVICE), rtol=1e-3)
    assert_allclose(
        other.at(SERVICE).confidence_interval(b10), fit.at(SERVICE).confidence_interval(b10), 1e-3
    )


@pytest.mark.parametrize("dist", [WEIBULL, bs.chen])
def test_units_and_origins_change_nothing(dist):
    plain = bs.regression_fit(dist, STOPPED, {"x": FRAME.load})
    moved = bs.regression_fit(dist, STOPPED._stretched(1e3), {"x": 1e6 * FRAME.load + 1e9})
    assert_allclose(moved.loglik + STOPPED.n_failed * np.log(1e3), plain.loglik, atol=1e-3)
    assert_allclose(1e6 * moved.coefficients["x"], plain.coefficients["x"], rtol=1e-3)


@pytest.mark.parametrize(
    "covariates",
    [
        pl.DataFrame(FRAME.to_dict("list")),
        FRAME.to_dict("list"),
        X,
        FRAME.astype({"lot": "category"}),
    ],
)
def test_every_container_gives_the_same_fit(fit, covariates):
    same = bs.regression_fit(WEIBULL, STOPPED.times, covariates, STOPPED.failed)
    assert_allclose(list(same.coefficients.values()), list(fit.coefficients.values()))


def test_a_coefficients_bounds_are_where_a_refit_has_fallen_enough():
    fit = bs.regression_fit(WEIBULL, STOPPED, {"x": FRAME.load})
    for bound in fit.confidence_interval("x"):
        offsets = bound * X[:, 0]
        refit = bs.censored_fit(WEIBULL, STOPPED.times * np.exp(-offsets), STOPPED.failed)
        assert_allclose(fit.loglik - refit.loglik + offsets @ STOPPED.failed, 1.92073, atol=1e-4)


def test_a_life_under_conditions_serves_as_a_fit(fit):
    life = fit.at(SERVICE)
    assert bs.optimal_replacement(life, 1, 10).chance > 0.9
    assert_allclose(bs.forecast(life, 100, 0, 1000).expected, 1000 * life.distribution.cdf(100))
    factor = fit.acceleration(SERVICE | {"load": 25}, SERVICE)
    assert_allclose(
        factor, np.exp(-10 * np.array(fit.confidence_interval("load")))[::-1], rtol=1e-4
    )
    plan = bs.optimal_burn_in(bs.chen(0.02, 0.35), "mission", mission=5, acceleration=factor)
    assert plan.acceleration == factor.estimate
    with pytest.warns(bs.FitWarning, match="outside.*load = 2"):
        fit.at(SERVICE | {"load": 2})


def test_conditions_at_which_nothing_failed_are_remarked_on():
    data = bs.LifeData([90, 20, 35, 50, 5, 9, 16], [0, 1, 1, 1, 1, 1, 1])
    fit = bs.regression_fit(WEIBULL, data, {"heat": [1, 2, 2, 2, 3, 3, 3]})
    assert "No unit failed" in fit.at({"heat": 1}).notes[0]
    assert fit.at({"heat": 2.5}).notes == ()


@pytest.mark.parametrize("effect, infinite", [("time", np.inf), ("hazard", -np.inf)])
def test_a_level_with_no_failure(effect, infinite):
    data = bs.LifeData(STOPPED.times, STOPPED.failed & (FRAME.lot != "C").to_numpy())
    fit = bs.regression_fit(WEIBULL, data, FRAME[["lot"]], effect=effect)
    assert (fit.status, fit.coefficients["lot[C]"]) == ("boundary", infinite)
    assert "lot[C]" in fit.message
    assert np.isfinite(list(fit.confidence_interval("lot[C]"))).sum() == 1
    with pytest.warns(bs.FitWarning, match="No unit failed at lot = C"):
        life = fit.at({"lot": "C"})
    low, high = life.confidence_interval(b10)
    assert 100 < low < 1000
    assert high == np.inf
    with pytest.raises(ValueError, match="no plan"):
        bs.optimal_replacement(life, 1, 10)


def test_a_large_sample_is_polished_on_all_its_rows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(8000, 4))
    logs = x @ [0.5, -0.2, 0, 0.1] + rng.normal(size=8000)
    fit = bs.regression_fit(stats.lognorm, np.exp(logs), x)
    least_squares = np.linalg.lstsq(np.column_stack([x, np.ones(8000)]), logs, rcond=None)[0]
    assert_allclose(list(fit.coefficients.values()), least_squares[:4], atol=1e-5)


def test_baselines_are_ranked_and_averaged(fit):
    candidates = ["weibull_min", "lognorm", "expon"]
    ranking = bs.compare_fits(STOPPED, candidates, covariates=FRAME)
    assert [each.model for each in ranking] == ["lognorm", "weibull_min", "expon"]
    answer = bs.average_fits(STOPPED, candidates, covariates=FRAME)
    assert_allclose(answer.confidence_interval("load"), fit.confidence_interval("load"), atol=0.02)
    low, high = answer.at(SERVICE).confidence_interval(b10)
    assert low < 158 < high
    assert "lot[B]" in str(answer)


@pytest.mark.parametrize(
    "covariates, message",
    [
        (FRAME.assign(site=3), "'site' is constant"),
        (FRAME.assign(twice=2 * FRAME.load + 1), "'twice' is collinear with 'load'"),
        (FRAME.assign(load=FRAME.load.where(ROW != 5)), "(?i)row 5.*'load'"),
        (FRAME.assign(lot=FRAME.lot.where(ROW != 7)), "(?i)row 7.*'lot'"),
        (FRAME[::-1], "index"),
        (FRAME[:40].to_dict("list"), "'load'"),
    ],
)
def test_bad_covariates_are_named(covariates, message):
    with pytest.raises(ValueError, match=message):
        bs.regression_fit(WEIBULL, pd.Series(LIVES), covariates)


@pytest.mark.parametrize(
    "conditions, message",
    [
        ({"load": 15}, "no value for the covariate 'lot'"),
        ({"load": 15, "lot": "D"}, "'lot' has no level 'D'"),
        (SERVICE | {"x": 1}, "no covariate 'x'"),
    ],
)
def test_bad_conditions_are_named(fit, conditions, message):
    with pytest.raises(ValueError, match=message):
        fit.at(conditions)


def test_arrhenius():
    assert_allclose(bs.arrhenius([10, 80]), 11604.518 / np.array([283.15, 353.15]))
    with pytest.raises(ValueError, match="absolute zero"):
        bs.arrhenius(-300)


def test_a_message_offers_no_method_and_no_age_that_the_user_cannot_find():
    data = bs.datasets.aarset()
    fit = bs.regression_fit(bs.additive_weibull, data, {"lot": ["A", "B"] * 25})
    assert fit.message.endswith("a spike on one failure, but a spike is no estimate.")


@pytest.mark.parametrize(
    ("cells", "fault"), [([1.0, np.nan, 3.0], "is NaN"), (["a", 2, "b"], "mixes numbers and text")]
)
def test_braces_in_a_covariates_name_are_no_format(cells, fault):
    with pytest.raises(ValueError, match=rf"row 1 .*'load \{{kN\}}' {fault}"):
        bs.regression_fit(stats.weibull_min, [1, 2, 3], {"load {kN}": cells})


def test_a_climb_whose_curvature_overflows_does_not_stop_the_search():
    life, times, failed, x = regression_study.simulate("additive_weibull", "time", 60, 66)
    factors = np.exp(x @ regression_study.SLOPES)
    at_truth = np.sum(life.logpdf(times / factors) - np.log(factors))
    assert bs.regression_fit(life.dist, times, x, failed).loglik >= at_truth
