"""`dist.fit`, with scipy's signature and result, on top of the fitting engine."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.scipy_internals import censored_parts
from bathtub_stats._data.columns import as_numbers
from bathtub_stats._data.counting import have_cutoffs, is_weighted
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._fitting.estimate import FitWarning, Problem, estimate
from bathtub_stats._fitting.model import checked_values, held_parameters


def fit(dist: Any, data: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> tuple[float, ...]:
    method = kwds.pop("method", "mle").lower()
    optimizer = kwds.pop("optimizer", None)
    if method not in ("mle", "mm"):
        raise ValueError(f"Method {method!r} is not 'MLE' or 'MM'; censored_fit has others.")
    fixed, guesses = _read_arguments(dist, args, kwds)
    free = [name for name in ("loc", "scale") if name in guesses]
    fixed = checked_values(dist, fixed)
    guesses = checked_values(dist, guesses)
    given = set(fixed)
    # Measuring the times from loc admits the negative values that a shifted sample can have.
    if not isinstance(data, LifeData | stats.CensoredData) and np.ndim(data) > 1:
        data = np.ravel(data)
    origin = fixed.pop("loc", _below_all(data) if "loc" in guesses else 0.0)
    if "loc" in guesses:
        guesses["loc"] -= origin
    held = held_parameters(dist, fixed, free)
    problem = Problem(dist, as_life_data(data, origin=origin), held, guesses=guesses)
    if not problem.free:
        if {"loc", "scale"} <= given:
            raise ValueError("All parameters fixed. There is nothing to optimize.")
        # scipy would fit what we hold by default, so its callers expect an answer.
        *shapes, _, scale = problem.values(()).values()
        return (*shapes, origin, scale)
    fitted = estimate(problem)
    values = tuple(fitted.values.values())
    if method == "mm" or optimizer is not None:
        values = _by_scipy(problem, values, method, optimizer or _relative_simplex)
    if method == "mle" and fitted.status not in ("maximum", "local"):
        warnings.warn(f"{dist.name}: {fitted.status}. {fitted.message}", FitWarning, stacklevel=3)
    *shapes, loc, scale = map(float, values)
    return (*shapes, loc + origin, scale)


def _below_all(data: Any) -> float:
    """0, or if some times are not positive, an origin well below them."""
    if isinstance(data, LifeData):
        return 0.0
    censored = isinstance(data, stats.CensoredData)
    times = np.concatenate(censored_parts(data), None) if censored else as_numbers(data, "times")
    times = times[np.isfinite(times)]
    return 0.0 if np.all(times > 0) else float(times.min() - (np.ptp(times) or 1.0))


def _read_arguments(
    dist: Any, args: tuple[Any, ...], kwds: dict[str, Any]
) -> tuple[dict[str, float], dict[str, float]]:
    """The fixed values and the guesses, from scipy's many spellings."""
    if len(args) > dist.numargs:
        raise TypeError("Too many input arguments.")
    spellings = {n: [f"f{i}", f"f{n}", f"fix_{n}"] for i, n in enumerate(dist._domains)}
    fixed = {}
    guesses = dict(zip(dist._domains, args))
    for name, keys in (spellings | {"loc": ["floc"], "scale": ["fscale"]}).items():
        given = {key: value for key in keys if (value := kwds.pop(key, None)) is not None}
        if len(given) > 1:
            raise ValueError(f"fit got several keywords that fix {name}: {', '.join(given)}.")
        if given:
            fixed[name] = np.asarray(*given.values()).item()
    guesses |= {name: kwds.pop(name) for name in ("loc", "scale") if name in kwds}
    if kwds:
        raise TypeError(f"Unknown arguments: {kwds}.")
    if guesses.get("loc") == 0:
        del guesses["loc"]
    return fixed, {n: np.asarray(value).item() for n, value in guesses.items() if n not in fixed}


def _by_scipy(
    problem: Problem, start: tuple[float, ...], method: str, optimizer: Any
) -> tuple[float, ...]:
    """scipy's own `fit`, started from the engine's answer."""
    data = problem.data
    if data.entry.any() or have_cutoffs(data).any() or is_weighted(data):
        raise ValueError(
            "scipy's optimizers and moments cannot take late entry, cutoffs or weights. Leave out "
            "optimizer= and method=."
        )
    lower, upper = (np.repeat(ends, data.counts) for ends in (data.lower, data.upper))
    lower = np.where((lower == 0) & (upper < np.inf), -np.inf, lower)
    sample = stats.CensoredData.interval_censored(lower, upper) if any(lower < upper) else lower
    *shapes, loc, scale = start
    held = {f"f{name}": value for name, value in problem.held.items()}
    with np.errstate(all="ignore"):
        return stats.rv_continuous.fit(
            problem.model, sample, *shapes, loc=loc, scale=scale, method=method,
            optimizer=optimizer, **held,
        )  # fmt: skip


def _relative_simplex(function: Callable[..., float], start: Array, args: Any, disp: int) -> Array:
    """scipy's default optimizer has absolute tolerances, which do not suit tiny amplitudes."""
    unit = np.where(np.equal(start, 0), 1.0, start)
    return unit * optimize.fmin(
        lambda y: function(unit * y, *args), start / unit, xtol=1e-7, ftol=1e-14, disp=disp
    )
