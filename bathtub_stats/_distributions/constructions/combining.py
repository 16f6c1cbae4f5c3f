"""Distributions made of several others.

The public functions for systems are in `_answers.systems`, since they also take answers.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._common.arguments import as_ages, positive_integer
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import Domain
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life
from bathtub_stats._fitting.model import Model

from .assembly import SYSTEMS, KnownSystem
from .built import lifetime, remembered
from .families import MixtureFamily, RedundantFamily, SeriesFamily, lifetime_model
from .parts import InSeries, Mixed, OfParts, Redundant


class _Combined(OfParts):
    """Of known laws."""

    def __init__(
        self, name: str, parts: list[Life], low: float, high: float, breaks: Any = ()
    ) -> None:
        self._parts = parts
        self._inherit_errors(*parts)
        corners = [time for part in parts for time in (part.low, part.high, *part.corners)]
        super().__init__(name, Domain(low, high), [*corners, *breaks])

    def _cumhazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        return [part.cumhazard(x) for part in self._parts]

    def _log_hazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        return [part.log_hazard(x) for part in self._parts]

    def _log_densities(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        return [part.log_density(x) for part in self._parts]

    def freeze(self, *args: Any, **kwds: Any) -> FrozenLifetime:
        # The pickles of 0.1 to 0.3 kept no call, and so cannot list their parts.
        is_system = self._call and self._call.function in SYSTEMS and not (args or kwds)
        return (KnownSystem if is_system else FrozenLifetime)(self, *args, **kwds)

    def _total_cumhazard(self) -> Array:
        if self.b < np.inf:
            return np.inf
        return np.nan_to_num(self._cumhazard(np.inf), nan=np.inf, posinf=np.inf)


def _parts(lives: Sequence[Any]) -> list[Life]:
    if not isinstance(lives, Sequence) or not lives:
        raise ValueError(f"Expected a list of one or more frozen distributions, not {lives!r}.")
    return [lifetime(life) for life in lives]


def has_shapes(lives: Any) -> bool:
    """A family with no shape, such as `expon`, is also a frozen distribution, as in scipy."""
    return isinstance(lives, Sequence) and any(getattr(life, "numargs", 0) for life in lives)


def _families(lives: Sequence[Any]) -> list[Model]:
    """Beside families, a frozen distribution is a part with nothing to fit."""
    if not isinstance(lives, Sequence) or not lives:
        raise ValueError(f"Expected a list of one or more families, not {lives!r}.")
    return [
        lifetime_model(life) if isinstance(life, stats.rv_continuous) else _Known(lifetime(life))
        for life in lives
    ]


class _Series(_Combined, InSeries):
    def _final_hazard(self) -> Array:
        return sum(part.final_hazard for part in self._parts)


class _Known(_Series):
    _holds_scale = _scales_in_shapes = True

    def __init__(self, life: Life) -> None:
        super().__init__(life.name, [life], life.low, life.high)

    def _explore(self, pick: Any) -> None:
        pass


@remembered
def series(lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    if has_shapes(lives):
        return SeriesFamily(_families(lives))
    parts = _parts(lives)
    low = min(part.low for part in parts)
    return KnownSystem(_Series("series", parts, low, min(part.high for part in parts)))


class _Redundant(_Combined, Redundant):
    def __init__(self, name: str, parts: list[Life], spares: int) -> None:
        self._spares = spares
        lows, highs = np.sort([[part.low, part.high] for part in parts], axis=0).T
        super().__init__(name, parts, float(lows[spares]), float(highs[spares]))

    def _final_hazard(self) -> Array:
        rates = sorted(part.final_hazard for part in self._parts)
        return sum(rates[: len(rates) - self._spares])


def _redundant(name: str, k: int, lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    parts: list[Any] = _families(lives) if has_shapes(lives) else _parts(lives)
    if positive_integer("k", k) > len(parts):
        raise ValueError(f"k is {k}, but there are only {len(parts)} parts. List each of them.")
    if has_shapes(lives):
        return RedundantFamily(parts, len(parts) - k)
    return KnownSystem(_Redundant(name, parts, len(parts) - k))


@remembered
def parallel(lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    return _redundant("parallel", 1, lives)


@remembered
def k_out_of_n(k: int, lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    return _redundant("k_out_of_n", k, lives)


class _Mixture(_Combined, Mixed):
    """`scipy.stats.Mixture` takes only scipy's newer random variables, and has no hazard."""

    def __init__(self, parts: list[Life], weights: list[float]) -> None:
        self._weights = weights
        super().__init__("mixture", parts, min(p.low for p in parts), max(p.high for p in parts))

    def _proportions(self, shapes: Sequence[Array]) -> Sequence[Array]:
        return self._weights

    def _final_hazard(self) -> Array:
        return min(part.final_hazard for part in self._parts)


