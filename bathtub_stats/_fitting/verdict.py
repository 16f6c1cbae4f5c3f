"""Say what a search found: the status, and a message that a person can act on."""

from typing import Literal, NamedTuple

import numpy as np

from bathtub_stats._common.notes import Age, Note, Option, Wording, joined
from bathtub_stats._common.numerics import Array
from bathtub_stats._common.text import listed

from .criteria import out_of_numbers
from .model import Model, parameter_domains
from .polish import Optimum
from .sample import Sample
from .transform import Transform, runaway

Status = Literal["maximum", "local", "boundary", "degenerate"]

MAXIMUM = "An interior maximum, checked by gradient and Hessian, and the best of the search."
ALL_LEFT_CENSORED = (
    "Every unit was found already failed (left-censored) and none is known to have lived to any "
    "age, so the data identify nothing. Add the units that were found running."
)
_FEWER = [
    Note(
        "Try a model with fewer parameters, hold some with {option.fixed}, or collect more "
        "failures."
    ),
    Note("Try a model with fewer parameters, or collect more failures."),
]
_SPACINGS = Option(method="mps")
# A peak is a needle if it triples the hazard on no more failures than this, in a tenth of its age.
HANDFUL = 8
TALL = 3.0
NARROW = 1.1


class _ScipyModel(NamedTuple):
    name: str

    def worded(self, wording: Wording) -> str:
        return (
            wording.spell({"model": self.name}) if wording.options else f"scipy.stats.{self.name}"
        )


def unidentified(transform: Transform, sample: Sample) -> str | None:
    """Why these data cannot tell the free parameters apart, if they cannot."""
    count = len(transform.own_axes)
    extent = sample.extent
    # One number can set a rate or a scale, but it says nothing of a model's only shape.
    shapes = transform.names[transform.model._coefficients : -2]
    if extent.end and (not count or (count == 1 and transform.own_axes != shapes)):
        return None
    if not extent.end:
        return ALL_LEFT_CENSORED
    if extent.first >= extent.end:
        return Note(
            "All the failures can be at one time ({time}) and no unit is known to have outlived "
            "it, so the data show no spread and cannot identify {names}.",
            remedies=_FEWER,
            time=Age(f"{extent.first:g}"),
            names=listed(transform.axes),
        )
    # The likelihood sees the survival at each distinct time, and the density at each failure.
    times = np.concatenate([sample.exact.times, sample.running.times, *sample.intervals[:2]])
    if sample.size < count:
        facts = np.union1d(times[times > 0], sample.entries.times).size + sample.exact.times.size
        if facts < count:
            return Note(
                "The data have too few distinct times: they fix only {facts} values of the "
                "distribution, and cannot identify {names}.",
                remedies=_FEWER,
                facts=facts,
                names=listed(transform.axes),
            )
    return None


def failure_at(model: Model, time: float, which: str | None = None) -> Note:
    """A regression knows a failure only by its age at the baseline, which the user never gave."""
    if model._coefficients:
        return Note("one failure")
    if which:
        return Note("the {which} failure ({time})", which=which, time=Age(f"{time:g}"))
    return Note("the failure at {time}", time=Age(f"{time:g}"))


def _by_spacings(model: Model, template: str) -> list[Note]:
    """A regression has no other method."""
    return [] if model._coefficients else [Note(template, spacings=_SPACINGS)]


def only_spikes(model: Model, time: float) -> Note:
    return Note(
        "Only spikes exist: the likelihood keeps growing as the density collapses onto {place}.",
        remedies=[
            *_by_spacings(model, "Try {spacings}, which stays bounded, or a simpler model."),
            Note("Try a simpler model."),
        ],
        place=failure_at(model, time),
    )


def unbounded_at(transform: Transform, sample: Sample) -> str | None:
    """Where a spike could raise the likelihood without bound, by the model's own account."""
    spike = transform.model._spike
    failures = sample.exact.times
    if not failures.size:
        return None
    if (
        "loc" in transform.axes
        and transform.model._starts_at_loc
        and failures[0] == sample.extent.first
    ):
        return failure_at(transform.model, failures[0], "first")
    if (
        spike is None
        or not ("scale" in transform.axes or transform.model._scales_in_shapes)
        or not set(spike.shapes) & set(transform.axes)
    ):
        return None
    if spike.at == "first" and failures[0] == sample.extent.first:
        return failure_at(transform.model, failures[0], "first")
    if spike.at == "last" and failures[-1] == sample.extent.end:
        return failure_at(transform.model, failures[-1], "last")
    return "any failure time" if spike.at == "any" else None


def local(model: Model, place: str) -> Note:
    return Note(
        "The best interior maximum, checked by gradient and Hessian. The likelihood is higher "
        "where the density collapses into a spike on {place}, but a spike is no estimate.",
        remedies=_by_spacings(model, "{spacings} has no spikes, and makes a good cross-check."),
        place=place,
    )


