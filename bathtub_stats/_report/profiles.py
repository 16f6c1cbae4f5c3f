"""Stress profiles as a user types them."""

import re
from typing import Any

from bathtub_stats._common.notes import Note, message_of
from bathtub_stats._data.columns import RowError
from bathtub_stats._data.stress_profile import StressProfile, stress_profile

_STEPS = re.compile(r"[^:,]+:[^:,]+(,[^:,]+:[^:,]+)*")
Conditions = dict[str, Any]


def _parsed(value: Any) -> list[list[float]] | None:
    """The starts and the levels. Other text, such as a time of day, may be a factor's level."""
    if not (isinstance(value, str) and _STEPS.fullmatch(value)):
        return None
    try:
        steps = [[float(number) for number in step.split(":")] for step in value.split(",")]
    except ValueError:
        return None
    return [list(column) for column in zip(*steps)]


def _is_profile(value: Any) -> bool:
    return isinstance(value, StressProfile) or (_parsed(value) is not None and "," in value)


def _profile(name: str, value: Any, period: float | None) -> StressProfile:
    if isinstance(value, StressProfile):
        return stress_profile(value.starts, value.levels, period or value.period)
    if (steps := _parsed(value)) is None:
        template = "The profile of {name!r} must list age:level, as in 0:85,500:105; not {value!r}."
        raise ValueError(Note(template, name=name, value=value))
    try:
        return stress_profile(steps[0], steps[1], period)
    except ValueError as error:
        fault = error.fault if isinstance(error, RowError) else message_of(error)
        raise ValueError(Note("For {name!r}: {fault}", name=name, fault=fault)) from None


def with_profiles(
    at: Conditions, profiles: Conditions, period: float | None
) -> tuple[Conditions, Conditions]:
    """The `period` is that of the service, if that has steps. A test's seldom repeat."""
    in_service = {n: _profile(n, value, period) for n, value in at.items() if _is_profile(value)}
    if period and not (in_service or profiles):
        raise ValueError(Note("{option.period} needs steps, in {option.at} or {option.profile}."))
    tested = {
        n: _profile(n, value, None if in_service else period) for n, value in profiles.items()
    }
    return at | in_service, tested
