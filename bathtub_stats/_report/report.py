"""What `report` returns."""

import json
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from inspect import Parameter, getdoc, signature
from pathlib import Path
from typing import Any, NoReturn, TypeVar, Unpack

import numpy as np

from bathtub_stats import plot
from bathtub_stats._answers.phases import CHANGE_FACTOR
from bathtub_stats._answers.regression.design import require_at_most
from bathtub_stats._common.notes import Note, Wording, joined, message_of
from bathtub_stats._common.text import encodable, listed
from bathtub_stats._common.version import VERSION
from bathtub_stats._data.after_failure import after_failure_of
from bathtub_stats._storage.files import write_whole
from bathtub_stats._storage.spreadsheets import as_csv, as_xlsx
from bathtub_stats.plot._canvas import Labelling, labelled_by, pyplot

from . import as_read
from .findings import Findings
from .keywords import OPTIONS, Keywords
from .options import Questions, as_flags
from .page import Page
from .plans import inputs_of_plans
from .sections import FOUND, Section
from .sources import source_of
from .study import Study

Function = TypeVar("Function", bound=Callable[..., Any])

_METHODS = {
    "average": (
        "No single model was chosen. Parametric models and a flexible hazard were weighted by how "
        "well they predict these data, so the intervals include the uncertainty about the model. "
        "They are Bayesian credible intervals, under vague priors that are set to the data's time "
        f"scale. Early failures mean a hazard that falls by a factor of {CHANGE_FACTOR:g} or more "
        "within the observed ages, and wear-out means one that rises by as much."
    ),
    "one model": (
        "One model was fitted by maximum likelihood, and the intervals assume that it is true."
    ),
    "weibayes": "The shape was assumed, and the count of failures bounds the scale (Weibayes).",
}
_TERMS = (
    "The hazard is the failure rate of the units that have survived to an age. B10 is the age by "
    "which 10% have failed, and the MTTF is the mean life. Units are taken to fail independently, "
    "and those still running to be like the rest."
)
_MOST_COVARIATES = 50  # with more, a report would take minutes
PAGE_SUFFIXES = ".html", ".htm"
TABLE_SUFFIXES = ".csv", ".xlsx"


