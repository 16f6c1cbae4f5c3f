"""The hierarchical model, as a latent log hazard.

With y the log of the age, a unit u of the group g has

    log h(y) = f(y) + a_g + b_g * (y - c) + d_g(y) + e_u + gamma * z_u

where z_u is the log of the mean age at which a repaired unit was observed. Every curve is a broken
line on the same knots, and is made of a level, a slope and some smooth shapes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.latent.log_hazard import LogHazard
from bathtub_stats._fitting.latent.members import MemberCells
from bathtub_stats._fitting.latent.normal import FIXED, Level
from bathtub_stats._fitting.latent.sampler import Chains, sample_latent
from bathtub_stats._fitting.sample import Sample

# The scales of the spreads: of a group's level, slope and shapes; of a unit's level; and of gamma.
_OF_GROUPS = np.array([0.5, 0.4, 0.4])
_OF_UNITS = 0.5
_OF_DRIFT = 0.3
_COMMON = np.array([5.0, 2.0, 1.5])  # the vague standard deviations of f's level, slope and shapes

_FEWEST_KNOTS = 7
_MOST_KNOTS = 30  # between those, 3 times the cube root of a group's failures
# More knots, as multiples of the last. None comes before the first failure, where a departure that
# went on growing would multiply the common hazard's upper bound, and no data would check it.
_LATER = np.array([1.5, 4.0, 15.0])
_TILTED = 0.01  # inside a first interval, a departure keeps its slope down to this share of it
_CELLS_PER_KNOT = 4
_FEWEST_CELLS = 40
# A model with fewer coefficients is quick and its spreads are vague, so its draws are thinned.
_SMALL = 300
_THINNING = 3
_TOO_ROUGH = 4  # a group lacks the last shapes, which would be under a tenth of their variance
_SMOOTHNESS = 0.4  # the share of the knots over which a departure changes (Matern, order 3/2)


@dataclass(frozen=True)
class Members:
    """For each row of the data: the number of its group, and that of its unit if those differ."""

    groups: Array
    units: Array | None

    @property
    def of_rows(self) -> Array:
        """A member is a unit if the units differ, or else a whole group."""
        return self.groups if self.units is None else self.units

    @cached_property
    def group_of(self) -> Array:
        """Of each member."""
        groups = np.zeros(self.of_rows.max() + 1, int)
        groups[self.of_rows] = self.groups
        return groups

    @cached_property
    def group_count(self) -> int:
        return int(self.groups.max()) + 1


def members_of(data: LifeData, groups: Array) -> Members:
    """The units of a log differ too, unless each group has only one."""
    if not data.repairs:
        return Members(groups, None)
    pairs, units = np.unique(groups + 1j * data._history["unit"], return_inverse=True)
    return Members(groups, units if pairs.size > groups.max() + 1 else None)


def knots_for(sample: Sample, group_count: int) -> Array:
    failures = sample.failures.counts.sum() / group_count
    count = _FEWEST_KNOTS if group_count == 1 else 3 * np.cbrt(failures)
    ages = sample.spread_ages(int(np.clip(count, _FEWEST_KNOTS, _MOST_KNOTS)))
    ages = np.append(ages, ages[-1] * _LATER)
    if step := _first_interval(sample):
        ages = np.hstack([step * _TILTED, step / np.e, step, ages[ages > 1.05 * step]])
    return np.log(ages)


def _first_interval(sample: Sample) -> float:
    """The end of the shortest interval from 0, if it holds most of the failures by then; or 0."""
    lower, upper, counts = sample.intervals
    step = upper[lower == 0].min(initial=np.inf)
    inside = counts[(lower == 0) & (upper == step)].sum()
    in_all = counts[upper <= step].sum() + sample.exact.counts[sample.exact.times < step].sum()
    return float(step) if 2 * inside > in_all else 0.0


def broken_line(knots: Array, ages: Array) -> Array:
    """[age, knot]: what each knot's value adds to the line. It is level outside the knots."""
    place: Array = np.interp(np.log(np.maximum(ages, 1e-300)), knots, np.arange(knots.size))
    return np.maximum(1 - np.abs(place[..., None] - np.arange(knots.size)), 0)


def middles_of(edges: Array) -> Array:
    """In log age. A cell's rate is the curve's there."""
    return np.append(edges[1] / np.e, np.sqrt(edges[1:-1] * edges[2:]))


