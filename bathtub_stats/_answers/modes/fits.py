"""Independent failure modes: a fit for each, and the system that has them all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.averaging.average_fits import average_fits
from bathtub_stats._answers.averaging.prediction import largest_first
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.fit import censored_fit
from bathtub_stats._answers.fleet import InSeries, Part, WithOneLife
from bathtub_stats._answers.support import Support
from bathtub_stats._common.digits import chance, rounded
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.resolution import with_rounding
from bathtub_stats._distributions.constructions.families import lifetime_model
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.estimate import require_failures
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .system import Mode, System, SystemLife, check_modes

_STEPS = np.linspace(0, 1, 33)[:, None] ** 2  # of a forecast's time: short where a hazard is steep


class ModeFits(Answer):
    """A fit for each failure mode, as in ``by_mode["surge"]``. Print it for a summary.

    Attributes
    ----------
    distribution : frozen distribution
        The system's life. It also has `shares`, ``without(mode)`` and ``only(mode)``, so
        `confidence_interval` can be asked about any of them.
    shares : dict
        Of all failures, if every unit ran to its end, the share that each mode would cause.
    loglik : float
        NaN if a mode is an average.
    chances, notes, data
        As in `Average`.
    """

    _label = "all modes"

    def __init__(self, data: LifeData, fits: dict[Mode, Any], notes: Sequence[str]) -> None:
        self.data = data
        self.loglik = sum(getattr(fit, "loglik", np.nan) for fit in fits.values())
        self._fits = fits
        self._assumed = tuple(notes)
        self._introduce()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._introduce()

    def _introduce(self) -> None:
        for mode, fit in self._fits.items():
            fit._among_modes = Competition(self, mode)

    @property
    def _fitted(self) -> SystemLife | None:
        is_fitted = all(fit._fitted is not None for fit in self._fits.values())
        return self.distribution if is_fitted else None

    @cached_property
    def _lives(self) -> Ensemble:
        has_background = self._fitted is None
        return Ensemble(self._draws, self._typical, self._seen, self._doubt, has_background)

    @property
    def _allows_variation(self) -> bool:  # type: ignore[override]
        return all(fit._allows_variation for fit in self._fits.values())

    def _parts_alone(self, rows: Array, are_own: bool) -> list[Part]:
        if self.data.repairs != "minimal":
            return super()._parts_alone(rows, are_own)
        return [
            InSeries(
                rows, [fit._parts_alone(rows, are_own)[0] for fit in self._fits.values()], self.data
            )
        ]

    def __getitem__(self, mode: Mode) -> Any:
        check_modes([mode], list(self._fits))
        return self._fits[mode]

    def __iter__(self) -> Iterator[Mode]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def _in_series(self, lives: Sequence[ModelDraws]) -> ModelDraws:
        """From each mode's model, with its shapes, loc and scale."""
        rows: list[Array] = []
        for part, (*shapes, _, scale) in lives:
            rows += shapes if part._holds_scale else [*shapes, scale]
        loc = np.zeros_like(rows[0])
        return ModelDraws(
            System(list(self), [part for part, _ in lives]), np.array([*rows, loc, loc + 1])
        )

    @cached_property
    def distribution(self) -> SystemLife:
        lives = (fit.distribution for fit in self._fits.values())
        return self._in_series(
            [ModelDraws(life._model, life._parameters) for life in lives]
        ).freeze(...)

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        # The likelihood is a product over the modes, so their draws are independent.
        rng = np.random.default_rng(0)
        lives = (fit._draws.by_model[0] for fit in self._fits.values())
        return Draws(
            [self._in_series([ModelDraws(model, rng.permutation(p, axis=1)) for model, p in lives])]
        )

    @property
    def _model_weights(self) -> dict[str, float]:
        """The mean over the modes, if each is an average."""
        each = [fit._model_weights for fit in self._fits.values()]
        if not all(each):
            return {}
        return largest_first(
            {name: np.mean([weights.get(name, 0) for weights in each]) for name in each[0]}
        )

    @property
    def _components(self) -> dict[str, FrozenLifetime]:
        return {f"mode {mode}": fit.distribution for mode, fit in self._fits.items()}

    @property
    def shares(self) -> dict[Mode, float]:
        return self.distribution.shares

    @property
    def chances(self) -> dict[str, float]:
        """As in `Average`. The units also fail early, or wear out, if any one mode does."""
        whole = super().chances
        modes = [fit.chances for fit in self._fits.values()]
        early, late = (
            max(chances[name] for chances in (whole, *modes)) for name in list(whole)[:2]
        )
        apart = (a["early_failures"] * b["wear_out"] for a, b in permutations(modes, 2))
        both = max(*(chances["bathtub"] for chances in (whole, *modes)), *apart)
        return dict(zip(whole, (early, late, both)))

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
            check_modes([quantity], list(self))
            return self.confidence_interval(lambda life: life.shares[quantity], *args, **options)
        return super().confidence_interval(quantity, *args, **options)

    def _b10(self, *without: Mode) -> str:
        """Marked, if it lies past the data."""
        if self._fitted is None:
            b10 = self.confidence_interval(lambda life: life.without(*without).ppf(0.1)).estimate
        else:
            b10 = float(self.without(*without).ppf(0.1))
        return "past the data" if b10 > self._seen.end else rounded(b10)

    def _table(self) -> Table:
        life = f"With all the modes, taken as independent, B10 is {self._b10()}."
        return self._overview()._replace(notes=[life, *self._own_notes()])

    def _overview(self) -> Table:
        shares = self.shares
        is_guess = not self._lives.support(0.0, np.inf, "the shares").supported
        rows = [
            [
                str(mode),
                str(fit.data.n_failed),
                f"{shares[mode]:.0%}",
                self._b10(mode) if len(self) > 1 else "-",
                _described(fit),
            ]
            for mode, fit in self._fits.items()
        ]
        share = "share in the end (a guess)" if is_guess else "share in the end"
        header = "mode", "failures", share, Note("B10 without it{in_unit}"), "fit"
        return Table(f"Failure modes: {self.data}", header, rows, "<>>><")


