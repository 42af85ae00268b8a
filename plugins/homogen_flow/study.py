"""Studies of the permeability."""

from typing import Any

from homogen.plugin import AXES, StudyExtension, rounded_tensor


class FlowStudy(StudyExtension):
    value = "permeability"
    error_meaning = "the greatest relative error on the permeability's diagonal"

    def columns(self, record: dict[str, Any], brief: bool) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for key, suffix in {"permeability": "", "millidarcy": " mD"}.items():
            tensor = record.get(key) or ()
            for i, row in enumerate(rounded_tensor(record, key) if brief and tensor else tensor):
                shown = (i,) if brief else range(len(row))
                cells |= {f"K{AXES[i]}{AXES[j]}{suffix}": row[j] for j in shown}
        if "porosity" in record:
            cells["porosity"] = record["porosity"]
        for key in () if brief else ("connected_fraction", "hydraulic_tortuosity", "throat_share"):
            by_axis = record.get(key, {}).items()
            cells |= {f"{key.replace('_', ' ')} {axis}": value for axis, value in by_axis}
        return cells
