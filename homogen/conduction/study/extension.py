"""Studies of the effective conductivity."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from homogen.conduction.effective.result import Result
from homogen.conduction.effective.summary import rounded_bounds, rounded_conductivity
from homogen.conduction.materials.material import Isotropic
from homogen.conduction.study.evolution import PosedEvolution
from homogen.conduction.study.problem import PosedProblem
from homogen.conduction.study.reference import ConductionReference
from homogen.conduction.study.samples import sample
from homogen.core.errors import InputError
from homogen.core.tables import ESTIMATE, known_to, rounded
from homogen.driver.study import Record, StudyExtension, entries


def _with_contrast(physics: Any, contrast: Any) -> Any:
    matrix = physics.materials.get(0)
    if not (isinstance(matrix, Isotropic) and matrix.uniform and 1 in physics.materials):
        raise InputError("this sets k of label 1 against a constant, isotropic label 0")
    k = Isotropic(contrast).constant(1) * matrix.constant(1)
    return physics.replace(materials=physics.materials | {1: k})


class ConductionStudy(StudyExtension):
    value = "conductivity"
    error_meaning = "the greatest relative error on K's diagonal"
    shorthands: ClassVar[Mapping[str, Callable[[Any, Any], Any]]] = {"contrast": _with_contrast}
    reference = ConductionReference
    problem = PosedProblem

    def columns(self, record: Record, brief: bool) -> dict[str, Any]:
        if "times" in record:
            return PosedEvolution.study.columns(record, brief)
        tensor = record.get("conductivity") or ()
        tensor = rounded_conductivity(record) if brief and tensor else tensor
        cells = {f"K{ij.strip()}": k for ij, k in entries("", tensor, len(tensor), brief).items()}
        for axis, bounds in (record.get("bounds") or {}).items():
            lower, upper = rounded_bounds(record, axis) if brief else bounds
            cells |= {f"K{axis * 2} lower": lower, f"K{axis * 2} upper": upper}
        for key in () if brief else ("grid_error", "throat_share", "threshold_slope"):
            known = (record.get(key) or {}).items()
            name = key.replace("_", " ")
            cells |= {f"{name} {axis}": value for axis, value in known if value is not None}
        if (gap := record.get("gap")) is not None:
            scale = max(abs(gap), known_to(record) / ESTIMATE)
            cells["gap"] = rounded(gap, ESTIMATE, scale) if brief else gap
        return cells

    def relate(self, records: Sequence[Record]) -> None:
        """Add the gap, (dirichlet − neumann) / their mean, of runs that differ in nothing else."""
        solved = [record for record in records if record["converged"]]
        for stiff in (record for record in solved if record["boundary"] == "dirichlet"):
            options = stiff["options"] | {"boundary": "neumann"}
            if soft := next((record for record in solved if record["options"] == options), None):
                high, low = (np.diag(np.array(r["conductivity"], float)) for r in (stiff, soft))
                stiff["gap"] = float(np.fmax.reduce(2 * (high - low) / (high + low)))

    def samples(self, result: Result) -> Any:
        axis, solution = next(iter(result.solutions.items()))
        return sample(solution, axis)

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        from homogen.conduction.study.figures import field_figures, gaps

        fields = field_figures(records, less_ramp=True)
        return {"Gap from neumann to dirichlet": gaps(records), **fields}
