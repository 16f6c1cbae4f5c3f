"""All that the fitting engine asks of a distribution."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from bathtub_stats._common.arguments import number_in
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.numerics.domain import POSITIVE, REAL, Domain
from bathtub_stats._data.life_data import LifeData

from .parameter_map import ParameterMap


class Spike(NamedTuple):
    """Where a model's likelihood is unbounded, when its scale and one of `shapes` are free."""

    at: Literal["first", "last", "any"]
    shapes: tuple[str, ...]


class Solution(NamedTuple):
    """An interior maximum found by a model's own shortcut."""

    values: tuple[float, ...]  # of the free parameters
    loglik: float
    cov_root: Array  # the covariance is cov_root @ cov_root.T


class Model:
    """A family of distributions in scipy's standard form, x = (t - loc) / scale.

    The names start with an underscore because the package's distributions inherit them.
    """

    name: str
    _domains: dict[str, Domain]  # the shapes, in order

    if TYPE_CHECKING:

        def _log_density(self, x: Array, shapes: Sequence[Array]) -> Array:
            """The log density at any x, inside the support or not."""

        def _log_survival(self, x: Array, shapes: Sequence[Array]) -> Array:
            """The log survival at any x, accurate near 0 too."""

        def _log_rate(self, x: Array, shapes: Sequence[Array]) -> Array:
            """The log hazard at any x."""

        def _time_at(self, cumhazard: Array, shapes: Sequence[Array]) -> Array:
            """The inverse of the cumulative hazard, for any argument."""

        def _argcheck(self, *shapes: Any, **named: Any) -> Array: ...

        def _explore(self, pick: ParameterMap) -> None:
            """Pick every shape and the scale: this gives the search its starts and its axes."""

        def freeze(self, *args: Any, **kwds: Any) -> Any: ...

    # The rest is optional.

    _holds_scale = False  # published without a time scale
    _scales_in_shapes = False  # it holds `scale` only because its shapes include the time scales
    _starts_at_loc = True  # no life is shorter than loc
    _start_multiple = 1  # more where `_explore` knows little of the model
    _effort = 1.0  # above 1 for a rugged likelihood; below 1 for a smooth one; 0 for a single peak
    _coefficients = 0  # the leading shapes that are a regression's
    _cost = 1.0  # of its formulas, beside a few powers and logs
    _spike: Spike | None = None
    # Two components that can swap labels, each named by its coordinates; fits order them by
    # the first. A third group holds mixing weights, which a swap turns into their complements.
    _exchangeable: tuple[tuple[str, ...], ...] = ()
    # The coordinates, if any, that place a corner or a step of the hazard among the failures.
    _breakpoints: tuple[str, ...] = ()
    # A component that can be narrow anywhere, by its coordinates: the log odds of its share, the
    # log of its Weibull slope, and the log of its place as a fraction of the last time.
    _narrow: tuple[str, ...] = ()
    # (times, survival) -> the shapes and the scale that a probability plot gives.
    _plot_estimate: Callable[..., tuple[float, ...]] | None = None
    # For a law that is a straight line on its own paper: the slope of log time -> the shapes.
    _shapes_of_slope: Callable[[float], tuple[float, ...]] | None = None

    @property
    def _depends_on_unit(self) -> bool:
        """Whether the default fit changes with the time unit."""
        return self._needs_scale

    @property
    def _needs_scale(self) -> bool:
        """Whether its scale is held only because its authors gave it none."""
        return self._holds_scale and not self._scales_in_shapes

    def _solve(self, data: LifeData, held: dict[str, float]) -> Solution | None:
        """A shortcut to the maximum likelihood, where the model has one for these data."""
        return None

    def _objection(self, shapes: Sequence[Array]) -> str | None:
        """Why a fit may go wrong, judged from the search's starts. It raises if one must."""
        return None

    def _pivots(self, times: Array, removed: Array, held: dict[str, float]) -> Any:
        """Exact inference from a progressive Type-II sample, where the model has it."""
        return None

    def _published(self, params: dict[str, Array]) -> dict[str, Array]:
        """The parameters as the model's authors wrote them."""
        return params


def parameter_domains(model: Model) -> dict[str, Domain]:
    return {**model._domains, "loc": REAL, "scale": POSITIVE}


def held_parameters(
    model: Model, fixed: Mapping[str, float], free: str | Iterable[str]
) -> dict[str, float]:
    free = [free] if isinstance(free, str) else list(free)
    domains = parameter_domains(model)
    fixed = dict(fixed)  # a pandas Series iterates over its values
    for name in [*fixed, *free]:
        if name not in domains:
            raise ValueError(
                f"{model.name} has no parameter {name!r}; it has {', '.join(domains)}."
            )
        if name in fixed and name in free:
            raise ValueError(f"{name} is both fixed and free. Name it in only one of them.")
    defaults = {"loc": 0.0, "scale": 1.0} if model._holds_scale else {"loc": 0.0}
    held = {name: value for name, value in defaults.items() if name not in free}
    return held | checked_values(model, fixed)


def checked_values(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    domains = parameter_domains(model)
    return {n: number_in(f"{n} of {model.name}", v, domains[n]) for n, v in values.items()}
