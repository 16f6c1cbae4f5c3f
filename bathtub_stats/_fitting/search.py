"""The global search: score many starts, climb from the best, and refine on ever more rows."""

from itertools import combinations

import numpy as np
from scipy import stats

from bathtub_stats._common.numerics import Array

from .climb import ROUGH, VANISHED, Peaks, climb
from .clusters import on_clusters
from .surface import NEGLIGIBLE, Surface
from .transform import runaway

_COARSE_ROWS = 40  # the bins that the search sees
_FEW_ROWS = 64  # a sample with no more rows than this is not worth binning
_MIDDLING_ROWS = 160
_FINE_ROWS = 2500  # up to here, the search ends on every row
_BINNED_ROWS = 800  # and beyond, on this many
_MOST_ROUNDS = 6
_CLIMBS = {1: 3, 2: 8, 3: 15, 4: 24}  # by the number of free parameters
_MOST_CLIMBS = 36
_ITERATIONS = 45  # of a rough climb: one that needs more is crawling along a ridge
_FEWER = 4  # times as many climbs on the middling bins
_CORNERS = 8  # climbs for each move of a corner, on a few rows
_NEARBY_GAPS = 48  # the places that such a move tries
_DRAWS_PER_CLIMB = 16
_SAME_HEIGHT = 5e-3  # peaks that differ by less are one peak, climbed twice
_REDRAW_RUNAWAY = 0.7


def search(surface: Surface, guesses: dict[str, float]) -> tuple[Surface, Peaks]:
    """The peaks of `surface`, and the surface they were found on: binned, for a large sample."""
    few = surface.criterion.size <= _FEW_ROWS
    coarse = surface if few else Surface(surface.transform, surface.criterion.binned(_COARSE_ROWS))
    rough, peaks = _from_spread_starts(surface, coarse, guesses)
    if rough.criterion.size == surface.criterion.size:
        starts = on_clusters(rough, coarse, peaks.best_value)
        if starts.size:
            peaks = _confirm(rough, _climb_more(rough, peaks, starts))
    return rough, peaks


