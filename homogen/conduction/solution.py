"""The answer to a boundary-value problem."""

from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from homogen.conduction.field import Field
from homogen.conduction.grid_data import grid_data
from homogen.core.arrays import Array, shape_text
from homogen.core.tables import Table, known_to, rounded
from homogen.driver.discretization import Discretization
from homogen.driver.export import write
from homogen.linalg.solvers.convergence import Convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A field on the method's grid. Arrays are indexed [x, y, z], and vectors add a last axis."""

    field: Field
    """The method's own field, which also gives k and the dissipation."""
    discretization: Discretization
    """The method that was used."""
    convergence: Convergence
    """The solver's status, counts and history."""
    notes: tuple[str, ...] = ()
    """Remarks and warnings on the solve."""

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """The grid: one 1D array per axis."""
        return self.field.coordinates

    @property
    def temperature(self) -> Array:
        """T at each point. If nothing sets its level, its mean is zero."""
        return self.field.temperature

    @property
    def gradient(self) -> Array:
        """∇T at each point."""
        return self.field.gradient

    @property
    def flux(self) -> Array:
        """q = −k∇T at each point."""
        return self.field.flux

    def mean(self, values: Array) -> Array:
        """The volume average of a quantity, by the method's quadrature.

        Args:
            values: A scalar or a vector per point of the grid, such as `flux`.

        Returns:
            One scalar or vector.
        """
        return self.field.mean(values)

    def at(self, *coordinates: Any) -> Array:
        """The temperature at any points of the box.

        Args:
            *coordinates: One number or array per axis. Arrays broadcast.

        Returns:
            T, in the shape that the coordinates broadcast to.

        Raises:
            InputError: A point lies outside the box.
        """
        points = self.field.problem.domain.inside(coordinates)
        return self.field.at(tuple(x.ravel() for x in points)).reshape(points[0].shape)[()]

    def export(self, path: str | PathLike[str]) -> None:
        """Write the fields for ParaView.

        Args:
            path: The file. Its suffix chooses the format.
        """
        write(path, grid_data({"": self.field}))

    def plot(self) -> "Figure":
        """Draw the fields on the mid-planes.

        Returns:
            A matplotlib figure. A notebook shows it; elsewhere, `savefig` it.
        """
        from homogen.driver.plot import draw_slices

        return draw_slices(grid_data({"": self.field}))

    def _repr_html_(self) -> str:
        record, temperature = self.convergence, self.temperature
        # Where tol held for K, the field's error is its root.
        tol, span = known_to({"convergence": {"": asdict(record)}}) ** 0.5, np.ptp(temperature)
        low, high = (rounded(end(temperature), tol, span) for end in (np.min, np.max))
        rows = [
            ["method", f"{self.discretization.kind}, {record.solver}"],
            ["points", shape_text(self.field.shape)],
            ["status", f"{record.status} in {record.iterations} iterations"],
            ["temperature", f"{low} to {high}"],
        ]
        return Table([], rows + [["note", text] for text in self.notes]).html()

    def __repr__(self) -> str:
        return (
            f"<Solution by {self.discretization.kind} on {shape_text(self.field.shape)} points: "
            f"{self.convergence.status} in {self.convergence.iterations} iterations>"
        )
