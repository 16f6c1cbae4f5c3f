"""From a fleet's units to the counts of its failures, by what happens after each."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from bathtub_stats._answers.fleet import Subfleet
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._data.columns import reject

from .counts import LARGEST_MEAN, Outlook, cumulants, first_failures, recurrent
from .paths import HazardTable, Moments, Units, follow, table_ages
from .units import Fleet

_GROUPS = 300  # of like rows: more would change a count's spread by very little
_FEW_PARTS = 10  # of a fleet, each with its own life: more share those groups
_WILD = 0.05  # of the draws at each end, which would rule a mean count
_MOST_EVENTS = 2000  # of one unit within the horizon


class _Effort(NamedTuple):
    """Of following the units of a whole fleet."""

    groups: int
    table: int  # entries, for each draw
    steps: int  # of all the paths together, for each draw


_BEST = _Effort(_GROUPS, 100_000, 700_000)
_DRAWN = _Effort(12, 600, 600)  # the draws only show how the count moves with the life


class _Groups(NamedTuple):
    """Runs of like rows."""

    rows: Array
    firsts: Array
    units: Array  # of each row

    @classmethod
    def of(cls, rows: Array, units: Array, expected: Array, most: int) -> "_Groups":
        """Even in a blend of the failures and the units."""
        if rows.size <= most:
            return cls(rows, np.arange(rows.size), units)
        totals = np.cumsum([units * expected, units], axis=1)
        place = np.mean(totals / np.maximum(totals[:, -1:], 1e-300), axis=0)
        return cls(rows, np.flatnonzero(np.diff(np.ceil(place * most), prepend=-1)), units)

    @property
    def places(self) -> Array:
        """Among the rows, of the one that stands for each group."""
        return (self.firsts + np.append(self.firsts[1:], self.rows.size) - 1) // 2

    @property
    def middles(self) -> Array:
        return self.rows[self.places]

    @property
    def sizes(self) -> Array:
        return np.add.reduceat(self.units, self.firsts)


def _share_of(most: int, parts: int, least: int) -> int:
    return most if parts <= _FEW_PARTS else max(most // parts, least)


def next_failures(fleet: Fleet, service: Array) -> Array:
    """[row, horizon]: the failures of one unit, as far as they need no paths."""
    risks = np.zeros(service.shape)
    service = np.minimum(service, np.maximum(fleet.replace_at - fleet.ages, 0)[:, None])
    for part in fleet.parts:
        count = part.counted.gains if fleet.is_poisson else part.risks
        for column, lengths in enumerate(service.T):
            rows = part.rows[lengths[part.rows] > 0]
            if rows.size:
                risks[rows, column] = count(rows, fleet.ages[rows], lengths[rows])
    return risks


def outlook_of(fleet: Fleet, horizons: Array, service: Array, risks: Array) -> Outlook:
    """`risks` are those of `next_failures`."""
    if fleet.needs_paths:
        return _by_paths(fleet, horizons, service, risks)
    reject(
        np.isinf(risks[:, -1]),
        "this model's life ends within the horizon, so a unit that is repaired would fail without "
        "end. Use the average of the models, or a shorter horizon.",
    )
    sizes, chances = merged(fleet, service, risks)
    means = np.einsum("g,hgd->hd", sizes, chances)
    if fleet.is_poisson:
        in_all = list(map(recurrent, means))
        in_period = list(map(recurrent, np.diff(means, axis=0, prepend=0)))
    else:
        in_all, in_period = first_failures(sizes, chances)
    return Outlook(risks, np.zeros(horizons.size), means[-1], in_all, in_period, in_all)


def merged(fleet: Fleet, service: Array, risks: Array) -> tuple[Array, Array]:
    """Rows with like risks as one: each group's units; and risks by horizon, group and draw."""
    parts = fleet.running_parts()
    most = _share_of(_GROUPS, len(parts), 2)
    sizes, chances = zip(*(_merged_rows(part, fleet, service, risks, most) for part in parts))
    return np.concatenate(sizes), np.concatenate(chances, axis=1)


def _merged_rows(
    part: Subfleet, fleet: Fleet, service: Array, risks: Array, most: int
) -> tuple[Array, Array]:
    rows = part.rows[np.lexsort((fleet.ages[part.rows], risks[part.rows, -1]))]
    units = fleet.units[rows]
    groups = _Groups.of(rows, units, risks[rows, -1], int(min(most, part.most_sets)))
    sizes = np.ceil(groups.sizes - 1e-9).clip(1)  # weights can be fractions
    means = np.add.reduceat(units[:, None] * risks[rows], groups.firsts) / sizes[:, None]
    means = means.T[..., None]
    # One row of each group shows how its chances move from draw to draw.
    middle = groups.middles
    count = part.counted.drawn_gains if fleet.is_poisson else part.drawn_risks
    drawn = np.array([count(middle, fleet.ages[middle], lengths) for lengths in service[middle].T])
    at_middle = risks[middle].T[..., None]
    scaled = np.where(at_middle > 0, drawn * (means / at_middle), np.maximum(drawn, means))
    scaled = scaled * part.scatter(rows, units * risks[rows, -1], units, groups.firsts)
    highest = LARGEST_MEAN if fleet.is_poisson else 1
    return sizes.astype(np.int64), np.maximum.accumulate(np.fmin(scaled, highest))


