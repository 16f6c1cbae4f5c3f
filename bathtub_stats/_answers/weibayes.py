"""A bound on the life from a test with no failure, or very few."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize import elementwise

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table, listed
from bathtub_stats._data.columns import as_times
from bathtub_stats._data.life_data import LifeData, as_life_data
from bathtub_stats._data.risk import require_no_cutoff, tally
from bathtub_stats._distributions.constructions.families import lifetime_model
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.binning import bin_edges, binned_times
from bathtub_stats._fitting.inference.draws import DRAWS, Draws, ModelDraws, stacked
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval, Request, range_of
from bathtub_stats._fitting.model import Model, checked_values

from .answer import Answer
from .check import Check
from .figures import Figure
from .seen import Seen
from .service import at_service_ages
from .support import Support

_REACH = 200.0  # in log scale, either side of the longest time: far enough for a shape of 0.05


_ROWS = 300
_NEVER = 1e100  # times the scale: stands for a life without end


@dataclass(frozen=True, repr=False)
class LifeBound(Answer):
    """`distribution` has the least `scale` that the data allow, so its lives are lower bounds.

    It is an answer, as a fit is, under the shape that was assumed. With no failure it gives bounds
    only: one end of each interval is open, and no plan or forecast is supported.
    """

    scale: float
    distribution: FrozenLifetime = field()
    confidence_level: float
    data: LifeData
    _carried: str = field(default="")  # how its ages were moved to other conditions, if they were

    _label = "Weibayes"

    @cached_property
    def _failures(self) -> float:
        return float(self.data._units @ self.data.failed)

    @cached_property
    def _seen(self) -> Seen:
        return Seen(self.data, is_moved=bool(self._carried))

    @property
    def _doubt(self) -> Support:
        if not self._failures:
            return Support.of_bound(Note("no unit failed, so they give bounds only."))
        if self._carried:
            reason = Note("they were moved to these conditions by an activation energy, as given.")
            return Support.with_caveat(reason)
        return Support()

    def _own_notes(self) -> tuple[str, ...]:
        notes: list[str] = [
            Note(
                "The shape was assumed, and the data do not test it. The mean life, any wear-out "
                "and every life past the data rest on that assumption.",
                kind="assumed shape",
            )
        ]
        if np.any(self.data._in_intervals):
            notes.append("Each failure in an interval is taken to have come at its middle.")
        if not self._failures:
            notes.append(
                Note(
                    "No unit failed, so every number is a bound, for the shortest life that the "
                    "data allow at {percent:g}%: the true life may be any amount longer.",
                    percent=100 * self.confidence_level,
                )
            )
        return (*notes, self._carried) if self._carried else tuple(notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        late = [note for note in self._seen.notes(self._typical) if note.kind != "outlived"]
        return (*self._own_notes(), *late)

    def _highest_rate(self) -> float | None:
        """The bound on the failure rate, if the assumed hazard is constant."""
        early, late = self.distribution.hazard(self.scale * np.array([0.1, 1]))
        return float(late) if np.isclose(early, late, 1e-9, 0) else None

    def _lower_bound(self, quantity: Callable[[Any], Any], level: float) -> Figure:
        """One-sided, as `scale` is."""
        return Figure(self.confidence_interval(quantity, level, alternative="greater"), "bound")

    def _b_life(self, percent: float, level: float) -> Figure:
        return self._lower_bound(methodcaller("ppf", percent / 100), level)

    def _reliability(self, age: float, level: float) -> Figure:
        return self._lower_bound(methodcaller("sf", age), level)

    def _mean_life(self, level: float) -> Figure:
        figure = self._lower_bound(methodcaller("mean"), level)
        if self._failures:
            return figure
        return figure._replace(interval=replace(figure.interval, estimate=np.nan))

    def _expecting(self, failures: Array) -> ModelDraws:
        """The lives under which these units would be expected to have so many failures."""
        model = self.distribution._model
        (*shapes, loc, _) = self.distribution._parameters
        scales = _scales(model, shapes, self.data, np.atleast_1d(failures))
        return ModelDraws(model, stacked([*shapes, loc, scales], scales.size))

    @cached_property
    def _typical(self) -> Life:
        return as_life(self._expecting(self._failures).freeze(0) if self._failures else self)

    @cached_property
    def _draws(self) -> Draws:
        levels = (np.arange(DRAWS) + 0.5) / DRAWS
        return Draws([self._expecting(special.gammaincinv(_most_failures(self.data), levels))])

    @quiet
    def check(self) -> Check:
        """As `FitResult.check`. With no failure there is nothing to refute."""
        if self._failures:
            return super().check()
        end = self._seen.end
        return Check(np.array([0, end]), np.zeros(1), np.zeros(1), 1.0, [("", 0, end)])

    @quiet
    def confidence_interval(
        self,
        quantity: Callable[[FrozenLifetime], Any],
        confidence_level: float = 0.95,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        bounds: tuple[float, float] | None = None,
    ) -> ConfidenceInterval:
        """A function's range over the scales that a Poisson count of the failures allows.

        With no failure the whole risk lies on the short side, and the `estimate` is that bound.
        """
        if method is not None or not callable(quantity):
            raise ValueError("Give a function of the life, and no method: Weibayes has only one.")
        request = Request.of(confidence_level, alternative)
        count = self._failures
        tail = (1 - request.level) / (2 if count and request.alternative == "two-sided" else 1)
        most = special.gammaincinv(_most_failures(self.data), 1 - tail)
        counts = np.geomspace(most, special.gammaincinv(count, tail) if count else 1e-6, 30)
        model, params = self._expecting(np.append(count or most, counts))
        params[-1, -1] *= 1 if count else _NEVER
        at_scales = Draws([ModelDraws(model, params)]).evaluate(quantity)
        values: Array = np.where(
            np.abs(at_scales) > np.sqrt(_NEVER), np.copysign(np.inf, at_scales), at_scales
        )
        values[..., -1] *= np.abs(values[..., -1]) > 1 / np.sqrt(_NEVER)
        return request.interval(
            values[..., 0],
            lambda: range_of(values, bounds),
            lambda level: (np.fmax if level > 0.5 else np.fmin).reduce(values, axis=-1),
            "weibayes",
        )

    def _table(self) -> Table:
        return Table(self._sentence(), [], [], "", self.notes)

    def __repr__(self) -> str:
        return str(self._sentence())

    def _repr_html_(self) -> str:
        return self._table()._replace(notes=()).html()

    def _sentence(self) -> Note:
        life = self.distribution
        shapes = [f"{name} = {value:g}" for name, value in life.kwds.items() if name != "scale"]
        return Note(
            "From {data}: if the life is {model}{shapes}, then at {percent:g}% its scale is at "
            "least {scale}, and its B10 life at least {b10}. The data do not test that shape.",
            data=str(self.data),
            model=life.dist.name,
            shapes=f" with {listed(shapes)}" if shapes else "",
            percent=100 * self.confidence_level,
            scale=Age(f"{self.scale:.6g}" if self.scale < 1e6 else rounded(self.scale, 6)),
            b10=Age(life.ppf(0.1)),
        )


@quiet
def weibayes(
    data: Any,
    shape: float | Mapping[str, float],
    failed: ArrayLike | None = None,
    *,
    dist: Any = stats.weibull_min,
    confidence_level: float = 0.95,
) -> LifeBound:
    """A one-sided bound on the life, for a shape that you assume, when few units or none failed.

    It is the scale at which so few failures would have the chance ``1 - confidence_level``. With
    no failure that is exact; with some, it takes their count to be Poisson (Nelson 1985). For a
    test that a failure stopped, as `LifeData.type2` says, it is exact too.

    Parameters
    ----------
    data, failed
        As in `censored_fit`, except that plain times with no `failed` are running units.
    shape : float or dict
        The family's one shape, or all its shapes by name.
    dist : scipy.stats.rv_continuous
    confidence_level : float

    Returns
    -------
    LifeBound
        With `scale` and the frozen `distribution`. It serves wherever a fit does.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> round(bs.weibayes([400, 500, 650, 800], shape=2).scale, 3)
    701.094
    """
    model = lifetime_model(dist)
    level = number_in("confidence_level", confidence_level, UNIT)
    given = dict(shape) if isinstance(shape, Mapping) else dict(zip(model._domains, [shape]))
    if set(given) != set(model._domains):
        raise ValueError(f"shape must be a dict with every shape of {model.name}: {dist.shapes}.")
    shapes = checked_values(model, {name: given[name] for name in model._domains})
    if failed is None and not isinstance(data, LifeData | stats.CensoredData):
        data = as_times(data, "times")
        failed = np.zeros(data.size, bool)
    sample = as_life_data(data, failed)
    require_no_cutoff(sample, "Weibayes")
    if not np.any((sample._units > 0) & (sample.times > sample.entry)):
        raise ValueError("No unit has run for any time, so the data bound nothing.")
    most = special.gammaincinv(_most_failures(sample), level)
    (scale,) = _scales(model, [*map(np.float64, shapes.values())], sample, np.array([most]))
    if np.isnan(scale):
        raise ValueError(f"With these shapes of {model.name}, the data rule out no scale.")
    return LifeBound(float(scale), model.freeze(**shapes, scale=float(scale)), level, sample)


def carried_bound(
    data: LifeData, shape: float, factors: Array, level: float, how: str
) -> LifeBound:
    """The bound under other conditions, at which each row's life is `factors` times as long."""
    moved = at_service_ages(_at_one_age(data), partial(np.multiply, factors))
    bound = weibayes(moved, shape, confidence_level=level)
    return replace(bound, _carried=how)


