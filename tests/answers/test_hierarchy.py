"""The hierarchical model of groups and of repaired units."""

import io
import json
import pickle
from functools import cache
from operator import methodcaller

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bathtub_stats as bs
from bathtub_stats._answers.hierarchy.variation import pvalue_of_units
from tests.samples import quantiles


def log_of(counts, ends, shape=1.0):
    """Each unit's repairs are spread as a power law expects."""
    rows = []
    for unit, (count, end) in enumerate(zip(counts, np.broadcast_to(ends, len(counts)))):
        shares = (np.arange(count) + (unit * 0.618 + 0.3) % 1) / max(count, 1)
        rows += [(f"M{unit:02}", end * share ** (1 / shape), True) for share in shares]
        rows.append((f"M{unit:02}", end, False))
    units, ages, failed = zip(*rows)
    return bs.LifeData(ages, failed, unit_ids=units, repairs="minimal")


COUNTS = [30, 28, 33, 3, 2, 4, 3, 1, 5, 3, 2, 4, 3, 3, 2]
UNEQUAL = log_of(COUNTS, 1000)
unequal = cache(lambda: bs.average_fits(UNEQUAL))


@cache
def parts_list(spread):
    rng = np.random.default_rng(7)
    levels = np.exp(spread * stats.norm.ppf((np.arange(60) + 0.5) / 60))
    labels = np.repeat(np.arange(60), 40)
    lives = rng.exponential(8000 / levels[labels])
    return bs.compare_groups(np.minimum(lives, 1000), labels, lives < 1000), levels / 8000


def test_each_unit_is_forecast_at_its_own_level():
    """Against the exact posterior under a constant rate, with the spread at its estimate."""
    answer = unequal()
    logs = np.linspace(-3, 6, 600)
    centre = np.mean(np.log(np.add(COUNTS, 0.5)))
    density = stats.poisson.pmf(np.array(COUNTS)[:, None], np.exp(logs))
    density *= stats.norm.pdf(logs, centre - 0.1, answer.variation.estimate)
    means = integrate.trapezoid(density * np.exp(logs)) / integrate.trapezoid(density)
    found = bs.forecast(answer, 100)
    assert_allclose(found.risks[~UNEQUAL.failed], means / 10, rtol=0.13)
    assert found.n == len(COUNTS)
    assert 0.6 < answer.variation.low < 1.0 < answer.variation.high < 2


def test_the_interval_of_the_mean_includes_the_variation_between_units():
    mean = unequal().confidence_interval(lambda life: -life.logsf(1000))
    assert_allclose(mean.estimate, np.mean(COUNTS), rtol=0.12)
    assert_allclose(mean.high - mean.low, 3.92 * stats.sem(COUNTS), rtol=0.25)
    own, new = (bs.forecast(unequal(), 300, [0], conditions=[unit]) for unit in ("M03", None))
    assert own.high <= 4 < 8 <= new.high


def test_a_units_own_forecast_includes_the_doubt_about_its_level():
    """Of a gamma posterior after 30 repairs, the next count is negative binomial."""
    found = bs.forecast(unequal(), 1000, [0], conditions=["M00"])
    assert_allclose([found.low, found.high], stats.nbinom.interval(0.95, 28.5, 0.5), atol=2)


def test_grouping_a_log_by_its_units_gives_the_same_numbers():
    groups = bs.compare_groups(UNEQUAL, UNEQUAL.unit_ids)
    assert bs.forecast(groups, 100) == bs.forecast(unequal(), 100)
    assert groups.variation == unequal().variation
    assert_allclose(bs.forecast(groups["M01"], 100).expected, bs.forecast(groups, 100).risks[59])


def test_a_named_model_says_that_it_ignores_the_variation():
    assert any("identical" in note for note in bs.censored_fit(stats.expon, UNEQUAL).notes)
    equal = log_of([5, 4, 6, 5, 3, 7], 1000)
    assert not any("identical" in note for note in bs.censored_fit(stats.expon, equal).notes)


@pytest.mark.parametrize("mean", [0.3, 3, 30])
def test_equal_units_are_seldom_said_to_differ(mean):
    rng = np.random.default_rng(0)
    expected = mean * rng.uniform(0.3, 1.7, 25)
    pvalues = [pvalue_of_units(rng.poisson(expected), expected) for _ in range(2000)]
    assert 0.025 < np.mean(np.less(pvalues, 0.05)) < 0.07


