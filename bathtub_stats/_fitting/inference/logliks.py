"""The likelihood of many draws at once, and how well they predict."""

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array
from bathtub_stats._fitting.sample import Sample, log_chance

from .draws import Draws

_ROWS = 300
_THIN = 5
_ASTRAY = 50.0  # of log-likelihood from the median: one such draw would decide the mean


class Logliks:
    """Of each draw, with its hazard multiplied by any ratio."""

    def __init__(self, draws: Draws, sample: Sample) -> None:
        (times, self._failures), running, entries, intervals, windows = (
            getattr(sample, kind)
            for kind in ("exact", "running", "entries", "intervals", "windows")
        )
        lower, upper = (np.append(intervals[end], windows[end]) for end in (0, 1))
        self._are_counts = sample.are_counts
        self._units = np.append(intervals.counts, -windows.counts)
        ages = np.concatenate([times, running.times, entries.times, lower, upper])
        cumhazard = np.minimum(draws.cumhazard(ages), 1e100)
        lived = np.concatenate([self._failures, running.counts, -entries.counts, self._units])
        self.expected = np.maximum(lived @ cumhazard[: lived.size], 0)
        self._gains = cumhazard[lived.size :] - cumhazard[lived.size - lower.size : lived.size]
        self._log_hazards = np.clip(draws.log_hazard(times), -1e4, 1e4)

    def _of_intervals(self, ratio: Array) -> Array:
        return log_chance(np.maximum(ratio * self._gains, 1e-300), self._are_counts)

    def __call__(self, ratio: Array = 1.0) -> Array:
        exact = self._failures @ self._log_hazards + self._failures.sum() * np.log(ratio)
        return exact - ratio * self.expected + self._units @ self._of_intervals(ratio)

    def score(self) -> float:
        """The log-likelihood to expect on new data, by the deviance information criterion.

        Its count of the parameters takes the mean hazard as the estimate, so any model has one.
        """
        logliks = self()
        logliks = np.nan_to_num(logliks, nan=-1e300)
        kept = np.abs(logliks - np.quantile(logliks, 0.5, method="lower")) < _ASTRAY
        terms = np.vstack([self._log_hazards, self._of_intervals(1.0)])[:, kept]
        spread = special.logsumexp(terms, axis=1) - np.log(terms.shape[1]) - terms.mean(axis=1)
        return float(logliks[kept].mean() - np.append(self._failures, self._units) @ spread)


def predictive_score(draws: Draws, sample: Sample) -> float:
    return Logliks(draws.thinned(_THIN), binned_for_scores(sample)).score()


def binned_for_scores(sample: Sample) -> Sample:
    return sample.for_sampling(_ROWS)
