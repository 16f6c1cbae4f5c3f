"""How many of the units in service will fail in the next stretch of time, and which."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._answers.support import Support
from bathtub_stats._common.arguments import number_in, one_of
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import POSITIVE, UNIT, Domain
from bathtub_stats._data.after_failure import AFTER_FAILURE
from bathtub_stats._data.counting import oldest_age

from .counts import LARGEST_MEAN, Count
from .forecast_result import Forecast
from .outlook import mean_failures, merged, next_failures, outlook_of
from .units import Fleet, fleet_of

_UP_TO_INFINITY = Domain(closed=(False, True))
_MOMENT = 0.01  # of the ages in the data
# A forecast is too uncertain to act on if the number to expect, plus one, is not known within this
# factor (95%). Those that pass are out by a tenth on average: see docs/benchmarks.md.
_WIDEST = 3.5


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
    after_failure: str | None = None,
    replace_at: float | None = None,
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
    after_failure: str | None = None,
    replace_at: float | None = None,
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
    after_failure: str | None = None,
    replace_at: float | None = None,
) -> Forecast:
    """Forecast the number of failures within some time, with a prediction interval.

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
        Nothing counts once a row would be past this age, as after a warranty; a replacement does
        not start it again. By default, the warranty with which the data were read.
    starts : array_like, optional
        The time from now at which each row enters service, as a later shipment does.
    after_failure : {"remove", "renew", "minimal"}, optional
        A failed unit is gone; or is replaced by a new one; or is repaired to as old as it was. By
        default, as in the data: the first, unless they are a log of repairs. Under imperfect
        repair the log's own units start from their effective ages, and any given `ages` are those
        of units that have had no repair.
    replace_at : float, optional
        The age at which a unit is replaced by a new one, failed or not. Older units are replaced
        at once.

    Returns
    -------
    Forecast
        With `expected`, `low`, `high`, `planned`, `n`, `risks`, `supported`, `caveat` and
        ``spares(service_level)``.

    See Also
    --------
    renewal_function : The mean number of renewals of one new unit.
    report : A table with each unit's risk and remaining life.

    References
    ----------
    .. [1] L. A. Escobar and W. Q. Meeker, "Statistical prediction based on censored life data",
       Technometrics, 41, 1999.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> fleet = bs.forecast(life, 100, ages=[0, 100, 500], counts=[200, 300, 50])
    >>> round(fleet.expected, 1), fleet.low, fleet.high
    (14.2, 7, 22)
    >>> fleet = bs.forecast(life, 2000, ages=[0], counts=[50], after_failure="renew")
    >>> round(fleet.expected), fleet.spares(0.95)
    (95, 103)
    """
    horizons = _horizons(horizon)
    level = number_in("confidence_level", confidence_level, UNIT)
    fleet = fleet_of(life, ages, counts, conditions, starts)
    fleet = _with_process(fleet, after_failure, replace_at)
    service = fleet.counted_time(horizons, _limit(life, limit))
    first = next_failures(fleet, service)
    outlook = outlook_of(fleet, horizons, service, first)
    in_all = fleet.units @ outlook.risks
    in_period = np.diff(in_all, prepend=0)
    support = _support(fleet, service[:, -1], outlook.risks[:, -1])
    support = support.beside(_support_of_width(outlook.drawn, support))
    low, high = np.maximum.accumulate(_interval(outlook.in_all, in_all, level, fleet), axis=1)
    period_low, period_high = _interval(outlook.in_period, in_period, level, fleet)

    def as_given(values: Array) -> Any:
        return values if np.ndim(horizon) else values.item()

    return Forecast(
        expected=as_given(in_all),
        low=as_given(low * (not support.is_bound)),
        high=as_given(high),
        n=round(fleet.units.sum()),
        horizon=as_given(horizons),
        confidence_level=level,
        supported=support.supported,
        caveat=support.caveat,
        risks=outlook.risks if np.ndim(horizon) else outlook.risks[:, 0],
        planned=as_given(outlook.planned),
        after_failure=next(name for name, after in AFTER_FAILURE.items() if after is fleet.after),
        replace_at=replace_at,
        replaced_at_once=round(fleet.units @ ((fleet.ages >= fleet.replace_at) & service.any(1))),
        _periods=(in_period, period_low * (not support.is_bound), period_high),
        _demand=list(map(tuple, outlook.demand)),
        _next_risks=first,
        _of_repairs=fleet.after.keeps_age,
        _is_bound=support.is_bound,
    )


def _with_process(fleet: Fleet, after_failure: str | None, replace_at: float | None) -> Fleet:
    if after_failure is not None:
        after = AFTER_FAILURE[one_of("after_failure", after_failure, AFTER_FAILURE)]
        if after.kijima and not fleet.after.kijima:
            template = "Only a fit to a log of imperfect repairs knows how much one restores."
            raise ValueError(Note(template, remedies=[Note("Read the log with {option.repairs}.")]))
        fleet = fleet if after.kijima else fleet._replace(after=after)
    if replace_at is not None:
        fleet = fleet._replace(replace_at=number_in("replace_at", replace_at, _UP_TO_INFINITY))
    return fleet


def _limit(life: Any, limit: float | None) -> float:
    if limit is not None:
        return number_in("limit", limit, _UP_TO_INFINITY)
    return getattr(getattr(life, "data", None), "_warranty", np.inf)


@quiet
def with_renewals(life: Any, horizon: float, limit: float | None, **units: Any) -> float:
    """The failures to expect if each failed unit were replaced, with no interval."""
    fleet = _with_process(fleet_of(life, **units), "renew", None)
    horizons = np.array([horizon])
    service = fleet.counted_time(horizons, _limit(life, limit))
    return float(mean_failures(fleet, horizons, service)[0])


@quiet
def present_rates(life: Any) -> Array:
    """Draws of the mean rate of repairs of a log's units, at their present ages."""
    fleet = _with_process(fleet_of(life), "minimal", None)
    service = np.full((fleet.ages.size, 1), _MOMENT * oldest_age(life.data))
    sizes, drawn = merged(fleet, service, next_failures(fleet, service))
    return sizes @ drawn[0] / (fleet.units @ service[:, 0])


