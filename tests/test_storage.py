import json
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs

from .samples import DEVICES, PLATEAU

STORED = Path(__file__).parent / "stored" / "format-1"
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