def test_worse_units_that_are_also_older_are_no_wear_out():
    ends = np.linspace(300, 1000, 30)
    log = log_of(np.round(ends / 250 * np.exp(np.linspace(-1.8, 1.8, 30))).astype(int), ends)
    assert bs.censored_fit(stats.weibull_min, log).confidence_interval("c").low > 1
    answer = bs.average_fits(log)
    assert answer.chances["wear_out"] < 0.25
    early, late = answer.distribution.hazard([150, 850])
    assert_allclose(late / early, 1, atol=0.12)


def test_one_late_repair_makes_no_forecast_absurd():
    ages = [200, 500, 700, 990, 995, 999, 1000, 400, 800, 600, 900]
    log = bs.LifeData(ages, [1] * 6 + [0, 1, 0, 1, 0], unit_ids=list("AAAAAAABBCC"), repairs="minimal")  # fmt: skip
    found = bs.forecast(bs.average_fits(log), 200)
    assert found.expected < 30
    assert found.high < 150


def test_the_spread_of_many_groups_is_found_and_their_rates_are_covered():
    groups, rates = parts_list(0.8)
    assert groups.variation.low < 0.8 < groups.variation.high
    records = groups.to_records()
    ratios = rates / stats.gmean(rates)
    held = [row["rate_ratio_low"] < r < row["rate_ratio_high"] for row, r in zip(records, ratios)]
    assert np.mean(held) >= 0.9
    expected = np.array([answer.distribution.cdf(1000) * 40 for answer in groups.values()])
    seen = np.array([row["failures"] for row in records])
    assert_allclose(expected.sum(), seen.sum(), rtol=0.03)
    true = -40 * np.expm1(-1000 * rates)
    assert np.sum((expected - true) ** 2) < 0.9 * np.sum((seen - true) ** 2)
    # The posterior means by quadrature, if the hazard were known to be level.
    centre, spread = np.mean(np.log(-np.log1p(-expected / 40))), groups.variation.estimate
    logs = np.linspace(-4, 4, 400)
    risks = -np.expm1(-np.exp(centre + logs))
    weights = stats.binom.pmf(seen[:, None], 40, risks) * stats.norm.pdf(logs, 0, spread)
    assert_allclose(expected, 40 * weights @ risks / weights.sum(axis=1), rtol=0.12)


def test_equal_groups_are_pooled_and_none_is_singled_out():
    groups, _ = parts_list(0.0)
    assert groups.variation.estimate < 0.25
    assert all(row["rate_ratio_low"] < 1 < row["rate_ratio_high"] for row in groups.to_records())
    assert "worst" not in str(bs.report(groups))


def test_a_new_group_is_one_more_draw_from_the_spreads():
    groups, rates = parts_list(0.8)
    found = bs.forecast(groups, 100, [0], [100_000], conditions=[None])
    right = 1e7 * stats.gmean(rates) * np.exp(1.96 * 0.8 * np.array([-1, 1]))
    assert_allclose([found.low, found.high], right, rtol=0.4)


def second_lot(end, failures):
    old = quantiles(stats.expon(scale=2000), 300)
    young = quantiles(stats.weibull_min(2, scale=1500), 40)[:failures]
    times = np.hstack([np.minimum(old, 1000), young, np.full(40 - failures, end)])
    failed = np.hstack([old < 1000, np.arange(40) < failures])
    lot = bs.compare_groups(times, [0] * 300 + [1] * 40, failed)[1]
    b10 = lot.confidence_interval(lambda life: life.ppf(0.1)).estimate
    return np.log(b10), lot.chances["wear_out"]


def test_a_small_change_in_the_data_makes_a_small_change_in_the_answer():
    by_end = np.array([second_lot(end, 12) for end in (899, 901, 925, 950)])
    assert np.all(np.abs(np.diff(by_end, axis=0)) < [0.06, 0.1])
    by_count = np.array([second_lot(900, failures) for failures in (1, 2, 3, 4)])
    # One more failure moves the life by less than it moves the count itself.
    assert np.all(np.abs(np.diff(by_count[:, 0])) < np.diff(np.log([1, 2, 3, 4])))
    assert np.all(np.abs(np.diff(by_count[:, 1])) < 0.1)