@remembered
def mixture(lives: Sequence[Any], weights: ArrayLike | None = None) -> FrozenLifetime | Lifetime:
    if weights is None:
        return MixtureFamily(_families(lives))
    parts: list[Any] = _families(lives) if has_shapes(lives) else _parts(lives)
    shares = np.atleast_1d(np.asarray(weights, dtype=float))
    if shares.shape != (len(parts),):
        raise ValueError(f"There are {len(parts)} distributions, but {shares.size} weights.")
    if not np.all(shares >= 0):
        raise ValueError(f"The weights must be 0 or more, not {shares.tolist()}.")
    if not abs(shares.sum() - 1) < 1e-9:
        raise ValueError(
            f"The weights must sum to 1, not {shares.sum():.10g}. Divide by their sum."
        )
    present = [part for part, share in zip(parts, shares) if share]
    if has_shapes(lives):
        return MixtureFamily(present, shares[shares > 0].tolist())
    return KnownSystem(_Mixture(present, (shares[shares > 0] / shares.sum()).tolist()))


class _Sectional(_Combined):
    def __init__(self, parts: list[Life], breaks: Array) -> None:
        self._starts = np.append(0, breaks)
        self._stops = np.append(breaks, np.inf)
        low = next(max(p.low, a) for p, a, b in zip(parts, self._starts, self._stops) if p.low < b)
        super().__init__("sectional", parts, float(low), parts[-1].high, breaks)

    def _cumhazard(self, x: Array) -> Array:
        return sum(
            part.gained(start, np.clip(x, start, stop) - start)
            for part, start, stop in zip(self._parts, self._starts, self._stops)
        )

    def _log_hazard(self, x: Array) -> Array:
        sections = [x < stop for stop in self._stops]
        return np.select(sections, [part.log_hazard(x) for part in self._parts])

    def _final_hazard(self) -> Array:
        return self._parts[-1].final_hazard


@remembered
def sectional(lives: Sequence[Any], breaks: ArrayLike) -> FrozenLifetime:
    """Build a distribution that takes its hazard from several others in turn.

    Each hazard is taken at the unit's true age. The survival is continuous; the hazard may jump.

    Parameters
    ----------
    lives : sequence of frozen distributions or answers
        One for each phase of the life. Of an answer, it uses the best estimate alone. Plans and
        forecasts from the result say so.
    breaks : array_like
        The increasing ages at which one phase gives way to the next.

    Returns
    -------
    frozen distribution
        The life with those phases.

    See Also
    --------
    sectional_weibull : A family of this kind that can be fitted.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> phases = [stats.weibull_min(0.5), stats.expon(), stats.weibull_min(2)]
    >>> print(bs.hazard_shape(bs.sectional(phases, breaks=[0.25, 0.5])))
    bathtub, lowest from 0.25 to 0.5
    """
    parts = _parts(lives)
    times = np.atleast_1d(as_ages("breaks", breaks))
    if times.shape != (len(parts) - 1,):
        raise ValueError(f"{len(parts)} sections need {len(parts) - 1} breaks, not {times.size}.")
    if not (np.isfinite(times).all() and np.all(np.diff(times, prepend=0) > 0)):
        raise ValueError(f"The breaks must be positive and increasing, not {times.tolist()}.")
    for part, time in zip(parts, [*times, times.max(initial=0)]):
        if part.high <= time:
            raise ValueError(
                f"{part.name} ends at {part.high:g}, so no unit reaches the break at {time:g}."
            )
    return _Sectional(parts, times).freeze()
