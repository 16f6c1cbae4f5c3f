"""The command's default answer, its further questions, and its page."""

import json
import os
import re
import signal
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from tests.answers.test_regression import FRAME, STOPPED
from tests.data.test_reading import workbook
from tests.samples import DEVICES, PLATEAU, average, quantiles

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
        "Are there early failures? Yes",
        "Is there wear-out, up to 1,000 hours? No",
        "of the units are weak",
        "MTTF, hours not known at least 9",
        "median, hours beyond the data",
        "B1 life, hours",
        "reliability at 500 hours 98.",
        "(extrapolated)",
        "Replacement. The data cannot tell whether a planned replacement pays",
        "of this forecast is extrapolated beyond them",
        "A plain Weibull has shape β = 0.",
        "do not read it as an expected life",
    ]:
        assert part in text
    assert text.index("To do:") < text.index("Read 8 rows") < text.index("A plain Weibull")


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
    assert "surge 15 53% 200 Weibull: shape β = 0.671, scale η = 449" in text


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
    ] * 2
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


def first_words(page):
    """The text of the page's opening, and all that comes before its method."""
    body = re.sub(r"<img[^>]*>", "", page.partition("<body>")[2].partition("<h2>Method")[0])
    return re.findall("<p>(.*?)</p>", body.partition("<figure>")[0]), re.sub("<[^>]+>", " ", body)


def test_the_page_opens_with_plain_sentences_and_states_its_costs(run, tmp_path):
    run(
        WEAK, "--mission 500 --time-cost 0.001 --scrap-cost 1 --failure-cost 100 --report page.html"
    )
    sentences, before = first_words((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert len(sentences) == 4
    assert re.search(r"To do.*Burn in for [\d.]+ hours", sentences[0])
    assert "a mission of 500 hours" in before
    assert not re.search(r"--\w|posterior|weibull_min|flexible", before)


def test_with_modes_the_report_has_one_answer(run):
    text = run(None, "--example device_g --modes --planned-cost 1 --failure-cost 10")
    assert text.count("wear-out, up to") == 1
    assert len(set(re.findall(r"B10 life (?:is )?([\d.]+)", text))) == 1
    assert re.search(r"wear-out, up to 300\? Yes.*Replacement. Replace after 2\d\d", text)


def test_weibayes_answers_every_question(run):
    text = run(
        "hours,status\n400,S\n500,S\n650,S\n800,S\n",
        "--weibayes 2 --b-life 1 --reliability-at 300 --forecast 100 --ranking --as-of 2024-01-01",
    )
    for part in [
        "B1 life, hours not known at least 70.3",
        "at 300 hours not known at least 83",
        "This forecast is not supported",
        "--ranking has no effect",
        "--as-of has no effect",
    ]:
        assert part in text


def test_the_datas_mean_rate_is_theirs(run):
    text = run("hours,status,count\n30,F,1\n900,F,1\n1100,F,1\n1500,S,80\n", "")
    assert f"Their mean failure rate is {3 / (2030 + 1500 * 80):.2g} per hour" in text


HEAT = np.repeat([85.0, 105, 125], 6)
HOT = (
    900
    * np.tile(quantiles(stats.weibull_min(3), 6), 3)
    * np.exp(0.55 * (bs.arrhenius(HEAT) - bs.arrhenius(125)))
)


@pytest.mark.parametrize(
    "name, degrees, scale",
    [("T(K)", HEAT + 273.15, "kelvin"), ("°F", HEAT * 1.8 + 32, "degrees Fahrenheit")],
)
def test_a_temperatures_scale_is_read_from_its_name(run, name, degrees, scale):
    content = pd.DataFrame({"hours": HOT, name: degrees}).to_csv(index=False)
    text = run(content, f"--arrhenius {name} --model weibull_min --at {name}={degrees[0] - 10:g}")
    for part in (
        f"taken as {scale}",
        "activation energy is 0.55 eV",
        "Acceleration factor",
        "moved to these conditions",
    ):
        assert part in text
    assert f"the data have {degrees[0]:.4g} to {degrees[-1]:.4g}" in text


def test_a_power_laws_coefficient_is_its_exponent(run):
    content = pd.DataFrame(
        {"hours": np.tile(quantiles(stats.weibull_min(3), 6), 3) * (500 / HEAT) ** 4, "volts": HEAT}
    )
    assert "volts raised to the power -4 " in run(
        content.to_csv(index=False), "--power-law volts --model weibull_min"
    )


def test_failures_at_the_hottest_level_only_give_bounds(run):
    content = "hours,status,count,celsius\n2000,S,30,85\n2000,S,25,125\n" + "".join(
        f"{t},F,1,125\n" for t in (410, 760, 1050, 1380)
    )
    text = run(content, "--arrhenius celsius --at celsius=55 --model weibull_min")
    assert re.search(
        r"energy is at least 0\.\d+ eV.*--activation-energy.*B10 life, hours not known at least",
        text,
    )


def test_a_warranty_chart_gives_the_coming_returns_and_their_cost(run):
    chart = (
        "Month,Shipped,MIS 1,MIS 2,MIS 3\n2024-01,2000,6,4,5\n2024-02,2000,5,5,\n2024-03,2000,5,,\n"
    )
    report = json.loads(
        run(chart, "--model expon --warranty 3 --shipments 2000 --return-cost 50 --json")
    )
    rate = 1 / report["best"]["params"]["scale"]
    assert_allclose(
        report["forecast"]["periods"]["expected"], rate * np.array([5985, 3995, 2000]), rtol=0.01
    )
    assert_allclose(report["forecast"]["cost"]["expected"], 50 * report["forecast"]["expected"][-1])
    assert report["forecast"]["most_at_risk"][0]["name"] == "2024-03"


def test_users_text_stays_as_they_wrote_it(run, tmp_path):
    assert "'mode=A'" in run("hours,status\n1,F\n2,mode=A\n", "")
    rows = [
        ["hours", "_lot"],
        *([t, lot] for t, lot in zip(STOPPED.times, ["15e-1", "a\nb", 2.5] * 4)),
    ]
    path = tmp_path / os.fsdecode(b"pr\xfcfung.xlsx" if sys.platform == "linux" else b"test.xlsx")
    path.write_bytes(workbook(data=rows))
    assert main([str(path), "--group", "_lot", "--model", "expon", "--report", "page.html"]) == 0
    for label in "_lot = 15e-1", "_lot = 2.5", r"_lot = a\nb":
        assert label in (tmp_path / "page.html").read_text(encoding="utf-8").replace("\n", "\\n")


def test_a_quantity_has_one_value_and_a_model_its_usual_name(run):
    text = run(WEAK, "--mission 500 --forecast 100 --b-life 1")
    assert len(set(re.findall(r"Burn in for ([\d.,]+) hours", text))) == 1
    assert len(set(re.findall(r"Expect ([\d.]+) failures", text))) == 1
    assert text.startswith("Summary: - To do: Burn in for")
    named = run(WEAK, "--model weibull_min")
    assert "the Weibull model" in named
    assert not re.search("weibull_min|Status:|Hessian", text + named)
