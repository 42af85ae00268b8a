"""The weak form on the same nodes, with Clenshaw–Curtis quadrature: Σ Dᵀ W k D.

It conserves heat across jumps in k, and suits conjugate gradients. Its quadrature limits it to
about fourth order, which costs nothing where k jumps.
"""

import math
from functools import cached_property

import numpy as np

from homogen.plugin import Array, Coefficients, Faces, Inverse, along, contract, end, mesh, spread
from homogen_chebyshev.diagonalization import solve_separable, weak_eigenbasis
from homogen_chebyshev.system import ChebyshevSystem


class Symmetric(ChebyshevSystem):
    """Rows are means over the box. Dirichlet nodes have none: corrections vanish there."""

    energy_unit = 1.0

    @cached_property
    def volumes(self) -> Array:
        return np.asarray(math.prod(mesh(self.weights)))

    @cached_property
    def _divergences(self) -> list[Array]:
        """−W⁻¹ Dᵀ W on each axis."""
        return [
            -axis.derivative.T * axis.weights / axis.weights[:, None] for axis in self.grid.axes
        ]

    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        contract(self._divergences[0], flux[0], 0, out)
        for axis in range(1, self.grid.ndim):
            out += contract(self._divergences[axis], flux[axis], axis, self.work)
        if sink is not None:
            out += sink
        for axis, side in self.free:
            layer, face, line = along(axis, end(side)), faces[axis, side], self.grid.axes[axis]
            out[layer] += (face.h * v[layer] - face.g) / (line.weights[0] * line.length)
        out *= self.volumes
        for axis, side in self.fixed:
            out[along(axis, end(side))] = 0.0

    def invert(self, coefficients: Coefficients) -> Inverse:
        return _Uniform(self, coefficients) if self.context.preconditioned else _Identity()


class _Identity(Inverse):
    def apply(self, r: Array, out: Array) -> float:
        out[...] = r
        return float(np.vdot(r, r))


class _Uniform(Inverse):
    """The exact inverse for a uniform k."""

    def __init__(self, system: Symmetric, coefficients: Coefficients) -> None:
        self._system, medium = system, coefficients.medium
        least, greatest = medium.extremes
        typical = math.sqrt(least) * math.sqrt(greatest)
        self._stiffness = typical * medium.anisotropy
        self._shift = coefficients.leak
        self._bases = []
        for number, axis in enumerate(system.grid.axes):
            k = spread(self._stiffness[[number]], 0, system.grid.ndim)
            ends = (0.0, 0.0) if axis.periodic else system.ends(number, coefficients.faces, k)
            self._bases.append(weak_eigenbasis(axis, ends))
        self.floor = least / self._stiffness.max()

    def apply(self, r: Array, out: Array) -> float:
        out[...] = r
        solve_separable(self._bases, self._stiffness, self._shift, out, self._system.work)
        return float(np.vdot(r, out))
