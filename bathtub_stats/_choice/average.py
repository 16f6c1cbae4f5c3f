"""Weigh many models by how well they predict the data, and answer with all of them."""

from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._ageing.ensemble import CHANGE_FACTOR, MOST_SURVIVORS, Ensemble, ages_of
from .._ageing.useful_life import weak_units
from .._constructions.piecewise import PiecewisePower, Tabulated
from .._data.life_data import LifeData, as_life_data
from .._distributions.plain import PLAIN_LAWS
from .._fitting.criteria import Likelihood
from .._fitting.estimate import require_failures
from .._fitting.model import Model
from .._fitting.picker import Extent
from .._fitting.sample import Sample
from .._fitting.surface import Surface
from .._fitting.verdict import ALL_LEFT_CENSORED
from .._frozen import FrozenLifetime
from .._inference.answer import Posterior
from .._inference.draws import DRAWS, Draws, Group, stacked
from .._inference.sampler import resample, sample_posterior
from .._models import CATALOGUE
from .._numerics import Array, quiet
from .._report import Table, chance
from .._workers import Workers, run_all
from .candidates import WEAK_BATCH, as_models
from .prior import neutral_extent, prior
from .rounding import as_rounded

# Before the data: the share of the plain laws, the weak-batch models, the flexible hazards and
# the rest of the catalogue. The members of each class share equally.
_CLASS_WEIGHTS = 0.35, 0.15, 0.2, 0.3
_KNOTS = 2, 4, 8
_EXTINCT = 800.0  # a cumulative hazard that no unit outlives
_SHOWN = 0.01  # the least weight that a summary lists


class _Effort(NamedTuple):
    particles: int
    moves: int
    rows: int


# Every model gets a quick run. Those that could matter then share the particles of a careful one.
_QUICK, _CAREFUL = _Effort(64, 2, 24), _Effort(1500, 3, 60)
_CONTENDER = 8.0  # the quick run's log evidence is rarely too low by more than this
_FEWEST_PARTICLES = 100


class _Run(NamedTuple):
    log_evidence: float
    params: Array


