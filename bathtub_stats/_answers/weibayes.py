"""A bound on the life from a test with no failure, or very few."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize import elementwise

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.digits import p_value, rounded
from bathtub_stats._common.notes import Age, Note, Option
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.numerics.domain import UNIT
from bathtub_stats._common.text import Table, encodable, listed
from bathtub_stats._data.after_failure import USUAL_REPAIRS
from bathtub_stats._data.columns import as_times
from bathtub_stats._data.counting import failures_in, in_intervals, oldest_age, units_of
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
from .hierarchy.variation import ignored_variation
from .observed_ages import ObservedAges
from .service import at_service_ages
from .shape_range import ShapePosterior, shape_range
from .support import Support

_REACH = 200.0  # in log scale, either side of the longest time: far enough for a shape of 0.05
_ROWS = 300
_NEVER = 1e100  # times the scale: stands for a life without end


_LATTICE = 20_000  # lives, for an interval under a range of shapes
_CONTRADICTED = 0.01  # a p-value
CONTRADICTION = "contradicted range"  # the kind of that note


@dataclass(frozen=True, repr=False)
class LifeBound(Answer):
    """The result of `weibayes`: an answer under a shape that was assumed.

    With no failure it gives bounds only. One end of each interval is then open, and no plan or
    forecast is supported.

    Attributes
    ----------
    scale : float
        The lower confidence bound on the scale.
    distribution : frozen distribution
        Its survival at each age, and so each of its B-lives, is a lower confidence bound.
    confidence_level : float
        The level of those one-sided bounds.
    data : LifeData
        The data.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub").
    notes : tuple of str
        What was assumed, and what the data cannot say.

    See Also
    --------
    bathtub_stats.weibayes : The function that returns it.
    """

    scale: float
    distribution: FrozenLifetime = field()
    confidence_level: float
    data: LifeData
    _carried: str = field(default="")  # how its ages were moved to other conditions, if they were
    _shapes: ShapePosterior | None = field(default=None, compare=False)  # if a range was given

    _label = "Weibayes"

    @cached_property
    def _failures(self) -> float:
        return failures_in(self.data)

    @cached_property
    def _observed(self) -> ObservedAges:
        return ObservedAges(self.data, is_moved=bool(self._carried))

    @property
    def _doubt(self) -> Support:
        if not self._failures:
            return Support.of_bound(Note("No unit failed, so the data give bounds only."))
        if self._contradiction:
            return Support.refused(
                Note("The data contradict the range of shapes.", kind=CONTRADICTION)
            )
        if self._carried:
            reason = Note("The ages were moved to these conditions by the given activation energy.")
            return Support.with_caveat(reason)
        return Support()

    @cached_property
    @quiet
    def _contradiction(self) -> str:
        shapes = self._shapes
        if shapes is None or shapes.pvalue >= _CONTRADICTED:
            return ""
        return Note(
            "The data contradict the range of {low:g} to {high:g} for the shape ({p}): they point "
            "to a {way} one. Do not rely on these numbers; fit the data without a range.",
            kind=CONTRADICTION,
            low=shapes.range[0],
            high=shapes.range[1],
            p=p_value(shapes.pvalue),
            way="lower" if shapes.quantiles(0.5) ** 2 < np.prod(shapes.range) else "higher",
        )

    def _own_notes(self) -> tuple[str, ...]:
        assumed = "The shape was assumed, and the data do not test it."
        if self._shapes:
            assumed = "A Weibull was assumed, with a shape that is 95% sure to lie in the range."
        rest = "The mean life, any wear-out and every life beyond the data rest on that assumption."
        notes: list[str] = [self._contradiction] if self._contradiction else []
        notes.append(Note("{assumed} {rest}", kind="assumed shape", assumed=assumed, rest=rest))
        if np.any(in_intervals(self.data)):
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
    @quiet
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what the data cannot say."""
        late = [note for note in self._observed.notes(self._typical) if note.kind != "outlived"]
        unequal = []
        if self.data.n_failed and not self._observed.is_moved:
            unequal = ignored_variation(self.data, self._typical.cumhazard)
        return (*unequal, *self._own_notes(), *late)

    def _highest_rate(self) -> float | None:
        """The bound on the failure rate, if the assumed hazard is constant."""
        if self._shapes:
            return None
        early, late = self.distribution.hazard(self.scale * np.array([0.1, 1]))
        return float(late) if np.isclose(early, late, 1e-9, 0) else None

    def _lower_bound(self, quantity: Callable[[Any], Any], level: float) -> Figure:
        """One-sided, as `scale` is."""
        interval = self.confidence_interval(quantity, level, alternative="greater")
        return Figure(interval, "refuted" if self._contradiction else "bound")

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
        if self._shapes:
            return self._shapes.lives(self._shapes.quantiles(np.array([0.5])), failures)
        model = self.distribution._model
        (*shapes, loc, _) = self.distribution._parameters
        scales = _scales(model, shapes, self.data, np.atleast_1d(failures))
        return ModelDraws(model, stacked([*shapes, loc, scales], scales.size))

    @cached_property
    def _typical(self) -> Life:
        return as_life(self._expecting(self._failures).freeze(0) if self._failures else self)

    @cached_property
    def _draws(self) -> Draws:
        count_at = partial(special.gammaincinv, _most_failures(self.data))
        if self._shapes:
            return Draws([self._shapes.draws(count_at, DRAWS)])
        return Draws([self._expecting(count_at((np.arange(DRAWS) + 0.5) / DRAWS))])

    @quiet
    def check(self) -> Check:
        """Compare the failures with those that the assumed shape expects.

        With no failure there is nothing to refute.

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
        >>> bound = bs.weibayes([400, 500, 650, 800], shape=2)
        >>> bound.check().pvalue
        1.0
        """
        if self._failures:
            return super().check()
        end = self._observed.end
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
        """Give an interval for any function of the life.

        It covers the scales that a Poisson count of the failures allows. With no failure the whole
        risk lies on the short side, and the `estimate` is that bound.

        Parameters
        ----------
        quantity : callable
            A function of a frozen distribution. One that returns an array gives a pointwise band.
        confidence_level : float, default: 0.95
            The level of the interval.
        method : None
            Weibayes has only one method.
        alternative : {"two-sided", "less", "greater"}, default: "two-sided"
            As in scipy, "less" gives an upper bound and "greater" a lower one.
        bounds : (float, float), optional
            The range of the function. By default it is found to be [0, 1], [0, inf) or the whole
            line.

        Returns
        -------
        ConfidenceInterval
            It unpacks as ``low, high``, and also has the `estimate`.

        See Also
        --------
        bathtub_stats.weibayes : The method behind it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> bound = bs.weibayes([400, 500, 650, 800], shape=2)
        >>> low, high = bound.confidence_interval(lambda life: life.ppf(0.1))
        >>> round(low), high
        (228, inf)
        """
        if method is not None or not callable(quantity):
            raise ValueError("Give a function of the life, and no method: Weibayes has only one.")
        request = Request.of(confidence_level, alternative)
        sides = 2 if self._failures and request.alternative == "two-sided" else 1
        among = self._over_shapes if self._shapes else self._over_scales
        values = _opened(among(quantity, (1 - request.level) / sides))
        return request.interval(
            values[..., 0],
            lambda: range_of(values, bounds),
            lambda level: (np.fmax if level > 0.5 else np.fmin).reduce(values, axis=-1),
            "weibayes",
        )

    def _over_scales(self, quantity: Callable[[Any], Any], tail: float) -> Array:
        """Along a last axis: the estimate, and then values that span the interval."""
        count = self._failures
        most = special.gammaincinv(_most_failures(self.data), 1 - tail)
        counts = np.geomspace(most, special.gammaincinv(count, tail) if count else 1e-6, 30)
        model, params = self._expecting(np.append(count or most, counts))
        params[-1, -1] *= 1 if count else _NEVER
        return Draws([ModelDraws(model, params)]).evaluate(quantity)

    def _over_shapes(self, quantity: Callable[[Any], Any], tail: float) -> Array:
        """The same. As for one shape, the short lives allow for one more failure than was seen."""
        assert self._shapes

        def ends(order: float) -> Array:
            assert self._shapes
            lives = self._shapes.draws(partial(special.gammaincinv, order), _LATTICE)
            values = np.clip(Draws([lives]).evaluate(quantity, thin=19), -_NEVER, _NEVER)
            return np.moveaxis(np.nanquantile(values, [tail, 1 - tail], -1, method="hazen"), 0, -1)

        at_edges = Draws([self._shapes.edge_lives(1 - tail)]).evaluate(quantity)
        short = np.concatenate([ends(_most_failures(self.data)), at_edges], axis=-1)
        short = np.stack([np.fmin.reduce(short, axis=-1), np.fmax.reduce(short, axis=-1)], axis=-1)
        model, params = self._expecting(np.float64(self._failures or 1))
        if self._failures:
            best = Draws([ModelDraws(model, params)]).evaluate(quantity)
            return np.concatenate([best, short, ends(self._failures)], axis=-1)
        params[-1] *= _NEVER
        endless = Draws([ModelDraws(model, params)]).evaluate(quantity)
        bound = np.where(endless >= short[..., 1:], short[..., :1], short[..., 1:])
        return np.concatenate([bound, endless], axis=-1)

    def _table(self) -> Table:
        return Table(self._sentence(), [], [], "", self.notes)

    def __repr__(self) -> str:
        return encodable(self._sentence())

    def _repr_html_(self) -> str:
        return self._table()._replace(notes=()).html()

    def _sentence(self) -> Note:
        level = self.confidence_level
        return Note(
            "From {data}: if the life is {assumed}, then with {percent:g}% confidence its scale is "
            "at least {scale}, and its B10 life at least {b10}. {on_the_shape}",
            data=str(self.data),
            assumed=self._assumption(),
            percent=100 * level,
            scale=Age(self.scale, 3 if self._shapes else 6),
            b10=Age(self._b_life(10, level).least),
            on_the_shape=self._on_the_shape(),
        )

    def _assumption(self) -> str:
        if self._shapes:
            return "a Weibull with a shape β between {:g} and {:g}".format(*self._shapes.range)
        life = self.distribution
        shapes = [f"{name} = {value:g}" for name, value in life.kwds.items() if name != "scale"]
        if life.dist.name == "weibull_min":
            return f"a Weibull with shape β = {life.kwds['c']:g}"
        return f"{life.dist.name} with {listed(shapes)}" if shapes else life.dist.name

    def _on_the_shape(self) -> str:
        if not self._shapes:
            return "The data do not test that shape."
        if not self._failures:
            return "The data do not test the shape, so each bound is for the least favourable one."
        best, low, high = map(rounded, self._shapes.quantiles(np.array([0.5, 0.025, 0.975])))
        lives = self._shapes.edge_lives(self.confidence_level, _most_failures(self.data))
        return self._contradiction or Note(
            "With the data, the shape is {best} ({low} to {high}). The bounds average over that; "
            "at the least favourable shape, the B10 life is at least {worst}.",
            best=best,
            low=low,
            high=high,
            worst=Age(lives.freeze(...).ppf(0.1).min()),
        )