def test_two_groups_get_one_verdict_and_a_ratio_that_agrees_with_it():
    times = np.append(*(quantiles(stats.weibull_min(2, scale=s), n) for s, n in ((1, 90), (1.3, 22))))  # fmt: skip
    groups = bs.compare_groups(times, ["old"] * 90 + ["new"] * 22)
    for level in 1 - groups.pvalue * np.array([0.9, 1.1]):
        record = bs.report(groups, confidence_level=level).to_dict()["groups"]
        contrast = record["contrast"]
        assert record["differ"] == (contrast["rate_ratio"]["high"] < 1) == (level < 1 - groups.pvalue)  # fmt: skip
        assert record["differ"] == (contrast["life_ratio"]["low"] > 1)
    assert contrast["group"] == "new"
    assert_allclose(contrast["life_ratio"]["estimate"], 1.3, rtol=0.07)


def test_too_many_groups_are_refused_at_once():
    with pytest.raises(ValueError, match="2,001 groups, and 2 to 2,000"):
        bs.compare_groups(np.arange(1.0, 2002), np.arange(2001))


@pytest.mark.parametrize("kind", ["inspected once", "cutoff", "late entry"])
def test_groups_take_every_kind_of_data(kind):
    lives = np.append(*(quantiles(stats.weibull_min(1.5, scale=s), 200) for s in (100, 50)))
    limits = np.resize([30.0, 60, 90, 150, 250], 400)
    kept = {"cutoff": lives < limits, "late entry": lives > limits / 5}.get(kind, lives > 0)
    lives, limits = lives[kept], limits[kept]
    data = {
        "cutoff": lambda: bs.LifeData(lives, cutoff=limits),
        "late entry": lambda: bs.LifeData(lives, entry=limits / 5),
        "inspected once": lambda: bs.LifeData.intervals(
            limits * (lives > limits), np.where(lives > limits, np.inf, limits)
        ),
    }[kind]()
    groups = bs.compare_groups(data, np.repeat([100, 50], 200)[kept])
    for scale, answer in groups.items():
        median = answer.confidence_interval(lambda life: life.median())
        assert median.low < scale * np.log(2) ** (1 / 1.5) < median.high
        assert_allclose(median.estimate, scale * np.log(2) ** (1 / 1.5), rtol=0.15)


def test_a_group_keeps_its_own_trend_inside_the_first_inspection():
    """Hardly any of the large lot fail before it, and a tenth of the small lot do."""
    laws = stats.lognorm(0.45, scale=9), stats.weibull_min(0.5, scale=150)
    lives = np.append(quantiles(laws[0], 300), quantiles(laws[1], 60))
    lower = np.minimum(2 * np.floor(lives / 2), 20)
    data = bs.LifeData.intervals(lower, np.where(lives < 20, lower + 2, np.inf))
    large, small = bs.compare_groups(data, [0] * 300 + [1] * 60).values()
    ages = [0.5, 1, 2, 4]
    found = small.confidence_interval(lambda life: life.cdf(ages))
    assert np.all((found.low < laws[1].cdf(ages)) & (laws[1].cdf(ages) < found.high))
    assert_allclose(found.estimate[2:], laws[1].cdf(ages[2:]), rtol=0.15)
    assert large.chances["early_failures"] < 0.05


@pytest.mark.parametrize("seed", [8, 53])
def test_a_weaker_lot_gets_no_failures_where_it_had_none(seed):
    """Its ratio to the other lot grows without limit toward age 0, where no unit failed."""
    rng = np.random.default_rng(seed)
    lives = stats.lognorm(0.45, scale=9).rvs(337, random_state=rng) * np.repeat([1, 0.6], [300, 37])
    ends = rng.uniform(0, 26, 337)
    weaker = bs.compare_groups(np.minimum(lives, ends), [0] * 300 + [1] * 37, lives < ends)[1]
    assert lives.min() > 1
    assert 37 * weaker.distribution.cdf(1) < 1


@pytest.mark.parametrize("seed", range(3))
def test_no_group_is_allowed_far_more_failures_than_it_had(seed):
    """The lots have little in common, and some end before their first failure."""
    rng = np.random.default_rng(seed)
    lots = np.repeat(np.arange(12), np.resize([10, 60, 800, 3000], 12))
    shapes, scales = np.resize([0.5, 3, 10], 12), rng.lognormal(7.3, 0.7, 12)
    lives, ends = scales[lots] * rng.weibull(shapes[lots]), rng.choice([500, 1000], 12)
    groups = bs.compare_groups(np.minimum(lives, ends[lots]), lots, lives < ends[lots])
    for answer, end in zip(groups.values(), ends):
        failed, units = answer.data.n_failed, answer.data.n
        most = stats.beta.ppf(0.999, failed + 1, max(units - failed, 1e-9))
        assert answer.distribution.cdf(end) <= most
        assert answer.confidence_interval(methodcaller("cdf", end)).high <= 1.5 * most


