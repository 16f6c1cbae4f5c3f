"""Bathtub-hazard lifetime models as scipy distributions, fitted to censored data."""

from . import datasets
from ._data.life_data import LifeData
from ._fitting.estimate import FitWarning
from ._fitting.fit import censored_fit
from ._fitting.result import FitResult
from ._models.beta_hazard import integrated_beta, moore_lai
from ._models.chen import (
    chen,
    double_exponential_power,
    makeham_generalized,
    makeham_modified,
    xie_weibull,
)
from ._models.competing_risks import additive_burr12, gaver_acar, hjorth, makeham, siler
from ._models.exponentiated import exponentiated_weibull, generalized_lindley
from ._models.finite_range import haupt_schabe, haupt_schabe_ifr, schabe, topp_leone
from ._models.mixtures import gamma_mixture, truncnorm_mixture
from ._models.polynomial import (
    chacko,
    chacko_generalized,
    log_quadratic_hazard,
    mukherjee_roy,
    quadratic_hazard,
)
from ._models.weibull import (
    additive_weibull,
    almalki_yuan,
    canfield_borgman,
    modified_weibull,
    sectional_weibull,
)

__version__ = "0.1.0"
