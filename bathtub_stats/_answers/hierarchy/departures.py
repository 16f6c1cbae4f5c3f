"""Posterior draws of how each group and each unit departs from one common hazard.

That hazard is then fitted as any other, by the average of the models, to data whose time at risk
is weighted by the members' rates. So a member's draw is a draw of the common hazard, times a draw
of its departure. Each departure includes the shift of the common hazard that would go with it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.inference.draws import DRAWS
from bathtub_stats._fitting.sample import Sample

from .cells import cell_of
from .model import LEVEL, UNIT, Effects, Members, Model, Posterior, knots_for
from .skew import Skew, greatest_moves
from .spreads import Spreads, spreads_of

# The log of the weight on the time at risk is kept within this, by bending the common hazard.
_HEAVIEST = 3.0
_HIGHEST_UNOBSERVED = 3.0  # of a log departure before a group's entry, over that at its entry
_LEADING = 3  # a power on the groups' failures, as their weights in the common hazard


class Recipe(NamedTuple):
    """All that is needed, with the data, to make the same draws again."""

    knots: Array
    spreads: Spreads
    seed: int


class Departures:
    """Arrays of draws have those as their last axis.

    Attributes
    ----------
    curves : ndarray
        [group, knot, draw]: the log of a group's hazard over the common one. Where the units
        differ, that is the mean hazard of the group's own units.
    typical : ndarray
        [group, knot]: one curve that expects as many failures as those do on average.
    typical_member : ndarray
        [knot, draw]: the curve of a group whose departures are all 0.
    unit_ratios : ndarray
        [unit, draw]: a unit's hazard over that of its group.
    mean_ratios : ndarray
        For each unit, the mean of those.
    log_rates, common_log_rates : ndarray
        In each cell of age: the typical ones of each member, and those that they depart from.
    """

    def __init__(self, data: LifeData, members: Members, source: Recipe | int) -> None:
        """From a recipe, or else from the seed for a new one."""
        self.sample = Sample.actuarial(data)
        if isinstance(source, Recipe):
            self.model = Model(data, self.sample, members, source.knots)
            self.recipe = source
        else:
            knots = knots_for(self.sample, members.groups.max() + 1)
            self.model = Model(data, self.sample, members, knots)
            self.recipe = Recipe(knots, spreads_of(self.model), source)
        self._draw()
        self._bound_before_entry()
        self._take_out_the_common_hazard()

    def _posteriors(self) -> tuple[list[Posterior], list[Skew], Array]:
        """At each point of the spreads; and the points' probabilities."""
        model = self.model
        points, log_ratios, _ = self.recipe.spreads
        effects = model.posterior(np.median(points, axis=0), model.start()).mode
        posteriors = []
        skews = []
        scores = []
        for spreads in points:
            at_mode = model.posterior(spreads, effects)
            scores.append(at_mode.log_evidence)
            skews.append(Skew(model, at_mode))
            offsets = skews[-1].offsets
            posteriors.append(model.posterior(spreads, at_mode.mode, offsets))
        return posteriors, skews, special.softmax(scores + log_ratios)

    def _draw(self) -> None:
        model = self.model
        rng = np.random.default_rng(self.recipe.seed)
        size = model.knots.size
        # The noise is drawn first, so that a small change in the data keeps each draw's own.
        common_noise = rng.standard_normal((size + 1, DRAWS))
        self.curves = rng.standard_normal((model.group_count, size, DRAWS), np.float32)
        levels = rng.standard_normal((model.group_of.size * model.has_units, DRAWS), np.float32)
        self.typical_member = np.empty((size, DRAWS))
        posteriors, skews, probabilities = self._posteriors()
        # The common hazard's draws come model by model, so each point takes some of all of them.
        places = (rng.permutation(DRAWS) + 0.5) / DRAWS
        self.point_of_draw = np.searchsorted(np.cumsum(probabilities)[:-1], places)
        group_thresholds = rng.logistic(size=(model.group_count, DRAWS))
        unit_thresholds = rng.logistic(size=levels.shape)
        for point, (posterior, skew) in enumerate(zip(posteriors, skews)):
            chosen = np.flatnonzero(self.point_of_draw == point)
            shift = posterior.common_root @ common_noise[:, chosen]
            own = posterior.group_roots @ self.curves[..., chosen]
            own *= skew.group_signs(posterior, own, group_thresholds[:, chosen])
            own -= posterior.group_gains @ shift
            pulls = np.sum(posterior.information @ own, axis=0)
            if model.has_units:
                moves = np.sqrt(posterior.unit_variances)[:, None] * levels[:, chosen]
                moves *= skew.unit_signs(posterior, moves, unit_thresholds[:, chosen])
                moves += _unit_moves(model, posterior, shift, own)
                pulls += posterior.unit_ties[:, :-1].T @ moves
                levels[:, chosen] = posterior.mode.levels[:, None] + moves
            common = (
                posterior.common_mean[:-1, None] - model.response(posterior.information) @ pulls
            )
            self.typical_member[:, chosen] = common
            self.curves[..., chosen] = common + posterior.group_means[..., None] + own
        self._unit_levels = levels
        self.unit_ratios = np.exp(levels)
        self._of_own_units: Array = 0.0
        if model.has_units:
            means = model.by_group(self.unit_ratios) / np.bincount(model.group_of)[:, None]
            self.unit_ratios /= means[model.group_of]
            self._of_own_units = np.log(means)[:, None]
            self.curves += self._of_own_units

    def _bound_before_entry(self) -> None:
        """Before a group was observed, a steep departure would have left none of it to observe."""
        is_observed = self.model.at_risk_near_knots > 0
        for curves, first in zip(self.curves, is_observed.argmax(axis=1)):
            curves[:first] = np.minimum(curves[:first], curves[first] + _HIGHEST_UNOBSERVED)

    def _take_out_the_common_hazard(self) -> None:
        """That is a weighted mean of the groups' log hazards.

        A group that has most of the failures is nearly the common hazard itself, and so gains
        from the formulas as it would alone.
        """
        model = self.model
        centres = self.curves.mean(axis=-1, dtype=float)
        self.mean_ratios = np.ones(model.group_of.size)
        if model.has_units:
            self.mean_ratios = self.unit_ratios.mean(axis=-1, dtype=float)
        levels = np.log(self.mean_ratios)
        expected = np.exp(model.log_rates(Effects(centres, levels))) * model.at_risk
        by_knot = model.by_group(expected) @ model.basis + 1e-30
        for curves, centre, near_knots in zip(self.curves, centres, by_knot):
            np.minimum(curves, centre[:, None] + greatest_moves(curves, near_knots), out=curves)
        totals = [
            shares @ np.exp(curves - centre[:, None])
            for shares, curves, centre in zip(_shares(by_knot), self.curves, centres)
        ]
        self.typical = centres + np.log(np.mean(totals, axis=-1))[:, None]
        self.log_rates = model.log_rates(Effects(self.typical, levels))

        common = np.average(self.typical, axis=0, weights=by_knot.sum(axis=1) ** _LEADING)
        typical_rates = np.exp(model.basis @ self.typical.mean(axis=0) + model.log_mean_rate)
        # What each group would expect at the typical rate: its weights for a ratio to that rate.
        self._if_typical = model.by_group(model.at_risk) * typical_rates @ model.basis + 1e-30
        at_risk = model.at_risk_near_knots
        is_seen = at_risk.any(axis=0)
        shares = _shares(at_risk[:, is_seen].T).T
        logs = special.logsumexp((self.typical - common)[:, is_seen], axis=0, b=shares)
        mean = np.average(logs, weights=by_knot.sum(axis=0)[is_seen])
        excess = logs - np.clip(logs - mean, -_HEAVIEST, _HEAVIEST)
        bent = common + np.interp(model.knots, model.knots[is_seen], excess)
        self.common_log_rates = model.basis @ bent + model.log_mean_rate
        self.typical -= bent
        self.curves -= bent[:, None]
        self.typical_member -= bent[:, None]

    def weighted_sample(self) -> Sample:
        """Data whose likelihood for the common hazard is that of all the members at their rates.

        With failures in intervals, the two have the same slope at the top.
        """
        model = self.model
        common = self.common_log_rates
        as_members = model.cells.slopes(self.log_rates).score.sum(axis=0)
        as_one = model.cells.slopes(np.tile(common, (model.group_of.size, 1))).score.sum(axis=0)
        expected = np.exp(common) * model.cells.exposure.sum(axis=0)
        edges = _outside_intervals(model.edges, self.sample)
        more, usual = (
            np.diff(np.interp(edges, model.edges, np.append(0, np.cumsum(by_cell))))
            for by_cell in (as_one - as_members, expected)
        )
        factors = 1 + np.nan_to_num(more / usual, posinf=0, neginf=0)
        limit = np.exp(2 * _HEAVIEST)
        return _with_exposure(self.sample, edges, np.clip(factors, 1 / limit, limit))

    @cached_property
    def between_groups(self) -> Array:
        """Draws of the standard deviation of the groups' levels."""
        return self.recipe.spreads.draws[LEVEL]

    @cached_property
    def between_units(self) -> Array:
        """The same of the units' levels, with the part that goes with their ages."""
        drifts = self.model.drifts
        spreads = self.recipe.spreads.draws[UNIT]
        if not drifts.any():
            return spreads
        centred = drifts - drifts.mean()
        gammas = centred @ self._unit_levels / (centred @ centred)
        noise = spreads**2 / (centred @ centred)
        explained = np.maximum(gammas**2 - noise.mean(), 0) * centred.var()
        return np.sqrt(spreads**2 + explained)

    def group_log_ratios(self) -> Array:
        """[group, draw]: over its own ages, a group's log rate less the mean of all the groups'."""
        curves = self.curves - self._of_own_units
        return np.einsum("gk,gkd->gd", _shares(self._if_typical), curves - curves.mean(axis=0))

    def unit_log_ratios(self) -> Array:
        """[unit, draw]: the same of the units."""
        return self._unit_levels - self._unit_levels.mean(axis=0)

    def second_over_first(self) -> Array:
        """Draws of the log ratio of two groups' rates, over the ages that both reached."""
        weights = 1 / np.sum(1 / self._if_typical, axis=0)
        first, second = self.curves - self._of_own_units
        return _shares(weights) @ (second - first)

    def of_new_group(self, rng: np.random.Generator) -> Array:
        """[knot, draw]: the curve of one more group."""
        noise = rng.standard_normal((DRAWS, self.model.knots.size))
        return self.typical_member + np.einsum("dkl,dl->kd", self._roots, noise)

    @cached_property
    def _roots(self) -> Array:
        roots = np.array([self.model.root_of(point) for point in self.recipe.spreads.points])
        return roots[self.point_of_draw]


