"""A result for each failure mode, and the system that has them all."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import permutations
from statistics import fmean
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.averaging.prediction import largest_first
from bathtub_stats._answers.check import Check, worst_of_checks
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.figures import BEYOND, justified
from bathtub_stats._answers.fleet import SharedLife, Subfleet
from bathtub_stats._answers.observed_ages import ObservedAges
from bathtub_stats._answers.phases import HIDDEN_PHASES, PROBABLE
from bathtub_stats._answers.regression.assumptions import LAW
from bathtub_stats._answers.regression.with_covariates import SIGN
from bathtub_stats._answers.service import AlreadyAged
from bathtub_stats._answers.support import Support
from bathtub_stats._common.digits import chance, rounded
from bathtub_stats._common.notes import (
    ModelName,
    Note,
    ParameterName,
    Term,
    described,
    joined,
    kind_of,
)
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.constructions.families import Scaled
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.inference.draws import DRAWS, Draws, ModelDraws
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval

from .competition import Competition, InSeries, in_series, paired
from .system import Mode, OfModes, SystemLife, check_modes

_NEGLIGIBLE = 0.05  # of the failures: so small a part is lost in the width of any interval
_NEEDS_CONDITIONS = (
    "These modes have a life for each set of conditions. Give those with by_mode.at(conditions)."
)


class ModeFits(Answer):
    """A result for each failure mode, as in ``by_mode["surge"]``. Print it for a summary.

    With covariates, each mode is a regression, and ``at(conditions)`` gives the modes in series
    under those conditions.

    Attributes
    ----------
    distribution : frozen distribution
        The system's life. It also has `shares`, ``without(mode)`` and ``only(mode)``, so
        `confidence_interval` can be asked about any of them.
    shares : dict
        Of all failures, if every unit ran to its end, the share that each mode would cause.
    loglik : float
        The log-likelihood; NaN if a mode is an average.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub").
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
        The data.
    at : callable
        Only with covariates. It takes a dict with a value for each, and gives a `ModeFits`.
    conditions : dict
        Only of a result of `at`: the value of each covariate.

    See Also
    --------
    bathtub_stats.fit_modes : The function that returns it.
    """

    _label = "all modes"
    _regression: "ModeFits | None" = None  # that this is the life of, under `conditions`
    conditions: dict[str, Any]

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
        if self._has_covariates:  # as of other results, only a regression has `at`
            self.at: Callable[[Any], ModeFits] = self._at_with_warnings

    def __getitem__(self, mode: Mode) -> Any:
        check_modes([mode], list(self._fits))
        return self._fits[mode]

    def __iter__(self) -> Iterator[Mode]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def _has_covariates(self) -> bool:
        return not isinstance(self._first, Answer)

    @property
    def _first(self) -> Any:
        return next(iter(self._fits.values()))

    @property
    def _regressions(self) -> dict[Any, Any]:
        return self._fits

    @property
    def _answers(self) -> list[Answer]:
        if self._has_covariates:
            raise ValueError(_NEEDS_CONDITIONS)
        return list(self._fits.values())

    @quiet
    def _at_with_warnings(self, conditions: Any) -> "ModeFits":
        """The modes in series under these conditions: a dict with a value for each covariate."""
        return self._at_checked(self._first._warn(conditions))

    def _at_checked(self, conditions: Any) -> "ModeFits":
        lives = {mode: fit._at_checked(conditions) for mode, fit in self._fits.items()}
        # Each mode ages at its own pace. Plots show the data as the leading mode has aged them.
        leading = min(lives.values(), key=lambda life: life.distribution.ppf(0.1))
        system = ModeFits(leading.data, lives, self._assumed)
        system._regression = self
        system.conditions = leading.conditions
        system._label = Note("all modes at {where}", where=described(system.conditions))
        return system

    @cached_property
    def _observed(self) -> ObservedAges:
        """Under other conditions, the data reach only as far as the slowest mode has aged."""
        if self._regression is None:
            return ObservedAges(self.data)
        return min(
            (answer._observed for answer in self._answers), key=lambda observed: observed.end
        )

    @cached_property
    def _doubt(self) -> Support:
        return Support.weakest([self._doubt_of(number) for number in range(len(self))])

    def _doubt_of(self, number: int) -> Support:
        """A wrong shape does no harm in a mode that hardly occurs here; a wrong law might."""
        doubt = self._answers[number]._doubt
        if doubt.supported or {LAW, SIGN} & set(map(kind_of, doubt.reasons)):
            return doubt
        gains = self._drawn_cumhazards(self.distribution.median())
        if np.quantile(gains[number] / gains.sum(axis=0), 0.975) > _NEGLIGIBLE:
            return doubt
        return doubt._replace(is_refused=False, reasons=doubt.reasons[1:])

    @quiet
    def _drawn_cumhazards(self, age: float) -> Array:
        """[mode, draw]."""
        return np.array(paired([a._ensemble.cumhazard(age) for a in self._answers], self._pairings))

    @property
    def _drawn_with(self) -> "ModeFits | None":
        return self._regression

    @cached_property
    def _pairings(self) -> Array:
        """[mode, draw]: which of each mode's draws go together.

        The likelihood is a product over the modes, so their draws are independent.
        """
        if self._regression is not None:
            return self._regression._pairings
        rng = np.random.default_rng(0)
        return np.array([rng.permutation(DRAWS) for _ in self])

    @property
    def _fitted(self) -> SystemLife | None:
        is_fitted = all(answer._fitted is not None for answer in self._answers)
        return self.distribution if is_fitted else None

    @cached_property
    def _ensemble(self) -> Ensemble:
        has_background = self._fitted is None
        return Ensemble(self._draws, self._typical, self._observed, self._doubt, has_background)

    @property
    def _allows_variation(self) -> bool:  # type: ignore[override]
        return all(answer._allows_variation for answer in self._answers)

    def _of_each_mode(self, rows: Array, conditions: Any, are_own: bool) -> list[InSeries]:
        each = [fit._parts_alone(rows, conditions, are_own) for fit in self._fits.values()]
        return in_series(each, self._pairings)

    def _parts_alone(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        if self._has_covariates or self.data.repairs:  # the rows then have lives of their own
            return [*self._of_each_mode(rows, conditions, are_own)]
        return super()._parts_alone(rows, conditions, are_own)

    def _own_cumhazards(self, ages: Array) -> Array:
        if not self._has_covariates:
            return super()._own_cumhazards(ages)
        return sum(fit._own_cumhazards(ages) for fit in self._fits.values())

    def _parts_in_service(self, rows: Array) -> list[Subfleet]:
        each: list[list[Subfleet]] = []
        for number, answer in enumerate(self._answers):
            lives = copy(answer._ensemble)
            lives.doubt = self._doubt_of(number)
            each.append([AlreadyAged.after(answer.data, SharedLife(rows, lives))])
        return [*in_series(each, self._pairings)]

    def _in_series(self, lives: Sequence[ModelDraws]) -> ModelDraws:
        """From each mode's model, with its shapes, loc and scale."""
        parts = []
        rows: list[Array] = []
        for model, (*shapes, _, scale) in lives:
            is_moved = model._holds_scale and self._regression is not None
            parts.append(Scaled(model) if is_moved else model)
            rows += shapes if parts[-1]._holds_scale else [*shapes, scale]
        loc = np.zeros_like(rows[0])
        return ModelDraws(OfModes(list(self), parts), np.array([*rows, loc, loc + 1]))

    @cached_property
    def distribution(self) -> SystemLife:
        """The life of the system, which fails by the first of its modes."""
        lives = (answer.distribution for answer in self._answers)
        return self._in_series(
            [ModelDraws(life._model, life._parameters) for life in lives]
        ).freeze(...)

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        models, params = zip(*(answer._draws.by_model[0] for answer in self._answers))
        return Draws([self._in_series([*map(ModelDraws, models, paired(params, self._pairings))])])

    def _under_each_draw(self, quantity: Any) -> Array:
        return super()._under_each_draw(self._as_function(quantity))

    def _as_function(self, quantity: Mode | Callable[[Any], Any]) -> Callable[[Any], Any]:
        """A mode's name stands for its share."""
        if callable(quantity):
            return quantity
        check_modes([quantity], list(self))
        return lambda life: life.shares[quantity]

    @property
    def _model_weights(self) -> dict[str, float]:
        """The mean over the modes, if each is an average."""
        each = [answer._model_weights for answer in self._answers]
        if not all(each):
            return {}
        return largest_first(
            {name: fmean(weights.get(name, 0) for weights in each) for name in each[0]}
        )

    @property
    def _components(self) -> dict[str, FrozenLifetime]:
        return {f"mode {mode}": fit.distribution for mode, fit in self._fits.items()}

    @property
    def shares(self) -> dict[Mode, float]:
        """The share of all failures that each mode would cause, if every unit ran to failure."""
        return self.distribution.shares

    @property
    def chances(self) -> dict[str, float]:
        """As in `Average`. The units also fail early, or wear out, if any one mode does."""
        whole = super().chances
        modes = [answer.chances for answer in self._answers]
        early, late = (
            max(chances[name] for chances in (whole, *modes)) for name in list(whole)[:2]
        )
        apart = (a["early_failures"] * b["wear_out"] for a, b in permutations(modes, 2))
        both = max(*(chances["bathtub"] for chances in (whole, *modes)), *apart)
        return dict(zip(whole, (early, late, both)))

    @quiet
    def _hidden_phases(self) -> tuple[Note, ...]:
        """Why the verdict is not that of the total hazard, if it is not."""
        whole = self._phases.chances
        phrases = [
            Note("{mode} {does}", mode=mode, does=does)
            for name, does in (("early_failures", "fails early"), ("wear_out", "wears out"))
            for mode, fit in self._fits.items()
            if fit.chances[name] >= PROBABLE > whole[name]
        ]
        if not phrases:
            return ()
        note = Note(
            "The verdicts are those of the single modes: {phrases}. The modes offset one "
            "another, so their sum alone does not show that (its chance of a bathtub is {both}). "
            "The useful life is that of the sum.",
            phrases=joined(phrases, ", ", "and"),
            both=chance(whole["bathtub"]),
            kind=HIDDEN_PHASES,
        )
        return (note,)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        if self._has_covariates:
            return self._own_notes()
        return (*super().notes, *self._hidden_phases())

    def _own_notes(self) -> tuple[str, ...]:
        if not (self._has_covariates or self._regression):
            return super()._own_notes()
        whose: dict[str, list[Mode]] = {}
        for mode, fit in self._fits.items():
            for note in fit.notes if self._has_covariates else fit._own_notes():
                whose.setdefault(note, []).append(mode)
        notes = (
            note if len(modes) == len(self) else _of_modes(note, modes)
            for note, modes in whose.items()
        )
        return (*notes, *super()._own_notes())

    def check(self) -> Check:
        """Compare the failures with those expected; with covariates, mode by mode.

        Returns
        -------
        Check
            It has the counts `observed` and `expected`, and the `pvalue`. Print it for a table.

        See Also
        --------
        bathtub_stats.plot.check : Draw it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> by_mode = bs.fit_modes(bs.datasets.device_g())
        >>> by_mode.check().pvalue > 0.05
        True
        """
        fits = (self._regression or self)._fits
        if not (self._has_covariates or self._regression):
            return super().check()
        return worst_of_checks([(str(mode), fit.check()) for mode, fit in fits.items()])

    def _sets(self) -> Iterator[tuple[str, LifeData, FrozenLifetime]]:
        for mode, fit in self._fits.items():
            for label, data, life in fit._sets():
                yield joined([str(mode), label], ", "), data, life

    def without(self, *modes: Mode) -> SystemLife:
        """Give the system's life with some modes removed.

        Parameters
        ----------
        *modes : str or int
            The names of failure modes.

        Returns
        -------
        SystemLife
            A frozen distribution.

        See Also
        --------
        SystemLife.only : Keep some modes instead.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> by_mode = bs.fit_modes(bs.datasets.device_g())
        >>> round(float(by_mode.without("surge").mean()))
        310
        """
        return self.distribution.without(*modes)

    def confidence_interval(
        self, quantity: Mode | Callable[[Any], Any], *args: Any, **options: Any
    ) -> ConfidenceInterval:
        """Give an interval for a function of the system's life, or for a mode's share.

        The ends are quantiles of draws from each mode's likelihood, and the `estimate` is the
        fit's.

        Parameters
        ----------
        quantity : callable, or the name of a mode
            A function of the system's life, or the mode whose share is wanted.
        *args : tuple
            The other arguments of `Answer.confidence_interval`.
        **options : dict
            The same, by name.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        probability : The chance that a statement is true.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> by_mode = bs.fit_modes(bs.datasets.device_g())
        >>> low, high = by_mode.confidence_interval("surge")
        >>> low < by_mode.shares["surge"] < high
        True
        """
        return super().confidence_interval(self._as_function(quantity), *args, **options)

    @quiet
    def _leading_mode(self) -> tuple[Mode, float, float]:
        """Up to the B10 life: the mode that leads, its share, and the chance that it does."""
        age = self.confidence_interval(lambda life: life.ppf(0.1)).estimate
        gains = self._drawn_cumhazards(age)
        shares = np.median(gains, axis=1) / np.median(gains, axis=1).sum()
        number = int(shares.argmax())
        is_leading = gains.argmax(axis=0) == number
        return list(self)[number], float(shares[number]), float(is_leading.mean())

    def _b10(self, *without: Mode) -> str:
        """Marked, if it lies past the data."""
        interval = self.confidence_interval(lambda life: life.without(*without).ppf(0.1))
        ends = [fit._observed.end for mode, fit in self._fits.items() if mode not in without]
        end = min(ends) if self._regression else self._observed.end
        return BEYOND if interval.estimate > end else justified(interval)[0]

    def _table(self) -> Table:
        if self._has_covariates:
            return self._coefficient_table()._replace(notes=self._own_notes())
        life = f"With all the modes, taken as independent, the B10 life is {self._b10()}."
        return self._overview()._replace(notes=[life, *self._own_notes()])

    def _coefficient_table(self, level: float = 0.95, digits: int = 4) -> Table:
        rows = []
        for mode, fit in self._fits.items():
            for name, value in fit.coefficients.items():
                is_free = name in getattr(fit, "free", [name])
                ends = fit._summary_interval(name, level) if is_free else (value, value)
                best, low, high = (rounded(number, digits) for number in (value, *ends))
                counts = str(mode), str(fit.data.n_failed)
                rows.append([*counts, joined([Term(name)]), best, f"{low} to {high}"])
        header = "mode", "failures", "covariate", "coefficient", f"{100 * level:g}% interval"
        title = (
            f"Effects on {self._first._effects.problem.model.effect}, by failure mode: {self.data}"
        )
        return Table(title, header, rows, "<><>>")

    def _overview(self) -> Table:
        shares = self.shares
        is_guess = self._ensemble.support(0.0, np.inf, "the shares").is_extrapolated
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
        share = "final share (extrapolated)" if is_guess else "final share"
        header = "mode", "failures", share, Note("B10 without it{in_unit}"), "fit"
        title = Note("Failure modes: {data}", data=str(self.data))
        if self._regression:
            title = Note("Failure modes at {where}", where=described(self.conditions))
        return Table(title, header, rows, "<>>><")


def _of_modes(note: str, modes: list[Mode]) -> Note:
    names = joined(map(str, modes), ", ", "and")
    return Note("For {names}: {note}", kind=kind_of(note), names=names, note=note)


def _described(fit: Any) -> str:
    if hasattr(fit, "params"):
        values = (
            joined([ParameterName(fit.model, n), "=", rounded(fit.params[n])]) for n in fit.free
        )
        return joined([ModelName(fit.model), joined(values, ", ")], ": ")
    early, late, _ = map(chance, fit.chances.values())
    return f"early failures {early}, wear-out {late}"