class Report:
    """The result of `report`. Print it for the text; in a notebook it shows as the page.

    Attributes
    ----------
    answer : answer, Groups or regression
        The result that the report is about. With ``at=``, it is the answer under those conditions.

    See Also
    --------
    bathtub_stats.report : The function that returns it.
    """

    def __init__(
        self,
        source: Any,
        keywords: Mapping[str, Any],
        name: str | None = None,
        announce: Callable[[str], None] = lambda activity: None,
    ) -> None:
        questions = Questions(keywords)
        _check_before_reading(questions, source)
        self._source = source_of(source, questions, name)
        self._reading = self._source.reading
        with self._working():
            self._study = Study(self._reading, questions, self._source.made, announce)
            self._study.at = self._study.at or self._source.at
            self._findings = Findings(self._source, self._study)
            self.answer: Any = self._findings.subject.answer
        self._wording = Wording(
            self._reading.unit, as_flags, OPTIONS, self._study.columns.codings, is_report=True
        )

    @contextmanager
    def _working(self) -> Iterator[None]:
        """A doubt about the reading may well be the cause of an error."""
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            message = message_of(error)
            if self._reading.warnings:
                raise ValueError(joined([message, *self._reading.warnings])) from error
            if isinstance(message, Note) and message.remedies:  # only those that a report takes
                error.args = (message.with_remedies_among(OPTIONS),)
            raise

    def _opening(self, title: str) -> list[str]:
        return [as_read.sentence(title, self._reading), *as_read.rows_in_words(self._reading)]

    def _doubts(self) -> Section:
        return Section("Check the reading", self._reading.warnings, is_list=True)

    @cached_property
    def _text(self) -> str:
        first, *rows = self._opening(self._source.title)
        read = [Section("", [first, *(Note("  {row}", row=row) for row in rows)]), self._doubts()]
        with self._working():
            lead = self._findings.lead.in_order()
            found = [section for section in self._findings.sections if not section.is_for_page]
        told = (joined([f"{word}:" * (word not in ("", FOUND)), text]) for word, text in lead)
        summary = Section("Summary", list(told), is_list=True)
        # A doubt about the reading comes before anything that rests on it.
        sections = [*read, summary, *found] if self._reading.warnings else [summary, *read, *found]
        worded = (section.worded(self._wording) for section in sections)
        return "\n\n".join(section.text() for section in worded if section.parts)

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A report cannot be pickled. Pickle its answer or its to_dict(), or save it."
        )

    def __repr__(self) -> str:
        return encodable(self._text)

    @cached_property
    def _page(self) -> Page:
        # A colleague need not see the sender's folders.
        name = Path(self._source.title).name
        has_a_name = self._source.name not in ("the data", "the answer", "the frame", "the stream")
        page = Page(f"Life data: {name}" if has_a_name else "Life data", self._wording)
        with self._working():
            sections = self._findings.sections
            lead = self._findings.lead
            figures = page.figures(self._findings.pictures())
        page.add_lead(lead.in_order(), "".join(figures[:1]))
        page.add(self._doubts(), "doubts")
        page.add(Section("What was read", self._opening(name)), "read")
        for section in sections:
            if not section.is_technical:
                page.add(section)
        page.add_figures(figures[1:])
        method = _METHODS[self._findings.subject.method]
        page.add(Section("Method", [method, _TERMS, f"Made by bathtub_stats {VERSION}."]))
        for section in sections:
            if section.is_technical:
                page.add(section)
        remedies = list(dict.fromkeys(page.with_remedies))
        page.add(
            Section("Options that would resolve more", remedies, is_list=True, is_technical=True)
        )
        page.add(Section("The data as read", [as_read.table(self._reading)]))
        return page

    def _repr_html_(self) -> str:
        return self._page.fragment()

    def to_dict(self, ranking: bool | None = None) -> dict[str, Any]:
        """Give the findings as plain values, as in the command's JSON.

        Parameters
        ----------
        ranking : bool, optional
            Whether to rank all the models too, which takes seconds. By default, only if the report
            was asked for the ranking.

        Returns
        -------
        dict
            NaN and infinity are None.

        See Also
        --------
        to_records : A row for each group or running unit.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> found = bs.report(bs.datasets.aarset(), model="chen").to_dict()
        >>> found["best"]["status"]
        'maximum'
        """
        if ranking is None:
            ranking = bool(self._study.questions.given(["ranking", "criterion"]))
        with self._working():
            return self._plain(self._findings.records(ranking))

    def _plain(self, value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if isinstance(value, dict):
            return {str(key): self._plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return str(self._wording.render(value)) if isinstance(value, str) else value

    def _json(self, ranking: bool | None = None) -> str:
        return json.dumps(self.to_dict(ranking), indent=2, allow_nan=False)

    @cached_property
    def _table(self) -> dict[str, list[Any]]:
        with self._working():
            return self._findings.table()

    def to_records(self) -> list[dict[str, Any]]:
        """List the numbers for every group, or else for every running unit.

        Returns
        -------
        list of dict
            The rows that `save` writes to a spreadsheet, ready for ``pandas.DataFrame``. A group
            has the keys of `Groups.to_records`, and "expected_100" for a forecast to 100. A unit,
            or a row of identical ones, has "name", "line", "units", "age", "chance_of_failing_100"
            or "expected_repairs_100", "remaining_b10" and "remaining_median". Keys that end in
            "_low" and "_high" hold intervals, and those in "_extrapolated" mark the numbers that
            need ages beyond the data.

        See Also
        --------
        to_dict : The report's findings.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> (row,) = bs.report(bs.LifeData.type1([9, 30, 70], 50, 100), forecast=20).to_records()
        >>> row["units"], row["age"], row["chance_of_failing_20_extrapolated"]
        (47, 100.0, True)
        """
        return [dict(zip(self._table, row)) for row in zip(*self._table.values())]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file, in the format that the name's ending asks for.

        Parameters
        ----------
        path : path
            A name that ends in .html for the page, .json for `to_dict`, .txt for the text, or .csv
            or .xlsx for the table of `to_records`. If the write fails, a file that was there stays
            whole. The file that the data were read from is never overwritten.

        See Also
        --------
        bathtub_stats.save : Store an answer, to work with it later.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.report(bs.LifeData.type1([9, 30, 70], 50, 100), forecast=20).save("units.csv")
        """
        writers: dict[str, Callable[[], str | bytes]] = {
            **dict.fromkeys(PAGE_SUFFIXES, lambda: self._page.document()),
            ".json": lambda: self._json() + "\n",
            ".txt": lambda: self._text + "\n",
            ".csv": lambda: as_csv(self._table),
            ".xlsx": lambda: as_xlsx(self._table),
        }
        check_destination(path, writers, self._source.file)
        write_whole(path, writers[Path(path).suffix.lower()]())

    def _save_overview(self, path: str) -> None:
        """Of one life; or the plots that take groups or a regression whole."""
        answer = self.answer
        level = self._study.level
        with self._working(), labelled_by(Labelling(self._wording)):
            if getattr(answer, "_has_draws", False) and not answer.data._is_repaired:
                figure = plot.overview(answer, confidence_level=level).flat[0].figure
            else:
                figure, panels = pyplot().subplots(1, 2, figsize=(12, 4.5), layout="constrained")
                for picture, ax in zip(self._findings.subject.pictures(), panels):
                    picture.draw(ax=ax)
        figure.savefig(path)


def check_destination(path: Any, suffixes: Collection[str], source: os.stat_result | None) -> None:
    name = os.fspath(path)
    if Path(path).suffix.lower() not in suffixes:
        raise ValueError(f"The name {name!r} must end in {listed(list(suffixes), 'or')}.")
    if source and os.path.exists(path) and os.path.samestat(os.stat(path), source):
        raise ValueError(f"{name!r} is the file that the data come from. Choose another name.")


def _check_before_reading(questions: Questions, source: Any) -> None:
    inputs_of_plans(questions, after_failure_of(questions.repairs).keeps_age)
    require_at_most(len(questions.stresses), _MOST_COVARIATES)
    if questions.at and not (questions.columns or hasattr(source, "data")):
        raise ValueError(
            Note(
                "{option.at} needs {option.group}, {option.covariate}, {option.arrhenius} or "
                "{option.power_law}."
            )
        )
    if questions.given(["degrees", "activation_energy"]) and not questions.arrhenius:
        raise ValueError(
            Note(
                "{option.degrees} and {option.activation_energy} are for the column of "
                "{option.arrhenius}."
            )
        )


def _with_keywords(function: Function) -> Function:
    """Show each keyword in the function's signature and docstring, as type checkers see them."""
    keywords = (
        Parameter(name, Parameter.KEYWORD_ONLY, default=entry.default, annotation=entry.type)
        for name, entry in OPTIONS.items()
    )
    declared = signature(function)
    parameters = [declared.parameters["source"], *keywords]
    vars(function)["__signature__"] = declared.replace(parameters=parameters)
    documented = "\n".join(entry.documented(name) for name, entry in OPTIONS.items())
    function.__doc__ = (getdoc(function) or "").replace("**questions", documented)
    return function


@_with_keywords
def report(source: Any, **questions: Unpack[Keywords]) -> Report:
    """Say in words what life data show: early failures, wear-out, lives, plans and forecasts.

    Each keyword is also a flag of the ``bathtub-stats`` command. Those from `time` on guide the
    reader, and are needed only where the file does not say; see `read_life_data`.

    Parameters
    ----------
    source : path, open file, frame, LifeData, times, or an answer
        Anything that `read_life_data` or `average_fits` takes. Or a result that is already made:
        any answer, groups, a regression or a ranking.
    **questions

    Returns
    -------
    Report
        It prints as the command does, and shows as the page in a notebook. It has `answer`,
        ``to_dict()``, ``to_records()`` and ``save(path)``.

    See Also
    --------
    average_fits : The answer that a report gives by default.
    read_life_data : Read a file, with no report.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> report = bs.report(bs.datasets.aarset(), unit="hours", planned_cost=1, failure_cost=10)
    >>> report.to_dict()["average"]["replacement"]["supported"]
    True
    >>> report.save("aarset.html")
    """
    return Report(source, questions)