def _horizons(horizon: Any) -> Array:
    given = horizon if np.ndim(horizon) else [horizon]
    horizons = np.array([number_in("horizon", value, POSITIVE) for value in given])
    if not horizons.size or np.any(np.diff(horizons) <= 0):
        raise ValueError(f"The horizons must increase, as in [1, 2, 3]; not {horizons.tolist()}.")
    return horizons


def _support(fleet: Fleet, lengths: Array, risks: Array) -> Support:
    """Of the units up to any planned replacement, and of the new ones that take their place."""
    supports = []
    failures = []
    is_repaired = fleet.after.keeps_age
    own_time = np.minimum(lengths, np.maximum(fleet.replace_at - fleet.ages, 0))
    for part in fleet.running_parts():
        rows = part.rows
        units = fleet.units[rows]
        support = part.support(rows, fleet.ages[rows], own_time[rows], units, is_repaired)
        if fleet.replace_at < np.inf and not own_time[rows].any():
            new_time = np.minimum(lengths[rows], fleet.replace_at)
            support = part.as_new().support(rows, 0 * new_time, new_time, units, is_repaired)
        supports.append(support)
        failures.append(units @ risks[rows])
    return Support.of_parts(supports, failures)


def _support_of_width(expected: Array, of_ages: Support) -> Support:
    """`expected` has the failures to expect under each draw."""
    low, high = np.quantile(expected, [0.025, 0.975])
    if high + 1 <= _WIDEST * (low + 1) or not of_ages.supported:
        return Support()
    reason = Note(
        "It is too uncertain to act on: the data allow from {low} to {high} on average.",
        low=rounded(low, 2),
        high=rounded(high, 2),
    )
    return Support.refused(reason)


def _interval(counts: list[Count], expected: Array, level: float, fleet: Fleet) -> Array:
    """The two ends, at each horizon. From data, they hold the estimate, which is one life's."""
    tails = (1 - level) / 2, (1 + level) / 2
    low, high = np.array([[count.quantile(tail) for count in counts] for tail in tails])
    if max(high.max(), expected.max()) > LARGEST_MEAN / 2:
        raise ValueError(
            "This model puts no upper limit on the repairs within the horizon. Use the average of "
            "the models, or a shorter horizon."
        )
    if not fleet.is_known:
        low = np.minimum(low, np.floor(np.maximum(expected, 0)))
        high = np.maximum(high, np.ceil(expected - 1e-9))
    return np.array([low, high], int)
