"""Every result prints, whatever the standard output can encode."""

import io
from contextlib import redirect_stdout

import pytest
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from tests.samples import DEVICES, HOURS, SIX, average

LOTS = ["Zürich"] * 4 + ["東京"] * 4


def printed(show, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    with redirect_stdout(stream):
        show()
    stream.seek(0)
    return " ".join(stream.read().split())


@pytest.fixture(scope="module")
def results():
    bound = bs.weibayes([400, 500, 650], (2, 3))
    groups = bs.compare_groups(HOURS, LOTS)
    fit = bs.censored_fit(stats.weibull_min, SIX)
    return [
        bound,
        *bound.notes,
        bs.forecast(bound, 100),
        bs.optimal_replacement(bound, 1, 10),
        bs.demonstration_test(0.9, 100, shape=2, units=10),
        fit,
        fit.check(),
        bs.censored_fit(stats.lognorm, SIX),
        bs.compare_fits(DEVICES, ["weibull_min", "haupt_schabe"]),
        bs.regression_fit(stats.weibull_min, HOURS, {"lot": LOTS}),
        bs.fit_modes(bs.LifeData(HOURS, modes=LOTS)),
        average(SIX),
        groups,
        groups["東京"],
        bs.optimal_replacement(groups["東京"], 1, 10),
        bs.forecast(groups["東京"], 500, [100]),
        bs.report(average(SIX)),
    ]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437", "shift_jis"])
def test_every_result_prints(results, encoding):
    text = printed(lambda: print(*results, results), encoding)
    assert "scale η" in text if encoding == "shift_jis" else "scale eta" in text
    assert "?" not in text.replace("? ", "")


def test_the_command_spells_out_greek_letters_only_where_it_must():
    arguments = ["--example", "aarset", "--model", "weibull_min"]
    assert "shape beta 0.949" in printed(lambda: main(arguments), "cp1252")
    assert "shape β 0.949" in printed(lambda: main(arguments), "utf-8")


@pytest.mark.parametrize("name", ["report.html", "report.txt"])
def test_a_saved_report_keeps_its_letters(tmp_path, name):
    printed(lambda: bs.report(bs.weibayes([400, 500], 2)).save(tmp_path / name), "ascii")
    assert "shape β" in (tmp_path / name).read_text("utf-8")
