"""How many of the units in service will fail in the next stretch of time, and which."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._answers.seen import Support
from .._common.arguments import number_in
from .._common.digits import rounded
from .._common.text import Table
from .._data.columns import reject
from .._numerics import Array, quiet
from .._numerics.domain import POSITIVE, UNIT, Domain
from .fleet import Part, fleet_of

_GROUPS = 300  # of rows with like risks: more would change a count's spread by very little
_FLEETS = 10_000, 3_000_000  # simulated: at most so many, and so many groups in them all
_TAIL = 1e-12

Mean = TypeVar("Mean")
Count = TypeVar("Count")


@dataclass(frozen=True)
class Forecast(Generic[Mean, Count]):
    """The failures among `n` units. With several horizons the numbers are arrays, and cumulative.

    Attributes
    ----------
    expected : float
    low, high : int
        The prediction interval; both ends are included.
    risks : ndarray
        For a unit of each row, in the rows' order, the chance of failing within the horizon; with
        several horizons, a column for each. A row of the data that has already failed has 0.
    supported : bool
    caveat : str or None
        How much of the forecast rests on ages or conditions that the data did not see.
    """

    expected: Mean
    low: Count
    high: Count
    n: int
    horizon: Any
    confidence_level: float
    supported: bool = True
    caveat: str | None = None
    risks: Any = field(default=None, repr=False, compare=False)
    _periods: Any = field(default=None, repr=False, compare=False)  # expected, low and high in each

    def _table(self: "Forecast") -> Table:
        cells = (
            [[rounded(mean), f"{low:,.0f} to {high:,.0f}"] for mean, low, high in zip(*numbers)]
            for numbers in (self._periods, (self.expected, self.low, self.high))
        )
        rows = [[f"{h:g}", *period, *total] for h, period, total in zip(self.horizon, *cells)]
        level = f"{100 * self.confidence_level:g}% interval"
        header = "up to", "in the period", level, "in all", level
        return Table(f"Failures to expect of {self.n:,} units", header, rows, ">>>>>")

    def _doubt(self) -> str:
        if not self.supported:
            return f"Not supported by the data: {self.caveat}"
        return f"The data do not back all of this: {self.caveat}" * bool(self.caveat)

    def __str__(self: "Forecast") -> str:
        if np.ndim(self.horizon):
            return self._table()._replace(notes=[*filter(None, [self._doubt()])]).text()
        numbers = (
            f"Of {self.n:,} units, {rounded(self.expected)} are expected to fail in the next "
            f"{self.horizon:g}: {self.low:,} to {self.high:,} at {100 * self.confidence_level:g}%."
        )
        parts = [numbers, self._doubt()] if self.supported else [self._doubt(), numbers]
        return " ".join(parts).strip()


@overload
def forecast(
    life: Any,
    horizon: float,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    *,
    confidence_level: float = 0.95,
    conditions: Any = None,
    limit: float | None = None,
    starts: ArrayLike | None = None,
) -> Forecast[float, int]: ...
@overload
def forecast(
    life: Any,
    horizon: ArrayLike,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    *,
    confidence_level: float = 0.95,
    conditions: Any = None,
    limit: float | None = None,
    starts: ArrayLike | None = None,
) -> Forecast[Any, Any]: ...
@quiet
def forecast(
    life: Any,
    horizon: ArrayLike,
    ages: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    *,
    confidence_level: float = 0.95,
    conditions: Any = None,
    limit: float | None = None,
    starts: ArrayLike | None = None,
) -> Forecast:
    """The number of units that will fail within `horizon`, with a prediction interval.

    A unit fails once at most: replacements are not counted.

    Parameters
    ----------
    life : frozen continuous distribution, answer, regression or groups
        From data, the interval includes what is not known of the life.
    horizon : float, or increasing floats
    ages : array_like, optional
        The present age of each unit. By default, the running units of the data.
    counts : array_like of int, optional
        How many units have each of the `ages`.
    confidence_level : float
    conditions : frame or dict of columns, optional
        With `ages`: each row's covariates for a regression, or its label for groups; None is a
        new group.
    limit : float, optional
        Failures past this age do not count, as after a warranty.
    starts : array_like, optional
        The time from now at which each row enters service, as a later shipment does.

    Returns
    -------
    Forecast
        With `expected`, `low`, `high`, `n`, `risks`, `supported` and `caveat`.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> print(bs.forecast(life, 100, ages=[0, 100, 500], counts=[200, 300, 50]))
    Of 550 units, 14.2 are expected to fail in the next 100: 7 to 22 at 95%.
    """
    several = np.ndim(horizon) > 0
    given: Any = horizon if several else [horizon]
    horizons = np.array([number_in("horizon", value, POSITIVE) for value in given])
    if not horizons.size or np.any(np.diff(horizons) <= 0):
        raise ValueError(f"The horizons must increase, as in [1, 2, 3]; not {horizons.tolist()}.")
    level = number_in("confidence_level", confidence_level, UNIT)
    oldest = np.inf if limit is None else number_in("limit", limit, Domain(closed=(False, True)))
    now, units, delays, parts = fleet_of(life, ages, counts, conditions, starts)
    service = np.clip(horizons - delays[:, None], 0, np.maximum(oldest - now, 0)[:, None])
    risks = np.zeros(service.shape)
    for part in parts:
        if part.lives and part.lives.is_known:
            unreached = part.lives.typical.cumhazard(now) == np.inf
            reject(unreached, "no unit of this life reaches the age {:g}.", now)
        for column, lengths in enumerate(service[part.rows].T):
            rows, lengths = part.rows[lengths > 0], lengths[lengths > 0]
            risks[rows, column] = part.risks(rows, now[rows], lengths) if rows.size else 0
    parts = [
        own
        for part in parts
        if (own := part._replace(rows=part.rows[units[part.rows] > 0])).rows.size
    ]
    sizes, chances = zip(*(_grouped(part, now, service, units, risks) for part in parts))
    expected = np.array([units @ risks, np.diff(units @ risks, prepend=0)])
    low, high = _quantiles(np.concatenate(sizes), np.concatenate(chances, axis=1), level)
    if len(chances[0][0, 0]) > 1:
        low, high = np.minimum(low, np.floor(expected)), np.maximum(high, np.ceil(expected - 1e-9))
    low = low * (not getattr(life, "_bounds_only", None))
    supports = [
        p.support(p.rows, now[p.rows], now[p.rows] + service[p.rows, -1], units[p.rows])
        for p in parts
    ]
    supported, caveat, _ = _overall(supports, [units[p.rows] @ risks[p.rows, -1] for p in parts])
    found = expected[0], low[0].astype(int), high[0].astype(int), horizons
    mean, least, most, ends = (values if several else values.item() for values in found)
    periods = expected[1], low[1], high[1]
    risks = risks if several else risks[:, 0]
    return Forecast(
        mean, least, most, int(units.sum()), ends, level, supported, caveat, risks, periods
    )


def _overall(supports: list[Support], failures: list[float]) -> Support:
    if len(supports) == 1:
        return supports[0]
    share = float(
        np.average([found.unseen for found in supports], weights=np.add(failures, 1e-300))
    )
    return Support.of(
        share, f"{share:.0%} of this forecast rests on ages that its groups never reached."
    )


def _grouped(
    part: Part, now: Array, service: Array, units: Array, risks: Array
) -> tuple[Array, Array]:
    """Rows with like risks as one: each group's units; and chances by horizon, group and draw."""
    rows = part.rows[np.lexsort((now[part.rows], risks[part.rows, -1]))]
    firsts = np.arange(rows.size)
    if rows.size > _GROUPS:
        totals = (np.cumsum(values) for values in (units[rows] * risks[rows, -1], units[rows]))
        place = sum(total / (total[-1] or 1) for total in totals) / 2
        firsts = np.flatnonzero(np.diff(np.ceil(place * _GROUPS), prepend=-1))
    sizes = np.add.reduceat(units[rows], firsts)
    means = np.add.reduceat(units[rows, None] * risks[rows], firsts) / sizes[:, None]
    # One row of each group shows how its chances move from draw to draw.
    middle = rows[(firsts + np.append(firsts[1:], rows.size) - 1) // 2]
    each = np.array([part.chances(middle, now[middle], lengths) for lengths in service[middle].T])
    own, means = risks[middle].T[..., None], means.T[..., None]
    scaled = np.where(own > 0, each * (means / own), np.maximum(each, means))
    return sizes.astype(np.int64), np.maximum.accumulate(np.minimum(scaled, 1))


def _quantiles(sizes: Array, chances: Array, level: float) -> Array:
    """[low or high, up to each horizon or within each period, horizon]."""
    tails, steps = [(1 - level) / 2, (1 + level) / 2], np.diff(chances, axis=0, prepend=0)
    if chances.shape[-1] == 1:
        exact = [[_exact(sizes, own[:, 0], tails) for own in kind] for kind in (chances, steps)]
        return np.moveaxis(np.array(exact), -1, 0)
    repeats = max(min(_FLEETS[0] // chances.shape[-1], _FLEETS[1] // chances.size), 2)
    rng, failures = np.random.default_rng(0), []
    left = np.broadcast_to(sizes[:, None], (repeats, *chances.shape[1:]))
    for step, total in zip(steps, chances):
        failed = rng.binomial(left, np.fmin(step / (1 - total + step), 1))
        left = left - failed
        failures.append(failed.sum(axis=1).ravel())
    counts = np.array([np.cumsum(failures, axis=0), failures])
    return np.quantile(counts, tails, axis=-1, method="inverted_cdf")


def _exact(sizes: Array, chances: Array, levels: list[float]) -> list[int]:
    """The quantiles of a sum of binomial counts, by convolving their probabilities."""
    ranges = map(
        np.arange,
        stats.binom.ppf(_TAIL, sizes, chances),
        stats.binom.isf(_TAIL, sizes, chances) + 1,
    )
    counts = list(ranges)
    cdf = np.cumsum(reduce(np.convolve, map(stats.binom.pmf, counts, sizes, chances)))
    return [int(sum(k[0] for k in counts) + np.sum(cdf < level)) for level in levels]
