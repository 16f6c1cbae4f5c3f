"""A pickle holds records, and names only one thing of this package: `bathtub_stats._restore`.

The kinds and keys of those records are a stored format, as those of `save` are. Private code is
free to move. What has no record, such as a user's subclass, is pickled in Python's usual way.
"""

import copyreg
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from bathtub_stats._answers.averaging.with_covariates import (
    AverageAtConditions,
    AverageUnderProfile,
)
from bathtub_stats._answers.check import Check
from bathtub_stats._answers.fit import Published
from bathtub_stats._answers.groups.differences import Difference
from bathtub_stats._answers.hierarchy.member import Member
from bathtub_stats._answers.modes.system import SystemLife
from bathtub_stats._answers.regression.assumptions import LikelihoodRatioTest
from bathtub_stats._answers.regression.conditional import Conditional, Unbounded
from bathtub_stats._answers.systems.system import System
from bathtub_stats._answers.useful_life import UsefulLife
from bathtub_stats._common.numerics import quiet
from bathtub_stats._common.scipy_internals import seed_of
from bathtub_stats._data.empirical.hazard import SmoothedHazard, UShapedHazard
from bathtub_stats._data.empirical.mean_cumulative import MeanCumulative
from bathtub_stats._data.empirical.total_time import TTTCurve, TTTTest
from bathtub_stats._data.empirical.turnbull import SurvivalEstimate
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._data.stress_profile import StressProfile
from bathtub_stats._decisions.burn_in_plan import BurnIn
from bathtub_stats._decisions.demonstration import DemonstrationPlan
from bathtub_stats._decisions.forecast_result import Forecast
from bathtub_stats._decisions.plans import Curve, Plan
from bathtub_stats._decisions.replacement_plans import Maintenance, Replacement
from bathtub_stats._distributions.ageing.shape import HazardShape
from bathtub_stats._distributions.base import Lifetime
from bathtub_stats._distributions.constructions.assembly import Assembly, KnownSystem
from bathtub_stats._distributions.frozen import FrozenLifetime, FrozenScipy, twin_of
from bathtub_stats._distributions.scipy_model import ScipyModel
from bathtub_stats._fitting.inference.goodness import GoodnessOfFit
from bathtub_stats._fitting.inference.intervals import ConfidenceInterval
from bathtub_stats._fitting.model import Model

from . import results
from .data import trusted_data, write_data
from .fields import Stored, plain
from .kinds import TYPES
from .models import read_model, write_model
from .old_plans import old_objective

_PACKAGE = __name__.partition(".")[0]
# The results whose record is their fields.
_VALUES: dict[str, Any] = {
    "burn-in": BurnIn,
    "check": Check,
    "curve": Curve,
    "demonstration plan": DemonstrationPlan,
    "difference": Difference,
    "forecast": Forecast,
    "goodness of fit": GoodnessOfFit,
    "hazard shape": HazardShape,
    "interval": ConfidenceInterval,
    "likelihood-ratio test": LikelihoodRatioTest,
    "maintenance": Maintenance,
    "mean cumulative function": MeanCumulative,
    "published parameters": Published,
    "replacement": Replacement,
    "smoothed hazard": SmoothedHazard,
    "stress profile": StressProfile,
    "survival estimate": SurvivalEstimate,
    "ttt curve": TTTCurve,
    "ttt test": TTTTest,
    "u-shaped hazard": UShapedHazard,
    "useful life": UsefulLife,
}

Record = tuple[str, Stored]


def _of_value(kind: str, value: Any) -> Record:
    if isinstance(value, tuple):
        return kind, dict(zip(_VALUES[kind]._fields, value))
    if isinstance(value, Plan) and value._inputs is None:
        return kind, dict(vars(value))  # from an older pickle: it cannot make its curve again
    return kind, {name: getattr(value, name) for name in value.__dataclass_fields__}


def _to_value(cls: Any, record: Stored) -> Any:
    if issubclass(cls, tuple):
        return cls(**record)
    value = cls.__new__(cls)
    if not isinstance(value, Plan):
        vars(value).update(record)
        return value
    value.__setstate__(record)
    if value.saving is None and value._inputs is not None:
        vars(value)["_objective"] = partial(old_objective, value)
    return value


def _of_result(result: Any) -> Record:
    kind, record = results.write(result)
    return kind, plain(record)


def _of_system(system: System) -> Record:
    """Pickle itself keeps the parts that are one object as one, and takes any kind of law."""
    return "assembly", system._assembly._asdict()


def _of_data(data: LifeData) -> Record:
    return "rows", plain(write_data(data))


def _of_family(model: Any) -> Record | None:
    if isinstance(model, Lifetime) and seed_of(model) is not None:
        return None
    written = write_model(model)
    record: Stored
    if written is not model:
        record = {"model": plain(written)}
    elif isinstance(model, ScipyModel):
        record = {"scipy": model.dist}
    elif getattr(model, "_call", None):
        record = model._call._asdict()
    else:
        return None
    if not hasattr(model, "dist"):  # or else the random state is that of scipy's distribution
        record["random_state"] = model.random_state
    return "family", record


def _to_family(record: Stored) -> Model:
    if "scipy" in record:
        return ScipyModel(record["scipy"])
    if "model" in record:
        model = read_model(record["model"])
    else:
        builder = getattr(sys.modules[_PACKAGE], record["function"])
        built = builder(*record["args"], **record["kwargs"])
        model = getattr(built, "dist", built)
    if "random_state" not in record:
        return model
    twin = twin_of(model)
    twin.random_state = record["random_state"]
    return twin


def _of_frozen(life: FrozenLifetime) -> Record:
    model = plain(write_model(life._model))
    return "frozen", dict(
        model=model, args=life.args, kwds=life.kwds, random_state=life.random_state
    )


def _to_frozen(record: Stored) -> FrozenLifetime:
    life = read_model(record["model"]).freeze(*record["args"], **record["kwds"])
    life.random_state = record["random_state"]
    return life


_READERS: dict[str, Callable[[Stored], Any]] = {
    "rows": trusted_data,
    "family": _to_family,
    "frozen": _to_frozen,
    "assembly": lambda record: System(Assembly(**record)),
    **{kind: partial(_to_value, cls) for kind, cls in _VALUES.items()},
}


@quiet
def _restore(kind: str, record: Stored) -> Any:
    return _READERS[kind](record) if kind in _READERS else results.read(kind, record)


_restore.__module__ = _PACKAGE


def _reduce(to_record: Callable[[Any], Record | None], value: Any) -> Any:
    record = to_record(value)
    return object.__reduce_ex__(value, 2) if record is None else (_restore, record)


def _subclasses(cls: Any) -> list[type]:
    return [cls, *(below for child in cls.__subclasses__() for below in _subclasses(child))]


def register() -> None:
    """Call it before any code of the user's can have made a subclass."""
    parts = AverageAtConditions, AverageUnderProfile, Conditional, Unbounded, Member
    writers: dict[type, Callable[[Any], Record | None]] = {
        **dict.fromkeys([*TYPES, *parts], _of_result),
        LifeData: _of_data,
        **dict.fromkeys([*_subclasses(Lifetime), ScipyModel], _of_family),
        **dict.fromkeys([FrozenLifetime, FrozenScipy, KnownSystem, SystemLife], _of_frozen),
        System: _of_system,
        **{cls: partial(_of_value, kind) for kind, cls in _VALUES.items()},
    }
    for cls, to_record in writers.items():
        copyreg.pickle(cls, partial(_reduce, to_record))
