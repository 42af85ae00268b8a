"""Studies of the stiffness."""

from typing import Any

from homogen.plugin import StudyExtension
from homogen_elasticity.digits import with_digits
from homogen_elasticity.voigt import NAMES, dimension


class ElasticStudy(StudyExtension):
    value = "stiffness"
    error_meaning = "the greatest relative error on the stiffness's diagonal"

    def columns(self, record: dict[str, Any], brief: bool) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        if "stiffness" not in record:
            return cells
        record = with_digits(record) if brief else record
        names = NAMES[dimension(len(record["stiffness"]))]
        for i, row in enumerate(record["stiffness"]):
            shown = (i,) if brief else range(len(row))
            cells |= {f"C{names[i]}{names[j]}": row[j] for j in shown}
        cells |= {f"{name} modulus": record[f"{name}_modulus"] for name in ("bulk", "shear")}
        for name, value in zip(names, record.get("expansion", ()), strict=False):
            if not brief or name[0] == name[1]:
                cells[f"expansion {name}"] = value
        for key in () if brief else ("young", "poisson", "shear"):
            cells |= {f"{key} {name}": value for name, value in record[key].items()}
        return cells
