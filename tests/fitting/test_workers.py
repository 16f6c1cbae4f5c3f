"""Long jobs give the same results wherever they run."""

import subprocess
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


@pytest.mark.parametrize(
    "method", ["spawn"] if sys.platform == "win32" else ["spawn", "forkserver"]
)
def test_a_script_without_the_guard_gets_one_clear_error(method, tmp_path):
    """Python 3.14 starts workers by forkserver on Linux too, so each imports the script."""
    (script := tmp_path / "script.py").write_text(
        f"import multiprocessing\nmultiprocessing.set_start_method({method!r}, force=True)\n"
        "import bathtub_stats as bs\nbs.compare_fits([1, 2, 4], ['expon'], workers=2)\n"
    )
    errors = subprocess.run([sys.executable, script], capture_output=True, text=True).stderr
    assert errors.count("Traceback") == errors.count("if __name__ == '__main__'") == 1
