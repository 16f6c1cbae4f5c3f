"""Whether the failure modes of a test share one acceleration."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

from bathtub_stats._answers.regression.design import Design
from bathtub_stats._answers.regression.fit import Regression, fit_design
from bathtub_stats._common.notes import Column, Note
from bathtub_stats._data.counting import have_cutoffs
from bathtub_stats._data.life_data import LifeData

from .fit_modes import FAILURES_PER_TERM, modes_in, one_mode
from .system import Mode

MODES_DIFFER = "modes differ"  # the kind of that note
_LEVEL = 0.9  # two such intervals of one coefficient fail to overlap about once in fifty


def _weibull_regressions(
    data: LifeData, design_of: Callable[[LifeData], Design]
) -> Iterator[tuple[Mode, Regression]]:
    for mode in modes_in(data):
        rows = one_mode(data, mode)
        try:
            design = design_of(rows)
        except ValueError:  # a stress was constant, so the data show no acceleration
            return
        if rows.n_failed >= FAILURES_PER_TERM * len(design.terms):
            fit = fit_design(stats.weibull_min, rows, design, "time")
            if fit.status != "degenerate":
                yield mode, fit


def differing_accelerations(data: LifeData, design_of: Callable[[LifeData], Design]) -> list[Note]:
    """A warning for each stress whose effect on two modes clearly differs."""
    if data.modes is None or len(modes_in(data)) < 2 or have_cutoffs(data).any():
        return []
    fits = dict(_weibull_regressions(data, design_of))
    if len(fits) < 2:
        return []
    modes = list(fits)
    notes = []
    for covariate in fits[modes[0]]._effects.design.covariates:
        if covariate.levels:
            continue
        ends = (fit._summary_interval(covariate.name, _LEVEL) for fit in fits.values())
        low, high = np.transpose([tuple(interval) for interval in ends])
        if low.max() > high.min():
            notes.append(
                Note(
                    "The failure modes {first} and {second} clearly differ in how {stress} acts "
                    "on them. One law for both can overstate the life in service many times over.",
                    kind=MODES_DIFFER,
                    remedies=[Note("{option.modes} gives each mode its own.")],
                    first=modes[high.argmin()],
                    second=modes[low.argmax()],
                    stress=Column(covariate.name),
                )
            )
    return notes