def _opened(values: Array) -> Array:
    """With the limits that a life without end gives, in its last place."""
    values = np.where(np.abs(values) > np.sqrt(_NEVER), np.copysign(np.inf, values), values)
    values[..., -1] *= np.abs(values[..., -1]) > 1 / np.sqrt(_NEVER)
    return values


@quiet
def weibayes(
    data: Any,
    shape: float | Sequence[float] | Mapping[str, float],
    failed: ArrayLike | None = None,
    *,
    dist: Any = stats.weibull_min,
    confidence_level: float = 0.95,
) -> LifeBound:
    """Bound the life for a shape that you assume, when few units or none have failed.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or LifeData
        The ages. Plain times with no `failed` are those of running units.
    shape : float, (float, float) or dict
        The family's one shape, or all its shapes by name. For a Weibull, a pair is a range in which
        the shape is 95% sure to lie, and which the data then update.
    failed : array_like of bool, optional
        With plain times: True for a failure, and False for a unit that is still running.
    dist : scipy.stats.rv_continuous, default: scipy.stats.weibull_min
        The family of the life.
    confidence_level : float, default: 0.95
        The level of the one-sided bound.

    Returns
    -------
    LifeBound
        It has the bound `scale` and the frozen `distribution`, and serves wherever a fit does.

    See Also
    --------
    demonstration_test : Plan a test that would show a given reliability.
    censored_fit : Estimate the shape too, from enough failures.

    Notes
    -----
    The bound is the scale at which so few failures would have the chance ``1 - confidence_level``
    [1]_. With no failure that is exact; with some, their count is taken as Poisson. For a test that
    a failure stopped, as `LifeData.type2` describes, it is exact too.

    A range is taken as the central 95% of a lognormal prior. With failures, the bounds are averaged
    over the shape's posterior, and the result's `notes` say if the data contradict the range. With
    none, they are those of the least favourable shape in the range, as in `demonstration_test`.

    References
    ----------
    .. [1] W. Nelson, "Weibull Analysis of Reliability Data with Few or No Failures", Journal of
       Quality Technology, 17(3), 140-146, 1985.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> round(bs.weibayes([400, 500, 650, 800], shape=2).scale, 3)
    701.094
    >>> round(bs.weibayes([400, 500, 650, 800], shape=(1.5, 3)).scale)
    688
    """
    model = lifetime_model(dist)
    level = number_in("confidence_level", confidence_level, UNIT)
    ends = _range_of(shape, model)
    shapes = {} if ends else _shapes_of(shape, model)
    if failed is None and not isinstance(data, LifeData | stats.CensoredData):
        data = as_times(data, "times")
        failed = np.zeros(data.size, bool)
    sample = as_life_data(data, failed)
    require_no_cutoff(sample, "Weibayes")
    if not np.any((units_of(sample) > 0) & (sample.times > sample.entry)):
        raise ValueError("No unit has run for any time, so the data bound nothing.")
    if ends:
        posterior = ShapePosterior(sample, _at_one_age(sample), *ends)
        life = posterior.least_life(_most_failures(sample), level)
        return LifeBound(float(life.isf(np.exp(-1))), life, level, sample, _shapes=posterior)
    most = special.gammaincinv(_most_failures(sample), level)
    (scale,) = _scales(model, [*map(np.float64, shapes.values())], sample, np.array([most]))
    if np.isnan(scale):
        raise ValueError(f"With these shapes of {model.name}, the data rule out no scale.")
    return LifeBound(float(scale), model.freeze(**shapes, scale=float(scale)), level, sample)


