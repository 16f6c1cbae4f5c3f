"""From a user's covariates to the columns that the coefficients multiply."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from numbers import Real
from typing import Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bathtub_stats._common.arguments import as_ages
from bathtub_stats._common.notes import Note, Values, described
from bathtub_stats._common.numerics import Array, Floats
from bathtub_stats._common.text import listed
from bathtub_stats._data.columns import (
    as_labels,
    as_numbers,
    check_lengths,
    is_missing,
    reject,
)
from bathtub_stats._data.counting import oldest_age, units_of
from bathtub_stats._data.effective_age import Steps
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.reading.frames import with_columns_by_name
from bathtub_stats._data.stress_profile import StressProfile, steps_of

_KELVIN_PER_EV = 11604.518  # one over Boltzmann's constant
ZERO_CELSIUS = 273.15
_COLLINEAR = 1e-12  # the share of a column's variance that the others must leave unexplained
_NEARLY_COLLINEAR = 0.01  # the same, below which its standard error is ten times as large
_MOST_LEVELS = 100  # more are serial numbers, or numbers that were read as text
_SOME_ROWS = 1000
# Of a coefficient, as an effect on time: cold lengthens the life, and a load shortens it.
RIGHT_SIGNS = {"arrhenius": 1, "power": -1}
_MOST_COVARIATES = 200
_FEW_TERMS = 6
_FAILURES_PER_TERM = 20


@overload
def arrhenius(celsius: StressProfile) -> StressProfile: ...
@overload
def arrhenius(celsius: ArrayLike) -> Floats: ...
def arrhenius(celsius: ArrayLike | StressProfile) -> Floats | StressProfile:
    """Turn temperatures into the covariate of the Arrhenius law.

    Under an effect on time, its coefficient is the activation energy in eV.

    Parameters
    ----------
    celsius : array_like or StressProfile
        The temperatures, in degrees Celsius.

    Returns
    -------
    float, ndarray or StressProfile
        1 / (k T), with Boltzmann's constant k in eV per kelvin. A pandas column keeps its index.

    See Also
    --------
    regression_fit : Fit with that covariate.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> round(float(bs.arrhenius(25)), 4)
    38.9217
    """
    if isinstance(celsius, StressProfile):
        return celsius._with_levels(arrhenius)
    kelvin = as_ages("celsius", celsius) + ZERO_CELSIUS
    reject(np.ravel(kelvin <= 0), "celsius is at or below absolute zero. Give degrees Celsius.")
    if hasattr(getattr(celsius, "index", None), "equals"):  # its index shows how rows line up
        return _KELVIN_PER_EV / (celsius.astype(float) + ZERO_CELSIUS)  # type: ignore[union-attr]
    return _KELVIN_PER_EV / kelvin


def from_arrhenius(value: Array) -> Array:
    return _KELVIN_PER_EV / value - ZERO_CELSIUS


class Covariate(NamedTuple):
    """A number, measured from `origin` in steps of `unit`; or a factor, if it has `levels`."""

    name: str
    values: Array
    levels: tuple[Any, ...] = ()  # the reference first
    origin: float = 0.0
    unit: float = 1.0
    is_stress: bool = False  # the log of one that should shorten the life
    profile: StressProfile | None = None  # of every unit; the `values` are then at each row's end
    passed: tuple[float, ...] = ()  # the levels of that which the units reached

    def tested(self, known: Array = slice(None)) -> Array:
        """The values that these rows have had."""
        return np.array(self.passed) if self.profile else self.values[known]

    def squared(self) -> "Covariate":
        def square(values: Array) -> Array:
            return self.coded(np.asarray(values))[0] ** 2

        profile = self.profile and self.profile._with_levels(square)
        passed = tuple(square(self.passed))
        return Covariate(
            f"{self.name} squared", square(self.values), (), 1.0, 1.0, False, profile, passed
        )

    @property
    def law(self) -> str:
        """ "factor", "linear", "arrhenius", "power" or "log".

        Temperatures and loads are set to round numbers, so their transforms can be recognised.
        """
        if self.levels:
            return "factor"
        if self.is_stress:
            return "power"
        values = np.unique(self.tested()[:_SOME_ROWS])
        with np.errstate(all="ignore"):
            if self.name.startswith("arrhenius("):
                return "arrhenius"
            if _are_round(values):
                return "linear"
            if values.min() > 0 and _are_round(1.8 * from_arrhenius(values)):
                return "arrhenius"
            return "log" if _are_round(np.exp(values)) else "linear"

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}[{level}]" for level in self.levels[1:]] or [self.name]

    def coded(self, values: Array) -> Array:
        """One row for each term."""
        if self.levels:
            return np.array([values == level for level in self.levels[1:]], dtype=float)
        return ((values - self.origin) / self.unit)[None]


def _are_round(values: Array) -> bool:
    """To three decimals."""
    return bool(
        np.all(np.abs(values - np.round(values, 3)) < 1e-8) and 1e-3 < np.abs(values).max() < 1e6
    )


def require_rows_in_order(given: Any) -> None:
    if isinstance(given, stats.CensoredData) and given.num_censored():
        raise ValueError(
            "A CensoredData sorts its rows by kind, so they no longer match the covariates. Pass "
            "the times and failed=, or a LifeData."
        )


def require_at_most(covariates: int, most: int) -> None:
    if covariates > most:
        raise ValueError(
            f"There are {covariates} covariates, and the limit is {most}. Keep those that you "
            "expect to change the life."
        )


def named_columns(covariates: Any) -> dict[str, Any]:
    if isinstance(covariates, StressProfile):
        return {"x0": covariates}
    covariates = with_columns_by_name(covariates)
    if hasattr(covariates, "columns") or isinstance(covariates, Mapping):
        names = list(getattr(covariates, "columns", covariates))
    elif getattr(getattr(covariates, "dtype", None), "names", None):
        names = list(covariates.dtype.names)
    elif np.ndim(covariates) == 1:
        return {str(getattr(covariates, "name", None) or "x0"): covariates}
    elif np.ndim(covariates) == 2:
        table = covariates if hasattr(covariates, "T") else np.array(covariates, dtype=object)
        return {f"x{index}": column for index, column in enumerate(table.T)}
    else:
        raise TypeError("covariates must be a frame, a dict of columns, or an array of rows.")
    words = list(map(str, names))
    if repeated := [word for word in words if words.count(word) > 1]:
        raise ValueError(f"Two covariates are named {repeated[0]!r}. Rename one.")
    if not names:
        raise ValueError("covariates has no column. For a fit without any, use censored_fit.")
    return {word: covariates[name] for word, name in zip(words, names)}


def _categories(column: Any) -> list[Any] | None:
    """Of a categorical column of pandas or an enum of polars, in their order."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    return None if categories is None else as_labels(list(categories), "categories").tolist()


