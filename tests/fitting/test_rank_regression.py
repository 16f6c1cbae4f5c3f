"""Rank regression and the Weibull sheet, against the textbook's steps."""

import io

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from tests.samples import DEVICES, INSPECTED_ONCE, RETURNS, average

# Lieblein and Zelen's ball bearings, in millions of revolutions.
BEARINGS = [17.88, 28.92, 33, 41.52, 42.12, 45.6, 48.4, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64, 68.88, 84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4]  # fmt: skip
MIXED = bs.LifeData([5, 9, 9, 12, 20, 31, 40], [0, 1, 0, 1, 0, 1, 0], [2, 2, 1, 1, 3, 1, 4])


def by_ranks(dist, data, **options):
    return bs.censored_fit(dist, data, method="rank_regression", **options)


def textbook_ranks(data):
    units = sorted(zip(np.repeat(data.times, data.counts), np.repeat(~data.failed, data.counts)))
    rank = 0
    for before, (time, is_suspended) in enumerate(units):
        if not is_suspended:
            rank += (data.n + 1 - rank) / (1 + data.n - before)
            yield time, (rank - 0.3) / (data.n + 0.4)


def test_the_bearings_get_the_numbers_of_other_programs():
    fit = by_ranks(stats.weibull_min, BEARINGS)
    assert_allclose(list(fit.params.values()), [2.24775, 80.9678], rtol=3e-6)


def test_each_law_is_the_line_through_the_textbooks_ranks():
    times, shares = np.transpose(list(textbook_ranks(MIXED)))
    paper = np.log(-np.log1p(-shares))
    slope, intercept = np.polyfit(paper, np.log(times), 1)
    assert_allclose(
        list(by_ranks(stats.weibull_min, MIXED).params.values()), [1 / slope, np.exp(intercept)]
    )
    held = by_ranks(stats.weibull_min, MIXED, fixed={"scale": np.exp(intercept)})
    assert_allclose(held.params["c"], 1 / slope)
    held = by_ranks(stats.weibull_min, MIXED, fixed={"c": 1 / slope})
    assert_allclose(held.params["scale"], np.exp(intercept))
    slope, intercept = np.polyfit(stats.norm.ppf(shares), np.log(times), 1)
    assert_allclose(
        list(by_ranks(stats.lognorm, MIXED).params.values()), [slope, np.exp(intercept)]
    )
    assert_allclose(
        by_ranks(stats.expon, MIXED).params["scale"], stats.gmean(times / np.exp(paper))
    )


@pytest.mark.parametrize(
    ("dist", "data"),
    [
        (bs.chen, MIXED),
        (stats.weibull_min, INSPECTED_ONCE),
        (stats.weibull_min, RETURNS),
        (stats.weibull_min, bs.LifeData([5, 8, 13], entry=[1, 0, 2])),
        (stats.weibull_min, bs.LifeData([5, 8, 13], weights=[1, 0.5, 2])),
        (stats.weibull_min, bs.LifeData([5, 8, 13, 20], [1, 1, 1, 0], repairs="minimal")),
    ],
)
def test_a_refusal_names_a_method_that_works(dist, data):
    with pytest.raises(ValueError, match="method='mle'"):
        by_ranks(dist, data)
    assert np.isfinite(bs.censored_fit(dist, data, method="mle").loglik)


def test_the_sheet_has_the_ranks_the_line_its_bounds_and_the_box():
    fit = by_ranks(stats.weibull_min, MIXED)
    ax = bs.plot.probability(fit, unit="hours")
    pyplot.close("all")
    times, shares = np.transpose(list(textbook_ranks(MIXED)))
    assert_allclose(ax.lines[0].get_data(), [times, -np.log1p(-shares)])
    assert ax.get_xlabel() == "age, hours"
    assert len(ax.collections) == 1
    assert ax.texts[0].get_text().splitlines() == [
        "Weibull, by rank regression",
        f"β = {fit.params['c']:.6g}",
        f"η = {fit.params['scale']:.6g} hours",
        "4 failures, 10 suspensions",
    ]


def test_an_average_stands_beside_the_plain_weibull():
    ax = bs.plot.probability(average(DEVICES))
    pyplot.close("all")
    assert "plain Weibull" in [line.get_label() for line in ax.lines]
    assert "maximum likelihood" in ax.texts[0].get_text()
    ranked = bs.report(average(DEVICES)).to_dict()["average"]["weibull_rank_regression"]
    assert list(ranked.values()) == list(by_ranks(stats.weibull_min, DEVICES).params.values())


@pytest.mark.parametrize(("options", "shape"), [({}, 1.39), ({"resolution": 0}, 2.49)])
def test_reliawikis_chart_can_be_read_either_way(options, shape):
    chart = "Month,Shipped,Jul 2010,Aug 2010,Sep 2010\nJun 2010,100,3,3,5\nJul 2010,140,,2,4\nAug 2010,150,,,4\n"
    data = bs.read_life_data(io.StringIO(chart), **options)
    fit = bs.censored_fit(stats.weibull_min, data)
    assert round(fit.params["c"], 2) == shape
    assert bs.plot.probability(fit).get_xlabel() == "age, months"
    pyplot.close("all")
