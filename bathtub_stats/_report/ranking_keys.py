"""The keys of the JSON that come from the ranking of all the models. They take most of its time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bathtub_stats._answers.fit import FitResult
from bathtub_stats._decisions.plans import Plan

from . import plans
from .best_fit import BestFit
from .sections import Record
from .study import Study


def ranking_keys(study: Study) -> Record:
    ranking = study.ranking
    keys = {
        "criterion": ranking.criterion,
        "ranking": ranking.to_records(),
        "bathtub_supported": ranking.bathtub_supported,
        "evidence": ranking.evidence,
        "verdict": ranking.verdict,
    }
    if study.is_named and not study.is_by_mode:  # the winner is then the report's own answer
        return keys
    winner = study.named_fit
    keys |= BestFit(winner, study).records()
    for name, decide in study.planners.items():
        keys[name] = plans.record(decide(winner) if study.is_named else _as_exact(decide, winner))
    return keys


def _as_exact(decide: Callable[[Any], Plan], winner: FitResult) -> Plan:
    """The plan for the winner's own distribution, marked if its data do not support one."""
    plan = decide(winner.distribution)
    from_data = decide(winner)
    if from_data.supported:
        return plan
    return replace(
        plan, advice="undecided", supported=False, caveat=from_data.caveat, _from_data=True
    )