def test_units_with_no_repair_beside_one_with_many():
    answer = bs.average_fits(log := log_of([100] + [0] * 30, 1000))
    worst, *others = bs.forecast(answer, 100).risks[~log.failed]
    assert_allclose(worst, 10, rtol=0.25)
    assert sum(others) < 0.3


def test_a_unit_with_many_repairs_is_known_better_than_its_site():
    """If the site's level is drawn high, that of the unit within it must be drawn low."""
    log = log_of([200, 30, 90, 20, 300, 60], 1000)
    sites = bs.compare_groups(log, np.where(log.unit_ids < "M03", "north", "south"))
    found = bs.forecast(sites["north"], 1000, [0], conditions=["M00"])
    assert_allclose([found.low, found.high], stats.nbinom.interval(0.95, 200, 0.5), rtol=0.1)


@pytest.mark.parametrize(
    "inspections", [np.arange(0, 2001.0, 200), np.array([0, 500, 1000, 2000.0])]
)
def test_large_groups_fit_their_own_inspections_whatever_their_shapes(inspections):
    laws = [stats.weibull_min(c, scale=s) for c, s in ((8, 1100), (0.4, 5000), (3, 400), (1, 9000))]
    lives = np.concatenate([quantiles(law, 1000) for law in laws])
    after = np.searchsorted(inspections, lives)
    data = bs.LifeData.intervals(inspections[after - 1], np.append(inspections, np.inf)[after])
    for law, answer in zip(laws, bs.compare_groups(data, np.repeat(range(4), 1000)).values()):
        assert_allclose(answer.distribution.cdf(inspections), law.cdf(inspections), atol=0.03)


def test_a_lot_that_enters_late_and_never_fails_is_not_extinct_before_its_entry():
    laws = [stats.weibull_min(c, scale=s) for c, s in ((8, 1100), (0.4, 3000), (3, 900))]
    lives = np.concatenate([*(quantiles(law, 500) for law in laws), np.full(1000, np.inf)])
    lots = np.repeat(range(4), [500, 500, 500, 1000])
    data = bs.LifeData(np.minimum(lives, 2000), lives < 2000, entry=1000.0 * (lots == 3))
    late = bs.compare_groups(data, lots)[3]
    assert late.distribution.sf(1000) > 0.5
    assert bs.forecast(late, 100).expected < 3


def test_groups_fit_where_the_likelihood_is_not_concave():
    """That of units inspected once can have a curvature of the wrong sign."""
    lots, ages = np.repeat(range(3), 600), np.resize([100.0, 400, 2000], 1800)
    laws = [stats.weibull_min(c, scale=s) for c, s in ((8, 300), (0.4, 900), (3, 1500))]
    failed = np.concatenate([quantiles(law, 600) for law in laws]) < ages
    data = bs.LifeData.intervals(np.where(failed, 0, ages), np.where(failed, ages, np.inf))
    for law, answer in zip(laws, bs.compare_groups(data, lots).values()):
        assert_allclose(answer.distribution.cdf(ages[:3]), law.cdf(ages[:3]), atol=0.05)


def test_a_fleet_and_a_group_come_back_from_storage(tmp_path):
    for value in unequal(), parts_list(0.8)[0][3]:
        bs.save(value, tmp_path / "answer.json")
        for loaded in bs.load(tmp_path / "answer.json"), pickle.loads(pickle.dumps(value)):
            assert bs.forecast(loaded, 100) == bs.forecast(value, 100)
            assert str(loaded) == str(value)


def report_of(content, **keywords):
    report = bs.report(io.StringIO(content), **keywords)
    return " ".join(str(report).split()), report


def test_the_report_ranks_the_units_of_a_log():
    report = bs.report(unequal(), forecast=300)
    text = " ".join(str(report).split())
    assert "Do the units differ? Yes" in text
    assert "Look first into what sets M02, M00 and M01 apart" in text
    assert "The rate of repairs is level" in text
    between = report.to_dict()["average"]["repairs"]["mean_time_between"]
    assert between["low"] < 1000 / np.mean(COUNTS) < between["high"]
    page = report._repr_html_()
    assert "mean number of repairs" in page
    assert "Weibull paper" not in page and "survive." not in page