def needle(model: Model, values: dict[str, float], sample: Sample) -> str:
    """A caution, if a part of the model that can be narrow has settled on a few close failures."""
    if model._coefficients or not (model._spike and model._spike.at == "any"):
        return ""
    (*shapes, loc, scale) = map(np.float64, values.values())
    times, counts = sample.exact
    before, at, after = (
        model._log_rate((times * factor - loc) / scale, shapes)
        for factor in (1 / NARROW, 1, NARROW)
    )
    under = at - np.maximum(before, after) > np.log(TALL)
    if not 0 < counts[under].sum() <= HANDFUL:
        return ""
    return Note(
        "Its hazard has a needle on the few failures near {time}. Chance alone makes such "
        "clusters, so do not take it for a batch without other evidence.",
        time=Age(f"{np.median(times[under]):.4g}"),
    )


def support_end(optimum: Optimum) -> str | None:
    """The parameter that ends the support on the largest failure, if one does."""
    transform = optimum.surface.transform
    end = transform.model.freeze(**transform.named(optimum.z)).support()[1]
    if not np.isclose(end, transform.extent.end, rtol=1e-12, atol=0):
        return None
    return next((n for n in reversed(transform.names) if transform.pinned.get(n) == -np.inf), None)


def boundary(optimum: Optimum, whole: Transform) -> Note:
    transform = optimum.surface.transform
    values = transform.named(optimum.z)
    end = support_end(optimum)
    sentences: list[str] = []
    if end:
        sentences.append(
            Note(
                "{name} = {value:g} ends the support on the longest life seen, which is the edge "
                "of what the data allow.",
                remedies=_by_spacings(transform.model, "{spacings} puts the end beyond it."),
                name=end,
                value=values[end],
            )
        )
    if edges := [f"{n} = {values[n]:.6g}" for n in transform.pinned if n != end]:
        sentences.append(f"The best fit has {listed(edges)}, on the edge of the parameter space.")
    if optimum.spread is None:
        sentences.append(_irregularity(optimum, whole, values))
    if optimum.spread is not None and not edges:
        return joined(sentences)
    if simpler := _simpler_law(transform, values):
        advice = Note("Over these data the fit is {simpler}; fit that instead.", simpler=simpler)
    else:
        remedies = [
            Note("Try a simpler model, or hold a parameter with {option.fixed}."),
            Note("Try a simpler model."),
        ]
        advice = joined([Note("", remedies=remedies), "Profile intervals apply."])
    return joined([*sentences, advice])


def _irregularity(optimum: Optimum, whole: Transform, values: dict[str, float]) -> str:
    transform = optimum.surface.transform
    z = optimum.z
    starts = whole.starts(256)[0][:, [whole.axes.index(name) for name in transform.axes]]
    if limits := _limits(transform, z, runaway(z, starts)):
        if out_of_numbers(values.values(), transform.extent.last):
            return f"The likelihood rises as {limits}, until floating-point numbers run out."
        return f"There is no maximum: the likelihood levels off only as {limits}."
    for name in (name for name in transform.model._breakpoints if name in transform.axes):
        corner = transform.extent.last * np.exp(z[transform.axes.index(name)])
        times = optimum.surface.criterion.failure_times
        if np.any(on_failure := np.abs(times / corner - 1) < 1e-4):
            return Note(
                "The best {name} puts a corner of the hazard on {place}, where the likelihood has "
                "no derivative.",
                name=name,
                place=failure_at(transform.model, times[on_failure][0]),
            )
    return (
        f"The likelihood has a flat ridge in {listed(transform.axes)}, as when two components "
        "merge or one lies beyond the data."
    )


def _limits(transform: Transform, z: Array, outward: Array) -> str:
    """Which parameters go where, as the runaway coordinates go further out."""
    domains = parameter_domains(transform.model)
    here = transform.named(z)
    behind = transform.named(z - outward)
    phrases = []
    for name in transform.axes:
        domain = domains[name]
        change = domain.to_line(here[name]) - domain.to_line(behind[name])
        if abs(change) > 0.2 or outward[transform.axes.index(name)]:
            rising = change > 0 if change else outward[transform.axes.index(name)] > 0
            phrases.append(f"{name} -> {domain.high if rising else domain.low:g}")
    return listed(phrases)


def _simpler_law(transform: Transform, values: dict[str, float]) -> str | None:
    """Name the textbook law that the fit cannot be told from, if there is one."""
    extent = transform.extent
    t = np.geomspace(min(extent.first, extent.last / 1.01), extent.last / 1.0001, 21)
    *shapes, loc, scale = map(np.float64, values.values())
    cumhazard = -transform.model._log_survival((t - loc) / scale, shapes)
    laws = (
        (cumhazard, "an exponential", "expon", "a plain Weibull", "weibull_min"),
        (-np.expm1(-cumhazard), "a uniform law", "uniform", "a power law", "powerlaw"),
    )
    for curve, special_case, special_name, law, name in laws:
        slopes = np.diff(np.log(curve)) / np.diff(np.log(t))
        if np.ptp(slopes) < 0.005 * slopes[0]:
            if abs(slopes[0] - 1) < 1e-3:
                return Note("{law} ({name})", law=special_case, name=_ScipyModel(special_name))
            template = "{law} with shape {shape:.4g} ({name})"
            return Note(template, law=law, shape=slopes[0], name=_ScipyModel(name))
    return None
