"""The one likelihood, with each row's life moved by its covariates."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bathtub_stats._common.numerics import BLOCK, Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, REAL, Domain
from bathtub_stats._data.counting import units_of
from bathtub_stats._data.effective_age import WIDEST_EFFECT
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._distributions.constructions.families import Proportional
from bathtub_stats._fitting.budget import TERMS_PER_CALL, spend
from bathtub_stats._fitting.criteria import Likelihood
from bathtub_stats._fitting.inference.draws import ModelDraws
from bathtub_stats._fitting.model import Model
from bathtub_stats._fitting.parameter_map import ParameterMap
from bathtub_stats._fitting.sample import terms_of
from bathtub_stats._fitting.surface import Expansion, Surface, differences, principal

from .design import Design

INFINITE = 1e6  # stands for an infinite coefficient
ENDLESS = 1e3  # a log effect that only such a coefficient gives
_STEP = 1e-4  # in the log of a row's effect, for its derivatives
_VARIED_EFFORT = 0.5  # a shape that varies, or q, can give a second peak to any likelihood
_FEW_TERMS = 2  # with no more, differences in each coefficient cost about the same
# A subsample is noisier than a binned sample, so it gets more rows.
_ROWS_PER_ROW = 3
_ROWS_PER_TERM = 30
# The parameters of imperfect repair: the share of the wear that a repair leaves; Kijima's type,
# which is always held; and the standard deviation of the units' own levels, whose mean is 1.
KIJIMA = "the type of repair"
LEVELS = "the spread of the units"
_OF_REPAIR = {"q": Domain(0.0, 1.0, (True, True)), KIJIMA: POSITIVE, LEVELS: NON_NEGATIVE}


def coefficient(term: str) -> str:
    """Its name among the parameters, which no shape of a baseline can have."""
    return f"the coefficient of {term}"


class Regressed(Model):
    """A baseline family and its formulas, with the coefficients before its shapes.

    Under imperfect repair, its parameters are the last of the coefficients.
    """

    varied: dict[int, list[int]] = {}  # the coefficients that move each shape, by its number
    has_q = False

    def __init__(self, base: Model, effect: str, design: Design) -> None:
        self.base = base
        self.effect = effect
        self.name = base.name
        self.has_q = design.has_q
        shapes = list(base._domains)
        if self.has_q and "q" in shapes:
            raise ValueError(f"{base.name} has a shape named q, as a repair has. Rename it.")
        self.varied = {}
        leading = dict.fromkeys(map(coefficient, design.terms), REAL)
        leading |= _OF_REPAIR if self.has_q else {}
        self._coefficients = len(leading)
        self._domains = leading | base._domains
        for column, shape in enumerate(design.targets):
            if shape and shape not in shapes:
                raise ValueError(
                    f"vary= names {shape!r}, which is no shape of {base.name}; it has {shapes}. "
                    "Every covariate already acts on the scale, or on the hazard."
                )
            if shape:
                self.varied.setdefault(shapes.index(shape), []).append(column)
        self.family = base if effect == "time" else Proportional(base)
        for name in ("_start_multiple", "_effort", "_cost", "_spike", "_exchangeable"):
            setattr(self, name, getattr(base, name))
        if self.varied:
            self._exchangeable = ()
        if self.varied or self.has_q:
            self._effort = max(base._effort, _VARIED_EFFORT)
        self._breakpoints = base._breakpoints
        self._scales_in_shapes = base._scales_in_shapes
        # A time effect is a change of scale, so a model that was published without one gets one.
        stretches = effect == "time" and bool(design.terms)
        self._holds_scale = base._scales_in_shapes or (base._holds_scale and not stretches)

    @property
    def leading(self) -> list[str]:
        """The parameters that are not the baseline's."""
        return list(self._domains)[: self._coefficients]

    @property
    def terms(self) -> slice:
        """The coefficients of the covariates."""
        return slice(self._coefficients - len(_OF_REPAIR) * self.has_q)

    def of_repair(self, params: Sequence[Array]) -> Sequence[Array]:
        """The q, the type and the spread among these parameters."""
        return params[self.terms.stop : self._coefficients] if self.has_q else (1.0, 2, 0.0)

    def _published(self, params: dict[str, Array]) -> dict[str, Array]:
        own = {name: params[name] for name in (*self.base._domains, "scale")}
        return self.base._published(own) | ({"q": params["q"]} if self.has_q else {})

    @property
    def _depends_on_unit(self) -> bool:
        return self._holds_scale and self.base._depends_on_unit

    def _argcheck(self, *shapes: Any) -> Array:
        return self.base._argcheck(*shapes[self._coefficients :])

    def _log_survival(self, x: Array, shapes: Sequence[Array]) -> Array:
        return self.base._log_survival(x, shapes[self._coefficients :])

    def _objection(self, shapes: Sequence[Array]) -> str | None:
        return self.base._objection(shapes[self._coefficients :])

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        baseline_kwds = {
            n: v for n, v in kwds.items() if n in (*self.base._domains, "loc", "scale")
        }
        return self.base.freeze(*args[self._coefficients :], **baseline_kwds)

    def moved(
        self, shapes: Sequence[Array], scale: Array, log_effect: Array
    ) -> tuple[Array, Array]:
        """From the baseline's shapes and scale, those of `family`."""
        factor = np.exp(np.clip(log_effect, -WIDEST_EFFECT, WIDEST_EFFECT))
        return (shapes, scale * factor) if self.effect == "time" else ([*shapes, factor], scale)

    @property
    def main(self) -> slice:
        """The coefficients of the main effect."""
        return slice(self.terms.stop - sum(map(len, self.varied.values())))

    def at_rows(
        self,
        shapes: Sequence[Array],
        scale: Array,
        effect: Callable[[Any], Array],
        offset: Array = 0.0,
    ) -> tuple[Array, Array]:
        """As `moved`, where effect(columns) gives x·β over those coefficients."""
        row_shapes = list(shapes)
        domains = list(self.base._domains.values())
        for number, columns in self.varied.items():
            line = np.minimum(domains[number].to_line(row_shapes[number]), WIDEST_EFFECT) + effect(
                columns
            )
            row_shapes[number] = domains[number].from_line(
                np.clip(line, -WIDEST_EFFECT, WIDEST_EFFECT)
            )
        return self.moved(row_shapes, scale, effect(self.main) + offset)

    def shifted(self, lives: ModelDraws, log_effect: Array) -> ModelDraws:
        """These lives, of any family, with one more effect of this kind on each."""
        family, (*shapes, loc, scale) = lives
        factor = np.exp(np.clip(log_effect, -WIDEST_EFFECT, WIDEST_EFFECT))
        if self.effect == "time":
            scale = scale * factor
        elif isinstance(family, Proportional):
            shapes[-1] = shapes[-1] * factor
        else:
            family = Proportional(family)
            shapes.append(factor)
        return ModelDraws(family, np.array([*shapes, loc, scale]))

    def lives(self, params: Array, x: Array, offset: Array = 0.0) -> ModelDraws:
        """At each row of covariates, for each column of parameters. Either can be just one.

        `offset` is added to the main effect.
        """
        *shapes, loc, scale = params[self._coefficients :]
        shapes, scale = self.at_rows(
            shapes, scale, lambda columns: x[..., columns] @ params[columns], offset
        )
        return ModelDraws(self.family, np.array(np.broadcast_arrays(*shapes, loc, scale)))

    def cumhazard(self, params: Array, x: Array, ages: Array) -> Array:
        """Of each row, at its own age; along a last axis, for each column of parameters."""
        *shapes, _, scale = self.lives(params, x).params
        return -self.family._log_survival(
            ages.reshape(-1, *[1] * (params.ndim - 1)) / scale, shapes
        )


