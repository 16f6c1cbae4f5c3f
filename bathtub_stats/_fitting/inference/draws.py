"""Equally likely lives that together stand for what is not known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.silence import silence
from bathtub_stats._fitting.estimate import Estimate
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.surface import SpikeFree, Surface

from .profile import optimum_point
from .sampler import NOT_MIXED, sample_posterior
from .simulation import refit_simulated

# With this many, the end of a 95% interval wanders by about 2% of the interval's width.
DRAWS = 1000
NO_VALUE = ArithmeticError, IndexError, ValueError  # how a user's function says that it has none
_SHARP = 0.1  # with no larger standard error in the search's coordinates, the posterior is normal
_VAGUE = 2.0  # the scale of a fit's prior in those coordinates: a factor of 1,500 either way
_ERRORS = 3.0  # or this many standard errors, if less: that narrows an interval by 2% at most
_ABOVE_THE_PEAK = 0.5  # of log-likelihood: more than binning can add
_FEWEST_EFFECTIVE = 40  # draws: with fewer, none need lie beyond the end of a 95% interval
SAMPLED_ROWS = 100
_REFITS = {"rank_regression": DRAWS, "probability_plot": DRAWS, "least_squares": 200}  # a slow one


class ModelDraws(NamedTuple):
    """Draws from one model. `params` has a row for each shape, loc and scale."""

    model: Model
    params: Array

    def freeze(self, chosen: Any) -> Any:
        *shapes, loc, scale = self.params[:, chosen]
        return self.model.freeze(*shapes, loc=loc, scale=scale)

    def cumhazard(self, t: Array) -> Array:
        *shapes, loc, scale = self.params
        return -self.model._log_survival((t - loc) / scale, shapes)

    def log_hazard(self, t: Array) -> Array:
        *shapes, loc, scale = self.params
        return self.model._log_rate((t - loc) / scale, shapes) - np.log(scale)


def stacked(params: Sequence[Array], size: int) -> Array:
    return np.array([np.broadcast_to(values, size) for values in params], dtype=float)


def stuck(by_model: Sequence[ModelDraws]) -> tuple[Note, ...]:
    """A note, if the draws repeat a few particles that the sampler could not move."""
    repeats = np.hstack([np.unique(p, axis=1, return_counts=True)[1] for _, p in by_model])
    return (NOT_MIXED,) * int(repeats.sum() ** 2 < _FEWEST_EFFECTIVE * (repeats @ repeats))


@dataclass(frozen=True)
class Draws:
    """Its results have one more axis than their argument: the last, with an entry for each draw."""

    by_model: Sequence[ModelDraws]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self)["by_model"] = state.get("by_model") or state["groups"]  # its name up to 0.3

    def _at(self, formula: Callable[[ModelDraws, Array], Array], t: Array) -> Array:
        t = np.asarray(t, dtype=float)[..., None]
        return np.concatenate([formula(drawn, t) for drawn in self.by_model], axis=-1)

    def cumhazard(self, t: Array) -> Array:
        return self._at(ModelDraws.cumhazard, t)

    def log_hazard(self, t: Array) -> Array:
        return self._at(ModelDraws.log_hazard, t)

    def thinned(self, step: int) -> "Draws":
        return Draws([ModelDraws(model, params[:, ::step]) for model, params in self.by_model])

    def evaluate(self, function: Callable[[Any], Any], thin: int = 1) -> Array:
        """function(frozen distribution) for each draw; NaN where it has no value.

        If it takes only one life at a time, which is slow, it gets one draw in `thin`.
        """
        errors: list[Exception] = []
        is_a_method = isinstance(function, methodcaller)

        def one(drawn: ModelDraws, chosen: Any) -> Array:
            try:
                return np.asarray(function(drawn.freeze(chosen)), dtype=float)
            except NO_VALUE as error:
                errors.append(error)
                return np.array(np.nan)

        def each(drawn: ModelDraws) -> list[Array]:
            # Most functions broadcast over parameters, as scipy's methods do. That is far faster,
            # and is trusted if it agrees with single calls.
            rows = np.arange(drawn.params.shape[1])
            probes = rows[:1] if is_a_method else rows[:: max(1, rows.size // 3)]
            singles = [one(drawn, row) for row in probes]
            shape = singles[0].shape
            try:
                together = one(drawn, rows.reshape(-1, *[1] * len(shape)))
            except (TypeError, AttributeError):
                together = np.array(np.nan)
            if together.shape == (rows.size, *shape) and all(
                single.shape == shape and np.allclose(together[row], single, 1e-6, 0)
                for row, single in zip(probes, singles)
            ):
                return list(together)
            return [one(drawn, row) for row in rows[::thin]]

        with silence():
            values = [value for drawn in self.by_model for value in each(drawn)]
        if all(np.isnan(value).all() for value in values):
            cause = errors[0] if errors else "it gives NaN"
            raise ValueError(f"The function has no value for any posterior draw: {cause}")
        if len({value.shape for value in values} - {()}) > 1:
            raise ValueError("The function must give an array of one shape for every life.")
        return np.stack(np.broadcast_arrays(*values), axis=-1)


def parameter_draws(fitted: Estimate, rng: Any = None) -> Array:
    """From one fit's likelihood, under a prior that is nearly flat in the search's coordinates.

    A line through plotted points can lie far from the likelihood's peak, so its draws are refits.
    """
    problem = fitted.problem
    rng = np.random.default_rng(0 if rng is None else rng)
    if fitted.status == "degenerate":
        raise ValueError(f"A degenerate fit says nothing of its uncertainty. {fitted.message}")
    if not problem.free:
        return stacked(list(fitted.values.values()), DRAWS)
    if problem.method in _REFITS:
        refits = refit_simulated(
            fitted, attrgetter("values"), _REFITS[problem.method], rng, 1, False
        )
        return np.resize(
            [list(values.values()) for values in refits.results], (DRAWS, len(fitted.values))
        ).T
    if problem.method != "mle":
        problem = problem.by("mle")
    optimum = problem.optimum
    transform = problem.surface.transform
    spread = optimum.spread
    centre = optimum_point(problem)
    regular = spread is not None and len(spread) == centre.size
    if spread is not None and regular and (problem.nearly_normal or np.abs(spread).max() < _SHARP):
        noise = rng.standard_normal((DRAWS // 2, centre.size))
        z = centre + np.vstack([noise, -noise]) @ spread.T
        z = z[np.isfinite(Surface(transform, problem.likelihood.binned(SAMPLED_ROWS))(z))]
        return stacked(transform.parameters(np.resize(z, (DRAWS, centre.size))), DRAWS)
    starts = transform.starts(DRAWS)[0]
    centre = np.clip(centre, starts.min(axis=0) - _VAGUE, starts.max(axis=0) + _VAGUE)
    likelihood = problem.likelihood.for_sampling(SAMPLED_ROWS)
    can_spike = problem.model._spike or fitted.status == "local"
    surface = (SpikeFree if can_spike else Surface)(transform, likelihood)
    # The draws describe this peak: not the flank of a spike above it, nor a far, wide plateau.
    ceiling = likelihood.value([*map(np.float64, optimum.named().values())])[0] + _ABOVE_THE_PEAK
    widths = np.full(centre.size, _VAGUE)
    if spread is not None and regular:
        widths = np.minimum(widths, _ERRORS * np.linalg.norm(spread, axis=1))

    def loglik(u: Array) -> Array:
        heights = surface(centre + widths * u)
        return np.where(heights < ceiling, heights, -np.inf)

    u = sample_posterior(loglik, centre.size, DRAWS, 3, rng).points
    if not u.size:
        raise ValueError("The likelihood is too irregular to draw from. Use average_fits.")
    return stacked(transform.parameters(centre + widths * u), DRAWS)
