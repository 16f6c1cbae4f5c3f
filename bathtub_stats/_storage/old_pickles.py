"""Keep the pickles of 0.1 to 0.3 loading: they name each class by the module that held it.

Later pickles name no private module. Whoever moves or renames a class that the
older ones hold adds a row here; the stored fixtures in the tests say when that is needed.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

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
    "_answers.seen": ["_answers.observed_ages"],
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
    "_fitting.picker": ["_fitting.parameter_map"],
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
_RENAMED = {
    "_answers.ensemble": {"OneLife": "_answers.ensemble.KnownLaw"},
    "_answers.modes.system": {"System": "_answers.modes.system.OfModes"},
    "_answers.observed_ages": {
        "Everything": "_answers.observed_ages.AllAges",
        "Seen": "_answers.observed_ages.ObservedAges",
    },
    "_decisions.burn_in": {"_clipped": "_storage.old_plans.clipped"},
    "_decisions.objectives": {
        "Age": "_storage.old_plans.Reached",
        "Economy": "_storage.old_plans.MeanCosts",
    },
    "_decisions.plans": {
        "BurnIn": "_decisions.burn_in_plan.BurnIn",
        "Maintenance": "_decisions.replacement_plans.Maintenance",
        "Replacement": "_decisions.replacement_plans.Replacement",
    },
    "_fitting.chart": {"Chart": "_storage.old_pickles._Discarded"},
    "_fitting.polish": {"Summit": "_storage.old_pickles._Discarded"},
    "_inference.draws": {"Group": "_fitting.inference.draws.ModelDraws"},
}


def _homes(old: str) -> list[str] | None:
    """The modules that now hold the classes of an old one; None if there was no such module."""
    if old in _MOVED_MODULES:
        return _MOVED_MODULES[old]
    package, dot, rest = old.partition(".")
    if package not in _MOVED_PACKAGES:
        return None
    new = _MOVED_PACKAGES[package] + dot + rest
    if new in _MOVED_MODULES:
        return _MOVED_MODULES[new]
    return [new] if find_spec(f"{_PACKAGE}.{new}") else None


def _find(old: str, name: str) -> Any:
    places = [(home, name) for home in _homes(old) or ()]
    for module in old, *(_homes(old) or ()):
        if name in _RENAMED.get(module, ()):
            home, _, new_name = _RENAMED[module][name].rpartition(".")
            places.insert(0, (home, new_name))
    for home, new_name in places if not name.startswith("__") else ():
        names = vars(import_module(f"{_PACKAGE}.{home}"))
        if new_name in names:
            return names[new_name]
    raise AttributeError(f"module '{_PACKAGE}.{old}' has no attribute {name!r}")


class _OldModules(MetaPathFinder, Loader):
    """Python asks it last, so only for a module that no longer exists."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != _PACKAGE or _homes(old) is None:
            return None
        return ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        _look_up_old_names(module)


def _look_up_old_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_find, module.__name__.partition(".")[2])


def register() -> None:
    sys.meta_path.append(_OldModules())
    for name in _RENAMED:
        if module := sys.modules.get(f"{_PACKAGE}.{name}"):
            _look_up_old_names(module)