def _most_failures(data: LifeData) -> float:
    """Half the degrees of freedom. A test that a failure did not stop was about to see one more."""
    return float(data._units @ data.failed + (data._plan != "progressive"))


def _at_one_age(data: LifeData) -> LifeData:
    """With each failure at the middle of the interval that it lies in."""
    rows = data._unrounded()
    if data.repairs == "minimal":  # the time observed is already whole
        return rows._replace(upper=np.where(rows.failed, np.maximum(rows.lower, 1e-300), np.inf))
    middles = (rows.lower + rows.upper) / 2
    return rows._replace(
        lower=np.where(rows.failed, middles, rows.lower),
        upper=np.where(rows.failed, middles, rows.upper),
        _plan=data._plan,
    )


def _scales(model: Model, shapes: list[Array], data: LifeData, failures: Array) -> Array:
    """The scales at which the units' cumulative hazards add up to each number of `failures`."""
    units = data._units * 1.0
    end = data._end
    rows = _at_one_age(data)
    left = tally(rows.lower, units)
    joined = tally(rows.entry, units)
    if failures.size > 1:  # many roots need only the moments of a large sample
        left, joined = (
            binned_times(t[t > 0], n[t > 0], bin_edges(t[t > 0], _ROWS)) if t[-1] else (t, n)
            for t, n in (left, joined)
        )

    def excess(log_ratio: Array, failures: Array) -> Array:
        before, after = (
            model._log_survival(ages / end / np.exp(log_ratio)[..., None], shapes) @ counts
            for ages, counts in (joined, left)
        )
        return np.log(np.clip(np.nan_to_num(before - after, nan=np.inf), 1e-300, 1e300) / failures)

    return end * np.exp(elementwise.find_root(excess, (-_REACH, _REACH), args=(failures,)).x)
