"""How many of the units in service will fail in the next stretch of time, and which."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._answers.fleet import Subfleet
from bathtub_stats._answers.support import Support
from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Age, Note, as_sentence, joined
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import POSITIVE, UNIT, Domain
from bathtub_stats._common.text import InWords, Table
from bathtub_stats._data.columns import reject
from bathtub_stats._data.counting import oldest_age

from .units import Fleet, fleet_of, risks_of

_GROUPS = 300  # of rows with like risks: more would change a count's spread by very little
_FEW_PARTS = 10  # of a fleet, each with its own life: more share those groups
_MOST_FLEETS = 10_000  # that are simulated
_MOST_COUNTS = 3_000_000  # binomial ones, in all those fleets
_LARGEST_MEAN = 1e15  # of a Poisson count that numpy can draw
_MOMENT = 0.01  # of the ages in the data
_TAIL = 1e-12

Mean = TypeVar("Mean")
Count = TypeVar("Count")


@dataclass(frozen=True, repr=False)
class Forecast(InWords, Generic[Mean, Count]):
    """The result of `forecast`. With several horizons the numbers are arrays, and cumulative.

    Attributes
    ----------
    expected : float
        The number of failures to expect.
    low, high : int
        The prediction interval; both ends are included.
    risks : ndarray
        For a unit of each row, in the rows' order, the chance of failing within the horizon; with
        several horizons, a column for each. A row of the data that has already failed has 0. Under
        minimal repair, the number of repairs to expect of that unit.
    supported : bool
        False if the data cannot support the forecast.
    caveat : str or None
        How much of it is extrapolated to ages or conditions beyond the data.
    n : int
        The number of units.
    horizon : float or ndarray
        The times within which failures are counted.
    confidence_level : float
        The level of the prediction interval.

    See Also
    --------
    bathtub_stats.forecast : The function that returns it.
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
    _of_repairs: bool = field(default=False, repr=False)
    _is_bound: bool = field(default=False, repr=False)  # `expected` is then the most to expect

    def _table(self: "Forecast") -> Table:
        def cells(mean: float, low: float, high: float) -> list[str]:
            return [rounded(abs(mean)), f"{abs(low):,.0f} to {abs(high):,.0f}"]

        periods = map(cells, *self._periods)
        totals = map(cells, self.expected, self.low, self.high)
        rows = [
            [f"{h:g}", *period, *total] for h, period, total in zip(self.horizon, periods, totals)
        ]
        level = f"{100 * self.confidence_level:g}% interval"
        header = Note("up to{in_unit}"), "in the period", level, "in all", level
        return Table(f"Failures to expect of {self.n:,} units", header, rows, ">>>>>")

    def _in_words(self, expected: float) -> str:
        return f"at most {rounded(expected)}" if self._is_bound else rounded(expected)

    def _doubt(self) -> str:
        verdict = "" if self.supported else "This forecast is not supported by the data."
        return joined([verdict, as_sentence(self.caveat)])

    def _sentence(self: "Forecast") -> Note:
        """Of one horizon."""
        numbers = Note(
            "Expect {expected} {what} among {units} in the next {horizon} ({percent:g}% interval: "
            "{low:,} to {high:,}).",
            what="repairs" if self._of_repairs else "failures",
            units=counted(self.n, "unit"),
            expected=self._in_words(self.expected),
            horizon=Age(f"{self.horizon:g}"),
            low=self.low,
            high=self.high,
            percent=100 * self.confidence_level,
        )
        return joined([numbers, self._doubt()])

    def __str__(self: "Forecast") -> str:
        if not np.ndim(self.horizon):
            return self._sentence()
        return self._table()._replace(notes=[*filter(None, [self._doubt()])]).text()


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
    """Forecast the number of failures within some time, with a prediction interval.

    A unit fails once at most: replacements are not counted. But if the life was fitted to a log of
    minimal repairs, each unit goes on, and every failure counts.

    Parameters
    ----------
    life : frozen continuous distribution, answer, regression or groups
        From data, the interval includes what is not known of the life. One failure mode gives the
        failures by that mode, while the others compete.
    horizon : float, or increasing floats
        The time from now within which failures are counted.
    ages : array_like, optional
        The present age of each unit. By default, the running units of the data, each row counted as
        often as its count and its weight say.
    counts : array_like of int, optional
        How many units have each of the `ages`.
    confidence_level : float, default: 0.95
        The level of the interval.
    conditions : frame or dict of columns, optional
        With `ages`: each row's covariates for a regression, its label for groups, or its unit for
        the average of a log. None is a new group or unit.
    limit : float, optional
        Failures past this age do not count, as after a warranty.
    starts : array_like, optional
        The time from now at which each row enters service, as a later shipment does.

    Returns
    -------
    Forecast
        With `expected`, `low`, `high`, `n`, `risks`, `supported` and `caveat`.

    See Also
    --------
    report : A table with each unit's risk and remaining life.

    References
    ----------
    .. [1] L. A. Escobar and W. Q. Meeker, "Statistical prediction based on censored life data",
       Technometrics, 41, 1999.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> print(bs.forecast(life, 100, ages=[0, 100, 500], counts=[200, 300, 50]))
    Expect 14.2 failures among 550 units in the next 100 (95% interval: 7 to 22).
    """
    horizons = _horizons(horizon)
    level = number_in("confidence_level", confidence_level, UNIT)
    oldest = np.inf if limit is None else number_in("limit", limit, Domain(closed=(False, True)))
    fleet = fleet_of(life, ages, counts, conditions, starts)
    service = fleet.counted_time(horizons, oldest)
    risks = risks_of(fleet, service)
    reject(
        np.isinf(risks[:, -1]),
        "this model's life ends within the horizon, so a unit that is repaired would fail without "
        "end. Use the average of the models, or a shorter horizon.",
    )
    parts = fleet.running_parts()
    support = _support(fleet, parts, service[:, -1], risks[:, -1])
    in_all = fleet.units @ risks
    expected = np.array([in_all, np.diff(in_all, prepend=0)])
    low, high = _prediction_interval(fleet, parts, service, risks, level, expected)
    if support.is_bound:
        low = np.zeros_like(low)

    def as_given(values: Array) -> Any:
        return values if np.ndim(horizon) else values.item()

    return Forecast(
        expected=as_given(in_all),
        low=as_given(low[0]),
        high=as_given(high[0]),
        n=round(fleet.units.sum()),
        horizon=as_given(horizons),
        confidence_level=level,
        supported=support.supported,
        caveat=support.caveat,
        risks=risks if np.ndim(horizon) else risks[:, 0],
        _periods=(expected[1], low[1], high[1]),
        _of_repairs=fleet.is_repaired,
        _is_bound=support.is_bound,
    )


