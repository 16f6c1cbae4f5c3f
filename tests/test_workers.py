"""Long jobs give the same results wherever they run."""

import sys

import pytest
from distributed import Client, LocalCluster

import bathtub_stats as bs


def results(**options):
    fit = bs.censored_fit(bs.chen, bs.datasets.device_g())
    interval = fit.confidence_interval(
        lambda life: life.median(), method="bootstrap", n_resamples=30, rng=1, **options
    )
    test = fit.goodness_of_fit(n_mc_samples=30, rng=2, **options)
    ranking = bs.compare_fits(fit.data, ["chen", "hjorth", "expon"], **options)
    return tuple(interval), test.null_distribution.tolist(), ranking.to_records()


def test_a_process_pool():
    assert results(workers=2) == results()


def test_a_dask_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert results(workers=client.map) == results()
        assert results(workers=client.get_executor().map) == results()


def test_progress(capsys, monkeypatch):
    assert results(progress=True) == results()
    assert "0/30" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"bathtub_stats\[progress\]"):
        results(progress=True)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "all"])
def test_bad_workers(workers):
    with pytest.raises(ValueError, match="workers must be"):
        results(workers=workers)
