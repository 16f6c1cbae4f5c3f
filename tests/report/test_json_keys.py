"""Every key that a release printed is still there."""

import json
from pathlib import Path

import pytest

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from bathtub_stats._report import study
from tests.samples import short_profiles
from tests.stored.questions import QUESTIONS, key_paths

STORED = Path(__file__).parents[1] / "stored"
RELEASES = [json.loads(file.read_text()) for file in STORED.glob("json-keys-*.json")]


RANKINGS = {}


@pytest.fixture(autouse=True)
def shared_rankings(monkeypatch):
    """Several questions rank the same rows."""

    def compare_fits(data, models, criterion, workers):
        key = data.lower.tobytes(), data.upper.tobytes(), tuple(models or ()), criterion
        if key not in RANKINGS:
            RANKINGS[key] = bs.compare_fits(data, models, criterion, workers)
        return RANKINGS[key]

    monkeypatch.setattr(study, "compare_fits", compare_fits)


@pytest.mark.parametrize("question", QUESTIONS)
@short_profiles()
def test_no_released_key_is_lost(question, tmp_path, capsys):
    content, flags = QUESTIONS[question]
    path = tmp_path / "lives.csv"
    path.write_text(content)
    assert main([str(path), "--json", *flags.split()]) == 0
    printed = key_paths(json.loads(capsys.readouterr().out))
    assert {key for keys in RELEASES for key in keys[question]} - printed == set()