def _shares(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


def _unit_moves(model: Model, posterior: Posterior, shift: Array, own: Array) -> Array:
    """Of the units' levels from their mode, when the common and the groups' curves move so."""
    ties = posterior.unit_ties
    pushes = ties @ shift
    if model.group_count > 1:
        pushes += np.einsum("mk,mkd->md", ties[:, :-1], own[model.group_of])
    return model.drifts[:, None] * shift[-1] - posterior.unit_variances[:, None] * pushes


def _outside_intervals(edges: Array, sample: Sample) -> Array:
    """An edge inside an interval of failures moves to the nearest age that the data tell apart.

    If the weight changed there, the common hazard would gain by a spike where it is lowest.
    """
    lower, upper, _ = sample.intervals
    is_inside = np.searchsorted(np.sort(lower), edges) > np.searchsorted(
        np.sort(upper), edges, "right"
    )
    if not is_inside.any():
        return edges
    marks = np.unique(np.concatenate([lower, upper, sample.exact.times]))
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, edges)]
    return np.unique(np.where(is_inside, nearest, edges))


def _with_exposure(sample: Sample, edges: Array, factors: Array) -> Sample:
    """The same failures, with the time at risk in each cell multiplied by its factor.

    Each change in the number at risk is scaled, and each change of the factor adds one.
    """
    exits = sample.exact, sample.running, (sample.intervals.lower, sample.intervals.counts)
    entries = sample.entries, (sample.windows.lower, sample.windows.counts)
    ages = np.concatenate([times for times, _ in (*exits, *entries)])
    leaving = np.concatenate([*(n for _, n in exits), *(-n for _, n in entries)])
    cells = cell_of(ages, edges)
    beyond = np.cumsum(np.bincount(cells, leaving, factors.size)[::-1])[::-1][1:]
    more = np.append(leaving * (factors[cells] - 1), -beyond * np.diff(factors))
    return sample.with_more_exposure(np.append(ages, edges[1:-1]), more)
