"""Independent failure modes: a fit for each, and the system that has them all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import special, stats

from .._constructions.families import SeriesFamily, lifetime_model
from .._data.life_data import LifeData
from .._fitting.estimate import require_failures
from .._fitting.model import Model
from .._frozen import FrozenLifetime
from .._inference.answer import Posterior
from .._inference.draws import Draws, Group, parameter_draws
from .._inference.intervals import ConfidenceInterval
from .._inference.result import FitResult
from .._numerics import Array, quiet
from .._report import Table, rounded
from .._scipy import split_arguments
from .single import censored_fit

Mode: TypeAlias = str | int
# Logs of the cumulative hazard. The trapezoid rule on them is exact to rounding for smooth hazards.
_LEVELS = np.arange(-28, 3.7, 0.125)


class System(SeriesFamily):
    def __init__(self, modes: Sequence[Mode], parts: Sequence[Model]) -> None:
        self._modes = list(modes)
        super().__init__(parts)

    def freeze(self, *args: Any, **kwds: Any) -> "SystemLife":
        return SystemLife(self, *args, **kwds)


class SystemLife(FrozenLifetime):
    """The life of a unit that fails by the first of its modes."""

    def _arguments(self) -> tuple[list[Array], Array]:
        shapes, _, scale = split_arguments(self.dist, self.args, self.kwds)
        return [np.asarray(shape, dtype=float) for shape in shapes], scale

    @property
    @quiet
    def shares(self) -> dict[Mode, float]:
        """Of all failures, if every unit ran to its end, the share that each mode would cause."""
        system, shapes = self.dist, [shape[..., None] for shape in self._arguments()[0]]
        level, total = np.exp(_LEVELS), system._total_cumhazard(*shapes)
        cumhazard = np.where(total < np.inf, -np.log1p(-np.expm1(-total) * np.expm1(-level)), level)
        x = np.clip(system._time_at(cumhazard, shapes), 1e-300, 1e300)
        rates = np.clip(np.broadcast_arrays(*system._log_hazards(x, shapes)), -1e300, 1e300)
        shares = special.softmax(rates, axis=0) @ special.softmax(_LEVELS - level)
        return dict(zip(system._modes, shares if shares.ndim > 1 else shares.tolist()))

    def only(self, *modes: Mode) -> "SystemLife":
        """The life if these were the only modes."""
        _check_modes(modes, self.dist._modes)
        if not modes:
            raise ValueError("No mode is left, so no unit would ever fail. Keep at least one.")
        shapes, scale = self._arguments()
        values, rows = dict(zip(self.dist._domains, shapes)), map(self.dist._modes.index, modes)
        parts, names = zip(*((self.dist._parts[row], self.dist._names[row]) for row in rows))
        kept = (values[name][()] for own in names for name in own.values())
        return System(modes, parts).freeze(*kept, scale=scale)

    def without(self, *modes: Mode) -> "SystemLife":
        """The life with these modes removed."""
        _check_modes(modes, self.dist._modes)
        return self.only(*(mode for mode in self.dist._modes if mode not in modes))


def _check_modes(given: Any, known: Sequence[Mode]) -> None:
    if unknown := [mode for mode in given if mode not in known]:
        raise KeyError(f"There is no mode {unknown[0]!r}; the data have {list(known)}.")


class ModeFits(Posterior):
    """A fit for each failure mode, as in ``by_mode["surge"]``. Print it for a summary.

    Attributes
    ----------
    distribution : frozen distribution
        The system's life. It also has `shares`, ``without(mode)`` and ``only(mode)``, so
        `confidence_interval` can be asked about any of them.
    shares : dict
        Of all failures, if every unit ran to its end, the share that each mode would cause.
    loglik : float
    notes : tuple of str
    data : LifeData
    """

    _label = "all modes"

    def __init__(self, data: LifeData, fits: dict[Mode, FitResult], notes: Sequence[str]) -> None:
        self.data, self._fits, self.notes = data, fits, tuple(notes)
        self.loglik = sum(fit.loglik for fit in fits.values())

    def __getitem__(self, mode: Mode) -> FitResult:
        _check_modes([mode], list(self._fits))
        return self._fits[mode]

    def __iter__(self) -> Iterator[Mode]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def _group(self, params: Sequence[Array]) -> Group:
        """From each mode's shapes, loc and scale."""
        parts = [fit._found.problem.model for fit in self._fits.values()]
        rows: list[Array] = []
        for part, (*shapes, _, scale) in zip(parts, params):
            rows += shapes if part._holds_scale else [*shapes, scale]
        loc = np.zeros_like(rows[0])
        return Group(System(list(self), parts), np.array([*rows, loc, loc + 1]))

    @cached_property
    def distribution(self) -> SystemLife:
        values = [list(fit._found.values.values()) for fit in self._fits.values()]
        return self._group(values).freeze(...)

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        # The likelihood is a product over the modes, so their draws are independent.
        rng = np.random.default_rng(0)
        draws = (parameter_draws(fit._found, rng) for fit in self._fits.values())
        return Draws([self._group([rng.permutation(params, axis=1) for params in draws])])

    @property
    def shares(self) -> dict[Mode, float]:
        return self.distribution.shares

    def without(self, *modes: Mode) -> SystemLife:
        """The system's life with these modes removed."""
        return self.distribution.without(*modes)

    def confidence_interval(
        self, quantity: Mode | Callable[[Any], Any], *args: Any, **options: Any
    ) -> ConfidenceInterval:
        """An interval for a function of the system's life, or for the share of a named mode.

        It takes the arguments of `Average.confidence_interval`. The ends are quantiles of draws
        from each mode's likelihood, and the `estimate` is the fit's.
        """
        if not callable(quantity):
            _check_modes([quantity], list(self))
            return self.confidence_interval(lambda life: life.shares[quantity], *args, **options)
        interval = super().confidence_interval(quantity, *args, **options)
        best = np.asarray(quantity(self.distribution), float)
        return replace(interval, estimate=best if best.ndim else float(best))

    def _table(self) -> Table:
        shares, rows = self.shares, []
        for mode, fit in self._fits.items():
            values = ", ".join(f"{name} = {rounded(fit.params[name])}" for name in fit.free)
            b10 = rounded(self.without(mode).ppf(0.1)) if len(self) > 1 else "-"
            failures = str(fit.data.n_failed)
            rows.append([str(mode), failures, f"{shares[mode]:.0%}", b10, f"{fit.model}: {values}"])
        header = "mode", "failures", "share in the end", "B10 without it", "fit"
        b10 = rounded(self.distribution.ppf(0.1))
        life = f"With all the modes, taken as independent, B10 is {b10}."
        return Table(f"Failure modes: {self.data}", header, rows, "<>>><", [life, *self.notes])


