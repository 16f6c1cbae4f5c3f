"""Posterior draws of how each group and each unit departs from one common hazard.

The sampler's common curve is only a broken line. The answer's is the average of the models, fitted
to data whose time at risk is weighted by the members' rates. So a member's draw is a draw of that
average, times a draw of its departure.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.inference.compact import Compact
from bathtub_stats._fitting.latent.members import cell_of
from bathtub_stats._fitting.latent.sampler import Chains
from bathtub_stats._fitting.sample import Sample

from .model import Model

# The log of the weight on the time at risk is kept within this, by bending the common hazard.
_HEAVIEST = 3.0
_HIGHEST_UNOBSERVED = 3.0  # of a log departure before a group's entry, over that at its entry
_LEADING = 3  # a power on the groups' failures, as their weights in the common hazard


class Departures(NamedTuple):
    """All of it is stored. Arrays of draws have those as their last axis."""

    knots: Array  # in log age
    edges: Array  # of the cells of age
    weights: Array  # on the time at risk in each cell
    # [group, knot, draw]: the log of a group's hazard over the common one. Where the units differ,
    # that is the mean hazard of the group's own units.
    curves: Compact
    typical: Array  # [group, knot]: one curve that expects as many failures as those do on average
    if_typical: Array  # [group, knot]: the failures that each would expect at the typical rate
    unit_levels: Compact  # [unit, draw]: the log of a unit's hazard over that of a typical one
    of_own_units: Compact  # [group, draw]: the log of the mean of those ratios
    of_all_units: Compact  # what the mean of all such units adds to that, by the Bayesian bootstrap
    between_groups: Array  # draws of the standard deviation of the groups' levels
    between_units: Array  # the same of the units' levels, with the part that goes with their ages
    typical_member: Array  # [knot, draw]: the curve of a group whose departures are all 0
    shapes: Array  # [knot, coefficient], as in `Model`
    scales: Array  # [coefficient, draw]: the standard deviations of a group's coefficients

    def weighted(self, sample: Sample) -> Sample:
        """The same failures, with the time at risk in each cell multiplied by its weight.

        Each change in the number at risk is scaled, and each change of the weight adds one.
        """
        exits = sample.exact, sample.running, (sample.intervals.lower, sample.intervals.counts)
        entries = sample.entries, (sample.windows.lower, sample.windows.counts)
        ages = np.concatenate([times for times, _ in (*exits, *entries)])
        leaving = np.concatenate([*(n for _, n in exits), *(-n for _, n in entries)])
        cells = cell_of(ages, self.edges)
        beyond = np.cumsum(np.bincount(cells, leaving, self.weights.size)[::-1])[::-1][1:]
        more = np.append(leaving * (self.weights[cells] - 1), -beyond * np.diff(self.weights))
        return sample.with_more_exposure(np.append(ages, self.edges[1:-1]), more)

    def _of_typical_units(self) -> Array:
        return self.curves.values() - self.of_own_units.values()[:, None]

    def unit_ratios(self, group_of: Array) -> Array:
        """[unit, draw]: a unit's hazard over that of its group."""
        return np.exp(self.unit_levels.values() - self.of_own_units.values(group_of))

    def group_log_ratios(self) -> Array:
        """[group, draw]: over its own ages, a group's log rate less the mean of all the groups'."""
        curves = self._of_typical_units()
        curves -= curves.mean(axis=0)
        return np.einsum("gk,gkd->gd", _shares(self.if_typical), curves)

    def unit_log_ratios(self) -> Array:
        """[unit, draw]: the same of the units."""
        levels = self.unit_levels.values()
        return levels - levels.mean(axis=0)

    def second_over_first(self) -> Array:
        """Draws of the log ratio of two groups' rates, over the ages that both reached."""
        first, second = self._of_typical_units()
        return _shares(1 / np.sum(1 / self.if_typical, axis=0)) @ (second - first)

    def of_new_group(self, rng: np.random.Generator) -> Array:
        """[knot, draw]: the curve of one more group."""
        noise = rng.standard_normal(self.scales.shape)
        return self.typical_member + self.shapes @ (self.scales * noise)


