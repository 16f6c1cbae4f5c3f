"""The command's regression: its columns as the file gives them, and the life in service."""

import re
from argparse import Namespace
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._answers.answer import Answer
from .._averaging.with_covariates import average_design
from .._common.digits import rounded
from .._common.text import Table
from .._common.workers import Workers
from .._fitting.model import Model
from .._inference.digits import life_cells
from .._models.lookup import as_models
from .._numerics import Array
from .._ranking.ranking import ranking_of
from .._reading import names
from .._reading.interpret import Extra, Reading
from .._reading.status import code_of
from .._regression.assumptions import MOST_SHAPES
from .._regression.conditional import MOST_GROUPS, WithCovariates
from .._regression.design import ZERO_CELSIUS, Design, arrhenius, from_arrhenius
from .._regression.fit import Regression, fit_design
from .wording import Section, bounds

# Few and plain, since every coefficient's interval and test refits the baseline.
_BASELINES = "weibull_min", "lognorm", "defective(weibull_min)", "additive_weibull"
# Each scale's name, its words in a header, and its degrees for 0 and for 1 in Celsius.
SCALES = {
    "C": ("degrees Celsius", "c celsius centigrade degc", 0.0, 1.0),
    "F": ("degrees Fahrenheit", "f fahrenheit degf", 32.0, 1.8),
    "K": ("kelvin", "k kelvin kelvins degk", ZERO_CELSIUS, 1.0),
}
_MOST_VARIED = 2  # terms: with more, a table that has each on every shape helps no reader
_MOST_PROFILED = 4  # sets of conditions whose lives each get a profile, which is slow
_AS_KELVIN = 230.0  # if every temperature is above this, they may be in kelvin
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_VALUE_AND_RANGE = rf"({_NUMBER})(?:, and the data have ({_NUMBER}) to ({_NUMBER}))?"


def asked_for(options: Namespace) -> list[str]:
    return [*(options.group or ()), *stresses(options)]


def stresses(options: Namespace) -> list[str]:
    return [
        *filter(None, [options.arrhenius]),
        *(options.power_law or ()),
        *(options.covariate or ()),
    ]


class Coding(NamedTuple):
    """How a column of the file enters the regression."""

    column: str
    term: str
    values: Array  # as in the file
    coded: Callable[[Array], Array] = np.asarray
    decoded: Callable[[Array], Array] = np.asarray

    def shown(self, coded: float) -> float:
        """From a value that was printed, so a temperature of 0 comes back only nearly."""
        value = float(f"{self.decoded(coded):.4g}")
        return 0.0 if abs(value) < 0.01 and self.decoded is not np.exp else value


