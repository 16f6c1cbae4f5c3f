"""The types that the package's functions return, for annotations and for `isinstance`.

Get them from those functions; their constructors are not public.
"""

from ._answers.answer import Answer
from ._answers.averaging.average import Average
from ._answers.averaging.with_covariates import AveragedRegression
from ._answers.check import Check
from ._answers.fit import FitResult, Published
from ._answers.groups.compare import Groups
from ._answers.groups.differences import Difference
from ._answers.modes.fits import ModeFits
from ._answers.modes.system import SystemLife
from ._answers.ranking.ranking import Ranking
from ._answers.regression.assumptions import LikelihoodRatioTest
from ._answers.regression.conditional import Conditional
from ._answers.regression.fit import Regression
from ._answers.systems.system import System
from ._answers.useful_life import UsefulLife
from ._answers.weibayes import LifeBound
from ._data.empirical.hazard import SmoothedHazard, UShapedHazard
from ._data.empirical.mean_cumulative import MeanCumulative
from ._data.empirical.total_time import TTTCurve, TTTTest
from ._data.empirical.turnbull import SurvivalEstimate
from ._data.stress_profile import StressProfile
from ._decisions.burn_in_plan import BurnIn
from ._decisions.demonstration import DemonstrationPlan
from ._decisions.forecast_result import Forecast
from ._decisions.plans import Curve
from ._decisions.replacement_plans import Maintenance, Replacement
from ._distributions.ageing.shape import HazardShape
from ._distributions.base import Lifetime
from ._distributions.catalogue.chen_inference import JointRegion
from ._distributions.frozen import FrozenLifetime
from ._fitting.inference.goodness import GoodnessOfFit
from ._fitting.inference.intervals import ConfidenceInterval
from ._report.report import Report

__all__ = [
    "Answer",
    "Average",
    "AveragedRegression",
    "BurnIn",
    "Check",
    "Conditional",
    "ConfidenceInterval",
    "Curve",
    "DemonstrationPlan",
    "Difference",
    "FitResult",
    "Forecast",
    "FrozenLifetime",
    "GoodnessOfFit",
    "Groups",
    "HazardShape",
    "JointRegion",
    "LifeBound",
    "Lifetime",
    "LikelihoodRatioTest",
    "Maintenance",
    "MeanCumulative",
    "ModeFits",
    "Published",
    "Ranking",
    "Regression",
    "Replacement",
    "Report",
    "SmoothedHazard",
    "StressProfile",
    "SurvivalEstimate",
    "System",
    "SystemLife",
    "TTTCurve",
    "TTTTest",
    "UShapedHazard",
    "UsefulLife",
]