def _described(fit: Any) -> str:
    if fit._fitted is not None:
        return f"{fit.model}: " + ", ".join(f"{n} = {rounded(fit.params[n])}" for n in fit.free)
    early, late, _ = map(chance, fit.chances.values())
    return f"chance of early failures {early}, of wear-out {late}"


@dataclass(frozen=True)
class Competition:
    """One mode's place among the others, which is what its forecast needs."""

    system: ModeFits
    mode: Mode

    @property
    def _real_rows(self) -> LifeData:
        return self.system.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Part]:
        if self.system.data.repairs == "minimal":  # no mode takes a unit from another
            return self.system[self.mode]._parts_alone(rows, are_own)
        return [_ByOneMode(rows, self.system, self.mode)]


@dataclass(frozen=True)
class _ByOneMode(Part):
    """Failures by one mode, of units that the other modes may take first."""

    system: ModeFits
    mode: Mode

    def _incidence(self, cumhazards: list[Array]) -> Array:
        """From each mode's cumulative hazard at some steps of age, along a first axis.

        Within a step, the modes share the failures as they share the hazard.
        """
        gains = np.maximum(np.diff(np.minimum(cumhazards, 1e100), axis=1), 0)
        total = gains.sum(axis=0)
        failing = np.exp(total - np.cumsum(total, axis=0)) * -np.expm1(-total)
        mode_gain = gains[list(self.system).index(self.mode)]
        return np.sum(failing * mode_gain / np.maximum(total, 1e-300), axis=0)

    def risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        steps = ages + _STEPS * lengths
        return self._incidence(
            [self.system[mode]._typical.cumhazard(steps) for mode in self.system]
        )

    def drawn_risks(self, rows: Array, ages: Array, lengths: Array) -> Array:
        steps = ages + _STEPS[::4] * lengths
        rng = np.random.default_rng(0)  # the modes' draws are independent
        drawn = (self.system[mode]._lives.cumhazard(steps) for mode in self.system)
        return self._incidence([rng.permutation(cumhazard, axis=-1) for cumhazard in drawn])

    def support(self, rows: Array, ages: Array, lengths: Array, units: Array) -> Support:
        return WithOneLife(rows, self.system._lives).support(rows, ages, lengths, units)


def one_mode(data: LifeData, mode: Mode) -> LifeData:
    """The failures by other modes become suspensions."""
    rows = data._unrounded()
    others = rows.failed & (rows.modes != mode)
    lower = rows.lower
    if data.repairs != "minimal":  # a repaired unit's next row goes on from there
        lower = np.where(others, (rows.lower + rows.upper) / 2, lower)
    return rows._replace(lower=lower, upper=np.where(others, np.inf, rows.upper), modes=None)


def fit_modes(data: LifeData, models: Any = stats.weibull_min) -> ModeFits:
    """Fit each failure mode, with the failures by the other modes as suspensions.

    The modes are taken to be independent, which such data cannot test.

    Parameters
    ----------
    data : LifeData
        With ``modes=``.
    models : family, "average", or dict of those by mode
        With "average" a mode gets `average_fits`, so the answer includes the doubt about its model.
        A mode that the dict leaves out gets a Weibull. A mode with too few failures for its
        family gets a constant hazard, and the result's `notes` say so.

    Returns
    -------
    ModeFits
        The decisions, `forecast` and the plots take it. A forecast from one of its modes counts
        the failures by that mode, while the others compete.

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
    check_modes(chosen, modes)
    has_intervals = np.any(data._in_intervals & ~data._recorded_at_entry)
    if "average" in chosen.values():
        data = with_rounding(data)
    fits: dict[Mode, Any] = {}
    notes: list[str] = []
    for mode in modes:
        mode_rows = one_mode(data, mode)
        if chosen.get(mode) == "average":
            fits[mode] = average_fits(mode_rows)
            fits[mode].resolution = data._resolution
            continue
        fit = censored_fit(lifetime_model(chosen.get(mode, stats.weibull_min)), mode_rows)
        if fit.status == "degenerate" or mode_rows.n_failed < len(fit.free):
            notes.append(
                f"{mode} has too few distinct failures for {fit.model}, so its hazard is taken as "
                "constant. The data cannot tell whether it wears out."
            )
            fit = censored_fit(stats.expon, mode_rows)
        elif fit.status == "boundary":
            notes.append(Note("{mode}: {message}", mode=mode, message=fit.message))
        fits[mode] = fit
    if has_intervals and len(modes) > 1:
        notes.append("For the other modes, a failure in an interval is a suspension at its middle.")
    return ModeFits(data, fits, notes)
