"""Forecasts in which failed units are replaced or repaired, spares, and warranties."""

import io
import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import special, stats

import bathtub_stats as bs
from tests.decisions.test_rule import text_of
from tests.samples import HOURS, LOTS, quantiles, three_lots

WEIBULL = stats.weibull_min
BATHTUB = bs.additive_weibull(0.3, 0.5, 4, scale=10)


@pytest.mark.parametrize(
    "shape, times, published",
    [(2.101349, [0.4, 1, 2.5], [0.1087, 0.6091, 2.125]), (0.720905, [0.2, 1, 7.5], [0.3841, 1.357, 7.995])],
)  # fmt: skip
def test_tijms_table(shape, times, published):
    life = WEIBULL(shape, scale=1 / special.gamma(1 + 1 / shape))
    assert_allclose(bs.renewal_function(life, times), published, rtol=5e-4)


@pytest.mark.parametrize("shape", [0.1, 0.5, 2, 50])
def test_the_renewal_function_of_a_gamma(shape):
    times = shape * np.append(np.geomspace(1e-6, 300, 40), 0)
    exact = special.gammainc(shape * np.arange(1, 1500)[:, None], times).sum(axis=0)
    found = bs.renewal_function(stats.gamma(shape), times)
    assert_allclose(found, exact, atol=1e-4, rtol=0)
    assert_allclose(found, exact, atol=1e-7, rtol=1e-4)


def test_the_renewal_function_at_corners_limits_and_great_ages():
    assert_allclose(
        bs.renewal_function(stats.uniform(), [1, 100]), [np.e - 1, 199 + 2 / 3], 0, 1e-4
    )
    assert_allclose(
        bs.renewal_function(bs.defective(WEIBULL)(0.5, 0.3), [1e4, np.inf]), 3 / 7, 1e-4
    )
    assert_allclose(bs.renewal_function(stats.gamma(2), 2e6), 1e6, rtol=1e-4)
    with pytest.raises(ValueError, match="0 or more"):
        bs.renewal_function(BATHTUB, -1)


def simulated(life, ages, horizon, after_failure, replace_at=np.inf, fleets=20_000):
    """Each fleet's failures and planned replacements, event by event."""
    rng = np.random.default_rng(0)
    grid = np.append(0, np.geomspace(1e-9, 10 * horizon + max(ages), 20_000))
    table = -life.logsf(grid)
    age = np.tile(np.array(ages, float), (fleets, 1))
    left = np.full(age.shape, float(horizon))
    counts = np.zeros((2, fleets))
    while np.any(left >= 0):
        due = np.interp(np.interp(age, grid, table) + rng.exponential(size=age.shape), table, grid)
        fails = due < replace_at
        left -= np.maximum(np.minimum(due, replace_at) - age, 0)
        counts += np.sum([fails & (left >= 0), ~fails & (left >= 0)], axis=2)
        age = np.where(fails & (after_failure == "minimal"), due, 0)
        left[fails & (after_failure == "remove")] = -1
    return counts


@pytest.mark.parametrize(
    "after_failure, replace_at",
    [("renew", None), ("renew", 6), ("minimal", None), ("minimal", 6), ("remove", 6)],
)
def test_a_known_life_against_simulation(after_failure, replace_at):
    ages, counts, horizons = [0, 3, 9], [6, 3, 2], [4, 11]
    found = bs.forecast(BATHTUB, horizons, ages, counts, after_failure=after_failure, replace_at=replace_at)  # fmt: skip
    for number, horizon in enumerate(horizons):
        fleet = np.repeat(ages, counts)
        failures, planned = simulated(BATHTUB, fleet, horizon, after_failure, replace_at or np.inf)
        assert_allclose(found.expected[number], failures.mean(), rtol=0.015)
        assert_allclose(found.planned[number], planned.mean(), rtol=0.015)
        ends = found.low[number], found.high[number], found.spares(0.9)[number]
        right = *np.quantile(failures, [0.025, 0.975]), np.quantile(failures + planned, 0.9)
        assert_allclose(ends, right, atol=1)
    assert found.replaced_at_once == 2 * bool(replace_at)
    assert_allclose(counts @ found.risks, found.expected)


def test_renewals_of_a_constant_hazard_are_poisson_in_every_period():
    found = bs.forecast(stats.expon(), [1, 3], [0, 7], [40, 60], after_failure="renew")
    assert_allclose(found.expected, [100, 300], rtol=1e-3)
    assert_allclose(found.spares(0.99), stats.poisson.ppf(0.99, [100, 300]), atol=1)
    assert_allclose(found._periods[2], stats.poisson.ppf(0.975, [100, 200]), atol=1)


def test_rare_failures_beside_planned_replacements_keep_their_tail():
    found = bs.forecast(
        stats.expon(scale=1000), 15, [0], [50], after_failure="renew", replace_at=10
    )
    failures, planned = simulated(stats.expon(scale=1000), [0] * 50, 15, "renew", 10)
    assert found.spares(0.99) == np.quantile(failures + planned, 0.99) > 50


def test_spares_include_the_uncertainty_of_the_life():
    """For a constant hazard, the count is negative binomial."""
    fit = bs.censored_fit(stats.expon, bs.LifeData.type1(np.linspace(1, 99, 40), 10**4, 100))
    found = bs.forecast(fit, 100, [0], [10**5], after_failure="renew")
    assert_allclose(found.spares(0.95), stats.nbinom.ppf(0.95, 40, 1 / 11), rtol=0.03)
    assert pickle.loads(pickle.dumps(found)).spares(0.5) == found.spares(0.5) < found.spares()


