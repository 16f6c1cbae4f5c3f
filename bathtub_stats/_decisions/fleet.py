"""The units that a forecast is for, and the life that each has."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._answers.answer import lives_of
from .._answers.ensemble import Ensemble
from .._answers.seen import Support
from .._breakdowns.by_group import BORROWED, Groups, group_labels
from .._data.columns import as_counts, as_times, check_aligned, check_lengths, reject
from .._inference.draws import Draws, Group
from .._numerics import Array
from .._regression.conditional import WithCovariates

_THIN = 10  # of the draws, one in so many gives each row's risk where there is no one best life
_ROWS_AT_ONCE = 2000


class Part(NamedTuple):
    """Some rows of a fleet. The functions take rows, their ages, and how long each will run."""

    rows: Array
    risks: Callable[[Array, Array, Array], Array]
    chances: Callable[[Array, Array, Array], Array]  # with a last axis for the draws
    support: Callable[[Array, Array, Array, Array], Support]  # of rows, two ages and the units
    lives: Ensemble | None = None


def fleet_of(
    life: Any,
    ages: ArrayLike | None,
    counts: ArrayLike | None,
    conditions: Any,
    starts: ArrayLike | None,
) -> tuple[Array, Array, Array, list[Part]]:
    """Each row's age, its running units and its time of entering service; and the parts."""
    has_conditions = isinstance(life, WithCovariates | Groups)
    if ages is not None:
        check_aligned(ages=ages, counts=counts, starts=starts)
        now = as_times(np.atleast_1d(ages) if np.isscalar(ages) else ages, "ages")
        units = np.ones(now.size) if counts is None else as_counts(counts, "counts")
        check_lengths(ages=now, counts=units)
        rows = np.arange(now.size)
    elif counts is not None or conditions is not None:
        raise ValueError(
            "counts and conditions need ages, one for each row. New units have the age 0."
        )
    elif has_conditions or getattr(life, "_own_units", False):
        running = ~life.data.failed & (life.data._units > 0)
        now, units, rows = life.data.lower, life.data.counts * running, np.flatnonzero(running)
    else:
        raise ValueError("This life has no running units of its own. Give their ages=.")
    if not units.sum():
        raise ValueError("There are no running units to forecast. Give their ages= and counts=.")
    delays = np.zeros(now.size) if starts is None else as_times(starts, "starts")
    delays = np.resize(delays, now.size) if np.isscalar(starts) else delays
    check_lengths(ages=now, starts=delays)
    if ages is not None and has_conditions == (conditions is None):
        raise ValueError(
            "Each row of ages needs its covariates or its group. Give them with conditions=."
            if has_conditions
            else "This life is the same under all conditions. Leave out conditions=."
        )
    if isinstance(life, WithCovariates):
        design = life._problem.design
        x = life._problem.x if ages is None else design.matrix(design.columns(conditions, now.size))
        return now, units, delays, [_under_conditions(life, rows, x)]
    if not isinstance(life, Groups):
        return now, units, delays, [_with_one_life(life, rows)]
    labels = life._labels if ages is None else group_labels(conditions, now.size, missing=True)
    # A group that has not yet run, and one with no label, have the life of all the groups together.
    number = dict.fromkeys([*life._labels, None], len(life)) | dict(zip(life, range(len(life))))
    numbers = np.array([number.get(label, -1) for label in labels])
    reject(numbers < 0, "there is no group {!r}. Correct the label.", labels)
    parts = []
    for n, answer in enumerate([*life.values(), life.pooled]):
        part = _with_one_life(answer, rows[numbers[rows] == n])
        if answer.weights.get(BORROWED, 0) > 0.5:  # the others' ages back a borrowed shape
            part = part._replace(support=_with_one_life(life.pooled, part.rows).support)
        parts.append(part)
    return now, units, delays, parts


def _with_one_life(life: Any, rows: Array) -> Part:
    lives = lives_of(life)
    return Part(
        rows,
        lambda _, age, length: -np.expm1(-lives.typical.gained(age, length)),
        lambda _, age, length: -np.expm1(-lives.gained(age, length)),
        lambda _, since, until, units: lives.support(since, until, "this forecast", units),
        lives,
    )


def _under_conditions(fit: WithCovariates, rows: Array, x: Array) -> Part:
    (model, params), drawn = fit._best, fit._drawn
    best = (
        [Group(model, params[:, None])] if fit._has_estimate else Draws(drawn).thinned(_THIN).groups
    )

    def risks(rows: Array, age: Array, length: Array) -> Array:
        blocks = (
            slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows.size, _ROWS_AT_ONCE)
        )
        gains = (fit._gained(x[rows[b]], age[b], length[b], list(best)) for b in blocks)
        return np.concatenate([-np.expm1(-gain).mean(axis=1) for gain in gains])

    return Part(
        rows,
        risks,
        lambda rows, age, length: -np.expm1(-fit._gained(x[rows], age, length, drawn)),
        lambda rows, since, until, units: fit._support(x[rows], since, until, units),
    )
