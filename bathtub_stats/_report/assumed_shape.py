"""What a report says from Weibayes."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._answers.service import known_factors
from bathtub_stats._answers.weibayes import LifeBound, carried_bound, weibayes
from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, described
from bathtub_stats._common.numerics import Array

from .columns import Variable
from .lead import lead_of
from .life_findings import LifeFindings
from .sections import Lead, Part, Picture, Record, Section
from .topics import Subject, limits

_BILLION = 1e9  # hours: the failures in so many are the rate in FIT


class Bound(Subject):
    """Weibayes, under the conditions of the test or of service."""

    method = "weibayes"

    @cached_property
    def _factors(self) -> Array:
        """Each row's acceleration; None unless a known activation energy carries it to service."""
        study = self._study
        if not (study.at and study.held):
            return None
        return known_factors(study.held, study.columns.covariates, study.at)

    @property
    def is_carried(self) -> bool:
        return self._factors is not None

    @property
    def pooled_columns(self) -> list[Variable]:
        """Those whose effect the bound leaves out."""
        known = self._study.held if self.is_carried else ()
        return [
            variable for variable in self._study.columns.variables if variable.term not in known
        ]

    @cached_property
    def answer(self) -> LifeBound:
        study = self._study
        shape = study.questions.weibayes
        if "bound" in study.made:
            return study.made["bound"]
        if not self.is_carried:
            return weibayes(study.data, shape, confidence_level=study.level)
        for variable in self.pooled_columns:
            self._require_no_harsher(variable)
        how = Note(
            "The ages were moved to {service} by the activation energy of {energy:g} eV, which the "
            "data do not test. The bound holds only if that energy and the same failure mechanisms "
            "apply there.",
            service=self._service,
            energy=study.questions.activation_energy,
        )
        return carried_bound(study.data, shape, self._factors, study.level, how)

    def _require_no_harsher(self, variable: Variable) -> None:
        """A stress whose effect is not known earns no credit, and must not be worse in service."""
        if variable.law == "factor":
            return
        assert self._study.at
        service = self._study.at[variable.term]
        tested = variable.encode(variable.values)
        is_milder = variable.law == "power" and np.all(service <= tested)
        if not (is_milder or np.allclose(tested, service, 1e-12, 0)):
            template = (
                "Weibayes does not know the effect of {column}, and some units were tested at a "
                "value that may be milder than that of {option.at}. Keep only the units that were "
                "tested at that value, or at a harsher one."
            )
            raise ValueError(Note(template, column=variable.column))

    @property
    def in_service(self) -> Any:
        return self.answer if self.is_carried else None

    @property
    def fleet(self) -> Any:
        return None if self.is_carried else self.answer

    def _only_known(self, conditions: dict[str, Any]) -> Note:
        return described({term: conditions[term] for term in self._study.held})

    @property
    def _service(self) -> Note:
        return self._only_known(self._study.at or {})

    def _what_is_pooled(self) -> Iterator[Note]:
        for variable in self.pooled_columns:
            if variable.law == "factor":
                template = "The bound is for all the values of {column} together."
            elif self.is_carried:
                template = "The bound takes no credit for {column}, whose effect is not known."
            else:
                template = "The bound is for the units as tested, whatever their {column}."
            yield Note(template, column=variable.column)

    @cached_property
    def _life(self) -> LifeFindings:
        return LifeFindings(self.answer, self._study)

    @cached_property
    def _fit_rate(self) -> float | None:
        rate = self.answer._highest_rate()
        return rate * _BILLION if rate and self._study.reading.unit == "hours" else None

    @cached_property
    def _accelerations(self) -> list[tuple[Note, float]]:
        """From each tested temperature, the hottest first."""
        if not self.is_carried:
            return []
        factors, rows = np.unique(self._factors, return_index=True)
        tests = (self._only_known(self._study.columns.row(row)) for row in rows)
        return list(zip(tests, factors.tolist()))[::-1]

    def _where(self) -> str:
        if self.is_carried:
            return Note(" at {service}", service=self._service)
        return " as tested" if self._study.at else ""

    def sections(self) -> list[Section]:
        parts: list[Part] = []
        for test, factor in self._accelerations[:1]:
            template = (
                "Acceleration factor: at {test} a unit ages {factor} times as fast as{where}."
            )
            parts += self._study.columns.notes
            parts.append(Note(template, test=test, factor=rounded(factor), where=self._where()))
            parts.append(Note("In service,{where}:", where=self._where()))
        if self._study.at and not self.is_carried:
            parts.append(
                Note(
                    "This bound is for the conditions of the test, and not for those of service.",
                    remedies=[Note("{option.activation_energy} carries it to a temperature.")],
                )
            )
        parts += [self.answer._sentence(), *self._what_is_pooled()]
        lives = self._life.life_parts()
        if self._fit_rate:
            template = "The failure rate is at most {rate} FIT (failures in a billion hours)."
            lives.append(Note(template, rate=rounded(self._fit_rate)))
        return [
            Section("A bound on the life", parts),
            Section("Life estimates", lives),
            self._life.plans_section(),
        ]

    def closing(self) -> list[Section]:
        return [limits(self._life.notes)]

    def lead(self) -> Lead:
        lead = lead_of(self._life, self._where(), takes_a_shape=True)
        if self._fit_rate:
            template = (
                "If the failure rate is constant, it is at most {rate} FIT, and the MTTF is at "
                "least {mean}."
            )
            lead.findings.append(
                Note(template, rate=rounded(self._fit_rate), mean=Age(self._life.mean.least))
            )
        return lead

    def pictures(self) -> list[Picture]:
        return self._life.pictures()

    def records(self) -> Record:
        shapes = self.answer._shapes
        record = self._life.record(list(self._what_is_pooled())) | {
            "shape": shapes.quantiles(0.5) if shapes else self.answer.distribution.kwds.get("c"),
            "shape_range": shapes and shapes.range,
            "scale": self.answer.scale,
            "highest_fit": self._fit_rate,
            "acceleration": [
                {"test": test, "estimate": factor} for test, factor in self._accelerations
            ],
        }
        return {"weibayes": record}
