"""A distribution from Glaser's function, minus the slope of the log density."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._common.numerics.extrema import zoom_in
from bathtub_stats._common.numerics.quadrature import integrate
from bathtub_stats._common.numerics.special import log1mexp, patch
from bathtub_stats._distributions.frozen import FrozenLifetime

from .built import Built, Formula, lifetime_support, probe, remembered

_NEGLIGIBLE = -3000.0  # a log density, from its top


class _FromGlaser(Built):
    """Works on the line that the support is stretched over, with tables at `_edges`."""

    _error = 1e-9
    _horizon = 1e3

    def __init__(self, eta: Formula, support: Domain) -> None:
        self._eta = eta
        self._range = support
        edges = probe(support, 0.25)
        rises = self._rise(edges[:-1], edges[1:])
        if np.isnan(rises[np.abs(edges[1:]) < 30]).any():
            raise ValueError("This is no lifetime distribution: eta gives NaN inside the support.")
        heights = np.append(0, np.nancumsum(np.clip(rises, -1e3, 1e3)))
        top = np.argmax(heights)
        if (
            not np.all(heights[[0, -1]] < heights[[1, -2]] - 1e-6)
            and max(heights[[0, -1]]) > heights[top] - 36
        ):
            raise ValueError(
                "This is no lifetime distribution: the density that eta gives has an infinite area."
            )
        # With the top itself as an edge, even a very narrow density cannot overflow in a panel.
        around = edges[[top - 1]], edges[[top + 1]]
        (mode,) = zoom_in(lambda y: -self._rise(edges[top], y), *around)
        self._edges = np.union1d(edges, mode)
        self._top = top = np.searchsorted(self._edges, mode)
        before = self._edges[top::-1]
        after = self._edges[top:]
        left, early = self._outward(before)
        right, late = self._outward(after)
        log_total = np.logaddexp(early[0], late[0])
        self._log_mass = np.append(left[:0:-1], right) - log_total
        self._log_tail = np.append(early[:0:-1], late) - log_total
        super().__init__("from_glaser", support)

    def _rise(self, start: Array, stop: Array) -> Array:
        """The change in the log density on the line."""

        def slope(y: Array) -> Array:
            x = self._range.from_line(y)
            return self._eta(x) * self._range.stretch(x)

        first, last = (np.log(self._range.stretch(self._range.from_line(y))) for y in (start, stop))
        # The added 1 makes the tolerance absolute, where eta changes sign.
        area = integrate(lambda y: slope(y) + 1, start, stop) - (stop - start)
        return last - first - area

    def _log_area(self, start: Array, stop: Array) -> Array:
        """The log probability between two points, over the density at the first."""

        def density(y: Array, start: Array) -> Array:
            return np.exp(np.fmax(self._rise(start, y), -np.inf))

        return np.log(np.abs(integrate(density, start, stop, [start])))

    def _outward(self, edges: Array) -> tuple[Array, Array]:
        """From the top outward: the log density at each edge, and the log area beyond it."""
        log_mass = np.append(0, np.cumsum(np.fmax(self._rise(edges[:-1], edges[1:]), -np.inf)))
        matters = log_mass[:-1] > _NEGLIGIBLE
        panels = patch(-np.inf, matters, self._log_area, edges[:-1], edges[1:])
        # Beyond the last edge the density is taken to be a power law.
        decay = (log_mass[-2] - log_mass[-1]) / abs(edges[-1] - edges[-2])
        rest = -np.log(decay) if log_mass[-1] > _NEGLIGIBLE else -np.inf
        areas = log_mass + np.append(panels, rest)
        return log_mass, np.logaddexp.accumulate(areas[::-1])[::-1]

    def _line(self, x: Array) -> Array:
        return np.clip(self._range.to_line(x), self._edges[0], self._edges[-1])

    def _log_mass_at(self, y: Array) -> Array:
        cell = np.searchsorted(self._edges, y)
        inner = np.where(cell > self._top, cell - 1, cell)
        return np.fmax(self._log_mass[inner] + self._rise(self._edges[inner], y), -np.inf)

    def _log_pdf(self, x: Array) -> Array:
        def inside(x: Array) -> Array:
            y = self._line(x)
            return self._log_mass_at(y) - np.log(self._range.stretch(self._range.from_line(y)))

        return patch(inside(x), x == self._range.low, lambda: self._end_limit(inside, 0))

    def _cumhazard(self, x: Array) -> Array:
        y = self._line(x)
        cell = np.searchsorted(self._edges, y)
        late = cell > self._top
        # Skipping the nearest edge leaves a whole panel to integrate where the table has ended.
        outer = np.clip(np.where(late, cell + 1, cell - 2), 0, self._edges.size - 1)
        log_mass = self._log_mass_at(y)
        log_area = patch(0.0, log_mass > -1e15, self._log_area, y, self._edges[outer])
        log_tail = np.logaddexp(self._log_tail[outer], log_mass + log_area)
        return -np.where(late, log_tail, log1mexp(-log_tail))

    def _log_hazard(self, x: Array) -> Array:
        cumhazard = self._cumhazard(x)
        # Far out, where the sum would cancel, the hazard is eta itself.
        return patch(
            self._log_pdf(x) + cumhazard, cumhazard > 1e8, lambda x: np.log(self._eta(x)), x
        )


@quiet
@remembered
def from_glaser(
    eta: Callable[[Any], Any], *, support: tuple[float, float] = (0, np.inf)
) -> FrozenLifetime:
    """Build the distribution whose density f has ``-f'(t) / f(t) = eta(t)``.

    By Glaser's theorem [1]_, an `eta` that falls and then rises gives a hazard that is a bathtub or
    increasing.

    Parameters
    ----------
    eta : callable
        A function of the age, which takes arrays.
    support : (float, float), default: (0, inf)
        The least and the greatest age.

    Returns
    -------
    frozen distribution
        The life with that density.

    Raises
    ------
    ValueError
        If that density cannot be normalised.

    See Also
    --------
    from_hazard : Build a distribution from its hazard.

    References
    ----------
    .. [1] R. E. Glaser, "Bathtub and related failure rate characterizations", Journal of the
       American Statistical Association, 75, 667-672, 1980.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.from_glaser(lambda t: 0.5 / t + t)
    >>> bs.hazard_shape(life).kind
    'bathtub'
    """
    return _FromGlaser(Formula(eta), lifetime_support(support)).freeze()
