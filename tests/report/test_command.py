import io
import json
import subprocess
import sys

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import bathtub_stats as bs
from bathtub_stats._cli.main import main

EIGHT = "unit,hours,status\n" + "".join(
    f"u{t},{t},{code}\n" for t, code in zip([3, 8, 15, 27, 44, 60, 71, 90], "00010001")
)
CHEN = ["--example", "aarset", "--model", "chen"]


def refuse(constant):
    raise ValueError(f"{constant} is not strict JSON")


def test_a_pipe_with_no_optional_package():
    code = (
        "import runpy, sys; sys.modules.update(matplotlib=None, tqdm=None, openpyxl=None); "
        "runpy.run_module('bathtub_stats', run_name='__main__')"
    )
    command = [
        sys.executable,
        "-W",
        "error",
        "-c",
        code,
        "--failure-code",
        "0",
        "--model",
        "chen",
        "--json",
    ]
    done = subprocess.run(command, input=EIGHT, capture_output=True, text=True, check=True)
    report = json.loads(done.stdout, parse_constant=refuse)
    assert (report["best"]["model"], report["best"]["status"], done.stderr) == (
        "chen",
        "maximum",
        "",
    )
    assert_allclose(report["best"]["loglik"], -29.95897, atol=1e-5)
    assert report["data"]["columns"] == {"time": "hours", "status": "status"}
    assert (report["data"]["n_censored"], report["data"]["ignored"]) == (2, ["unit"])


def test_the_report(capsys, tmp_path):
    costs = ["--mission", "5", "--time-cost", "0.01", "--scrap-cost", "1", "--planned-cost", "1"]
    picture = tmp_path / "fit.png"
    assert (
        main([*CHEN, "--model", "expon", *costs, "--failure-cost", "20", "--plot", str(picture)])
        == 0
    )
    pyplot.close("all")
    text = " ".join(capsys.readouterr().out.split())
    life = bs.censored_fit(bs.chen, bs.datasets.aarset())
    for part in [
        "50 units, 50 failed",
        "Yes, a bathtub",
        "The model does not fit the data",
        "beta 0.344351 0.301555 0.384536",
        "B10 life 5.65232 1.9166 11.955",
        f"MTTF {life.distribution.mean():.6g}",
        f"Its hazard is a {bs.hazard_shape(life)}",
        str(
            bs.optimal_burn_in(
                life, "cost", mission=5, time_cost=0.01, scrap_cost=1, failure_cost=20
            )
        ),
        str(bs.optimal_replacement(life, 1, 20)),
        str(bs.optimal_maintenance(life, 0.01, 1, 1, 20)),
    ]:
        assert part in text
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "model, parameter, unbounded",
    [
        ("exponentiated_weibull", "c", lambda best: best["intervals"]["c"]),
        ("defective(weibull_min)", "share", lambda best: best["mttf"]),
    ],
)
def test_json_stays_strict_with_nan_and_infinity(model, parameter, unbounded, capsys):
    flags = ["--model", model, "--planned-cost", "9", "--failure-cost", "1"]
    assert main(["--example", "aarset", *flags, "--json"]) == 0
    report = json.loads(capsys.readouterr().out, parse_constant=refuse)
    assert report["best"]["status"] == "boundary"
    assert report["best"]["stderr"][parameter] is unbounded(report["best"])["high"] is None
    assert report["replacement"]["age"] is None
    assert report["replacement"]["summary"].startswith("Never replace early")


def test_progress_shows_on_a_terminal(monkeypatch):
    terminal = io.StringIO()
    monkeypatch.setattr(terminal, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", terminal)
    main(CHEN)
    assert "Fitting 1 of 1: chen" in terminal.getvalue()


@pytest.mark.parametrize(
    "content, flags, message",
    [
        (EIGHT, [], "status holds 0, 1, and programs disagree"),
        (EIGHT, [], "Name it with --failure-code."),
        ("time\n1,234\n", [], "--decimal ',' or --decimal '.'"),
        ("time,status\n1,S\n", [], "no failure"),
        ("5\n5\n", ["--model", "chen"], "no spread"),
        (None, [], "lives.csv: No such file"),
        ("1\n2\n", ["--model", "chan"], "no model named 'chan'"),
        ("1\n2\n", ["--planned-cost", "1"], "--planned-cost also needs --failure-cost"),
        ("1\n2\n", ["--mission", "-1"], "--mission must be"),
        ("1\n2\n", ["--plot", "fit.doc"], "must end in"),
    ],
)
def test_an_error_is_one_short_line(content, flags, message, tmp_path, capsys):
    path = tmp_path / "lives.csv"
    if content:
        path.write_text(content)
    assert main([str(path), *flags]) == 1
    out, err = capsys.readouterr()
    # Only the readings that it offers, which are indented, take more lines.
    assert (out, err.count("\n") - err.count("\n  ")) == ("", 1)
    assert message in err