def _covariate(name: str, column: Any, data: LifeData, held: bool) -> Covariate:
    if isinstance(column, StressProfile):
        return _of_profile(name, column, data, held)
    label = f"the covariate {name!r}"
    order = _categories(column)
    cells = np.asarray(column)
    if cells.dtype.kind in "US":
        cells = np.asarray(column, dtype=object)  # numpy turns numbers beside text into text
    text = np.zeros(1, bool)
    if cells.dtype.kind == "O":
        text = np.array([isinstance(cell, str) for cell in cells.flat])
    if order is None and not text.any():
        values = as_numbers(column, label, booleans=True)
        check_lengths(**{"the data": data.lower, label: values})
        reject(np.isinf(values), f"{label} is infinite. Correct it, or drop the row.")
        return _numeric(name, values, data, held)
    labels = as_labels(cells, label)
    check_lengths(**{"the data": data.lower, label: labels})
    reject(np.equal(labels, None), f"{label} is missing. Fill it in, or drop the row.")  # type: ignore[call-overload]
    if order is None:
        odd = text if text.mean() < 0.5 else ~text
        reject(odd, "{} mixes numbers and text ({!r}). Use one kind.", [label] * odd.size, cells)
    return _factor(name, labels, order, data)


def _require_a_range(name: str, low: float, high: float, held: bool) -> None:
    if low == high and not held:
        raise ValueError(
            f"The covariate {name!r} is constant ({low:g}). Leave it out, or give its known "
            "coefficient."
        )


def _of_profile(name: str, profile: StressProfile, data: LifeData, held: bool) -> Covariate:
    """Measured from the mean of its levels, in standard deviations of those."""
    passed = profile._levels_by(oldest_age(data))
    _require_a_range(name, min(passed), max(passed), held)
    origin = float(np.mean(passed))
    unit = float(np.std(passed)) if np.ptp(passed) else 1.0
    return Covariate(name, profile(data.times), (), origin, unit, profile=profile, passed=passed)