class Average(Posterior):
    """The answer of many models together. Print it for a summary.

    Attributes
    ----------
    distribution : frozen distribution
        The life of a new unit. Over the ages of the data it is the weighted mixture of all the
        plausible lives; beyond them it follows their median hazard.
    weights : dict
        Each model's probability, by name, the largest first.
    chances : dict
        The probability of "early_failures", of "wear_out" and of both ("bathtub"), from the
        first failure to the end of the data. Early failures are a hazard that falls to half or
        less, and wear-out one that ends at twice its lowest or more; each must also account for
        at least one failure among the units of the data.
    resolution : float
        The step to which failure times were taken to be rounded; 0 if they were taken as exact.
    notes : tuple of str
        What was assumed, and what the data cannot say.
    data : LifeData
    """

    _label = "average"

    def __init__(
        self,
        data: LifeData,
        weights: dict[str, float],
        groups: list[Group],
        resolution: float,
        assumed: tuple[str, ...],
    ) -> None:
        self.data, self.weights, self.resolution = data, weights, resolution
        self._groups, self._assumed = groups, assumed

    @cached_property
    def _draws(self) -> Draws:
        return Draws(self._groups)

    @cached_property
    @quiet
    def distribution(self) -> FrozenLifetime:
        ages, end = ages_of(self._sample, 150), self._sample.extent.last
        cumhazard, log_hazard = self._draws.cumhazard(ages), self._draws.log_hazard(ages)
        alive = special.log_softmax(-np.minimum(cumhazard, 1e300), axis=1)
        mixed = special.logsumexp(np.where(cumhazard < np.inf, alive + log_hazard, -np.inf), axis=1)
        # A few draws in which some units never fail would give the mixture an infinite mean.
        median = np.sort(log_hazard)[:, log_hazard.shape[1] // 2]
        last = np.searchsorted(ages, end * 1.001)
        joined = median + (mixed - median)[last] * (end / ages)
        levels = np.where(np.arange(ages.size) < last, mixed, joined)
        cdf = -np.expm1(-cumhazard).mean(axis=1)
        # The table runs from where units can fail until none is left, or none can fail any more.
        reached = np.cumsum(np.exp(levels) * np.diff(ages, prepend=0))
        kept = (cdf > 1e-200) & (np.abs(levels + np.log(ages)) < 500)
        kept &= np.append(0, reached[:-1]) < _EXTINCT
        first = -np.log1p(-cdf[kept][0])
        return Tabulated("average", ages[kept], levels[kept], first).freeze()

    @cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self)

    @property
    @quiet
    def chances(self) -> dict[str, float]:
        return dict(self._ensemble.chances)

    @property
    @quiet
    def notes(self) -> tuple[str, ...]:
        survivors, notes = self._ensemble.survivors, list(self._assumed)
        if self.data._right_truncated[self.data._units > 0].all():
            notes.append(
                "Only units that failed by a cutoff are in the data, so they show the shape of "
                "the early life but hardly what share of all units fails: every reliability and "
                "life here rests on the models' guess at that."
            )
        elif survivors > MOST_SURVIVORS:
            notes.append(
                f"The data end at {self.data._end:g}, and {chance(survivors)} of units outlive "
                "them. They give only a lower bound on the mean life, and say nothing of wear-out "
                "after that age."
            )
        if (entry := self.data.entry[self.data._units > 0].min()) > 0:
            notes.append(
                f"No unit was watched before the age of {entry:g}, so the share that fails "
                "earlier is the models' guess."
            )
        return tuple(notes)

    def _table(self) -> Table:
        rows = [[name, f"{w:.2f}"] for name, w in self.weights.items() if w >= _SHOWN][:8]
        early, late, both = map(chance, self.chances.values())
        shape = (
            f"Chance of early failures {early}, of wear-out {late}, of both (a bathtub) {both}. "
            f"A change in the hazard counts from a factor of {CHANGE_FACTOR:g}."
        )
        weak = weak_units(self._ensemble)
        title = f"Average of {len(self.weights)} models: {self.data}"
        return Table(
            title, ["model", "weight"], rows, "<>", [shape, *[str(weak)] * bool(weak), *self.notes]
        )


def _flexible(sample: Sample) -> list[Model]:
    """Their knots follow the failures, but leave no long stretch of the data without one."""
    (times, counts), last = sample.failures, sample.extent.last
    ages = np.union1d(np.geomspace(min(times[0], last / 2), last, 200), times) / last
    by_failures = np.interp(ages, times / last, (np.cumsum(counts) - counts / 2) / counts.sum())
    shares = 0.7 * by_failures + 0.15 * (ages + 1 - np.log(ages) / np.log(ages[0]))
    levels = (np.sin(np.linspace(0.1, np.pi / 2 - 0.1, count + 2)[1:-1]) ** 2 for count in _KNOTS)
    spans = (shares[0] + level * (shares[-1] - shares[0]) for level in levels)
    return [PiecewisePower(np.interp(span, shares, ages)) for span in spans]


def _prior_weights(candidates: Iterable[Any] | None, sample: Sample) -> dict[Model, float]:
    if candidates is not None:
        return dict.fromkeys(as_models(candidates), 1.0)
    weak = [*WEAK_BATCH, *(model for model in CATALOGUE if model.name == "chan_meeker")]
    rest = [model for model in CATALOGUE if not model._depends_on_unit and model not in weak]
    classes = zip((PLAIN_LAWS, weak, _flexible(sample), rest), _CLASS_WEIGHTS)
    return {model: share / len(models) for models, share in classes for model in models}