@quiet
def present_rates(life: Any) -> Array:
    """Draws of the mean rate of repairs of a log's units, at their present ages."""
    fleet = fleet_of(life)
    service = np.full((fleet.ages.size, 1), _MOMENT * oldest_age(life.data))
    risks = risks_of(fleet, service)
    merged = (_merged_rows(part, fleet, service, risks, _GROUPS) for part in fleet.parts)
    repairs = sum(sizes @ drawn[0] for sizes, drawn in merged)
    return repairs / (fleet.units @ service[:, 0])


def _horizons(horizon: Any) -> Array:
    given = horizon if np.ndim(horizon) else [horizon]
    horizons = np.array([number_in("horizon", value, POSITIVE) for value in given])
    if not horizons.size or np.any(np.diff(horizons) <= 0):
        raise ValueError(f"The horizons must increase, as in [1, 2, 3]; not {horizons.tolist()}.")
    return horizons


def _support(fleet: Fleet, parts: list[Subfleet], lengths: Array, risks: Array) -> Support:
    supports = []
    failures = []
    for part in parts:
        rows = part.rows
        supports.append(part.support(rows, fleet.ages[rows], lengths[rows], fleet.units[rows]))
        failures.append(fleet.units[rows] @ risks[rows])
    return Support.of_parts(supports, failures)


