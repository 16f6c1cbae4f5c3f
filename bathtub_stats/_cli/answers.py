"""An engineer's questions, answered in words: what the hazard does, and how long units live."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from .._answers.answer import Answer
from .._answers.fit import censored_fit
from .._answers.phases import LIKELY
from .._answers.useful_life import useful_life, weak_units
from .._averaging.prediction import largest_first
from .._breakdowns.by_mode import ModeFits
from .._common.digits import chance, rounded
from .._common.text import Table
from .._decisions.forecast import forecast
from .._fitting.estimate import FitWarning
from .._inference.digits import justified, life_cells
from .._inference.intervals import ConfidenceInterval, interval_of_draws
from .._numerics import quiet
from .._regression.conditional import Conditional
from . import plans
from .wording import Section, bounds, with_unit

PROBABLE = 0.75
_VERDICTS = {
    0.95: "yes",
    PROBABLE: "probably",
    1 - PROBABLE: "the data cannot tell",
    0.05: "probably not",
    0: "no",
}
_FLAT = 0.2  # a floor must last this share of the data's ages to be called a useful life
_LEVEL = 1.5  # and its hazard must change by less than this factor from a quarter to three quarters
_FEW_FAILURES = 10  # with fewer, the priors have a visible part in every number
_FAR = 10  # times the end of the data
_LEADING = 4
LIMITS = "What was assumed, and what the data cannot say"


class Answers:
    """Each part is worked out when it is first needed. `records` has them all, for JSON."""

    def __init__(
        self,
        answer: Answer,
        options: Namespace,
        unit: str | None,
        planners: plans.Planners,
        reword: Callable[[str], str],
    ) -> None:
        self.answer, self._options, self._unit, self._reword = answer, options, unit, reword
        self._level, self._planners, self._seen = options.confidence_level, planners, answer._seen
        # A life that no failure bounds from above has no draws, and so only intervals.
        self.has_draws = not (isinstance(answer, Conditional) and answer._bounds_only)

    def _in_unit(self, number: str) -> str:
        return with_unit(number, self._unit)

    def _interval(self, function: Callable[[Any], Any]) -> ConfidenceInterval:
        with warnings.catch_warnings(
            action="ignore", category=FitWarning
        ):  # the command has one thread
            return self.answer.confidence_interval(function, self._level)

    def _is_supported(self, age: float) -> bool:
        """Of the share that has failed by this age."""
        return (
            age <= self._seen.end and self._seen.support(self.answer._typical, 0.0, age).supported
        )

    @cached_property
    def weak(self) -> Any:
        return weak_units(self.answer, self._level)

    @property
    def watched_to(self) -> str:
        moved = "" if self.answer._own_units else " (the data's ages, moved to these conditions)"
        return self._in_unit(rounded(self._seen.end, 4)) + moved

    @cached_property
    def shape(self) -> Section:
        questions = "Early failures?", f"Wear-out, up to {self.watched_to}?", "Both, a bathtub?"
        parts = [
            f"{question} {verdict.capitalize()} (chance {chance(value)})."
            for question, value in zip(questions, self.answer.chances.values())
            for verdict in [next(word for least, word in _VERDICTS.items() if value >= least)]
        ]
        if (
            self._seen.misses_early_life(self.answer._typical.median)
            and self.answer.chances["early_failures"] < PROBABLE
        ):
            start = self._in_unit(rounded(self._seen.start, 4))
            parts[0] = (
                f"Early failures? The data cannot tell: they watch the units only from {start} on."
            )
        parts += [self.weak.sentence(self._unit)] if self.weak else []
        return Section("The hazard", [*parts, *self._useful_life[0]])

    def _rate(self, found: ConfidenceInterval) -> str:
        per = f"per {self._unit.removesuffix('s')}" if self._unit else "per unit of time"
        return "{} {per} ({} to {})".format(*justified(found), per=per)

    @cached_property
    def _useful_life(self) -> tuple[list[str], dict[str, Any] | None]:
        answer, seen = self.answer, self._seen
        if seen.only_failures:
            return [], None
        life, chances, lives = useful_life(answer), answer.chances, answer._lives
        clear = chances["wear_out"] >= PROBABLE
        start, end = max(life.start, seen.start), min(life.end, seen.end) if clear else seen.end
        start = min(start, 0.9 * end)
        # The failures over the time lived, which a steep wall at the end cannot make infinite.
        ages = np.geomspace(max(start, 1e-6 * end), end, 60)
        alive = np.exp(-lives.gained(np.float64(start), ages - start))
        rates = (1 - alive[-1]) / np.maximum(integrate.trapezoid(alive, ages, axis=0), 1e-300)
        rate = interval_of_draws(rates, self._level, "two-sided", None)
        since, until = (self._in_unit(rounded(age, 2)) for age in (start, end))
        quarters = lives.typical.hazard(start + (end - start) * np.array([0.25, 0.75]))
        level = end - start > _FLAT * (seen.end - seen.start) and np.ptp(np.log(quarters)) < np.log(
            _LEVEL
        )
        if clear and not (life.start or level):
            since_when = f"from {since}, when watching began" if seen.start else "from the start"
            return [
                f"Useful life: the hazard has no level stretch; the units wear {since_when}."
            ], None
        if life.start and chances["wear_out"] < 1 - PROBABLE and not (level or self.weak):
            return [
                f"Useful life: not yet reached. The hazard still falls; after {since} it averages "
                f"{self._rate(rate)}."
            ], None
        if (
            not (clear or (life.start and (level or self.weak)))
            and max(chances.values()) > 1 - PROBABLE
        ):
            failures, tail = answer.data._units @ answer.data.failed, (1 - self._level) / 2
            low, high = (
                np.nan_to_num(special.gammaincinv([failures, failures + 1], [tail, 1 - tail]))
                * seen.least_rate
            )
            own = ConfidenceInterval(low, high, failures * seen.least_rate, self._level, "exact")
            whose = "The" if answer._own_units else "Moved to these conditions, the"
            return [
                f"Useful life: the data cannot place it. {whose} data's mean failure rate is "
                f"{self._rate(own)}."
            ], None
        record = dict(start=start, end=end if clear else None, failure_rate=bounds(rate))
        until = until if clear and end < seen.end else "the end of the data"
        at = self._rate(rate)
        if (
            seen.exposure(np.array([start, end]))[0] * rate.estimate < 1
        ):  # too few failures for an estimate
            at = f"at most {rounded(rate.high, 2)} " + at.split(" ", 1)[1].split(" (")[0]
        return [
            f"Useful life: from {since if start else 'new'} to {until}, at a failure rate of {at}."
        ], record

    @cached_property
    def b_lives(self) -> dict[float, ConfidenceInterval]:
        percents = sorted({*(self._options.b_life or ()), 10.0, 50.0})
        return {percent: self._interval(methodcaller("ppf", percent / 100)) for percent in percents}

    @cached_property
    def _reliabilities(self) -> dict[float, ConfidenceInterval]:
        return {
            age: self._interval(methodcaller("sf", age))
            for age in self._options.reliability_at or ()
        }

    @cached_property
    def _mean(self) -> ConfidenceInterval:
        answer = self.answer
        if answer._bounds_only:
            return replace(self._interval(methodcaller("mean")), estimate=np.nan)
        lives = answer._lives
        if not lives.support(0.0, np.inf, "the mean").supported:
            lived = interval_of_draws(
                lives.up_to(np.float64(self._seen.end)), self._level, "two-sided", None
            )
            return replace(lived, estimate=np.nan, high=np.inf)
        found = interval_of_draws(lives.mean, self._level, "two-sided", None)
        return found._around(answer.distribution.mean()) if answer._has_estimate else found

    def life_cells(self, found: ConfidenceInterval) -> list[str]:
        if self.answer._bounds_only:
            return ["not known", f"at least {rounded(found.low)}"]
        # Under a shape that is assumed, a life past the data is what was asked for.
        return life_cells(found, np.inf if self.answer._label == "Weibayes" else self._seen.end)

    def _rows(self, usual: bool) -> list[list[str]]:
        unit, asked = f", {self._unit}" * bool(self._unit), self._options.b_life or ()
        rows = [
            [("median" if percent == 50 else f"B{percent:g} life") + unit, *self.life_cells(found)]
            for percent, found in (self.b_lives.items() if usual or asked else ())
            if usual or percent in asked
        ]
        if usual:
            best, low, high = justified(self._mean)
            interval = f"{low} to {high}" if self._mean.high < np.inf else f"at least {low}"
            rows.append(
                [f"MTTF{unit}", "not known" if np.isnan(self._mean.estimate) else best, interval]
            )
        for age, found in self._reliabilities.items():
            best, low, high = _percentages(found)
            guess = (
                " (past the data: a guess)"
                if age > self._seen.end
                else " (a guess)" * (not self._is_supported(age))
            )
            cells = (
                ["not known", f"at least {low}"]
                if self.answer._bounds_only
                else [best, f"{low} to {high}{guess}"]
            )
            rows.append([f"reliability at {self._in_unit(f'{age:g}')}", *cells])
        return rows

    def _lives_section(self, usual: bool) -> Section:
        if self._seen.only_failures:
            return Section("Lives", ["Lives and reliabilities cannot be told from these data."])
        header = "", "estimate", f"{100 * self._level:g}% interval"
        late = self.has_draws and self._seen.misses_early_life(self.answer._typical.median)
        notes = [
            "These count from new, so they take on trust that few units fail before they are "
            "watched."
        ] * late
        rows = self._rows(usual)
        return Section("Lives", [Table("", header, rows, "<><", notes)] if rows else [])

    @property
    def lives(self) -> Section:
        return self._lives_section(usual=True)

    @cached_property
    def plans(self) -> dict[str, Any]:
        return {
            name: decide(self.answer) for name, decide in self._planners.items() if self.has_draws
        }

    @property
    def plans_section(self) -> Section:
        if self._planners and not self.has_draws:
            return Section(
                "Plans", ["No plan can be given: the data put only a bound on this life."]
            )
        return plans.section(self.plans, self._options, self._unit)

    @cached_property
    def check(self) -> Any:
        return self.answer.check()

    def notes(self, seen: Sequence[str] = ()) -> list[str]:
        notes, failures = list(self.answer.notes), self.answer.data.n_failed
        if 0 < failures < _FEW_FAILURES:
            notes.append(
                f"With {failures} failure{'s' * (failures != 1)}, every number here leans on the "
                "models as well as on the data."
            )
        if self.answer._has_estimate and not self.answer._own_units:
            notes.append("These numbers take one model as true at all the conditions.")
        return [self._reword(note) for note in notes if note not in seen]

    def limits(self, more: Sequence[str] = (), seen: Sequence[str] = ()) -> Section:
        return Section(LIMITS, [*self.notes(seen), *more], is_list=True)

    def sections(
        self,
        outlook: list[Section],
        more: Sequence[str],
        named: bool = False,
        seen: Sequence[str] = (),
    ) -> list[Section]:
        """A `named` model has a table of its own, and its shape of hazard is no finding."""
        lives = self._lives_section(usual=not named)
        if named and self._options.report:
            lives = lives._replace(parts=lives.parts or [""], on_page=self.lives.parts)
        checked = Section("The check", [self._reword(self.check._sentence(self._unit))])
        shape = [self.shape] if self.has_draws and not named else []
        return [
            *shape,
            lives,
            self.plans_section,
            *outlook,
            checked,
            self.limits(more, seen),
            self._models(),
        ]

    def as_one(self, heading: str, horizons: list[float] | None, shared: list[str]) -> Section:
        """For one of several groups, without the notes that are `shared` by all."""
        ahead = []
        if horizons and self.answer.data.n_censored:
            found = forecast(
                self.answer,
                horizons[-1],
                confidence_level=self._level,
                limit=self._options.warranty,
            )
            ahead = [Section("", [f"Forecast. {found}"])]
        own = [self.shape, self.lives, self.plans_section, *ahead]
        ending = [self.check._sentence(self._unit), *self.notes(shared)]
        parts = [
            f"{heading}: {self.answer.data}.",
            *(part for s in own for part in s.parts),
            *ending,
        ]
        return Section(
            heading, parts, on_page=[*(part for s in own for part in s.on_page or s.parts), *ending]
        )

    @cached_property
    def _weights(self) -> dict[str, float] | None:
        """Of failure modes, the mean over those."""
        answer: Any = self.answer
        parts = [answer[mode] for mode in answer] if isinstance(answer, ModeFits) else [answer]
        if not all(hasattr(part, "weights") for part in parts):
            return None
        return largest_first(
            {n: np.mean([p.weights.get(n, 0) for p in parts]) for n in parts[0].weights}
        )

    @cached_property
    def _weibull(self) -> dict[str, ConfidenceInterval] | None:
        if not (self._weights and self.answer._own_units and self.answer.data.n_failed):
            return None
        fit = censored_fit(stats.weibull_min, self.answer.data)
        if fit.status != "maximum":
            return None
        return dict(
            zip(
                ("shape", "scale"),
                (fit.confidence_interval(n, self._level, "delta") for n in fit.free),
            )
        )

    def _models(self) -> Section:
        parts = []
        if self._weibull:
            c, scale = self._weibull.values()
            poor = " It cannot follow a bathtub." * (self.answer.chances["bathtub"] >= LIKELY)
            if scale.estimate > _FAR * self._seen.end:
                poor += " That scale is far past the data, so it is no life to expect."
            shape = "{} ({} to {})".format(*map(rounded, (c.estimate, *c)))
            parts.append(
                f"Plain Weibull: shape {shape}, scale "
                f"{self._in_unit(rounded(scale.estimate))}.{poor}"
            )
        if self._weights:
            leading = [
                f"{n} {w:.0%}" for n, w in list(self._weights.items())[:_LEADING] if w > 0.02
            ]
            parts.append(f"Most weight, of {len(self._weights)} models: {', '.join(leading)}.")
        return Section("The models", parts, is_technical=True)

    @cached_property
    @quiet
    def records(self) -> dict[str, Any]:
        if not self._options.json:
            return {}
        answer, drawn, check = self.answer, self.has_draws, self.check
        found = {
            "confidence_level": self._level,
            "chances": answer.chances if drawn else None,
            "weak_units": self.weak._asdict() if drawn and self.weak else None,
            "useful_life": self._useful_life[1] if drawn else None,
            "b_lives": [
                {"percent": percent, "supported": self._is_supported(life.estimate)} | bounds(life)
                for percent, life in self.b_lives.items()
            ],
            "reliability": [
                {"age": age, "supported": self._is_supported(age)} | bounds(share)
                for age, share in self._reliabilities.items()
            ],
            "mttf": bounds(self._mean),
            "notes": self.notes(),
            "check": {
                key: getattr(check, key) for key in ("edges", "observed", "expected", "pvalue")
            }
            | {"summary": self._reword(check._sentence(self._unit))},
        }
        if self._weights:
            own: Any = answer[next(iter(answer))] if isinstance(answer, ModeFits) else answer
            weibull = {name: bounds(part) for name, part in (self._weibull or {}).items()} or None
            found |= {"weights": self._weights, "resolution": own.resolution, "weibull": weibull}
        return found | {name: plans.record(plan) for name, plan in self.plans.items()}


def _percentages(found: ConfidenceInterval) -> list[str]:
    """Near 100%, the digits that matter are those of the share that fails."""
    failing = 1 - found.estimate or 1 - found.low
    smallest = max(min(found.high - found.low, failing) / 3, 1e-8)
    decimals = max(0, -int(np.floor(np.log10(100 * smallest))))
    return [f"{value:.{decimals}%}" for value in (found.estimate, found.low, found.high)]
