"""How many of the units in service will fail in the next stretch of time."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._ageing.ensemble import Ensemble
from .._arguments import number_in
from .._data.columns import as_counts, as_times, check_aligned, check_lengths, reject
from .._data.risk import tally
from .._distributions.life import as_life
from .._fitting.binning import bin_edges
from .._inference.answer import Answer
from .._inference.result import Estimated
from .._numerics import Array, quiet
from .._numerics.domain import POSITIVE, UNIT
from .._report import chance, rounded

_GROUPS = 300  # of ages: more would change a count's spread by less than a part in a thousand
_REPEATS = 10  # simulated fleets for each draw
_MOSTLY = 0.1  # of the expected failures: if more fall past the data, the models made the forecast
_TAIL = 1e-12


@dataclass(frozen=True)
class Forecast:
    """`low` and `high` bound the number of failures among `n` units, and both are included."""

    expected: float
    low: int
    high: int
    n: int
    horizon: float
    confidence_level: float
    supported: bool = True
    caveat: str | None = None

    def __str__(self) -> str:
        numbers = (
            f"Of {self.n:,} units, {rounded(self.expected)} are expected to fail in the next "
            f"{self.horizon:g}: {self.low:,} to {self.high:,} at {100 * self.confidence_level:g}%."
        )
        return numbers if self.supported else f"Not supported by the data: {self.caveat} {numbers}"


@quiet
def forecast(
    life: Any,
    horizon: float,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    *,
    confidence_level: float = 0.95,
) -> Forecast:
    """The number of units that will fail within `horizon`, with a prediction interval.

    A unit fails once at most: replacements are not counted.

    Parameters
    ----------
    life : frozen continuous distribution, fit or average
        From a fit or an average, the interval includes what is not known of the life.
    horizon : float
    ages : array_like, optional
        The present age of each unit. By default, the running units of the fit's data.
    counts : array_like of int, optional
        How many units have each of the `ages`.
    confidence_level : float

    Returns
    -------
    Forecast
        With `expected`, `low`, `high`, `n`, `supported` and `caveat`.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> print(bs.forecast(life, 100, ages=[0, 100, 500], counts=[200, 300, 50]))
    Of 550 units, 14.2 are expected to fail in the next 100: 7 to 22 at 95%.
    """
    horizon = number_in("horizon", horizon, POSITIVE)
    level = number_in("confidence_level", confidence_level, UNIT)
    ensemble = Ensemble(life) if isinstance(life, Answer) else None
    view, tails = (
        ensemble.typical if ensemble else as_life(life),
        [(1 - level) / 2, (1 + level) / 2],
    )
    times, units = _fleet(life, ages, counts)
    if not ensemble:
        reject(view.cumhazard(times) == np.inf, "no unit of this life reaches the age {:g}.", times)
    times, units = tally(times, units)
    starts = np.unique(np.searchsorted(times, bin_edges(times, _GROUPS)))
    starts = starts[starts < times.size]
    sizes = np.add.reduceat(units, starts).astype(np.int64)
    chances = -np.expm1(-view.gained(times, horizon))
    expected, n = float(units @ chances), int(sizes.sum())
    if not ensemble:
        low, high = _count_quantiles(sizes, np.add.reduceat(units * chances, starts) / sizes, tails)
        return Forecast(expected, low, high, n, horizon, level)

    middles = np.add.reduceat(units * times, starts) / sizes
    each = -np.expm1(-ensemble.gained(middles, horizon))
    fleets = np.random.default_rng(0).binomial(sizes[:, None], each, (_REPEATS, *each.shape))
    low, high = map(int, np.quantile(fleets.sum(axis=1), tails, method="inverted_cdf"))
    overall = float(sizes @ each.mean(axis=1))
    inside = -np.expm1(-ensemble.gained(middles, np.clip(ensemble.end - middles, 0, horizon)))
    beyond, caveat = 1 - sizes @ inside.mean(axis=1) / overall, None
    if beyond > _MOSTLY:
        caveat = f"they end at {ensemble.end:g}, and {chance(beyond)} of these failures come later."
    expected = expected if isinstance(life, Estimated) else overall
    return Forecast(expected, low, high, n, horizon, level, caveat is None, caveat)


def _fleet(life: Any, ages: ArrayLike | None, counts: ArrayLike | None) -> tuple[Array, Array]:
    if ages is not None:
        check_aligned(ages=ages, counts=counts)
        times = as_times(np.atleast_1d(ages) if np.isscalar(ages) else ages, "ages")
        units = np.ones(times.size) if counts is None else as_counts(counts, "counts")
        check_lengths(ages=times, counts=units)
    elif counts is not None:
        raise ValueError("counts needs ages, one for each count. New units have the age 0.")
    elif isinstance(life, Answer) and life._own_units:
        running = ~life.data.failed & (life.data._units > 0)
        times, units = life.data.lower[running], life.data.counts[running]
    else:
        raise ValueError("This life has no running units of its own. Give their ages=.")
    if not units.sum():
        raise ValueError("There are no running units to forecast. Give their ages= and counts=.")
    return times, units


def _count_quantiles(sizes: Array, chances: Array, levels: list[float]) -> list[int]:
    """Of a sum of binomial counts, by convolving their probabilities."""
    laws = [stats.binom(size, min(chance, 1.0)) for size, chance in zip(sizes, chances)]
    ranges = [np.arange(law.ppf(_TAIL), law.isf(_TAIL) + 1) for law in laws]
    cdf = np.cumsum(reduce(np.convolve, (law.pmf(k) for law, k in zip(laws, ranges))))
    return [int(sum(k[0] for k in ranges) + np.sum(cdf < level)) for level in levels]
