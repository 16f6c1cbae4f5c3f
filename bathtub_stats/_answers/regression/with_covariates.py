"""What every regression is: a function from conditions to an answer."""

import warnings
from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import MISFIT, Check, check_of, joined_checks
from bathtub_stats._answers.fleet import SharedLife, Subfleet, present_ages
from bathtub_stats._answers.hierarchy.variation import ignored_variation
from bathtub_stats._answers.order import Ordered
from bathtub_stats._answers.restoration import Repair, Restores, Restoring, unknown_repairs
from bathtub_stats._answers.service import AlreadyAged
from bathtub_stats._answers.support import MOST_EXTRAPOLATED, Support
from bathtub_stats._common.notes import Column, Note, described, kind_of
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Tabular
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.effective_age import Reader
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import as_life
from bathtub_stats._fitting.estimate import FitWarning
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.sample import Sample

from .assumptions import LAW, SHAPE
from .design import RIGHT_SIGNS
from .effects import Effects
from .likelihood import coefficient
from .problem import MOST_SETS, OUTSIDE, RegressionProblem
from .row_by_row import RowByRow
from .under_profile import Course

SIGN = "wrong sign"  # the kinds of three notes
ONE_HISTORY = "one history"
LIKE_AGEING = "like ageing"
_REFUTED = {
    SIGN: "The stress seems to lengthen the life.",
    LAW: "The data refute the life-stress relationship.",
    MISFIT: "The model does not fit the data.",
    SHAPE: "The data refute one shape for all the conditions.",
    LIKE_AGEING: "The data cannot tell the effect of the stress from that of age.",
}


