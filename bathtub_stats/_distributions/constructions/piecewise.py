"""Hazards that are a power of time between knots, and continuous: lines on log-log paper."""

from functools import lru_cache

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, REAL, Domain
from bathtub_stats._common.numerics.special import EXTINCT, patch

from .built import Built

_LOG_LIMIT = 300.0  # of t*h: beyond it no unit fails, or none survives


def _scaled(log_factor: Array, value: Array) -> Array:
    return np.exp(log_factor + np.log(value))


def _log_growth(exponent: Array, length: Array) -> Array:
    """log of the integral of exp(exponent * y) for y from 0 to `length`."""
    rise = exponent * length
    size = np.maximum(np.abs(rise), 1e-300)  # `special.exprel` takes five times as long
    return np.maximum(rise, 0) + np.log(length * (-np.expm1(-size) / size))


@lru_cache
def _blank(name: str, domains: tuple[tuple[str, Domain], ...]) -> Built:
    """scipy's constructor is slow, and its cycles would keep thousands of tables in memory."""
    return Built(name, POSITIVE, domains=dict(domains))


class _Piecewise(Built):
    """On each piece t*h(t) is a power of t, with what a Weibull would call its shape."""

    def __init__(self, name: str, knots: Array, domains: dict) -> None:
        self._knots = np.log(knots)
        self.__dict__.update(vars(_blank(name, tuple(domains.items()))))

    def _pieces(self, *shapes: Array) -> tuple[Array, Array, Array]:
        """Along a first axis: each piece's exponent; and log(t*h) and H at each knot."""
        raise NotImplementedError

    def _accumulated(self, exponents: Array, levels: Array) -> Array:
        widths = np.diff(self._knots).reshape(-1, *[1] * (levels.ndim - 1))
        gains = np.exp(levels[:-1] + _log_growth(exponents[1:-1], widths))
        return np.cumsum(np.concatenate([np.exp(levels[:1]) / exponents[:1], gains]), axis=0)

    def _locate(self, x: Array, shapes: tuple[Array, ...]) -> tuple[Array, ...]:
        """Whether x is before the first knot; its piece's numbers; the logs of x and the knot."""
        y = np.log(x)
        tables = self._pieces(*shapes)
        piece = np.searchsorted(self._knots, y)
        knot = np.maximum(piece - 1, 0)
        count = tables[0][0].size
        column = self._columns(tables[0], shapes)
        picked = (t.ravel()[i * count + column] for t, i in zip(tables, (piece, knot, knot)))
        return piece == 0, *picked, y, self._knots[knot]

    def _columns(self, table: Array, shapes: tuple[Array, ...]) -> Array:
        """Which column of the tables each set of shapes has."""
        return np.arange(table[0].size).reshape(table.shape[1:])

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        first, exponent, level, before, y, knot = self._locate(x, shapes)
        offset = y - knot
        rise = exponent * offset
        grown = patch(np.expm1(rise) / exponent, ~(np.abs(rise) > 1e-12), np.positive, offset)
        later = before + patch(np.exp(level) * grown, level < -_LOG_LIMIT, _scaled, level, grown)
        return patch(later, first, _scaled, rise, before)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        _, exponent, level, _, y, knot = self._locate(x, shapes)
        # At 0 and at infinity, a constant hazard gives 0 * inf.
        return level - knot + np.where(exponent == 1, 0.0, (exponent - 1) * (y - knot))

    def _total_cumhazard(self, *shapes: Array) -> Array:
        exponents, levels, totals = self._pieces(*shapes)
        return np.where(exponents[-1] < 0, totals[-1] - np.exp(levels[-1]) / exponents[-1], np.inf)

    def _final_hazard(self, *shapes: Array) -> Array:
        return np.exp(self._log_hazard(np.float64(np.inf), *shapes))