class Covariates:
    def __init__(self, reading: Reading, options: Namespace, workers: Workers) -> None:
        self._reading, self._options, self._workers = reading, options, workers
        self._level, self._scale = options.confidence_level, ""
        self._columns = dict(zip(asked_for(options), reading.extras))
        if len(reading.extras) < len(asked_for(options)):
            raise ValueError("One column is named twice among the groups and covariates.")
        self.codings = [
            self._coding(flag, name, reading.extras[name]) for flag, name in self._columns.items()
        ]
        energy = options.activation_energy
        self._fixed = (
            {} if energy is None else {f"arrhenius({self._columns[options.arrhenius]})": energy}
        )

    def _coding(self, flag: str, name: str, extra: Extra) -> Coding:
        options, values = self._options, extra.numbers
        if flag in (options.group or ()) or (values is None and flag in (options.covariate or ())):
            return Coding(name, name, extra.labels, partial(np.asarray, dtype=object))
        if values is None:
            raise ValueError(
                f"A temperature or a power law needs numbers, and {name!r} holds text."
            )
        if flag in (options.power_law or ()):
            return Coding(name, f"log({name})", values, partial(_log, name), np.exp)
        if flag != options.arrhenius:
            return Coding(name, name, values)
        words = set(names.folded(name).split())
        said = [scale for scale, (_, signs, *_) in SCALES.items() if words & set(signs.split())]
        spelt, _, zero, step = SCALES[options.degrees or (said or ["C"])[0]]
        self._scale = f"The temperatures in {name!r} are taken as {spelt}"
        if options.degrees or said:
            self._scale += "." if options.degrees else ", as its name says."
        elif values.min() > _AS_KELVIN:
            self._scale += (
                f", though all are above {_AS_KELVIN:g}; if they are in kelvin, say --degrees K."
            )
        else:
            self._scale += "; --degrees F or K says otherwise."
        return Coding(
            name,
            f"arrhenius({name})",
            values,
            lambda t: arrhenius((t - zero) / step),
            lambda x: from_arrhenius(x) * step + zero,
        )

    @cached_property
    def _design(self) -> Design:
        return Design.of(
            {c.term: c.coded(c.values) for c in self.codings}, self._reading.data, self._fixed
        )

    def _best(self, models: list[Model], varied: bool) -> Regression | None:
        def fit_one(model: Model) -> Regression:
            terms = [coding.term for coding in self.codings]
            design = self._design.varying(dict.fromkeys(model._domains if varied else (), terms))
            return fit_design(model, self._reading.data, design, "time", self._fixed)

        ranking = ranking_of(fit_one, models, "bic", self._reading.data, self._workers)
        best: Any = ranking.best or next(
            (fit for fit in ranking if fit.status != "degenerate"), None
        )
        if best is None and not varied:
            raise ValueError(f"No regression can be fitted. {ranking.to_records()[0]['reason']}")
        return best

    @cached_property
    def fit(self) -> Regression:
        """A few groups get shapes of their own, if the data refute one for all."""
        models = as_models(self._options.model or _BASELINES)
        best = self._best(models, varied=False)
        assert best
        if len(self._design.terms) <= _MOST_VARIED and not stresses(self._options) and best.notes:
            varied = self._best(
                [model for model in models if 0 < len(model._domains) <= MOST_SHAPES], True
            )
            if varied and varied.aic < best.aic and varied.check()._misfit is None:
                return varied
        return best

    @cached_property
    def lives(self) -> WithCovariates:
        """What gives the lives: with the doubt about the baseline, unless a model is named."""
        fit, options = self.fit, self._options
        # Where the data put no limit on an effect, an average's would be its prior's.
        if options.model or np.isinf(list(fit.coefficients.values())).any():
            return fit
        rng = np.random.default_rng(0)
        return average_design(
            fit.data,
            self._design,
            "time",
            self._fixed,
            None,
            options.resolution,
            rng,
            self._workers,
        )

    def in_own_units(self, text: str) -> str:
        """Conditions as the file gives them, not as the regression codes them."""
        for coding in (c for c in self.codings if c.term != c.column):

            def decoded(found: re.Match[str], coding: Coding = coding) -> str:
                value, *ends = (coding.shown(float(x)) for x in found.groups() if x)
                span = ", and the data have {:g} to {:g}".format(*sorted(ends)) if ends else ""
                return f"{coding.column} = {value:g}{span}"

            text = re.sub(f"{re.escape(coding.term)} = {_VALUE_AND_RANGE}", decoded, text)
        return text

    @cached_property
    def at(self) -> dict[str, Any] | None:
        """The conditions of service, as the file would give them."""
        if not self._options.at:
            return None
        given = {
            self._columns.get(name, name).casefold(): value for name, value in self._options.at
        }
        if set(given) != {coding.column.casefold() for coding in self.codings}:
            raise ValueError(
                f"Give one --at COLUMN=VALUE for each of {list(self._reading.extras)}."
            )
        return {c.column: _condition(c, given[c.column.casefold()]) for c in self.codings}

    def coded(self, values: dict[str, Any]) -> dict[str, Any]:
        return self._design.conditions({c.term: c.coded(values[c.column]) for c in self.codings})

    def life_at(self, values: dict[str, Any]) -> Answer:
        life = self.lives._at(self.coded(values))
        life._label = _described(values)
        return life

    @cached_property
    def tested(self) -> list[tuple[dict[str, Any], Array]]:
        """Each set of conditions in the data, with its rows; none if they are many."""
        sets = self.fit._problem.conditions
        rows = (
            [np.flatnonzero(sets == n) for n in range(sets.max() + 1)]
            if sets.max() < MOST_GROUPS
            else []
        )
        return [({c.column: c.values[own[0]] for c in self.codings}, own) for own in rows]

    def effects(self) -> list[str]:
        """What each stress does, in words."""
        fit, said = self.fit, []
        for coding in (c for c in self.codings if c.term in fit.coefficients):
            if coding.term in self._fixed:
                said.append(f"The activation energy is held at {self._fixed[coding.term]:g} eV.")
                continue
            found = fit.confidence_interval(coding.term, self._level)
            if coding.term == coding.column:
                said.append(
                    f"Each unit of {coding.column} multiplies the life by "
                    f"{_estimate(np.exp([found.estimate, *found]))}."
                )
            elif coding.term.startswith("log("):
                said.append(
                    f"The life goes as {coding.column} to a power of "
                    f"{_estimate([found.estimate, *found])}."
                )
            else:
                said.append(
                    f"The activation energy is {_estimate([found.estimate, *found], ' eV')}."
                )
                if np.isinf(found.estimate):
                    said.append(
                        "Units failed at one temperature only, so the data give bounds and no "
                        "estimate. If you know the energy, give it with --activation-energy."
                    )
        return said

    @cached_property
    def accelerations(self) -> list[tuple[str, Any]]:
        """From each tested condition at which units failed, to service; the harshest first."""
        if not (self.at and stresses(self._options)):
            return []
        fit, service = self.fit, self.coded(self.at)
        tested = [values for values, rows in self.tested if fit.data.failed[rows].any()]
        if not self.tested:
            harshest = np.argmin(fit._problem.x @ fit._values[: len(fit.coefficients)])
            tested = [{c.column: c.values[harshest] for c in self.codings}]
        found = [
            (_described(values), fit._acceleration(self.coded(values), service, self._level))
            for values in tested
            if self.coded(values) != service
        ]
        return sorted(found, key=lambda pair: -pair[1].low)

    def section(self) -> Section:
        parts: list[Any] = [*filter(None, [self._scale]), *self.effects()]
        for label, factor in self.accelerations[:1]:
            parts.append(
                f"Acceleration factor: at {label} a unit ages "
                f"{_estimate([factor.estimate, *factor], ' times')} as fast as at "
                f"{_described(self.at or {})}."
            )
        parts += map(self.in_own_units, self.fit.notes)
        return Section("The effect of the conditions", [*parts, *self.by_condition()])

    def by_condition(self) -> list[Table]:
        factors, unit, rows = dict(self.accelerations), self._reading.unit, []
        for values, own in self.tested:
            data, label = self.fit.data._rows(own), _described(values)
            life = self.life_at(values)
            smooth = life._has_estimate and self.fit.status == "maximum"
            quick = "delta" if smooth and len(self.tested) > _MOST_PROFILED else None
            found = life.confidence_interval(lambda life: life.ppf(0.1), self._level, quick)
            factor = [
                _estimate([factors[label].estimate, *factors[label]]) if label in factors else ""
            ] * bool(factors)
            rows.append(
                [
                    label,
                    str(data.n),
                    str(data.n_failed),
                    *life_cells(found, life._seen.end),
                    *factor,
                ]
            )
        level = f"{100 * self._level:g}% interval"
        header = [
            "tested at",
            "units",
            "failed",
            "B10 life" + f", {unit}" * bool(unit),
            level,
            *["acceleration"] * bool(factors),
        ]
        return [Table("", header, rows, "<>>><<"[: len(header)])] if rows else []

    def coefficients(self, tested: bool) -> Section:
        """If the groups have been `tested` already, it gives no second p-value for them."""
        table = self.fit._table(self._level, tests=not tested)
        notes = [self.in_own_units(note) for note in table.notes if note not in self.fit.notes]
        notes += [note.split(". ")[0].removesuffix(".") + "." for note in self.fit.notes if tested]
        notes += ["The groups' answers above do not rest on this model."] * tested
        return Section("The regression", [table._replace(notes=notes)], is_technical=True)

    def records(self) -> dict[str, Any]:
        fit = self.fit
        coefficients = {
            name: bounds(fit.confidence_interval(name, self._level)) | {"pvalue": fit.pvalues[name]}
            if name in fit.free
            else {"estimate": value, "low": value, "high": value, "method": "held", "pvalue": None}
            for name, value in fit.coefficients.items()
        }
        keys = "model", "effect", "references", "params", "stderr", "loglik", "status", "message"
        return {key: getattr(fit, key) for key in keys} | {
            "coefficients": coefficients,
            "tests": {name: test._asdict() for name, test in fit.tests.items()},
            "notes": [*filter(None, [self._scale]), *map(self.in_own_units, fit.notes)],
            "acceleration": [
                {"test": label} | bounds(found) for label, found in self.accelerations
            ],
        }