def departures_of(model: Model, chains: Chains, rng: np.random.Generator) -> Departures:
    coefficients = [_without_its_own_doubt(model, chains.coefficients), *chains.coefficients[1:]]
    shapes = model.shapes.astype(np.float32)
    curves = shapes @ model.curves(coefficients).transpose(1, 2, 0)
    unit_levels = model.own_levels(coefficients).T.astype(np.float32)
    ratios = np.exp(unit_levels)
    own_means = model.by_group(ratios) / np.bincount(model.group_of)[:, None]
    shares = rng.standard_exponential(ratios.shape, np.float32)
    all_means = model.by_group(shares * ratios) / model.by_group(shares)
    mean_ratios = np.mean(ratios / own_means[model.group_of], axis=-1, dtype=float)
    curves += np.log(own_means)[:, None]
    _bound_before_entry(model, curves)

    def rates_at(group_curves: Array) -> Array:
        """[member, cell]."""
        by_group = np.exp(group_curves @ model.at_knots.T + model.offset)
        return by_group[model.group_of] * mean_ratios[:, None]

    def expected_at(rates: Array) -> Array:
        """[group, knot]."""
        return model.by_group(rates * model.cells.at_risk) @ model.at_knots + 1e-30

    centres = curves.mean(axis=-1)
    central_rates = rates_at(centres)
    typical = centres + _mean_over_centre(model, curves, central_rates)[:, None]
    common = _common_curve(model, typical, expected_at(central_rates))
    between_groups, between_units, scales = model.spreads_of(chains)
    return Departures(
        knots=model.knots,
        edges=model.edges,
        weights=_weights(model, rates_at(typical), np.exp(model.at_knots @ common + model.offset)),
        curves=Compact.of(curves - common[:, None].astype(np.float32)),
        typical=typical - common,
        if_typical=expected_at(np.exp(model.at_knots @ typical.mean(axis=0) + model.offset)),
        unit_levels=Compact.of(unit_levels[: len(unit_levels) * model.has_units]),
        of_own_units=Compact.of(np.log(own_means)),
        of_all_units=Compact.of(np.log(all_means / own_means)),
        between_groups=between_groups,
        between_units=between_units,
        typical_member=shapes @ coefficients[0][:, 0, : len(shapes)].T - common[:, None],
        shapes=model.shapes[:, : len(scales)],
        scales=scales,
    )


def _mean_over_centre(model: Model, curves: Array, rates: Array) -> Array:
    """For each group, the log of its draws' mean hazard over that of their centre.

    Only the time that units are known to have lived counts: elsewhere a rate may have no limit.
    """
    weights = model.by_group(rates * model.cells.exposure)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-30
    at_knots = model.at_knots.astype(np.float32)
    moves = (at_knots @ (drawn - drawn.mean(axis=1, keepdims=True)) for drawn in curves)
    rises = [np.expm1(np.minimum(move, 30)).mean(axis=1) for move in moves]
    return np.log1p(np.sum(weights * rises, axis=1))


def _bound_before_entry(model: Model, curves: Array) -> None:
    """Before a group was observed, a steep departure would have left none of it to observe."""
    is_observed = model.by_group(model.cells.at_risk) @ model.at_knots > 0
    for own, first in zip(curves, is_observed.argmax(axis=1)):
        own[:first] = np.minimum(own[:first], own[first] + _HIGHEST_UNOBSERVED)


def _without_its_own_doubt(model: Model, coefficients: list[Array]) -> Array:
    """The top level's draws, with the common curve at its mean given the members' departures.

    The rest of the doubt about it is in the average of the models, and must not count twice.
    """
    top, *lower = (own - own.mean(axis=0) for own in coefficients)
    size = model.knots.size
    information = model.quadratic(coefficients)[0, :, :size, :-1]
    pulls = top[:, 0, size:] @ information.sum(axis=0)[:, size:].T
    for own in lower:
        ties = information if own.shape[1] == len(information) else model.by_group(information)
        pulls += np.tensordot(own, ties[..., : own.shape[2]].astype(np.float32), ((1, 2), (0, 2)))
    precision = information.sum(axis=0)[:, :size] + np.diag(model.levels[0].sizes[:size] ** -2)
    top[:, 0, :size] = -np.linalg.solve(precision, pulls.T).T
    return top + coefficients[0].mean(axis=0)


def _common_curve(model: Model, typical: Array, expected: Array) -> Array:
    """A weighted mean of the groups' curves.

    A group that has most of the failures is nearly the common hazard itself, and so gains from the
    formulas as it would alone.
    """
    common = np.average(typical, axis=0, weights=expected.sum(axis=1) ** _LEADING)
    lived = model.by_group(model.cells.exposure) @ model.at_knots
    is_seen = lived.any(axis=0)
    shares = _shares(lived[:, is_seen].T).T
    logs = special.logsumexp((typical - common)[:, is_seen], axis=0, b=shares)
    mean = np.average(logs, weights=expected.sum(axis=0)[is_seen])
    excess = logs - np.clip(logs - mean, -_HEAVIEST, _HEAVIEST)
    return common + np.interp(model.knots, model.knots[is_seen], excess)


def _weights(model: Model, rates: Array, common: Array) -> Array:
    """Under the common hazard, each cell then has the members' share of unexplained failures.

    How many failures a cell has depends on the rates only where they lie in intervals.
    """
    cells = model.cells
    without_cutoffs = cells._replace(units=np.maximum(cells.units, 0))

    def unexplained_and_all(rates: Array) -> tuple[Array, Array]:
        failures = without_cutoffs.slopes(rates).score + rates * cells.exposure
        return cells.slopes(rates).score.sum(axis=0), failures.sum(axis=0) + 1e-6

    as_members, of_members = unexplained_and_all(rates)
    as_one, of_one = unexplained_and_all(np.broadcast_to(common, rates.shape))
    more = (as_one - as_members * of_one / of_members) / (common * cells.exposure.sum(axis=0))
    weights = 1 + np.nan_to_num(more, posinf=0, neginf=0)
    return np.clip(weights, np.exp(-2 * _HEAVIEST), np.exp(2 * _HEAVIEST))


def _shares(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)
