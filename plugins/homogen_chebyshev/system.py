"""What the forms of the Chebyshev equations share."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import Array, Field, NodalField, NodalSystem, Sampler, along, end
from homogen_chebyshev.diagonalization import Ends
from homogen_chebyshev.grid import Grid
from homogen_chebyshev.options import Chebyshev


class ChebyshevSystem(NodalSystem):
    """The unknowns are T at every node, those on the faces included."""

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        sampler: Sampler,
        options: Chebyshev,
        gradient: Sequence[float] | None,
    ) -> None:
        super().__init__(problem, sampler)
        self.grid, self.options, self.gradient = grid, options, gradient
        self.fixed = [key for key, kind in problem.face_types().items() if kind == "dirichlet"]
        self.free = [key for key in problem.faces() if key not in self.fixed]

    @cached_property
    def work(self) -> Array:
        return np.empty(self.shape)

    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        self.grid.gradient(v, out, self.problem.jumps if loaded else ())

    def ends(self, axis: int, k: Sequence[Array | float]) -> Ends:
        """The mean of h / k on an axis's faces, given k on each."""
        values = []
        for side in (0, 1):
            face = self.coefficients.faces[axis, side]
            if face.fixed.any() and (axis, side) in self.free:
                raise UnsupportedError(
                    "chebyshev cannot fix T on only a part of a face; use finite-volume"
                )
            values.append(np.inf if face.fixed.any() else float(np.mean(np.abs(face.h) / k[side])))
        return values[0], values[1]

    def impose(self, x: Array) -> Array:
        """Put the Dirichlet values into x."""
        for axis, side in self.fixed:
            x[along(axis, end(side))] = self.problem.face_data(axis, side, self.nodes).g
        return x

    def initial(self) -> Array:
        return self.impose(self.zeros() + self.problem.ramp(self.grid.points, self.gradient))

    def field(self, x: Array) -> Field:
        return NodalField(self, x, [axis.interpolation for axis in self.grid.axes])
