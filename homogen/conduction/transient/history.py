"""The answer to a problem in time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from homogen.conduction.grid_data import grid_data
from homogen.conduction.problem import SIDES
from homogen.conduction.solution import Solution
from homogen.core.arrays import AXES, Array, mesh, shape_text
from homogen.core.errors import InputError, unknown
from homogen.core.tables import Table, cell_text, known_to, notes_table, rounded, shortened
from homogen.driver.series import write_series
from homogen.linalg.solvers.convergence import Convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def face_names(ndim: int) -> list[str]:
    return [axis + side for axis in AXES[:ndim] for side in SIDES]


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A `Solution` for each time that was asked for: `history[-1]` is the last.

    Its arrays have one value per time. Heat is per unit depth in 2D, and per unit area in 1D.
    """

    times: Array
    """The times."""
    solutions: tuple[Solution, ...]
    """The fields at those times."""
    outflow: dict[str, Array]
    """By face, such as "x+": the heat per time that leaves through it. At t = 0 it is NaN."""
    heat: dict[str, Array]
    """By face: the heat that has left through it since t = 0."""
    generated: Array
    """The heat that the source has given since t = 0, less what reactions have taken."""
    stored: Array
    """The rise of ∫ capacity × T. It equals `generated` less the faces' `heat`."""
    steps: int
    """The number of steps taken."""
    convergence: Convergence
    """The status, the greatest estimated error of a step, and the solver's counts in all steps."""
    notes: tuple[str, ...] = ()
    """Remarks and warnings."""
    # What tol refers to: the least and the greatest initial T, and the box's heat per degree.
    _initial_range: tuple[float, ...] = ()
    _capacity: float = 0.0

    def __len__(self) -> int:
        return len(self.solutions)

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.solutions)

    def __getitem__(self, index: Any) -> Any:
        return self.solutions[index]

    def at(self, *coordinates: Any) -> Array:
        """The temperature at any points of the box, at each time.

        Args:
            *coordinates: One number or array per axis. Arrays broadcast.

        Returns:
            T, with the time as its first axis.
        """
        return np.array([solution.at(*coordinates) for solution in self])

    def face_temperature(self, face: str) -> Array:
        """The mean temperature of a face, at each time.

        Args:
            face: Such as "x+".

        Returns:
            The mean over the whole face, insulators included.
        """
        field = self[0].field
        names = face_names(len(field.shape))
        if face not in names:
            raise InputError(unknown("face", face, names))
        axis, side = divmod(names.index(face), 2)
        weights = math.prod(mesh([*field.weights[:axis], np.ones(1), *field.weights[axis + 1 :]]))
        values = self.at(*field.problem.face_points(axis, side, field.coordinates))
        return (values * weights).reshape(len(self), -1).sum(axis=1)

    def half_rise_time(self, face: str) -> float:
        """When a face's mean T has first made half of its greatest rise, as after a flash.

        Args:
            face: Such as "x+".

        Returns:
            The time, by a spline through the history's. They must start at 0, and go on until the
            rise has ended.
        """
        from scipy.interpolate import CubicSpline

        rise = (temperature := self.face_temperature(face)) - temperature[0]
        if self.times[0] or not rise.max() > 1e-12 * np.abs(temperature).max():
            raise InputError(f"a half-rise time needs times that start at 0, and a rise of {face}")
        if rise[-1] - np.interp(0.8 * self.times[-1], self.times, rise) > 0.01 * rise.max():
            raise InputError(f"face {face} is still warming at the last time; ask for later ones")
        if (after := int(np.argmax(rise >= rise.max() / 2))) < 3:
            raise InputError(
                f"face {face} has risen by half at t = {self.times[after]:g}; "
                "ask for more times before that"
            )
        roots = CubicSpline(self.times, rise).solve(rise.max() / 2, extrapolate=False)
        return float(roots[roots >= self.times[after - 1]][0])

    def export(self, path: str | PathLike[str]) -> None:
        """Write the fields as a time series for ParaView.

        Args:
            path: A .pvd file, beside which each time gets a numbered file. With the suffix of
                another format, the numbered files have that format, and the path gets the last.
        """
        if not self.solutions:
            raise InputError("the steps reached none of the times, so there is nothing to export")
        frames = [partial(grid_data, {"": solution.field}) for solution in self]
        write_series(path, self.times.tolist(), frames)

    def plot(self) -> "Figure":
        """Draw the heat through each face, and the temperatures, against time.

        Returns:
            A matplotlib figure. A notebook shows it; elsewhere, `savefig` it.
        """
        from homogen.driver.plot import Picture

        figure = Picture(figsize=(11, 3.5), layout="constrained")
        faces = self._open_faces()
        made = {"generated": self.generated} if self.generated.any() else {}
        heat = {f"out of {face}": self.heat[face] for face in faces}
        temperatures = {face: self.face_temperature(face) for face in self.heat}
        panels: dict[str, dict[str, Any]] = {
            "heat per time": {f"out of {face}": self.outflow[face] for face in faces},
            "heat since t = 0": heat | {"stored": self.stored} | made,
            "mean T": temperatures | {"box": [one.mean(one.temperature) for one in self]},
        }
        colours = {name: f"C{number}" for number, name in enumerate(self.heat)}
        panels = {title: curves for title, curves in panels.items() if curves}
        for number, (title, curves) in enumerate(panels.items(), 1):
            plot = figure.add_subplot(1, len(panels), number, xlabel="t", title=title)
            for name, values in curves.items():
                colour = colours.get(name[-2:], "0.6" if name == "generated" else "k")
                look: dict[str, Any] = {"color": colour, "marker": "." if len(self) < 30 else ""}
                plot.plot(self.times, values, "--" if name[-1] == "+" else "-", label=name, **look)
            plot.legend(frameon=False, fontsize="small")
        return figure

    def _open_faces(self) -> Sequence[str]:
        """Those through which more than rounding has passed."""
        sizes = {face: np.abs(heat).max() for face, heat in self.heat.items()}
        return [face for face, size in sizes.items() if size > 1e-12 * max(sizes.values())]

    def _table(self) -> Table:
        faces = self._open_faces() if self.solutions else []
        header = ["t", "mean T", *(f"heat out of {face}" for face in faces), "stored"]
        tol = known_to({"convergence": {"": asdict(self.convergence)}})
        ends = [end(one.temperature) for one in self for end in (np.min, np.max)]
        span = float(np.ptp([*self._initial_range, *ends])) if ends else 0.0
        heat = np.abs([self.generated, *(self.heat[face] for face in faces)]).max(axis=0)
        # Where gains and losses cancel, what is stored is only their error.
        stored = min(self._capacity * span, heat.max(initial=0) or math.inf)
        stored = max(stored, np.abs(self.stored).max(initial=0))
        rows = [
            [
                float(self.times[i]),
                rounded(float(one.mean(one.temperature)), tol, span),
                *(rounded(self.heat[face][i], tol, max(heat[i], stored)) for face in faces),
                rounded(self.stored[i], tol, stored),
            ]
            for i, one in enumerate(self)
        ]
        return Table(header, rows)

    def __str__(self) -> str:
        return "\n".join([self._table().text(), *(f"note: {cell_text(n)}" for n in self.notes)])

    def _repr_html_(self) -> str:
        return shortened(self._table()).html() + notes_table(self.notes).html()

    def __repr__(self) -> str:
        if not self.solutions:
            return "<History of no times>"
        return (
            f"<History by {self[0].discretization.kind} on {shape_text(self[0].field.shape)} "
            f"points: {len(self)} times up to {self.times[-1]:g}, in {self.steps} steps>"
        )
