"""What a report says from Weibayes."""

from functools import cached_property
from typing import Any

import numpy as np

from bathtub_stats._common.digits import rounded
from bathtub_stats._common.notes import Age, Note, described

from .lead import lead_of
from .one_life import OneLife
from .sections import Lead, Part, Picture, Record, Section
from .topics import Subject, limits

_BILLION = 1e9  # hours: the failures in so many are the rate in FIT


class Bound(Subject):
    """Weibayes, under the conditions of the test or of service."""

    method = "weibayes"

    @property
    def answer(self) -> Any:
        return self._study.bound

    @property
    def fleet(self) -> Any:
        return self.answer if self._study.known_factors is None else self._study.bound_as_tested

    @cached_property
    def _life(self) -> OneLife:
        return OneLife(self.answer, self._study)

    @cached_property
    def _fit_rate(self) -> float | None:
        rate = self.answer._highest_rate()
        return rate * _BILLION if rate and self._study.reading.unit == "hours" else None

    @cached_property
    def _accelerations(self) -> list[tuple[Note, float]]:
        """From each tested temperature, the hottest first."""
        study = self._study
        if study.known_factors is None:
            return []
        factors, rows = np.unique(study.known_factors, return_index=True)
        return [
            (described(study.columns.row(r)), float(f)) for f, r in zip(factors[::-1], rows[::-1])
        ]

    def _where(self) -> str:
        if not self._accelerations:
            return ""
        return Note(" at {service}", service=described(self._study.at or {}))

    def sections(self) -> list[Section]:
        parts: list[Part] = []
        for test, factor in self._accelerations[:1]:
            template = (
                "Acceleration factor: at {test} a unit ages {factor} times as fast as{where}."
            )
            parts += self._study.columns.notes
            parts.append(Note(template, test=test, factor=rounded(factor), where=self._where()))
            parts.append(Note("In service,{where}:", where=self._where()))
        parts.append(self.answer._sentence())
        lives = self._life.life_parts()
        if self._fit_rate:
            template = "The failure rate is at most {rate} FIT (failures in a billion hours)."
            lives.append(Note(template, rate=rounded(self._fit_rate)))
        return [
            Section("A bound on the life", parts),
            Section("Lives", lives),
            self._life.plans_section(),
        ]

    def closing(self) -> list[Section]:
        return [limits(self._life.notes)]

    def lead(self) -> Lead:
        lead = lead_of(self._life, self._where(), takes_a_shape=True)
        if self._fit_rate:
            template = (
                "If the failure rate is constant, it is at most {rate} FIT: an MTTF of {mean} or "
                "more."
            )
            lead.findings.append(
                Note(template, rate=rounded(self._fit_rate), mean=Age(self._life.mean.least))
            )
        return lead

    def pictures(self) -> list[Picture]:
        return self._life.pictures()

    def records(self) -> Record:
        record = self._life.record() | {
            "shape": self.answer.distribution.kwds.get("c"),
            "scale": self.answer.scale,
            "highest_fit": self._fit_rate,
            "acceleration": [
                {"test": test, "estimate": factor} for test, factor in self._accelerations
            ],
        }
        return {"weibayes": record}
