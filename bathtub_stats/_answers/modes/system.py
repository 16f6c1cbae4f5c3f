"""The life of a unit that fails by the first of several independent modes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._common.scipy_internals import split_arguments
from bathtub_stats._distributions.constructions.families import SeriesFamily
from bathtub_stats._distributions.frozen import FrozenLifetime
from bathtub_stats._fitting.model import Model

Mode: TypeAlias = str | int
# Logs of the cumulative hazard. The trapezoid rule on them is exact to rounding for smooth hazards.
_LEVELS = np.arange(-28, 3.7, 0.125)


class OfModes(SeriesFamily):
    def __init__(self, modes: Sequence[Mode], parts: Sequence[Model]) -> None:
        self._modes = list(modes)
        super().__init__(parts)

    def freeze(self, *args: Any, **kwds: Any) -> "SystemLife":
        return SystemLife(self, *args, **kwds)


class SystemLife(FrozenLifetime):
    """The life of a unit that fails by the first of its modes.

    See Also
    --------
    ModeFits : Its `distribution` is one.
    """

    def _arguments(self) -> tuple[list[Array], Array]:
        shapes, _, scale = split_arguments(self.dist, self.args, self.kwds)
        return [np.asarray(shape, dtype=float) for shape in shapes], scale

    @property
    @quiet
    def shares(self) -> dict[Mode, float]:
        """The share of all failures that each mode would cause, if every unit ran to failure."""
        system = self.dist
        shapes = [shape[..., None] for shape in self._arguments()[0]]
        level = np.exp(_LEVELS)
        total = system._total_cumhazard(*shapes)
        cumhazard = np.where(total < np.inf, -np.log1p(-np.expm1(-total) * np.expm1(-level)), level)
        x = np.clip(system._time_at(cumhazard, shapes), 1e-300, 1e300)
        rates = np.clip(np.broadcast_arrays(*system._log_hazards(x, shapes)), -1e300, 1e300)
        shares = special.softmax(rates, axis=0) @ special.softmax(_LEVELS - level)
        return dict(zip(system._modes, shares if shares.ndim > 1 else shares.tolist()))

    def only(self, *modes: Mode) -> "SystemLife":
        """Give the life if these were the only modes.

        Parameters
        ----------
        *modes : str or int
            The names of failure modes.

        Returns
        -------
        SystemLife
            A frozen distribution.

        See Also
        --------
        without : Remove some modes instead.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> by_mode = bs.fit_modes(bs.datasets.device_g())
        >>> round(float(by_mode.distribution.only("wearout").mean()))
        310
        """
        check_modes(modes, self.dist._modes)
        if not modes:
            raise ValueError("No mode is left, so no unit would ever fail. Keep at least one.")
        shapes, scale = self._arguments()
        values = dict(zip(self.dist._domains, shapes))
        rows = map(self.dist._modes.index, modes)
        parts, names = zip(*((self.dist._parts[row], self.dist._names[row]) for row in rows))
        kept = (values[name][()] for part_names in names for name in part_names.values())
        return OfModes(modes, parts).freeze(*kept, scale=scale)

    def without(self, *modes: Mode) -> "SystemLife":
        """Give the life with these modes removed.

        Parameters
        ----------
        *modes : str or int
            The names of failure modes.

        Returns
        -------
        SystemLife
            A frozen distribution.

        See Also
        --------
        only : Keep some modes instead.

        Examples
        --------
        >>> import bathtub_stats as bs
        >>> by_mode = bs.fit_modes(bs.datasets.device_g())
        >>> round(float(by_mode.distribution.without("surge").mean()))
        310
        """
        check_modes(modes, self.dist._modes)
        return self.only(*(mode for mode in self.dist._modes if mode not in modes))


def check_modes(given: Any, known: Sequence[Mode]) -> None:
    if unknown := [mode for mode in given if mode not in known]:
        raise KeyError(f"There is no mode {unknown[0]!r}; the data have {list(known)}.")
