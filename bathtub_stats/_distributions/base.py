"""The base class: scipy's whole interface from a hazard and a cumulative hazard."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._common.arguments import refuse_durations
from bathtub_stats._common.numerics import BLOCK, Array, Floats, quiet
from bathtub_stats._common.numerics.domain import POSITIVE, Domain
from bathtub_stats._common.numerics.roots import invert
from bathtub_stats._common.numerics.special import LEAST_SUM, log1mexp, patch
from bathtub_stats._common.scipy_internals import shape_info, split_arguments
from bathtub_stats._fitting.model import Model

from . import drop_in, moments
from .frozen import FrozenLifetime


def _floats(value: Any) -> Array:
    array = np.asarray(value)
    return array.astype(np.promote_types(array.dtype, float), copy=False)[()]


def scipy_hook(method: Callable[..., Any]) -> Callable[..., Any]:
    """Let a hook take its shapes by keyword too, as `make_distribution` passes them."""

    @functools.wraps(method)
    def hook(self: "Lifetime", *args: Any, **named: Any) -> Any:
        shapes = [named.pop(name) for name in self._domains if name in named]
        with np.errstate(all="ignore"):  # infinities are the formulas' way to take limits
            return method(self, *map(_floats, (*args, *shapes)), **named)

    return hook


class Lifetime(Model, stats.rv_continuous):
    """The class of every model: a `scipy.stats.rv_continuous` that also has a hazard.

    Attributes
    ----------
    name : str
        The model's name.

    See Also
    --------
    scipy.stats.rv_continuous : The methods that it inherits.
    """

    # A model sets `_domains` and defines `_cumhazard`, `_log_hazard` and `_explore`. The formulas
    # are called as f(x, *shapes), with x inside the support (`_log_hazard` also at its low end).
    _range: Domain = POSITIVE
    # The hazard has about this relative error, until the cumulative hazard reaches the horizon.
    _error = 1e-12
    _horizon = 1e12
    _cumhazard: Callable[..., Array]
    _log_hazard: Callable[..., Array]
    # (*shapes, scale) -> the arguments of `_from_published`, in order.
    _to_published: ClassVar[Callable[..., tuple[Array, ...]] | None] = None

    def __init__(self, **options: Any) -> None:
        shapes = ", ".join(self._domains) or None
        defaults = {"a": self._range.low, "b": self._range.high, "shapes": shapes}
        stats.rv_continuous.__init__(self, **(defaults | options))

    # What a model may override.

    def _log_pdf(self, x: Array, *shapes: Array) -> Array:
        # Where both terms overflow, fmax turns inf - inf into the limit.
        return np.fmax(self._log_hazard(x, *shapes) - self._cumhazard(x, *shapes), -np.inf)

    def _log_pdf_from(self, weight: Array, exponent: Array, x: Array, *shapes: Array) -> Array:
        """Of weight * exp(exponent): a faster form, which is checked for overflow and underflow."""
        log_pdf = np.fmax(np.log(weight) + exponent, -np.inf)
        if np.size(weight) and weight.min() > LEAST_SUM and weight.max() < np.inf:
            return log_pdf
        lost = ~((weight > LEAST_SUM) & (weight < np.inf)) & (exponent != -np.inf)
        return patch(log_pdf, lost, functools.partial(Lifetime._log_pdf, self), x, *shapes)

    def _inverse_cumhazard(self, cumhazard: Array, *shapes: Array) -> Array:
        return invert(self._cumhazard, self._log_hazard, cumhazard, self._range, shapes)

    def _final_hazard(self, *shapes: Array) -> Array:
        """The hazard's limit at the end of the support."""
        return np.inf

    def _total_cumhazard(self, *shapes: Array) -> Array:
        """Finite if some units never fail."""
        return np.inf

    def _consistent(self, *shapes: Array) -> Array:
        """Any condition that ties the shapes together."""
        return True

    def _lowest_hazard(self, *shapes: Array) -> tuple[float, ...] | None:
        """For a bathtub with a closed form: where its bottom is, or its bottom's two ends."""
        return None

    def _corners(self, *shapes: Array) -> tuple[float, ...]:
        """Where the hazard is not smooth."""
        return ()

    def _central_moments(self, highest: int, *shapes: Array) -> Sequence[Array]:
        """The mean, then the central moments from the second up to at least `highest`."""
        return moments.central(self, highest, shapes)

    def _standard_entropy(self, *shapes: Array) -> Array:
        return moments.entropy(self, shapes)

    def _from_published(self, *args: Any, **named: Any) -> tuple[Array, ...]:
        names = [*self._domains, "scale"]
        given = dict(zip(names, args))
        if len(args) > len(names) or not set(named) <= set(names) - set(given):
            raise TypeError(f"The published parameters of {self.name} are {', '.join(names)}.")
        shapes, _, scale = split_arguments(self, (), given | named)
        return (*shapes, scale)

    # The fitting engine's view.

    def _on_support(
        self,
        formula: Callable[..., Array],
        x: Array,
        shapes: Sequence[Array],
        outside: Callable[..., tuple[Array, Array]],
        closed: tuple[bool, bool] = (False, False),
    ) -> Array:
        low = self._range.low
        high = self._range.high
        if x.size and low < x.min() and x.max() < high:
            return formula(x, *shapes)
        inside = Domain(low, high, (closed[0], closed[1] and high < np.inf)).contains(x)
        values = formula(np.where(inside, x, self._range.from_line(0.0)), *shapes)
        before, after = outside(*shapes)
        beyond = np.where(x <= low, before, np.where(x >= high, after, np.nan))
        return np.where(inside, values, beyond)

    def _log_density(self, x: Array, shapes: Sequence[Array]) -> Array:
        return self._on_support(
            self._log_pdf, x, shapes, lambda *_: (-np.inf, -np.inf), (True, True)
        )

    def _log_survival(self, x: Array, shapes: Sequence[Array]) -> Array:
        return -self._on_support(self._cumhazard, x, shapes, self._outer_cumhazards)

    def _log_rate(self, x: Array, shapes: Sequence[Array]) -> Array:
        """The log hazard at any x."""
        return self._on_support(self._log_hazard, x, shapes, self._outer_log_hazards, (True, False))

    def _outer_cumhazards(self, *shapes: Array) -> tuple[Array, Array]:
        return 0.0, self._total_cumhazard(*shapes)

    def _outer_log_hazards(self, *shapes: Array) -> tuple[Array, Array]:
        return -np.inf, np.log(self._final_hazard(*shapes))

    def _time_at(self, cumhazard: Array, shapes: Sequence[Array]) -> Array:
        """The inverse of the cumulative hazard, for any argument."""
        low = self._range.low
        high = self._range.high
        total = self._total_cumhazard(*shapes)
        inside = (cumhazard > 0) & (cumhazard < total)
        if np.all(inside):
            return self._inverse_cumhazard(cumhazard, *shapes)
        x = self._inverse_cumhazard(np.where(inside, cumhazard, np.minimum(total / 2, 1)), *shapes)
        ends = np.where(cumhazard == 0, low, np.where(cumhazard >= total, high, np.nan))
        return np.where(inside, x, ends)

    def _published(self, params: dict[str, Array]) -> dict[str, Array]:
        if self._to_published is None:
            return params
        names = inspect.signature(self._from_published).parameters
        return dict(zip(names, self._to_published(*params.values())))

    # scipy's hooks.

    def _shape_info(self) -> list[Any]:
        return shape_info(self._domains)

    @scipy_hook
    def _argcheck(self, *shapes: Array) -> Array:
        valid = np.True_ & self._consistent(*shapes)
        for domain, shape in zip(self._domains.values(), shapes):
            valid = valid & domain.contains(shape)
        return valid

    @scipy_hook
    def _logpdf(self, x: Array, *shapes: Array) -> Array:
        return self._log_density(x, shapes)

    @scipy_hook
    def _pdf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._log_density(x, shapes))

    @scipy_hook
    def _logsf(self, x: Array, *shapes: Array) -> Array:
        return self._log_survival(x, shapes)

    @scipy_hook
    def _sf(self, x: Array, *shapes: Array) -> Array:
        return np.exp(self._log_survival(x, shapes))

    @scipy_hook
    def _cdf(self, x: Array, *shapes: Array) -> Array:
        return -np.expm1(self._log_survival(x, shapes))

    @scipy_hook
    def _logcdf(self, x: Array, *shapes: Array) -> Array:
        def power_law(x: Array, *shapes: Array) -> Array:
            # Where H underflows it is x*h/c, with c the local exponent.
            age = x - self._range.low
            log_hazard = self._log_rate(x, shapes)
            rise = log_hazard - self._log_rate(x - age * -np.expm1(-1e-4), shapes)
            return np.fmax(np.log(age) + log_hazard - np.log1p(rise * 1e4), -np.inf)

        cumhazard = -self._log_survival(x, shapes)
        underflow = (cumhazard < 1e-305) & (x > self._range.low)
        return patch(log1mexp(cumhazard), underflow, power_law, x, *shapes)

    @scipy_hook
    def _ppf(self, q: Array, *shapes: Array) -> Array:
        return self._time_at(-np.log1p(-q), shapes)

    @scipy_hook
    def _isf(self, q: Array, *shapes: Array) -> Array:
        return self._time_at(-np.log(q), shapes)

    @scipy_hook
    def _rvs(self, *shapes: Array, size: Any = None, random_state: Any = None) -> Array:
        return self._time_at(_floats(random_state.standard_exponential(size)), shapes)[()]

    @scipy_hook
    def _munp(self, order: Array, *shapes: Array) -> Array:
        return moments.raw(self, int(order), shapes)

    def _stats(self, *args: Any, moments: str = "mv", **named: Any) -> tuple[Array, ...]:
        highest = 1 + max(["mvsk".find(letter) for letter in moments] + [0])
        shapes = map(_floats, (*args, *(named[n] for n in self._domains if n in named)))
        with np.errstate(all="ignore"):
            statistics = list(self._central_moments(highest, *shapes))
            if highest > 2:
                statistics[2] = statistics[2] / statistics[1] / np.sqrt(statistics[1])
            if highest > 3:
                statistics[3] = statistics[3] / statistics[1] / statistics[1] - 3
        return (*statistics[:highest], *[None] * (4 - highest))

    @scipy_hook
    def _entropy(self, *shapes: Array) -> Array:
        return self._standard_entropy(*shapes)

    # scipy's public methods copy every shape out to the size of x, and spend more time on
    # masks than on the formula. These keep scalars scalar, and work in cache-sized blocks.

    @quiet
    def _apply(
        self, function: Callable[..., Array], x: Any, args: Any, kwds: Any, whole: bool = False
    ) -> Array:
        """function(x, shapes, loc, scale), with NaN where the parameters are invalid."""
        shapes, loc, scale = split_arguments(self, args, kwds)
        if not isinstance(x, float):
            refuse_durations("x", x)
        x, loc, scale, *shapes = map(_floats, (x, loc, scale, *shapes))
        valid: Array = self._argcheck(*shapes) & (scale > 0) & (loc == loc)
        if valid.ndim or x.size <= BLOCK or whole:
            values: Array = np.where(valid, function(x, shapes, loc, scale), self.badvalue)
            return values[()]
        out = np.full(x.size, self.badvalue, x.dtype)
        flat = x.ravel()
        for first in range(0, x.size if valid else 0, BLOCK):
            out[first : first + BLOCK] = function(flat[first : first + BLOCK], shapes, loc, scale)
        return out.reshape(x.shape)

    def logpdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the log of the probability density.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        pdf : The density itself.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.logpdf(10, 0.02, 0.35)), 4)
        -4.3874
        """
        return self._apply(
            lambda t, s, loc, scale: self._logpdf((t - loc) / scale, *s) - np.log(scale),
            x,
            args,
            kwds,
        )

    def pdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the probability density.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        logpdf : Its log, which does not underflow.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.pdf(10, 0.02, 0.35)), 4)
        0.0124
        """
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(x, *args, **kwds))

    def _at_times(self, hook: Callable[..., Array], x: Any, args: Any, kwds: Any) -> Array:
        return self._apply(lambda t, s, loc, scale: hook((t - loc) / scale, *s), x, args, kwds)

    def cdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the cumulative distribution function.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        sf : The survival function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.cdf(10, 0.02, 0.35)), 4)
        0.1543
        """
        return self._at_times(self._cdf, x, args, kwds)

    def logcdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the log of the cumulative distribution function.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        cdf : The cumulative distribution function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.logcdf(10, 0.02, 0.35)), 4)
        -1.8687
        """
        return self._at_times(self._logcdf, x, args, kwds)

    def sf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the survival function, or reliability.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        cdf : The cumulative distribution function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.sf(10, 0.02, 0.35)), 4)
        0.8457
        """
        return self._at_times(self._sf, x, args, kwds)

    def logsf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the log of the survival function.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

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
        >>> round(float(bs.chen.logsf(10, 0.02, 0.35)), 4)
        -0.1676
        """
        return self._at_times(self._logsf, x, args, kwds)

    def cumhazard(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Compute the cumulative hazard, which is ``-logsf``.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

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
        >>> round(float(bs.chen.cumhazard(10, 0.02, 0.35)), 4)
        0.1676
        """
        return -self.logsf(x, *args, **kwds)

    def hazard(self, x: ArrayLike, *args: Any, **kwds: Any) -> Floats:
        """Compute the hazard rate, which is 0 before the support and its limit after.

        Parameters
        ----------
        x : array_like
            The ages.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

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
        >>> round(float(bs.chen.hazard(10, 0.02, 0.35)), 4)
        0.0147
        """
        return self._apply(
            lambda t, s, loc, scale: np.exp(self._log_rate((t - loc) / scale, s) - np.log(scale)),
            x,
            args,
            kwds,
        )

    def _at_levels(self, hook: Callable[..., Array], q: Any, args: Any, kwds: Any) -> Array:
        # The numerical inverse does its own blocking, around one shared table.
        whole = type(self)._inverse_cumhazard is Lifetime._inverse_cumhazard
        return self._apply(lambda q, s, loc, scale: hook(q, *s) * scale + loc, q, args, kwds, whole)

    def ppf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the quantile function, the inverse of `cdf`.

        Parameters
        ----------
        q : array_like
            The probabilities.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        isf : The inverse of the survival function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.ppf(0.1, 0.02, 0.35)), 4)
        5.6697
        """
        return self._at_levels(self._ppf, q, args, kwds)

    def isf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Array:
        """Compute the inverse of the survival function.

        Parameters
        ----------
        q : array_like
            The probabilities.
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        float or ndarray
            Its values.

        See Also
        --------
        ppf : The quantile function.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.isf(0.1, 0.02, 0.35)), 4)
        86.0277
        """
        return self._at_levels(self._isf, q, args, kwds)

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """Compute the expected value of a function, as scipy does.

        It is integrated in log time, so any scale will do.

        Parameters
        ----------
        func : callable, optional
            A function of the age; by default, the age itself.
        args : tuple
            The shapes.
        loc, scale : float
            The location and the scale.
        lb, ub : float, optional
            The limits of the integral.
        conditional : bool, default: False
            Whether to divide by the probability of lying within those limits.
        **kwds : dict
            Options for the integration.

        Returns
        -------
        float
            The expected value.

        See Also
        --------
        scipy.stats.rv_continuous.expect : The method that it replaces.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> round(float(bs.chen.expect(args=(0.02, 0.35))), 2)
        42.73
        """
        if not (self._argcheck(*args) and scale > 0):
            return self.badvalue
        ends = np.array([-np.inf if lb is None else lb, np.inf if ub is None else ub])
        function = (lambda t: t) if func is None else func
        shapes = [_floats(shape) for shape in args]
        return moments.expect(self, function, shapes, loc, scale, ends, conditional, kwds)

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[float, ...]:
        """Estimate the shapes, `loc` and `scale`, as `scipy.stats.rv_continuous.fit` does.

        It takes the same arguments, and `LifeData` too; no guess is ever needed. Unlike scipy,
        it holds `loc` at 0 unless given a nonzero ``loc=`` guess, and for models published
        without a time scale it holds `scale` at 1 unless given a ``scale=`` guess.

        Parameters
        ----------
        data : array_like, scipy.stats.CensoredData or LifeData
            The times.
        *args : float, optional
            Guesses of the shapes.
        **kwds : dict, optional
            As in scipy: `loc`, `scale`, `floc`, `fscale`, a held shape such as `f0` or `fix_beta`,
            `optimizer` and `method`.

        Returns
        -------
        tuple of float
            The shapes, `loc` and `scale`.

        Warns
        -----
        FitWarning
            If the fit is on a boundary or degenerate. `censored_fit` tells more.

        See Also
        --------
        bathtub_stats.censored_fit : The same fit, with standard errors and a status.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> lam, beta, loc, scale = bs.chen.fit(bs.datasets.aarset().times)
        >>> round(beta, 4), loc, scale
        (0.3444, 0.0, 1.0)
        """
        return drop_in.fit(self, data, args, kwds)

    def freeze(self, *args: Any, **kwds: Any) -> FrozenLifetime:
        """Fix the parameters. Calling the model does the same.

        Parameters
        ----------
        *args : array_like
            The shapes.
        **kwds : array_like
            The shapes by name, `loc` and `scale`.

        Returns
        -------
        FrozenLifetime
            The distribution with these parameters.

        See Also
        --------
        from_published : The same, from the authors' own parameters.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bs.chen.freeze(0.02, 0.35)
        chen(0.02, 0.35)
        """
        return FrozenLifetime(self, *args, **kwds)

    def __call__(self, *args: Any, **kwds: Any) -> FrozenLifetime:
        return self.freeze(*args, **kwds)

    def from_published(self, *args: Any, **named: Any) -> FrozenLifetime:
        """Fix the parameters, as the model's authors wrote them.

        The model's docstring lists their names and order.

        Parameters
        ----------
        *args : array_like
            The published parameters, in order.
        **named : array_like
            The same, by name.

        Returns
        -------
        FrozenLifetime
            The distribution with these parameters.

        See Also
        --------
        freeze : The same, from this package's parameters.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> life = bs.exponentiated_weibull.from_published(alpha=4.69, theta=0.146, sigma=91.023)
        >>> round(float(life.median()), 1)
        33.1
        """
        with np.errstate(all="ignore"):
            named = {name: _floats(value) for name, value in named.items()}
            *shapes, scale = self._from_published(*map(_floats, args), **named)
        if not np.all(self._argcheck(*shapes) & POSITIVE.contains(scale)):
            ours = ", ".join(
                f"{n}={v}" for n, v in zip([*self._domains, "scale"], [*shapes, scale])
            )
            raise ValueError(
                f"These published parameters give {ours}, which is outside the domain of "
                f"{self.name}. Its docstring has the published form and the ranges."
            )
        return self.freeze(*shapes, scale=scale)
