"""Numerical helpers that know nothing of lifetimes."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

# An array or a scalar: the formulas broadcast, and numpy's stubs cannot follow which comes out.
Array: TypeAlias = Any
# What users see of the same. A scalar is typed as an array, which converts, compares and formats.
Floats: TypeAlias = NDArray[np.float64]

# Elements per pass over a long array, so that temporaries stay in the processor's cache.
BLOCK = 16_000

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run without floating-point warnings: overflow to infinity is how the formulas take limits.

    `np.errstate` is a decorator too, but before numpy 2 it cannot be entered twice.
    """

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper
