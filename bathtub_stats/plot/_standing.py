"""Each member's failure rate against the typical member's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bathtub_stats._answers.hierarchy.variation import Standing

from ._canvas import DATA_COLOUR, axes, finish, label_log_axis, literal

_MOST_SHOWN = 30


def standing(of_members: Standing, names: Sequence[str], members: str, *, ax: Any = None) -> Any:
    """With its interval, the worst first."""
    shown = of_members.worst(_MOST_SHOWN)
    ratio, low, high = (column[shown] for column in of_members[:3])
    places = np.arange(len(shown))
    ax = axes(ax)
    ax.axvline(1, color=DATA_COLOUR, linestyle=":", linewidth=1)
    colours = np.where(low > 1, "C3", "C0")
    ax.hlines(places, low, high, colors=colours, linewidth=1.2)
    ax.scatter(ratio, places, s=14, c=colours, zorder=3)
    ax.set(xscale="log", ylim=(places.size - 0.4, -0.6))
    labels = [literal(names[member]) for member in shown]
    ax.set_yticks(places, labels, fontsize="x-small" if places.size > 15 else "small")
    label_log_axis(ax.xaxis)
    which = members if places.size == len(names) else f"the worst {places.size} of {len(names):,}"
    return finish(ax, "failure rate over the typical one", which)
