"""What a group can take from the others: the shape of the hazard, at a level of its own."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bathtub_stats._answers.averaging.average import Average
from bathtub_stats._answers.averaging.average_fits import average_fits
from bathtub_stats._answers.averaging.prediction import blend, largest_first, lead
from bathtub_stats._answers.check import banded
from bathtub_stats._answers.seen import Seen
from bathtub_stats._common.digits import chance, counted
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.workers import Workers
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.rounding import EXACT
from bathtub_stats._distributions.constructions.families import Stepwise
from bathtub_stats._fitting.cells import Cells
from bathtub_stats._fitting.inference.draws import Draws, ModelDraws
from bathtub_stats._fitting.inference.logliks import Logliks
from bathtub_stats._fitting.inference.sampler import log_prior
from bathtub_stats._fitting.sample import Sample

BORROWED = "the pooled shape"  # among a group's weights, and the kind of its note
NO_FAILURE = "a group with no failure"  # the kind of its note
_ALIKE = 1.1  # with levels inside this factor, the pooled hazard is the common shape
_SWEEPS = 30  # of the proportional fitting of levels and bands
# The log of a group's level over that of the others is logistic, with this scale: nine times in ten
# the factor is under 20.
_SPREAD = 1.0
_ROWS = 100  # of a group's data, on which its level is drawn
_STEPS = 30  # of Metropolis's method
_SHARED = 0.25  # of a group's ages: another group that was watched over less cannot lend to it
# A group with fewer failures, or over less of all the ages, would only guess at what the others
# have seen. It borrows the whole shape, unless its own models predict its data this much better.
_FEWEST = 3
_MOST_AGES = 0.9
_REFUTES = 2.0
_DRIFT = 0.25  # of a group's log level, at ages that it has not reached, however usual it was
_MOST_GROWTH = (
    3.0  # of a departure: at a wall of wear-out, one ratio for all later ages is no guide
)
_WORTH_SAYING = 0.1  # a borrowed share


class Borrowed(NamedTuple):
    weights: dict[str, float]
    draws: list[ModelDraws]
    lent_to: float  # the age up to which other groups back those draws


class Lenders:
    """The shape that the groups have in common, and each group's level on it."""

    def __init__(
        self, parts: dict[Any, LifeData], pooled: Average, rng: Any, workers: Workers
    ) -> None:
        self._parts = parts
        self._seen = {label: Seen(data) for label, data in parts.items()}
        self._rng = rng
        self._workers = workers
        self._end = pooled._seen.end
        levels = _levels([seen.sample for seen in self._seen.values()], pooled)
        self._shape = pooled
        if levels.max() > _ALIKE * levels.min():
            # The pooled hazard mixes age with lot, where lots were watched at different ages.
            exposed = [
                _at_level(data, level / levels.min(), level, pooled)
                for data, level in zip(parts.values(), levels)
            ]
            self._shape = average_fits(_stacked(exposed), rng=rng, workers=workers)
            levels = levels / levels.min()
        self._levels = dict(zip(parts, levels))

    def answer_for(self, label: Any) -> Borrowed:
        data = self._parts[label]
        seen = self._seen[label]
        failures = float(data._units @ data.failed)
        lenders = self._lenders_to(label)
        borrowed = self._at_own_level(label, failures)
        lent_to = max((lender.end for lender in lenders), default=0.0)
        if not (failures and data.lower[data._units > 0].any()):
            return Borrowed({BORROWED: 1.0}, borrowed, lent_to)
        alone = average_fits(data, rng=self._rng, workers=self._workers)
        if not lenders:
            return Borrowed(alone.weights | {BORROWED: 0.0}, alone._by_model, 0.0)
        ahead = np.nan_to_num(lead(borrowed, alone._by_model, seen.sample))
        needs_to = failures < _FEWEST or seen.end < _MOST_AGES * self._end
        if needs_to and ahead > -_REFUTES:
            return Borrowed({BORROWED: 1.0}, borrowed, lent_to)
        share = float(special.expit(ahead))
        weights = {model: (1 - share) * weight for model, weight in alone.weights.items()}
        return Borrowed(
            largest_first(weights | {BORROWED: share}),
            blend(borrowed, alone._by_model, share, self._rng),
            lent_to if share > 0.5 else 0.0,
        )

    def _lenders_to(self, label: Any) -> list[Seen]:
        """Only ages that two groups share can set one's level against the other's."""
        group_seen = self._seen[label]
        return [
            seen
            for seen in self._seen.values()
            if seen is not group_seen
            and min(seen.end, group_seen.end) - max(seen.start, group_seen.start)
            > _SHARED * (group_seen.end - group_seen.start)
        ]

    def _at_own_level(self, label: Any, failures: float) -> list[ModelDraws]:
        """Each draw of the shape, with its hazard multiplied by ratios drawn from these data."""
        seen = self._seen[label]
        usual = np.median(
            [np.log(level) for other, level in self._levels.items() if other != label]
        )
        within = self._log_levels(self._shape._by_model, seen.sample, failures, usual)
        departures = within - usual
        before = usual + self._elsewhere(departures)
        after = usual + self._elsewhere(departures * self._growth(seen))
        start = np.full(within.size, seen.start)
        end = np.full(within.size, seen.sample.top)
        if seen.first_step >= seen.end:
            # Within its only interval, the data cannot say when a group departed from the others.
            start = end * self._rng.uniform(0.2, 0.8, end.size)
            tilt = departures * self._rng.standard_normal(end.size)
            tilted = self._stepwise([tilt, 0 * tilt, 0 * tilt], [start, end])
            within = self._log_levels(tilted, seen.sample, failures, usual)
            before = within + tilt
        return self._stepwise([before, within, after], [start, end])

    def _growth(self, seen: Seen) -> float:
        """How many times as far a group would depart at its next ages, if it ages faster.

        A small ratio of time r multiplies the hazard between the ages a and b by r**shape, where
        shape = (b h(b) - a h(a)) / (H(b) - H(a)). That grows as a wear-out sets in.
        """
        life = self._shape._typical
        ages = np.array([seen.start, seen.end, min(2 * seen.end, self._end)])
        rises = np.diff(np.where(ages > 0, ages * life.hazard(ages), 0))
        within, after = np.fmax(rises / np.diff(life.cumhazard(ages)), 1)
        return float(np.clip(np.nan_to_num(after / within, nan=1.0), 1, _MOST_GROWTH))

    def _stepwise(self, log_ratios: list[Array], ages: list[Array]) -> list[ModelDraws]:
        draws = []
        first = 0
        for model, params in self._shape._by_model:
            columns = slice(first, first + params.shape[1])
            steps = np.exp(log_ratios)[:, columns], np.array(ages)[:, columns] / params[-1]
            draws.append(ModelDraws(Stepwise(model), np.vstack([params[:-2], *steps, params[-2:]])))
            first = columns.stop
        return draws

    def _log_levels(
        self, shapes: list[ModelDraws], sample: Sample, failures: float, usual: float
    ) -> Array:
        """One for each draw of the shape, by Metropolis's method."""
        loglik = Logliks(Draws(shapes), sample.for_sampling(_ROWS))

        def height(logs: Array) -> Array:
            return loglik(np.exp(logs)) + log_prior((logs[:, None] - usual) / _SPREAD)

        logs = usual + np.log((failures + 0.5) / (np.exp(usual) * loglik.expected + 0.5))
        heights = height(logs)
        for _ in range(_STEPS):
            trial = logs + 2.4 * self._rng.standard_normal(logs.size) / np.sqrt(failures + 0.5)
            reached = height(trial)
            accept = -self._rng.standard_exponential(logs.size) < reached - heights
            logs = np.where(accept, trial, logs)
            heights = np.where(accept, reached, heights)
        return logs

    def _elsewhere(self, departures: Array) -> Array:
        """A group's departure from the usual level, at ages that it was not watched.

        It may last, as in a worse design, or be gone, as when weak units have failed. So each draw
        keeps a random part of it, more often a small one, and the rest becomes noise.
        """
        kept = self._rng.random(departures.size) ** 2
        spread = np.sqrt(1 - kept**2) * np.hypot(_DRIFT, departures / 3)
        return kept * departures + spread * self._rng.standard_normal(departures.size)


