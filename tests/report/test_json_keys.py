"""Every key that a release printed is still there."""

import json
from pathlib import Path

import pytest

from bathtub_stats._cli.main import main
from tests.stored.questions import QUESTIONS, key_paths

RELEASED = json.loads((Path(__file__).parents[1] / "stored" / "json-keys-0.3.json").read_text())


@pytest.mark.parametrize("question", QUESTIONS)
def test_no_released_key_is_lost(question, tmp_path, capsys):
    content, flags = QUESTIONS[question]
    path = tmp_path / "lives.csv"
    path.write_text(content)
    assert main([str(path), "--json", *flags.split()]) == 0
    printed = key_paths(json.loads(capsys.readouterr().out))
    assert set(RELEASED[question]) - printed == set()
