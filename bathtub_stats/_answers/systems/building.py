"""The public functions that put parts together."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._answers.answer import Answer
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.constructions import combining
from bathtub_stats._distributions.constructions.assembly import Assembly
from bathtub_stats._distributions.frozen import FrozenLifetime

from .system import System


def assembled(function: str, lives: Sequence[Any], **options: Any) -> Any:
    """An answer, if a part is one and there is nothing to fit."""
    has_answers = isinstance(lives, Sequence) and any(isinstance(life, Answer) for life in lives)
    if has_answers and not combining.has_shapes(lives):
        return System(Assembly(function, list(lives), options))
    return getattr(combining, function)(lives=lives, **options)


@overload
def series(lives: Sequence[FrozenLifetime]) -> FrozenLifetime: ...
@overload
def series(lives: Sequence[Answer | FrozenLifetime]) -> System: ...
@overload
def series(lives: Sequence[Any]) -> Lifetime: ...
def series(lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    """Build the life of a system that fails with the first of its parts.

    The parts fail independently, and are not repaired. Print the result for the part that limits
    the system's life.

    Parameters
    ----------
    lives : sequence of frozen distributions and answers, or of families
        The parts, which may be systems themselves. An answer that is given twice is one uncertain
        life, which both parts have.

    Returns
    -------
    frozen distribution, System or family
        Its hazard is the sum of the parts' hazards. With an answer among the parts it is a
        `System`, which is both an answer and a frozen distribution. With a family among them it is
        a family to fit, in which an answer counts by its best estimate alone. The shapes are then
        the parts' shapes and scales, numbered: ``c_1, scale_1, c_2, scale_2``.

    See Also
    --------
    parallel : A system that works as long as any part does.
    mixture : A unit drawn from one of several populations.
    fit_modes : Fit the parts when each failure's cause is known.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.hazard_shape(bs.series([stats.weibull_min(0.5), stats.weibull_min(4)])).kind
    'bathtub'
    >>> bs.series([stats.weibull_min, stats.lognorm]).shapes
    'c_1, scale_1, s_2, scale_2'
    >>> device = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> low, high = bs.series([device, device]).confidence_interval(lambda life: life.sf(10))
    >>> 0.5 < low < high < 0.9
    True
    """
    return assembled("series", lives)


@overload
def parallel(lives: Sequence[FrozenLifetime]) -> FrozenLifetime: ...
@overload
def parallel(lives: Sequence[Answer | FrozenLifetime]) -> System: ...
@overload
def parallel(lives: Sequence[Any]) -> Lifetime: ...
def parallel(lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    """Build the life of a system that works as long as any of its parts does.

    All the parts run from the start. They fail independently, and are not repaired.

    Parameters
    ----------
    lives : sequence of frozen distributions and answers, or of families
        The parts, as in `series`.

    Returns
    -------
    frozen distribution, System or family
        As in `series`. Its chance of having failed is the product of the parts' chances.

    See Also
    --------
    k_out_of_n : A system that needs several of its parts.
    series : A system that needs them all.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> pump = stats.expon(scale=1000)
    >>> round(float(bs.parallel([pump, pump]).mean()))
    1500
    """
    return assembled("parallel", lives)


@overload
def k_out_of_n(k: int, lives: Sequence[FrozenLifetime]) -> FrozenLifetime: ...
@overload
def k_out_of_n(k: int, lives: Sequence[Answer | FrozenLifetime]) -> System: ...
@overload
def k_out_of_n(k: int, lives: Sequence[Any]) -> Lifetime: ...
def k_out_of_n(k: int, lives: Sequence[Any]) -> FrozenLifetime | Lifetime:
    """Build the life of a system that works as long as `k` of its parts do.

    All the parts run from the start. They fail independently, and are not repaired.

    Parameters
    ----------
    k : int
        The number of working parts that the system needs.
    lives : sequence of frozen distributions and answers, or of families
        All the parts, as in `series`. They need not be alike.

    Returns
    -------
    frozen distribution, System or family
        As in `series`.

    See Also
    --------
    parallel : The case in which one part is enough.
    series : The case in which all are needed.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> fan = stats.expon(scale=600)
    >>> round(float(bs.k_out_of_n(2, [fan, fan, fan]).mean()))
    500
    """
    return assembled("k_out_of_n", lives, k=k)


@overload
def mixture(lives: Sequence[Any]) -> Lifetime: ...
@overload
def mixture(lives: Sequence[Answer], weights: ArrayLike) -> System: ...
@overload
def mixture(lives: Sequence[Any], weights: ArrayLike) -> FrozenLifetime: ...
def mixture(lives: Sequence[Any], weights: ArrayLike | None = None) -> FrozenLifetime | Lifetime:
    """Build the life of a unit that is drawn from one of several populations.

    With `weights`, frozen distributions give a frozen one, and answers a `System`, as in `series`.
    Otherwise it is a family to fit, in which an answer counts by its best estimate alone. Without
    `weights`, its shapes start with the share of each part but the last, and go on as in `series`:
    ``share_1, c_1, scale_1, c_2, scale_2``.

    Parameters
    ----------
    lives : sequence of frozen distributions and answers, or of families
        The parts.
    weights : array_like, optional
        The share of each population. They must add up to 1.

    Returns
    -------
    frozen distribution, System or family
        Its survival is the weighted mean of the parts' survivals.

    See Also
    --------
    series : Parts that compete within one unit.
    defective : A population in which only some units can fail.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> weak, strong = stats.expon(scale=10), stats.weibull_min(4, scale=1000)
    >>> round(float(bs.mixture([weak, strong], [0.1, 0.9]).mean()), 3)
    816.762
    """
    if weights is None:
        return combining.mixture(lives=lives)
    return assembled("mixture", lives, weights=np.asarray(weights, float).tolist())
