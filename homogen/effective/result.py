"""The answer to a homogenization."""

import math
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

import numpy as np

from homogen.arrays import AXES, Array
from homogen.effective.summary import summarize
from homogen.errors import InputError
from homogen.io.writer import write
from homogen.method.discretization import Discretization
from homogen.method.grid_data import grid_data
from homogen.method.solution import Solution
from homogen.solvers.base import Solver
from homogen.solvers.convergence import Convergence

RESULT_FORMAT = 1


def jsonable(value: Any) -> Any:
    """Plain types for strict JSON: keys become text, and NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The effective conductivity, and what is known about it. Tables are keyed by axis name."""

    conductivity: Array
    """Column j is −⟨q⟩ under a unit gradient along j. Columns not solved are NaN."""
    boundary: str
    discretization: Discretization
    solver: Solver
    tol: float
    shape: tuple[int, ...]
    """The image's voxels; for a shape, the method's grid."""
    fractions: dict[int, float]
    percolates: dict[str, bool]
    connected_fraction: dict[str, float]
    """The share of the whole volume that lies in clusters that carry flux."""
    tortuosity: dict[str, float | None] | None
    """Given when one phase conducts; None for a blocked axis."""
    convergence: dict[str, Convergence]
    solutions: dict[str, Solution]
    """The field of each load, unless `fields=False` was passed."""
    notes: tuple[str, ...]
    seconds: float

    @property
    def converged(self) -> bool:
        return all(record.converged for record in self.convergence.values())

    @property
    def axes(self) -> str:
        """The axes whose columns are solved."""
        return "".join(axis for axis in AXES if axis in self.percolates)

    def _kept_solutions(self) -> dict[str, Solution]:
        if not self.solutions:
            raise InputError("the fields were not kept; homogenize with fields=True")
        return self.solutions

    def export(self, path: str | PathLike[str]) -> None:
        """Write the fields of every load for ParaView. The suffix chooses the format."""
        write(path, grid_data({axis: s.field for axis, s in self._kept_solutions().items()}))

    def to_dict(self) -> dict[str, Any]:
        """What `homogen solve --json` prints."""
        data = {
            "format": RESULT_FORMAT,
            "conductivity": self.conductivity,
            "converged": self.converged,
            "shape": self.shape,
            "fractions": self.fractions,
            "percolates": self.percolates,
            "connected_fraction": self.connected_fraction,
            "tortuosity": self.tortuosity,
            "boundary": self.boundary,
            "discretization": self.discretization.model_dump(mode="json"),
            "solver": self.solver.model_dump(mode="json"),
            "tol": self.tol,
            "convergence": {axis: asdict(record) for axis, record in self.convergence.items()},
            "notes": self.notes,
            "seconds": self.seconds,
        }
        return jsonable({key: value for key, value in data.items() if value is not None})

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in summarize(self.to_dict()))
