"""Keep the pickles of version 0.1 loading: they name each class by the module that held it."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_analysis.areas": "_ageing.areas",
    "_analysis.empirical_hazard": "_empirical.hazard",
    "_analysis.objectives": "_decisions.objectives",
    "_analysis.plans": "_decisions.plans",
    "_analysis.ranking": "_choice.ranking",
    "_analysis.shape": "_ageing.shape",
    "_analysis.total_time": "_empirical.total_time",
    "_fitting.scipy_model": "_distributions.scipy_model",
}
# Classes that only the search's caches held. A `Problem` drops those as it loads.
_GONE = {
    "_fitting.chart": "Chart",
    "_fitting.polish": "Summit",
    "_fitting.stand_in": "_Corrected",
}


class _Discarded:
    def __setstate__(self, state: Any) -> None:
        pass


def register() -> None:
    def module(name: str) -> ModuleType:
        return sys.modules.setdefault(f"{__package__}.{name}", ModuleType(name))

    module("_analysis")
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f".{new}", __package__)
    for name, gone in _GONE.items():
        vars(module(name)).setdefault(gone, _Discarded)
