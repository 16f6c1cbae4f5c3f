"""Plots of fits and decisions. They need matplotlib: ``pip install "bathtub_stats[plot]"``.

Each takes ``ax=``, returns the axes, and never calls ``show``.
"""

from ._check import check
from ._decision import decision
from ._fit import density, survival, ttt
from ._hazard import hazard
from ._life_stress import life_stress
from ._overview import overview
from ._paper import probability, residuals
from ._repairs import mean_cumulative
from ._uncertainty import joint_region, profile

__all__ = [
    "check",
    "decision",
    "density",
    "hazard",
    "joint_region",
    "life_stress",
    "mean_cumulative",
    "overview",
    "probability",
    "profile",
    "residuals",
    "survival",
    "ttt",
]