def _prediction_interval(
    fleet: Fleet, parts: list[Subfleet], service: Array, risks: Array, level: float, expected: Array
) -> tuple[Array, Array]:
    """Each end has a row for the failures up to each horizon, and one for those in each period."""
    most = _GROUPS if len(parts) <= _FEW_PARTS else max(_GROUPS // len(parts), 2)
    each_size, chances = zip(*(_merged_rows(part, fleet, service, risks, most) for part in parts))
    sizes = np.concatenate(each_size)
    in_all = np.concatenate(chances, axis=1)
    in_period = np.diff(in_all, axis=0, prepend=0)
    tails = [(1 - level) / 2, (1 + level) / 2]
    if in_all.shape[-1] == 1:  # a known law
        ends = [
            [_exact(sizes, by_group[:, 0], tails) for by_group in kind]
            for kind in (in_all, in_period)
        ]
        low, high = np.moveaxis(np.array(ends), -1, 0)
        return low, high
    counts = (
        _repairs(sizes, in_period) if fleet.is_repaired else _simulated(sizes, in_all, in_period)
    )
    low, high = np.quantile(counts, tails, axis=-1, method="inverted_cdf")
    if max(high.max(), expected.max()) > _LARGEST_MEAN / 2:
        raise ValueError(
            "This model puts no upper limit on the repairs within the horizon. Use the average of "
            "the models, or a shorter horizon."
        )
    low = np.minimum(low, np.floor(np.maximum(expected, 0)))
    high = np.maximum(high, np.ceil(expected - 1e-9))
    return low.astype(int), high.astype(int)


def _merged_rows(
    part: Subfleet, fleet: Fleet, service: Array, risks: Array, most: int
) -> tuple[Array, Array]:
    """Rows with like risks as one: each group's units; and chances by horizon, group and draw."""
    rows = part.rows[np.lexsort((fleet.ages[part.rows], risks[part.rows, -1]))]
    units = fleet.units[rows]
    firsts = np.arange(rows.size)
    if rows.size > most:  # even in a blend of the failures and the units
        totals = np.cumsum([units * risks[rows, -1], units], axis=1)
        place = np.mean(totals / np.maximum(totals[:, -1:], 1e-300), axis=0)
        firsts = np.flatnonzero(np.diff(np.ceil(place * most), prepend=-1))
    sizes = np.ceil(np.add.reduceat(units, firsts) - 1e-9).clip(1)  # weights can be fractions
    means = (np.add.reduceat(units[:, None] * risks[rows], firsts) / sizes[:, None]).T[..., None]
    # One row of each group shows how its chances move from draw to draw.
    middle = rows[(firsts + np.append(firsts[1:], rows.size) - 1) // 2]
    ages = fleet.ages[middle]
    drawn = np.array([part.drawn_risks(middle, ages, lengths) for lengths in service[middle].T])
    at_middle = risks[middle].T[..., None]
    scaled = np.where(at_middle > 0, drawn * (means / at_middle), np.maximum(drawn, means))
    scaled = scaled * part.scatter(rows, units * risks[rows, -1], units, firsts)
    return sizes.astype(np.int64), np.maximum.accumulate(
        np.fmin(scaled, _LARGEST_MEAN if fleet.is_repaired else 1)
    )


def _simulated(sizes: Array, in_all: Array, in_period: Array) -> Array:
    """[up to each horizon or within each period, horizon, simulated fleet]."""
    repeats = max(min(_MOST_FLEETS // in_all.shape[-1], _MOST_COUNTS // in_all.size), 2)
    rng = np.random.default_rng(0)
    left = np.broadcast_to(sizes[:, None], (repeats, *in_all.shape[1:]))
    failures = []
    for step, total in zip(in_period, in_all):
        failed = rng.binomial(left, np.fmin(step / (1 - total + step), 1))
        left = left - failed
        failures.append(failed.sum(axis=1).ravel())
    return np.array([np.cumsum(failures, axis=0), failures])


def _repairs(sizes: Array, in_period: Array) -> Array:
    """The same, where the failures in each period are a Poisson count."""
    means = np.fmin(np.einsum("g,hgd->hd", sizes, in_period), _LARGEST_MEAN)
    repeats = max(_MOST_FLEETS // means.shape[-1], 2)
    failures = np.random.default_rng(0).poisson(np.tile(means, repeats))
    return np.array([np.cumsum(failures, axis=0), failures])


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
