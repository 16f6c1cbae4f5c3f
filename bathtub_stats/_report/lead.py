"""The first words on one life: what was found, what to do, and the chief doubt."""

from collections.abc import Iterator
from typing import Any

from bathtub_stats._answers.answer import LEVEL_HAZARD
from bathtub_stats._answers.check import MISFIT
from bathtub_stats._answers.figures import Figure
from bathtub_stats._answers.hierarchy.variation import UNEQUAL_UNITS
from bathtub_stats._answers.phases import PROBABLE
from bathtub_stats._answers.service import IN_SERVICE
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, joined, kind_of

from .life_findings import SURE, LifeFindings
from .repair_rate import RepairRate
from .sections import OF_ANY_DATA, OF_THE_QUESTION, Lead

_REPAIRS = {
    "minimal": "Each repair is taken to leave the unit as old as it was.",
    "renew": "Each repair is taken to make the unit as good as new.",
}
_IMPERFECT = "Every repair is taken to undo the same share of the wear."
_LIKE_SERVICE = "A burn-in is taken to bring out the same failures as service, and to do no harm."
# For each plan: if the data reach the ages that doing nothing needs, and if they do not.
_REPLACEMENTS = (
    "A replacement is taken to be as good as these units were when new.",
    "The saving rests on the wear-out going on past the oldest age in the data.",
)
_OF_PLANS = {
    "burn_in": (_LIKE_SERVICE, _LIKE_SERVICE),
    "replacement": _REPLACEMENTS,
    "maintenance": _REPLACEMENTS,
}


def lead_of(life: LifeFindings, where: str = "", takes_a_shape: bool = False) -> Lead:
    """`where` follows "the units". One model, or Weibayes, `takes_a_shape` and finds none."""
    if life.answer._doubt.is_bound:
        first = Note("No unit failed{where}, so the data give only lower bounds.", where=where)
    elif isinstance(life, RepairRate) and not takes_a_shape:
        first = life.headline(where)
    elif takes_a_shape:
        is_sound = life.check._misfit is None and life.answer._doubt.supported
        is_sound &= not (life.refuted_repairs or UNEQUAL_UNITS in map(kind_of, life.notes))
        fits = "it fits the data" if is_sound else "the data refute it"
        template = "The estimates{where} assume that one model is true, and {fits}."
        first = Note(template, where=where, fits=fits)
    else:
        first = _shape(life, where)
    usual = [_b_life(10, life.b_lives[10.0])] if 10 not in life.asked_percents else []
    if isinstance(life, RepairRate):
        restoration = life.restoration_in_words()
        usual = [restoration] * (kind_of(restoration) != LEVEL_HAZARD)  # which is a caveat
        usual.append(life.between_repairs_in_words())
    asked = [_b_life(percent, life.b_lives[percent]) for percent in life.asked_percents]
    asked += [_reliability(age, figure) for age, figure in life.reliabilities.items()]
    return Lead([first, *usual], _advice(life), doubts_of(life), asked, bool(life.plans))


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
        verdict="show no" if min(early, late) < 1 - PROBABLE else "cannot tell whether there is",
    )
    if min(early, late) >= PROBABLE:
        template = (
            "The units{where} {fail_early}, then fail rarely, and then {wear_out}: a bathtub."
        )
    elif early >= PROBABLE:
        template = "The units{where} {fail_early}, and the data {verdict} wear-out up to {end}."
    elif late >= PROBABLE:
        template = "The units{where} {wear_out}, and the data {verdict} early failures."
        values["verdict"] = values["verdict"].replace("there is", "there are")
    elif max(early, late) < 1 - PROBABLE:
        template = "The failure rate{where} is about level up to {end}."
    else:
        template = "The data are too few to tell whether the units{where} fail early or wear out."
    return Note(template, **values)


def _b_life(percent: float, figure: Figure) -> str:
    if figure.standing == "unknown" or figure.is_before_the_data:
        return ""
    best, interval = figure.age_cells()
    template = "The B{percent:g} life is {age} ({interval})."
    age = Age(best)
    if figure.standing in ("bound", "past"):
        template = "The B{percent:g} life is at least {age}."
        age = Age(figure.least)
    elif figure.standing == "first step":
        template = "The B{percent:g} life is under {age}."
        age = Age(figure.first_step, 4)
    return Note(template, percent=percent, age=age, interval=_unbracketed(interval))


def _reliability(age: float, figure: Figure) -> str:
    best, interval = figure.share_cells()
    estimate = interval if figure.standing == "bound" else f"{best} ({_unbracketed(interval)})"
    note = Note("The reliability at {age} is {estimate}.", age=Age(f"{age:g}"), estimate=estimate)
    return "" if figure.standing == "unknown" else note


def _unbracketed(interval: str) -> str:
    return interval.replace(" (", "; ").removesuffix(")")


def _advice(life: LifeFindings) -> str:
    steps = [plan._step() for name, plan in life.plans.items() if name != "maintenance"]
    if steps:
        return joined(steps)
    if life.answer._observed.imitates_wear_out:
        return Note(
            "Find out until when the units were observed, and run this again with {option.as_of}."
        )
    if not life.answer.data._has_true_ages:
        return "Plan on the present rate. These data cannot say at what age to replace a unit."
    if life.b_lives[10.0].standing == "bound":
        return "Plan on the lower bounds, or test longer or harder to get more failures."
    if not life.answer._doubt.supported:
        return "Do not plan on these numbers: the data refute the model that gave them."
    if life.answer.data.repairs and life.answer.data._n_units == 1:
        if life.chances["wear_out"] < PROBABLE:
            return "Plan on the present rate of repairs."
    elif life.weak:
        length = Note(IN_SERVICE, time=Age(life.weak.burn_in, 2))
        steps.append(Note("a burn-in of {length} (it removes most weak units)", length=length))
    elif life.chances["early_failures"] >= PROBABLE:
        steps.append(Note("a burn-in"))
    if life.chances["wear_out"] >= PROBABLE:
        steps.append(Note("replacing units before they wear out"))
    if steps:
        template = "Consider {steps}. The costs decide whether that pays."
        return Note(template, steps=joined(steps, ", ", "and"))
    return "The data do not yet justify a burn-in or early replacement."


def doubts_of(life: LifeFindings) -> list[str]:
    verdict = life.check._verdict()
    doubts: list[str] = [verdict] if verdict.kind == MISFIT else []
    doubts += [note for note in life.notes if kind_of(note) != "rounding"]
    return [*doubts, *_assumptions(life)]


def _assumptions(life: LifeFindings) -> Iterator[Note]:
    """What the answer depends on, where nothing in the data speaks against it."""
    if (burn_in := life.plans.get("burn_in")) and burn_in.advice == "act" and burn_in.caveat:
        yield Note("{caveat}", kind=OF_THE_QUESTION, caveat=burn_in.caveat)
    if repairs := life.answer.data.repairs:
        assumed = _IMPERFECT if life.answer._restoring else _REPAIRS[repairs]
        yield Note("{assumed}", kind=OF_THE_QUESTION, assumed=assumed)
    for name, plan in life.plans.items():
        if plan.advice == "act":
            yield Note(_OF_PLANS[name][plan._baseline_is_guess], kind=OF_THE_QUESTION)
    if life.answer._ensemble.is_named if life.has_draws else False:
        yield Note("The estimates hold only if the model is true.", kind=OF_ANY_DATA)
    yield Note(
        "Other units are taken to be like these, and to be used in the same way.", kind=OF_ANY_DATA
    )
