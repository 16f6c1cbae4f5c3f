"""What a report says of each failure mode."""

from bathtub_stats._answers.modes.fit_modes import fit_modes

from .sections import Record, Section, bounds
from .topics import Topic


class Modes(Topic):
    def sections(self) -> list[Section]:
        modes = self._study.modes
        table = modes._overview()._replace(notes=["The modes are taken as independent."])
        return [Section("Failure modes", [table], is_technical=modes._fitted is not None)]

    def records(self) -> Record:
        """An average has no parameters, so those of a Weibull stand in for it."""
        modes = self._study.modes
        fits = modes if modes._fitted is not None else fit_modes(modes.data)
        records = [
            {
                "mode": mode,
                "n_failed": fits[mode].data.n_failed,
                "model": fits[mode].model,
                "params": fits[mode].params,
                "share": bounds(modes.confidence_interval(mode, self._study.level)),
            }
            for mode in modes
        ]
        return {"modes": records}
