"""What the releases stored, with the results that they recorded, still opens."""

import lzma
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bathtub_stats as bs
from tests.stored.readings import readings

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def old():
    return pickle.loads((STORED / "release-0.1.0.pickle").read_bytes())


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


def test_the_old_modules_exist_only_once_a_pickle_asks():
    script = (
        "import pickle, sys, bathtub_stats\n"
        "def stand_ins():\n"
        "    ours = [m for name, m in sys.modules.items() if name.startswith('bathtub_stats')]\n"
        "    return [module.__name__ for module in ours if '__file__' not in vars(module)]\n"
        "assert stand_ins() == []\n"
        "assert pickle.loads(b'cbathtub_stats._ranking.ranking\\nRanking\\n.') is bathtub_stats.Ranking\n"
        "assert len(stand_ins()) == 2"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=STORED.parents[1])
    with pytest.raises(ModuleNotFoundError):
        pickle.loads(b"cbathtub_stats._ranking.nothing\nRanking\n.")


def test_a_new_pickle_carries_its_draws_and_no_caches():
    fit = bs.censored_fit(bs.siler, bs.datasets.aarset())
    fit.confidence_interval("lam")
    draws = np.zeros((len(fit.params) + 2, 1000))  # with loc, and their order
    assert len(pickle.dumps(fit)) < len(pickle.dumps((bs.siler, fit.data, draws))) + 1500


@cache
def stored(release):
    pytest.importorskip("numpy", "2")  # numpy 1 cannot read the generators that numpy 2 pickled
    return pickle.loads(lzma.decompress((STORED / f"results-{release}.pickle.xz").read_bytes()))


# At some ages its bound is now that of the least favourable shape.
CORRECTED = {"shape_range": 0.01}
# Version 0.5 stored no departures, and its own came from an approximation. So they are drawn again,
# and agree as far as two sets of 1,000 draws do.
DRAWN_AGAIN = dict.fromkeys(
    ["log_average", "renewed_average", "log_groups", "unit_groups", "groups", "group", "many_groups", "chart_groups"], 0.1
)  # fmt: skip


def tolerance(release, name):
    return (CORRECTED | DRAWN_AGAIN).get(name, 1e-6) if release is stored("0.5") else 1e-6


def assert_as_recorded(value, release, name):
    found = readings(value)
    for key, right in release["recorded"][name].items():
        assert_allclose(found[key], right, tolerance(release, name), err_msg=f"{name}.{key}")


@pytest.mark.filterwarnings("ignore::bathtub_stats.FitWarning")
@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4", "0.5"])
def test_every_kind_of_result_opens_with_the_numbers_that_it_had(release):
    for name, value in stored(release)["values"].items():
        assert_as_recorded(value, stored(release), name)
        assert str(value)
        assert_as_recorded(pickle.loads(pickle.dumps(value)), stored(release), name)


@pytest.mark.filterwarnings("ignore::bathtub_stats.FitWarning")
@pytest.mark.parametrize(
    "file, name",
    [
        ("flexible-average", "average"),
        ("averaged-regression", "averaged_regression"),
        ("conditions", "conditional"),
        ("averaged-conditions", "averaged_conditional"),
    ],
)
def test_saved_files_open_with_the_numbers_of_their_pickles(file, name):
    loaded = bs.load(STORED / "format-1" / f"{file}.json")
    assert_as_recorded(loaded, stored("0.2"), name)
    assert str(loaded)


@pytest.mark.filterwarnings("ignore::bathtub_stats.FitWarning")
@pytest.mark.parametrize(
    "file", sorted(STORED.glob("format-1-of-*/*")), ids=lambda f: f"{f.parent.name}/{f.name}"
)
def test_every_kind_of_saved_file_opens_with_its_numbers(file, tmp_path):
    release = stored(file.parent.name.rpartition("-")[2])
    name = file.name.partition(".")[0]
    path = tmp_path / "saved.json"
    path.write_bytes(lzma.decompress(file.read_bytes()))
    loaded = bs.load(path)
    assert type(loaded) is type(release["values"][name])
    assert_as_recorded(loaded, release, name)
    assert str(loaded)


@pytest.mark.parametrize("release", ["0.4", "0.5"])
def test_stored_answers_forecast_as_they_did(release):
    for name, recorded in stored(release)["forecasts"].items():
        value = stored(release)["values"][name]
        # Those releases counted only the first failures of a log of renewals.
        after_failure = "remove" if value.data.repairs == "renew" else None
        found = bs.forecast(value, 5, after_failure=after_failure)
        if name == "ranked_fit":  # 0.5 gave it the interval of the fit by maximum likelihood
            assert_allclose([found.expected, found.n], [recorded[0], recorded[3]])
            continue
        rtol = tolerance(stored(release), name)
        assert_allclose([found.expected, found.n], [recorded[0], recorded[3]], rtol, err_msg=name)
        assert_allclose([found.low, found.high], recorded[1:3], rtol, rtol > 0.05, err_msg=name)


def test_the_members_of_stored_groups_and_logs_keep_their_intervals():
    """As shares of each interval's width, in logs."""
    release = stored("0.5")
    for name, members in release["cumhazards"].items():
        value = release["values"][name]
        for label, (age, *recorded) in members.items():
            answer = value if label is None else value[label]
            found = answer.confidence_interval(lambda life, age=age: -life.logsf(age))
            width = np.log(recorded[2] / recorded[1])
            errors = np.log([found.estimate, *found]) - np.log(recorded)
            assert np.all(np.abs(errors) < [0.05 * width, 0.2 * width, 0.2 * width]), (name, label)
    for name, recorded in release["variations"].items():
        found = release["values"][name].variation
        assert found.low < recorded[0] < found.high, name
