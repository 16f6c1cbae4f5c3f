import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import differentiate, optimize, stats

import bathtub_stats as bs
from bathtub_stats import LifeData
from benchmarks import search_study
from tests.fitting.test_right_values import AARSET, FEW_FAILED, INSPECTED, TIED
from tests.table import TABLE, every_model, every_scipy_model

# Exact, left-, right- and interval-censored rows, with counts and late entry.
LOWER = np.array([2, 0, 5, 9, 14, 20, 31, 33, 40, 52, 60, 61, 70.0])
UPPER = np.array([2, 4, 5, np.inf, 14, 30, 31, np.inf, 55, 52, 60, 66, np.inf])
COUNTS = np.array([2, 3, 1, 4, 1, 2, 1, 1, 3, 1, 2, 4, 3])
ENTRY = np.array([0, 0, 1, 0, 0, 10, 0, 20, 0, 30, 0, 0, 50.0])
MIXED = LifeData.intervals(LOWER, UPPER, COUNTS, ENTRY)


def mixed_loglik(life):
    with np.errstate(all="ignore"):
        chance = np.where(LOWER == UPPER, life.pdf(LOWER), life.sf(LOWER) - life.sf(UPPER))
        return COUNTS @ np.log(chance / life.sf(ENTRY))


@every_model
def test_every_model_fits_its_own_sample_in_any_unit(row):
    lives = row.life.rvs(60, random_state=3)
    failed, times = lives <= np.sort(lives)[49], np.minimum(lives, 1.001 * np.sort(lives)[49])
    fit = bs.censored_fit(row.dist, times, failed)

    def loglik(life):
        return life.logpdf(times[failed]).sum() + life.logsf(times[~failed]).sum()

    assert fit.loglik >= loglik(row.life)
    assert_allclose(fit.loglik, loglik(fit.distribution), atol=1e-6)
    published = {name: value for name, (value, _) in fit.published.items()}
    if fit.status != "boundary":
        assert_allclose(loglik(row.dist.from_published(**published)), fit.loglik, atol=1e-6)
    if "scale" in fit.free:
        other = bs.censored_fit(row.dist, times * 1e-9, failed)
        assert_allclose(other.loglik + 50 * np.log(1e-9), fit.loglik, atol=1e-3)
        if fit.status != "boundary":
            assert_allclose(other.distribution.args, fit.distribution.args, rtol=1e-3)


@every_model
def test_every_model_takes_every_kind_of_data(row):
    fit = bs.censored_fit(row.dist, MIXED)
    assert_allclose(fit.loglik, mixed_loglik(fit.distribution), atol=1e-6)
    assert np.isfinite(bs.censored_fit(row.dist, TIED).loglik)
    for data in [5.0], [5.0] * 6:
        fit = bs.censored_fit(row.dist, data)
        assert fit.status == "degenerate"
        assert "no spread" in fit.message


@pytest.mark.parametrize("name", ["chen", "modified_weibull"])
def test_covariance_is_the_inverse_of_the_observed_information(name):
    fit = bs.censored_fit(getattr(bs, name), MIXED)
    best = np.array([fit.params[name] for name in fit.free])

    def loglik(ratios):
        return mixed_loglik(getattr(bs, name)(**dict(zip(fit.free, best * ratios))))

    def many(points):
        return np.apply_along_axis(loglik, 0, points)

    hessian = differentiate.hessian(many, np.ones(best.size), initial_step=0.01, order=4, maxiter=1)
    assert_allclose(fit.cov, np.linalg.inv(-hessian.ddf) * np.outer(best, best), rtol=1e-3)
    rival = optimize.minimize(lambda r: -loglik(r), np.full(best.size, 0.9), method="Nelder-Mead")
    assert_allclose(fit.loglik, -rival.fun, atol=1e-4)


def test_published_standard_errors_follow_from_the_covariance():
    fit = bs.censored_fit(bs.xie_weibull, AARSET)
    lam, _, scale = fit.params.values()
    gradient = np.array([1 / scale, 0, -lam / scale**2])
    assert_allclose(
        fit.published["lam"], [lam / scale, np.sqrt(gradient @ fit.cov @ gradient)], 1e-6
    )


@pytest.mark.parametrize(
    "name, seed", [(row.name, i) for i, row in enumerate(TABLE) if len(row.usual) < 3]
)
def test_a_slice_of_the_search_study(name, seed):
    data = search_study.simulate(seed)
    rival = search_study.brute_force(getattr(bs, name), data, generations=40)
    assert bs.censored_fit(getattr(bs, name), data).loglik > rival - 0.01 > -np.inf


