"""The command's covariates: do the groups differ, and what is the life in service?"""

import re
import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from .._common.text import Table, rounded
from .._data.life_data import LifeData
from .._fitting.estimate import FitWarning
from .._ranking.ranking import compare_fits
from .._regression.design import arrhenius, from_arrhenius
from .._regression.fit import Conditional, Regression
from .wording import Section, bounds, justified

# Few and plain, since every coefficient's interval and test refits the baseline.
_BASELINES = "weibull_min", "lognorm", "defective(weibull_min)", "additive_weibull"


def asked_for(options: Namespace) -> list[str]:
    return list(filter(None, [options.group, options.arrhenius, *(options.covariate or ())]))


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else value


class Groups:
    def __init__(self, data: LifeData, columns: dict[str, Any], options: Namespace) -> None:
        names = dict(zip(asked_for(options), columns))
        if len(columns) < len(asked_for(options)):
            raise ValueError("One column is named twice among the groups and covariates.")
        self._group, self._heat = names.get(options.group), names.get(options.arrhenius)
        self._level, self._columns = options.confidence_level, columns
        covariates = dict(self._coded(name, values) for name, values in columns.items())
        ranking = compare_fits(data, options.model or _BASELINES, "bic", covariates=covariates)
        if not isinstance(best := ranking.best, Regression):
            raise ValueError(f"No regression can be fitted. {ranking.to_records()[0]['reason']}")
        self.fit: Regression = best
        self.service: Conditional | None = None
        if options.at:
            self.service = self._conditions(options.at, names)

    def _coded(self, name: str, values: Any) -> tuple[str, Any]:
        if name == self._group:
            return name, np.vectorize(_text, otypes=[object])(values)
        if name != self._heat:
            return name, values
        if np.asarray(values).dtype.kind != "f":
            raise ValueError(f"--arrhenius needs degrees Celsius, and {name!r} holds text.")
        return f"arrhenius({name})", arrhenius(values)

    def in_celsius(self, text: str) -> str:
        """Conditions as the file gives them, not as the regression codes them."""

        def decoded(found: re.Match[str]) -> str:
            return f"{self._heat} = {round(from_arrhenius(float(found[1])), 1) + 0:g}"

        return re.sub(re.escape(f"arrhenius({self._heat}) = ") + r"(\d+(?:\.\d+)?)", decoded, text)

    def _at(self, values: dict[str, Any]) -> Conditional:
        with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are its notes
            return self.fit.at(dict(self._coded(*pair) for pair in values.items()))

    def _conditions(self, pairs: list[tuple[str, str]], names: dict[str, str]) -> Conditional:
        values: dict[str, Any] = {names.get(name, name): value for name, value in pairs}
        if set(values) != set(self._columns):
            raise ValueError(f"Give one --at COLUMN=VALUE for each of {list(self._columns)}.")
        for name, value in values.items():
            try:
                values[name] = float(value) if self._columns[name].dtype.kind == "f" else value
            except ValueError:
                raise ValueError(f"--at needs a number for {name!r}, not {value!r}.") from None
        life = self._at(values)
        life._label = ", ".join(f"{name} = {_text(value)}" for name, value in values.items())
        life.notes = (
            *map(self.in_celsius, life.notes),
            f"These numbers take one model ({self.fit.model}) as true at all the conditions.",
        )
        return life

    def section(self) -> Section:
        table = self.fit._table(self._level)
        energy = ["The coefficient of arrhenius is the activation energy, in eV."] * bool(
            self._heat
        )
        parts = [table._replace(notes=[*energy, *map(self.in_celsius, table.notes)])]
        if self._group and len(self._columns) == 1:
            rows, values = [], self._columns[self._group]
            for level in sorted(set(values)):
                own = self.fit.data._rows(values == level)
                found = self._at({self._group: level}).confidence_interval(
                    lambda life: life.ppf(0.1), self._level
                )
                best, low, high = justified(found)
                cells = [
                    best,
                    f"{low} to {high}" + " (past its data)" * bool(found.estimate > own._end),
                ]
                if found.estimate == np.inf:
                    cells = ["not known", f"at least {rounded(found.low, 2)}"]
                rows.append([_text(level), str(own.n), str(own.n_failed), *cells])
            header = self._group, "units", "failed", "B10 life", f"{100 * self._level:g}% interval"
            parts.append(
                Table("", header, rows, "<>>><", ["The groups are taken to share one shape."])
            )
        return Section("Groups and covariates", parts)

    def records(self) -> dict[str, Any]:
        fit = self.fit
        coefficients = {
            name: bounds(fit.confidence_interval(name, self._level)) | {"pvalue": fit.pvalues[name]}
            for name in fit.coefficients
        }
        keys = "model", "effect", "references", "params", "stderr", "loglik", "status", "message"
        tests = {name: test._asdict() for name, test in fit.tests.items()}
        return {key: getattr(fit, key) for key in keys} | {
            "coefficients": coefficients,
            "tests": tests,
        }