def _numeric(name: str, values: Array, data: LifeData, held: bool) -> Covariate:
    """Measured from its mean, in standard deviations."""
    known = units_of(data) > 0
    low = values[known].min()
    high = values[known].max()
    _require_a_range(name, low, high, held)
    if low == high:
        return Covariate(name, values, (), float(low))
    origin = np.average(values, weights=units_of(data))
    unit = np.sqrt(np.average(((values - origin) / (high - low)) ** 2, weights=units_of(data)))
    # With all failures at one end, only this coefficient then runs to infinity.
    ends = (end for end in (low, high) if np.all(values[data.failed & known] == end))
    return Covariate(name, values, (), float(next(ends, origin)), float(unit * (high - low)))


def _factor(name: str, labels: Array, order: Any, data: LifeData) -> Covariate:
    """Its reference is the first level that has a failure."""
    known = units_of(data) > 0
    present = set(labels[known])
    with_failures = set(labels[data.failed & known])
    levels = [level for level in order or sorted(present) if level in present]
    if len(levels) == 1:
        raise ValueError(f"The covariate {name!r} is constant ({levels[0]!r}). Leave it out.")
    if len(levels) > _MOST_LEVELS:
        raise ValueError(
            f"The covariate {name!r} has {len(levels)} levels, such as {levels[0]!r}. If it holds "
            "numbers, convert it from text; otherwise merge its levels, or leave it out."
        )
    reference = next(level for level in levels if level in with_failures)
    return Covariate(name, labels, (reference, *(x for x in levels if x != reference)))


