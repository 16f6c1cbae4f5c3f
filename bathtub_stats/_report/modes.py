"""What a report says of each failure mode."""

from functools import cached_property
from typing import Any

from scipy import stats

from bathtub_stats._answers.groups.compare import compare_groups
from bathtub_stats._answers.modes.fit_modes import fit_modes, modes_in, one_mode
from bathtub_stats._answers.modes.fits import ModeFits
from bathtub_stats._common.notes import Note

from .members import Members
from .sections import Part, Record, Section, bounds
from .stresses import effects_record
from .topics import Topic

_INDEPENDENT = "The modes are taken as independent."


class Modes(Topic):
    @property
    def _together(self) -> Any:
        """The modes in series. With covariates, only the conditions of service give one."""
        study = self._study
        return study.service if study.is_regressed else study.modes

    @cached_property
    def _groups(self) -> dict[Any, Members]:
        """For each mode, with the failures by the others as suspensions."""
        study = self._study
        if not study.groups:
            return {}
        labels = study.groups._summary.labels
        name = "/".join(variable.column for variable in study.columns.variables) or "group"
        return {
            mode: Members(compare_groups(one_mode(study.data, mode), labels), study, name, "groups")
            for mode in modes_in(study.data)
        }

    def sections(self) -> list[Section]:
        if self._together is None:
            return [Section("Failure modes", [_INDEPENDENT])]
        sections = [self._within_groups(mode, members) for mode, members in self._groups.items()]
        notes = [_INDEPENDENT, *(["This table pools the groups."] if sections else [])]
        table = self._together._overview()._replace(notes=notes)
        is_technical = self._together._fitted is not None
        return [*sections, Section("Failure modes", [table], is_technical=is_technical)]

    def _within_groups(self, mode: Any, members: Members) -> Section:
        parts: list[Part] = [Note("The mode {mode} alone, in each group:", mode=mode)]
        parts += members.findings
        if not members.summary.is_ranked:
            parts.append(members.summary.overview(members.name, self._study.level))
        elif members.differ:
            parts.append(members.summary.worst(members.name, self._study.level)[0])
        return Section(f"The mode {mode}, by group", parts)

    def _with_parameters(self) -> ModeFits:
        """An average has no parameters, so those of a Weibull stand in for it."""
        study = self._study
        fits: Any = study.regression if study.is_regressed else study.modes
        if all(hasattr(fits[mode], "params") for mode in fits):
            return fits
        return (
            study.regress_modes(stats.weibull_min) if study.is_regressed else fit_modes(fits.data)
        )

    def records(self) -> Record:
        study = self._study
        fits = self._with_parameters()
        together = self._together or study.modes
        records = []
        for mode in fits:
            record = {
                "mode": mode,
                "n_failed": fits[mode].data.n_failed,
                "model": getattr(fits[mode], "model", "average"),
                "params": getattr(fits[mode], "params", {}),
                "share": bounds(together.confidence_interval(mode, study.level)),
            }
            if study.is_regressed:
                record |= effects_record(study.effects[mode], study)
            if members := self._groups.get(mode):
                record["groups"] = members.record() | {
                    "table": members.groups.to_records(study.level)
                }
            records.append(record)
        return {"modes": records}
