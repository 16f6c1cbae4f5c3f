"""The hierarchical model, and its posterior when the spreads are given.

With y the log of the age, a unit u of the group g has

    log h(y) = f(y) + a_g + b_g * (y - c) + d_g(y) + e_u + gamma * z_u

where z_u is the log of the mean age at which a repaired unit was observed. Every curve is a broken
line, given by its values at the same knots. The posterior is Laplace's normal approximation. Its
precision has the form of a tree, so the units, and then the groups, are integrated out one by one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.sample import Sample

from .cells import MemberCells, Slopes

# The spreads: the standard deviations of a, b, d and e, and the scale of gamma.
LEVEL, SLOPE, SHAPE, UNIT, DRIFT = range(5)

_FEWEST_KNOTS = 7
_MOST_KNOTS = 30  # between those, 3 times the cube root of a group's failures
# More knots, as multiples of the last. None comes before the first failure, where a departure that
# went on growing would multiply the common hazard's upper bound, and no data would check it.
_LATER = np.array([1.5, 4.0, 15.0])
_CELLS_PER_KNOT = 4
_FEWEST_CELLS = 40
_SMOOTHNESS = 0.4  # the share of the knots over which a departure changes (Matern, order 3/2)
_COMMON = 5.0, 2.0, 1.5  # the vague spreads of f's own level, slope and shape
LONGEST_STEP = 2.0  # of Newton's method, upward in a log rate, where it overshoots
MOST_STEPS = 40
_CONVERGED = 0.05  # the squared length of a step, in standard errors


class Members(NamedTuple):
    """For each row of the data: the number of its group, and that of its unit if those differ."""

    groups: Array
    units: Array | None


def members_of(data: LifeData, groups: Array) -> Members:
    """The units of a log differ too, unless each group has only one."""
    if not data.repairs:
        return Members(groups, None)
    pairs, units = np.unique(groups + 1j * data._history["unit"], return_inverse=True)
    return Members(groups, units if pairs.size > groups.max() + 1 else None)


class Effects(NamedTuple):
    """The total log rates, as a curve for each group and a level for each member."""

    curves: Array  # [group, knot]
    levels: Array


class Posterior(NamedTuple):
    """Normal laws, each given those before it. A last coordinate after the knots is gamma."""

    log_evidence: float
    mode: Effects
    common_mean: Array
    common_root: Array  # times standard normal noise
    group_means: Array  # [group, knot], if the common curve is at its mean
    group_gains: Array  # [group, knot, knot + 1]: how they fall as that rises
    group_roots: Array
    unit_variances: Array
    unit_ties: Array  # [member, knot + 1]: the information that a member's level shares with those
    information: Array  # [group, knot, knot], before the units were integrated out


def knots_for(sample: Sample, group_count: int) -> Array:
    failures = sample.failures.counts.sum() / group_count
    count = _FEWEST_KNOTS if group_count == 1 else 3 * np.cbrt(failures)
    ages = sample.spread_ages(int(np.clip(count, _FEWEST_KNOTS, _MOST_KNOTS)))
    ages = np.append(ages, ages[-1] * _LATER)
    # A first interval shows only the mean of a departure, and has one knot for that.
    if step := first_interval(sample):
        ages = np.hstack([step / np.e, step, ages[ages > 1.05 * step]])
    return np.log(ages)


def first_interval(sample: Sample) -> float:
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


class Model:
    """A member is a unit if the units differ, or else a whole group."""

    def __init__(self, data: LifeData, sample: Sample, members: Members, knots: Array) -> None:
        self.knots = knots
        self.has_units = members.units is not None
        self.member_of_row = members.groups if members.units is None else members.units
        self.group_of = np.zeros(self.member_of_row.max() + 1, int)
        self.group_of[self.member_of_row] = members.groups
        self.group_count = int(members.groups.max()) + 1
        self.first_interval = first_interval(sample)
        self.edges = _cell_edges(knots[1:] if self.first_interval else knots, sample.top)
        self.cells = MemberCells.of(data, self.member_of_row, self.edges)
        middles = np.append(self.edges[1] / np.e, np.sqrt(self.edges[1:-1] * self.edges[2:]))
        self.basis = broken_line(knots, middles)
        self._products = np.einsum("ck,cl->ckl", self.basis, self.basis).reshape(middles.size, -1)
        self.at_risk = self.cells.at_risk
        self.at_risk_near_knots = self.by_group(self.at_risk) @ self.basis  # [group, knot]
        times, failures = sample.failures
        self.log_mean_rate = np.log(failures.sum() / self.at_risk.sum())
        self._components = _components(knots, failures @ broken_line(knots, times))
        self.drifts = np.zeros(self.group_of.size)
        if self.has_units and data.repairs == "minimal":
            self.drifts = _drifts(self.at_risk, middles)
        self._common_root = np.zeros((knots.size + 1, knots.size + 1))
        self._common_root[:-1, :-1] = self.root_of(np.array(_COMMON))

    @property
    def axes(self) -> list[int]:
        """The spreads that the model has."""
        axes = [LEVEL, SLOPE, SHAPE] if self.group_count > 1 else []
        return axes + [UNIT] * self.has_units + [DRIFT] * bool(self.drifts.any())

    def root_of(self, spreads: Array) -> Array:
        """A square root of the covariance of a group's curve."""
        values, axes = np.linalg.eigh(np.tensordot(spreads[:3] ** 2, self._components, 1))
        return axes * np.sqrt(np.maximum(values, 0)) @ axes.T

    def start(self) -> Effects:
        return Effects(np.zeros((self.group_count, self.knots.size)), np.zeros(self.group_of.size))

    def log_rates(self, effects: Effects) -> Array:
        by_group = effects.curves @ self.basis.T + self.log_mean_rate
        return by_group[self.group_of] + effects.levels[:, None]

    def posterior(self, spreads: Array, effects: Effects, offsets: Array = 0.0) -> Posterior:
        """By Newton's method from these `effects`. `offsets` are added to each member's level."""
        root = self.root_of(spreads)
        for _ in range(MOST_STEPS):
            log_rates = self.log_rates(effects._replace(levels=effects.levels + offsets))
            slopes = self.cells.slopes(log_rates)
            posterior = self._of_quadratic(slopes, effects, spreads, root)
            step = Effects(*(new - old for new, old in zip(posterior.mode, effects)))
            moves = self.log_rates(step) - self.log_mean_rate
            length = np.vdot(np.abs(slopes.weights), moves * moves)
            # A rise matters only where it could bring a cell near one failure.
            room = np.maximum(LONGEST_STEP, -np.log(np.abs(slopes.weights) + 1e-300))
            share = 1 / max((moves / room).max(), 1)
            if length < _CONVERGED and share == 1:
                break
            effects = Effects(*(old + share * move for old, move in zip(effects, step)))
        gain = np.vdot(slopes.score, moves) - np.vdot(slopes.weights, moves * moves) / 2
        return posterior._replace(log_evidence=posterior.log_evidence + slopes.loglik + gain)

    def by_group(self, values: Array, groups: Array | None = None) -> Array:
        """Sums over the members, or over rows that belong to these `groups`."""
        groups = self.group_of if groups is None else groups
        if self.group_count == 1:
            return values.sum(axis=0, keepdims=True)
        rows = np.arange(groups.size)
        shape = self.group_count, groups.size
        return sparse.csr_array((np.ones(rows.size), (groups, rows)), shape=shape) @ values

    def _outer_by_group(self, left: Array, right: Array, groups: Array) -> Array:
        if self.group_count == 1:
            return (left.T @ right)[None]
        outer = (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)
        return self.by_group(outer, groups).reshape(-1, left.shape[1], right.shape[1])

    def scores(self, slopes: Slopes) -> Array:
        """[group, knot]: the slopes of the log-likelihood in each group's curve."""
        return self.by_group(slopes.score) @ self.basis

    def information(self, slopes: Slopes) -> tuple[Array, Array]:
        """On each group's curve; and on that and each member's level together."""
        size = self.knots.size
        cells = self.cells
        information = (self.by_group(slopes.weights) @ self._products).reshape(-1, size, size)
        ties = slopes.weights @ self.basis
        if not cells.units.size:
            return information, ties
        bends = slopes.bends @ self.basis
        weighted = bends * cells.units[:, None]
        information += self._outer_by_group(weighted, bends, self.group_of[cells.owners])
        np.add.at(ties, cells.owners, weighted * bends.sum(axis=1, keepdims=True))
        return information, ties

    def _of_quadratic(
        self, slopes: Slopes, effects: Effects, spreads: Array, root: Array
    ) -> Posterior:
        """The exact posterior, if the log-likelihood were its second-order expansion."""
        size = self.knots.size
        information, ties = self.information(slopes)
        precisions = np.maximum(ties.sum(axis=1), 0)
        ties = np.column_stack([ties, precisions * self.drifts])
        scores = slopes.score.sum(axis=1)
        variances = spreads[UNIT] ** 2 / (1 + precisions * spreads[UNIT] ** 2)
        # Where each member's own data pull its level, with every curve as it is now.
        unit_pulls = scores + precisions * effects.levels

        reduced = np.zeros((self.group_count, size + 1, size + 1))
        reduced[:, :-1, :-1] = information
        pulls = np.zeros((self.group_count, size + 1))
        pulls[:, :-1] = self.scores(slopes)
        if self.has_units:
            with_drift = self.by_group(ties * self.drifts[:, None])
            reduced[:, -1] = with_drift
            reduced[:, :, -1] = with_drift
            reduced -= self._outer_by_group(ties * variances[:, None], ties, self.group_of)
            pulls[:, :-1] += self.by_group(ties[:, :-1] * effects.levels[:, None])
            pulls[:, -1] = self.by_group(unit_pulls * self.drifts)
            pulls -= self.by_group(ties * (variances * unit_pulls)[:, None])
        if self.cells.units.size:  # away from its top, the likelihood of intervals is not concave
            reduced = _concave(reduced)
            information = _concave(information) if self.has_units else reduced[:, :-1, :-1]
        pulls += np.einsum("gkl,gl->gk", reduced[:, :, :-1], effects.curves)

        group_cov, group_roots, of_groups = _normal(reduced[:, :-1, :-1], root)
        gains = root @ group_cov @ root @ reduced[:, :-1]
        left = reduced - reduced[:, :, :-1] @ gains
        left_pulls = pulls - np.einsum("gkl,gk->gl", gains, pulls[:, :-1])
        common_root = self._common_root.copy()
        common_root[-1, -1] = spreads[DRIFT]
        common_cov, root_of_common, of_common = _normal(left.sum(axis=0), common_root)

        white_common = common_cov @ common_root @ left_pulls.sum(axis=0)
        common = common_root @ white_common
        residuals = (pulls - reduced @ common)[:, :-1]
        white_groups = np.einsum("gkl,gl->gk", group_cov, residuals @ root)
        curves = common[:-1] + white_groups @ root
        moved = np.einsum("mk,mk->m", ties[:, :-1], (curves - effects.curves)[self.group_of])
        unit_residuals = unit_pulls - moved - ties[:, -1] * common[-1]
        white_units = spreads[UNIT] * unit_residuals / (1 + precisions * spreads[UNIT] ** 2)
        levels = spreads[UNIT] * white_units + common[-1] * self.drifts

        squares = sum(np.vdot(white, white) for white in (white_common, white_groups, white_units))
        of_units = np.log1p(precisions * spreads[UNIT] ** 2).sum()
        return Posterior(
            -(squares + of_units + of_groups + of_common) / 2,
            Effects(curves, levels),
            common,
            root_of_common,
            white_groups @ root,
            gains,
            group_roots,
            variances,
            ties,
            information,
        )

    def response(self, information: Array) -> Array:
        """The covariance of the common curve, if the groups and the units were known."""
        root = self._common_root[:-1, :-1]
        return root @ _normal(information.sum(axis=0), root)[0] @ root