def test_a_fleet_with_no_end_of_observation_shows_no_wear_out():
    rng = np.random.default_rng(2)
    days = [(unit, day) for unit in range(20) for day in np.sort(rng.uniform(0, 1000, 5))]
    content = "unit,days\n" + "".join(f"P{unit},{day:.3f}\n" for unit, day in days)
    text, report = report_of(content, repairs="minimal", planned_cost=5, failure_cost=1)
    assert text.index("imitates wear-out") < text.index("The rate of repairs")
    assert report.answer.chances["wear_out"] < 0.5
    assert not report.to_dict()["average"]["replacement"]["supported"]
    text, _ = report_of(content, repairs="minimal", as_of=1000)
    assert "imitates" not in text and "The rate of repairs is level" in text


def test_work_orders_show_a_trend_over_time_and_no_lives():
    orders = "".join(f"{'AB'[n % 2]},2021-{n // 2 + 1:02}-{n + 3:02}\n" for n in range(24))
    keywords = dict(repairs="minimal", log_start="2021-01-01", as_of="2021-12-31")
    text, report = report_of("asset,date\n" + orders, **keywords)
    assert "over time" in text
    assert not any(word in text for word in ("early failures?", "B10", "there wear-out"))
    assert report.to_dict()["average"]["b_lives"][0]["standing"] == "unknown"


def test_future_shipments_are_of_the_newest_design_unless_another_is_named():
    chart = "Month,Design,Shipped,Feb,Mar,Apr\nJan,A,5000,100,100,100\nFeb,A,5000,,100,100\nMar,B,5000,,,10\n"
    expected = {}
    for name, at in ("B", {}), ("A", {"Design": "A"}):
        text, report = report_of(chart, group="Design", forecast=1, shipments=1e4, at=at)
        assert f"future shipments are taken to be of {name}" in text
        expected[name] = json.loads(report._json(False))["average"]["forecast"]["expected"]
    assert_allclose(expected["A"] - expected["B"], 1e4 * (0.02 - 0.002), rtol=0.1)


def test_a_log_that_stops_at_each_last_repair_keeps_to_its_own_mean():
    """A unit is observed briefly because it failed early, and not the other way round."""
    rng = np.random.default_rng(4)
    counts = rng.integers(1, 4, 140)
    ages = np.concatenate([np.sqrt(np.cumsum(rng.exponential(size=n))) for n in counts])
    log = bs.LifeData(ages, unit_ids=np.repeat(range(140), counts), repairs="minimal")
    assert_allclose(bs.average_fits(log).distribution.cumhazard([1, 2]), [1, 4], rtol=0.35)


def test_a_level_lot_does_not_take_the_wear_out_of_a_large_one():
    lives = np.append(*(quantiles(stats.weibull_min(c, scale=s), n) for c, s, n in ((4, 900, 600), (1, 2000, 50))))  # fmt: skip
    large, small = bs.compare_groups(np.minimum(lives, 1000), [0] * 600 + [1] * 50, lives < 1000).values()  # fmt: skip
    assert large.chances["wear_out"] > 0.99
    assert small.chances["wear_out"] < bs.average_fits(small.data).chances["wear_out"] + 0.1
    assert bs.optimal_replacement(small, 1, 10).advice != "act"
    found = bs.forecast(small, 500, [1000], [10_000])
    assert found.low < 10_000 * -np.expm1(-0.25) < found.high


@pytest.mark.parametrize("shape", [0.5, 0.7])
def test_a_lot_whose_hazard_falls_is_not_sure_to_wear_out_past_the_data(shape):
    falling = stats.weibull_min(shape, scale=3000)
    lives = np.append(quantiles(stats.weibull_min(5, scale=850), 2000), quantiles(falling, 300))
    lives[:2000:12] = quantiles(stats.weibull_min(0.6, scale=100), 167)  # so that it is a bathtub
    small = bs.compare_groups(np.minimum(lives, 1000), [0] * 2000 + [1] * 300, lives < 1000)[1]
    assert bs.optimal_replacement(small, 1, 10).advice != "act"
    gained = small.confidence_interval(lambda life: life.logsf(1000) - life.logsf(3000))
    assert gained.low < falling.logsf(1000) - falling.logsf(3000) < gained.high