class Searchable(Regressed):
    """With what the search needs of the data: where the coefficients start, and the rows."""

    _stepped: Collection[str] = ()  # the coefficients of what changes during a unit's life

    def __init__(self, *args: Any, starts: Array, errors: Array, x: Array, lived: Array) -> None:
        super().__init__(*args)
        self._starts = starts
        self._errors = errors
        # Under a time effect, the coefficients decide which row a support must reach.
        ends = getattr(self.base, "_range", REAL)
        self._may_end = ends is REAL or ends.high < np.inf
        self.moves_end = self.effect == "time" and self._may_end
        self._x, self._log_lived = (
            (x[:, self.main], np.log(lived)) if self.moves_end else (x[:0], lived[:0])
        )

    def _slopes(self, pick: ParameterMap) -> list[Array]:
        slopes = []
        for name, start, error in zip(self._domains, self._starts[self.terms], self._errors):
            choose = pick.stepped_coefficient if name in self._stepped else pick.coefficient
            slopes.append(pick.set(name, np.clip(choose(name, start, error), -INFINITE, INFINITE)))
        return slopes

    def _explore(self, pick: ParameterMap) -> None:
        slopes = self._slopes(pick)
        if self.moves_end:
            beta = np.stack(np.broadcast_arrays(*slopes[self.main]), axis=-1)
            blocks = (slice(row, row + BLOCK) for row in range(0, len(self._x), BLOCK))
            logs = (
                self._log_lived[b] - np.clip(beta @ self._x[b].T, -WIDEST_EFFECT, WIDEST_EFFECT)
                for b in blocks
            )
            longest = np.exp(np.max([log.max(axis=-1) for log in logs], axis=0))
            pick.extent = replace(pick.extent, end=longest * (1 + 1e-14))
        self.base._explore(pick)