def _concave(information: Array) -> Array:
    values, axes = np.linalg.eigh(information)
    return axes * np.maximum(values, 0)[:, None] @ axes.transpose(0, 2, 1)


def _normal(information: Array, root: Array) -> tuple[Array, Array, float]:
    """Of `root @ z`, where z has a standard normal prior.

    It gives z's posterior covariance, a root of the product's, and the log of the precisions'
    determinants.
    """
    factor = np.linalg.cholesky(np.eye(len(root)) + root @ information @ root)
    inverse = _inverse_of_lower(factor)
    upper = np.swapaxes(inverse, -1, -2)
    log_determinant = 2 * np.log(np.diagonal(factor, axis1=-2, axis2=-1)).sum()
    return upper @ inverse, root @ upper, float(log_determinant)


def _inverse_of_lower(factor: Array) -> Array:
    """By substitution, row by row, which for many small matrices is faster than LAPACK's calls."""
    inverse = np.zeros_like(factor)
    for row in range(factor.shape[-1]):
        inverse[..., row, :] = -(factor[..., row, None, :row] @ inverse[..., :row, :])[..., 0, :]
        inverse[..., row, row] = 1
        inverse[..., row, :] /= factor[..., row, row, None]
    return inverse


def _cell_edges(knots: Array, top: float) -> Array:
    inside = np.append(knots[knots < np.log(top) - 1e-6], np.log(top))
    count = max(_CELLS_PER_KNOT * (inside.size - 1), _FEWEST_CELLS)
    logs = np.interp(np.linspace(0, inside.size - 1, count + 1), np.arange(inside.size), inside)
    return np.hstack([0, np.exp(logs[:-1]), top])


def _components(knots: Array, failures: Array) -> Array:
    """The covariances of a level, a slope and a smooth departure, each of unit spread.

    Over the failures, the slope has no mean, and the departure no mean and no slope.
    """
    shares = failures / failures.sum()
    centred = knots - shares @ knots
    distances = np.abs(np.subtract.outer(*[np.arange(knots.size)] * 2))
    distances = np.sqrt(3) * distances / (_SMOOTHNESS * knots.size)
    smooth = (1 + distances) * np.exp(-distances)
    lines = np.column_stack([np.ones(knots.size), centred])
    weighted = lines.T * shares
    rest = np.eye(knots.size) - lines @ np.linalg.pinv(weighted @ lines) @ weighted
    return np.array([np.ones_like(smooth), np.outer(centred, centred), rest @ smooth @ rest.T])


def _drifts(at_risk: Array, ages: Array) -> Array:
    """The log of the mean age at which each unit was observed, less the mean of those."""
    time = at_risk.sum(axis=1)
    logs = np.log((at_risk @ ages + 1e-300) / (time + 1e-300))
    return np.where(time > 0, logs - np.average(logs, weights=time), 0).round(9)
