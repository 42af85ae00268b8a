"""The paper's equations: the PDE at interior nodes, and the conditions at boundary nodes.

The boundary unknowns are eliminated inside the preconditioner, so every search direction meets
the conditions. That also serves conditions that cannot be eliminated line by line.
"""

import itertools
from functools import cached_property

import numpy as np

from homogen.plugin import Array, Coefficients, Faces, ReadyPreconditioner, along, contract, end
from homogen_chebyshev.diagonalization import eliminate, periodic_eigenbasis, solve_separable
from homogen_chebyshev.system import ChebyshevSystem


def _both_ends(values: Array, axis: int) -> Array:
    return values[along(axis, slice(None, None, values.shape[axis] - 1))]


class Collocation(ChebyshevSystem):
    """One equation per node. The operator is not symmetric."""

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

    def invert(self, coefficients: Coefficients) -> "_Eliminating":
        return _Eliminating(self, coefficients)

    def initial(self) -> Array:
        x = super().initial()
        if not self.context.preconditioned:
            # As in the paper, start with boundary nodes that meet their conditions.
            residual, correction = self.zeros(), self.zeros()
            self.residual(x, residual)
            preconditioner = self.invert(self.coefficients_at(x))
            preconditioner.extend(correction, preconditioner.boundary_data(residual))
            x += correction
        return x

    @cached_property
    def _load(self) -> float:
        residual = self.zeros()
        self.residual(self.initial(), residual)
        return self.norm(residual)

    def reference(self, x: Array) -> float:
        return self.norm(x) if self.context.preconditioned else self._load


class _Eliminating(ReadyPreconditioner):
    """The direct solver for uniform k, scaled by the local k; or the elimination alone.

    For a smooth k, −∇·(k∇v) is near −kΔv. Newton's Jacobian for k(T) is −Δ(kv), by Kirchhoff's
    transform, so there the division by k comes last.
    """

    def __init__(self, system: Collocation, coefficients: Coefficients) -> None:
        self._system, medium = system, coefficients.medium
        self._k, self._stiffness = medium.k, medium.anisotropy
        context, smooth = system.context, "composite" not in system.context.features
        self._divide_last = coefficients.tangent and smooth and context.preconditioned
        typical = float(medium.k.mean())
        self._scale = medium.k if smooth else np.asarray(typical)
        self._shift = coefficients.leak / typical
        if system.has_linear_rate:
            self._shift = system.typical_rate(coefficients, typical) / typical
        # Unpreconditioned, boundary rows are weighted to lie inside the interior's spectrum.
        self._weight = typical * sum((a.degree / a.length) ** 2 for a in system.grid.axes)
        self._eliminations = {
            number: eliminate(axis, system.ends(number, coefficients.faces, medium.k))
            for number, axis in enumerate(system.grid.axes)
            if not axis.periodic
        }

    def boundary_data(self, r: Array) -> dict[int, Array]:
        """The rows of each bounded axis's two faces, as conditions on the unknown's derivative."""
        rows = {axis: _both_ends(r, axis).copy() for axis in self._eliminations}
        for axis, side in self._system.fixed if self._divide_last else self._system.free:
            layer = along(axis, end(side))
            rows[axis][layer] *= self._k[layer] ** (1 if self._divide_last else -1)
        for axis, side in self._system.free:
            rows[axis][along(axis, end(side))] /= self._stiffness[axis]
        return rows

    def extend(self, values: Array, data: dict[int, Array]) -> None:
        """Fill the boundary nodes from the interior ones: the paper's G x + H g."""
        for axis, elimination in self._eliminations.items():
            ends = contract(elimination.from_values, values, axis)
            _both_ends(values, axis)[...] = ends + contract(elimination.from_data, data[axis], axis)
            for other, side in self._system.fixed:
                values[along(other, end(side))] = data[other][along(other, end(side))]

    def _solve_interior(self, values: Array, data: dict[int, Array]) -> None:
        for axis, rows in data.items():
            _both_ends(values, axis)[...] = rows * self._stiffness[axis]
        # Interior equations do not see the edges.
        for one, other in itertools.combinations(data, 2):
            _both_ends(_both_ends(values, one), other)[...] = 0.0
        bases = [
            periodic_eigenbasis(axis) if axis.periodic else self._eliminations[number].eigenbasis
            for number, axis in enumerate(self._system.grid.axes)
        ]
        solve_separable(bases, self._stiffness, self._shift, values, self._system.work)

    def apply(self, r: Array, out: Array) -> float:
        data, preconditioned = self.boundary_data(r), self._system.context.preconditioned
        if preconditioned:
            np.divide(r, 1.0 if self._divide_last else self._scale, out=out)
            self._solve_interior(out, data)
        else:
            out[...] = r
            for axis, elimination in self._eliminations.items():
                lift = self._stiffness[axis] * elimination.lift
                out += self._k * contract(lift, data[axis], axis)
            data = {axis: rows * self._weight for axis, rows in data.items()}
        self.extend(out, data)
        if self._divide_last:
            out /= self._k
        return self._system.dot(r, out)