def _range_of(shape: Any, model: Model) -> tuple[float, float] | None:
    """None, unless it is a pair of different shapes."""
    if isinstance(shape, Mapping) or not np.ndim(shape):
        return None
    low, high = shape_range(shape)
    if model.name != "weibull_min":
        raise ValueError(f"A range is for a Weibull's shape. Give {model.name} one value for each.")
    return (low, high) if low < high else None


def _shapes_of(shape: Any, model: Model) -> dict[str, float]:
    given = dict(
        shape if isinstance(shape, Mapping) else zip(model._domains, np.ravel(shape).tolist())
    )
    if set(given) != set(model._domains):
        names = listed(list(model._domains))
        raise ValueError(f"shape must be a dict with every shape of {model.name}: {names}.")
    return checked_values(model, {name: given[name] for name in model._domains})


def carried_bound(data: LifeData, shape: Any, factors: Array, level: float, how: str) -> LifeBound:
    """The bound under other conditions, at which each row's life is `factors` times as long."""
    moved = at_service_ages(data, partial(np.multiply, factors))
    bound = weibayes(moved, shape, confidence_level=level)
    return replace(bound, _carried=how)


def _most_failures(data: LifeData) -> float:
    """Half the degrees of freedom. A test that a failure did not stop was about to see one more."""
    return float(failures_in(data) + (data._plan != "progressive"))


