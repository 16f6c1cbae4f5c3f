"""Plots of fits and decisions. They need matplotlib: ``pip install 'bathtub_stats[plot]'``.

Each takes ``ax=``, returns the axes, and never calls ``show``.
"""

from ._decision import decision
from ._fit import density, probability, survival, ttt
from ._hazard import hazard
from ._overview import overview
from ._uncertainty import joint_region, profile

__all__ = [
    "decision",
    "density",
    "hazard",
    "joint_region",
    "overview",
    "probability",
    "profile",
    "survival",
    "ttt",
]
