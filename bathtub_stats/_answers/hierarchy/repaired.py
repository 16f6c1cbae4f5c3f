"""The common hazard of members whose repairs are imperfect."""

import numpy as np

from bathtub_stats._answers.restoration import Restoring
from bathtub_stats._common.numerics import BLOCK, Array
from bathtub_stats._data.counting import failures_in, units_of
from bathtub_stats._data.effective_age import Clock, Reader
from bathtub_stats._distributions.constructions.families import Proportional
from bathtub_stats._fitting.inference.draws import ModelDraws

from .departures import Departures
from .model import Members, broken_line


def at_members_level(
    by_model: list[ModelDraws],
    restoring: Restoring,
    members: Members,
    departures: Departures,
    rng: np.random.Generator,
) -> list[ModelDraws]:
    """Each draw keeps its shape and its q, and its level is drawn again, given the departures.

    It was that of all possible units, whose doubt the departures hold too.
    """
    aged = restoring.aged
    lines = broken_line(departures.knots, (aged.entry + aged.lower) / 2)
    ratios = np.exp(np.sum(lines * departures.typical[members.groups], axis=1))
    if members.units is not None:
        ratios *= departures.unit_ratios(members.group_of).mean(axis=-1)[members.units]
    clock = Clock(restoring.log._unrounded(), None)
    q, kijima = (np.reshape(part, (-1, 1)) for part in restoring.drawn)
    step = max(1, BLOCK // ratios.size)

    def expected(drawn: ModelDraws, first: int) -> Array:
        own = slice(first, first + drawn.params.shape[1])
        read = Reader(clock, np.empty(0), q[own], kijima[own])
        gains = drawn.cumhazard(read("lower").T) - drawn.cumhazard(read("entry").T)
        return units_of(aged) * ratios @ gains

    levelled = []
    first = 0
    for model, params in by_model:
        starts = range(0, params.shape[1], step)
        totals = [expected(ModelDraws(model, params[:, n : n + step]), first + n) for n in starts]
        factors = rng.gamma(failures_in(aged), size=params.shape[1]) / np.hstack(totals)
        levelled.append(ModelDraws(Proportional(model), np.insert(params, -2, factors, axis=0)))
        first += params.shape[1]
    return levelled
