"""The catalogue, in modules by kinship."""

from bathtub_stats._distributions.base import Lifetime

from . import (
    beta_hazard,
    chen,
    competing_risks,
    exponentiated,
    finite_range,
    mixtures,
    polynomial,
    weak_batch,
    weibull,
)

_MODULES = (
    chen,
    weibull,
    exponentiated,
    competing_risks,
    polynomial,
    mixtures,
    weak_batch,
    finite_range,
    beta_hazard,
)

CATALOGUE: tuple[Lifetime, ...] = tuple(
    {
        value.name: value
        for module in _MODULES
        for value in vars(module).values()
        if isinstance(value, Lifetime)
    }.values()
)
