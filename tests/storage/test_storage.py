import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._storage import files
from tests.samples import DEVICES, PLATEAU, short_profiles

STORED = Path(__file__).parents[1] / "stored" / "format-1"
HOURS, LOTS = [12, 30, 41, 60, 35, 80, 115, 170], {"lot": list("AAAABBBB"), "x": [1, 2, 4, 3] * 2}
AT = {"lot": "B", "x": 2}
# What wrote each file of `STORED`. Those files never change.
KINDS = {
    "data": lambda: bs.LifeData.intervals(
        [0, 5, 9], [4, 5, np.inf], [2, 1, 7], [0, 1, 0], ["a", 2, None], [9, 9, np.inf], [1, 0.5, 1]
    ),
    "distribution": lambda: bs.defective(stats.weibull_min)(0.8, 0.1, scale=14),
    "fit": lambda: bs.censored_fit(bs.chen, bs.LifeData.type2(np.sort(DEVICES.times)[:35], 50)),
    "ranking": lambda: bs.compare_fits(
        DEVICES, ["siler", "exponentiated_weibull", "integrated_beta", "erlang"]
    ),
    "average": lambda: bs.average_fits(PLATEAU, ["weibull_min", "defective(weibull_min)"]),
    "regression": lambda: bs.regression_fit(stats.lognorm, HOURS, LOTS, effect="hazard"),
    "modes": lambda: bs.fit_modes(bs.datasets.device_g()),
}


def numbers(value):
    """What a user could compute from it."""
    if isinstance(value, bs.LifeData):
        names = "lower", "upper", "counts", "entry", "cutoff", "weights"
        return np.hstack([*(getattr(value, name) for name in names), value.modes == 2])
    if isinstance(value, bs.Ranking):
        return np.hstack([[row["loglik"] for row in value.to_records()], numbers(value.best)])
    if hasattr(value, "at"):
        return numbers(value.at(AT))
    if not hasattr(value, "distribution"):
        return value.sf([1, 10])
    interval = value.confidence_interval(lambda life: life.sf(30))
    return np.hstack([value.distribution.sf([1, 10]), interval, value.data.n])


MORE = {
    "whole average": lambda: bs.average_fits(HOURS),
    "an average's life": lambda: bs.average_fits(HOURS, ["expon"]).distribution,
    "averaged regression": lambda: bs.average_fits(HOURS, ["weibull_min"], covariates=LOTS),
    "conditions": lambda: bs.regression_fit(stats.weibull_min, HOURS, LOTS).at(AT),
    "series": lambda: bs.censored_fit(bs.series([stats.weibull_min, stats.expon]), DEVICES),
}


@pytest.mark.parametrize("kind", KINDS | MORE)
def test_a_round_trip(kind, tmp_path):
    value, path = (KINDS | MORE)[kind](), tmp_path / "saved.json"
    bs.save(value, path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = bs.load(path)
    assert type(loaded) is type(value)
    assert hasattr(value, "kwds") or str(loaded) == str(value)
    assert_allclose(numbers(loaded), numbers(value), rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_format_1_still_opens(kind):
    recorded = np.array(json.loads((STORED / "recorded.json").read_text())[kind], float)
    # The intervals by mode are drawn again, and numpy may change its random numbers.
    assert_allclose(
        numbers(bs.load(STORED / f"{kind}.json")), recorded, rtol=0.02 if kind == "modes" else 1e-4
    )


def test_a_stored_sample_keeps_its_plan():
    fit, fresh = bs.load(STORED / "fit.json"), KINDS["fit"]()
    assert_allclose(*(each.confidence_interval("beta", method="exact") for each in (fit, fresh)))


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda text: text[:300], "not JSON"),
        (lambda text: "[1, 2]", "does not name the format"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer.*Upgrade"),
        (lambda text: text.replace('"chen"', '"os.system"'), "checksum"),
        (lambda text: text.replace('"kind": "fit"', '"kind": "plan"'), "no kind of result"),
    ],
)
def test_a_damaged_file(damage, message, tmp_path):
    path = tmp_path / "saved.json"
    path.write_text(damage((STORED / "fit.json").read_text()))
    with pytest.raises(ValueError, match=message):
        bs.load(path)


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "saved.json"
    path.write_text("old")
    own = bs.from_cumhazard(lambda t, rate: rate * t, name="chen")
    with pytest.raises(TypeError, match="holds no code"):
        bs.save(bs.censored_fit(own, HOURS), path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        bs.save(DEVICES, path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.skipif(os.name != "posix", reason="it needs permissions and pipes")
def test_a_draft_is_private_and_a_pipe_stays_a_pipe(tmp_path, monkeypatch):
    path, pipe, modes = tmp_path / "saved.json", tmp_path / "pipe", []
    path.touch(0o640)
    monkeypatch.setattr(os, "fsync", lambda file: modes.append(os.fstat(file).st_mode & 0o777))
    bs.save(DEVICES, path)
    assert (modes, path.stat().st_mode & 0o777) == ([0o600], 0o640)
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    bs.save(DEVICES, pipe)
    assert (pipe.is_fifo(), os.read(reader, 1 << 16)) == (True, path.read_bytes())
    os.close(reader)


def test_the_size_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(files, "SIZE_LIMIT", 100)
    for use in (
        lambda: bs.load(STORED / "fit.json"),
        lambda: bs.save(DEVICES, tmp_path / "data.json"),
    ):
        with pytest.raises(ValueError, match="larger than the limit"):
            use()


def resealed(stored, path):
    path.write_text(json.dumps(stored | {"sha256": files._checksum(stored["contents"])}))
    return path


def test_parameters_outside_a_models_domain_are_refused(tmp_path):
    stored = json.loads((STORED / "fit.json").read_text())
    for value, message in (-1, "lam of chen must be in"), (10**400, "too large"):
        stored["contents"]["fit"]["parameters"]["lam"] = value
        with pytest.raises(ValueError, match=message):
            bs.load(resealed(stored, tmp_path / "saved.json"))


WRONG = [None, -1, 0, 10**400, "nan", "inf", "text", [], [[]], {}, True, [1, 2], 1e-320, "gone"]


@pytest.mark.parametrize("kind", [*KINDS, "conditions"])
@settings(max_examples=40)
@given(data=st.data())
def test_a_file_that_is_damaged_under_its_checksum_loads_whole_or_is_refused(
    kind, tmp_path_factory, data
):
    stored = json.loads((STORED / f"{kind}.json").read_text())
    parent, key = stored, "contents"
    for _ in range(data.draw(st.integers(1, 6))):
        if isinstance(inner := parent[key], dict | list) and inner:
            keys = list(inner) if isinstance(inner, dict) else range(min(len(inner), 5))
            parent, key = inner, data.draw(st.sampled_from(keys))
    parent[key] = data.draw(st.sampled_from(WRONG))
    if parent[key] == "gone":
        del parent[key]
    try:
        loaded = bs.load(resealed(stored, tmp_path_factory.getbasetemp() / "damaged.json"))
    except ValueError as error:
        assert "is damaged" in str(error)
        return
    life = getattr(
        getattr(loaded, "best", loaded), "distribution", getattr(loaded, "baseline", loaded)
    )
    assert isinstance(life, bs.LifeData | None) or 0 <= np.min(life.sf(10)) <= 1
    with short_profiles():
        assert str(loaded)
