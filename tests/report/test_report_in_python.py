"""`bs.report`: what it takes, what it gives, and that the command says the same."""

import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import bathtub_stats as bs
from bathtub_stats._cli.flags import parser
from bathtub_stats._cli.main import main
from bathtub_stats._fitting.sample import Sample
from tests.answers.test_answers import RESULTS, result
from tests.samples import DEVICES, HOURS, LOTS, average, quantiles, short_profiles, three_lots

HEAT = np.repeat([85.0, 105, 125], 8)
LIVES = 900 * np.tile(quantiles(stats.weibull_min(3), 8), 3) * np.exp(0.04 * (125 - HEAT))
FRAME = pd.DataFrame({"hours": LIVES, "Temp. C": HEAT, "lot": ["A", "B"] * 12})


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def aarset():
    return bs.report(average(DEVICES), unit="hours", planned_cost=1, failure_cost=10)


def test_the_command_says_the_same(tmp_path, capsys):
    path = tmp_path / "lives.csv"
    FRAME.to_csv(path, index=False)
    report = bs.report(path, group="lot", model="weibull_min", b_life=[1, 5])
    flags = [str(path), "--group", "lot", "--model", "weibull_min", "--b-life", "1,5"]
    main(flags)
    assert capsys.readouterr().out == f"{report}\n"
    main([*flags, "--json", "--no-ranking"])
    assert json.loads(capsys.readouterr().out) == report.to_dict()


def test_every_flag_that_asks_is_a_keyword():
    flags = set(vars(parser().parse_args([])))
    of_the_command = {"file", "example", "json", "no_ranking", "plot", "report", "table"}
    assert set(inspect.signature(bs.report).parameters) == flags - of_the_command | {"source"}
    assert bs.report([1, 2, 3], **dict.fromkeys(flags - of_the_command)).answer.data.n == 3


WHOLES = {
    "groups": three_lots,
    "regression": lambda: bs.regression_fit(stats.weibull_min, HOURS, LOTS),
    "averaged regression": lambda: bs.average_fits(HOURS, ["weibull_min"], covariates=LOTS),
}


@pytest.mark.parametrize("kind", [*RESULTS, *WHOLES])
@short_profiles()
def test_an_answer_that_is_already_made(kind):
    answer = WHOLES[kind]() if kind in WHOLES else result(kind)
    report = bs.report(answer)
    assert report.answer is answer
    assert "To do: " in str(report)
    units = len(set(answer.data.unit_ids)) if answer.data.repairs else answer.data.n
    assert json.loads(json.dumps(report.to_dict()))["data"]["n"] == units


def test_the_ranking_is_left_out_unless_it_is_asked_for(aarset):
    assert "ranking" not in aarset.to_dict()


def test_its_statistics_are_the_librarys(aarset):
    text = " ".join(str(aarset).split())
    plain = re.sub(r" hours", "", text).replace("per hour", "per unit of time")
    assert str(bs.useful_life(aarset.answer)) in plain
    assert str(bs.optimal_replacement(aarset.answer, 1, 10)) in plain
    assert re.search(r"Replace after [\d.]+ hours in service", text)


def test_it_saves_by_the_names_ending(aarset, tmp_path):
    for name in "a.txt", "a.json":
        aarset.save(tmp_path / name)
    assert (tmp_path / "a.txt").read_text() == f"{aarset}\n"
    assert json.loads((tmp_path / "a.json").read_text()) == aarset.to_dict()
    with pytest.raises(ValueError, match="must end in"):
        aarset.save(tmp_path / "a.pdf")


def test_in_a_notebook_it_styles_only_itself(aarset):
    fragment = aarset._repr_html_()
    style = re.search("<style>(.*?)</style>", fragment, re.DOTALL)[1]
    selectors = [s for rule in re.findall(r"([^{}]+)\{", style) for s in rule.split(",")]
    assert selectors
    assert all(s.strip().startswith((".bathtub", "@media")) for s in selectors)
    assert "<body" not in fragment


def test_a_columns_name_stays_whole():
    report = bs.report(FRAME, arrhenius="Temp. C", at={"Temp. C": 55}, model="weibull_min")
    assert "Temp. C = 55, and the data have 85 to 125" in report._repr_html_()
    assert "arrhenius(Temp. C) =" not in str(report)


@pytest.mark.parametrize(
    "questions, message",
    [
        (dict(group="lot", arrhenius="Temp. C", at={"lot": "A"}), "at=.*Temp. C"),
        (dict(group="lot", at={"lot": "Z"}), "'Z'"),
        (dict(planned_cost=1), "planned_cost= also needs failure_cost="),
        (dict(forecast=-1), "forecast= must be a number"),
    ],
)
def test_a_mistake_is_named_by_its_keyword_before_any_fit(questions, message, monkeypatch):
    monkeypatch.setattr(Sample, "of", None)  # every fit starts from one
    with pytest.raises(ValueError, match=message):
        bs.report(FRAME, **questions)


def test_a_misspelt_keyword():
    with pytest.raises(TypeError, match="Did you mean 'mission'"):
        bs.report(FRAME, mision=3)


def test_no_legend_covers_the_data():
    axes = bs.plot.overview(average(DEVICES))
    axes.flat[0].figure.draw_without_rendering()
    legends = [(ax, ax.get_legend()) for ax in axes.flat if ax.get_legend()]
    assert legends
    assert not any(legend.get_window_extent().fully_overlaps(ax.bbox) for ax, legend in legends)
