"""A last correction of each group's curve, against the common hazard as it was finally fitted.

The departures were estimated beside a broken line, which the average of the models then replaces.
Inside a wide interval the two can differ freely. A group whose departure changes much there would
then no longer fit its own data.
"""

import numpy as np

from bathtub_stats._common.numerics import Array

from .departures import Departures
from .model import LONGEST_STEP, MOST_STEPS

_CONVERGED = 0.01  # of the longest move of a log rate
# A group's correction is shrunk to nothing unless its chi-squared is beyond what chance gives, so
# that it keeps what the formulas add to its accuracy.
_CHANCE_PER_FREEDOM = 2.0
_CHANCE_MARGIN = 4.0


def corrections(departures: Departures, cumhazard: Array) -> Array:
    """[group, knot], given the common `cumhazard` at the cells' edges.

    Under its prior, each curve moves until its score is again what it was beside the broken line.
    """
    model = departures.model
    rates = np.diff(cumhazard) / np.diff(model.edges)
    changes = np.clip(np.nan_to_num(np.log(rates)) - departures.common_log_rates, -30, 30)
    target = model.scores(model.cells.slopes(departures.log_rates))
    root = model.root_of(departures.recipe.spreads.medians)
    white = np.zeros(departures.typical.shape)
    pulls = []
    for _ in range(MOST_STEPS):
        moves = (white @ root @ model.basis.T)[model.group_of]
        slopes = model.cells.slopes(departures.log_rates + changes + moves)
        pulls.append((model.scores(slopes) - target) @ root - white)
        values, axes = np.linalg.eigh(root @ model.information(slopes)[0] @ root)
        values = np.abs(values)
        steps = np.einsum(
            "gkl,gl->gk", axes, np.einsum("gk,gkl->gl", pulls[-1], axes) / (1 + values)
        )
        longest = np.abs(steps @ root @ model.basis.T).max(axis=1, keepdims=True)
        white += steps / np.maximum(longest / LONGEST_STEP, 1)
        if longest.max() < _CONVERGED:
            break
    squares = np.sum(white * pulls[0], axis=1)
    by_chance = _CHANCE_PER_FREEDOM * np.sum(values / (1 + values), axis=1) + _CHANCE_MARGIN
    return (1 - by_chance / np.maximum(squares, by_chance))[:, None] * (white @ root)
