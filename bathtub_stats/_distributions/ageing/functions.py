"""How a unit ages, for any frozen distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.numerics import Array, Floats, quiet
from bathtub_stats._common.numerics.special import patch
from bathtub_stats._distributions.life import Life, as_life, best_life, has_our_formulas

from .areas import Areas


def _for_each_life(function: Callable[[Life, Array], Array], life: Any, at: ArrayLike) -> Array:
    """Broadcast over arrays of parameters, as scipy's own methods do."""
    life = best_life(life)
    points = as_ages("t", at)
    args = getattr(life, "args", ())
    kwds = getattr(life, "kwds", {})
    if not any(np.ndim(value) for value in (*args, *kwds.values())):
        return function(as_life(life), points)[()]

    def one(point: float, *args: float, **kwds: float) -> Array:
        return function(as_life(life.dist(*args, **kwds)), np.asarray(point))

    return np.vectorize(one, otypes=[float])(points, *args, **kwds)


@quiet
def hazard(life: Any, t: ArrayLike) -> Floats:
    """Compute the hazard rate, pdf / sf, also where the survival underflows.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.
    t : array_like
        Ages. The hazard is 0 before the support, and takes its limit at the end and after.

    Returns
    -------
    float or ndarray
        The hazard at each age.

    See Also
    --------
    hazard_shape : Classify its shape.
    average_hazard : Its mean from age 0.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.hazard(stats.gamma(2), [1, 999]).round(6)
    array([0.5  , 0.999])
    """
    if has_our_formulas(life) and np.ndim(life.support()[0]):
        return life.hazard(t)
    return _for_each_life(Life.hazard, life, t)


@quiet
def average_hazard(life: Any, t: ArrayLike) -> Floats:
    """Compute the mean hazard from age 0 to each age.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.
    t : array_like
        The ages.

    Returns
    -------
    float or ndarray
        The cumulative hazard at each age, over that age.

    See Also
    --------
    hazard : The hazard itself.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.average_hazard(stats.weibull_min(2), [0, 1, 3])
    array([0., 1., 3.])
    """

    def average(view: Life, ages: Array) -> Array:
        limit = (ages <= 0) | (ages == np.inf)
        return patch(view.cumhazard(ages) / ages, limit, view.hazard, ages)

    return _for_each_life(average, life, t)


@quiet
def mean_residual_life(life: Any, t: ArrayLike) -> Floats:
    """Compute the mean life that is left to a unit of each age.

    It is infinite if the mean is, and 0 from the end of a finite support on.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.
    t : array_like
        The ages.

    Returns
    -------
    float or ndarray
        The mean remaining life of a unit that has survived to each age.

    See Also
    --------
    residual_life : The whole distribution of that remaining life.
    optimal_burn_in : The age that makes it greatest.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> life = bs.additive_weibull(0.1, 0.4, 5, scale=1000)
    >>> bs.mean_residual_life(life, [0, 3.65052]).round(4)
    array([856.2387, 861.6939])
    """
    return _for_each_life(lambda view, ages: Areas(view).mean_residual(ages), life, t)


@quiet
def ttt_transform(life: Any, u: ArrayLike) -> Floats:
    """Compute the scaled total-time-on-test (TTT) transform of a distribution.

    It is the diagonal for a constant hazard, concave for an increasing one, and convex and then
    concave for a bathtub. As with `ppf`, a `u` outside [0, 1] gives NaN.

    Parameters
    ----------
    life : frozen continuous distribution, or an answer
        Of an answer, it uses the best estimate alone. For the uncertainty, call it within the
        answer's ``confidence_interval`` or ``draws``.
    u : array_like
        Shares failed, from 0 to 1.

    Returns
    -------
    float or ndarray
        The area under the survival function up to ``ppf(u)``, over the mean.

    See Also
    --------
    ttt_curve : The same curve for a sample.
    from_ttt : The distribution that has a given transform.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> bs.ttt_transform(stats.uniform(), [0, 0.5, 1]).round(12)
    array([0.  , 0.75, 1.  ])
    """
    return _for_each_life(_scaled_ttt, life, u)


def _scaled_ttt(view: Life, shares: Array) -> Array:
    areas = Areas(view)
    if areas.mean == np.inf:
        raise ValueError(
            f"{view.name} has an infinite mean, so its TTT transform cannot be scaled. "
            "Cut its tail with truncated()."
        )

    def transform(share: Array) -> Array:
        times = np.clip(view.time_at(-np.log1p(-share)), 0, 1e300)
        return np.minimum(areas.up_to(times) / areas.mean, 1)

    ends = np.where((shares == 0) | (shares == 1), shares, np.nan)
    return patch(ends, (shares >= 0) & (shares < 1), transform, shares)
