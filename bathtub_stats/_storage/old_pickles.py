"""Keep the pickles of earlier releases loading: they name each class by the module that held it."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
# Each module that is gone, and those that now hold its classes.
_MOVED = {
    "_analysis": "",
    "_analysis.areas": "_ageing.areas",
    "_analysis.empirical_hazard": "_empirical.hazard",
    "_analysis.objectives": "_decisions.objectives",
    "_analysis.plans": "_decisions.plans",
    "_analysis.ranking": "_ranking.ranking",
    "_analysis.shape": "_ageing.shape",
    "_analysis.total_time": "_empirical.total_time",
    "_ageing.ensemble": "_answers.ensemble",
    "_ageing.useful_life": "_answers.useful_life",
    "_choice": "",
    "_choice.average": "_averaging.average _averaging.with_covariates",
    "_choice.ranking": "_ranking.ranking",
    "_fits": "",
    "_fits.failure_modes": "_breakdowns.by_mode",
    "_fits.weibayes": "_answers.weibayes",
    "_fitting.chart": "",
    "_fitting.scipy_model": "_distributions.scipy_model",
    "_frozen": "_distributions.frozen",
    "_inference.result": "_answers.fit",
    "_regression.result": "_regression.fit _regression.conditional _regression.assumptions",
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


def _find(modules: list[str], name: str) -> Any:
    for module in modules if not name.startswith("__") else ():
        if name in (names := vars(import_module(f"{_PACKAGE}.{module}"))):
            return names[name]
    raise AttributeError(name)


def register() -> None:
    for old, new in _MOVED.items():
        module = sys.modules[f"{_PACKAGE}.{old}"] = ModuleType(f"{_PACKAGE}.{old}")
        vars(module)["__getattr__"] = partial(_find, new.split())
    for name, gone in _GONE.items():
        vars(sys.modules[f"{_PACKAGE}.{name}"]).setdefault(gone, _Discarded)
