"""An engineer's questions, answered in words: what the hazard does, and how long units live."""

from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np
from scipy import stats

from .._answers.answer import Answer
from .._answers.ensemble import LIKELY, MOST_SURVIVORS, Ensemble
from .._answers.fit import Estimated, censored_fit
from .._answers.useful_life import useful_life, weak_units
from .._averaging.average import Average
from .._common.text import Table, chance, rounded
from .._inference.intervals import ConfidenceInterval, interval_of_draws
from .wording import Section, bounds, justified

_PROBABLE = 0.75
_VERDICTS = {
    0.95: "yes",
    _PROBABLE: "probably",
    1 - _PROBABLE: "the data cannot tell",
    0.05: "probably not",
    0: "no",
}
_FLAT = 0.2  # a floor must last this share of the data's ages to be called a useful life
_LEVEL = 1.2  # and halfway along, the hazard must be within this factor of its lowest
_FEW_FAILURES = 10  # with fewer, the priors have a visible part in every number
_FAR = 10  # times the end of the data
_LEADING = 4


class Answers:
    """`records` gathers, for JSON, the numbers behind each section that is asked for."""

    def __init__(self, answer: Answer, level: float, unit: str | None) -> None:
        self.answer, self._level, self._unit = answer, level, unit
        self._ensemble, self._end = Ensemble(answer), answer.data._end
        self._scale_is_unseen = bool(answer.data._right_truncated[answer.data._units > 0].all())
        self.records: dict[str, Any] = {}

    def _in_unit(self, number: str) -> str:
        return f"{number} {self._unit}" if self._unit else number

    def _interval(self, draws: Any, of_life: Any = None) -> ConfidenceInterval:
        """One fit has an estimate of its own, which `of_life` computes from its distribution."""
        found = interval_of_draws(draws, self._level, "two-sided", None)
        if of_life and isinstance(self.answer, Estimated):
            return replace(found, estimate=float(of_life(self.answer.distribution)))
        return found

    def shape(self) -> Section:
        chances = self.records["chances"] = self._ensemble.chances
        seen = f"up to {self._in_unit(rounded(self._end, 4))}"
        questions = "Early failures?", f"Wear-out, {seen}?", "Both, a bathtub?"
        parts = [
            f"{question} {verdict.capitalize()} (chance {chance(value)})."
            for question, value in zip(questions, chances.values())
            for verdict in [next(word for least, word in _VERDICTS.items() if value >= least)]
        ]
        weak = None if self._scale_is_unseen else weak_units(self._ensemble, self._level)
        self.records["weak_units"] = weak and weak._asdict()
        parts += [weak.sentence(self._unit)] if weak else []
        return Section("The hazard", [*parts, *self._useful_life()])

    def _useful_life(self) -> list[str]:
        life, self.records["useful_life"] = useful_life(self.answer), None
        if self._scale_is_unseen:
            return []
        chances, hazard = self._ensemble.chances, self._ensemble.typical.hazard
        clear = chances["wear_out"] >= _PROBABLE
        start, end = life.start, min(life.end, self._end) if clear else self._end
        rate = self._interval(self._ensemble.gained(np.float64(start), end - start) / (end - start))
        per = f"per {self._unit.removesuffix('s')}" if self._unit else "per unit of time"
        rate_is = "{} {per} ({} to {})".format(*justified(rate), per=per)
        since, until = (self._in_unit(rounded(age, 2)) for age in (start, end))
        first = self._ensemble.covered[0]
        middle = np.float64(max(start, first) + end) / 2
        level = end - start > _FLAT * self._end and hazard(middle) < _LEVEL * life.lowest_hazard
        if clear and not (start or level):
            return ["Useful life: none shows, since the hazard rises from the first failures on."]
        if start and not (clear or level):
            return [
                f"Useful life: not yet reached. The hazard still falls; after {since} it averages "
                f"{rate_is}."
            ]
        if not (start or clear) and max(chances.values()) > 1 - _PROBABLE:
            return [f"Useful life: the data cannot place it. Their mean failure rate is {rate_is}."]
        self.records["useful_life"] = dict(
            start=start, end=end if clear else None, failure_rate=bounds(rate)
        )
        until = until if clear and end < self._end else "the end of the data"
        return [
            f"Useful life: from {since if start else 'new'} to {until}, at a failure rate of "
            f"{rate_is}."
        ]

    def _life_row(self, name: str, found: ConfidenceInterval) -> list[str]:
        """An age past the data is the models' guess, so the data give only a bound."""
        best, low, high = justified(found)
        if found.estimate > self._end:
            return [
                name,
                "past the data",
                f"at least {low if found.low < self._end else rounded(self._end, 4)}",
            ]
        return [name, best, f"{low} to {high if found.high <= self._end else 'past the data'}"]

    def _mean_row(self) -> tuple[list[str], ConfidenceInterval]:
        if self._ensemble.survivors > MOST_SURVIVORS:
            lived = self._interval(self._ensemble.up_to(np.float64(self._end)))
            bound = replace(lived, estimate=np.nan, high=np.inf)
            return ["MTTF", "not known", f"at least {justified(lived)[1]}"], bound
        found = self._interval(self._ensemble.mean, methodcaller("mean"))
        best, low, high = justified(found)
        return [
            "MTTF",
            best,
            f"{low} to {high}" if found.high < np.inf else f"at least {low}",
        ], found

    def lives(
        self, percents: Sequence[float], ages: Sequence[float], usual: bool = True
    ) -> Section:
        rows, records = [], self.records
        records["b_lives"], records["reliability"] = [], []
        for percent in sorted({*percents, *[10.0, 50.0] * usual}):
            b_life = methodcaller("ppf", percent / 100)
            found = self._interval(self.answer._draws.evaluate(b_life), b_life)
            rows.append(self._life_row("median" if percent == 50 else f"B{percent:g} life", found))
            supported = found.estimate <= self._end and not self._scale_is_unseen
            records["b_lives"].append({"percent": percent, "supported": supported} | bounds(found))
        if usual:
            row, found = self._mean_row()
            rows, records["mttf"] = [*rows, row], bounds(found)
        rows = [[self._named(name), *cells] for name, *cells in rows]
        for age in ages:
            survivals = np.exp(-self._ensemble.cumhazard(np.float64(age)))
            found = self._interval(survivals, methodcaller("sf", age))
            best, low, high = _percentages(found)
            name = f"reliability at {self._in_unit(f'{age:g}')}"
            rows.append(
                [name, best, f"{low} to {high}" + " (past the data: a guess)" * (age > self._end)]
            )
            supported = age <= self._end and not self._scale_is_unseen
            records["reliability"].append({"age": age, "supported": supported} | bounds(found))
        if self._scale_is_unseen and rows:
            return Section("Lives", ["Lives and reliabilities cannot be told from these data."])
        header = "", "estimate", f"{100 * self._level:g}% interval"
        return Section("Lives", [Table("", header, rows, "<><")] if rows else [])

    def _named(self, life: str) -> str:
        return f"{life}, {self._unit}" if self._unit else life

    def limits(self, more: Sequence[str]) -> Section:
        notes, failures = [*getattr(self.answer, "notes", ()), *more], self.answer.data.n_failed
        if failures < _FEW_FAILURES:
            notes.append(
                f"With {failures} failure{'s' * (failures != 1)}, every number here leans on the "
                "models as well as on the data."
            )
        self.records["notes"] = notes
        return Section("What was assumed, and what the data cannot say", notes, is_list=True)

    def models(self, answer: Average) -> Section:
        parts, self.records["weights"], self.records["weibull"] = [], answer.weights, None
        self.records["resolution"] = answer.resolution
        fit = censored_fit(stats.weibull_min, answer.data) if answer._own_units else None
        if fit and fit.status == "maximum":
            c, scale = (fit.confidence_interval(name, self._level, "delta") for name in fit.free)
            self.records["weibull"] = {"shape": bounds(c), "scale": bounds(scale)}
            poor = " It cannot follow a bathtub." * (self._ensemble.chances["bathtub"] >= LIKELY)
            poor += " That scale is far past the data, so it is no life to expect." * (
                scale.estimate > _FAR * self._end
            )
            parts.append(
                "Plain Weibull: shape {} ({} to {}), ".format(
                    *(rounded(v) for v in (c.estimate, *c))
                )
                + f"scale {self._in_unit(rounded(scale.estimate))}.{poor}"
            )
        leading = [
            f"{name} {w:.0%}" for name, w in list(answer.weights.items())[:_LEADING] if w > 0.02
        ]
        parts.append(f"Most weight, of {len(answer.weights)} models: {', '.join(leading)}.")
        return Section("The models", parts)


def _percentages(found: ConfidenceInterval) -> list[str]:
    """Near 100%, the digits that matter are those of the share that fails."""
    smallest = max(min(found.high - found.low, 1 - found.estimate) / 3, 1e-8)
    decimals = max(0, -int(np.floor(np.log10(100 * smallest))))
    return [f"{value:.{decimals}%}" for value in (found.estimate, found.low, found.high)]