@quiet
def _run(extent: Extent, job: tuple[Model, Sample, _Effort, int]) -> _Run:
    model, sample, effort, seed = job
    transform = prior(model, extent, held_scale=isinstance(model, PiecewisePower))
    size, moves = len(transform.axes), effort.moves + len(transform.axes) // 4
    surface, rng = Surface(transform, Likelihood(model, sample)), np.random.default_rng(seed)
    evidence, points = sample_posterior(surface, size, effort.particles, moves, rng)
    return _Run(
        evidence, stacked(transform.parameters(points), len(points)) if len(points) else None
    )


@quiet
def average_fits(
    data: Any,
    candidates: Iterable[Any] | None = None,
    failed: ArrayLike | None = None,
    resolution: float | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
) -> Average:
    """One answer from many models, with an uncertainty that includes the choice among them.

    Each model is weighed by its marginal likelihood: how well it predicts the data, over all the
    parameters that its prior allows. The answer is the same in any time unit.

    Parameters
    ----------
    data, failed
        As in `censored_fit`.
    candidates : sequence of families or of their names, optional
        They get equal prior weights. By default: the exponential, Weibull, lognormal, gamma and
        log-logistic laws; the weak-batch models; three flexible hazards; and the catalogue, apart
        from the models that have no time scale.
    resolution : float, optional
        The step to which the failure times are rounded, or 0 if they are exact. By default it is
        found from tied times, and the result's `notes` say what was assumed.
    rng : seed or numpy.random.Generator, optional
        Without it, the same data always give the same answer.
    workers, progress
        As in `compare_fits`. The result does not depend on them.

    Returns
    -------
    Average
        The decisions, `forecast` and the plots all take it.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> answer = bs.average_fits(bs.datasets.aarset())
    >>> answer.chances["bathtub"] > 0.9
    True
    >>> low, high = answer.confidence_interval(lambda life: life.ppf(0.5))
    >>> 20 < low < high < 80
    True
    """
    given = as_life_data(data, failed)
    require_failures(given)
    if not given.lower[given._units > 0].any():
        raise stats.FitError(ALL_LEFT_CENSORED)
    used, step, assumed = as_rounded(given, resolution)
    sample, generator = Sample.of(used), np.random.default_rng(0 if rng is None else rng)
    priors = _prior_weights(candidates, sample)
    models, log_priors = list(priors), np.log(list(priors.values()))
    seeds = generator.integers(2**63, size=(2, len(models)))

    def run(efforts: dict[int, _Effort], seeds: Array) -> dict[int, _Run]:
        jobs = [(models[i], sample.for_sampling(e.rows), e, seeds[i]) for i, e in efforts.items()]
        job = partial(_run, neutral_extent(sample))
        return dict(zip(efforts, run_all(job, jobs, workers, progress)))

    runs = run(dict.fromkeys(range(len(models)), _QUICK), seeds[0])
    scores = log_priors + [run.log_evidence for run in runs.values()]
    if scores.max() == -np.inf:
        raise stats.FitError("These data are impossible under every candidate. Add others.")
    # Halving the log weights allows for the quick run's errors.
    sizes = _CAREFUL.particles * special.softmax(scores / 2)
    careful = {
        int(i): _CAREFUL._replace(particles=max(round(sizes[i]), _FEWEST_PARTICLES))
        for i in np.flatnonzero(scores > scores.max() - _CONTENDER)
        if sizes[i] > _QUICK.particles / 2
    }
    runs |= {i: found for i, found in run(careful, seeds[1]).items() if found.params is not None}
    weights = special.softmax(log_priors + [run.log_evidence for run in runs.values()])

    groups = []
    for i, count in enumerate(np.bincount(resample(weights, DRAWS, generator))):
        if count:
            rows = np.resize(generator.permutation(runs[i].params.shape[1]), count)
            groups.append(Group(models[i], runs[i].params[:, rows]))
    named: dict[str, float] = {}
    for i in np.argsort(-weights, kind="stable"):
        named[models[i].name] = named.get(models[i].name, 0.0) + float(weights[i])
    return Average(given, named, groups, step, (assumed,) if assumed else ())
