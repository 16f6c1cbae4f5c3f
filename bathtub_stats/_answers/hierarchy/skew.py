"""Corrections of the normal law, for a member with few failures.

Such a member's rate can lie far below its mode, but not far above it.

1. The law's centre is lowered, so that it expects as many failures on average as there were.
2. Each draw is kept or mirrored about that centre, with odds in the ratio of the true densities.
   This is the skew-symmetric approximation of Pozza, Durante and Szabo (2026).
3. A draw that is too high at some ages either way is lowered there, to what the likelihood allows.
"""

import numpy as np

from bathtub_stats._common.numerics import Array

from .model import Model, Posterior

_LARGEST_OFFSET = 2.0  # the first step would overshoot past this, and leaves the rest to the second
_LARGEST_MOVE = 60.0  # of a log rate, so that its sinh is finite


class Skew:
    """From the posterior at the mode. The signs are for the one that has the `offsets`."""

    def __init__(self, model: Model, at_mode: Posterior) -> None:
        self.model = model
        roots = self._net(at_mode, at_mode.group_roots)
        traces = np.einsum("gkl,gkl->g", at_mode.information @ roots, roots)
        variances = traces / _expected(at_mode).sum(axis=1)
        self._of_groups = np.clip(variances / 2, 0, _LARGEST_OFFSET)
        self._of_units = np.minimum(at_mode.unit_variances / 2, _LARGEST_OFFSET)

    @property
    def offsets(self) -> Array:
        """The log of each member's mean rate over its rate at the centre."""
        return self._of_groups[self.model.group_of] + self._of_units

    def group_signs(self, posterior: Posterior, moves: Array, thresholds: Array) -> Array:
        """For `moves` by [group, knot, draw]. The `thresholds` are logistic noise."""
        net = self._net(posterior, moves)
        return _signs(net, _expected(posterior), self._of_groups, thresholds)

    def unit_signs(self, posterior: Posterior, moves: Array, thresholds: Array) -> Array:
        """For `moves` by [unit, draw]."""
        expected = _of_units(posterior)[:, None]
        return _signs(moves[:, None], expected, self._of_units, thresholds)[:, 0]

    def _net(self, posterior: Posterior, moves: Array) -> Array:
        """Less the part of a group's move that the levels of its units take back."""
        of_units = _of_units(posterior)
        taken = self.model.by_group(of_units**2 * posterior.unit_variances)
        expected = _expected(posterior)
        totals = expected.sum(axis=1)
        levels = (expected / totals[:, None])[:, None] @ moves
        return moves - (taken / totals)[:, None, None] * levels


def greatest_moves(curves: Array, expected: Array) -> Array:
    """[knot, draw]: of a group's curve from its mean, at which these failures are `expected`.

    The normal law takes the failures to grow as a parabola in the move. They may outgrow that by
    no more than the log density that the law itself gives up there.
    """
    moves = np.maximum(curves - curves.mean(axis=1, keepdims=True), 0)
    given_up = moves**2 / (2 * curves.var(axis=1, keepdims=True) + 1e-30)
    return np.log1p(moves + moves**2 / 2 + given_up / expected[:, None])


def _expected(posterior: Posterior) -> Array:
    """[group, knot]: the failures expected near each knot."""
    return np.maximum(posterior.information.sum(axis=-1), 1e-300)


def _of_units(posterior: Posterior) -> Array:
    return np.maximum(posterior.unit_ties[:, :-1].sum(axis=1), 0)


def _signs(moves: Array, expected: Array, offsets: Array, thresholds: Array) -> Array:
    """The log odds are twice the odd part of the log posterior, whose prior is normal."""
    moves = np.clip(moves, -_LARGEST_MOVE, _LARGEST_MOVE)
    odd_part = expected[:, None] @ (moves - np.exp(-offsets)[:, None, None] * np.sinh(moves))
    return np.where(2 * odd_part > thresholds[:, None], 1.0, -1.0)
