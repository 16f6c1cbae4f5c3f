"""The one place that imports matplotlib."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.notes import LIBRARY, Note, Wording
from bathtub_stats._common.text import one_line
from bathtub_stats._data.life_data import LifeData

from ._fonts import find_fonts

DATA_COLOUR = "0.3"
AGE = Note("age{in_unit}")
_SHIELD = " "  # matplotlib leaves out of a legend any label that starts with an underscore
_LETTERS_PER_INCH = 15  # of a legend
_HANDLE = 7  # the width of an entry's sample and margins, in letters


class Labelling(NamedTuple):
    wording: Wording = LIBRARY
    answer_name: str | None = None  # for a single answer's curve, in place of its model's name


_LABELLING = ContextVar("labelling", default=Labelling())  # noqa: B039 (it is immutable)


def age_label(data: LifeData) -> Note:
    return AGE if data._has_true_ages else Note("time since the log began{in_unit}")


def hazard_age_label(answer: Any) -> Note:
    return Note("effective age{in_unit}") if getattr(answer, "_restoring", None) else AGE


def labelling() -> Labelling:
    return _LABELLING.get()


@contextmanager
def labelled_by(chosen: Labelling) -> Iterator[None]:
    """A report's plots have its unit and its names."""
    token = _LABELLING.set(chosen)
    try:
        yield
    finally:
        _LABELLING.reset(token)


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('Plots need matplotlib: pip install "bathtub_stats[plot]"') from error
    return pyplot


def axes(ax: Any) -> Any:
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def literal(text: str) -> str:
    """A note or a user's text, which matplotlib must not read as mathematics."""
    text = one_line(labelling().wording.render(text)).replace("$", r"\$")
    return _SHIELD + text if text.startswith("_") else text


def finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)  # ages of six digits would run into one another
    _, labels = ax.get_legend_handles_labels()
    if labels:
        # It stands above the axes, where it can cover no data.
        legend = ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.1,
            ncols=_columns_that_fit(labels, ax.get_position().width * ax.figure.get_figwidth()),
            columnspacing=1.0,
            handlelength=1.6,
            frameon=False,
            fontsize="small",
        )
        for text in legend.get_texts():
            text.set_text(text.get_text().removeprefix(_SHIELD))
    _write_ticks_in_full(ax)
    find_fonts(ax)
    return ax


def _write_ticks_in_full(ax: Any) -> None:
    """matplotlib would put a common factor, such as 1e-5, just where the legend stands."""
    from matplotlib import ticker

    for axis in ax.xaxis, ax.yaxis:
        if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
            axis.set_major_formatter(_in_full)


def _in_full(value: float, position: Any) -> str:
    digits = 6 if abs(value) > 1 else 9  # a survival can be very near 1
    return f"{value + 0:.{digits}g}".replace("e-0", "e-")


def _columns_that_fit(labels: list[str], inches: float) -> int:
    lengths = [len(label) + _HANDLE for label in labels]
    for count in range(len(labels), 1, -1):
        if sum(map(max, np.array_split(lengths, count))) <= inches * _LETTERS_PER_INCH:
            return count
    return 1


def picture_suffixes() -> list[str]:
    return [f".{name}" for name in pyplot().FigureCanvasBase.get_supported_filetypes()]


def set_limits(ax: Any, x: tuple[float, float], y: tuple[float, float]) -> None:
    """Widened, if need be, to keep showing what the axes had been set to show."""
    if not ax.get_autoscalex_on():
        x = min(*x, *ax.get_xlim()), max(*x, *ax.get_xlim())
    if not ax.get_autoscaley_on():
        y = min(*y, *ax.get_ylim()), max(*y, *ax.get_ylim())
    ax.set(xlim=x, ylim=y)


def label_log_axis(axis: Any) -> None:
    """A few round numbers, in place of matplotlib's minor labels, which run into one another."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(4))
    else:
        steps = (1, 2, 5) if high < 200 * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=7))
    axis.set_major_formatter(_in_full)
    axis.set_minor_formatter(ticker.NullFormatter())