class Model(LogHazard):
    """Its levels are the common curve; the groups, if there are several; and any units.

    Attributes
    ----------
    shapes : ndarray
        [knot, coefficient]: the level, the slope and the smooth shapes.
    """

    def __init__(
        self,
        data: LifeData,
        sample: Sample,
        members: Members,
        knots: Array,
        has_drift: Array,
        keeps_trend: bool = True,
    ) -> None:
        """`has_drift` says of each member whether its level may go with its ages."""
        self.knots = knots
        self.edges = _cell_edges(knots, sample)
        cells = MemberCells.of(data, members.of_rows, self.edges)
        times, failures = sample.failures
        shapes = _shapes(knots, failures @ broken_line(knots, times))
        self.shapes = _with_last_trend(knots, shapes) if keeps_trend else shapes
        self.at_knots = broken_line(knots, middles_of(self.edges))  # [cell, knot]
        drifts = _drifts(cells.at_risk * has_drift[:, None], middles_of(self.edges))

        kinds = np.minimum(np.arange(knots.size), 2)
        levels = []
        spread = 0  # the number of the next one
        if members.group_count > 1:
            own = kinds[:-_TOO_ROUGH]
            levels.append(Level(np.zeros(members.group_count, int), _OF_GROUPS[own], own))
            spread = _OF_GROUPS.size
        if members.units is not None:
            levels.append(Level(members.group_of, [_OF_UNITS], [spread]))
            spread += 1
        effects = drifts.shape[1]
        sizes = np.append(_COMMON[kinds], [_OF_DRIFT] * effects)
        common = Level([0], sizes, [FIXED] * knots.size + [spread] * effects)
        mean_rate = np.log(failures.sum() / cells.at_risk.sum())
        super().__init__(cells, self.at_knots @ self.shapes, mean_rate, [common, *levels], drifts)

    def sample(self, rng: np.random.Generator) -> Chains:
        return sample_latent(self, rng, thinning=_THINNING if self.size < _SMALL else 1)

    def spreads_of(self, chains: Chains) -> tuple[Array, Array, Array]:
        """Draws of the standard deviations: of groups' levels, units' levels and a curve."""
        scales = [level.scales(np.log(chains.spreads))[:, 0].T for level in self.levels]
        of_groups = scales[1] if self.group_of[-1] else np.zeros((1, DRAWS))
        effects = chains.coefficients[0][:, 0, self.knots.size :]
        with_ages = effects**2 @ self.covariates.var(axis=0)
        return of_groups[0], np.sqrt(scales[-1][0] ** 2 * self.has_units + with_ages), of_groups

    def by_group(self, values: Array) -> Array:
        """Sums over the members, which are the first axis."""
        return self.levels[-1].by_parent(values[None])[0] if self.has_units else values


def _cell_edges(knots: Array, sample: Sample) -> Array:
    """An edge inside an interval of failures moves to the nearest age that the data tell apart."""
    top = sample.top
    inside = np.append(knots[knots < np.log(top) - 1e-6], np.log(top))
    count = max(_CELLS_PER_KNOT * (inside.size - 1), _FEWEST_CELLS)
    logs = np.interp(np.linspace(0, inside.size - 1, count + 1), np.arange(inside.size), inside)
    edges = np.exp(logs[:-1])
    lower, upper, _ = sample.intervals
    opened = np.searchsorted(np.sort(lower), edges)
    is_inside = opened > np.searchsorted(np.sort(upper), edges, "right")
    if is_inside.any():
        marks = np.unique(np.concatenate([lower, upper, sample.exact.times]))
        nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, edges)]
        edges = np.where(is_inside, nearest, edges)
    return np.unique(np.hstack([0, edges, top]))


def _shapes(knots: Array, failures: Array) -> Array:
    """With independent coefficients of one spread, the smooth shapes make a Matern process.

    Over the failures, the slope has no mean, and a shape no mean and no slope.
    """
    shares = failures / failures.sum()
    distances = np.abs(np.subtract.outer(*[np.arange(knots.size)] * 2))
    distances = np.sqrt(3) * distances / (_SMOOTHNESS * knots.size)
    smooth = (1 + distances) * np.exp(-distances)
    lines = np.column_stack([np.ones(knots.size), knots - shares @ knots])
    weighted = lines.T * shares
    rest = np.eye(knots.size) - lines @ np.linalg.pinv(weighted @ lines) @ weighted
    variances, axes = np.linalg.eigh(rest @ smooth @ rest.T)
    axes *= np.sign(axes[-1])  # so that the draws are the same under every LAPACK
    return np.column_stack([lines, axes[:, :1:-1] * np.sqrt(variances[:1:-1])])


def _with_last_trend(knots: Array, shapes: Array) -> Array:
    """Past the data a shape goes on as it ended.

    If it levelled off, a group that showed none of the others' wear-out would be sure to get it.
    """
    end = knots[-1 - _LATER.size]
    stretch = np.log(_LATER[0])
    before, at_end = broken_line(knots, np.exp([end - stretch, end])) @ shapes
    continued = at_end + np.outer(knots - end, at_end - before) / stretch
    return np.where(knots[:, None] > end, continued, shapes)


def _drifts(at_risk: Array, ages: Array) -> Array:
    """The log of the mean age at which each unit was observed, less the mean of those.

    It is one column, or none if the units do not differ in that.
    """
    time = at_risk.sum(axis=1)
    logs = np.log((at_risk @ ages + 1e-300) / (time + 1e-300))
    drifts = np.where(time > 0, logs - logs @ time / (time.sum() or 1), 0).round(9)
    return drifts[:, None][:, : int(drifts.any())]


def drifting(data: LifeData, members: Members, with_cut_off: bool = False) -> Array:
    """For each member. A log that stops at its last event is short because that came early."""
    size = members.of_rows.max() + 1
    if members.units is None or not data._is_repaired:
        return np.zeros(size, bool)
    is_cut_off = data._history["is_last"] & data._history["ends_in_repair"] & (not with_cut_off)
    return np.bincount(members.units, is_cut_off, size) == 0