def _at_one_age(data: LifeData) -> LifeData:
    """With each failure at the middle of the interval that it lies in."""
    if data._after_failure.kijima:
        template = "Weibayes cannot estimate how much a repair restores. Use {minimal} or {renew}."
        options: dict[str, Any] = {kind: Option(repairs=kind) for kind in USUAL_REPAIRS}
        raise ValueError(Note(template, **options))
    rows = data._unrounded()
    if data._is_repaired:  # the time observed is already whole
        return rows._replace(upper=np.where(rows.failed, np.maximum(rows.lower, 1e-300), np.inf))
    middles = (rows.lower + rows.upper) / 2
    return rows._replace(
        lower=np.where(rows.failed, middles, rows.lower),
        upper=np.where(rows.failed, middles, rows.upper),
        _plan=data._plan,
    )


def _scales(model: Model, shapes: list[Array], data: LifeData, failures: Array) -> Array:
    """The scales at which the units' cumulative hazards add up to each number of `failures`."""
    units = units_of(data) * 1.0
    end = oldest_age(data)
    rows = _at_one_age(data)
    left = tally(rows.lower, units)
    joined = tally(rows.entry, units)
    if failures.size > 1:  # many roots need only the moments of a large sample, and one exact root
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

    scales = end * np.exp(elementwise.find_root(excess, (-_REACH, _REACH), args=(failures,)).x)
    if failures.size == 1:
        return scales
    return scales * np.nan_to_num(_scales(model, shapes, data, failures[:1]) / scales[0], nan=1)