class PiecewisePower(_Piecewise):
    """The average's flexible member. Its knots are fractions of the scale.

    `k` is t*h at the first knot, and c0, c1, ... are the pieces' exponents.
    """

    def __init__(self, knots: Array) -> None:
        self.knots = np.asarray(knots)
        domains = dict(k=POSITIVE, c0=POSITIVE) | {f"c{i + 1}": REAL for i in range(len(knots))}
        super().__init__(f"piecewise_power_{len(knots)}", self.knots, domains)

    def _pieces(self, *shapes: Array) -> tuple[Array, Array, Array]:
        k, *rest = np.broadcast_arrays(*shapes)
        exponents = np.array(rest)
        rises = exponents[1:-1] * np.diff(self._knots).reshape(-1, *[1] * k.ndim)
        levels = np.cumsum(np.concatenate([np.log(k)[None], rises]), axis=0)
        return exponents, levels, self._accumulated(exponents, levels)


class Tabulated(_Piecewise):
    """The life with these log hazards at these times, and this cumulative hazard at the first."""

    _error = 1e-4  # smaller wiggles are those of the draws that made the table

    def __init__(self, name: str, times: Array, log_hazards: Array, first_cumhazard: float) -> None:
        super().__init__(name, times, {})
        self.arguments = name, times, log_hazards, first_cumhazard
        levels = log_hazards + self._knots
        inner = np.diff(levels) / np.diff(self._knots)
        exponents = np.concatenate([[np.exp(levels[0]) / first_cumhazard], inner, inner[-1:]])
        self._table = exponents, levels, self._accumulated(exponents, levels)

    def _pieces(self, *shapes: Array) -> tuple[Array, Array, Array]:
        return self._table


class TableOfLives(_Piecewise):
    """Many lives on one grid of ages. The shape `draw` is the number of one of them."""

    _error = Tabulated._error

    def __init__(self, times: Array, log_hazards: Array, cumhazards: Array) -> None:
        gains = np.diff(cumhazards, axis=0, prepend=0)
        numbers = Domain(0.0, gains.shape[1], (True, False))
        super().__init__("average", times, {"draw": numbers})
        levels = np.clip(log_hazards + self._knots[:, None], -_LOG_LIMIT, _LOG_LIMIT)
        widths = np.diff(self._knots)[:, None]
        inner = np.diff(levels, axis=0) / widths
        first = np.clip(np.nan_to_num(np.exp(levels[:1]) / gains[:1], nan=1.0), 1e-3, 1e3)
        # Interpolation errs a little in each cell, so each is scaled to its true gain.
        growth = _log_growth(inner, widths)
        error = np.log(gains[1:]) - levels[:-1] - growth
        known = (
            np.isfinite(error) & (gains[1:] > 1e-9 * cumhazards[1:]) & (cumhazards[1:] < EXTINCT)
        )
        levels[:-1] += np.where(known, error, 0)
        exponents = np.concatenate([first, inner, inner[-1:]])
        totals = np.cumsum(np.vstack([np.exp(levels[:1]) / first, np.exp(levels[:-1] + growth)]), 0)
        self._table = exponents, levels, totals

    def _pieces(self, *shapes: Array) -> tuple[Array, Array, Array]:
        return self._table

    def _columns(self, table: Array, shapes: tuple[Array, ...]) -> Array:
        return np.clip(np.nan_to_num(shapes[0]), 0, table.shape[1] - 1).astype(int)

    def _total_cumhazard(self, draw: Array) -> Array:
        return super()._total_cumhazard()[self._columns(self._table[0], (draw,))]

    def _inverse_cumhazard(self, cumhazard: Array, draw: Array) -> Array:
        exponents, levels, totals = self._table
        knots = self._knots
        goal, column = np.broadcast_arrays(cumhazard, self._columns(levels, (draw,)))
        knot = np.zeros(goal.shape, int)
        for step in 2 ** np.arange(knots.size.bit_length())[::-1]:  # a search in every column
            ahead = np.minimum(knot + step, knots.size - 1)
            knot = np.where(totals[ahead, column] < goal, ahead, knot)
        before = totals[knot, column]
        exponent = exponents[knot + 1, column]
        left = (goal - before) * np.exp(-levels[knot, column])
        rise = np.log1p(np.maximum(exponent * left, -1)) / exponent
        widest = np.append(np.diff(knots), np.inf)[knot]
        later = np.fmin(np.where(np.abs(exponent * left) > 1e-12, rise, left), widest)
        earlier = np.log(goal / before) / exponents[0, column]
        return np.exp(knots[knot] + np.where(goal < before, earlier, later))
