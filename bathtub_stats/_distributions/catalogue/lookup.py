"""The models that a ranking or an average considers."""

from collections.abc import Iterable
from typing import Any

from scipy import stats

from bathtub_stats._distributions.constructions.families import (
    Defective,
    MixtureFamily,
    SeriesFamily,
    lifetime_model,
)
from bathtub_stats._distributions.plain import weibull
from bathtub_stats._distributions.scipy_model import as_model
from bathtub_stats._fitting.model import Model

from . import CATALOGUE

WEAK_BATCH = Defective(weibull), MixtureFamily([weibull, weibull])


def named_model(name: str) -> Any:
    """Ours, scipy's, or one made of those, such as "series(weibull_min, lognorm)"."""
    kind, _, inner = name.strip().removesuffix(")").partition("(")
    if kind == "defective" and inner:
        return Defective(lifetime_model(named_model(inner)))
    if kind in ("series", "mixture") and inner:
        parts = [lifetime_model(named_model(part)) for part in _split(inner)]
        return SeriesFamily(parts) if kind == "series" else MixtureFamily(parts)
    ours = {model.name: model for model in CATALOGUE}
    model = ours.get(name.strip()) or getattr(stats, name.strip(), None)
    if not isinstance(model, stats.rv_continuous):
        raise ValueError(
            f"There is no model named {name!r}. Name a continuous distribution of scipy.stats, "
            f"such as weibull_min, or one of: {', '.join(sorted(ours))}."
        )
    return model


def _split(names: str) -> list[str]:
    """At the commas outside all brackets."""
    parts = [""]
    for letter in names:
        if letter == "," and parts[-1].count("(") == parts[-1].count(")"):
            parts.append("")
        else:
            parts[-1] += letter
    return parts


def as_models(candidates: Iterable[Any]) -> list[Model]:
    """Refuses what is no family, before the long work starts."""
    if isinstance(candidates, str | stats.rv_continuous):
        candidates = [candidates]
    models = [as_model(named_model(c) if isinstance(c, str) else c) for c in candidates]
    if not models:
        raise ValueError("candidates is empty. Leave it out to use the whole catalogue.")
    return list({id(getattr(model, "dist", model)): model for model in models}.values())
