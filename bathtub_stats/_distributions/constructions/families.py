"""Families made of other families: in series, mixed, or with units that never fail."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import NON_NEGATIVE, POSITIVE, UNIT, Domain
from bathtub_stats._common.numerics.special import log1mexp
from bathtub_stats._distributions import mixing
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.plain import Plain
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.model import Model, Spike
from bathtub_stats._fitting.parameter_map import ParameterMap

from .built import Built
from .parts import InSeries, Mixed, OfParts, Redundant

SHARE = Domain(0.0, 1.0, (False, True))


def lifetime_model(family: Any) -> Model:
    model = as_model(family)
    if not model._starts_at_loc:
        raise ValueError(f"{model.name} can be negative, so it is no lifetime. Use one from 0 up.")
    return model


class Derived(Built):
    """A family whose `parts` are all that it needs to be built again, as `load` does."""

    kind: str

    def __init__(
        self, parts: Sequence[Model], domains: dict[str, Domain], support: Domain = POSITIVE
    ) -> None:
        self._parts = list(parts)
        self._error = max(getattr(part, "_error", 1e-10) for part in parts)
        self._horizon = min(getattr(part, "_horizon", 1e5) for part in parts)
        self._start_multiple = max(part._start_multiple for part in parts)
        name = f"{self.kind}({', '.join(part.name for part in parts)})"
        super().__init__(name, support, domains=domains)

    def _total_cumhazard(self, *shapes: Array) -> Array:
        return self._cumhazard(np.float64(self._range.high), *shapes)

    def _final_hazard(self, *shapes: Array) -> Array:
        return np.exp(self._log_hazard(np.float64(self._range.high), *shapes))


class _Several(Derived, OfParts):
    """Each part's shapes and scale are shapes here, numbered; the common `scale` is held at 1."""

    _holds_scale = _scales_in_shapes = True
    _effort = 2.0

    def __init__(self, parts: Sequence[Model], extra: dict[str, Domain]) -> None:
        self._names = []
        domains = dict(extra)
        for number, part in enumerate(parts, 1):
            added = part._domains | ({} if part._holds_scale else {"scale": POSITIVE})
            self._names.append({name: f"{name}_{number}" for name in added})
            domains |= {f"{name}_{number}": domain for name, domain in added.items()}
        super().__init__(parts, domains)
        self._twins = len(parts) == 2 and parts[0].name == parts[1].name and bool(self._names[0])

    @property
    def _depends_on_unit(self) -> bool:
        return any(part._depends_on_unit for part in self._parts)

    def _split(self, shapes: Sequence[Array]) -> list[tuple[Model, list[Array], Array]]:
        """Each part, with its shapes and its scale."""
        values = dict(zip(self._domains, shapes))
        return [
            (
                part,
                [values[names[n]] for n in part._domains],
                values.get(names.get("scale", ""), 1.0),
            )
            for part, names in zip(self._parts, self._names)
        ]

    def _cumhazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        return [
            -part._log_survival(x / scale, part_shapes)
            for part, part_shapes, scale in self._split(shapes)
        ]

    def _log_hazards(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        parts = self._split(shapes)
        return [
            part._log_rate(x / scale, part_shapes) - np.log(scale)
            for part, part_shapes, scale in parts
        ]

    def _log_densities(self, x: Array, shapes: Sequence[Array]) -> list[Array]:
        parts = self._split(shapes)
        return [
            part._log_density(x / scale, part_shapes) - np.log(scale)
            for part, part_shapes, scale in parts
        ]

    def _consistent(self, *shapes: Array) -> Array:
        return reduce(
            np.logical_and,
            (part._argcheck(*part_shapes) for part, part_shapes, _ in self._split(shapes)),
        )

    def _corners(self, *shapes: Array) -> tuple[float, ...]:
        return tuple(
            x * scale
            for part, part_shapes, scale in self._split(shapes)
            if isinstance(part, Lifetime)
            for x in (*part._corners(*part_shapes), part._range.high)
            if x < np.inf
        )

    def _explore_parts(self, pick: ParameterMap, located: bool) -> None:
        # With the common scale held at another value, the parts see the times in that unit.
        pick.last = pick.last / pick.set("scale", pick.size("scale", 0.5, 2))
        for index, (part, names) in enumerate(zip(self._parts, self._names)):
            gentle = self._twins and not index and not located
            pick.part(part._explore, names, steep=not gentle, located=located)


class SeriesFamily(_Several, InSeries):
    kind = "series"

    def __init__(self, parts: Sequence[Model]) -> None:
        super().__init__(parts, {})
        shaped = [names[n] for part, names in zip(parts, self._names) for n in part._domains]
        if len(parts) > 1 and shaped:
            self._spike = Spike("last", tuple(shaped))
        if self._twins:
            self._exchangeable = tuple(tuple(names.values()) for names in self._names)

    def _explore(self, pick: ParameterMap) -> None:
        self._explore_parts(pick, located=False)


class RedundantFamily(_Several, Redundant):
    kind = "redundant"

    def __init__(self, parts: Sequence[Model], spares: int) -> None:
        self._spares = spares
        super().__init__(parts, {})

    def _explore(self, pick: ParameterMap) -> None:
        self._explore_parts(pick, located=True)


class MixtureFamily(_Several, Mixed):
    """The shapes start with the share of each part but the last, unless `weights` fixes them."""

    kind = "mixture"
    _effort = 3.0

    def __init__(self, parts: Sequence[Model], weights: Sequence[float] | None = None) -> None:
        self._fixed_weights = weights
        self._shares = [] if weights else [f"share_{n}" for n in range(1, len(parts))]
        # A part's own `share`, if it is defective, is numbered in the same way.
        if any("share" in part._domains for part in parts):
            self._shares = [name.replace("share", "weight") for name in self._shares]
        super().__init__(parts, dict.fromkeys(self._shares, UNIT))
        shaped = [names[n] for part, names in zip(parts, self._names) for n in part._domains]
        if len(parts) > 1 and shaped:
            self._spike = Spike("any", tuple(shaped))
        if self._twins and self._shares:
            by_scale = (tuple(reversed(names.values())) for names in self._names)
            self._exchangeable = (*by_scale, tuple(self._shares))
        if len(self._shares) == 1 and isinstance(parts[0], Plain) and parts[0]._domains:
            self._narrow = (*self._shares, *self._names[0].values())
            if self._twins:
                self._effort = 0.4  # the scan for clusters then serves both parts

    def _proportions(self, shapes: Sequence[Array]) -> Sequence[Array]:
        shares = shapes[: len(self._shares)]
        return self._fixed_weights or [*shares, 1 - sum(shares)]

    def _consistent(self, *shapes: Array) -> Array:
        return super()._consistent(*shapes) & (self._proportions(shapes)[-1] >= 0)

    def _explore(self, pick: ParameterMap) -> None:
        left = 1.0
        for name in self._shares:
            left = left - pick.share(name, of=left)
        self._explore_parts(pick, located=True)


class _Extended(Derived):
    """One family with one more shape, which comes last."""

    def __init__(self, part: Model, name: str, domain: Domain, support: Domain) -> None:
        if name in part._domains:
            raise ValueError(f"{part.name} already has a shape named {name}.")
        self._part = part
        self._effort = part._effort
        self._holds_scale = part._holds_scale
        self._scales_in_shapes = part._scales_in_shapes
        self._exchangeable = part._exchangeable
        self._breakpoints = part._breakpoints
        super().__init__([part], part._domains | {name: domain}, support)

    def _consistent(self, *shapes: Array) -> Array:
        return self._part._argcheck(*shapes[:-1])

    def _corners(self, *shapes: Array) -> tuple[float, ...]:
        part = self._part
        if not isinstance(part, Lifetime):
            return ()
        return tuple(x for x in (*part._corners(*shapes[:-1]), part._range.high) if x < self.b)


def weak_cumhazard(share: Array, cumhazard: Array) -> Array:
    """Of all the units, when only a `share` of them has this `cumhazard` and the rest none."""
    return mixing.cumhazard((share, 1 - share), (cumhazard, 0.0))


class Defective(_Extended):
    kind = "defective"

    def __init__(self, part: Model) -> None:
        super().__init__(part, "share", SHARE, POSITIVE)
        self._effort = max(part._effort, 0.3)

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return weak_cumhazard(shapes[-1], -self._part._log_survival(x, shapes[:-1]))

    def _log_pdf(self, x: Array, *shapes: Array) -> Array:
        return np.log(shapes[-1]) + self._part._log_density(x, shapes[:-1])

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        *part_shapes, share = shapes
        weak = self._log_pdf(x, *shapes) + self._cumhazard(x, *shapes)
        return np.where(share < 1, weak, self._part._log_rate(x, part_shapes))

    def _inverse_cumhazard(self, cumhazard: Array, *shapes: Array) -> Array:
        *part_shapes, share = shapes
        of_weak = -log1mexp(np.maximum(np.log(share) - log1mexp(cumhazard), 0))
        return self._part._time_at(np.where(share < 1, of_weak, cumhazard), part_shapes)

    def _explore(self, pick: ParameterMap) -> None:
        pick.share("share")
        names = {name: name for name in (*self._part._domains, "scale")}
        pick.part(self._part._explore, names, located=True)


class Proportional(_Extended):
    """A family with its hazard multiplied by `hazard_ratio`."""

    kind = "proportional"

    def __init__(self, part: Model) -> None:
        super().__init__(part, "hazard_ratio", POSITIVE, getattr(part, "_range", POSITIVE))

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return -shapes[-1] * self._part._log_survival(x, shapes[:-1])

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return np.log(shapes[-1]) + self._part._log_rate(x, shapes[:-1])

    def _inverse_cumhazard(self, cumhazard: Array, *shapes: Array) -> Array:
        return self._part._time_at(cumhazard / shapes[-1], shapes[:-1])


class Scaled(Derived):
    """A family that was published without a time scale, with one."""

    kind = "scaled"

    def __init__(self, part: Model) -> None:
        self._part = part
        super().__init__([part], dict(part._domains), getattr(part, "_range", POSITIVE))

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        return -self._part._log_survival(x, shapes)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        return self._part._log_rate(x, shapes)


def defective(family: Any) -> Lifetime:
    """Build the family in which only a share of the units can fail.

    This is the limited failure population, or cure model. It has the shapes of `family` and then
    `share`, in (0, 1], and its cdf is ``share * F``. The other units never fail, so the mean is
    inf, as are the quantiles above `share` and those units' random lives.

    Parameters
    ----------
    family : scipy.stats.rv_continuous
        The life of the units that can fail.

    Returns
    -------
    Lifetime
        A family that can be fitted.

    See Also
    --------
    mixture : A second population that also fails.

    References
    ----------
    .. [1] J. W. Boag, "Maximum likelihood estimates of the proportion of patients cured by cancer
       therapy", Journal of the Royal Statistical Society B, 11, 1949.
    .. [2] W. Q. Meeker, "Limited failure population life tests: application to integrated circuit
       reliability", Technometrics, 29, 51-65, 1987.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> from scipy import stats
    >>> data = bs.LifeData.type1([1, 2, 4, 7, 12, 25, 60], n=500, end=1000)
    >>> fit = bs.censored_fit(bs.defective(stats.weibull_min), data)
    >>> round(fit.params["share"], 5), float(fit.distribution.mean())
    (0.014, inf)
    """
    if hasattr(family, "kwds"):
        raise TypeError("defective takes a family. Freeze what it gives, with share= added.")
    return Defective(lifetime_model(family))


class Stepwise(Derived):
    """A family with its hazard multiplied by one ratio between two ages, and by others outside."""

    kind = "stepwise"

    def __init__(self, part: Model) -> None:
        self._part = part
        added = dict.fromkeys(["ratio_before", "hazard_ratio", "ratio_after"], POSITIVE)
        added |= dict.fromkeys(["ratio_from", "ratio_to"], NON_NEGATIVE)
        super().__init__([part], part._domains | added)

    def _cumhazard(self, x: Array, *shapes: Array) -> Array:
        *part_shapes, before, within, after, start, end = shapes

        def plain(age: Array) -> Array:
            return np.minimum(-self._part._log_survival(age, part_shapes), 1e200)

        at_x = plain(x)
        at_start = np.minimum(at_x, plain(start))
        at_end = np.minimum(at_x, plain(end))
        return before * at_start + within * (at_end - at_start) + after * (at_x - at_end)

    def _log_hazard(self, x: Array, *shapes: Array) -> Array:
        *part_shapes, before, within, after, start, end = shapes
        ratio = np.where(x < start, before, np.where(x > end, after, within))
        return np.log(ratio) + self._part._log_rate(x, part_shapes)
