"""Keep the pickles of 0.1 to 0.3 loading: they name each class by the module that held it.

Later pickles name no private module. Whoever moves or renames a class that the
older ones hold adds a row here; the stored fixtures in the tests say when that is needed.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from bathtub_stats._decisions import goals, objectives
from bathtub_stats._fitting.inference.draws import ModelDraws

_PACKAGE = __name__.partition(".")[0]
# Packages that moved whole, with their modules.
_MOVED_PACKAGES = {
    "_ageing": "_distributions.ageing",
    "_averaging": "_answers.averaging",
    "_constructions": "_distributions.constructions",
    "_empirical": "_data.empirical",
    "_inference": "_fitting.inference",
    "_models": "_distributions.catalogue",
    "_numerics": "_common.numerics",
    "_ranking": "_answers.ranking",
    "_reading": "_data.reading",
    "_regression": "_answers.regression",
}
_MODES = ["_answers.modes.fits", "_answers.modes.system"]
# Each other module that is gone, and those that now hold its classes.
_MOVED_MODULES = {
    "_ageing.ensemble": ["_answers.ensemble"],
    "_ageing.useful_life": ["_answers.useful_life"],
    "_answers.failure_modes": _MODES,
    "_analysis": [],
    "_analysis.areas": ["_distributions.ageing.areas"],
    "_analysis.empirical_hazard": ["_data.empirical.hazard"],
    "_analysis.objectives": ["_decisions.objectives"],
    "_analysis.plans": ["_decisions.plans"],
    "_analysis.ranking": ["_answers.ranking.ranking"],
    "_analysis.shape": ["_distributions.ageing.shape"],
    "_analysis.total_time": ["_data.empirical.total_time"],
    "_breakdowns": [],
    "_breakdowns.by_group": ["_answers.groups.compare"],
    "_breakdowns.by_mode": _MODES,
    "_breakdowns.differences": ["_answers.groups.differences"],
    "_choice": [],
    "_choice.average": ["_answers.averaging.average", "_answers.averaging.with_covariates"],
    "_choice.ranking": ["_answers.ranking.ranking"],
    "_fits": [],
    "_fits.failure_modes": _MODES,
    "_fits.weibayes": ["_answers.weibayes"],
    "_fitting.chart": [],
    "_fitting.scipy_model": ["_distributions.scipy_model"],
    "_frozen": ["_distributions.frozen"],
    "_inference.result": ["_answers.fit"],
    "_regression.result": [
        "_answers.regression.fit",
        "_answers.regression.conditional",
        "_answers.regression.assumptions",
    ],
}


class _Discarded:
    """Stands for a class that only the search's caches held. A `Problem` drops those."""

    def __setstate__(self, state: Any) -> None:
        pass


# What now stands for each name that is gone from its module.
_REPLACED: dict[str, Any] = {
    "_decisions.burn_in._clipped": goals._clipped,
    "_decisions.objectives.Age": objectives.Reached,
    "_fitting.chart.Chart": _Discarded,
    "_inference.draws.Group": ModelDraws,
    "_fitting.polish.Summit": _Discarded,
}


def _find(modules: list[str], name: str) -> Any:
    if not name.startswith("__"):
        for module in modules:
            names = vars(import_module(f"{_PACKAGE}.{module}"))
            if name in names:
                return names[name]
    raise AttributeError(name)


def _modules_of_moved_packages() -> dict[str, list[str]]:
    prefix = f"{_PACKAGE}."
    loaded = [name.removeprefix(prefix) for name in sys.modules if name.startswith(prefix)]
    return {
        old + module.removeprefix(new): [module]
        for old, new in _MOVED_PACKAGES.items()
        for module in loaded
        if module == new or module.startswith(f"{new}.")
    }


def register() -> None:
    for old, modules in (_modules_of_moved_packages() | _MOVED_MODULES).items():
        stand_in = ModuleType(f"{_PACKAGE}.{old}")
        vars(stand_in)["__getattr__"] = partial(_find, modules)
        sys.modules[stand_in.__name__] = stand_in
    for old, replacement in _REPLACED.items():
        module, _, name = old.rpartition(".")
        setattr(sys.modules[f"{_PACKAGE}.{module}"], name, replacement)
