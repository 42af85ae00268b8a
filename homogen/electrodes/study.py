"""Studies of electrodes."""

from collections.abc import Sequence
from typing import Any

from homogen.driver.study import Record, StudyExtension, finest
from homogen.electrodes.result import with_digits

_BRIEF = ("electrode_tortuosity", "macmullin_number", "ionic_resistance", "porosity")
_MORE = ("connected_fraction", "active_area", "areal_capacitance")


class ElectrodeStudy(StudyExtension):
    value = "electrode_tortuosity"
    error_meaning = "the relative error in the electrode tortuosity"

    def columns(self, record: Record, brief: bool) -> dict[str, Any]:
        keys = _BRIEF if brief else _BRIEF + _MORE
        shown = with_digits(record) if brief else record
        return {key.replace("_", " "): shown[key] for key in keys if key in record}

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        from homogen.electrodes.nyquist import draw_nyquist

        spectra = {name: run for name, run in finest(records).items() if run.get("impedance")}
        return {"Impedance": draw_nyquist(spectra) if spectra else None}
