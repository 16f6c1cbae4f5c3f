"""What a customer would see in the pictures."""

import base64
import re

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import bathtub_stats as bs
from bathtub_stats.plot import _fonts
from tests.report.test_combinations import SERVICE, by_mode
from tests.samples import HOURS

FEW = bs.LifeData.type1([2300, 3340, 4230, 9900, 10_090, 15_100], n=1700, end=20_000)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def test_no_axis_has_a_factor_that_could_cover_the_legend():
    ax = bs.plot.hazard(bs.censored_fit(stats.weibull_min, FEW), yscale="linear")
    ax.figure.canvas.draw()
    assert ax.yaxis.get_offset_text().get_text() == ""
    labels = [float(label.get_text()) for label in ax.get_yticklabels()]
    assert labels == pytest.approx(ax.get_yticks(), rel=1e-6, abs=0)


def test_few_failures_are_drawn_in_several_bands():
    fit = bs.censored_fit(stats.weibull_min, FEW)
    _, seen = bs.plot.check(fit).lines[0].get_data()
    assert fit.check().observed.size == 1
    assert seen.size >= 3
    assert seen.sum() == pytest.approx(6)


@pytest.mark.filterwarnings("ignore:The conditions lie outside")
def test_the_summary_stays_inside_the_overview():
    panel = bs.plot.overview(by_mode().at(SERVICE)).flat[-1]
    panel.figure.draw_without_rendering()
    corners = panel.texts[0].get_window_extent().get_points()
    assert np.all((corners >= 0) & (corners <= panel.figure.bbox.size))


def test_letters_with_no_font_are_left_to_the_browser(monkeypatch):
    monkeypatch.setattr(_fonts, "_family_with", lambda letter: None)
    columns = {"hours": HOURS, "温度": [85] * 4 + [60] * 4}
    page = bs.report(columns, arrhenius="温度", model="weibull_min")._repr_html_()
    drawings = re.findall(r"image/svg\+xml;base64,([^\"]+)", page)
    assert drawings
    assert all("温度" in base64.b64decode(drawing).decode() for drawing in drawings)


def test_a_letter_gets_an_installed_font_that_has_it():
    letter = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # matplotlib ships it, but not in its usual font
    ax = bs.plot.hazard({letter: stats.expon()})
    assert len(ax.get_legend().get_texts()[0].get_fontfamily()) == 2
    ax.figure.canvas.draw()  # a missing glyph would warn
