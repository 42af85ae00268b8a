"""What the results of every physics share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from homogen.core.errors import ConvergenceError, InputError
from homogen.core.tables import ESTIMATE, Table, known_to, notes_table, rounded, shortened
from homogen.driver.discretization import Discretization
from homogen.driver.export import GridData, write
from homogen.driver.tensor import rounded_value
from homogen.linalg.solvers.base import Solver
from homogen.linalg.solvers.convergence import Convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
class PhysicsResult(ABC):
    """An effective property, and how it was found.

    A subclass is a frozen dataclass too, and gives `values` and `grid_data`.
    """

    discretization: Discretization
    """The method that was used."""
    solver: Solver
    """The solver that was used."""
    tol: float
    """The relative error that was asked of the solver."""
    shape: tuple[int, ...]
    """The image's voxels; for a shape, the method's grid."""
    spacing: tuple[float, ...] | None = None
    """The size of an image's voxel."""
    unit: str | None = None
    """The length unit of `spacing`, if it is known."""
    fractions: dict[int, float]
    """The volume fraction of each label."""
    convergence: dict[str, Convergence]
    """By load, how its solve went."""
    notes: tuple[str, ...] = ()
    """Remarks and warnings."""
    seconds: float = 0.0
    """The time of the whole call."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The physics' own JSON keys. Entries that were not solved are NaN."""

    @abstractmethod
    def grid_data(self) -> GridData | None:
        """The fields, named for a writer; None if they were not kept."""

    @property
    def converged(self) -> bool:
        """Whether every load met `tol`."""
        return all(record.converged for record in self.convergence.values())

    def require_convergence(self) -> None:
        """Raise a `ConvergenceError` that holds this result, if a load missed `tol`."""
        for load, record in self.convergence.items():
            if not record.converged:
                raise ConvergenceError(f"load {load}: {record.explain()}", record, self)

    def _fields(self) -> GridData:
        if (data := self.grid_data()) is None:
            raise InputError("the fields were not kept; call with fields=True")
        return replace(data, unit=self.unit)

    def export(self, path: str | PathLike[str]) -> None:
        """Write the fields of every load for ParaView. The suffix of `path` chooses the format."""
        write(path, self._fields())

    def plot(self) -> "Figure":
        """A matplotlib figure of the first load's fields on the mid-planes."""
        from homogen.driver.plot import draw_slices

        return draw_slices(self._fields())

    def to_dict(self) -> dict[str, Any]:
        """What the physics' command prints with `--json`."""
        data = {
            "format": RESULT_FORMAT,
            **self.values(),
            "converged": self.converged,
            "shape": self.shape,
            "spacing": self.spacing,
            "unit": self.unit,
            "fractions": self.fractions,
            "discretization": self.discretization.model_dump(mode="json"),
            "solver": self.solver.model_dump(mode="json"),
            "tol": self.tol,
            "convergence": {load: asdict(record) for load, record in self.convergence.items()},
            "notes": self.notes,
            "seconds": self.seconds,
        }
        return jsonable({key: value for key, value in data.items() if value is not None})

    def tables(self, record: Mapping[str, Any]) -> list[Table]:
        """A JSON record of this result, as tables. By default a `rounded` row per value."""
        rows = []
        for key in (key for key in self.values() if key in record):
            value, name = rounded_value(record, key), key.replace("_", " ")
            if isinstance(value, dict):
                rows += [[f"{name} {part}", item] for part, item in value.items()]
            else:
                rows += [[name, *row] for row in np.array(value, object, ndmin=2).tolist()]
        width = max(map(len, rows), default=0)
        return [status_table(record), Table([], [row + [""] * (width - len(row)) for row in rows])]

    def _all_tables(self) -> list[Table]:
        notes = [notes_table(self.notes)] if self.notes else []
        unit = [Table([], [["length unit", self.unit]])] if self.unit else []
        return self.tables(self.to_dict()) + unit + notes

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._all_tables())

    def _repr_html_(self) -> str:
        return "".join(shortened(table).html() for table in self._all_tables())


def status_table(record: Mapping[str, Any]) -> Table:
    """The first table of a result: the method, and whether it converged.

    Args:
        record: What `PhysicsResult.to_dict` gave.

    Returns:
        Two rows, with no header.
    """
    method = f"{record['discretization']['kind']}, {record['solver']['kind']}"
    method += f"; boundary {record['boundary']}" if "boundary" in record else ""
    state = "converged" if record["converged"] else "NOT CONVERGED"
    status = f"{state} to tol {record['tol']:g} in {record['seconds']:.2f} s"
    if not record["converged"]:
        error = known_to(record)
        status += f"; estimated error {rounded(error, ESTIMATE) if error < math.inf else 'unknown'}"
    return Table([], [["method", method], ["status", status]])