@pytest.mark.parametrize(
    "name, seed, loglik",
    [
        ("mukherjee_roy", 7, 20743.489),
        ("makeham_generalized", 10, -887.156),
        ("makeham_generalized", 55, 100.654),
        ("canfield_borgman", 38, -481.292),
        ("siler", 79, -808.522),
        ("siler", 18, -154.238),
        ("truncnorm_mixture", 76, -45.442),
        ("integrated_beta", 78, -460.294),
        ("exponentiated_weibull", 158, -105.393),
        ("haupt_schabe", 84, -110.094),
        ("sectional_weibull", 409, -0.546),
        ("chan_meeker", 244, -750.743),
    ],
)
def test_peaks_that_are_easy_to_miss(name, seed, loglik):
    """The values are those of the study's brute-force search."""
    assert bs.censored_fit(getattr(bs, name), search_study.simulate(seed)).loglik > loglik - 0.01


@every_scipy_model
def test_scipys_own_models(life, kind):
    times = life.rvs(80, random_state=5)
    limit = np.quantile(times, 0.85)
    data = stats.CensoredData.right_censored(np.minimum(times, limit), times > limit)
    fit = bs.censored_fit(life.dist, data)

    def loglik(life):
        return life.logpdf(times[times <= limit]).sum() + np.sum(times > limit) * life.logsf(limit)

    with np.errstate(all="ignore"):
        rival = life.dist(*life.dist.fit(data, *life.args, floc=0, **life.kwds))
    assert fit.loglik > loglik(rival) - 0.01
    assert_allclose(fit.loglik, loglik(fit.distribution), atol=1e-6)


def test_counts_are_never_expanded():
    few = LifeData([2, 3, 5, 8, 9, 10], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 10**12])
    fit = bs.censored_fit(stats.expon, few)
    assert_allclose(fit.params["scale"], (27 + 1e13) / 5, rtol=1e-6)
    assert fit.confidence_interval("scale", method="bootstrap", n_resamples=20, rng=0).low > 1e11


@pytest.mark.parametrize("dist", [bs.chen, bs.modified_weibull])
def test_a_large_sample_is_polished_on_all_its_rows(dist):
    times = dist.rvs(0.2, 0.5, size=30_000, random_state=0)
    fit = bs.censored_fit(dist, times)
    for name in fit.free:
        ahead, behind = (
            dist.logpdf(
                times, **fit.params | {name: fit.params[name] + step * fit.stderr[name]}
            ).sum()
            for step in (0.01, -0.01)
        )
        assert abs(ahead - behind) < 1e-5
    assert_allclose(fit.loglik, fit.distribution.logpdf(times).sum(), rtol=1e-12)


def test_any_parameter_can_be_held_or_freed():
    whole = bs.censored_fit(bs.additive_weibull, AARSET)
    for name, value in whole.params.items():
        fit = bs.censored_fit(bs.additive_weibull, AARSET, fixed={name: value})
        assert_allclose(fit.loglik, whole.loglik, atol=1e-6)
        assert (fit.params[name], fit.stderr[name], fit.cov.shape) == (value, 0, (3, 3))
    assert_allclose(bs.censored_fit(bs.chen, AARSET, free="scale").loglik, -231.64655, atol=1e-5)
    everything = bs.censored_fit(bs.additive_weibull, AARSET, fixed=whole.params)
    assert_allclose(everything.aic, -2 * whole.loglik)
    assert bs.censored_fit(bs.chen, AARSET, free="loc").status == "degenerate"


@every_model
def test_every_parameter_of_every_model_can_be_held(row):
    times = row.life.rvs(25, random_state=2)
    for name, value in zip([*row.dist.shapes.split(", "), "scale"], [*row.usual, 1.0]):
        fit = bs.censored_fit(row.dist, times, fixed={name: value})
        assert fit.params[name] == value
        assert fit.loglik >= row.life.logpdf(times).sum() - 1e-9


@pytest.mark.parametrize("dist", [stats.norm, stats.gumbel_l, stats.logistic])
def test_a_location_that_is_no_lower_end_can_be_freed(dist):
    for times in AARSET, AARSET + 1e6:
        fit = bs.censored_fit(dist, times, free="loc")
        assert fit.status == "maximum"
        assert_allclose(list(fit.params.values()), dist.fit(times), rtol=1e-6)


def test_a_finite_support_ends_on_the_last_failure_or_past_the_last_survivor():
    assert bs.censored_fit(bs.haupt_schabe, bs.datasets.wang()).params["scale"] == 420
    assert bs.censored_fit(bs.haupt_schabe, bs.datasets.device_g()).params["scale"] > 300


def test_a_spike_that_floats_cut_short_is_not_the_answer():
    data = search_study.simulate(97)
    fit = bs.censored_fit(bs.makeham, data)
    assert_allclose(fit.loglik, bs.censored_fit(stats.expon, data).loglik, atol=1e-3)


