"""A system that has answers among its parts."""

from collections.abc import Callable
from functools import cached_property, reduce
from typing import Any

import numpy as np

from bathtub_stats._answers.answer import Answer, ensemble_of
from bathtub_stats._answers.check import Check, worst_of_checks
from bathtub_stats._answers.ensemble import Ensemble
from bathtub_stats._answers.figures import Figure
from bathtub_stats._answers.support import Support
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.text import Table
from bathtub_stats._distributions.constructions import combining
from bathtub_stats._distributions.constructions.assembly import Assembly, table_of_parts
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._distributions.life import Life, as_life
from bathtub_stats._fitting.inference.draws import DRAWS, Draws, ModelDraws, stacked

from .numbered import Numbered
from .observed import ObservedParts, naming, of_part


class System(Answer, FrozenLifetime):
    """A system of parts, with their uncertainty. Print it for the part that limits its life.

    It is an answer, so intervals, plans, forecasts, the plots and `save` all take it. It also has
    the methods of a frozen distribution, which give the figures of `distribution`. The parts fail
    independently, and are not repaired.

    Attributes
    ----------
    distribution : frozen distribution
        The system's life, if each part has its own best estimate.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub"), over the ages
        at which every part was observed.
    notes : tuple of str
        Those of the parts.
    data : None
        No system was observed. Each part keeps its own data.

    See Also
    --------
    bathtub_stats.series : One of the functions that return it.
    """

    data: Any = None
    _label = "system"
    _order = np.arange(DRAWS)  # each part's draws are taken in its own order

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        FrozenLifetime.__init__(self, self.distribution.dist)

    def _built(self, life_of: Callable[[Answer], Any]) -> Any:
        function, given, options = self._assembly
        lives = [life_of(life) if isinstance(life, Answer) else life for life in given]
        return getattr(combining, function)(lives=lives, **options)

    @cached_property
    def distribution(self) -> FrozenLifetime:
        """The system's life, if each part has its own best estimate."""
        return self._built(lambda answer: answer.distribution)

    @cached_property
    def _typical(self) -> Life:
        return as_life(self._built(lambda answer: answer._typical))

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        family = self._built(lambda answer: Numbered(answer._draws, answer._order))
        numbers = [np.arange(DRAWS)] * family.numargs
        return Draws([ModelDraws(family, stacked([*numbers, 0, 1], DRAWS))])

    def _shares_at(self, age: float) -> list[Array]:
        family: Any
        ((family, params),) = self._draws.by_model
        return family._shares_at(np.float64(age), params[:-2])

    @property
    def _answers(self) -> dict[int, Answer]:
        """By their numbers in the table of parts."""
        leaves = enumerate(self._assembly.leaves, 1)
        return {number: leaf for number, leaf in leaves if isinstance(leaf, Answer)}

    @property
    def _fitted(self) -> FrozenLifetime | None:
        is_fitted = all(answer._fitted is not None for answer in self._answers.values())
        return self.distribution if is_fitted else None

    @cached_property
    def _observed(self) -> ObservedParts:
        return ObservedParts({number: part._observed for number, part in self._answers.items()})

    @cached_property
    def _doubt(self) -> Support:
        leaves = enumerate(self._assembly.leaves, 1)
        return reduce(Support.beside, (naming(n, ensemble_of(leaf).doubt) for n, leaf in leaves))

    @cached_property
    def _ensemble(self) -> Ensemble:
        has_background = all(part._ensemble.has_background for part in self._answers.values())
        return Ensemble(self._draws, self._typical, self._observed, self._doubt, has_background)

    @property
    def _real_rows(self) -> None:
        return None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed of each part, and what its data cannot say."""
        parts = self._answers.items()
        return tuple(of_part(number, note) for number, part in parts for note in part.notes)

    def check(self) -> Check:
        """Compare each part's failures with those that its answer expects.

        Returns
        -------
        Check
            It has the counts `observed` and `expected`, and the `pvalue`. Print it for a table.

        See Also
        --------
        bathtub_stats.plot.check : Draw it.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> from scipy import stats
        >>> device = bs.censored_fit(stats.weibull_min, bs.datasets.aarset())
        >>> bs.parallel([device, device]).check().pvalue < 0.01
        True
        """
        return worst_of_checks([(f"part {n}", part.check()) for n, part in self._answers.items()])

    @quiet
    def _marked(self, figure: Figure, age: float) -> Figure:
        if self._doubt.is_bound:
            return figure._replace(standing="bound")
        return super()._marked(figure, age)

    def _table(self) -> Table:
        table = table_of_parts(self, self._typical)
        ends = {str(n): rounded(part._observed.end, 4) for n, part in self._answers.items()}
        best, interval = self._b_life(10, 0.95).age_cells()
        observed = (
            f"The B10 life is {best} ({interval}). The system counts as observed up to an age of "
            f"{rounded(self._observed.end, 4)}, as far as all its parts are."
        )
        return table._replace(
            header=[*table.header, "data end"],
            rows=[[*row, ends.get(row[0], "")] for row in table.rows],
            align=table.align + ">",
            notes=[*table.notes, observed, *self._doubt.reasons],
        )