def test_a_forecast_is_repeatable_and_smooth_in_its_horizon():
    ages = np.linspace(0, 12, 2000)
    first, again, later = (
        bs.forecast(BATHTUB, horizon, ages, after_failure="renew") for horizon in (25, 25, 25.01)
    )
    assert first == again
    assert_allclose(later.expected - first.expected, 2000 * 0.01 / BATHTUB.mean(), rtol=0.3)


def test_an_endless_horizon_is_refused():
    with pytest.raises(ValueError, match="renewal_function"):
        bs.forecast(BATHTUB, 1e7, [0], after_failure="renew")


def test_groups_modes_and_regressions_renew_under_their_own_lives():
    def renewed(life, **options):
        return bs.forecast(life, 400, [0], after_failure="renew", **options).expected

    regression = bs.regression_fit(WEIBULL, HOURS, LOTS)
    lives = regression.at({"lot": "B"}), three_lots()["B"]
    found = renewed(regression, conditions={"lot": ["B"]}), renewed(three_lots(), conditions=["B"])
    assert_allclose(found, [bs.renewal_function(life, 400) for life in lives], rtol=2e-3)
    modes = bs.fit_modes(bs.datasets.device_g())
    each = [renewed(modes[mode]) for mode in modes]
    assert_allclose([sum(each), renewed(modes)], bs.renewal_function(modes, 400), rtol=3e-3)
    far = [bs.forecast(modes[m], 2e4, [0], after_failure="renew").expected for m in modes]
    assert_allclose(far / np.sum(far), list(modes.shares.values()), rtol=0.01)


def test_a_log_of_renewals_renews_by_default():
    lives = np.append(quantiles(WEIBULL(3, scale=100), 60), [20, 50])
    log = bs.LifeData(lives, np.arange(62) < 60, unit_ids=[0, 1] * 31, repairs="renew")
    fit = bs.censored_fit(WEIBULL, log)
    assert bs.forecast(fit, 900).expected > 19
    assert "replaced by a new one" in str(bs.forecast(fit, 900))
    assert bs.forecast(fit, 900, after_failure="remove").expected == pytest.approx(2)


def test_the_report_warns_of_renewals_and_counts_them_on_request():
    fit = bs.censored_fit(WEIBULL, bs.LifeData.type1(quantiles(WEIBULL(2), 100)[:30], 100, 0.6))
    assert "--after-failure renew counts them" in text_of(bs.report(fit, forecast=3))
    assert "--after-failure" not in text_of(bs.report(fit, forecast=0.05))
    report = bs.report(fit, forecast=3, after_failure="renew", replace_at=0.5, service_level=0.9)
    found = bs.forecast(fit, 3, after_failure="renew", replace_at=0.5)
    assert "of which 70 are due at once" in text_of(report)
    assert f"A stock of {found.spares(0.9)} spares" in text_of(report)
    assert report.to_records()[0]["expected_failures_3"] == pytest.approx(found.expected / 70)


def test_each_group_has_its_spares():
    rows = bs.report(three_lots(), forecast=100, shipments=0, service_level=0.99).to_records()
    for row in rows:
        assert row["spares_100"] == bs.forecast(three_lots()[row["group"]], 100).spares(0.99)


def chart(last_age):
    """Of 3,000 units a month under a Weibull of shape 1.5, with no return after this age."""
    returns = np.round(3000 * np.diff(WEIBULL(1.5, scale=90).cdf(np.arange(19)))).astype(int)
    returns[last_age:] = 0
    lines = ["Month,Shipped," + ",".join(f"{2024 + n // 12}-{n % 12 + 1:02}" for n in range(18))]
    for month in range(9):
        cells = [""] * month + list(map(str, returns[: 18 - month]))
        lines.append(f"2024-{month + 1:02},3000," + ",".join(cells))
    return io.StringIO("\n".join(lines))


def test_observation_ends_with_the_warranty(tmp_path):
    with pytest.raises(ValueError, match=r"stop at the age of 12.*\n.*warranty=12\n"):
        bs.read_life_data(chart(12))
    assert bs.read_life_data(chart(18)).times.max() == 18
    assert bs.read_life_data(chart(12), warranty=np.inf).times.max() == 18
    fit = bs.censored_fit(WEIBULL, bs.read_life_data(chart(12), warranty=12))
    assert_allclose([fit.params["c"], fit.params["scale"]], [1.5, 90], rtol=0.03)
    bs.save(fit, tmp_path / "fit.json")
    assert bs.forecast(bs.load(tmp_path / "fit.json"), 3) == bs.forecast(fit, 3, limit=12)


def test_late_returns_are_named_and_are_the_main_caveat():
    text = text_of(bs.report(chart(15), warranty=12, model="weibull_min"))
    assert "returns came after the warranty's end at 12 months" in text.partition("Main caveat")[2]
    assert "a forecast too low" in text
    units = dict(age=[3, 8, 14, 20, 6], status=list("FFFSS"))
    with pytest.warns(bs.ReadWarning, match="1 return came after"):
        data = bs.read_life_data(units, warranty=12)
    assert (data.times.tolist(), data.n_failed) == ([3, 8, 12, 12, 6], 2)


def test_past_and_future_returns_are_drawn_on_one_scale():
    report = bs.report(chart(18), model="weibull_min", forecast=[1, 4, 10])
    ax = report._findings.pictures()[0].draw(ax=pyplot.subplots()[1])
    heights = [bar.get_height() for bar in ax.patches]
    pyplot.close("all")
    assert_allclose(heights[-3:], heights[-4], rtol=0.25)
