"""The paper's equations: the PDE at interior nodes, and the conditions at boundary nodes.

The boundary unknowns are eliminated inside the preconditioner, so every search direction meets
the conditions. That also serves conditions that cannot be eliminated line by line.
"""

import itertools
from functools import cached_property

import numpy as np

from homogen.plugin import Array, Faces, along, contract, end
from homogen_chebyshev.diagonalization import (
    Eigenbasis,
    Elimination,
    periodic_eigenbasis,
    solve_separable,
)
from homogen_chebyshev.system import ChebyshevSystem


def _both_ends(values: Array, axis: int) -> Array:
    return values[along(axis, slice(None, None, values.shape[axis] - 1))]


class Collocation(ChebyshevSystem):
    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        self.grid.differentiate(flux[0], 0, out)
        for axis in range(1, self.grid.ndim):
            self.grid.differentiate(flux[axis], axis, self.work)
            out += self.work
        if sink is not None:
            out += sink
        # On an edge a later face replaces an earlier one, and a Dirichlet face any other.
        for axis, side in self.free:
            layer, face = along(axis, end(side)), faces[axis, side]
            out[layer] = face.h * v[layer] - face.g - (2 * side - 1) * flux[axis][layer]
        for axis, side in self.fixed:
            layer = along(axis, end(side))
            out[layer] = v[layer] - faces[axis, side].g

    @cached_property
    def _scale(self) -> Array:
        """What each row is divided by. −∇·(k∇T) is near −kΔT for a smooth k."""
        medium = self.coefficients.medium
        if "composite" in self.problem.material.features(self.grid.ndim):
            return np.broadcast_to(medium.k.mean(), self.shape)
        return medium.k

    @cached_property
    def _eliminations(self) -> dict[int, Elimination]:
        k = self.coefficients.medium.k
        return {
            number: Elimination(axis, self.ends(number, [k[along(number, end(s))] for s in (0, 1)]))
            for number, axis in enumerate(self.grid.axes)
            if not axis.periodic
        }

    @cached_property
    def _eigenbases(self) -> list[Eigenbasis]:
        return [
            periodic_eigenbasis(axis) if axis.periodic else self._eliminations[number].eigenbasis
            for number, axis in enumerate(self.grid.axes)
        ]

    def _boundary_data(self, r: Array) -> dict[int, Array]:
        """The rows of each bounded axis's two faces, as conditions on T and its derivative."""
        rows = {axis: _both_ends(r, axis).copy() for axis in self._eliminations}
        for axis, side in self.free:
            layer = along(axis, end(side))
            rows[axis][layer] /= self.coefficients.medium.k[layer]
        return rows

    def _extend(self, values: Array, data: dict[int, Array]) -> None:
        """Fill the boundary nodes from the interior ones: the paper's G x + H g."""
        for axis, elimination in self._eliminations.items():
            ends = contract(elimination.from_values, values, axis)
            _both_ends(values, axis)[...] = ends + contract(elimination.from_data, data[axis], axis)
            for other, side in self.fixed:
                values[along(other, end(side))] = data[other][along(other, end(side))]

    def precondition(self, r: Array, out: Array) -> None:
        data = self._boundary_data(r)
        if self.options.preconditioner == "none":
            out[...] = r
        else:
            source = np.divide(r, self._scale, out=out)
            for axis, rows in data.items():
                _both_ends(source, axis)[...] = rows
            # Interior equations do not see the edges.
            for one, other in itertools.combinations(data, 2):
                _both_ends(_both_ends(source, one), other)[...] = 0.0
            solve_separable(self._eigenbases, [1.0] * self.grid.ndim, 0.0, source, self.work)
        self._extend(out, data)

    def _meet_conditions(self, x: Array) -> Array:
        """Set the boundary nodes so that their rows hold."""
        residual, correction = self.zeros(), self.zeros()
        self.residual(x, residual)
        self._extend(correction, self._boundary_data(residual))
        return x + correction

    def initial(self) -> Array:
        x = super().initial()
        return self._meet_conditions(x) if self.options.preconditioner == "none" else x

    @cached_property
    def _load(self) -> float:
        residual = self.zeros()
        self.residual(self.initial(), residual)
        return self.norm(residual)

    def reference(self, x: Array) -> float:
        return self._load if self.options.preconditioner == "none" else self.norm(x)
