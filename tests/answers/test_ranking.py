import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from benchmarks import verdicts
from tests.fitting.test_right_values import AARSET, INSPECTED
from tests.samples import HUMP, ROUNDED_UP, quantiles

SPIKY = bs.LifeData([*range(10, 100, 10), 100, 100, 100, 100.1], [1] * 12 + [0])


def test_aarset():
    ranking = bs.compare_fits(AARSET)
    assert ranking.best.aic <= 420.2
    assert ranking.bathtub_supported
    assert not ranking.to_records()[list(ranking).index(ranking["additive_weibull"])]["reason"]
    assert str(ranking).splitlines()[2].startswith(ranking.best.model)
    assert ranking.verdict.startswith("Yes")
    table = pd.DataFrame(ranking.to_records()).set_index("model")
    assert len(table) == 37
    ranked = table[table.reason.isna()]
    assert ranked.aicc.is_monotonic_increasing
    assert_allclose(ranked.weight, np.exp(-ranked.delta / 2) / np.exp(-ranked.delta / 2).sum())
    assert table.loc["chen", ["n_params", "hazard_shape"]].tolist() == [2, "bathtub"]
    assert ranking["integrated_beta"].aicc < ranking.best.aicc
    assert table.loc["integrated_beta", ["status", "weight"]].tolist() == ["degenerate", 0]
    assert ranking["chen"].loglik == table.loglik["chen"]


@pytest.mark.parametrize("source", ["Weibull 0.6", "Weibull 2.5"])
def test_a_weibull_sample_is_no_bathtub(source):
    assert verdicts.verdict((source, 60, 0)) in [("none", False), ("weak", False)]


def test_a_failing_model_is_listed_and_the_rest_go_on():
    ranking = bs.compare_fits(INSPECTED, [stats.erlang, bs.chen, "weibull_min"], criterion="bic")
    last = ranking.to_records()[-1]
    assert (last["model"], last["status"]) == ("erlang", "failed")
    assert "integer" in last["reason"]
    assert "Not ranked: erlang" in str(ranking)
    assert [fit.bic for fit in ranking] == sorted(fit.bic for fit in ranking)


def test_a_support_that_ends_in_a_spike_never_wins():
    fit = bs.censored_fit(bs.haupt_schabe_ifr, SPIKY)
    assert fit.status != "degenerate"
    ranking = bs.compare_fits(SPIKY, [bs.haupt_schabe_ifr, stats.expon])
    assert fit.aicc < ranking.best.aicc
    assert "spike" in ranking.to_records()[-1]["reason"]


def test_no_winner_and_no_verdict():
    ranking = bs.compare_fits([5, 5, 5], [bs.chen])
    assert (ranking.best, ranking.evidence) == (None, "unknown")
    assert "degenerate" in str(ranking)
    assert bs.compare_fits([3, 9], [bs.chen, stats.expon]).criterion == "aic"


def test_a_users_text_is_escaped_in_a_notebook():
    family = bs.from_cumhazard(lambda t, rate: rate * t, name="<script>&")
    ranking = bs.compare_fits(AARSET, [family])
    for result in ranking, ranking.best:
        assert "&lt;script&gt;&amp;" in result._repr_html_()
        assert "<script>" not in result._repr_html_()


def test_bad_requests():
    with pytest.raises(ValueError, match="no model named 'chan'"):
        bs.compare_fits(AARSET, ["chan"])
    with pytest.raises(ValueError, match="criterion"):
        bs.compare_fits(AARSET, criterion="r2")
    with pytest.raises(stats.FitError, match="no failure"):
        bs.compare_fits([1, 2], failed=[0, 0])


def test_a_ranking_is_a_container():
    ranking = bs.compare_fits(AARSET, ["chen", "expon"])
    assert ("chen" in ranking, bs.chen in ranking, "siler" in ranking, len(ranking)) == (
        True,
        True,
        False,
        2,
    )
    assert [row["depends_on_unit"] for row in ranking.to_records()] == [True, False]


def test_a_bathtub_must_beat_a_hump_too():
    ranking = bs.compare_fits(
        HUMP, ["additive_weibull", "siler", "weibull_min", "lognorm", "defective(weibull_min)"]
    )
    assert (ranking.best.model, ranking.evidence) == ("defective(weibull_min)", "none")


def test_few_failures_carry_few_parameters():
    data = bs.LifeData([230, 334, 423, 990, 1009, 1510, 1600], [1] * 6 + [0], [1] * 6 + [900])
    ranking = bs.compare_fits(data, ["truncnorm_mixture", "weibull_min"])
    assert ranking.best.model == "weibull_min"
    assert ranking.to_records()[1]["reason"]


def test_a_needle_on_close_failures_is_listed_and_does_not_win():
    times = np.append(quantiles(stats.weibull_min(2, scale=100), 60), np.linspace(70, 70.3, 5))
    ranking = bs.compare_fits(times, ["mixture(weibull_min, weibull_min)", "weibull_min"])
    assert ranking["mixture(weibull_min, weibull_min)"].aicc < ranking.best.aicc
    assert "needle" in ranking.to_records()[1]["reason"]


def test_a_step_on_tied_first_failures_does_not_win():
    ranking = bs.compare_fits(ROUNDED_UP, ["additive_burr12", "lognorm"])
    assert ranking.best.model == "lognorm"
    assert "first failure" in ranking.to_records()[1]["reason"]


@pytest.mark.parametrize("failures, winner", [(2, "weibull_min"), (6, "additive_weibull")])
def test_a_wall_wins_only_on_several_failures(failures, winner):
    early = quantiles(stats.weibull_min(0.6, scale=400), 140)[:70]
    times = np.concatenate([early, np.linspace(362, 340, failures), np.linspace(30, 365, 60)])
    data = bs.LifeData(times, np.arange(times.size) < times.size - 60)
    assert bs.compare_fits(data, ["additive_weibull", "weibull_min"]).best.model == winner
