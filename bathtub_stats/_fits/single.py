"""The public entry to the fitting engine."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import one_of
from .._data.life_data import as_life_data
from .._distributions.scipy_model import as_model
from .._fitting.estimate import METHODS, Problem, estimate
from .._fitting.model import held_parameters
from .._inference.result import FitResult


def censored_fit(
    dist: Any,
    data: Any,
    failed: ArrayLike | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    method: str = "mle",
) -> FitResult:
    """Fit a distribution to life data, with no starting values.

    Parameters
    ----------
    dist : scipy.stats.rv_continuous
        A model of this package, or any continuous scipy distribution.
    data : array_like, scipy.stats.CensoredData or LifeData
        The times.
    failed : array_like of bool, optional
        With plain times: True for a failure, False for a unit still running.
    fixed : dict, optional
        Parameters to hold, by name.
    free : str or sequence of str, optional
        "loc" or "scale", to estimate one that is held by default. `loc` is held at 0, and
        `scale` at 1 for the models published without a time scale.
    method : {"mle", "mps", "least_squares", "probability_plot"}
        Maximum likelihood; maximum product of spacings; least squares between the cdf and
        Herd-Johnson plotting positions; or the model's published probability plot.

    Returns
    -------
    FitResult
        Read its `status` and `message` before its numbers.

    Raises
    ------
    scipy.stats.FitError
        If no unit failed, or the held parameters make the data impossible.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, [3, 8, 15, 27, 44, 60, 71, 90], [1, 1, 1, 0, 1, 1, 1, 0])
    >>> fit.status, round(fit.params["beta"], 6), round(fit.loglik, 5)
    ('maximum', 0.322617, -29.95897)
    """
    model, method = as_model(dist), one_of("method", method, METHODS)
    held = held_parameters(model, {} if fixed is None else fixed, free)
    return FitResult(estimate(Problem(model, as_life_data(data, failed), held, method)))
