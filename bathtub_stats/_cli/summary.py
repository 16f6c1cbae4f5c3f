"""The page's first words: what was found, what to do, and the chief doubt."""

import numpy as np

from .._breakdowns.by_group import name_of
from .._breakdowns.differences import DIFFERENT
from .._common.digits import rounded
from .._common.text import listed
from .._decisions.plans import BurnIn
from .._inference.digits import justified
from .answers import PROBABLE, Answers
from .findings import Findings
from .wording import plain_part, with_unit, with_units

_SURE = 0.95


def summary(found: Findings) -> list[tuple[str, str]]:
    """Each sentence, after the word that heads it."""
    unit, answers = found.reading.unit, found.headline
    if found.groups and not answers:
        name, ways = "shipments" if found.reading.chart else "groups", found.differences[1:3]
        findings = [f"The {name} differ. {' '.join(ways[:1])}".strip(), *ways[1:]]
        if found.groups.pvalue >= DIFFERENT:
            findings = [f"The data show no clear difference between the {name}."]
    elif answers:
        findings = [_shape(answers, unit), _life(answers, unit)]
    else:
        assert found.covariates
        findings = found.covariates.effects()[:2] or [
            "The table below gives the life under each set of conditions."
        ]
    if found.outlook:
        findings[1:] = [found.outlook.sentence()]
    said = [("Found", findings[0]), *(("", finding) for finding in findings[1:] if finding)]
    return [*said, ("To do", _advice(found)), ("Chief doubt", _doubt(found))]


def _shape(answers: Answers, unit: str | None) -> str:
    answer = answers.answer
    where = "" if answer._own_units else f" at {answer._label}"
    if answer._bounds_only:
        return f"No unit failed{where}, so the data give only a least life."
    if answer._label == "Weibayes" or (answer._has_estimate and not hasattr(answer, "shares")):
        fits = "it follows the data" if answers.check._misfit is None else "the data refute it"
        return f"These answers{where} take one model as true, and {fits}."
    early, late, _ = answer.chances.values()
    weak = (
        f" (about {rounded(100 * answers.weak.share, 2)}% of the units are weak)"
        if answers.weak
        else ""
    )
    seen = [
        f"{'probably ' * (value < _SURE)}{words}"
        for value, words in ((early, f"fail early{weak}"), (late, "wear out"))
        if value >= PROBABLE
    ]
    end = with_unit(rounded(answer._seen.end, 4), unit)
    if len(seen) == 2:
        return f"The units{where} {seen[0]}, then fail rarely, and then {seen[1]}: a bathtub."
    if not seen:
        level = max(early, late) < 1 - PROBABLE
        return (
            f"The failure rate{where} is about level up to {end}."
            if level
            else f"The data are too few to tell whether the units{where} fail early or wear out."
        )
    other, chance = (
        (f"wear-out up to {end}", late) if early >= PROBABLE else ("early failures", early)
    )
    verdict = "show no" if chance < 1 - PROBABLE else "cannot tell about"
    return f"The units{where} {seen[0]}; the data {verdict} {other}."


def _life(answers: Answers, unit: str | None) -> str:
    life, seen = answers.b_lives[10.0], answers.answer._seen
    if seen.only_failures:
        return ""
    best, low, high = justified(life)
    if answers.answer._bounds_only or life.estimate > seen.end:
        least = low if answers.answer._bounds_only or life.low < seen.end else rounded(seen.end, 4)
        return f"Nine in ten last at least {with_unit(least, unit)}."
    high = high if life.high <= seen.end else "past the data"
    return f"One in ten has failed by {with_unit(best, unit)} ({low} to {high})."


def _advice(found: Findings) -> str:
    unit, answers = found.reading.unit, found.headline
    if found.groups and not answers:
        differences = found.groups.differences
        better = {d.label for d in differences if d.high < 1}
        if worse := [d for d in differences if d.low > 1 and d.label not in better]:
            label = name_of(max(worse, key=lambda difference: difference.low).label)
            return f"Look into what sets {label} apart, and plan for each group on its own."
        if found.groups.pvalue < DIFFERENT:
            return "Plan for each group on its own."
        return "Treat the groups alike until more have failed."
    if answers is None:
        return "Name the conditions of service, to get the life there."
    if found.reading.chart and not answers.plans:
        return "Reserve for those returns, and forecast again as each period's returns come in."
    steps = []
    for name, plan in answers.plans.items():
        if isinstance(plan, BurnIn):
            step = (
                f"burn in for {with_unit(rounded(plan.time, 2), unit)}"
                if plan.time
                else "do not burn in"
            )
            steps.append(step if plan.supported else "set no burn-in on these data")
        elif name == "replacement":
            step = (
                f"replace at {with_unit(rounded(plan.age, 2), unit)}"
                if plan.age < np.inf
                else "replace only at failure"
            )
            steps.append(step if plan.supported else "set no replacement age on these data")
    if steps:
        return f"At the mission and costs given below, {listed(steps)}."
    if answers.answer._bounds_only:
        return "Plan on that least life, or test longer or harder until some units fail."
    early, late, _ = answers.answer.chances.values()
    if answers.weak:
        steps.append(
            f"a burn-in of {with_unit(rounded(answers.weak.burn_in, 2), unit)}, which removes "
            "most weak units"
        )
    elif early >= PROBABLE:
        steps.append("a burn-in")
    steps += ["replacing units before they wear out"] * (late >= PROBABLE)
    if steps:
        return f"Consider {listed(steps)}; the costs decide whether that pays."
    return "The data give no ground yet for a burn-in or for early replacement."


def _doubt(found: Findings) -> str:
    answers, unit = found.headline, found.reading.unit
    answer = answers.answer if answers else found.groups.pooled if found.groups else None
    doubts = ["The file may have been misread; see the box below."] * bool(found.reading.warnings)
    if found.covariates and not found.groups:
        doubts += map(found.covariates.in_own_units, found.covariates.fit.notes)
    if answers and answers.check._misfit is not None:
        doubts.append(answers.check._sentence(unit))
    if found.outlook and not found.outlook.found.supported:
        doubts.append(f"The forecast goes beyond the data: {found.outlook.found.caveat}")
    if answer is not None:
        notes = answers.notes() if answers else answer.notes
        doubts += [note for note in notes if "taken as rounded" not in note]
        doubts.append(
            f"The data reach {with_unit(rounded(answer._seen.end, 4), unit)}, and say nothing of "
            "later ages."
        )
    first = plain_part(
        (doubts or ["The effects are known only within the conditions that were tested."])[0]
    )
    return with_units(first.split(". ")[0].removesuffix(".") + ".", unit)
