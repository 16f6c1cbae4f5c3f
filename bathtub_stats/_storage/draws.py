"""What a result would otherwise draw or tabulate again, when it is first needed.

With these in its record, no later change to a sampler, a grid or a constant moves its figures.
Records that were written before 0.6 lack them.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from bathtub_stats._answers.averaging.unobserved import Unobserved
from bathtub_stats._common.numerics import Array, quiet
from bathtub_stats._fitting.inference.draws import DRAWS

from .fields import Stored, increasing, numbers
from .models import checked_parameters


def _orders(name: str, stored: Any, *shape: int) -> Array:
    orders = numbers(name, stored, (*shape, DRAWS), finite=True).astype(int)
    if np.any(np.sort(orders) != np.arange(DRAWS)):
        raise ValueError(f"its {name} does not have each draw once")
    return orders


@quiet
def write_draws(result: Any) -> Stored:
    stored: Stored = {}
    if hasattr(type(result), "_parameter_draws"):
        with suppress(ValueError):  # a degenerate fit has none
            stored["parameter_draws"] = result._parameter_draws
    if hasattr(type(result), "_pairings"):
        stored["pairings"] = result._pairings
    if hasattr(type(result), "_unobserved"):
        stored["unobserved"] = result._unobserved._asdict()
    if hasattr(type(result), "_best_levels"):
        stored["table"] = dict(zip(["ages", "log_hazards", "failed"], result._best_levels))
    if not result._among_modes:
        stored["order"] = result._order
    return stored


def with_draws(result: Any, stored: Stored) -> Any:
    """The result, with whichever of those its record has."""
    kept = vars(result)
    if "parameter_draws" in stored:
        shape = len(result._found.values), DRAWS
        params = numbers("parameter_draws", stored["parameter_draws"], shape)
        kept["_parameter_draws"] = checked_parameters(result._found.problem.model, params)
    if "pairings" in stored:
        kept["_pairings"] = _orders("pairings", stored["pairings"], len(result))
    if "unobserved" in stored:
        shapes = {"backgrounds": (DRAWS,), "weak": (DRAWS,)}
        kept["_unobserved"] = Unobserved(
            *(
                numbers(n, stored["unobserved"][n], shapes.get(n, ()), True)
                for n in Unobserved._fields
            )
        )
    if "table" in stored:
        kept["_ages"] = ages = increasing("ages", stored["table"]["ages"])
        columns = (numbers(n, stored["table"][n], ages.shape) for n in ("log_hazards", "failed"))
        kept["_best_levels"] = ages, *columns
    if "order" in stored:
        kept["_order"] = _orders("order", stored["order"])
    return result
