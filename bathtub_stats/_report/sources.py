"""From whatever a report is given to its rows, and to any answer that is already made."""

import os
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.fit import FitResult
from bathtub_stats._answers.groups.compare import Groups
from bathtub_stats._answers.modes.fits import ModeFits
from bathtub_stats._answers.ranking.ranking import Ranking
from bathtub_stats._answers.regression.conditional import AtConditions
from bathtub_stats._answers.regression.with_covariates import WithCovariates
from bathtub_stats._answers.systems.system import System
from bathtub_stats._answers.weibayes import LifeBound
from bathtub_stats._common.notes import Note
from bathtub_stats._data.life_data import as_life_data
from bathtub_stats._data.reading import names
from bathtub_stats._data.reading.frames import is_frame
from bathtub_stats._data.reading.interpret import Reading
from bathtub_stats._data.reading.options import Options
from bathtub_stats._data.reading.reader import read
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._data.warranty import under_warranty

from .keywords import READING
from .options import Questions, named

_OF_THE_TIMES = "unit", "resolution", "rounding"  # the reader's options that any data can take
_NEED_A_FIT = (
    *("modes", "group", "covariate", "arrhenius", "degrees", "activation_energy", "power_law"),
    *("weibayes", "criterion", "model", "resolution", "rounding", "profile"),
)


class Source(NamedTuple):
    name: str  # for the JSON
    title: str  # for a sentence
    reading: Reading
    made: dict[str, Any]  # answers, by their names in `Study`
    at: dict[str, Any] | None = None  # the conditions of one that is a life in service
    file: os.stat_result | None = None  # that was read, under whatever name


def file_of(given: Any) -> os.stat_result | None:
    with suppress(OSError, TypeError, AttributeError, ValueError):  # it is no file
        return os.stat(given if isinstance(given, str | bytes | os.PathLike) else given.fileno())
    return None


def source_of(given: Any, questions: Questions, name: str | None = None) -> Source:
    """`name` is that of a stream or of an example."""
    if made := _made(given):
        return _of_answer(given, made, questions)
    if is_frame(given) or hasattr(given, "read") or isinstance(given, str | bytes | os.PathLike):
        if name is None:
            name = "the frame" if is_frame(given) else getattr(given, "name", "the stream")
            name = os.fsdecode(given) if isinstance(given, str | bytes | os.PathLike) else str(name)
        settings = {option: getattr(questions, option) for option in READING}
        # A test under stress is observed to its own end. The warranty is that of the service.
        is_a_test = questions.stresses and questions.at
        options = Options.of(settings | {"warranty": None if is_a_test else questions.warranty})
        reading = read(given, options, questions.columns, optional=questions.profile)
        return Source(name, name, reading, {}, file=file_of(given))
    if set(questions.columns) - set(questions.profile):
        template = "{options} needs a file or a frame, whose columns it can name."
        asking = questions.given(["group", "covariate", "arrhenius", "power_law"])
        raise ValueError(Note(template, options=named(asking[:1])))
    data = as_life_data(given)
    if questions.given(["resolution", "rounding"]):
        data = with_rounding(data, questions.resolution, questions.rounding)
    if questions.warranty:
        data = under_warranty(data, questions.warranty)
    title = f"Example {name}" if name else "The data"
    return Source(
        name or "the data",
        title,
        Reading(data, _unit(questions), absent=tuple(questions.profile)),
        {},
    )


def _made(given: Any) -> dict[str, Any]:
    """Each kind of result, under the names by which a study would have made it."""
    match given:
        case System():
            raise ValueError(
                "A report is about data, and a system has none of its own. Print the system, pass "
                "it to forecast or to a plan, or report on one of its parts."
            )
        case AtConditions():
            return _made(given._regression) | {"service": given}
        case WithCovariates():
            return {"regression": given, "coefficients": given}
        case ModeFits() if given._regression:
            return {"regression": given._regression, "service": given}
        case ModeFits() if hasattr(given, "at"):
            return {"regression": given}
        case Groups():
            return {"groups": given, "average": given.pooled}
        case ModeFits():
            return {"modes": given}
        case LifeBound():
            return {"bound": given}
        case Ranking():
            return _made(given.best) | {"ranking": given}
        case FitResult():
            return {"named_fit": given}
        case Answer():
            return {"average": given}
    return {}


def _of_answer(given: Any, made: dict[str, Any], questions: Questions) -> Source:
    if refits := questions.given(_NEED_A_FIT):
        template = "{options} would need another fit. Give the data, and not an answer."
        raise ValueError(Note(template, options=named(refits)))
    if questions.at and ("service" in made or "regression" not in made):
        raise ValueError(
            Note("Of an answer that is already made, only a regression takes {option.at}.")
        )
    if "ranking" in made and "named_fit" not in made and "regression" not in made:
        raise ValueError("This ranking has no fit to report. Give the data instead.")
    reading = Reading(next(iter(made.values())).data, _unit(questions))
    return Source("the answer", "The data", reading, made, getattr(given, "conditions", None))


def _unit(questions: Questions) -> str | None:
    return questions.unit and names.UNITS.get(questions.unit.casefold(), questions.unit)


def idle_options(source: Source, questions: Questions, has_failures: bool) -> list[Note]:
    """A note for each option that was given, and has nothing to act on."""
    reading = source.reading
    reasons = dict(reading.idle)
    if not reading.columns:
        reasons = dict.fromkeys(READING.keys() - _OF_THE_TIMES, "the data are already read")
    if not reading.data._resolution and questions.resolution != 0:
        reasons |= dict.fromkeys(["resolution", "rounding"], "no failure has a recorded time")
    if reading.columns and not reading.data.n_dead_on_arrival:
        reasons["dead_on_arrival"] = "no failure has the age 0"
    if not questions.forecast and not reading.chart and reading.data._warranty == np.inf:
        reasons["warranty"] = "there is no forecast, and these data say where observation ended"
    if not has_failures:
        idle = ["model", "modes", "ranking", "criterion", "group", "covariate", "power_law"]
        reasons |= dict.fromkeys(idle, "no unit failed")
        if not (questions.at and questions.activation_energy is not None):
            why = Note(
                "with no failure, only {option.activation_energy} and {option.at} together carry a "
                "bound to service"
            )
            reasons |= dict.fromkeys(["at", "arrhenius", "activation_energy", "degrees"], why)
    return [
        Note("{name} has no effect: {why}.", name=named([name]), why=reasons[name])
        for name in questions.given(sorted(reasons))
    ]