def _log(name: str, values: Array) -> Array:
    if np.any(np.asarray(values) <= 0):
        raise ValueError(
            f"A power law needs positive values of {name!r}. For others, use --covariate."
        )
    return np.log(values)


def _condition(coding: Coding, value: str) -> Any:
    if coding.values.dtype.kind == "f":
        try:
            return float(value)
        except ValueError:
            raise ValueError(f"--at needs a number for {coding.column!r}, not {value!r}.") from None
    labels = sorted(set(coding.values))
    same = [label for label in labels if label == value] or [
        x for x in labels if code_of(x) == code_of(value)
    ]
    if len(same) != 1:
        raise ValueError(f"The column {coding.column!r} has no level {value!r}; it has {labels}.")
    return same[0]


def _described(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{n} = {v:.15g}" if isinstance(v, float) else f"{n} = {v}" for n, v in values.items()
    )


def _estimate(values: Any, unit: str = "") -> str:
    """An estimate and its interval; or the one end that the data give."""
    best, low, high = (rounded(value, 2 if abs(value - 1) > 0.2 else 3) for value in values)
    if np.isinf(values[0]) or not values[0]:
        return f"at least {low}{unit}" if values[0] > 0 else f"at most {high}{unit}"
    return f"{best}{unit}" + f" ({low} to {high})" * (low != high)
