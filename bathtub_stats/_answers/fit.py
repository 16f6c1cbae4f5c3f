"""What `censored_fit` returns."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from bathtub_stats._common.arguments import number_in, one_of
from bathtub_stats._common.notes import ForLibrary, ModelName, Note, ParameterName, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._distributions.catalogue.chen_inference import JointRegion
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.estimate import METHODS, Estimate, Problem, estimate, require_failures
from bathtub_stats._fitting.inference.delta import standard_error
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws, parameter_draws, stuck
from bathtub_stats._fitting.inference.goodness import GoodnessOfFit, goodness_of_fit
from bathtub_stats._fitting.inference.intervals import (
    ConfidenceInterval,
    confidence_interval,
    exact_pivots,
)
from bathtub_stats._fitting.inference.quantity import Quantity
from bathtub_stats._fitting.model import held_parameters
from bathtub_stats._fitting.verdict import Status

from .answer import Answer, Result
from .regression.design import Design
from .regression.likelihood import KIJIMA, LEVELS
from .regression.problem import RegressionProblem, best_estimate, without_covariates
from .regression.profiled_q import profiled_restoration
from .restoration import Repair, Restores, Restoring

_BANDED = "mle", "rank_regression"  # the methods whose draws are quick enough for a plot


class Published(NamedTuple):
    """A parameter as the model's authors wrote it.

    Attributes
    ----------
    estimate : float
        Its value.
    stderr : float
        Its standard error; NaN if that would mean nothing.

    See Also
    --------
    FitResult : Its `published` holds these.
    """

    estimate: float
    stderr: float


class Estimated(Answer):
    """An answer that rests on one likelihood."""

    _found: Estimate

    @cached_property
    def distribution(self) -> FrozenLifetime:
        """The fitted distribution, frozen."""
        return self._found.freeze()

    @cached_property
    def _parameter_draws(self) -> Array:
        return parameter_draws(self._found)

    @cached_property
    def _draws(self) -> Draws:
        return Draws([ModelDraws(*self._found.lives(self._parameter_draws))])

    @property
    def _fitted(self) -> FrozenLifetime:
        return self.distribution

    def _own_notes(self) -> tuple[str, ...]:
        if self._found.status in ("boundary", "degenerate"):
            return (*super()._own_notes(), self._found.message)
        return super()._own_notes()

    def _overclaims(self) -> list[Note]:
        if self._found.status == "degenerate" or not self._found.problem.free:
            return []
        return [*super()._overclaims(), *stuck(self._draws.by_model)]

    def _quick_interval(self, quantity: Callable[[Any], Any], level: float) -> Any:
        """A profile at each age of a band would take minutes."""
        root = self._found.cov_root
        if root is not None and np.isfinite(root).all():
            return self.confidence_interval(quantity, level, "delta")
        if self._found.status == "degenerate" or self._found.problem.method not in _BANDED:
            return None
        return self.confidence_interval(quantity, level, "posterior")

    def confidence_interval(
        self,
        quantity: str | Callable[[FrozenLifetime], Result],
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        bounds: tuple[float, float] | None = None,
        n_resamples: int = 999,
        rng: Any = None,
        workers: Workers = 1,
        progress: bool = False,
    ) -> ConfidenceInterval[Result]:
        """Give an interval for a parameter, or for any function of the fitted distribution.

        Parameters
        ----------
        quantity : str or callable
            A parameter's name, or a function of the frozen distribution. One that returns an array
            gives a pointwise band.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : {"profile", "delta", "wald", "bootstrap", "exact", "posterior"}, optional
            "profile" inverts the likelihood-ratio test, and is the default for one number. "delta"
            is symmetric on the log or logit scale, so it stays in range; it is the default for a
            band, where the fit has standard errors. "wald" is a parameter's estimate plus and minus
            z standard errors, which can leave its domain; for a function it is "delta". "bootstrap"
            takes percentiles of refits of simulated samples, and is the default for fits not by
            maximum likelihood. "exact" is Chen's interval for beta. "posterior" takes quantiles of
            draws from the likelihood under a vague prior, and widens them to any draw that a
            likelihood-ratio test accepts; the default turns to it where a profile would take more
            than a few seconds.
        alternative : {"two-sided", "less", "greater"}
            As in scipy, "less" gives an upper bound and "greater" a lower one.
        bounds : (float, float), optional
            The range of the function. By default it is found to be [0, 1], [0, inf) or the whole
            line, from the function's values for much longer and much shorter lives.
        n_resamples : int, default: 999
            The number of samples for the bootstrap.
        rng : seed or numpy.random.Generator, optional
            For the bootstrap. Without it, the same fit always gives the same interval.
        workers : int or map-like callable
            For the bootstrap: processes to use (-1 for all), or a function such as a cluster's
            ``map``. The result does not depend on it.
        progress : bool
            Show a progress bar for the bootstrap. Needs tqdm.

        Returns
        -------
        ConfidenceInterval
            With `low`, `high`, `estimate`, `confidence_level`, `method` and `n_failed_refits`.
            An end that the data cannot bound is the edge of the range.

        Raises
        ------
        ValueError
            If the method is not valid for this fit. The message names one that is.

        See Also
        --------
        probability : The chance that a statement is true.
        bathtub_stats.plot.profile : Draw a profile likelihood.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
        >>> low, high = fit.confidence_interval(lambda life: life.ppf(0.1))
        >>> print(f"B10 life: {low:.4f} to {high:.3f}")
        B10 life: 1.9166 to 11.955
        """
        return confidence_interval(
            Quantity(self._found, quantity, bounds),
            confidence_level,
            method,
            alternative,
            n_resamples,
            rng,
            workers,
            progress,
            lambda: self._parameter_draws,
        )


class Summary(Restores):
    """The numbers that describe an estimate."""

    def __init__(self, fitted: Estimate) -> None:
        self._found = fitted
        problem = fitted.problem
        self.model: str = problem.model.name
        self.method: str = problem.method
        self.data: LifeData = problem.data
        self.free: tuple[str, ...] = problem.free
        self.status: Status = fitted.status
        self.message: str = fitted.message
        self.loglik: float = fitted.loglik
        hidden = {KIJIMA, LEVELS, "loc" if problem.held.get("loc") == 0 else None}
        self.params: dict[str, float] = {n: v for n, v in fitted.values.items() if n not in hidden}

        count = len(self.free)
        units = float(units_of(self.data).sum())
        self.aic: float = 2 * count - 2 * self.loglik
        self.bic: float = float(count * np.log(units) - 2 * self.loglik)
        spare = units - count - 1
        self.aicc: float = self.aic + 2 * count * (count + 1) / spare if spare > 0 else np.inf

        root = fitted.cov_root
        if root is None or not root.size:
            root = np.full((count, 1), np.nan)
        with np.errstate(all="ignore"):
            self.cov: NDArray[np.float64] = root @ root.T
            errors = dict(zip(self.free, np.hypot.reduce(root, axis=1, initial=0).tolist()))
        self.stderr: dict[str, float] = {name: errors.get(name, 0.0) for name in self.params}

    def _restoration(self, level: float) -> ConfidenceInterval[float] | None:
        return profiled_restoration(self._found, level) if KIJIMA in self._found.values else None

    def _other_type_in_words(self) -> str:
        return " That type of repair fits better than the other."

    def _footnotes(self) -> list[str]:
        status = Note("Status: {status}. {message}", status=self.status, message=self.message)
        return [
            *filter(None, [self._restoration_in_words()]),
            f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, AICc {self.aicc:.2f}, "
            f"BIC {self.bic:.2f}",
            joined([ForLibrary(status) if self.status == "maximum" else status]),
        ]


class FitResult(Summary, Estimated):
    """A fitted distribution, and what the fit found. Print it for a summary.

    Attributes
    ----------
    status : {"maximum", "local", "boundary", "degenerate"}
        An interior maximum; one beside spikes that are higher; a fit on an edge or in a limit; or
        no estimate at all.
    message : str
        What was found and, if it is irregular, what to try instead.
    params, stderr : dict
        By name: the shapes, then `scale` (and `loc`, unless it is held at 0). A held parameter's
        standard error is 0, and one that would mean nothing is NaN.
    free : tuple of str
        The parameters that were estimated.
    cov : ndarray
        Their covariance, from the observed information.
    published : dict
        By name, ``(estimate, stderr)`` of the parameters as the model's authors wrote them.
    distribution : frozen distribution
        The fitted life.
    loglik, aic, aicc, bic : float
        The log-likelihood has no combinatorial constant. The sample size in `aicc` and `bic` is the
        number of units, failed or not, or their total weight.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub").
    notes : tuple of str
        What was assumed, and what the data cannot say.
    model : str
        The model's name.
    method : str
        The method of estimation.
    data : LifeData
        The data.
    restoration : ConfidenceInterval or None
        Under imperfect repair, 1 - q with its 95% profile interval; q is then among the `params`.

    See Also
    --------
    bathtub_stats.censored_fit : The function that returns it.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.censored_fit(bs.chen, bs.datasets.device_g()).status
    'maximum'
    """

    @property
    def _label(self) -> str:  # type: ignore[override]
        return joined([ModelName(self.model)])

    @cached_property
    def _restoring(self) -> Restoring | None:  # type: ignore[override]
        values = self._found.values
        if KIJIMA not in values:
            return None
        best = Repair(values["q"], values[KIJIMA])
        return Restoring(self.data, best, lambda: Repair(*self._parameter_draws[:2]))

    def _under_each_draw(self, quantity: Any) -> Array:
        if callable(quantity):
            return super()._under_each_draw(quantity)
        return Quantity(self._found, quantity, None).draws(self._parameter_draws)

    @cached_property
    def published(self) -> dict[str, Published]:
        """The estimates and standard errors, in the parameters of the model's authors."""

        def convert(values: dict[str, float]) -> dict[str, Array]:
            ours = {name: np.float64(value) for name, value in values.items() if name != "loc"}
            shift = {"loc": values["loc"]} if "loc" in self.params else {}
            return self._found.problem.model._published(ours) | shift

        with np.errstate(all="ignore"):
            estimates = convert(self._found.values)
            errors = standard_error(self._found, lambda v: np.array([*convert(v).values()]))
        return {n: Published(float(v), float(e)) for (n, v), e in zip(estimates.items(), errors)}

    def confidence_region(self, confidence_level: float = 0.95) -> JointRegion:
        """Give Chen's exact joint region, for a complete, Type II or progressive sample.

        Parameters
        ----------
        confidence_level : float, default: 0.95
            The level of the region.

        Returns
        -------
        JointRegion
            The arrays `beta`, `lam_low` and `lam_high` trace it, and ``contains(lam, beta)``
            tests a point.

        See Also
        --------
        confidence_interval : An interval for one quantity.

        References
        ----------
        .. [1] Z. Chen, "A new two-parameter lifetime distribution with bathtub shape or increasing
           failure rate function", Statistics & Probability Letters, 49, 155-161, 2000.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> region = bs.censored_fit(bs.chen, bs.datasets.aarset()).confidence_region()
        >>> bool(region.contains(lam=0.02, beta=0.35))
        True
        """
        level = number_in("confidence_level", confidence_level, UNIT)
        with np.errstate(all="ignore"):
            return exact_pivots(self._found).region(level)

    def goodness_of_fit(
        self,
        statistic: str = "ad",
        *,
        n_mc_samples: int = 999,
        rng: Any = None,
        workers: Workers = 1,
        progress: bool = False,
    ) -> GoodnessOfFit:
        """Test the model against the data: their Kaplan-Meier or Turnbull estimate.

        The p-value comes from refitting samples simulated under the data's own censoring plan,
        because tabled values do not hold for estimated parameters.

        Parameters
        ----------
        statistic : {"ad", "cvm", "ks"}
            Anderson-Darling, Cramer-von Mises or Kolmogorov-Smirnov.
        n_mc_samples : int
            The number of simulated samples.
        rng : seed or numpy.random.Generator, optional
            The source of the random numbers.
        workers : int or map-like callable, default: 1
            The number of processes to use (-1 for all), or a function such as a cluster's ``map``.
            The result does not depend on it.
        progress : bool, default: False
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        GoodnessOfFit
            With `statistic`, `pvalue`, `null_distribution` and `n_failed_refits`.

        See Also
        --------
        check : A quicker test, by bands of age.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
        >>> fit.goodness_of_fit("cvm", n_mc_samples=199, rng=0).pvalue < 0.05
        True
        """
        return goodness_of_fit(self._found, statistic, n_mc_samples, rng, workers, progress)

    def _table(self) -> Table:
        rows = [
            [
                joined([ParameterName(self.model, name)]),
                f"{value:.6g}",
                f"{self.stderr[name]:.5g}" if name in self.free else "held",
            ]
            for name, value in self.params.items()
        ]
        title = joined([self._label, f"by {METHODS[self.method]}: {self.data}"])
        return Table(title, ["parameter", "estimate", "std. error"], rows, "<>>", self._footnotes())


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
        The times. From a log of imperfect repairs, Kijima's q is estimated too.
    failed : array_like of bool, optional
        With plain times: True for a failure, False for a unit still running.
    fixed : dict, optional
        Parameters to hold, by name. Kijima's is "q".
    free : str or sequence of str, optional
        "loc" or "scale", to estimate one that is held by default. `loc` is held at 0, and `scale`
        at 1 for the models published without a time scale.
    method : {"mle", "mps", "least_squares", "probability_plot", "rank_regression"}
        Maximum likelihood; maximum product of spacings; least squares between the cdf and
        Herd-Johnson plotting positions; the model's published probability plot; or the regression
        of log time on the median ranks, for the Weibull, the lognormal and the exponential.

    Returns
    -------
    FitResult
        Read its `status` and `message` before its numbers.

    Raises
    ------
    scipy.stats.FitError
        If no unit failed, or the held parameters make the data impossible.

    See Also
    --------
    average_fits : One answer from many models.
    compare_fits : Rank many models.
    regression_fit : A life that depends on covariates.

    Notes
    -----
    The search scores hundreds of fixed starting points, and climbs from the best of them by
    Newton's method. The highest peak that is not a spike on one failure is then polished by
    `scipy.optimize`, and checked by its gradient and Hessian.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, [3, 8, 15, 27, 44, 60, 71, 90], [1, 1, 1, 0, 1, 1, 1, 0])
    >>> fit.status, round(fit.params["beta"], 6), round(fit.loglik, 5)
    ('maximum', 0.322617, -29.95897)
    """
    model = as_model(dist)
    method = one_of("method", method, METHODS)
    given = as_life_data(data, failed)
    fixed = {} if fixed is None else fixed
    if not given._after_failure.kijima:
        return FitResult(
            estimate(Problem(model, given, held_parameters(model, fixed, free), method))
        )
    if method != "mle":
        raise ValueError("Only a likelihood can estimate imperfect repair. Use method='mle'.")
    require_failures(given)
    problem = RegressionProblem.of(model, given, Design((), has_q=True), "time", fixed, free)
    return FitResult(without_covariates(best_estimate(problem)))


def plain_weibull(answer: Answer) -> FitResult | None:
    """Beside an average or a log's answer, the fit that most other programs would give."""
    data = answer.data
    is_wanted = answer._model_weights or data._is_repaired
    if not is_wanted or answer._observed.is_moved or not data.n_failed:
        return None
    fit = censored_fit(stats.weibull_min, data)
    return fit if fit.status == "maximum" else None