@dataclass(frozen=True, eq=False)
class Design:
    """Every covariate has the main effect; each (shape, covariate) of `varied` adds terms."""

    covariates: tuple[Covariate, ...]
    varied: tuple[tuple[str, str], ...] = ()
    has_q: bool = False  # the rows are of imperfect repairs, whose effect is fitted too

    @classmethod
    def of(cls, covariates: Any, data: LifeData, held: Collection[str] = ()) -> Self:
        columns = named_columns(covariates)
        require_at_most(len(columns), _MOST_COVARIATES)
        labelled = {f"covariates[{name!r}]": column for name, column in columns.items()}
        data._require_aligned(**labelled)
        each = (_covariate(name, column, data, name in held) for name, column in columns.items())
        design = cls(tuple(each), has_q=bool(data._after_failure.kijima))
        if collinear := design._collinear(units_of(data) > 0, _COLLINEAR, held):
            raise ValueError(
                f"The covariate {collinear[0]!r} is collinear with {collinear[1]}: the data "
                "cannot tell their effects apart. Leave one of them out."
            )
        return design

    def varying(self, vary: Mapping[str, Any]) -> Self:
        names = [covariate.name for covariate in self.covariates]
        pairs = [
            (s, str(n))
            for s, covariates in vary.items()
            for n in ([covariates] if isinstance(covariates, str) else covariates)
        ]
        if unknown := [name for _, name in pairs if name not in names]:
            raise ValueError(
                f"vary= names {unknown[0]!r}, which is no covariate; they are {names}."
            )
        return replace(self, varied=tuple(dict.fromkeys([*self.varied, *pairs])))

    def with_stresses(self, names: Collection[str]) -> Self:
        marked = (c._replace(is_stress=c.name in names) for c in self.covariates)
        return replace(self, covariates=tuple(marked))

    def has_many_terms(self, data: LifeData) -> bool:
        """With failures enough for each."""
        return _FEW_TERMS < len(self.terms) <= data.n_failed / _FAILURES_PER_TERM

    def require_terms(self, names: Collection[str]) -> None:
        if unknown := [name for name in names if name not in self.terms]:
            raise ValueError(f"fixed= takes the coefficients {self.terms}, not {unknown[0]!r}.")

    @property
    def profiles(self) -> dict[str, StressProfile]:
        return {c.name: c.profile for c in self.covariates if c.profile}

    def steps(self, conditions: Mapping[str, Any]) -> Steps | None:
        """Of the profiles among these conditions, if there are any. Other terms are 0."""
        named = {n: value for n, value in conditions.items() if isinstance(value, StressProfile)}
        if not named:
            return None
        steps = steps_of(list(named.values()))
        x = np.zeros((steps.starts.size, len(self.terms)))
        for covariate in self.covariates:
            if covariate.name in named:
                levels = steps.x[:, list(named).index(covariate.name)]
                x[:, self.terms.index(covariate.name)] = covariate.coded(levels)[0]
        return replace(steps, x=x)

    def tested(self, known: Array) -> Array:
        """As `matrix`, with a row for each set of conditions that these rows have been through."""
        x = self.matrix()[known]
        if (steps := self.steps(self.profiles)) is None:
            return x
        ends = (c.profile.starts[len(c.passed) :] for c in self.covariates if c.profile)
        passed = steps.x[steps.starts < min((end[0] for end in ends if end), default=np.inf)]
        steady = np.unique(x * ~np.isin(self.terms, list(self.profiles)), axis=0)
        return (steady[:, None] + passed).reshape(-1, x.shape[1])

    @property
    def _blocks(self) -> list[tuple[str | None, Covariate]]:
        named = {covariate.name: covariate for covariate in self.covariates}
        return [(None, c) for c in self.covariates] + [(s, named[n]) for s, n in self.varied]

    @property
    def terms(self) -> list[str]:
        return [f"{shape}({t})" if shape else t for shape, c in self._blocks for t in c.terms]

    @property
    def targets(self) -> list[str | None]:
        """For each term, the shape that it moves; None for the main effect."""
        return [shape for shape, covariate in self._blocks for _ in covariate.terms]

    def terms_of(self, name: str) -> list[str]:
        owners = (covariate.name for _, covariate in self._blocks for _ in covariate.terms)
        return [term for term, owner in zip(self.terms, owners) if owner == name]

    @property
    def units(self) -> Array:
        """For each term, what its coefficient here must be divided by for the user's."""
        return np.array([covariate.unit for _, covariate in self._blocks for _ in covariate.terms])

    def matrix(self, columns: Mapping[str, Array] | None = None) -> Array:
        """One column for each term, and one row for each row of the data or of these `columns`."""
        coded = [c.coded(columns[c.name] if columns else c.values) for _, c in self._blocks]
        return np.vstack(coded).T

    def _collinear(
        self, known: Array, share: float, held: Collection[str]
    ) -> tuple[str, str] | None:
        """A term of which the others leave less than this share unexplained, and those others."""
        kept = [t is None and term not in held for term, t in zip(self.terms, self.targets)]
        terms = list(compress(self.terms, kept))
        if len(terms) < 2:
            return None
        cov = np.cov(self.tested(known).T)[kept][:, kept]
        for last in range(1, len(terms)):
            slopes = np.linalg.solve(cov[:last, :last], cov[:last, last])
            if cov[last, last] - slopes @ cov[:last, last] < share * cov[last, last]:
                others = compress(terms, np.abs(slopes) > np.sqrt(share) * np.abs(slopes).max())
                return terms[last], listed([repr(term) for term in others])
        return None

    def doubts(self, known: Array, held: Collection[str]) -> list[Note]:
        if not (collinear := self._collinear(known, _NEARLY_COLLINEAR, held)):
            return []
        doubt = Note(
            "The covariate {term} is nearly collinear with {others}, so the data can hardly tell "
            "their effects apart. Read no coefficient of theirs alone, or leave one out.",
            kind="collinear",
            term=repr(collinear[0]),
            others=collinear[1],
        )
        return [doubt]

    def columns(self, given: Any, size: int) -> dict[str, Array]:
        """Checked values of each covariate, for so many rows. One value serves for all."""
        named = named_columns(given)
        by_name = {}
        if (
            len(named) == len(self.covariates)
            and not hasattr(given, "keys")
            and not hasattr(given, "columns")
        ):
            named = dict(zip((covariate.name for covariate in self.covariates), named.values()))
        for covariate in self.covariates:
            name = covariate.name
            label = f"the condition {covariate.name!r}"
            if name not in named:
                raise ValueError(
                    f"The conditions give no value for the covariate {name!r}. Add one."
                )
            if isinstance(named[name], StressProfile):
                raise ValueError(
                    f"{name!r} is a profile. For units that run under one, use "
                    "forecast(fit.at(conditions), horizon, ages)."
                )
            cells = named[name] if np.ndim(named[name]) else [named[name]] * size
            if covariate.levels:
                by_name[name] = values = as_labels(np.asarray(cells, object), label)
                known = np.array([value in covariate.levels for value in values], bool)
                fault = "{} has the level {!r}, which the fit does not have. Correct it."
                reject(~known, fault, [label] * known.size, values)
            else:
                by_name[name] = as_numbers(cells, label, booleans=True)
                reject(np.isinf(by_name[name]), f"{label} is infinite. Correct it.")
            check_lengths(**{"ages": np.empty(size), label: by_name[name]})
        return by_name

    def conditions(self, given: Any) -> dict[str, Any]:
        """One checked value for each covariate."""
        names = [covariate.name for covariate in self.covariates]
        if hasattr(given, "columns"):
            given = {name: given[name] for name in given.columns}
        elif not hasattr(given, "keys"):
            values = np.ravel(np.array(given, dtype=object))
            if values.size != len(names):
                raise ValueError(
                    f"Give the conditions as a dict, with a value for each of {names}."
                )
            given = dict(zip(names, values))
        given = {str(name): value for name, value in dict(given).items()}
        if unknown := [name for name in given if name not in names]:
            raise ValueError(f"There is no covariate {unknown[0]!r}; the fit has {names}.")
        return {c.name: _condition(c, given.get(c.name)) for c in self.covariates}

    def conditions_of_row(self, number: Any) -> dict[str, Any]:
        return {covariate.name: covariate.values.item(number) for covariate in self.covariates}

    def row(self, conditions: dict[str, Any]) -> Array:
        """Where they have a profile, at its start."""
        firsts = {name: getattr(value, "levels", [value])[:1] for name, value in conditions.items()}
        columns = {c.name: np.array(firsts[c.name], c.values.dtype) for c in self.covariates}
        return self.matrix(columns)[0]

    def rows(self, conditions: dict[str, Any]) -> Array:
        """One for each step of their profiles; or just one."""
        steps = self.steps(conditions)
        return self.row(conditions) + (steps.x - steps.x[0] if steps else np.zeros((1, 1)))

    def out_of_range(self, conditions: dict[str, Any], known: Array) -> list[Note]:
        ways = []
        for covariate in self.covariates:
            name = covariate.name
            if covariate.levels:
                continue
            ends = [covariate.tested(known).min(), covariate.tested(known).max()]
            levels = getattr(conditions[name], "levels", [conditions[name]])
            if min(levels) < ends[0] or max(levels) > ends[1]:
                ways.append(
                    Note(
                        "{given}, and the data have {span}",
                        given=described({name: conditions[name]}),
                        span=Values(name, ends[: 1 + (ends[0] < ends[1])]),
                    )
                )
        return ways

    def outside(self, conditions: dict[str, Any], known: Array) -> list[Note]:
        """In which ways these conditions lie outside those of the `known` rows."""
        ways = self.out_of_range(conditions, known)
        if not ways and self.are_outside(self.rows(conditions), known).any():
            return [Note("each value is within its range, but no row is like this combination")]
        return ways

    def are_outside(self, rows: Array, known: Array) -> Array:
        """For each row of terms: out of range, or further from the centre than any known row."""
        x = self.tested(known)
        precision = np.linalg.pinv(np.atleast_2d(np.cov(x.T)))

        def leverage(points: Array) -> Array:
            offsets = points - x.mean(axis=0)
            return np.sum(offsets @ precision * offsets, axis=1)

        out_of_range = np.any((rows < x.min(axis=0) - 1e-9) | (rows > x.max(axis=0) + 1e-9), axis=1)
        return out_of_range | (leverage(rows) > leverage(x).max() * (1 + 1e-6))


def _condition(covariate: Covariate, value: Any) -> Any:
    name = covariate.name
    if isinstance(value, StressProfile) and not covariate.levels:
        return value if np.ptp(value.levels) else value.levels[0]
    cells = np.ravel(np.array(value, dtype=object))
    if cells.size != 1:
        raise ValueError(
            f"The conditions give {cells.size} values of {name!r}. Give one at a time."
        )
    if is_missing(cells[0]):
        raise ValueError(f"The conditions give no value for the covariate {name!r}. Add one.")
    if not covariate.levels:
        if not (isinstance(cells[0], Real | np.bool_) and np.isfinite(float(cells[0]))):
            raise ValueError(f"The covariate {name!r} needs a finite number, not {cells[0]!r}.")
        return float(cells[0])
    (label,) = as_labels(cells, name)
    if label not in covariate.levels:
        raise ValueError(
            f"The covariate {name!r} has no level {label!r}; it has {list(covariate.levels)}."
        )
    return label