class Followed:
    """The paths of one part of a fleet, which is one of so many `parts`."""

    def __init__(
        self, part: Subfleet, fleet: Fleet, horizons: Array, service: Array, parts: int
    ) -> None:
        self.has_a_best_life = part.has_a_best_life
        self._part = part
        self._fleet = fleet
        self._horizons = horizons
        self._service = service
        self._part_count = parts
        rows = part.rows[service[part.rows, -1] > 0]
        lengths = service[rows, -1]
        # Rows differ in their time in service, in their own lives, and in their wear.
        own_lives = part.as_new().central_gains(rows, 0 * lengths, lengths)
        self.rows = rows[np.lexsort((part.wear(rows, fleet.ages[rows]), own_lives, lengths))]
        self._steps = 1
        pilot = self._follow(self._groups(_DRAWN), _Effort(0, 0, 0), 1, _MOST_EVENTS)
        if pilot.steps == _MOST_EVENTS:
            raise ValueError(
                Note(
                    "A unit would fail, or be replaced, over {most:,} times within the horizon. "
                    "Shorten it. For so many renewals, renewal_function gives their mean.",
                    most=_MOST_EVENTS,
                )
            )
        self._steps = pilot.steps

    def _groups(self, effort: _Effort) -> _Groups:
        units = self._fleet.units[self.rows]
        most = max(effort.groups // self._part_count, 2)
        return _Groups.of(self.rows, units, np.ones(units.size), most)

    def _units(self, groups: _Groups, entries: int, are_drawn: bool) -> Units:
        part = self._part
        new = part.as_new()
        rows = groups.middles
        ages = self._fleet.ages[rows]
        wear = part.state(rows, ages, are_drawn)
        grid = table_ages(wear.now.max(axis=1), self._service[rows, -1], entries)
        arguments = np.repeat(rows, grid.shape[1]), np.zeros(grid.size), grid.ravel()

        def table_of(hazard: Subfleet) -> HazardTable:
            gains = (hazard.drawn_gains if are_drawn else hazard.gains)(*arguments)
            gains = gains.reshape(*grid.shape, -1)
            if are_drawn:
                ones = np.ones(groups.rows.size)
                scatter = part.scatter(groups.rows, ones, groups.units, groups.firsts)
                gains = gains * np.atleast_2d(scatter)[:, None]
            return HazardTable(grid, gains)

        table = table_of(new)
        counted = table if new.counted is new else table_of(new.counted)
        return Units(table, counted, wear, ages, self._service[rows], self._fleet.delays[rows])

    def _follow(
        self, groups: _Groups, effort: _Effort, powers: int, most: int, are_drawn: bool = False
    ) -> Moments:
        share = groups.firsts.size * self._part_count
        units = self._units(groups, int(np.clip(effort.table / share, 48, 4096)), are_drawn)
        paths = 2 ** int(np.log2(max(effort.steps / share / self._steps, 4)))
        fleet = self._fleet
        return follow(units, fleet.after, fleet.replace_at, self._horizons, paths, powers, most)

    def best(self) -> tuple[Array, Array, Array]:
        """Further failures and planned replacements by [row, horizon]; and the cumulants."""
        groups = self._groups(_BEST)
        moments = self._follow(groups, _BEST, 3, 2 * _MOST_EVENTS)
        further, planned = (
            np.transpose([np.interp(np.arange(self.rows.size), groups.places, at) for at in each])
            for each in (
                (moments.failures[0] - moments.first)[..., 0],
                (moments.demand[0] - moments.failures[0])[..., 0],
            )
        )
        kinds = np.array([cumulants(kind[..., 0]) @ groups.sizes for kind in moments[:3]])
        return further, planned, kinds

    def drawn_ratios(self) -> Array:
        """[failures or demand, horizon, draw]: the count under each draw, over the best life's."""
        groups = self._groups(_DRAWN)
        most = 3 * self._steps + 10  # a draw that needs more lies outside any interval
        best, drawn = (
            np.einsum("g,khgd->khd", groups.sizes, [moments.failures[0], moments.demand[0]])
            for moments in (self._follow(groups, _DRAWN, 1, most, kind) for kind in (False, True))
        )
        return np.where(best > 0, drawn / best, 1.0)


def _followed(fleet: Fleet, horizons: Array, service: Array) -> list[Followed]:
    parts = [part for part in fleet.running_parts() if service[part.rows, -1].any()]
    return [Followed(part, fleet, horizons, service, len(parts)) for part in parts]


def mean_failures(fleet: Fleet, horizons: Array, service: Array) -> Array:
    """Of the whole fleet by each horizon, under the best life alone."""
    risks = next_failures(fleet, service)
    for part in _followed(fleet, horizons, service) if fleet.needs_paths else ():
        risks[part.rows] += part.best()[0]
    return fleet.units @ risks


def _by_paths(fleet: Fleet, horizons: Array, service: Array, first: Array) -> Outlook:
    risks = first.copy()
    planned = np.zeros(horizons.size)
    shapes = np.zeros((3, 3, horizons.size))  # [kind of count, cumulant, horizon]
    means: Array = np.zeros((2, horizons.size, 1))
    for part in _followed(fleet, horizons, service):
        further, replaced, kinds = part.best()
        units = fleet.units[part.rows]
        risks[part.rows] += further
        best = np.cumsum([units @ risks[part.rows], units @ replaced], axis=0)
        ratios: Array = 1.0 if fleet.is_known else part.drawn_ratios()
        means = means + best[..., None] * ratios
        if not part.has_a_best_life:
            risks[part.rows] *= stats.trim_mean(ratios[0], _WILD, axis=-1)
        planned += units @ replaced
        shapes += kinds
    failures, demand = np.maximum.accumulate(means, axis=1)
    each = failures, np.diff(failures, axis=0, prepend=0), demand
    counts = [list(map(recurrent, drawn, shape.T)) for drawn, shape in zip(each, shapes)]
    return Outlook(risks, planned, failures[-1], *counts)
