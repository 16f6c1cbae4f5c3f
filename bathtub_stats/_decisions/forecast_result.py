"""What `forecast` returns."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import counted, rounded
from bathtub_stats._common.notes import Age, Note, as_sentence, joined
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import InWords, Table
from bathtub_stats._data.after_failure import AFTER_FAILURE

from . import counts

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
        several horizons, a column for each. A row of the data that has already failed has 0. If a
        unit can fail again, or is replaced at some age, the number of failures to expect of it.
    planned : float
        The number of planned replacements to expect.
    replaced_at_once : int
        The units that are already past the age `replace_at`.
    after_failure : str
        What was taken to happen after each failure.
    replace_at : float or None
        The age of a planned replacement.
    supported : bool
        False if it is too uncertain to act on, if the data refute its model, or if one named model
        is carried far beyond the data.
    caveat : str or None
        Why not; or how much of it is extrapolated to ages or conditions beyond the data.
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
    planned: Mean = 0.0  # type: ignore[assignment]
    replaced_at_once: int = 0
    after_failure: str | None = None
    replace_at: float | None = None
    _demand: Any = field(default=None, repr=False, compare=False)  # its distribution, by horizon
    _next_risks: Any = field(default=None, repr=False, compare=False)  # the risks of a next failure
    _periods: Any = field(default=None, repr=False, compare=False)  # expected, low and high in each
    _of_repairs: bool = field(default=False, repr=False)
    _is_bound: bool = field(default=False, repr=False)  # `expected` is then the most to expect

    def spares(self, service_level: float = 0.95) -> Count:
        """Give the stock that covers the failures and the planned replacements.

        Parameters
        ----------
        service_level : float, default: 0.95
            The probability that the stock does not run out within the horizon. From data, it
            includes the uncertainty about the life.

        Returns
        -------
        int or ndarray
            The smallest such stock, for each horizon.

        See Also
        --------
        bathtub_stats.forecast : With ``after_failure="renew"``, a spare can fail in its turn.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> bs.forecast(stats.expon(scale=10), 20, [0], [5], after_failure="renew").spares(0.95)
        15
        """
        level = number_in("service_level", service_level, UNIT)
        if self._demand is None:
            raise ValueError("This forecast is from a version that gave no spares. Make it again.")
        stock = np.maximum.accumulate([counts.Count(*d).quantile(level) for d in self._demand])
        return stock if np.ndim(self.horizon) else stock.item()  # type: ignore[return-value]

    def _condition(self) -> str:
        """What follows the numbers in its sentence."""
        if self.after_failure is None:  # as 0.1 to 0.5 stored it
            return ""
        return f", if {AFTER_FAILURE[self.after_failure].assumption}"

    def _planned_in_words(self: "Forecast") -> str:
        if self.replace_at is None:
            return ""
        template = "Replacing units at an age of {age} takes {planned} more"
        if self.replaced_at_once:
            template += ", of which {now:,} are due at once"
        return Note(
            template + ".",
            age=Age(f"{self.replace_at:g}"),
            planned=rounded(np.ravel(self.planned)[-1]),
            now=self.replaced_at_once,
        )

    def _counted(self, expected: float, noun: str = "failure") -> str:
        noun = "repair" if self._of_repairs else noun
        return f"{self._in_words(expected)} {noun}" + "s" * (rounded(expected) != "1")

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
        return Table(
            f"Failures to expect of {self.n:,} units{self._condition()}", header, rows, ">>>>>"
        )

    def _in_words(self, expected: float) -> str:
        return f"at most {rounded(expected)}" if self._is_bound else rounded(expected)

    def _doubt(self) -> str:
        verdict = "" if self.supported else "This forecast is not supported by the data."
        return joined([verdict, as_sentence(self.caveat)])

    def _sentence(self: "Forecast") -> Note:
        """Of one horizon."""
        numbers = Note(
            "Expect {expected} among {units} in the next {horizon} ({percent:g}% interval: "
            "{low:,} to {high:,}){condition}.",
            condition=self._condition(),
            units=counted(self.n, "unit"),
            expected=self._counted(self.expected),
            horizon=Age(f"{self.horizon:g}"),
            low=self.low,
            high=self.high,
            percent=100 * self.confidence_level,
        )
        return joined([numbers, self._planned_in_words(), self._doubt()])

    def __str__(self: "Forecast") -> str:
        if not np.ndim(self.horizon):
            return self._sentence()
        notes = self._planned_in_words(), self._doubt()
        return self._table()._replace(notes=[*filter(None, notes)]).text()