def _levels(samples: list[Sample], pooled: Average) -> Array:
    """Each group's factor on the pooled hazard, when each band of age has a free factor too."""
    edges, _ = banded(pooled._seen.sample, pooled._typical)
    edges = np.union1d(edges, [sample.top for sample in samples])
    cells = [Cells.of(sample, edges, pooled._typical.cumhazard) for sample in samples]
    levels = np.ones(len(samples))
    bands = np.ones(edges.size - 1)

    def counts() -> Array:
        return np.stack(
            [group_cells.at_rates(r * bands).counts() for group_cells, r in zip(cells, levels)],
            axis=1,
        )

    for _ in range(_SWEEPS):
        # One more failure, seen at the pooled level, holds a group that has few or none near it.
        seen, expected = counts().sum(axis=2)
        levels = levels * (seen + 1) / (expected + levels)
        seen, expected = counts().sum(axis=1)
        bands = bands * (seen + 0.1) / (expected + 0.1 * bands)
    is_truncated = [bool(sample.windows.counts.size) for sample in samples]
    return np.ones(levels.size) if any(is_truncated) else levels  # cutoffs hide the level


def _at_level(data: LifeData, ratio: float, over_pooled: float, pooled: Average) -> LifeData:
    """Rows whose likelihood under a hazard is that of `data` under `ratio` times that hazard.

    Each unit's time at risk counts `ratio` times, so a failure is joined by `ratio - 1` running
    units. For a failure in an interval they are shared between its ends, so that the likelihood
    has the right slope where the hazard is the pooled one at this group's level.
    """
    rows = data._unrounded()
    failures = rows._rows(rows.failed)
    gain = over_pooled * pooled._typical.gained(failures.lower, failures.upper - failures.lower)
    gain = np.clip(gain, 1e-4, 500)
    at_upper = np.clip(1 / np.expm1(gain / ratio) - ratio / np.expm1(gain), 0, ratio - 1)
    running = np.full(gain.size, np.inf)
    return _stacked(
        [
            rows._replace(weights=rows.weights * np.where(rows.failed, 1, ratio)),
            failures._replace(upper=running, weights=failures.weights * (ratio - 1 - at_upper)),
            failures._replace(
                lower=failures.upper, upper=running, weights=failures.weights * at_upper
            ),
        ]
    )


def _stacked(parts: list[LifeData]) -> LifeData:
    names = "lower", "upper", "counts", "entry", "cutoff", "weights"
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return parts[0]._replace(**columns, modes=None, groups=None, _rounding=EXACT)


def borrowing_notes(name: str, data: LifeData, share: float) -> tuple[Note, ...]:
    failures = float(data._units @ data.failed)
    if share <= _WORTH_SAYING:
        return ()
    template = (
        "With {failures}, {name} borrows {part} shape of its hazard from all the groups together; "
        "the level is its own."
    )
    if not failures:
        template = (
            "No unit of {name} failed, so it borrows the shape of its hazard from the other "
            "groups, and only the lower ends of the intervals on its life mean much."
        )
    note = Note(
        template,
        kind=BORROWED if failures else NO_FAILURE,
        name=name,
        failures=counted(failures, "failure"),
        part="the" if share == 1 else f"{chance(share)} of the",
    )
    return (note,)
