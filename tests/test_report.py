"""The command's default answer, its further questions, and its page."""

import json
import re
import signal
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.main import main

from .samples import DEVICES, PLATEAU, average
from .test_regression import FRAME, STOPPED

WEAK = "Hours,Status,Count\n" + "".join(f"{t:g},F,1\n" for t in PLATEAU.times[:7]) + "1000,S,493\n"
LOTS = FRAME.assign(hours=STOPPED.times, failed=STOPPED.failed * 1, celsius=4 * FRAME.load)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, flags):
        (tmp_path / "lives.csv").write_text(content or "")
        code = main([*["lives.csv"] * bool(content), *flags.split()])
        out, err = capsys.readouterr()
        pyplot.close("all")
        assert bool(code) == bool(err)
        return " ".join((out + err).split())

    return run


def test_the_first_screen_answers_in_words(run):
    text = run(
        WEAK,
        "--planned-cost 1 --failure-cost 10 --reliability-at 500,2000 --b-life 1 --forecast 100",
    )
    for part in [
        "500 units, 7 failed",
        "Early failures? Yes",
        "Wear-out, up to 1,000 hours? No",
        "of the units are weak",
        "MTTF, hours not known at least 9",
        "median, hours past the data",
        "B1 life, hours",
        "reliability at 500 hours 98.",
        "(past the data: a guess)",
        "Replacement. Not supported by the data",
        "Forecast. Not supported by the data",
        "Plain Weibull: shape 0.",
        "no life to expect",
    ]:
        assert part in text
    assert text.index("Early failures?") < text.index("Plain Weibull")


def test_json_keeps_the_ranking_and_adds_the_average(run):
    report = json.loads(run(None, "--example aarset --json --planned-cost 1 --failure-cost 10"))
    assert (report["best"]["model"], report["bathtub_supported"]) == (
        report["ranking"][0]["model"],
        True,
    )
    assert report["average"]["chances"] == average(DEVICES).chances
    b10 = average(DEVICES).confidence_interval(lambda life: life.ppf(0.1))
    assert_allclose([report["average"]["b_lives"][0][end] for end in ("low", "high")], b10)
    assert_allclose(
        report["average"]["replacement"]["age"], bs.optimal_replacement(average(DEVICES), 1, 10).age
    )
    best = bs.censored_fit(getattr(bs, report["best"]["model"]), DEVICES).distribution
    assert_allclose(report["replacement"]["age"], bs.optimal_replacement(best, 1, 10).age)


def test_modes(run):
    text = run(None, "--example device_g --modes --model weibull_min")
    assert "surge 15 53% 203 weibull_min: c = 0.671, scale = 449" in text


def test_groups_and_a_life_in_service(run):
    content = LOTS.drop(columns="load").to_csv(index=False)
    flags = "--group lot --arrhenius celsius --at lot=B --at celsius=20 --model weibull_min"
    report = json.loads(run(content, flags + " --json"))
    fit = bs.regression_fit(
        stats.weibull_min, STOPPED, {"lot": LOTS.lot, "x": bs.arrhenius(LOTS.celsius)}
    )
    assert_allclose(report["regression"]["tests"]["lot"]["pvalue"], fit.tests["lot"].pvalue)
    with pytest.warns(bs.FitWarning, match="outside"):
        life = fit.at({"lot": "B", "x": bs.arrhenius(20)}).distribution
    assert_allclose(report["service"]["b_lives"][0]["estimate"], life.ppf(0.1))
    assert "outside those of the data" in report["service"]["notes"][0]


def test_no_failure_leads_to_weibayes(run):
    content = "hours,status\n400,S\n500,S\n650,S\n800,S\n"
    assert "--weibayes SHAPE" in run(content, "")
    assert "at least 701.094" in run(content, "--weibayes 2")


def test_the_page_is_self_contained_and_escaped(run, tmp_path):
    hostile = LOTS.drop(columns=["load", "celsius"]).replace({"lot": {"A": "<script>$^\x1b[2J"}})
    text = run(hostile.to_csv(index=False), "--group lot --model weibull_min --report page.html")
    assert "\x1b" not in text
    page, tags, parser = (tmp_path / "page.html").read_text(encoding="utf-8"), [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in tags}
    assert [found["src"][:22] for tag, found in tags if tag == "img"] == [
        "data:image/png;base64,"
    ] * 5
    assert "&lt;script&gt;" in page
    assert re.findall("<h2>(.*?)</h2>", page)[-3:] == ["Plots", "Method", "The data as read"]


def test_a_doubt_about_the_file_comes_before_the_answer_and_offers_flags(run):
    text = run("Unit,Hours\n1,10\n2,20\n3,45\nMTBF,25\n", "--model expon")
    assert "--skip" in text
    assert "skip=" not in text


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_during_start_up_prints_no_traceback():
    command = [sys.executable, "-X", "importtime", "-m", "bathtub_stats", "--example", "aarset"]
    # A shell starts background jobs, perhaps these tests, with the signal ignored.
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
