"""The public entry to the fitting engine."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._data.life_data import as_life_data
from .chart import parameter_domains
from .estimate import METHODS, Problem, estimate
from .model import Model
from .result import FitResult
from .scipy_model import as_model


def censored_fit(
    dist: Any,
    data: Any,
    failed: ArrayLike | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    free: str | Iterable[str] = (),
    method: str = "mle",
) -> "FitResult":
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
    model = as_model(dist)
    if str(method).lower() not in METHODS:
        raise ValueError(f"method must be one of {', '.join(map(repr, METHODS))}, not {method!r}.")
    held = held_parameters(model, fixed or {}, [free] if isinstance(free, str) else list(free))
    return FitResult(estimate(Problem(model, as_life_data(data, failed), held, method.lower())))


def held_parameters(model: Model, fixed: Mapping[str, float], free: list[str]) -> dict[str, float]:
    domains = parameter_domains(model)
    for name in [*fixed, *free]:
        if name not in domains:
            raise ValueError(
                f"{model.name} has no parameter {name!r}; it has {', '.join(domains)}."
            )
        if name in fixed and name in free:
            raise ValueError(f"{name} is both fixed and free. Name it in only one of them.")
    check_values(model, fixed)
    defaults = {"loc": 0.0, "scale": 1.0} if model._holds_scale else {"loc": 0.0}
    held = {name: value for name, value in defaults.items() if name not in free}
    return held | {name: float(value) for name, value in fixed.items()}


def check_values(model: Model, values: Mapping[str, float]) -> None:
    domains = parameter_domains(model)
    for name, value in values.items():
        if not (isinstance(value, numbers.Real) and domains[name].contains(value)):
            raise ValueError(
                f"{name} of {model.name} must be a number in {domains[name]}, not {value!r}."
            )