class WithCovariates(Ordered, Restores, Tabular):
    """A regression on one baseline, or on an average of them."""

    data: LifeData
    _problem: RegressionProblem
    coefficients: dict[str, float]
    _adds_unseen = False  # as in `Average`

    if TYPE_CHECKING:

        @property
        def _best(self) -> ModelDraws:
            """One `Regressed` model, and one set of its parameters."""

        @property
        def _drawn(self) -> list[ModelDraws]: ...

        @property
        def _for_risks(self) -> list[ModelDraws]:
            """The lives over which a row's chance of failing is averaged."""

        @property
        def notes(self) -> tuple[str, ...]: ...

        def _at(self, conditions: dict[str, Any]) -> Answer: ...
        def _summary_interval(self, name: str, level: float) -> Any: ...
        def _acceleration(self, test: Any, service: Any, confidence_level: float) -> Any: ...

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self._problem, self._best, lambda: self._drawn)

    def _own_cumhazards(self, ages: Array) -> Array:
        return self._effects.own_cumhazards(ages)

    @property
    def _aged(self) -> LifeData:
        return self._effects.worn

    def _effects_of_repair(self) -> Repair:
        """Their draws."""
        of_repair = self._problem.model.of_repair
        return Repair(*np.hstack([of_repair(params)[:2] for _, params in self._drawn]))

    @cached_property
    @quiet
    def _restoring(self) -> Restoring | None:  # type: ignore[override]
        problem = self._problem
        if not problem.model.has_q:
            return None
        params = self._best.params
        best = Repair(*problem.model.of_repair(params)[:2])
        read = Reader(problem.histories.clock, params[problem.model.terms], *best)
        is_average = hasattr(self, "weights")
        return Restoring(
            self.data, best, self._effects_of_repair, read.exposure("lower"), is_average
        )

    def _course(self, conditions: dict[str, Any]) -> Course:
        model = self._problem.model
        if model.effect != "time" or model.varied or model.has_q:
            raise ValueError(
                "A life under a profile needs a fit with effect='time', with no vary= and no "
                "imperfect repair. Fit again in that way, or give constant conditions."
            )
        return Course(self._problem.design, conditions, self._best.params[model.main])

    @quiet
    def draws(self, name: str) -> NDArray[np.float64]:
        """Give a coefficient under each posterior draw, for a calculation of your own.

        Parameters
        ----------
        name : str
            A key of `coefficients`.

        Returns
        -------
        ndarray
            The 1,000 draws, in the order that the answers from `at` give theirs.

        See Also
        --------
        Answer.draws : The same for a function of the life under some conditions.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> bool((fit.draws("load") < 0).mean() > 0.95)
        True
        """
        return self._drawn_coefficient(name)[self._order]

    def _drawn_coefficient(self, name: str) -> Array:
        design = self._problem.design
        if name not in design.terms:
            raise ValueError(f"Expected one of {design.terms}, not {name!r}.")
        number = design.terms.index(name)
        return (
            np.hstack([params[number] for _, params in self._effects.drawn]) / design.units[number]
        )

    @property
    def _regressions(self) -> dict[Any, "WithCovariates"]:
        """By failure mode. This one is of all the failures."""
        return {None: self}

    def _warn(self, conditions: Any) -> dict[str, Any]:
        given = self._problem.design.conditions(conditions)
        for note in self._problem.cautions(given):
            warnings.warn(note, FitWarning, stacklevel=4)
        return given

    def _at_checked(self, conditions: Any) -> Answer:
        """As `at`, with no warning: the answer's notes have it."""
        return self._at(self._problem.design.conditions(conditions))

    def _doubt_at(self, outside: float) -> Support:
        """What stands against a claim, this share of which is for conditions outside the test."""
        doubt = Support(is_named=not self._adds_unseen)
        if outside:
            reason = Note(
                "These conditions lie outside those of the data, so the result holds only if the "
                "same life-stress relationship and failure mechanisms apply there.",
                kind=OUTSIDE,
            )
            doubt = doubt.adding(reason)
        kinds = {kind_of(note) for note in self.notes}
        if outside and ONE_HISTORY in kinds:
            reason = Note("It also depends on the shape that is assumed for the hazard.")
            doubt = doubt.adding(reason)
        for kind, clause in _REFUTED.items():
            if kind in kinds:
                still_holds = kind in (SHAPE, LIKE_AGEING) and outside <= MOST_EXTRAPOLATED
                return Support(not still_holds, (Note(clause, kind=kind),)).beside(doubt)
        return doubt

    def _accelerations(
        self, service: dict[str, Any], level: float
    ) -> list[tuple[dict[str, Any], ConfidenceInterval]]:
        """To service, from each tested condition at which units failed; the harshest first."""
        problem = self._problem
        if problem.model.varied or problem.model.effect != "time" or problem.design.steps(service):
            return []
        main = problem.model.main
        rows = [np.argmin(problem.x[:, main] @ self._best.params[main])]
        if problem.has_few_sets:
            failed = np.flatnonzero(self.data.failed)
            rows = failed[np.unique(problem.conditions[failed], return_index=True)[1]].tolist()
        tests = [self._problem.design.conditions_of_row(row) for row in rows]
        factors = [(t, self._acceleration(t, service, level)) for t in tests if t != service]
        return sorted(factors, key=lambda pair: -pair[1].low)

    @property
    def _real_rows(self) -> LifeData | None:
        return self._among_modes._real_rows if self._among_modes else self.data

    def _parts(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        if self._among_modes:
            return self._among_modes._parts(rows, conditions, are_own)
        return self._parts_alone(rows, conditions, are_own)

    def _parts_alone(self, rows: Array, conditions: Any, are_own: bool) -> list[Subfleet]:
        """A few sets of conditions each have the very life that `at` gives."""
        design = self._problem.design
        if are_own:
            columns = {covariate.name: covariate.values for covariate in design.covariates}
        elif conditions is None:
            raise ValueError("Each row of ages needs its covariates. Give them with conditions=.")
        else:
            columns = design.columns(conditions, rows.size)
        x = design.matrix(columns)
        sets, firsts, numbers = np.unique(x[rows], axis=0, return_index=True, return_inverse=True)
        if len(sets) > MOST_SETS or self._effects.is_endless(sets).any():
            by_row = RowByRow(rows, self._effects, x, self._for_risks, self._doubt_at)
            return self._as_worn([by_row]) if are_own else [by_row]
        profiles = design.profiles if are_own and not design.has_q else {}
        parts: list[Subfleet] = []
        for number, first in enumerate(rows[firsts]):
            answer = self._at({name: column[first] for name, column in columns.items()} | profiles)
            parts.append(SharedLife(rows[numbers.ravel() == number], answer._ensemble))
        return self._as_worn(parts) if are_own and not profiles else parts

    def _as_worn(self, parts: list[Subfleet]) -> list[Subfleet]:
        """The data's own units stay at their last stress, with the wear of their earlier ones."""
        if not self._problem.is_stepped:
            return parts
        worn = self._problem.worn(self._best.params, are_repaired=False)
        more = worn.lower - present_ages(self.data)
        return [AlreadyAged(part.rows, part, more) for part in parts]

    def _sets(self) -> Iterator[tuple[str, LifeData, FrozenLifetime]]:
        """The rows under each of the conditions; if those are many, by quarters of their effect."""
        problem = self._problem
        if problem.is_stepped:  # no unit had one set, so all are moved to that of most failures
            failing = np.bincount(problem.conditions, units_of(self.data) * self.data.failed)
            conditions = problem.design.conditions_of_row(
                np.argmax(problem.conditions == failing.argmax())
            )
            answer = self._at(conditions)
            label = Note("the equivalent ages at {conditions}", conditions=described(conditions))
            yield label, answer.data, answer.distribution
            return
        data = self._aged
        main = problem.model.main
        effects = problem.x[:, main] @ self._best.params[main]
        numbers = problem.conditions
        if not problem.has_few_sets:
            numbers = np.searchsorted(np.quantile(effects, [0.25, 0.5, 0.75]), effects)
        for number in np.unique(numbers[units_of(data) > 0]):
            rows = np.flatnonzero(numbers == number)
            middle = rows[np.argsort(effects[rows])[rows.size // 2]]
            conditions = problem.design.conditions_of_row(middle)
            tested = data._rows(rows)
            label = described(conditions)
            if not problem.has_few_sets:
                move = partial(problem.moved_ages, self._best, problem.x[rows], problem.x[middle])
                tested = tested._with_ages(move)
                label = Note("about {conditions}", conditions=label)
            yield label, tested, self._at(conditions).distribution

    @cached_property
    @quiet
    def _check(self) -> Check:
        parts = [
            (label, check_of(Sample.of(data), as_life(life))) for label, data, life in self._sets()
        ]
        fitted = 2
        if self._problem.has_few_sets:
            fitted = min(len(parts), 1 + self._problem.model.main.stop)
        return joined_checks(parts, fitted)

    def check(self) -> Check:
        """Compare the failures with those expected, by age, under each set of conditions.

        With more than ten sets, the rows are taken by quarters of their fitted effect.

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
        >>> from scipy import stats
        >>> hours, loads = [60, 85, 140, 170, 12, 30, 41, 60], {"load": [1, 1, 1, 1, 2, 2, 2, 2]}
        >>> fit = bs.regression_fit(stats.weibull_min, hours, loads)
        >>> fit.check().pvalue > 0.05
        True
        """
        return self._check

    def _misfit_notes(self) -> list[Note]:
        verdict = self._check._verdict()
        misfit = [verdict] if verdict.kind == MISFIT else []
        return misfit

    def _other_doubts(self) -> list[Note]:
        return [
            *self._wrong_signs(),
            *self._doubts_of_one_history(),
            *unknown_repairs(self.data),
            *ignored_variation(self._aged, self._own_cumhazards),
        ]

    def _doubts_of_one_history(self) -> list[Note]:
        problem = self._problem
        terms = [name for name in self.coefficients if coefficient(name) not in problem.held]
        stepped = [name for name in terms if name in problem.stepped_terms]
        if not (stepped and problem.has_one_history):
            return []
        template = (
            "All the units had one history of {stress}, so a hazard that changes with age can "
            "imitate its effect. "
        )
        for name in stepped:
            low, high = self._summary_interval(name, 0.95)
            if low < 0 < high:
                template += (
                    "These data cannot tell the two apart, and give no life under other "
                    "conditions. Test some units on another history."
                )
                return [Note(template, kind=LIKE_AGEING, stress=Column(name))]
        template += "A life under other conditions depends on the shape of the hazard: "
        if self._adds_unseen:
            template += "the intervals allow for smooth shapes, but not for a jump at a step."
        else:
            template += "the intervals hold only if the model is true."
        return [Note(template, kind=ONE_HISTORY, stress=Column(stepped[0]))]

    def _wrong_signs(self) -> Iterator[Note]:
        """A stress that seems to lengthen the life."""
        problem = self._problem
        for covariate in problem.design.covariates:
            name = covariate.name
            right_sign = RIGHT_SIGNS.get(covariate.law, 0) * (problem.model.effect == "time" or -1)
            if not right_sign or coefficient(name) in problem.held:
                continue
            if right_sign * self.coefficients[name] >= 0:
                continue
            if np.all(right_sign * np.array(list(self._summary_interval(name, 0.95))) < 0):
                is_heat = covariate.law == "arrhenius"
                yield Note(
                    "{stress} seems to lengthen the life: the {what} clearly has the wrong sign. "
                    "Check that it was recorded rightly, with any change during a unit's life. "
                    "These data support nothing in service.",
                    kind=SIGN,
                    stress="Heat" if is_heat else Note("A higher {c}", c=Column(name)),
                    what="activation energy" if is_heat else "exponent",
                )

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_effects", "_restoring")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """From the pickles of 0.2 and 0.3."""
        state.pop("notes", None)
        if "_groups" in state:
            state["_by_model"] = state.pop("_groups")
        vars(self).update(state)
