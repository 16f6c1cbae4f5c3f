"""Bathtub-hazard lifetime models as scipy distributions, fitted to censored data."""

from ._cli import interrupt as _interrupt  # noqa: F401

# isort: split
from . import datasets, plot, results
from ._answers.averaging.average import Average
from ._answers.averaging.average_fits import average_fits
from ._answers.fit import FitResult, censored_fit
from ._answers.groups.compare import compare_groups
from ._answers.modes.fit_modes import fit_modes
from ._answers.modes.fits import ModeFits
from ._answers.ranking.ranking import Ranking, compare_fits
from ._answers.regression.design import arrhenius
from ._answers.regression.fit import Regression, regression_fit
from ._answers.systems.building import k_out_of_n, mixture, parallel, series
from ._answers.useful_life import useful_life
from ._answers.weibayes import weibayes
from ._common.version import VERSION as _VERSION
from ._data.empirical.hazard import smoothed_hazard, u_shaped_hazard
from ._data.empirical.mean_cumulative import mean_cumulative_function
from ._data.empirical.total_time import ttt_curve, ttt_test
from ._data.empirical.turnbull import turnbull
from ._data.life_data import LifeData
from ._data.reading.reader import ReadWarning, read_life_data
from ._data.stress_profile import stress_profile
from ._decisions.burn_in import optimal_burn_in
from ._decisions.demonstration import demonstration_test
from ._decisions.forecast import forecast
from ._decisions.renewal import renewal_function
from ._decisions.replacement import optimal_maintenance, optimal_replacement
from ._distributions.ageing.functions import (
    average_hazard,
    hazard,
    mean_residual_life,
    ttt_transform,
)
from ._distributions.ageing.shape import hazard_shape, modes
from ._distributions.catalogue.beta_hazard import integrated_beta, moore_lai
from ._distributions.catalogue.chen import (
    chen,
    double_exponential_power,
    makeham_generalized,
    makeham_modified,
    xie_weibull,
)
from ._distributions.catalogue.competing_risks import (
    additive_burr12,
    gaver_acar,
    hjorth,
    makeham,
    siler,
)
from ._distributions.catalogue.exponentiated import exponentiated_weibull, generalized_lindley
from ._distributions.catalogue.finite_range import (
    haupt_schabe,
    haupt_schabe_ifr,
    schabe,
    topp_leone,
)
from ._distributions.catalogue.mixtures import gamma_mixture, truncnorm_mixture
from ._distributions.catalogue.polynomial import (
    chacko,
    chacko_generalized,
    log_quadratic_hazard,
    mukherjee_roy,
    quadratic_hazard,
)
from ._distributions.catalogue.weak_batch import chan_meeker
from ._distributions.catalogue.weibull import (
    additive_weibull,
    almalki_yuan,
    canfield_borgman,
    modified_weibull,
    sectional_weibull,
)
from ._distributions.constructions.changing import residual_life, transformed, truncated
from ._distributions.constructions.combining import sectional
from ._distributions.constructions.families import defective
from ._distributions.constructions.from_formula import from_cumhazard, from_hazard
from ._distributions.constructions.from_glaser import from_glaser
from ._distributions.constructions.from_ttt import from_ttt
from ._fitting.estimate import FitWarning
from ._report.report import report
from ._storage import old_pickles as _old_pickles
from ._storage import pickles as _pickles
from ._storage.files import load, save

_pickles.register()
_old_pickles.register()
_restore = _pickles._restore  # every pickle names this

__version__ = _VERSION

__all__ = [
    "Average",
    "FitResult",
    "FitWarning",
    "LifeData",
    "ModeFits",
    "Ranking",
    "ReadWarning",
    "Regression",
    "additive_burr12",
    "additive_weibull",
    "almalki_yuan",
    "arrhenius",
    "average_fits",
    "average_hazard",
    "canfield_borgman",
    "censored_fit",
    "chacko",
    "chacko_generalized",
    "chan_meeker",
    "chen",
    "compare_fits",
    "compare_groups",
    "datasets",
    "defective",
    "demonstration_test",
    "double_exponential_power",
    "exponentiated_weibull",
    "fit_modes",
    "forecast",
    "from_cumhazard",
    "from_glaser",
    "from_hazard",
    "from_ttt",
    "gamma_mixture",
    "gaver_acar",
    "generalized_lindley",
    "haupt_schabe",
    "haupt_schabe_ifr",
    "hazard",
    "hazard_shape",
    "hjorth",
    "integrated_beta",
    "k_out_of_n",
    "load",
    "log_quadratic_hazard",
    "makeham",
    "makeham_generalized",
    "makeham_modified",
    "mean_cumulative_function",
    "mean_residual_life",
    "mixture",
    "modes",
    "modified_weibull",
    "moore_lai",
    "mukherjee_roy",
    "optimal_burn_in",
    "optimal_maintenance",
    "optimal_replacement",
    "parallel",
    "plot",
    "quadratic_hazard",
    "read_life_data",
    "regression_fit",
    "renewal_function",
    "report",
    "residual_life",
    "results",
    "save",
    "schabe",
    "sectional",
    "sectional_weibull",
    "series",
    "siler",
    "smoothed_hazard",
    "stress_profile",
    "topp_leone",
    "transformed",
    "truncated",
    "truncnorm_mixture",
    "ttt_curve",
    "ttt_test",
    "ttt_transform",
    "turnbull",
    "u_shaped_hazard",
    "useful_life",
    "weibayes",
    "xie_weibull",
]
