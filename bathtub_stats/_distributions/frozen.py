"""Frozen distributions with a hazard."""

from typing import TYPE_CHECKING, Any, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.numerics import Array, Floats, quiet
from bathtub_stats._common.scipy_internals import rv_continuous_frozen, seed_of, split_arguments


class _Curve(Protocol):
    """A number for a number, and an array for an array."""

    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: ArrayLike, /) -> Floats: ...
    @overload
    def __call__(self, **named: ArrayLike) -> Floats: ...


def twin_of(family: Any) -> Any:
    """The same family, with room for a random state of its own.

    scipy builds a new one for that. A shallow copy is a hundred times faster, and intervals freeze
    thousands of distributions.
    """
    twin = object.__new__(type(family))
    vars(twin).update(vars(family))
    return twin


class FrozenLifetime(rv_continuous_frozen):
    """A frozen scipy distribution with `hazard` and `cumhazard`.

    See Also
    --------
    Lifetime : The family that it is frozen from.
    """

    def __init__(self, dist: Any, *args: Any, **kwds: Any) -> None:
        self.args = args
        self.kwds = kwds
        self.dist = twin_of(dist)
        self.random_state = seed_of(dist)
        self.a, self.b = dist._get_support(*split_arguments(dist, args, kwds)[0])

    def __init_subclass__(cls) -> None:
        cls.__name__ = FrozenLifetime.__name__

    @property
    def _model(self) -> Any:
        """What has the formulas."""
        return self.dist

    @property
    def _parameters(self) -> list[Array]:
        """The shapes, loc and scale."""
        shapes, loc, scale = split_arguments(self.dist, self.args, self.kwds)
        return [np.asarray(value, float)[()] for value in (*shapes, loc, scale)]

    @overload
    def hazard(self, x: float) -> float: ...
    @overload
    def hazard(self, x: ArrayLike) -> Floats: ...
    def hazard(self, x: ArrayLike) -> Array:
        """Compute the hazard rate.

        Parameters
        ----------
        x : array_like
            The ages.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        cumhazard : The cumulative hazard.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen(0.02, 0.35).hazard(10)), 4)
        0.0147
        """
        return self._model.hazard(x, *self.args, **self.kwds)

    @overload
    def cumhazard(self, x: float) -> float: ...
    @overload
    def cumhazard(self, x: ArrayLike) -> Floats: ...
    def cumhazard(self, x: ArrayLike) -> Array:
        """Compute the cumulative hazard, which is ``-logsf``.

        Parameters
        ----------
        x : array_like
            The ages.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        hazard : The hazard rate.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen(0.02, 0.35).cumhazard(10)), 4)
        0.1676
        """
        return self._model.cumhazard(x, *self.args, **self.kwds)

    def __repr__(self) -> str:
        words = [*map(str, self.args), *(f"{name}={value}" for name, value in self.kwds.items())]
        return f"{self.dist.name}({', '.join(words)})"

    if TYPE_CHECKING:  # scipy has no annotations of its own
        pdf: _Curve
        logpdf: _Curve
        cdf: _Curve
        logcdf: _Curve
        sf: _Curve
        logsf: _Curve
        ppf: _Curve
        isf: _Curve

        def rvs(self, size: Any = None, random_state: Any = None) -> Floats: ...
        def mean(self) -> float: ...
        def median(self) -> float: ...
        def var(self) -> float: ...
        def std(self) -> float: ...
        def support(self) -> tuple[float, float]: ...


# OpenTURNS knows a frozen distribution by this name. Pickles use `__qualname__`, which stays.
FrozenLifetime.__name__ = rv_continuous_frozen.__name__


class FrozenScipy(FrozenLifetime):
    """One of scipy's own distributions, whose hazard comes from our `model` of it."""

    def __init__(self, model: Any, *args: Any, **kwds: Any) -> None:
        super().__init__(model.dist, *args, **kwds)
        self._formulas = model

    @property
    def _model(self) -> Any:
        return self._formulas

    def _standard(self, x: ArrayLike) -> tuple[Array, list[Array], Array]:
        shapes, loc, scale = split_arguments(self.dist, self.args, self.kwds)
        return (as_ages("x", x) - loc) / scale, [as_ages("a shape", s) for s in shapes], scale

    @quiet
    def hazard(self, x: Array) -> Array:
        standard, shapes, scale = self._standard(x)
        return np.exp(self._model._log_rate(standard, shapes) - np.log(scale))

    @quiet
    def cumhazard(self, x: Array) -> Array:
        return -self._model._log_survival(*self._standard(x)[:2])
