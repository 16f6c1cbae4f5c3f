"""Every private scipy name that the package uses, apart from the documented subclass hooks."""

from typing import Any

from scipy import stats
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from .numerics import Array
from .numerics.domain import POSITIVE, Domain

__all__ = ["rv_continuous_frozen"]


def shape_info(domains: dict[str, Domain]) -> list[Any]:
    """What `scipy.stats.fit` and `make_distribution` ask of a distribution."""
    return [_ShapeInfo(name, False, (d.low, d.high), d.closed) for name, d in domains.items()]


def shape_domains(dist: Any) -> dict[str, Domain]:
    """The domain of each shape of a scipy distribution; positive where it declares none."""
    if not hasattr(dist, "_shape_info"):
        return dict.fromkeys((dist.shapes or "").replace(",", " ").split(), POSITIVE)
    return {
        info.name: Domain(float(info.endpoints[0]), float(info.endpoints[1]), info.inclusive)
        for info in dist._shape_info()
    }


def integer_shapes(dist: Any) -> list[str]:
    return [info.name for info in getattr(dist, "_shape_info", list)() if info.integrality]


def is_discrete(variable: Any) -> bool:
    """Of one of scipy's new random variables. The continuous ones have a `pmf` too."""
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)


def split_arguments(dist: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Any:
    """(shapes, loc, scale) from a call's positional and keyword arguments."""
    return dist._parse_args(*args, **kwds)


def has_own_quantiles(dist: Any) -> bool:
    """False where scipy would find each quantile by a slow scalar root search."""
    return type(dist)._ppf is not stats.rv_continuous._ppf


def censored_parts(data: Any) -> tuple[Array, Array, Array, Array]:
    """The exact, left-, right- and interval-censored values of a `CensoredData`."""
    return data._uncensored, data._left, data._right, data._interval


def seed_of(dist: Any) -> Any:
    """What a family was built with. As in scipy, its frozen distributions start from that."""
    return dist._ctor_param["seed"]