@dataclass(frozen=True)
class RegressionLikelihood(Likelihood):
    """`sample` guides the search, with about the ages that the rows would have at the baseline."""

    model: Searchable
    data: LifeData
    x: Array

    @cached_property
    def kinds(self) -> dict[str, Sequence[Array]]:
        units = units_of(self.data) * 1.0
        kinds: dict[str, Sequence[Array]] = {}
        for kind, (rows, *ages) in terms_of(self.data).items():
            if (rows := np.flatnonzero(rows & (units > 0))).size:
                kinds[kind] = [column[rows] for column in (self.x, *ages, units)]
        return kinds

    @cached_property
    def size(self) -> int:
        return len(self.x)

    @cached_property
    def _plain(self) -> Likelihood:
        return Likelihood(self.model.family, self.sample)

    def _log_effects(self, shapes: Sequence[Array], x: Array, columns: Any = slice(None)) -> Array:
        return side_by_side(shapes[self.model.terms])[..., columns] @ x[:, columns].T

    def _at_rows(self, shapes: Sequence[Array], scale: Array, x: Array) -> tuple[Array, Array]:
        baseline = shapes[self.model._coefficients :]
        return self.model.at_rows(baseline, scale, partial(self._log_effects, shapes, x))

    def term(self, kind: str) -> Callable[..., Array]:
        plain = self._plain.term(kind)
        model = self.model

        def term(
            shapes: Sequence[Array], loc: Array, scale: Array, x: Array, *ages: Array
        ) -> Array:
            row_shapes, scale = self._at_rows(shapes, scale, x)
            logliks = plain(row_shapes, loc, scale, *ages)
            return (
                np.where(model.family._argcheck(*row_shapes), logliks, -np.inf)
                if model.varied
                else logliks
            )

        return term

    def _baseline_ages(self, x: Array, ages: Array) -> Array:
        return ages / self.model.moved((), 1.0, x @ self.model._starts[self.model.terms])[1]

    def _exact_ages(self, params: Sequence[Array]) -> Array:
        return self.exact_times

    def sharpness(self, params: Sequence[Array]) -> Array:
        *shapes, loc, scale = (p[:, None] if np.ndim(p) else p for p in params)
        x = self.kinds["exact"][0]
        row_shapes, scale = self._at_rows(shapes, scale, x)
        usual = self._baseline_ages(x, self._exact_ages(self.model._starts))
        nearest = np.searchsorted(self.sample.exact.times, usual * (1 - 1e-9))
        windows = self._half_windows[np.minimum(nearest, self._half_windows.size - 1)]
        return self._plain.peakedness(row_shapes, loc, scale, self._exact_ages(shapes), windows)

    @property
    def exact_times(self) -> Array:
        return self.kinds["exact"][1]

    def for_sampling(self, rows: int) -> Self:
        return self

    def _subsample_size(self, rows: int) -> int:
        return _ROWS_PER_ROW * rows + _ROWS_PER_TERM * self.x.shape[1]

    def binned(self, rows: int) -> Self:
        """A weighted subsample, rich in failures, unusual covariates and extreme ages."""
        size = self._subsample_size(rows)
        data = self.data
        if self.size <= size:
            return self
        ages = self._baseline_ages(self.x, data.times)
        units = units_of(data) * 1.0
        kind = np.where(data.failed, 2 / (units @ data.failed), 1 / max(units @ ~data.failed, 1))
        leverage = np.mean(
            ((self.x - self.x.mean(axis=0)) / (self.x.std(axis=0) + 1e-300)) ** 2, axis=1
        )
        chance = units * kind * (1 + leverage)
        chance = np.minimum(size * chance / chance.sum(), 1)
        order = np.lexsort((ages, data.failed))
        order = order[units[order] > 0]
        failures = order[data.failed[order]]
        chance[[*failures[:5], *failures[-5:], order[np.argmax(ages[order])]]] = 1
        chosen = evenly_chosen(order, chance)
        subsample = data._rows(chosen)._replace(weights=data.weights[chosen] / chance[chosen])
        return replace(self, data=subsample, x=self.x[chosen])

    def expansion(self, surface: Surface, z: Array, frames: Array) -> Expansion | None:
        """The derivatives in any number of coefficients, from two in each row's effect."""
        model = self.model
        axes = surface.transform.axes
        free = [i for i, name in enumerate(model.leading) if name in axes]
        if (
            not _FEW_TERMS < len(free) < len(axes)
            or model.moves_end
            or model._breakpoints
            or model.varied
        ):
            return None
        each = [self._derivatives(surface, free, point, frame) for point, frame in zip(z, frames)]
        return principal(*map(np.array, zip(*each)))

    def _derivatives(self, surface: Surface, free: list[int], z: Array, frame: Array) -> Array:
        """The value, gradient and Hessian at `z`, and whether any difference failed.

        Row i's log-likelihood l_i depends on the coefficients only through its effect e_i = x_i·β.
        With θ the baseline's coordinates:

            dL/dβ     = sum of x_i * dl_i/de
            d2L/dβdβ' = sum of x_i x_i' * d2l_i/de2
            d2L/dθdβ  = sum of x_i * d2l_i/dθde

        So differences in one effect serve for every coefficient. All of them are first taken per
        step: `_STEP` in each coefficient, and the `_baseline_steps`.
        """
        steps = _baseline_steps(frame, len(free))
        (value,), (slope,), (bend,), (blocked,) = differences(surface, z[None], steps[None])
        points = z + np.vstack([np.zeros(z.size), steps, -steps])
        spend(self.model._cost * (2 + 2 * points.size * self.size / TERMS_PER_CALL))
        by_beta, by_beta_twice, mixed = self._in_coefficients(
            surface.transform.parameters(points), free
        )
        gradient = np.append(by_beta, slope)
        hessian = np.block([[by_beta_twice, mixed.T], [mixed, bend]])
        is_known = np.isfinite(hessian).all()
        if not is_known:
            return value, np.zeros_like(gradient), np.zeros_like(hessian), True
        per_unit = np.linalg.inv(np.vstack([_STEP * np.eye(len(free), z.size), steps]))
        return value, per_unit @ np.nan_to_num(gradient), per_unit @ hessian @ per_unit.T, blocked

    def _in_coefficients(self, params: Sequence[Array], free: list[int]) -> tuple[Array, ...]:
        """The three sums above. `params` are at the centre, then a step ahead and behind in θ."""
        sums: list[Array] = [0.0, 0.0, 0.0]
        for kind, (all_x, *columns) in self.kinds.items():
            for first in range(0, len(all_x), BLOCK):
                rows = slice(first, first + BLOCK)
                *ages, units = (column[rows] for column in columns)
                down, up, ahead, behind = (
                    units * rise for rise in self._rises(kind, params, all_x[rows], ages)
                )
                x = all_x[rows][:, free]
                second = up + down
                sums[0] += (up - down) / 2 @ x
                sums[1] += x.T * second @ x
                sums[2] += (ahead + behind - second) / 2 @ x
        return tuple(sums)

    def _rises(
        self, kind: str, params: Sequence[Array], x: Array, ages: Sequence[Array]
    ) -> tuple[Array, ...]:
        """What one `_STEP` in its effect adds to each row's log-likelihood.

        That is a step down and a step up at the centre, a step up at each point ahead, and a step
        down at each point behind.
        """
        *shapes, loc, scale = map(as_column, params)
        effects = self._log_effects(shapes, x)
        size = len(effects) // 2  # of θ
        signs = np.repeat([1, 1, -1], [1, size, size])[:, None]

        def logliks(effect: Array, points: slice = slice(None)) -> Array:
            *baseline, at_loc, at_scale = (
                p[points] if np.ndim(p) else p
                for p in (*shapes[self.model._coefficients :], loc, scale)
            )
            moved_shapes, moved_scale = self.model.moved(baseline, at_scale, effect)
            return self._plain.term(kind)(moved_shapes, at_loc, moved_scale, *ages)

        unmoved = logliks(effects)
        rises = logliks(effects + _STEP * signs) - unmoved
        down = logliks(effects[:1] - _STEP, slice(1))[0] - unmoved[0]
        return down, rises[0], rises[1 : 1 + size], rises[1 + size :]


def evenly_chosen(order: Array, chances: Array) -> Array:
    """A systematic sample, in which each has its chance."""
    return order[np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0]


def side_by_side(columns: Sequence[Array]) -> Array:
    """From numbers, or columns of one length; there may be none."""
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns))
    return np.concatenate(arrays, axis=-1) if arrays else np.empty(0)


def _baseline_steps(frame: Array, coefficients: int) -> Array:
    """With the coefficients held, the baseline's coordinates have principal steps of their own."""
    _, lengths, turn = np.linalg.svd(np.linalg.pinv(frame, 1e-30)[coefficients:].T, False)
    return np.hstack([np.zeros((len(turn), coefficients)), turn / lengths[:, None]])


def as_column(values: Array) -> Array:
    return values[:, None] if np.ndim(values) else values
