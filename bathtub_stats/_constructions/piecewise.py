"""Hazards that are a power of time between knots, and continuous: lines on log-log paper."""

import numpy as np
from scipy import special

from .._fitting.picker import Picker
from .._numerics import Array
from .._numerics.domain import POSITIVE, REAL
from .built import Built

_WANDER = 3.0  # over all the knots: enough to go from early failures to a steep wear-out


def _log_growth(exponent: Array, length: Array) -> Array:
    """log of the integral of exp(exponent * y) for y from 0 to `length`."""
    rise = exponent * length
    return np.maximum(rise, 0) + np.log(length * special.exprel(-np.abs(rise)))


class _Piecewise(Built):
    """On each piece t*h(t) is a power of t, with what a Weibull would call its shape."""

    def __init__(self, name: str, knots: Array, domains: dict) -> None:
        self._knots = np.log(knots)
        super().__init__(name, POSITIVE, domains=domains)

    def _pieces(self, *shapes: Array) -> tuple[Array, Array, Array]:
        """Along a first axis: each piece's exponent; and log(t*h) and H at each knot."""
        raise NotImplementedError

    def _accumulated(self, exponents: Array, levels: Array) -> Array:
        widths = np.diff(self._knots).reshape(-1, *[1] * (levels.ndim - 1))
        gains = np.exp(levels[:-1] + _log_growth(exponents[1:-1], widths))
        return np.cumsum(np.concatenate([np.exp(levels[:1]) / exponents[:1], gains]), axis=0)

    def _locate(self, x: Array, shapes: tuple[Array, ...]) -> tuple[Array, ...]:
        """Whether x is before the first knot; its piece's numbers; the logs of x and the knot."""
        y, tables = np.log(x), self._pieces(*shapes)
        piece = np.searchsorted(self._knots, y)
        knot, sets = np.maximum(piece - 1, 0), tables[0].shape[1:]
        column = np.arange(tables[0][0].size).reshape(sets)
        found = (t.ravel()[i * column.size + column] for t, i in zip(tables, (piece, knot, knot)))
        return piece == 0, *found, y, self._knots[knot]

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return self._both(x, shapes)[0]

    def _both(self, x: Array, shapes: tuple[Array, ...]) -> tuple[Array, Array]:
        first, exponent, level, before, y, knot = self._locate(x, shapes)
        offset = y - knot
        rise = exponent * offset
        grown = np.where(np.abs(rise) > 1e-12, np.expm1(rise) / exponent, offset)
        later = before + np.exp(level + np.log(grown))
        # At 0 and at infinity, a constant hazard gives 0 * inf.
        power = np.where(exponent == 1, 0.0, (exponent - 1) * offset)
        return np.where(first, before * np.exp(rise), later), level - knot + power

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return self._both(x, shapes)[1]

    def _log_pdf(self, x: Array, *shapes: Array) -> Array:
        cumhazard, log_hazard = self._both(x, shapes)
        return np.fmax(log_hazard - cumhazard, -np.inf)

    def _total_cumhazard(self, *shapes: Array) -> Array:
        exponents, levels, totals = self._pieces(*shapes)
        return np.where(exponents[-1] < 0, totals[-1] - np.exp(levels[-1]) / exponents[-1], np.inf)

    def _final_hazard(self, *shapes: Array) -> Array:
        return np.exp(self._log_hazard(np.float64(np.inf), *shapes))


class PiecewisePower(_Piecewise):
    """The average's flexible member. Its knots are fractions of the scale, which is held.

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

    def _explore(self, pick: Picker) -> None:
        # The exponent takes a random walk, on a scale that is logarithmic for large ones.
        stride = _WANDER / np.sqrt(self._knots.size)
        exponents = [pick.exponent("c0")]
        for name in list(self._domains)[2:]:
            step = pick.draw(name, -stride, stride)
            exponents.append(pick.set(name, np.sinh(np.arcsinh(exponents[-1]) + step)))
        pick.amplitude("k", self._cumhazard(np.asarray(pick.scale(1.0)), 1.0, *exponents))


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