def _from_spread_starts(
    surface: Surface, coarse: Surface, guesses: dict[str, float]
) -> tuple[Surface, Peaks]:
    transform = surface.transform
    criterion = surface.criterion
    starts = _starts(coarse)
    if guesses:
        starts = np.vstack([starts, transform.locate(guesses, starts[0])])
    peaks = climb(coarse, starts, tolerance=ROUGH, iterations=_ITERATIONS)
    peaks = _persist(coarse, peaks)
    if criterion.size <= coarse.criterion.size:
        return coarse, peaks
    model = transform.model
    # Coarse bins can hide a peak that rests on a few close failures.
    detailed = model._breakpoints or (model._spike and model._spike.at == "any")
    middling = Surface(transform, criterion.binned(_MIDDLING_ROWS))
    peaks = _refine(middling, peaks)
    if criterion.size <= _FINE_ROWS and (model._spike or detailed) and model._effort >= 1:
        starts = _variations(middling, peaks, _MOST_ROUNDS)
        peaks = _climb_more(middling, peaks, starts[: _climb_count(surface) // _FEWER])
    if detailed:
        peaks = _move_breakpoints(middling, peaks, _CORNERS)
    elif criterion.size <= _FINE_ROWS:
        return middling, peaks
    fine = Surface(
        transform, criterion.binned(_FINE_ROWS if criterion.size <= _FINE_ROWS else _BINNED_ROWS)
    )
    if fine.criterion.size <= middling.criterion.size:
        return middling, peaks
    return fine, _move_breakpoints(fine, _refine(fine, peaks), _CORNERS // 2)


def _persist(surface: Surface, peaks: Peaks) -> Peaks:
    """Climb from variations on the leaders until that stops paying."""
    fruitless = 0
    for number in range(_MOST_ROUNDS):
        if fruitless >= _effort(surface):
            break
        best = peaks.best_value
        peaks = _climb_more(surface, peaks, _variations(surface, peaks, number))
        fruitless += not peaks.best_value > best + _SAME_HEIGHT
    if peaks.spike.all():
        peaks = _climb_more(surface, peaks, _outlying_starts(surface))
    return _confirm(surface, _move_breakpoints(surface, peaks, _CORNERS))


def _confirm(surface: Surface, peaks: Peaks) -> Peaks:
    """Finish the leading climb, and the next if that one was only resting on a spike's flank."""
    while not peaks.spike.all():
        leader = np.arange(peaks.spike.size) == np.argmin(peaks.spike)
        finished = climb(surface, _off_plateau(surface, peaks.z[leader][0])[None], iterations=60)
        peaks = finished.join(peaks.take(~leader))
        if not finished.spike[0]:
            break
    return peaks


def _off_plateau(surface: Surface, z: Array) -> Array:
    """`z`, or a higher point further in: toward a limit, the foot of a slope looks level too."""
    starts = surface.transform.starts(_DRAWS_PER_CLIMB)[0]
    usual = np.median(starts, axis=0)
    for axis in np.flatnonzero(runaway(z, starts)):
        walk = np.tile(z, (40, 1))
        walk[:, axis] += (usual - z)[axis] * (1 - 0.85 ** np.arange(len(walk)))
        heights = surface(walk)
        # Only the first change counts: a rise beyond a dip is another peak, or a spike.
        first = np.argmax(np.abs(heights - heights[0]) > NEGLIGIBLE)
        if heights[first] > heights[0]:
            z = walk[first]
    return z


def _refine(surface: Surface, peaks: Peaks) -> Peaks:
    """Climb again, on more rows, from the peaks that could be the best."""
    leaders = _leaders(peaks, 4, margin=2.0)
    refined = climb(surface, leaders, tolerance=ROUGH / 10, iterations=60)
    if refined.spike.all():
        refined = _climb_more(surface, refined, _leaders(peaks, 12, margin=np.inf))
    return refined


def _climb_more(surface: Surface, peaks: Peaks, starts: Array) -> Peaks:
    return peaks.join(
        climb(surface, starts, tolerance=ROUGH, iterations=_ITERATIONS, to_beat=peaks.best_value)
    )


def _effort(surface: Surface) -> float:
    """A free `loc` can give a second peak to a likelihood that otherwise has one."""
    return surface.transform.model._effort or "loc" in surface.transform.axes


def _climb_count(surface: Surface) -> int:
    usual = _CLIMBS.get(max(len(surface.transform.own_axes), 1), _MOST_CLIMBS)
    return max(3, round(usual * min(_effort(surface), 1)))


def _winners(surface: Surface, groups: Array) -> Array:
    """The best point of each group that has a valid one. Small groups keep the winners varied."""
    scores = surface(groups)
    rows = np.arange(len(groups))
    best = scores.argmax(axis=1)
    order = np.argsort(-scores[rows, best], kind="stable")
    return groups[rows, best][order[scores[rows, best][order] > -np.inf]]


def _starts(surface: Surface) -> Array:
    count = _climb_count(surface)
    draws_per_climb = _DRAWS_PER_CLIMB * surface.transform.model._start_multiple
    z, amounts = surface.transform.starts(count * draws_per_climb)
    groups = surface.transform.relabel(z).reshape(count, -1, z.shape[1])
    if len(amounts) > 1:
        # The simpler models inside this one: they are the answer when all else is a spike.
        nested = groups[np.arange(2 * len(amounts)) % count].copy()
        for row, axis in enumerate(amounts):
            nested[2 * row, :, axis] = VANISHED
            nested[2 * row + 1][:, [other for other in amounts if other != axis]] = VANISHED
        groups = np.vstack([groups, nested])
    starts = _winners(surface, groups)
    if not starts.size:
        # Held parameters can push every plausible start out of bounds; look much further.
        z, _ = surface.transform.starts(4096)
        spread = np.geomspace(1, 100, len(z))[:, None] * (z - np.median(z, axis=0)) + z
        starts = _winners(surface, spread.reshape(-1, 16, z.shape[1]).swapaxes(0, 1))
    if not starts.size:
        raise stats.FitError(
            f"No parameters of {surface.transform.model.name} were found under which these data "
            f"are possible, with {surface.transform.held} held. Free a parameter, or change the "
            "time unit."
        )
    return starts


def _leaders(peaks: Peaks, count: int, margin: float) -> Array:
    """The best few peaks of different heights, spikes aside unless there is nothing else."""
    if not peaks.spike.all():
        peaks = peaks.take(~peaks.spike)
    new_height = np.diff(peaks.value, prepend=np.inf) < -_SAME_HEIGHT
    return peaks.z[new_height & (peaks.value >= peaks.value[0] - margin)][:count]


def _variations(surface: Surface, peaks: Peaks, number: int) -> Array:
    """The leading peaks, with a component or about half of the coordinates drawn afresh."""
    transform = surface.transform
    rng = np.random.default_rng(number)
    count = _climb_count(surface) * 2 // 3
    size = peaks.z.shape[1]
    fresh, amounts = transform.starts(count * _DRAWS_PER_CLIMB, skip=1024 + 512 * number)
    low = fresh.min(axis=0)
    high = fresh.max(axis=0)
    leaders = _leaders(peaks, 2, margin=3.0)
    parents = leaders[np.arange(count) % len(leaders), None]
    redrawn = rng.random((count, 1, size)) < 0.5
    for row, twin in enumerate(transform.model._exchangeable[:2]):
        redrawn[2 * row :: 6] = [
            name in twin + sum(transform.model._exchangeable[2:], ()) for name in transform.axes
        ]
    # A coordinate that ran off toward a limit would stay there, so it is mostly drawn again.
    gone = runaway(parents, fresh) != 0
    redrawn = np.where(gone, rng.random(gone.shape) < _REDRAW_RUNAWAY, redrawn)
    fresh = fresh.reshape(count, -1, size)
    # What a good fit still lacks is a small term, not a large one.
    fresh[::2, :, amounts] -= 4 * rng.random(fresh[::2, :, amounts].shape)
    # Both ends of an axis can be better than its middle, so no start in the middle finds both.
    opposite = np.where(np.eye(size), np.where(leaders[0] < low, high + 3, low - 3), leaders[0])
    # Copies pad each to the size of a group, so that one call scores all the starts.
    opposite = np.repeat(opposite[gone[0, 0], None], fresh.shape[1], axis=1)
    return _winners(surface, np.vstack([np.where(redrawn, fresh, parents), opposite]))


def _outlying_starts(surface: Surface) -> Array:
    """Starts with two coordinates well outside their usual range, toward the model's limits."""
    z, _ = surface.transform.starts(_DRAWS_PER_CLIMB)
    moves = np.vstack([np.eye(z.shape[1]), -np.eye(z.shape[1])])
    pairs = [first + second for first, second in combinations(moves, 2)]
    return _winners(surface, z + 5 * np.array(pairs)[:, None])


def _move_breakpoints(surface: Surface, peaks: Peaks, climbs: int) -> Peaks:
    """Try each corner in the nearby gaps between failures: each gap can hold a peak of its own."""
    transform = surface.transform
    marks = np.log(surface.criterion.failure_times / transform.extent.last)
    places = np.concatenate([marks - 1e-7, (marks[1:] + marks[:-1]) / 2])
    for axis in (
        transform.axes.index(name)
        for name in transform.model._breakpoints
        if name in transform.axes
    ):
        for _ in range(4):
            best = peaks.best_value
            leader = _leaders(peaks, 1, margin=0.0)[0]
            nearest = np.sort(places[np.argsort(np.abs(places - leader[axis]))[:_NEARBY_GAPS]])
            starts = np.tile(leader, (nearest.size, 1))
            starts[:, axis] = nearest
            if _is_smooth(nearest, surface(starts)):
                break
            groups = np.resize(starts, (-(-nearest.size // 4), 4, leader.size))
            chosen = _winners(surface, groups)[:climbs]
            usual = transform.starts(_DRAWS_PER_CLIMB)[0]
            # A coordinate at a limit would stay there, though another corner may not want it.
            if (gone := runaway(leader, usual) != 0).any():
                back = np.where(gone, np.median(usual, axis=0), starts)
                chosen = np.vstack([chosen, back[[0, len(back) // 2, -1]]])
            peaks = _climb_more(surface, peaks, chosen)
            if peaks.best_value < best + _SAME_HEIGHT:
                break
    return peaks


def _is_smooth(places: Array, heights: Array) -> bool:
    """Whether a cubic follows these heights so closely that no gap can hold a peak of its own."""
    if places.size < _NEARBY_GAPS or not np.isfinite(heights).all():
        return False
    cubic = np.polynomial.Polynomial.fit(places, heights, 3)
    return bool(np.ptp(heights - cubic(places)) < _SAME_HEIGHT / 10)
