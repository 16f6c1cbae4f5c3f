"""A pickle that version 0.1.0 wrote, with the results that it recorded, still opens."""

import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bathtub_stats as bs


@pytest.fixture(scope="module")
def old():
    return pickle.loads((Path(__file__).parent / "stored" / "release-0.1.0.pickle").read_bytes())


def test_distributions_and_data(old):
    for name, life in old["lives"].items():
        assert_allclose(life.sf(1.5), old["recorded"]["sf"][name], rtol=1e-9)
        assert_allclose(life.cdf(life.ppf(0.3)), 0.3)
        assert 0 < life.mean() < 100
    for name, data in old["data"].items():
        assert str(data) == old["recorded"]["data"][name]
        assert bs.censored_fit(old["family"], data).status == "maximum"


def test_fits(old):
    for name, fit in old["fits"].items():
        assert str(fit) == old["recorded"]["fits"][name]
    for name, ends in old["recorded"]["b10"].items():
        interval = old["fits"][name].confidence_interval(lambda life: life.ppf(0.1))
        assert_allclose(interval, ends, rtol=1e-4)


def test_rankings_and_plans(old):
    recorded, ranking = old["recorded"], old["ranking"]
    records = pd.DataFrame(recorded["records"])
    pd.testing.assert_frame_equal(pd.DataFrame(ranking.to_records())[records.columns], records)
    assert ranking.verdict == recorded["verdict"]
    assert ranking.best.model in str(ranking)
    assert str(old["plan"]) == recorded["plan"]
    assert_allclose(old["plan"].curve([old["plan"].age]).values, old["plan"].cost_rate)


def test_a_new_pickle_carries_no_caches():
    fit = bs.censored_fit(bs.siler, bs.datasets.aarset())
    fit.confidence_interval("lam")
    assert len(pickle.dumps(fit)) < len(pickle.dumps((bs.siler, fit.data))) + 1500
