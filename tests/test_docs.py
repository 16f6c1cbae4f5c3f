"""Every example in the docstrings, the README and the manual runs."""

import doctest
import importlib
import inspect
import math
import re
import shlex
from functools import reduce
from pathlib import Path

import pytest
from matplotlib import pyplot

import bathtub_stats as bs
from bathtub_stats._cli.main import main
from tests import typed_script
from tests.table import TABLE, every_model
from tests.test_layers import MODULES

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"\d+\.\d*(?:e[-+]?\d+)?")


class SameOutput(doctest.OutputChecker):
    """The same words and the same numbers. An optimiser's sixth digit varies with the processor."""

    def check_output(self, want, got, optionflags=0):
        words, numbers = zip(
            *((NUMBER.sub(" ", s).split(), NUMBER.findall(s)) for s in (want, got))
        )
        return words[0] == words[1] and list(map(float, numbers[0])) == pytest.approx(
            list(map(float, numbers[1])), rel=2e-4, abs=0
        )


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def test_docstrings():
    names = (name.removesuffix(".__init__") for name in MODULES if not name.startswith("__"))
    results = [
        doctest.testmod(importlib.import_module(f"bathtub_stats.{name}"), verbose=False)
        for name in names
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 3 * len(TABLE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, capsys):
    text, runner, names = text_of(page), doctest.DocTestRunner(SameOutput(), verbose=False), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            command, _, output = code.partition("\n")
            capsys.readouterr()  # what the examples before it printed
            assert main(shlex.split(command)[2:]) == 0
            assert SameOutput().check_output(output, capsys.readouterr().out)
        else:
            assert language == "sh"  # set-up and benchmark commands
    for target, anchor in re.findall(r"\]\(([\w./]+)(?:#([\w-]+))?\)", text):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(page.parent / target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readmes_first_command(capsys):
    (arguments,) = re.findall(r"^python3 .*/bathtub-stats (.*)", text_of("README.md"), re.MULTILINE)
    assert main(arguments.split()) == 0
    assert re.search(r"a bathtub, with both\? (Yes|Probably) \(", capsys.readouterr().out)


def test_the_typed_script_runs():
    assert typed_script.main() == pytest.approx(0.02 * 0.35 * math.e)


def test_the_reference_has_every_name_with_its_true_arguments():
    reference = text_of("docs/api.md")
    public = [*bs.__all__, *(f"plot.{name}" for name in bs.plot.__all__)]
    for name in set(public) - {row.name for row in TABLE}:
        assert re.search(rf"`{name}[`(]", reference), name
    for name, arguments in re.findall(r"`(?!dist\.)([\w.]+)\(([^)]+)\)`", reference):
        parameters = inspect.signature(reduce(getattr, name.split("."), bs)).parameters
        assert arguments.replace("*, ", "").replace("**", "").split(", ") == [
            p for p in parameters if p != "self"
        ]


@every_model
def test_every_model_is_documented(row):
    assert f"`{row.name}({row.dist.shapes})`" in text_of("docs/models.md")
    assert all(part in row.dist.__doc__ for part in ["H = ", "References", f"bs.{row.name}("])
