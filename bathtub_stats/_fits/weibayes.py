"""A bound on the life from a test with no failure, or very few."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from .._arguments import number_in
from .._constructions.families import lifetime_model
from .._data.columns import as_times
from .._data.life_data import LifeData, as_life_data
from .._data.risk import require_right_censored
from .._fitting.model import checked_values
from .._frozen import FrozenLifetime
from .._numerics import quiet
from .._numerics.domain import UNIT
from .._report import listed, rounded

_REACH = 200.0  # in log scale, either side of the longest time: far enough for a shape of 0.05


@dataclass(frozen=True)
class LifeBound:
    """`distribution` has the least `scale` that the data allow, so its lives are lower bounds."""

    scale: float
    distribution: FrozenLifetime
    confidence_level: float
    data: LifeData

    def __str__(self) -> str:
        life = self.distribution
        assumed = [f"{name} = {value:g}" for name, value in life.kwds.items() if name != "scale"]
        return (
            f"From {self.data}: if the life is {life.dist.name}"
            + f" with {listed(assumed)}" * bool(assumed)
            + f", then at {100 * self.confidence_level:g}% its scale is at least {self.scale:.6g}, "
            f"and its B10 life at least {rounded(life.ppf(0.1))}. The data do not test that shape."
        )


@quiet
def weibayes(
    data: Any,
    shape: float | Mapping[str, float],
    failed: ArrayLike | None = None,
    *,
    dist: Any = stats.weibull_min,
    confidence_level: float = 0.95,
) -> LifeBound:
    """A one-sided bound on the life, for a shape that you assume, when few units or none failed.

    It is the scale at which so few failures would have the chance ``1 - confidence_level``. With
    no failure that is exact; with some, it takes their count to be Poisson (Nelson 1985).

    Parameters
    ----------
    data, failed
        As in `censored_fit`, except that plain times with no `failed` are running units.
    shape : float or dict
        The family's one shape, or all its shapes by name.
    dist : scipy.stats.rv_continuous
    confidence_level : float

    Returns
    -------
    LifeBound
        With `scale` and the frozen `distribution`.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> round(bs.weibayes([400, 500, 650, 800], shape=2).scale, 3)
    701.094
    """
    model, level = lifetime_model(dist), number_in("confidence_level", confidence_level, UNIT)
    given = dict(shape) if isinstance(shape, Mapping) else dict(zip(model._domains, [shape]))
    if set(given) != set(model._domains):
        raise ValueError(f"shape must be a dict with every shape of {model.name}: {dist.shapes}.")
    shapes = checked_values(model, {name: given[name] for name in model._domains})
    if failed is None and not isinstance(data, LifeData | stats.CensoredData):
        data = as_times(data, "times")
        failed = np.zeros(data.size, bool)
    sample = as_life_data(data, failed)
    require_right_censored(sample, "Weibayes", late_entry=True)
    watched = sample._rows((sample._units > 0) & (sample.lower > sample.entry))
    if not watched.lower.size:
        raise ValueError("No unit has run for any time, so the data bound nothing.")
    most = special.gammaincinv(watched._units @ watched.failed + 1, level)
    ages, values = np.array([watched.entry, watched.lower]), [*map(np.float64, shapes.values())]

    def excess(log_ratio: float) -> float:
        before, after = model._log_survival(ages / watched._end / np.exp(log_ratio), values)
        return np.fmin(watched._units @ (before - after), 1e300) - most

    if not excess(-_REACH) > 0 > excess(_REACH):
        raise ValueError(f"With these shapes of {model.name}, the data rule out no scale.")
    scale = float(watched._end * np.exp(optimize.bisect(excess, -_REACH, _REACH, xtol=1e-13)))
    return LifeBound(scale, model.freeze(**shapes, scale=scale), level, sample)
