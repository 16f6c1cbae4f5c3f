"""Observation that ends where a warranty does."""

import numpy as np
from scipy import stats

from bathtub_stats._common.digits import counted
from bathtub_stats._common.notes import Age, Note

from .counting import failures_in, units_of
from .life_data import LifeData
from .rounding import SLACK

LATE_RETURNS = "late returns"  # the kind of that note
_ABRUPT = 1e-6  # the chance of no later return at the last rate; under it, the returns have stopped
_LAST_PART = 0.75  # of the ages with returns: from there on, they give that rate


def under_warranty(data: LifeData, warranty: float) -> LifeData:
    """Every unit that outlived the warranty counts as running at its end."""
    if data.repairs:  # each row of a log says until when it was observed
        return data
    end = warranty * (1 + SLACK)
    is_late = data.failed & (data.upper > end) & (data.lower >= warranty * (1 - SLACK))
    is_past = is_late | (~data.failed & (data.lower > end))
    if not is_past.any():
        return _with(data, _warranty=warranty, _plan=data._plan)
    columns = dict(
        lower=np.where(is_past, warranty, data.lower),
        upper=np.where(is_past, np.inf, data.upper),
        entry=np.minimum(data.entry, warranty),
        cutoff=np.where(is_past, np.inf, data.cutoff),
        modes=None if data.modes is None else np.where(is_past, np.array(None), data.modes),
    )
    return _with(data, **columns, _warranty=warranty, _late_returns=data.counts * is_late)


def _with(data: LifeData, **columns: object) -> LifeData:
    changed = data._replace(**columns)
    changed._index = data._index
    return changed


def late_returns(data: LifeData) -> list[Note]:
    late = 0 if data._late_returns is None else int(data._late_returns.sum())
    if not late:
        return []
    note = Note(
        "{returns} came after the warranty's end at {end}, beside {others:,.0f} within it. That "
        "suggests a delay between shipment and sale, which makes the units younger than their "
        "ages here, and a forecast too low. Those units count as running at {end}.",
        kind=LATE_RETURNS,
        returns=counted(late, "return"),
        end=Age(f"{data._warranty:g}"),
        others=failures_in(data),
    )
    return [note]


def end_of_returns(data: LifeData) -> float | None:
    """The age at which the returns of a chart stop short, though its old shipments go on."""
    units = units_of(data)
    returned = data.failed & (units > 0)
    if not returned.any():
        return None
    last = data.upper[returned].max()
    start = np.floor(_LAST_PART * last)
    before, after = (
        units @ np.clip(data.times - low, 0, high - low)
        for low, high in ((start, last), (last, np.inf))
    )
    recent = units @ (returned & (data.upper > start))
    is_abrupt = stats.binom.pmf(0, recent, after / (before + after)) < _ABRUPT
    return float(last) if is_abrupt else None
