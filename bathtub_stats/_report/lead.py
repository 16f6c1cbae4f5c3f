"""The first words on one life: what was found, what to do, and the chief doubt."""

from typing import Any

from bathtub_stats._answers.check import MISFIT
from bathtub_stats._answers.phases import PROBABLE
from bathtub_stats._answers.service import IN_SERVICE
from bathtub_stats._common.digits import chance, rounded
from bathtub_stats._common.notes import Age, Note, joined, kind_of
from bathtub_stats._decisions.plans import Plan

from .life_findings import SURE, LifeFindings
from .repair_rate import RepairRate
from .sections import Lead


def lead_of(life: LifeFindings, where: str = "", takes_a_shape: bool = False) -> Lead:
    """`where` follows "the units". One model, or Weibayes, `takes_a_shape` and finds none."""
    if life.answer._doubt.is_bound:
        first = Note("No unit failed{where}, so the data give only a least life.", where=where)
    elif isinstance(life, RepairRate) and not takes_a_shape:
        first = life.headline(where)
    elif takes_a_shape:
        is_sound = life.check._misfit is None and life.answer._doubt.supported
        fits = "it follows the data" if is_sound else "the data refute it"
        template = "These answers{where} take one model as true, and {fits}."
        first = Note(template, where=where, fits=fits)
    else:
        first = _shape(life, where)
    second = life.between_repairs_in_words() if isinstance(life, RepairRate) else _tenth(life)
    return Lead([first, second], _advice(life), doubts_of(life))


def _shape(life: LifeFindings, where: str) -> Note:
    early = life.chances["early_failures"]
    late = life.chances["wear_out"]
    weak = (
        f" (about {rounded(100 * life.weak.share, 2)}% of the units are weak)" if life.weak else ""
    )
    values: dict[str, Any] = dict(
        where=where,
        end=Age(life.answer._observed.end, 4),
        fail_early=("fail early" if early >= SURE else "probably fail early") + weak,
        wear_out="wear out" if late >= SURE else "probably wear out",
        verdict="show no" if min(early, late) < 1 - PROBABLE else "cannot tell about",
    )
    if min(early, late) >= PROBABLE:
        template = (
            "The units{where} {fail_early}, then fail rarely, and then {wear_out}: a bathtub."
        )
    elif early >= PROBABLE:
        template = "The units{where} {fail_early}; the data {verdict} wear-out up to {end}."
    elif late >= PROBABLE:
        template = "The units{where} {wear_out}; the data {verdict} early failures."
    elif max(early, late) < 1 - PROBABLE:
        template = "The failure rate{where} is about level up to {end}."
    else:
        template = "The data are too few to tell whether the units{where} fail early or wear out."
    return Note(template, **values)


def _tenth(life: LifeFindings) -> str:
    figure = life.b_lives[10.0]
    if figure.standing == "unknown" or figure.is_before_the_data:
        return ""
    if figure.standing in ("bound", "past"):
        return Note("Nine in ten last at least {age}.", age=Age(figure.least))
    if figure.standing == "first step":
        return Note("One in ten fails within the first {age}.", age=Age(figure.first_step, 4))
    best, interval = figure.age_cells()
    return Note("One in ten has failed by {age} ({interval}).", age=Age(best), interval=interval)


def _step(plan: Plan) -> Note:
    if plan.supported and plan.chance and plan.chance < SURE:
        return Note("{step} ({sure} sure to pay)", step=plan._step(), sure=chance(plan.chance))
    return plan._step()


def _advice(life: LifeFindings) -> str:
    steps = [_step(plan) for name, plan in life.plans.items() if name != "maintenance"]
    if steps:
        return Note("On the given figures, {steps}.", steps=joined(steps, ", ", "and"))
    if life.answer._observed.imitates_wear_out:
        return Note(
            "Find out until when the units were observed, and run this again with {option.as_of}."
        )
    if not life.answer.data._has_true_ages:
        return "Plan on the present rate. These data cannot say at what age to replace a unit."
    if life.b_lives[10.0].standing == "bound":
        return "Plan on the least lives that are given, or test longer or harder for more failures."
    if not life.answer._doubt.supported:
        return "Do not plan on these numbers: the data refute the model that gave them."
    if life.weak:
        length = Note(IN_SERVICE, time=Age(life.weak.burn_in, 2))
        steps.append(Note("a burn-in of {length} (it removes most weak units)", length=length))
    elif life.chances["early_failures"] >= PROBABLE:
        steps.append(Note("a burn-in"))
    if life.chances["wear_out"] >= PROBABLE:
        steps.append(Note("replacing units before they wear out"))
    if steps:
        template = "Consider {steps}; the costs decide whether that pays."
        return Note(template, steps=joined(steps, ", ", "and"))
    return "The data give no ground yet for a burn-in or for early replacement."


def doubts_of(life: LifeFindings) -> list[str]:
    verdict = life.check._verdict()
    doubts: list[str] = [verdict] if verdict.kind == MISFIT else []
    doubts += [note for note in life.notes if kind_of(note) != "rounding"]
    end = Age(life.answer._observed.end, 4)
    return [*doubts, Note("The data reach {end}, and say nothing of later ages.", end=end)]
