"""The one place that imports matplotlib."""

from pathlib import Path
from typing import Any

from .._common.text import one_line

DATA_COLOUR = "0.3"
_SHIELD = " "  # matplotlib leaves out of a legend any label that starts with an underscore


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install 'bathtub_stats[plot]'") from error
    return pyplot


def axes(ax: Any) -> Any:
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return _SHIELD * text.startswith("_") + one_line(text).replace("$", r"\$")


def finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=5)  # ages of six digits would run into one another
    if count := len(ax.get_legend_handles_labels()[0]):
        legend = ax.legend(frameon=False, fontsize="small", loc="best", ncols=1 + count // 9)
        for text in legend.get_texts():
            text.set_text(text.get_text().removeprefix(_SHIELD))
    return ax


def check_picture_path(path: str) -> None:
    """Refuse before any long work what `savefig` would refuse after it."""
    formats = pyplot().FigureCanvasBase.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in formats:
        raise ValueError(f"The name {path!r} must end in one of .{', .'.join(formats)}.")
    if not Path(path).parent.is_dir():
        raise ValueError(f"The folder for {path!r} does not exist.")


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
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