def test_the_better_of_two_opposite_limits_is_found():
    # The likelihood rises toward both beta = 0 and beta = inf, where the law is uniform.
    times = search_study.simulate(222).times
    fit = bs.censored_fit(bs.haupt_schabe, times)
    assert_allclose(fit.loglik, -times.size * np.log(times.max()), atol=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_fit_that_floats_stop_still_reaches_beyond_the_data(unit):
    # The likelihood rises toward a Frechet law as scale -> 0, where t / scale overflows.
    lives = stats.invweibull(0.8).ppf(np.arange(1, 61) / 201) * unit
    data = bs.LifeData.type2(lives, n=200)
    fit, limit = (bs.censored_fit(d, data) for d in (bs.exponentiated_weibull, stats.invweibull))
    assert "floating-point numbers run out" in fit.message
    levels = [0.1, 0.5, 0.9]
    assert_allclose(fit.distribution.ppf(levels), limit.distribution.ppf(levels), rtol=0.05)


def test_the_level_foot_of_a_slope_is_no_boundary():
    # Toward a = 0 the likelihood flattens at -14.9, but it rises inward, all the way to a spike.
    times = bs.integrated_beta(0.9, 0.7, 0.8).rvs(25, random_state=2)
    with pytest.warns(bs.FitWarning, match="Only spikes"):
        bs.integrated_beta.fit(times, 0.9, 1e-11, 4.33, scale=2.31, fk=0.9)


def test_components_that_merge_have_no_standard_errors():
    data = search_study.simulate(129)
    fit = bs.censored_fit(bs.additive_weibull, data)
    assert_allclose(fit.loglik, bs.censored_fit(stats.weibull_min, data).loglik, atol=1e-4)
    assert fit.status == "boundary"
    assert "plain Weibull" in fit.message


def test_too_few_intervals_cannot_identify_a_model():
    assert "too few distinct times" in bs.censored_fit(bs.siler, INSPECTED).message


def test_product_of_spacings_against_its_definition():
    times = bs.datasets.wang().times

    def loss(logs):
        life = bs.haupt_schabe(np.exp(logs[0]), scale=420 + np.exp(logs[1]))
        return -np.log(np.diff(life.cdf(times), prepend=0, append=1)).sum()

    beta, margin = np.exp(optimize.minimize(loss, [0, 3], tol=1e-10).x)
    fit = bs.censored_fit(bs.haupt_schabe, times, method="mps")
    assert_allclose(list(fit.params.values()), [beta, 420 + margin], rtol=1e-4)
    assert bs.censored_fit(bs.integrated_beta, AARSET, method="mps").status != "degenerate"


def test_least_squares_uses_herd_johnson_positions():
    times, failed = (
        np.array([3, 8, 15, 27, 44, 60, 71, 90.0]),
        np.array([1, 1, 1, 0, 1, 1, 1, 0]) > 0,
    )
    reverse_rank = np.arange(8, 0, -1)[failed]
    survival = np.cumprod(reverse_rank / (reverse_rank + 1))
    rival = optimize.least_squares(lambda p: bs.chen.sf(times[failed], *p) - survival, [0.03, 0.3])
    fit = bs.censored_fit(bs.chen, times, failed, method="least_squares")
    assert_allclose(fit.distribution.args, rival.x, rtol=1e-4)
    assert np.isnan(fit.stderr["beta"])


def test_the_result_prints_and_pickles():
    fit = bs.censored_fit(bs.chen, FEW_FAILED)
    assert "5 failed, 400 censored" in str(fit)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    deviance = 2 * 38.61265
    expected = deviance + 4, deviance + 4 + 12 / 402, deviance + 2 * np.log(405)
    assert_allclose([fit.aic, fit.aicc, fit.bic], expected, atol=1e-4)


@pytest.mark.parametrize(
    "dist, options, error, message",
    [
        (bs.chen, {"failed": [0] * 50}, stats.FitError, "no failure"),
        (bs.chen(1, 1), {}, TypeError, "frozen"),
        (stats.poisson, {}, TypeError, "continuous"),
        (bs.chen, {"fixed": {"gamma": 1}}, ValueError, "no parameter 'gamma'"),
        (
            bs.chen,
            {"fixed": {"beta": -1}},
            ValueError,
            r"beta of chen must be a number in \(0, inf\)",
        ),
        (bs.chen, {"method": "bayes"}, ValueError, "'mle', 'mps'"),
        (bs.hjorth, {"method": "probability_plot"}, ValueError, "no published probability plot"),
        (bs.schabe, {"fixed": {"scale": 50}}, stats.FitError, "possible"),
    ],
)
def test_bad_requests(dist, options, error, message):
    with pytest.raises(error, match=message):
        bs.censored_fit(dist, AARSET, **options)
