"""The mean number of renewals of a unit that is replaced at each failure."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.numerics import Array, Floats, quiet
from bathtub_stats._distributions.life import Life, as_life

_BAND = 16  # one grid serves the times down to this fraction of its end, and a finer one the rest
_FEWEST_STEPS = 256
_MOST_STEPS = 2**19
_SETTLED = 5e-5  # the change on halving the step at which a grid is fine enough
_ROUNDING = 3e-7  # of the function: a change that is as hard to tell from rounding
_OCTAVES = -40, 4  # of a step: near 0 the density can be infinite, or the whole life can lie
_DAMPING = 1e-4  # over the grid. Three times as long a transform then folds back 1e-12 of itself.


def _on_steps(life: Life, ends: Array, steps: int) -> tuple[Array, Array]:
    """[grid, step]: F at each step's ends, and the mean survival in it, by Simpson's rule."""
    close = 2 ** np.arange(*_OCTAVES, max(_FEWEST_STEPS / steps, 0.25) / 4)
    corners = np.outer(steps / ends, [life.low, life.high, *life.corners]).ravel()
    edges = np.union1d(np.arange(steps + 1), np.append(close, corners[corners < steps]))
    nodes = np.concatenate([edges, (edges[1:] + edges[:-1]) / 2])
    at_edges, middles = np.split(life.cdf(np.outer(ends / steps, nodes)), [edges.size], axis=1)
    areas = np.diff(edges) * (6 - at_edges[:, :-1] - 4 * middles - at_edges[:, 1:]) / 6
    whole = np.searchsorted(edges, np.arange(steps + 1))
    return at_edges[:, whole], np.add.reduceat(areas, whole[:-1], axis=1)


def _later_renewals(cdf: Array, survivals: Array) -> Array:
    """M - F at the same ages as the `cdf`.

    M(t) = F(t) + ∫ M(t - x) dF(x). With M straight in each step, and dF integrated exactly, the
    integral is a convolution, which a Fourier transform solves. Where the density is infinite at
    0, M is not straight in the first steps, but bends as F does. That bend is added as a source.
    """
    steps = survivals.shape[1]
    damping = _DAMPING ** (np.arange(steps) / steps)
    bends = 1 - survivals - (cdf[:, :-1] + cdf[:, 1:]) / 2
    terms = np.array([cdf[:, 1:], bends, np.diff(cdf), survivals])
    terms[3, :, 1:] -= survivals[:, :-1]
    first, bend, density, kernel = fft.rfft(terms * damping, 3 * steps)
    later = -cdf
    later[:, 1:] += fft.irfft((first + bend * density) / kernel)[:, :steps] / damping
    return later


def _extrapolated(life: Life, ends: Array, steps: int) -> tuple[Array, Array]:
    """M - F on half as many steps, by Richardson's rule; and whether each grid has settled."""
    cdf, survivals = _on_steps(life, ends, steps)
    fine, rough, roughest = (
        _later_renewals(cdf[:, ::merged], survivals.reshape(ends.size, -1, merged).mean(axis=2))
        for merged in (1, 2, 4)
    )
    best = (4 * fine[:, ::2] - rough) / 3
    change = np.abs(best[:, ::2] - (4 * rough[:, ::2] - roughest) / 3)
    size = (best + cdf[:, ::2])[:, ::2]
    allowed = _SETTLED * np.clip(size, 1e-3, 1) + _ROUNDING * size
    return best, np.all((change <= allowed)[:, steps // 4 // _BAND :], axis=1)


def _later_at(life: Life, times: Array) -> Array:
    depths, bands = np.unique(np.log2(times.max() / times) // np.log2(_BAND), return_inverse=True)
    ends = times.max() / float(_BAND) ** depths
    later = np.empty(times.size)
    left = np.arange(ends.size)
    steps = _FEWEST_STEPS
    while left.size:
        values, is_settled = _extrapolated(life, ends[left], steps)
        is_settled |= steps >= _MOST_STEPS
        for band, on_grid in zip(left[is_settled], values[is_settled]):
            places = times[bands == band] / ends[band] * (on_grid.size - 1)
            later[bands == band] = _cubic(on_grid, places)
        left = left[~is_settled]
        steps *= 2 if steps > _MOST_STEPS / 64 else 4
    return np.maximum(later, 0)


def _cubic(values: Array, places: Array) -> Array:
    """Through the four nearest values. Building a spline would take longer than the solution."""
    start = np.clip(places.astype(int) - 1, 0, values.size - 4)
    a, b, c, d = values[start + np.arange(4)[:, None]]
    x = places - start
    return a + x * (b - a + (x - 1) / 2 * (c - 2 * b + a + (x - 2) / 3 * (d - 3 * c + 3 * b - a)))


@quiet
def renewal_function(life: Any, t: ArrayLike) -> Floats:
    """Give the mean number of failures by each time, if every failed unit is replaced by a new one.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For an interval, use `forecast`, or pass a
        function that calls this one to the answer's ``confidence_interval``.
    t : array_like
        The times since the first unit was new.

    Returns
    -------
    ndarray or float
        M(t), right to 1e-4; or, past some hundreds of renewals, to that share of itself. If a share
        of the units never fails, it levels off.

    See Also
    --------
    forecast : The failures of a fleet of any ages, with an interval and the spares to hold.

    Notes
    -----
    It solves the renewal equation [1]_ by product integration, and halves the step until the
    result settles.

    References
    ----------
    .. [1] H. C. Tijms, A First Course in Stochastic Models, Wiley, 2003.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.renewal_function(stats.gamma(2), [1, 10]).round(4)
    array([0.2838, 4.75  ])
    """
    view = as_life(life)
    times = as_ages("t", t)
    if view.low < 0:
        raise ValueError(f"This {view.name} allows negative lives. Cut those off with truncated().")
    if np.any(times < 0) or np.isnan(times).any():
        raise ValueError("The times t must be 0 or more.")
    cdf = view.cdf(times)
    # M lies between F and F / (1 - F), and has the second as its limit.
    renewals = np.where(times == np.inf, cdf / (1 - cdf), cdf / (1 - cdf / 2))
    is_needed = (times < np.inf) & (cdf > _SETTLED)
    if is_needed.any():
        renewals[is_needed] = cdf[is_needed] + _later_at(view, times[is_needed])
    return renewals[()]