def one_mode(data: LifeData, mode: Mode) -> LifeData:
    """The failures by other modes become suspensions."""
    others = data.failed & (data.modes != mode)
    lower = np.where(others, (data.lower + data.upper) / 2, data.lower)
    return data._replace(lower=lower, upper=np.where(others, np.inf, data.upper), modes=None)


def fit_modes(data: LifeData, models: Any = stats.weibull_min) -> ModeFits:
    """Fit each failure mode, with the failures by the other modes as suspensions.

    The modes are taken to be independent, which such data cannot test.

    Parameters
    ----------
    data : LifeData
        With ``modes=``.
    models : family, or dict of families by mode
        A mode that the dict leaves out gets a Weibull. A mode with too few failures for its
        family gets a constant hazard, and the result's `notes` say so.

    Returns
    -------
    ModeFits
        The decisions, `forecast` and the plots take it.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> by_mode = bs.fit_modes(bs.datasets.device_g())
    >>> round(by_mode.shares["surge"], 5), round(float(by_mode.without("surge").mean()), 2)
    (0.53374, 309.96)
    """
    if not isinstance(data, LifeData) or data.modes is None:
        raise ValueError("These data have no modes. Use LifeData(times, failed, modes=labels).")
    require_failures(data)
    if data._right_truncated.any():
        raise ValueError(
            "With a cutoff, whether a unit is seen depends on all its modes, so they cannot be "
            "fitted one by one. Fit the whole life with censored_fit."
        )
    modes = sorted(set(data.modes[data.failed & (data._units > 0)]), key=str)
    chosen = models if isinstance(models, Mapping) else dict.fromkeys(modes, models)
    _check_modes(chosen, modes)
    fits, notes = {}, []
    for mode in modes:
        own = one_mode(data, mode)
        fit = censored_fit(lifetime_model(chosen.get(mode, stats.weibull_min)), own)
        if fit.status == "degenerate" or own.n_failed < len(fit.free):
            notes.append(
                f"{mode} has too few distinct failures for {fit.model}, so its hazard is taken as "
                "constant. The data cannot tell whether it wears out."
            )
            fit = censored_fit(stats.expon, own)
        elif fit.status == "boundary":
            notes.append(f"{mode}: {fit.message}")
        fits[mode] = fit
    if data._in_intervals.any() and len(modes) > 1:
        notes.append("For the other modes, a failure in an interval is a suspension at its middle.")
    return ModeFits(data, fits, notes)
